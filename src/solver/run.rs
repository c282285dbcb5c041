//! A solution under way: tries steps until one is good, and keeps its polynomial.

use super::control::{Attempt, Control};
use super::estimate::{Estimator, Seam};
use super::integral::Integral;
use super::newton::{Effort, Newton};
use super::polynomial::{Blend, combine};
use super::problem::{Equation, Limits, Problem};
use super::stages::Stages;
use crate::error::{Error, Result, require};
use crate::memory;
use crate::numerics::instant::Instant;
use crate::scheme::Scheme;

/// The last accepted step.
pub(super) struct Segment {
    /// 0 before the first step.
    pub h: f64,
    pub end: Instant,
    /// y at the start, and then at each node. Before the first step, all are the initial value.
    pub values: Vec<f64>,
    /// Whether the polynomial passes through the value at the start.
    pub has_start: bool,
}

impl Segment {
    fn blend(&self, blend: &Blend, y: &mut [f64]) {
        let (dim, values) = (y.len(), &self.values);
        let origins = if self.has_start { values } else { &values[dim..] };
        for (component, (y, &origin)) in y.iter_mut().zip(origins).enumerate() {
            *y = origin + combine(blend, &values[dim..], dim, component, origin);
        }
    }
}

pub(super) struct Run {
    pub stages: Stages,
    pub newton: Newton,
    pub estimator: Estimator,
    pub control: Control,
    /// That of the coming attempt. It is state, so that a call that failed goes on where it was.
    pub effort: Effort,
    pub segment: Segment,
    /// y(t0), and then its slope.
    pub start: Vec<f64>,
    pub steps: u64,
    pub rejections: u64,
}

impl Run {
    pub fn new(problem: &Problem, horizon: f64, h: f64) -> Result<Self> {
        problem.check_complete()?;
        let (dim, stages) = (problem.dim(), Stages::new(problem, horizon)?);
        let (mut start, mut values) =
            (memory::zeros(2 * dim)?, memory::zeros(dim + stages.y.len())?);
        for (part, given) in start.chunks_exact_mut(dim).zip([&problem.initial, &problem.slopes]) {
            given.iter().for_each(|given| part.copy_from_slice(given));
        }
        values.chunks_exact_mut(dim).for_each(|y| y.copy_from_slice(&start[..dim]));
        Ok(Self {
            newton: Newton::new(problem, &stages)?,
            estimator: Estimator::new(&stages)?,
            control: Control::new(h),
            effort: Effort::Refresh,
            segment: Segment { h: 0.0, end: problem.t0.into(), values, has_start: true },
            stages,
            start,
            steps: 0,
            rejections: 0,
        })
    }

    /// y at the end of the last step.
    pub fn y(&self) -> &[f64] {
        &self.segment.values[self.segment.values.len() - self.stages.dim..]
    }

    /// Takes one step, on the way through a time of at least `span` from t0.
    pub fn step(&mut self, problem: &mut Problem, limits: &Limits, span: f64) -> Result<()> {
        let (now, order) = (self.segment.end, self.stages.count());
        let (elapsed, is_fixed) = (now.since(problem.t0.into()), problem.fixed_step.is_some());
        loop {
            let attempt = self.control.attempt(now, elapsed, limits, is_fixed);
            let solved = self.solve(problem, attempt, elapsed)?;
            let error = solved.map(|_| if is_fixed { 0.0 } else { self.error(problem, elapsed) });
            self.effort = solved.unwrap_or(Effort::Refresh);
            match error {
                Some(error)
                    if error <= 1.0
                        || attempt.is_trusted
                            && Estimator::is_fleeting(&self.stages, &self.newton) =>
                {
                    if is_fixed {
                        self.check_stability(problem)?;
                    } else {
                        self.control.accept(attempt, error, order, span.max(elapsed + attempt.h));
                    }
                    self.accept(problem, attempt);
                    return Ok(());
                }
                _ if attempt.is_shortest => {
                    return Err(stuck(now.high, attempt.h, error.is_some(), problem));
                }
                Some(error) => self.control.reject(attempt.h, error.min(1e100), order),
                None => self.control.retreat(attempt.h),
            }
            self.rejections += 1;
        }
    }

    /// Collocation diverges on an equation of the first kind whose kernels all vanish at lag 0, and
    /// fixed steps have no estimate that would tell.
    fn check_stability(&self, problem: &Problem) -> Result<()> {
        let is_collocation = matches!(problem.scheme(), Scheme::Radau(_));
        let vanishes = |memory: &Integral| memory.vanishes_at_lag_zero(self.stages.nodes.shares);
        require!(
            problem.equation != Equation::FirstKind
                || !is_collocation
                || self.steps > 0
                || self.newton.has_active_source()
                || !self.stages.memories.iter().all(vanishes),
            Unsupported,
            "collocation is unstable on an equation of the first kind whose kernel vanishes at lag \
             0, as this one seems to; differentiate the equation, or use VOL_SCHEME_RADAU_CQ"
        );
        Ok(())
    }

