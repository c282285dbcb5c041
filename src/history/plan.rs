//! The work of one step, as a list of operations on rows. Planning calls the kernel and may fail;
//! running a plan cannot. So a failed step loses nothing, and threads never meet a callback.

use std::ops::Range;
use std::sync::Arc;

use super::store::Panel;
use crate::error::Result;
use crate::memory;
use crate::numerics::matrix::Matrix;
use crate::numerics::product::View;

/// The shelf of the samples. Its rows after the last sample hold the history of coming steps.
pub(super) const RAW: usize = 0;
/// The shelf of the last sample, if the rows are differences.
pub(super) const LAST: usize = 1;
/// The first shelf that a method may use.
pub(super) const HELD: usize = 2;

/// A row of the store.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub shelf: usize,
    pub row: usize,
}

impl Place {
    pub fn top(shelf: usize) -> Self {
        Self { shelf, row: 0 }
    }

    pub fn down(self, rows: usize) -> Self {
        Self { row: self.row + rows, ..self }
    }
}

/// A part of a shared matrix.
#[derive(Clone)]
pub(super) struct Part {
    pub matrix: Arc<Matrix>,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl From<Arc<Matrix>> for Part {
    fn from(matrix: Arc<Matrix>) -> Self {
        Self { rows: 0..matrix.rows(), columns: 0..matrix.columns(), matrix }
    }
}

impl Part {
    pub fn columns(matrix: &Arc<Matrix>, columns: Range<usize>) -> Self {
        Self { matrix: matrix.clone(), rows: 0..matrix.rows(), columns }
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        self.matrix.view(self.rows.clone(), self.columns.clone())
    }
}

/// Work on a panel that is not a matrix product.
pub(super) trait Task: Send + Sync {
    /// The doubles of scratch that it needs.
    fn scratch(&self) -> usize {
        0
    }

    fn run(&self, panel: &mut Panel, source: Place, target: Place, scratch: &mut [f64]);
}

#[derive(Clone)]
pub(super) enum Action {
    /// The target is set to the matrix times the source, or gains that.
    Product {
        part: Part,
        add: bool,
    },
    /// The source may overlap the target.
    Copy,
    Clear,
    /// Each row of the target loses its share. The first `carried` also gain the source's rows,
    /// which keep what rounding leaves over.
    Decay {
        losses: Part,
        carried: usize,
    },
    Task(Arc<dyn Task>),
}

#[derive(Clone)]
pub(super) struct Operation {
    pub action: Action,
    pub source: Place,
    pub target: Place,
    /// The rows of the target.
    pub rows: usize,
}

/// Rows that operations add up in. The first one overwrites them.
pub(super) struct Sum {
    target: Place,
    rows: usize,
    is_empty: bool,
}

impl Sum {
    pub fn new(target: Place, rows: usize) -> Self {
        Self { target, rows, is_empty: true }
    }

    /// A sum that starts from what its rows hold.
    pub fn onto(target: Place, rows: usize) -> Self {
        Self { target, rows, is_empty: false }
    }
}

#[derive(Clone, Default)]
pub(super) struct Plan {
    pub operations: Vec<Operation>,
}

impl Plan {
    #[inline]
    pub fn push(
        &mut self,
        action: Action,
        source: Place,
        target: Place,
        rows: usize,
    ) -> Result<()> {
        memory::push(&mut self.operations, Operation { action, source, target, rows })
    }

    #[inline]
    pub fn add(&mut self, sum: &mut Sum, part: impl Into<Part>, source: Place) -> Result<()> {
        let part = part.into();
        if part.columns.is_empty() || part.rows.is_empty() {
            return Ok(());
        }
        let add = !std::mem::take(&mut sum.is_empty);
        self.push(Action::Product { part, add }, source, sum.target, sum.rows)
    }

    /// Starts a sum from a copy of other rows.
    pub fn start(&mut self, sum: &mut Sum, source: Place) -> Result<()> {
        sum.is_empty = false;
        self.push(Action::Copy, source, sum.target, sum.rows)
    }

    #[inline]
    pub fn finish(&mut self, sum: Sum) -> Result<()> {
        match sum.is_empty {
            true => self.push(Action::Clear, sum.target, sum.target, sum.rows),
            false => Ok(()),
        }
    }
}
