//! Refines eigenvalues on A's own entries, by Hyman's method.
//!
//! In a [`Hessenberg`] form the rows from m on give all of x from its last m entries c, and the first
//! m rows leave `P(z) c`. So `det(A − zI)` is a constant times `det P(z)`. The rounding errors amount to
//! small relative errors in the entries, which no balancing changes.

use num_complex::Complex64 as C64;

use super::hessenberg::Hessenberg;
use super::polygon;
use crate::eigen::approximation::Approximation;
use crate::eigen::matrix::Matrix;
use crate::eigen::progress::iterate;
use crate::error::Result;
use crate::kernel::eigen::elimination::{NullVectors, invert};
use crate::kernel::eigen::hyman::{self, LANES, Recurrence, Wide};
use crate::kernel::eigen::threads;
use crate::roots::{Evaluator, Sample};
use crate::run::Run;

/// A point nearer to 0 than this, beside the norm, is not told from it. Its square is still normal.
const LEAST: f64 = 1e-150;
/// Fresh guesses are better once more than one value in this many says nothing of its root.
const LOST: usize = 8;

pub(in crate::eigen) struct Polisher {
    form: Hessenberg,
    unit: f64,
    /// Sets x, and after it P by rows.
    right: Recurrence,
    /// Sets the left vector y from its first m entries.
    left: Recurrence,
    pivot_moduli: Vec<f64>,
}

/// `P(z)` at one point, scaled by rows and columns.
struct Reduced {
    /// `1/tr(P⁻¹ zP′)`.
    relative_step: C64,
    null: NullVectors,
    /// `|lᵀ zP′ c|` for the null vectors.
    overlap: f64,
    row_exponents: Vec<i64>,
    column_exponents: Vec<i64>,
}

impl Polisher {
    /// For an irreducible A with a split of this `rank`. `unit` is a power of two near its norm.
    pub(in crate::eigen) fn new(a: &Matrix, rank: usize, unit: f64) -> Option<Self> {
        let form = Hessenberg::find(a, rank.max(1), unit)?;
        let (n, m, transpose) = (a.order(), form.block, form.matrix.transpose());
        let (mut right, mut left) = (Recurrence::default(), Recurrence::default());
        for i in (m..n).rev() {
            right.push(i - m, -form.pivot(i - m).finv(), form.matrix.row(i).skip(1), Some(i));
        }
        for (i, class) in (0..m).flat_map(|i| (0..m).map(move |class| (i, class))) {
            let terms = form.matrix.row(i).filter(|entry| entry.0 % m == class);
            right.push(n + i * m + class, C64::ONE, terms, (i == class).then_some(i));
        }
        for j in 0..n - m {
            let terms = transpose.row(j).filter(|entry| entry.0 < j + m);
            left.push(j + m, -form.pivot(j).finv(), terms, Some(j));
        }
        let pivot_moduli = (0..n - m).map(|j| form.pivot(j).norm()).collect();
        Some(Self { form, unit, right, left, pivot_moduli })
    }

    /// The most bytes that polishing takes.
    pub(in crate::eigen) fn bytes(a: &Matrix, rank: usize) -> usize {
        let numbers = threads() * (2 * a.order() + rank * rank);
        5 * a.bytes() + (numbers + a.order()) * size_of::<Wide>()
    }

    /// Iterates on the `roots` that are not `is_final`. Some may not converge.
    pub(in crate::eigen) fn polish(
        &mut self,
        roots: &mut [Approximation],
        is_final: &dyn Fn(&Approximation) -> bool,
        run: &Run<'_, C64>,
    ) -> Result<()> {
        let n = roots.len();
        let lost = roots.iter().filter(|root| root.error * n as f64 > root.value.norm()).count();
        for root in roots.iter_mut() {
            *root = if is_final(root) { *root } else { Approximation::guess(root.value) }
                .times(1.0 / self.unit);
        }
        if let Some(guesses) = polygon::guesses(&self.form).filter(|_| lost > n / LOST) {
            roots
                .iter_mut()
                .zip(guesses)
                .for_each(|(root, guess)| *root = Approximation::guess(guess));
        }
        iterate(self, roots, run)?;
        roots.iter_mut().for_each(|root| *root = root.times(self.unit));
        Ok(())
    }
}

