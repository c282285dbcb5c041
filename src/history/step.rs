//! The one route of a step.
//!
//! 1. The history of the coming step is formed, unless a peek or a forecast has done that. It goes to
//!    rows that are no part of the state. That is `prepare.rs`.
//! 2. The samples are copied to other such rows and checked, and the far field plans its update, if
//!    one is due. Up to here all can fail, and nothing has changed.
//! 3. The samples' own share is added to the history, and the update is applied.
//!
//! While the steps keep one size, the history of several is forecast at once, and the far field is
//! updated only after the last of them.

use super::completion::{Completion, Samples};
use super::pending::Slot;
use super::plan::Finish;
use super::samples::{Intake, bad_sample};
use super::state::History;
use super::store::{Place, RAW};
use super::sweep::Workers;
use super::timeline::Cut;
use crate::error::Result;
use crate::scheme::{Layout, with_layout};

/// The host's arrays in a step.
pub(crate) enum Arrays<'a> {
    /// The samples, and the results, which may be empty.
    Apart(&'a [f64], &'a mut [f64]),
    InPlace(&'a mut [f64]),
}

impl Arrays<'_> {
    #[inline(always)]
    pub fn samples(&self) -> &[f64] {
        match self {
            Self::Apart(f, _) => f,
            Self::InPlace(f) => f,
        }
    }

    #[inline(always)]
    pub fn results(&mut self) -> &mut [f64] {
        match self {
            Self::Apart(_, y) | Self::InPlace(y) => y,
        }
    }
}

