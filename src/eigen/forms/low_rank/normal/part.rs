//! Forms the structured part `S = A − GB*`, and measures what making it exact changes.
//!
//! A split drops what is under its tolerance. That is an error in the eigenvalues too, so it is
//! measured here on the entries and not taken from the split's report.

use nalgebra::DMatrix;
use num_complex::Complex64 as C64;

use crate::eigen::forms::low_rank::factors::Factors;
use crate::eigen::matrix::Matrix;
use crate::eigen::ordering::{Entry, Ordering};
use crate::error::Result;
use crate::kernel::eigen::add_multiple;
use crate::kernel::{dense, dense_solve, tall};
use crate::run::power_method;
use crate::structure::Structure;

/// A structured part with more than one entry in this many is held as a dense matrix.
const SPARSE: usize = 8;
/// The roundings in an entry of `A − GB*`, and in the factors that gave it.
const ROUNDINGS: f64 = 4.0 * f64::EPSILON;

pub(in crate::eigen) enum Shape {
    /// For each column, the row and the value of its one entry.
    Permutation(Vec<(usize, C64)>),
    /// Hermitian. `lower` has one entry of each mirrored pair.
    Band { lower: Vec<Entry>, ordering: Ordering },
    /// Hermitian.
    Dense(DMatrix<C64>),
}

/// S is `phase` times `shape`, up to a matrix of norm `defect`.
pub(in crate::eigen) struct StructuredPart {
    pub(in crate::eigen) shape: Shape,
    /// 1, or i for a skew-Hermitian S.
    pub(in crate::eigen) phase: C64,
    pub(in crate::eigen) defect: f64,
}

fn phase(structure: Structure) -> C64 {
    if structure == Structure::SkewHermitian { C64::I } else { C64::ONE }
}

impl StructuredPart {
    /// A band or a permutation, unless S has too many entries or is some other unitary matrix.
    pub(in crate::eigen) fn sparse(a: &Matrix, factors: &Factors) -> Option<Self> {
        let (n, phase) = (a.order(), phase(factors.structure));
        let support = |x: &[C64]| -> Vec<usize> { (0..n).filter(|&i| x[i] != C64::ZERO).collect() };
        let columns = tall::columns(&factors.columns);
        let (g, b) = columns.split_at(factors.rank());
        let supports: Vec<_> = g.iter().zip(b).map(|(g, b)| [support(g), support(b)]).collect();
        let fill = supports
            .iter()
            .fold(a.entries.nnz(), |fill, [g, b]| fill.saturating_add(g.len() * b.len()));
        if fill > (n * n / SPARSE).max((4 + 2 * g.len()) * n) {
            return None;
        }
        let is_line = supports.iter().map(|[g, b]| g.len() == 1 || b.len() == 1).collect();
        let difference = Difference { rows: subtract(a, g, b, &supports, phase), g, b, is_line };
        let mut defect = Defect { rows: vec![0.0; n], columns: vec![0.0; n] };
        let shape = if factors.structure == Structure::Unitary {
            Shape::Permutation(difference.permutation(&mut defect))
        } else {
            let lower = difference.hermitian(&mut defect);
            Shape::Band { ordering: Ordering::new(n, &lower), lower }
        };
        let defect = defect.norm();
        let is_near =
            factors.structure != Structure::Unitary || defect <= 4.0 * factors.error_bound;
        is_near.then_some(Self { shape, phase, defect })
    }

    /// The entries of a sparse S.
    pub(in crate::eigen) fn entries(self) -> Vec<Entry> {
        let mut entries = Vec::new();
        match self.shape {
            Shape::Permutation(targets) => {
                entries.extend((0..).zip(targets).map(|(j, (i, entry))| (i, j, entry)))
            }
            Shape::Band { lower, .. } => {
                let mirrors = lower
                    .iter()
                    .filter(|(i, j, _)| i != j)
                    .map(|&(i, j, entry)| (j, i, entry.conj()));
                entries.extend(mirrors.chain(lower.iter().copied()));
            }
            Shape::Dense(_) => {}
        }
        entries.iter_mut().for_each(|entry| entry.2 *= self.phase);
        entries
    }

    /// For a Hermitian or skew-Hermitian S.
    pub(in crate::eigen) fn dense(a: &Matrix, factors: &Factors, seed: u64) -> Result<Self> {
        let (n, k, phase) = (a.order(), factors.rank(), phase(factors.structure));
        let mut s = a.to_dense(|_, _, entry| entry)?;
        let (g, b) = (-factors.columns.columns(0, k), factors.columns.columns(k, k).into_owned());
        dense_solve::add_outer_product(&mut s, &g, &b)?;
        s.apply(|entry| *entry *= phase.conj());
        let defect = skew_norm(&s, seed);
        for j in 0..n {
            for i in j..n {
                s[(i, j)] = (s[(i, j)] + s[(j, i)].conj()) / 2.0;
            }
        }
        Ok(Self { shape: Shape::Dense(s), phase, defect })
    }
}

