//! All eigenvalues of a matrix, a pencil or a matrix polynomial: the shared arguments, and the report.

use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use plusrank::{
    Eigensolver, Eigenvalues, Eigenvectors, MatrixPolynomial, Obstacle, Options, matrix_market,
};
use serde_json::{Value, json};

use crate::arguments::Output;
use crate::failure::Failure;
use crate::output;
use crate::values::Values;

const VECTORS: &str = "vectors.mtx";
pub const OUT_HELP: &str =
    "Create this folder, and write values.mtx, errors.mtx and with --vectors vectors.mtx to it";
pub const PLOT_HELP: &str = "Draw the eigenvalues in the complex plane";

pub type Found = (Eigenvalues, Option<Eigenvectors>);

#[derive(clap::Args, Clone, Copy)]
pub struct Request {
    /// How the eigenvalues are found
    #[arg(long, default_value = "auto", value_parser = eigensolver())]
    pub solver: Eigensolver,
    /// Also write a unit eigenvector for each value, as a column of vectors.mtx
    #[arg(long, requires = "out")]
    pub vectors: bool,
}

fn eigensolver() -> impl TypedValueParser<Value = Eigensolver> {
    PossibleValuesParser::new(["auto", "structured", "dense"]).try_map(|name| name.parse())
}

impl Request {
    /// Fails before any work if the files could not be written.
    pub fn check<'a>(
        self,
        inputs: impl IntoIterator<Item = &'a Path>,
        output: &Output,
    ) -> Result<(), Failure> {
        let names: Vec<&str> =
            Values::FILES.into_iter().chain(self.vectors.then_some(VECTORS)).collect();
        output::check(inputs, output, &names)
    }

    pub fn solve(
        self,
        polynomial: &MatrixPolynomial,
        options: &Options,
    ) -> plusrank::Result<Found> {
        let options = options.clone().eigensolver(self.solver);
        match self.vectors {
            true => polynomial.eigenpairs(&options).map(|(found, vectors)| (found, Some(vectors))),
            false => polynomial.eigenvalues(&options).map(|found| (found, None)),
        }
    }
}

/// Writes the files, and prints the result for the problem of this `description`.
pub fn report(
    (found, vectors): Found,
    description: &str,
    seconds: f64,
    output: &Output,
) -> Result<(), Failure> {
    let caption = format!("{} eigenvalues, by the {} solver", found.values().len(), found.solver());
    let mut files = values(&found).write(output, &caption)?;
    if let (Some(folder), Some(vectors)) = (&output.out, &vectors) {
        files.write(&folder.join(VECTORS), |out| {
            matrix_market::write_dense(out, vectors.vectors())
        })?;
    }
    files.commit()?;
    let residual = vectors.map(|vectors| vectors.residuals().iter().copied().fold(0.0, f64::max));
    if output.json {
        output::print(to_json(&found, residual, seconds))
    } else {
        output::print(to_text(&found, residual, description, seconds))
    }
}

fn to_json(found: &Eigenvalues, residual: Option<f64>, seconds: f64) -> Value {
    let attempt = |(form, obstacle): (&str, Option<Obstacle>)| json!({ "form": form, "obstacle": obstacle.map(|obstacle| obstacle.to_string()) });
    json!({
        "n": found.values().len(),
        "infinite": found.infinite(),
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
