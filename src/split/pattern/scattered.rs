//! The deviations of several pieces as those of the whole matrix, and factors of least rank from them.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;

use super::builder::Builder;
use super::compress::PieceSpectrum;
use super::cover::Cover;
use super::csr::Csr;
use super::permutation::Permutation;
use super::pieces::Pieces;
use crate::error::Result;
use crate::kernel::{memory, tall};
use crate::operator::Factor;
use crate::scalar::Scalar;
use crate::split::deviations::span::Vectors;
use crate::split::deviations::{Deviations, Side};
use crate::split::lemma;

/// One deviation, and where its vectors are.
#[derive(Clone, Copy, Debug)]
struct Source {
    value: f64,
    piece: usize,
    /// The place of the piece among those solved, and of the deviation in its decomposition.
    local: usize,
    column: usize,
}

/// A positive and a negative deviation that make one column of G and B. Either may be missing.
type Pair = [Option<Source>; 2];

/// Deviations whose vectors each lie on the support of one piece.
#[derive(Debug)]
pub(crate) struct Scattered<T: Scalar> {
    /// Each with the number of its piece.
    spectra: Vec<(usize, PieceSpectrum<T>)>,
    pieces: Pieces,
    q: Option<Permutation<T>>,
    /// By descending value.
    sources: Vec<Source>,
}

impl<T: Scalar> Scattered<T> {
    pub(crate) fn new(
        spectra: Vec<(usize, PieceSpectrum<T>)>,
        pieces: Pieces,
        q: Option<Permutation<T>>,
    ) -> Self {
        let mut sources = Vec::new();
        for (local, &(piece, ref solved)) in spectra.iter().enumerate() {
            let values = solved.decomposition.values.iter().enumerate();
            sources.extend(values.map(|(column, &value)| Source { value, piece, local, column }));
        }
        // Equal values go by piece from the outside in, so that the pairs ±λ of a real skew matrix
        // stay opposite each other.
        sources.sort_by(|a, b| {
            let by_piece =
                if a.value > 0.0 { a.piece.cmp(&b.piece) } else { b.piece.cmp(&a.piece) };
            b.value.total_cmp(&a.value).then(by_piece)
        });
        Self { spectra, pieces, q, sources }
    }

    pub(crate) fn into_deviations(self) -> Deviations<T> {
        let values = self.sources.iter().map(|source| source.value).collect();
        let shared = Arc::new(self);
        Deviations::on_demand(
            values,
            Arc::new((shared.clone(), Side::Left)),
            Arc::new((shared, Side::Right)),
        )
    }

    /// The deviations of the pieces that do not keep their lines, paired from the outside in.
    fn pairs(&self, keeps: &[bool]) -> Vec<Pair> {
        let replaced = || self.sources.iter().copied().filter(|source| !keeps[source.piece]);
        let mut positive = replaced().take_while(|source| source.value > 0.0);
        let mut negative = replaced().rev().take_while(|source| source.value < 0.0);
        let pairs = std::iter::repeat_with(|| [positive.next(), negative.next()]);
        pairs.take_while(|pair| pair.iter().any(Option::is_some)).collect()
    }

    /// The rows that the column of a pair can have entries in.
    fn support(&self, pair: &Pair) -> usize {
        let [top, bottom] = pair.map(|source| source.map(|source| source.piece));
        let pieces = [top, bottom.filter(|_| bottom != top)].into_iter().flatten();
        pieces.map(|piece| self.pieces.sizes[piece].support).sum()
    }