impl History {
    /// Writes the coming step's history and weights.
    #[inline(always)]
    pub fn peek(
        &mut self,
        asked: f64,
        history: Option<&mut [f64]>,
        weights: Option<&mut [f64]>,
        workers: &mut Workers,
    ) -> Result<()> {
        let (slot, _) = self.prepare(asked, workers)?;
        self.show(slot, history, weights, workers);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn show(
        &mut self,
        slot: Slot,
        history: Option<&mut [f64]>,
        weights: Option<&mut [f64]>,
        workers: &mut Workers,
    ) {
        with_layout!(self.layout, |layout| {
            if let Some(history) = history {
                self.complete(layout, slot, self.steps(), Samples::None, history, workers);
            }
            if let Some(weights) = weights {
                let (pending, size) =
                    (&self.pending[slot as usize], layout.nodes * layout.block_size);
                let (step, len) = ((self.steps() - pending.step) as usize, size * size);
                weights[..len].copy_from_slice(&pending.weights.of(step)[step * len..][..len]);
            }
        });
    }

    #[inline(always)]
    pub fn step(&mut self, asked: f64, arrays: Arrays, workers: &mut Workers) -> Result<()> {
        let (slot, h) = self.prepare(asked, workers)?;
        with_layout!(self.layout, |layout| self.commit(layout, [asked, h], slot, arrays, workers))
    }

    /// Parts 2 and 3 of the route.
    #[inline(always)]
    pub(super) fn commit(
        &mut self,
        layout: &Layout,
        [asked, h]: [f64; 2],
        slot: Slot,
        mut arrays: Arrays,
        workers: &mut Workers,
    ) -> Result<()> {
        self.take_in(layout, slot, arrays.samples(), workers)?;
        let step = self.steps();
        let is_in_forecast = slot == Slot::Forecast && step + 1 < self.forecast_steps.end;
        let update = match is_in_forecast {
            true => {
                self.timeline.repeat(asked);
                None
            }
            false => self.move_clock(asked, h)?,
        };
        self.complete(layout, slot, step, Samples::Committed, arrays.results(), workers);
        self.pending[Slot::Trial as usize].expire();
        if !is_in_forecast {
            self.conclude(update, workers);
        }
        Ok(())
    }

    /// Takes a step on the timeline. If an update is due, returns where the raw rows begin after it.
    #[inline(never)]
    fn move_clock(&mut self, asked: f64, h: f64) -> Result<Option<Cut>> {
        let before = self.timeline.clock();
        self.timeline.push(asked, h)?;
        let is_due = self.far_field.is_due(&self.timeline, self.raw)
            || self.steps() == 1
            || self.weights.support() < f64::INFINITY;
        match is_due {
            true => self.plan_update().map(Some).inspect_err(|_| self.timeline.undo(before)),
            false => Ok(None),
        }
    }

    #[inline(never)]
    fn plan_update(&mut self) -> Result<Cut> {
        let (mut cx, far_field) = self.start_plan();
        let (layout, top) = (cx.layout, Place::top(RAW));
        if cx.timeline.steps() == 1 && !layout.ghost.is_empty() {
            let ghost = cx.cache.get(None, |out| {
                out.reset(1, layout.ghost.len(), 1)?;
                out.numbers_mut().copy_from_slice(layout.ghost);
                Ok(())
            })?;
            cx.add(ghost, top.down(1), top, true)?;
        }
        if far_field.can_go_on(cx.timeline, cx.raw) {
            far_field.update(&mut cx)
        } else {
            Ok(cx.raw)
        }
    }

    /// `layout` is the history's own, of which the compiler may know more.
    #[inline(always)]
    pub(super) fn take_in(
        &mut self,
        layout: &Layout,
        slot: Slot,
        samples: &[f64],
        workers: &mut Workers,
    ) -> Result<()> {
        let row = layout.rows((self.steps() - self.raw.step) as usize);
        let largest = self.pending[slot as usize].largest_sample;
        let dim = self.store.components() * layout.block_size;
        let intake = |layout| Intake { layout, samples, dim, row, largest };
        let is_fine = match dim {
            1 => intake(layout).apply_to_scalar(&mut self.store.panels[0]),
            _ => workers.run(&mut self.store, &intake(&self.layout), &mut []),
        };
        if is_fine { Ok(()) } else { Err(bad_sample(samples, largest, dim)) }
    }

    /// Completes the sum of `step`.
    #[inline(always)]
    pub(super) fn complete(
        &mut self,
        layout: &Layout,
        slot: Slot,
        step: u64,
        samples: Samples,
        results: &mut [f64],
        workers: &mut Workers,
    ) {
        let (pending, has_results) = (&self.pending[slot as usize], !results.is_empty());
        if !has_results && !layout.is_derivative {
            return;
        }
        let index = (step - pending.step) as usize;
        let before = index * layout.nodes;
        let dim = self.store.components() * layout.block_size;
        let completion = |layout| Completion {
            layout,
            dim,
            samples,
            has_results,
            history: slot.place().down(before),
            weights: if has_results { pending.weights.of(index) } else { &[] },
            first: pending.row,
            own: pending.row + before,
        };
        match dim {
            1 => completion(layout).apply_to_scalar(&mut self.store.panels[0], results),
            _ => _ = workers.run(&mut self.store, &completion(&self.layout), results),
        }
    }

    /// Ends a step that no forecast goes beyond, and starts one if the steps are steady.
    #[inline(always)]
    fn conclude(&mut self, update: Option<Cut>, workers: &mut Workers) {
        self.forecast_steps = 0..0;
        self.drop_pending();
        if update.is_none_or(|raw| self.apply_update(raw, workers)) && self.steady_run().is_some() {
            self.start_forecast();
        }
    }

    /// Returns false if a method that cannot go on is still at work.
    #[inline(never)]
    fn apply_update(&mut self, raw: Cut, workers: &mut Workers) -> bool {
        let dropped = (raw.step - self.raw.step) as usize * self.layout.nodes;
        self.raw = raw;
        if !self.plan.is_empty() || dropped > 0 {
            let kept = dropped..dropped + self.own_row(self.steps());
            self.run_plan(Finish::Keep(kept), None, workers);
        }
        if dropped > 0 {
            self.timeline.forget_before(raw.step);
        }
        self.far_field.can_go_on(&self.timeline, raw) || {
            // Only modes need memory for this, and without it they can go on until the next step.
            let origin = self.far_field.modes(&self.timeline, raw);
            origin.and_then(|origin| self.hand_over(origin, &mut [], workers)).is_ok()
        }
    }

    #[inline(never)]
    fn start_forecast(&mut self) {
        let (step, h) = (self.steps(), self.timeline.last_size());
        let count = self.far_field.steps_ahead(&self.timeline, step);
        let has_weights = || self.ends_by(self.weights.last_time(), count as f64 * h);
        if h == self.timeline.nominal() && count > 1 && has_weights() {
            self.forecast_steps = step..step + count as u64;
        }
    }
}
