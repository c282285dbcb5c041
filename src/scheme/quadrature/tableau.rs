//! The rational functions of a Radau IIA method: l(z) = (I - zA)^-1 1, r(z) = b' (I - zA)^-1 and
//! the stability function R, which is the last entry of l.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use crate::error::Result;
use crate::numerics::legendre::{self, MAX_TERMS};
use crate::numerics::quadrature::gauss;

/// The first coefficients of a power series.
pub(super) type Series = [f64; MAX_TERMS];

pub(super) struct Tableau {
    a: DMatrix<f64>,
    /// The eigenvalues of A, with the projectors on their eigenvectors.
    spectrum: Vec<(Complex64, DMatrix<Complex64>)>,
    /// R(z) is det(I - z `numerator`) / det(I - zA).
    numerator: DMatrix<f64>,
    numerator_spectrum: Vec<Complex64>,
}

impl Tableau {
    pub fn new(nodes: &[f64]) -> Self {
        let p = nodes.len();
        let (mut lagrange, mut basis) = (vec![0.0; p * p], vec![0.0; p]);
        legendre::lagrange(nodes, &mut lagrange);
        let a = DMatrix::from_fn(p, p, |i, j| {
            let term = |(u, weight): (f64, f64)| {
                legendre::values(2.0 * u * nodes[i] - 1.0, &mut basis);
                weight * basis.iter().zip(&lagrange[j * p..]).map(|(a, b)| a * b).sum::<f64>()
            };
            nodes[i] * gauss(p).points().map(term).sum::<f64>()
        });
        let (roots, identity) = (a.complex_eigenvalues(), DMatrix::<Complex64>::identity(p, p));
        let projector = |i: usize| {
            (0..p).filter(|&j| j != i).fold(identity.clone(), |product, j| {
                product * (a.map(Complex64::from) - &identity * roots[j]) / (roots[i] - roots[j])
            })
        };
        let spectrum = (0..p).map(|i| (roots[i], projector(i))).collect();
        // The last row of A - 1 b' is zero, since b' is the last row of A.
        let numerator = DMatrix::from_fn(p - 1, p - 1, |i, j| a[(i, j)] - a[(p - 1, j)]);
        let numerator_spectrum = match p {
            1 => Vec::new(),
            _ => numerator.complex_eigenvalues().as_slice().to_vec(),
        };
        Self { a, spectrum, numerator, numerator_spectrum }
    }

    /// The real matrix f(A^-1), by columns.
    pub fn of_inverse(&self, f: impl Fn(Complex64) -> Result<Complex64>) -> Result<Vec<f64>> {
        let mut sum = vec![0.0; self.a.len()];
        for (root, projector) in &self.spectrum {
            let value = f(root.inv())?;
            sum.iter_mut().zip(projector).for_each(|(sum, entry)| *sum += (value * entry).re);
        }
        Ok(sum)
    }

    /// l(z) r(z), by columns.
    pub fn outer(&self, z: Complex64) -> [Complex64; 9] {
        let p = self.a.nrows();
        let (mut l, mut r) = ([Complex64::ZERO; 3], [Complex64::ZERO; 3]);
        for (root, projector) in &self.spectrum {
            let factor = (1.0 - z * root).inv();
            for i in 0..p {
                l[i] += factor * projector.row(i).sum();
                r[i] += factor * root * projector[(p - 1, i)];
            }
        }
        std::array::from_fn(|k| if k < p * p { l[k % p] * r[k / p] } else { Complex64::ZERO })
    }

    /// ln R(z), accurate for small z too.
    pub fn logarithm(&self, z: Complex64) -> Complex64 {
        let ln_one_less = |root: &Complex64| {
            let w = -z * root;
            match w.l1_norm() < 0.5 {
                true => Complex64::new(
                    0.5 * (2.0 * w.re + w.norm_sqr()).ln_1p(),
                    w.im.atan2(1.0 + w.re),
                ),
                false => (1.0 + w).ln(),
            }
        };
        self.numerator_spectrum.iter().map(ln_one_less).sum::<Complex64>()
            - self.spectrum.iter().map(|(root, _)| ln_one_less(root)).sum::<Complex64>()
    }

    /// The entries of l(Z(x)) and of r(Z(x)) to `terms` terms, where R(Z(x)) = exp(x).
    pub fn series(&self, terms: usize) -> [Vec<Series>; 2] {
        let p = self.a.nrows();
        // ln R(z) is the sum of z^k (tr A^k - tr N^k) / k, which is z up to the order 2p - 1.
        let (mut logarithm, mut powers) =
            ([0.0; MAX_TERMS], (self.a.clone(), self.numerator.clone()));
        for (k, coefficient) in logarithm.iter_mut().enumerate().take(terms).skip(1) {
            if k >= 2 * p {
                *coefficient = (powers.0.trace() - powers.1.trace()) / k as f64;
            }
            powers = (powers.0 * &self.a, powers.1 * &self.numerator);
        }
        let mut z = [0.0; MAX_TERMS];
        for _ in 0..=terms / (2 * p - 1) {
            z = compose(&logarithm[..terms], &z).map(|coefficient| -coefficient);
            z[1] += 1.0;
        }
        let last_row = self.a.row(p - 1).transpose();
        [(self.a.clone(), DVector::repeat(p, 1.0)), (self.a.transpose(), last_row)].map(
            |(a, first)| {
                let vectors: Vec<_> =
                    std::iter::successors(Some(first), |v| Some(&a * v)).take(terms).collect();
                let entry = |i: usize| vectors.iter().map(|v| v[i]).collect::<Vec<_>>();
                (0..p).map(|i| compose(&entry(i), &z)).collect()
            },
        )
    }
}

/// outer(inner(x)) to as many terms as `outer` has, where inner(0) = 0.
fn compose(outer: &[f64], inner: &Series) -> Series {
    let mut sum = [0.0; MAX_TERMS];
    for &coefficient in outer.iter().rev() {
        for k in (1..outer.len()).rev() {
            sum[k] = (0..k).map(|j| sum[j] * inner[k - j]).sum();
        }
        sum[0] = coefficient;
    }
    sum
}
