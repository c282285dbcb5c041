//! The arithmetic of a step. Over a step of size h, with x = (rate + i frequency) h, a mode becomes
//!
//! exp(-x) z + h (m0 mean + m1 change / 2) against f, or exp(-x) z + m0 change against df/ds,
//!
//! where m0 and m1 are the Legendre moments of its decay, and f has this mean and this change.

use pulp::Simd;

use super::state::{HEADER, State};
use super::width::Width;
use crate::error::Result;
use crate::memory;
use crate::modes::Modes;
use crate::modes::decay::Exponents;
use crate::scheme::Integrand;
use crate::simd::Aligned;
use crate::simd::exp::Decay;
use crate::simd::lanes::{Complex, Real};

/// The coefficients of so many vectors of modes are formed at a time, and applied to all rows.
const TILE: usize = 4;

/// Adding this and taking it off again flushes a mode to 0 before it decays into the subnormal
/// numbers, on which some processors are a hundred times slower.
const FLUSH: f64 = 1e-280;

/// What goes into a step, and where its results go.
pub(crate) struct Step<'a> {
    pub h: f64,
    pub f_old: &'a [f64],
    pub f_new: &'a [f64],
    pub state: State<'a>,
    pub y: Option<&'a mut [f64]>,
    pub weight: Option<&'a mut [f64]>,
}

/// The modes, laid out for the vectors of one instruction set.
///
/// A row of the state has no spare lanes, and masked stores are slow. So the second vector reaches
/// `overlap` lanes back into the first, and has no weights there.
pub(super) struct Recurrence {
    pub width: Width,
    exponents: Exponents,
    /// `[entry][vector][real or imaginary part]`
    weights: Aligned,
    overlap: usize,
    count: usize,
    size: usize,
    rings: bool,
    integrand: Integrand,
}

impl Recurrence {
    pub fn new(modes: &Modes, integrand: Integrand) -> Result<Self> {
        let (count, size, rings) = (modes.count(), modes.size, modes.rings());
        let width = Width::for_modes(count);
        let lanes = width.lanes();
        let (padded, entries) = (count.next_multiple_of(lanes), size * size);
        let (mut rates, mut frequencies) = (memory::zeros(padded)?, memory::zeros(padded)?);
        let (mut weights, overlap) = (Aligned::default(), padded - count);
        weights.grow(2 * entries * padded)?;
        for lane in 0..padded {
            let mode = if lane < lanes { lane } else { lane - overlap };
            (rates[lane], frequencies[lane]) = (modes.rates[mode], modes.frequencies[mode]);
            for entry in (0..entries).filter(|_| lane < lanes || mode >= lanes) {
                let at = 2 * (entry * padded + lane - lane % lanes) + lane % lanes;
                weights[at] = modes.cosines[mode * entries + entry];
                weights[at + lanes] = modes.sines[mode * entries + entry];
            }
        }
        let exponents = Exponents::new(&rates, &frequencies, lanes)?;
        Ok(Self { width, exponents, weights, overlap, count, size, rings, integrand })
    }

    /// The doubles in a row of the state.
    #[inline(always)]
    pub fn row_length(&self) -> usize {
        self.count * if self.rings { 2 } else { 1 }
    }

