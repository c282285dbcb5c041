//! The integrand on one step, in terms of its rows.

use pulp::Simd;

use super::past::Past;
use crate::numerics::{dot, legendre};
use crate::simd::mul_add;

/// The most samples that a step takes.
pub(crate) const MAX_NODES: usize = 7;

/// What the kernel is integrated against.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Integrand {
    /// f itself.
    #[default]
    Value,
    /// df/ds, as in a Caputo derivative, a relaxation modulus or a step response.
    Derivative,
}

/// How the samples are kept.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub nodes: usize,
    /// Where the nodes lie in a step.
    pub shares: &'static [f64],
    pub reach: usize,
    /// The doubles of one component.
    pub block_size: usize,
    pub is_derivative: bool,
    /// See [`Basis::ghost`].
    pub ghost: &'static [f64],
}

impl Layout {
    /// The rows that `steps` steps in a row use.
    #[inline(always)]
    pub fn rows(&self, steps: usize) -> usize {
        self.reach + steps * self.nodes
    }
}

/// Evaluates `body` with `name` bound to a reference to the layout. Most hosts have one node a step and
/// a scalar kernel. The body is compiled a second time for those, without its loops over either.
macro_rules! with_layout {
    ($layout:expr, |$name:ident| $body:expr) => {
        match $layout {
            own @ $crate::scheme::Layout { nodes: 1, block_size: 1, .. } => {
                let $name =
                    &$crate::scheme::Layout { nodes: 1, block_size: 1, shares: &[1.0], ..own };
                $body
            }
            own => {
                let $name = &own;
                $body
            }
        }
    };
}
pub(crate) use with_layout;

/// For each row of a step, the Legendre coefficients of the polynomial that it stands for.
pub(crate) type Piece<const TERMS: usize> = [[f64; TERMS]; TERMS];

/// What the rows of a step stand for.
#[derive(Clone)]
pub(crate) struct Basis {
    /// The rows that a step uses, and the Legendre terms of its polynomial.
    pub terms: usize,
    /// How many of those rows belong to earlier steps.
    pub reach: usize,
    pub is_derivative: bool,
    /// The step is an impulse at its start, and has no polynomial.
    pub is_impulse: bool,
    /// The piece of a step of size 1.
    pub unit: Piece<MAX_NODES>,
    /// What a second divided difference adds to that: the pieces of the increment of the step before,
    /// and of this step's.
    pub bend: Option<[Piece<3>; 2]>,
    /// A first step lacks its oldest row. This blend of the rows after it makes that step a
    /// regular one with the same polynomial.
    pub ghost: &'static [f64],
}

impl Basis {
    /// `columns` holds `terms` coefficients for each row.
    pub(super) fn new(integrand: Integrand, terms: usize, reach: usize, columns: &[f64]) -> Self {
        let mut unit = [[0.0; MAX_NODES]; MAX_NODES];
        for (column, given) in unit.iter_mut().zip(columns.chunks_exact(terms)).take(terms) {
            column[..terms].copy_from_slice(given);
        }
        let is_derivative = integrand == Integrand::Derivative;
        Self { terms, reach, is_derivative, is_impulse: false, unit, bend: None, ghost: &[] }
    }

    /// Whether a jump changes what the rows stand for. Otherwise the next step's samples tell all.
    pub fn records_jumps(&self) -> bool {
        self.reach > 0 || self.is_derivative && !self.is_impulse
    }

    #[inline(always)]
    pub fn has_polynomial(&self, step: &Past) -> bool {
        !self.is_impulse && step.h > 0.0
    }

    /// Whether the step's last row is the size of an impulse at its start.
    #[inline(always)]
    pub fn has_impulse(&self, step: &Past) -> bool {
        self.is_derivative && !self.has_polynomial(step) && step.kept == step.h
    }

    /// `TERMS` may exceed the basis's own, which adds zeros.
    #[inline(always)]
    pub fn pieces<const TERMS: usize>(&self) -> Pieces<'_, TERMS> {
        let unit = std::array::from_fn(|row| std::array::from_fn(|j| self.unit[row][j]));
        Pieces { unit, bend: self.bend.as_ref(), is_derivative: self.is_derivative }
    }
}

/// The polynomials of a basis, in a size that a loop over steps keeps in its registers.
#[derive(Clone, Copy)]
pub(crate) struct Pieces<'a, const TERMS: usize> {
    unit: Piece<TERMS>,
    bend: Option<&'a [Piece<3>; 2]>,
    is_derivative: bool,
}

impl<const TERMS: usize> Pieces<'_, TERMS> {
    /// The piece on the whole step.
    #[inline(always)]
    pub fn of(&self, step: &Past) -> Piece<TERMS> {
        let mut piece = self.unit;
        if let Some([of_old, of_new]) = self.bend.filter(|_| step.previous > 0.0) {
            // h^2 times the second divided difference is `new` times this step's increment, less
            // `old` times the one before.
            let new = step.h / (step.h + step.previous);
            let old = new * (step.h / step.previous);
            for (row, series) in piece.iter_mut().enumerate().take(3) {
                for (j, term) in series.iter_mut().enumerate().take(3) {
                    *term += new * of_new[row][j] - old * of_old[row][j];
                }
            }
        }
        if self.is_derivative {
            let scale = 1.0 / step.h;
            piece.as_flattened_mut().iter_mut().for_each(|term| *term *= scale);
        }
        piece
    }

    /// The weights of a step's rows, from the kernel's moments on the part of it that is kept.
    #[inline(always)]
    pub fn weights<S: Simd>(
        &self,
        simd: S,
        step: &Past,
        mut moments: [f64; TERMS],
    ) -> [f64; TERMS] {
        if step.kept.to_bits() != step.h.to_bits() {
            moments = against_whole_step(step.kept / step.h, moments);
        }
        self.whole_weights(simd, step, moments)
    }

    /// The same from moments against the polynomials of the whole step.
    #[inline(always)]
    pub fn whole_weights<S: Simd>(
        &self,
        simd: S,
        step: &Past,
        moments: [f64; TERMS],
    ) -> [f64; TERMS] {
        let piece =
            if self.bend.is_some() | self.is_derivative { self.of(step) } else { self.unit };
        let mut weights: [f64; TERMS] = std::array::from_fn(|row| moments[0] * piece[row][0]);
        for j in 1..TERMS {
            for (weight, series) in weights.iter_mut().zip(&piece) {
                *weight = mul_add(simd, moments[j], series[j], *weight);
            }
        }
        weights
    }
}

/// Turns moments on the younger `share` of a step into those against the whole step's polynomials.
#[cold]
fn against_whole_step<const TERMS: usize>(share: f64, moments: [f64; TERMS]) -> [f64; TERMS] {
    let mut change = [[0.0; TERMS]; TERMS];
    legendre::restrict(1.0 - share, share, TERMS, change.as_flattened_mut());
    change.map(|series| dot(&series, &moments))
}
