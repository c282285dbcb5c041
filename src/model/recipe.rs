//! From a kernel in any form to the modes that stand for it.

use super::head::{self, Completion, Head};
use crate::budget;
use crate::error::{Apart, Number, Result, fail, require};
use crate::kernel::convolution::Profile;
use crate::kernel::{Kernel, Settings, Source};
use crate::memory;
use crate::modes::Modes;
use crate::modes::function_fit::{MAX_RATIO, Term, fit_entries};
use crate::operator::Operator;
use crate::scheme::Integrand;

/// Lags outside these would overflow the rates or underflow the kernel's integrals.
const LAGS: std::ops::RangeInclusive<f64> = 1e-200..=1e200;

/// A fit that leaves too slow a fast mode is made again from an earlier lag, at most so many times,
/// and earlier by so much: the factor that it fell short by, with a margin, and at most the limit.
const MAX_REFITS: usize = 3;
const REFIT_MARGIN: f64 = 1.15;
const MAX_REFIT_FACTOR: f64 = 4.0;

/// All that a model takes from an operator. No callback runs until [`Self::modes`].
pub(crate) struct Recipe {
    kernel: Kernel,
    pub(super) integrand: Integrand,
    /// The first step is the shortest, and the horizon is the span.
    settings: Settings,
}

impl Recipe {
    pub fn new(operator: &Operator, shortest: f64, span: f64) -> Result<Self> {
        let (kernel, options) = (operator.kernel()?.clone(), operator.options());
        let is_usable = match kernel.0.modes() {
            Some(_) => shortest >= 0.0 && span >= 0.0,
            None => {
                let ratio = span / shortest;
                LAGS.contains(&shortest)
                    && LAGS.contains(&span)
                    && (1.0..=MAX_RATIO).contains(&ratio)
            }
        };
        require!(
            is_usable,
            Argument,
            "the shortest step is {} and the span is {}; both must be positive and finite, and \
             the span from 1 to {} times the shortest step",
            Apart(shortest, span),
            Apart(span, shortest),
            Number(MAX_RATIO)
        );
        let settings = Settings {
            t0: 0.0,
            first_step: shortest,
            horizon: span,
            tolerance: options.tolerance,
            // A model has no cells.
            terms: 1,
            has_own_terms: true,
            sector: options.sector,
            contour_points: options.contour_points,
        };
        Ok(Self { kernel, integrand: options.integrand, settings })
    }

    /// The modes, and the age up to which they hold.
    pub(super) fn modes(&self) -> Result<(Modes, f64)> {
        if let Some(modes) = self.kernel.0.modes() {
            return Ok((modes.copy()?, f64::INFINITY));
        }
        memory::check_room_for_set_up()?;
        let is_discrete = self.kernel.0.weights().is_some();
        let mut bound = (!is_discrete).then(|| self.kernel.0.bind(&self.settings)).transpose()?;
        let Some(convolution) = bound.as_mut().and_then(|bound| bound.as_convolution()) else {
            fail!(
                Unsupported,
                "a model needs a kernel k(t-s) of the lag alone; use an operator for a kernel that \
                 changes with time, or for discrete weights"
            );
        };
        let Settings { first_step: shortest, horizon: span, tolerance, .. } = self.settings;
        let size = self.kernel.0.block_size();
        match fitted(&mut convolution.profile, size, [shortest, span], tolerance)? {
            Some(modes) => Ok((modes, span)),
            None => fail!(
                Accuracy,
                "no sum of decaying exponentials meets the tolerance {} from lag {} to lag {}: the \
                 kernel rings, grows or has a kink there, as a table has at its rows; loosen the \
                 tolerance, or give the kernel as modes",
                Number(tolerance),
                Number(shortest),
                Number(span)
            ),
        }
    }
}

fn fitted(
    profile: &mut Profile,
    size: usize,
    lags @ [shortest, span]: [f64; 2],
    tolerance: f64,
) -> Result<Option<Modes>> {
    // The errors of a row's entries add up.
    let (tolerance, mass) = (tolerance / size as f64, profile.norm(shortest)?);
    let allowed = budget::NEAR_FIELD.of(tolerance) * mass + f64::MIN_POSITIVE;
    // The second Legendre polynomial is 1 - 2 lag / shortest.
    let mut moments = memory::zeros(2 * size * size)?;
    profile.moments(Source { gap: 0.0, width: shortest }, 2, &mut moments)?;
    let head = |&[area, second]: &[f64; 2]| Head { area, moment: 0.5 * (area - second) };
    let heads = memory::collect(moments.as_chunks().0.iter().map(head))?;

    let (mut from, mut best) = (shortest, None);
    for _ in 0..=MAX_REFITS {
        let mut kernel = |lag, out: &mut [f64]| profile.exact_value(lag, out);
        // The fit counts the kernel's integral from `from` on, so that share is not counted twice.
        let (before, aim) = (mass * from / shortest, budget::FIT_AIM.of(tolerance));
        let entries = match span > from {
            true => fit_entries(&mut kernel, heads.len(), [from, span], before, aim)?,
            false => Some(memory::zeros(heads.len())?),
        };
        let Some(mut entries) = entries else { break };
        let completion = head::complete(&mut entries, &heads, shortest, allowed)?;
        if matches!(completion, Completion::Failed) {
            break;
        }
        if entries.iter().all(Vec::is_empty) {
            // A modal kernel has at least one mode.
            memory::push(&mut entries[0], Term { rate: 0.0, weight: 0.0 })?;
        }
        let modes = Modes::from_entries(size, &entries)?;
        let sum = |lag, out: &mut [f64]| modes.value(lag, out);
        if !profile.is_close_to(sum, lags, mass, budget::FIT.of(tolerance))? {
            break;
        }
        best = Some(modes);
        let Completion::TooSlow(factor) = completion else { break };
        from /= (REFIT_MARGIN * factor).min(MAX_REFIT_FACTOR);
    }
    Ok(best)
}
