//! Deviations with their vectors, as a method finds them and as a result shows them.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::error::Result;
use crate::kernel::columns::Columns;
use crate::kernel::memory::{self, Claim};
use crate::kernel::small::Small;
use crate::kernel::{tall, threads};
use crate::lemma;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::spectrum::Spectrum;
use crate::structure::Structure;

/// The left or the right vectors, and G or B with them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

/// The orthonormal columns that coordinates refer to.
#[derive(Clone, Debug)]
pub(crate) enum Span<T> {
    /// The identity.
    Whole,
    Columns(Arc<Columns<T>>),
    /// The vectors themselves, which need no coordinates.
    OnDemand(Arc<dyn Vectors<T>>),
}

/// Vectors that are kept in some compact form.
pub(crate) trait Vectors<T>: std::fmt::Debug + Send + Sync {
    fn form(&self) -> Result<DMatrix<T>>;
}

impl<T: Scalar> Span<T> {
    /// The vectors with these coordinates.
    fn expand(&self, coordinates: &Small<T>) -> Result<DMatrix<T>> {
        let columns = match self {
            Self::Whole => return Ok(coordinates.map(Element::cast)),
            Self::OnDemand(vectors) => return vectors.form(),
            Self::Columns(columns) => columns,
        };
        let mut vectors = memory::zero_matrix(columns.rows(), coordinates.ncols())?;
        tall::multiply(
            &columns.get(0..coordinates.nrows()),
            coordinates,
            &mut tall::columns_mut(&mut vectors),
        );
        Ok(vectors)
    }
}

/// The spans of the left and the right vectors, with their claims on memory.
pub(crate) struct Bases<T> {
    pub(crate) left: Span<T>,
    pub(crate) right: Span<T>,
    pub(crate) support: Option<Support>,
    pub(crate) claims: Vec<Claim>,
}

/// The rows that short vectors stand for, and the order of the matrix.
type Support = Arc<(Vec<usize>, usize)>;

impl<T> Bases<T> {
    pub(crate) fn whole() -> Self {
        Self { left: Span::Whole, right: Span::Whole, support: None, claims: Vec::new() }
    }

    pub(crate) fn shared((columns, claim): (Columns<T>, Claim)) -> Self {
        let columns = Arc::new(columns);
        Self {
            left: Span::Columns(columns.clone()),
            right: Span::Columns(columns),
            support: None,
            claims: vec![claim],
        }
    }

    pub(crate) fn separate(left: (Columns<T>, Claim), right: (Columns<T>, Claim)) -> Self {
        let span = |columns| Span::Columns(Arc::new(columns));
        Self {
            left: span(left.0),
            right: span(right.0),
            support: None,
            claims: vec![left.1, right.1],
        }
    }
}

/// What a method found, before anything is cut at the tolerance.
pub(crate) struct SpectrumInBasis<T: Scalar> {
    pub(crate) spectrum: Spectrum<T::Wide>,
    pub(crate) bases: Bases<T>,
    /// A bound on the distance from A to a matrix with exactly these deviations, rounding aside.
    pub(crate) unexplained: f64,
    /// What its rounding errors are relative to.
    pub(crate) size: f64,
    pub(crate) history: Vec<f64>,
}

/// The deviations that G and B account for, and their vectors.
///
/// With `Λ = diag(values)`, L the left and R the right vectors, each with orthonormal columns:
///
/// | Structure | Relation | Vectors |
/// |---|---|---|
/// | Hermitian | `(A − A*)/2 · R = L Λ` | Complex A: R holds eigenvectors of `(A − A*)/2i`, and `L = iR`. Real A: the eigenvector is `(r − i l)/√2`. |
/// | skew-Hermitian | `(A + A*)/2 · R = L Λ` | `L = R`, the eigenvectors. |
/// | unitary | `A R = L (I + Λ)` | The singular vectors. |
///
/// The vectors are kept as coordinates in a basis, and formed when asked for.
#[derive(Clone, Debug)]
pub struct Deviations<T: Scalar> {
    spectrum: Spectrum<T::Wide>,
    below_tolerance: Vec<f64>,
    left: Span<T>,
    right: Span<T>,
    support: Option<Support>,
}

