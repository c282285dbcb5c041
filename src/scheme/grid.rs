//! The polynomial through the sample at a step's end and up to two before it. The quadratic scheme
//! is linear on the first step, and on the first after a jump.

use super::basis::{Basis, Integrand};

/// The Legendre series on [0, 1] of u (u - 1), the last term of Newton's form, and of its slope.
const PARABOLA: [f64; 3] = [-1.0 / 6.0, 0.0, 1.0 / 6.0];
const SLOPE: [f64; 3] = [0.0, 1.0, 0.0];

pub(super) fn basis(points: usize, integrand: Integrand) -> Basis {
    let basis = |terms: usize, columns: &[f64]| Basis::new(integrand, terms, terms - 1, columns);
    match (integrand, points) {
        (Integrand::Value, 1) | (Integrand::Derivative, 2) => basis(1, &[1.0]),
        (Integrand::Value, 2) => basis(2, &[0.5, -0.5, 0.5, 0.5]),
        (Integrand::Value, _) => Basis {
            bend: Some([
                [PARABOLA.map(|x| -x), PARABOLA, [0.0; 3]],
                [[0.0; 3], PARABOLA.map(|x| -x), PARABOLA],
            ]),
            ghost: &[2.0, -1.0],
            ..basis(3, &[0.0, 0.0, 0.0, 0.5, -0.5, 0.0, 0.5, 0.5, 0.0])
        },
        (Integrand::Derivative, 1) => Basis { is_impulse: true, ..basis(1, &[1.0]) },
        (Integrand::Derivative, _) => Basis {
            bend: Some([[SLOPE, [0.0; 3], [0.0; 3]], [[0.0; 3], SLOPE, [0.0; 3]]]),
            ghost: &[1.0],
            ..basis(2, &[0.0, 0.0, 1.0, 0.0])
        },
    }
}