    /// G or B: the lines of each piece that `keeps` them, then a column for each pair of the other
    /// pieces' deviations, by the lemmas.
    pub(crate) fn factor(&self, cover: &Cover<T>, keeps: &[bool], side: Side) -> Result<Factor<T>> {
        let kept = (0..keeps.len())
            .filter(|&piece| keeps[piece])
            .flat_map(|piece| self.pieces.lines.list(piece));
        let lines = if side == Side::Left { &cover.lines.g } else { &cover.lines.b };
        let spans: Vec<_> = kept.map(|&line| lines.indptr().outer_inds_sz(line as usize)).collect();
        let (pairs, lifted) = (self.pairs(keeps), Lifted::new(self, side, |piece| !keeps[piece])?);
        let entries =
            spans.iter().map(Range::len).chain(pairs.iter().map(|pair| self.support(pair)));
        collect_columns((cover.order(), spans.len() + pairs.len()), entries.sum(), |k, terms| {
            if let Some(span) = spans.get(k) {
                return terms
                    .extend(span.clone().map(|at| (lines.indices()[at] as u32, lines.data()[at])));
            }
            // g = up l₊ + down l₋, and b = up r₊ − down r₋.
            let pair = pairs[k - spans.len()];
            let [above, below] = pair.map(|source| source.map_or(0.0, |source| source.value));
            let (up, down) = lemma::weights(cover.structure, above, below);
            let weights = [up, if side == Side::Left { down } else { -down }];
            for (source, weight) in pair.into_iter().zip(weights) {
                source.into_iter().for_each(|source| {
                    lifted.visit(source, |i, x| terms.push((i, x.times(weight))))
                });
            }
        })
    }
}

/// The matrix whose column `k` sums the terms that `write(k, _)` gives, with at most so many
/// `entries` in all. It is sparse unless that would save less than half of them.
fn collect_columns<T: Scalar>(
    (rows, columns): (usize, usize),
    entries: usize,
    write: impl Fn(usize, &mut Vec<(u32, T)>),
) -> Result<Factor<T>> {
    let mut terms = Vec::new();
    if 2 * entries > rows.saturating_mul(columns) {
        let mut dense = memory::zero_matrix::<T>(rows, columns)?;
        for (k, column) in tall::columns_mut(&mut dense).into_iter().enumerate() {
            write(k, &mut terms);
            terms.drain(..).for_each(|(i, x)| column[i as usize] += x);
        }
        return Ok(Factor::Dense(dense));
    }
    let mut sparse = Builder::new(columns, entries)?;
    for k in 0..columns {
        terms.clear();
        write(k, &mut terms);
        sparse.push_sum(&mut terms);
    }
    Ok(Factor::Sparse(sparse.finish(rows)))
}

/// The vectors of one side, formed on the supports.
struct Lifted<'a, T: Scalar> {
    of: &'a Scattered<T>,
    supports: Csr<'static, ()>,
    vectors: Vec<DMatrix<T>>,
    /// The left vectors of `A = Q (I + F)` are Q times those of `I + F`.
    q: Option<&'a Permutation<T>>,
}

impl<'a, T: Scalar> Lifted<'a, T> {
    fn new(of: &'a Scattered<T>, side: Side, wanted: impl Fn(usize) -> bool) -> Result<Self> {
        let form = |(piece, local): &(usize, PieceSpectrum<T>)| {
            if wanted(*piece) { local.vectors(side) } else { Ok(DMatrix::default()) }
        };
        let vectors = of.spectra.iter().map(form).collect::<Result<_>>()?;
        Ok(Self {
            of,
            supports: of.pieces.supports()?,
            vectors,
            q: of.q.as_ref().filter(|_| side == Side::Left),
        })
    }

    /// Visits the rows and entries of one vector.
    fn visit(&self, source: Source, mut visit: impl FnMut(u32, T)) {
        let vector = self.vectors[source.local].column(source.column);
        for &index in self.supports.list(source.piece) {
            let x = vector[self.of.pieces.place(index as usize)];
            match self.q.map(|q| (q, q.row_of[index as usize])) {
                Some((q, row)) => visit(row, x * q.phase(row as usize)),
                None => visit(index, x),
            }
        }
    }
}

impl<T: Scalar> Vectors<T> for (Arc<Scattered<T>>, Side) {
    fn form(&self) -> Result<DMatrix<T>> {
        let (all, side) = self;
        let mut dense = memory::matrix_within_limit(all.pieces.order(), all.sources.len())?;
        let lifted = Lifted::new(all, *side, |_| true)?;
        for (&source, column) in all.sources.iter().zip(tall::columns_mut(&mut dense)) {
            lifted.visit(source, |i, x| column[i as usize] = x);
        }
        Ok(dense)
    }
}
