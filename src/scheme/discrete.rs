//! Weights that the user gave.

use std::sync::Arc;

use super::{Corner, FarField, Past, Weights};
use crate::error::Result;
use crate::kernel::Settings;
use crate::numerics::instant::Instant;
use crate::numerics::matrix::Matrix;

#[derive(Clone)]
pub(super) struct Discrete {
    weights: Arc<Vec<f64>>,
    h: f64,
    gain: f64,
}

impl Discrete {
    pub fn new(weights: Arc<Vec<f64>>, settings: &Settings) -> Self {
        let gain = weights.iter().map(|weight| weight.abs()).sum();
        Self { weights, h: settings.first_step, gain }
    }
}

/// How many steps of its own size a source lies before its target.
pub(super) fn steps_back(source: &Past) -> usize {
    (source.gap / source.h + 1.5) as usize
}

impl Weights for Discrete {
    fn add_weights(
        &mut self,
        _: Instant,
        _: f64,
        sources: &[Past],
        out: &mut Matrix,
        corner: Corner,
    ) -> Result<()> {
        for (k, source) in sources.iter().enumerate() {
            let weight = self.weights.get(steps_back(source)).unwrap_or(&0.0);
            *out.at(corner.row, k * corner.stride, 0) += weight;
        }
        Ok(())
    }

    fn is_stationary(&self) -> bool {
        true
    }

    fn takes_any_step(&self) -> bool {
        false
    }

    fn support(&self) -> f64 {
        self.weights.len() as f64 * self.h
    }

    fn gain(&self) -> f64 {
        self.gain
    }

    fn far_field(&mut self) -> Option<&mut dyn FarField> {
        None
    }

    fn bytes(&self) -> usize {
        size_of_val(self.weights.as_slice())
    }

    fn duplicate(&self) -> Box<dyn Weights> {
        Box::new(self.clone())
    }
}
