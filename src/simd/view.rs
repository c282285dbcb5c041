//! The factors of a product.

use std::ops::Range;

/// What is known of a matrix's entries.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Pattern {
    #[default]
    Full,
    /// column <= row
    Lower,
    /// column >= row
    Upper,
}

/// A column-major matrix.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub data: &'a [f64],
    pub rows: usize,
    pub columns: usize,
    pub stride: usize,
    pub pattern: Pattern,
}

impl<'a> View<'a> {
    pub fn dense(data: &'a [f64], rows: usize, columns: usize) -> Self {
        Self { data, rows, columns, stride: rows, pattern: Pattern::Full }
    }

    /// The columns in which `count` rows from `first` on may be nonzero.
    #[inline(always)]
    pub fn columns_of(&self, first: usize, count: usize) -> Range<usize> {
        match self.pattern {
            Pattern::Full => 0..self.columns,
            Pattern::Lower => 0..self.columns.min(first + count),
            Pattern::Upper => first.min(self.columns)..self.columns,
        }
    }
}

/// What a product is added to.
#[derive(Clone, Copy)]
pub(crate) enum Onto<'a> {
    Zero,
    Target,
    /// Other rows, laid out as the target is.
    Rows(&'a [f64]),
    /// The target, of which each row has lost the given share.
    Decayed(&'a [f64]),
}
