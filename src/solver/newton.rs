//! Newton's method on a step's equations. Jacobians and their factors serve as long as they can.

use super::field::Point;
use super::problem::Problem;
use super::stages::Stages;
use crate::checkpoint::codec::{Reader, Writer, expect};
use crate::error::Result;
use crate::memory;
use crate::numerics::banded::{Lu, Shape};

/// The error that may be left, as a share of the tolerance.
const GOAL: f64 = 0.003;

/// After an iteration that contracts less than this, the next step gets new Jacobians.
const SLOW: f64 = 0.05;

/// How much work goes into the iteration's matrix.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    /// The Jacobians of an earlier step.
    Reuse,
    /// New ones, at the middle node.
    Refresh,
    /// New ones at every node in every iteration, with damping.
    Full,
}

pub(super) struct Newton {
    shape: Shape,
    /// One for each field.
    jacobians: Vec<Vec<f64>>,
    lu: Lu,
    /// The step size that the factors are for, or 0.
    factored_for: f64,
    /// For each memory, the place of each component among its rows.
    places: Vec<Vec<Option<usize>>>,
    negligible: Vec<f64>,
    /// The error allowed in each component.
    pub scales: Vec<f64>,
    /// Laid out as the stages are, and node by node in each component.
    pub residual: Vec<f64>,
    pub change: Vec<f64>,
    work: Vec<f64>,
    pub jacobian_count: u64,
    pub factorisations: u64,
}

impl Newton {
    pub fn new(problem: &Problem, stages: &Stages) -> Result<Self> {
        let (shape, dim, p) = (problem.shape, stages.dim, stages.count());
        let (mut places, mut spread) = (Vec::new(), 0);
        for memory in &stages.memories {
            let mut place = memory::zeros(dim)?;
            memory.rows.iter().enumerate().for_each(|(i, &row)| place[row] = Some(i));
            memory::push(&mut places, place)?;
            // A matrix kernel widens the band by the rows that it couples.
            for block in memory.rows.chunks_exact(memory.block_size()) {
                let (first, last) =
                    block.iter().fold((dim, 0), |(a, b), &row| (a.min(row), b.max(row)));
                spread = spread.max(last - first);
            }
        }
        let [lower, upper] = [shape.lower, shape.upper].map(|reach| (reach + spread + 1) * p - 1);
        let mut negligible = memory::zeros(dim)?;
        for (component, size) in negligible.iter_mut().enumerate() {
            *size = problem.absolute(component).max(1e-200);
        }
        Ok(Self {
            lu: Lu::new(dim * p, lower, upper)?,
            jacobians: problem
                .fields
                .iter()
                .map(|_| memory::zeros(shape.doubles()))
                .collect::<Result<_>>()?,
            scales: memory::zeros(dim)?,
            residual: memory::zeros(dim * p)?,
            change: memory::zeros(dim * p)?,
            work: memory::zeros(2 * dim)?,
            shape,
            factored_for: 0.0,
            places,
            negligible,
            jacobian_count: 0,
            factorisations: 0,
        })
    }

    /// Iterates from the stages' `y`. `before` is the solution at the step's start. On success,
    /// returns the effort that the next step should begin with.
    pub fn solve(
        &mut self,
        problem: &mut Problem,
        stages: &mut Stages,
        before: &[f64],
        effort: Effort,
    ) -> Result<Option<Effort>> {
        stages.start_from_y();
        if !stages.evaluate(problem)? {
            return Ok(None);
        }
        let (mut previous, mut slowest) = (f64::INFINITY, 0.0_f64);
        let rounding = 16.0 * f64::EPSILON / problem.relative.max(1e-14);
        for iteration in 0..if effort == Effort::Full { 40 } else { 10 } {
            let is_stale = effort == Effort::Full
                || iteration == 0 && (effort == Effort::Refresh || self.factored_for != stages.h);
            if is_stale && !self.factor(problem, stages, effort)? {
                return Ok(None);
            }
            stages.residual(&mut self.residual);
            self.filter(stages);
            stages.shift(1.0, &self.change);
            self.rescale(problem, stages, before);
            let size = self.size_of_change(stages);
            let rate = size / previous;
            // Old Jacobians that are far too large also give small changes, which do not shrink.
            let is_noise =
                size <= rounding.min(GOAL) || effort != Effort::Reuse && size <= GOAL.max(rounding);
            let has_converged =
                iteration > 0 && (is_noise || rate < 1.0 && rate * size <= GOAL * (1.0 - rate));
            if !has_converged && (!size.is_finite() || effort != Effort::Full && rate > 0.7) {
                return Ok(None);
            }
            let needs_values = !(has_converged && size <= 0.01 * GOAL.max(rounding));
            let damping =
                if needs_values { self.evaluate(problem, stages, effort)? } else { Some(1.0) };
            let Some(damping) = damping else { return Ok(None) };
            slowest = if is_noise { slowest } else { slowest.max(rate) };
            if has_converged && (damping == 1.0 || size <= GOAL) {
                stages.left.apply(&stages.z, &mut stages.lefts);
                let is_worn = slowest > SLOW || effort == Effort::Full;
                return Ok(Some(if is_worn { Effort::Refresh } else { Effort::Reuse }));
            }
            previous = size;
        }
        Ok(None)
    }

    /// Evaluates the fields after a change. At full effort, takes back as much of it as they need.
    /// Returns the share that stays.
    fn evaluate(
        &mut self,
        problem: &mut Problem,
        stages: &mut Stages,
        effort: Effort,
    ) -> Result<Option<f64>> {
        let mut share = 1.0;
        while !stages.evaluate(problem)? {
            if effort != Effort::Full || share < 1e-3 {
                return Ok(None);
            }
            share *= 0.5;
            stages.shift(-share, &self.change);
        }
        Ok(Some(share))
    }

