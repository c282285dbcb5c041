//! Kernels k(t - s). Every form is turned into one piecewise polynomial of the lag, its profile,
//! so all forms are integrated and examined by the same code.

mod head;
pub(crate) mod profile;
mod resolution;

pub(crate) use head::HEAD_TERMS;
pub(crate) use profile::{Form, Octave, Profile};

use super::pieces::Strictness;
use super::tensor::Tensor;
use super::{Integrals, Settings, Source, late_feature};
use crate::error::Result;
use crate::numerics::chebyshev;
use crate::numerics::instant::{Instant, Span};
use crate::numerics::legendre::MAX_TERMS;
use crate::numerics::matrix::Matrix;

/// Windows reach this far, as a multiple of the elapsed time.
pub(super) const LOOKAHEAD: f64 = 1.5;

#[derive(Clone)]
pub(crate) struct Convolution {
    pub profile: Profile,
    settings: Settings,
    block_size: usize,
    tensor: Tensor,
}

impl Convolution {
    pub fn new(form: impl Form + 'static, block_size: usize, settings: &Settings) -> Self {
        let profile = Profile::new(Box::new(form), block_size, settings);
        Self { profile, settings: *settings, block_size, tensor: Tensor::default() }
    }

    /// The lag up to which the kernel can be examined before the first step.
    pub fn known_lags(&self) -> Option<f64> {
        let run = self.settings.horizon - self.settings.t0;
        let lags = self.profile.last_feature().map_or(run, |lag| run.min(2.0 * lag));
        lags.is_finite().then_some(lags)
    }

    /// Whether a cell that the survey finds too wide serves a window all the same.
    fn serves(&mut self, window: f64, cell: Source) -> Result<bool> {
        for shift in [0.0, 0.5, 1.0] {
            let moved = Source { gap: cell.gap + shift * window, ..cell };
            if !self.profile.is_resolved(moved, Strictness::Using)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Integrals for Convolution {
    fn moments(
        &mut self,
        _: Instant,
        sources: &[Source],
        terms: usize,
        out: &mut [f64],
    ) -> Result<()> {
        let each = out.chunks_exact_mut(self.block_size.pow(2) * terms);
        sources.iter().zip(each).try_for_each(|(&s, out)| self.profile.moments(s, terms, out))
    }

    fn cell_moments(&mut self, _: Instant, cell: Source, out: &mut [f64]) -> Result<()> {
        if cell.width > self.profile.widest(cell.far(), cell.far())?
            && !self.profile.is_resolved(cell, Strictness::Using)?
        {
            return Err(late_feature(cell, self.settings.horizon.is_finite()));
        }
        self.profile.moments(cell, self.settings.terms, out)
    }

    fn value(&mut self, _: Instant, lag: f64, out: &mut [f64]) -> Result<()> {
        self.profile.exact_value(lag, out)
    }

    fn widest(&mut self, now: Instant, far: f64) -> Result<f64> {
        let elapsed = now.since(Instant::from(self.settings.t0));
        self.profile.widest(far, self.known_lags().unwrap_or(LOOKAHEAD * elapsed).max(far))
    }

    fn block(&mut self, window: Span, cell: Source, out: &mut Matrix) -> Result<bool> {
        let last = cell.far() + window.width;
        if window.width > self.profile.widest(cell.gap + window.width, last)?
            || cell.width > self.profile.widest(cell.far(), last)?
                && !self.serves(window.width, cell)?
        {
            return Ok(false);
        }
        let terms = self.settings.terms;
        let nodes = &chebyshev::grid(terms).nodes;
        let (values, mut lags) =
            (self.tensor.zeros(terms, self.block_size.pow(2))?, [0.0; MAX_TERMS]);
        for (j, age) in nodes.iter().rev().enumerate() {
            for (lag, node) in lags.iter_mut().zip(nodes) {
                *lag = cell.gap + (node * window.width + age * cell.width);
            }
            self.profile.values(&lags[..terms], &mut values[j * terms..], terms * terms)?;
        }
        self.tensor.block(terms, self.block_size, cell.width, out)?;
        Ok(true)
    }

    fn last_time(&self) -> f64 {
        if self.profile.is_clipped() { self.settings.horizon } else { f64::INFINITY }
    }

    fn gain(&self) -> f64 {
        self.profile.gain()
    }

    fn as_convolution(&mut self) -> Option<&mut Convolution> {
        Some(self)
    }

    fn bytes(&self) -> usize {
        self.profile.bytes()
    }

    fn duplicate(&self) -> Box<dyn Integrals> {
        Box::new(self.clone())
    }
}
