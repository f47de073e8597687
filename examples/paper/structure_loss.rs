//! How far the computed Schur form of a companion matrix is from unitary plus rank 1.

use std::ops::RangeInclusive;

use faer::fx128;
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::{LinearOperator, Options, Structure, gallery};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use crate::chart::Chart;
use crate::extended::{self, Extended, congruence, widened};
use crate::measure::{largest, median, norm};
use crate::table::Table;
use crate::{Result, qr_algorithm};

const ORDERS: RangeInclusive<usize> = 4..=60;

/// What one Schur form `C ≈ U T Uᵀ` has lost. X is the unitary plus rank 1 matrix nearest to T.
struct Loss {
    order: usize,
    /// `‖T‖₂`.
    norm: f64,
    /// `‖T − X‖₂ / ‖T‖₂`.
    distance: f64,
    /// `‖T − X‖₂ / ‖C − U T Uᵀ‖₂`.
    share: f64,
    /// The rank that the library finds for T.
    rank: usize,
}

/// Summaries of the 57 points that the paper plots for a family.
struct Published {
    median_distance: f64,
    largest_distance: f64,
    median_share: f64,
}

pub fn run(table: &mut Table) -> Result<Vec<Chart>> {
    check_precision(table)?;
    let random = losses(|n| {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(n as u64);
        (0..n).map(|_| generator.sample(StandardNormal)).collect()
    })?;
    let wilkinson = losses(|n| (1..=n).map(|root| root as f64).collect())?;

    let paper =
        Published { median_distance: 2.9e-16, largest_distance: 1.0e-15, median_share: 0.099 };
    compare(table, "Random", &random, paper);
    let paper =
        Published { median_distance: 9.7e-18, largest_distance: 2.7e-16, median_share: 0.0068 };
    compare(table, "Wilkinson", &wilkinson, paper);
    let norm = wilkinson.last().map_or(f64::NAN, |loss| loss.norm);
    table.equal("Wilkinson: ‖T‖ at n = 60", "2e83", format!("{norm:.0e}"));

    let mut chart = |name: &str, title: &str, of: fn(&Loss) -> f64| {
        let [upper, lower] = [&random, &wilkinson].map(|losses| median(losses.iter().map(of)));
        let (figure, ratio) = (format!("Median {name}, random over Wilkinson"), upper / lower);
        table.row(&figure, "above 1", format!("{ratio:.0}"), ("above 1", ratio > 1.0));
        let points = |losses: &[Loss]| losses.iter().map(|loss| (loss.order, of(loss))).collect();
        Chart {
            title: title.into(),
            x_label: "order n",
            series: vec![
                ("Gaussian roots".into(), points(&random)),
                ("Wilkinson: roots 1, …, n".into(), points(&wilkinson)),
            ],
            ..Chart::default()
        }
    };
    Ok(vec![
        chart("distance", "Distance ‖T − X‖ / ‖T‖", |loss| loss.distance),
        chart("share", "Share of the error ‖T − X‖ / ‖C − UTU*‖", |loss| loss.share),
    ])
}

fn compare(table: &mut Table, name: &str, losses: &[Loss], paper: Published) {
    let distances = || losses.iter().map(|loss| loss.distance);
    let shares = |losses: &[Loss]| losses.iter().map(|loss| loss.share).collect::<Vec<_>>();
    let figure = |what: &str| format!("{name}: {what}");
    table.same_order(&figure("median distance"), paper.median_distance, median(distances()));
    table.same_order(&figure("largest distance"), paper.largest_distance, largest(distances()));
    table.same_order(&figure("median share"), paper.median_share, median(shares(losses)));
    let most = largest(shares(losses));
    table.row(
        &figure("largest share"),
        "at most 1",
        format!("{most:.2}"),
        ("at most 1", most <= 1.0),
    );

    let third = losses.len() / 3;
    let trend = median(shares(&losses[2 * third..])) / median(shares(&losses[..third]));
    let what = figure("median share, last third over first");
    table.row(&what, "below 1", format!("{trend:.2}"), ("below 1", trend < 1.0));
    let rank = losses.iter().map(|loss| loss.rank).max().unwrap_or(0);
    table.equal(&figure("largest rank of T that `split` finds"), 1, rank);
}

fn losses(roots: impl Fn(usize) -> Vec<f64> + Sync) -> Result<Vec<Loss>> {
    ORDERS.into_par_iter().map(|n| loss(&roots(n))).collect()
}

fn loss(roots: &[f64]) -> Result<Loss> {
    let c = gallery::companion(&polynomial(roots))?.to_matrix()?;
    let (u, t) = qr_algorithm::schur(c.clone())?;
    let (size, distance) = norm_and_distance(&widened(&t))?;
    let product = congruence(&widened(&u), &widened(&t));
    let residual = widened(&c).zip_map(&product, |x, y| Complex64::from((x - y).0));
    Ok(Loss {
        order: roots.len(),
        norm: size,
        distance: distance / size,
        share: distance / norm(&residual)?,
        rank: plusrank::split(&t, Structure::Unitary, &Options::default())?.rank(),
    })
}

/// The coefficients of `Π (x − root)`, lowest degree first.
fn polynomial(roots: &[f64]) -> Vec<f64> {
    roots.iter().fold(vec![1.0], |p, root| {
        let (raised, level) = ([&[0.0], &p[..]].concat(), [&p[..], &[0.0]].concat());
        raised.iter().zip(level).map(|(raised, level)| raised - root * level).collect()
    })
}

/// σ₁, and the distance to unitary plus rank 1: `max(0, σ₂ − 1, 1 − σₙ₋₁)`.
fn norm_and_distance(t: &Extended) -> Result<(f64, f64)> {
    let sigma = extended::singular_values(t)?;
    let (above, below) = (sigma[1] - fx128::ONE, fx128::ONE - sigma[sigma.len() - 2]);
    Ok((sigma[0].0, above.0.max(below.0).max(0.0)))
}

/// Plants a distance of 1e-24 ‖T‖, far under any that is measured, in a dense T of the largest order
/// and norm. With 31 digits, 4 of its own must come back.
fn check_precision(table: &mut Table) -> Result<()> {
    let (n, size, planted) = (*ORDERS.end(), 2e83, 2e59);
    let mut sigma = DMatrix::identity(n, n);
    (sigma[(n - 1, n - 1)], sigma[(n / 2, n / 2)]) = (size, planted);
    let (_, found) = norm_and_distance(&congruence(&extended::reflector(n), &widened(&sigma)))?;
    let error = (found / planted - 1.0).abs();
    let figure = "Relative error in a planted distance of 1e-24 ‖T‖";
    table.row(figure, "none given", format!("{error:.1e}"), ("at most 1e-4", error <= 1e-4));
    Ok(())
}
