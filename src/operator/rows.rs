//! The one place that knows whether all n rows are on this process.
//!
//! Every sum over rows goes through [`Rows::sum`]. Maxima, broadcasts and the agreement on errors
//! are built from that sum, so it is all that a set of processes has to provide.

use crate::error::{Error, Result, StopReason};
use crate::kernel::{memory, small};
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;

/// Processes that each hold a consecutive share of the rows, in the order of their numbers.
pub trait Processes {
    /// How many there are.
    fn count(&self) -> usize;
    /// The number of this one.
    fn index(&self) -> usize;
    /// How many of them share this machine's memory.
    fn on_this_machine(&self) -> usize;
    /// Replaces `values` by their sums over all processes, with the same bits on each.
    fn sum(&self, values: &mut [f64]);
}

/// This process's share of the rows.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    /// Rows on this process.
    pub(crate) local: usize,
    /// The order of the matrix.
    pub(crate) global: usize,
    /// The global number of the first local row.
    pub(crate) first: usize,
    /// The largest share of any process.
    pub(crate) most: usize,
    processes: Option<&'a dyn Processes>,
}

impl<'a> Rows<'a> {
    pub(crate) fn of(local: usize, processes: Option<&'a dyn Processes>) -> Self {
        let alone = Self { local, global: local, first: 0, most: local, processes };
        let Some(processes) = processes else { return alone };
        let shares: Vec<usize> =
            alone.gather(local as f64).into_iter().map(|share| share as usize).collect();
        let first = shares[..processes.index()].iter().sum();
        Self {
            global: shares.iter().sum(),
            first,
            most: shares.into_iter().fold(0, usize::max),
            ..alone
        }
    }

    /// Whether other processes take part.
    pub(crate) fn is_divided(&self) -> bool {
        self.processes.is_some()
    }

    /// Fails if the rows are divided, since `what` needs them all.
    pub(crate) fn expect_undivided(&self, what: &str) -> Result<()> {
        if self.is_divided() {
            return Err(Error::invalid(
                "operator",
                format!("its rows are divided among processes, and {what} needs them all"),
            ));
        }
        Ok(())
    }

    /// Completes sums over the local rows to sums over all rows.
    pub(crate) fn sum<T: Scalar>(&self, values: &mut [T]) {
        Self::sum_over(self.processes, values);
    }

    /// As [`sum`](Self::sum), for a caller that does not need to know the shares.
    pub(crate) fn sum_over<T: Scalar>(processes: Option<&dyn Processes>, values: &mut [T]) {
        if let Some(processes) = processes {
            let mut wide: Vec<T::Wide> = values.iter().map(|value| value.cast()).collect();
            processes.sum(bytemuck::cast_slice_mut(&mut wide));
            values.iter_mut().zip(wide).for_each(|(value, sum)| *value = sum.cast());
        }
    }

    /// The `value` of each process.
    pub(crate) fn gather(&self, value: f64) -> Vec<f64> {
        let Some(processes) = self.processes else { return vec![value] };
        let mut values = vec![0.0; processes.count()];
        values[processes.index()] = value;
        processes.sum(&mut values);
        values
    }

    /// The largest `value` of any process.
    pub(crate) fn max(&self, value: f64) -> f64 {
        self.gather(value).into_iter().fold(f64::NEG_INFINITY, f64::max)
    }

    /// The norm of a vector, from that of its local rows.
    pub(crate) fn norm(&self, local: f64) -> f64 {
        small::norm(&self.gather(local))
    }

    /// The memory limit for each process: the least of theirs, where a default one is shared out
    /// among the processes of a machine.
    pub(crate) fn memory_limit(&self, given: Option<usize>) -> Option<usize> {
        let Some(processes) = self.processes else { return given };
        let shared_out = || memory::default_limit() / processes.on_this_machine();
        let own = given.map_or_else(shared_out, |given| memory::Budget::new(Some(given)).limit());
        Some(-self.max(-(own as f64)) as usize)
    }

