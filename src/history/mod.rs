//! What the past contributes to the coming step.
//!
//! A method holds the distant past, and the near field is summed directly. At constant steps both
//! are forecast for a block of steps in one matrix product, which leaves each step a short sum over
//! its own block. Any other step is a trial, whose whole history is formed when it is first seen.
//! Where a method's plans recur, they are kept and run again.

mod alone;
mod choice;
mod components;
mod direct;
mod exchange;
mod exponentials;
mod fft;
mod footprint;
mod method;
mod near;
mod one_row;
mod options;
mod pile;
mod plan;
mod program;
mod routine;
mod runway;
mod samples;
mod saved;
mod step;
mod store;
mod sweep;
mod timeline;
mod tree;

use choice::Choice;
pub(crate) use exchange::Arrays;
pub use method::Method;
use method::{Context, Holder};
use near::NearField;
use options::Tuning;
pub(crate) use options::{MAX_DEGREE, MAX_LEAF_SIZE, Options};
use plan::{LAST, Part, Place, Plan, RAW};
use routine::Routine;
pub(crate) use runway::Gait;
use runway::Runway;
use store::Store;
pub(crate) use sweep::Crew;
use sweep::Work;
use timeline::Timeline;

use crate::error::{Result, require};
use crate::kernel::Kernel;
use crate::numerics::instant::Instant;
use crate::numerics::matrix::{Matrix, Pool};
use crate::scheme::{Layout, Weights};

/// Steps whose history, but for their own block, waits in the rows that their samples will take.
#[derive(Clone)]
struct Forecast {
    first: u64,
    count: usize,
    h: f64,
    /// The first step of the near field.
    first_near: u64,
    /// The weights of the block's rows.
    own: Part,
}

impl Forecast {
    fn end(&self) -> u64 {
        self.first + self.count as u64
    }
}

/// A coming step whose history waits in the rows after the forecast. It is no part of the state.
#[derive(Clone)]
struct Trial {
    h: f64,
    own: Part,
}

/// The state of an operator, from its first peek or step on.
pub(crate) struct History {
    options: Options,
    tuning: Tuning,
    layout: Layout,
    weights: Box<dyn Weights>,
    holder: Box<dyn Holder>,
    timeline: Timeline,
    /// The oldest step whose rows are in the store.
    first_raw: u64,
    store: Store,
    forecast: Option<Forecast>,
    routine: Routine,
    runway: Runway,
    trial: Option<Trial>,
    /// The largest that the weights have shown. New or copied weights have yet to show it.
    gain: f64,
    /// A larger sample could make a sum overflow.
    largest_sample: f64,
    near: NearField,
    plan: Plan,
    pool: Pool,
    last_weights: Matrix,
}

impl History {
    pub fn new(
        kernel: &Kernel,
        options: &Options,
        h: f64,
        dim: usize,
        initial: Option<&[f64]>,
    ) -> Result<Self> {
        let tuning = Tuning::new(kernel, options, h);
        let (layout, mut weights) = tuning.bind(kernel, options)?;
        let components = dim / layout.block_size;
        let holder =
            Choice { kernel, options, tuning, layout, weights: &mut *weights }.make(components)?;
        let timeline = Timeline::new(options.t0);
        let mut history =
            Self::assemble(options, tuning, (layout, weights), holder, timeline, components)?;
        if let Some(initial) = initial {
            history.set_initial_value(initial);
        }
        Ok(history)
    }

    fn assemble(
        options: &Options,
        tuning: Tuning,
        (layout, weights): (Layout, Box<dyn Weights>),
        holder: Box<dyn Holder>,
        timeline: Timeline,
        components: usize,
    ) -> Result<Self> {
        let mut heights =
            vec![layout.rows(holder.raw_steps() + 1), usize::from(layout.is_derivative)];
        for (shelf, rows) in holder.holdings(&timeline, layout) {
            heights.resize(heights.len().max(shelf + 1), 0);
            heights[shelf] = rows;
        }
        Ok(Self {
            store: Store::new(components, layout.block_size, heights)?,
            options: *options,
            tuning,
            layout,
            weights,
            holder,
            timeline,
            first_raw: 0,
            forecast: None,
            routine: Routine::default(),
            runway: Runway::default(),
            trial: None,
            gain: 1.0,
            largest_sample: 0.0,
            near: NearField::default(),
            plan: Plan::default(),
            pool: Pool::default(),
            last_weights: Matrix::default(),
        })
    }

