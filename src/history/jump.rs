//! Steps of size 0, which take the route of all steps.

use super::completion::Samples;
use super::pending::Slot;
use super::samples::LARGEST_SUM;
use super::state::History;
use super::step::Arrays;
use super::store::{Place, RAW};
use super::sweep::Workers;
use crate::error::{Result, require};

impl History {
    /// A step of size 0, with the same samples at all its nodes.
    pub fn jump(&mut self, mut arrays: Arrays, workers: &mut Workers) -> Result<()> {
        let (basis, step) = (self.weights.basis(), self.steps());
        let (is_recorded, has_results) =
            (basis.is_some_and(|own| own.records_jumps()), !matches!(arrays, Arrays::Apart(_, [])));
        require!(
            basis.is_some() || !has_results,
            Unsupported,
            "convolution quadrature and discrete weights give y only at the nodes of a step; pass \
             null for y"
        );
        if has_results {
            self.form_history(Slot::Trial, 0.0, workers)?;
        } else {
            self.store.reserve(Place::top(RAW).down(self.own_row(step)), self.layout.nodes)?;
            workers.reserve(self.store.components(), &self.layout, 0)?;
            let (row, trial) = (self.own_row(step), &mut self.pending[Slot::Trial as usize]);
            trial.expire();
            (trial.step, trial.row, trial.largest_sample) = (step, row, LARGEST_SUM);
        }
        let layout = &{ self.layout };
        if is_recorded {
            return self.commit(layout, [0.0; 2], Slot::Trial, arrays, workers);
        }
        self.take_in(layout, Slot::Trial, arrays.samples(), workers)?;
        self.complete(layout, Slot::Trial, step, Samples::Tried, arrays.results(), workers);
        Ok(())
    }

    /// Writes the history and the weights of a jump.
    pub fn peek_now(
        &mut self,
        history: Option<&mut [f64]>,
        weights: Option<&mut [f64]>,
        workers: &mut Workers,
    ) -> Result<()> {
        require!(
            self.weights.basis().is_some(),
            Unsupported,
            "convolution quadrature and discrete weights give y only at the nodes of a step; keep \
             the y of the last step"
        );
        self.form_history(Slot::Trial, 0.0, workers)?;
        self.show(Slot::Trial, history, weights, workers);
        Ok(())
    }
}
