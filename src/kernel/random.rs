//! Random vectors whose entries depend only on the seed, the vector's number and the global row.

use super::threads;
use crate::scalar::Scalar;

/// Output number `index` of SplitMix64 from `state`. The generator crates hide this formula behind a
/// call that does not vectorize.
#[inline(always)]
fn output(state: u64, index: u64) -> u64 {
    let z = state.wrapping_add(0x9e37_79b9_7f4a_7c15_u64.wrapping_mul(index.wrapping_add(1)));
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

/// Fills a block with real and imaginary parts that are uniform on an interval of length `side`
/// around 0. Its columns are the vectors numbered from `number`, from the global row `first_row`.
pub(crate) fn fill<T: Scalar>(
    block: &mut [&mut [T]],
    seed: u64,
    number: u64,
    first_row: usize,
    side: f64,
) {
    let unit = side / 2f64.powi(64);
    threads::for_parts(block, |column, first, part| {
        let state = output(output(seed, 0), number + column as u64);
        let start = (T::PARTS * (first_row + first)) as u64;
        crate::kernel::simd::arch().dispatch(
            #[inline(always)]
            || {
                for (row, x) in part.iter_mut().enumerate() {
                    let draw = |part: usize| {
                        output(state, start + (T::PARTS * row + part) as u64) as i64 as f64 * unit
                    };
                    *x = T::from_parts(draw(0), draw(1));
                }
            },
        );
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_is_split_mix() {
        use rand::{Rng, SeedableRng};
        let mut generator = rand_xoshiro::SplitMix64::seed_from_u64(77);
        (0..9).for_each(|index| assert_eq!(output(77, index), generator.next_u64()));
    }

    #[test]
    fn entries_follow_the_global_row_and_are_uniform() {
        let (mut whole, mut tail) = (vec![0.0; 100_000], vec![0.0; 40_000]);
        fill::<f64>(&mut [&mut whole], 3, 5, 0, 1.0);
        fill::<f64>(&mut [&mut tail], 3, 5, 60_000, 1.0);
        assert_eq!(whole[60_000..], tail);
        let moment = |power| whole.iter().map(|x| x.powi(power)).sum::<f64>() / 1e5;
        assert!(moment(1).abs() < 5e-3 && (moment(2) - 1.0 / 12.0).abs() < 2e-3);
        assert!(whole.iter().all(|x| x.abs() <= 0.5));
    }
}
