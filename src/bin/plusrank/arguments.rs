//! The groups of arguments that commands share.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use plusrank::{Method, Options, Structure};

use crate::failure::Failure;
use crate::spec::Spec;

/// What a command that splits a matrix takes.
#[derive(Args)]
pub struct Common {
    #[command(flatten)]
    pub source: Source,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub output: Output,
}

/// Where the matrix comes from.
#[derive(Args)]
pub struct Source {
    /// A Matrix Market, NumPy, MATLAB, Octave or Harwell-Boeing file or a table, plain or gzip, or - for standard input
    #[arg(required_unless_present = "gallery", conflicts_with = "gallery")]
    pub input: Option<PathBuf>,
    /// The matrix to take from a .mat, .npz or Octave file [default: the only square one]
    #[arg(long, value_name = "NAME", conflicts_with = "gallery")]
    pub variable: Option<String>,
    /// A gallery matrix in place of INPUT
    #[arg(long, value_name = "SPEC")]
    pub gallery: Option<Spec>,
}

/// The second matrix of a pencil.
#[derive(Args)]
pub struct Mass {
    /// The matrix M of Ax = lambda Mx, which may be singular
    #[arg(long, value_name = "FILE")]
    pub mass: Option<PathBuf>,
    /// The matrix to take from the file of --mass
    #[arg(long, value_name = "NAME", requires = "mass")]
    pub mass_variable: Option<String>,
}

/// The method, the tolerance and the limits of a search.
#[derive(Args)]
pub struct Search {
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
}

/// What of the machine a command may use.
#[derive(Args)]
pub struct Resources {
    /// Stop before using more memory than this to read A, or beside A [default: half the machine's]
    #[arg(long, value_name = "MIB")]
    pub max_memory: Option<usize>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

/// Where the answer goes.
#[derive(Args)]
pub struct Output {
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
    pub fn options(&self) -> Options {
        let Search { method, tol, abs_tol, seed, max_rank, max_products } = self.search;
        let options = self.resources.options().method(method).seed(seed);
        let options = tol.into_iter().fold(options, Options::tolerance);
        let options = abs_tol.into_iter().fold(options, Options::absolute_tolerance);
        let options = max_rank.into_iter().fold(options, Options::max_rank);
        max_products.into_iter().fold(options, Options::max_products)
    }
}

impl Resources {
    /// The memory limit, if one was given.
    pub fn bytes(&self) -> Option<usize> {
        self.max_memory.map(|mebibytes| mebibytes.saturating_mul(1 << 20))
    }

    pub fn options(&self) -> Options {
        self.bytes().into_iter().fold(Options::default(), Options::max_memory)
    }

    /// Makes this thread one of the pool's, so that it works instead of waiting to be woken.
    pub fn start_threads(&self) -> Result<(), Failure> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.map_or(0, usize::from))
            .use_current_thread();
        pool.build_global()
            .map_err(|error| Failure::input(format!("can't start the threads: {error}")))
    }
}

pub fn structure() -> impl TypedValueParser<Value = Structure> {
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

pub fn tolerance(text: &str) -> Result<f64, String> {
    checked(text, Options::tolerance)
}

fn absolute_tolerance(text: &str) -> Result<f64, String> {
    checked(text, Options::absolute_tolerance)
}
