//! Real and complex matrix kernels, as real blocks.

use crate::error::{Result, require};

/// The most rows of a matrix kernel.
pub(crate) const MAX_MATRIX_SIZE: usize = 64;

/// The shape of a matrix kernel's value: m x m numbers, column by column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entries {
    /// Real numbers. A component is m doubles.
    Real(usize),
    /// Pairs of real and imaginary part. A component is m such pairs.
    Complex(usize),
}

impl Entries {
    pub(crate) const SCALAR: Self = Self::Real(1);

    pub(crate) fn checked(self) -> Result<Self> {
        let (Self::Real(m) | Self::Complex(m)) = self;
        require!(
            (1..=MAX_MATRIX_SIZE).contains(&m),
            Argument,
            "the matrix size is {m}; it must be from 1 to {MAX_MATRIX_SIZE}"
        );
        Ok(self)
    }

    /// The doubles in one value, as the user gives it.
    pub(crate) fn doubles(self) -> usize {
        match self {
            Self::Real(m) => m * m,
            Self::Complex(m) => 2 * m * m,
        }
    }

    /// The rows of the real matrix that acts as the kernel does.
    pub(crate) fn block_size(self) -> usize {
        match self {
            Self::Real(m) => m,
            Self::Complex(m) => 2 * m,
        }
    }

    /// Turns the value at the start of `block` into that real matrix.
    #[inline]
    pub(crate) fn expand(self, block: &mut [f64]) {
        let Self::Complex(m) = self else { return };
        // A complex column is the first of its two real ones. Going backwards overwrites none.
        for column in (0..m).rev() {
            block.copy_within(2 * m * column..2 * m * (column + 1), 4 * m * column);
            let (first, second) = block[4 * m * column..][..4 * m].split_at_mut(2 * m);
            for (pair, turned) in first.chunks_exact(2).zip(second.chunks_exact_mut(2)) {
                (turned[0], turned[1]) = (-pair[1], pair[0]);
            }
        }
    }

    /// Lets a callback write a value, and expands it. False if the value is not finite.
    #[inline]
    pub(crate) fn fill(self, block: &mut [f64], callback: impl FnOnce(&mut [f64])) -> bool {
        let value = &mut block[..self.doubles()];
        value.fill(0.0);
        callback(value);
        let is_finite = value.iter().all(|number| number.is_finite());
        self.expand(block);
        is_finite
    }

    pub(crate) fn digest(self) -> u64 {
        (self.doubles() * 256 + self.block_size()) as u64
    }
}

/// One number that changes when any entry does.
pub(super) fn blend(block: &[f64]) -> f64 {
    block.iter().enumerate().map(|(i, entry)| entry / (1.0 + 0.37 * i as f64)).sum()
}
