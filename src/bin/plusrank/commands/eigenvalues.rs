//! `plusrank eigenvalues`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use plusrank::{Eigensolver, Eigenvalues, Obstacle, matrix_market};
use serde_json::{Value, json};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::progress::timed;
use crate::values::Values;
use crate::{output, spec};

const VECTORS: &str = "vectors.mtx";

#[derive(clap::Args)]
#[command(about = "Find all eigenvalues, each with an estimate of its error", after_help = spec::help(),
    mut_arg("out", |arg| arg.help("Create this folder, and write values.mtx, errors.mtx and with --vectors vectors.mtx to it")),
    mut_arg("plot", |arg| arg.help("Draw the eigenvalues in the complex plane")),
    mut_arg("tol", |arg| arg.help("The split may drop this fraction of ||A|| [default: 1.4e-14]"))
)]
pub struct Arguments {
    /// How the eigenvalues are found
    #[arg(long, default_value = "auto", value_parser = eigensolver())]
    solver: Eigensolver,
    /// Also write a unit eigenvector for each value, as a column of vectors.mtx
    #[arg(long, requires = "out")]
    vectors: bool,
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { solver, vectors, ref common }: Arguments) -> Result<(), Failure> {
    common.resources.start_threads()?;
    let names: Vec<&str> = Values::FILES.into_iter().chain(vectors.then_some(VECTORS)).collect();
    output::check(common.source.input.as_deref(), &common.output, &names)?;
    let matrix = input::load(&common.source, &common.resources, common.output.json)?;
    let n = matrix.shape().0;
    let ((found, vectors), seconds) = timed(common.options(), common.output.json, n, |options| {
        with_matrix!(&matrix, |a| {
            let found = plusrank::eigenvalues(a, &options.clone().eigensolver(solver))?;
            let vectors = vectors.then(|| plusrank::eigenvectors(a, found.values(), options));
            Ok((found, vectors.transpose()?))
        })
    })?;
    let caption = format!("{n} eigenvalues, by the {} solver", found.solver());
    let mut files = values(&found).write(&common.output, &caption)?;
    if let (Some(folder), Some(vectors)) = (&common.output.out, &vectors) {
        files.write(&folder.join(VECTORS), |out| {
            matrix_market::write_dense(out, vectors.vectors())
        })?;
    }
    files.commit()?;
    let residual = vectors.map(|vectors| vectors.residuals().iter().copied().fold(0.0, f64::max));
    if common.output.json {
        output::print(to_json(&found, residual, seconds))
    } else {
        output::print(to_text(&found, residual, &input::describe(&matrix), seconds))
    }
}

fn eigensolver() -> impl TypedValueParser<Value = Eigensolver> {
    PossibleValuesParser::new(["auto", "structured", "dense"]).try_map(|name| name.parse())
}

fn to_json(found: &Eigenvalues, residual: Option<f64>, seconds: f64) -> Value {
    let attempt = |(form, obstacle): (&str, Option<Obstacle>)| json!({ "form": form, "obstacle": obstacle.map(|obstacle| obstacle.to_string()) });
    json!({
        "n": found.values().len(),
        "solver": found.solver().name(),
        "structure": found.split().map(|(structure, _)| structure.name()),
        "rank": found.split().map(|(_, rank)| rank),
        "obstacle": found.obstacle().map(|obstacle| obstacle.to_string()),
        "spectral_radius": values(found).radius(),
        "largest_error": values(found).largest_error(),
        "largest_residual": residual,
        "attempts": found.attempts().map(attempt).collect::<Vec<_>>(),
        "seconds": seconds,
    })
}

fn values(found: &Eigenvalues) -> Values<'_> {
    Values { values: found.values(), errors: found.errors() }
}

fn to_text(found: &Eigenvalues, residual: Option<f64>, description: &str, seconds: f64) -> String {
    let mut lines = vec![
        format!("{found}."),
        format!("  matrix      {description}"),
        format!("  radius      {:.6e}", values(found).radius()),
    ];
    lines.extend(residual.map(|residual| format!("  vectors     residuals up to {residual:.1e}")));
    lines.extend([format!("  time        {seconds:.3} s\n"), values(found).table()]);
    lines.join("\n")
}
