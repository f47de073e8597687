//! `plusrank survey`, and the lines that a survey adds to the text of `split`.

use plusrank::{Dropped, LinearOperator, Mismatch, RankBounds, Reading, Scalar, Structure, Survey};
use serde_json::{Value, json};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::output::{self, Files};
use crate::plot::Plot;
use crate::progress::timed;
use crate::spec;
use crate::words::{adjective, opening, places};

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
        output::print(to_text(&survey, a.dim(), description, seconds))
    }
}

fn to_json(survey: &Survey, n: usize, seconds: f64) -> Value {
    let verdict = |it: Reading| json!({ "structure": it.structure.name(), "rank": it.rank, "tolerance": it.tolerance, "gap": it.gap });
    let row = |row: &RankBounds| {
        let RankBounds { rank_at_least, rank_at_most, tolerance, .. } = row;
        let bounds = json!({ "rank_at_least": rank_at_least, "rank_at_most": rank_at_most, "tolerance": tolerance });
        (row.structure.name(), bounds)
    };
    let dropped = |it: Dropped| {
        let (entries, fraction) = it.entries.unzip();
        json!({ "norm_at_most": it.norm, "entries": entries, "fraction": fraction })
    };
    let entry = |it: &Mismatch| {
        let [value, mirror] = [it.value, it.mirror].map(|z| [z.re, z.im]);
        json!({ "row": it.row + 1, "column": it.column + 1, "value": value, "mirror": mirror })
    };
    json!({
        "verdict": survey.verdict.map(verdict),
        "dropped": survey.dropped.map(dropped),
        "where": {
            "structure": survey.best().structure.name(),
            "indices": survey.location.indices.iter().map(|index| index + 1).collect::<Value>(),
            "entries": survey.location.entries.iter().map(entry).collect::<Value>(),
        },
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

fn to_text(survey: &Survey, n: usize, description: &str, seconds: f64) -> String {
    let mut lines = vec![opening(survey, n) + ".", format!("  {:15} {description}", "matrix")];
    lines.extend(table(survey).chain(places(survey, 15)));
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

/// What a split at the default tolerance came to.
pub struct Plain {
    /// Its structure, if it finished.
    pub structure: Option<Structure>,
    /// Its least rank, or else a bound from below.
    pub rank: usize,
    /// Its first line, as a clause, and the others.
    pub clause: String,
    pub details: Vec<String>,
}

/// The text for a split and a survey of a matrix of order `n`. The survey comes first if it knows
/// better, unless that is about another structure than the user `named`.
pub fn together(plain: Plain, survey: &Survey, n: usize, named: Option<Structure>) -> String {
    let row = survey.structures.iter().find(|row| Some(row.structure) == plain.structure);
    let drops_real = row.is_some_and(|row| plain.rank < row.rank_at_least);
    let is_lower =
        survey.verdict.is_some_and(|it| it.rank < plain.rank || plain.structure.is_none());
    let is_asked = named.is_none_or(|named| named == survey.best().structure);
    let is_first = is_asked && (drops_real || is_lower || plain.structure.is_none());
    let mut lines = Vec::new();
    if is_first {
        lines.push(opening(survey, n) + ".");
        lines.extend(places(survey, 11));
    }
    let is_qualified = is_first || plain.structure.is_none();
    lines.push(format!(
        "{}{}.",
        if is_qualified { "At the default tolerance, " } else { "" },
        plain.clause
    ));
    lines.extend(plain.details);
    if !is_first && survey.verdict.is_some_and(|it| Some(it.structure) == plain.structure) {
        lines.extend(places(survey, 11));
    }
    if drops_real {
        lines.push("That tolerance drops real entries, which are small only beside ||A||.".into());
    }
    match survey.verdict {
        Some(verdict) if is_first => {
            lines.push(format!("For rank {}, use {}.", verdict.rank, flags(verdict)))
        }
        Some(verdict) if drops_real || is_lower => {
            lines.push(format!("{}: use {}.", opening(survey, n), flags(verdict)));
        }
        Some(_) => {}
        None => {
            lines.push(if is_first {
                best(survey)
            } else {
                format!("{}. {}", opening(survey, n), best(survey))
            });
            lines.extend(table(survey));
        }
    }
    lines.join("\n")
}