    /// Fails unless every process has the same `settings`, since they would otherwise part ways.
    pub(crate) fn expect_same(&self, name: &'static str, settings: &[f64]) -> Result<()> {
        let mut first = settings.to_vec();
        self.broadcast(0, &mut first);
        if self.max(f64::from(first != settings)) > 0.0 {
            Err(Error::invalid(name, "the processes were given different ones"))
        } else {
            Ok(())
        }
    }

    /// Gives every process the `values` of process number `root`.
    pub(crate) fn broadcast<T: Scalar>(&self, root: usize, values: &mut [T]) {
        if self.processes.is_some_and(|processes| processes.index() != root) {
            values.fill(T::default());
        }
        self.sum(values);
    }

    /// As [`agree`](Self::agree), for a caller that does not need to know the shares.
    #[cfg(feature = "mpi")]
    pub(crate) fn agree_over<V>(
        processes: Option<&dyn Processes>,
        outcome: Result<V>,
    ) -> Result<V> {
        Rows { local: 0, global: 0, first: 0, most: 0, processes }.agree(outcome)
    }

    /// Makes a failure on any process the same failure on all, so that none is left waiting.
    pub(crate) fn agree<V>(&self, outcome: Result<V>) -> Result<V> {
        if !self.is_divided() {
            return outcome;
        }
        let mut failures = [f64::from(outcome.is_err())];
        self.sum(&mut failures);
        if failures[0] == 0.0 {
            return outcome;
        }
        let mut code = outcome.as_ref().err().map_or(Vec::new(), encode);
        let lengths = self.gather(code.len() as f64);
        let root = lengths.iter().position(|&length| length > 0.0).unwrap_or(0);
        code.resize(lengths[root] as usize, 0.0);
        self.broadcast(root, &mut code);
        match outcome {
            // The user's own error stays whole where it arose.
            Err(error @ Error::Product(_)) if code[0] == PRODUCT => Err(error),
            _ => Err(decode(&code, root)),
        }
    }
}

const PRODUCT: f64 = 0.0;
const CANCELLED: f64 = 1.0;
const MEMORY: f64 = 2.0;
const ENTRY: f64 = 3.0;
const NOT_FINITE: f64 = 4.0;
const NOT_CONVERGED: f64 = 5.0;
const OTHER: f64 = 6.0;

/// The errors that can arise on one process alone, as numbers.
fn encode(error: &Error) -> Vec<f64> {
    let text = |kind, text: String| [kind].into_iter().chain(text.bytes().map(f64::from)).collect();
    match error {
        Error::Product(cause) => text(PRODUCT, cause.to_string()),
        Error::Stopped(stopped) => match stopped.reason {
            StopReason::MemoryLimit(bytes) => vec![MEMORY, bytes as f64],
            _ => vec![CANCELLED],
        },
        &Error::NonFiniteEntry { row, column } => vec![ENTRY, row as f64, column as f64],
        Error::NonFiniteProduct => vec![NOT_FINITE],
        Error::NoConvergence { .. } => vec![NOT_CONVERGED],
        other => text(OTHER, other.to_string()),
    }
}

fn decode(code: &[f64], process: usize) -> Error {
    let text = || {
        let bytes: Vec<u8> = code[1..].iter().map(|&byte| byte as u8).collect();
        format!("on process {process}: {}", String::from_utf8_lossy(&bytes))
    };
    match code[0] {
        PRODUCT => Error::Product(text().into()),
        CANCELLED => StopReason::Cancelled.into(),
        MEMORY => StopReason::MemoryLimit(code[1] as usize).into(),
        ENTRY => Error::NonFiniteEntry { row: code[1] as usize, column: code[2] as usize },
        NOT_FINITE => Error::NonFiniteProduct,
        NOT_CONVERGED => Error::NoConvergence { what: "the decomposition of the projected matrix" },
        _ => Error::invalid("input", text()),
    }
}
