//! `plusrank roots`.

use std::path::PathBuf;
use std::time::Instant;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use plusrank::files::Matrix;
use plusrank::num_complex::Complex64;
use plusrank::sprs::CsMatI;
use plusrank::{Basis, Error, Roots};
use serde_json::json;

use crate::arguments::{Output, Resources};
use crate::failure::Failure;
use crate::progress::Bar;
use crate::values::Values;
use crate::{input, output, stop};

/// What a coefficient takes here and in the library's copy.
const BYTES: usize = 2 * size_of::<Complex64>();

#[derive(clap::Args)]
#[command(about = "Find all roots of a polynomial, each with an estimate of its error",
    mut_arg("out", |arg| arg.help("Create this folder, and write values.mtx and errors.mtx to it")),
    mut_arg("plot", |arg| arg.help("Draw the roots in the complex plane")),
    mut_arg("max_memory", |arg| arg.help("Stop before using more memory than this [default: half the machine's]"))
)]
pub struct Arguments {
    /// The coefficients as one row or column, lowest degree first, or - for standard input
    input: PathBuf,
    /// The vector to take from a .mat or .npz file
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// The polynomials that the coefficients multiply
    #[arg(long, default_value = "monomial", value_parser = basis())]
    basis: Basis,
    /// The coefficients start at the highest degree, as in MATLAB and numpy.roots
    #[arg(long)]
    highest_first: bool,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    output: Output,
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let Arguments { input, variable, basis, highest_first, resources, output } = &arguments;
    resources.start_threads()?;
    output::check([input.as_path()], output, &Values::FILES)?;
    let mut coefficients = vector(input::read(Some(input), variable.as_deref(), resources)?)?;
    if *highest_first {
        coefficients.reverse();
    }
    let (found, seconds) = solve(&coefficients, &arguments)?;
    let values = Values { values: found.values(), errors: found.errors() };
    values.write(output, &format!("{} roots", found.values().len()))?.commit()?;
    if output.json {
        output::print(json!({
            "n": found.values().len(),
            "basis": basis.name(),
            "unconverged": found.unconverged(),
            "largest_modulus": values.radius(),
            "largest_error": values.largest_error(),
            "seconds": seconds,
        }))
    } else {
        let table = values.table();
        output::print(format!(
            "{found}.\n  basis       {basis}\n  time        {seconds:.3} s\n\n{table}"
        ))
    }
}

fn basis() -> impl TypedValueParser<Value = Basis> {
    PossibleValuesParser::new(["monomial", "chebyshev", "legendre", "hermite", "laguerre"])
        .try_map(|name| name.parse())
}

fn solve(coefficients: &[Complex64], arguments: &Arguments) -> Result<(Roots, f64), Failure> {
    let (bar, degree) = (Bar::working("iterating"), coefficients.len().saturating_sub(1));
    let (options, start) =
        (bar.counting_roots(arguments.resources.options(), degree), Instant::now());
    let outcome = plusrank::roots(coefficients, arguments.basis, &options);
    let seconds = start.elapsed().as_secs_f64();
    drop(bar);
    match outcome {
        Ok(found) => Ok((found, seconds)),
        Err(error) => {
            if let (Error::Stopped(stopped), true) = (&error, arguments.output.json) {
                output::print(stop::to_json(Some((stopped, degree)), seconds))?;
            }
            Err(error.into())
        }
    }
}

fn vector(matrix: Matrix) -> Result<Vec<Complex64>, Failure> {
    match matrix.shape() {
        (1, _) | (_, 1) => {}
        (rows, columns) => {
            let advice =
                if rows == columns { "; for a matrix, use `plusrank eigenvalues`" } else { "" };
            return Err(Failure::input(format!(
                "the coefficients must be a vector, one row or one column, not {rows} x {columns}{advice}"
            )));
        }
    }
    match matrix {
        Matrix::RealDense(a) => Ok(a.iter().map(Complex64::from).collect()),
        Matrix::ComplexDense(a) => Ok(a.data.into()),
        Matrix::RealSparse(a) => spread(&a),
        Matrix::ComplexSparse(a) => spread(&a),
    }
}

/// A short file can name a degree that no memory holds.
fn spread<T: Copy + Into<Complex64>>(a: &CsMatI<T, u32, usize>) -> Result<Vec<Complex64>, Failure> {
    let (len, mut coefficients) = (a.rows() * a.cols(), Vec::new());
    if Vec::<[u8; BYTES]>::new().try_reserve_exact(len).is_err() {
        return Err(Failure::input(format!("{len} coefficients do not fit in memory")));
    }
    coefficients.resize(len, Complex64::ZERO);
    a.iter().for_each(|(&entry, (i, j))| coefficients[(i + j) as usize] = entry.into());
    Ok(coefficients)
}
