//! Gauss and Radau rules on [0, 1].

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::legendre::MAX_TERMS;

/// Increasing nodes in [0, 1], and weights that sum to 1.
pub(crate) struct Rule {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Rule {
    /// Pairs of node and weight.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.nodes.iter().copied().zip(self.weights.iter().copied())
    }
}

type Rules = [OnceLock<Rule>; MAX_TERMS + 1];

/// The Gauss-Legendre rule with `n` nodes, exact to degree 2n - 1.
pub(crate) fn gauss(n: usize) -> &'static Rule {
    static RULES: Rules = [const { OnceLock::new() }; MAX_TERMS + 1];
    RULES[n].get_or_init(|| {
        let point = |i: usize| {
            let guess = -(PI * (i as f64 + 0.75) / (n as f64 + 0.5)).cos();
            let x = newton(guess, |x| legendre(n, x));
            let slope = legendre(n, x).1;
            (0.5 * (1.0 + x), 1.0 / ((1.0 - x * x) * slope * slope))
        };
        normalised((0..n).map(point).unzip())
    })
}

/// The Radau IIA rule with `n` nodes, the last at 1, exact to degree 2n - 2.
pub(crate) fn radau(n: usize) -> &'static Rule {
    static RULES: Rules = [const { OnceLock::new() }; MAX_TERMS + 1];
    RULES[n].get_or_init(|| {
        let point = |i: usize| {
            // The nodes are the roots of P_n - P_(n-1).
            let guess = (2.0 * PI * (n - 1 - i) as f64 / (2 * n - 1) as f64).cos();
            let x = newton(guess, |x| {
                let (high, low) = (legendre(n, x), legendre(n - 1, x));
                (high.0 - low.0, high.1 - low.1)
            });
            let scale = n as f64 * legendre(n - 1, x).0;
            (0.5 * (1.0 + x), 0.5 * (1.0 + x) / (scale * scale))
        };
        normalised((0..n).map(point).unzip())
    })
}

fn normalised((nodes, mut weights): (Vec<f64>, Vec<f64>)) -> Rule {
    let sum: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= sum);
    Rule { nodes, weights }
}

/// P_n(x) and its slope.
fn legendre(n: usize, x: f64) -> (f64, f64) {
    let (mut previous, mut value, mut slope) = (0.0, 1.0, 0.0);
    for j in (0..n).map(|j| j as f64) {
        slope = x * slope + (j + 1.0) * value;
        (previous, value) = (
            value,
            ((2.0 * j + 1.0) * x * value - j * previous) / (j + 1.0),
        );
    }
    (value, slope)
}

fn newton(mut x: f64, value_and_slope: impl Fn(f64) -> (f64, f64)) -> f64 {
    for _ in 0..8 {
        let (value, slope) = value_and_slope(x);
        x -= value / slope;
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_are_exact_to_their_degree() {
        let gauss = (1..=MAX_TERMS).map(|n| (gauss(n), 2 * n - 1));
        let radau = (1..=8).map(|n| (radau(n), 2 * n - 2));
        for (rule, degree) in gauss.chain(radau) {
            for power in 0..=degree as i32 {
                let sum: f64 = rule.points().map(|(x, w)| w * x.powi(power)).sum();
                assert!((sum - 1.0 / f64::from(power + 1)).abs() < 1e-15);
            }
        }
    }

    #[test]
    fn radau_rules_end_at_one() {
        assert!((1..=8).all(|n| radau(n).nodes[n - 1] == 1.0));
    }
}
