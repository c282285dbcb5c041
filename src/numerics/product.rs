//! The hot loop: a small matrix times rows of many numbers, or times one vector.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::simd::{self, LINE, Lookahead, flushed};

/// Where a matrix may be nonzero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Pattern {
    #[default]
    Full,
    /// column <= row
    Lower,
    /// column >= row
    Upper,
}

/// A column-major matrix.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub data: &'a [f64],
    pub rows: usize,
    pub columns: usize,
    pub stride: usize,
    pub pattern: Pattern,
}

impl<'a> View<'a> {
    pub fn dense(data: &'a [f64], rows: usize, columns: usize) -> Self {
        Self { data, rows, columns, stride: rows, pattern: Pattern::Full }
    }

    /// The columns in which `count` rows from `first` on may be nonzero.
    #[inline(always)]
    fn columns_of(&self, first: usize, count: usize) -> Range<usize> {
        match self.pattern {
            Pattern::Full => 0..self.columns,
            Pattern::Lower => 0..self.columns.min(first + count),
            Pattern::Upper => first..self.columns,
        }
    }
}

/// What a product is added to.
#[derive(Clone, Copy)]
pub(crate) enum Onto<'a> {
    Zero,
    Target,
    /// The target, of which each row has lost the given share.
    Decayed(&'a [f64]),
}

/// Sets `target` to `matrix * source` plus something. Both are rows of `width` numbers.
#[inline(always)]
pub(crate) fn multiply<S: Simd>(
    simd: S,
    matrix: View,
    source: &[f64],
    target: &mut [f64],
    width: usize,
    onto: Onto,
    ahead: &mut Lookahead,
) {
    if width == 1 {
        if let Onto::Decayed(losses) = onto {
            let each = target[..matrix.rows].iter_mut().zip(losses);
            each.for_each(|(x, loss)| *x = flushed(*x - loss * *x));
        }
        times_vector(simd, matrix, source, target, !matches!(onto, Onto::Zero));
    } else if width.is_multiple_of(LINE) {
        let (source, target) = (S::as_simd_f64s(source).0, S::as_mut_simd_f64s(target).0);
        Panel { matrix, source, target, width: width / S::F64_LANES, onto }.multiply(simd, ahead);
    } else {
        Panel { matrix, source, target, width, onto }.multiply(pulp::Scalar, ahead);
    }
}

/// `target = matrix * source` for column-major `source` and `target`.
pub(crate) fn times_columns(matrix: View, source: &[f64], target: &mut [f64]) {
    struct Call<'a>(View<'a>, &'a [f64], &'a mut [f64]);
    impl WithSimd for Call<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(matrix, source, target) = self;
            let sources = source.chunks_exact(matrix.columns);
            for (source, target) in sources.zip(target.chunks_exact_mut(matrix.rows)) {
                times_vector(simd, matrix, source, target, false);
            }
        }
    }
    simd::arch().dispatch(Call(matrix, source, target));
}

/// A product whose vectors run along the rows of source and target.
struct Panel<'a, V> {
    matrix: View<'a>,
    source: &'a [V],
    target: &'a mut [V],
    width: usize,
    onto: Onto<'a>,
}

