//! The operator and its steps.

use std::fmt;

use super::fingerprint::Fingerprint;
use crate::error::{Apart, Error, Number, Result, fail, require};
use crate::history::{Arrays, History, Method, Options, Workers};
use crate::kernel::Kernel;
use crate::memory;
use crate::numerics::instant::Instant;
use crate::scheme::check_step;

/// The most doubles in one sample.
pub(crate) const MAX_DIM: usize = 2_000_000_000;

/// A host that takes its steps as differences of its times is ahead of our clock by at most so many
/// roundings. A trial that is further ahead is a short step.
const CLOCK_ROUNDINGS: f64 = 8.0;

/// A history integral of `dim` numbers that share a kernel, taken one step at a time.
///
/// Set the kernel and the options, then alternate [`nodes`](Self::nodes) and [`step`](Self::step).
/// Samples are column-major: `f[component + node * dim]`. A call that fails changes nothing.
///
/// ```
/// use volterra::{Kernel, Operator};
///
/// // The half integral of f(t) = t.
/// let mut operator = Operator::new(1, 0.0, 0.01)?;
/// operator.set_kernel(Kernel::power(0.5)?)?;
/// let (mut f, mut y) = ([0.0; 3], [0.0; 3]);
/// for _ in 0..100 {
///     operator.nodes(&mut f)?;
///     operator.step(&f, Some(&mut y))?;
/// }
/// assert!((y[2] - 4.0 / (3.0 * std::f64::consts::PI.sqrt())).abs() < 1e-10);
/// # Ok::<(), volterra::Error>(())
/// ```
pub struct Operator {
    pub(super) dim: usize,
    /// The size asked for.
    pub(super) h: f64,
    pub(super) kernel: Option<Kernel>,
    /// That of the kernel.
    pub(super) block_size: usize,
    pub(super) options: Options,
    pub(super) initial: Option<Vec<f64>>,
    /// Whether a peek or a step has fixed the kernel and the options.
    pub(super) has_begun: bool,
    /// Until the first step, this is a cache that any change drops.
    pub(super) history: Option<Box<History>>,
    pub(super) fingerprint: Fingerprint,
    pub(super) workers: Workers,
}

impl fmt::Debug for Operator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Operator");
        fields.field("dim", &self.dim).field("kernel", &self.kernel).field("time", &self.time());
        fields.finish_non_exhaustive()
    }
}

impl Operator {
    /// An operator for `dim` numbers that starts at `t0` with steps of size `h`.
    pub fn new(dim: usize, t0: f64, h: f64) -> Result<Self> {
        check_start(dim, t0)?;
        check_step(t0, h)?;
        Ok(Self::unbound(dim, h, Options::new(t0)))
    }

    fn unbound(dim: usize, h: f64, options: Options) -> Self {
        let (fingerprint, workers) = (Fingerprint::default(), Workers::default());
        Self {
            dim,
            h,
            kernel: None,
            block_size: 1,
            options,
            initial: None,
            has_begun: false,
            history: None,
            fingerprint,
            workers,
        }
    }

    /// A new operator with this one's kernel and sector, which takes steps of any length.
    pub(crate) fn for_solver(&self, dim: usize, t0: f64) -> Result<Self> {
        let mut other = Self::new(dim, 0.0, 1.0)?;
        other.options =
            Options { sector: self.options.sector, has_fine_clock: true, ..Options::new(t0) };
        other.set_kernel(self.kernel()?.clone()).map(|()| other)
    }

    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    pub(crate) fn horizon(&self) -> f64 {
        self.options.horizon
    }

    pub(crate) fn kernel(&self) -> Result<&Kernel> {
        match &self.kernel {
            Some(kernel) => Ok(kernel),
            None => fail!(
                State,
                "the operator has no kernel; set one first, such as vol_set_power_kernel"
            ),
        }
    }

    /// The number of doubles in one sample.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The doubles in one component: 1, or the rows of a matrix kernel, twice that if it is complex.
    pub fn block_size(&self) -> usize {
        self.block_size
    }

    /// The samples that a step takes.
    #[inline]
    pub fn node_count(&self) -> usize {
        self.options.scheme.node_count()
    }

    #[inline]
    pub(crate) fn steps(&self) -> u64 {
        self.history.as_ref().map_or(0, |history| history.steps())
    }

    #[inline]
    fn now(&self) -> Instant {
        self.history.as_ref().map_or(self.options.t0.into(), |history| history.now())
    }

    /// The end of the last step.
    #[inline]
    pub fn time(&self) -> f64 {
        self.now().high
    }

