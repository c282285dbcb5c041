//! What every way of holding the distant past must answer.

use super::context::{Context, Targets};
use super::equivalent_past::Origin;
use super::options::Method;
use super::timeline::{Cut, LONG_RUN, Timeline};
use crate::checkpoint::codec::Writer;
use crate::error::Result;

/// A method at work. Its state changes in [`Self::update`] alone. All else that it keeps is derived
/// from that state and the raw rows, and never changes a bit.
pub(super) trait FarField: Send {
    fn method(&self) -> Method;

    /// The most steps whose rows it usually leaves raw.
    fn raw_steps(&self) -> usize;

    fn longest_forecast(&self) -> usize;

    /// So many equal steps in a row repay its forecasts.
    fn steady_steps(&self) -> u64 {
        LONG_RUN
    }

    /// How many steps of the last size, from `step` on, can be taken before it needs an update.
    fn steps_ahead(&self, timeline: &Timeline, step: u64) -> usize;

    /// Where the near field of the targets begins.
    fn near_start(&self, raw: Cut, _targets: &Targets) -> Cut {
        raw
    }

    /// Plans to add what it holds to the history of the targets.
    fn add_field(&mut self, cx: &mut Context, targets: &Targets) -> Result<()>;

    /// False if, after the step just taken, it can go on and an update would find nothing to do.
    /// If the kernel's support ends, every step is followed by an update all the same.
    fn is_due(&self, _timeline: &Timeline, _raw: Cut) -> bool {
        true
    }

    /// Plans to take in the steps that are old enough, or fails and stays as it is. Returns where
    /// the raw rows begin after that.
    fn update(&mut self, cx: &mut Context) -> Result<Cut>;

    /// The doubles of scratch that its tasks need.
    fn scratch(&self) -> usize {
        0
    }

    /// Takes the rows that it has derived for out of date.
    fn forget(&mut self) {}

    /// False if it needs all steps to have one size, so that not even rounding may change it.
    fn takes_any_step(&self) -> bool {
        true
    }

    /// Fails if a user who has named this method cannot have a step of size `h`.
    fn check_size(&self, _h: f64) -> Result<()> {
        Ok(())
    }

    /// False if, after the step just taken, the tree must take over.
    fn can_go_on(&self, _timeline: &Timeline, _raw: Cut) -> bool {
        true
    }

    /// The same method for a run of another length, or none if the tree must take over.
    fn for_new_horizon(&self, _run: f64) -> Result<Option<Box<dyn FarField>>> {
        Ok(Some(self.duplicate()))
    }

    /// The modes that a tree which takes over must turn into cells.
    fn modes(&self, _timeline: &Timeline, _raw: Cut) -> Result<Option<Origin>> {
        Ok(None)
    }

    /// The arrays of its state with their rows, in the order in which they are saved.
    fn arrays(&self) -> Vec<(usize, usize)> {
        Vec::new()
    }

    fn save(&self, _writer: &mut Writer) {}

    fn bytes(&self) -> usize;

    fn duplicate(&self) -> Box<dyn FarField>;
}
