//! The choice of step sizes.

use super::problem::Limits;
use crate::numerics::instant::Instant;

const SAFETY: f64 = 0.85;
const MAX_GROWTH: f64 = 10.0;
/// A smaller gain does not repay a new factorisation.
const MIN_GROWTH: f64 = 1.2;
const BLIND: f64 = 1e-4;
const SHORTEST_STEP: f64 = 1e-280;

/// After a start, steps that are too short for any clock are taken on trust for this many of them.
const TRUSTED_STEPS: f64 = 1e6;

#[derive(Clone, Copy)]
pub(super) struct Control {
    /// The size to try next.
    pub h: f64,
    /// The failures since the last accepted step.
    pub failures: u64,
    /// The size and error of the last step that missed the tolerance, or zeros.
    pub missed: [f64; 2],
    /// The time since t0, or since the last stop time.
    pub since_start: f64,
}

/// A step to try.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub h: f64,
    /// The stop time or horizon that it ends on.
    pub lands_on: Option<f64>,
    /// It cannot be shortened, and lies so close after a start that its error must be accepted.
    pub is_trusted: bool,
    pub is_shortest: bool,
}

impl Control {
    pub fn new(h: f64) -> Self {
        Self { h, failures: 0, missed: [0.0; 2], since_start: 0.0 }
    }

    pub fn is_fresh(&self) -> bool {
        self.since_start == 0.0
    }

    pub fn attempt(&self, now: Instant, elapsed: f64, limits: &Limits, is_fixed: bool) -> Attempt {
        let next_stop = limits.stops.partition_point(|&stop| Instant::from(stop).since(now) <= 0.0);
        let end =
            limits.stops.get(next_stop).map_or(limits.horizon, |stop| stop.min(limits.horizon));
        let remaining = Instant::from(end).since(now);
        if is_fixed {
            let rounding = (16.0 * f64::EPSILON * end.abs().max(elapsed)).min(1e-3 * self.h);
            let h = if remaining < self.h - rounding { remaining } else { self.h };
            let lands_on = (remaining <= self.h + rounding).then_some(end);
            return Attempt { h, lands_on, is_trusted: false, is_shortest: true };
        }
        // Times are held to twice the working precision.
        let resolution = (1e-12 * elapsed.min(f64::EPSILON * now.high.abs())).max(SHORTEST_STEP);
        let is_near_start = self.since_start <= (TRUSTED_STEPS * resolution).max(1e-250);
        let floor = if is_near_start { resolution.max(0.5 * self.since_start) } else { resolution };
        let least = floor.max(limits.min_step);
        let wanted = self.h.min(limits.max_step).max(least);
        let h =
            if remaining <= wanted { remaining } else { wanted.min((0.5 * remaining).max(least)) };
        let lands_on = (h == remaining).then_some(end);
        Attempt { h, lands_on, is_trusted: is_near_start && h <= floor, is_shortest: h <= least }
    }

    /// After a step with an error of order `order`, on the way through a time of length `span`.
    pub fn accept(&mut self, attempt: Attempt, error: f64, order: usize, span: f64) {
        let most = if self.failures > 0 { 1.0 } else { MAX_GROWTH };
        let factor = (SAFETY * error.powf(-1.0 / order as f64)).clamp(0.5, most);
        let h = if (0.95..MIN_GROWTH).contains(&factor) { attempt.h } else { factor * attempt.h };
        // A step that a stop time cut short says little about the next.
        let h = if attempt.lands_on.is_some() { h.max(self.h) } else { h };
        // An error of next to nothing says nothing of what lies ahead, such as a pulse.
        let h = if error < BLIND { h.min(0.1 * span) } else { h };
        *self = Self { since_start: self.since_start, ..Self::new(h) };
    }

    pub fn reject(&mut self, h: f64, error: f64, order: usize) {
        let [last_h, last_error] = std::mem::replace(&mut self.missed, [h, error]);
        let factor = match last_h > h {
            // At a start like t^a, the error falls as slowly as h^a.
            true if self.is_fresh() => {
                let observed = (last_error / error).ln() / (last_h / h).ln();
                (0.3 / error)
                    .powf(1.0 / observed.clamp(0.02, order as f64))
                    .max((h / last_h).powi(4))
            }
            true => (SAFETY * error.powf(-1.0 / order as f64)).clamp(0.1, 0.5),
            false => (SAFETY * error.powf(-1.0 / order as f64)).max(0.1),
        };
        self.failures += 1;
        self.h = factor.min(SAFETY) * h;
    }

    /// After a step whose equations could not be solved.
    pub fn retreat(&mut self, h: f64) {
        self.failures += 1;
        self.h = h * 0.3_f64.powi(self.failures.min(20) as i32);
    }
}
