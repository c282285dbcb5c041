//! The model, and the checks of its steps.

use std::fmt;

use pulp::{Simd, WithSimd};

use super::recipe::Recipe;
use super::state::{HEADER, Identity, State};
use super::update::{Recurrence, Step};
use crate::error::{Apart, Error, Number, Result, require};
use crate::modes::Modes;
use crate::operator::{MAX_DIM, Operator};
use crate::scheme::Integrand;
use crate::simd::peak;

/// A step whose numbers all stay below this cannot overflow.
const LARGEST: f64 = 1e300;

/// How far, as a share of the span, the rounding of a sum of steps may carry the age past it.
const SPAN_SLACK: f64 = 2e-7;

/// A kernel as a finite sum of damped modes, for hosts that keep each point's state themselves.
///
/// A model never changes, so any number of threads may use it at once. To make one on first use,
/// keep it in a [`OnceLock`](std::sync::OnceLock). A state is plain doubles, and starts as zeros.
///
/// ```
/// use volterra::{Kernel, Model, Operator};
///
/// // The half integral of f(t) = t, for steps from 0.001 up and until t = 10.
/// let mut kernel = Operator::new(1, 0.0, 1.0)?;
/// kernel.set_kernel(Kernel::power(0.5)?)?;
/// let model = Model::new(&kernel, 1e-3, 10.0)?;
/// let (mut state, mut y) = (vec![0.0; model.state_size(1)?], [0.0]);
/// model.step(0.001, &[0.0], &[0.001], &mut state, None, None)?;
/// model.step(0.999, &[0.001], &[1.0], &mut state, Some(&mut y), None)?;
/// assert!((y[0] - 4.0 / (3.0 * std::f64::consts::PI.sqrt())).abs() < 1e-10);
/// # Ok::<(), volterra::Error>(())
/// ```
pub struct Model {
    modes: Modes,
    recurrence: Recurrence,
    identity: Identity,
    integrand: Integrand,
    span: f64,
    /// The sum of the sizes of all weights, and at least 1.
    gain: f64,
    /// The longest relaxation time. No mode gathers f for longer.
    longest_time: f64,
    /// A longer step would overflow when multiplied by a rate or a frequency.
    longest_step: f64,
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Model");
        fields.field("modes", &self.modes.count()).field("span", &self.span);
        fields.finish_non_exhaustive()
    }
}

impl Model {
    /// Takes the kernel k(t - s), the integrand and the tolerance from an operator.
    ///
    /// The tolerance holds for steps from `shortest` up, until a state is `span` old. A kernel that
    /// is already a sum of modes is taken as it is, and holds for every step and for ever.
    pub fn new(kernel: &Operator, shortest: f64, span: f64) -> Result<Self> {
        Self::from_recipe(&Recipe::new(kernel, shortest, span)?)
    }

    pub(crate) fn from_recipe(recipe: &Recipe) -> Result<Self> {
        let ((modes, span), integrand) = (recipe.modes()?, recipe.integrand);
        let weights = modes.cosines.iter().chain(&modes.sines);
        Ok(Self {
            recurrence: Recurrence::new(&modes, integrand)?,
            identity: Identity::new(&modes, integrand),
            integrand,
            span,
            gain: weights.map(|weight| weight.abs()).sum::<f64>().max(1.0),
            longest_time: modes.rates.iter().map(|rate| 1.0 / rate.abs()).fold(0.0, f64::max),
            longest_step: LARGEST / peak(&modes.rates).max(peak(&modes.frequencies)).max(1.0),
            modes,
        })
    }

    /// The m of an m x m kernel, and 1 for a scalar one.
    #[inline]
    pub fn block_size(&self) -> usize {
        self.modes.size
    }

    /// The rate of each mode. [`Kernel::modal`](crate::Kernel::modal) says what the terms mean.
    pub fn rates(&self) -> &[f64] {
        &self.modes.rates
    }

    /// The angular frequency of each mode, which is 0 for one that only decays.
    pub fn frequencies(&self) -> &[f64] {
        &self.modes.frequencies
    }

    /// The m x m weight of each mode's cosine, one whole matrix after another.
    pub fn cosines(&self) -> &[f64] {
        &self.modes.cosines
    }

    /// The m x m weight of each mode's sine.
    pub fn sines(&self) -> &[f64] {
        &self.modes.sines
    }

    /// The doubles in the state of `dim` numbers that share a clock.
    #[inline]
    pub fn state_size(&self, dim: usize) -> Result<usize> {
        let size = self.modes.size;
        if dim > MAX_DIM || size > 1 && !dim.is_multiple_of(size) {
            return Err(wrong_dim(dim, size));
        }
        Ok(HEADER + dim.saturating_mul(self.recurrence.row_length()).min(isize::MAX as usize))
    }

    /// Takes a step of size `h` >= 0, over which f goes from `f_old` to `f_new` in a straight line.
    ///
    /// Writes the integral `y` at the step's end, and `weight`, the m x m derivative of y by
    /// `f_new`. `state` may be longer than [`state_size`](Self::state_size). A call that fails
    /// changes nothing, and one that succeeds allocates nothing.
    pub fn step(
        &self,
        h: f64,
        f_old: &[f64],
        f_new: &[f64],
        state: &mut [f64],
        y: Option<&mut [f64]>,
        weight: Option<&mut [f64]>,
    ) -> Result<()> {
        self.take_if_sized(Step { h, f_old, f_new, state: State::InPlace(state), y, weight })
    }

