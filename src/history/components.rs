//! Components that come and go.

use super::state::History;
use super::store::{LAST, Place, RAW};
use super::sweep::Workers;
use crate::checkpoint::codec::{Writer, digest};
use crate::error::{Number, Result, require};
use crate::simd::peak;

impl History {
    pub fn resize(&mut self, components: usize, workers: &mut Workers) -> Result<()> {
        workers.reserve(components.max(self.store.components()), &self.layout, 0)?;
        // Fewer components may need fewer threads.
        self.is_equipped = false;
        self.store.resize(components)
    }

    /// Gives new workers the room that steps which are under way need.
    pub fn equip(&self, workers: &mut Workers) -> Result<()> {
        workers.reserve(self.store.components(), &self.layout, 0)
    }

    /// Gives a component the past of another, or none.
    pub fn assign(&mut self, target: usize, source: Option<usize>) {
        self.store.assign(target, source);
    }

    /// The row that holds f(t0) before the first step.
    fn initial_place(&self) -> Option<Place> {
        match self.layout.is_derivative {
            true => Some(Place::top(LAST)),
            false => self.layout.reach.checked_sub(1).map(|row| Place::top(RAW).down(row)),
        }
    }

    pub fn set_initial_value(&mut self, initial: &[f64]) {
        let (Some(place), b) = (self.initial_place(), self.layout.block_size) else { return };
        for (component, values) in initial.chunks_exact(b).enumerate() {
            let column = self.store.column_mut(component, place.array, place.row + 1);
            column.skip(place.row * b).zip(values).for_each(|(number, &value)| *number = value);
        }
    }

    /// It enters the sums as a sample does.
    pub(super) fn check_initial_value(&self, largest: f64) -> Result<()> {
        let Some(place) = self.initial_place() else { return Ok(()) };
        require!(
            self.store.panels.iter().all(|panel| peak(panel.rows(place, 1)) <= largest),
            Argument,
            "an initial value is above {:.2}, so a sum could overflow; scale f",
            Number(largest)
        );
        Ok(())
    }

    /// Reads back one component's initial value, before the first step.
    pub fn initial_value(&self, component: usize, out: &mut [f64]) {
        if let Some(place) = self.initial_place() {
            let column = self.store.column(component, place.array, place.row + 1);
            out.iter_mut()
                .zip(column.skip(place.row * self.layout.block_size))
                .for_each(|(x, &value)| *x = value);
        }
    }

    /// A packed component is a tag, its rows, and zeros in place of the raw rows not yet in use.
    pub fn pack_size(&self) -> usize {
        let arrays = self.arrays();
        let spare = self.layout.rows(self.far_field.raw_steps()).saturating_sub(arrays[0].1);
        1 + (spare + arrays.iter().map(|(_, rows)| rows).sum::<usize>()) * self.layout.block_size
    }

    /// A whole number that is the same for handles whose rows mean the same.
    fn tag(&self, problem: u64) -> f64 {
        let (size, first_step) = (self.pack_size() as u64, self.tuning.first_step.to_bits());
        let mut writer = Writer::hashing();
        self.far_field.save(&mut writer);
        let past = [self.timeline.digest(), self.raw.step, self.method() as u64, writer.hash()];
        (digest([problem, size, first_step].into_iter().chain(past)) >> 12) as f64
    }

    pub fn pack(&self, problem: u64, component: usize, out: &mut [f64]) {
        let arrays = self.arrays().into_iter();
        let numbers = arrays.flat_map(|(array, rows)| self.store.column(component, array, rows));
        let padded =
            [self.tag(problem)].into_iter().chain(numbers.copied()).chain(std::iter::repeat(0.0));
        out.iter_mut().zip(padded).for_each(|(out, number)| *out = number);
    }

    pub fn unpack(&mut self, problem: u64, component: usize, packed: &[f64]) -> Result<()> {
        require!(
            packed[0] == self.tag(problem),
            Argument,
            "the component was not packed by a handle like this one; both must have the same \
             kernel, options and steps, and the same method, which vol_set_method makes sure of"
        );
        require!(
            peak(packed).is_finite(),
            Argument,
            "the packed component holds a number that is not finite; pass it as it was packed"
        );
        let mut numbers = packed[1..].iter();
        for (array, rows) in self.arrays() {
            let column = self.store.column_mut(component, array, rows);
            column.zip(&mut numbers).for_each(|(number, &value)| *number = value);
        }
        (self.store.panel_of(component).is_stale, self.has_stale_panels) = (true, true);
        self.pending.iter_mut().for_each(|pending| pending.ready_for = f64::NAN);
        Ok(())
    }
}
