//! Coming steps whose history waits in the store, but for what their own samples add.

use super::cache::{Cache, Identity, Part};
use super::store::{FORECAST, Place, TRIAL};
use crate::error::Result;
use crate::memory;
use crate::simd::{LINE, magnitude_bits};

/// Which of the two pending histories a step takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slot {
    Forecast = 0,
    Trial = 1,
}

impl Slot {
    pub fn place(self) -> Place {
        Place::top(if self == Self::Forecast { FORECAST } else { TRIAL })
    }
}

pub(super) struct Pending {
    /// The size of the steps, while their history is up to date.
    pub h: Option<f64>,
    /// The first one's number and raw row.
    pub step: u64,
    pub row: usize,
    pub weights: OwnWeights,
    /// A larger sample could make a sum overflow.
    pub largest_sample: f64,
    /// Their size if they need no more checks, and otherwise NaN: none passes the horizon or is lost
    /// in the clock, and no panel is stale.
    pub ready_for: f64,
}

impl Default for Pending {
    fn default() -> Self {
        let (weights, ready_for) = (OwnWeights::default(), f64::NAN);
        Self { h: None, step: 0, row: 0, weights, largest_sample: 0.0, ready_for }
    }
}

impl Pending {
    /// Takes the history for out of date.
    #[inline(always)]
    pub fn expire(&mut self) {
        (self.h, self.ready_for) = (None, f64::NAN);
    }
}

/// The weights of the pending steps' own rows. They must outlive the plan that made them.
#[derive(Default)]
pub(super) struct OwnWeights {
    /// For each step a column-major matrix, from the rows of the steps up to its own to its nodes.
    numbers: Vec<f64>,
    /// The distance between those matrices.
    each: usize,
    /// A bound on the sum of the weights' magnitudes at a node. It is not finite if a weight is not.
    pub gain: f64,
    /// The kept matrix that they were copied from.
    source: Option<Identity>,
}

impl OwnWeights {
    /// Copies them from a square matrix with `size` rows for each of `count` steps.
    #[inline(always)]
    pub fn assign(&mut self, cache: &Cache, part: &Part, count: usize, size: usize) -> Result<()> {
        let source = cache.identity(part);
        if source.is_some() && source == self.source {
            return Ok(());
        }
        let (all, each, mut peak) = (cache.view(part), count * size * size, 0);
        // With a spare line, a product sums in one order however long the storage has become.
        let numbers = memory::at_least(&mut self.numbers, count * each + LINE)?;
        for step in 0..count {
            for column in 0..(step + 1) * size {
                let weights = &all.data[column * all.stride + step * size..][..size];
                for (own, &weight) in numbers[step * each + column * size..].iter_mut().zip(weights)
                {
                    (*own, peak) = (weight, peak.max(magnitude_bits(weight)));
                }
            }
        }
        (self.each, self.source) = (each, source);
        self.gain = f64::from_bits(peak) * (count * size) as f64;
        Ok(())
    }

    /// The matrix of a step, counted from the first, and arbitrary numbers after it.
    #[inline(always)]
    pub fn of(&self, step: usize) -> &[f64] {
        &self.numbers[step * self.each..]
    }
}
