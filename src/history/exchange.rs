//! Takes in the host's samples, and hands out its results.

use pulp::Simd;

use super::store::{Panel, Place, RAW};
use super::sweep::{Job, Results};
use crate::simd::product::multiply;
use crate::simd::view::{Onto, View};
use crate::simd::{flushed, flushed_lanes};

/// The host's arrays in one call.
pub(crate) enum Arrays<'a> {
    /// No samples, and the results that samples of zero would give.
    Peek(&'a mut [f64]),
    Step(&'a [f64], Option<&'a mut [f64]>),
    InPlace(&'a mut [f64]),
}

impl<'a> Arrays<'a> {
    #[inline(always)]
    pub fn samples(&self) -> &[f64] {
        match self {
            Self::Step(f, _) => f,
            Self::InPlace(f) => f,
            Self::Peek(_) => &[],
        }
    }

    /// Where the samples are, and the results, which may be empty.
    #[inline(always)]
    pub(super) fn split(self) -> (Samples<'a>, &'a mut [f64]) {
        match self {
            Self::Peek(history) => (Samples::Zero, history),
            Self::Step(f, y) => (Samples::Given(f), y.unwrap_or_default()),
            Self::InPlace(values) => (Samples::InResults, values),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Samples<'a> {
    Zero,
    Given(&'a [f64]),
    InResults,
}

/// The nodes of a step, and the doubles of a component. Most hosts have one of each, so the functions
/// that take a shape are compiled a second time for that, without their loops.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape(pub usize, pub usize);

/// Evaluates `body` with `name` bound to the shape.
macro_rules! with_shape {
    ($shape:expr, |$name:ident| $body:expr) => {
        match $shape {
            Shape(1, 1) => {
                let $name = Shape(1, 1);
                $body
            }
            $name => $body,
        }
    };
}
pub(super) use with_shape;

/// The last part of a step's sum, which is formed while its samples come in.
#[derive(Clone, Copy)]
pub(super) struct Exchange<'a> {
    pub shape: Shape,
    pub dim: usize,
    pub samples: Samples<'a>,
    pub is_derivative: bool,
    pub has_results: bool,
    /// False in a peek, whose samples leave no trace.
    pub commits: bool,
    /// Where the rest of the sum waits.
    pub history: Place,
    /// The weights of the raw rows from `first` on, by columns that lie `stride` apart.
    pub weights: &'a [f64],
    pub stride: usize,
    pub first: usize,
    /// The step's first raw row.
    pub own: usize,
}

impl Job for Exchange<'_> {
    #[inline(always)]
    fn apply<S: Simd>(
        &self,
        simd: S,
        panel: &mut Panel,
        results: &mut Results,
        scratch: &mut [f64],
    ) -> bool {
        with_shape!(self.shape, |shape| self.apply_to_rows(simd, shape, panel, results, scratch));
        true
    }
}

impl Exchange<'_> {
    /// Whether the step's own rows are written and summed. Zeros would add nothing.
    #[inline(always)]
    fn takes_samples(&self) -> bool {
        self.is_derivative || !matches!(self.samples, Samples::Zero)
    }

    /// The raw rows that are summed.
    #[inline(always)]
    fn rows(&self, nodes: usize) -> usize {
        self.own - self.first + if self.takes_samples() { nodes } else { 0 }
    }

    #[inline(always)]
    fn apply_to_rows<S: Simd>(
        &self,
        simd: S,
        Shape(p, b): Shape,
        panel: &mut Panel,
        results: &mut Results,
        scratch: &mut [f64],
    ) {
        let (row_len, len) = (panel.width * b, panel.lanes * b);
        if self.takes_samples() {
            let [raw, last] = panel.raw_and_last();
            for node in 0..p {
                let samples = match self.samples {
                    Samples::Zero => &[],
                    Samples::Given(f) => &f[node * self.dim + results.at..][..len],
                    Samples::InResults => &results.of(node, self.dim)[..len],
                };
                let row = &mut raw[(self.own + node) * row_len..][..row_len];
                take_in(simd, samples, row, b);
                if self.is_derivative {
                    let is_new_last = self.commits && node + 1 == p;
                    row.iter_mut()
                        .zip(&mut *last)
                        .for_each(|(x, last)| subtract(x, last, is_new_last));
                }
            }
        }
        if !self.has_results {
            return;
        }
        let history =
            &panel.arrays[self.history.array][self.history.row * row_len..][..p * row_len];
        let weights =
            View { stride: self.stride, ..View::dense(self.weights, p * b, self.rows(p) * b) };
        let is_in_order = p * b == 1 && len == row_len;
        let sums = match weights.columns {
            0 => history,
            _ => {
                let sums = if is_in_order { results.of(0, self.dim) } else { &mut *scratch };
                let rows = &panel.arrays[RAW][self.first * row_len..];
                multiply(simd, weights, rows, sums, panel.width, Onto::Rows(history));
                if is_in_order { return } else { &*scratch }
            }
        };
        for node in 0..p {
            hand_out(&sums[node * row_len..][..row_len], &mut results.of(node, self.dim)[..len], b);
        }
    }

    /// The same for rows of one number, which are too short for vectors.
    #[inline(always)]
    pub fn apply_to_scalar(&self, Shape(p, _): Shape, panel: &mut Panel, results: &mut [f64]) {
        if self.takes_samples() {
            let [raw, last] = panel.raw_and_last();
            for (node, row) in raw[self.own..][..p].iter_mut().enumerate() {
                *row = match self.samples {
                    Samples::Zero => 0.0,
                    Samples::Given(f) => flushed(f[node]),
                    Samples::InResults => flushed(results[node]),
                };
                if self.is_derivative {
                    subtract(row, &mut last[0], self.commits && node + 1 == p);
                }
            }
        }
        if self.has_results {
            let rows = &panel.arrays[RAW][self.first..][..self.rows(p)];
            for (node, result) in results[..p].iter_mut().enumerate() {
                let (mut sum, mut at) =
                    (panel.arrays[self.history.array][self.history.row + node], node);
                for x in rows {
                    (sum, at) = (sum + self.weights[at] * x, at + self.stride);
                }
                *result = sum;
            }
        }
    }
}

#[inline(always)]
fn subtract(sample: &mut f64, last: &mut f64, is_new_last: bool) {
    (*sample, *last) = (*sample - *last, if is_new_last { *sample } else { *last });
}

/// Copies components of `b` doubles into a row. Lanes without a component become zero.
#[inline(always)]
fn take_in<S: Simd>(simd: S, components: &[f64], row: &mut [f64], b: usize) {
    if b == 1 && row.len() > 1 {
        let (whole, rest) = S::as_simd_f64s(components);
        let (used, spare) = S::as_mut_simd_f64s(row).0.split_at_mut(whole.len());
        for (lanes, &x) in used.iter_mut().zip(whole) {
            *lanes = flushed_lanes(simd, x);
        }
        for lanes in &mut *spare {
            *lanes = simd.splat_f64s(0.0);
        }
        let spare: &mut [f64] = bytemuck::cast_slice_mut(spare);
        spare.iter_mut().zip(rest).for_each(|(lane, &x)| *lane = flushed(x));
        return;
    }
    let width = row.len() / b;
    row.fill(0.0);
    for (lane, component) in components.chunks_exact(b).enumerate() {
        component.iter().enumerate().for_each(|(i, &x)| row[i * width + lane] = flushed(x));
    }
}

#[inline(always)]
fn hand_out(row: &[f64], components: &mut [f64], b: usize) {
    if b == 1 {
        return components.copy_from_slice(&row[..components.len()]);
    }
    let width = row.len() / b;
    for (lane, component) in components.chunks_exact_mut(b).enumerate() {
        component.iter_mut().enumerate().for_each(|(i, x)| *x = row[i * width + lane]);
    }
}