    /// Writes the rows of the new state, y and the weight. The step must have been checked, and
    /// `simd` must be that of `width`.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, step: &mut Step) {
        match (self.rings, self.integrand) {
            (false, Integrand::Derivative) => self.apply_as::<S, Real<S>, 1>(simd, step),
            (false, Integrand::Value) => self.apply_as::<S, Real<S>, 2>(simd, step),
            (true, Integrand::Derivative) => self.apply_as::<S, Complex<S>, 1>(simd, step),
            (true, Integrand::Value) => self.apply_as::<S, Complex<S>, 2>(simd, step),
        }
    }

    /// The integrand is a polynomial of `MOMENTS` terms.
    // Without optimisation, all its forms in one frame would overflow a thread's stack.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply_as<S: Simd, N: Decay<S>, const MOMENTS: usize>(&self, simd: S, step: &mut Step) {
        let (one, vectors, h) = (N::splat(simd, 1.0), self.exponents.vectors(), step.h);
        let mut all = [Coefficients { of_state: one, of_f: [one; MOMENTS] }; TILE];
        let (y, weight) = (step.y.as_deref_mut(), step.weight.as_deref_mut());
        let (y, weight) = (y.unwrap_or_default(), weight.unwrap_or_default());
        if vectors == 0 {
            y.iter_mut().chain(&mut *weight).for_each(|sum| *sum = 0.0);
        }
        let mut first = 0;
        while first < vectors {
            let own = &mut all[..TILE.min(vectors - first)];
            // The fast modes come last and take longest, so they are begun first.
            for (v, own) in own.iter_mut().enumerate().rev() {
                *own = self.coefficients(simd, first + v, h);
            }
            let weights = &S::as_simd_f64s(&self.weights).0.as_chunks().0[first..];
            let Self { count, overlap, .. } = *self;
            let tile = Tile { simd, of: self, count, overlap, coefficients: own, weights, first };
            let f = [step.f_old, step.f_new];
            // Each way of holding the state gets its own loops, which then have no branch for it.
            match &mut step.state {
                state if self.size > 1 => tile.matrix(f, state, y),
                State::Trial(old) => tile.scalar(f, State::Trial(old), y),
                State::InPlace(both) => tile.scalar(f, State::InPlace(both), y),
                State::Apart(old, new) => tile.scalar(f, State::Apart(old, new), y),
            }
            tile.add_weight(weight);
            first += TILE;
        }
    }

    #[inline(always)]
    fn coefficients<S: Simd, N: Decay<S>, const MOMENTS: usize>(
        &self,
        simd: S,
        vector: usize,
        h: f64,
    ) -> Coefficients<N, MOMENTS> {
        let decay = self.exponents.times::<S, N>(simd, vector, h).step::<S, MOMENTS>(simd);
        let mut of_f = decay.moments;
        if let [of_old, of_new] = &mut of_f[..] {
            let (mean, slope) = (*of_old * (0.5 * h), *of_new);
            *of_old = slope.mul_add(N::splat(simd, -0.5 * h), mean);
            *of_new = slope.mul_add(N::splat(simd, 0.5 * h), mean);
        }
        Coefficients { of_state: decay.factor, of_f }
    }
}

/// What a step does to one vector of modes. Across two cache lines, its vectors would load slowly.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Coefficients<N, const MOMENTS: usize> {
    of_state: N,
    /// Those of f_old and f_new, or against df/ds that of their difference.
    of_f: [N; MOMENTS],
}

/// A step on some vectors of modes. The first tile sets the results, and the others add to them.
struct Tile<'a, S: Simd, N, const MOMENTS: usize> {
    simd: S,
    of: &'a Recurrence,
    /// Copies, which a write to the state cannot be taken to change.
    count: usize,
    overlap: usize,
    coefficients: &'a [Coefficients<N, MOMENTS>],
    /// Its first vector, and the weights from there on.
    first: usize,
    weights: &'a [[S::f64s; 2]],
}

