//! exp(-x) in each lane, for x whose real part is not negative.

use std::f64::consts::{LOG2_E, TAU};

use pulp::Simd;

use super::lanes::{Complex, Lanes, Real};

/// Past this x the result counts as 0. That is far below any tolerance, and keeps a product of three
/// results out of the subnormal numbers.
const NEGLIGIBLE: f64 = 230.0;

/// Adding this rounds a number below 2^51 to a whole one, which the sum's low bits then hold.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// ln 2, in a part whose multiples are exact and the rest.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// Up to this |x|, Taylor's series reaches rounding with `FEW_TERMS`.
const SMALL: f64 = 1.0 / 128.0;
const FEW_TERMS: usize = 8;

/// Up to this |x|, just below ln(2) / 2, no power of 2 is split off.
const UNREDUCED: f64 = 0.34;

/// 1 / j!
const TAYLOR: [f64; 18] = {
    let (mut table, mut factorial, mut j) = ([1.0; 18], 1.0, 1);
    while j < table.len() {
        factorial *= j as f64;
        table[j] = 1.0 / factorial;
        j += 1;
    }
    table
};

pub(crate) trait Decay<S: Simd>: Lanes<S> {
    /// exp(-self). No lane's size may exceed `largest`.
    fn decay(self, largest: f64) -> Self;

    /// exp(-x), (1 - exp(-x)) / x and (exp(-x) - 1 + x) / x², if one exp gives all three.
    #[inline(always)]
    fn decay_with_quotients(self, _largest: f64) -> Option<[Self; 3]> {
        None
    }
}

/// The sum of x^i / (first + stride i)! over the factorials below `end`.
#[inline(always)]
fn series<S: Simd>(x: Real<S>, first: usize, stride: usize, end: usize) -> Real<S> {
    let mut j = first + (end - 1 - first) / stride * stride;
    let mut sum = Real::splat(x.0, TAYLOR[j]);
    while j > first {
        j -= stride;
        sum = sum.mul_add(x, Real::splat(x.0, TAYLOR[j]));
    }
    sum
}

/// The sum of x^i / (first + i)! over i below 4.
#[inline(always)]
fn four_terms<S: Simd>(x: Real<S>, square: Real<S>, first: usize) -> Real<S> {
    series(x, first + 2, 1, first + 4).mul_add(square, series(x, first, 1, first + 2))
}

/// (exp(r) - 1 - r) / r², for |r| up to `largest` and to ln(2) / 2.
#[inline(always)]
fn second_quotient<S: Simd>(r: Real<S>, largest: f64) -> Real<S> {
    if largest <= SMALL {
        return series(r, 2, 1, FEW_TERMS);
    }
    // Estrin's scheme: the pairs of terms do not wait for each other.
    let (square, fourth) = (r * r, (r * r) * (r * r));
    let sum = four_terms(r, square, 10).mul_add(fourth, four_terms(r, square, 6));
    sum.mul_add(fourth, four_terms(r, square, 2))
}

/// 2^n, exp(r) - 1 and the second quotient of r, where exp(-x) = 2^n exp(r).
#[inline(always)]
fn reduced<S: Simd>(x: Real<S>) -> [Real<S>; 3] {
    let (simd, rounder) = (x.0, Real::splat(x.0, ROUNDER + 1023.0));
    let mut power = x.mul_add(Real::splat(simd, -LOG2_E), rounder);
    let (minus_n, minus_x) = (rounder - power, Real::splat(simd, 0.0) - x);
    let r = minus_n.mul_add(Real::splat(simd, LN_2_HIGH), minus_x);
    let r = minus_n.mul_add(Real::splat(simd, LN_2_LOW), r);
    for bits in bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut power.1)) {
        *bits <<= 52;
    }
    let second = second_quotient(r, f64::INFINITY);
    [power, second.mul_add(r * r, r), second]
}

/// [`Decay::decay_with_quotients`] up to `UNREDUCED`.
#[inline(always)]
fn unreduced<S: Simd>(x: Real<S>, largest: f64) -> [Real<S>; 3] {
    let (one, second) =
        (Real::splat(x.0, 1.0), second_quotient(Real::splat(x.0, 0.0) - x, largest));
    let first = one.less_product(second, x);
    [one.less_product(first, x), first, second]
}

impl<S: Simd> Decay<S> for Real<S> {
    #[inline(always)]
    fn decay(self, largest: f64) -> Self {
        if largest <= UNREDUCED {
            return unreduced(self, largest)[0];
        }
        let [power, less_one, _] = reduced(self);
        self.if_at_most(NEGLIGIBLE, less_one.mul_add(power, power), Self::splat(self.0, 0.0))
    }

    #[inline(always)]
    fn decay_with_quotients(self, largest: f64) -> Option<[Self; 3]> {
        if largest <= UNREDUCED {
            return Some(unreduced(self, largest));
        }
        // The quotients have reached their limits long before x is this small.
        let (x, one) = (self.max(1e-100), Self::splat(self.0, 1.0));
        let [power, less_one, second] = reduced(x.min(2.0 * NEGLIGIBLE));
        let (inverse, loss) = (x.recip(), (one - power).less_product(less_one, power));
        let second = x.if_at_most(UNREDUCED, second, one.less_product(loss, inverse) * inverse);
        Some([less_one.mul_add(power, power), loss * inverse, second])
    }
}

impl<S: Simd> Decay<S> for Complex<S> {
    #[inline(always)]
    fn decay(self, largest: f64) -> Self {
        let Self(rate, angle) = self;
        let (zero, rounder) = (Real::splat(rate.0, 0.0), Real::splat(rate.0, ROUNDER));
        // Whole turns are taken off. An angle too large for that has no correct digit left.
        let turns = angle * (1.0 / TAU);
        let turns = turns.select(ROUNDER / 4.0, turns - ((turns + rounder) - rounder), zero);
        // A quarter of the angle is at most pi / 4, where the series reach rounding.
        let quarter = turns * (-0.25 * TAU);
        let square = zero - quarter * quarter;
        let (cos, sin) = (series(square, 0, 2, TAYLOR.len()), series(square, 1, 2, TAYLOR.len()));
        let half = Self(cos, sin * quarter) * Self(cos, sin * quarter);
        let (whole, size) = (half * half, rate.decay(largest));
        Self(whole.0 * size, whole.1 * size)
    }
}
