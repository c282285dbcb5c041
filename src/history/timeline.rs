//! The steps taken, as runs of equal ones, and the rule that tells a new size from rounding noise.

use crate::checkpoint::codec::{Reader, Writer, expect, mix};
use crate::error::Result;
use crate::memory;
use crate::numerics::instant::Instant;
use crate::scheme::Past;

/// So many equal steps in a row repay any matrix that is kept for them.
pub(super) const LONG_RUN: u64 = 32;

/// Sizes that differ by more than this share are never taken for one another.
const LARGEST_NOISE: f64 = 1e-4;

/// Where the steps that are kept as they came begin.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Cut {
    pub step: u64,
    /// The length of that step's younger part, if the far field has taken the rest.
    pub kept: Option<f64>,
}

impl Cut {
    pub fn before(step: u64) -> Self {
        Self { step, kept: None }
    }

    pub fn first_whole(self) -> u64 {
        self.step + u64::from(self.kept.is_some())
    }
}

/// Equal steps in a row. A jump is a step of size 0.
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

    #[inline(always)]
    fn start_of(&self, step: u64) -> Instant {
        match step - self.first {
            0 => self.start,
            1 => self.start.plus(self.h),
            count => self.start.plus_steps(count, self.h),
        }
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
    /// The start of the step with this number, which spares working it out for each question.
    known_start: (u64, Instant),
    /// A hash of all runs.
    digest: u64,
}

#[derive(Clone)]
pub(super) struct Timeline {
    t0: f64,
    /// Those that hold steps still in use, and always the last two.
    runs: Vec<Run>,
    /// The oldest step in use, and its start.
    oldest: (u64, Instant),
    clock: Clock,
}

