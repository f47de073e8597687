//! `plusrank eigs`.

use std::path::PathBuf;
use std::time::Instant;

use clap::ValueEnum;
use plusrank::files::Matrix;
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::{
    Eigenpairs, Eigenproblem, Error, Incomplete, Options, Shortfall, StopReason, Wanted,
    matrix_market,
};
use serde_json::{Value, json};

use crate::arguments::{self, Mass, Output, Resources, Source};
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::output::{self, Files};
use crate::progress::Bar;
use crate::{signals, spec, stop};

const FILES: [&str; 3] = ["values.mtx", "vectors.mtx", "residuals.mtx"];

#[derive(clap::Args)]
#[command(
    about = "Find a few eigenvalues of a large matrix, with their vectors",
    after_help = spec::help()
)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// How many eigenvalues
    #[arg(long, value_name = "K")]
    count: usize,
    /// Those nearest this number, such as 0.3, -1-0.05i or 2j
    #[arg(long, value_name = "Z", value_parser = target, allow_hyphen_values = true, conflicts_with = "which")]
    near: Option<Complex64>,
    /// Those at this end of the spectrum
    #[arg(long, value_enum, default_value_t = End::Largest)]
    which: End,
    #[command(flatten)]
    mass: Mass,
    /// The largest residual, as a fraction of ||A|| + |lambda| ||M|| [default: 1e-12]
    #[arg(long, value_name = "X", value_parser = arguments::tolerance, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// The seed of the random vectors
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Stop before more products or solves than this [default: 20000 + 200 K]
    #[arg(long, value_name = "N")]
    max_products: Option<usize>,
    #[command(flatten)]
    resources: Resources,
    /// Create this folder, and write values.mtx, vectors.mtx and residuals.mtx to it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum End {
    Largest,
    Rightmost,
    Leftmost,
    Highest,
    Lowest,
}

fn target(text: &str) -> Result<Complex64, &'static str> {
    let number = text.parse().ok().filter(|z: &Complex64| z.is_finite());
    number.ok_or("a target is a finite number such as 0.3, -1-0.05i or 2j")
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let Arguments { ref source, ref resources, count, json, .. } = arguments;
    resources.start_threads()?;
    let inputs = source.input.iter().chain(&arguments.mass.mass).map(PathBuf::as_path);
    output::check(inputs, &Output { out: arguments.out.clone(), plot: None, json }, &FILES)?;
    let a = input::load(source, resources, json)?;
    let mass = input::mass(&arguments.mass, resources, json)?;

    let options = arguments
        .tol
        .into_iter()
        .fold(resources.options().seed(arguments.seed), Options::tolerance);
    let options = arguments.max_products.into_iter().fold(options, Options::max_products);
    let (bar, start) = (Bar::working("factoring"), Instant::now());
    let outcome = signals::catching_interrupt(|is_interrupted| {
        solve(&a, mass.as_ref(), &arguments, &bar.observing_pairs(options, count, is_interrupted))
    });
    let seconds = start.elapsed().as_secs_f64();
    drop(bar);
    let (found, incomplete) = match &outcome {
        Ok(found) => (found, None),
        Err(Error::Incomplete(incomplete)) => (&incomplete.found, Some(&**incomplete)),
        Err(_) => return outcome.map(drop).map_err(Failure::from),
    };
    if let Some(folder) =
        arguments.out.as_ref().filter(|_| incomplete.is_none() || !found.values.is_empty())
    {
        let (_bar, mut files) = (Bar::working("writing"), Files::default());
        let values = DMatrix::from_column_slice(found.values.len(), 1, &found.values);
        let residuals = DMatrix::from_column_slice(found.values.len(), 1, &found.residuals);
        output::create_folder(folder)?;
        files.write(&folder.join(FILES[0]), |out| matrix_market::write_dense(out, &values))?;
        files
            .write(&folder.join(FILES[1]), |out| matrix_market::write_dense(out, &found.vectors))?;
        files.write(&folder.join(FILES[2]), |out| matrix_market::write_dense(out, &residuals))?;
        files.commit()?;
    }
    if json {
        output::print(to_json(found, incomplete, seconds))?;
    } else if incomplete.is_none() || !found.values.is_empty() {
        output::print(to_text(found, &input::describe(&a), seconds))?;
    }
    incomplete.map_or(Ok(()), |incomplete| Err(failure(incomplete, arguments.near.is_some())))
}

fn solve(
    a: &Matrix,
    mass: Option<&Matrix>,
    arguments: &Arguments,
    options: &Options,
) -> plusrank::Result<Eigenpairs> {
    let wanted = match (arguments.near, arguments.which) {
        (Some(target), _) => Wanted::Near(target),
        (None, End::Largest) => Wanted::Largest,
        (None, End::Rightmost) => Wanted::Rightmost,
        (None, End::Leftmost) => Wanted::Leftmost,
        (None, End::Highest) => Wanted::Highest,
        (None, End::Lowest) => Wanted::Lowest,
    };
    let mut problem = with_matrix!(a, |a| Eigenproblem::new(a))?;
    if let Some(mass) = mass {
        problem = with_matrix!(mass, |mass| problem.mass(mass))?;
    }
    problem.eigs(arguments.count, wanted, options)
}

fn failure(incomplete: &Incomplete, has_target: bool) -> Failure {
    let advice = match incomplete.cause {
        Shortfall::Stopped(StopReason::ProductLimit(_)) if has_target => {
            "; raise --max-products to go on"
        }
        Shortfall::Stopped(StopReason::ProductLimit(_)) => {
            "; raise --max-products, or give a target with --near"
        }
        Shortfall::Inaccurate => "; raise --tol to get them",
        _ => "",
    };
    Failure { status: 3, message: format!("{incomplete}{advice}") }
}

fn to_json(found: &Eigenpairs, incomplete: Option<&Incomplete>, seconds: f64) -> Value {
    let cause = |incomplete: &Incomplete| match incomplete.cause {
        Shortfall::Stopped(reason) => stop::limit_name(reason),
        Shortfall::Infinite => "infinite",
        _ => "inaccurate",
    };
    json!({
        "n": found.vectors.nrows(),
        "values": found.values.iter().map(|value| [value.re, value.im]).collect::<Vec<_>>(),
        "residuals": found.residuals,
        "missing": incomplete.map_or(0, |incomplete| incomplete.missing),
        "stopped": incomplete.map(cause),
        "products": found.products,
        "seconds": seconds,
    })
}

fn to_text(found: &Eigenpairs, description: &str, seconds: f64) -> String {
    let mut lines = vec![
        format!("{found}."),
        format!("  matrix      {description}"),
        format!("  time        {seconds:.3} s"),
        format!("\n{:>24}{:>24}{:>10}", "real", "imaginary", "residual"),
    ];
    let line = |(Complex64 { re, im }, residual): (&Complex64, &f64)| {
        format!("{re:>24.15e}{im:>24.15e}{residual:>10.1e}")
    };
    lines.extend(found.values.iter().zip(&found.residuals).map(line));
    lines.join("\n")
}
