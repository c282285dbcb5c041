//! The steps taken, as runs of equal ones, and the rule that tells a new size from rounding noise.

use std::ops::Range;

use crate::checkpoint::codec::{Reader, Writer, expect, mix};
use crate::error::Result;
use crate::memory;
use crate::numerics::instant::Instant;
use crate::scheme::Past;

/// Equal steps in a row.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub first: u64,
    start: Instant,
    pub h: f64,
    /// The size of the step before the first. The very first step counts as its own predecessor.
    previous: f64,
}

impl Run {
    /// The first step that follows one of its own size.
    pub fn first_regular(&self) -> u64 {
        self.first + u64::from(self.previous != self.h)
    }

    fn start_of(&self, step: u64) -> Instant {
        self.start.plus_steps(step - self.first, self.h)
    }
}

/// What a step changes, apart from the list of runs.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    steps: u64,
    /// The size that noisy requests are rounded to, since the step `since`.
    nominal: f64,
    since: u64,
    /// The sizes asked for less the sizes taken, since then.
    drift: f64,
    /// A hash of all runs.
    digest: u64,
}

#[derive(Clone)]
pub(super) struct Timeline {
    t0: f64,
    /// Those that hold steps still in use, and always the last.
    runs: Vec<Run>,
    clock: Clock,
}

impl Timeline {
    pub fn new(t0: f64) -> Self {
        let clock = Clock { steps: 0, nominal: 0.0, since: 0, drift: 0.0, digest: 0 };
        Self { t0, runs: Vec::new(), clock }
    }

    pub fn t0(&self) -> f64 {
        self.t0
    }

    #[inline]
    pub fn steps(&self) -> u64 {
        self.clock.steps
    }

    #[inline]
    pub fn nominal(&self) -> f64 {
        self.clock.nominal
    }

    pub fn digest(&self) -> u64 {
        mix(self.clock.digest, self.clock.steps)
    }

    pub fn last_run(&self) -> Option<&Run> {
        self.runs.last()
    }

    /// The size of the last step, or 0.
    pub fn last_size(&self) -> f64 {
        self.last_run().map_or(0.0, |run| run.h)
    }

    /// How many steps in a row have had the last one's size.
    pub fn steady_steps(&self) -> u64 {
        self.last_run().map_or(0, |run| self.steps() - run.first)
    }

    /// Whether all steps have had the size `h`, and will get it.
    pub fn is_constant(&self, h: f64) -> bool {
        self.steady_steps() == self.steps() && [self.last_size(), self.nominal()] == [h; 2]
    }

    pub fn now(&self) -> Instant {
        self.last_run().map_or(self.t0.into(), |run| run.start_of(self.steps()))
    }

    pub fn elapsed(&self) -> f64 {
        self.now().since(self.t0.into())
    }

    /// The start of a step that is still in use, or of the coming one.
    pub fn start_of(&self, step: u64) -> Instant {
        let runs = &self.runs[..self.runs.partition_point(|run| run.first <= step)];
        runs.last().map_or(self.t0.into(), |run| run.start_of(step))
    }

    /// The first step from `first` on that ended less than `lag` ago.
    pub fn first_within(&self, first: u64, lag: f64) -> u64 {
        let (mut low, mut high) = (first, self.steps());
        while lag.is_finite() && low < high {
            let middle = low.midpoint(high);
            match self.now().since(self.start_of(middle + 1)) < lag {
                true => high = middle,
                false => low = middle + 1,
            }
        }
        low
    }

    /// Replaces `out` by the given steps, as seen from `from`.
    pub fn list(&self, steps: Range<u64>, from: Instant, out: &mut Vec<Past>) -> Result<()> {
        out.clear();
        memory::reserve(out, (steps.end - steps.start) as usize)?;
        let mut index = self.runs.partition_point(|run| run.first <= steps.start);
        for step in steps {
            index += usize::from(self.runs.get(index).is_some_and(|next| next.first == step));
            let run = &self.runs[index - 1];
            let previous = if step == run.first { run.previous } else { run.h };
            out.push(Past { gap: from.since(run.start_of(step + 1)), h: run.h, previous });
        }
        Ok(())
    }

