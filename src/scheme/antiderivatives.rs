//! The moments of a convolution kernel from a table of its repeated antiderivatives.
//!
//! Let F_m be the (m + 1)-th antiderivative from lag 0. On a source of width w between the lags a and
//! b, integration by parts gives
//!
//! moment j = sum over m <= j of (2 / w)^m P_j^(m)(1) ((-1)^(j - m) F_m(b) - F_m(a)).
//!
//! That takes one look-up for each edge between steps, where a Gauss rule takes several for each
//! step. It loses about (b / w)^j in rounding, so sources that are short for their age are left to
//! the Gauss rules.

use std::ops::Range;

use pulp::Simd;

use super::basis::Basis;
use super::past::Past;
use crate::budget;
use crate::error::Result;
use crate::kernel::convolution::Profile;
use crate::kernel::{Integrals, Settings, Source};
use crate::memory;
use crate::numerics::legendre::{self, MAX_POWERS};
use crate::simd::{mul_add, peak, with_simd};

/// The leading bits of a lag name its piece: the exponent and three more, so 8 pieces an octave.
const PIECE_BITS: u32 = 3;
const PIECES_AN_OCTAVE: u64 = 1 << PIECE_BITS;

/// The coefficients of an antiderivative on a piece. There the series of a kernel that is singular at
/// lag 0 falls by 33 a term, so these reach every tolerance at which rounding leaves the table of use.
const POWERS: usize = MAX_POWERS;

/// A table starts at one of every so many octaves, the last at or below the shortest lag asked for.
/// Starting higher would leave that lag out, and starting lower would cost more to set up.
const OCTAVES_BETWEEN_TABLES: u64 = 8;

/// No source that a table serves is so far from the shortest lag.
const MAX_PIECES: usize = 64 * PIECES_AN_OCTAVE as usize;

/// A table that serves only sources younger than this many of their widths is not worth making.
const LEAST_USEFUL_AGE: f64 = 4.0;

/// The rounding errors of the sources of one row add up to about this many times the largest.
const ROUNDINGS: f64 = 6.0;

/// Polynomials of more terms lose too much.
const MAX_ORDERS: usize = 4;

/// P_j^(m)(1) = (j + m)! / ((j - m)! m! 2^m)
const END_DERIVATIVES: [[f64; MAX_ORDERS]; MAX_ORDERS] =
    [[1.0, 0.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0], [1.0, 3.0, 3.0, 0.0], [1.0, 6.0, 15.0, 15.0]];

#[derive(Clone)]
pub(super) struct Antiderivatives {
    shape: Shape,
    first_step: f64,
    tables: Vec<Table>,
}

#[derive(Clone, Copy)]
struct Shape {
    orders: usize,
    entries: usize,
    tolerance: f64,
    last_lag: f64,
    /// The largest b / w.
    oldest: f64,
}

/// Polynomials on adjoining pieces. They are exact integrals of one another, and join to rounding.
#[derive(Clone)]
pub(super) struct Table {
    shape: Shape,
    first_piece: u64,
    /// It is the table for these shortest lags.
    shortest: Range<f64>,
    /// `[piece][entry][power][m]`, in a variable from -1 to 1. F_m is in units of the table's first
    /// lag to the m-th power.
    coefficients: Vec<f64>,
    pieces: usize,
    pub coverage: Coverage,
    /// The kernel is not smooth on the next piece.
    is_complete: bool,
    /// `[entry][m]`, at the end of the last piece.
    last_values: Vec<f64>,
}

#[inline(always)]
fn piece_of(lag: f64) -> u64 {
    lag.to_bits() >> (52 - PIECE_BITS)
}

#[inline(always)]
fn start_of(piece: u64) -> f64 {
    f64::from_bits(piece << (52 - PIECE_BITS))
}

