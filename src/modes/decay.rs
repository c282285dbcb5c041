//! What one step does to modes exp(-exponent lag), many modes at a time.
//!
//! The exponent of a mode is rate + i frequency. Its weight in the kernel is cosine + i sine, and the
//! kernel is the real part of the sum.

use pulp::Simd;

use crate::error::Result;
use crate::memory;
use crate::simd::exp::{Decay, TAYLOR, Taylor};
use crate::simd::lanes::{Lanes, Real};
use crate::simd::{Aligned, LINE};

/// The most moments of a step.
pub(crate) const MAX_MOMENTS: usize = 8;

/// The exponents of some modes, laid out for vectors. Sorting them by size makes the work faster.
#[derive(Clone)]
pub(crate) struct Exponents {
    /// The rates, and `stride` later the frequencies.
    numbers: Aligned,
    /// The least and the largest size in each vector.
    sizes: Vec<[f64; 2]>,
    taylor: &'static Taylor,
    /// The doubles of a mode: 2 if any mode rings, and otherwise 1.
    pub parts: usize,
    pub count: usize,
    /// `count`, rounded up to whole lines.
    pub stride: usize,
}

impl Exponents {
    /// For vectors of so many `lanes`.
    pub fn new(rates: &[f64], frequencies: &[f64], lanes: usize) -> Result<Self> {
        let (count, stride) = (rates.len(), rates.len().next_multiple_of(LINE));
        let (mut numbers, mut sizes) = (Aligned::default(), Vec::new());
        numbers.grow(2 * stride)?;
        memory::resize(&mut sizes, count.div_ceil(lanes), [f64::INFINITY, 0.0])?;
        for k in 0..sizes.len() * lanes {
            // Spare lanes repeat the last mode.
            let (rate, frequency) = (rates[k.min(count - 1)], frequencies[k.min(count - 1)]);
            (numbers[k], numbers[stride + k]) = (rate, frequency);
            let ([least, largest], size) = (sizes[k / lanes], rate.max(frequency.abs()));
            sizes[k / lanes] = [least.min(size), largest.max(size)];
        }
        let parts = 1 + usize::from(frequencies.iter().any(|&frequency| frequency != 0.0));
        Ok(Self { numbers, sizes, taylor: &TAYLOR, parts, count, stride })
    }

    /// The vectors that hold modes.
    #[inline(always)]
    pub fn vectors(&self) -> usize {
        self.sizes.len()
    }

    /// One vector of exponents times a duration. `N` must be complex if a mode rings.
    #[inline(always)]
    pub fn times<S: Simd, N: Decay<S>>(&self, simd: S, vector: usize, duration: f64) -> Scaled<N> {
        let ([least, largest], stride) = (self.sizes[vector], self.stride / S::F64_LANES);
        let exponents = N::load(simd, S::as_simd_f64s(&self.numbers).0, vector, stride);
        Scaled {
            x: exponents * duration,
            least: least * duration,
            largest: largest * duration,
            taylor: self.taylor,
        }
    }

    /// One vector of exponents, for durations up to `longest`. All of those then take the same
    /// branches, which the processor can foresee.
    #[inline(always)]
    pub fn up_to<S: Simd, N: Decay<S>>(&self, simd: S, vector: usize, longest: f64) -> Scaled<N> {
        let unit = self.times::<S, N>(simd, vector, 1.0);
        Scaled { largest: unit.largest * longest, ..unit }
    }

