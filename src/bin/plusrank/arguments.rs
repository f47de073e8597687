//! The command line.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use plusrank::{Method, Options, Structure};

use crate::spec::{self, Spec};

/// Splits a square matrix as Hermitian, skew-Hermitian or unitary plus least rank.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 done, 1 bad input, 2 bad usage, 3 stopped at a limit."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find G and B of least rank such that A - GB* has a structure
    #[command(after_help = spec::help())]
    Split {
        /// The structure [default: the one of least rank]
        #[arg(long, value_parser = structure())]
        structure: Option<Structure>,
        #[command(flatten)]
        common: Common,
    },
    /// Find out whether noisy or badly scaled data has a structure up to a low rank
    #[command(
        after_help = spec::help(),
        mut_arg("max_rank", |arg| arg.help("Search up to this rank [default: 256]")),
        mut_arg("method", |arg| arg.help("krylov uses products alone")),
        mut_arg("plot", |arg| arg.help("Draw the deviations of all three structures")),
        mut_arg("out", |arg| arg.hide(true)),
        mut_arg("tol", |arg| arg.hide(true)),
        mut_arg("abs_tol", |arg| arg.hide(true))
    )]
    Survey {
        #[command(flatten)]
        common: Common,
    },
    /// Find the nearest matrix that has a structure up to a given rank, and its distance
    #[command(after_help = spec::help())]
    Nearest {
        /// The structure
        #[arg(long, value_parser = structure())]
        structure: Structure,
        /// The most columns of G and B
        #[arg(long, value_name = "K")]
        rank: usize,
        #[command(flatten)]
        common: Common,
    },
    /// Write a test matrix in Matrix Market form
    #[command(after_help = spec::help())]
    Gallery {
        /// The matrix, as in colleague:m=100,d=100
        spec: Spec,
        /// The file to write [default: standard output]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
        /// Stop before using more memory than this [default: half the machine's]
        #[arg(long, value_name = "MIB")]
        max_memory: Option<usize>,
        /// The number of threads [default: one for each core]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
        threads: Option<u16>,
    },
}

/// What every command on a matrix takes.
#[derive(Args)]
pub struct Common {
    /// A Matrix Market, NumPy, MATLAB or Harwell-Boeing file, plain or gzip, or - for standard input
    #[arg(required_unless_present = "gallery", conflicts_with = "gallery")]
    pub input: Option<PathBuf>,
    /// The matrix to take from a .mat or .npz file [default: the only square one]
    #[arg(long, value_name = "NAME", conflicts_with = "gallery")]
    pub variable: Option<String>,
    /// A gallery matrix in place of INPUT
    #[arg(long, value_name = "SPEC")]
    pub gallery: Option<Spec>,
    /// How the deviations are found
    #[arg(long, default_value = "auto", value_parser = method())]
    pub method: Method,
    /// Deviations up to this fraction of ||A|| count as zero [default: 1e-12]
    #[arg(long, value_name = "X", value_parser = tolerance, allow_hyphen_values = true)]
    pub tol: Option<f64>,
    /// Deviations up to this number count as zero, whatever ||A|| is
    #[arg(long, value_name = "X", value_parser = absolute_tolerance, allow_hyphen_values = true, conflicts_with = "tol")]
    pub abs_tol: Option<f64>,
    /// The seed of the random vectors
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Stop once the rank is known to be above this [default: 2000 for krylov]
    #[arg(long, value_name = "K")]
    pub max_rank: Option<usize>,
    /// Stop before more vectors than this go through A and A*
    #[arg(long, value_name = "N")]
    pub max_products: Option<usize>,
    /// Stop before using more memory than this to read A, or beside A [default: half the machine's]
    #[arg(long, value_name = "MIB")]
    pub max_memory: Option<usize>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Create this folder, and write G.mtx and B.mtx to it (nearest by the dense method adds X.mtx)
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Draw the deviations against the tolerance, and the distance against the rank
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path())]
    pub plot: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

impl Common {
    /// Whether the user asks only what the matrix is: for no files, and with no method, tolerance or
    /// limit on the search of their own.
    pub fn asks_in_words(&self) -> bool {
        let has_output = self.json || self.out.is_some() || self.plot.is_some();
        let has_limit = self.max_rank.or(self.max_products).is_some();
        !has_output
            && !has_limit
            && self.tol.or(self.abs_tol).is_none()
            && self.method == Method::Auto
    }

    pub fn options(&self) -> Options {
        let mut options = Options::default().method(self.method).seed(self.seed);
        if let Some(tolerance) = self.tol {
            options = options.tolerance(tolerance);
        }
        if let Some(tolerance) = self.abs_tol {
            options = options.absolute_tolerance(tolerance);
        }
        if let Some(rank) = self.max_rank {
            options = options.max_rank(rank);
        }
        if let Some(count) = self.max_products {
            options = options.max_products(count);
        }
        if let Some(mebibytes) = self.max_memory {
            options = options.max_memory(mebibytes.saturating_mul(1 << 20));
        }
        options
    }
}

fn structure() -> impl TypedValueParser<Value = Structure> {
    PossibleValuesParser::new(["hermitian", "skew-hermitian", "unitary"])
        .try_map(|name| name.parse())
}

fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(["auto", "krylov", "dense", "sparse"]).try_map(|name| name.parse())
}

/// Insisting on the extension keeps a forgotten file name from overwriting the input.
fn svg_path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match path.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("svg") => Ok(path),
        _ => Err("a plot is an SVG file, so its name must end in .svg"),
    })
}

/// The library would refuse it too, but only after a long file has been read.
fn checked(text: &str, set: fn(Options, f64) -> Options) -> Result<f64, String> {
    let value = text.parse().map_err(|_| "a tolerance is a number")?;
    set(Options::default(), value)
        .validate::<f64>()
        .map(|()| value)
        .map_err(|error| error.to_string())
}

fn tolerance(text: &str) -> Result<f64, String> {
    checked(text, Options::tolerance)
}

fn absolute_tolerance(text: &str) -> Result<f64, String> {
    checked(text, Options::absolute_tolerance)
}
