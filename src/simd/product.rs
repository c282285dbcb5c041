//! The hot loop: a small matrix times rows of many numbers.

use pulp::Simd;

use super::dispatch::{LINE, prefetch, within};
use super::vector_product::times_vector;
use super::view::{Onto, View};

/// Asking for rows at least four cache lines ahead hides the latency of memory.
const PREFETCH_BYTES: usize = 256;

/// Sets `target` to `matrix * source` plus something. Both are rows of `width` numbers. The matrix's
/// data must go on to the end of its last column's stride.
#[inline(always)]
pub(crate) fn multiply<S: Simd>(
    simd: S,
    matrix: View,
    source: &[f64],
    target: &mut [f64],
    width: usize,
    onto: Onto,
) {
    if width == 1 {
        let sums = target[..matrix.rows].iter_mut();
        match onto {
            Onto::Decayed(losses) => sums.zip(losses).for_each(|(x, l)| *x -= l * *x),
            Onto::Rows(rows) => sums.zip(rows).for_each(|(x, start)| *x = *start),
            Onto::Zero | Onto::Target => {}
        }
        times_vector(simd, matrix, source, target, !matches!(onto, Onto::Zero));
    } else if width.is_multiple_of(LINE) {
        let (source, target) = (S::as_simd_f64s(source).0, S::as_mut_simd_f64s(target).0);
        let mut product = Product { matrix, source, target, width: width / S::F64_LANES, onto };
        if matrix.rows == 1 { product.one_row(simd) } else { product.in_bands(simd) }
    } else {
        Product { matrix, source, target, width, onto }.in_bands(pulp::Scalar);
    }
}

/// A product whose vectors run along the rows of source and target.
struct Product<'a, V> {
    matrix: View<'a>,
    source: &'a [V],
    target: &'a mut [V],
    width: usize,
    onto: Onto<'a>,
}

impl<V: Copy> Product<'_, V> {
    /// Eight sums at once hide the latency of a multiply-add. A single row gets them from wide tiles,
    /// or from several chains over its columns.
    #[inline(always)]
    fn one_row<S: Simd<f64s = V>>(&mut self, simd: S) {
        let at = self.tiles::<S, 1, 8, 1>(simd, 0, 0);
        let at = self.tiles::<S, 1, 2, 2>(simd, 0, at);
        if S::F64_LANES == LINE {
            self.tiles::<S, 1, 1, 4>(simd, 0, at);
        }
    }

    /// Twelve sums still fit sixteen registers, so a band has up to six rows. Few have less than four.
    #[inline(never)]
    fn in_bands<S: Simd<f64s = V>>(&mut self, simd: S) {
        let mut row = 0;
        while row < self.matrix.rows {
            row += match self.matrix.rows - row {
                1 => self.band::<S, 1>(simd, row),
                2 => self.band::<S, 2>(simd, row),
                3 => self.band::<S, 3>(simd, row),
                4 | 7 | 8 => self.band::<S, 4>(simd, row),
                5 | 9 | 10 | 13 => self.band::<S, 5>(simd, row),
                _ => self.band::<S, 6>(simd, row),
            }
        }
    }

    /// Works on the rows from `row` on, and returns their number.
    #[inline(always)]
    fn band<S: Simd<f64s = V>, const ROWS: usize>(&mut self, simd: S, row: usize) -> usize {
        within(
            simd,
            #[inline(always)]
            || {
                let at = match S::REGISTER_COUNT {
                    32.. => self.tiles::<S, ROWS, 4, 1>(simd, row, 0),
                    _ => self.tiles::<S, ROWS, 2, 1>(simd, row, 0),
                };
                // Unless a tile is a line, some vectors may be left.
                if matches!(S::F64_LANES, 1 | LINE) {
                    self.tiles::<S, ROWS, 1, 1>(simd, row, at);
                }
            },
        );
        ROWS
    }

    /// Sums as many tiles as fit from the vector `at` on, each in registers. Returns their end.
    #[inline(always)]
    fn tiles<S: Simd<f64s = V>, const ROWS: usize, const VECTORS: usize, const CHAINS: usize>(
        &mut self,
        simd: S,
        row: usize,
        mut at: usize,
    ) -> usize {
        let (matrix @ View { stride, .. }, width) = (self.matrix, self.width);
        let Some(last) = width.checked_sub(VECTORS).filter(|&last| at <= last) else { return at };
        // This spares the loops their checks of each column.
        assert!(ROWS <= stride);
        let columns = matrix.columns_of(row, ROWS);
        let factors = &matrix.data[row + columns.start * stride..];
        let source = &self.source[columns.start * width..columns.end * width];
        let mut rest = &mut self.target[row * width..];
        let mut target = [(); ROWS].map(
            #[inline(always)]
            |()| rest.split_off_mut(..width).expect("the target has a row for each of the matrix"),
        );
        let (losses, others) = match self.onto {
            Onto::Decayed(losses) => (&losses[row..][..ROWS], &[][..]),
            Onto::Rows(rows) => (&[0.0; ROWS][..], &S::as_simd_f64s(rows).0[row * width..]),
            _ => (&[0.0; ROWS][..], &[][..]),
        };
        while at <= last {
            let sums =
                sum_tile::<S, ROWS, VECTORS, CHAINS>(simd, (factors, stride), (source, width), at);
            let tile = (sums, &mut target, at);
            match self.onto {
                Onto::Zero => store(tile, |_, _, sum, _| sum),
                Onto::Target => store(
                    tile,
                    #[inline(always)]
                    |_, _, sum, old| simd.add_f64s(sum, old),
                ),
                Onto::Rows(_) => store(
                    tile,
                    #[inline(always)]
                    |i, j, sum, _| simd.add_f64s(sum, others[i * width + at..][..VECTORS][j]),
                ),
                Onto::Decayed(_) => store(
                    tile,
                    #[inline(always)]
                    |i, _, sum, old| {
                        let loss = simd.splat_f64s(losses[i]);
                        simd.add_f64s(simd.negate_mul_add_e_f64s(loss, old, sum), old)
                    },
                ),
            }
            at += VECTORS;
        }
        at
    }
}

