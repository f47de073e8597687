//! Which kernel suits each line of a sparse matrix.
//!
//! Finding that out reads the whole pattern, and the products that follow read little of it. So a
//! caller with many products to make keeps the layout.

use std::ops::Range;
use std::sync::OnceLock;

use sprs::SpIndex;

use super::diagonals::Stretch;
use super::{LONG, Lines, PANEL, TASK};
use crate::kernel::threads;
use crate::scalar::Scalar;

#[derive(Debug)]
pub(crate) struct Layout {
    pub(super) rectangles: Vec<Rectangle>,
    /// The lines outside the rectangles, in order.
    pub(super) panels: Vec<Panel>,
    /// Those of them with more than [`LONG`] entries.
    pub(super) long: Vec<usize>,
    /// Only a scatter needs these.
    reaches: OnceLock<Vec<Range<usize>>>,
}

/// Consecutive lines that fill the same range of indices. They go to the dense kernels.
#[derive(Debug)]
pub(super) struct Rectangle {
    pub(super) lines: Range<usize>,
    pub(super) indices: Range<usize>,
}

#[derive(Debug)]
pub(super) struct Panel {
    pub(super) lines: Range<usize>,
    pub(super) stretches: Vec<Stretch>,
}

impl<T: Scalar, I: SpIndex> Lines<'_, T, I> {
    pub(super) fn layout(&self) -> Layout {
        let crowded = panels(0..self.count()).filter(|panel| self.span(panel.clone()).len() > LONG);
        let long = threads::map(crowded.collect(), self.has_many_lines(), |panel| {
            panel.filter(|&line| self.line(line).len() > LONG).collect::<Vec<_>>()
        });
        let (rectangles, long) = self.rectangles(&long.concat());
        let starts = [0].into_iter().chain(rectangles.iter().map(|rectangle| rectangle.lines.end));
        let ends = rectangles.iter().map(|rectangle| rectangle.lines.start).chain([self.count()]);
        let outside = starts.zip(ends).flat_map(|(start, end)| panels(start..end)).collect();
        let panels = threads::map(outside, self.has_many_lines(), |lines| Panel {
            stretches: self.stretches(lines.clone()),
            lines,
        });
        Layout { rectangles, panels, long, reaches: OnceLock::new() }
    }

    /// For each panel, the least range that holds all its indices.
    pub(super) fn reaches<'a>(&self, layout: &'a Layout) -> &'a [Range<usize>] {
        layout.reaches.get_or_init(|| {
            threads::map(layout.panels.iter().collect(), self.has_many_lines(), |panel| {
                let reaches = panel.stretches.iter().filter_map(|stretch| self.reach(stretch));
                reaches.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
            })
        })
    }

    fn has_many_lines(&self) -> bool {
        threads::pieces(4 * self.count()) > 1
    }

    fn reach(&self, stretch: &Stretch) -> Option<Range<usize>> {
        let indices = &self.indices[self.span(stretch.lines.clone())];
        let ends = (*indices.first()?, *indices.last()?);
        let (least, most) = if stretch.run.is_some() {
            ends
        } else {
            crate::kernel::simd::arch().dispatch(
                #[inline(always)]
                || indices.iter().fold(ends, |(least, most), &at| (least.min(at), most.max(at))),
            )
        };
        Some(least.index()..most.index() + 1)
    }

    /// The rectangles among the long lines, which are given in order, and the other long lines.
    fn rectangles(&self, long: &[usize]) -> (Vec<Rectangle>, Vec<usize>) {
        let filled = |line: usize| {
            let indices = &self.indices[self.line(line)];
            let range = indices[0].index()..indices[indices.len() - 1].index() + 1;
            (range.len() == indices.len()).then_some(range)
        };
        let (mut rectangles, mut others) = (Vec::new(), Vec::new());
        for group in long.chunk_by(|&a, &b| a + 1 == b && filled(a) == filled(b)) {
            match filled(group[0]) {
                Some(indices) if indices.len() * group.len() >= TASK => {
                    rectangles.push(Rectangle { lines: group[0]..group[0] + group.len(), indices });
                }
                _ => others.extend(group),
            }
        }
        (rectangles, others)
    }
}

fn panels(lines: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let end = lines.end;
    lines.step_by(PANEL).map(move |first| first..end.min(first + PANEL))
}