    /// Writes the [`node_count`](Self::node_count) times at which the coming step samples f.
    pub fn nodes(&self, times: &mut [f64]) -> Result<()> {
        check_len(times.len(), self.node_count(), "times")?;
        let (now, h) =
            (self.now(), self.history.as_ref().map_or(self.h, |history| history.size_for(self.h)));
        for (time, node) in times.iter_mut().zip(self.options.scheme.nodes()) {
            *time = now.plus(node * h).high;
        }
        Ok(())
    }

    /// The coming step, not committed: `y(c,i) = history(c,i) + sum over j of weights(i,j) f(c,j)`.
    ///
    /// With a matrix kernel, each weight is a real block, and `weights` is one column-major matrix
    /// of `block_size * node_count` rows. A peek leaves no trace in any later result.
    pub fn peek(&mut self, history: Option<&mut [f64]>, weights: Option<&mut [f64]>) -> Result<()> {
        self.check_peek(&history, &weights)?;
        self.show(history, weights)
    }

    /// The arrays must have the right length.
    #[inline(always)]
    pub(crate) fn show(
        &mut self,
        history: Option<&mut [f64]>,
        weights: Option<&mut [f64]>,
    ) -> Result<()> {
        let h = self.h;
        let (own, workers) = match &mut self.history {
            Some(own) if own.steps() > 0 => (&mut **own, &mut self.workers),
            _ => self.ready()?,
        };
        own.peek(h, history, weights, workers)?;
        self.has_begun = true;
        Ok(())
    }

    /// [`peek`](Self::peek) for a step that would end at the time `t`. The step size stays as it is.
    ///
    /// `t` may be the present [`time`](Self::time), or differ from it by the rounding of the caller's
    /// clock. All nodes then lie at the present, and the step is a [`jump`](Self::jump).
    pub fn peek_at(
        &mut self,
        t: f64,
        history: Option<&mut [f64]>,
        weights: Option<&mut [f64]>,
    ) -> Result<()> {
        self.check_peek(&history, &weights)?;
        let (now, size) = (self.time(), self.h);
        if t - now > CLOCK_ROUNDINGS * f64::EPSILON * now.abs() {
            self.set_step_size(t - now)?;
            let outcome = self.peek(history, weights);
            // Before the first step, the history is made for one size.
            self.history.take_if(|own| own.steps() == 0 && self.h != size);
            self.h = size;
            return outcome;
        }
        let (own, workers) = self.ready()?;
        require!(
            t.is_finite() && own.ends_by(t, 0.0),
            Argument,
            "the time of the trial is {}; it must be finite, and not before the last step's end {}",
            Apart(t, now),
            Apart(now, t)
        );
        own.peek_now(history, weights, workers)?;
        self.has_begun = true;
        Ok(())
    }

    #[inline(always)]
    fn check_peek(&self, history: &Option<&mut [f64]>, weights: &Option<&mut [f64]>) -> Result<()> {
        if let Some(history) = history {
            check_len(history.len(), self.dim * self.node_count(), "history")?;
        }
        if let Some(weights) = weights {
            check_len(weights.len(), (self.block_size() * self.node_count()).pow(2), "weights")?;
        }
        Ok(())
    }

    /// Commits the coming step with the samples `f`, and writes the integral at its nodes to `y`.
    pub fn step(&mut self, f: &[f64], y: Option<&mut [f64]>) -> Result<()> {
        if let Some(y) = &y {
            check_len(y.len(), self.dim * self.node_count(), "y")?;
        }
        check_len(f.len(), self.dim * self.node_count(), "f")?;
        self.commit(Arrays::Apart(f, y.unwrap_or_default()))
    }

    /// [`step`](Self::step) that replaces the samples by the integral.
    pub fn step_in_place(&mut self, values: &mut [f64]) -> Result<()> {
        check_len(values.len(), self.dim * self.node_count(), "f")?;
        self.commit(Arrays::InPlace(values))
    }

    /// f jumps to these `dim` numbers now, in no time, and the next step starts from them. Against the
    /// derivative, k(t, now) times the jump is added to every later y.
    ///
    /// `y` gets the integral just after the jump. It must be `None` where that is infinite.
    pub fn jump(&mut self, f: &[f64], y: Option<&mut [f64]>) -> Result<()> {
        let (dim, nodes) = (self.dim, self.node_count());
        check_len(f.len(), dim, "f")?;
        check_len(y.as_ref().map_or(dim, |y| y.len()), dim, "y")?;
        let mut values = memory::zeros(dim * nodes)?;
        (0..nodes).for_each(|node| values[node * dim..][..dim].copy_from_slice(f));
        let arrays = if y.is_some() {
            Arrays::InPlace(&mut values)
        } else {
            Arrays::Apart(&values, &mut [])
        };
        self.with_fingerprint(|history, workers| history.jump(arrays, workers))?;
        y.into_iter().for_each(|y| y.copy_from_slice(&values[(nodes - 1) * dim..]));
        Ok(())
    }

