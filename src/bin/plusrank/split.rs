//! `plusrank split`.

use std::time::Instant;

use plusrank::{
    Attempt, Ending, Error, LinearOperator, Options, Scalar, Split, StopReason, Structure, Survey,
};
use serde_json::{Value, json};

use crate::arguments::Common;
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::output::{self, Files};
use crate::plot::Plot;
use crate::progress::Bar;
use crate::survey;

pub fn run(structure: Option<Structure>, common: &Common) -> Result<(), Failure> {
    output::check(common, &["G.mtx", "B.mtx"])?;
    let start = Instant::now();
    let matrix = input::load(common)?;
    let (description, read_seconds) = (input::describe(&matrix), start.elapsed().as_secs_f64());
    with_matrix!(&matrix, |a| answer(a, structure, common, &description, read_seconds))
}

fn answer<T: Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    structure: Option<Structure>,
    common: &Common,
    description: &str,
    read_seconds: f64,
) -> Result<(), Failure> {
    if common.asks_in_words() {
        let (text, _) =
            timed(common, a.dim(), |options| in_words(a, structure, options, description))?;
        return output::print(text);
    }
    let (found, seconds) = timed(common, a.dim(), |options| split(a, structure, options))?;
    let mut files = Files::default();
    if let Some(path) = &common.plot {
        let _bar = Bar::working("plotting");
        Plot::of_split(a, &found, common.options()).write(&mut files, path)?;
    }
    if let Some(folder) = &common.out {
        let _bar = Bar::working("writing G and B");
        output::create_folder(folder)?;
        files.write_factor(&folder.join("G.mtx"), found.g())?;
        files.write_factor(&folder.join("B.mtx"), found.b())?;
    }
    files.commit()?;
    if common.json {
        output::print(to_json(&found, seconds, read_seconds))
    } else {
        output::print(to_text(&found, description, seconds, None))
    }
}

fn split<T: Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    structure: Option<Structure>,
    options: &Options,
) -> plusrank::Result<Split<T>> {
    match structure {
        Some(structure) => plusrank::split(a, structure, options),
        None => plusrank::detect(a, options),
    }
}

/// A survey, and the split unless its rank is far above what the survey found.
fn in_words<T: Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    structure: Option<Structure>,
    options: &Options,
    description: &str,
) -> plusrank::Result<String> {
    // A limit that stops the survey may still leave room for the split.
    let survey = match plusrank::survey(a, options) {
        Err(Error::Stopped(_)) => None,
        survey => Some(survey?),
    };
    let limit = |survey: &Survey| survey.verdict.map_or(0, |it| it.rank).max(Survey::DEFAULT_RANK);
    let options = survey.iter().fold(options.clone(), |options, it| options.max_rank(limit(it)));
    let start = Instant::now();
    match (split(a, structure, &options), &survey) {
        (Err(Error::Stopped(stopped)), Some(survey))
            if matches!(stopped.reason, StopReason::RankLimit(_)) =>
        {
            let rank = stopped.k_plus.max(stopped.k_minus);
            let of = structure
                .map_or("every structure".into(), |it| format!("the {} structure", adjective(it)));
            let mut lines = vec![
                format!("At the default tolerance, the rank is at least {rank} for {of}."),
                format!("  matrix      {description}"),
            ];
            lines.extend(survey::advice(survey, None, rank, structure));
            lines.push(
                "With --json or --out, split goes on to the exact rank, which can take long."
                    .into(),
            );
            Ok(lines.join("\n"))
        }
        (found, survey) => {
            let (found, seconds) = (found?, start.elapsed().as_secs_f64());
            let advice =
                |it| survey::advice(it, Some(found.structure()), found.least_rank(), structure);
            Ok(to_text(&found, description, seconds, survey.as_ref().map(advice)))
        }
    }
}

/// Does the main work under a progress bar, and returns its result and its seconds.
pub fn timed<R>(
    common: &Common,
    n: usize,
    work: impl FnOnce(&Options) -> plusrank::Result<R>,
) -> Result<(R, f64), Failure> {
    let bar = Bar::working("starting");
    let (options, start) = (bar.observing(common.options()), Instant::now());
    let outcome = work(&options);
    let seconds = start.elapsed().as_secs_f64();
    drop(bar);
    if let (Err(Error::Stopped(stopped)), true) = (&outcome, common.json) {
        output::print(stopped_json(stopped, n, seconds))?;
    }
    Ok((outcome?, seconds))
}

