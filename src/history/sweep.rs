//! Applies a step's coefficients one panel at a time, on one thread or several.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use pulp::Simd;

use super::store::{LANES, Panel, Store};
use crate::error::Result;
use crate::memory;
use crate::scheme::{Layout, MAX_NODES};
use crate::simd::{Aligned, LINE, with_simd};
use crate::threads::Threads;

/// Waking a thread costs as much as a step of about this many samples.
const SAMPLES_FOR_A_THREAD: usize = 8192;

/// What a sweep does to each panel.
pub(super) trait Job: Sync {
    /// Returns whether its checks hold.
    fn apply<S: Simd>(
        &self,
        simd: S,
        panel: &mut Panel,
        results: &mut Results,
        scratch: &mut [f64],
    ) -> bool;
}

/// Where a panel's results go.
pub(super) struct Results<'a, 'b> {
    /// Either all results in one array, or a stretch for each node.
    arrays: &'a mut [&'b mut [f64]],
    /// The doubles of a sample that come before the arrays, and before the panel.
    first: usize,
    pub at: usize,
}

impl Results<'_, '_> {
    /// Those of one node, where a sample has `dim` doubles.
    #[inline(always)]
    pub fn of(&mut self, node: usize, dim: usize) -> &mut [f64] {
        match &mut *self.arrays {
            [all] => &mut all[node * dim + self.at - self.first..],
            each => &mut each[node][self.at - self.first..],
        }
    }
}

/// The threads of a handle, and their scratch.
#[derive(Default)]
pub(crate) struct Workers {
    threads: Threads,
    scratch: Vec<Aligned>,
}

impl Workers {
    /// The calling thread is one of the `threads`.
    pub fn new(threads: usize) -> Result<Self> {
        Ok(Self { threads: Threads::new(threads)?, scratch: Vec::new() })
    }

    pub fn threads(&self) -> usize {
        self.threads.count()
    }

    pub fn bytes(&self) -> usize {
        self.scratch.iter().map(Aligned::bytes).sum()
    }

    /// Allocates all that [`Self::run`] needs: to complete sums, and so many doubles for tasks.
    #[inline(always)]
    pub(super) fn reserve(
        &mut self,
        components: usize,
        layout: &Layout,
        tasks: usize,
    ) -> Result<()> {
        let samples = components * layout.rows(1) * layout.block_size;
        let count = (samples / SAMPLES_FOR_A_THREAD).clamp(1, self.threads.count());
        let row_len = components.min(LANES).next_multiple_of(LINE) * layout.block_size;
        let len = tasks.max(layout.nodes * row_len);
        match &self.scratch[..] {
            all @ [.., last] if all.len() == count && last.len() >= len => Ok(()),
            _ => self.grow(count, len),
        }
    }

    /// A failure leaves the room that there was.
    #[cold]
    fn grow(&mut self, count: usize, len: usize) -> Result<()> {
        let len = self.scratch.last().map_or(len, |last| last.len().max(len));
        self.scratch.truncate(count);
        self.scratch.iter_mut().try_for_each(|scratch| scratch.grow(len))?;
        while self.scratch.len() < count {
            let mut scratch = Aligned::default();
            scratch.grow(len).and_then(|()| memory::push(&mut self.scratch, scratch))?;
        }
        Ok(())
    }

    /// Returns whether the job's checks hold in all panels.
    #[inline(always)]
    pub(super) fn run(&mut self, store: &mut Store, job: &impl Job, results: &mut [f64]) -> bool {
        match &mut self.scratch[..] {
            [scratch] => sweep(job, &mut store.panels, &mut [results], 0, scratch),
            _ => self.run_on_threads(store, job, results),
        }
    }

    #[inline(never)]
    fn run_on_threads(
        &mut self,
        store: &mut Store,
        job: &impl Job,
        mut results: &mut [f64],
    ) -> bool {
        let dim = store.dim();
        let nodes = results.len() / dim.max(1);
        let arrays = std::array::from_fn(|_| results.split_off_mut(..dim).unwrap_or_default());
        let (count, holds) = (self.scratch.len(), AtomicBool::new(true));
        let queue = Mutex::new((
            Stretch { panels: &mut store.panels, arrays, first: 0 },
            self.scratch.iter_mut(),
        ));
        let lock = || queue.lock().expect("nothing panics under the lock");
        self.threads.share(count, &|thread| {
            let Some(scratch) = lock().1.next() else { return };
            // A thread that keeps to one end meets much the same panels in each step.
            while let Some(Stretch { panels, mut arrays, first }) =
                { lock().0.take(thread == 0, count) }
            {
                if !sweep(job, panels, &mut arrays[..nodes], first, scratch) {
                    holds.store(false, Ordering::Relaxed);
                }
            }
        });
        holds.into_inner()
    }
}

/// Neighbouring panels, and their results for each node.
#[derive(Default)]
struct Stretch<'a> {
    panels: &'a mut [Panel],
    arrays: [&'a mut [f64]; MAX_NODES],
    first: usize,
}

impl Stretch<'_> {
    /// Threads wake late and run at different speeds, so equal shares would leave some idle. These
    /// shrink with what is left. A panel's numbers do not depend on who takes it.
    fn take(&mut self, from_the_front: bool, threads: usize) -> Option<Self> {
        let (doubles, count) =
            (LANES * self.panels.first()?.block_size, self.panels.len().div_ceil(2 * threads));
        let cut = if from_the_front { count } else { self.panels.len() - count };
        let back = Self {
            panels: self.panels.split_off_mut(cut..)?,
            arrays: self
                .arrays
                .each_mut()
                .map(|own| own.split_off_mut(cut * doubles..).unwrap_or_default()),
            first: self.first + cut * doubles,
        };
        Some(if from_the_front { std::mem::replace(self, back) } else { back })
    }
}

/// Works on neighbouring panels, whose results start with the double `first` of a sample.
#[inline(always)]
fn sweep(
    job: &impl Job,
    panels: &mut [Panel],
    arrays: &mut [&mut [f64]],
    first: usize,
    scratch: &mut [f64],
) -> bool {
    let (mut results, mut holds) = (Results { arrays, first, at: first }, true);
    for panel in panels {
        holds &= apply(job, panel, &mut results, scratch);
        results.at += LANES * panel.block_size;
    }
    holds
}

#[inline(always)]
fn apply(job: &impl Job, panel: &mut Panel, results: &mut Results, scratch: &mut [f64]) -> bool {
    with_simd!(|simd| job.apply(simd, panel, results, scratch))
}