impl Evaluator for Polisher {
    fn cost(&self) -> usize {
        16 * self.form.matrix.entries.nnz()
    }

    fn sample(&self, points: &[C64], samples: &mut [Sample]) {
        let (n, m) = (self.form.matrix.order(), self.form.block);
        let [mut x, mut y, mut c] = [n + m * m, n, m].map(|len| vec![Wide::default(); len]);
        x[n - m..n].iter_mut().for_each(|x| (0..LANES).for_each(|lane| x.set(lane, C64::ONE, 0)));
        for (points, samples) in points.chunks(LANES).zip(samples.chunks_mut(LANES)) {
            let z: [C64; LANES] = std::array::from_fn(|lane| {
                points.get(lane).copied().filter(|z| z.l1_norm() >= LEAST).unwrap_or(LEAST.into())
            });
            self.right.run(&z, &mut x);
            let reduced: Vec<Reduced> =
                (0..points.len()).map(|lane| reduce(&x[n..], m, lane)).collect();
            for (lane, p) in reduced.iter().enumerate() {
                for a in 0..m {
                    y[a].set(lane, p.null.left[a], -p.row_exponents[a]);
                    c[a].set(lane, p.null.right[a], -p.column_exponents[a]);
                }
            }
            self.left.run(&z, &mut y);
            let in_rows = hyman::rounding(&self.pivot_moduli, &y[m..], &x, &c);
            for (((p, z), in_rows), sample) in reduced.iter().zip(z).zip(in_rows).zip(samples) {
                let sum = |x: &[C64]| x.iter().map(|entry| entry.norm()).sum::<f64>();
                // What relative errors in the entries do to the root, relative to it.
                let condition =
                    (in_rows + 2.0 * sum(&p.null.left) * sum(&p.null.right)) / p.overlap;
                let noise = f64::EPSILON * (condition + 4.0) * z.norm() + 2.0 * LEAST;
                let distance = p.null.residual / p.overlap * z.norm();
                let (newton, blur) = (p.relative_step * z, distance + 2.0 * noise);
                *sample =
                    Sample { newton, residual: distance / noise, blur, backward: f64::EPSILON };
            }
        }
    }
}

fn reduce(p: &[Wide], m: usize, lane: usize) -> Reduced {
    let exponent = |i: usize, j: usize| p[i * m + j].exponent[lane];
    let most = |exponent: &dyn Fn(usize) -> i64| (0..m).map(exponent).max().unwrap_or(0);
    let column_exponents: Vec<i64> = (0..m).map(|j| most(&|i| exponent(i, j))).collect();
    let row_exponents: Vec<i64> =
        (0..m).map(|i| most(&|j| exponent(i, j) - column_exponents[j])).collect();
    let scaled =
        |at: usize| p[at].over(lane, row_exponents[at / m] + column_exponents[at % m]).into();
    let (mut inverse, slope): (Vec<C64>, Vec<C64>) =
        (0..m * m).map::<(C64, C64), _>(scaled).unzip();
    invert(&mut inverse, m, &mut Vec::new());
    let trace: C64 = (0..m * m).map(|at| inverse[at] * slope[at % m * m + at / m]).sum();
    let null = NullVectors::new(&inverse, m);
    let overlap: C64 =
        (0..m * m).map(|at| null.left[at / m] * slope[at] * null.right[at % m]).sum();
    Reduced {
        relative_step: trace.finv(),
        null,
        overlap: overlap.norm(),
        row_exponents,
        column_exponents,
    }
}
