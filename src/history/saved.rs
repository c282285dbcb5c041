//! The history's part of a checkpoint. docs/restart.md has the format.

use super::choice::Choice;
use super::direct::Direct;
use super::exponentials::{Exponentials, Handover};
use super::method::{Holder, Method, Pace, Targets};
use super::options::{MAX_DEGREE, MAX_LEAF_SIZE, Options, Tuning};
use super::plan::{HELD, Place, RAW, Sum};
use super::timeline::Timeline;
use super::tree::Binary;
use super::{Forecast, History};
use crate::checkpoint::codec::{Reader, Writer, expect};
use crate::error::Result;
use crate::kernel::Kernel;

impl History {
    pub fn save(&self, writer: &mut Writer) {
        let Tuning { first_step, terms, pace } = self.tuning;
        writer.f64(first_step);
        [terms, pace.leaf, pace.block].into_iter().for_each(|count| writer.count(count));
        writer.u64(self.first_raw);
        self.timeline.save(writer);
        writer.u64(self.holder.code());
        self.holder.save(&self.timeline, writer);
        writer.u64(self.forecast.is_some().into());
        if let Some(forecast) = &self.forecast {
            writer.u64(forecast.first_near);
        }
        for (shelf, rows) in self.holdings() {
            let lines = rows * self.layout.block_size;
            for line in 0..lines {
                for panel in &self.store.panels {
                    writer.floats(&panel.shelves[shelf][line * panel.width..][..panel.lanes]);
                }
            }
        }
    }

    /// Reads what [`Self::save`] wrote under the same options.
    pub fn load(
        kernel: &Kernel,
        options: &Options,
        dim: usize,
        reader: &mut Reader,
    ) -> Result<Self> {
        let first_step = reader.step_size()?;
        let [terms, leaf, block] =
            [reader.u64()?, reader.u64()?, reader.u64()?].map(|n| n.min(1 << 20) as usize);
        let is_paced =
            (1..=MAX_LEAF_SIZE).contains(&leaf) && block > 0 && leaf.is_multiple_of(block);
        expect(is_paced && (2..=MAX_DEGREE + 1).contains(&terms), "leaf")?;
        let tuning = Tuning { first_step, terms, pace: Pace { leaf, block } };
        let first_raw = reader.u64()?;
        let timeline = Timeline::load(options.t0, first_raw, reader)?;
        let (layout, mut weights) = tuning.bind(kernel, options)?;
        let is_constant = timeline.is_constant(first_step);
        expect(is_constant || weights.takes_any_step(), "run of steps")?;
        let mut choice = Choice { kernel, options, tuning, layout, weights: &mut *weights };
        let holder = load_holder(&mut choice, &timeline, first_raw, reader)?;
        expect(is_constant || holder.takes_any_step(), "run of steps")?;
        let first_near = reader.flag()?.then(|| reader.u64()).transpose()?;
        // Nothing is allocated for rows that the checkpoint is too short to hold.
        let raw_rows = layout.rows((timeline.steps() - first_raw) as usize);
        let rows = holder.holdings(&timeline, layout).iter().map(|(_, rows)| rows).sum::<usize>();
        expect((raw_rows + rows).saturating_mul(dim) <= reader.words_left(), "length")?;
        let components = dim / layout.block_size;
        let mut history =
            Self::assemble(options, tuning, (layout, weights), holder, timeline, components)?;
        history.first_raw = first_raw;
        expect(history.ends_by(options.horizon, 0.0), "time")?;
        if let Some(first_near) = first_near {
            history.resume_forecast(first_near)?;
        }
        for (shelf, rows) in history.holdings() {
            history.store.reserve(Place::top(shelf), rows)?;
            for line in 0..if components > 0 { rows * layout.block_size } else { 0 } {
                for panel in &mut history.store.panels {
                    reader
                        .floats(&mut panel.shelves[shelf][line * panel.width..][..panel.lanes])?;
                }
            }
        }
        Ok(history)
    }

    /// Works out again the weights of the forecast's own rows.
    fn resume_forecast(&mut self, first_near: u64) -> Result<()> {
        let (count, h) = (self.holder.pace().block, self.timeline.last_size());
        let first = self.steps() - self.steps() % count as u64;
        let is_steady = self.timeline.steady_steps() >= self.steps() - first + count.max(2) as u64;
        expect(is_steady && (self.first_raw..=first).contains(&first_near), "forecast")?;
        let targets = Targets { step: first, start: self.timeline.start_of(first), h, count };
        let (mut cx, _, near) = self.parts();
        let own = near.add(&mut cx, first_near, targets, &mut Sum::new(Place::top(RAW), 0))?;
        self.forecast = Some(Forecast { first, count, h, first_near, own });
        Ok(())
    }
}

fn load_holder(
    choice: &mut Choice,
    timeline: &Timeline,
    first_raw: u64,
    reader: &mut Reader,
) -> Result<Box<dyn Holder>> {
    let (code, asked) = (reader.u64()?, choice.options.method);
    expect(asked == Method::Auto || code == asked as u64, "method")?;
    let is = |method: Method| code == method as u64;
    Ok(if is(Method::Direct) {
        Box::new(Direct(choice.tuning.pace))
    } else if is(Method::Tree) {
        let tree = choice.tree()?.loaded(HELD, timeline, reader)?;
        Binary::or_general(tree, choice.weights, timeline, first_raw)?
    } else if is(Method::Fft) {
        let fft = choice.fft()?;
        expect(first_raw == fft.first_needed(timeline.steps()), "step count")?;
        Box::new(fft)
    } else if is(Method::Exponentials) {
        Box::new(Exponentials::load(choice, reader)?)
    } else {
        expect(code == Handover::CODE, "method")?;
        Box::new(Handover::load(Exponentials::load(choice, reader)?, timeline, reader)?)
    })
}