    /// Writes weight exp(-rate lag) for modes that do not ring, as a column-major matrix with a row
    /// for each lag. `out` must have a line to spare.
    #[inline(always)]
    pub fn weighted_factors<S: Simd>(
        &self,
        simd: S,
        weights: &[f64],
        lags: &[f64],
        out: &mut [f64],
    ) {
        let taylor = self.taylor;
        // The vectors run along the modes or along the lags, whichever lie side by side.
        if let &[lag] = lags {
            let [rates, weights] = [&*self.numbers, weights].map(|all| S::as_simd_f64s(all).0);
            let modes = self.sizes.iter().zip(rates).zip(weights);
            for (out, (([_, largest], &rate), &weight)) in
                S::as_mut_simd_f64s(out).0.iter_mut().zip(modes)
            {
                *out =
                    ((Real(simd, rate) * lag).decay(largest * lag, taylor) * Real(simd, weight)).1;
            }
            return;
        }
        let (mut line, longest) = ([0.0; LINE], lags[lags.len() - 1]);
        line[..lags.len()].copy_from_slice(lags);
        let vectors = &S::as_simd_f64s(&line).0[..lags.len().div_ceil(S::F64_LANES)];
        for (k, (&rate, &weight)) in self.numbers[..self.count].iter().zip(weights).enumerate() {
            for (out, &lag) in
                S::as_mut_simd_f64s(&mut out[k * lags.len()..]).0.iter_mut().zip(vectors)
            {
                *out = ((Real(simd, lag) * rate).decay(rate * longest, taylor) * weight).1;
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.numbers.bytes() + memory::bytes(&self.sizes)
    }
}

/// Exponents times a duration, and bounds on their sizes.
#[derive(Clone, Copy)]
pub(crate) struct Scaled<N> {
    x: N,
    least: f64,
    largest: f64,
    taylor: &'static Taylor,
}

/// The decay of modes over a step.
#[derive(Clone, Copy)]
pub(crate) struct StepDecay<N, const TERMS: usize> {
    /// exp(-x)
    pub factor: N,
    /// 1 - exp(-x), to rounding also where x is tiny.
    pub loss: N,
    /// The means of exp(-x (1 - u) / 2) P_j(u) over [-1, 1]. The step ends at u = 1.
    pub moments: [N; TERMS],
}

/// The ratios of the terms of each series in [`Scaled::step`]: 1 / (2k (2j + 2k + 1)).
const RATIOS: [[f64; 48]; MAX_MOMENTS + 1] = {
    let (mut table, mut index) = ([[0.0; 48]; MAX_MOMENTS + 1], 0);
    while index < 48 * table.len() {
        let (j, k) = (index / 48, index % 48 + 1);
        table[j][k - 1] = 1.0 / (2 * k * (2 * j + 2 * k + 1)) as f64;
        index += 1;
    }
    table
};

impl<N> Scaled<N> {
    /// For one of the durations of [`Exponents::up_to`].
    #[inline(always)]
    pub fn times(self, duration: f64) -> Self
    where
        N: std::ops::Mul<f64, Output = N>,
    {
        Self { x: self.x * duration, least: self.least * duration, ..self }
    }

    /// exp(-x)
    #[inline(always)]
    pub fn factor<S: Simd>(self) -> N
    where
        N: Decay<S>,
    {
        self.x.decay(self.largest, self.taylor)
    }

    /// With z = x / 2, moment j is exp(-z) i_j(z), where i_j is the modified spherical Bessel
    /// function. Nothing nearly equal is subtracted, for any x from 0 to infinity.
    #[inline(always)]
    pub fn step<S: Simd, const TERMS: usize>(self, simd: S) -> StepDecay<N, TERMS>
    where
        N: Decay<S>,
    {
        if TERMS <= 2
            && let Some([factor, first, second]) =
                self.x.decay_with_quotients(self.largest, self.taylor)
        {
            let mut moments = [second + second - first; TERMS];
            moments[0] = first;
            return StepDecay { factor, loss: self.x * first, moments };
        }
        // Above this |z| the upward recurrence loses less than two digits. Below it a series is used.
        // For a ringing mode that series alternates, so it must end sooner.
        let switch = match N::PARTS {
            1 => 0.5_f64.max((TERMS - 1).pow(2) as f64 / 3.0),
            _ => 0.5_f64.max(0.8 * (TERMS - 1) as f64),
        };
        let (z, one) = (self.x * 0.5, N::splat(simd, 1.0));
        let root = z.decay(0.5 * self.largest, self.taylor);
        let mut step = StepDecay { factor: root * root, loss: one, moments: [one; TERMS] };
        if self.largest > 2.0 * switch {
            let inverse = z.recip();
            step.loss = one - step.factor;
            let mut before = (one + step.factor) * inverse * 0.5;
            step.moments[0] = step.loss * inverse * 0.5;
            for j in 1..TERMS {
                step.moments[j] = before - step.moments[j - 1] * inverse * (2 * j - 1) as f64;
                before = step.moments[j - 1];
            }
        }
        if self.least <= 2.0 * switch {
            let size = if self.largest < 2.0 * switch { 0.5 * self.largest } else { switch };
            let series = bessel_series::<S, N, TERMS>(simd, z, root, size * N::PARTS as f64);
            if self.largest > 2.0 * switch {
                step.loss = z.select(switch, self.x * series[0], step.loss);
                for (moment, series) in step.moments.iter_mut().zip(series) {
                    *moment = z.select(switch, series, *moment);
                }
            } else {
                (step.loss, step.moments) = (self.x * series[0], series);
            }
        }
        step
    }
}

/// `factor` i_j(z), from i_j(z) = z^j / (2j + 1)!! (1 + z^2 / (2 (2j + 3)) (1 + ...)), for |z| up to
/// `size`.
#[inline(always)]
fn bessel_series<S: Simd, N: Lanes<S>, const TERMS: usize>(
    simd: S,
    z: N,
    mut factor: N,
    size: f64,
) -> [N; TERMS] {
    // The terms that leave a relative error below 1e-17.
    let terms = match size {
        ..0.003 => 2,
        ..0.06 => 4,
        ..0.55 => 7,
        _ => (8.0 + 1.6 * size) as usize,
    };
    let (one, square) = (N::splat(simd, 1.0), z * z);
    let mut sums = [one; TERMS];
    for k in (0..terms).rev() {
        for (sum, ratios) in sums.iter_mut().zip(&RATIOS) {
            *sum = sum.mul_add(square * ratios[k], one);
        }
    }
    for (j, sum) in sums.iter_mut().enumerate() {
        *sum = *sum * factor;
        factor = factor * z * (1.0 / (2 * j + 3) as f64);
    }
    sums
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;
    use pulp::WithSimd;

    use super::*;
    use crate::numerics::legendre;
    use crate::numerics::quadrature::gauss;
    use crate::simd::lanes::Complex;

    /// Gauss rules on 200 parts of the stretch in which the mode has not died.
    fn integrated(x: Complex64, j: usize) -> Complex64 {
        let (part, mut basis) = ((45.0 / x.re).min(1.0) / 200.0, [0.0; MAX_MOMENTS]);
        let mut of_part = |index: i32| -> Complex64 {
            let term = |(u, weight): (f64, f64)| {
                let age = (f64::from(index) + u) * part;
                legendre::values(1.0 - 2.0 * age, &mut basis);
                (-x * age).exp() * basis[j] * weight * part
            };
            gauss(16).points().map(term).sum()
        };
        (0..200).rev().map(&mut of_part).sum()
    }

    fn first_lane<S: Simd, N: Lanes<S>>(simd: S, number: N) -> Complex64 {
        let mut parts = [simd.splat_f64s(0.0); 2];
        number.store(&mut parts, 0, 1);
        let parts: &[f64] = bytemuck::cast_slice(&parts);
        Complex64::new(parts[0], parts[S::F64_LANES])
    }

    fn check<S: Simd, N: Decay<S>, const TERMS: usize>(simd: S, x: Complex64) {
        // Alone, and beside modes of other sizes.
        for others in [[x.re; 2], [0.0, 1e9]] {
            let rates = [x.re, others[0], others[1]];
            let exponents = Exponents::new(&rates, &[x.im; 3], S::F64_LANES).unwrap();
            let step = exponents.times::<S, N>(simd, 0, 1.0).step::<S, TERMS>(simd);
            let (scale, allowed) = (1.0 / x.norm().max(1.0), 1e-14 + 1e-15 * x.im);
            assert!((first_lane(simd, step.factor) - (-x).exp()).norm() <= allowed, "{x}");
            let loss = x * integrated(x, 0);
            assert!(
                (first_lane(simd, step.loss) - loss).norm() <= allowed * x.norm() * scale,
                "{x}"
            );
            for j in 0..TERMS {
                let error = (first_lane(simd, step.moments[j]) - integrated(x, j)).norm();
                assert!(error <= allowed * scale, "{error:e} in moment {j} of {TERMS} at {x}");
            }
        }
    }

    struct Sweep;

    impl WithSimd for Sweep {
        type Output = ();

        fn with_simd<S: Simd>(self, simd: S) {
            let ordinary = (-45..30).map(|i| 1.2_f64.powi(i));
            for size in [0.0, 1e-60, 1e-9].into_iter().chain(ordinary).chain([1e30]) {
                check::<S, Real<S>, 2>(simd, size.into());
                check::<S, Real<S>, 3>(simd, size.into());
                check::<S, Real<S>, 7>(simd, size.into());
                for damping in [0.0, 1.0].into_iter().filter(|_| size < 100.0) {
                    check::<S, Complex<S>, 2>(simd, Complex64::new(damping * size, size));
                    check::<S, Complex<S>, 7>(simd, Complex64::new(damping * size, size));
                }
            }
        }
    }

    #[test]
    fn steps_match_quadrature() {
        pulp::Arch::new().dispatch(Sweep);
        pulp::Arch::Scalar.dispatch(Sweep);
    }
}
