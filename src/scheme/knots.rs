//! The weights of a table that is a polynomial between its rows, by one merge of its rows with the
//! steps. The shares of each overlap are scalars, whatever the size of the matrix, and one pass over
//! the entries then adds them.

use std::sync::Arc;

use super::basis::Basis;
use super::past::Past;
use crate::error::Result;
use crate::kernel::Source;
use crate::kernel::convolution::Profile;
use crate::memory;
use crate::numerics::legendre;
use crate::numerics::quadrature::gauss;

/// The terms of a cubic.
const MAX_POWERS: usize = 4;

pub(super) struct Knots {
    /// The ends of the pieces, from 0 to infinity. The first piece and the last are constant.
    edges: Arc<Vec<f64>>,
    powers: usize,
    entries: usize,
    /// `[piece][power][entry]`, in a variable that falls from 1 to -1 over the piece. Pieces are added
    /// as the run reaches them.
    coefficients: Vec<f64>,
}

/// A copy makes its pieces anew, so that it allocates nothing that could fail.
impl Clone for Knots {
    fn clone(&self) -> Self {
        Self { edges: self.edges.clone(), coefficients: Vec::new(), ..*self }
    }
}

impl Knots {
    pub fn new(lags: &[f64], powers: usize, entries: usize) -> Result<Self> {
        let mut edges = Vec::new();
        memory::reserve_exact(&mut edges, lags.len() + 2)?;
        edges.extend((lags[0] > 0.0).then_some(0.0).iter().chain(lags).chain(&[f64::INFINITY]));
        Ok(Self { edges: Arc::new(edges), powers, entries, coefficients: Vec::new() })
    }

    pub fn bytes(&self) -> usize {
        memory::bytes(&self.edges) + memory::bytes(&self.coefficients)
    }

    /// Makes the pieces up to `lag`.
    pub fn reach(&mut self, profile: &mut Profile, lag: f64) -> Result<()> {
        let (each, mut moments) = (self.powers * self.entries, Vec::new());
        while let Some(&[from, to]) =
            self.edges[self.coefficients.len() / each..].first_chunk().filter(|ends| ends[0] <= lag)
        {
            let (width, at) =
                (if to.is_finite() { to - from } else { from }, self.coefficients.len());
            profile.moments(
                Source { gap: from, width },
                self.powers,
                memory::at_least(&mut moments, each)?,
            )?;
            memory::resize(&mut self.coefficients, at + each, 0.0)?;
            for (entry, series) in moments.chunks_exact_mut(self.powers).enumerate() {
                series
                    .iter_mut()
                    .enumerate()
                    .for_each(|(j, term)| *term *= (2 * j + 1) as f64 / width);
                let powers =
                    legendre::to_powers(if to.is_finite() { series } else { &series[..1] });
                (0..self.powers)
                    .for_each(|i| self.coefficients[at + i * self.entries + entry] = powers[i]);
            }
        }
        Ok(())
    }

    /// Adds the weights of adjoining steps, at the time `offset` after their gaps end. `out` has the
    /// entries of one row after another, and the steps start `stride` rows apart.
    #[inline(always)]
    pub fn add_weights<const TERMS: usize>(
        &self,
        basis: &Basis,
        steps: &[Past],
        offset: f64,
        stride: usize,
        out: &mut [f64],
    ) {
        match self.powers {
            2 => self.add::<TERMS, 2>(basis, steps, offset, stride, out),
            _ => self.add::<TERMS, MAX_POWERS>(basis, steps, offset, stride, out),
        }
    }

    #[inline(always)]
    fn add<const TERMS: usize, const POWERS: usize>(
        &self,
        basis: &Basis,
        steps: &[Past],
        offset: f64,
        stride: usize,
        out: &mut [f64],
    ) {
        let (rule, entries, points) =
            (gauss((POWERS + TERMS) / 2), self.entries, (POWERS + TERMS) / 2);
        let (nodes, weights) = (&rule.nodes[..points], &rule.weights[..points]);
        let youngest = steps.last().map_or(0.0, |step| (step.gap + offset).max(0.0));
        let mut index = self.edges.partition_point(|&edge| edge <= youngest) - 1;
        for (k, step) in steps.iter().enumerate().rev().filter(|(_, step)| step.kept > 0.0) {
            // Lags count from the step's gap, which keeps its width exact.
            let (gap, piece, in_step) =
                (step.gap + offset, basis.pieces::<TERMS>().of(step), 2.0 / step.h);
            let (mut from, out) =
                ((-gap).max(0.0), &mut out[k * stride * entries..][..TERMS * entries]);
            loop {
                let (start, end) = (self.edges[index] - gap, self.edges[index + 1] - gap);
                let to = if end < step.kept { end } else { step.kept };
                let (length, in_piece) = (to - from, 2.0 / (end - start));
                let mut moments = [[0.0; TERMS]; POWERS];
                for (node, weight) in nodes.iter().zip(weights) {
                    let (at, mut values, mut power) =
                        (from + node * length, [0.0; TERMS], weight * length);
                    legendre::values(1.0 - at * in_step, &mut values);
                    for moments in &mut moments {
                        (0..TERMS).for_each(|j| moments[j] += power * values[j]);
                        power *= 1.0 - (at - start) * in_piece;
                    }
                }
                let own = &self.coefficients[index * POWERS * entries..][..POWERS * entries];
                let mut shares = [[0.0; POWERS]; TERMS];
                for (shares, series) in shares.iter_mut().zip(&piece) {
                    for (share, moments) in shares.iter_mut().zip(&moments) {
                        *share = (1..TERMS)
                            .fold(moments[0] * series[0], |sum, j| sum + moments[j] * series[j]);
                    }
                }
                add_combinations(shares, own, out, entries);
                if end >= step.kept {
                    break;
                }
                (from, index) = (to, index + 1);
            }
        }
    }
}

/// Adds to each of the rows of `out` its combination of the rows of `own`. It goes in fours, so that a
/// short loop is vectorised too.
#[inline(always)]
fn add_combinations<const TERMS: usize, const POWERS: usize>(
    shares: [[f64; POWERS]; TERMS],
    own: &[f64],
    mut out: &mut [f64],
    entries: usize,
) {
    let own: [_; POWERS] = std::array::from_fn(|i| &own[i * entries..][..entries]);
    let mut out: [_; TERMS] =
        std::array::from_fn(|_| out.split_off_mut(..entries).expect("a step has its rows"));
    for at in 0..entries / 4 {
        let terms: [[f64; 4]; POWERS] = std::array::from_fn(|i| own[i].as_chunks().0[at]);
        for (row, shares) in out.iter_mut().zip(shares) {
            let mut sums: [f64; 4] = row.as_chunks().0[at];
            for (share, terms) in shares.into_iter().zip(terms) {
                sums = std::array::from_fn(|lane| sums[lane] + share * terms[lane]);
            }
            row.as_chunks_mut().0[at] = sums;
        }
    }
    for at in entries / 4 * 4..entries {
        for (row, shares) in out.iter_mut().zip(shares) {
            (0..POWERS).for_each(|i| row[at] += shares[i] * own[i][at]);
        }
    }
}
