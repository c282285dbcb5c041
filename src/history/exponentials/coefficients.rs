//! The matrices of the modes z = integral of exp(-exponent (t - s)) f(s) ds.
//!
//! If any mode rings, all are complex, and a matrix has its imaginary part after its real one.

use std::sync::Arc;

use pulp::Simd;

use super::series::Series;
use crate::error::Result;
use crate::history::context::Targets;
use crate::memory;
use crate::modes::Modes;
use crate::modes::decay::Exponents;
use crate::numerics::matrix::Matrix;
use crate::scheme::{Basis, Layout, MAX_NODES, Past};
use crate::simd::exp::Decay;
use crate::simd::lanes::{Complex, Real};
use crate::simd::{self, Aligned, LINE, with_simd};

/// The map from the rows of some steps to the modes at their end.
#[derive(Clone)]
pub(super) struct Update {
    pub exponents: Arc<Exponents>,
    /// Work space.
    pieces: Vec<f64>,
}

impl Update {
    pub fn new(modes: &Modes) -> Result<Self> {
        let exponents = Exponents::new(&modes.rates, &modes.frequencies, simd::lanes())?;
        Ok(Self { exponents: Arc::new(exponents), pieces: Vec::new() })
    }

    /// The column after those of the rows holds the share that each mode loses over the steps. For
    /// ringing modes, one more holds minus that.
    pub fn write(
        &mut self,
        layout: &Layout,
        basis: &Basis,
        steps: &[Past],
        out: &mut Matrix,
    ) -> Result<()> {
        let (parts, nodes) = (self.exponents.parts, layout.nodes);
        out.reset(parts * self.exponents.stride, layout.rows(steps.len()) + parts, 1)?;
        let out = out.numbers_mut();
        // A few sizes serve all schemes, since each one takes long to compile.
        with_simd!(|simd| match (parts, basis.terms) {
            (1, 1 | 2) => self.add::<_, Real<_>, 2>(simd, basis, nodes, steps, out),
            (1, 3) => self.add::<_, Real<_>, 3>(simd, basis, nodes, steps, out),
            (1, _) => self.add::<_, Real<_>, MAX_NODES>(simd, basis, nodes, steps, out),
            (_, 1..=3) => self.add::<_, Complex<_>, 3>(simd, basis, nodes, steps, out),
            (_, _) => self.add::<_, Complex<_>, MAX_NODES>(simd, basis, nodes, steps, out),
        })
    }

    #[inline(always)]
    fn add<S: Simd, N: Decay<S>, const TERMS: usize>(
        &mut self,
        simd: S,
        basis: &Basis,
        nodes: usize,
        steps: &[Past],
        out: &mut [f64],
    ) -> Result<()> {
        let (exponents, mut longest) = (&*self.exponents, 0.0);
        let stride = exponents.stride / S::F64_LANES;
        let (height, columns) = (N::PARTS * stride, basis.reach + steps.len() * nodes);
        let pieces = memory::at_least(&mut self.pieces, steps.len() * TERMS * TERMS)?;
        let pieces = pieces.as_chunks_mut::<TERMS>().0.as_chunks_mut::<TERMS>().0;
        for (piece, step) in pieces.iter_mut().zip(steps) {
            *piece = if basis.has_polynomial(step) {
                basis.pieces().of(step)
            } else {
                [[0.0; TERMS]; TERMS]
            };
            piece.as_flattened_mut().iter_mut().for_each(|term| *term *= step.h);
            longest = if step.h > longest { step.h } else { longest };
        }
        let has_impulses = basis.is_derivative && steps.iter().any(|step| basis.has_impulse(step));
        // The rows past the basis's own add zeros, for which the columns of the losses have room.
        let (numbers, terms) =
            (S::as_mut_simd_f64s(out).0, if TERMS > 3 { basis.terms } else { TERMS });
        for v in 0..exponents.vectors() {
            // `left` is what remains of a mode from the end of the step at hand to the end of all.
            let (mut left, mut loss) = (N::splat(simd, 1.0), N::splat(simd, 0.0));
            let (rates, mut first) =
                (exponents.up_to::<S, N>(simd, v, longest), steps.len() * nodes * height + v);
            for (step, piece) in steps.iter().zip(&*pieces).rev() {
                let decay = rates.times(step.h).step::<S, TERMS>(simd);
                first -= nodes * height;
                for (row, series) in piece.iter().enumerate().take(terms) {
                    let mut integral = decay.moments[0] * series[0];
                    for (moment, &term) in decay.moments.iter().zip(series).skip(1) {
                        integral = moment.mul_add(N::splat(simd, term), integral);
                    }
                    let at = first + row * height;
                    let sum = integral.mul_add(left, N::load(simd, numbers, at, stride));
                    sum.store(numbers, at, stride);
                }
                loss = left.mul_add(decay.loss, loss);
                left = (left * decay.factor).kept_normal();
                if has_impulses && basis.has_impulse(step) {
                    let at = first + (basis.terms - 1) * height;
                    (left + N::load(simd, numbers, at, stride)).store(numbers, at, stride);
                }
            }
            loss.store(numbers, columns * height + v, stride);
            if N::PARTS == 2 {
                (loss * -1.0).store(numbers, (columns + 1) * height + v, stride);
            }
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.exponents.bytes() + memory::bytes(&self.pieces)
    }
}

/// The map from the modes that have a weight to the nodes of later targets. The result is the real
/// part of (cosine + i sine) exp(-exponent lag) z.
#[derive(Clone)]
pub(super) struct Values {
    pub exponents: Arc<Exponents>,
    /// The cosines laid out for vectors, if they are the only weights, or else empty.
    scalars: Arc<Aligned>,
    /// Work space.
    factors: Aligned,
}

impl Values {
    pub fn new(Series { modes, spare, .. }: &Series) -> Result<Self> {
        let (rates, frequencies) = (&modes.rates[*spare..], &modes.frequencies[*spare..]);
        let exponents = Exponents::new(rates, frequencies, simd::lanes())?;
        let [mut scalars, mut factors] = <[Aligned; 2]>::default();
        factors.grow(2 * exponents.stride)?;
        if exponents.parts == 1 && modes.size == 1 {
            scalars.grow(rates.len())?;
            scalars[..rates.len()].copy_from_slice(&modes.cosines[*spare..]);
        }
        Ok(Self { exponents: Arc::new(exponents), scalars: Arc::new(scalars), factors })
    }

