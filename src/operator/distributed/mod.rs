//! Operators whose rows are divided among MPI processes. Needs the `mpi` feature.
//!
//! Each process holds a consecutive share of the rows, in the order of the ranks. Shares may be
//! uneven or empty. Every process then makes the same calls to [`split`](crate::split()),
//! [`detect`](crate::detect), [`nearest`](crate::nearest()) or [`verify`](crate::verify()), and gets
//! the same counts, the same errors and its own rows of G and B.
//!
//! MPI is called only from the calling thread, so `Threading::Funneled` is enough.
//!
//! ```
//! use plusrank::distributed::DistributedCsr;
//! use plusrank::mpi::{self, Threading, traits::Communicator};
//! use plusrank::{Options, Structure, gallery};
//!
//! let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).expect("a first start");
//! let world = universe.world();
//! let (rank, size) = (world.rank() as usize, world.size() as usize);
//!
//! let whole = gallery::Random::new(0).colleague::<f64>(2, 500)?;
//! let share = whole.slice_outer(1000 * rank / size..1000 * (rank + 1) / size);
//! let a = DistributedCsr::new(share, &world)?;
//! let found = plusrank::split(&a, Structure::Hermitian, &Options::default())?;
//! assert_eq!(found.g().shape(), (share.rows(), 4));
//! # Ok::<(), plusrank::Error>(())
//! ```

mod csr;
mod exchange;
mod group;

use mpi::traits::Communicator;

pub use csr::DistributedCsr;

use crate::error::{Error, ProductError, Result};
use crate::operator::rows::{Processes, Rows};
use crate::operator::{Direction, LinearOperator, products};
use group::Group;

/// Your own operator on this process's rows.
///
/// Its `dim` is the number of local rows, and its products take and give the local parts of the
/// vectors, with whatever exchange they need. A product that fails must still finish its exchange.
/// It must be dropped before MPI is finalized.
pub struct Distributed<A> {
    local: A,
    group: Group,
    by_blocks: bool,
}

impl<A> std::fmt::Debug for Distributed<A> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Distributed").field("by_blocks", &self.by_blocks).finish_non_exhaustive()
    }
}

impl<A: LinearOperator> Distributed<A> {
    /// Joins the local operators of all processes of `communicator`, which must all call this.
    pub fn new(local: A, communicator: &impl Communicator) -> Self {
        Self { local, group: Group::new(communicator), by_blocks: false }
    }

    /// Sends whole blocks to the local operator's `matmat` and `adjoint_matmat`, for one that
    /// overrides them to exchange a block at once.
    ///
    /// Otherwise vectors go one by one, and the processes agree after each on whether it failed.
    #[must_use]
    pub fn by_blocks(self) -> Self {
        Self { by_blocks: true, ..self }
    }

    fn multiply(
        &self,
        direction: Direction,
        x: &[&[A::Scalar]],
        y: &mut [&mut [A::Scalar]],
    ) -> Result<(), ProductError> {
        if self.by_blocks {
            return direction.apply(&self.local, x, y);
        }
        for (x, y) in x.iter().zip(y) {
            let product = direction.apply(&self.local, &[x], &mut [y]).map_err(Error::Product);
            Rows::agree_over(Some(&self.group), product).map_err(Error::into_product_error)?;
        }
        Ok(())
    }
}

impl<A: LinearOperator> LinearOperator for Distributed<A> {
    type Scalar = A::Scalar;

    fn dim(&self) -> usize {
        self.local.dim()
    }

    products!(|this, direction, x, y| this.multiply(direction, x, y));

    fn check(&self) -> Result<()> {
        self.local.check()
    }

    fn processes(&self) -> Option<&dyn Processes> {
        Some(&self.group)
    }
}
