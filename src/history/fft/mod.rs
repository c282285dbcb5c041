//! The stepwise FFT convolution of Hairer, Lubich and Schlichte.
//!
//! After n leaves, the last 2^k of them act on the next 2^k, where 2^k is the largest power of two
//! that divides n. Each pair of leaves meets exactly once. No block outgrows the kernel's support.

mod block;

use std::ops::Range;
use std::sync::Arc;

use block::Block;

use super::context::{Context, Targets};
use super::far_field::FarField;
use super::near_field::equal_steps;
use super::options::{Method, Tuning};
use super::plan::Action;
use super::store::{METHOD, Place};
use super::timeline::{Cut, Timeline};
use crate::budget;
use crate::checkpoint::codec::expect;
use crate::error::{Apart, Result, require};
use crate::memory;
use crate::numerics::instant::Instant;
use crate::numerics::matrix::Matrix;
use crate::scheme::Corner;
use crate::simd::peak;

/// What the finished blocks contribute to the targets of the largest. It is derived from the samples.
const SUMS: Place = Place::top(METHOD.start);

/// A first block is not split for less growth than this, however tight the tolerance is.
const LEAST_GROWTH: f64 = 4.0;

#[derive(Clone)]
pub(super) struct Fft {
    leaf: u64,
    forecast: usize,
    h: f64,
    /// The sums hold the blocks that start up to this step.
    summed: u64,
    /// The most that any block has needed.
    scratch: usize,
    /// The steps of the largest block.
    cap: u64,
    /// By how much a block's weights may exceed those that its first target has met.
    growth: f64,
    /// The block of each size, once it has been needed.
    blocks: Vec<Option<Arc<Block>>>,
    /// The weights that were needed last. They are half of those that the next size needs.
    known: Option<Arc<Matrix>>,
}

impl Fft {
    pub fn new(tuning: Tuning, nodes: usize, support: f64, tolerance: f64) -> Self {
        let (leaf, h) = (tuning.leaf as u64, tuning.first_step);
        let leaves = ((support / h + 1.0) / leaf as f64).ceil().min(1e15) as u64;
        Self {
            leaf,
            forecast: tuning.forecast(nodes),
            h,
            summed: 0,
            scratch: 0,
            cap: leaf * leaves.next_power_of_two(),
            growth: (budget::FFT_ROUNDING.of(tolerance) / f64::EPSILON).max(LEAST_GROWTH),
            blocks: Vec::new(),
            known: None,
        }
    }

    /// Fails unless a checkpoint has the raw steps that it needs.
    pub fn resumed(self, timeline: &Timeline, raw: Cut) -> Result<Self> {
        expect(raw.step == self.first_needed(timeline.steps()), "step count").map(|()| self)
    }

    /// The targets of the largest block at work after `steps` steps.
    pub fn top(&self, steps: u64) -> Range<u64> {
        let leaf = self.leaf;
        let Some(level) = (steps / leaf).checked_ilog2() else { return 0..0 };
        let size = self.cap.min(leaf << level);
        steps - steps % size..steps - steps % size + size
    }

    /// The oldest step whose rows are needed to form the sums again.
    fn first_needed(&self, steps: u64) -> u64 {
        let top = self.top(steps);
        2 * top.start - top.end
    }

    /// Plans the block whose targets start with step `at`.
    fn plan_block(&mut self, cx: &mut Context, at: u64) -> Result<()> {
        let (top, leaf, p) = (self.top(at), self.leaf, cx.layout.nodes);
        let size = self.cap.min(leaf << (at / leaf).trailing_zeros());
        let (source, rows) = (cx.raw(at - size), size as usize * p);
        let target = SUMS.down((at - top.start) as usize * p);
        if at == top.start {
            cx.push(Action::Clear, target, target, rows)?;
        }
        let level = (size / leaf).ilog2() as usize;
        if self.blocks.len() <= level {
            memory::resize(&mut self.blocks, level + 1, None)?;
        }
        if let Some(block) = self.blocks[level].clone().filter(|_| at > size) {
            return cx.push_task(block, source, target, rows);
        }
        let (size, weights) = (size as usize, self.weights(cx, 2 * size as usize)?);
        let stretches = match at == size as u64 {
            true => self.first_stretches(&weights, size)?,
            false => std::iter::once(0..size).collect(),
        };
        for targets in stretches {
            let block = Arc::new(Block::new(*cx.layout, &weights, size, targets.clone())?);
            self.scratch = self.scratch.max(block.scratch());
            if targets.len() == size {
                self.blocks[level] = Some(block.clone());
            }
            cx.push_task(block, source, target, rows)?;
        }
        Ok(())
    }

