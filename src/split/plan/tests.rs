//! The plan as a table: what is known, the rank limit, and the step that follows.

use super::*;
use crate::structure::Method::{Dense, Krylov, Sparse};

const NO_LIMIT: usize = usize::MAX;

fn open(at_least: usize, offers: &[(Method, f64)]) -> Standing {
    let (rank_at_least, columns_at_least) = (at_least, at_least);
    Standing { rank_at_least, columns_at_least, offers: offers.into(), ..Standing::default() }
}

fn lines(columns: usize, drops_entries: bool) -> Merit {
    Merit { columns, drops_entries, is_computed: false }
}

fn done(merit: Merit) -> Standing {
    Standing { answer: Some(merit), ..open(merit.columns, &[]) }
}

fn attempt(place: usize, method: Method, budget: f64, max_rank: usize) -> Step {
    Step::Attempt { place, method, budget, max_rank }
}

#[test]
#[rustfmt::skip]
fn each_state_has_its_step() {
    let window = |cost, known| Standing { window: Some(cost), ..known };
    let covered = |columns, known| Standing { cover: Some(lines(columns, false)), ..known };
    let kept = |columns_at_least, known| Standing { columns_at_least, ..known };
    let (krylov, sparse) = (&[(Krylov, 100.0)][..], &[(Sparse, 100.0)][..]);
    let table = [
        ("a lone method has no budget", vec![open(0, krylov)], NO_LIMIT, attempt(0, Krylov, f64::INFINITY, NO_LIMIT)),
        ("the cheapest runs up to its rival's cost", vec![open(0, &[(Dense, 90.0), (Krylov, 10.0)])], NO_LIMIT, attempt(0, Krylov, 90.0, NO_LIMIT)),
        ("or somewhat past its own", vec![open(0, &[(Dense, 10.0), (Krylov, 11.0)])], 7, attempt(0, Dense, 15.0, 7)),
        ("equal costs go to the lower bound", vec![open(9, sparse), open(2, sparse)], NO_LIMIT, attempt(1, Sparse, 150.0, NO_LIMIT)),
        ("a lone cover needs no window", vec![window(1.0, open(0, sparse))], NO_LIMIT, attempt(0, Sparse, f64::INFINITY, NO_LIMIT)),
        ("a cheap window may save a search", vec![window(12.0, open(0, krylov))], NO_LIMIT, Step::Window(0)),
        ("a dear one is not worth it", vec![window(13.0, open(0, krylov))], NO_LIMIT, attempt(0, Krylov, 150.0, NO_LIMIT)),
        ("unless it could pass the limit", vec![window(99.0, open(0, krylov))], 5, Step::Window(0)),
        ("or rule out a rival", vec![done(lines(5, false)), window(99.0, open(0, krylov))], NO_LIMIT, Step::Window(1)),
        ("a cover rules out higher bounds", vec![open(6, &[(Sparse, 1.0)]), covered(5, open(0, sparse))], NO_LIMIT, attempt(1, Sparse, f64::INFINITY, 5)),
        ("but not once it can't be counted", vec![open(6, sparse), covered(5, open(0, &[]))], NO_LIMIT, attempt(0, Sparse, f64::INFINITY, NO_LIMIT)),
        ("a tie goes to the earlier structure", vec![done(Merit::computed(3)), open(3, krylov)], NO_LIMIT, Step::Answer(0)),
        ("so an earlier one goes on", vec![open(3, krylov), done(Merit::computed(3))], NO_LIMIT, attempt(0, Krylov, f64::INFINITY, 3)),
        ("as does one that may drop no entry", vec![done(lines(1, true)), open(1, sparse)], NO_LIMIT, attempt(1, Sparse, f64::INFINITY, 1)),
        ("which then wins", vec![done(lines(1, true)), done(lines(1, false))], NO_LIMIT, Step::Answer(1)),
        ("a structure out of methods could win", vec![done(lines(9999, false)), open(12, &[])], NO_LIMIT, Step::Blocked(1)),
        ("unless it would keep a larger cover", vec![done(lines(9999, false)), kept(12_000, open(4000, &[]))], NO_LIMIT, Step::Answer(0)),
        ("one rank above the limit says nothing of another", vec![done(lines(50, false)), open(0, sparse)], 10, attempt(1, Sparse, f64::INFINITY, 10)),
        ("all above it", vec![done(lines(50, false)), open(11, sparse)], 10, Step::AboveLimit),
    ];
    for (name, standings, max_rank, step) in table {
        assert_eq!(next(&standings, max_rank), step, "{name}");
    }
}
