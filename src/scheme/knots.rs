//! The weights of a table that is a polynomial between its rows, by one merge of its rows with the
//! steps. The shares of each overlap are scalars, whatever the size of the matrix, and one pass over
//! the entries then adds them.

use std::hint::select_unpredictable;
use std::sync::Arc;

use pulp::Simd;

use super::basis::Basis;
use super::past::Past;
use crate::error::Result;
use crate::kernel::Source;
use crate::kernel::convolution::Profile;
use crate::memory;
use crate::numerics::legendre;
use crate::numerics::quadrature::gauss;
use crate::simd::{mul_add, with_simd};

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
        with_simd!(|simd| match self.powers {
            2 => self.add::<_, TERMS, 2>(simd, basis, steps, offset, stride, out),
            _ => self.add::<_, TERMS, MAX_POWERS>(simd, basis, steps, offset, stride, out),
        })
    }

    #[inline(always)]
    fn add<S: Simd, const TERMS: usize, const POWERS: usize>(
        &self,
        simd: S,
        basis: &Basis,
        mut steps: &[Past],
        offset: f64,
        stride: usize,
        out: &mut [f64],
    ) {
        let (rule, entries, points) =
            (gauss((POWERS + TERMS) / 2), self.entries, (POWERS + TERMS) / 2);
        let (nodes, weights, basis) =
            (&rule.nodes[..points], &rule.weights[..points], basis.pieces::<TERMS>());
        let youngest = steps.last().map_or(0.0, |step| (step.gap + offset).max(0.0));
        let (mut index, mut done) = (self.edges.partition_point(|&edge| edge <= youngest) - 1, 0.0);
        // Each turn takes one overlap. No branch tells whether the piece or the step ends first, since
        // the processor could not foresee it.
        while let [older @ .., step] = steps {
            // Lags count from the step's gap, which keeps its width exact.
            let gap = step.gap + offset;
            let (start, end) = (self.edges[index] - gap, self.edges[index + 1] - gap);
            let goes_on = end < step.kept;
            let (from, to) =
                (if done > -gap { done } else { -gap }, if goes_on { end } else { step.kept });
            if step.kept > 0.0 {
                let (length, in_step, in_piece) = (to - from, 2.0 / step.h, 2.0 / (end - start));
                let mut moments = [[0.0; TERMS]; POWERS];
                for (node, weight) in nodes.iter().zip(weights) {
                    let (at, mut values, mut power) =
                        (from + node * length, [0.0; TERMS], weight * length);
                    legendre::values(1.0 - at * in_step, &mut values);
                    for moments in &mut moments {
                        (0..TERMS)
                            .for_each(|j| moments[j] = mul_add(simd, power, values[j], moments[j]));
                        power *= 1.0 - (at - start) * in_piece;
                    }
                }
                for moments in &mut moments {
                    *moments = basis.whole_weights(simd, step, *moments);
                }
                let own = &self.coefficients[index * POWERS * entries..];
                add_combinations(
                    simd,
                    moments,
                    own,
                    &mut out[older.len() * stride * entries..],
                    entries,
                );
            }
            done = f64::from_bits(select_unpredictable(goes_on, to.to_bits(), 0));
            index += usize::from(goes_on);
            steps = &steps[..older.len() + usize::from(goes_on)];
        }
    }
}

/// Adds to each of the rows of `out` its combination of the rows of `own`.
#[inline(always)]
fn add_combinations<S: Simd, const TERMS: usize, const POWERS: usize>(
    simd: S,
    shares: [[f64; TERMS]; POWERS],
    mut own: &[f64],
    mut out: &mut [f64],
    entries: usize,
) {
    let own = [(); POWERS].map(
        #[inline(always)]
        |()| S::as_simd_f64s(own.split_off(..entries).expect("a piece has its powers")),
    );
    let mut out = [(); TERMS].map(
        #[inline(always)]
        |()| S::as_mut_simd_f64s(out.split_off_mut(..entries).expect("a step has its rows")),
    );
    for at in 0..entries / S::F64_LANES {
        for (row, (sums, _)) in out.iter_mut().enumerate() {
            let mut sum = sums[at];
            for (shares, (terms, _)) in shares.iter().zip(own) {
                sum = simd.mul_add_e_f64s(simd.splat_f64s(shares[row]), terms[at], sum);
            }
            sums[at] = sum;
        }
    }
    for at in 0..entries % S::F64_LANES {
        for (row, (_, sums)) in out.iter_mut().enumerate() {
            for (shares, (_, terms)) in shares.iter().zip(own) {
                sums[at] = mul_add(simd, shares[row], terms[at], sums[at]);
            }
        }
    }
}
