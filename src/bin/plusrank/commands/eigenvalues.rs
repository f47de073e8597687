//! `plusrank eigenvalues`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::{Eigensolver, Eigenvalues, matrix_market};
use serde_json::{Value, json};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::output::{self, Files};
use crate::plot::spectrum;
use crate::progress::{Bar, timed};
use crate::spec;

/// The text lists this many values at each end. `--out` has them all.
const LISTED: usize = 5;

#[derive(clap::Args)]
#[command(about = "Find all eigenvalues, each with an estimate of its error", after_help = spec::help(),
    mut_arg("out", |arg| arg.help("Create this folder, and write values.mtx and errors.mtx to it")),
    mut_arg("plot", |arg| arg.help("Draw the eigenvalues in the complex plane")),
    mut_arg("tol", |arg| arg.help("The split may drop this fraction of ||A|| [default: 1.4e-14]"))
)]
pub struct Arguments {
    /// How the eigenvalues are found
    #[arg(long, default_value = "auto", value_parser = eigensolver())]
    solver: Eigensolver,
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { solver, ref common }: Arguments) -> Result<(), Failure> {
    common.resources.start_threads()?;
    output::check(common.source.input.as_deref(), &common.output, &["values.mtx", "errors.mtx"])?;
    let matrix = input::load(&common.source, &common.resources, common.output.json)?;
    let n = matrix.shape().0;
    let (found, seconds) = timed(common.options(), common.output.json, n, |options| {
        with_matrix!(&matrix, |a| plusrank::eigenvalues(a, &options.clone().eigensolver(solver)))
    })?;
    let (bar, mut files) = (Bar::working("writing"), Files::default());
    if let Some(path) = &common.output.plot {
        files.write(path, |out| out.write_all(spectrum::svg(&found)?.as_bytes()))?;
    }
    if let Some(folder) = &common.output.out {
        let values = DMatrix::from_column_slice(n, 1, found.values());
        let errors = DMatrix::from_column_slice(n, 1, found.errors());
        output::create_folder(folder)?;
        files.write(&folder.join("values.mtx"), |out| matrix_market::write_dense(out, &values))?;
        files.write(&folder.join("errors.mtx"), |out| matrix_market::write_dense(out, &errors))?;
    }
    files.commit()?;
    drop(bar);
    if common.output.json {
        output::print(to_json(&found, seconds))
    } else {
        output::print(to_text(&found, &input::describe(&matrix), seconds))
    }
}

fn eigensolver() -> impl TypedValueParser<Value = Eigensolver> {
    PossibleValuesParser::new(["auto", "structured", "dense"]).try_map(|name| name.parse())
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
