//! The polynomial through the sample at a step's end and up to two before it. The first step of
//! the quadratic scheme is linear.

use super::{Basis, Integrand};

pub(super) struct Grid {
    pub points: usize,
    pub integrand: Integrand,
}

impl Basis for Grid {
    fn reach(&self) -> usize {
        self.terms().map_or(0, |terms| terms - 1)
    }

    fn terms(&self) -> Option<usize> {
        match self.integrand {
            Integrand::Value => Some(self.points),
            Integrand::Derivative => (self.points > 1).then(|| self.points - 1),
        }
    }

    fn piece(&self, h: f64, previous: f64, out: &mut [f64]) {
        // h^2 times the second divided difference is `new` times this step's increment, less `old`
        // times the one before.
        let new = if previous > 0.0 { h / (h + previous) } else { 0.0 };
        let old = if previous > 0.0 { new * (h / previous) } else { 0.0 };
        let (a, b) = (old / 6.0, new / 6.0);
        let columns: &[f64] = match (self.integrand, self.points) {
            (_, 1) => &[1.0],
            (Integrand::Value, 2) => &[0.5, -0.5, 0.5, 0.5],
            (Integrand::Value, _) => &[-a, 0.0, a, 0.5 + a + b, -0.5, -a - b, 0.5 - b, 0.5, b],
            (Integrand::Derivative, 2) => &[1.0 / h],
            (Integrand::Derivative, _) => &[0.0, -old / h, 1.0 / h, new / h],
        };
        out[..columns.len()].copy_from_slice(columns);
    }

    fn ghost(&self) -> &'static [f64] {
        match (self.integrand, self.points) {
            (Integrand::Value, 3) => &[2.0, -1.0],
            (Integrand::Derivative, 3) => &[1.0],
            _ => &[],
        }
    }
}
