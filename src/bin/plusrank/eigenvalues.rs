//! `plusrank eigenvalues`.

use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::{Eigensolver, Eigenvalues, matrix_market};
use serde_json::{Value, json};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::output::{self, Files};
use crate::progress::Bar;
use crate::spectrum_plot;
use crate::split::timed;

/// The text lists this many values at each end. `--out` has them all.
const LISTED: usize = 5;

pub fn run(solver: Eigensolver, common: &Common) -> Result<(), Failure> {
    output::check(common, &["values.mtx", "errors.mtx"])?;
    let matrix = input::load(common)?;
    let n = matrix.shape().0;
    let (found, seconds) = timed(common, n, |options| {
        with_matrix!(&matrix, |a| plusrank::eigenvalues(a, &options.clone().eigensolver(solver)))
    })?;
    let (bar, mut files) = (Bar::working("writing"), Files::default());
    if let Some(path) = &common.plot {
        files.write(path, |out| out.write_all(spectrum_plot::svg(&found)?.as_bytes()))?;
    }
    if let Some(folder) = &common.out {
        let values = DMatrix::from_column_slice(n, 1, found.values());
        let errors = DMatrix::from_column_slice(n, 1, found.errors());
        output::create_folder(folder)?;
        files.write(&folder.join("values.mtx"), |out| matrix_market::write_dense(out, &values))?;
        files.write(&folder.join("errors.mtx"), |out| matrix_market::write_dense(out, &errors))?;
    }
    files.commit()?;
    drop(bar);
    if common.json {
        output::print(to_json(&found, seconds))
    } else {
        output::print(to_text(&found, &input::describe(&matrix), seconds))
    }
}

fn to_json(found: &Eigenvalues, seconds: f64) -> Value {
    json!({
        "n": found.values().len(),
        "solver": found.solver().name(),
        "structure": found.split().map(|(structure, _)| structure.name()),
        "rank": found.split().map(|(_, rank)| rank),
        "obstacle": found.obstacle().map(|obstacle| obstacle.to_string()),
        "spectral_radius": spectral_radius(found),
        "largest_error": found.errors().iter().copied().fold(0.0, f64::max),
        "seconds": seconds,
    })
}

fn spectral_radius(found: &Eigenvalues) -> f64 {
    found.values().iter().map(|value| value.norm()).fold(0.0, f64::max)
}

fn to_text(found: &Eigenvalues, description: &str, seconds: f64) -> String {
    let n = found.values().len();
    let mut lines = vec![
        format!("{found}."),
        format!("  matrix      {description}"),
        format!("  radius      {:.6e}", spectral_radius(found)),
        format!("  time        {seconds:.3} s"),
        format!("\n{:>24}{:>24}{:>10}", "real", "imaginary", "error"),
    ];
    let line = |i: usize| {
        let Complex64 { re, im } = found.values()[i];
        format!("{re:>24.15e}{im:>24.15e}{:>10.1e}", found.errors()[i])
    };
    if n <= 4 * LISTED {
        lines.extend((0..n).map(line));
    } else {
        lines.extend((0..LISTED).map(line));
        lines.push(format!("  ... {} more; --out DIR writes them all", n - 2 * LISTED));
        lines.extend((n - LISTED..n).map(line));
    }
    lines.join("\n")
}
