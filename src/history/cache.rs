//! All matrices of a history. One whose geometry repeats is kept, and the others serve one plan.
//!
//! A matrix depends on its key alone, so the cache may be emptied between any two plans.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::Range;

use crate::checkpoint::codec::mix;
use crate::error::{Error, Result};
use crate::memory;
use crate::numerics::matrix::Matrix;
use crate::simd::view::{Pattern, View};

/// Only a kernel that keeps cells narrow comes near this many bytes of blocks.
const MAX_BLOCK_BYTES: usize = 64 << 20;

/// Enough for the stages of a Runge-Kutta host beside the steps themselves.
const MAX_NEAR_TABLES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    // These hold on any steps.
    Merge,
    Restrict,
    Block,
    // These hold for one steady step size.
    Gather,
    Scatter,
    NearTable,
    NearEdge,
    ModeUpdate,
    ModeValues,
}

const KINDS: usize = Kind::ModeValues as usize + 1;

/// The kind, and up to three numbers that tell matrices of that kind apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key(pub Kind, pub [u64; 3]);

impl std::hash::Hash for Key {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.1.into_iter().fold(self.0 as u64, mix));
    }
}

/// A key hashes itself.
#[derive(Default)]
struct Prehashed(u64);

impl Hasher for Prehashed {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.first_chunk().map_or(0, |word| u64::from_ne_bytes(*word));
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// Some rows and columns of a matrix in the cache.
#[derive(Clone, Copy)]
pub(super) struct Part {
    index: u32,
    is_kept: bool,
    /// The rows and columns count blocks of this size.
    pub block: u16,
    pub rows: u32,
    pub columns: usize,
    /// In doubles: the distance between two columns, and that of its corner from the matrix's.
    stride: u32,
    corner: usize,
}

impl Part {
    #[inline(always)]
    pub fn rows(self, rows: Range<usize>) -> Self {
        let corner = self.corner + rows.start * usize::from(self.block);
        Self { corner, rows: (rows.end - rows.start) as u32, ..self }
    }

    #[inline(always)]
    pub fn columns(self, columns: Range<usize>) -> Self {
        let corner = self.corner + columns.start * usize::from(self.block) * self.stride as usize;
        Self { corner, columns: columns.end - columns.start, ..self }
    }
}

#[derive(Default)]
pub(super) struct Cache {
    kept: Vec<Matrix>,
    /// None stands for a block that the kernel refuses.
    index: HashMap<Key, Option<u32>, BuildHasherDefault<Prehashed>>,
    /// The last matrix of each kind that was found. Most are asked for again, which spares a hash.
    recent: [Option<([u64; 3], Part)>; KINDS],
    /// Places in `kept` whose storage can be used again.
    free: Vec<u32>,
    scratch: Vec<Matrix>,
    scratch_in_use: usize,
    /// The size of the steady steps that the kept matrices are for.
    step: f64,
    near_tables: usize,
    block_bytes: usize,
}

impl Cache {
    /// Ends the life of all parts, and of the matrices for another steady size.
    #[inline]
    pub fn start_plan(&mut self, steady_step: Option<f64>) {
        self.scratch_in_use = 0;
        if let Some(h) =
            steady_step.filter(|&h| h != self.step || self.near_tables > MAX_NEAR_TABLES)
        {
            (self.step, self.near_tables) = (h, 0);
            self.forget(|kind| !matches!(kind, Kind::Merge | Kind::Restrict | Kind::Block));
        }
    }

    /// Drops the matrices of some kinds, which the present plan must not use.
    #[cold]
    pub fn forget(&mut self, is_dropped: impl Fn(Kind) -> bool) {
        self.block_bytes = if is_dropped(Kind::Block) { 0 } else { self.block_bytes };
        self.recent = Default::default();
        self.index.retain(|key, index| {
            self.free.extend(index.filter(|_| is_dropped(key.0)));
            !is_dropped(key.0)
        });
    }