/// The sum of the outer products of some columns with the vectors of their rows from `at` on.
#[inline(always)]
fn sum_tile<S: Simd, const ROWS: usize, const VECTORS: usize, const CHAINS: usize>(
    simd: S,
    (mut columns, stride): (&[f64], usize),
    (mut rows, width): (&[S::f64s], usize),
    at: usize,
) -> [[S::f64s; VECTORS]; ROWS] {
    let mut chains = [[[simd.splat_f64s(0.0); VECTORS]; ROWS]; CHAINS];
    'columns: loop {
        for sums in &mut chains {
            let Some(values) = rows.split_off(..width) else { break 'columns };
            let factors = columns.split_off(..stride).expect("the matrix has whole columns");
            let values = &values[at..][..VECTORS];
            if ROWS * VECTORS > 2 {
                prefetch_after(values);
            }
            for i in 0..ROWS {
                let factor = simd.splat_f64s(factors[i]);
                for j in 0..VECTORS {
                    sums[i][j] = simd.mul_add_e_f64s(factor, values[j], sums[i][j]);
                }
            }
        }
    }
    let mut sums = chains[0];
    for chain in &chains[1..] {
        for (sum, &other) in sums.as_flattened_mut().iter_mut().zip(chain.as_flattened()) {
            *sum = simd.add_f64s(*sum, other);
        }
    }
    sums
}

/// Asks for a later tile of a row, since a product reads too many rows for the processor to follow.
/// That fetches lines in pairs.
#[inline(always)]
fn prefetch_after<V>(tile: &[V]) {
    let bytes = size_of_val(tile);
    for pair in 0..bytes.div_ceil(16 * LINE) {
        prefetch(tile.as_ptr().addr() + PREFETCH_BYTES.max(2 * bytes) + 16 * LINE * pair);
    }
}

/// Writes a tile to its rows, from the vector `at` on. `new` gets the place of a vector in the tile,
/// its sum and its old value.
#[inline(always)]
fn store<V: Copy, const ROWS: usize, const VECTORS: usize>(
    (sums, rows, at): ([[V; VECTORS]; ROWS], &mut [&mut [V]; ROWS], usize),
    new: impl Fn(usize, usize, V, V) -> V,
) {
    for i in 0..ROWS {
        let out = &mut rows[i][at..][..VECTORS];
        if ROWS > 1 {
            prefetch_after(out);
        }
        for j in 0..VECTORS {
            out[j] = new(i, j, sums[i][j], out[j]);
        }
    }
}

#[cfg(test)]
mod tests {
    use pulp::WithSimd;

    use super::*;
    use crate::simd::view::Pattern;

    struct Sweep;

    impl WithSimd for Sweep {
        type Output = ();

        fn with_simd<S: Simd>(self, simd: S) {
            let patterns = [Pattern::Full, Pattern::Lower, Pattern::Upper];
            for (rows, columns) in
                [(1, 1), (1, 77), (2, 9), (3, 5), (8, 16), (13, 19), (17, 17), (30, 7), (45, 9)]
            {
                for pattern in patterns {
                    for width in [1, 3, 8, 24, 88] {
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
        let data: Vec<f64> = (0..rows * (columns + 1)).map(|n| entry(n % rows, n / rows)).collect();
        let source: Vec<f64> = (0..columns * width).map(|n| (n % 13) as f64).collect();
        let (losses, others) = ([3.0; 45], vec![5.0; rows * width]);
        for (onto, start) in [
            (Onto::Zero, 0.0),
            (Onto::Target, 1.0),
            (Onto::Rows(&others), 5.0),
            (Onto::Decayed(&losses), -2.0),
        ] {
            let mut target = vec![1.0; rows * width];
            let matrix = View { pattern, ..View::dense(&data, rows, columns) };
            multiply(simd, matrix, &source, &mut target, width, onto);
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
        // Vectors as wide as those of AVX-512, also on a processor without it.
        pulp::Scalar512b.vectorize(Sweep);
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
            pulp::Arch::V3(avx2).dispatch(Sweep);
        }
    }
}
