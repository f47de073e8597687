//! `plusrank gallery`.

use std::path::PathBuf;

use crate::arguments::Resources;
use crate::failure::Failure;
use crate::output;
use crate::spec::{self, Spec};

#[derive(clap::Args)]
#[command(
    about = "Write a test matrix in Matrix Market form",
    after_help = spec::help(),
    mut_arg("max_memory", |arg| arg.help("Stop before using more memory than this [default: half the machine's]"))
)]
pub struct Arguments {
    /// The matrix, as in colleague:m=100,d=100
    spec: Spec,
    /// The file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    resources: Resources,
}

pub fn run(Arguments { spec, out, resources }: Arguments) -> Result<(), Failure> {
    resources.start_threads()?;
    output::write_gallery(&spec.build(resources.bytes())?, out.as_deref())
}
