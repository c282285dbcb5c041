//! Steps and plans of a single scalar. They are so small that finding their operands counts.

use pulp::{Simd, WithSimd};

use super::exchange::{Arrays, Exchange};
use super::plan::{Action, Operation};
use super::store::Panel;
use crate::numerics::lookahead::Lookahead;
use crate::numerics::product::View;
use crate::numerics::simd::{self, flushed, within};
use crate::numerics::two_lines::two_lines_times_vector;
use crate::numerics::vector_product::times_vector;
use crate::scheme::MAX_NODES;

impl Exchange<'_> {
    /// What is left of a single scalar's step when `sums` already hold the earlier steps' terms.
    #[inline(always)]
    pub fn resumed(self, sums: &[f64], raw: &mut [f64]) -> Self {
        let (p, weights) = (self.layout.nodes, self.weights);
        (0..p).for_each(|i| raw[self.field + i] = sums[i]);
        let data = &weights.data[(self.own - self.first) * weights.stride..];
        Self { weights: View { data, columns: p, ..weights }, first: self.own, ..self }
    }

    /// [`Self::trade`] in a step of a single scalar, which is too little work to vectorise.
    #[inline(always)]
    pub fn trade_alone(&self, raw: &mut [f64], last: &mut [f64], arrays: Arrays) {
        if self.layout.nodes == 1 {
            self.trade_nodes::<1>(raw, last, arrays);
        } else {
            self.trade_nodes::<MAX_NODES>(raw, last, arrays);
        }
    }

    #[inline(always)]
    fn trade_nodes<const MOST: usize>(&self, raw: &mut [f64], last: &mut [f64], arrays: Arrays) {
        let (weights, mut sums) = (&self.weights, [0.0; MOST]);
        let base = last.first().copied().unwrap_or(0.0);
        for (i, (sum, &sample)) in sums.iter_mut().zip(arrays.samples()).enumerate() {
            *sum = raw[self.field + i];
            raw[self.own + i] = flushed(sample) - base;
            if let Some(last) = last.first_mut() {
                *last = flushed(sample);
            }
        }
        let rows = &raw[self.first..][..weights.columns];
        for (i, (sum, y)) in sums.iter().zip(arrays.results()).enumerate() {
            let terms =
                rows.iter().enumerate().map(|(j, row)| weights.data[j * weights.stride + i] * row);
            *y = terms.fold(*sum, |sum, term| sum + term);
        }
    }
}

/// Gives the numbers that a sweep would. The operations must need no scratch.
#[inline(always)]
pub(super) fn run(panel: &mut Panel, operations: &[Operation]) {
    simd::arch().dispatch(Alone(panel, operations));
}

struct Alone<'a>(&'a mut Panel, &'a [Operation]);

impl WithSimd for Alone<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(panel, operations) = self;
        for operation in operations {
            let Operation { action, source, target, rows } = operation;
            match action {
                Action::Product { part, add } => {
                    let (source, target) = panel.pair_in_rows_of(1, *source, *target);
                    let (matrix, columns) = (&*part.matrix, part.columns.clone());
                    if *rows != matrix.rows()
                        || !two_lines_times_vector(simd, matrix, columns, source, target, *add)
                    {
                        times_vector(simd, part.view(), source, target, *add);
                    }
                }
                Action::Copy if source.shelf == target.shelf => panel.shelves[source.shelf]
                    .copy_within(source.row..source.row + rows, target.row),
                _ => perform_apart(simd, operation, panel),
            }
        }
    }
}

/// Kept out of line, so that its set-up does not slow the loop above.
#[inline(never)]
fn perform_apart<S: Simd>(simd: S, operation: &Operation, panel: &mut Panel) {
    within(
        simd,
        #[inline(always)]
        || operation.perform(simd, panel, &mut [], &mut Lookahead::default()),
    );
}