    /// The arrays must have the right length.
    #[inline(always)]
    pub(crate) fn commit(&mut self, arrays: Arrays) -> Result<()> {
        let h = self.h;
        match &mut self.history {
            Some(history) if !Fingerprint::is_due(history.steps()) => {
                history.step(h, arrays, &mut self.workers)
            }
            _ => self.with_fingerprint(|history, workers| history.step(h, arrays, workers)),
        }
    }

    #[cold]
    fn with_fingerprint(
        &mut self,
        step: impl FnOnce(&mut History, &mut Workers) -> Result<()>,
    ) -> Result<()> {
        self.ready()?;
        let fingerprint = match Fingerprint::is_due(self.steps()) {
            true => Fingerprint::take(self.kernel()?, &self.options, self.time(), self.h)?,
            false => self.fingerprint,
        };
        let (history, workers) = self.ready()?;
        step(history, workers)?;
        (self.fingerprint, self.has_begun) = (fingerprint, true);
        Ok(())
    }

    /// The history, for a peek or a step.
    #[cold]
    fn ready(&mut self) -> Result<(&mut History, &mut Workers)> {
        let Options { scheme, integrand, .. } = self.options;
        if self.steps() == 0 && self.initial.is_none() && self.dim > 0 {
            self.kernel()?;
            require!(
                !scheme.needs_initial_value(integrand),
                State,
                "this scheme or integrand uses f(t0); call vol_set_initial_value before the first \
                 peek or step"
            );
        }
        self.bound()
    }

    #[inline]
    pub(super) fn bound(&mut self) -> Result<(&mut History, &mut Workers)> {
        if self.history.is_none() {
            self.history = Some(self.new_history()?);
        }
        Ok((self.history.as_mut().expect("it was just made"), &mut self.workers))
    }

    #[cold]
    fn new_history(&self) -> Result<Box<History>> {
        let mut history = History::new(self.kernel()?, &self.options, self.h, self.dim)?;
        self.initial.iter().for_each(|initial| history.set_initial_value(initial));
        memory::boxed(history)
    }

    /// The method at work, which is never [`Method::Auto`]. Before the first step this examines the
    /// kernel.
    pub fn method(&mut self) -> Result<Method> {
        Ok(self.bound()?.0.method())
    }

    /// The bytes that the operator holds.
    pub fn memory(&self) -> usize {
        let history = self.history.as_ref().map_or(0, |history| history.bytes());
        size_of::<Self>()
            + history
            + self.workers.bytes()
            + self.initial.as_ref().map_or(0, memory::bytes)
    }

    /// An independent copy, which shares only the kernel's functions.
    pub fn try_clone(&self) -> Result<Self> {
        memory::check_room_for_set_up()?;
        let history = self.history.as_deref().map(History::try_clone).transpose()?;
        Ok(Self {
            kernel: self.kernel.clone(),
            initial: self.initial.as_deref().map(memory::copy).transpose()?,
            history: history.map(memory::boxed).transpose()?,
            workers: Workers::new(self.workers.threads())?,
            ..*self
        })
    }

    /// Goes back to t0. The kernel, the options, the initial value and the step size stay, and may
    /// be set again.
    pub fn reset(&mut self) {
        (self.history, self.has_begun, self.fingerprint) = (None, false, Fingerprint::default());
    }
}

pub(crate) fn check_start(dim: usize, t0: f64) -> Result<()> {
    require!(
        (1..=MAX_DIM).contains(&dim),
        Argument,
        "dim is {dim}; it must be from 1 to {MAX_DIM}"
    );
    require!(t0.abs() < 1e290, Argument, "t0 is {}; it must be finite", Number(t0));
    Ok(())
}

#[inline]
pub(crate) fn check_len(given: usize, needed: usize, name: &str) -> Result<()> {
    if given == needed { Ok(()) } else { Err(wrong_len(given, needed, name)) }
}

#[cold]
fn wrong_len(given: usize, needed: usize, name: &str) -> Error {
    Error::Argument(format!("{name} has {given} numbers; it must have {needed}"))
}
