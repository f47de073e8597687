//! `plusrank survey`, and the lines that a survey adds to the text of `split`.

use plusrank::{LinearOperator, RankBounds, Reading, Scalar, Structure, Survey};
use serde_json::{Value, json};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::output::{self, Files};
use crate::plot::Plot;
use crate::progress::timed;
use crate::spec;
use crate::words::{adjective, headline};

#[derive(clap::Args)]
#[command(about = "Find out whether noisy or badly scaled data has a structure up to a low rank", after_help = spec::help(),
    mut_arg("max_rank", |arg| arg.help("Search up to this rank [default: 256]")),
    mut_arg("method", |arg| arg.help("krylov uses products alone")),
    mut_arg("plot", |arg| arg.help("Draw the deviations of all three structures")),
    mut_arg("out", |arg| arg.hide(true)),
    mut_arg("tol", |arg| arg.hide(true)),
    mut_arg("abs_tol", |arg| arg.hide(true))
)]
pub struct Arguments {
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { ref common }: Arguments) -> Result<(), Failure> {
    let unused = [
        ("--out", common.output.out.is_some()),
        ("--tol", common.search.tol.is_some()),
        ("--abs-tol", common.search.abs_tol.is_some()),
    ];
    if let Some((flag, _)) = unused.iter().find(|flag| flag.1) {
        let message =
            format!("survey takes no {flag}: it finds the tolerance, and `split` gives factors");
        return Err(Failure { status: 2, message });
    }
    common.resources.start_threads()?;
    output::check(common.source.input.as_deref(), &common.output, &[])?;
    let matrix = input::load(&common.source, &common.resources, common.output.json)?;
    with_matrix!(&matrix, |a| answer(a, common, &input::describe(&matrix)))
}

fn answer<T: Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    common: &Common,
    description: &str,
) -> Result<(), Failure> {
    let (survey, seconds) = timed(common.options(), common.output.json, a.dim(), |options| {
        plusrank::survey(a, options)
    })?;
    let mut files = Files::default();
    if let Some(path) = &common.output.plot {
        Plot::of_survey(&survey).write(&mut files, path)?;
    }
    files.commit()?;
    if common.output.json {
        output::print(to_json(&survey, a.dim(), seconds))
    } else {
        output::print(to_text(&survey, description, seconds))
    }
}

fn to_json(survey: &Survey, n: usize, seconds: f64) -> Value {
    let verdict = |it: Reading| json!({ "structure": it.structure.name(), "rank": it.rank, "tolerance": it.tolerance, "gap": it.gap });
    let row = |row: &RankBounds| {
        let RankBounds { rank_at_least, rank_at_most, tolerance, .. } = row;
        let bounds = json!({ "rank_at_least": rank_at_least, "rank_at_most": rank_at_most, "tolerance": tolerance });
        (row.structure.name(), bounds)
    };
    json!({
        "verdict": survey.verdict.map(verdict),
        "structures": survey.structures.iter().map(row).collect::<Value>(),
        "from_entries": survey.from_entries,
        "n": n,
        "products": survey.products,
        "seconds": seconds,
    })
}

fn flags(verdict: Reading) -> String {
    format!("--structure {} --abs-tol {:e}", verdict.structure, verdict.tolerance)
}

fn table(survey: &Survey) -> impl Iterator<Item = String> {
    survey.structures.iter().map(|row| format!("  {row}"))
}

fn best(survey: &Survey) -> String {
    format!("The lowest bound from above is for {}.", adjective(survey.best().structure))
}

fn to_text(survey: &Survey, description: &str, seconds: f64) -> String {
    let mut lines = vec![headline(survey) + ".", format!("  {:15} {description}", "matrix")];
    lines.extend(table(survey));
    lines.push(format!("  {:15} {seconds:.3} s, {} products", "time", survey.products));
    lines.push(match survey.verdict {
        Some(verdict) => format!("For the factors, split with {}.", flags(verdict)),
        None => best(survey),
    });
    if !survey.from_entries {
        lines.push("Only products were used, so what is dropped is small beside ||A||.".into());
    }
    lines.join("\n")
}

/// What the survey has to add to a split at the default tolerance, which found this `rank`, or gave
/// up above it. `structure` is that of a finished split, and `named` the one that the user asked for.
pub fn advice(
    survey: &Survey,
    structure: Option<Structure>,
    rank: usize,
    named: Option<Structure>,
) -> Vec<String> {
    let row = survey.structures.iter().find(|row| Some(row.structure) == structure);
    let mut lines = Vec::new();
    if row.is_some_and(|row| rank < row.rank_at_least) {
        lines.push("That tolerance drops real entries, which are small only beside ||A||.".into());
    }
    match survey.verdict {
        None => {
            lines.push(format!("{}. {}", headline(survey), best(survey)));
            lines.extend(table(survey));
        }
        Some(verdict) if lines.is_empty() && verdict.rank >= rank => {}
        Some(verdict) => {
            let is_noise =
                verdict.rank < rank && named.is_none_or(|named| named == verdict.structure);
            let start = if is_noise { "Apart from noise, " } else { "" };
            lines.push(format!("{start}{}: use {}.", headline(survey), flags(verdict)));
        }
    }
    lines
}
