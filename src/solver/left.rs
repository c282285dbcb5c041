//! The left side at a step's nodes. For every kind of equation it is a small matrix L times
//! Z = Y - base, for each component, and perhaps a mass matrix times that.
//!
//! A Caputo equation is solved in its integral form, Y = start + history + W R, where R is the right
//! side. So base = start + history, and L is the inverse of the weights W.

use super::field::call;
use super::integral::Integral;
use super::polynomial::Nodes;
use super::problem::{Equation, Problem};
use crate::error::Result;
use crate::kernel::Kernel;
use crate::memory;
use crate::numerics::banded::{Lu, Shape};
use crate::operator::Operator;
use crate::scheme::MAX_NODES;

/// The components that have one order of derivative.
struct Group {
    order: f64,
    rows: Vec<usize>,
    /// None for the orders 0 and 1.
    integral: Option<Integral>,
    /// L, by columns.
    matrix: [f64; MAX_NODES * MAX_NODES],
}

pub(super) struct Left {
    groups: Vec<Group>,
    nodes: usize,
    shape: Shape,
    pub base: Vec<f64>,
    /// The mass matrix at each node, if there is one.
    masses: Vec<f64>,
    work: Vec<f64>,
    inverter: Lu,
}

impl Left {
    pub fn new(problem: &Problem, horizon: f64) -> Result<Self> {
        let (dim, nodes) = (problem.dim(), problem.scheme().node_count());
        let order = |component: usize| match (&problem.orders, problem.equation) {
            (Some(orders), _) => orders[component],
            (None, equation) => f64::from(equation.is_differential()),
        };
        let mut components =
            memory::zeros(if problem.equation == Equation::FirstKind { 0 } else { dim })?;
        components.iter_mut().enumerate().for_each(|(i, component)| *component = i);
        components.sort_unstable_by_key(|&component| (order(component).to_bits(), component));
        let mut groups = Vec::new();
        for rows in components.chunk_by(|&a, &b| order(a) == order(b)) {
            let (order, mut integral) = (order(rows[0]), None);
            if order.fract() > 0.0 {
                let mut kernel = Operator::new(1, 0.0, 1.0)?;
                kernel.set_kernel(Kernel::power(order)?)?;
                integral = Some(Integral::new(&kernel, memory::copy(rows)?, problem, horizon)?);
            }
            let matrix = [0.0; MAX_NODES * MAX_NODES];
            memory::push(
                &mut groups,
                Group { order, rows: memory::copy(rows)?, integral, matrix },
            )?;
        }
        let with_mass = usize::from(problem.mass.is_some());
        Ok(Self {
            groups,
            nodes,
            shape: problem.shape,
            base: memory::zeros(dim * nodes)?,
            masses: memory::zeros(problem.shape.doubles().saturating_mul(with_mass * nodes))?,
            work: memory::zeros(with_mass * dim)?,
            inverter: Lu::new(nodes, nodes, nodes)?,
        })
    }

    pub fn has_derivative(&self) -> bool {
        self.groups.iter().any(|group| group.order > 0.0)
    }

    pub fn integrals(&self) -> impl Iterator<Item = &Integral> {
        self.groups.iter().filter_map(|group| group.integral.as_ref())
    }

    pub fn integrals_mut(&mut self) -> impl Iterator<Item = &mut Integral> {
        self.groups.iter_mut().filter_map(|group| group.integral.as_mut())
    }

    /// Prepares the step of size `h` that starts `elapsed` after t0 with the value `y`. `start`
    /// holds y(t0) and then its slope. False if a smaller step is needed.
    pub fn prepare(
        &mut self,
        nodes: &Nodes,
        [elapsed, h]: [f64; 2],
        y: &[f64],
        start: &[f64],
    ) -> Result<bool> {
        let (p, dim) = (self.nodes, y.len());
        for Group { order, rows, integral, matrix } in &mut self.groups {
            let columns = matrix.chunks_exact_mut(p).take(p).enumerate();
            let Some(integral) = integral else {
                for (j, column) in columns {
                    let entry =
                        |i| if *order == 0.0 { f64::from(i == j) } else { nodes.slope(i, j) / h };
                    column.iter_mut().enumerate().for_each(|(i, x)| *x = entry(i));
                }
                for base in self.base.chunks_exact_mut(dim) {
                    rows.iter().for_each(|&row| base[row] = *order * y[row]);
                }
                continue;
            };
            integral.peek(h)?;
            self.inverter.entries.copy_from_slice(&integral.weights);
            if !self.inverter.factor() {
                return Ok(false);
            }
            for (j, column) in columns {
                column.iter_mut().enumerate().for_each(|(i, x)| *x = f64::from(i == j));
                self.inverter.solve(column);
            }
            for (base, share) in self.base.chunks_exact_mut(dim).zip(nodes.shares) {
                let time = if *order > 1.0 { elapsed + share * h } else { 0.0 };
                rows.iter().for_each(|&row| base[row] = start[row] + time * start[dim + row]);
            }
            integral.add_history(&mut self.base);
        }
        Ok(true)
    }

    /// False if a smaller step is needed.
    pub fn sample_mass(&mut self, problem: &mut Problem, times: &[f64]) -> Result<bool> {
        let Some(function) = &mut problem.mass else { return Ok(true) };
        for (&t, mass) in times.iter().zip(self.masses.chunks_exact_mut(self.shape.doubles())) {
            if !call(function, t, &[], mass)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Writes the left side for the given Z.
    pub fn apply(&mut self, z: &[f64], out: &mut [f64]) {
        let (p, dim) = (self.nodes, self.shape.order);
        for Group { rows, matrix, .. } in &self.groups {
            for &row in rows {
                let mut sums = [0.0; MAX_NODES];
                for (j, factors) in matrix.chunks_exact(p).take(p).enumerate() {
                    let z = z[row + j * dim];
                    sums.iter_mut().zip(factors).for_each(|(sum, factor)| *sum += factor * z);
                }
                (0..p).for_each(|i| out[row + i * dim] = sums[i]);
            }
        }
        for (out, mass) in out.chunks_exact_mut(dim).zip(self.masses.chunks(self.shape.doubles())) {
            self.work.copy_from_slice(out);
            out.fill(0.0);
            for (column, rate) in self.work.iter().enumerate() {
                self.shape.column(mass, column).for_each(|(row, entry)| out[row] += entry * rate);
            }
        }
    }

    /// Adds the left side's derivative to a matrix whose unknowns go node by node in each component.
    pub fn add_derivative(&self, lu: &mut Lu) {
        let p = self.nodes;
        for Group { rows, matrix, .. } in &self.groups {
            for (&column, j) in rows.iter().flat_map(|row| (0..p).map(move |j| (row, j))) {
                let factors = &matrix[j * p..][..p];
                if self.masses.is_empty() {
                    lu.at(column * p, column * p + j, p)
                        .iter_mut()
                        .zip(factors)
                        .for_each(|(x, factor)| *x += factor);
                }
                for (i, mass) in self.masses.chunks_exact(self.shape.doubles()).enumerate() {
                    for (row, entry) in self.shape.column(mass, column) {
                        lu.at(row * p + i, column * p + j, 1)[0] += entry * factors[i];
                    }
                }
            }
        }
    }

    pub fn bytes(&self) -> usize {
        let rows: usize = self.groups.iter().map(|group| memory::bytes(&group.rows)).sum();
        rows + memory::bytes(&self.base) + memory::bytes(&self.masses) + memory::bytes(&self.work)
    }
}
