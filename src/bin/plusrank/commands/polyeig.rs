//! `plusrank polyeig`.

use std::path::PathBuf;

use plusrank::MatrixPolynomial;
use plusrank::files::Matrix;

use crate::arguments::{Output, Resources};
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::progress::timed;
use crate::spectrum::{self, Request};

#[derive(clap::Args)]
#[command(about = "Find all z for which A0 + z A1 + ... + z^d Ad is singular, such as K + zC + z^2 M",
    mut_arg("out", |arg| arg.help(spectrum::OUT_HELP)),
    mut_arg("max_memory", |arg| arg.help("Stop before using more memory than this to read one file, or beside the coefficients [default: half the machine's]")),
    mut_arg("plot", |arg| arg.help(spectrum::PLOT_HELP))
)]
pub struct Arguments {
    /// The coefficients, lowest degree first, in files of any format that `split` reads
    #[arg(required = true, value_name = "A")]
    inputs: Vec<PathBuf>,
    /// The matrix to take from each file, or all coefficients from one, such as K,C,M
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    variable: Vec<String>,
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    output: Output,
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let Arguments { ref inputs, request, ref resources, ref output, .. } = arguments;
    resources.start_threads()?;
    request.check(inputs.iter().map(PathBuf::as_path), output)?;
    let matrices = input::telling_of_a_stop(read(&arguments), output.json)?;
    let (order, degree) = (matrices[0].shape().0, matrices.len() - 1);
    let (found, seconds) = timed(resources.options(), output.json, order * degree, |options| {
        let then =
            |sum, matrix| with_matrix!(matrix as &Matrix, |a| MatrixPolynomial::then(sum, a));
        request.solve(&matrices.iter().try_fold(MatrixPolynomial::default(), then)?, options)
    })?;
    spectrum::report(found, &format!("{order} x {order}, of degree {degree}"), seconds, output)
}

/// At least two square matrices of one order.
fn read(Arguments { inputs, variable, resources, .. }: &Arguments) -> Result<Vec<Matrix>, Failure> {
    let (count, mut matrices) = (inputs.len().max(variable.len()), Vec::<Matrix>::new());
    if count < 2 {
        return Err(Failure::usage(
            "give at least two coefficients: their files, or one file and --variable K,C,M",
        ));
    } else if [inputs.len(), variable.len()].iter().any(|&len| len > 1 && len != count) {
        return Err(Failure::usage(format!(
            "there are {} files, but --variable has {} names",
            inputs.len(),
            variable.len()
        )));
    }
    if (0..count).filter(|i| inputs[i % inputs.len()].as_os_str() == "-").count() > 1 {
        return Err(Failure::usage("standard input can give only one coefficient"));
    }
    for i in 0..count {
        let (path, name) = (&inputs[i % inputs.len()], variable.get(i).or(variable.first()));
        let matrix = input::read(Some(path), name.map(String::as_str), resources)?;
        let ((rows, columns), order) =
            (matrix.shape(), matrices.first().unwrap_or(&matrix).shape().0);
        if (rows, columns) != (order, order) {
            return Err(Failure::input(format!(
                "{}: A{i} is {rows} x {columns}, but the coefficients must be square and of one order, here {order}",
                path.display()
            )));
        }
        matrices.push(matrix);
    }
    Ok(matrices)
}
