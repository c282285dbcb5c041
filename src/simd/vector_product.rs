//! A small matrix times one vector. SIMD vectors run down the matrix's columns.

use pulp::Simd;

use super::dispatch::{LINE, with_simd, within};
use super::view::View;

/// The most SIMD vectors of the target that are summed at once.
const MAX_VECTORS: usize = 8;

/// `target = matrix * source` for column-major `source` and `target`.
pub(crate) fn times_columns(matrix: View, source: &[f64], target: &mut [f64]) {
    with_simd!(|simd| {
        let sources = source.chunks_exact(matrix.columns);
        for (source, target) in sources.zip(target.chunks_exact_mut(matrix.rows)) {
            times_vector(simd, matrix, source, target, false);
        }
    });
}

/// Sets `target` to `matrix * source`, or adds that. The order of the sums depends on the length of
/// the matrix's data, unless a line follows its last column.
#[inline(always)]
pub(crate) fn times_vector<S: Simd>(
    simd: S,
    matrix: View,
    source: &[f64],
    target: &mut [f64],
    add: bool,
) {
    let source = &source[..matrix.columns];
    if matrix.rows == 1 && matrix.stride == 1 {
        let sum = dot(simd, &matrix.data[..source.len()], source);
        target[0] = if add { target[0] + sum } else { sum };
    } else {
        in_bands(simd, matrix.data, matrix.stride, source, &mut target[..matrix.rows], add);
    }
}

/// It is kept out of line, since its set-up would slow the loops that call it.
#[inline(never)]
fn in_bands<S: Simd>(
    simd: S,
    mut data: &[f64],
    stride: usize,
    source: &[f64],
    mut target: &mut [f64],
    add: bool,
) {
    within(
        simd,
        #[inline(always)]
        move || {
            while !target.is_empty() {
                let done = match target.len().div_ceil(S::F64_LANES) {
                    1 => band::<S, 1, 4>(simd, data, stride, source, target, add),
                    2 => band::<S, 2, 4>(simd, data, stride, source, target, add),
                    3 => band::<S, 3, 2>(simd, data, stride, source, target, add),
                    4..MAX_VECTORS => band::<S, 4, 2>(simd, data, stride, source, target, add),
                    _ => band::<S, MAX_VECTORS, 1>(simd, data, stride, source, target, add),
                };
                (data, target) = (&data[done.min(data.len())..], &mut target[done..]);
            }
        },
    );
}

/// Works on the first rows, which fit `VECTORS`, and returns their number. `CHAINS` partial sums hide
/// the latency of a multiply-add.
#[inline(always)]
fn band<S: Simd, const VECTORS: usize, const CHAINS: usize>(
    simd: S,
    data: &[f64],
    stride: usize,
    source: &[f64],
    target: &mut [f64],
    add: bool,
) -> usize {
    let (len, mut at) = (VECTORS * S::F64_LANES, 0);
    let mut chains = [[simd.splat_f64s(0.0); VECTORS]; CHAINS];
    // The last vector may run into the next column. Those lanes are never stored.
    let mut samples = source;
    if let Some(last) = data.len().checked_sub(len) {
        'columns: loop {
            for sums in &mut chains {
                let ([x, later @ ..], true) = (samples, at <= last) else { break 'columns };
                add_column(simd, &data[at..][..len], *x, sums);
                (samples, at) = (later, at + stride);
            }
        }
    }
    for (k, &x) in samples.iter().enumerate() {
        add_column(simd, &padded(&data[at + k * stride..]), x, &mut chains[0]);
    }
    let mut sums = chains[0];
    for chain in &chains[1..] {
        for (sum, &other) in sums.iter_mut().zip(chain) {
            *sum = simd.add_f64s(*sum, other);
        }
    }
    // Masked loads and stores are slow with AVX2, so the last few rows are taken one by one.
    let rows = len.min(target.len());
    let (whole, last) = S::as_mut_simd_f64s(&mut target[..rows]);
    for (value, sum) in whole.iter_mut().zip(sums) {
        *value = if add { simd.add_f64s(*value, sum) } else { sum };
    }
    for (value, sum) in last.iter_mut().zip(bytemuck::cast_slice::<_, f64>(&sums[VECTORS - 1..])) {
        *value = if add { *value + sum } else { *sum };
    }
    rows
}

#[inline(always)]
fn add_column<S: Simd, const VECTORS: usize>(
    simd: S,
    column: &[f64],
    x: f64,
    sums: &mut [S::f64s; VECTORS],
) {
    for (sum, &factor) in sums.iter_mut().zip(&S::as_simd_f64s(column).0[..VECTORS]) {
        *sum = simd.mul_add_e_f64s(factor, simd.splat_f64s(x), *sum);
    }
}

/// The first numbers, and zeros after them.
#[cold]
fn padded(numbers: &[f64]) -> [f64; MAX_VECTORS * LINE] {
    std::array::from_fn(|i| numbers.get(i).copied().unwrap_or(0.0))
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
    let ((a, a_odd), (b, b_odd)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
    let mut sums = [simd.splat_f64s(0.0); 2];
    if let ([a], [b]) = (a_odd, b_odd) {
        sums[0] = simd.mul_f64s(*a, *b);
    }
    for (a, b) in a.iter().zip(b) {
        sums = [simd.mul_add_e_f64s(a[0], b[0], sums[0]), simd.mul_add_e_f64s(a[1], b[1], sums[1])];
    }
    let mut sum = 0.0;
    for (a, b) in a_rest.iter().zip(b_rest) {
        sum += a * b;
    }
    sum + simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1]))
}