impl Antiderivatives {
    /// For polynomials of `orders` terms, unless rounding would leave the table no work.
    pub fn new(orders: usize, block_size: usize, settings: &Settings) -> Option<Self> {
        let tolerance = 0.5 * budget::NEAR_FIELD.of(settings.tolerance) / block_size as f64;
        let degree = orders - 1;
        // The sum in the formula is below 2 P_j(1 + 2 b / w), whose leading term has this factor.
        let leading = *[1.0, 2.0, 6.0, 20.0].get(degree)?;
        let room = tolerance / (ROUNDINGS * 0.5 * f64::EPSILON * leading);
        let oldest = if room > 1.0 { libm::pow(room, 1.0 / degree as f64) - 0.5 } else { 0.0 };
        let (entries, last_lag) = (block_size * block_size, settings.horizon - settings.t0);
        let shape = Shape { orders, entries, tolerance, last_lag, oldest: oldest.min(f64::MAX) };
        let own = Self { shape, first_step: settings.first_step, tables: Vec::new() };
        (oldest >= LEAST_USEFUL_AGE).then_some(own)
    }

    pub fn bytes(&self) -> usize {
        self.tables.iter().map(|table| memory::bytes(&table.coefficients)).sum()
    }

    /// The table for edges from the lag `shortest` to `longest`, as far as the kernel allows.
    #[inline(always)]
    pub fn table(
        &mut self,
        kernel: &mut dyn Integrals,
        shortest: f64,
        longest: f64,
    ) -> Result<&Table> {
        match self.tables.iter().position(|table| table.shortest.contains(&shortest)) {
            Some(index) if self.tables[index].is_long_enough(longest) => Ok(&self.tables[index]),
            _ => self.extend(kernel, shortest, longest),
        }
    }

    #[cold]
    fn extend(
        &mut self,
        kernel: &mut dyn Integrals,
        shortest: f64,
        longest: f64,
    ) -> Result<&Table> {
        let octave_of = |lag: f64| piece_of(lag) / PIECES_AN_OCTAVE;
        // The first step lies in the middle of the lags that its table serves.
        let above = octave_of(shortest)
            .wrapping_sub(octave_of(self.first_step) + OCTAVES_BETWEEN_TABLES / 2);
        let first_piece = (octave_of(shortest).saturating_sub(above % OCTAVES_BETWEEN_TABLES))
            .max(1)
            * PIECES_AN_OCTAVE;
        let found = self.tables.iter().position(|table| table.first_piece == first_piece);
        let kernel = kernel.as_convolution().expect("only a convolution has antiderivatives");
        let (profile, index) = (&mut kernel.profile, found.unwrap_or(self.tables.len()));
        if found.is_none() {
            memory::push(&mut self.tables, Table::new(profile, self.shape, first_piece)?)?;
        }
        let (table, mut work) = (&mut self.tables[index], Vec::new());
        while !table.is_long_enough(longest) {
            table.is_complete = !table.add_piece(profile, &mut work)?;
        }
        Ok(table)
    }
}

/// Which steps a table serves.
#[derive(Clone, Copy, Default)]
pub(super) struct Coverage {
    /// The largest b / w.
    oldest: f64,
    /// Edges below this lag are served, with room for their rounding.
    end: f64,
}

impl Coverage {
    /// At the time `offset` after the step's gap ends.
    #[inline(always)]
    pub fn has(self, step: &Past, offset: f64) -> bool {
        let far = (step.gap + offset) + step.kept;
        let limit = self.oldest * step.kept;
        far < if limit < self.end { limit } else { self.end }
    }
}

/// The sum in the formula above, where `ends(m)` is its last factor.
#[inline(always)]
fn by_parts(j: usize, ratio: f64, ends: impl Fn(usize) -> f64) -> f64 {
    let term = |m: usize| END_DERIVATIVES[j.min(3)][m.min(3)] * ends(m);
    (0..j).rev().fold(term(j), |sum, m| sum * ratio + term(m))
}

impl Table {
    #[inline(always)]
    fn is_long_enough(&self, longest: f64) -> bool {
        longest < self.coverage.end || self.is_complete
    }

