//! The one route of a step.
//!
//! 1. The history of the coming step is formed, unless a peek or a forecast has done that. It goes to
//!    rows that are no part of the state.
//! 2. The samples are copied to other such rows and checked, and the far field plans its update, if
//!    one is due. Up to here all can fail, and nothing has changed.
//! 3. The samples' own share is added to the history, and the update is applied.
//!
//! While the steps keep one size, the history of several is forecast at once, and the far field is
//! updated only after the last of them.

use super::completion::{Completion, Samples};
use super::context::Targets;
use super::near_field;
use super::plan::{Bound, Finish};
use super::samples::{Intake, LARGEST_HISTORY, LARGEST_SUM, bad_sample};
use super::state::{History, Slot};
use super::store::{LAST, Place, RAW};
use super::sweep::Workers;
use super::timeline::Cut;
use crate::error::{Apart, Number, Result, require};
use crate::memory;
use crate::scheme::{Layout, with_layout};
use crate::simd::peak;

/// Rows that an earlier step accepted may exceed the limit on samples by this much.
const OLD_ROW_MARGIN: f64 = 1e5;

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
                let corner = (self.steps() - pending.step) as usize * size * (pending.stride + 1);
                for column in 0..size {
                    let own = &pending.weights[corner + column * pending.stride..][..size];
                    weights[column * size..][..size].copy_from_slice(own);
                }
            }
        });
    }

    #[inline(always)]
    pub fn step(&mut self, asked: f64, arrays: Arrays, workers: &mut Workers) -> Result<()> {
        let (slot, h) = self.prepare(asked, workers)?;
        with_layout!(self.layout, |layout| self.commit(layout, [asked, h], slot, arrays, workers))
    }

    /// Makes sure that the history of the coming step waits in the store, and gives its size.
    #[inline(always)]
    fn prepare(&mut self, asked: f64, workers: &mut Workers) -> Result<(Slot, f64)> {
        let h = self.size_for(asked);
        if self.pending[Slot::Forecast as usize].ready_for == h {
            return Ok((Slot::Forecast, h));
        }
        let is_forecast = self.steps() < self.forecast_steps.end && h == self.timeline.last_size();
        let slot = if is_forecast { Slot::Forecast } else { Slot::Trial };
        if self.pending[slot as usize].ready_for == h {
            return Ok((slot, h));
        }
        Ok((self.prepare_anew(slot, h, workers)?, h))
    }

    #[inline(never)]
    fn prepare_anew(&mut self, slot: Slot, h: f64, workers: &mut Workers) -> Result<Slot> {
        let (now, horizon) = (self.now().high, self.options.horizon);
        require!(
            self.ends_by(horizon, h),
            State,
            "a step of {} from t = {} would end after the horizon {}; take a shorter step, or set a \
             later horizon",
            Number(h),
            Apart(now, horizon),
            Apart(horizon, now + h)
        );
        self.options.check_step(now, h)?;
        if self.pending[slot as usize].h == Some(h) && !self.has_stale_panels {
            return Ok(slot);
        }
        let formed = self.form_history(slot, h, workers);
        // The overflow may be that of a later step of the forecast.
        if slot == Slot::Forecast && matches!(formed, Err(crate::Error::Accuracy(_))) {
            return self.prepare_anew(Slot::Trial, h, workers);
        }
        formed.map(|()| slot)
    }

    /// Part 1 of the route.
    #[inline(always)]
    pub(super) fn form_history(&mut self, slot: Slot, h: f64, workers: &mut Workers) -> Result<()> {
        let former = self.pending[slot as usize].expire();
        let outcome = match self.has_stale_panels {
            true => self.renew_stale_panels(slot, h, former == Some(h), workers),
            false => self.plan_and_sum(slot, h, None, workers),
        };
        self.last_formed = slot as usize;
        match outcome {
            Ok(()) => self.pending[slot as usize].h = Some(h),
            Err(_) => {
                self.pending[slot as usize].expire();
                self.far_field.forget();
            }
        }
        outcome
    }

    /// Stale panels derive all their rows anew. They then agree with the others, provided that those
    /// were last worked on for the same steps.
    #[cold]
    fn renew_stale_panels(
        &mut self,
        slot: Slot,
        h: f64,
        was_formed: bool,
        workers: &mut Workers,
    ) -> Result<()> {
        if !was_formed || self.last_formed != slot as usize {
            self.plan_and_sum(slot, h, Some(false), workers)?;
        }
        self.far_field.forget();
        self.drop_pending();
        self.plan_and_sum(slot, h, Some(true), workers)?;
        self.store.panels.iter_mut().for_each(|panel| panel.is_stale = false);
        self.has_stale_panels = false;
        Ok(())
    }

    #[inline(never)]
    fn plan_and_sum(
        &mut self,
        slot: Slot,
        h: f64,
        stale: Option<bool>,
        workers: &mut Workers,
    ) -> Result<()> {
        with_layout!(self.layout, |layout| match slot {
            // A single step is compiled without the loops over steps.
            Slot::Trial if layout.nodes * layout.block_size == 1 =>
                self.plan_and_sum_in(layout, Slot::Trial, h, stale, workers),
            _ => self.plan_and_sum_any(slot, h, stale, workers),
        })
    }

    #[inline(never)]
    fn plan_and_sum_any(
        &mut self,
        slot: Slot,
        h: f64,
        stale: Option<bool>,
        workers: &mut Workers,
    ) -> Result<()> {
        self.plan_and_sum_in(&{ self.layout }, slot, h, stale, workers)
    }

    #[inline(always)]
    fn plan_and_sum_in(
        &mut self,
        layout: &Layout,
        slot: Slot,
        h: f64,
        stale: Option<bool>,
        workers: &mut Workers,
    ) -> Result<()> {
        let now = self.steps();
        let steps = if slot == Slot::Forecast { self.forecast_steps.clone() } else { now..now + 1 };
        let (count, start) =
            ((steps.end - steps.start) as usize, self.timeline.start_of(steps.start));
        let targets = Targets { step: steps.start, start, h, count, place: slot.place() };
        let (rows, first_row) = (targets.rows(layout), self.own_row(steps.start));
        let (mut cx, far_field) = self.start_plan();
        let first = far_field.near_start(cx.raw, &targets);
        let own =
            near_field::plan(&mut cx, layout, first, &targets, || far_field.longest_forecast())?;
        far_field.add_field(&mut cx, &targets)?;
        self.store.reserve(Place::top(RAW).down(first_row), rows)?;
        if !self.is_equipped || !self.tasks.is_empty() {
            workers.reserve(self.store.components(), &self.layout, self.far_field.scratch())?;
            self.is_equipped = true;
        }

        let (end, own) = (start.high + count as f64 * h, self.cache.view(&own));
        let is_ready = slot == Slot::Trial
            || self.ends_by(self.options.horizon, (steps.end - now) as f64 * h) && end + h > end;
        let pending = &mut self.pending[slot as usize];
        let len = own.stride * own.columns;
        let largest_weight =
            match &mut memory::at_least(&mut pending.weights, len + own.stride)?[..len] {
                [only] => {
                    *only = own.data[0];
                    only.abs()
                }
                all => {
                    all.copy_from_slice(&own.data[..len]);
                    peak(all)
                }
            };
        let gain = largest_weight * own.columns as f64;
        require!(
            gain.is_finite(),
            Accuracy,
            "the kernel's weights overflow; scale the kernel, or use another unit of time"
        );
        // The far field holds the integrand, or its integral over the run.
        let slope = if self.layout.is_derivative && h > 0.0 { 1.0 / h } else { 1.0 };
        let largest = LARGEST_SUM / gain.max(slope).max(end - self.options.t0).max(1.0);
        (pending.step, pending.row, pending.stride) = (steps.start, first_row, own.stride);
        (pending.largest_sample, pending.ready_for) =
            (largest, if is_ready { h } else { f64::NAN });
        if now == 0 {
            self.check_initial_value(largest)?;
        }
        let taken = self.own_row(now) - first_row;
        let bounds = [
            Bound(targets.place, rows, LARGEST_HISTORY),
            Bound(Place::top(RAW).down(first_row), taken, OLD_ROW_MARGIN * largest),
            Bound(Place::top(LAST), self.layout.is_derivative.into(), OLD_ROW_MARGIN * largest),
        ];
        let bounds = &bounds[..if taken > 0 || self.layout.is_derivative { 3 } else { 1 }];
        require!(
            self.run_plan(Finish::Check(bounds), stale, workers),
            Accuracy,
            "the result overflows in the step from t = {}; scale f or the kernel, or use another \
             unit of time",
            Number(self.now().high)
        );
        Ok(())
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

    #[inline(always)]
    pub(super) fn take_in(
        &mut self,
        layout: &Layout,
        slot: Slot,
        samples: &[f64],
        workers: &mut Workers,
    ) -> Result<()> {
        let row = layout.rows((self.steps() - self.raw.step) as usize);
        let (largest, dim) = (
            self.pending[slot as usize].largest_sample,
            self.store.components() * layout.block_size,
        );
        let is_fine = match dim {
            1 => Intake { layout, samples, dim, row, largest }
                .apply_to_scalar(&mut self.store.panels[0]),
            _ => workers.run(
                &mut self.store,
                &Intake { layout: &self.layout, samples, dim, row, largest },
                &mut [],
            ),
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
        let before = (step - pending.step) as usize * layout.nodes;
        let dim = self.store.components() * layout.block_size;
        let completion = |layout| Completion {
            layout,
            dim,
            samples,
            has_results,
            history: slot.place().down(before),
            weights: if has_results { &pending.weights[before * layout.block_size..] } else { &[] },
            stride: pending.stride,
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
            self.run_plan(
                Finish::Drop(dropped..dropped + self.own_row(self.steps())),
                None,
                workers,
            );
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
