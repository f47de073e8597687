//! The orthonormal columns that the coordinates of a method's vectors refer to.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::error::Result;
use crate::kernel::columns::Columns;
use crate::kernel::memory::{self, Budget, Claim};
use crate::kernel::small::Small;
use crate::kernel::{tall, threads};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

#[derive(Clone, Debug)]
pub(crate) enum Span<T: Scalar> {
    /// The identity.
    Whole,
    Columns(Arc<Columns<T>>),
    Bordered(Arc<Bordered<T>>),
    /// The vectors themselves, which need no coordinates.
    OnDemand(Arc<dyn Vectors<T>>),
}

/// Vectors that are kept in some compact form.
pub(crate) trait Vectors<T>: std::fmt::Debug + Send + Sync {
    fn form(&self) -> Result<DMatrix<T>>;
}

/// The unit vectors of the `border` rows, then columns that are zero on those and on the `live` rows,
/// then the vectors of `core`, which have the live rows alone. Both lists of rows ascend.
#[derive(Debug)]
pub(crate) struct Bordered<T: Scalar> {
    pub(crate) border: Vec<usize>,
    pub(crate) long: Columns<T>,
    pub(crate) long_count: usize,
    pub(crate) live: Vec<usize>,
    pub(crate) core: Span<T>,
}

impl<T: Scalar> Span<T> {
    /// The vectors with these coordinates, in memory that the `budget` has to spare if it has any.
    pub(crate) fn expand(&self, coordinates: &Small<T>, budget: &Budget) -> Result<DMatrix<T>> {
        match self {
            Self::Whole => Ok(coordinates.map(Element::cast)),
            Self::Columns(columns) => combine(columns, coordinates, budget),
            Self::Bordered(bordered) => bordered.expand(coordinates, budget),
            Self::OnDemand(vectors) => vectors.form(),
        }
    }
}

fn combine<T: Scalar>(columns: &Columns<T>, z: &Small<T>, budget: &Budget) -> Result<DMatrix<T>> {
    if z.nrows() == 0 {
        budget.free_idle();
        return memory::zero_matrix(columns.rows(), z.ncols());
    }
    let mut vectors = budget.result_matrix(columns.rows(), z.ncols())?;
    tall::multiply(&columns.get(0..z.nrows()), z, &mut tall::columns_mut(&mut vectors));
    Ok(vectors)
}

impl<T: Scalar> Bordered<T> {
    fn expand(&self, coordinates: &Small<T>, budget: &Budget) -> Result<DMatrix<T>> {
        let long = self.border.len()..self.border.len() + self.long_count;
        let mut vectors =
            combine(&self.long, &coordinates.rows_range(long.clone()).into(), budget)?;
        let on_border = coordinates.rows_range(..long.start).map(Element::cast);
        let core = coordinates.rows_range(long.end..).into();
        let on_live = self.core.expand(&core, &Budget::unlimited())?;
        let short =
            [(&self.border, tall::columns(&on_border)), (&self.live, tall::columns(&on_live))];
        threads::for_parts(&mut tall::columns_mut(&mut vectors), |column, first, part| {
            for (rows, columns) in &short {
                let (from, end) = (rows.partition_point(|&i| i < first), first + part.len());
                let entries = rows[from..].iter().zip(&columns[column][from..]);
                entries.take_while(|entry| *entry.0 < end).for_each(|(&i, &x)| part[i - first] = x);
            }
        });
        Ok(vectors)
    }
}

/// The spans of the left and the right vectors, with their claims on memory.
pub(crate) struct Bases<T: Scalar> {
    pub(crate) left: Span<T>,
    pub(crate) right: Span<T>,
    pub(crate) claims: Vec<Claim>,
}

impl<T: Scalar> Bases<T> {
    pub(crate) fn whole() -> Self {
        Self { left: Span::Whole, right: Span::Whole, claims: Vec::new() }
    }

    pub(crate) fn shared((columns, claim): (Columns<T>, Claim)) -> Self {
        let span = Span::Columns(Arc::new(columns));
        Self { left: span.clone(), right: span, claims: vec![claim] }
    }

    pub(crate) fn separate(left: (Columns<T>, Claim), right: (Columns<T>, Claim)) -> Self {
        let span = |columns| Span::Columns(Arc::new(columns));
        Self { left: span(left.0), right: span(right.0), claims: vec![left.1, right.1] }
    }
}