    /// The row that holds f(t0) before the first step.
    fn initial_place(&self) -> Option<Place> {
        match self.layout.is_derivative {
            true => Some(Place::top(LAST)),
            false => self.layout.reach.checked_sub(1).map(|row| Place { shelf: RAW, row }),
        }
    }

    #[inline]
    pub fn steps(&self) -> u64 {
        self.timeline.steps()
    }

    #[inline]
    pub fn node_count(&self) -> usize {
        self.layout.nodes
    }

    pub fn now(&self) -> Instant {
        self.timeline.now()
    }

    pub fn method(&self) -> Method {
        self.holder.method()
    }

    /// The size that the coming step gets when `asked` is asked for.
    #[inline]
    pub fn size_for(&self, asked: f64) -> f64 {
        if asked == self.timeline.nominal() {
            return asked;
        }
        self.timeline.size_for(asked, self.weights.takes_any_step() && self.holder.takes_any_step())
    }

    /// Fails if no step of this size can follow those taken.
    pub fn check_size(&self, asked: f64) -> Result<()> {
        let (h, first) = (self.size_for(asked), self.tuning.first_step);
        require!(
            h == first || self.weights.takes_any_step(),
            Unsupported,
            "convolution quadrature and discrete weights need constant steps, but the size changed \
             from {first:e} to {h:e}; use VOL_SCHEME_RADAU or VOL_SCHEME_GRID with a kernel"
        );
        if self.options.method == Method::Auto { Ok(()) } else { self.holder.accepts(h) }
    }

    /// Samples the kernel anew for another horizon.
    pub fn move_horizon(&mut self, kernel: &Kernel, horizon: f64, crew: &mut Crew) -> Result<()> {
        let options = Options { horizon, ..self.options };
        let (layout, mut weights) = self.tuning.bind(kernel, &options)?;
        self.plan.operations.clear();
        let (timeline, first_raw) = (&self.timeline, self.first_raw);
        let (plan, pool) = (&mut self.plan, &mut self.pool);
        let mut cx = Context { layout, weights: &mut *weights, timeline, first_raw, plan, pool };
        let holder = self.holder.renewed(&mut cx, horizon - options.t0)?;
        self.reserve(crew)?;
        let work =
            Work { layout: &layout, before: &self.plan.operations, exchange: None, after: &[] };
        crew.run(&mut self.store, &work, Arrays::None);
        if holder.method() != self.holder.method() {
            self.forecast = None;
        }
        self.gain = self.gain.max(self.weights.gain());
        (self.options, self.weights, self.holder) = (options, weights, holder);
        (self.near, self.trial, self.routine) = (NearField::default(), None, Routine::default());
        self.runway.close();
        Ok(())
    }

    /// Allocates all that running the plan needs.
    #[inline]
    fn reserve(&mut self, crew: &mut Crew) -> Result<()> {
        self.store.reserve_for(&self.plan.operations)?;
        crew.reserve(&self.store, &self.layout, &self.plan.operations)
    }

    /// The parts that a plan is made from.
    #[inline]
    fn parts(&mut self) -> (Context<'_>, &mut dyn Holder, &mut NearField) {
        let cx = Context {
            layout: self.layout,
            weights: &mut *self.weights,
            timeline: &self.timeline,
            first_raw: self.first_raw,
            plan: &mut self.plan,
            pool: &mut self.pool,
        };
        (cx, &mut *self.holder, &mut self.near)
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            weights: self.weights.duplicate(),
            holder: self.holder.duplicate(),
            timeline: self.timeline.clone(),
            store: self.store.try_clone()?,
            forecast: self.forecast.clone(),
            routine: Routine::default(),
            runway: Runway::default(),
            trial: None,
            gain: self.gain.max(self.weights.gain()),
            near: self.near.clone(),
            plan: Plan::default(),
            pool: Pool::default(),
            last_weights: Matrix::default(),
            ..*self
        })
    }

    pub fn bytes(&self) -> usize {
        let state = self.store.bytes() + self.timeline.bytes() + self.holder.bytes();
        let matrices = self.weights.bytes() + self.near.bytes() + self.pool.bytes();
        size_of::<Self>() + state + matrices + self.routine.bytes() + self.runway.bytes()
    }
}
