//! The roots of `f(λ) = 1 + Σ wᵢ/(dᵢ − λ)`, for ascending poles and positive weights.
//!
//! One root lies between each two poles, and one after the last. Each step solves a rational model of
//! f with the poles on either side, inside a bracket that makes convergence certain.

use crate::kernel::eigen::cauchy::{Root, sides};

/// Steps after which only bisection is used. Three or four usually do.
const MODEL_STEPS: usize = 40;
/// Convergence is quadratic, so a relative step this small leaves an error under ε.
const LAST_STEP: f64 = 4e-9;

/// The root that follows pole `j`.
pub(super) fn root(poles: &[f64], weights: &[f64], j: usize) -> Root {
    let (mut at, mut bracket) = start(poles, weights, j);
    let mut previous = f64::INFINITY;
    let mut fixes_weight = true;
    for steps in 0.. {
        let [[left, left_slope], [right, right_slope]] = sides(poles, weights, j + 1, at);
        let (f, slope) = (1.0 + left + right, left_slope + right_slope);
        if f.abs() <= f64::EPSILON * (1.0 + right - left) {
            break;
        }
        bracket[usize::from(f > 0.0)] = at.offset;
        let before = at.to(poles[j]);
        let step = if let Some(after) = poles.get(j + 1).map(|&pole| at.to(pole)) {
            // The model gives the nearer pole its true weight, or else each side its true slope.
            fixes_weight ^= f * previous > 0.0 && f.abs() > previous.abs() / 10.0;
            let before_slope = match (fixes_weight, at.offset > 0.0) {
                (false, _) => left_slope,
                (true, true) => weights[j] / (before * before),
                (true, false) => slope - weights[j + 1] / (after * after),
            };
            let constant = f - before * before_slope - after * (slope - before_slope);
            lesser_root(constant, (before + after) * f - before * after * slope, before * after * f)
        } else {
            before * f / (f - before * slope)
        };
        if step.abs() <= LAST_STEP * at.offset.abs() {
            return Root { offset: at.offset + step, ..at };
        }
        let is_inside = |offset: f64| bracket[0] < offset && offset < bracket[1];
        let next = Some(at.offset + step).filter(|&next| steps < MODEL_STEPS && is_inside(next));
        let next = next.unwrap_or(bracket[0].midpoint(bracket[1]));
        if !is_inside(next) {
            break;
        }
        (at.offset, previous) = (next, f);
    }
    at
}

/// A first guess, and the offsets between which the root lies.
fn start(poles: &[f64], weights: &[f64], j: usize) -> (Root, [f64; 2]) {
    let Some(gap) = poles.get(j + 1).map(|next| next - poles[j]) else {
        let total: f64 = weights.iter().sum();
        return (Root { origin: poles[j], offset: total }, [0.0, 2.0 * total]);
    };
    let [[left, _], [right, _]] =
        sides(poles, weights, j + 1, Root { origin: poles[j], offset: gap / 2.0 });
    let (f, before, after) = (1.0 + left + right, weights[j], weights[j + 1]);
    // The other poles are taken to add what they add at the midpoint.
    let constant = f + 2.0 * (before - after) / gap;
    if f > 0.0 {
        let offset = lesser_root(constant, constant * gap + before + after, before * gap);
        (Root { origin: poles[j], offset: offset.min(gap / 2.0) }, [0.0, gap])
    } else {
        let offset = lesser_root(constant, before + after - constant * gap, -after * gap);
        (Root { origin: poles[j + 1], offset: offset.max(-gap / 2.0) }, [-gap, 0.0])
    }
}

/// The root `(b − √(b² − 4ac))/2a` of `ax² − bx + c`, without cancellation.
fn lesser_root(a: f64, b: f64, c: f64) -> f64 {
    let radical = (b * b - 4.0 * a * c).abs().sqrt();
    if b <= 0.0 { (b - radical) / (2.0 * a) } else { 2.0 * c / (b + radical) }
}
