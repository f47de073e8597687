//! Which form runs next, as a pure function of the offers that are left.

use super::cost::EVALUATIONS;
use crate::roots::PATIENCE;

/// An attempt ends once it has cost this part of the next, but not before so many times its estimate.
const SHARE: f64 = 0.5;
const LEAST: f64 = 4.0;

/// What a recognizer expects of its form.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    /// In cycles. For a split, whose rank is not known yet, the least that it could be.
    pub(crate) cost: f64,
    /// Whether the memory that it is known to need is there.
    pub(crate) fits: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Step {
    /// The number of the offer.
    pub(crate) offer: usize,
    /// The cost of the next best, above which this one should withdraw.
    pub(crate) rival: f64,
}

/// The cheapest offer that fits. One that does not fit is still a rival: a form that is slower than
/// the dense solver would be is no use at an order where that can't even be stored.
pub(crate) fn next(offers: &[Offer]) -> Option<Step> {
    let by_cost = |&i: &usize, &j: &usize| offers[i].cost.total_cmp(&offers[j].cost);
    let offer = (0..offers.len()).filter(|&i| offers[i].fits).min_by(by_cost)?;
    let is_rival = |&i: &usize| i != offer && offers[i].cost >= offers[offer].cost;
    let rival = (0..offers.len()).filter(is_rival).min_by(by_cost);
    Some(Step { offer, rival: rival.map_or(f64::INFINITY, |i| offers[i].cost) })
}

impl Step {
    /// The evaluations for each value that a form of this `cost` gets.
    pub(crate) fn patience(self, cost: f64) -> usize {
        ((EVALUATIONS * (SHARE * self.rival / cost).max(LEAST)) as usize).min(PATIENCE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cheapest_that_fits_runs_against_the_next() {
        let offers = [(9.0, true), (1.0, false), (3.0, true), (5.0, false)];
        let offers = offers.map(|(cost, fits)| Offer { cost, fits });
        assert_eq!(next(&offers), Some(Step { offer: 2, rival: 5.0 }));
        assert_eq!(next(&offers[..2]), Some(Step { offer: 0, rival: f64::INFINITY }));
        assert_eq!(next(&offers[1..2]), None);
    }

    #[test]
    fn patience_follows_the_rival_between_its_limits() {
        let patience = |rival: f64| Step { offer: 0, rival }.patience(1.0);
        assert_eq!([1.0, 20.0, f64::INFINITY].map(patience), [48, 120, PATIENCE]);
    }
}
