//! Which method runs.

use super::contest;
use super::result::Split;
use crate::error::Result;
use crate::krylov::Run;
use crate::scalar::Scalar;
use crate::structure::{Method, Structure};

/// Up to this order, a Krylov search takes about as many products as the whole matrix does.
const DENSE_UP_TO: usize = 48;

/// The split of least rank among `structures`, by the method that the options name or imply.
pub(super) fn least<T: Scalar>(run: &mut Run<'_, T>, structures: &[Structure]) -> Result<Split<T>> {
    match run.options.method {
        Method::Dense => contest::dense(run, structures),
        Method::Auto if run.rows.global <= DENSE_UP_TO && !run.rows.is_divided() => {
            contest::dense(run, structures)
        }
        Method::Auto | Method::Krylov => contest::krylov(run, structures),
    }
}
