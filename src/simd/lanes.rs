//! Real and complex vectors with the usual operators, so that formulas read as they are printed.

use std::ops::{Add, Mul, Sub};

use pulp::Simd;

use super::dispatch::{LINE, abs_lanes, flushed_lanes, select_lanes};

/// One number in each lane of a vector.
pub(crate) trait Lanes<S: Simd>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Mul<f64, Output = Self>
{
    /// The doubles of one number.
    const PARTS: usize;

    fn splat(simd: S, x: f64) -> Self;

    /// Vector `at` of an array that holds imaginary parts `stride` vectors after the real ones.
    fn load(simd: S, vectors: &[S::f64s], at: usize, stride: usize) -> Self;

    fn store(self, vectors: &mut [S::f64s], at: usize, stride: usize);

    /// `self * factor + term`
    fn mul_add(self, factor: Self, term: Self) -> Self;

    fn recip(self) -> Self;

    /// Zero in place of subnormal parts.
    fn flushed(self) -> Self;

    /// `small` in the lanes where no part of `self` exceeds `limit` in size, and `large` elsewhere.
    fn select(self, limit: f64, small: Self, large: Self) -> Self;
}

#[derive(Clone, Copy)]
pub(crate) struct Real<S: Simd>(pub S, pub S::f64s);

#[derive(Clone, Copy)]
pub(crate) struct Complex<S: Simd>(pub Real<S>, pub Real<S>);

macro_rules! operator {
    ($trait:ident, $method:ident, $for:ident, $other:ty, |$a:ident, $b:ident| $body:expr) => {
        impl<S: Simd> $trait<$other> for $for<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: $other) -> Self {
                let $a = self;
                $body
            }
        }
    };
}

operator!(Add, add, Real, Self, |a, b| Self(a.0, a.0.add_f64s(a.1, b.1)));
operator!(Sub, sub, Real, Self, |a, b| Self(a.0, a.0.sub_f64s(a.1, b.1)));
operator!(Mul, mul, Real, Self, |a, b| Self(a.0, a.0.mul_f64s(a.1, b.1)));
operator!(Mul, mul, Real, f64, |a, b| a * Self::splat(a.0, b));
operator!(Add, add, Complex, Self, |a, b| Self(a.0 + b.0, a.1 + b.1));
operator!(Sub, sub, Complex, Self, |a, b| Self(a.0 - b.0, a.1 - b.1));
operator!(Mul, mul, Complex, Self, |a, b| Self(a.0 * b.0 - a.1 * b.1, a.0.mul_add(b.1, a.1 * b.0)));
operator!(Mul, mul, Complex, f64, |a, b| Self(a.0 * b, a.1 * b));

impl<S: Simd> Real<S> {
    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, abs_lanes(self.0, self.1))
    }

    #[inline(always)]
    pub fn min(self, limit: f64) -> Self {
        Self(self.0, self.0.min_f64s(self.1, self.0.splat_f64s(limit)))
    }

    #[inline(always)]
    pub fn max(self, limit: f64) -> Self {
        Self(self.0, self.0.max_f64s(self.1, self.0.splat_f64s(limit)))
    }

    /// `self - a * b`
    #[inline(always)]
    pub fn less_product(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f64s(a.1, b.1, self.1))
    }

    /// `small` in the lanes that do not exceed `limit`, and `large` elsewhere.
    #[inline(always)]
    pub fn if_at_most(self, limit: f64, small: Self, large: Self) -> Self {
        let is_small = self.0.less_than_or_equal_f64s(self.1, self.0.splat_f64s(limit));
        Self(self.0, select_lanes(self.0, is_small, small.1, large.1))
    }
}

impl<S: Simd> Lanes<S> for Real<S> {
    const PARTS: usize = 1;

    #[inline(always)]
    fn splat(simd: S, x: f64) -> Self {
        Self(simd, simd.splat_f64s(x))
    }

