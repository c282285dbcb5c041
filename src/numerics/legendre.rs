//! Legendre polynomials P_j on [-1, 1].

/// The most polynomials that any basis has.
pub(crate) const MAX_TERMS: usize = 32;

/// The factors of P_(j+1) = a_j x P_j - b_j P_(j-1).
const RECURRENCE: [(f64, f64); MAX_TERMS + 1] = {
    let mut table = [(0.0, 0.0); MAX_TERMS + 1];
    let mut j = 0;
    while j <= MAX_TERMS {
        let n = j as f64;
        table[j] = ((2.0 * n + 1.0) / (n + 1.0), n / (n + 1.0));
        j += 1;
    }
    table
};

/// Writes P_0(x), P_1(x), ... to `out`.
#[inline]
pub(crate) fn values(x: f64, out: &mut [f64]) {
    let (mut previous, mut current) = (0.0, 1.0);
    for (value, (a, b)) in out.iter_mut().zip(RECURRENCE) {
        *value = current;
        (previous, current) = (current, a * x * current - b * previous);
    }
}

/// Replaces the coefficients of a Legendre series by those of its derivative.
pub(crate) fn differentiate(series: &mut [f64]) {
    // P_j' is the sum of (2i + 1) P_i over i = j - 1, j - 3, ...
    let mut sums = [0.0; 2];
    for (i, coefficient) in series.iter_mut().enumerate().rev() {
        sums[i % 2] += *coefficient;
        *coefficient = (2 * i + 1) as f64 * sums[(i + 1) % 2];
    }
}
