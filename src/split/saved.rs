//! A split from factors that were saved, or found elsewhere.

use super::count::count_by;
use super::verify;
use super::{Report, Split};
use crate::error::{Error, Result};
use crate::operator::Operator;
use crate::operator::{Factor, LinearOperator};
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::split::contest::Rules;
use crate::structure::Inertia;
use crate::structure::Structure;

impl<T: Scalar> Split<T> {
    /// The split of `a` with these G and B, once [`verify`](crate::verify()) has passed them.
    ///
    /// It leads on to the solves, and has no [`deviations`](Self::deviations). The factors do not
    /// show their own least rank, so k₊ and k₋ are counted anew, which costs less than a split.
    ///
    /// ```
    /// use plusrank::{Options, Split, Structure, gallery};
    ///
    /// let (a, options) = (gallery::Random::new(0).companion::<f64>(2, 50)?, Options::default());
    /// let (g, b) = plusrank::split(&a, Structure::Unitary, &options)?.into_factors();
    /// assert!(Split::from_factors(&a, Structure::Unitary, b.clone(), g.clone(), &options).is_err());
    /// let found = Split::from_factors(&a, Structure::Unitary, g, b, &options)?;
    /// let inverse = found.inverse(&a, &Default::default())?;
    /// # Ok::<(), plusrank::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if `A − GB*` lacks the structure, and those of [`split`](crate::split()).
    pub fn from_factors<A: LinearOperator<Scalar = T> + ?Sized>(
        a: &A,
        structure: Structure,
        g: impl Into<Factor<T>>,
        b: impl Into<Factor<T>>,
        options: &Options,
    ) -> Result<Self> {
        T::compiled_from_factors(&a, structure, [g.into(), b.into()], options)
    }
}

pub(crate) fn from_factors<T: Scalar>(
    a: Operator<T>,
    structure: Structure,
    factors: [Factor<T>; 2],
    options: &Options,
) -> Result<Split<T>> {
    let check = verify::measure(a, structure, factors.each_ref().map(Into::into), options)?;
    if !check.passed() {
        return Err(Error::invalid("factors", format!("A - GB* is not {structure}: {check}")));
    }
    let [g, b] = factors.map(|factor| match factor {
        Factor::Sparse(matrix) => Factor::Sparse(matrix.into_csc()),
        dense => dense,
    });
    let (mut run, mut rules) = (Run::new(a, options)?, Rules::of(options));
    run.products = check.products;
    rules.max_krylov_rank = rules.max_krylov_rank.max(g.shape().1);
    let (counts, method) =
        count_by(&mut run, structure, rules).map_err(|error| run.explain(error))?;
    let report =
        Report::new(&run, structure, method, (counts.scale, counts.tolerance), check.error_bound);
    let counts = Inertia { plus: counts.k_plus, minus: counts.k_minus };
    Ok(Split { structure, g, b, counts, deviations: None, report, max_memory: options.max_memory })
}
