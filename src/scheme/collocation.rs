//! Weights that are the exact integrals of the kernel against the scheme's polynomials.

use super::antiderivatives::{Antiderivatives, Coverage};
use super::basis::{Basis, Layout, with_layout};
use super::knots::Knots;
use super::past::Past;
use super::weights::{Corner, Expansions, Weights};
use crate::error::{Result, require};
use crate::kernel::{Integrals, Kernel, Settings, Source};
use crate::memory;
use crate::numerics::instant::Instant;
use crate::numerics::legendre::{self, MAX_TERMS};
use crate::numerics::matrix::Matrix;
use crate::numerics::quadrature::gauss;
use crate::simd::lanes::Line;
use crate::simd::{LINE, flushed, with_simd};

/// Calls a method with the terms of the basis as a constant. Its sums are short, and far faster
/// unrolled.
macro_rules! with_terms {
    ($self:ident.$method:ident($($argument:expr),*)) => {
        match $self.basis.terms {
            1 => $self.$method::<1>($($argument),*),
            2 => $self.$method::<2>($($argument),*),
            3 => $self.$method::<3>($($argument),*),
            4 => $self.$method::<4>($($argument),*),
            5 => $self.$method::<5>($($argument),*),
            6 => $self.$method::<6>($($argument),*),
            _ => $self.$method::<7>($($argument),*),
        }
    };
}

/// A form of a convolution kernel that gives the weights of varying steps faster than Gauss rules.
#[derive(Clone)]
enum Table {
    None,
    Antiderivatives(Antiderivatives),
    Knots(Knots),
}

pub(super) struct Collocation {
    basis: Basis,
    layout: Layout,
    first_step: f64,
    kernel: Box<dyn Integrals>,
    /// Of a convolution, and none for a kernel of two times.
    support: Option<f64>,
    table: Table,
    sources: Vec<Source>,
    moments: Vec<f64>,
}

impl Collocation {
    pub fn new(
        basis: Basis,
        layout: Layout,
        definition: &Kernel,
        settings: &Settings,
    ) -> Result<Self> {
        let (mut kernel, b) = (definition.0.bind(settings)?, layout.block_size);
        let support = kernel.as_convolution().map(|kernel| kernel.profile.support());
        let table = match definition.0.knots() {
            Some((lags, powers)) => Table::Knots(Knots::new(lags, powers, b * b)?),
            None => Antiderivatives::new(basis.terms, b, settings)
                .filter(|_| support.is_some())
                .map_or(Table::None, Table::Antiderivatives),
        };
        let (first_step, sources, moments) = (settings.first_step, Vec::new(), Vec::new());
        Ok(Self { basis, layout, first_step, kernel, support, table, sources, moments })
    }

    fn entries(&self) -> usize {
        self.layout.block_size.pow(2)
    }

    /// Adds the weights of the polynomials at the time `offset` after `start`.
    #[inline(always)]
    fn add_polynomials(
        &mut self,
        b: usize,
        time @ (_, offset): (Instant, f64),
        steps: &[Past],
        is_first_size: bool,
        out: &mut Matrix,
        corner: Corner,
    ) -> Result<()> {
        let (Some(oldest), Some(youngest)) =
            (steps.first(), steps.iter().rfind(|step| step.kept > 0.0))
        else {
            return Ok(());
        };
        let (longest, young) = ((oldest.gap + offset) + oldest.kept, youngest.gap + offset);
        let mut done = Coverage::default();
        let (height, numbers) = (out.rows() * b, &mut out.numbers_mut()[corner.row * b..]);
        let (basis, strides) = (&self.basis, [corner.stride * b * height, b * height]);
        // A run that keeps its first size needs few weights, which would not repay a table.
        match &mut self.table {
            Table::Antiderivatives(tables) if !is_first_size => {
                let shortest = if young > 0.0 { young } else { young + youngest.kept };
                let (table, mut has_all) =
                    (tables.table(&mut *self.kernel, shortest, longest)?, true);
                for entry in 0..b * b {
                    let at = if b == 1 { 0 } else { entry % b + entry / b * height };
                    has_all =
                        table.add_weights(basis, entry, steps, offset, &mut numbers[at..], strides);
                }
                if has_all {
                    return Ok(());
                }
                done = table.coverage;
            }
            Table::Knots(_) if !is_first_size => {
                let (lags, place) = ([offset, longest], [height, corner.stride]);
                return with_terms!(self.add_by_knots(steps, lags, numbers, place));
            }
            _ => {}
        }
        with_terms!(self.add_by_moments(time, steps, done, numbers, [height, corner.stride]))
    }