    /// The weights of `steps` steps side by side, at the nodes of the last.
    fn weights(&mut self, cx: &mut Context, steps: usize) -> Result<Arc<Matrix>> {
        let known = self.known.take().filter(|known| known.columns() < steps * cx.layout.rows(1));
        let (mut weights, each) = (Matrix::default(), cx.layout.rows(1));
        let mut sources = memory::zeros(steps)?;
        equal_steps([self.h; 2], &mut sources);
        weights.reset(cx.layout.nodes, steps * each, cx.layout.block_size)?;
        if let Some(known) = known {
            sources.truncate(steps - known.columns() / each);
            weights.add(0, sources.len() * each, &known, 0..known.columns());
        }
        let corner = Corner { row: 0, stride: each };
        cx.weights.add_weights(Instant::default(), self.h, &sources, &mut weights, corner)?;
        let weights = Arc::new(weights);
        self.known = (steps < 2 * self.cap as usize).then(|| weights.clone());
        Ok(weights)
    }

    /// A transform spreads the rounding of its largest weights over all targets. The first block
    /// of a size has weights that its early targets have not met, so it is split where they grow.
    fn first_stretches(&self, weights: &Matrix, size: usize) -> Result<Vec<Range<usize>>> {
        let by_lag = weights.numbers().chunks_exact(weights.numbers().len() / (2 * size)).rev();
        let (mut stretches, mut mass, mut allowed) = (Vec::<Range<usize>>::new(), 0.0, 0.0);
        for (lag, weights) in by_lag.enumerate() {
            mass += peak(weights);
            let Some(target) = lag.checked_sub(size) else { continue };
            if mass > allowed {
                allowed = self.growth * mass;
                memory::push(&mut stretches, target..target)?;
            }
            if let Some(last) = stretches.last_mut() {
                last.end += 1;
            }
        }
        Ok(stretches)
    }
}

impl FarField for Fft {
    fn method(&self) -> Method {
        Method::Fft
    }

    fn raw_steps(&self) -> usize {
        self.leaf as usize
    }

    fn longest_forecast(&self) -> usize {
        self.forecast
    }

    fn steps_ahead(&self, _: &Timeline, step: u64) -> usize {
        self.forecast - (step % self.forecast as u64) as usize
    }

    fn near_start(&self, raw: Cut, targets: &Targets) -> Cut {
        if targets.h == self.h { Cut::before(targets.step - targets.step % self.leaf) } else { raw }
    }

    fn add_field(&mut self, cx: &mut Context, targets: &Targets) -> Result<()> {
        let (top, last) = (self.top(targets.step), targets.step - targets.step % self.leaf);
        if targets.h != self.h || top.is_empty() {
            return Ok(());
        }
        // The blocks that reach these targets start at the leading bits of their leaf's number.
        let mut at = top.start;
        while at > 0 {
            if at > self.summed {
                self.plan_block(cx, at)?;
            }
            at = ((last - at) / self.leaf).checked_ilog2().map_or(0, |bit| at + (self.leaf << bit));
        }
        self.summed = last;
        let sums = SUMS.down((targets.step - top.start) as usize * cx.layout.nodes);
        cx.push(Action::Add, sums, targets.place, targets.rows(cx.layout))
    }

    fn is_due(&self, timeline: &Timeline, raw: Cut) -> bool {
        timeline.steps().is_multiple_of(self.leaf) || !self.can_go_on(timeline, raw)
    }

    fn update(&mut self, cx: &mut Context) -> Result<Cut> {
        Ok(Cut::before(self.first_needed(cx.timeline.steps())))
    }

    fn scratch(&self) -> usize {
        self.scratch
    }

    fn forget(&mut self) {
        self.summed = 0;
    }

    fn takes_any_step(&self) -> bool {
        false
    }

    fn check_size(&self, h: f64) -> Result<()> {
        require!(
            h == self.h,
            Unsupported,
            "VOL_METHOD_FFT needs constant steps, but the size changed from {} to {}; use \
             VOL_METHOD_AUTO or VOL_METHOD_TREE",
            Apart(self.h, h),
            Apart(h, self.h)
        );
        Ok(())
    }

    fn can_go_on(&self, timeline: &Timeline, _: Cut) -> bool {
        timeline.is_constant(self.h)
    }

    /// The spectra were formed with zeros for the weights past the old horizon.
    fn for_new_horizon(&self, _: f64) -> Result<Option<Box<dyn FarField>>> {
        Ok(Some(Box::new(Self { blocks: Vec::new(), known: None, summed: 0, ..*self })))
    }

    fn bytes(&self) -> usize {
        let spectra = self.blocks.iter().flatten().map(|block| block.bytes());
        spectra.chain(self.known.iter().map(|known| known.bytes())).sum()
    }

    fn duplicate(&self) -> Box<dyn FarField> {
        Box::new(self.clone())
    }
}
