//! Runs a plan on a single scalar. Its products are so small that finding their operands counts.

use pulp::{Simd, WithSimd};

use super::plan::{Action, Operation};
use super::store::Panel;
use crate::numerics::lookahead::Lookahead;
use crate::numerics::simd::{self, within};
use crate::numerics::two_lines::two_lines_times_vector;
use crate::numerics::vector_product::times_vector;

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
