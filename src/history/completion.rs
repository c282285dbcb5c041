//! Adds the youngest rows to a step's history, and hands the results to the host.

use pulp::Simd;

use super::store::{Panel, Place, RAW};
use super::sweep::{Job, Results};
use crate::scheme::{Layout, with_layout};
use crate::simd::product::multiply;
use crate::simd::view::{Onto, View};

/// What the step's own rows hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Samples {
    /// Nothing yet. A peek gives the results of samples of zero.
    None,
    /// Samples that leave no trace.
    Tried,
    Committed,
}

/// The last part of a step's sum. Against the derivative, it first turns the samples into differences.
pub(super) struct Completion<'a> {
    pub layout: &'a Layout,
    /// The doubles of a sample.
    pub dim: usize,
    pub samples: Samples,
    pub has_results: bool,
    /// Where the rest of the sum waits.
    pub history: Place,
    /// The weights of the raw rows from `first` on, by columns.
    pub weights: &'a [f64],
    pub first: usize,
    /// The step's first raw row.
    pub own: usize,
}

impl Job for Completion<'_> {
    #[inline(always)]
    fn apply<S: Simd>(
        &self,
        simd: S,
        panel: &mut Panel,
        results: &mut Results,
        scratch: &mut [f64],
    ) -> bool {
        if self.layout.is_derivative {
            self.take_differences(panel, panel.row_len());
        }
        if self.has_results {
            with_layout!(*self.layout, |layout| self.sum(simd, layout, panel, results, scratch));
        }
        true
    }
}

impl Completion<'_> {
    /// The raw rows that are summed. Zeros would add nothing.
    #[inline(always)]
    fn rows(&self, layout: &Layout) -> usize {
        let has_own = layout.is_derivative || self.samples != Samples::None;
        self.own - self.first + if has_own { layout.nodes } else { 0 }
    }

    #[inline(always)]
    fn take_differences(&self, panel: &mut Panel, row_len: usize) {
        let ([raw, last], nodes) = (panel.raw_and_last(), self.layout.nodes);
        for node in 0..nodes {
            let is_new_last = self.samples == Samples::Committed && node + 1 == nodes;
            for (row, last) in
                raw[(self.own + node) * row_len..][..row_len].iter_mut().zip(&mut *last)
            {
                let sample = if self.samples == Samples::None { 0.0 } else { *row };
                (*row, *last) = (sample - *last, if is_new_last { sample } else { *last });
            }
        }
    }

    #[inline(always)]
    fn sum<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        panel: &Panel,
        results: &mut Results,
        scratch: &mut [f64],
    ) {
        let (p, b) = (layout.nodes, layout.block_size);
        let (row_len, len) = (panel.width * b, panel.lanes * b);
        let history = &panel.arrays[self.history.array][self.history.row * row_len..];
        let weights = View::dense(self.weights, p * b, self.rows(layout) * b);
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
            hand_out(
                &sums[node * row_len..],
                &mut results.of(node, self.dim)[..len],
                b,
                panel.width,
            );
        }
    }

    /// The same for rows of one number, which are too short for vectors.
    #[inline(always)]
    pub fn apply_to_scalar(&self, panel: &mut Panel, results: &mut [f64]) {
        if self.layout.is_derivative {
            self.take_differences(panel, 1);
        }
        if self.has_results {
            let (nodes, rows) =
                (self.layout.nodes, &panel.arrays[RAW][self.first..][..self.rows(self.layout)]);
            let weights = &self.weights[..rows.len() * nodes];
            for (node, result) in results[..nodes].iter_mut().enumerate() {
                let history = panel.arrays[self.history.array][self.history.row + node];
                let terms = rows.iter().enumerate().map(|(k, x)| weights[k * nodes + node] * x);
                *result = terms.fold(history, |sum, term| sum + term);
            }
        }
    }
}

#[inline(always)]
fn hand_out(row: &[f64], components: &mut [f64], b: usize, width: usize) {
    if b == 1 {
        return components.copy_from_slice(&row[..components.len()]);
    }
    for (lane, component) in components.chunks_exact_mut(b).enumerate() {
        component.iter_mut().enumerate().for_each(|(i, x)| *x = row[i * width + lane]);
    }
}
