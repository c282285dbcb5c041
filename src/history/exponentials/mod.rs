//! The kernel beyond the near field as a sum of damped modes. Each is one number of state, which is
//! brought up to date once in a few steps.

mod coefficients;
mod series;

use std::sync::Arc;

use coefficients::{Update, Values};
pub(super) use series::Series;

use super::cache::{Key, Kind};
use super::context::{Context, Targets};
use super::equivalent_past::Origin;
use super::far_field::FarField;
use super::options::Method;
use super::plan::Action;
use super::store::{METHOD, Place};
use super::timeline::{Cut, Timeline};
use crate::checkpoint::codec::Writer;
use crate::error::{Apart, Number, Result, require};
use crate::memory;
use crate::scheme::{Layout, Past, with_layout};
use crate::simd::LINE;

/// The real and imaginary parts of the modes.
pub(super) const MODES: [Place; 2] = [Place::top(METHOD.start), Place::top(METHOD.start + 2)];
/// What rounding has taken from the slow modes.
pub(super) const CARRIES: [Place; 2] = [Place::top(METHOD.start + 1), Place::top(METHOD.start + 3)];

/// With so many steps below the fit's first lag, the tree is faster.
const MOST_RAW_STEPS: u64 = 64;

/// A run of this many equal steps repays the matrices of its forecasts, and the last one's waste.
const STEADY_STEPS: u64 = 10;

/// A mode that decays would stall in the subnormal numbers, on which some processors are a hundred
/// times slower. Setting those to zero in every update would cost a tenth of it.
const STEPS_BETWEEN_FLUSHES: u64 = 512;

#[derive(Clone)]
pub(super) struct Exponentials {
    series: Arc<Series>,
    /// The steps from one update to the next. It is a power of two.
    period: usize,
    update: Update,
    values: Values,
}

impl Exponentials {
    /// Longer periods touch the modes less often, and lengthen the near field. That of a matrix
    /// kernel costs more for each mode that it saves.
    pub fn period(layout: &Layout) -> usize {
        let rows = if layout.block_size > 1 { 2 } else { LINE };
        1 << (rows / layout.nodes).max(1).ilog2()
    }

    pub fn new(series: Series, layout: &Layout) -> Result<Self> {
        memory::check_room_for_set_up()?;
        Ok(Self {
            period: Self::period(layout),
            update: Update::new(&series.modes)?,
            values: Values::new(&series)?,
            series: Arc::new(series),
        })
    }

    fn ends_a_period(&self, timeline: &Timeline) -> bool {
        timeline.steps() as usize & (self.period - 1) == 0
    }

    /// Plans to move the modes from the start of the raw steps to the start of step `end`.
    fn advance(&mut self, cx: &mut Context, end: u64) -> Result<()> {
        let (layout, count, steady) =
            (cx.layout, (end - cx.raw.step) as usize, cx.steady_from(cx.raw));
        let matrix =
            cx.cache.get(steady.map(|_| Key(Kind::ModeUpdate, count as u64, 0, 0)), |out| {
                let steps = memory::at_least(cx.sources, count)?;
                match steady {
                    Some(h) => Past::equal(h, count as f64, steps),
                    None => cx.timeline.list(cx.raw, cx.timeline.now(), steps),
                }
                let basis =
                    cx.weights.basis().expect("modes are only made for weights with a basis");
                self.update.write(layout, basis, steps, out)
            })?;
        let (exponents, columns) = (&self.update.exponents, layout.rows(count));
        let (all, slow, raw) = (exponents.count, self.series.slow, cx.raw(cx.raw.step));
        if slow < all {
            let gains = matrix.rows(slow..all).columns(0..columns);
            cx.push(Action::Decay(gains), raw, MODES[0].down(slow), all - slow)?;
            if cx.timeline.steps().is_multiple_of(STEPS_BETWEEN_FLUSHES) {
                cx.push(Action::Flush, raw, MODES[0].down(slow), all - slow)?;
            }
        }
        // A slow mode's change is small beside the mode, so it is added with compensation.
        let of_slow =
            |part: usize| matrix.rows(part * exponents.stride..part * exponents.stride + slow);
        let parts = 0..if slow > 0 { exponents.parts } else { 0 };
        for part in parts.clone() {
            cx.add(of_slow(part).columns(0..columns), raw, CARRIES[part], false)?;
            if exponents.parts == 2 {
                let turn = of_slow(1).columns(columns + part..columns + part + 1);
                cx.push(Action::AddScaled(turn), MODES[1 - part], CARRIES[part], slow)?;
            }
        }
        for part in parts {
            let losses = of_slow(0).columns(columns..columns + 1);
            cx.push(Action::Carry(losses), CARRIES[part], MODES[part], slow)?;
        }
        Ok(())
    }
}

