//! The connected components of a cover. The deviations of each are independent of the others.

use super::cover::Cover;
use super::csr::Csr;
use crate::error::Result;
use crate::kernel::memory::zeroed;
use crate::scalar::Scalar;
use crate::structure::Structure;

/// The sizes of one component.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Piece {
    /// The indices that its lines touch.
    pub(crate) support: usize,
    /// Those of them that anchor a line, or are the only entry of one.
    pub(crate) direct: usize,
    pub(crate) lines: usize,
    /// The lines with several entries.
    pub(crate) long_lines: usize,
    pub(crate) entries: usize,
    /// A bound on the Frobenius norm of its lines.
    pub(crate) norm: f64,
}

/// The components of the graph of F.
#[derive(Debug)]
pub(crate) struct Pieces {
    pub(crate) sizes: Vec<Piece>,
    /// The lines of each piece.
    pub(crate) lines: Csr<'static, ()>,
    /// For each index, one more than the number of its piece, or 0 if it is in none.
    piece_after: Vec<u32>,
    /// For each index, one more than its place in the support of its piece. The direct come first.
    place_after: Vec<u32>,
}

impl Pieces {
    pub(crate) fn of<T: Scalar>(cover: &Cover<T>) -> Result<Self> {
        let count = cover.lines.len();
        // Two lines are joined if they touch one index. Until the end this array holds lines.
        let mut piece_after = zeroed::<u32>(cover.order())?;
        let mut parent: Vec<u32> = (0..count as u32).collect();
        for line in 0..count {
            let mut last = 0;
            let mut touch = |index: usize| match piece_after[index] {
                0 => piece_after[index] = line as u32 + 1,
                other if other == last => {}
                other => {
                    last = other;
                    let (a, b) = (root(&mut parent, other - 1), root(&mut parent, line as u32));
                    parent[a.max(b) as usize] = a.min(b);
                }
            };
            touch(cover.anchor(line));
            cover.visit(line, |index, _| touch(index));
        }

        // A parent comes before its child, so one pass turns parents into numbers of pieces.
        let (mut piece_of, mut sizes) = (parent, Vec::<Piece>::new());
        let mut place_after = zeroed::<u32>(cover.order())?;
        for line in 0..count {
            piece_of[line] = match piece_of[line] as usize {
                parent if parent < line => piece_of[parent],
                _ => {
                    sizes.push(Piece::default());
                    sizes.len() as u32 - 1
                }
            };
            let piece = &mut sizes[piece_of[line] as usize];
            piece.lines += 1;
            piece.norm = piece.norm.hypot(cover.lines.norm_bound(line));
            piece.entries += cover.length(line);
            let mut make_direct = |index: usize| {
                if place_after[index] == 0 {
                    piece.direct += 1;
                    place_after[index] = piece.direct as u32;
                }
            };
            make_direct(cover.anchor(line));
            match cover.length(line) {
                0 | 1 => cover.visit(line, |index, _| make_direct(index)),
                _ => piece.long_lines += 1,
            }
            piece.support = piece.direct;
        }
        for (after, place) in
            piece_after.iter_mut().zip(&mut place_after).filter(|(after, _)| **after > 0)
        {
            let piece = piece_of[*after as usize - 1];
            *after = piece + 1;
            if *place == 0 {
                sizes[piece as usize].support += 1;
                *place = sizes[piece as usize].support as u32;
            }
        }
        let lines = Csr::group(sizes.len(), || {
            piece_of.iter().zip(0..).map(|(&piece, line)| (piece, line, ()))
        })?;
        Ok(Self { sizes, lines, piece_after, place_after })
    }

    pub(crate) fn bytes(&self) -> usize {
        8 * self.order() + 4 * self.lines.nnz() + (8 + size_of::<Piece>()) * self.sizes.len()
    }

    /// The order of the matrix.
    pub(crate) fn order(&self) -> usize {
        self.piece_after.len()
    }

    /// The entries of F on one piece, by places. For the unitary structure, those of `I + F`.
    pub(crate) fn entries<T: Scalar>(&self, cover: &Cover<T>, piece: usize) -> Vec<(u32, u32, T)> {
        let size = self.sizes[piece];
        let diagonal = if cover.structure == Structure::Unitary { size.support } else { 0 };
        let mut entries = Vec::with_capacity(diagonal + size.entries);
        entries.extend((0..diagonal as u32).map(|place| (place, place, T::one())));
        for line in self.lines.list(piece).iter().map(|&line| line as usize) {
            let (anchor, is_row) = (self.place(cover.anchor(line)) as u32, cover.is_row(line));
            cover.visit(line, |index, x| {
                let place = self.place(index) as u32;
                entries.push(if is_row {
                    (anchor, place, x.conjugate())
                } else {
                    (place, anchor, x)
                });
            });
        }
        entries
    }

    /// Where an index lies in the support of its piece.
    #[inline]
    pub(crate) fn place(&self, index: usize) -> usize {
        self.place_after[index] as usize - 1
    }

    /// The indices of each piece, in increasing order.
    pub(crate) fn supports(&self) -> Result<Csr<'static, ()>> {
        let members = || self.piece_after.iter().zip(0..).filter(|&(&after, _)| after > 0);
        Csr::group(self.sizes.len(), || members().map(|(&after, index)| (after - 1, index, ())))
    }
}

/// The representative of a set, by path halving.
fn root(parent: &mut [u32], mut member: u32) -> u32 {
    while parent[member as usize] != member {
        parent[member as usize] = parent[parent[member as usize] as usize];
        member = parent[member as usize];
    }
    member
}