impl<V: Copy> Panel<'_, V> {
    #[inline(always)]
    fn multiply<S: Simd<f64s = V>>(mut self, simd: S, ahead: &mut Lookahead) {
        let mut at = 0;
        while S::REGISTER_COUNT >= 32 && at + 4 <= self.width {
            self.strip::<S, 4>(simd, at, ahead);
            at += 4;
        }
        while at + 2 <= self.width {
            self.strip::<S, 2>(simd, at, ahead);
            at += 2;
        }
        if at < self.width {
            self.strip::<S, 1>(simd, at, ahead);
        }
    }

    #[inline(always)]
    fn strip<S: Simd<f64s = V>, const VECTORS: usize>(
        &mut self,
        simd: S,
        at: usize,
        ahead: &mut Lookahead,
    ) {
        let mut row = 0;
        while row + 4 <= self.matrix.rows {
            self.tile::<S, 4, VECTORS>(simd, row, at, ahead);
            row += 4;
        }
        match self.matrix.rows - row {
            3 => self.tile::<S, 3, VECTORS>(simd, row, at, ahead),
            2 => self.tile::<S, 2, VECTORS>(simd, row, at, ahead),
            1 => self.tile::<S, 1, VECTORS>(simd, row, at, ahead),
            _ => {}
        }
    }

    /// One tile of the target, summed in registers.
    #[inline(always)]
    fn tile<S: Simd<f64s = V>, const ROWS: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        row: usize,
        at: usize,
        ahead: &mut Lookahead,
    ) {
        let (matrix, width) = (self.matrix, self.width);
        let mut sums = [[simd.splat_f64s(0.0); VECTORS]; ROWS];
        if !matches!(self.onto, Onto::Zero) {
            for (i, sum) in sums.iter_mut().enumerate() {
                sum.copy_from_slice(&self.target[(row + i) * width + at..][..VECTORS]);
            }
        }
        if let Onto::Decayed(losses) = self.onto {
            for (sums, &loss) in sums.iter_mut().zip(&losses[row..row + ROWS]) {
                for sum in sums {
                    let rest = simd.mul_add_e_f64s(simd.splat_f64s(-loss), *sum, *sum);
                    let is_tiny = simd
                        .less_than_f64s(simd.abs_f64s(rest), simd.splat_f64s(f64::MIN_POSITIVE));
                    *sum = simd.select_f64s(is_tiny, simd.splat_f64s(0.0), rest);
                }
            }
        }
        for k in matrix.columns_of(row, ROWS) {
            // A single row does as little arithmetic as it has data.
            (0..if ROWS == 1 { VECTORS.div_ceil(2) } else { 1 }).for_each(|_| ahead.fetch());
            let factors = &matrix.data[k * matrix.stride + row..][..ROWS];
            let values = &self.source[k * width + at..][..VECTORS];
            for i in 0..ROWS {
                let factor = simd.splat_f64s(factors[i]);
                for j in 0..VECTORS {
                    sums[i][j] = simd.mul_add_e_f64s(factor, values[j], sums[i][j]);
                }
            }
        }
        for (i, sum) in sums.iter().enumerate() {
            self.target[(row + i) * width + at..][..VECTORS].copy_from_slice(sum);
        }
    }
}

/// The product with one vector: SIMD vectors run down the matrix's columns.
#[inline(always)]
fn times_vector<S: Simd>(simd: S, matrix: View, source: &[f64], target: &mut [f64], add: bool) {
    let lanes = S::F64_LANES;
    let (source, target) = (&source[..matrix.columns], &mut target[..matrix.rows]);
    if matrix.rows == 1 && matrix.stride == 1 {
        let sum = dot(simd, &matrix.data[..source.len()], source);
        target[0] = if add { target[0] + sum } else { sum };
        return;
    }
    let (whole, rest) = S::as_mut_simd_f64s(target);
    let mut row = 0;
    let (pairs, single) = whole.as_chunks_mut::<2>();
    for pair in pairs {
        let sums = down_columns::<S, 2, 2>(simd, matrix, row, 2 * lanes, source);
        for (value, sum) in pair.iter_mut().zip(sums) {
            *value = if add { simd.add_f64s(*value, sum) } else { sum };
        }
        row += 2 * lanes;
    }
    if let [value] = single {
        let [sum] = down_columns::<S, 1, 4>(simd, matrix, row, lanes, source);
        *value = if add { simd.add_f64s(*value, sum) } else { sum };
        row += lanes;
    }
    if !rest.is_empty() {
        let [mut sum] = down_columns::<S, 1, 4>(simd, matrix, row, rest.len(), source);
        if add {
            sum = simd.add_f64s(sum, simd.partial_load_f64s(rest));
        }
        simd.partial_store_f64s(rest, sum);
    }
}

