//! The hot loop: a small matrix times rows of many numbers.

use pulp::Simd;

use super::dispatch::{LINE, prefetch, within};
use super::vector_product::times_vector;
use super::view::{Onto, Strided, View};

/// Rows of so many bytes belong to stores that are too large for the nearer caches.
const LONG_ROW: usize = 2048;

/// Six cache lines ahead hides the latency of memory. Fewer or many more were slower.
const PREFETCH_BYTES: usize = 384;

/// Sets `target` to `matrix * source` plus something. Both are rows of `width` numbers.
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
        Product { matrix, source, target, width: width / S::F64_LANES, onto }.run(simd);
    } else {
        in_scalars(Product { matrix, source, target, width, onto });
    }
}

#[inline(never)]
fn in_scalars(product: Product<f64>) {
    product.run(pulp::Scalar);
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
    /// Eight sums at once hide the latency of a multiply-add. A single row gets them from wider
    /// strips, or from several chains over its columns.
    #[inline(always)]
    fn run<S: Simd<f64s = V>>(mut self, simd: S) {
        if self.matrix.rows > 1 {
            return self.run_on_rows(simd);
        }
        let at = self.strips::<S, 8, 1, true>(simd, 0);
        let at = self.strips::<S, 2, 2, true>(simd, at);
        self.strips::<S, 1, 4, true>(simd, at);
    }

    /// Kept out of line: its tiles are compiled once, and not into every caller.
    #[inline(never)]
    fn run_on_rows<S: Simd<f64s = V>>(self, simd: S) {
        within(
            simd,
            #[inline(always)]
            move || {
                let mut own = self;
                let is_wide = S::REGISTER_COUNT >= 32;
                let at = if is_wide { own.strips::<S, 4, 1, false>(simd, 0) } else { 0 };
                let at = own.strips::<S, 2, 1, false>(simd, at);
                own.strips::<S, 1, 1, false>(simd, at);
            },
        );
    }

    /// Works on as many strips as fit from `at` on, and returns their end.
    #[inline(always)]
    fn strips<S: Simd<f64s = V>, const VECTORS: usize, const CHAINS: usize, const ONE_ROW: bool>(
        &mut self,
        simd: S,
        mut at: usize,
    ) -> usize {
        while at + VECTORS <= self.width {
            if self.width * size_of::<V>() >= LONG_ROW {
                self.prefetch::<VECTORS>(at);
            }
            if ONE_ROW {
                self.tile::<S, 1, VECTORS, CHAINS>(simd, 0, at);
            } else {
                self.strip::<S, VECTORS>(simd, at);
            }
            at += VECTORS;
        }
        at
    }

    /// Asks for a later strip of each row. There are too many rows for the processor to follow.
    #[inline(always)]
    fn prefetch<const VECTORS: usize>(&self, at: usize) {
        for (numbers, rows) in
            [(self.source, self.matrix.columns), (&*self.target, self.matrix.rows)]
        {
            let mut address = numbers.as_ptr().addr() + at * size_of::<V>() + PREFETCH_BYTES;
            for _ in 0..rows {
                for line in 0..(VECTORS * size_of::<V>()).div_ceil(8 * LINE) {
                    prefetch(address + 8 * LINE * line);
                }
                address += self.width * size_of::<V>();
            }
        }
    }

    #[inline(always)]
    fn strip<S: Simd<f64s = V>, const VECTORS: usize>(&mut self, simd: S, at: usize) {
        let mut row = 0;
        // Twelve sums still fit sixteen registers.
        if S::REGISTER_COUNT < 32 && VECTORS == 2 {
            while matches!(self.matrix.rows - row, 6 | 9..) {
                self.tile::<S, 6, VECTORS, 1>(simd, row, at);
                row += 6;
            }
        }
        while row + 4 <= self.matrix.rows {
            self.tile::<S, 4, VECTORS, 1>(simd, row, at);
            row += 4;
        }
        match self.matrix.rows - row {
            3 => self.tile::<S, 3, VECTORS, 1>(simd, row, at),
            2 => self.tile::<S, 2, VECTORS, 1>(simd, row, at),
            1 => self.tile::<S, 1, VECTORS, 1>(simd, row, at),
            _ => {}
        }
    }

    /// One tile of the target, summed in registers.
    #[inline(always)]
    fn tile<S: Simd<f64s = V>, const ROWS: usize, const VECTORS: usize, const CHAINS: usize>(
        &mut self,
        simd: S,
        row: usize,
        at: usize,
    ) {
        let (matrix, width) = (self.matrix, self.width);
        let mut chains = [[[simd.splat_f64s(0.0); VECTORS]; ROWS]; CHAINS];
        let columns = matrix.columns_of(row, ROWS);
        let mut factors = Strided::<_, ROWS>::new(matrix.data, row, matrix.stride, columns.start);
        let source = &self.source[..columns.end * width];
        let mut values = Strided::<_, VECTORS>::new(source, at, width, columns.start);
        'columns: loop {
            for sums in &mut chains {
                let Some(values) = values.next() else { break 'columns };
                add_outer_product(simd, factors.expect_next(), values, sums);
            }
        }
        let mut sums = chains[0];
        for chain in &chains[1..] {
            for (sum, &other) in sums.as_flattened_mut().iter_mut().zip(chain.as_flattened()) {
                *sum = simd.add_f64s(*sum, other);
            }
        }
        let target = &mut self.target[row * width + at..];
        match self.onto {
            Onto::Zero => store(sums, target, width, |_, _, sum, _| sum),
            Onto::Target => store(
                sums,
                target,
                width,
                #[inline(always)]
                |_, _, sum, old| simd.add_f64s(sum, old),
            ),
            Onto::Rows(rows) => {
                let mut rows = Strided::<_, VECTORS>::new(S::as_simd_f64s(rows).0, at, width, row);
                let rows: [_; ROWS] = std::array::from_fn(|_| rows.expect_next());
                store(
                    sums,
                    target,
                    width,
                    #[inline(always)]
                    |i, j, sum, _| simd.add_f64s(sum, rows[i][j]),
                );
            }
            Onto::Decayed(losses) => {
                let losses = &losses[row..][..ROWS];
                store(
                    sums,
                    target,
                    width,
                    #[inline(always)]
                    |i, _, sum, old| {
                        let loss = simd.splat_f64s(losses[i]);
                        simd.add_f64s(simd.negate_mul_add_e_f64s(loss, old, sum), old)
                    },
                );
            }
        }
    }
}

