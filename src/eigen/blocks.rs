//! The diagonal blocks of the finest block triangular form. Their eigenvalues are the matrix's.

use super::matrix::Matrix;

const UNSEEN: usize = usize::MAX;

/// The strongly connected components of the graph of the entries.
pub(super) struct Blocks {
    /// The indices, block after block, and ascending within each.
    indices: Vec<usize>,
    /// Where each block starts, and where the last ends.
    starts: Vec<usize>,
    /// Where each index stands.
    places: Vec<usize>,
}

impl Blocks {
    /// Tarjan's algorithm, with a stack in place of recursion.
    pub(super) fn new(a: &Matrix) -> Self {
        let n = a.order();
        let mut blocks =
            Self { indices: Vec::with_capacity(n), starts: vec![0], places: vec![UNSEEN; n] };
        // For an open index, the lowest place in `open` that it is known to reach.
        let (mut lowest, mut open, mut path) = (vec![UNSEEN; n], Vec::new(), Vec::new());
        for root in 0..n {
            let mut entering = (lowest[root] == UNSEEN).then_some(root);
            loop {
                if let Some(i) = entering.take() {
                    lowest[i] = open.len();
                    path.push((i, open.len(), a.slices(i).0));
                    open.push(i);
                }
                let Some((i, place, neighbours)) = path.last_mut() else { break };
                match neighbours.first() {
                    Some(&j) if lowest[j] == UNSEEN => entering = Some(j),
                    Some(&j) => {
                        if blocks.places[j] == UNSEEN {
                            lowest[*i] = lowest[*i].min(lowest[j]);
                        }
                        *neighbours = &neighbours[1..];
                    }
                    None => {
                        if lowest[*i] == *place {
                            blocks.close(&mut open[*place..]);
                            open.truncate(*place);
                        }
                        path.pop();
                    }
                }
            }
        }
        blocks
    }

    fn close(&mut self, members: &mut [usize]) {
        members.sort_unstable();
        for &i in &*members {
            self.places[i] = self.indices.len();
            self.indices.push(i);
        }
        self.starts.push(self.indices.len());
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn indices(&self, block: usize) -> &[usize] {
        &self.indices[self.starts[block]..self.starts[block + 1]]
    }

    pub(super) fn matrix(&self, a: &Matrix, block: usize) -> Matrix {
        let span = self.starts[block]..self.starts[block + 1];
        a.principal(self.indices(block), |j| {
            span.contains(&self.places[j]).then(|| self.places[j] - span.start)
        })
    }
}
