//! Legendre polynomials P_j on [-1, 1].

use pulp::Simd;

use super::chebyshev::Batch;
use super::quadrature::gauss;
use crate::simd::lanes::Line;
use crate::simd::{LINE, mul_add};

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
pub(crate) fn values<'a>(x: f64, out: impl IntoIterator<Item = &'a mut f64>) {
    let (mut previous, mut current) = (0.0, 1.0);
    for (value, &(a, b)) in out.into_iter().zip(&RECURRENCE) {
        *value = current;
        (previous, current) = (current, a * x * current - b * previous);
    }
}

/// Writes to `out[j][k]` the k-th derivative of P_j(`at` + `scale` x) at x = 0.
pub(crate) fn derivatives(at: f64, scale: f64, out: &mut [[f64; MAX_TERMS]]) {
    let (mut previous, mut current) = ([0.0; MAX_TERMS], [0.0; MAX_TERMS]);
    current[0] = 1.0;
    for (row, &(a, b)) in out.iter_mut().zip(&RECURRENCE) {
        *row = current;
        for k in 0..MAX_TERMS {
            let lower = if k > 0 { k as f64 * scale * row[k - 1] } else { 0.0 };
            current[k] = a * (at * row[k] + lower) - b * previous[k];
        }
        previous = *row;
    }
}

/// Adds the sum of `weights[i] * P_j(x[i])` to `moments[j]`. `N` is a power of two.
#[inline(always)]
pub(crate) fn add_moments<const N: usize>(x: [f64; N], weights: [f64; N], moments: &mut [f64]) {
    let (mut previous, mut current) = ([0.0; N], weights);
    for (moment, &(a, b)) in moments.iter_mut().zip(&RECURRENCE) {
        let (c, mut sums, mut half) = (current, current, N / 2);
        while half > 0 {
            for i in 0..half {
                sums[i] += sums[i + half];
            }
            half /= 2;
        }
        *moment += sums[0];
        for i in 0..N {
            (previous[i], current[i]) = (c[i], a * x[i] * c[i] - b * previous[i]);
        }
    }
}

/// The values at `x` of the polynomial whose means against P_j are `moments`.
#[inline(always)]
pub(crate) fn from_moments(moments: &[f64], x: Batch) -> Batch {
    let (mut previous, mut current, mut sum) = ([0.0; LINE], [1.0; LINE], [0.0; LINE]);
    for (j, (moment, &(a, b))) in moments.iter().zip(&RECURRENCE).enumerate() {
        let coefficient = (2 * j + 1) as f64 * moment;
        for i in 0..LINE {
            sum[i] += coefficient * current[i];
            (previous[i], current[i]) = (current[i], a * x[i] * current[i] - b * previous[i]);
        }
    }
    sum
}

/// The values of a series at `x`.
#[inline(always)]
pub(crate) fn evaluate<S: Simd>(series: &[f64], x: Line<S>) -> Line<S> {
    let (mut previous, mut current) = (Line::splat(x.0, 1.0), x);
    let mut sum = Line::splat(x.0, series[0]);
    for (&coefficient, &(a, b)) in series.iter().zip(&RECURRENCE).skip(1) {
        sum = current.mul_add(Line::splat(x.0, coefficient), sum);
        (previous, current) = (current, (x * a).mul_add(current, previous * -b));
    }
    sum
}

/// Adds to each of `N` series, side by side, that of point masses with the given means at `x`.
#[inline(always)]
pub(crate) fn add_series<S: Simd, const N: usize>(
    x: Line<S>,
    means: [Line<S>; N],
    mut series: &mut [f64],
) {
    let terms = (series.len() / N).min(MAX_TERMS);
    let mut series: [_; N] =
        std::array::from_fn(|_| series.split_off_mut(..terms).expect("there are N series"));
    let (mut previous, mut current, mut norm) = (Line::splat(x.0, 0.0), Line::splat(x.0, 1.0), 1.0);
    for (j, &(a, b)) in RECURRENCE[..terms].iter().enumerate() {
        for (series, means) in series.iter_mut().zip(&means) {
            series[j] = mul_add(x.0, norm, means.dot(current), series[j]);
        }
        (previous, current) = (current, (x * a).mul_add(current, previous * -b));
        norm += 2.0;
    }
}

