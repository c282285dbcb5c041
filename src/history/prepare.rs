//! The first part of a step: forms the history of the coming steps, and finds how large their
//! samples may be.

use super::context::Targets;
use super::near_field;
use super::pending::Slot;
use super::plan::{Bound, Finish};
use super::samples::{LARGEST_HISTORY, LARGEST_SUM};
use super::state::History;
use super::store::{LAST, Place, RAW};
use super::sweep::Workers;
use crate::error::{Apart, Number, Result, require};
use crate::scheme::{Layout, with_layout};

/// Rows that an earlier step accepted may exceed the limit on samples by this much.
const OLD_ROW_MARGIN: f64 = 1e5;

impl History {
    /// Makes sure that the history of the coming step waits in the store, and gives its size.
    #[inline(always)]
    pub(super) fn prepare(&mut self, asked: f64, workers: &mut Workers) -> Result<(Slot, f64)> {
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
        let formed = self.form_history(slot, h, workers);
        // The overflow may be that of a later step of the forecast.
        if slot == Slot::Forecast && matches!(formed, Err(crate::Error::Accuracy(_))) {
            return self.prepare_anew(Slot::Trial, h, workers);
        }
        formed.map(|()| slot)
    }

    #[inline(always)]
    pub(super) fn form_history(&mut self, slot: Slot, h: f64, workers: &mut Workers) -> Result<()> {
        let was_formed = self.pending[slot as usize].h == Some(h);
        if was_formed && !self.has_stale_panels {
            return Ok(());
        }
        self.pending[slot as usize].expire();
        let outcome = match self.has_stale_panels {
            true => self.renew_stale_panels(slot, h, was_formed, workers),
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
        // A single step is compiled on its own, without the loops over steps.
        match slot {
            Slot::Trial => with_layout!(self.layout, |layout| {
                self.plan_and_sum_in(layout, Slot::Trial, h, stale, workers)
            }),
            Slot::Forecast => self.plan_and_sum_in(&{ self.layout }, slot, h, stale, workers),
        }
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

        let end = start.high + count as f64 * h;
        let is_ready = slot == Slot::Trial
            || self.ends_by(self.options.horizon, (steps.end - now) as f64 * h) && end + h > end;
        let pending = &mut self.pending[slot as usize];
        pending.weights.assign(&self.cache, &own, count, layout.nodes * layout.block_size)?;
        let gain = pending.weights.gain;
        require!(
            gain.is_finite(),
            Accuracy,
            "the kernel's weights overflow; scale the kernel, or use another unit of time"
        );
        // The far field holds the integrand, or its integral over the run.
        let slope = if self.layout.is_derivative && h > 0.0 { 1.0 / h } else { 1.0 };
        let largest = LARGEST_SUM / gain.max(slope).max(end - self.options.t0).max(1.0);
        (pending.step, pending.row) = (steps.start, first_row);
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
}