    /// As [`step`](Self::step), but the state stays as it is.
    pub fn peek(
        &self,
        h: f64,
        f_old: &[f64],
        f_new: &[f64],
        state: &[f64],
        y: Option<&mut [f64]>,
        weight: Option<&mut [f64]>,
    ) -> Result<()> {
        self.take_if_sized(Step { h, f_old, f_new, state: State::Trial(state), y, weight })
    }

    fn take_if_sized(&self, mut step: Step) -> Result<()> {
        let (dim, entries) = (step.f_old.len(), self.modes.size.pow(2));
        let doubles = self.state_size(dim)?;
        require!(
            step.f_new.len() == dim
                && step.state.old().len() >= doubles
                && step.y.as_ref().is_none_or(|y| y.len() == dim)
                && step.weight.as_ref().is_none_or(|weight| weight.len() == entries),
            Argument,
            "f_old has {dim} numbers, so f_new and y need {dim} too, the state at least {doubles} \
             and the weight {entries}; pass arrays of those lengths"
        );
        self.take(&mut step)
    }

    /// Takes a step whose arrays have the right lengths.
    #[inline(always)]
    pub(crate) fn take(&self, step: &mut Step) -> Result<()> {
        struct Work<'a, 'b>(&'a Model, &'a mut Step<'b>);

        impl WithSimd for Work<'_, '_> {
            type Output = Result<()>;

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
                let Self(model, step) = self;
                let header = model.check(simd, step)?;
                if let Some(new) = step.state.new_mut() {
                    new[..HEADER].copy_from_slice(&header);
                }
                model.recurrence.apply(simd, step);
                Ok(())
            }
        }

        self.recurrence.width.dispatch(Work(self, step))
    }

    /// Makes sure that the step cannot fail, and gives the new state's header.
    #[inline(always)]
    fn check<S: Simd>(&self, simd: S, step: &Step) -> Result<[f64; HEADER]> {
        let (h, dim, old) = (step.h, step.f_old.len(), step.state.old());
        require!(
            h >= 0.0 && h <= self.longest_step,
            Argument,
            "the step size is {}; it must be from 0 to {}",
            Number(h),
            Number(self.longest_step)
        );
        let (tag, age) = (self.identity.tag(dim), old[1]);
        let past = size(simd, &old[HEADER..][..dim * self.recurrence.row_length()]);
        let is_ours = old[0] == tag && (0.0..=LARGEST).contains(&age);
        if !is_ours && [old[0], age, past] != [0.0; 3] {
            return Err(foreign_state());
        }
        let reach = match self.integrand {
            Integrand::Value => h.min(self.longest_time),
            Integrand::Derivative => 0.0,
        };
        let samples = size_of_samples(step.f_old, step.f_new);
        let is_bounded = (past + (1.0 + samples) * (1.0 + reach)) * self.gain < LARGEST;
        if !is_bounded {
            return Err(unbounded(step, past));
        }
        require!(
            age + h <= self.span * (1.0 + SPAN_SLACK),
            State,
            "the step would make the state {} old, and the model holds until {}; make the model \
             with a longer span",
            Apart(age + h, self.span),
            Apart(self.span, age + h)
        );
        Ok([tag, (age + h).min(LARGEST)])
    }
}

/// The sum of the magnitudes, some of them counted twice. It is NaN if one of them is. The numbers
/// are none, or fill at least one vector.
#[inline(always)]
fn size<S: Simd>(simd: S, numbers: &[f64]) -> f64 {
    let Some(last) = numbers.len().checked_sub(S::F64_LANES) else { return 0.0 };
    let mut sum = simd.abs_f64s(S::as_simd_f64s(&numbers[last..]).0[0]);
    let (pairs, single) = S::as_simd_f64s(numbers).0.as_chunks::<2>();
    for &[a, b] in pairs {
        sum = simd.add_f64s(sum, simd.add_f64s(simd.abs_f64s(a), simd.abs_f64s(b)));
    }
    if let [a] = *single {
        sum = simd.add_f64s(sum, simd.abs_f64s(a));
    }
    simd.reduce_sum_f64s(sum)
}

/// The sum of the magnitudes. They are few, so it goes in pairs.
#[inline(always)]
fn size_of_samples(old: &[f64], new: &[f64]) -> f64 {
    let ((old, last_old), (new, last_new)) = (old.as_chunks::<2>(), new.as_chunks::<2>());
    let mut sums = [last_old, last_new].map(|last| last.first().map_or(0.0, |x| x.abs()));
    for (old, new) in old.iter().zip(new) {
        sums = [0, 1].map(|i| sums[i] + (old[i].abs() + new[i].abs()));
    }
    sums[0] + sums[1]
}

#[cold]
fn wrong_dim(dim: usize, size: usize) -> Error {
    Error::Argument(format!(
        "dim is {dim}; it counts doubles, so it must be a multiple of the {size} that the kernel \
         couples, and at most {MAX_DIM}"
    ))
}

#[cold]
fn foreign_state() -> Error {
    Error::Checkpoint(
        "the state is not of this model and this dim: another model wrote it, it did not start as \
         zeros, or it was stored with too few digits; use the model that wrote it, or one made \
         from that model's terms"
            .into(),
    )
}

#[cold]
fn unbounded(step: &Step, past: f64) -> Error {
    for (name, samples) in [("f_old", step.f_old), ("f_new", step.f_new)] {
        if let Some(i) = samples.iter().position(|sample| !sample.is_finite()) {
            let sample = samples[i];
            return Error::Argument(format!(
                "{name} is {sample} at index {i} (counting from 0); samples must be finite"
            ));
        }
    }
    match past.is_finite() {
        true => Error::Argument("this step could overflow; scale f or the kernel".into()),
        false => Error::Checkpoint(
            "the state holds a number that is not finite; go back to a copy that is whole".into(),
        ),
    }
}
