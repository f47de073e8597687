//! Refines eigenvalues on A's own entries, by Hyman's method.
//!
//! In a [`Hessenberg`] form the rows from m on give all of x from its last m entries c, and the first
//! m rows leave `P(z) c`. So `det(A − zI)` is a constant times `det P(z)`. The rounding errors amount to
//! small relative errors in the entries, which no balancing changes.

use num_complex::Complex64 as C64;

use super::hessenberg::Hessenberg;
use crate::eigen::problem::Attempt;
use crate::error::Result;
use crate::kernel::eigen::elimination::{NullVectors, invert};
use crate::kernel::eigen::hyman::{self, LANES, Recurrence, Wide};
use crate::kernel::eigen::threads;
use crate::kernel::small;
use crate::roots::Approximation;
use crate::roots::PER_ROOT;
use crate::roots::{Evaluator, Sample};

/// A point nearer to 0 than this, beside the norm, is not told from it. Its square is still normal.
const LEAST: f64 = 1e-150;

struct Hyman {
    form: Hessenberg,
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

/// Iterates on the `values` that are guesses.
pub(super) fn refine(
    mut form: Hessenberg,
    values: &mut [Approximation],
    attempt: Attempt<'_, '_>,
) -> Result<()> {
    let (n, m) = (form.matrix.order(), form.block);
    let numbers = threads() * (2 * n + m * m) + n;
    let bytes = 4 * form.matrix.bytes() + numbers * size_of::<Wide>() + n * PER_ROOT;
    let _claim = attempt.run.budget.reserve(bytes)?;
    let unit = small::power_of_two::<f64>(attempt.problem.balance(attempt.run)?.norm);
    form.matrix.entries.map_inplace(|entry| entry / unit);
    values.iter_mut().for_each(|value| *value = value.times(unit.recip()));
    attempt.iterate(&mut Hyman::new(form), values)?;
    values.iter_mut().for_each(|value| *value = value.times(unit));
    Ok(())
}

impl Hyman {
    fn new(form: Hessenberg) -> Self {
        let (n, m, transpose) = (form.matrix.order(), form.block, form.matrix.transpose());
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
        Self { form, right, left, pivot_moduli }
    }
}

impl Evaluator for Hyman {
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
                let (newton, uncertainty) = (p.relative_step * z, distance + 2.0 * noise);
                *sample = Sample {
                    newton,
                    residual: distance / noise,
                    uncertainty,
                    backward: f64::EPSILON,
                };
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
