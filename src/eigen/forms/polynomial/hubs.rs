//! A few indices through which all cycles of a matrix's graph pass, and the paths between them.
//!
//! With W(z) the sum of `weight/z^length` over the paths from one hub to the next,
//! `det(z − A) = zⁿ det(I − W(z))`. A path runs out along indices that have one way in, crosses one entry,
//! and runs home along indices that have one way out. So each such crossing is one path.

use num_complex::Complex64 as C64;

use super::Variable;
use crate::eigen::matrix::{Matrix, majority};
use crate::eigen::result::Route;
use crate::eigen::wide::Wide;
use crate::structure::Structure;

/// The most that a sum of paths may cancel, since its rounding errors must count as its own.
const CANCELLING: f64 = 2.0;

pub(in crate::eigen) struct Hubs {
    pub(in crate::eigen) indices: Vec<usize>,
    /// What most of the diagonal is. The graph is that of A less this.
    shift: C64,
    /// The ways into each index and out of it.
    degrees: Vec<[u32; 2]>,
}

/// The sum of the paths of one length between two hubs.
#[derive(Clone, Copy)]
pub(super) struct Path {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) length: usize,
    pub(super) weight: C64,
}

pub(super) struct Terms {
    pub(super) paths: Vec<Path>,
    pub(super) is_exact: bool,
    pub(super) variable: Variable,
}

/// The one path from a hub to an index, or from an index to a hub.
#[derive(Clone, Copy)]
struct Leg {
    hub: usize,
    length: usize,
    weight: Wide,
}

impl Hubs {
    /// For an irreducible A, if there are at most so many.
    pub(in crate::eigen) fn find(a: &Matrix, most: usize) -> Option<Self> {
        let n = a.order();
        // Only rows and columns of hubs can be full.
        if a.entries.nnz() > 2 * n * (most + 1) {
            return None;
        }
        let shift = majority((0..n).map(|i| a.get(i, i))).unwrap_or_default();
        let mut hubs = Self { indices: Vec::new(), shift, degrees: vec![[0; 2]; n] };
        for i in 0..n {
            for (j, _) in edges(a, shift, i) {
                hubs.degrees[j][0] += 1;
                hubs.degrees[i][1] += 1;
            }
        }
        // Wherever paths have merged, the next place where they part is a hub.
        let mut is_seen = vec![false; n];
        for mut i in (0..n).filter(|&i| hubs.degrees[i][0] > 1) {
            while !std::mem::replace(&mut is_seen[i], true) {
                match hubs.degrees[i][1] {
                    1 => i = edges(a, shift, i).next()?.0,
                    _ => hubs.indices.push(i),
                }
            }
        }
        if hubs.indices.is_empty() {
            hubs.indices.push(0);
        }
        (hubs.indices.len() <= most).then_some(hubs)
    }

    /// A companion matrix is a permutation but for the rows of its hubs, or but for their columns.
    pub(super) fn route(&self, a: &Matrix) -> Route {
        let mut is_hub = vec![false; a.order()];
        self.indices.iter().for_each(|&i| is_hub[i] = true);
        let is_permutation = |by_rows: bool| {
            let mut is_taken = vec![[false; 2]; a.order()];
            a.iter().filter(|&(i, j, _)| !is_hub[if by_rows { i } else { j }]).all(
                |(i, j, entry)| {
                    let is_new = !is_taken[i][0] && !is_taken[j][1];
                    (is_taken[i][0], is_taken[j][1]) = (true, true);
                    is_new && entry.norm_sqr() == 1.0
                },
            )
        };
        match is_permutation(true) || is_permutation(false) {
            true => Route::Structured(Structure::Unitary, self.indices.len()),
            false => Route::Unsplit,
        }
    }

    /// The paths, in a variable that keeps their weights in range, unless none does or they cancel.
    pub(super) fn terms(&self, a: &Matrix) -> Option<Terms> {
        let mut paths = self.paths(a, 1.0)?;
        let (longest, mut unit) = (*paths.iter().max_by_key(|path| path.0.length)?, 1.0);
        let is_in_range = |weight: Wide| weight.exponent().abs() < 1000 || weight.is_double();
        if !paths.iter().all(|path| is_in_range(path.1)) {
            let step = (-longest.1.exponent() as f64 / longest.0.length as f64).exp2();
            (paths, unit) =
                (self.paths(a, Some(step).filter(|step| step.is_normal())?)?, step.recip());
        }
        let mut is_exact = self.shift == C64::ZERO && paths.iter().all(|path| path.1.is_double());
        paths.sort_unstable_by_key(|(path, _)| (path.length, path.from, path.to));
        let mut sums = Vec::with_capacity(paths.len());
        let key = |(path, _): &(Path, Wide)| (path.length, path.from, path.to);
        for alike in paths.chunk_by(|x, y| key(x) == key(y)) {
            let weights = alike.iter().map(|path| path.1.rounded());
            let (weight, size) =
                (weights.clone().sum::<C64>(), weights.map(|w| w.l1_norm()).sum::<f64>());
            (size.is_finite() && size <= CANCELLING * weight.l1_norm()).then_some(())?;
            is_exact &= alike.len() == 1;
            sums.push(Path { weight, ..alike[0].0 });
        }
        Some(Terms { paths: sums, is_exact, variable: Variable { shift: self.shift, unit } })
    }

    /// Each path with its weight, if every entry is multiplied by `step`.
    fn paths(&self, a: &Matrix, step: f64) -> Option<Vec<(Path, Wide)>> {
        let extended = |leg: Leg, entry: C64| Leg {
            length: leg.length + 1,
            weight: leg.weight.times(entry).times(step.into()),
            ..leg
        };
        let start = |hub: usize| Leg { hub, length: 0, weight: Wide::ONE };
        let mut homeward: Vec<Option<Leg>> = vec![None; a.order()];
        self.indices.iter().enumerate().for_each(|(hub, &i)| homeward[i] = Some(start(hub)));
        let mut pending: Vec<_> =
            self.indices.iter().enumerate().map(|(hub, &i)| (i, start(hub))).collect();
        let (mut paths, mut trail) = (Vec::new(), Vec::new());
        while let Some((i, outward)) = pending.pop() {
            for (mut j, entry) in edges(a, self.shift, i) {
                let outward = extended(outward, entry);
                if homeward[j].is_none() && self.degrees[j][0] == 1 {
                    pending.push((j, outward));
                    continue;
                }
                while homeward[j].is_none() && trail.len() < a.order() {
                    let (next, entry) = edges(a, self.shift, j).next()?;
                    trail.push((std::mem::replace(&mut j, next), entry));
                }
                let mut home = homeward[j]?;
                for (j, entry) in trail.drain(..).rev() {
                    home = extended(home, entry);
                    homeward[j] = Some(home);
                }
                let (from, to, length) = (outward.hub, home.hub, outward.length + home.length);
                let path = Path { from, to, length, weight: C64::ZERO };
                paths.push((path, outward.weight.times_wide(home.weight)));
            }
        }
        Some(paths)
    }
}

/// The entries of a row of `A − shift` that are not zero.
fn edges(a: &Matrix, shift: C64, i: usize) -> impl Iterator<Item = (usize, C64)> {
    let diagonal = Some((i, a.get(i, i) - shift)).filter(|entry| entry.1 != C64::ZERO);
    a.row(i).filter(move |entry| entry.0 != i).chain(diagonal)
}
