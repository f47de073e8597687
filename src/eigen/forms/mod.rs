//! The forms. Each is a way to evaluate `det(A − z)`, with its starts and its cost, and none calls another.

mod band;
pub(super) mod dense;
mod hessenberg;
mod hyman;
pub(crate) mod low_rank;
pub(crate) mod polynomial;
pub(crate) mod pseudospectrum;

use num_complex::Complex64 as C64;

use super::cost;
use super::matrix::Matrix;
use super::ordering::Ordering;
use super::plan::{Offer, Step};
use super::problem::{Attempt, Problem};
use super::result::{Name, Route};
use crate::error::{Obstacle, Result};
use crate::kernel::memory::Budget;
use crate::options::Eigensolver;
use crate::roots::Approximation;
use crate::run::Run;
use hessenberg::Hessenberg;
use low_rank::cover::Cover;
use low_rank::factors::Factors;
use polynomial::{MatrixPolynomial, Polynomial};

/// A band, a cover or a matrix polynomial wider than this part of the order is no structure.
const NARROW: usize = 8;

pub(super) enum Form {
    Polynomial(Polynomial),
    MatrixPolynomial(MatrixPolynomial),
    /// A diagonal plus the few lines that hold all other entries.
    Cover(Cover),
    /// A diagonal plus low rank in the eigenvectors of a split's structured part. With no factors
    /// the split is yet to be found.
    Split(Option<Factors>),
    Band(Ordering),
    /// With the number of values that it is to refine.
    Hessenberg(Hessenberg, usize),
    Dense,
}

pub(super) enum Outcome {
    /// They are yet to be judged.
    Values(Vec<Approximation>, Route),
    Withdrawn(Obstacle),
}

/// The values of an earlier form. Those that were rough have become guesses.
pub(super) struct Starts {
    values: Vec<Approximation>,
    /// Whether they are worth more than a form's own starts.
    are_near: bool,
}

impl Starts {
    pub(super) fn new(values: &[Approximation], is_rough: &[bool]) -> Self {
        /// Fresh guesses are better once more than one value in this many says nothing of its eigenvalue.
        const LOST: usize = 8;
        let n = values.len();
        let lost = values.iter().filter(|it| it.error * n as f64 > it.value.norm()).count();
        let start = |(&it, &is_rough): (&Approximation, &bool)| match is_rough {
            true => Approximation::guess(it.value),
            false => it,
        };
        Self {
            values: values.iter().zip(is_rough).map(start).collect(),
            are_near: lost <= n / LOST,
        }
    }
}

/// The forms that the matrix shows, among those that the caller allows.
pub(super) fn recognize(
    problem: &Problem<'_>,
    factors: Option<Factors>,
    run: &Run<'_, C64>,
) -> Result<Vec<Form>> {
    let (a, solver) = (problem.matrix(), run.options.eigensolver);
    let (n, mut forms) = (a.order(), Vec::new());
    forms.extend((solver != Eigensolver::Structured || n == 1).then_some(Form::Dense));
    let is_large = n > if solver == Eigensolver::Auto { cost::SMALL } else { 1 };
    if solver == Eigensolver::Dense || factors.is_some() {
        forms.extend((solver != Eigensolver::Dense && is_large).then_some(Form::Split(factors)));
        return Ok(forms);
    }
    let _scratch = run.budget.reserve(a.bytes().saturating_mul(2))?;
    match polynomial::recognize(problem.given, if is_large { n / NARROW } else { 1 }) {
        // No other form is quicker or more accurate, so none is looked for.
        Some(form @ Form::Polynomial(_)) => {
            forms.push(form);
            return Ok(forms);
        }
        other => forms.extend(other),
    }
    if is_large {
        forms.extend(Cover::find(a, n / NARROW).map(Form::Cover));
        forms.extend(Ordering::of_matrix(a, n / NARROW).map(Form::Band));
        forms.push(Form::Split(None));
    }
    Ok(forms)
}

impl Form {
    /// The form that has no starts of its own, for this many rough values.
    pub(super) fn refining(
        problem: &Problem<'_>,
        values: usize,
        run: &Run<'_, C64>,
    ) -> Result<Option<Self>> {
        let a = problem.matrix();
        let _scratch = run.budget.reserve(a.bytes().saturating_mul(3))?;
        Ok(Hessenberg::find(a, (a.order() / NARROW).max(1)).map(|it| Self::Hessenberg(it, values)))
    }

    pub(super) fn name(&self) -> Name {
        match self {
            Self::Polynomial(_) => Name::Polynomial,
            Self::MatrixPolynomial(_) => Name::MatrixPolynomial,
            Self::Cover(_) => Name::Cover,
            Self::Split(_) => Name::Split,
            Self::Band(_) => Name::Band,
            Self::Hessenberg(..) => Name::Hessenberg,
            Self::Dense => Name::Dense,
        }
    }

    /// Whether its errors follow a norm that may be far above what the dense solver's follow.
    pub(super) fn is_normwise(&self) -> bool {
        matches!(self, Self::Cover(_) | Self::Split(_) | Self::Band(_))
    }

    fn cost(&self, a: &Matrix) -> f64 {
        let n = a.order();
        match self {
            Self::Polynomial(_) => cost::polynomial(n).min(cost::dense(n, true) / 2.0),
            Self::MatrixPolynomial(p) => {
                cost::matrix_polynomial(n, p.determinant.size(), p.determinant.vectors())
            }
            Self::Cover(cover) => cost::low_rank(n, cover.rank()),
            // A split may cost more to find than a cover of the same rank to use.
            Self::Split(factors) => cost::low_rank(n, factors.as_ref().map_or(3, Factors::rank)),
            Self::Band(ordering) => cost::band(n, ordering.widths),
            Self::Hessenberg(form, values) => cost::hessenberg(*values, form.matrix.entries.nnz()),
            Self::Dense => cost::dense(n, a.is_real),
        }
    }

    pub(super) fn offer(&self, a: &Matrix, budget: &Budget) -> Offer {
        let fits = !matches!(self, Self::Dense) || budget.has_room(dense::memory(a));
        Offer { cost: self.cost(a), fits }
    }

    pub(super) fn attempt(
        self,
        problem: &Problem<'_>,
        step: Step,
        starts: Option<Starts>,
        run: &mut Run<'_, C64>,
    ) -> Result<Outcome> {
        let patience = step.patience(self.cost(problem.matrix()));
        let near = |starts: Option<Starts>| starts.filter(|it| it.are_near).map(|it| it.values);
        let attempt = Attempt { problem, run, patience };
        let (values, route) = match self {
            Self::Split(factors) => return low_rank::from_split(problem, factors, step, run),
            Self::Polynomial(p) => (p.eigenvalues(attempt)?, p.route),
            Self::MatrixPolynomial(mut p) => (p.eigenvalues(near(starts), attempt)?, p.route),
            Self::Cover(cover) => (cover.eigenvalues(attempt)?, Route::Unsplit),
            Self::Band(order) => {
                (band::eigenvalues(&order, near(starts), attempt)?, Route::Unsplit)
            }
            Self::Hessenberg(form, _) => {
                let mut values = starts.map(|it| it.values).unwrap_or_default();
                hyman::refine(form, &mut values, attempt)?;
                (values, Route::Unsplit)
            }
            Self::Dense => (dense::eigenvalues(attempt)?, Route::Dense(None)),
        };
        Ok(Outcome::Values(values, route))
    }
}
