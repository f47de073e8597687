//! The global sum, on a communicator of the library's own.

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Root};

use crate::operator::rows::Processes;

/// MPI counts in 32 bits, so longer sums go in parts of this many numbers.
const LONGEST: usize = 1 << 28;

pub(super) struct Group {
    /// A duplicate, so that no message can be taken for one of the user's.
    pub(super) communicator: SimpleCommunicator,
    on_this_machine: usize,
}

impl Group {
    pub(super) fn new(communicator: &impl Communicator) -> Self {
        let on_this_machine = communicator.split_shared(0).size() as usize;
        Self { communicator: communicator.duplicate(), on_this_machine }
    }
}

impl Processes for Group {
    fn count(&self) -> usize {
        self.communicator.size() as usize
    }

    fn index(&self) -> usize {
        self.communicator.rank() as usize
    }

    fn on_this_machine(&self) -> usize {
        self.on_this_machine
    }

    /// A reduction and a broadcast. MPI does not promise that an all-reduce rounds alike everywhere,
    /// and one differing bit could send two processes down different branches.
    fn sum(&self, values: &mut [f64]) {
        let root = self.communicator.process_at_rank(0);
        for values in values.chunks_mut(LONGEST) {
            if self.index() == 0 {
                root.reduce_into_root(&values.to_owned()[..], values, SystemOperation::sum());
            } else {
                root.reduce_into(&*values, SystemOperation::sum());
            }
            root.broadcast_into(values);
        }
    }
}
