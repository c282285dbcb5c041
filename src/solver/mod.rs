//! Volterra, integro-differential and fractional equations, by implicit Radau collocation.

mod checkpoint;
mod control;
mod estimate;
mod field;
mod integral;
mod left;
mod newton;
mod polynomial;
mod problem;
mod run;
mod setters;
mod stages;

use std::fmt;

use field::Field;
pub use field::Reply;
pub use problem::Equation;
use problem::{Limits, Problem};
use run::Run;

use crate::error::{Error, Result, require};
use crate::numerics::banded::Shape;
use crate::numerics::instant::Instant;
use crate::operator::{check_len, check_start};

/// The most steps that one call chooses, unless another limit is set.
const DEFAULT_MAX_STEPS: u64 = 100_000;

/// What a solver counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Count {
    /// Accepted steps.
    Steps,
    /// Steps that were tried again with another size.
    Rejections,
    /// Calls of the source and the integrands, those for finite differences included.
    Callbacks,
    /// Points at which the Jacobians were formed.
    Jacobians,
    /// LU factorisations.
    Factorisations,
}

/// Solves `left side = g(t,y) + sum over j of the integral of k_j(t,s) f_j(s,y(s)) ds`.
///
/// ```
/// use volterra::{Equation, Reply, Solver};
///
/// // D^0.5 y = -y with y(0) = 1, whose solution is exp(t) erfc(sqrt t).
/// let mut solver = Solver::new(Equation::Caputo, 1, 0.0)?;
/// solver.set_orders(&[0.5])?;
/// solver.set_initial_value(&[1.0])?;
/// solver.set_source(|_, y, g| {
///     g[0] = -y[0];
///     Reply::Done
/// })?;
/// let mut y = [0.0];
/// solver.advance(1.0, &mut y)?;
/// assert!((y[0] - 0.427_583_576).abs() < 1e-8);
/// # Ok::<(), volterra::Error>(())
/// ```
pub struct Solver {
    problem: Problem,
    limits: Limits,
    /// Until its first step, any change drops it.
    run: Option<Box<Run>>,
}

impl fmt::Debug for Solver {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Solver");
        fields.field("equation", &self.problem.equation).field("dim", &self.dim());
        fields.field("time", &self.time()).finish_non_exhaustive()
    }
}

impl Solver {
    /// A solver for `dim` unknowns from the time `t0`.
    pub fn new(equation: Equation, dim: usize, t0: f64) -> Result<Self> {
        check_start(dim, t0)?;
        let problem = Problem {
            equation,
            t0,
            shape: Shape::dense(dim),
            fields: vec![Field::default()],
            memories: Vec::new(),
            mass: None,
            initial: None,
            slopes: None,
            orders: None,
            relative: 1e-8,
            absolute: vec![1e-10],
            scheme: None,
            fixed_step: None,
        };
        let (max_step, horizon, stops) = (f64::INFINITY, f64::INFINITY, Vec::new());
        let limits =
            Limits { first_step: None, min_step: 0.0, max_step, max_steps: None, horizon, stops };
        Ok(Self { problem, limits, run: None })
    }

    /// The number of unknowns.
    pub fn dim(&self) -> usize {
        self.problem.dim()
    }

    fn now(&self) -> Instant {
        self.run.as_ref().map_or(self.problem.t0.into(), |run| run.segment.end)
    }

    /// The end of the last step, which may lie after the last time asked for.
    pub fn time(&self) -> f64 {
        self.now().high
    }

    /// One of the counts since t0.
    pub fn count(&self, what: Count) -> u64 {
        self.run.as_ref().map_or(0, |run| match what {
            Count::Steps => run.steps,
            Count::Rejections => run.rejections,
            Count::Callbacks => run.stages.calls,
            Count::Jacobians => run.newton.jacobian_count,
            Count::Factorisations => run.newton.factorisations,
        })
    }

    /// The bytes that the solver holds.
    pub fn memory(&self) -> usize {
        size_of::<Self>() + self.run.as_ref().map_or(0, |run| run.bytes())
    }

