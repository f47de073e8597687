//! The least ranks of a pentadiagonal Fiedler matrix and of a block colleague matrix.

use std::f64::consts::SQRT_2;

use plusrank::gallery::{self, Random};
use plusrank::num_complex::Complex64;
use plusrank::sprs::CsMat;
use plusrank::{LinearOperator, Split, Structure};

use crate::Result;
use crate::chart::Chart;
use crate::measure::{breakdown, history, papers_algorithms, singular_values};
use crate::table::{Table, expected_steps};

pub fn run(table: &mut Table) -> Result<Vec<Chart>> {
    Ok(vec![fiedler(table)?, colleague(table)?])
}

fn counts(found: &Split<f64>) -> String {
    format!("{}, {}", found.k_plus(), found.k_minus())
}

/// Splits `a`, and makes sure of the result by a check that is independent of the search.
fn verified_split(a: &CsMat<f64>, structure: Structure) -> Result<Split<f64>> {
    let found = plusrank::split(a, structure, &papers_algorithms())?;
    let check = plusrank::verify(a, structure, found.g(), found.b(), &Default::default())?;
    if check.passed() { Ok(found) } else { Err(format!("a split is wrong: {check:?}").into()) }
}

/// The paper's counts are those of exact arithmetic. Coefficients of modulus in [1.1, 2] keep every
/// deviation far above rounding level, so they must give those counts. Gaussian ones do not, so
/// they must give the counts that a dense SVD does.
fn fiedler(table: &mut Table) -> Result<Chart> {
    const ORDER: usize = 512;
    let a = gallery::pentadiagonal_fiedler(&Random::new(0).coefficients(ORDER)?)?;
    let bounded = verified_split(&a, Structure::Unitary)?;
    table.equal("Fiedler, n = 512: k₊, k₋", "256, 256", counts(&bounded));
    table.equal("Fiedler: rank", 256, bounded.rank());
    table.equal("Fiedler: steps", 512, breakdown(bounded.report()));

    let a = Random::new(0).pentadiagonal_fiedler(ORDER)?;
    let gaussian = verified_split(&a, Structure::Unitary)?;
    let sigma = singular_values(&a.to_matrix()?.map(Complex64::from))?;
    let tolerance = gaussian.report().tolerance;
    let beyond = |sign: f64| sigma.iter().filter(|&sigma| sign * (sigma - 1.0) > tolerance).count();
    let dense = format!("{}, {}", beyond(1.0), beyond(-1.0));
    let criterion = (&*format!("dense SVD: {dense}"), dense == counts(&gaussian));
    table.row("Fiedler, Gaussian coefficients: k₊, k₋", "256, 256", counts(&gaussian), criterion);

    Ok(Chart {
        title: "Fiedler, n = 512: off-diagonal entries".into(),
        x_label: "step",
        series: vec![
            ("coefficients of modulus 1.1 to 2".into(), history(bounded.report())),
            ("Gaussian coefficients".into(), history(gaussian.report())),
        ],
        ..Chart::default()
    })
}

fn colleague(table: &mut Table) -> Result<Chart> {
    const M: usize = 100;
    const DEGREE: usize = 100;
    let mut c = Random::new(0).colleague::<f64>(M, DEGREE)?;
    let plain = verified_split(&c, Structure::Hermitian)?;
    table.equal(
        "Colleague, m = d = 100: nonzero deviations",
        400,
        plain.k_plus() + plain.k_minus(),
    );
    table.equal("Colleague: rank", 2 * M, plain.rank());
    let (steps, expected) = (breakdown(plain.report()), expected_steps(4 * M));
    let range = format!("{} to {}", expected.start(), expected.end());
    table.row("Colleague: steps", 414, steps, (&range, expected.contains(&steps)));

    // D = diag(I, …, I, √2 I) turns the last blocks I/2 and I into I/√2 both.
    let d = |i: usize| if i < M * (DEGREE - 1) { 1.0 } else { SQRT_2 };
    for (i, mut row) in c.outer_iterator_mut().enumerate() {
        row.iter_mut().for_each(|(j, entry)| *entry *= d(j) / d(i));
    }
    let scaled = verified_split(&c, Structure::Hermitian)?;
    table.equal("Colleague: rank of D⁻¹CD", M, scaled.rank());

    Ok(Chart {
        title: "Colleague, m = d = 100: off-diagonal entries".into(),
        x_label: "step",
        series: vec![
            ("C".into(), history(plain.report())),
            ("D⁻¹CD".into(), history(scaled.report())),
        ],
        ..Chart::default()
    })
}
