//! The forms of a matrix polynomial. None calls another.

mod damping;
mod determinant;
mod linearization;
mod modes;

use num_complex::Complex64 as C64;

use super::inverse::Inverse;
use super::polynomial::Polynomial;
use crate::eigen::cost;
use crate::eigen::plan::{Offer, Step};
use crate::eigen::result::Name;
use crate::error::Result;
use crate::kernel::memory::Claim;
use crate::options::Eigensolver;
use crate::roots::{Approximation, Watch};
use crate::run::Run;
use damping::Damping;

pub(super) enum Form {
    /// The undamped modes, and what they leave of low rank.
    Modes(Damping),
    /// The iteration on `det P(z)`, with an earlier form's values if it is to refine some of them.
    Determinant(Option<Vec<Approximation>>),
    /// The QR algorithm on a linearization.
    Dense,
}

pub(super) enum Outcome {
    /// The finite values, with their errors.
    Values(Vec<Approximation>),
    /// The values of a nearby polynomial, perhaps with some that stand for infinite ones, and its inverse.
    Nearby(Vec<C64>, Box<dyn Inverse>),
    /// The form has proved not to apply.
    Withdrawn,
    Failed,
}

/// The forms that the coefficients show, among those that the caller allows.
pub(super) fn recognize(p: &Polynomial, infinite: usize, run: &Run<'_, C64>) -> Result<Vec<Form>> {
    let (solver, mut forms) = (run.options.eigensolver, Vec::new());
    if solver != Eigensolver::Structured {
        forms.push(Form::Dense);
    }
    if solver != Eigensolver::Dense {
        forms.push(Form::Determinant(None));
        let rival = forms.iter().map(|form| form.cost(p)).fold(f64::INFINITY, f64::min);
        let highest = cost::highest_rank(p.order() * p.degree(), rival);
        if infinite == 0 {
            forms.extend(Damping::find(p, highest)?.map(Form::Modes));
        }
    }
    Ok(forms)
}

impl Form {
    pub(super) fn name(&self) -> Name {
        match self {
            Self::Modes(_) => Name::Modes,
            Self::Determinant(_) => Name::MatrixPolynomial,
            Self::Dense => Name::Dense,
        }
    }

    fn cost(&self, p: &Polynomial) -> f64 {
        let (m, n) = (p.order(), p.order() * p.degree());
        match self {
            Self::Modes(damping) => cost::low_rank(n, damping.rank()),
            Self::Determinant(starts) => {
                let open = |starts: &Vec<Approximation>| {
                    starts.iter().filter(|it| !it.has_converged()).count()
                };
                cost::matrix_polynomial(starts.as_ref().map_or(n, open), m, m * p.terms.len())
            }
            Self::Dense => 2.0 * cost::dense(n, p.is_real),
        }
    }

    fn memory(&self, p: &Polynomial) -> usize {
        match self {
            Self::Modes(damping) => modes::memory(p, damping.rank()),
            Self::Determinant(_) => determinant::memory(p),
            Self::Dense => linearization::memory(p),
        }
    }

    pub(super) fn offer(&self, p: &Polynomial, run: &Run<'_, C64>) -> Offer {
        Offer { cost: self.cost(p), fits: run.budget.has_room(self.memory(p)) }
    }

    /// For a polynomial with so many `finite` values. The claim is for what the outcome holds.
    pub(super) fn attempt(
        self,
        p: &Polynomial,
        finite: usize,
        step: Step,
        run: &Run<'_, C64>,
    ) -> Result<(Outcome, Claim)> {
        let claim = run.budget.reserve(self.memory(p))?;
        let observe = &|converged| run.observe_values(converged);
        let watch = Watch { patience: step.patience(self.cost(p)), observe };
        observe(0)?;
        let outcome = match self {
            Self::Modes(damping) => modes::solve(p, damping, watch)?,
            Self::Determinant(starts) => determinant::solve(p, finite, starts, watch)?,
            Self::Dense => linearization::solve(p)?,
        };
        Ok((outcome, claim))
    }
}
