//! A diagonal plus a few rows and columns, such as an arrowhead.

use num_complex::Complex64 as C64;

use super::normal::DiagonalPlusLowRank;
use super::secular;
use crate::eigen::matrix::Matrix;
use crate::eigen::problem::Attempt;
use crate::error::Result;
use crate::roots::Approximation;
use crate::roots::approximation::sort_key;

/// Beyond this rank the cover is no rival of the dense solver at any order that it could store.
const MOST_LINES: usize = 64;

/// Lines that hold every entry off the diagonal. Row i is line i, and column j is line n + j.
pub(in crate::eigen) struct Cover(Vec<usize>);

impl Cover {
    /// Takes the fullest line again and again, up to this many times.
    pub(in crate::eigen) fn find(a: &Matrix, most: usize) -> Option<Self> {
        let (n, most) = (a.order(), most.min(MOST_LINES));
        let (mut lines, mut is_taken) = (Vec::new(), vec![false; 2 * n]);
        loop {
            let mut counts = vec![0; 2 * n];
            for (i, j, _) in
                a.iter().filter(|&(i, j, _)| i != j && !is_taken[i] && !is_taken[n + j])
            {
                counts[i] += 1;
                counts[n + j] += 1;
            }
            let (left, (line, &count)) = (
                counts[..n].iter().sum::<usize>(),
                counts.iter().enumerate().max_by_key(|it| it.1)?,
            );
            if left == 0 {
                return Some(Self(lines));
            }
            (left <= count * (most - lines.len())).then_some(())?;
            lines.push(line);
            is_taken[line] = true;
        }
    }

    pub(in crate::eigen) fn rank(&self) -> usize {
        self.0.len()
    }

    /// The indices of the lines, for a matrix of order n.
    pub(in crate::eigen) fn indices(&self, n: usize) -> Vec<usize> {
        let mut indices: Vec<usize> = self.0.iter().map(|line| line % n).collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    }

    pub(in crate::eigen) fn eigenvalues(
        &self,
        attempt: Attempt<'_, '_>,
    ) -> Result<Vec<Approximation>> {
        let (a, balance) = (attempt.problem.matrix(), attempt.problem.balance(attempt.run)?);
        let (n, k) = (a.order(), self.rank());
        let _claim = attempt.run.budget.reserve(secular::bytes(n, k))?;
        let mut order: Vec<(usize, C64)> = (0..n).map(|i| (i, a.get(i, i))).collect();
        order.sort_by(|x, y| sort_key(x.1).total_cmp(&sort_key(y.1)));
        let (mut places, mut numbers) = (vec![0; n], vec![None; 2 * n]);
        order.iter().enumerate().for_each(|(place, entry)| places[entry.0] = place);
        let mut rows = vec![C64::ZERO; n * 2 * k];
        let [u, v] = [0, k].map(|first| {
            let places = &places;
            move |i: usize, l: usize| places[i] * 2 * k + first + l
        });
        for (l, &line) in self.0.iter().enumerate() {
            rows[if line < n { u(line, l) } else { v(line - n, l) }] = C64::ONE;
            numbers[line] = Some(l);
        }
        for (i, j, entry) in a.iter().filter(|entry| entry.0 != entry.1) {
            let entry = balance.entry(i, j, entry);
            match (numbers[i], numbers[n + j]) {
                (Some(l), _) => rows[v(j, l)] = entry.conj(),
                (_, Some(l)) => rows[u(i, l)] = entry,
                _ => {}
            }
        }
        let poles: Vec<C64> = order.into_iter().map(|entry| entry.1).collect();
        let is_planar = poles.iter().any(|pole| pole.im != poles[0].im);
        let problem = DiagonalPlusLowRank { poles, rank: k, rows, error: 0.0, is_planar };
        attempt.watch(|watch| secular::eigenvalues(problem, watch))
    }
}
