//! `plusrank eigenvalues`.

use std::path::PathBuf;

use plusrank::MatrixPolynomial;

use crate::arguments::{Common, Mass};
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::progress::timed;
use crate::spec;
use crate::spectrum::{self, Request};

#[derive(clap::Args)]
#[command(about = "Find all eigenvalues, each with an estimate of its error", after_help = spec::help(),
    mut_arg("out", |arg| arg.help(spectrum::OUT_HELP)),
    mut_arg("plot", |arg| arg.help(spectrum::PLOT_HELP)),
    mut_arg("tol", |arg| arg.help("The split may drop this fraction of ||A|| [default: 1.4e-14]"))
)]
pub struct Arguments {
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    mass: Mass,
}

pub fn run(Arguments { request, ref common, ref mass }: Arguments) -> Result<(), Failure> {
    common.resources.start_threads()?;
    request.check(
        common.source.input.iter().chain(&mass.mass).map(PathBuf::as_path),
        &common.output,
    )?;
    let matrix = input::load(&common.source, &common.resources, common.output.json)?;
    let (n, mass) = (matrix.shape().0, input::mass(mass, &common.resources, common.output.json)?);
    let (found, seconds) = timed(common.options(), common.output.json, n, |options| {
        with_matrix!(&matrix, |a| {
            if let Some(mass) = &mass {
                return request
                    .solve(&with_matrix!(mass, |b| MatrixPolynomial::pencil(a, b))?, options);
            }
            let found = plusrank::eigenvalues(a, &options.clone().eigensolver(request.solver))?;
            let vectors =
                request.vectors.then(|| plusrank::eigenvectors(a, found.values(), options));
            Ok((found, vectors.transpose()?))
        })
    })?;
    spectrum::report(found, &input::describe(&matrix), seconds, &common.output)
}
