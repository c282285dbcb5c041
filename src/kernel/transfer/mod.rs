//! Convolution kernels that are known by their Laplace transform.

mod contour;
mod sector;

use std::sync::Arc;

pub(crate) use contour::{Contour, Inverter};
use num_complex::Complex64;
pub(crate) use sector::Sector;

use super::convolution::profile::Traits;
use super::convolution::{Convolution, Form, HEAD_TERMS, Octave};
use super::{Definition, Integrals, Kernel, Settings};
use crate::error::{Result, require};

type Function = dyn Fn(Complex64) -> Complex64 + Send + Sync;

/// The Laplace transform K of a real kernel.
#[derive(Clone)]
pub(crate) struct Transform {
    function: Arc<Function>,
    /// It is known to be analytic off the negative real axis.
    is_analytic: bool,
}

impl Transform {
    pub fn analytic(k: impl Fn(Complex64) -> Complex64 + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(k), is_analytic: true }
    }

    pub fn at(&self, s: Complex64) -> Result<Complex64> {
        let value = (self.function)(s);
        require!(
            value.is_finite(),
            Callback,
            "the transfer function is not finite at s = {:e} + {:e} i; write it so that it does \
             not overflow for large |s|, or declare its sector if that point lies outside",
            s.re,
            s.im
        );
        Ok(value)
    }
}

impl Kernel {
    /// The real k(t - s) with this Laplace transform. The transform must be analytic, and grow no
    /// faster than a power, in a sector that is wider than the right half-plane; see
    /// [`Operator::set_sector`](crate::Operator::set_sector).
    pub fn transfer(k: impl Fn(Complex64) -> Complex64 + Send + Sync + 'static) -> Self {
        Self(Arc::new(Transform { function: Arc::new(k), is_analytic: false }))
    }
}

impl Definition for Transform {
    fn name(&self) -> &'static str {
        "transfer"
    }

    fn probe(&self, _: f64, lag: f64) -> Result<f64> {
        self.at(Complex64::new(1.0, 0.7) / lag).map(|value| value.re + 0.6 * value.im)
    }

    fn bind(&self, settings: &Settings) -> Result<Box<dyn Integrals>> {
        let form = Inverse { inverter: Inverter::new(self.clone(), settings), logarithm: None };
        Ok(Box::new(Convolution::new(form, 1, settings)))
    }

    fn transform(&self) -> Option<Transform> {
        Some(self.clone())
    }
}

/// Replaces s in exp(s lag).
pub(crate) type Logarithm = Arc<dyn Fn(Complex64) -> Complex64 + Send + Sync>;

/// The kernel, or with a `logarithm` the smooth part of a quadrature's weights.
#[derive(Clone)]
pub(crate) struct Inverse {
    pub inverter: Inverter,
    pub logarithm: Option<Logarithm>,
}

impl Inverse {
    fn contour(&mut self, from: f64) -> Result<Contour> {
        match &self.logarithm {
            None => self.inverter.contour(from, &|s| s, 0.0),
            Some(logarithm) => self.inverter.contour(from, &**logarithm, 0.0),
        }
    }
}

impl Form for Inverse {
    fn value(&mut self, lag: f64, out: &mut [f64]) -> Result<()> {
        out[0] = self.contour(lag)?.value(lag);
        Ok(())
    }

    fn approximate(&mut self, octave: &mut Octave) -> Result<bool> {
        let lags = octave.lags;
        let contour = self.contour(lags[0])?;
        // Noise that grows with the kernel must not excuse a misfit at the start.
        octave.goal.noise = contour.noise(lags[0]);
        let mut sampler = |lag, out: &mut [f64]| {
            out[0] = contour.value(lag);
            Ok(lag)
        };
        let is_covered = octave.cover(&mut sampler, lags)?;
        let allowed = octave.goal.tolerance * (octave.goal.norm + octave.pieces.mass);
        require!(
            contour.shift * lags[1] < 3.0 || contour.noise(lags[1]) * lags[0] <= 4.0 * allowed,
            Accuracy,
            "the sector's shift magnifies rounding past the tolerance at lag {:.6e}; declare a \
             smaller shift, loosen the tolerance, or give the kernel as a function of the lag",
            lags[1]
        );
        Ok(is_covered)
    }

    fn mass(&mut self, lag: f64) -> Result<Option<f64>> {
        self.inverter.mass(lag).map(Some)
    }

    fn head(&mut self, lag: f64) -> Result<Option<[f64; HEAD_TERMS]>> {
        // The integral of exp(su) (u/lag)^j, less the part whose contour closes to the right.
        let mut powers = [0.0; HEAD_TERMS];
        for node in &self.inverter.fine_contour(lag)?.nodes {
            let z = node.s * lag;
            let (first, mut integral) = (node.weight * lag * (z.exp() / z), Complex64::ZERO);
            for (j, sum) in powers.iter_mut().enumerate() {
                integral = first - j as f64 * integral * z.inv();
                *sum += integral.re;
            }
        }
        // P_j(1 - 2x) is the sum over i of (-x)^i (j + i)! / (i!^2 (j - i)!).
        Ok(Some(std::array::from_fn(|j| {
            let mut factor = 1.0;
            let term = |i: usize| {
                let term = factor * powers[i];
                factor *= -(((j + i + 1) * (j - i)) as f64) / ((i + 1) * (i + 1)) as f64;
                term
            };
            (0..=j).map(term).sum()
        })))
    }

    fn traits(&self) -> Traits {
        Traits { head_octaves: 5, ..Traits::default() }
    }

    fn duplicate(&self) -> Box<dyn Form> {
        Box::new(self.clone())
    }
}