    /// The matrix of `key`, if one with at least `columns` columns is kept. Otherwise the one that
    /// `fill` makes, or none if that answers false.
    #[inline(always)]
    pub fn get_if(
        &mut self,
        key: Option<Key>,
        columns: usize,
        fill: impl FnOnce(&mut Matrix) -> Result<bool>,
    ) -> Result<Option<Part>> {
        match key.and_then(|key| self.find(key)) {
            Some(None) => return Ok(None),
            Some(Some(part)) if part.columns >= columns => return Ok(Some(part)),
            _ => {}
        }
        let key = key.filter(|key| key.0 != Kind::Block || self.block_bytes < MAX_BLOCK_BYTES);
        if self.scratch_in_use == self.scratch.len() {
            memory::push(&mut self.scratch, Matrix::default())?;
        }
        let serves = fill(&mut self.scratch[self.scratch_in_use])?;
        if let Some(key) = key {
            return self.keep(key, serves);
        }
        self.scratch_in_use += 1;
        Ok(serves.then(|| self.whole(self.scratch_in_use as u32 - 1, false)))
    }

    /// [`Self::get_if`] for a matrix that always exists.
    #[inline(always)]
    pub fn get(
        &mut self,
        key: Option<Key>,
        fill: impl FnOnce(&mut Matrix) -> Result<()>,
    ) -> Result<Part> {
        let part = self.get_if(key, 0, |out| fill(out).map(|()| true))?;
        Ok(part.expect("the matrix was filled"))
    }

    #[inline(always)]
    fn find(&mut self, key: Key) -> Option<Option<Part>> {
        match self.recent[key.0 as usize] {
            Some(([a, b, c], part)) if a == key.1[0] && b == key.1[1] && c == key.1[2] => {
                Some(Some(part))
            }
            _ => {
                let part = self.index.get(&key)?.map(|index| self.whole(index, true));
                self.recent[key.0 as usize] = part.map(|part| (key.1, part));
                Some(part)
            }
        }
    }

    /// Keeps the scratch matrix that has just been filled.
    #[cold]
    fn keep(&mut self, key: Key, serves: bool) -> Result<Option<Part>> {
        let exhausted = |_| Error::Memory("out of memory; free some and repeat the call".into());
        self.index.try_reserve(1).map_err(exhausted)?;
        memory::reserve(&mut self.kept, 1)?;
        memory::reserve(&mut self.free, self.kept.len() + 1)?;
        let former = self.index.get(&key).copied().flatten();
        let index = serves.then(|| {
            let index = former.or_else(|| self.free.pop()).unwrap_or_else(|| {
                self.kept.push(Matrix::default());
                self.kept.len() as u32 - 1
            });
            let (new, kept) =
                (&mut self.scratch[self.scratch_in_use], &mut self.kept[index as usize]);
            std::mem::swap(new, kept);
            self.block_bytes += if key.0 == Kind::Block { kept.bytes() } else { 0 };
            index
        });
        self.near_tables += usize::from(key.0 == Kind::NearTable && former.is_none());
        self.index.insert(key, index);
        self.recent[key.0 as usize] = None;
        Ok(index.map(|index| self.whole(index, true)))
    }

    #[inline(always)]
    fn whole(&self, index: u32, is_kept: bool) -> Part {
        let matrix = self.matrix(index, is_kept);
        let (rows, columns, block) =
            (matrix.rows() as u32, matrix.columns(), matrix.block() as u16);
        Part { index, is_kept, block, rows, columns, stride: rows * u32::from(block), corner: 0 }
    }

    #[inline(always)]
    fn matrix(&self, index: u32, is_kept: bool) -> &Matrix {
        &(if is_kept { &self.kept } else { &self.scratch })[index as usize]
    }

    #[inline(always)]
    pub fn view(&self, part: Part) -> View<'_> {
        let (matrix, block) = (self.matrix(part.index, part.is_kept), usize::from(part.block));
        View {
            data: &matrix.padded()[part.corner..],
            rows: part.rows as usize * block,
            columns: part.columns * block,
            stride: part.stride as usize,
            pattern: if part.corner == 0 { matrix.pattern } else { Pattern::Full },
        }
    }

    pub fn bytes(&self) -> usize {
        let matrices = self.kept.iter().chain(&self.scratch);
        matrices.map(|matrix| size_of::<Matrix>() + matrix.bytes()).sum::<usize>()
            + self.index.capacity() * size_of::<(Key, Option<u32>)>()
    }
}
