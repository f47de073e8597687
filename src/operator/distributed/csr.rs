//! A sparse matrix divided by rows, with its exchange.

use mpi::traits::Communicator;
use sprs::{CsMatI, CsMatViewI, SpIndex};

use super::exchange::{Exchange, deliver, owner};
use super::group::Group;
use crate::error::{Error, Result};
use crate::kernel::sparse::Compressed;
use crate::kernel::tall;
use crate::operator::matrices::sparse_product;
use crate::operator::rows::{Processes, Rows};
use crate::operator::{Direction, LinearOperator, products};
use crate::scalar::Scalar;

/// A row with more entries than this in the columns of one other process hands them to that process.
const HAND_OVER: usize = 64;

type LocalRows<T> = CsMatI<T, u32, usize>;

/// A square sparse matrix of which each process holds some rows. It does its own exchange, forward
/// and adjoint, so its user writes no MPI.
///
/// A product fetches the few remote entries of x that the local rows need. The long parts of a
/// dense row are instead moved, once, to the processes that own their columns, which send back one
/// sum each. So colleague and companion matrices stay balanced.
///
/// It must be dropped before MPI is finalized. See the [module](super) for an example.
pub struct DistributedCsr<T> {
    group: Group,
    /// The entries whose row and column are both local.
    inside: LocalRows<T>,
    /// The adjoint of the entries in local rows and remote columns.
    columns: Coupling<T>,
    /// The entries in remote rows and local columns that were handed to this process.
    rows: Coupling<T>,
}

impl<T> std::fmt::Debug for DistributedCsr<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DistributedCsr")
            .field("local_rows", &self.inside.rows())
            .finish_non_exhaustive()
    }
}

/// A matrix M with one row for each of some remote rows, and one column for each local row.
struct Coupling<T> {
    matrix: LocalRows<T>,
    exchange: Exchange,
}

impl<T: Scalar> Coupling<T> {
    /// From entries of M, each with its global row and its local column.
    fn new(
        group: &Group,
        starts: &[usize],
        local: usize,
        mut entries: Vec<(usize, u32, T)>,
    ) -> Self {
        entries.sort_by_key(|&(row, column, _)| (row, column));
        let (mut remote, mut pointers) = (Vec::new(), vec![0]);
        for line in entries.chunk_by(|a, b| a.0 == b.0) {
            pointers.push(pointers[remote.len()] + line.len());
            remote.push(line[0].0);
        }
        let (indices, values) =
            entries.into_iter().map(|(_, column, value)| (column, value)).unzip();
        Self {
            matrix: LocalRows::new((remote.len(), local), pointers, indices, values),
            exchange: Exchange::new(group, starts, &remote),
        }
    }

    /// The remote rows of y gain `M x`.
    fn push(&self, group: &Group, x: &[&[T]], y: &mut [&mut [T]]) {
        let mut sums = nalgebra::DMatrix::zeros(self.matrix.rows(), x.len());
        sparse_product(
            self.matrix.view(),
            Direction::Forward,
            x,
            &mut tall::columns_mut(&mut sums),
        );
        self.exchange.add(group, &tall::columns(&sums), y);
    }

    /// y gains `M*` times the remote rows of x.
    fn pull(&self, group: &Group, x: &[&[T]], y: &mut [&mut [T]]) {
        let mut remote = nalgebra::DMatrix::zeros(self.matrix.rows(), x.len());
        self.exchange.fetch(group, x, &mut tall::columns_mut(&mut remote));
        Compressed::of(self.matrix.view()).add_adjoint_product(&tall::columns(&remote), y);
    }
}

