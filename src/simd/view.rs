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

/// Stretches of `N` items that start equally far apart. Each costs one comparison.
pub(crate) struct Strided<'a, T, const N: usize> {
    items: &'a [T],
    at: usize,
    stride: usize,
}

impl<'a, T, const N: usize> Strided<'a, T, N> {
    /// The first starts `skipped` strides after `first`.
    #[inline(always)]
    pub fn new(items: &'a [T], first: usize, stride: usize, skipped: usize) -> Self {
        Self { items, at: first + skipped * stride, stride }
    }

    #[inline(always)]
    pub fn expect_next(&mut self) -> &'a [T; N] {
        self.next().expect("the factors of a product fit each other")
    }
}

impl<'a, T, const N: usize> Iterator for Strided<'a, T, N> {
    type Item = &'a [T; N];

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.at > self.items.len().checked_sub(N)? {
            return None;
        }
        let own = self.items[self.at..].first_chunk();
        self.at += self.stride;
        own
    }
}