    /// `out` starts in a matrix whose columns have this `height`, and steps lie `stride` blocks apart.
    #[inline(never)]
    fn add_by_knots<const TERMS: usize>(
        &mut self,
        steps: &[Past],
        [offset, longest]: [f64; 2],
        out: &mut [f64],
        [height, stride]: [usize; 2],
    ) -> Result<()> {
        let (Table::Knots(knots), Some(kernel)) = (&mut self.table, self.kernel.as_convolution())
        else {
            unreachable!("only a convolution has knots")
        };
        knots.reach(&mut kernel.profile, longest * (1.0 + 8.0 * f64::EPSILON))?;
        let (b, rows) = (self.layout.block_size, (steps.len() - 1) * stride + TERMS);
        by_rows(b, height, rows, out, &mut self.moments, |out| {
            knots.add_weights::<TERMS>(&self.basis, steps, offset, stride, out);
        })
    }

    /// The same by the kernel's own integrals, for the steps that are not `done`.
    #[inline(never)]
    fn add_by_moments<const TERMS: usize>(
        &mut self,
        (start, offset): (Instant, f64),
        steps: &[Past],
        done: Coverage,
        out: &mut [f64],
        [height, stride]: [usize; 2],
    ) -> Result<()> {
        // Only a convolution has a table, and its sources need not adjoin.
        let (b, is_left) =
            (self.layout.block_size, |step: &&Past| step.kept > 0.0 && !done.has(step, offset));
        self.sources.clear();
        memory::reserve(&mut self.sources, steps.len())?;
        self.sources.extend(
            steps.iter().filter(is_left).map(|s| Source { gap: s.gap + offset, width: s.kept }),
        );
        let moments = memory::at_least(&mut self.moments, self.sources.len() * b * b * TERMS)?;
        self.kernel.moments(start.plus(offset), &self.sources, TERMS, moments)?;
        let (mut moments, pieces) = (moments.as_chunks::<TERMS>().0.iter(), self.basis.pieces());
        for (k, step) in steps.iter().enumerate().filter(|(_, step)| is_left(step)) {
            for j in 0..b {
                for (i, own) in moments.by_ref().take(b).enumerate() {
                    let weights = pieces.weights(pulp::Scalar, step, *own);
                    for (row, weight) in weights.into_iter().enumerate() {
                        out[((k * stride + row) * b + j) * height + i] += flushed(weight);
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds the weights of the impulses at the time `offset` after `start`.
    #[inline(never)]
    fn add_impulses(
        &mut self,
        (start, offset): (Instant, f64),
        steps: &[Past],
        out: &mut Matrix,
        corner: Corner,
    ) -> Result<()> {
        let (t, entries) = (start.plus(offset), self.entries());
        let values = memory::at_least(&mut self.moments, entries)?;
        for (k, step) in steps.iter().enumerate().filter(|(_, step)| self.basis.has_impulse(step)) {
            match (step.gap + offset) + step.h {
                lag if lag > 0.0 => self.kernel.value(t, lag, values)?,
                _ => {
                    require!(
                        self.kernel.value_at_lag_zero(t, values)?,
                        Argument,
                        "the kernel is infinite at lag 0, and so is y just after a jump; pass \
                         null for y in vol_jump, and a later time in vol_peek_at"
                    );
                }
            }
            for (entry, &value) in values.iter().enumerate() {
                let column = k * corner.stride + self.basis.terms - 1;
                *out.at(corner.row, column, entry) += flushed(value);
            }
        }
        Ok(())
    }

    /// Adds the moments of each row's polynomial between two ages, where the cell spans `width`.
    fn gather_polynomials<const TERMS: usize>(&self, steps: &[Past], width: f64, out: &mut Matrix) {
        let (q, in_cell, out) = (out.rows(), 2.0 / width, out.numbers_mut());
        let rule = gauss(((q + TERMS) / 2).next_multiple_of(LINE));
        let (nodes, weights) = (rule.nodes.as_chunks().0, rule.weights.as_chunks().0);
        with_simd!(|simd| for (k, step) in steps.iter().enumerate() {
            if !self.basis.has_polynomial(step) {
                continue;
            }
            // Ages count back from the cell's end, and `skipped` of the step lies after that.
            let (young, skipped) = if step.gap > 0.0 { (step.gap, 0.0) } else { (0.0, -step.gap) };
            let (length, in_step) = (step.kept - skipped, 2.0 / step.h);
            let piece = self.basis.pieces::<TERMS>().of(step);
            let columns = &mut out[k * self.layout.nodes * q..][..TERMS * q];
            for (&nodes, &weights) in nodes.iter().zip(weights) {
                let (ages, one) = (Line(simd, nodes) * length, Line::splat(simd, 1.0));
                let x = one - (ages + Line::splat(simd, young)) * in_cell;
                let own = one - (ages + Line::splat(simd, skipped)) * in_step;
                let mut means = [Line(simd, weights) * (0.5 * length * in_cell); TERMS];
                for (mean, series) in means.iter_mut().zip(&piece) {
                    *mean = *mean * legendre::evaluate(series, own);
                }
                legendre::add_series(x, means, columns);
            }
        });
    }
}

/// Lets `add` add to blocks of `b` x `b` that lie side by side, where `numbers` has them as a row of a
/// matrix with columns of `height`.
#[inline(always)]
fn by_rows(
    b: usize,
    height: usize,
    blocks: usize,
    numbers: &mut [f64],
    work: &mut Vec<f64>,
    add: impl FnOnce(&mut [f64]),
) -> Result<()> {
    let is_in_order = height == b;
    let row = if is_in_order { &mut *numbers } else { memory::at_least(work, blocks * b * b)? };
    if !is_in_order {
        row.fill(0.0);
    }
    add(row);
    for (column, own) in
        work.chunks_exact(b).take(if is_in_order { 0 } else { blocks * b }).enumerate()
    {
        numbers[column * height..].iter_mut().zip(own).for_each(|(sum, term)| *sum += term);
    }
    Ok(())
}

impl Weights for Collocation {
    fn add_weights(
        &mut self,
        start: Instant,
        h: f64,
        sources: &[Past],
        out: &mut Matrix,
        corner: Corner,
    ) -> Result<()> {
        let is_first_size = h == self.first_step && sources.iter().all(|s| s.kept == h);
        let has_impulses =
            self.basis.is_derivative && sources.iter().any(|step| self.basis.has_impulse(step));
        with_layout!(self.layout, |layout| for (i, node) in layout.shares.iter().enumerate() {
            let (time, corner) = ((start, node * h), Corner { row: corner.row + i, ..corner });
            if !self.basis.is_impulse {
                self.add_polynomials(layout.block_size, time, sources, is_first_size, out, corner)?;
            }
            if has_impulses {
                self.add_impulses(time, sources, out, corner)?;
            }
        });
        Ok(())
    }

    fn is_stationary(&self) -> bool {
        self.support.is_some()
    }

    fn basis(&self) -> Option<&Basis> {
        Some(&self.basis)
    }

    fn support(&self) -> f64 {
        self.support.unwrap_or(f64::INFINITY)
    }

    fn last_time(&self) -> f64 {
        self.kernel.last_time()
    }

    fn expansions(&mut self) -> Option<&mut dyn Expansions> {
        Some(self)
    }

    fn bytes(&self) -> usize {
        let table = match &self.table {
            Table::None => 0,
            Table::Antiderivatives(tables) => tables.bytes(),
            Table::Knots(knots) => knots.bytes(),
        };
        self.kernel.bytes() + table + memory::bytes(&self.sources) + memory::bytes(&self.moments)
    }

    fn duplicate(&self) -> Box<dyn Weights> {
        Box::new(Self {
            basis: self.basis.clone(),
            kernel: self.kernel.duplicate(),
            table: self.table.clone(),
            sources: Vec::new(),
            moments: Vec::new(),
            ..*self
        })
    }
}

impl Expansions for Collocation {
    fn kernel(&mut self) -> &mut dyn Integrals {
        &mut *self.kernel
    }

    fn gather(&self, sources: &[Past], width: f64, out: &mut Matrix) {
        with_terms!(self.gather_polynomials(sources, width, out));
        let values = &mut [0.0; MAX_TERMS][..out.rows()];
        for (k, step) in sources.iter().enumerate().filter(|(_, s)| self.basis.has_impulse(s)) {
            legendre::values(1.0 - 2.0 * (step.gap + step.h) / width, &mut *values);
            let column = k * self.layout.nodes + self.basis.terms - 1;
            for (i, value) in values.iter().enumerate() {
                *out.at(i, column, 0) += (2 * i + 1) as f64 * value / width;
            }
        }
    }

    fn scatter(&self, start: f64, h: f64, out: &mut Matrix, row: usize) {
        let (rows, out) = (out.rows(), out.numbers_mut());
        for (i, node) in self.layout.shares.iter().enumerate() {
            let x = 2.0 * (start + node * h) - 1.0;
            legendre::values(x, out[row + i..].iter_mut().step_by(rows));
        }
    }

    fn cell_weights(
        &mut self,
        start: Instant,
        h: f64,
        cell: Source,
        out: &mut Matrix,
        row: usize,
    ) -> Result<()> {
        let (q, entries) = (out.columns(), self.entries());
        let moments = memory::at_least(&mut self.moments, entries * q)?;
        for (i, node) in self.layout.shares.iter().enumerate() {
            let seen = Source { gap: cell.gap + node * h, ..cell };
            self.kernel.cell_moments(start.plus(node * h), seen, moments)?;
            for (index, &moment) in moments.iter().enumerate() {
                *out.at(row + i, index % q, index / q) = flushed(moment);
            }
        }
        Ok(())
    }
}
