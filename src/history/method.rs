//! What every way of holding the past must answer.

use super::plan::{Place, Plan, RAW, Sum};
use super::timeline::Timeline;
use super::tree::Tree;
use crate::checkpoint::codec::Writer;
use crate::error::Result;
use crate::numerics::instant::Instant;
use crate::numerics::matrix::Pool;
use crate::scheme::{Layout, Weights};

/// How the past is held. Every method gives the same numbers, to the tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The library chooses among the last three.
    #[default]
    Auto = 0,
    /// The plain O(N²) sum, to check against.
    Direct = 1,
    /// The H² algorithm: O(N) time and O(log N) memory.
    Tree = 2,
    /// Stepwise FFT convolution, for any convolution kernel at constant steps: O(N log² N) time
    /// and O(N) memory.
    Fft = 3,
    /// A fitted sum of exponentials: O(N) time, and a small state of fixed size.
    Exponentials = 4,
}

/// What a method plans with.
pub(super) struct Context<'a> {
    pub layout: Layout,
    pub weights: &'a mut dyn Weights,
    pub timeline: &'a Timeline,
    /// The oldest step whose rows are kept.
    pub first_raw: u64,
    pub plan: &'a mut Plan,
    /// For matrices that serve one plan.
    pub pool: &'a mut Pool,
}

impl Context<'_> {
    /// The first row that a step uses.
    #[inline]
    pub fn raw(&self, step: u64) -> Place {
        Place { shelf: RAW, row: (step - self.first_raw) as usize * self.layout.nodes }
    }

    /// The first step, from `first` on, that the kernel still reaches.
    #[inline]
    pub fn first_in_support(&self, first: u64) -> u64 {
        self.timeline.first_within(first, self.weights.support())
    }
}

/// Coming steps of one size.
#[derive(Clone, Copy)]
pub(super) struct Targets {
    /// The first one's number and start.
    pub step: u64,
    pub start: Instant,
    pub h: f64,
    pub count: usize,
}

impl Targets {
    pub fn start_of(&self, index: usize) -> Instant {
        self.start.plus_steps(index as u64, self.h)
    }

    /// The time from their start to each of their nodes.
    pub fn offsets(self, layout: Layout) -> impl Iterator<Item = f64> {
        (0..self.count)
            .flat_map(move |i| layout.shares.iter().map(move |c| (i as f64 + c) * self.h))
    }
}

/// How often a method works, in steps.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// Between two upkeeps.
    pub leaf: usize,
    /// In one forecast. It divides `leaf`.
    pub block: usize,
}

/// A shelf and its rows in use.
pub(super) type Holding = (usize, usize);

/// A method at work. It holds the past that lies before the near field.
pub(super) trait Holder: Send {
    fn method(&self) -> Method;

    /// Its number in checkpoints.
    fn code(&self) -> u64 {
        self.method() as u64
    }

    fn pace(&self) -> Pace;

    /// The most steps whose rows it usually leaves in the store.
    fn raw_steps(&self) -> usize;

    /// Plans the work after a leaf's last step. Returns the oldest step whose rows must stay.
    fn upkeep(&mut self, cx: &mut Context) -> Result<u64>;

    /// Takes back the last upkeep, whether it failed or not.
    fn undo(&mut self) {}

    /// Adds what it holds to the history of targets in the current leaf, without changing itself.
    /// Returns the first step that is left to the near field.
    fn field(&mut self, cx: &mut Context, targets: Targets, sum: &mut Sum) -> Result<u64>;

    /// Names the plans of [`Self::upkeep`] and [`Self::field`] at the end of a block, if they recur.
    /// While the steps keep one size, blocks of one phase have the same plans, and those need not be
    /// made again.
    fn phase(&self, _steps: u64) -> Option<usize> {
        None
    }

    /// False if it needs all steps to have one size, so that not even rounding may change it.
    fn takes_any_step(&self) -> bool {
        true
    }

    /// Fails if it cannot hold a step of size `h`.
    fn accepts(&self, _h: f64) -> Result<()> {
        Ok(())
    }

    /// Whether it is a special case that a step of size `h` would end.
    fn ends_before(&mut self, _cx: &mut Context, _h: f64) -> Result<bool> {
        Ok(false)
    }

    /// The method that goes on from here with a step that this one does not accept, or ends before.
    fn successor(&self, tree: Tree, _cx: &Context) -> Box<dyn Holder> {
        Box::new(tree)
    }

    /// The same method for weights that were made anew for a run of another length.
    fn renewed(&self, _cx: &mut Context, _run: f64) -> Result<Box<dyn Holder>> {
        Ok(self.duplicate())
    }

    /// Its shelves in use, in the order in which they are saved.
    fn holdings(&self, timeline: &Timeline, layout: Layout) -> Vec<Holding>;

    fn save(&self, timeline: &Timeline, writer: &mut Writer);

    fn bytes(&self) -> usize;

    fn duplicate(&self) -> Box<dyn Holder>;
}