impl<T: Scalar> DistributedCsr<T> {
    /// Copies this process's `rows`, a CSR or CSC matrix with all n columns. Every process of
    /// `communicator` must call this, and all get the same error if any share is at fault.
    ///
    /// A share can have up to 2³¹ rows.
    pub fn new<I: SpIndex, P: SpIndex>(
        rows: CsMatViewI<'_, T, I, P>,
        communicator: &impl Communicator,
    ) -> Result<Self> {
        let group = Group::new(communicator);
        let share = Rows::of(rows.rows(), Some(&group));
        if share.most > 1 << 31 {
            return Err(Error::invalid(
                "share",
                format!("{} rows are over the limit of 2^31 for one process", share.most),
            ));
        }
        let widest = share.max(rows.cols() as f64) as usize;
        Error::expect_square((share.global, widest))?;
        share.agree(Error::expect_size("the number of columns", widest, rows.cols()))?;
        let bad = rows.iter().find(|(value, _)| !value.is_finite());
        share.agree(bad.map_or(Ok(()), |(_, (i, j))| {
            Err(Error::NonFiniteEntry { row: share.first + i.index(), column: j.index() })
        }))?;

        let starts: Vec<usize> = share
            .gather(share.first as f64)
            .into_iter()
            .map(|start| start as usize)
            .chain([share.global])
            .collect();
        let by_rows = rows.is_csc().then(|| rows.to_other_storage());
        let parts = Parts::of(
            by_rows.as_ref().map_or(rows, |by_rows| by_rows.view()),
            &starts,
            group.index(),
        );
        let (places, values) =
            (deliver(&group, parts.handed_places), deliver(&group, parts.handed_values));
        let handed = places
            .into_iter()
            .zip(values)
            .flat_map(|((_, places), (_, values))| places.into_iter().zip(values));
        let handed = handed.map(|([row, column], value)| (row, column as u32, value)).collect();
        let columns = Coupling::new(&group, &starts, rows.rows(), parts.fetched);
        let rows = Coupling::new(&group, &starts, rows.rows(), handed);
        Ok(Self { inside: parts.inside, columns, rows, group })
    }

    fn multiply(&self, direction: Direction, x: &[&[T]], y: &mut [&mut [T]]) {
        sparse_product(self.inside.view(), direction, x, y);
        let (pulled, pushed) = if direction == Direction::Forward {
            (&self.columns, &self.rows)
        } else {
            (&self.rows, &self.columns)
        };
        pulled.pull(&self.group, x, y);
        pushed.push(&self.group, x, y);
    }
}

/// The entries of one process's rows, sorted by where they will be multiplied.
struct Parts<T> {
    inside: LocalRows<T>,
    /// For remote columns that are fetched: the global column, the local row and the conjugate.
    fetched: Vec<(usize, u32, T)>,
    /// For each process: the global rows and its own columns of the entries handed to it.
    handed_places: Vec<Vec<[usize; 2]>>,
    handed_values: Vec<Vec<T>>,
}

impl<T: Scalar> Parts<T> {
    fn of<I: SpIndex, P: SpIndex>(
        rows: CsMatViewI<'_, T, I, P>,
        starts: &[usize],
        me: usize,
    ) -> Self {
        let (mut pointers, mut indices, mut values, mut fetched) =
            (vec![0], Vec::new(), Vec::new(), Vec::new());
        let (mut handed_places, mut handed_values) =
            (vec![Vec::new(); starts.len() - 1], vec![Vec::new(); starts.len() - 1]);
        for (i, row) in rows.outer_iterator().enumerate() {
            let (mut columns, mut entries) = (row.indices(), row.data());
            while let Some(first) = columns.first() {
                let owner = owner(starts, first.index());
                let count = columns.partition_point(|column| column.index() < starts[owner + 1]);
                let (part, part_entries);
                ((part, columns), (part_entries, entries)) =
                    (columns.split_at(count), entries.split_at(count));
                let local = part.iter().map(|column| column.index() - starts[owner]);
                if owner == me {
                    indices.extend(local.map(|column| column as u32));
                    values.extend(part_entries);
                } else if count > HAND_OVER {
                    handed_places[owner].extend(local.map(|column| [starts[me] + i, column]));
                    handed_values[owner].extend(part_entries);
                } else {
                    fetched.extend(
                        part.iter()
                            .zip(part_entries)
                            .map(|(column, value)| (column.index(), i as u32, value.conjugate())),
                    );
                }
            }
            pointers.push(indices.len());
        }
        Self {
            inside: LocalRows::new((rows.rows(), rows.rows()), pointers, indices, values),
            fetched,
            handed_places,
            handed_values,
        }
    }
}

impl<T: Scalar> LinearOperator for DistributedCsr<T> {
    type Scalar = T;

    fn dim(&self) -> usize {
        self.inside.rows()
    }

    products!(|this, direction, x, y| {
        if !x.is_empty() {
            this.multiply(direction, x, y);
        }
        Ok(())
    });

    fn processes(&self) -> Option<&dyn Processes> {
        Some(&self.group)
    }
}