impl<T: Scalar> Deviations<T> {
    pub(crate) fn new(spectrum: Spectrum<T::Wide>, bases: &Bases<T>) -> Self {
        let (left, right) = (bases.left.clone(), bases.right.clone());
        Self { spectrum, below_tolerance: Vec::new(), left, right, support: bases.support.clone() }
    }

    pub(crate) fn with_below_tolerance(self, below_tolerance: Vec<f64>) -> Self {
        Self { below_tolerance, ..self }
    }

    pub(crate) fn on_demand(
        values: Vec<f64>,
        left: Arc<dyn Vectors<T>>,
        right: Arc<dyn Vectors<T>>,
    ) -> Self {
        let spectrum = Spectrum { values, left: DMatrix::default(), right: DMatrix::default() };
        let (left, right) = (Span::OnDemand(left), Span::OnDemand(right));
        Self { spectrum, below_tolerance: Vec::new(), left, right, support: None }
    }

    /// The signed values in descending order: the positive ones, then the negative ones.
    pub fn values(&self) -> &[f64] {
        &self.spectrum.values
    }

    /// The signed values that a split met and cut at the tolerance, in descending order.
    ///
    /// The dense method meets them all. The Krylov method gives its few remaining Ritz values, which
    /// understate the deviations in their places. It is empty for the sparse method, and
    /// after [`nearest`](crate::nearest()).
    pub fn below_tolerance(&self) -> &[f64] {
        &self.below_tolerance
    }

    /// L, one column for each value. Fails only if memory is refused.
    pub fn left_vectors(&self) -> Result<DMatrix<T>> {
        T::compiled_vectors(self, Side::Left)
    }

    /// R, one column for each value. Fails only if memory is refused.
    pub fn right_vectors(&self) -> Result<DMatrix<T>> {
        T::compiled_vectors(self, Side::Right)
    }

    pub(crate) fn vectors(&self, side: Side) -> Result<DMatrix<T>> {
        self.lengthen(match side {
            Side::Left => self.left.expand(&self.spectrum.left)?,
            Side::Right => self.right.expand(&self.spectrum.right)?,
        })
    }

    /// Puts the rows of short vectors in their places among zeros.
    fn lengthen(&self, short: DMatrix<T>) -> Result<DMatrix<T>> {
        let Some((rows, n)) = self.support.as_deref() else { return Ok(short) };
        let mut long = memory::zero_matrix(*n, short.ncols())?;
        let (short, mut columns) = (tall::columns(&short), tall::columns_mut(&mut long));
        threads::for_parts(&mut columns, |column, first, part| {
            let from = rows.partition_point(|&i| i < first);
            let (entries, end) =
                (rows[from..].iter().zip(&short[column][from..]), first + part.len());
            entries.take_while(|entry| *entry.0 < end).for_each(|(&i, &x)| part[i - first] = x);
        });
        Ok(long)
    }

    /// G and B, by the lemmas.
    pub(crate) fn factors(&self, structure: Structure) -> Result<(DMatrix<T>, DMatrix<T>)> {
        let (g, b) = self.short_factors(structure)?;
        Ok((self.lengthen(g)?, self.lengthen(b)?))
    }

    fn short_factors(&self, structure: Structure) -> Result<(DMatrix<T>, DMatrix<T>)> {
        let (g, b) =
            lemma::factors(structure, self.values(), &self.spectrum.left, &self.spectrum.right);
        let values = self.values();
        let b = self.right.expand(&b)?;
        if structure == Structure::Unitary
            || values
                .first()
                .zip(values.last())
                .is_none_or(|(top, bottom)| *top > 0.0 && *bottom < 0.0)
        {
            return Ok((self.left.expand(&g)?, b));
        }
        // Deviations of one sign have no partners, so G is ±iB or ±B, which needs no second product.
        let sign = values[0].signum();
        let phase =
            if structure == Structure::Hermitian { T::from_parts(0.0, sign) } else { T::of(sign) };
        let mut g = memory::zero_matrix(b.nrows(), b.ncols())?;
        tall::zip(&mut tall::columns_mut(&mut g), &tall::columns(&b), |_, b| phase * b);
        Ok((g, b))
    }
}
