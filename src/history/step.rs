//! Peeks, and steps that need a plan.

use super::exchange::{Arrays, Exchange};
use super::method::{Holder, Method, Targets};
use super::plan::{Action, Part, Place, RAW, Sum};
use super::samples::check_samples;
use super::sweep::{Crew, Work};
use super::tree::Tree;
use super::{Forecast, History, Trial};
use crate::error::{Result, require};
use crate::scheme::Layout;

/// No sum may come nearer to overflow.
const LARGEST_SUM: f64 = 1e295;

/// How the coming step's sum is completed.
struct Coming {
    /// The weights of its block's rows, and its place in the block.
    own: Part,
    index: usize,
    /// The step in whose rows the rest of its history waits.
    field: u64,
}

/// The changes that a planned step makes.
struct Outcome {
    first_raw: u64,
    forecast: Option<Forecast>,
}

impl History {
    /// Writes the coming step's history and weights.
    pub fn peek(
        &mut self,
        asked: f64,
        history: Option<&mut [f64]>,
        weights: Option<&mut [f64]>,
        crew: &mut Crew,
    ) -> Result<()> {
        let (h, p) = (self.size_for(asked), self.layout.nodes);
        let coming = self.plan_coming(h)?;
        let (rows, columns) = (coming.index * p..(coming.index + 1) * p, coming.own.columns.start);
        let own = coming.own.matrix.view(rows.clone(), columns + rows.start..columns + rows.end);
        let by_columns = (0..own.columns).flat_map(|j| &own.data[j * own.stride..][..own.rows]);
        if self.layout.is_derivative {
            // The rows are f - last, so `last` has minus the sum of their weights.
            self.last_weights.reset(p, 1, self.layout.block_size)?;
            let sums = self.last_weights.numbers_mut();
            by_columns.clone().enumerate().for_each(|(i, weight)| sums[i % sums.len()] -= weight);
        }
        self.reserve(crew)?;
        let (mut exchange, operations) = (
            exchange(&self.layout, &coming.own, coming.index, 0, self.rows_of(&coming)),
            &self.plan.operations,
        );
        exchange.last_weights =
            self.layout.is_derivative.then(|| self.last_weights.view(0..p, 0..1));
        if history.is_some() || !operations.is_empty() {
            let work = Work {
                layout: &self.layout,
                before: operations,
                exchange: Some(exchange),
                after: &[],
            };
            crew.run(&mut self.store, &work, history.map_or(Arrays::None, Arrays::Peek));
        }
        weights.into_iter().flatten().zip(by_columns).for_each(|(out, &weight)| *out = weight);
        if !self.is_forecast(h) {
            self.trial = Some(Trial { h, own: coming.own });
            self.runway.close();
        }
        Ok(())
    }

    /// Commits a step that is no routine.
    #[inline(never)]
    pub(super) fn plan_and_step(
        &mut self,
        asked: f64,
        h: f64,
        arrays: Arrays,
        crew: &mut Crew,
    ) -> Result<()> {
        let coming = self.plan_coming(h)?;
        self.gain = self.gain.max(self.weights.gain());
        let length = if self.layout.is_derivative { h.min(1.0) } else { 1.0 };
        self.largest_sample = LARGEST_SUM / (self.gain / length);
        check_samples(arrays.samples(), self.largest_sample, &self.layout)?;
        if self.steps() == 0 {
            self.check_initial_value()?;
        }
        let (split, was_forecast) = (self.plan.operations.len(), self.is_forecast(h));
        let rows = self.rows_of(&coming);
        let former = self.hand_over(h)?.map(|next| std::mem::replace(&mut self.holder, next));
        let is_like_before = was_forecast && former.is_none();
        let outcome = self.advance(asked, h, was_forecast, crew);
        let outcome = outcome.inspect_err(|_| {
            if let Some(former) = former {
                self.holder = former;
            }
        })?;
        let exchange = exchange(&self.layout, &coming.own, coming.index, 1, rows);
        let (before, after) = self.plan.operations.split_at(split);
        let work = Work { layout: &self.layout, before, exchange: Some(exchange), after };
        crew.run(&mut self.store, &work, arrays);
        if outcome.first_raw != self.first_raw {
            self.timeline.forget_before(outcome.first_raw);
        }
        let first_raw = std::mem::replace(&mut self.first_raw, outcome.first_raw);
        (self.forecast, self.trial) = (outcome.forecast, None);
        self.settle(is_like_before.then_some(first_raw));
        self.plan.operations.clear();
        Ok(())
    }

    /// The method that takes over if the present one cannot take this step.
    fn hand_over(&mut self, h: f64) -> Result<Option<Box<dyn Holder>>> {
        let (is_free, tuning) = (self.options.method == Method::Auto, self.tuning);
        let (mut cx, holder, _) = self.parts();
        let is_due = is_free && holder.accepts(h).is_err() || holder.ends_before(&mut cx, h)?;
        Ok(is_due.then(|| holder.successor(Tree::new(tuning.pace, tuning.terms), &cx)))
    }

    /// Moves the clock and plans all that follows the step, or changes nothing.
    fn advance(
        &mut self,
        asked: f64,
        h: f64,
        was_forecast: bool,
        crew: &mut Crew,
    ) -> Result<Outcome> {
        self.store
            .reserve(Place { shelf: RAW, row: self.own_row(self.steps()) }, self.layout.nodes)?;
        let (clock, first_raw) = (self.timeline.push(asked, h)?, self.first_raw);
        let has_upkeep = self.steps().is_multiple_of(self.holder.pace().leaf as u64);
        let forecast = self.plan_aftermath(has_upkeep, was_forecast);
        let outcome = forecast.and_then(|forecast| self.reserve(crew).map(|()| forecast));
        let first_raw = std::mem::replace(&mut self.first_raw, first_raw);
        if outcome.is_err() {
            self.timeline.undo(clock);
            if has_upkeep {
                self.holder.undo();
            }
        }
        outcome.map(|forecast| Outcome { first_raw, forecast })
    }

