//! The program's `--plot`, read back from the SVG.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use plusrank::nalgebra::{DMatrix, DVector};
use plusrank::{Method, Options, Structure, matrix_market};
use tempfile::{TempDir, tempdir};

/// The colours of the first and the second series of a chart.
const COLORS: [&str; 2] = ["#0072B2", "#E69F00"];
/// The column of pixels between the two charts, and the row above their legends.
const MIDDLE: f64 = 560.0;
const FOOT: f64 = 420.0;

fn run(folder: &Path, arguments: &str) -> Output {
    let mut program = Command::new(env!("CARGO_BIN_EXE_plusrank"));
    program.current_dir(folder).args(arguments.split(' ')).output().unwrap()
}

/// A folder with `A.mtx`, whose skew-Hermitian deviations are these.
fn with_diagonal(deviations: &[f64]) -> TempDir {
    let folder = tempdir().unwrap();
    let a = DMatrix::from_diagonal(&DVector::from_row_slice(deviations));
    matrix_market::write_dense(fs::File::create(folder.path().join("A.mtx")).unwrap(), &a).unwrap();
    folder
}

fn files_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

struct Svg(String);

impl Svg {
    #[track_caller]
    fn of(folder: &TempDir, arguments: &str) -> Self {
        let output = run(folder.path(), &format!("{arguments} --plot p.svg"));
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let text = fs::read_to_string(folder.path().join("p.svg")).unwrap();
        assert!(text.starts_with("<svg") && text.ends_with("</svg>\n"));
        assert!(!text.contains("NaN") && !text.contains("inf") && text.len() < 60_000);
        Self(text)
    }

    fn says(&self, text: &str) -> bool {
        self.0.lines().any(|line| line == text)
    }

    /// The heights of the marks of one series in the left or the right chart, in pixels.
    fn heights(&self, chart: usize, series: usize) -> Vec<f64> {
        let number = |line: &str, at| line.split('"').nth(at).unwrap().parse::<f64>().unwrap();
        let circles = self.0.lines().filter(|line| line.starts_with("<circle"));
        circles
            .filter(|line| {
                line.contains(COLORS[series]) && (number(line, 1) / MIDDLE) as usize == chart
            })
            .map(|line| FOOT - number(line, 3))
            .filter(|&height| height > 0.0)
            .collect()
    }
}

/// The heights must be the logarithms of the magnitudes on some rising scale, to a pixel or two.
#[track_caller]
fn assert_logarithms(heights: &[f64], magnitudes: &[f64]) {
    assert_eq!(heights.len(), magnitudes.len(), "{heights:?}");
    let (last, exponent) = (heights.len() - 1, |i: usize| magnitudes[i].log10());
    let slope = (heights[0] - heights[last]) / (exponent(0) - exponent(last));
    assert!(slope > 0.0);
    for (i, height) in heights.iter().enumerate() {
        assert!((heights[0] + slope * (exponent(i) - exponent(0)) - height).abs() <= 2.0);
    }
}

#[test]
fn a_split_shows_its_deviations_and_distances_at_any_scale() {
    for scale in [1.0, 1e200, 1e-200] {
        let folder = with_diagonal(&[1.0, -0.1, 1e-5, 1e-7, -1e-2, 1e-14].map(|x| x * scale));
        let svg = Svg::of(&folder, "split A.mtx --structure skew-hermitian --method dense");
        assert!(svg.says("A is skew-Hermitian plus rank 3"));
        assert!(svg.says("positive, k+ = 3") && svg.says("negative, k− = 2"));
        let both = [svg.heights(0, 0), svg.heights(0, 1)].concat();
        assert_logarithms(&both, &[1.0, 1e-5, 1e-7, 1e-14, 0.1, 1e-2]);
        assert_logarithms(&svg.heights(1, 0), &[1.0, 1e-2, 1e-7, 1e-14]);
        assert!(svg.says(&format!("1e{}", scale.log10().round())));
    }
}

