//! The history's part of a checkpoint: the past, and how far the method has got with it.
//! docs/contributing.md has the format.

use super::choice::Choice;
use super::equivalent_past::Origin;
use super::exponentials::{Exponentials, Series};
use super::far_field::FarField;
use super::options::{Method, Options, Tuning};
use super::state::History;
use super::store::Place;
use super::timeline::{Cut, Run, Timeline};
use super::tree::Tree;
use crate::checkpoint::codec::{Reader, Writer, expect};
use crate::error::Result;
use crate::kernel::Kernel;

impl History {
    pub fn save(&self, writer: &mut Writer) {
        self.tuning.save(writer);
        writer.u64(self.raw.step);
        writer.f64(self.raw.kept.unwrap_or(0.0));
        self.timeline.save(writer);
        writer.u64(self.method() as u64);
        self.far_field.save(writer);
        writer.u64(self.origin.is_some().into());
        self.origin.iter().for_each(|origin| origin.save(writer));
        writer.u64(self.forecast_steps.start);
        self.arrays().into_iter().for_each(|(array, rows)| self.store.save(array, rows, writer));
    }

    /// Reads what [`Self::save`] wrote under the same options.
    pub fn load(
        kernel: &Kernel,
        options: &Options,
        dim: usize,
        reader: &mut Reader,
    ) -> Result<Self> {
        let tuning = Tuning::load(reader)?;
        let raw =
            Cut { step: reader.u64()?, kept: Some(reader.f64()?).filter(|&kept| kept != 0.0) };
        let timeline = Timeline::load(options.t0, raw, reader)?;
        let (layout, mut weights) = tuning.bind(kernel, options)?;
        let mut choice = Choice { kernel, options, tuning, layout, weights: &mut *weights };
        let far_field = load_far_field(&mut choice, reader.u64()?, &timeline, raw, reader)?;
        let mut history =
            Self::assemble(options, tuning, (layout, weights), far_field, timeline, dim)?;
        history.resume(raw)?;
        history.origin = reader.flag()?.then(|| Origin::load(options.t0, reader)).transpose()?;
        let can_have_origin = history.weights.is_stationary()
            && layout.block_size == 1
            && history.method() == Method::Tree;
        expect(history.origin.is_none() || can_have_origin, "method")?;
        history.resume_forecast(reader.u64()?)?;
        for (array, rows) in history.arrays() {
            history.store.load(Place::top(array), rows, reader)?;
        }
        Ok(history)
    }

    /// Checks that the parts of a loaded history fit one another.
    pub(super) fn resume(&mut self, raw: Cut) -> Result<()> {
        self.raw = raw;
        let takes_any_step = self.weights.basis().is_some() && self.far_field.takes_any_step();
        expect(
            takes_any_step || self.timeline.is_constant(self.tuning.first_step),
            "run of steps",
        )?;
        let can_cut = self.weights.basis().is_some() && self.method() == Method::Tree;
        expect(raw.kept.is_none() || can_cut, "cut")?;
        expect(self.ends_by(self.options.horizon, 0.0), "time")
    }

    /// No forecast starts with step 0.
    fn resume_forecast(&mut self, first: u64) -> Result<()> {
        if first > 0 {
            let has_begun =
                |run: &Run| (run.first.max(self.raw.first_whole())..=self.steps()).contains(&first);
            expect(self.timeline.last_run().is_some_and(has_begun), "forecast")?;
            // Which runs are steady is a matter of tuning, and no part of the format.
            if self.steady_run().is_some() {
                self.forecast_steps =
                    first..first + self.far_field.steps_ahead(&self.timeline, first) as u64;
                expect(self.forecast_steps.contains(&self.steps()), "forecast")?;
            }
        }
        Ok(())
    }
}

/// Reads the part of the method with the number `code`.
fn load_far_field(
    choice: &mut Choice,
    code: u64,
    timeline: &Timeline,
    raw: Cut,
    reader: &mut Reader,
) -> Result<Box<dyn FarField>> {
    Ok(match saved_method(choice, code)? {
        Method::Tree => {
            let cells = Tree::read_cells(timeline, timeline.time_of(raw), reader)?;
            Box::new(choice.tree(cells)?.resumed(timeline, reader)?)
        }
        Method::Fft => Box::new(choice.fft()?.resumed(timeline, raw)?),
        Method::Exponentials => {
            choice.check_exponentials()?;
            let series = Series::load(choice.kernel.0.modes(), reader)?;
            Box::new(Exponentials::new(series, &choice.layout)?)
        }
        Method::Direct | Method::Auto => Box::new(choice.direct()),
    })
}

/// The method with a number, if the user's choice can have led to it.
pub(super) fn saved_method(choice: &Choice, code: u64) -> Result<Method> {
    let possible: &[Method] = match choice.options.method {
        Method::Auto => &[Method::Tree, Method::Fft, Method::Exponentials],
        // The tree takes over at a jump.
        Method::Fft => &[Method::Fft, Method::Tree],
        named => &[named],
    };
    let method = possible.iter().find(|&&method| method as u64 == code);
    expect(method.is_some(), "method").map(|()| method.copied().unwrap_or_default())
}
