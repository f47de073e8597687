//! Which attempt comes next: the cheapest that could still change the answer.
//!
//! This is a pure function of what is known. docs/methods.md gives it as a table.

#[cfg(test)]
mod tests;

use crate::structure::Method;

/// An attempt may overrun its own estimate by this factor, so that rivals take turns in few steps.
const OVERRUN: f64 = 1.5;
/// A window that can only steer the choice must be this many times cheaper than the alternative.
const STEERING: f64 = 8.0;

/// How good some factors are. Less is better, field by field, and then the earlier structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Merit {
    pub(crate) columns: usize,
    /// They may leave out whole entries of A that lie under the tolerance.
    pub(crate) drops_entries: bool,
    /// They come from deviations, and are not lines of A.
    pub(crate) is_computed: bool,
}

impl Merit {
    pub(crate) fn computed(columns: usize) -> Self {
        Self { columns, drops_entries: true, is_computed: true }
    }
}

/// What is known of one structure. Its bounds say nothing of the others.
#[derive(Clone, Debug, Default)]
pub(crate) struct Standing {
    pub(crate) rank_at_least: usize,
    /// A bound on the columns of the factors that would be returned, which can pass the least rank.
    pub(crate) columns_at_least: usize,
    /// The factors of its cover, once that is known.
    pub(crate) cover: Option<Merit>,
    /// Its best factors, once an attempt has finished.
    pub(crate) answer: Option<Merit>,
    /// The cost of a larger window, if that is likely to raise the bound.
    pub(crate) window: Option<f64>,
    /// Each method that could still finish, with its estimate of the cost.
    pub(crate) offers: Vec<(Method, f64)>,
}

/// What to do next. Structures are named by their places in the list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step {
    /// Raise the structure's lower bound by counting a window of lines.
    Window(usize),
    /// Run a method until it finishes, or its cost passes `budget`, or the rank passes `max_rank`.
    Attempt { place: usize, method: Method, budget: f64, max_rank: usize },
    /// This structure has won.
    Answer(usize),
    /// No method is left for this structure, which could win.
    Blocked(usize),
    /// Every structure's rank is above the limit.
    AboveLimit,
}

impl Standing {
    /// The best factors that it could turn out to have.
    fn best_possible(&self) -> Merit {
        let columns = self.columns_at_least;
        let may_cover = self.offers.iter().any(|&(method, _)| method == Method::Sparse);
        match self.cover {
            None if may_cover => Merit { columns, drops_entries: false, is_computed: false },
            cover => cover.into_iter().fold(Merit::computed(columns), Merit::min),
        }
    }

    fn cheapest(&self) -> Option<(Method, f64)> {
        self.offers.iter().copied().min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// The best factors that are in hand or in sight, and whose they are.
fn leader(standings: &[Standing], max_rank: usize) -> Option<(Merit, usize)> {
    let allowed = standings.iter().zip(0..).filter(|(known, _)| known.rank_at_least <= max_rank);
    let in_sight = |known: &Standing| known.cover.filter(|_| !known.offers.is_empty());
    allowed.filter_map(|(known, place)| Some((known.answer.or(in_sight(known))?, place))).min()
}

/// The structures that have no answer yet, and could still win.
pub(crate) fn contenders(standings: &[Standing], max_rank: usize) -> Vec<usize> {
    let leader = leader(standings, max_rank);
    let could_win = |&place: &usize| {
        let known = &standings[place];
        known.answer.is_none()
            && known.rank_at_least <= max_rank
            && leader.is_none_or(|leader| (known.best_possible(), place) <= leader)
    };
    (0..standings.len()).filter(could_win).collect()
}

/// The next step, where `max_rank` is the user's limit.
pub(crate) fn next(standings: &[Standing], max_rank: usize) -> Step {
    let (leader, open) = (leader(standings, max_rank), contenders(standings, max_rank));
    // Each choice has a price, a place, and a method unless it is a window.
    let mut choices = Vec::new();
    for &place in &open {
        let known = &standings[place];
        choices.extend(known.offers.iter().map(|&(method, cost)| (cost, place, Some(method))));
        let could_rule_out = leader.is_some_and(|leader| leader.1 != place)
            || max_rank < known.cover.map_or(usize::MAX, |cover| cover.columns);
        let could_steer = open.len() > 1 || matches!(known.cheapest(), Some((Method::Krylov, _)));
        let weight = if could_rule_out { Some(1.0) } else { could_steer.then_some(STEERING) };
        choices.extend(known.window.zip(weight).map(|(cost, weight)| (cost * weight, place, None)));
    }
    let bound = |place: usize| standings[place].rank_at_least;
    choices.sort_by(|a, b| a.0.total_cmp(&b.0).then(bound(a.1).cmp(&bound(b.1))));
    match choices[..] {
        [(_, place, None), ..] => Step::Window(place),
        [(cost, place, Some(method)), ..] => Step::Attempt {
            place,
            method,
            budget: choices.get(1).map_or(f64::INFINITY, |rival| rival.0.max(OVERRUN * cost)),
            max_rank: leader.map_or(max_rank, |leader| leader.0.columns.min(max_rank)),
        },
        [] => {
            // One that could only tie does not hold up the answer.
            let columns = leader.map_or(usize::MAX, |leader| leader.0.columns);
            let blocked =
                open.into_iter().filter(|&place| standings[place].columns_at_least < columns);
            let blocked = blocked.min_by_key(|&place| bound(place)).map(Step::Blocked);
            blocked.or(leader.map(|leader| Step::Answer(leader.1))).unwrap_or(Step::AboveLimit)
        }
    }
}
