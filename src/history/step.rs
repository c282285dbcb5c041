//! The one route of a step.
//!
//! 1. The history of the coming step is formed, unless a peek or a forecast has done that. It goes to
//!    rows that are no part of the state.
//! 2. The far field plans its update. Up to here all can fail, and nothing has changed.
//! 3. One sweep takes in the samples and adds their own share to the history. Another applies the
//!    update, if there is one.
//!
//! While the steps keep one size, the history of several is forecast at once, and the far field is
//! updated only after the last of them.

use super::context::Targets;
use super::exchange::{Arrays, Exchange, Shape, with_shape};
use super::near_field;
use super::plan::{Action, Bound, Operation};
use super::samples::{LARGEST_HISTORY, LARGEST_SUM, check_samples};
use super::state::{History, Slot};
use super::store::{LAST, Place, RAW};
use super::sweep::Workers;
use super::timeline::Cut;
use crate::error::{Apart, Number, Result, require};
use crate::memory;
use crate::simd::peak;

/// Rows that an earlier step accepted may exceed the limit on samples by this much.
const OLD_ROW_MARGIN: f64 = 1e5;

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
        with_shape!(self.shape(), |shape| {
            if let Some(history) = history {
                self.exchange(shape, slot, self.steps(), Arrays::Peek(history), false, workers);
            }
            if let Some(weights) = weights {
                let (pending, size) = (&self.pending[slot as usize], shape.0 * shape.1);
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
        self.commit([asked, h], slot, arrays, workers)
    }

    #[inline(always)]
    pub(super) fn shape(&self) -> Shape {
        Shape(self.layout.nodes, self.layout.block_size)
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
        // Stale panels derive all their rows anew. They then agree with the others, provided that
        // those were last worked on for the same steps.
        let is_current =
            self.pending[slot as usize].expire() == Some(h) && self.last_formed == slot as usize;
        let stale = self.has_stale_panels.then_some(false);
        let mut outcome =
            if is_current { Ok(()) } else { self.plan_and_sum(slot, h, stale, workers) };
        if outcome.is_ok() && self.has_stale_panels {
            self.far_field.forget();
            self.drop_pending();
            outcome = self.plan_and_sum(slot, h, Some(true), workers);
            if outcome.is_ok() {
                self.store.panels.iter_mut().for_each(|panel| panel.is_stale = false);
                self.has_stale_panels = false;
            }
        }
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

    #[inline(never)]
    fn plan_and_sum(
        &mut self,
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
        let (rows, first_row) = (targets.rows(&self.layout), self.own_row(steps.start));
        let most = self.far_field.longest_forecast();
        let (mut cx, far_field) = self.start_plan();
        let first = far_field.near_start(cx.raw, &targets);
        let own = near_field::plan(&mut cx, first, &targets, most)?;
        far_field.add_field(&mut cx, &targets)?;
        self.store.reserve(Place::top(RAW).down(first_row), rows)?;
        workers.reserve(self.store.components(), &self.layout, self.far_field.scratch())?;

        let (end, own) = (start.high + count as f64 * h, self.cache.view(own));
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
            self.run_plan(bounds, stale, workers),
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
        [asked, h]: [f64; 2],
        slot: Slot,
        arrays: Arrays,
        workers: &mut Workers,
    ) -> Result<()> {
        check_samples(arrays.samples(), self.pending[slot as usize].largest_sample, &self.layout)?;
        let step = self.steps();
        let raw = if slot == Slot::Forecast && step + 1 < self.forecast_steps.end {
            self.timeline.repeat(asked);
            None
        } else {
            let clock = self.timeline.push(asked, h)?;
            Some(self.plan_update().inspect_err(|_| self.timeline.undo(clock))?)
        };
        with_shape!(self.shape(), |shape| self.exchange(shape, slot, step, arrays, true, workers));
        self.pending[Slot::Trial as usize].expire();
        if let Some(raw) = raw {
            self.conclude(raw, workers);
        }
        Ok(())
    }

    /// Returns where the raw rows begin after the update.
    #[inline(never)]
    fn plan_update(&mut self) -> Result<Cut> {
        let (mut cx, far_field) = self.start_plan();
        let (layout, steps, top) = (cx.layout, cx.timeline.steps(), Place::top(RAW));
        if steps == 1 && !layout.ghost.is_empty() {
            let ghost = cx.cache.get(None, |out| {
                out.reset(1, layout.ghost.len(), 1)?;
                out.numbers_mut().copy_from_slice(layout.ghost);
                Ok(())
            })?;
            cx.add(ghost, top.down(1), top, true)?;
        }
        if !far_field.can_go_on(cx.timeline, cx.raw) {
            return Ok(cx.raw);
        }
        memory::reserve(cx.plan, 1)?;
        let raw = far_field.update(&mut cx)?;
        let rows = layout.rows((steps - raw.step) as usize);
        if raw.step > cx.raw.step && rows > 0 {
            // The far field has changed, so this must not fail. The plan always has room for it.
            cx.plan.push(Operation {
                action: Action::Move,
                source: cx.raw(raw.step),
                target: top,
                rows,
            });
        }
        Ok(raw)
    }

    /// Takes the samples of `step` and completes its sum.
    #[inline(always)]
    pub(super) fn exchange(
        &mut self,
        shape @ Shape(p, b): Shape,
        slot: Slot,
        step: u64,
        arrays: Arrays,
        commits: bool,
        workers: &mut Workers,
    ) {
        let (pending, (samples, results)) = (&self.pending[slot as usize], arrays.split());
        let before = (step - pending.step) as usize * p;
        let (is_derivative, has_results) = (self.layout.is_derivative, !results.is_empty());
        let exchange = |dim| Exchange {
            shape,
            dim,
            samples,
            is_derivative,
            has_results,
            commits,
            history: slot.place().down(before),
            weights: pending.weights.get(before * b..).unwrap_or_default(),
            stride: pending.stride,
            first: pending.row,
            own: pending.row + before,
        };
        match self.store.components() * b {
            1 => exchange(1).apply_to_scalar(shape, &mut self.store.panels[0], results),
            dim => _ = workers.run(&mut self.store, &exchange(dim), results),
        }
    }

    /// Ends a step that was followed by an update, and starts a forecast if the steps are steady.
    #[inline(never)]
    fn conclude(&mut self, raw: Cut, workers: &mut Workers) {
        if !self.plan.is_empty() {
            self.run_plan(&[], None, workers);
        }
        if raw.step != self.raw.step {
            self.timeline.forget_before(raw.step);
        }
        (self.raw, self.forecast_steps) = (raw, 0..0);
        self.drop_pending();
        if !self.far_field.can_go_on(&self.timeline, raw) {
            // Only modes need memory for this, and without it they can go on until the next step.
            let origin = self.far_field.modes(&self.timeline, raw);
            if origin.and_then(|origin| self.hand_over(origin, &mut [], workers)).is_err() {
                return;
            }
        }
        let steady = self.steady_run().filter(|run| run.h == self.timeline.nominal());
        if let Some(run) = steady {
            let count = self.far_field.steps_ahead(&self.timeline, self.steps());
            if count > 1 && self.ends_by(self.weights.last_time(), count as f64 * run.h) {
                self.forecast_steps = self.steps()..self.steps() + count as u64;
            }
        }
    }
}