/// Writes a tile. `new` gets the place of a vector in it, its sum and its old value.
#[inline(always)]
fn store<V: Copy, const ROWS: usize, const VECTORS: usize>(
    sums: [[V; VECTORS]; ROWS],
    target: &mut [V],
    width: usize,
    new: impl Fn(usize, usize, V, V) -> V,
) {
    assert!(VECTORS <= target.len());
    let (last, mut at) = (target.len() - VECTORS, 0);
    for (i, sums) in sums.into_iter().enumerate() {
        assert!(at <= last);
        for (j, out) in target[at..][..VECTORS].iter_mut().enumerate() {
            *out = new(i, j, sums[j], *out);
        }
        at += width;
    }
}

#[inline(always)]
fn add_outer_product<S: Simd, const ROWS: usize, const VECTORS: usize>(
    simd: S,
    factors: &[f64; ROWS],
    values: &[S::f64s; VECTORS],
    sums: &mut [[S::f64s; VECTORS]; ROWS],
) {
    for i in 0..ROWS {
        let factor = simd.splat_f64s(factors[i]);
        for j in 0..VECTORS {
            sums[i][j] = simd.mul_add_e_f64s(factor, values[j], sums[i][j]);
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
                [(1, 1), (1, 77), (3, 5), (8, 16), (16, 19), (17, 17), (30, 7), (45, 9)]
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
        let data: Vec<f64> = (0..rows * columns).map(|n| entry(n % rows, n / rows)).collect();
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
