//! A stop at a limit, as JSON.

use plusrank::{StopReason, Stopped};
use serde_json::{Value, json};

/// A stop with the order of its matrix, or `None` for the memory limit before there was a matrix.
///
/// It has no `rank`, `k_plus` or `k_minus`, so that no script takes it for a finished split.
pub fn to_json(stop: Option<(&Stopped, usize)>, seconds: f64) -> Value {
    let (stopped, n) = stop.unzip();
    json!({
        "stopped": stopped.map_or("memory", |it| limit_name(it.reason)),
        "n": n,
        "k_plus_at_least": stopped.map_or(0, |it| it.k_plus),
        "k_minus_at_least": stopped.map_or(0, |it| it.k_minus),
        "distance_2_between": stopped.and_then(|it| it.distance),
        "products": stopped.map_or(0, |it| it.products),
        "seconds": seconds,
        "gap": gap_json(stopped.and_then(|it| it.gap)),
    })
}

pub fn limit_name(reason: StopReason) -> &'static str {
    match reason {
        StopReason::RankLimit(_) => "rank",
        StopReason::ProductLimit(_) => "products",
        StopReason::Cancelled => "interrupt",
        _ => "memory",
    }
}

pub fn gap_json(gap: Option<plusrank::Gap>) -> Value {
    gap.map_or(Value::Null, |gap| json!({ "tol": gap.tolerance, "rank": gap.rank }))
}