    /// Solves the step's equations with rising effort. Returns the effort for the next step.
    fn solve(
        &mut self,
        problem: &mut Problem,
        attempt: Attempt,
        elapsed: f64,
    ) -> Result<Option<Effort>> {
        if !self.prepare(problem, attempt, elapsed)? {
            return Ok(None);
        }
        // Where a shorter step is cheap and likely to help, the full method is not worth its cost.
        let is_hard = attempt.is_shortest || self.control.is_fresh() || self.control.failures >= 2;
        loop {
            self.predict();
            let before = &self.segment.values[self.stages.y.len()..];
            if let Some(next) = self.newton.solve(problem, &mut self.stages, before, self.effort)? {
                return Ok(Some(next));
            }
            self.effort = match self.effort {
                Effort::Reuse => Effort::Refresh,
                Effort::Refresh if is_hard => Effort::Full,
                _ => return Ok(None),
            };
        }
    }

    fn prepare(&mut self, problem: &mut Problem, attempt: Attempt, elapsed: f64) -> Result<bool> {
        let (stages, now, h) = (&mut self.stages, self.segment.end, attempt.h);
        // A callback that jumps at a stop time is only asked on the step's own side of it.
        let first = if self.control.since_start < elapsed {
            now.plus(-self.control.since_start).high.next_up()
        } else {
            now.high
        };
        let last = attempt
            .lands_on
            .filter(|_| problem.fixed_step.is_none())
            .map_or(f64::INFINITY, f64::next_down);
        for (time, share) in stages.times.iter_mut().zip(stages.nodes.shares) {
            *time = now
                .plus(share * h)
                .high
                .max(first)
                .min(last.max(now.high))
                .min(attempt.lands_on.unwrap_or(f64::INFINITY));
        }
        stages.h = h;
        stages.memories.iter_mut().try_for_each(|memory| memory.peek(h))?;
        let y = &self.segment.values[stages.y.len()..];
        Ok(stages.left.prepare(&stages.nodes, [elapsed, h], y, &self.start)?
            && stages.left.sample_mass(problem, &stages.times)?)
    }

    /// Continues the last polynomial, unless that would reach too far to be trusted.
    fn predict(&mut self) {
        let ratio = self.stages.h / self.segment.h;
        let is_trusted = ratio <= 2.0 && self.effort != Effort::Full && !self.control.is_fresh();
        let Stages { dim, nodes, y, .. } = &mut self.stages;
        if !is_trusted {
            let last = &self.segment.values[y.len()..];
            return y.chunks_exact_mut(*dim).for_each(|y| y.copy_from_slice(last));
        }
        for (y, blend) in y.chunks_exact_mut(*dim).zip(nodes.onward(ratio, self.segment.has_start))
        {
            self.segment.blend(blend, y);
        }
    }

    fn error(&mut self, problem: &Problem, elapsed: f64) -> f64 {
        let y = &self.segment.values[self.stages.y.len()..];
        let seam = Seam { y, is_fresh: self.control.is_fresh(), elapsed };
        self.estimator.error(problem, &self.stages, &mut self.newton, &seam)
    }

    fn accept(&mut self, problem: &Problem, attempt: Attempt) {
        let (segment, dim) = (&mut self.segment, self.stages.dim);
        self.stages.accept();
        self.estimator.accept(&self.stages);
        segment.values.copy_within(self.stages.y.len().., 0);
        segment.values[dim..].copy_from_slice(&self.stages.y);
        segment.has_start = match problem.equation {
            Equation::FirstKind => false,
            Equation::SecondKind => !self.control.is_fresh(),
            Equation::IntegroDifferential | Equation::Caputo => true,
        };
        segment.h = attempt.h;
        segment.end = attempt.lands_on.map_or(segment.end.plus(attempt.h), Instant::from);
        self.control.since_start =
            if attempt.lands_on.is_some() { 0.0 } else { self.control.since_start + attempt.h };
        self.steps += 1;
    }

    /// The last step's polynomial at a share of that step.
    pub fn interpolate(&self, share: f64, y: &mut [f64]) {
        if share == 1.0 {
            return y.copy_from_slice(self.y());
        }
        self.segment.blend(&self.stages.nodes.at(share, self.segment.has_start), y);
    }

    pub fn bytes(&self) -> usize {
        let own = memory::bytes(&self.segment.values) + memory::bytes(&self.start);
        size_of::<Self>() + own + self.stages.bytes() + self.newton.bytes() + self.estimator.bytes()
    }
}

#[cold]
fn stuck(t: f64, h: f64, was_solved: bool, problem: &Problem) -> Error {
    let cause = match was_solved {
        true => "the error stays above the tolerance",
        false => {
            "Newton's method fails, or a callback keeps refusing its arguments (it must return 0 \
             for success)"
        }
    };
    let remedy = match problem.equation {
        _ if problem.fixed_step.is_some() => "take shorter steps, or let the solver choose them",
        Equation::FirstKind => {
            "the first kind magnifies rounding, and needs a kernel that does not vanish at lag 0, so \
             loosen the tolerances or differentiate the equation"
        }
        _ => {
            "if the solution does not blow up there, add a stop time at a jump, check the Jacobians \
             and the first guess, raise an absolute tolerance that lies below the rounding of \
             earlier values, or loosen the limits on the step"
        }
    };
    Error::Convergence(format!(
        "the solver cannot get past t = {t:e}: with a step of {h:e}, {cause}; {remedy}"
    ))
}