    /// Adds one entry of the weights of the steps that it serves, which must adjoin. In `out`, steps
    /// lie `each` apart and their rows `column` apart. Returns whether it served all.
    #[inline(always)]
    pub fn add_weights(
        &self,
        basis: &Basis,
        entry: usize,
        steps: &[Past],
        offset: f64,
        out: &mut [f64],
        strides: [usize; 2],
    ) -> bool {
        let (of, seen) = ((basis, entry), (steps, offset));
        match basis.terms {
            1 => with_simd!(|simd| self.add::<_, 1>(simd, of, seen, out, strides)),
            2 => with_simd!(|simd| self.add::<_, 2>(simd, of, seen, out, strides)),
            3 => with_simd!(|simd| self.add::<_, 3>(simd, of, seen, out, strides)),
            _ => with_simd!(|simd| self.add::<_, MAX_ORDERS>(simd, of, seen, out, strides)),
        }
    }

    #[inline(always)]
    fn add<S: Simd, const TERMS: usize>(
        &self,
        simd: S,
        (basis, entry): (&Basis, usize),
        (steps, offset): (&[Past], f64),
        out: &mut [f64],
        [each, column]: [usize; 2],
    ) -> bool {
        let (span, coverage, basis) =
            (2.0 * self.shortest.start, self.coverage, basis.pieces::<TERMS>());
        let all = self.coefficients.as_chunks::<TERMS>().0.as_chunks::<POWERS>().0;
        let pieces = (all.get(entry..).unwrap_or_default(), self.shape.entries, self.first_piece);
        let Some(first) = steps.iter().position(|step| coverage.has(step, offset)) else {
            return false;
        };
        let mut old =
            look_up::<S, TERMS>(simd, pieces, (steps[first].gap + offset) + steps[first].kept);
        let (mut at, mut has_all) = (first * each, first == 0);
        for step in &steps[first..] {
            let young = look_up(simd, pieces, step.gap + offset);
            if coverage.has(step, offset) {
                let ends = |j: usize, m: usize| {
                    if (j - m).is_multiple_of(2) { old[m] - young[m] } else { -old[m] - young[m] }
                };
                let moments =
                    std::array::from_fn(|j| by_parts(j, span / step.kept, |m| ends(j, m)));
                for (row, weight) in basis.weights(simd, step, moments).into_iter().enumerate() {
                    out[at + row * column] += weight;
                }
            } else {
                has_all = false;
            }
            (old, at) = (young, at + each);
        }
        has_all
    }

    #[cold]
    fn new(profile: &mut Profile, shape: Shape, first_piece: u64) -> Result<Self> {
        let mut last_values = memory::zeros(shape.orders * shape.entries)?;
        profile.moments(
            Source { gap: 0.0, width: start_of(first_piece) },
            shape.orders,
            &mut last_values,
        )?;
        // The formula with a = 0 and w = b, solved for F_j(b).
        for values in last_values.chunks_exact_mut(shape.orders) {
            for j in 0..shape.orders {
                let known = by_parts(j, 2.0, |m| {
                    if m == j { 0.0 } else { values[m] * [1.0, -1.0][(j - m) % 2] }
                });
                values[j] = (values[j] - known) / by_parts(j, 2.0, |m| f64::from(m == j));
            }
        }
        Ok(Self {
            shape,
            first_piece,
            shortest: start_of(first_piece)
                ..start_of(first_piece + OCTAVES_BETWEEN_TABLES * PIECES_AN_OCTAVE),
            coefficients: Vec::new(),
            pieces: 0,
            coverage: Coverage { oldest: shape.oldest, end: 0.0 },
            is_complete: false,
            last_values,
        })
    }

