//! Steps of a single scalar inside a forecast. They are so cheap that on some processors saving the
//! host's floating-point mode would cost more. In [`Quiet`] arithmetic they need no such guard. The
//! sums are, bit for bit, those of a guarded step.

use super::History;
use super::plan::{LAST, RAW};
use super::samples::are_within;
use crate::numerics::quiet::Quiet;
use crate::numerics::simd::{Aligned, LINE, Line};

/// The most rows in a forecast.
const ROWS: usize = 32;

/// A copy of the forecast's rows, to which each sample is added as it comes. It is no part of the
/// state.
#[derive(Default)]
pub(super) struct Runway {
    /// None while it is closed.
    quiet: Option<Quiet>,
    /// The row of the next sample, and the first that a guarded step must take.
    next: usize,
    end: usize,
    /// The raw row of the forecast's first.
    first: usize,
    sums: [Line; ROWS / LINE],
    /// A column for each row, of half the height if that suffices.
    weights: Aligned,
    has_weights: bool,
}

impl Runway {
    /// To be called when the store or the clock changes in any other way.
    #[inline(always)]
    pub fn close(&mut self) {
        (self.quiet, self.end) = (None, usize::MAX);
    }

    /// The sums of the forecast's last step but for its own samples, if all others were taken here.
    #[inline(always)]
    pub fn last_sums(&self) -> Option<&[f64]> {
        let sums: &[f64; ROWS] = bytemuck::cast_ref(&self.sums);
        sums.get(self.end..).filter(|_| self.next == self.end && self.end > 0)
    }

    /// [`Self::close`], when the weights may have changed too.
    pub fn forget(&mut self) {
        self.close();
        self.has_weights = false;
    }

    pub fn bytes(&self) -> usize {
        self.weights.bytes()
    }

    /// Adds the next row to all sums.
    #[inline(always)]
    fn push<const HEIGHT: usize>(&mut self, quiet: Quiet, row: f64) {
        if let Some(column) = self.weights.as_chunks::<HEIGHT>().0.get(self.next) {
            for (sums, weights) in self.sums.iter_mut().zip(column.as_chunks().0) {
                quiet.add_product(&mut sums.0, weights, row);
            }
        }
        self.next += 1;
    }
}

fn height(nodes: usize) -> usize {
    if nodes == 1 { ROWS / 2 } else { ROWS }
}

impl History {
    /// To be called at the start of a forecast.
    #[inline(always)]
    pub(super) fn open_runway(&mut self) {
        let (first, height) = (self.own_row(self.steps()), height(self.layout.nodes));
        let (Some(forecast), Some([raw, _])) = (&self.forecast, self.store.single()) else {
            return;
        };
        let (runway, rows, quiet) = (&mut self.runway, forecast.own.rows.len(), Quiet::try_new());
        if quiet.is_none() || forecast.count == 1 || rows > height {
            return;
        }
        if !runway.has_weights {
            let Ok(()) = runway.weights.grow(rows * height) else { return };
            let weights = forecast.own.view();
            let columns = runway.weights.chunks_exact_mut(height);
            for (column, weights) in columns.zip(weights.data.chunks(weights.stride)) {
                column[..rows].copy_from_slice(&weights[..rows]);
            }
            runway.has_weights = true;
        }
        bytemuck::cast_slice_mut(&mut runway.sums)[..rows].copy_from_slice(&raw[first..][..rows]);
        (runway.first, runway.next, runway.end) = (first, 0, rows - self.layout.nodes);
        runway.quiet = quiet.filter(|_| self.routine.covers(forecast.end()));
    }

    /// Leaves the rest of the forecast to guarded steps.
    pub fn close_runway(&mut self) {
        self.runway.close();
    }

    /// The arithmetic of [`Self::glide`], if the coming step may be taken by it.
    #[inline(always)]
    pub fn runway(&self) -> Option<Quiet> {
        self.runway.quiet
    }

    /// Takes the coming step and returns its results, unless its size or a sample needs a closer
    /// look. `samples` holds one for each node. It cannot panic.
    #[inline(always)]
    pub fn glide(&mut self, quiet: Quiet, asked: f64, samples: &[f64]) -> Option<&[f64]> {
        if asked.to_bits() != self.timeline.nominal().to_bits()
            || !are_within(samples, self.largest_sample)
        {
            return None;
        }
        let is_derivative = self.layout.is_derivative;
        let (next, runway) = (self.runway.next, &mut self.runway);
        let shelves = self.store.panels.first_mut()?.shelves.first_chunk_mut::<2>()?;
        let [raw, last] = shelves.get_disjoint_mut([RAW, LAST]).ok()?;
        let rows = raw.get_mut(runway.first + next..)?.get_mut(..samples.len())?;
        for (row, &sample) in rows.iter_mut().zip(samples) {
            *row = quiet.flushed(sample);
            if is_derivative {
                *row = quiet.less(*row, *last.first()?);
            }
            match samples.len() {
                1 => runway.push::<{ ROWS / 2 }>(quiet, *row),
                _ => runway.push::<ROWS>(quiet, *row),
            }
        }
        if is_derivative {
            *last.first_mut()? = quiet.flushed(*samples.last()?);
        }
        if runway.next == runway.end {
            runway.quiet = None;
        }
        self.timeline.repeat_exactly();
        let sums: &[f64; ROWS] = bytemuck::cast_ref(&runway.sums);
        sums.get(next..)?.get(..samples.len())
    }
}
