//! The `plusrank` program: a thin layer over the library's public API.

mod arguments;
mod chart;
mod failure;
mod input;
mod nearest;
mod output;
mod plot;
mod progress;
mod spec;
mod split;
mod survey;

use std::io::Write;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::Parser;
use failure::Failure;

fn main() -> ExitCode {
    match run(Arguments::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            // There is nowhere left to report a closed standard error.
            let _ = writeln!(std::io::stderr(), "plusrank: {}", failure.message);
            ExitCode::from(failure.status)
        }
    }
}

fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Split { structure, common } => {
            start_threads(common.threads)?;
            split::run(structure, &common)
        }
        Command::Survey { common } => {
            start_threads(common.threads)?;
            survey::run(&common)
        }
        Command::Nearest { structure, rank, common } => {
            start_threads(common.threads)?;
            nearest::run(structure, rank, &common)
        }
        Command::Gallery { spec, out, max_memory, threads } => {
            start_threads(threads)?;
            output::write_gallery(&spec.build(max_memory.map(input::bytes))?, out.as_deref())
        }
    }
}

/// Makes this thread one of the pool's, so that it works instead of waiting to be woken.
fn start_threads(threads: Option<u16>) -> Result<(), Failure> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.map_or(0, usize::from))
        .use_current_thread();
    pool.build_global().map_err(|error| Failure::input(format!("can't start the threads: {error}")))
}
