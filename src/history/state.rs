//! The state of an operator, from its first peek or step on.

use std::ops::Range;
use std::sync::Arc;

use super::cache::Cache;
use super::cell::Cell;
use super::choice::Choice;
use super::context::{Context, profile};
use super::equivalent_past::Origin;
use super::far_field::FarField;
use super::options::{Method, Options, Tuning};
use super::pending::Pending;
use super::plan::{Finish, Operation, Plan, Task};
use super::store::{LAST, METHOD, Place, RAW, Store};
use super::sweep::Workers;
use super::timeline::{Cut, Run, Timeline};
use super::tree::Tree;
use crate::error::{Apart, Result, require};
use crate::kernel::Kernel;
use crate::memory;
use crate::numerics::instant::Instant;
use crate::scheme::{Layout, Past, Weights};

/// A host's clock may drift from ours by a rounding a step, but not by more than this share of the run.
const LARGEST_DRIFT: f64 = 1e-7;
/// The roundings by which its horizon may be off besides.
const HORIZON_ROUNDINGS: f64 = 32.0;

pub(crate) struct History {
    pub(super) options: Options,
    pub(super) tuning: Tuning,
    pub(super) layout: Layout,
    pub(super) weights: Box<dyn Weights>,
    pub(super) far_field: Box<dyn FarField>,
    /// The modes that the tree took over from, if it did.
    pub(super) origin: Option<Origin>,
    pub(super) timeline: Timeline,
    pub(super) raw: Cut,
    /// The steps whose history is formed together, if they keep the last size. The far field stays
    /// as it is until they end.
    pub(super) forecast_steps: Range<u64>,
    pub(super) store: Store,
    // The rest is derived, and never changes a bit.
    /// The forecast, and a single step of any other size.
    pub(super) pending: [Pending; 2],
    pub(super) last_formed: usize,
    pub(super) has_stale_panels: bool,
    /// The workers have room for its steps, but for the scratch of tasks.
    pub(super) is_equipped: bool,
    pub(super) cache: Cache,
    pub(super) plan: Vec<Operation>,
    pub(super) tasks: Vec<Arc<dyn Task>>,
    sources: Vec<Past>,
}

impl History {
    pub fn new(kernel: &Kernel, options: &Options, h: f64, dim: usize) -> Result<Self> {
        let tuning = Tuning::new(kernel, options, h);
        let (layout, mut weights) = tuning.bind(kernel, options)?;
        let choice = Choice { kernel, options, tuning, layout, weights: &mut *weights };
        let far_field = choice.make(dim / layout.block_size)?;
        Self::assemble(
            options,
            tuning,
            (layout, weights),
            far_field,
            Timeline::new(options.t0),
            dim,
        )
    }

    /// A history whose rows are all zero.
    pub(super) fn assemble(
        options: &Options,
        tuning: Tuning,
        (layout, weights): (Layout, Box<dyn Weights>),
        far_field: Box<dyn FarField>,
        timeline: Timeline,
        dim: usize,
    ) -> Result<Self> {
        let heights = vec![layout.rows(far_field.raw_steps()), layout.is_derivative.into()];
        let mut store = Store::new(dim / layout.block_size, layout.block_size, heights)?;
        if timeline.steps() == 0 {
            far_field
                .arrays()
                .into_iter()
                .try_for_each(|(array, rows)| store.reserve(Place::top(array), rows))?;
        }
        Ok(Self {
            options: *options,
            tuning,
            layout,
            weights,
            far_field,
            origin: None,
            timeline,
            raw: Cut::before(0),
            forecast_steps: 0..0,
            store,
            pending: Default::default(),
            last_formed: 0,
            has_stale_panels: false,
            is_equipped: false,
            cache: Cache::default(),
            plan: Vec::new(),
            tasks: Vec::new(),
            sources: Vec::new(),
        })
    }

    /// Steps, and the jumps that have rows.
    #[inline]
    pub fn steps(&self) -> u64 {
        self.timeline.steps()
    }

    #[inline]
    pub fn now(&self) -> Instant {
        self.timeline.now()
    }

    pub fn method(&self) -> Method {
        self.far_field.method()
    }

    /// The size that the coming step gets when `asked` is asked for.
    #[inline(always)]
    pub fn size_for(&self, asked: f64) -> f64 {
        self.timeline
            .size_for(asked, || self.weights.basis().is_some() && self.far_field.takes_any_step())
    }

    /// Fails if no step of this size can follow those taken.
    #[inline(always)]
    pub fn check_size(&self, asked: f64) -> Result<()> {
        let (h, first) = (self.size_for(asked), self.tuning.first_step);
        require!(
            h == first || self.weights.basis().is_some(),
            Unsupported,
            "convolution quadrature and discrete weights need constant steps, but the size changed \
             from {} to {}; use VOL_SCHEME_RADAU or VOL_SCHEME_GRID with a kernel",
            Apart(first, h),
            Apart(h, first)
        );
        if self.options.method == Method::Auto { Ok(()) } else { self.far_field.check_size(h) }
    }

    /// Whether a stretch from now ends by `time`, but for what the host's clock may have lost.
    #[inline(always)]
    pub fn ends_by(&self, time: f64, duration: f64) -> bool {
        let excess =
            if time == f64::INFINITY { -1.0 } else { duration + self.now().since(time.into()) };
        excess <= 0.0 || excess <= self.rounding_at(time)
    }

    #[cold]
    fn rounding_at(&self, time: f64) -> f64 {
        let rounding = f64::EPSILON * time.abs().max(self.options.t0.abs());
        let lost = (self.steps() as f64 * rounding).min(LARGEST_DRIFT * (time - self.options.t0));
        HORIZON_ROUNDINGS * rounding + lost
    }

