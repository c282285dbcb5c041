//! Small dense matrices whose entries are square blocks.

use std::ops::Range;

use crate::error::Result;
use crate::simd::view::Pattern;
use crate::simd::{Aligned, LINE};

/// Column-major. Rows and columns count blocks of `block` x `block` numbers.
#[derive(Clone, Default)]
pub(crate) struct Matrix {
    data: Aligned,
    rows: usize,
    columns: usize,
    block: usize,
    /// In numbers, not blocks, and of the whole matrix.
    pub pattern: Pattern,
}

impl Matrix {
    /// Becomes a zero matrix of the given size, in its own storage where that suffices.
    #[inline(always)]
    pub fn reset(&mut self, rows: usize, columns: usize, block: usize) -> Result<()> {
        self.reshape(rows, columns, block)?;
        self.numbers_mut().fill(0.0);
        Ok(())
    }

    /// Takes the given size with arbitrary entries. Returns those, and at least a line more.
    #[inline(always)]
    pub fn reshape(&mut self, rows: usize, columns: usize, block: usize) -> Result<&mut [f64]> {
        let len = (rows * block * block).saturating_mul(columns);
        // With a spare column and line, a view that starts in any row has whole columns and vectors.
        let room = len.saturating_add(rows * block + LINE);
        if room > self.data.len() {
            // Storage that is used again grows by half, so that it seldom has to.
            self.data.grow(room.max(self.data.len() + self.data.len() / 2))?;
        }
        (self.rows, self.columns, self.block) = (rows, columns, block);
        self.pattern = Pattern::Full;
        Ok(&mut self.data)
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn block(&self) -> usize {
        self.block
    }

    pub fn bytes(&self) -> usize {
        self.data.bytes()
    }

    #[inline(always)]
    pub fn numbers(&self) -> &[f64] {
        &self.data[..self.rows * self.columns * self.block * self.block]
    }

    #[inline(always)]
    pub fn numbers_mut(&mut self) -> &mut [f64] {
        &mut self.data[..self.rows * self.columns * self.block * self.block]
    }

    #[inline(always)]
    fn index(&self, row: usize, column: usize, entry: usize) -> usize {
        let b = self.block;
        if b == 1 {
            return row + self.rows * column;
        }
        row * b + entry % b + self.rows * b * (column * b + entry / b)
    }

    /// One number of a block; `entry` runs through the block by columns.
    #[inline(always)]
    pub fn at(&mut self, row: usize, column: usize, entry: usize) -> &mut f64 {
        let index = self.index(row, column, entry);
        &mut self.data[index]
    }

    /// Adds the given columns of `other`, with their corner at (`row`, `column`).
    pub fn add(&mut self, row: usize, column: usize, other: &Self, columns: Range<usize>) {
        let b = self.block;
        let (stride, height) = (self.rows * b, other.rows * b);
        let (sums, terms) = (&mut *self.data, &*other.data);
        for (k, from) in (columns.start * b..columns.end * b).enumerate() {
            let sums = &mut sums[(column * b + k) * stride + row * b..][..height];
            for (sum, term) in sums.iter_mut().zip(&terms[from * height..][..height]) {
                *sum += term;
            }
        }
    }

    /// Its numbers, and arbitrary ones after them.
    #[inline(always)]
    pub fn padded(&self) -> &[f64] {
        &self.data
    }
}
