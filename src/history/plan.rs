//! Work on the components, as operations on rows. Listing them calls the kernel and may fail, but
//! performing them cannot. So a failed step loses nothing, and threads never meet a callback.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;

use super::cache::{Cache, Part};
use super::store::{Panel, Place, RAW};
use super::sweep::{Job, Results};
use crate::simd::product::multiply;
use crate::simd::view::Onto;
use crate::simd::{Limit, flushed, flushed_lanes};

/// Work on a panel that is not a matrix product.
pub(super) trait Task: Send + Sync {
    fn run(&self, panel: &mut Panel, source: Place, target: Place, scratch: &mut [f64]);
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    /// target = matrix * source
    Set(Part),
    /// target += matrix * source
    AddProduct(Part),
    /// Each row of the target loses the share that is in the column after the matrix. It then gains
    /// the product.
    Decay(Part),
    /// Each row of the target loses its share and gains the source's row, which keeps what rounding
    /// leaves over.
    Carry(Part),
    /// Each row of the target gains its factor times the source's row.
    AddScaled(Part),
    /// target += source
    Add,
    Clear,
    /// Subnormal numbers in the target become zero.
    Flush,
    /// The task with this index.
    Task(usize),
}

#[derive(Clone, Copy)]
pub(super) struct Operation {
    pub action: Action,
    pub source: Place,
    pub target: Place,
    /// The rows of the target.
    pub rows: usize,
}

/// So many rows from a place on must not exceed a size.
pub(super) struct Bound(pub Place, pub usize, pub f64);

/// What follows the operations of a plan.
pub(super) enum Finish<'a> {
    /// These bounds must hold.
    Check(&'a [Bound]),
    /// These raw rows move to the top, and those before them are dropped.
    Keep(Range<usize>),
}

/// Operations, with all that performing them needs.
pub(super) struct Plan<'a> {
    pub operations: &'a [Operation],
    pub tasks: &'a [Arc<dyn Task>],
    pub cache: &'a Cache,
    pub finish: Finish<'a>,
    /// Whether it is for the panels that are stale or for the others, if not for all.
    pub stale: Option<bool>,
}

impl Job for Plan<'_> {
    #[inline(always)]
    fn apply<S: Simd>(
        &self,
        simd: S,
        panel: &mut Panel,
        _: &mut Results,
        scratch: &mut [f64],
    ) -> bool {
        if self.stale.is_some_and(|stale| stale != panel.is_stale) {
            return true;
        }
        for operation in self.operations {
            operation.perform(simd, self, panel, scratch);
        }
        let mut holds = true;
        match self.finish {
            Finish::Check(bounds) => {
                for &Bound(place, rows, largest) in bounds {
                    let mut limit = Limit::new(simd, largest);
                    limit.meet_all(panel.rows(place, rows));
                    holds &= limit.holds();
                }
            }
            Finish::Keep(Range { start, end }) => {
                let len = panel.row_len();
                panel.arrays[RAW].copy_within(start * len..end * len, 0);
            }
        }
        holds
    }
}

impl Operation {
    #[inline(always)]
    fn perform<S: Simd>(&self, simd: S, plan: &Plan, panel: &mut Panel, scratch: &mut [f64]) {
        let (cache, row_len, width) = (plan.cache, panel.row_len(), panel.width);
        let len = self.rows * row_len;
        let (part, onto) = match &self.action {
            Action::Set(part) => (part, Onto::Zero),
            Action::AddProduct(part) => (part, Onto::Target),
            Action::Decay(part) => {
                (part, Onto::Decayed(cache.view(&part.columns(part.columns..part.columns)).data))
            }
            Action::Carry(losses) => {
                // Kahan's summation.
                return self.by_rows(cache.view(losses).data, panel, |loss, carry, mode| {
                    let change = *carry - loss * *mode;
                    let sum = flushed(*mode + change);
                    (*carry, *mode) = (flushed(change - (sum - *mode)), sum);
                });
            }
            Action::AddScaled(factors) => {
                return self.by_rows(cache.view(factors).data, panel, |a, x, y| *y += a * *x);
            }
            Action::Add => {
                let (source, target) = panel.pair(self.source, self.target);
                return target[..len].iter_mut().zip(source).for_each(|(y, x)| *y += *x);
            }
            Action::Clear => return panel.from(self.target)[..len].fill(0.0),
            Action::Flush => {
                let (whole, rest) = S::as_mut_simd_f64s(&mut panel.from(self.target)[..len]);
                for x in whole {
                    *x = flushed_lanes(simd, *x);
                }
                return rest.iter_mut().for_each(|x| *x = flushed(*x));
            }
            Action::Task(index) => {
                return plan.tasks[*index].run(panel, self.source, self.target, scratch);
            }
        };
        // A scalar matrix treats all doubles of a component alike.
        let width = if part.block == 1 { row_len } else { width };
        let (source, target) = panel.pair(self.source, self.target);
        multiply(simd, cache.view(part), source, target, width, onto);
    }

    /// Calls `work` with each row's factor, and each of its numbers in the source and the target.
    #[inline(always)]
    fn by_rows(&self, factors: &[f64], panel: &mut Panel, work: impl Fn(f64, &mut f64, &mut f64)) {
        let (factors, len) = (&factors[..self.rows], panel.row_len());
        let (source, target) = panel.pair(self.source, self.target);
        if len == 1 {
            let pairs = source.iter_mut().zip(target);
            return factors.iter().zip(pairs).for_each(|(&factor, (x, y))| work(factor, x, y));
        }
        for (row, &factor) in factors.iter().enumerate() {
            let pairs = source[row * len..][..len].iter_mut().zip(&mut target[row * len..]);
            pairs.for_each(|(x, y)| work(factor, x, y));
        }
    }
}
