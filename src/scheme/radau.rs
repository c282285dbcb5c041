//! The polynomial through a step's Radau nodes. For the derivative it also passes through the last
//! sample of the step before, so that f is continuous.

use super::{Basis, Integrand};
use crate::numerics::legendre;

pub(super) struct Radau {
    nodes: usize,
    integrand: Integrand,
    /// The piece of a step of size 1.
    piece: Vec<f64>,
}

impl Radau {
    pub fn new(nodes: &[f64], integrand: Integrand) -> Self {
        let p = nodes.len();
        let mut piece = vec![0.0; (p + 1) * (p + 1)];
        match integrand {
            Integrand::Value => legendre::lagrange(nodes, &mut piece),
            Integrand::Derivative => {
                legendre::lagrange(&[&[0.0], nodes].concat(), &mut piece);
                piece.chunks_exact_mut(p + 1).for_each(legendre::differentiate);
                let slopes = piece.chunks_exact(p + 1).skip(1).flat_map(|column| &column[..p]);
                piece = slopes.map(|coefficient| 2.0 * coefficient).collect();
            }
        }
        piece.truncate(p * p);
        Self { nodes: p, integrand, piece }
    }
}

impl Basis for Radau {
    fn reach(&self) -> usize {
        0
    }

    fn terms(&self) -> Option<usize> {
        Some(self.nodes)
    }

    fn piece(&self, h: f64, _: f64, out: &mut [f64]) {
        let scale = if self.integrand == Integrand::Derivative { 1.0 / h } else { 1.0 };
        out.iter_mut().zip(&self.piece).for_each(|(out, unit)| *out = scale * unit);
    }
}