    /// For targets that start `age` after the modes, and have at most a line of rows.
    #[inline(always)]
    pub fn write(
        &mut self,
        modes: &Modes,
        layout: &Layout,
        (targets, age): (&Targets, f64),
        out: &mut Matrix,
    ) -> Result<()> {
        let (rows, count) = (targets.rows(layout), self.exponents.count);
        let out = out.reshape(rows, self.exponents.parts * count, modes.size)?;
        let mut lags = [0.0; LINE];
        for (row, lag) in lags[..rows].iter_mut().enumerate() {
            *lag = age + targets.offset(layout, row);
        }
        if self.scalars.is_empty() {
            self.write_blocks(modes, &lags[..rows], out);
        } else {
            let (exponents, scalars) = (&*self.exponents, &**self.scalars);
            with_simd!(|simd| exponents.weighted_factors(simd, scalars, &lags[..rows], out));
        }
        Ok(())
    }

    /// Writes a row of blocks for each lag.
    #[inline(never)]
    fn write_blocks(&mut self, modes: &Modes, lags: &[f64], out: &mut [f64]) {
        let (exponents, work) = (&*self.exponents, &mut *self.factors);
        let (b, count, rows) = (modes.size, exponents.count, lags.len());
        with_simd!(|simd| for (row, &lag) in lags.iter().enumerate() {
            match exponents.parts {
                1 => factors::<_, Real<_>>(simd, exponents, lag, work),
                _ => factors::<_, Complex<_>>(simd, exponents, lag, work),
            }
            let (re, im) = work.split_at(exponents.stride);
            // The entries of a mode lie in one stretch if there is one row, and otherwise by columns.
            let (stretches, len) = if rows == 1 { (1, b * b) } else { (b, b) };
            for (k, (&re, &im)) in re[..count].iter().zip(im).enumerate() {
                let parts = &[[re, -im], [-im, -re]][..exponents.parts];
                for (part, [x, y]) in parts.iter().enumerate() {
                    for column in k * b..k * b + stretches {
                        let (cosines, sines) = (&modes.cosines, &modes.sines);
                        let weights = cosines[column * b..].iter().zip(&sines[column * b..]);
                        let out = &mut out[((part * count * b + column) * rows + row) * b..][..len];
                        for (out, (cosine, sine)) in out.iter_mut().zip(weights) {
                            *out = cosine * x + sine * y;
                        }
                    }
                }
            }
        });
    }

    pub fn bytes(&self) -> usize {
        self.exponents.bytes() + self.scalars.bytes() + self.factors.bytes()
    }
}

/// Writes exp(-exponent lag).
#[inline(always)]
fn factors<S: Simd, N: Decay<S>>(simd: S, exponents: &Exponents, lag: f64, out: &mut [f64]) {
    let (out, stride) = (S::as_mut_simd_f64s(out).0, exponents.stride / S::F64_LANES);
    for v in 0..exponents.vectors() {
        exponents.times::<S, N>(simd, v, lag).factor().store(out, v, stride);
    }
}
