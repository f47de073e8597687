//! The comparison, printed as Markdown, and the criteria that several experiments share.

use std::fmt::Display;
use std::ops::RangeInclusive;

/// Figures made of rounding errors agree if they are within this factor. The paper's random numbers
/// and order of summation can't be repeated, so only the order of magnitude can.
const SAME_ORDER: f64 = 10.0;

/// The steps after which a Krylov process that has `count` deviations to find should break down.
///
/// It can't end sooner. The start vector's part outside their span takes one more step, and rounding
/// errors bring in more such parts: 3.2% in the paper's colleague run. This allows 5%, rounded up.
pub fn expected_steps(count: usize) -> RangeInclusive<usize> {
    count..=count + 1 + count.div_ceil(20)
}

#[derive(Default)]
pub struct Table {
    disagreements: usize,
}

impl Table {
    pub fn start(&self, heading: &str) {
        println!("\n### {heading}\n");
        line(["Figure", "Paper", "Here", "Criterion", "Agrees"]);
        line(["---"; 5]);
    }

    pub fn row(
        &mut self,
        figure: &str,
        paper: impl Display,
        here: impl Display,
        (criterion, holds): (&str, bool),
    ) {
        self.disagreements += usize::from(!holds);
        let verdict = if holds { "yes" } else { "NO" };
        line([figure, &paper.to_string(), &here.to_string(), criterion, verdict]);
    }

    pub fn equal(&mut self, figure: &str, paper: impl Display, here: impl Display) {
        self.row(figure, &paper, &here, ("equal", paper.to_string() == here.to_string()));
    }

    /// An error of ours, which may be as small as it likes.
    pub fn error(&mut self, figure: &str, paper: f64, here: f64) {
        let criterion = (&*format!("at most {SAME_ORDER} times"), here <= SAME_ORDER * paper);
        self.row(figure, format!("{paper:.1e}"), format!("{here:.1e}"), criterion);
    }

    /// An observation, which disagrees if it is too small as well.
    pub fn same_order(&mut self, figure: &str, paper: f64, here: f64) {
        let holds = (paper / SAME_ORDER..=paper * SAME_ORDER).contains(&here);
        let criterion = (&*format!("within {SAME_ORDER} times"), holds);
        self.row(figure, format!("{paper:.1e}"), format!("{here:.1e}"), criterion);
    }

    pub fn disagreements(&self) -> usize {
        self.disagreements
    }
}

fn line([figure, paper, here, criterion, verdict]: [&str; 5]) {
    println!("| {figure:52} | {paper:14} | {here:16} | {criterion:20} | {verdict:6} |");
}
