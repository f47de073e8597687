//! The deviations of several pieces as those of the whole matrix, and factors of least rank from them.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::builder::Builder;
use super::compress::{Local, Side};
use super::cover::Cover;
use super::csr::Csr;
use super::permutation::Permutation;
use super::pieces::Pieces;
use crate::deviations::{Deviations, Vectors};
use crate::error::Result;
use crate::kernel::{memory, tall};
use crate::lemma;
use crate::operator::Factor;
use crate::scalar::Scalar;

/// One deviation: the solved piece that has it, and its number there.
type Source = (usize, usize);

/// Deviations whose vectors each lie on the support of one piece.
#[derive(Debug)]
pub(crate) struct Scattered<T: Scalar> {
    /// Each with the number of its piece.
    locals: Vec<(usize, Local<T>)>,
    pieces: Pieces,
    q: Option<Permutation<T>>,
    /// By descending value.
    sources: Vec<Source>,
}

impl<T: Scalar> Scattered<T> {
    pub(crate) fn new(
        locals: Vec<(usize, Local<T>)>,
        pieces: Pieces,
        q: Option<Permutation<T>>,
    ) -> Self {
        let value = |&(local, k): &Source| locals[local].1.spectrum.values[k];
        let all = || {
            locals
                .iter()
                .enumerate()
                .flat_map(|(at, (_, local))| (0..local.spectrum.values.len()).map(move |k| (at, k)))
        };
        // The sorts are stable, so the pairs ±λ of a real skew matrix stay opposite each other.
        let mut sources: Vec<_> = all().filter(|source| value(source) > 0.0).collect();
        let mut negative: Vec<_> = all().filter(|source| value(source) < 0.0).collect();
        sources.sort_by(|a, b| value(b).total_cmp(&value(a)));
        negative.sort_by(|a, b| value(b).total_cmp(&value(a)).then(b.0.cmp(&a.0)));

        sources.append(&mut negative);
        Self { locals, pieces, q, sources }
    }

    fn value(&self, (local, k): Source) -> f64 {
        self.locals[local].1.spectrum.values[k]
    }

    pub(crate) fn into_deviations(self) -> Deviations<T> {
        let values = self.sources.iter().map(|&source| self.value(source)).collect();
        let shared = Arc::new(self);
        Deviations::on_demand(
            values,
            Arc::new((shared.clone(), Side::Left)),
            Arc::new((shared, Side::Right)),
        )
    }

    /// G or B: the lines of each piece that `keeps` them, then a column for each pair of the other
    /// pieces' deviations, by the lemmas.
    ///
    /// It is sparse unless that would save less than half of the entries.
    pub(crate) fn factor(&self, cover: &Cover<T>, keeps: &[bool], side: Side) -> Result<Factor<T>> {
        let kept = (0..keeps.len())
            .filter(|&piece| keeps[piece])
            .flat_map(|piece| self.pieces.lines.list(piece));
        let kept: Vec<_> = kept.map(|&line| line as usize).collect();
        let replaced = self.sources.iter().filter(|&&(local, _)| !keeps[self.locals[local].0]);
        let (positive, negative): (Vec<Source>, Vec<Source>) =
            replaced.partition(|&&source| self.value(source) > 0.0);
        let pairs = (0..positive.len().max(negative.len()))
            .map(|k| [positive.get(k).copied(), negative.iter().nth_back(k).copied()]);
        let lines = if side == Side::Left { &cover.lines.g } else { &cover.lines.b };
        let line = |k: usize| {
            lines.indptr().outer_inds_sz(k).map(|at| (lines.indices()[at] as u32, lines.data()[at]))
        };

        let support = |source: Option<Source>| {
            source.map_or(0, |(local, _)| self.pieces.sizes[self.locals[local].0].support)
        };
        let length = |[top, bottom]: [Option<Source>; 2]| {
            support(top)
                + if top.map(|top| top.0) == bottom.map(|bottom| bottom.0) {
                    0
                } else {
                    support(bottom)
                }
        };
        let entries = pairs.clone().map(length).chain(kept.iter().map(|&k| line(k).len())).sum();
        let (n, rank, lifted) = (
            cover.order(),
            kept.len() + pairs.len(),
            Lifted::new(self, side, |piece| !keeps[piece])?,
        );
        let mut pairs = pairs;
        let mut fill = |k: usize, add: &mut dyn FnMut(u32, T)| {
            if let Some(&kept) = kept.get(k) {
                return line(kept).for_each(|(i, x)| add(i, x));
            }
            let pair = pairs.next().unwrap_or_default();
            let [above, below] = pair.map(|source| source.map_or(0.0, |source| self.value(source)));
            let (up, down) = lemma::weights(cover.structure, above, below);
            for (source, weight) in
                pair.into_iter().zip([up, if side == Side::Left { down } else { -down }])
            {
                source
                    .into_iter()
                    .for_each(|source| lifted.visit(source, |i, x| add(i, x.times(weight))));
            }
        };
        if 2 * entries > n.saturating_mul(rank) {
            let mut dense = memory::zero_matrix::<T>(n, rank)?;
            for (k, column) in tall::columns_mut(&mut dense).into_iter().enumerate() {
                fill(k, &mut |i, x| column[i as usize] += x);
            }
            return Ok(Factor::Dense(dense));
        }
        let (mut sparse, mut column) = (Builder::new(rank, entries)?, Vec::new());
        for k in 0..rank {
            column.clear();
            fill(k, &mut |i, x| column.push((i, x)));
            sparse.push_sum(&mut column);
        }
        Ok(Factor::Sparse(sparse.finish(n)))
    }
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
        let form = |(piece, local): &(usize, Local<T>)| {
            if wanted(*piece) { local.vectors(side) } else { Ok(DMatrix::default()) }
        };
        let vectors = of.locals.iter().map(form).collect::<Result<_>>()?;
        Ok(Self {
            of,
            supports: of.pieces.supports()?,
            vectors,
            q: of.q.as_ref().filter(|_| side == Side::Left),
        })
    }

    /// Visits the rows and entries of one vector.
    fn visit(&self, (local, k): Source, mut visit: impl FnMut(u32, T)) {
        let vector = self.vectors[local].column(k);
        for &index in self.supports.list(self.of.locals[local].0) {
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
