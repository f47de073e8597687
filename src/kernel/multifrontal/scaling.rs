//! Ruiz's equilibration, so that pivots can be compared across rows and columns.

use super::Entry;
use crate::kernel::small::power_of_two;
use crate::scalar::Scalar;

/// Each round halves the logarithm of a line's norm. A few more than a dense line needs.
const MOST_ROUNDS: usize = 12;

/// Scales the lines by powers of two to 1-norms near 1. Returns those of the rows and of the columns.
///
/// In the 1-norm a dense line gets small entries, and its sums stay comparable with the pivots.
pub(super) fn equilibrate<W: Scalar>(n: usize, entries: &mut [Entry<W>]) -> [Vec<f64>; 2] {
    let (mut scales, mut norms) = ([vec![1.0; n], vec![1.0; n]], [vec![0.0; n], vec![0.0; n]]);
    for _ in 0..MOST_ROUNDS {
        for &(i, j, x) in &*entries {
            let (i, j, (re, im)) = (i as usize, j as usize, x.parts());
            let size = re.abs().max(im.abs()) * scales[0][i] * scales[1][j];
            norms[0][i] += size;
            norms[1][j] += size;
        }
        let mut is_even = true;
        for (scale, norm) in scales.iter_mut().flatten().zip(norms.iter_mut().flatten()) {
            if *norm > 0.0 {
                is_even &= (0.5..2.0).contains(norm);
                *scale /= std::mem::take(norm).min(f64::MAX).sqrt();
            }
        }
        if is_even {
            break;
        }
    }
    scales.iter_mut().flatten().for_each(|scale| *scale = power_of_two::<f64>(*scale));
    for (i, j, x) in entries {
        *x = x.times(scales[0][*i as usize]).times(scales[1][*j as usize]);
    }
    scales
}