impl FarField for Exponentials {
    fn method(&self) -> Method {
        Method::Exponentials
    }

    fn raw_steps(&self) -> usize {
        self.series.near_steps + self.period
    }

    fn longest_forecast(&self) -> usize {
        self.period
    }

    fn steady_steps(&self) -> u64 {
        STEADY_STEPS
    }

    fn steps_ahead(&self, _: &Timeline, step: u64) -> usize {
        self.period - (step as usize & (self.period - 1))
    }

    fn add_field(&mut self, cx: &mut Context, targets: &Targets) -> Result<()> {
        let (layout, steps) = (cx.layout, targets.step - cx.raw.step);
        let (first, count) = (self.series.spare, self.values.exponents.count);
        if cx.raw.step == 0 || count == 0 {
            return Ok(());
        }
        let steady = cx.steady_from(cx.raw).filter(|&h| h == targets.h);
        let key = steady.map(|_| Key(Kind::ModeValues, steps, targets.count as u64, 0));
        let matrix = cx.cache.get(
            key,
            #[inline(always)]
            |out| {
                let since = || targets.start.since(cx.timeline.start_of(cx.raw.step));
                let age = steady.map_or_else(since, |h| steps as f64 * h);
                with_layout!(*layout, |layout| self.values.write(
                    &self.series.modes,
                    layout,
                    (targets, age),
                    out
                ))
            },
        )?;
        cx.add(matrix.columns(0..count), MODES[0].down(first), targets.place, false)?;
        if self.values.exponents.parts == 2 {
            cx.add(matrix.columns(count..2 * count), MODES[1].down(first), targets.place, false)?;
        }
        Ok(())
    }

    fn is_due(&self, timeline: &Timeline, raw: Cut) -> bool {
        self.ends_a_period(timeline) || !self.can_go_on(timeline, raw)
    }

    fn update(&mut self, cx: &mut Context) -> Result<Cut> {
        if !self.ends_a_period(cx.timeline) {
            return Ok(cx.raw);
        }
        // The fit holds for the steps that ended at least its first lag ago.
        match cx.timeline.last_edge_before(self.series.first_lag, cx.raw.step) {
            end if end > cx.raw.step => self.advance(cx, end).map(|()| Cut::before(end)),
            _ => Ok(cx.raw),
        }
    }

    fn check_size(&self, h: f64) -> Result<()> {
        let least = self.series.first_lag / self.series.near_steps.max(1) as f64;
        require!(
            h >= least,
            Unsupported,
            "the step {} is shorter than the exponentials were fitted for ({:.3}); declare the \
             shortest step with vol_set_min_step_size before the first step",
            Number(h),
            Number(least)
        );
        Ok(())
    }

    fn can_go_on(&self, timeline: &Timeline, raw: Cut) -> bool {
        self.series.spare == 0 || timeline.steps() - raw.step <= MOST_RAW_STEPS
    }

    fn for_new_horizon(&self, run: f64) -> Result<Option<Box<dyn FarField>>> {
        let last_lag = self.series.last_lag;
        require!(
            run <= last_lag || self.series.spare > 0,
            Accuracy,
            "the exponentials were fitted up to lag {}, and the new horizon lies beyond it; set the \
             final horizon at the start, or use VOL_METHOD_AUTO",
            Apart(last_lag, run)
        );
        Ok((run <= last_lag).then(|| self.duplicate()))
    }

    fn modes(&self, timeline: &Timeline, raw: Cut) -> Result<Option<Origin>> {
        (raw.step > 0).then(|| self.series.origin(timeline.time_of(raw))).transpose()
    }

    fn arrays(&self) -> Vec<(usize, usize)> {
        let of_part = |part: usize| {
            [
                (MODES[part].array, self.series.modes.count()),
                (CARRIES[part].array, self.series.slow),
            ]
        };
        (0..self.update.exponents.parts).flat_map(of_part).collect()
    }

    fn save(&self, writer: &mut Writer) {
        self.series.save(writer);
    }

    fn bytes(&self) -> usize {
        self.update.bytes() + self.values.bytes()
    }

    fn duplicate(&self) -> Box<dyn FarField> {
        Box::new(self.clone())
    }
}
