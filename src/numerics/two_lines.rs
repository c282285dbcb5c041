//! Sums of products with a vector, for matrices whose columns are two cache lines and two SIMD
//! vectors. Such a product waits for its loads, so this skips those that a pattern makes needless.

use std::ops::Range;

use pulp::Simd;

use super::matrix::Matrix;
use super::product::Pattern;
use super::simd::LINE;

/// Partial sums, which hide the latency of an FMA.
const CHAINS: usize = 4;

/// The upper and the lower line of a sum, in registers.
pub(crate) struct TwoLines<S: Simd> {
    simd: S,
    sums: [[S::f64s; CHAINS]; 2],
}

impl<S: Simd> TwoLines<S> {
    #[inline(always)]
    pub fn suits(matrix: &Matrix, columns: &Range<usize>) -> bool {
        let count = columns.end - columns.start;
        S::F64_LANES == LINE && matrix.rows() == 2 * LINE && count.is_multiple_of(LINE)
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self { simd, sums: [[simd.splat_f64s(0.0); CHAINS]; 2] }
    }

    #[inline(always)]
    pub fn add_product(&mut self, matrix: &Matrix, columns: Range<usize>, source: &[f64]) {
        let (is_whole, source) = (columns.start == 0, &source[..columns.end - columns.start]);
        let columns = &S::as_simd_f64s(matrix.storage()).0.as_chunks::<2>().0[columns];
        let (squares, source) = (columns.as_chunks::<LINE>().0, source.as_chunks().0);
        match (matrix.pattern, squares, source) {
            (Pattern::Lower, [left, right], [x, y]) if is_whole => {
                self.add_lines(left, x, 0..2);
                self.add_lines(right, y, 1..2);
            }
            (Pattern::Upper, [left, right], [x, y]) if is_whole => {
                self.add_lines(left, x, 0..1);
                self.add_lines(right, y, 0..2);
            }
            (Pattern::Toeplitz, [first, ..], _) => {
                // A column's lower line is the upper line of the column that lies a line before it.
                let mut lower = first.map(|column| column[1]);
                for (square, x) in squares.iter().zip(source) {
                    let mut columns = *square;
                    for k in 0..LINE {
                        (columns[k][1], lower[k]) = (lower[k], columns[k][0]);
                    }
                    self.add_lines(&columns, x, 0..2);
                }
            }
            _ => {
                for (square, x) in squares.iter().zip(source) {
                    self.add_lines(square, x, 0..2);
                }
            }
        }
    }

    #[inline(always)]
    fn add_lines(&mut self, columns: &[[S::f64s; 2]; LINE], x: &[f64; LINE], lines: Range<usize>) {
        for k in 0..LINE {
            for line in lines.clone() {
                let (sum, x) = (&mut self.sums[line][k % CHAINS], self.simd.splat_f64s(x[k]));
                *sum = self.simd.mul_add_e_f64s(columns[k][line], x, *sum);
            }
        }
    }

    /// Sets `target` to the sum, or adds that.
    #[inline(always)]
    pub fn store(self, target: &mut [f64], add: bool) {
        let (simd, target) = (self.simd, S::as_mut_simd_f64s(&mut target[..2 * LINE]).0);
        for (value, [a, b, c, d]) in target.iter_mut().zip(self.sums) {
            let sum = simd.add_f64s(simd.add_f64s(a, c), simd.add_f64s(b, d));
            *value = if add { simd.add_f64s(*value, sum) } else { sum };
        }
    }
}