    #[inline(always)]
    fn load(simd: S, vectors: &[S::f64s], at: usize, _: usize) -> Self {
        Self(simd, vectors[at])
    }

    #[inline(always)]
    fn store(self, vectors: &mut [S::f64s], at: usize, _: usize) {
        vectors[at] = self.1;
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, term.1))
    }

    #[inline(always)]
    fn flushed(self) -> Self {
        Self(self.0, flushed_lanes(self.0, self.1))
    }

    #[inline(always)]
    fn recip(self) -> Self {
        Self(self.0, self.0.div_f64s(self.0.splat_f64s(1.0), self.1))
    }

    #[inline(always)]
    fn select(self, limit: f64, small: Self, large: Self) -> Self {
        self.abs().if_at_most(limit, small, large)
    }
}

impl<S: Simd> Lanes<S> for Complex<S> {
    const PARTS: usize = 2;

    #[inline(always)]
    fn splat(simd: S, x: f64) -> Self {
        Self(Real::splat(simd, x), Real::splat(simd, 0.0))
    }

    #[inline(always)]
    fn load(simd: S, vectors: &[S::f64s], at: usize, stride: usize) -> Self {
        Self(Real(simd, vectors[at]), Real(simd, vectors[at + stride]))
    }

    #[inline(always)]
    fn store(self, vectors: &mut [S::f64s], at: usize, stride: usize) {
        (vectors[at], vectors[at + stride]) = (self.0.1, self.1.1);
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn flushed(self) -> Self {
        Self(self.0.flushed(), self.1.flushed())
    }

    #[inline(always)]
    fn recip(self) -> Self {
        // Scaled first, so that the squares cannot overflow.
        let scale = (self.0.abs() + self.1.abs()).recip();
        let (re, im) = (self.0 * scale, self.1 * scale);
        let factor = re.mul_add(re, im * im).recip() * scale;
        Self(re * factor, im * factor * -1.0)
    }

    #[inline(always)]
    fn select(self, limit: f64, small: Self, large: Self) -> Self {
        let simd = self.0.0;
        let size = Real(simd, simd.max_f64s(self.0.abs().1, self.1.abs().1));
        Self(size.select(limit, small.0, large.0), size.select(limit, small.1, large.1))
    }
}

/// The doubles of a cache line, in as many vectors as that takes.
#[derive(Clone, Copy)]
pub(crate) struct Line<S: Simd>(pub S, pub [f64; LINE]);

/// Evaluates `body` for each vector of some lines, as a [`Real`], and gives the line of the results.
macro_rules! by_vectors {
    (|$first:ident $(, $other:ident)*| $body:expr) => {{
        let mut out = $first;
        for (i, own) in S::as_mut_simd_f64s(&mut out.1).0.iter_mut().enumerate() {
            let ($first, $($other),*) = ($first.vector(i), $($other.vector(i)),*);
            *own = $body.1;
        }
        out
    }};
}

operator!(Add, add, Line, Self, |a, b| by_vectors!(|a, b| a + b));
operator!(Sub, sub, Line, Self, |a, b| by_vectors!(|a, b| a - b));
operator!(Mul, mul, Line, Self, |a, b| by_vectors!(|a, b| a * b));
operator!(Mul, mul, Line, f64, |a, b| by_vectors!(|a| a * b));

impl<S: Simd> Line<S> {
    #[inline(always)]
    pub fn splat(simd: S, x: f64) -> Self {
        Self(simd, [x; LINE])
    }

    #[inline(always)]
    fn vector(&self, index: usize) -> Real<S> {
        Real(self.0, S::as_simd_f64s(&self.1).0[index])
    }

    /// `self * factor + term`
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        let own = self;
        by_vectors!(|own, factor, term| own.mul_add(factor, term))
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> f64 {
        let mut sum = self.vector(0) * other.vector(0);
        for i in 1..LINE / S::F64_LANES {
            sum = self.vector(i).mul_add(other.vector(i), sum);
        }
        self.0.reduce_sum_f64s(sum.1)
    }
}