#[test]
fn one_sign_and_rank_zero_are_drawn() {
    let svg = Svg::of(&tempdir().unwrap(), "split --gallery helmholtz:side=9 --method krylov");
    assert!(svg.says("positive, k+ = 0") && svg.says("negative, k− = 9"));
    assert_eq!(svg.heights(0, 1)[..9], [svg.heights(0, 1)[0]; 9]);

    for diagonal in [&[1.0, 2.0][..], &[0.0; 3]] {
        let svg = Svg::of(&with_diagonal(diagonal), "split A.mtx");
        assert!(svg.says("A is Hermitian plus rank 0"));
        assert!(svg.0.contains("none beyond the tolerance"));
        assert_eq!(svg.heights(1, 1).len(), 1, "the error bound");
    }
}

#[test]
fn counted_deviations_are_computed_or_said_to_be_missing() {
    let plot = |n: usize| {
        Svg::of(&tempdir().unwrap(), &format!("split --gallery fiedler:n={n} --method sparse"))
    };
    let (small, large) = (plot(300), plot(10_000));
    assert!(small.says("A is unitary plus rank 150") && !small.0.contains("counted"));
    assert!(!small.heights(0, 0).is_empty() && !small.heights(0, 1).is_empty());
    assert!(large.says("A is unitary plus rank 5000"));
    assert!(large.says("The sparse method counted the deviations."));
    assert!(large.heights(0, 0).is_empty() && large.heights(1, 1).len() == 1);
}

#[test]
fn nearest_shows_the_distance_for_each_rank() {
    let folder = with_diagonal(&[1.0, -0.1, 1e-3, 1e-4, -1e-2]);
    let plot = |rank: usize| {
        Svg::of(&folder, &format!("nearest A.mtx --structure skew-hermitian --rank {rank}"))
    };
    let svg = plot(2);
    assert!(svg.says("A is 1.00e-4 from skew-Hermitian plus rank 2"));
    assert!(svg.says("tolerance 1.0e-12 (--tol 1.0e-12)"));
    assert_logarithms(&[svg.heights(0, 0), svg.heights(0, 1)].concat(), &[1.0, 1e-3, 0.1, 1e-2]);
    assert_logarithms(&svg.heights(1, 0), &[1.0, 1e-2, 1e-4]);

    assert_eq!(plot(0).heights(1, 0).len(), 1);
    // Distances of zero lie in one row under all others.
    let heights = plot(99).heights(1, 0);
    assert!(heights[3] < heights[2] && heights[3..] == [heights[3]; 3], "{heights:?}");
}

#[test]
fn the_values_under_the_tolerance_are_kept() {
    let a = DMatrix::from_diagonal(&DVector::from_row_slice(&[-1e-5, 1.0, 1e-4, -0.5]));
    let options = Options::default().method(Method::Dense).tolerance(1e-2);
    let found = plusrank::split(&a, Structure::SkewHermitian, &options).unwrap();
    assert_eq!(found.deviations().unwrap().values(), [1.0, -0.5]);
    assert_eq!(found.deviations().unwrap().below_tolerance(), [1e-4, -1e-5]);
}

#[test]
fn a_plot_goes_with_the_factors_and_with_json() {
    let folder = with_diagonal(&[1.0, 2.0]);
    let output = run(folder.path(), "split A.mtx --json --out a/b --plot a/b/p.SVG");
    assert!(output.status.success() && output.stdout.starts_with(b"{"));
    assert_eq!(files_in(&folder.path().join("a/b")), ["B.mtx", "G.mtx", "p.SVG"]);
}

#[test]
fn a_failure_leaves_no_plot_and_spoils_no_old_one() {
    let folder = with_diagonal(&[1.0, 2.0]);
    let path = folder.path();
    fs::write(path.join("p.svg"), "old").unwrap();
    fs::create_dir_all(path.join("out/B.mtx")).unwrap();
    fs::create_dir(path.join("folder.svg")).unwrap();
    for (arguments, status, cause) in [
        ("--plot A.mtx", 2, "end in .svg"),
        ("--plot folder.svg", 1, "not a regular file"),
        ("--plot A.mtx/p.svg", 1, "not a directory"),
        ("--plot p.svg --out out", 1, "B.mtx"),
        ("--plot p.svg --structure skew-hermitian --max-rank 1", 3, "rank limit"),
    ] {
        let output = run(path, &format!("split A.mtx {arguments}"));
        assert_eq!(output.status.code(), Some(status), "{arguments}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{arguments}");
        assert_eq!(files_in(path), ["A.mtx", "folder.svg", "out", "p.svg"]);
        assert_eq!(fs::read_to_string(path.join("p.svg")).unwrap(), "old");
    }
}
