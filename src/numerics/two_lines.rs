//! [`times_vector`](super::vector_product::times_vector) for columns of two cache lines, where a
//! line is one SIMD vector. Such a product waits for its loads, so this skips those that the
//! matrix's pattern makes needless. The sums are the same.

use std::ops::Range;

use pulp::Simd;

use super::matrix::Matrix;
use super::product::Pattern;
use super::simd::LINE;

/// Partial sums, which hide the latency of an FMA.
const CHAINS: usize = 4;

/// The sums of the upper and the lower line.
type Sums<V> = [[V; CHAINS]; 2];

/// Does nothing, and returns false, unless the matrix and the processor suit it.
#[inline(always)]
pub(crate) fn two_lines_times_vector<S: Simd>(
    simd: S,
    matrix: &Matrix,
    columns: Range<usize>,
    source: &[f64],
    target: &mut [f64],
    add: bool,
) -> bool {
    let (count, is_whole) = (columns.end - columns.start, columns.start == 0);
    if S::F64_LANES != LINE || matrix.rows() != 2 * LINE || !count.is_multiple_of(LINE) {
        return false;
    }
    let columns = &S::as_simd_f64s(matrix.storage()).0.as_chunks::<2>().0[columns];
    let (squares, source) = (columns.as_chunks::<LINE>().0, source[..count].as_chunks().0);
    let mut sums = [[simd.splat_f64s(0.0); CHAINS]; 2];
    match (matrix.pattern, squares, source) {
        (Pattern::Lower, [left, right], [x, y]) if is_whole => {
            add_lines(simd, left, x, 0..2, &mut sums);
            add_lines(simd, right, y, 1..2, &mut sums);
        }
        (Pattern::Upper, [left, right], [x, y]) if is_whole => {
            add_lines(simd, left, x, 0..1, &mut sums);
            add_lines(simd, right, y, 0..2, &mut sums);
        }
        (Pattern::Toeplitz, [first, ..], _) => {
            // A column's lower line is the upper line of the column that lies a line before it.
            let mut lower = first.map(|column| column[1]);
            for (square, x) in squares.iter().zip(source) {
                let mut columns = *square;
                for k in 0..LINE {
                    (columns[k][1], lower[k]) = (lower[k], columns[k][0]);
                }
                add_lines(simd, &columns, x, 0..2, &mut sums);
            }
        }
        _ => {
            for (square, x) in squares.iter().zip(source) {
                add_lines(simd, square, x, 0..2, &mut sums);
            }
        }
    }
    for (value, [a, b, c, d]) in S::as_mut_simd_f64s(&mut target[..2 * LINE]).0.iter_mut().zip(sums)
    {
        let sum = simd.add_f64s(simd.add_f64s(a, c), simd.add_f64s(b, d));
        *value = if add { simd.add_f64s(*value, sum) } else { sum };
    }
    true
}

#[inline(always)]
fn add_lines<S: Simd>(
    simd: S,
    columns: &[[S::f64s; 2]; LINE],
    x: &[f64; LINE],
    lines: Range<usize>,
    sums: &mut Sums<S::f64s>,
) {
    for k in 0..LINE {
        for line in lines.clone() {
            let sum = &mut sums[line][k % CHAINS];
            *sum = simd.mul_add_e_f64s(columns[k][line], simd.splat_f64s(x[k]), *sum);
        }
    }
}
