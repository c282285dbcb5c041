//! Kernels that are a sum of decaying exponentials.

use std::sync::Arc;

use super::convolution::profile::Traits;
use super::convolution::{Convolution, Form};
use super::transfer::Transform;
use super::{Definition, Integrals, Kernel, Settings};
use crate::checkpoint::codec::digest;
use crate::error::{Result, require};
use crate::numerics::exponential_fit::{Term, sum_at};

/// The most terms of a Prony series.
pub(crate) const MAX_PRONY_TERMS: usize = 10_000;

/// Slowest first.
#[derive(Clone)]
struct Prony(Arc<[Term]>);

impl Kernel {
    /// The Prony series: the sum of `weights[i] * exp(-rates[i] * (t - s))`. A rate is one over a
    /// relaxation time, and 0 gives a constant.
    pub fn prony(weights: &[f64], rates: &[f64]) -> Result<Self> {
        let count = weights.len();
        require!(
            count == rates.len() && (1..=MAX_PRONY_TERMS).contains(&count),
            Argument,
            "the series has {count} weights and {} rates; give 1 to {MAX_PRONY_TERMS} of each",
            rates.len()
        );
        let mut terms = Vec::new();
        for (i, (&weight, &rate)) in weights.iter().zip(rates).enumerate() {
            require!(
                weight.abs() < 1e300 && rate.is_finite() && rate >= 0.0,
                Argument,
                "term {i} (counting from 0) has the weight {weight:e} and the rate {rate:e}; both \
                 must be finite, and the rate must not be negative"
            );
            terms.push(Term { rate, weight });
        }
        terms.sort_by(|a, b| a.rate.total_cmp(&b.rate));
        Ok(Self(Arc::new(Prony(terms.into()))))
    }
}

impl Definition for Prony {
    fn name(&self) -> &'static str {
        "prony"
    }

    fn digest(&self) -> u64 {
        digest(self.0.iter().flat_map(|term| [term.rate.to_bits(), term.weight.to_bits()]))
    }

    fn bind(&self, settings: &Settings) -> Result<Box<dyn Integrals>> {
        Ok(Box::new(Convolution::new(self.clone(), 1, settings)))
    }

    fn transform(&self) -> Option<Transform> {
        let terms = self.0.clone();
        Some(Transform::analytic(move |s| terms.iter().map(|t| t.weight / (s + t.rate)).sum()))
    }

    fn exponentials(&self) -> Option<&[Term]> {
        Some(&self.0)
    }
}

impl Form for Prony {
    fn value(&mut self, lag: f64, out: &mut [f64]) -> Result<()> {
        out[0] = sum_at(&self.0, lag);
        Ok(())
    }

    fn traits(&self) -> Traits {
        Traits::default()
    }

    fn duplicate(&self) -> Box<dyn Form> {
        Box::new(self.clone())
    }
}