    /// Solves the linearised equations for `residual`, into `change`.
    pub fn filter(&mut self, stages: &Stages) {
        let (dim, p) = (stages.dim, stages.count());
        for (component, changes) in self.change.chunks_exact_mut(p).enumerate() {
            changes
                .iter_mut()
                .enumerate()
                .for_each(|(node, x)| *x = self.residual[component + node * dim]);
        }
        self.lu.solve(&mut self.change);
    }

    /// The largest entry of `change` over its scale, or NaN.
    pub fn size_of_change(&self, stages: &Stages) -> f64 {
        let each = self.change.chunks_exact(stages.count()).zip(&self.scales);
        let sizes = each
            .flat_map(|(changes, scale)| changes.iter().map(move |change| (change / scale).abs()));
        sizes.max_by(f64::total_cmp).unwrap_or(0.0)
    }

    fn rescale(&mut self, problem: &Problem, stages: &Stages, before: &[f64]) {
        for (component, scale) in self.scales.iter_mut().enumerate() {
            let values = stages.y[component..].iter().step_by(stages.dim);
            let size = values.fold(before[component].abs(), |size, y| size.max(y.abs()));
            *scale = (problem.absolute(component) + problem.relative.max(1e-14) * size).max(1e-290);
        }
    }

    /// False if a Jacobian cannot be had, or the matrix is singular.
    fn factor(
        &mut self,
        problem: &mut Problem,
        stages: &mut Stages,
        effort: Effort,
    ) -> Result<bool> {
        self.factored_for = 0.0;
        self.lu.clear();
        stages.left.add_derivative(&mut self.lu);
        for node in 0..stages.count() {
            let point = match effort {
                Effort::Full => Some(node),
                Effort::Refresh if node == 0 => Some(stages.count() / 2),
                _ => None,
            };
            if let Some(point) = point
                && !self.differentiate(problem, stages, point, effort == Effort::Full)?
            {
                return Ok(false);
            }
            self.subtract_right_side(stages, node);
        }
        self.factorisations += 1;
        let is_regular = self.lu.factor();
        self.factored_for = if is_regular { stages.h } else { 0.0 };
        Ok(is_regular)
    }

    fn differentiate(
        &mut self,
        problem: &mut Problem,
        stages: &mut Stages,
        node: usize,
        is_coarse: bool,
    ) -> Result<bool> {
        let (column, t) = (node * stages.dim..(node + 1) * stages.dim, stages.times[node]);
        self.jacobian_count += 1;
        for ((field, out), values) in
            problem.fields.iter_mut().zip(&mut self.jacobians).zip(&stages.values)
        {
            let at = Point {
                t,
                y: &stages.y[column.clone()],
                value: &values[column.clone()],
                negligible: &self.negligible,
                is_coarse,
            };
            if !field.differentiate(&at, self.shape, out, &mut self.work, &mut stages.calls)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Subtracts the right side's derivative by the values at one node.
    fn subtract_right_side(&mut self, stages: &Stages, node: usize) {
        let (shape, p) = (self.shape, stages.count());
        for column in 0..stages.dim {
            for (row, entry) in shape.column(&self.jacobians[0], column) {
                self.lu.at(row * p + node, column * p + node, 1)[0] -= entry;
            }
            for ((memory, places), jacobian) in
                stages.memories.iter().zip(&self.places).zip(&self.jacobians[1..])
            {
                let b = memory.block_size();
                for (row, entry) in
                    shape.column(jacobian, column).filter(|&(_, entry)| entry != 0.0)
                {
                    let Some(place) = places[row] else { continue };
                    let weights = &memory.weights[(node * b + place % b) * b * p..][..b * p];
                    for (e, &target) in memory.rows[place - place % b..][..b].iter().enumerate() {
                        let entries = self.lu.at(target * p, column * p + node, p);
                        entries
                            .iter_mut()
                            .enumerate()
                            .for_each(|(i, x)| *x -= weights[i * b + e] * entry);
                    }
                }
            }
        }
    }

    /// Whether the source, as last differentiated, depends on y.
    pub fn has_active_source(&self) -> bool {
        self.jacobians[0].iter().any(|&entry| entry != 0.0)
    }

    pub fn bytes(&self) -> usize {
        let jacobians: usize = self.jacobians.iter().map(memory::bytes).sum();
        let places: usize = self.places.iter().map(memory::bytes).sum();
        jacobians
            + places
            + self.lu.bytes()
            + 2 * (memory::bytes(&self.change) + memory::bytes(&self.work))
    }

    /// Writes what [`Effort::Reuse`] reuses.
    pub fn save(&self, writer: &mut Writer) {
        self.jacobians.iter().for_each(|jacobian| writer.floats(jacobian));
        writer.f64(self.factored_for);
        if self.factored_for > 0.0 {
            writer.floats(&self.lu.entries);
            self.lu.pivots.iter().for_each(|&pivot| writer.count(pivot));
        }
    }

    pub fn load(&mut self, reader: &mut Reader) -> Result<()> {
        self.jacobians.iter_mut().try_for_each(|jacobian| reader.floats(jacobian))?;
        self.factored_for = reader.f64()?;
        if self.factored_for > 0.0 {
            reader.floats(&mut self.lu.entries)?;
            for pivot in &mut self.lu.pivots {
                *pivot = usize::try_from(reader.u64()?).unwrap_or(usize::MAX);
            }
            expect(self.lu.has_valid_pivots(), "pivot")?;
        }
        Ok(())
    }
}
