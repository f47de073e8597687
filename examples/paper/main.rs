//! Repeats the experiments of "When is a matrix unitary or Hermitian plus low rank?" by Del Corso,
//! Poloni, Robol and Vandebril, and prints the paper's figures beside this library's.
//!
//!     cargo run --release --example paper [FOLDER]
//!
//! The plots go to FOLDER, by default `target/paper`. The exit status is 1 on a disagreement.
//! docs/paper.md discusses the results.

mod accuracy;
#[path = "../../src/bin/plusrank/plot/chart.rs"]
mod chart;
mod extended;
mod linearizations;
mod measure;
mod qr_algorithm;
mod structure_loss;
mod table;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use table::Table;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

fn main() -> ExitCode {
    let default = || Path::new(env!("CARGO_MANIFEST_DIR")).join("target/paper");
    match run(&std::env::args_os().nth(1).map_or_else(default, PathBuf::from)) {
        Ok(0) => return ExitCode::SUCCESS,
        Ok(count) => eprintln!("paper: {count} figures disagree"),
        Err(error) => eprintln!("paper: {error}"),
    }
    ExitCode::FAILURE
}

/// Returns the number of disagreements.
fn run(folder: &Path) -> Result<usize> {
    let unwritable = |error| format!("can't write to {}: {error}", folder.display());
    std::fs::create_dir_all(folder).map_err(unwritable)?;
    let experiments: [(_, _, fn(&mut Table) -> _); 3] = [
        ("histories", "Random matrices with an update of rank k", accuracy::run),
        ("linearizations", "Linearizations", linearizations::run),
        ("schur", "Computed Schur forms of companion matrices", structure_loss::run),
    ];
    let mut table = Table::default();
    for (name, heading, experiment) in experiments {
        table.start(heading);
        let plot = chart::svg(heading, &experiment(&mut table)?)?;
        std::fs::write(folder.join(name).with_extension("svg"), plot).map_err(unwritable)?;
    }
    println!("\nThe plots are in {}.", folder.display());
    Ok(table.disagreements())
}