impl Timeline {
    pub fn new(t0: f64) -> Self {
        let clock = Clock {
            steps: 0,
            nominal: 0.0,
            since: 0,
            drift: 0.0,
            known_start: (0, t0.into()),
            digest: 0,
        };
        Self { t0, runs: Vec::new(), oldest: (0, t0.into()), clock }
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

    #[inline]
    pub fn last_run(&self) -> Option<&Run> {
        self.runs.last()
    }

    /// The last run, if it is expected to have at least so many steps. That is so if it or the run
    /// before it has them, or if there has been no other.
    #[inline(always)]
    pub fn steady_run(&self, least: impl FnOnce() -> u64) -> Option<&Run> {
        let (run, earlier) = self.runs.split_last()?;
        let count = self.steps() - run.first;
        let before = || earlier.last().map_or(0, |before| run.first - before.first);
        (count > 1 && (run.first == 0 || count.max(before()) >= least()) && run.h > 0.0)
            .then_some(run)
    }

    /// The size of the last step, or 0.
    #[inline]
    pub fn last_size(&self) -> f64 {
        self.last_run().map_or(0.0, |run| run.h)
    }

    /// Whether all steps have had the size `h`, and will get it.
    pub fn is_constant(&self, h: f64) -> bool {
        self.last_run().is_some_and(|run| run.first == 0 && run.h == h) && self.nominal() == h
    }

    #[inline]
    pub fn now(&self) -> Instant {
        self.start_of(self.steps())
    }

    pub fn elapsed(&self) -> f64 {
        self.now().since(self.t0.into())
    }

    /// The start of a step that is still in use, or of the coming one.
    #[inline]
    pub fn start_of(&self, step: u64) -> Instant {
        if step == self.clock.known_start.0 {
            self.clock.known_start.1
        } else if step == self.oldest.0 {
            self.oldest.1
        } else {
            self.work_out_start(step)
        }
    }

    #[inline(never)]
    fn work_out_start(&self, step: u64) -> Instant {
        self.run_of(step).map_or(self.t0.into(), |index| self.runs[index].start_of(step))
    }

    #[inline(always)]
    fn run_of(&self, step: u64) -> Option<usize> {
        // The oldest and the newest steps are asked for most.
        match &self.runs[..] {
            [.., last] if last.first <= step => Some(self.runs.len() - 1),
            [first, second, ..] if (first.first..second.first).contains(&step) => Some(0),
            runs => runs.partition_point(|run| run.first <= step).checked_sub(1),
        }
    }

    /// The time of a cut.
    pub fn time_of(&self, cut: Cut) -> Instant {
        self.start_of(cut.first_whole()).plus(-cut.kept.unwrap_or(0.0))
    }

    /// The first step from `first` on that ended less than `lag` before step `end` began.
    #[inline(always)]
    pub fn first_within(&self, first: Cut, end: u64, lag: f64) -> Cut {
        if lag == f64::INFINITY { first } else { self.search_within(first, end, lag) }
    }

    fn search_within(&self, first: Cut, end: u64, lag: f64) -> Cut {
        let (mut low, mut high) = (first.step, end);
        while low < high {
            let middle = low.midpoint(high);
            match self.start_of(end).since(self.start_of(middle + 1)) < lag {
                true => high = middle,
                false => low = middle + 1,
            }
        }
        if low == first.step { first } else { Cut::before(low) }
    }

    /// The last step after `first` that starts at least `lag` ago, or else `first`. The coming step
    /// counts too.
    #[inline]
    pub fn last_edge_before(&self, lag: f64, first: u64) -> u64 {
        let (mut step, mut age) = (self.steps(), 0.0);
        for run in self.runs.iter().rev() {
            while age < lag && step > run.first.max(first) {
                (step, age) = (step - 1, age + run.h);
            }
            if step > run.first {
                break;
            }
        }
        step
    }

    /// Writes the steps from `first` on to `out`, as seen from `from`.
    #[inline(always)]
    pub fn list(&self, first: Cut, from: Instant, out: &mut [Past]) {
        let mut step = first.step + out.len() as u64;
        let Some(youngest) = self.run_of(step.wrapping_sub(1)) else { return };
        let (runs, mut gap) = (&self.runs[..=youngest], from.since(self.start_of(step)));
        let oldest = runs.len().checked_sub(out.len()).map(|oldest| &runs[oldest..]);
        // Where every step has had a new size, each run is one step.
        if let Some(runs) =
            oldest.filter(|runs| runs.first().is_some_and(|run| run.first == first.step))
        {
            for (slot, run) in out.iter_mut().zip(runs).rev() {
                *slot = Past::whole(gap, run.h, run.previous);
                gap = from.since(run.start);
            }
        } else {
            let (mut runs, mut later) = (runs, 0.0);
            for slot in out.iter_mut().rev() {
                let [earlier @ .., run] = runs else { break };
                *slot = Past::whole(gap + later * run.h, run.h, run.h);
                (step, later) = (step - 1, later + 1.0);
                if step == run.first {
                    (slot.previous, gap, later, runs) =
                        (run.previous, from.since(run.start), 0.0, earlier);
                }
            }
        }
        if let (Some(oldest), Some(kept)) = (out.first_mut(), first.kept) {
            oldest.kept = kept;
        }
    }

    /// How far a difference of two times may be off, unless that rivals the step itself.
    #[inline(never)]
    fn noise(&self) -> f64 {
        let clock = self.now().high.abs().max(self.t0.abs()) + self.clock.nominal;
        (2.0 * f64::EPSILON * clock).min(LARGEST_NOISE * self.clock.nominal)
    }

    #[inline(always)]
    fn is_noise(&self, asked: f64) -> bool {
        let change = (asked - self.clock.nominal).abs();
        change <= LARGEST_NOISE * self.clock.nominal && change <= self.noise()
    }

    /// The size to take when `asked` is asked for. A size that differs from the last by noise is
    /// rounded to it, and one odd step catches up if the clock would drift from the host's.
    #[inline(always)]
    pub fn size_for(&self, asked: f64, may_catch_up: impl FnOnce() -> bool) -> f64 {
        let Clock { nominal, drift, .. } = self.clock;
        if asked == nominal || !self.is_noise(asked) {
            asked
        } else if (drift + (asked - nominal)).abs() > 2.0 * self.noise() && may_catch_up() {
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

    /// What [`Self::undo`] goes back to.
    #[inline(always)]
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// Takes a step of size `h`, or a jump.
    #[inline(always)]
    pub fn push(&mut self, asked: f64, h: f64) -> Result<()> {
        let (first, start, is_noise) = (self.steps(), self.now(), self.is_noise(asked));
        let end = match self.runs.last() {
            Some(run) if run.h == h => run.start_of(first + 1),
            last => {
                let run = Run { first, start, h, previous: last.map_or(h, |last| last.h) };
                memory::push(&mut self.runs, run)?;
                self.clock.digest = mix(mix(self.clock.digest, first), h.to_bits());
                start.plus(h)
            }
        };
        let clock = &mut self.clock;
        (clock.steps, clock.known_start) = (first + 1, (first + 1, end));
        if h == clock.nominal {
            clock.drift += asked - h;
        } else if h > 0.0 {
            let drift = || clock.drift + (asked - clock.nominal);
            clock.nominal = match is_noise {
                true => clock.nominal + drift() / (clock.steps - clock.since) as f64,
                false => h,
            };
            (clock.since, clock.drift) = (clock.steps, 0.0);
        }
        Ok(())
    }

    pub fn undo(&mut self, before: Clock) {
        self.runs.pop_if(|run| run.first == before.steps);
        self.clock = before;
    }

    pub fn forget_before(&mut self, step: u64) {
        self.oldest = (step, self.start_of(step));
        self.runs.drain(..self.run_of(step).unwrap_or(0).min(self.runs.len().saturating_sub(2)));
    }

    pub fn bytes(&self) -> usize {
        memory::bytes(&self.runs)
    }

    pub fn save(&self, writer: &mut Writer) {
        let Clock { steps, nominal, since, drift, digest, .. } = self.clock;
        [steps, since, digest].into_iter().for_each(|word| writer.u64(word));
        writer.floats(&[nominal, drift]);
        writer.count(self.runs.len());
        for run in &self.runs {
            writer.u64(run.first);
            writer.floats(&[run.start.high, run.start.low, run.h, run.previous]);
        }
    }

    /// Reads a timeline with at least one step, which must hold those from `raw` on.
    pub fn load(t0: f64, raw: Cut, reader: &mut Reader) -> Result<Self> {
        let first_used = raw.step;
        let (steps, since, digest) = (reader.u64()?, reader.u64()?, reader.u64()?);
        let (nominal, drift) = (size_or_zero(reader)?, reader.f64()?);
        expect(steps < 1 << 52 && since <= steps && first_used <= steps, "step count")?;
        let clock = Clock { steps, nominal, since, drift, known_start: (0, t0.into()), digest };
        let mut timeline = Self { t0, runs: Vec::new(), oldest: (0, t0.into()), clock };
        for _ in 0..reader.count()? {
            let (first, start) = (reader.u64()?, reader.instant()?);
            let run =
                Run { first, start, h: size_or_zero(reader)?, previous: size_or_zero(reader)? };
            let follows = match timeline.runs.last() {
                Some(last) => last.first < first && first < steps && last.start_of(first) == start,
                None => first <= first_used && first < steps && start.since(t0.into()) >= 0.0,
            };
            expect(
                follows && (run.h == 0.0 || start.plus(run.h).since(start) > 0.0),
                "run of steps",
            )?;
            memory::push(&mut timeline.runs, run)?;
        }
        expect(!timeline.runs.is_empty() && timeline.elapsed() < 1e300, "time")?;
        if let Some(kept) = raw.kept {
            let h = timeline.run_of(raw.step).map_or(0.0, |index| timeline.runs[index].h);
            expect(raw.step < steps && 0.0 < kept && kept < h, "cut")?;
        }
        Ok(timeline)
    }
}

fn size_or_zero(reader: &mut Reader) -> Result<f64> {
    let h = reader.f64()?;
    expect(h == 0.0 || (1e-300..1e300).contains(&h), "length of time").map(|()| h)
}