    #[cold]
    fn add_piece(&mut self, profile: &mut Profile, work: &mut Vec<f64>) -> Result<bool> {
        let Shape { orders, entries, tolerance, last_lag, .. } = self.shape;
        let [from, to] = [0, 1].map(|next| start_of(self.first_piece + self.pieces as u64 + next));
        if self.pieces == MAX_PIECES || to > last_lag && profile.is_clipped() {
            return Ok(false);
        }
        // Two more moments than are used tell whether the series has converged.
        let (width, terms) = (to - from, POWERS - orders);
        let moments = memory::at_least(work, entries * (terms + 2))?;
        profile.moments(Source { gap: from, width }, terms + 2, moments)?;
        let tail =
            moments.chunks_exact(terms + 2).map(|own| peak(&own[terms..])).fold(0.0, f64::max);
        let mass = peak(moments) + budget::NORM_PER_LOG_LAG * profile.norm(from)? * width / to;
        if (2 * terms + 1) as f64 * tail > tolerance * mass {
            return Ok(false);
        }
        let (at, scale) = (self.coefficients.len(), 0.5 * width / start_of(self.first_piece));
        let each = entries * POWERS * orders;
        if self.coefficients.capacity() < at + each {
            memory::reserve_exact(&mut self.coefficients, PIECES_AN_OCTAVE as usize * each)?;
        }
        self.coefficients.resize(at + each, 0.0);
        for (entry, moments) in moments.chunks_exact_mut(terms + 2).enumerate() {
            for (j, moment) in moments.iter_mut().enumerate() {
                // The moments' variable runs against the lag.
                *moment *= (2 * j + 1) as f64 * [0.5, -0.5][j % 2];
            }
            let mut powers = legendre::to_powers(&moments[..terms]);
            for (m, last) in self.last_values[entry * orders..][..orders].iter_mut().enumerate() {
                integrate(&mut powers, if m == 0 { 1.0 } else { scale }, *last);
                *last = powers.iter().rev().sum();
                for (power, &coefficient) in powers.iter().enumerate() {
                    self.coefficients[at + (entry * POWERS + power) * orders + m] = coefficient;
                }
            }
        }
        (self.pieces, self.coverage.end) = (self.pieces + 1, to * (1.0 - 8.0 * f64::EPSILON));
        Ok(true)
    }
}

/// The antiderivatives at a lag, from polynomials that lie `stride` apart and start with the piece
/// `first`.
#[inline(always)]
fn look_up<S: Simd, const TERMS: usize>(
    simd: S,
    (pieces, stride, first): (&[[[f64; TERMS]; POWERS]], usize, u64),
    lag: f64,
) -> [f64; TERMS] {
    let piece = piece_of(lag).wrapping_sub(first) as usize;
    // The bits after the piece's name are a number from 2 to 4.
    let x = f64::from_bits((lag.to_bits() << (12 + PIECE_BITS) >> 12) | 2.0_f64.to_bits());
    let (own, x) = match pieces.get(piece.wrapping_mul(stride)) {
        Some(own) => (own, x - 3.0),
        None if lag <= 0.0 => return [0.0; TERMS],
        // Rounding may carry an edge below the shortest lag.
        None => (&pieces[0], -1.0),
    };
    // The even and the odd powers do not wait for each other.
    let (square, pairs) = (x * x, own.as_chunks::<2>().0);
    let mut sums = pairs[POWERS / 2 - 1];
    for pair in pairs[..POWERS / 2 - 1].iter().rev() {
        for (sum, &term) in sums.as_flattened_mut().iter_mut().zip(pair.as_flattened()) {
            *sum = mul_add(simd, *sum, square, term);
        }
    }
    let [mut values, odd] = sums;
    for (value, odd) in values.iter_mut().zip(odd) {
        *value = mul_add(simd, odd, x, *value);
    }
    values
}

/// Replaces a polynomial by `scale` times its antiderivative, with the value `start` at -1.
fn integrate(powers: &mut [f64; POWERS], scale: f64, start: f64) {
    let mut at_start = 0.0;
    for power in (1..POWERS).rev() {
        powers[power] = powers[power - 1] * (scale * (1.0 / power as f64));
        at_start = -(at_start + powers[power]);
    }
    powers[0] = start - at_start;
}
