//! The solver's checkpoints. docs/restart.md has the format.

use super::Solver;
use super::control::Control;
use super::newton::Effort;
use super::run::Run;
use crate::checkpoint::codec::{Format, Reader, Writer, digest, expect};
use crate::checkpoint::setting::Setting;
use crate::error::{Result, require};

const FORMAT: Format = Format { magic: *b"VOLTSOLV", version: 1, name: "a solver" };

const EFFORTS: [Effort; 3] = [Effort::Reuse, Effort::Refresh, Effort::Full];

impl Solver {
    /// The bytes that [`save`](Self::save) needs now.
    pub fn save_size(&self) -> Result<usize> {
        FORMAT.size(|writer| self.write(writer))
    }

    /// Writes a checkpoint to the start of `buffer`.
    pub fn save(&self, buffer: &mut [u8]) -> Result<()> {
        FORMAT.save(buffer, |writer| self.write(writer))
    }

    /// Replaces the state by a checkpoint's. This solver must have the same equation and options as
    /// the one that saved it; its horizon, stop times and limits on the steps may differ.
    pub fn load(&mut self, buffer: &[u8]) -> Result<()> {
        let mut reader = FORMAT.open(buffer)?;
        self.settings().into_iter().try_for_each(|setting| setting.check(&mut reader))?;
        let run = match reader.u64()? {
            0 => None,
            steps => Some(Box::new(self.read_run(steps, &mut reader)?)),
        };
        reader.finish()?;
        self.run = run;
        Ok(())
    }

    fn write(&self, writer: &mut Writer) -> Result<()> {
        self.settings().into_iter().for_each(|setting| writer.u64(setting.word));
        let Some(run) = self.run.as_ref().filter(|run| run.steps > 0) else {
            writer.u64(0);
            return Ok(());
        };
        let (Control { h, failures, missed, since_start }, segment) = (run.control, &run.segment);
        let counts = [
            run.rejections,
            run.stages.calls,
            run.newton.jacobian_count,
            run.newton.factorisations,
        ];
        [run.steps].into_iter().chain(counts).for_each(|count| writer.u64(count));
        writer.u64(failures);
        writer.floats(&[
            h,
            missed[0],
            missed[1],
            since_start,
            segment.h,
            segment.end.high,
            segment.end.low,
        ]);
        writer.u64(segment.has_start.into());
        for numbers in [&segment.values, &run.start, &run.estimator.last, &run.estimator.peaks] {
            writer.floats(numbers);
        }
        writer.u64(run.effort as u64);
        if run.effort == Effort::Reuse {
            run.newton.save(writer);
        }
        run.stages.integrals().try_for_each(|integral| integral.save(writer))
    }

    fn read_run(&self, steps: u64, reader: &mut Reader) -> Result<Run> {
        let mut run = Run { steps, ..Run::new(&self.problem, self.limits.horizon, 1.0)? };
        let counts = [
            &mut run.rejections,
            &mut run.stages.calls,
            &mut run.newton.jacobian_count,
            &mut run.newton.factorisations,
            &mut run.control.failures,
        ];
        for count in counts {
            *count = reader.u64()?;
            expect(steps.max(*count) < 1 << 62, "count")?;
        }
        let (control, segment) = (&mut run.control, &mut run.segment);
        control.h = reader.f64()?;
        reader.floats(&mut control.missed)?;
        (control.since_start, segment.h, segment.end) =
            (reader.f64()?, reader.step_size()?, reader.instant()?);
        let is_own_step = self.problem.fixed_step.is_none_or(|h| h == control.h);
        let has_begun = segment.end.since(self.problem.t0.into()) > 0.0 && segment.end.high < 1e290;
        expect(is_own_step && control.h >= 0.0 && control.since_start >= 0.0 && has_begun, "step")?;
        let (now, horizon) = (segment.end.high, self.limits.horizon);
        require!(
            now <= horizon,
            Checkpoint,
            "the checkpoint was saved at t = {now:e}, after this solver's horizon {horizon:e}; set a later horizon"
        );
        segment.has_start = reader.flag()?;
        for numbers in
            [&mut segment.values, &mut run.start, &mut run.estimator.last, &mut run.estimator.peaks]
        {
            reader.floats(numbers)?;
        }
        let effort = reader.u64()?;
        expect(effort < EFFORTS.len() as u64, "stage")?;
        run.effort = EFFORTS[effort as usize];
        if run.effort == Effort::Reuse {
            run.newton.load(reader)?;
        }
        run.stages.integrals_mut().try_for_each(|integral| integral.load(steps, reader))?;
        Ok(run)
    }

    fn settings(&self) -> [Setting; 10] {
        let (problem, shape) = (&self.problem, self.problem.shape);
        let bits = |numbers: &[f64]| digest(numbers.iter().map(|number| number.to_bits()));
        let rows =
            problem.memories.iter().map(|memory| digest(memory.rows.iter().map(|&row| row as u64)));
        let band = [shape.lower as u64, shape.upper as u64, shape.is_dense().into()];
        [
            Setting::opaque("kind of equation", problem.equation as u64),
            Setting::size("dim", shape.order),
            Setting::number("t0", problem.t0 + 0.0),
            Setting::opaque("band", digest(band)),
            Setting::opaque("list of memories", digest(rows)),
            Setting::opaque("mass matrix", problem.mass.is_some().into()),
            Setting::opaque("list of orders", bits(problem.orders.as_deref().unwrap_or_default())),
            Setting::opaque(
                "tolerance",
                digest([problem.relative.to_bits(), bits(&problem.absolute)]),
            ),
            Setting::opaque("scheme", problem.scheme().code()),
            Setting::number("fixed step", problem.fixed_step.unwrap_or(0.0)).optional(),
        ]
    }
}
