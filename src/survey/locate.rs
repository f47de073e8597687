//! Where a structure breaks: the largest lines and entries of its defect.

use super::lines::{self, WIDTH};
use super::{Location, Mismatch};
use crate::error::Result;
use crate::kernel::{memory, tall};
use crate::operator::Direction;
use crate::options::Options;
use crate::run::Run;
use crate::scalar::Scalar;
use crate::scalar::sealed::Element;
use crate::split::method::product_cost;
use crate::split::noise;
use crate::structure::Structure;

/// The most indices and entries in a [`Location`].
const MOST: usize = 100;
/// Through products each index costs some, so there are as many as this cost allows, and at least 8.
const PRODUCTS_COST: f64 = 4e8;

/// The largest lines and entries of a defect that are above rounding, each with its size.
#[derive(Default)]
pub(super) struct Breaks {
    lines: Vec<(f64, usize)>,
    entries: Vec<(f64, Mismatch)>,
    pub(super) faint: Faint,
}

/// The entries of a defect that are above rounding, and small enough to be noise.
#[derive(Clone, Copy, Default)]
pub(super) struct Faint {
    pub(super) count: usize,
    pub(super) largest: f64,
    /// The most that one of them and its mirror image differ by, relative to their lines.
    pub(super) fraction: f64,
}

impl Breaks {
    /// From the entries of A, whose lines have these `sizes`. The structure is not the unitary one.
    pub(super) fn of_entries<T: Scalar>(
        run: &Run<'_, T>,
        structure: Structure,
        sizes: &[f64],
    ) -> Result<Self> {
        let (storage, n, sign) = (run.operator.storage(), sizes.len(), structure.adjoint_sign());
        let (rounding, level) = (Options::default().relative_tolerance::<T>(), noise::level::<T>());
        let _claim = run.budget.reserve(n * size_of::<f64>())?;
        let (mut norms, mut entries) = (memory::zeroed::<f64>(n)?, Largest::new(MOST));
        let (mut faint, by_rows) = (Faint::default(), storage.by_rows());
        storage.visit(n, |i, j, x| {
            let mirror = if by_rows { storage.entry(j, i) } else { storage.entry(i, j) };
            let part = x.times(0.5) + mirror.conjugate().times(0.5 * sign);
            if part.is_zero() || (i > j && !mirror.is_zero()) {
                return;
            }
            let (size, line) = (part.magnitude(), sizes[i].min(sizes[j]));
            if size <= rounding * line {
                return;
            } else if size <= level * line {
                let (largest, fraction) =
                    (faint.largest.max(size), faint.fraction.max(2.0 * size / line));
                faint = Faint { count: faint.count + 1, largest, fraction };
            }
            [i, j][usize::from(i == j)..].iter().for_each(|&k| norms[k] = norms[k].hypot(size));
            let [value, mirror] = if i <= j { [x, mirror] } else { [mirror, x] }.map(Element::cast);
            entries.offer(size, Mismatch { row: i.min(j), column: i.max(j), value, mirror });
        });
        Ok(Self { lines: Largest::of(&norms, MOST), entries: entries.sorted(), faint })
    }

    /// From products: random vectors show which lines are large, and unit vectors measure those.
    pub(super) fn of_products<T: Scalar>(
        run: &mut Run<'_, T>,
        structure: Structure,
    ) -> Result<Self> {
        let count = ((PRODUCTS_COST / product_cost(run)) as usize).clamp(8, MOST);
        let sides: &[_] = match structure {
            Structure::Unitary => &[Direction::Forward, Direction::Adjoint],
            _ => &[Direction::Forward],
        };
        let scale = if structure == Structure::Unitary { 1.0 } else { run.norm() };
        let rounding = Options::default().relative_tolerance::<T>() * scale;
        let mut lines = Vec::new();
        for &side in sides {
            let likely = Largest::of(&sketch(run, (structure, side))?, count);
            let likely = likely.into_iter().filter(|line| line.0 > rounding / 64.0);
            let indices: Vec<_> = likely.map(|line| line.1).collect();
            let measured = lines::measure(run, (structure, side), &indices)?;
            lines.extend(measured.iter().map(|line| line.norm).zip(indices));
        }
        lines.retain(|line| line.0 > rounding);
        lines.sort_by(|a, b| a.1.cmp(&b.1).then(b.0.total_cmp(&a.0)));
        lines.dedup_by_key(|line| line.1);
        Ok(Self {
            lines: Largest { most: count, least: 0.0, items: lines }.sorted(),
            ..Self::default()
        })
    }

    /// Those that are above `floor`.
    pub(super) fn above(self, floor: f64) -> Location {
        Location {
            indices: self.lines.into_iter().filter(|it| it.0 > floor).map(|it| it.1).collect(),
            entries: self.entries.into_iter().filter(|it| it.0 > floor).map(|it| it.1).collect(),
        }
    }
}

/// The norm of each line of the defect, within a small factor.
fn sketch<T: Scalar>(run: &mut Run<'_, T>, defect: (Structure, Direction)) -> Result<Vec<f64>> {
    let ((mut blocks, _claim), n) = (run.blocks::<3>(WIDTH)?, run.rows.global);
    let [mut x, mut y, mut work] = blocks.each_mut().map(tall::columns_mut);
    run.random.fill(&mut x);
    lines::multiply(run, defect, &tall::shared(&x), &mut y, &mut work)?;
    let (mut norms, weight) = (memory::zeroed::<f64>(n)?, (n as f64).sqrt() / WIDTH as f64);
    for column in y {
        let sizes = column.iter().map(|x| x.parts()).map(|(re, im)| re.abs() + im.abs());
        norms.iter_mut().zip(sizes).for_each(|(norm, size)| *norm += weight * size);
    }
    Ok(norms)
}

/// The `most` largest of the items on offer. Among equals the first stay.
struct Largest<I> {
    most: usize,
    /// What an item must pass.
    least: f64,
    items: Vec<(f64, I)>,
}

impl Largest<usize> {
    fn of(sizes: &[f64], most: usize) -> Vec<(f64, usize)> {
        let mut largest = Self::new(most);
        sizes.iter().zip(0..).for_each(|(&size, index)| largest.offer(size, index));
        largest.sorted()
    }
}

impl<I> Largest<I> {
    fn new(most: usize) -> Self {
        Self { most, least: 0.0, items: Vec::new() }
    }

    fn offer(&mut self, size: f64, item: I) {
        if size > self.least {
            self.items.push((size, item));
        }
        if self.items.len() >= 4 * self.most {
            self.trim();
            self.least = self.items[self.most - 1].0;
        }
    }

    fn trim(&mut self) {
        self.items.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.items.truncate(self.most);
    }

    fn sorted(mut self) -> Vec<(f64, I)> {
        self.trim();
        self.items
    }
}
