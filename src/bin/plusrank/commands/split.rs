//! `plusrank split`.

use std::time::Instant;

use plusrank::nalgebra::DMatrix;
use plusrank::sprs::CsMat;
use plusrank::{
    Attempt, Ending, Error, Factor, LinearOperator, Method, Options, Scalar, Split, StopReason,
    Structure, Survey,
};
use serde_json::{Value, json};

use super::survey::{self, Plain};
use crate::arguments::{self, Common};
use crate::failure::Failure;
use crate::input::{self, with_matrix};
use crate::output::{self, Files};
use crate::plot::Plot;
use crate::progress::{Bar, timed};
use crate::spec;
use crate::stop::{gap_json, limit_name};
use crate::words::{adjective, statement};

#[derive(clap::Args)]
#[command(about = "Find G and B of least rank such that A - GB* has a structure", after_help = spec::help())]
pub struct Arguments {
    /// The structure [default: the one of least rank]
    #[arg(long, value_parser = arguments::structure())]
    structure: Option<Structure>,
    /// Also write S.mtx = A - GB* to the folder of --out, sparse if A, G and B are
    #[arg(long, requires = "out")]
    matrix: bool,
    #[command(flatten)]
    common: Common,
}

pub fn run(
    Arguments { structure, matrix: writes_matrix, ref common }: Arguments,
) -> Result<(), Failure> {
    common.resources.start_threads()?;
    let names = &["G.mtx", "B.mtx", "S.mtx"][..2 + usize::from(writes_matrix)];
    output::check(common.source.input.as_deref(), &common.output, names)?;
    let start = Instant::now();
    let matrix = input::load(&common.source, &common.resources, common.output.json)?;
    let (description, read_seconds) = (input::describe(&matrix), start.elapsed().as_secs_f64());
    with_matrix!(&matrix, |a| answer(
        a,
        structure,
        writes_matrix,
        common,
        &description,
        read_seconds
    ))
}

/// Whether the user asks only what the matrix is: for no files, and with no method, tolerance or
/// limit on the search of their own.
fn asks_in_words(Common { search, output, .. }: &Common) -> bool {
    let has_output = output.json || output.out.is_some() || output.plot.is_some();
    let has_limit = search.max_rank.or(search.max_products).is_some();
    !has_output
        && !has_limit
        && search.tol.or(search.abs_tol).is_none()
        && search.method == Method::Auto
}

fn answer<T: Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    structure: Option<Structure>,
    writes_matrix: bool,
    common: &Common,
    description: &str,
    read_seconds: f64,
) -> Result<(), Failure> {
    if asks_in_words(common) {
        let (text, _) = timed(common.options(), common.output.json, a.dim(), |options| {
            in_words(a, structure, options, description)
        })?;
        return output::print(text);
    }
    let (found, seconds) = timed(common.options(), common.output.json, a.dim(), |options| {
        split(a, structure, options)
    })?;
    let mut files = Files::default();
    if let Some(path) = &common.output.plot {
        let _bar = Bar::working("plotting");
        Plot::of_split(a, &found, common.options()).write(&mut files, path)?;
    }
    if let Some(folder) = &common.output.out {
        let _bar = Bar::working("writing");
        let part = writes_matrix
            .then(|| {
                output_matrix(found.sparse_structured_matrix(a), || found.structured_matrix(a))
            })
            .transpose()?;
        output::create_folder(folder)?;
        files.write_factor(&folder.join("G.mtx"), found.g())?;
        files.write_factor(&folder.join("B.mtx"), found.b())?;
        if let Some(part) = &part {
            files.write_factor(&folder.join("S.mtx"), part)?;
        }
    }
    files.commit()?;
    if common.output.json {
        output::print(to_json(&found, seconds, read_seconds))
    } else {
        let Plain { clause, mut details, .. } = to_text(&found, description, seconds);
        details.extend(found.report().gap.map(|gap| {
            format!(
                "The small deviations look like noise: --tol {:.0e} gives rank {}.",
                gap.tolerance, gap.rank
            )
        }));
        output::print(format!("{clause}.\n{}", details.join("\n")))
    }
}

/// The `sparse` form of a matrix, or the `dense` one if it has none.
pub fn output_matrix<T>(
    sparse: plusrank::Result<CsMat<T>>,
    dense: impl FnOnce() -> plusrank::Result<DMatrix<T>>,
) -> plusrank::Result<Factor<T>> {
    match sparse {
        Err(Error::InvalidArgument { .. }) => dense().map(Factor::Dense),
        sparse => sparse.map(Factor::Sparse),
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
    let survey = match plusrank::survey(a, options) {
        // A limit that stops the survey may still leave room for the split.
        Err(Error::Stopped(_)) => {
            let start = Instant::now();
            let plain =
                to_text(&split(a, structure, options)?, description, start.elapsed().as_secs_f64());
            return Ok(format!("{}.\n{}", plain.clause, plain.details.join("\n")));
        }
        survey => survey?,
    };
    let limit = survey.verdict.map_or(0, |it| it.rank).max(Survey::DEFAULT_RANK);
    let start = Instant::now();
    let found = match structure.is_none_or(|it| it == Structure::Unitary)
        && is_unitary_by_pattern(&survey, a, structure.is_some())
    {
        true => plusrank::split(a, Structure::Unitary, &options.clone().method(Method::Sparse)),
        false => split(a, structure, &options.clone().max_rank(limit)),
    };
    let plain = match found {
        Err(Error::Stopped(stopped)) if matches!(stopped.reason, StopReason::RankLimit(_)) => {
            let rank = stopped.k_plus.max(stopped.k_minus);
            let of = structure
                .map_or("every structure".into(), |it| format!("the {} structure", adjective(it)));
            let details = vec![
                format!("  matrix      {description}"),
                "With --json or --out, split goes on to the exact rank, which can take long."
                    .into(),
            ];
            Plain {
                structure: None,
                rank,
                clause: format!("the rank is at least {rank} for {of}"),
                details,
            }
        }
        found => to_text(&found?, description, start.elapsed().as_secs_f64()),
    };
    Ok(survey::together(plain, &survey, a.dim(), structure))
}

/// Whether the survey has counted a high rank from unitary by the pattern, as for a Fiedler matrix.
/// The sparse method then repeats that quickly. Unless it `is_named`, no structure must do better.
fn is_unitary_by_pattern<T: Scalar>(
    survey: &Survey,
    a: &dyn LinearOperator<Scalar = T>,
    is_named: bool,
) -> bool {
    let [.., unitary] = &survey.structures;
    let (least, most) = (unitary.rank_at_least, unitary.rank_at_most);
    let is_best = survey.verdict.is_none() && most <= survey.best().rank_at_most + 1;
    let is_counted =
        least > Survey::DEFAULT_RANK && 10 * least >= 9 * most && 4 * most <= 3 * a.dim();
    is_counted && (is_named || is_best) && a.storage().is_sparse()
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

fn to_text<T: Scalar>(found: &Split<T>, description: &str, seconds: f64) -> Plain {
    let report = found.report();
    let mut lines = vec![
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
    if report.small_singular_values_unresolved {
        lines.push(
            "The tolerance is 1 or more, so singular values below 1 can't be resolved.".into(),
        );
    }
    let clause = statement(found.structure(), found.rank());
    Plain { structure: Some(found.structure()), rank: least, clause, details: lines }
}
