//! `--plot`: the deviations against the tolerance, and the distance against the rank.

mod chart;
pub mod spectrum;

use std::path::Path;

use plusrank::{
    Deviations, LinearOperator, Method, Nearest, Options, Scalar, Split, Structure, Survey,
};

use crate::failure::Failure;
use crate::output::{self, Files};
use crate::words::adjective;
use chart::Chart;

/// Deviations that were only counted are computed for the plot while `n (k₊ + k₋)²` is within this.
/// That is a few seconds of the Krylov method.
const AFFORDABLE: f64 = 1e10;

/// Charts under a heading.
pub struct Plot {
    heading: String,
    charts: Vec<Chart>,
}

impl Plot {
    /// The plot of a split of `a` that was found with these options.
    pub fn of_split<T: Scalar>(
        a: &dyn LinearOperator<Scalar = T>,
        found: &Split<T>,
        options: Options,
    ) -> Self {
        let (structure, report, rank) = (found.structure(), found.report(), found.rank());
        let counts = [found.k_plus(), found.k_minus()];
        let names =
            [format!("positive, k+ = {}", counts[0]), format!("negative, k− = {}", counts[1])];
        let sides = found.deviations().map(Sides::of).or_else(|| recomputed(a, found, options));
        let mut charts = [
            deviations_chart(structure, sides.as_ref().unwrap_or(&Sides::default()), names),
            distances_chart(sides.as_ref().map(Sides::distances).unwrap_or_default()),
        ];
        charts[1]
            .series
            .push(("error bound of the split".into(), vec![(rank, report.error_bound)]));
        charts
            .iter_mut()
            .for_each(|chart| chart.level = Some(level(report.tolerance, report.scale)));
        let reaches_shade = sides
            .as_ref()
            .is_some_and(|sides| sides.distances().iter().any(|&x| x <= report.tolerance));
        if reaches_shade && report.method != Method::Dense {
            charts[1].series[0].0 = "2-norm (shaded: lower bound)".into();
        }
        if sides.is_none() {
            charts[0].note = vec![
                format!("The {} method counted the deviations.", report.method),
                "Computing their values would cost too much.".into(),
            ];
            charts[1].note = vec!["Only the split's own error bound is known.".into()];
        } else if counts == [0, 0] {
            charts[0].title += ": none beyond the tolerance";
        }
        Self {
            heading: format!("A is {} plus rank {rank}", adjective(structure)),
            charts: charts.into(),
        }
    }

    /// The plot of the nearest matrix of at most this `rank`.
    pub fn of_nearest<T: Scalar>(found: &Nearest<T>, rank: usize) -> Self {
        let (structure, distance) = (found.structure(), found.distance());
        let names = ["positive, kept", "negative, kept"].map(String::from);
        let mut charts = [
            deviations_chart(structure, &Sides::of(found.deviations()), names),
            distances_chart(found.distances().to_vec()),
        ];
        let next = (found.rank() + 1, found.distances()[found.rank()]);
        charts[0].series.push(("largest not kept".into(), vec![next]));
        charts[0].level = Some(level(found.tolerance(), found.scale()));
        // A tolerance far below the distances would flatten them.
        charts[1].level = charts[0].level.clone().filter(|level| distance <= 1e3 * level.1);
        let structure = adjective(structure);
        let heading = if found.is_within_tolerance() {
            format!("A is {structure} plus rank {rank}, within the tolerance")
        } else {
            format!("A is {distance:.2e} from {structure} plus rank {rank}")
        };
        Self { heading, charts: charts.into() }
    }

    /// The deviations of all three structures, with the verdict's gap.
    pub fn of_survey(survey: &Survey) -> Self {
        let series = survey.structures.iter().map(|row| {
            let points = (1..).zip(row.distances_at_least.iter().copied());
            (adjective(row.structure), points.collect())
        });
        let mut chart = Chart {
            title: "Deviations, at least".into(),
            x_label: "number, from the largest of either sign",
            series: series.collect(),
            ..Chart::default()
        };
        if let Some(verdict) = survey.verdict {
            let (below, above) = verdict.gap;
            let name = format!(
                "--abs-tol {:e}, in a gap from {below:.0e} to {above:.0e}",
                verdict.tolerance
            );
            chart.level = Some((name, verdict.tolerance));
            chart.gap = Some((verdict.rank, below, above));
        }
        Self { heading: crate::words::headline(survey), charts: vec![chart] }
    }

