//! The collocation equations of one step, at a trial solution. Arrays are `(dim, nodes)`.

use super::field::call;
use super::integral::Integral;
use super::left::Left;
use super::polynomial::Nodes;
use super::problem::{Memory, Problem};
use crate::error::Result;
use crate::memory;
use crate::scheme::MAX_NODES;

pub(super) struct Stages {
    pub dim: usize,
    pub nodes: Nodes,
    pub h: f64,
    pub times: [f64; MAX_NODES],
    pub left: Left,
    pub memories: Vec<Integral>,
    /// The unknowns. They are kept apart from the base, or a short step would lose their digits.
    pub z: Vec<f64>,
    pub y: Vec<f64>,
    /// The values of the left side, and of each field.
    pub lefts: Vec<f64>,
    pub values: Vec<Vec<f64>>,
    /// The calls of the fields.
    pub calls: u64,
}

impl Stages {
    pub fn new(problem: &Problem, horizon: f64) -> Result<Self> {
        let (dim, nodes) = (problem.dim(), Nodes::new(problem.scheme().nodes()));
        let zeros = || memory::zeros(dim * nodes.shares.len());
        let integral = |term: &Memory| {
            Integral::new(&term.kernel, memory::copy(&term.rows)?, problem, horizon)
        };
        Ok(Self {
            dim,
            h: 0.0,
            times: [0.0; MAX_NODES],
            z: zeros()?,
            y: zeros()?,
            lefts: zeros()?,
            values: problem.fields.iter().map(|_| zeros()).collect::<Result<_>>()?,
            left: Left::new(problem, horizon)?,
            memories: problem.memories.iter().map(integral).collect::<Result<_>>()?,
            calls: 0,
            nodes,
        })
    }

    pub fn count(&self) -> usize {
        self.nodes.shares.len()
    }

    pub fn integrals(&self) -> impl Iterator<Item = &Integral> {
        self.left.integrals().chain(&self.memories)
    }

    pub fn integrals_mut(&mut self) -> impl Iterator<Item = &mut Integral> {
        self.left.integrals_mut().chain(&mut self.memories)
    }

    /// Takes `y` as the trial solution.
    pub fn start_from_y(&mut self) {
        self.z
            .iter_mut()
            .zip(&self.y)
            .zip(&self.left.base)
            .for_each(|((z, y), base)| *z = y - base);
    }

    /// Adds `factor` times a change that goes node by node in each component.
    pub fn shift(&mut self, factor: f64, change: &[f64]) {
        let (dim, p) = (self.dim, self.count());
        for (component, changes) in change.chunks_exact(p).enumerate() {
            for (node, change) in changes.iter().enumerate() {
                let at = component + node * dim;
                self.z[at] += factor * change;
                self.y[at] = self.left.base[at] + self.z[at];
            }
        }
    }

    /// Evaluates the fields. False if one of them asks for a smaller step.
    pub fn evaluate(&mut self, problem: &mut Problem) -> Result<bool> {
        if !self.y.iter().all(|y| y.abs() < 1e280) {
            return Ok(false);
        }
        for (field, values) in problem.fields.iter_mut().zip(&mut self.values) {
            let Some(function) = &mut field.function else { continue };
            let each = self.y.chunks_exact(self.dim).zip(values.chunks_exact_mut(self.dim));
            for (&t, (y, out)) in self.times.iter().zip(each) {
                self.calls += 1;
                if !call(function, t, y, out)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Writes the right side less the left.
    pub fn residual(&mut self, out: &mut [f64]) {
        self.left.apply(&self.z, &mut self.lefts);
        out.iter_mut()
            .zip(&self.values[0])
            .zip(&self.lefts)
            .for_each(|((out, source), left)| *out = source - left);
        for (memory, values) in self.memories.iter().zip(&self.values[1..]) {
            memory.add_history(out);
            memory.add_own(values, out);
        }
    }

    /// Hands the step's samples to the operators.
    pub fn accept(&mut self) {
        // In a stiff equation the left side is a far better value of the right one than g(t,Y) is.
        self.left.integrals_mut().for_each(|integral| integral.accept(&self.lefts));
        self.memories
            .iter_mut()
            .zip(&self.values[1..])
            .for_each(|(memory, values)| memory.accept(values));
    }

    pub fn bytes(&self) -> usize {
        let integrals: usize = self.integrals().map(Integral::bytes).sum();
        integrals + self.left.bytes() + (3 + self.values.len()) * memory::bytes(&self.y)
    }
}
