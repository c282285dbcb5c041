//! Small dense matrices whose entries are square blocks.

use std::ops::Range;

use crate::error::Result;
use crate::simd::view::Pattern;
use crate::simd::{Aligned, LINE};

/// Column-major. Rows and columns count blocks of `block` x `block` numbers.
///
/// Its storage is a stack, in which finished matrices may lie before it.
#[derive(Clone, Default)]
pub(crate) struct Matrix {
    storage: Aligned,
    /// Where its numbers lie in the storage. They start on a cache line.
    start: usize,
    end: usize,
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
        let end = self.start + rows * block * block * columns;
        // With a spare column and line, a view that starts in any row has whole columns and vectors.
        let room = end + rows * block + LINE;
        if room > self.storage.len() {
            self.grow(room)?;
        }
        (self.end, self.rows, self.columns, self.block) = (end, rows, columns, block);
        self.pattern = Pattern::Full;
        Ok(&mut self.storage[self.start..])
    }

    /// Storage that is used again grows by a quarter, so that it seldom has to.
    #[cold]
    fn grow(&mut self, room: usize) -> Result<()> {
        self.storage.grow(room.max(self.storage.len() + self.storage.len() / 4))
    }

    /// Leaves its numbers in the storage, and returns where they start. The next matrix follows them.
    #[inline(always)]
    pub fn finish(&mut self) -> usize {
        std::mem::replace(&mut self.start, (self.end + LINE - 1) & !(LINE - 1))
    }

    /// The numbers of the storage that finished matrices take.
    #[inline(always)]
    pub fn finished(&self) -> usize {
        self.start
    }

    /// Gives up the finished matrices from `start` on.
    #[inline(always)]
    pub fn truncate(&mut self, start: usize) {
        self.start = start;
    }

    #[inline(always)]
    pub fn storage(&self) -> &[f64] {
        &self.storage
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
        self.storage.bytes()
    }

    #[inline(always)]
    pub fn numbers(&self) -> &[f64] {
        &self.storage[self.start..self.end]
    }

    #[inline(always)]
    pub fn numbers_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..self.end]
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
        &mut self.storage[self.start + index]
    }

    /// Adds the given columns of `other`, with their corner at (`row`, `column`).
    pub fn add(&mut self, row: usize, column: usize, other: &Self, columns: Range<usize>) {
        let b = self.block;
        let (stride, height) = (self.rows * b, other.rows * b);
        let terms = &other.numbers()[columns.start * b * height..columns.end * b * height];
        let sums = &mut self.numbers_mut()[column * b * stride + row * b..];
        // The rows are the longer way through `other`.
        for i in 0..height.min(terms.len()) {
            for (k, term) in terms[i..].iter().step_by(height).enumerate() {
                sums[i + k * stride] += term;
            }
        }
    }
}
