//! exp(-x) in each lane, for x whose real part is not negative.

use std::f64::consts::{LN_2, LOG2_E, TAU};

use pulp::Simd;

use super::dispatch::LINE;
use super::lanes::{Complex, Lanes, Real};

/// Past this x the result counts as 0. That is far below any tolerance, and keeps a product of three
/// results out of the subnormal numbers.
const NEGLIGIBLE: f64 = 230.0;

/// About exp(-NEGLIGIBLE).
const TINY: f64 = 1e-100;

/// Adding this rounds a number below 2^51 to a whole one, which the sum's low bits then hold.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// Up to this |x|, Taylor's series reaches rounding with `FEW_TERMS`.
const SMALL: f64 = 1.0 / 128.0;
const FEW_TERMS: usize = 8;

/// Up to this |x|, just below ln(2) / 2, no power of 2 is split off.
const UNREDUCED: f64 = 0.34;
const UNREDUCED_TERMS: usize = 14;

/// The terms for the sine and the cosine up to pi / 4.
const ALL_TERMS: usize = 18;

/// (-1)^j / j!, each in a whole line. A multiply-add can then take it from memory, where AVX2 would
/// spend an instruction on spreading one number. Callers hold a reference, which keeps the compiler
/// from undoing that.
#[repr(align(64))]
pub(crate) struct Taylor([[f64; LINE]; ALL_TERMS]);

pub(crate) static TAYLOR: Taylor = {
    let (mut table, mut factorial, mut j) = ([[1.0; LINE]; ALL_TERMS], 1.0, 1);
    while j < ALL_TERMS {
        factorial *= -(j as f64);
        table[j] = [1.0 / factorial; LINE];
        j += 1;
    }
    Taylor(table)
};

impl Taylor {
    /// The polynomial in x whose coefficients are every `stride`-th term from `first` to below `end`.
    #[inline(always)]
    fn series<S: Simd>(&self, x: Real<S>, first: usize, stride: usize, end: usize) -> Real<S> {
        let mut j = first + (end - 1 - first) / stride * stride;
        let mut sum = Real::load(x.0, S::as_simd_f64s(&self.0[j]).0, 0, 0);
        while j > first {
            j -= stride;
            sum = sum.mul_add(x, Real::load(x.0, S::as_simd_f64s(&self.0[j]).0, 0, 0));
        }
        sum
    }

    /// exp(-x), (1 - exp(-x)) / x and (exp(-x) - 1 + x) / x², for |x| up to `largest` and to
    /// ln(2) / 2.
    #[inline(always)]
    fn unreduced<S: Simd>(&self, x: Real<S>, largest: f64) -> [Real<S>; 3] {
        let second = if largest <= SMALL {
            self.series(x, 2, 1, FEW_TERMS)
        } else {
            // The even and the odd powers do not wait for each other.
            let odd = self.series(x * x, 3, 2, UNREDUCED_TERMS);
            odd.mul_add(x, self.series(x * x, 2, 2, UNREDUCED_TERMS))
        };
        let first = Real::splat(x.0, 1.0).less_product(second, x);
        [Real::splat(x.0, 1.0).less_product(first, x), first, second]
    }

    /// 2^-n, 1 - exp(-r) and the second quotient of r, where x = n ln(2) + r. The rounding of ln(2)
    /// changes r by less than that of x does.
    #[inline(always)]
    fn reduced<S: Simd>(&self, x: Real<S>) -> [Real<S>; 3] {
        let (simd, rounder) = (x.0, Real::splat(x.0, ROUNDER + 1023.0));
        let mut power = x.mul_add(Real::splat(simd, -LOG2_E), rounder);
        let r = (power - rounder).mul_add(Real::splat(simd, LN_2), x);
        for bits in bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut power.1)) {
            *bits <<= 52;
        }
        let [_, first, second] = self.unreduced(r, f64::INFINITY);
        [power, first * r, second]
    }
}

pub(crate) trait Decay<S: Simd>: Lanes<S> {
    /// exp(-self). No lane's size may exceed `largest`.
    fn decay(self, largest: f64, taylor: &Taylor) -> Self;

    /// A product of results, changed by a negligible amount so that it is not subnormal.
    fn kept_normal(self) -> Self;

    /// exp(-x), (1 - exp(-x)) / x and (exp(-x) - 1 + x) / x², if one exp gives all three.
    #[inline(always)]
    fn decay_with_quotients(self, _largest: f64, _: &Taylor) -> Option<[Self; 3]> {
        None
    }
}

impl<S: Simd> Decay<S> for Real<S> {
    #[inline(always)]
    fn decay(self, largest: f64, taylor: &Taylor) -> Self {
        if largest <= UNREDUCED {
            return taylor.unreduced(self, largest)[0];
        }
        let [power, loss, _] = taylor.reduced(self);
        self.if_at_most(NEGLIGIBLE, power.less_product(loss, power), Self::splat(self.0, 0.0))
    }

    #[inline(always)]
    fn kept_normal(self) -> Self {
        self.max(TINY)
    }

    #[inline(always)]
    fn decay_with_quotients(self, largest: f64, taylor: &Taylor) -> Option<[Self; 3]> {
        if largest <= UNREDUCED {
            return Some(taylor.unreduced(self, largest));
        }
        // The quotients have reached their limits long before x is this small.
        let (x, one) = (self.max(TINY), Self::splat(self.0, 1.0));
        let [power, loss, second] = taylor.reduced(x.min(2.0 * NEGLIGIBLE));
        let inverse = x.recip();
        let first = loss.mul_add(power, one - power) * inverse;
        let second = x.if_at_most(UNREDUCED, second, inverse.less_product(first, inverse));
        Some([power.less_product(loss, power), first, second])
    }
}

impl<S: Simd> Decay<S> for Complex<S> {
    #[inline(always)]
    fn decay(self, largest: f64, taylor: &Taylor) -> Self {
        let Self(rate, angle) = self;
        let (zero, rounder) = (Real::splat(rate.0, 0.0), Real::splat(rate.0, ROUNDER));
        // Whole turns are taken off. An angle too large for that has no correct digit left.
        let turns = angle * (1.0 / TAU);
        let turns = turns.select(ROUNDER / 4.0, turns - ((turns + rounder) - rounder), zero);
        // A quarter of the angle is at most pi / 4, where the series reach rounding.
        let quarter = turns * (0.25 * TAU);
        let square = zero - quarter * quarter;
        let cos = taylor.series(square, 0, 2, ALL_TERMS);
        let minus_sin = taylor.series(square, 1, 2, ALL_TERMS) * quarter;
        let half = Self(cos, minus_sin) * Self(cos, minus_sin);
        let (whole, size) = (half * half, rate.decay(largest, taylor));
        Self(whole.0 * size, whole.1 * size)
    }

    #[inline(always)]
    fn kept_normal(self) -> Self {
        self.flushed()
    }
}