/// `count` rows of the product, in `CHAINS` partial sums that hide the latency of an FMA.
#[inline(always)]
fn down_columns<S: Simd, const VECTORS: usize, const CHAINS: usize>(
    simd: S,
    matrix: View,
    row: usize,
    count: usize,
    source: &[f64],
) -> [S::f64s; VECTORS] {
    let mut chains = [[simd.splat_f64s(0.0); VECTORS]; CHAINS];
    let mut at = row;
    let (groups, rest) = source.as_chunks::<CHAINS>();
    for group in groups {
        for (sums, &x) in chains.iter_mut().zip(group) {
            add_column(simd, &matrix.data[at..at + count], x, sums);
            at += matrix.stride;
        }
    }
    for &x in rest {
        add_column(simd, &matrix.data[at..at + count], x, &mut chains[0]);
        at += matrix.stride;
    }
    let mut total = chains[0];
    for sums in &chains[1..] {
        for (total, &sum) in total.iter_mut().zip(sums) {
            *total = simd.add_f64s(*total, sum);
        }
    }
    total
}

#[inline(always)]
fn add_column<S: Simd>(simd: S, column: &[f64], x: f64, sums: &mut [S::f64s]) {
    let x = simd.splat_f64s(x);
    if column.len() < S::F64_LANES {
        sums[0] = simd.mul_add_e_f64s(simd.partial_load_f64s(column), x, sums[0]);
    } else {
        for (sum, &factor) in sums.iter_mut().zip(S::as_simd_f64s(column).0) {
            *sum = simd.mul_add_e_f64s(factor, x, *sum);
        }
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let a_groups = S::as_simd_f64s(a).0.as_chunks::<4>().0;
    let b_groups = S::as_simd_f64s(b).0.as_chunks::<4>().0;
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (a, b) in a_groups.iter().zip(b_groups) {
        for i in 0..4 {
            sums[i] = simd.mul_add_e_f64s(a[i], b[i], sums[i]);
        }
    }
    let halves = (simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    let mut sum = simd.reduce_sum_f64s(simd.add_f64s(halves.0, halves.1));
    let done = a_groups.len() * 4 * S::F64_LANES;
    for (a, b) in a[done..].iter().zip(&b[done..]) {
        sum += a * b;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Sweep;

    impl WithSimd for Sweep {
        type Output = ();

        fn with_simd<S: Simd>(self, simd: S) {
            let patterns = [Pattern::Full, Pattern::Lower, Pattern::Upper];
            for (rows, columns) in [(1, 1), (1, 77), (3, 5), (8, 16), (17, 17), (30, 7)] {
                for pattern in patterns {
                    for width in [1, 3, 8, 24, 56] {
                        check(simd, rows, columns, pattern, width);
                    }
                }
            }
        }
    }

    /// Small integers make every order of summation exact.
    fn check<S: Simd>(simd: S, rows: usize, columns: usize, pattern: Pattern, width: usize) {
        let entry = |i: usize, k: usize| {
            let inside = match pattern {
                Pattern::Full => true,
                Pattern::Lower => k <= i,
                Pattern::Upper => k >= i,
            };
            if inside { ((3 * i + 5 * k) % 11) as f64 - 4.0 } else { 0.0 }
        };
        let data: Vec<f64> = (0..rows * columns).map(|n| entry(n % rows, n / rows)).collect();
        let source: Vec<f64> = (0..columns * width).map(|n| (n % 13) as f64).collect();
        let losses = [3.0; 30];
        for (onto, start) in
            [(Onto::Zero, 0.0), (Onto::Target, 1.0), (Onto::Decayed(&losses), -2.0)]
        {
            let mut target = vec![1.0; rows * width];
            let matrix = View { pattern, ..View::dense(&data, rows, columns) };
            multiply(simd, matrix, &source, &mut target, width, onto, &mut Lookahead::default());
            for (n, &value) in target.iter().enumerate() {
                let terms =
                    (0..columns).map(|k| entry(n / width, k) * source[k * width + n % width]);
                assert_eq!(value, terms.sum::<f64>() + start);
            }
        }
    }

    #[test]
    fn every_instruction_set_matches_the_plain_sum() {
        pulp::Arch::new().dispatch(Sweep);
        pulp::Arch::Scalar.dispatch(Sweep);
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
            pulp::Arch::V3(avx2).dispatch(Sweep);
        }
    }
}
