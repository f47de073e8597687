//! The commands. Each has a file with its arguments and its `run`.

mod eigenvalues;
mod eigs;
mod gallery;
mod nearest;
mod polyeig;
mod roots;
mod split;
mod survey;

use clap::Parser;

use crate::failure::Failure;

/// Splits a square matrix as Hermitian, skew-Hermitian or unitary plus least rank.
#[derive(Parser)]
#[command(
    name = "plusrank",
    version,
    after_help = "Exit status: 0 done, 1 bad input, 2 bad usage, 3 stopped at a limit."
)]
pub enum Command {
    Split(split::Arguments),
    Survey(survey::Arguments),
    Nearest(nearest::Arguments),
    Eigenvalues(eigenvalues::Arguments),
    Eigs(eigs::Arguments),
    Polyeig(polyeig::Arguments),
    Roots(roots::Arguments),
    Gallery(gallery::Arguments),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Split(arguments) => split::run(arguments),
            Self::Survey(arguments) => survey::run(arguments),
            Self::Nearest(arguments) => nearest::run(arguments),
            Self::Eigenvalues(arguments) => eigenvalues::run(arguments),
            Self::Eigs(arguments) => eigs::run(arguments),
            Self::Polyeig(arguments) => polyeig::run(arguments),
            Self::Roots(arguments) => roots::run(arguments),
            Self::Gallery(arguments) => gallery::run(arguments),
        }
    }
}