impl<S: Simd, N: Decay<S>, const MOMENTS: usize> Tile<'_, S, N, MOMENTS> {
    #[inline(always)]
    fn scalar(&self, [f_old, f_new]: [&[f64]; 2], mut state: State, y: &mut [f64]) {
        let weights = self.weights_of(0);
        for (row, (&old, &new)) in f_old.iter().zip(f_new).enumerate() {
            let mut sum = N::splat(self.simd, 0.0);
            self.advance(
                [old, new],
                (&mut state, row),
                #[inline(always)]
                |v, z| sum = N::load(self.simd, &weights[v], 0, 1).mul_add(z, sum),
            );
            if let Some(y) = y.get_mut(row) {
                self.add(sum, self.first == 0, y);
            }
        }
    }

    #[inline(always)]
    fn matrix(&self, [f_old, f_new]: [&[f64]; 2], state: &mut State, y: &mut [f64]) {
        let size = self.of.size;
        let mut modes = [N::splat(self.simd, 0.0); TILE];
        for (row, (&old, &new)) in f_old.iter().zip(f_new).enumerate() {
            self.advance([old, new], (state, row), |v, z| modes[v] = z);
            let column = row % size;
            for (i, y) in y.iter_mut().skip(row - column).take(size).enumerate() {
                let mut sum = N::splat(self.simd, 0.0);
                for (weight, &z) in self.weights_of(column * size + i).iter().zip(&modes) {
                    sum = N::load(self.simd, weight, 0, 1).mul_add(z, sum);
                }
                self.add(sum, self.first == 0 && column == 0, y);
            }
        }
    }

    /// The derivative of y by f_new.
    #[inline(always)]
    fn add_weight(&self, out: &mut [f64]) {
        for (entry, out) in out.iter_mut().enumerate() {
            let mut sum = N::splat(self.simd, 0.0);
            for (weight, Coefficients { of_f, .. }) in
                self.weights_of(entry).iter().zip(self.coefficients)
            {
                sum = N::load(self.simd, weight, 0, 1).mul_add(of_f[MOMENTS - 1], sum);
            }
            self.add(sum, self.first == 0, out);
        }
    }

    #[inline(always)]
    fn weights_of(&self, entry: usize) -> &[[S::f64s; 2]] {
        &self.weights[entry * self.of.exponents.vectors()..][..self.coefficients.len()]
    }

    /// Takes a row of the state to the step's end, and shows each of its vectors to `see`.
    #[inline(always)]
    fn advance(
        &self,
        [old, new]: [f64; 2],
        (state, row): (&mut State, usize),
        mut see: impl FnMut(usize, N),
    ) {
        let last = if MOMENTS > 1 { new } else { new - old };
        let f = [N::splat(self.simd, old), N::splat(self.simd, last)];
        let start = HEADER + row * self.count * N::PARTS + self.first * S::F64_LANES;
        let head = if self.first == 0 { start } else { start - self.overlap };
        // The first vector is stored last, so that the second still reads the old numbers.
        let z = self.advanced(&self.coefficients[0], f, state.old(), head);
        see(0, z);
        for (v, own) in self.coefficients.iter().enumerate().skip(1) {
            let at = start + v * S::F64_LANES - self.overlap;
            let z = self.advanced(own, f, state.old(), at);
            see(v, z);
            self.store(z, state, at);
        }
        self.store(z, state, head);
    }

    #[inline(always)]
    fn advanced(
        &self,
        own: &Coefficients<N, MOMENTS>,
        [old, last]: [N; 2],
        state: &[f64],
        at: usize,
    ) -> N {
        let mut parts = [self.simd.splat_f64s(FLUSH); 2];
        let flush = N::load(self.simd, &parts, 0, 1);
        let mut gain = own.of_f[MOMENTS - 1].mul_add(last, flush);
        if MOMENTS > 1 {
            gain = own.of_f[0].mul_add(old, gain);
        }
        for (p, part) in parts[..N::PARTS].iter_mut().enumerate() {
            let at = checked::<S>(at + p * self.count, state);
            *part = S::as_simd_f64s(&state[at..][..S::F64_LANES]).0[0];
        }
        own.of_state.mul_add(N::load(self.simd, &parts, 0, 1), gain) - flush
    }

    #[inline(always)]
    fn store(&self, z: N, state: &mut State, at: usize) {
        let (Some(new), mut parts) = (state.new_mut(), [self.simd.splat_f64s(0.0); 2]) else {
            return;
        };
        z.store(&mut parts, 0, 1);
        for (p, &part) in parts[..N::PARTS].iter().enumerate() {
            let at = checked::<S>(at + p * self.count, new);
            S::as_mut_simd_f64s(&mut new[at..][..S::F64_LANES]).0[0] = part;
        }
    }

    /// Adds the real parts of all lanes to a result.
    #[inline(always)]
    fn add(&self, number: N, is_first: bool, out: &mut f64) {
        let mut parts = [self.simd.splat_f64s(0.0); 2];
        number.store(&mut parts, 0, 1);
        let sum = self.simd.reduce_sum_f64s(parts[0]);
        *out = if is_first { sum } else { *out + sum };
    }
}

/// The start of a vector in `numbers`. This check is one comparison, and spares the two of a slice.
#[inline(always)]
fn checked<S: Simd>(at: usize, numbers: &[f64]) -> usize {
    assert!(numbers.len().checked_sub(S::F64_LANES).is_some_and(|last| at <= last));
    at
}