    /// How far a difference of two times may be off, unless that rivals the step itself.
    fn noise(&self) -> f64 {
        let clock = self.now().high.abs().max(self.t0.abs()) + self.clock.nominal;
        (2.0 * f64::EPSILON * clock).min(1e-4 * self.clock.nominal)
    }

    pub fn is_noise(&self, asked: f64) -> bool {
        asked == self.clock.nominal || (asked - self.clock.nominal).abs() <= self.noise()
    }

    /// The size to take when `asked` is asked for. A size that differs from the last by noise is
    /// rounded to it, and one odd step catches up if the clock would drift from the host's.
    pub fn size_for(&self, asked: f64, may_catch_up: bool) -> f64 {
        let Clock { nominal, drift, .. } = self.clock;
        if asked == nominal || !self.is_noise(asked) {
            asked
        } else if may_catch_up && (drift + (asked - nominal)).abs() > 2.0 * self.noise() {
            asked + drift
        } else {
            nominal
        }
    }

    /// Takes one more step of the last run.
    #[inline]
    pub fn repeat(&mut self, asked: f64) {
        self.clock.steps += 1;
        self.clock.drift += asked - self.clock.nominal;
    }

    /// [`Self::repeat`] for a step that was asked for with the nominal size.
    #[inline(always)]
    pub fn repeat_exactly(&mut self) {
        self.clock.steps += 1;
    }

    /// Takes a step of size `h`, and returns what [`Self::undo`] needs.
    pub fn push(&mut self, asked: f64, h: f64) -> Result<Clock> {
        let (before, last, is_noise) = (self.clock, self.last_size(), self.is_noise(asked));
        if h != last {
            let previous = if last > 0.0 { last } else { h };
            let run = Run { first: before.steps, start: self.now(), h, previous };
            memory::push(&mut self.runs, run)?;
            self.clock.digest = mix(mix(before.digest, run.first), h.to_bits());
        }
        self.repeat(asked);
        if h != before.nominal {
            let Clock { steps, since, drift, .. } = self.clock;
            let mean = before.nominal + drift / (steps - since) as f64;
            let nominal = if is_noise { mean } else { h };
            self.clock = Clock { nominal, since: steps, drift: 0.0, ..self.clock };
        }
        Ok(before)
    }

    pub fn undo(&mut self, before: Clock) {
        self.runs.pop_if(|run| run.first == before.steps);
        self.clock = before;
    }

    pub fn forget_before(&mut self, step: u64) {
        let stale = self.runs.partition_point(|run| run.first <= step).saturating_sub(1);
        self.runs.drain(..stale);
    }

    pub fn bytes(&self) -> usize {
        memory::bytes(&self.runs)
    }

    pub fn save(&self, writer: &mut Writer) {
        let Clock { steps, nominal, since, drift, digest } = self.clock;
        [steps, since, digest].into_iter().for_each(|word| writer.u64(word));
        writer.floats(&[nominal, drift]);
        writer.count(self.runs.len());
        for run in &self.runs {
            writer.u64(run.first);
            writer.floats(&[run.start.high, run.start.low, run.h, run.previous]);
        }
    }

    /// Reads a timeline with at least one step, which must hold those from `first_used` on.
    pub fn load(t0: f64, first_used: u64, reader: &mut Reader) -> Result<Self> {
        let (steps, since, digest) = (reader.u64()?, reader.u64()?, reader.u64()?);
        let (nominal, drift) = (reader.step_size()?, reader.f64()?);
        expect(steps < 1 << 52 && since <= steps && first_used <= steps, "step count")?;
        let clock = Clock { steps, nominal, since, drift, digest };
        let mut timeline = Self { t0, runs: Vec::new(), clock };
        for _ in 0..reader.count()? {
            let (first, start) = (reader.u64()?, reader.instant()?);
            let run = Run { first, start, h: reader.step_size()?, previous: reader.step_size()? };
            let follows = match timeline.runs.last() {
                Some(last) => last.first < first && first < steps && last.start_of(first) == start,
                None => first <= first_used && first < steps && start.since(t0.into()) >= 0.0,
            };
            expect(follows && start.plus(run.h).since(start) > 0.0, "run of steps")?;
            memory::push(&mut timeline.runs, run)?;
        }
        expect(!timeline.runs.is_empty() && timeline.elapsed() < 1e300, "time")?;
        Ok(timeline)
    }
}
