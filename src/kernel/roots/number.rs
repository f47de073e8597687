//! Complex lanes in working and in compensated arithmetic, so that each recurrence is written once.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use num_complex::Complex64 as C64;
use pulp::Simd;

use crate::kernel::eigen::lanes::{Pair, abs, plus, plus_times, scaled};

/// One point in each lane. The last one fills the lanes that are left.
#[inline(always)]
pub(crate) fn load<S: Simd>(points: &[C64], first: usize) -> Pair<S> {
    let mut pair = Pair::<S>::zeroed();
    let (re, im) = cast_slice_mut::<_, f64>(&mut pair).split_at_mut(S::F64_LANES);
    for lane in 0..S::F64_LANES {
        let z = points[(first + lane).min(points.len() - 1)];
        (re[lane], im[lane]) = (z.re, z.im);
    }
    pair
}

#[inline(always)]
pub(crate) fn complex_at<S: Simd>(pair: &Pair<S>, lane: usize) -> C64 {
    let parts: &[f64] = cast_slice(pair);
    C64::new(parts[lane], parts[S::F64_LANES + lane])
}

#[inline(always)]
pub(crate) fn real_at<S: Simd>(lanes: &S::f64s, lane: usize) -> f64 {
    cast_slice(std::slice::from_ref(lanes))[lane]
}

/// `|re| + |im|`.
#[inline(always)]
pub(crate) fn modulus<S: Simd>(simd: S, z: Pair<S>) -> S::f64s {
    simd.add_f64s(abs(simd, z[0]), abs(simd, z[1]))
}

#[inline(always)]
pub(crate) fn squared<S: Simd>(simd: S, z: Pair<S>) -> S::f64s {
    simd.mul_add_e_f64s(z[0], z[0], simd.mul_f64s(z[1], z[1]))
}

#[inline(always)]
pub(crate) fn select<S: Simd>(simd: S, mask: S::m64s, yes: Pair<S>, no: Pair<S>) -> Pair<S> {
    [simd.select_f64s(mask, yes[0], no[0]), simd.select_f64s(mask, yes[1], no[1])]
}

/// The power of two in each positive lane's leading bit.
#[inline(always)]
pub(crate) fn leading_bit<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    simd.and_f64s(x, simd.splat_f64s(f64::INFINITY))
}

pub(super) trait Number<S: Simd>: Copy {
    /// The doubles in each part.
    const LEVELS: i32;
    fn of(z: Pair<S>) -> Self;
    /// What working precision alone would have given.
    fn leading(self) -> Pair<S>;
    fn rounded(self, simd: S) -> Pair<S>;
    /// `self · w + addend`.
    fn times_plus(self, simd: S, w: Pair<S>, addend: Self) -> Self;
    /// `self · factor`, for a real factor with its own rounding errors.
    fn times_real(self, simd: S, factor: [f64; 3]) -> Self;
    fn plus(self, simd: S, other: Self) -> Self;
    /// `self · factor`, for powers of two.
    fn shifted(self, simd: S, factor: S::f64s) -> Self;
}

#[derive(Clone, Copy)]
pub(super) struct Working<S: Simd>(Pair<S>);

impl<S: Simd> Number<S> for Working<S> {
    const LEVELS: i32 = 1;
    #[inline(always)]
    fn of(z: Pair<S>) -> Self {
        Self(z)
    }
    #[inline(always)]
    fn leading(self) -> Pair<S> {
        self.0
    }
    #[inline(always)]
    fn rounded(self, _: S) -> Pair<S> {
        self.0
    }
    #[inline(always)]
    fn times_plus(self, simd: S, w: Pair<S>, addend: Self) -> Self {
        Self(plus_times(simd, addend.0, self.0, w))
    }
    #[inline(always)]
    fn times_real(self, simd: S, factor: [f64; 3]) -> Self {
        self.shifted(simd, simd.splat_f64s(factor[0]))
    }
    #[inline(always)]
    fn plus(self, simd: S, other: Self) -> Self {
        Self(plus(simd, self.0, other.0))
    }
    #[inline(always)]
    fn shifted(self, simd: S, factor: S::f64s) -> Self {
        Self(scaled(simd, self.0, factor))
    }
}

