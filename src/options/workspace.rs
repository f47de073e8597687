//! Memory that is used again instead of being freed.
//!
//! The system clears each fresh page, which costs more than a product that fills it.

use std::any::Any;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crate::error::Result;
use crate::scalar::Scalar;

/// Keeps the Krylov method's long vectors between calls, which spares the system's clearing of
/// fresh pages. It changes no bit of G, B or the error bound.
///
/// A call borrows from it, and a result holds its basis until it is dropped. Only G and B are
/// always new. It keeps about as much as was ever borrowed at once, until its last clone is dropped.
/// Calls of any order and scalar type may share one, also from several threads.
///
/// ```
/// use plusrank::{Method, Options, Structure, Workspace, gallery};
///
/// let workspace = Workspace::default();
/// let options = Options::default().method(Method::Krylov).workspace(&workspace);
/// for seed in 0..3 {
///     let a = gallery::Random::new(seed).companion::<f64>(2, 5000)?;
///     assert_eq!(plusrank::split(&a, Structure::Unitary, &options)?.rank(), 2);
/// }
/// assert!(workspace.bytes() > 0);
/// # Ok::<(), plusrank::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Workspace(Arc<Mutex<Stock>>);

/// Makes a vector of some length.
type Allocate<T> = fn(usize) -> Result<Vec<T>>;

#[derive(Default)]
struct Stock {
    /// Vectors of any scalar with their bytes, the longest idle first.
    idle: Vec<(Box<dyn Any + Send>, usize)>,
    /// The bytes that are lent now, and the most that ever were.
    lent: usize,
    most: usize,
}

/// A vector of arbitrary contents that goes back to its workspace, if that still exists.
#[derive(Debug)]
pub(crate) struct Loan<T: Scalar> {
    pub(crate) vector: Vec<T>,
    home: Weak<Mutex<Stock>>,
}

fn lock(stock: &Mutex<Stock>) -> MutexGuard<'_, Stock> {
    stock.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Stock {
    fn idle_bytes(&self) -> usize {
        self.idle.iter().map(|idle| idle.1).sum()
    }

    /// Removes the longest idle vector that has one of these `lengths`.
    fn take<T: Scalar>(&mut self, lengths: RangeInclusive<usize>) -> Option<Vec<T>> {
        let length = |at: usize| Some((self.idle[at].0.downcast_ref::<Vec<T>>()?.len(), at));
        let fitting = (0..self.idle.len()).filter_map(length).filter(|it| lengths.contains(&it.0));
        let (_, at) = fitting.max()?;
        self.idle.remove(at).0.downcast().ok().map(|vector| *vector)
    }
}

impl Workspace {
    /// The bytes that it holds and no call or result is using.
    pub fn bytes(&self) -> usize {
        lock(&self.0).idle_bytes()
    }

    /// An idle vector of one of these `lengths`, or else a `new` one of the greatest.
    pub(crate) fn lend<T: Scalar>(
        &self,
        lengths: RangeInclusive<usize>,
        new: Allocate<T>,
    ) -> Result<Loan<T>> {
        let (longest, mut stock) = (*lengths.end(), lock(&self.0));
        let vector = stock.take(lengths).map_or_else(|| new(longest), Ok)?;
        stock.lent += size_of_val(&vector[..]);
        stock.most = stock.most.max(stock.lent);
        // The margin keeps a few short vectors from displacing a long one.
        while stock.lent + stock.idle_bytes() > stock.most + stock.most / 8 {
            stock.idle.remove(0);
        }
        Ok(Loan { vector, home: Arc::downgrade(&self.0) })
    }

    /// A vector of arbitrary contents for good. If none that is idle serves, they are all freed.
    pub(crate) fn give<T: Scalar>(&self, len: usize, new: Allocate<T>) -> Result<Vec<T>> {
        let idle = lock(&self.0).take::<T>(len..=len.saturating_mul(2));
        let Some(mut vector) = idle else {
            self.clear();
            return new(len);
        };
        vector.truncate(len);
        vector.shrink_to_fit();
        Ok(vector)
    }

    /// Frees what is idle.
    pub(crate) fn clear(&self) {
        lock(&self.0).idle.clear();
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").field("bytes", &self.bytes()).finish()
    }
}

impl<T: Scalar> Drop for Loan<T> {
    fn drop(&mut self) {
        if let Some(home) = self.home.upgrade() {
            let (bytes, mut stock) = (size_of_val(&self.vector[..]), lock(&home));
            stock.lent -= bytes;
            stock.idle.push((Box::new(std::mem::take(&mut self.vector)), bytes));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn zeros<T: Scalar>(len: usize) -> Result<Vec<T>> {
        Ok(vec![T::default(); len])
    }

    #[test]
    fn a_vector_that_fits_is_lent_again() {
        let workspace = Workspace::default();
        workspace.lend::<f64>(10..=100, zeros).unwrap().vector.fill(7.0);
        assert_eq!(workspace.bytes(), 800);
        assert_eq!(workspace.lend::<f32>(1..=3, zeros).unwrap().vector, [0.0; 3]);
        assert_eq!(workspace.lend::<f64>(50..=200, zeros).unwrap().vector, [7.0; 100]);
        assert_eq!(workspace.give::<f64>(60, zeros).unwrap(), [7.0; 60]);
        assert_eq!(workspace.give::<f64>(60, zeros).unwrap(), [0.0; 60]);
        assert_eq!(workspace.bytes(), 0);
    }

    #[test]
    fn vectors_that_no_longer_fit_do_not_pile_up() {
        let workspace = Workspace::default();
        for len in 1000..1100 {
            workspace.lend::<f64>(len..=len, zeros).unwrap();
            assert_eq!(workspace.bytes(), 8 * len);
        }
    }
}
