//! Moving data between the processes that need it, point to point.

use bytemuck::Pod;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::group::Group;
use crate::operator::rows::Processes;
use crate::scalar::Scalar;

/// MPI counts in 32 bits, so longer messages go in parts of this many bytes.
const LONGEST: usize = 1 << 30;

/// Sends each process its list, and fills the lists from each, whose lengths are known.
fn swap<V: Pod>(group: &Group, outgoing: &[(usize, Vec<V>)], incoming: &mut [(usize, Vec<V>)]) {
    let process = |number: usize| group.communicator.process_at_rank(number as i32);
    mpi::request::scope(|scope| {
        let mut sends = Vec::new();
        for (to, list) in outgoing {
            let parts = bytemuck::cast_slice::<V, u8>(list).chunks(LONGEST);
            sends.extend(parts.map(|part| process(*to).immediate_send(scope, part)));
        }
        for (from, list) in incoming {
            for part in bytemuck::cast_slice_mut::<V, u8>(list).chunks_mut(LONGEST) {
                process(*from).receive_into(part);
            }
        }
        sends.into_iter().for_each(|send| send.wait_without_status());
    });
}

/// Sends `lists[p]` to each process `p`, and returns the nonempty lists that arrive, by sender.
pub(super) fn deliver<V: Pod>(group: &Group, lists: Vec<Vec<V>>) -> Vec<(usize, Vec<V>)> {
    let (sent, mut received): (Vec<u64>, _) =
        (lists.iter().map(|list| list.len() as u64).collect(), vec![0u64; group.count()]);
    group.communicator.all_to_all_into(&sent[..], &mut received[..]);
    let lengths = received.into_iter().enumerate().filter(|&(_, len)| len > 0);
    let mut incoming: Vec<_> =
        lengths.map(|(from, len)| (from, vec![V::zeroed(); len as usize])).collect();
    swap(group, &lists.into_iter().enumerate().collect::<Vec<_>>(), &mut incoming);
    incoming
}

/// A plan for reading and adding to some rows that other processes own.
pub(super) struct Exchange {
    /// Each owner of such rows, and how many of them it has.
    owners: Vec<(usize, usize)>,
    /// Each process that uses rows of this one, and their local numbers.
    users: Vec<(usize, Vec<usize>)>,
}

impl Exchange {
    /// For the ascending global rows `remote`. Process `p` owns the rows `starts[p]..starts[p + 1]`.
    pub(super) fn new(group: &Group, starts: &[usize], remote: &[usize]) -> Self {
        let mut wanted = vec![Vec::new(); group.count()];
        for &row in remote {
            let owner = owner(starts, row);
            wanted[owner].push(row - starts[owner]);
        }
        let owners =
            wanted.iter().map(Vec::len).enumerate().filter(|&(_, count)| count > 0).collect();
        Self { owners, users: deliver(group, wanted) }
    }

    /// Copies the remote rows of the block x to `remote`.
    pub(super) fn fetch<T: Scalar>(&self, group: &Group, x: &[&[T]], remote: &mut [&mut [T]]) {
        let pack =
            |rows: &[usize]| rows.iter().flat_map(|&row| x.iter().map(move |x| x[row])).collect();
        let outgoing: Vec<(usize, Vec<T>)> =
            self.users.iter().map(|(user, rows)| (*user, pack(rows))).collect();
        let mut incoming: Vec<_> = self
            .owners
            .iter()
            .map(|&(owner, count)| (owner, vec![T::default(); count * x.len()]))
            .collect();
        swap(group, &outgoing, &mut incoming);
        for (row, values) in incoming.iter().flat_map(|(_, list)| list.chunks(x.len())).enumerate()
        {
            remote.iter_mut().zip(values).for_each(|(column, &value)| column[row] = value);
        }
    }

    /// Adds `remote` to those rows of the block y, on their owners.
    pub(super) fn add<T: Scalar>(&self, group: &Group, remote: &[&[T]], y: &mut [&mut [T]]) {
        let mut rows = 0..;
        let mut pack = |count: usize| {
            rows.by_ref()
                .take(count)
                .flat_map(|row: usize| remote.iter().map(move |column| column[row]))
                .collect()
        };
        let outgoing: Vec<(usize, Vec<T>)> =
            self.owners.iter().map(|&(owner, count)| (owner, pack(count))).collect();
        let mut incoming: Vec<_> = self
            .users
            .iter()
            .map(|(user, rows)| (*user, vec![T::default(); rows.len() * y.len()]))
            .collect();
        swap(group, &outgoing, &mut incoming);
        for ((_, rows), (_, list)) in self.users.iter().zip(incoming) {
            for (&row, values) in rows.iter().zip(list.chunks(y.len())) {
                y.iter_mut().zip(values).for_each(|(y, &value)| y[row] += value);
            }
        }
    }
}

/// The process that owns a global row.
pub(super) fn owner(starts: &[usize], row: usize) -> usize {
    starts.partition_point(|&start| start <= row) - 1
}
