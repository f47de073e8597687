//! `plusrank eigenvalues`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use plusrank::{Eigensolver, Eigenvalues};
use serde_json::{Value, json};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::progress::timed;
use crate::values::Values;
use crate::{output, spec};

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
    output::check(common.source.input.as_deref(), &common.output, &Values::FILES)?;
    let matrix = input::load(&common.source, &common.resources, common.output.json)?;
    let n = matrix.shape().0;
    let (found, seconds) = timed(common.options(), common.output.json, n, |options| {
        with_matrix!(&matrix, |a| plusrank::eigenvalues(a, &options.clone().eigensolver(solver)))
    })?;
    let caption = format!("{n} eigenvalues, by the {} solver", found.solver());
    values(&found).write(&common.output, &caption)?.commit()?;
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
        "spectral_radius": values(found).radius(),
        "largest_error": values(found).largest_error(),
        "seconds": seconds,
    })
}

fn values(found: &Eigenvalues) -> Values<'_> {
    Values { values: found.values(), errors: found.errors() }
}

fn to_text(found: &Eigenvalues, description: &str, seconds: f64) -> String {
    let lines = [
        format!("{found}."),
        format!("  matrix      {description}"),
        format!("  radius      {:.6e}", values(found).radius()),
        format!("  time        {seconds:.3} s\n"),
        values(found).table(),
    ];
    lines.join("\n")
}