    /// Returns the forecast that holds after the step.
    fn plan_aftermath(&mut self, has_upkeep: bool, was_forecast: bool) -> Result<Option<Forecast>> {
        let (steps, layout) = (self.steps(), self.layout);
        if has_upkeep || steps == 1 {
            let (mut cx, holder, _) = self.parts();
            if steps == 1 && !layout.ghost.is_empty() {
                let ghost = cx.pool.build(|out| {
                    out.reset(1, layout.ghost.len(), 1)
                        .map(|()| out.numbers_mut().copy_from_slice(layout.ghost))
                })?;
                cx.plan.add(&mut Sum::new(Place::top(RAW), 1), ghost, Place::top(RAW).down(1))?;
            }
            let first = if has_upkeep { holder.upkeep(&mut cx)? } else { cx.first_raw };
            let rows = layout.rows((steps - first) as usize);
            if first > cx.first_raw && rows > 0 {
                cx.plan.push(Action::Copy, cx.raw(first), Place::top(RAW), rows)?;
            }
            self.first_raw = first;
        }
        let (count, h) = (self.holder.pace().block, self.timeline.last_size());
        if !steps.is_multiple_of(count as u64) {
            return Ok(self.forecast.clone().filter(|_| was_forecast));
        }
        let is_steady =
            self.timeline.steady_steps() >= count.max(2) as u64 && h == self.timeline.nominal();
        if !is_steady || !self.ends_by(self.weights.last_time(), count as f64 * h) {
            return Ok(None);
        }
        let (first_near, own) = self.plan_history(h, count, steps)?;
        Ok(Some(Forecast { first: steps, count, h, first_near, own }))
    }

    #[inline]
    fn is_forecast(&self, h: f64) -> bool {
        self.forecast.as_ref().is_some_and(|forecast| forecast.h == h)
    }

    /// Starts a plan with whatever the coming step's history still lacks.
    fn plan_coming(&mut self, h: f64) -> Result<Coming> {
        let steps = self.steps();
        self.plan.operations.clear();
        self.pool.rewind();
        if !self.routine.covers(steps + 1) || !self.is_forecast(h) {
            self.check_end(h)?;
        }
        if let Some(forecast) = self.forecast.as_ref().filter(|forecast| forecast.h == h) {
            let index = (steps - forecast.first) as usize;
            return Ok(Coming { own: forecast.own.clone(), index, field: steps });
        }
        let field = self.forecast.as_ref().map_or(steps, Forecast::end);
        self.trial.take_if(|trial| trial.h != h);
        let own = match &self.trial {
            Some(trial) => trial.own.clone(),
            None => self.plan_history(h, 1, field)?.1,
        };
        Ok(Coming { own, index: 0, field })
    }

    /// Plans the history of the next `count` steps, into the rows of the steps from `field` on.
    /// Returns the first step of the near field, and the weights of the steps' own rows.
    fn plan_history(&mut self, h: f64, count: usize, field: u64) -> Result<(u64, Part)> {
        let targets = Targets { step: self.steps(), start: self.now(), h, count };
        let mut sum =
            Sum::new(Place { shelf: RAW, row: self.own_row(field) }, count * self.layout.nodes);
        let (mut cx, holder, near) = self.parts();
        let first_near = holder.field(&mut cx, targets, &mut sum)?;
        let own = near.add(&mut cx, first_near, targets, &mut sum)?;
        cx.plan.finish(sum).map(|()| (first_near, own))
    }

    /// The first raw row of a step's samples.
    #[inline]
    pub(super) fn own_row(&self, step: u64) -> usize {
        self.layout.rows((step - self.first_raw) as usize)
    }

    /// The first raw rows of the coming step's samples and of its history.
    fn rows_of(&self, coming: &Coming) -> [usize; 2] {
        [self.own_row(self.steps()), self.own_row(coming.field)]
    }

    /// Whether a stretch from now ends by `time`, but for what the host's clock may have lost.
    #[inline]
    pub(super) fn ends_by(&self, time: f64, duration: f64) -> bool {
        if time == f64::INFINITY {
            return true;
        }
        let rounding = f64::EPSILON * time.abs().max(self.options.t0.abs());
        let lost = (self.steps() as f64 * rounding).min(1e-7 * (time - self.options.t0));
        duration + self.now().since(time.into()) <= 32.0 * rounding + lost
    }

    fn check_end(&self, h: f64) -> Result<()> {
        let (now, horizon) = (self.now().high, self.options.horizon);
        require!(
            self.ends_by(horizon, h),
            State,
            "a step of {h:e} from t = {now:e} would end after the horizon {horizon:e}; take a \
             shorter step, or set a later horizon"
        );
        self.options.check_step(now, h)
    }
}

/// For the `index`-th step of a block. `with_own` is 1 in a step and 0 in a peek.
#[inline(always)]
pub(super) fn exchange<'a>(
    layout: &'a Layout,
    block: &'a Part,
    index: usize,
    with_own: usize,
    [own, field]: [usize; 2],
) -> Exchange<'a> {
    let p = layout.nodes;
    let columns = block.columns.start..block.columns.start + (index + with_own) * p;
    let weights = block.matrix.view(index * p..(index + 1) * p, columns);
    Exchange { layout, field, weights, first: own - index * p, own, last_weights: None }
}