    /// The first raw row of a step's samples.
    #[inline]
    pub(super) fn own_row(&self, step: u64) -> usize {
        self.layout.rows((step - self.raw.step) as usize)
    }

    /// The arrays that are state, with their rows.
    pub(super) fn arrays(&self) -> Vec<(usize, usize)> {
        let own = [(RAW, self.own_row(self.steps())), (LAST, self.layout.is_derivative.into())];
        [&own, self.far_field.arrays().as_slice()].concat()
    }

    /// The last run of equal steps, if it is expected to go on.
    #[inline(always)]
    pub(super) fn steady_run(&self) -> Option<&Run> {
        self.timeline.steady_run(|| self.far_field.steady_steps())
    }

    /// Starts an empty plan.
    #[inline(always)]
    pub(super) fn start_plan(&mut self) -> (Context<'_>, &mut Box<dyn FarField>) {
        let steady = self.timeline.steady_run(|| self.far_field.steady_steps());
        self.plan.clear();
        if !self.tasks.is_empty() {
            self.tasks.clear();
        }
        self.cache.start_plan(steady.map(|run| run.h));
        let cx = Context {
            layout: &self.layout,
            weights: &mut *self.weights,
            timeline: &self.timeline,
            steady,
            raw: self.raw,
            cache: &mut self.cache,
            store: &mut self.store,
            plan: &mut self.plan,
            tasks: &mut self.tasks,
            sources: &mut self.sources,
        };
        (cx, &mut self.far_field)
    }

    pub(super) fn apply_plan(&mut self, workers: &mut Workers) -> Result<()> {
        workers.reserve(self.store.components(), &self.layout, 0)?;
        self.run_plan(Finish::Check(&[]), None, workers);
        Ok(())
    }

    /// Returns whether the bounds hold after it. The workers must have room.
    #[inline(always)]
    pub(super) fn run_plan(
        &mut self,
        finish: Finish,
        stale: Option<bool>,
        workers: &mut Workers,
    ) -> bool {
        let plan =
            Plan { operations: &self.plan, tasks: &self.tasks, cache: &self.cache, finish, stale };
        workers.run(&mut self.store, &plan, &mut [])
    }

    /// Takes the history of the coming steps for out of date.
    #[inline]
    pub(super) fn drop_pending(&mut self) {
        self.pending.iter_mut().for_each(Pending::expire);
    }

    /// Lets a tree hold the past from here on: the present method's modes, and then the `younger`
    /// cells, which get their slots here.
    pub(super) fn hand_over(
        &mut self,
        origin: Option<Origin>,
        younger: &mut [Cell],
        workers: &mut Workers,
    ) -> Result<()> {
        let (Tuning { terms, .. }, tolerance) = (self.tuning, self.options.tolerance);
        let cx = &mut self.start_plan().0;
        let mut cells =
            origin.as_ref().map_or(Ok(Vec::new()), |own| own.plan_cells(cx, terms, tolerance))?;
        for cell in younger {
            cell.slot = cells.len();
            memory::push(&mut cells, *cell)?;
        }
        self.apply_plan(workers)?;
        let tree = Tree::new(self.tuning, self.options.t0, self.layout.nodes, cells);
        (self.far_field, self.origin, self.forecast_steps) = (Box::new(tree), origin, 0..0);
        METHOD.for_each(|array| self.store.release(array));
        self.drop_pending();
        Ok(())
    }

    /// Samples the kernel anew for another horizon.
    pub fn move_horizon(
        &mut self,
        kernel: &Kernel,
        horizon: f64,
        workers: &mut Workers,
    ) -> Result<()> {
        let options @ Options { t0, tolerance, .. } = Options { horizon, ..self.options };
        let (mut weights, run) = (self.tuning.bind(kernel, &options)?.1, horizon - t0);
        let same = self.far_field.for_new_horizon(run)?;
        let modes =
            if same.is_none() { self.far_field.modes(&self.timeline, self.raw)? } else { None };
        let extended = |own: &Origin| {
            own.extended(profile(&mut *weights), t0, run, self.tuning.terms, tolerance)
        };
        let origin = modes.as_ref().or(self.origin.as_ref()).map(extended).transpose()?;
        match same {
            Some(far_field) => (self.far_field, self.origin) = (far_field, origin),
            None => self.hand_over(origin, &mut [], workers)?,
        }
        (self.options, self.weights) = (options, weights);
        (self.cache, self.pending) = Default::default();
        let left = self.forecast_steps.end.saturating_sub(self.steps());
        if !self.ends_by(self.weights.last_time(), left as f64 * self.timeline.last_size()) {
            self.forecast_steps = 0..0;
        }
        self.far_field.forget();
        Ok(())
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            weights: self.weights.duplicate(),
            far_field: self.far_field.duplicate(),
            origin: self.origin.clone(),
            timeline: self.timeline.clone(),
            forecast_steps: self.forecast_steps.clone(),
            store: self.store.try_clone()?,
            pending: Default::default(),
            is_equipped: false,
            cache: Cache::default(),
            plan: Vec::new(),
            tasks: Vec::new(),
            sources: Vec::new(),
            ..*self
        })
    }

    pub fn bytes(&self) -> usize {
        let state = self.store.bytes() + self.timeline.bytes() + self.far_field.bytes();
        let work = memory::bytes(&self.plan) + memory::bytes(&self.sources);
        size_of::<Self>() + state + work + self.weights.bytes() + self.cache.bytes()
    }
}