/// The most terms that [`to_powers`] takes.
pub(crate) const MAX_POWERS: usize = 12;

/// Row j holds the coefficients of 1, x, x^2, ... in P_j.
static POWERS: [[f64; MAX_POWERS]; MAX_POWERS] = {
    let (mut table, mut index) = ([[0.0; MAX_POWERS]; MAX_POWERS], MAX_POWERS);
    table[0][0] = 1.0;
    while index < MAX_POWERS * MAX_POWERS {
        let (j, i) = (index / MAX_POWERS, index % MAX_POWERS);
        let (a, b) = RECURRENCE[j - 1];
        let raised = if i > 0 { a * table[j - 1][i - 1] } else { 0.0 };
        table[j][i] = raised - b * table[j.saturating_sub(2)][i];
        index += 1;
    }
    table
};

/// The coefficients of 1, x, x^2, ... in a series. That loses digits unless the series falls fast.
pub(crate) fn to_powers(series: &[f64]) -> [f64; MAX_POWERS] {
    let mut sums = [0.0; MAX_POWERS];
    for (coefficient, powers) in series.iter().zip(&POWERS[..series.len()]) {
        sums.iter_mut().zip(powers).for_each(|(sum, power)| *sum += coefficient * power);
    }
    sums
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

/// Column j holds the Legendre coefficients, on [`from`, `from + width`], of P_j on [0, 1].
#[inline(always)]
pub(crate) fn restrict(from: f64, width: f64, terms: usize, out: &mut [f64]) {
    // The recurrence in j, with x = centre + width y and y P_i = (P_(i+1) + b_i P_(i-1)) / a_i.
    let centre = 2.0 * from + width - 1.0;
    out[..terms * terms].fill(0.0);
    out[0] = 1.0;
    for (j, &(a, b)) in RECURRENCE.iter().enumerate().take(terms - 1) {
        let next = (j + 1) * terms;
        for i in 0..=j {
            let (current, previous) = (out[j * terms + i], out[j.saturating_sub(1) * terms + i]);
            let share = a * width * current / (2 * i + 1) as f64;
            out[next + i] += a * centre * current - b * previous;
            out[next + i + 1] += share * (i + 1) as f64;
            out[next + i.saturating_sub(1)] += share * i as f64;
        }
    }
}

/// Column j holds the first Legendre coefficients, on [0, 1], of the function that is P_j on
/// [`from`, `from + width`] and zero elsewhere. This is the adjoint of [`restrict`].
pub(crate) fn project(from: f64, width: f64, terms: usize, out: &mut [f64]) {
    restrict(from, width, terms, out);
    for j in 0..terms {
        for i in j..terms {
            let entry = std::mem::take(&mut out[i * terms + j]);
            out[j * terms + i] = entry * width * (2 * i + 1) as f64 / (2 * j + 1) as f64;
        }
    }
}

/// Column j holds the Legendre coefficients, on [0, 1], of the polynomial that is 1 at
/// `nodes[j]` and 0 at the other nodes.
pub(crate) fn lagrange(nodes: &[f64], out: &mut [f64]) {
    let n = nodes.len();
    let mut basis = [0.0; MAX_TERMS];
    out[..n * n].fill(0.0);
    for (u, weight) in gauss(n).points() {
        values(2.0 * u - 1.0, &mut basis[..n]);
        for (j, column) in out.chunks_exact_mut(n).take(n).enumerate() {
            let others = nodes.iter().enumerate().filter(|&(k, _)| k != j);
            let value: f64 = others.map(|(_, node)| (u - node) / (nodes[j] - node)).product();
            for (i, sum) in column.iter_mut().enumerate() {
                *sum += (2 * i + 1) as f64 * weight * value * basis[i];
            }
        }
    }
}