/// An estimate of `‖S − S*‖₂/2`, by power iteration.
fn skew_norm(s: &DMatrix<C64>, seed: u64) -> f64 {
    const STEPS: usize = 6;
    /// So few steps fall short of the norm, but seldom by more than this.
    const SHORTFALL: f64 = 2.0;
    let (columns, mut adjoint) = (tall::columns(s), vec![C64::ZERO; s.nrows()]);
    // S − S* is its own adjoint but for the sign.
    let norm = power_method(s.nrows(), STEPS, seed, |_, x, y| {
        dense::products(&columns, [&[x], &[x]], [&mut [y], &mut [&mut adjoint]]);
        add_multiple(y, -C64::ONE, &adjoint);
    });
    SHORTFALL * norm / 2.0
}

/// The nonzero entries of `(A − GB*)/phase`, in the order of their rows and then their columns.
fn subtract(
    a: &Matrix,
    g: &[&[C64]],
    b: &[&[C64]],
    supports: &[[Vec<usize>; 2]],
    phase: C64,
) -> Vec<Entry> {
    let (mut entries, mut row) = (Vec::with_capacity(a.entries.nnz()), Vec::new());
    for i in 0..a.order() {
        row.clear();
        row.extend(a.row(i));
        for l in (0..g.len()).filter(|&l| g[l][i] != C64::ZERO) {
            row.extend(supports[l][1].iter().map(|&j| (j, -g[l][i] * b[l][j].conj())));
        }
        row.sort_by_key(|entry| entry.0);
        let sums = row
            .chunk_by(|x, y| x.0 == y.0)
            .map(|run| (run[0].0, run.iter().map(|x| x.1).sum::<C64>()));
        entries.extend(
            sums.filter(|sum| sum.1 != C64::ZERO).map(|(j, sum)| (i, j, sum * phase.conj())),
        );
    }
    entries
}

/// The sums of the moduli of the changes, in each row and column.
struct Defect {
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Defect {
    fn norm(&self) -> f64 {
        let [rows, columns] =
            [&self.rows, &self.columns].map(|sums| sums.iter().copied().fold(0.0, f64::max));
        rows.sqrt() * columns.sqrt()
    }
}

struct Difference<'a> {
    rows: Vec<Entry>,
    g: &'a [&'a [C64]],
    b: &'a [&'a [C64]],
    /// Which terms of `GB*` lie in one row or one column.
    is_line: Vec<bool>,
}

impl Difference<'_> {
    fn get(&self, i: usize, j: usize) -> Option<C64> {
        self.rows
            .binary_search_by_key(&(i, j), |entry| (entry.0, entry.1))
            .ok()
            .map(|at| self.rows[at].2)
    }

    /// A change of this entry of S that a rounding of a line's long factor would make up for.
    fn slack(&self, i: usize, j: usize) -> f64 {
        let lines = (0..self.g.len()).filter(|&l| self.is_line[l]);
        ROUNDINGS * lines.map(|l| self.g[l][i].l1_norm() * self.b[l][j].l1_norm()).sum::<f64>()
    }

    fn charge(&self, defect: &mut Defect, i: usize, j: usize, change: C64) {
        if change != C64::ZERO {
            let excess = (change.norm() - self.slack(i, j)).max(0.0);
            defect.rows[i] += excess;
            defect.columns[j] += excess;
        }
    }

    fn hermitian(&self, defect: &mut Defect) -> Vec<Entry> {
        // Computed factors leave rounding errors wherever they reach, which would widen the band.
        let computed = (0..self.g.len()).filter(|&l| !self.is_line[l]);
        let sizes = computed.map(|l| tall::largest(&[self.g[l]]) * tall::largest(&[self.b[l]]));
        let (noise, mut lower) = (ROUNDINGS * sizes.sum::<f64>(), Vec::new());
        for &(i, j, own) in &self.rows {
            let mirror = self.get(j, i);
            if i < j && mirror.is_some() {
                continue;
            }
            let mirror = mirror.unwrap_or_default().conj();
            // The entry that suffered less cancellation is the better one.
            let kept = match self.slack(i, j).total_cmp(&self.slack(j, i)) {
                std::cmp::Ordering::Less => own,
                std::cmp::Ordering::Equal => (own + mirror) / 2.0,
                std::cmp::Ordering::Greater => mirror,
            };
            let kept = if kept.l1_norm() > noise { kept } else { C64::ZERO };
            self.charge(defect, i, j, kept - own);
            if i != j {
                self.charge(defect, j, i, kept - mirror);
            }
            lower.extend((kept != C64::ZERO).then_some((i, j, kept)));
        }
        lower
    }

    fn permutation(&self, defect: &mut Defect) -> Vec<(usize, C64)> {
        let n = defect.rows.len();
        let (mut targets, mut is_taken) = (vec![None; n], vec![false; n]);
        for &(i, j, entry) in &self.rows {
            let modulus = entry.norm();
            let is_kept = (modulus - 1.0).abs() < 0.25 && !is_taken[i] && targets[j].is_none();
            if is_kept {
                (targets[j], is_taken[i]) = (Some((i, entry / modulus)), true);
            }
            self.charge(defect, i, j, if is_kept { entry - entry / modulus } else { entry });
        }
        // An entry of 1 is lost where the factors subtract a far larger one.
        let mut free = (0..n).filter(|&i| !is_taken[i]);
        let mut restore = |j: usize| {
            let i = free.next().unwrap_or(j);
            self.charge(defect, i, j, C64::ONE);
            (i, C64::ONE)
        };
        (0..n).map(|j| targets[j].unwrap_or_else(|| restore(j))).collect()
    }
}