fn to_json<T: Scalar>(found: &Split<T>, seconds: f64, read_seconds: f64) -> Value {
    let report = found.report();
    json!({
        "structure": found.structure().name(),
        "method": report.method.name(),
        "n": found.g().shape().0,
        "rank": found.rank(),
        "k_plus": found.k_plus(),
        "k_minus": found.k_minus(),
        "tolerance": report.tolerance,
        "error_bound": report.error_bound,
        "products": report.products,
        "seconds": seconds,
        "read_seconds": read_seconds,
        "scale": report.scale,
        "gap": gap_json(report.gap),
        "small_singular_values_unresolved": report.small_singular_values_unresolved,
        "attempts": report.attempts.iter().map(attempt_json).collect::<Vec<_>>(),
    })
}

fn attempt_json(attempt: &Attempt) -> Value {
    json!({
        "structure": attempt.structure.name(),
        "method": attempt.method.name(),
        "ending": match attempt.ending {
            Ending::Finished => "finished",
            Ending::Stopped(reason) => limit_name(reason),
            Ending::Unresolved => "unresolved",
            _ => "set aside",
        },
        "rank_at_least": attempt.rank_at_least,
    })
}

fn limit_name(reason: StopReason) -> &'static str {
    match reason {
        StopReason::RankLimit(_) => "rank",
        StopReason::ProductLimit(_) => "products",
        _ => "memory",
    }
}

/// It has no `rank`, `k_plus` or `k_minus`, so that no script takes it for a finished split.
fn stopped_json(stopped: &plusrank::Stopped, n: usize, seconds: f64) -> Value {
    json!({
        "stopped": limit_name(stopped.reason),
        "n": n,
        "k_plus_at_least": stopped.k_plus,
        "k_minus_at_least": stopped.k_minus,
        "distance_2_between": stopped.distance,
        "products": stopped.products,
        "seconds": seconds,
        "gap": gap_json(stopped.gap),
    })
}

fn gap_json(gap: Option<plusrank::Gap>) -> Value {
    gap.map_or(Value::Null, |gap| json!({ "tol": gap.tolerance, "rank": gap.rank }))
}

/// The structure as it is written in a sentence.
pub fn adjective(structure: Structure) -> String {
    structure.name().replace("hermitian", "Hermitian")
}

/// What A is, as a clause.
pub fn statement(structure: Structure, rank: usize) -> String {
    match rank {
        0 => format!("A is {} (rank 0)", adjective(structure)),
        rank => format!("A is {} plus rank {rank}", adjective(structure)),
    }
}

/// A survey's `advice` replaces the report's own hint.
fn to_text<T: Scalar>(
    found: &Split<T>,
    description: &str,
    seconds: f64,
    advice: Option<Vec<String>>,
) -> String {
    let report = found.report();
    let mut lines = vec![
        statement(found.structure(), found.rank()) + ".",
        format!("  matrix      {description}"),
        format!(
            "  deviations  {} above and {} below a tolerance of {:.1e}",
            found.k_plus(),
            found.k_minus(),
            report.tolerance
        ),
        format!(
            "  error       at most {:.1e}, on a scale of {:.1e}",
            report.error_bound, report.scale
        ),
        format!(
            "  time        {seconds:.3} s by the {} method, {} products",
            report.method, report.products
        ),
    ];
    if let (Some(g), Some(b)) = (found.g().as_sparse(), found.b().as_sparse()) {
        lines.push(format!(
            "  factors     sparse, with {} entries in G and {} in B",
            g.nnz(),
            b.nnz()
        ));
    }
    let least = found.least_rank();
    if found.rank() > least {
        lines.push(format!(
            "The rank of these sparse factors is above the least at this tolerance, {least}."
        ));
    }
    if let Some(gap) = report.gap.filter(|_| advice.is_none()) {
        lines.push(format!(
            "The small deviations look like noise: --tol {:.0e} gives rank {}.",
            gap.tolerance, gap.rank
        ));
    }
    if report.small_singular_values_unresolved {
        lines.push(
            "The tolerance is 1 or more, so singular values below 1 can't be resolved.".into(),
        );
    }
    lines.extend(advice.unwrap_or_default());
    lines.join("\n")
}
