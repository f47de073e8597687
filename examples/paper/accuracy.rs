//! Accuracy and convergence on random Hermitian and unitary matrices with an update of rank k.

use plusrank::gallery::Random;
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::{Report, Structure};

use crate::Result;
use crate::chart::Chart;
use crate::measure::{breakdown, history, largest, norm, papers_algorithms};
use crate::table::{Table, expected_steps};

/// The paper names no order, having found that it does not matter.
const ORDER: usize = 200;
const RANKS: [usize; 4] = [5, 10, 15, 20];
/// The update's smallest singular value σ. Its largest is 1.
const SMALLEST: [f64; 4] = [1e-2, 1e-4, 1e-6, 1e-8];
/// The k and the σ that a chart holds fixed while the other varies.
const FIXED: (usize, f64) = (10, 1e-4);

struct Trial {
    k: usize,
    smallest: f64,
    rank: usize,
    error: f64,
    report: Report,
}

pub fn run(table: &mut Table) -> Result<Vec<Chart>> {
    let mut charts = Vec::new();
    for (structure, name, error, papers_error) in [
        (Structure::Hermitian, "Hermitian", "‖H + GB* − A‖/‖A‖", 6e-17),
        (Structure::Unitary, "Unitary", "‖σ(Q) − 1‖∞", 4.0 * f64::EPSILON),
    ] {
        let cases = RANKS.into_iter().flat_map(|k| SMALLEST.map(|smallest| (k, smallest)));
        let trials: Vec<Trial> =
            cases.map(|(k, smallest)| trial(structure, k, smallest)).collect::<Result<_>>()?;
        let right = trials.iter().filter(|trial| trial.rank == trial.k).count();
        let (figure, all) = (format!("{name}: runs that find rank k"), trials.len());
        table.row(&figure, "all", format!("{right} of {all}"), ("all", right == all));
        let worst = largest(trials.iter().map(|trial| trial.error));
        table.error(&format!("{name}: largest {error}"), papers_error, worst);
        for of_rank in trials.chunks(SMALLEST.len()) {
            compare_steps(table, name, of_rank);
        }
        charts.extend(histories(name, &trials));
    }
    Ok(charts)
}

fn trial(structure: Structure, k: usize, smallest: f64) -> Result<Trial> {
    let a = match structure {
        Structure::Unitary => Random::new(0).unitary_plus::<Complex64>(ORDER, k, smallest)?,
        _ => Random::new(0).hermitian_plus(ORDER, k, smallest)?,
    };
    let found = plusrank::split(&a, structure, &papers_algorithms())?;
    let update = found.g().to_dense()? * found.b().to_dense()?.adjoint();
    let rest = &a - &update;
    let error = match structure {
        // σ² − 1 ≈ 2(σ − 1). An SVD of Q itself errs by more than the figure that is to be measured.
        Structure::Unitary => norm(&(rest.ad_mul(&rest) - DMatrix::identity(ORDER, ORDER)))? / 2.0,
        _ => norm(&((&rest + rest.adjoint()).scale(0.5) + update - &a))? / norm(&a)?,
    };
    Ok(Trial { k, smallest, rank: found.rank(), error, report: found.report().clone() })
}

/// Compares where the entries drop in trials of one rank.
fn compare_steps(table: &mut Table, name: &str, trials: &[Trial]) {
    let (k, steps) = (trials[0].k, trials.iter().map(|trial| breakdown(&trial.report)));
    let expected = expected_steps(2 * k);
    table.row(
        &format!("{name}, k = {k}: step of the drop, for each σ"),
        format!("after {}", 2 * k),
        steps.clone().map(|step| step.to_string()).collect::<Vec<_>>().join(", "),
        (
            &format!("{} to {}", expected.start(), expected.end()),
            steps.clone().all(|step| expected.contains(&step)),
        ),
    );
}

fn histories(name: &str, trials: &[Trial]) -> [Chart; 2] {
    let chart = |fixed: String, label: fn(&Trial) -> Option<String>| Chart {
        title: format!("{name}, {fixed}: off-diagonal entries"),
        x_label: "step",
        series: trials.iter().filter_map(|t| Some((label(t)?, history(&t.report)))).collect(),
        ..Chart::default()
    };
    [
        chart(format!("σ = {:e}", FIXED.1), |t| {
            (t.smallest == FIXED.1).then(|| format!("k = {}", t.k))
        }),
        chart(format!("k = {}", FIXED.0), |t| {
            (t.k == FIXED.0).then(|| format!("σ = {:e}", t.smallest))
        }),
    ]
}