    /// Steps on as far as needed and writes y(t). `t` must not lie before the last step.
    ///
    /// If the solver cannot go on, the steps so far stay, and `y` gets the solution at
    /// [`time`](Self::time).
    pub fn advance(&mut self, t: f64, y: &mut [f64]) -> Result<()> {
        check_len(y.len(), self.dim(), "y")?;
        let (t0, horizon) = (self.problem.t0, self.limits.horizon);
        let earliest =
            self.run.as_ref().map_or(t0, |run| run.segment.end.plus(-run.segment.h).high);
        let rounding = 4.0 * f64::EPSILON * t.abs().max(t0.abs());
        require!(
            t.abs() < 1e290 && t >= (earliest - rounding).max(t0),
            Argument,
            "t is {t:e}; it must be finite and not before {earliest:e}, so ask for increasing times"
        );
        require!(
            t <= horizon + rounding,
            State,
            "t = {t:e} lies after the horizon {horizon:e}; set a later horizon"
        );
        let (t, is_fixed) = (t.min(horizon), self.problem.fixed_step.is_some());
        if self.count(Count::Steps) == 0 && t == t0 && self.problem.equation.is_differential() {
            self.problem.check_initial_value()?;
            self.problem.initial.iter().for_each(|initial| y.copy_from_slice(initial));
            return Ok(());
        }
        let most =
            self.limits.max_steps.unwrap_or(if is_fixed { u64::MAX } else { DEFAULT_MAX_STEPS });
        // Fixed steps that reach t but for rounding have reached it.
        let slack = if is_fixed { rounding } else { 0.0 };
        let mut taken = 0;
        while self.count(Count::Steps) == 0 || Instant::from(t).since(self.now()) > slack {
            let outcome =
                if taken < most { self.take_step(t) } else { Err(out_of_steps(most, self.time())) };
            if let (Err(Error::Convergence(_)), Some(run)) = (&outcome, &self.run) {
                y.copy_from_slice(run.y());
            }
            outcome?;
            taken += 1;
        }
        if let Some(run) = &self.run {
            let share = 1.0 + Instant::from(t).since(run.segment.end) / run.segment.h;
            run.interpolate(share.clamp(0.0, 1.0), y);
        }
        Ok(())
    }

    /// Takes one step, writes y at its end, and returns that time.
    pub fn step(&mut self, y: &mut [f64]) -> Result<f64> {
        check_len(y.len(), self.dim(), "y")?;
        let horizon = self.limits.horizon;
        require!(
            Instant::from(horizon).since(self.now()) > 0.0,
            State,
            "the horizon {horizon:e} is reached; set a later one"
        );
        let outcome = self.take_step(if horizon.is_finite() { horizon } else { self.problem.t0 });
        if let (Ok(()) | Err(Error::Convergence(_)), Some(run)) = (&outcome, &self.run) {
            y.copy_from_slice(run.y());
        }
        outcome.map(|()| self.time())
    }

    /// `target` tells the scale of time, if nothing else does.
    fn take_step(&mut self, target: f64) -> Result<()> {
        let run = match self.run.take() {
            Some(run) => run,
            None => {
                self.problem.check_initial_value()?;
                Box::new(Run::new(&self.problem, self.limits.horizon, self.first_step(target))?)
            }
        };
        let span = target - self.problem.t0;
        self.run.insert(run).step(&mut self.problem, &self.limits, span)
    }

    fn first_step(&self, target: f64) -> f64 {
        let spans = [target, self.limits.horizon].map(|end| end - self.problem.t0);
        let span = spans.into_iter().find(|span| (1e-250..1e300).contains(span));
        let guess = match self.problem.equation {
            // Rounding in g grows as the step shrinks, so come from above.
            Equation::FirstKind => 0.02 * span.unwrap_or(1.0).max(spans[1].min(1.0)),
            _ => span.map_or(1e-6, |span| 1e-3 * span),
        };
        self.problem.fixed_step.or(self.limits.first_step).unwrap_or(guess)
    }
}

#[cold]
fn out_of_steps(most: u64, t: f64) -> Error {
    Error::Convergence(format!(
        "{most} steps have only reached t = {t:e}; call again to go on, raise the limit with \
         vol_solver_set_max_steps, or loosen the tolerances"
    ))
}