/// In each part the unevaluated sum of a result, its accumulated rounding errors, theirs, and so on.
#[derive(Clone, Copy)]
pub(super) struct Compensated<S: Simd, const K: usize>([Expansion<S, K>; 2]);

#[derive(Clone, Copy)]
struct Expansion<S: Simd, const K: usize>([S::f64s; K]);

impl<S: Simd, const K: usize> Expansion<S, K> {
    #[inline(always)]
    fn of(x: S::f64s) -> Self {
        let mut levels = [S::f64s::zeroed(); K];
        levels[0] = x;
        Self(levels)
    }

    /// Adds x at a level by Knuth's sum, whose exact error goes to the next.
    #[inline(always)]
    fn add(&mut self, simd: S, level: usize, mut x: S::f64s) {
        for own in &mut self.0[level..K - 1] {
            let sum = simd.add_f64s(*own, x);
            let part = simd.sub_f64s(sum, *own);
            let lost = simd.sub_f64s(*own, simd.sub_f64s(sum, part));
            (*own, x) = (sum, simd.add_f64s(lost, simd.sub_f64s(x, part)));
        }
        self.0[K - 1] = simd.add_f64s(self.0[K - 1], x);
    }

    /// Adds `a b` at a level, and the product's exact error at the next.
    #[inline(always)]
    fn add_product(&mut self, simd: S, level: usize, a: S::f64s, b: S::f64s) {
        if level == K - 1 {
            self.0[level] = simd.mul_add_e_f64s(a, b, self.0[level]);
        } else {
            let product = simd.mul_f64s(a, b);
            self.add(simd, level, product);
            self.add(simd, level + 1, simd.mul_add_f64s(a, b, simd.neg_f64s(product)));
        }
    }

    #[inline(always)]
    fn times(self, simd: S, factor: [f64; 3]) -> Self {
        let leading = simd.splat_f64s(factor[0]);
        let mut out = Self::of(simd.mul_f64s(self.0[0], leading));
        out.0[1] = simd.mul_add_f64s(self.0[0], leading, simd.neg_f64s(out.0[0]));
        for level in 1..K {
            for (j, &part) in factor[..=level].iter().enumerate() {
                out.add_product(simd, level, self.0[level - j], simd.splat_f64s(part));
            }
        }
        out
    }

    /// The levels cancel from the top, so they are added in that order.
    #[inline(always)]
    fn rounded(self, simd: S) -> S::f64s {
        let mut sum = self.0[0];
        for &level in &self.0[1..] {
            sum = simd.add_f64s(sum, level);
        }
        sum
    }
}

impl<S: Simd, const K: usize> Number<S> for Compensated<S, K> {
    const LEVELS: i32 = K as i32;
    #[inline(always)]
    fn of(z: Pair<S>) -> Self {
        Self([Expansion::of(z[0]), Expansion::of(z[1])])
    }
    #[inline(always)]
    fn leading(self) -> Pair<S> {
        [self.0[0].0[0], self.0[1].0[0]]
    }
    #[inline(always)]
    fn rounded(self, simd: S) -> Pair<S> {
        [self.0[0].rounded(simd), self.0[1].rounded(simd)]
    }
    #[inline(always)]
    fn times_plus(self, simd: S, w: Pair<S>, Self([mut re, mut im]): Self) -> Self {
        for level in 0..K {
            let (x, y) = (self.0[0].0[level], self.0[1].0[level]);
            re.add_product(simd, level, x, w[0]);
            im.add_product(simd, level, x, w[1]);
            re.add_product(simd, level, y, simd.neg_f64s(w[1]));
            im.add_product(simd, level, y, w[0]);
        }
        Self([re, im])
    }
    #[inline(always)]
    fn times_real(self, simd: S, factor: [f64; 3]) -> Self {
        Self([self.0[0].times(simd, factor), self.0[1].times(simd, factor)])
    }
    #[inline(always)]
    fn plus(self, simd: S, Self([mut re, mut im]): Self) -> Self {
        for level in 0..K {
            re.add(simd, level, self.0[0].0[level]);
            im.add(simd, level, self.0[1].0[level]);
        }
        Self([re, im])
    }
    #[inline(always)]
    fn shifted(mut self, simd: S, factor: S::f64s) -> Self {
        for part in &mut self.0 {
            for level in &mut part.0 {
                *level = simd.mul_f64s(*level, factor);
            }
        }
        self
    }
}