    pub fn write(&self, files: &mut Files, path: &Path) -> Result<(), Failure> {
        path.parent().map(output::create_folder).transpose()?;
        files.write(path, |out| out.write_all(chart::svg(&self.heading, &self.charts)?.as_bytes()))
    }
}

/// The deviations of a split that only counted them, if the Krylov method can find them soon.
fn recomputed<T: Scalar>(
    a: &dyn LinearOperator<Scalar = T>,
    found: &Split<T>,
    options: Options,
) -> Option<Sides> {
    let count = (found.k_plus() + found.k_minus()) as f64;
    if a.dim() as f64 * count * count > AFFORDABLE {
        return None;
    }
    let again = plusrank::split(a, found.structure(), &options.method(Method::Krylov));
    again.ok()?.deviations().map(Sides::of)
}

/// The moduli of the positive and of the negative deviations, each from the largest down.
#[derive(Default)]
struct Sides([Vec<f64>; 2]);

impl Sides {
    /// Those beyond the tolerance, and enough of the rest to show what comes next.
    fn of<T: Scalar>(deviations: &Deviations<T>) -> Self {
        let side = |values: &[f64], sign: f64| {
            let mut side: Vec<f64> = values.iter().map(|x| sign * x).filter(|&x| x > 0.0).collect();
            side.sort_by(|a, b| b.total_cmp(a));
            side
        };
        let mut sides = [1.0, -1.0].map(|sign| side(deviations.values(), sign));
        let rank = sides[0].len().max(sides[1].len());
        for (kept, sign) in sides.iter_mut().zip([1.0, -1.0]) {
            kept.extend(side(deviations.below_tolerance(), sign));
            kept.truncate(rank + (rank / 4).max(8));
        }
        Self(sides)
    }

    /// Rank k absorbs k deviations of each sign, and the largest one left is the distance.
    fn distances(&self) -> Vec<f64> {
        let left =
            |k: usize| self.0.iter().filter_map(|side| side.get(k).copied()).reduce(f64::max);
        (0..).map_while(left).collect()
    }
}

/// The tolerance's line. Its name gives the relative figure too, since that is what `--tol` takes.
fn level(tolerance: f64, scale: f64) -> (String, f64) {
    let option =
        if scale > 0.0 { format!(" (--tol {:.1e})", tolerance / scale) } else { String::new() };
    (format!("tolerance {tolerance:.1e}{option}"), tolerance)
}

fn deviations_chart(structure: Structure, sides: &Sides, names: [String; 2]) -> Chart {
    let title = match structure {
        Structure::Hermitian => "Deviations |λ(A − A*)|/2",
        Structure::SkewHermitian => "Deviations |λ(A + A*)|/2",
        _ => "Deviations |σ(A) − 1|",
    };
    let points = sides.0.iter().map(|side| (1..).zip(side.iter().copied()).collect());
    Chart {
        title: title.into(),
        x_label: "number, from the largest of its sign",
        series: names.into_iter().zip(points).collect(),
        ..Chart::default()
    }
}

fn distances_chart(distances: Vec<f64>) -> Chart {
    Chart {
        title: "Distance to the structure plus rank k".into(),
        x_label: "rank k",
        series: vec![(
            "distance in the 2-norm".into(),
            distances.into_iter().enumerate().collect(),
        )],
        ..Chart::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_distance_is_the_largest_deviation_left() {
        assert_eq!(Sides([vec![5.0, 1.0, 0.5], vec![3.0, 2.0]]).distances(), [5.0, 2.0, 0.5]);
    }

    #[test]
    fn half_a_million_deviations_make_a_small_file() {
        let side: Vec<f64> = (0..500_000).map(|i| (-f64::from(i) / 2e4).exp()).collect();
        let sides = Sides([side.clone(), side]);
        let charts = [
            deviations_chart(Structure::Unitary, &sides, Default::default()),
            distances_chart(sides.distances()),
        ];
        let text = chart::svg("", &charts).unwrap();
        assert!(text.len() < 40_000 && text.contains("\n500000\n"), "{}", text.len());
    }
}
