//! The `plusrank` program: a thin layer over the library's public API.

mod arguments;
mod commands;
mod failure;
mod input;
mod output;
mod plot;
mod progress;
mod signals;
mod spec;
mod spectrum;
mod stop;
mod values;
mod words;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match commands::Command::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            // There is nowhere left to report a closed standard error.
            let _ = writeln!(std::io::stderr(), "plusrank: {}", failure.message);
            ExitCode::from(failure.status)
        }
    }
}
