//! The not-a-knot cubic spline, which reproduces cubics.

use crate::error::Result;
use crate::memory;

/// The second derivatives at `n >= 2` knots, for several curves at once. `values` and the result
/// are `[knot][curve]`, and `spacing(i)` is the distance from knot i to the next.
pub(crate) fn curvatures(
    n: usize,
    spacing: impl Fn(usize) -> f64,
    values: &[f64],
) -> Result<Vec<f64>> {
    let curves = values.len() / n;
    let mut out = memory::zeros::<f64>(values.len())?;
    let slope =
        |i: usize, c: usize| (values[(i + 1) * curves + c] - values[i * curves + c]) / spacing(i);
    if n == 3 {
        let parabola = |c| 2.0 * (slope(1, c) - slope(0, c)) / (spacing(0) + spacing(1));
        out.iter_mut().enumerate().for_each(|(k, value)| *value = parabola(k % curves));
    }
    if n <= 3 {
        return Ok(out);
    }
    // The ends are eliminated by the continuity of the third derivative at their neighbours.
    let mut upper = memory::zeros::<f64>(n)?;
    for i in 1..n - 1 {
        let (left, right) = (spacing(i - 1), spacing(i));
        let (sum, mut below, mut above) = (left + right, left, right);
        let mut diagonal = 2.0 * sum;
        if i == 1 {
            (below, above) = (0.0, right - left * (left / right));
            diagonal += left * (sum / right);
        } else if i == n - 2 {
            (below, above) = (left - right * (right / left), 0.0);
            diagonal += right * (sum / left);
        }
        let pivot = diagonal - below * upper[i - 1];
        upper[i] = above / pivot;
        for c in 0..curves {
            let side = 6.0 * (slope(i, c) - slope(i - 1, c));
            out[i * curves + c] = (side - below * out[(i - 1) * curves + c]) / pivot;
        }
    }
    for k in (curves..(n - 2) * curves).rev() {
        out[k] -= upper[k / curves] * out[k + curves];
    }
    for (end, near, far, ratio) in
        [(0, 1, 2, spacing(0) / spacing(1)), (n - 1, n - 2, n - 3, spacing(n - 2) / spacing(n - 3))]
    {
        for c in 0..curves {
            let (near, far) = (out[near * curves + c], out[far * curves + c]);
            out[end * curves + c] = near + ratio * (near - far);
        }
    }
    Ok(out)
}
