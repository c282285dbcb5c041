//! What a plan is made from, and for which steps.

use std::sync::Arc;

use super::cache::{Cache, Part};
use super::plan::{Action, Operation, Task};
use super::store::{Place, RAW, Store};
use super::timeline::{Cut, Run, Timeline};
use crate::error::Result;
use crate::kernel::convolution::Profile;
use crate::memory;
use crate::numerics::instant::Instant;
use crate::scheme::{Expansions, Layout, Past, Weights};

/// Steps of one size whose history is formed together.
pub(super) struct Targets {
    /// The first one's number and start.
    pub step: u64,
    pub start: Instant,
    pub h: f64,
    pub count: usize,
    /// The rows that their history is added up in.
    pub place: Place,
}

impl Targets {
    #[inline]
    pub fn start_of(&self, index: usize) -> Instant {
        if index == 0 { self.start } else { self.start.plus_steps(index as u64, self.h) }
    }

    #[inline]
    pub fn rows(&self, layout: &Layout) -> usize {
        self.count * layout.nodes
    }

    /// The time from their start to the node of a row.
    #[inline]
    pub fn offset(&self, layout: &Layout, row: usize) -> f64 {
        let (step, node) =
            if row < layout.nodes { (0, row) } else { (row / layout.nodes, row % layout.nodes) };
        (step as f64 + layout.shares[node]) * self.h
    }
}

pub(super) struct Context<'a> {
    pub layout: &'a Layout,
    pub weights: &'a mut dyn Weights,
    pub timeline: &'a Timeline,
    /// The run of equal steps that matrices are kept for, if it is the last.
    pub steady: Option<&'a Run>,
    /// Where the raw rows begin.
    pub raw: Cut,
    pub cache: &'a mut Cache,
    pub store: &'a mut Store,
    pub plan: &'a mut Vec<Operation>,
    pub tasks: &'a mut Vec<Arc<dyn Task>>,
    /// Work space.
    pub sources: &'a mut Vec<Past>,
}

impl Context<'_> {
    /// The first row that a step uses.
    #[inline]
    pub fn raw(&self, step: u64) -> Place {
        Place::top(RAW).down((step - self.raw.step) as usize * self.layout.nodes)
    }

    /// The steady size, if all steps from `first` on are whole and follow one of that size.
    #[inline]
    pub fn steady_from(&self, first: Cut) -> Option<f64> {
        let is_regular = |run: &&Run| first.kept.is_none() && run.first_regular() <= first.step;
        self.steady.filter(is_regular).map(|run| run.h)
    }

    /// Lists an operation, and makes room for its target.
    #[inline(always)]
    pub fn push(
        &mut self,
        action: Action,
        source: Place,
        target: Place,
        rows: usize,
    ) -> Result<()> {
        self.store.reserve(target, rows)?;
        memory::push(self.plan, Operation { action, source, target, rows })
    }

    pub fn push_task(
        &mut self,
        task: Arc<dyn Task>,
        source: Place,
        target: Place,
        rows: usize,
    ) -> Result<()> {
        memory::push(self.tasks, task)?;
        self.push(Action::Task(self.tasks.len() - 1), source, target, rows)
    }

    /// target += matrix * source. The first term of a sum overwrites the target instead.
    #[inline(always)]
    pub fn add(
        &mut self,
        matrix: Part,
        source: Place,
        target: Place,
        is_first: bool,
    ) -> Result<()> {
        let action = if is_first { Action::Set(matrix) } else { Action::AddProduct(matrix) };
        self.push(action, source, target, matrix.rows)
    }
}

pub(super) fn expansions(weights: &mut dyn Weights) -> &mut dyn Expansions {
    weights.expansions().expect("cells are only made for weights that have a kernel")
}

pub(super) fn profile(weights: &mut dyn Weights) -> &mut Profile {
    let kernel = expansions(weights).kernel().as_convolution();
    &mut kernel.expect("exponentials are only fitted to a convolution").profile
}
