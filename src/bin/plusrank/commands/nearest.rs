//! `plusrank nearest`.

use std::time::Instant;

use plusrank::{Error, Estimate, Factor, LinearOperator, Method, Nearest, Scalar, Structure};
use serde_json::{Value, json};

use super::split::output_matrix;
use crate::arguments::{self, Common};
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::output::{self, Files};
use crate::plot::Plot;
use crate::progress::{Bar, timed};
use crate::spec;
use crate::words::adjective;

#[derive(clap::Args)]
#[command(about = "Find the nearest matrix that has a structure up to a given rank, and its distance", after_help = spec::help())]
pub struct Arguments {
    /// The structure
    #[arg(long, value_parser = arguments::structure())]
    structure: Structure,
    /// The most columns of G and B
    #[arg(long, value_name = "K")]
    rank: usize,
    /// Write X.mtx to the folder of --out by any method, sparse if it can be
    #[arg(long, requires = "out")]
    matrix: bool,
    #[command(flatten)]
    common: Common,
}

pub fn run(
    Arguments { structure, rank, matrix: writes_matrix, ref common }: Arguments,
) -> Result<(), Failure> {
    common.resources.start_threads()?;
    let names = &["G.mtx", "B.mtx", "X.mtx"][..2 + usize::from(writes_matrix)];
    output::check(common.source.input.as_deref(), &common.output, names)?;
    let matrix = input::load(&common.source, &common.resources, common.output.json)?;
    with_matrix!(&matrix, |a| answer(
        a,
        structure,
        rank,
        writes_matrix,
        common,
        &input::describe(&matrix)
    ))
}

fn answer<T: Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    structure: Structure,
    rank: usize,
    writes_matrix: bool,
    common: &Common,
    description: &str,
) -> Result<(), Failure> {
    let (found, seconds) = timed(common.options(), common.output.json, a.dim(), |options| {
        plusrank::nearest(a, structure, rank, options)
    })?;
    let (bar, start) = (Bar::working("measuring the Frobenius distance"), Instant::now());
    // A limit met here does not undo the answer in the 2-norm.
    let frobenius = found.frobenius_distance(a);
    let frobenius_seconds = start.elapsed().as_secs_f64();
    drop(bar);
    let mut files = Files::default();
    if let Some(path) = &common.output.plot {
        Plot::of_nearest(&found, rank).write(&mut files, path)?;
    }
    if let Some(folder) = &common.output.out {
        let _bar = Bar::working("writing");
        let matrix = match found.method() {
            _ if writes_matrix => Some(output_matrix(found.sparse_matrix(a), || found.matrix(a))?),
            Method::Dense => Some(Factor::Dense(found.matrix(a)?)),
            _ => None,
        };
        output::create_folder(folder)?;
        files.write_factor(&folder.join("G.mtx"), found.g())?;
        files.write_factor(&folder.join("B.mtx"), found.b())?;
        if let Some(matrix) = matrix {
            files.write_factor(&folder.join("X.mtx"), &matrix)?;
        }
    }
    files.commit()?;
    if common.output.json {
        output::print(to_json(&found, frobenius, seconds, frobenius_seconds))
    } else {
        output::print(to_text(&found, rank, frobenius, description, seconds + frobenius_seconds))
    }
}

fn to_json<T: Scalar>(
    found: &Nearest<T>,
    frobenius: Result<Estimate, Error>,
    seconds: f64,
    frobenius_seconds: f64,
) -> Value {
    json!({
        "structure": found.structure().name(),
        "method": found.method().name(),
        "n": found.g().shape().0,
        "rank": found.rank(),
        "tolerance": found.tolerance(),
        "distance_2": found.distance(),
        "distance_frobenius": frobenius.as_ref().ok().map(|estimate| estimate.value),
        "frobenius_standard_error": frobenius.ok().and_then(|estimate| estimate.standard_error),
        "distances_2": found.distances(),
        "within_tolerance": found.is_within_tolerance(),
        "products": found.products(),
        "seconds": seconds,
        "frobenius_seconds": frobenius_seconds,
        "scale": found.scale(),
    })
}

fn to_text<T: Scalar>(
    found: &Nearest<T>,
    rank: usize,
    frobenius: Result<Estimate, Error>,
    description: &str,
    seconds: f64,
) -> String {
    let structure = adjective(found.structure());
    let frobenius = match frobenius {
        Ok(Estimate { value, standard_error: None, .. }) => format!("{value:.6e}"),
        Ok(Estimate { value, standard_error: Some(error), .. }) => {
            format!("about {value:.3e}, with a standard error of {error:.1e}")
        }
        Err(error) => format!("not found: {error}"),
    };
    [
        if found.is_within_tolerance() {
            format!(
                "A is {structure} plus rank {rank}, within a tolerance of {:.1e}.",
                found.tolerance()
            )
        } else {
            format!(
                "A is at a distance of {:.6e} from {structure} plus rank {rank}.",
                found.distance()
            )
        },
        format!("  matrix      {description}"),
        format!("  2-norm      {:.6e}, on a scale of {:.1e}", found.distance(), found.scale()),
        format!("  Frobenius   {frobenius}"),
        format!(
            "  time        {seconds:.3} s by the {} method, {} products",
            found.method(),
            found.products()
        ),
    ]
    .join("\n")
}
