//! All matrices of a history. One whose geometry repeats is kept, and the others serve one plan.
//!
//! A matrix depends on its key alone, so the cache may be emptied between any two plans.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::Range;

use crate::checkpoint::codec::mix;
use crate::error::{Error, Result};
use crate::numerics::matrix::Matrix;
use crate::simd::LINE;
use crate::simd::view::{Pattern, View};

/// Only a kernel that keeps cells narrow comes near this many numbers in its blocks.
const MAX_BLOCK_NUMBERS: usize = 8 << 20;

/// Enough for the stages of a Runge-Kutta host beside the steps themselves.
const MAX_NEAR_TABLES: usize = 8;

/// Steady steps use about a dozen matrices over and over.
const RECENT: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Merge,
    Restrict,
    Block,
    Gather,
    Scatter,
    NearTable,
    NearEdge,
    ModeUpdate,
    ModeValues,
}

/// For how long a matrix is kept. Those of one lifetime share their storage.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lifetime {
    Plan,
    /// While the steady steps keep their size.
    StepSize,
    /// While the tree keeps its grid.
    Grid,
    Run,
}

impl Kind {
    #[inline(always)]
    fn lifetime(self) -> Lifetime {
        match self {
            Self::Merge | Self::Restrict => Lifetime::Run,
            Self::Block => Lifetime::Grid,
            _ => Lifetime::StepSize,
        }
    }
}

/// The kind, and up to three numbers that tell matrices of that kind apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key(pub Kind, pub u64, pub u64, pub u64);

impl Key {
    #[inline(always)]
    fn digest(self) -> u64 {
        mix(self.0 as u64, self.1.rotate_left(16) ^ self.2.rotate_left(8) ^ self.3.rotate_left(28))
    }

    #[inline(always)]
    fn recent_slot(self) -> usize {
        self.digest() as usize % RECENT
    }
}

impl std::hash::Hash for Key {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.digest());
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
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Part {
    /// The rows and columns count blocks of this size.
    pub block: usize,
    pub rows: usize,
    pub columns: usize,
    /// In doubles: the distance between two columns, and the place of its corner in the storage.
    stride: usize,
    corner: usize,
    lifetime: Lifetime,
    pattern: Pattern,
}

impl Part {
    #[inline(always)]
    pub fn rows(self, rows: Range<usize>) -> Self {
        let corner = self.corner + rows.start * self.block;
        Self { corner, rows: rows.end - rows.start, pattern: Pattern::Full, ..self }
    }

    #[inline(always)]
    pub fn columns(self, columns: Range<usize>) -> Self {
        let corner = self.corner + columns.start * self.block * self.stride;
        Self { corner, columns: columns.end - columns.start, pattern: Pattern::Full, ..self }
    }
}

/// Tells a kept part from every other that the cache has had.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Identity {
    generation: u64,
    part: Part,
}

#[derive(Default)]
pub(super) struct Cache {
    /// For each lifetime, the next matrix, on top of the finished ones.
    stacks: [Matrix; 4],
    /// None stands for a block that the kernel refuses.
    index: HashMap<Key, Option<Part>, BuildHasherDefault<Prehashed>>,
    /// Some that were found lately. Most are asked for again, which spares a search.
    recent: [Option<(Key, Part)>; RECENT],
    /// The size of the steady steps that matrices are kept for.
    step: f64,
    near_tables: usize,
    /// How often the storage of kept matrices has been given up.
    generation: u64,
}

impl Cache {
    /// Ends the life of all parts, and of the matrices for another steady size.
    #[inline(always)]
    pub fn start_plan(&mut self, steady_step: Option<f64>) {
        self.stacks[Lifetime::Plan as usize].truncate(0);
        if let Some(h) =
            steady_step.filter(|&h| h != self.step || self.near_tables > MAX_NEAR_TABLES)
        {
            (self.step, self.near_tables) = (h, 0);
            self.forget(Lifetime::StepSize);
        }
    }

    /// Drops the matrices of one lifetime, which the present plan must not use.
    #[cold]
    pub fn forget(&mut self, lifetime: Lifetime) {
        self.stacks[lifetime as usize].truncate(0);
        self.generation += 1;
        self.recent.fill(None);
        self.index.retain(|key, _| key.0.lifetime() != lifetime);
    }

    /// The matrix of `key`, if one with at least `columns` columns is kept. Otherwise the one that
    /// `fill` makes, or none if that answers false. One with too few columns must not be in use.
    #[inline(always)]
    pub fn get_if(
        &mut self,
        key: Option<Key>,
        columns: usize,
        fill: impl FnOnce(&mut Matrix) -> Result<bool>,
    ) -> Result<Option<Part>> {
        let mut lifetime = Lifetime::Plan;
        if let Some(key) = key {
            match self.find(key) {
                Some(part) if part.is_none_or(|part| part.columns >= columns) => return Ok(part),
                former => lifetime = self.make_room(key, former.flatten())?,
            }
        }
        let matrix = &mut self.stacks[lifetime as usize];
        let part = fill(matrix)?.then(|| {
            let (rows, columns, block) = (matrix.rows(), matrix.columns(), matrix.block());
            let (corner, pattern) = (matrix.finish(), matrix.pattern);
            Part { block, rows, columns, stride: rows * block, corner, lifetime, pattern }
        });
        if let Some(key) = key.filter(|_| lifetime != Lifetime::Plan) {
            self.keep(key, part);
        }
        Ok(part)
    }

    /// [`Self::get_if`] for a matrix that always exists.
    #[inline(always)]
    pub fn get(
        &mut self,
        key: Option<Key>,
        fill: impl FnOnce(&mut Matrix) -> Result<()>,
    ) -> Result<Part> {
        let fill = {
            #[inline(always)]
            |out: &mut Matrix| fill(out).map(|()| true)
        };
        Ok(self.get_if(key, 0, fill)?.expect("the matrix was filled"))
    }

    #[inline(always)]
    fn find(&mut self, key: Key) -> Option<Option<Part>> {
        match self.recent[key.recent_slot()] {
            Some((recent, part)) if recent == key => Some(Some(part)),
            _ => self.find_in_index(key),
        }
    }

    #[inline(never)]
    fn find_in_index(&mut self, key: Key) -> Option<Option<Part>> {
        let part = *self.index.get(&key)?;
        self.recent[key.recent_slot()] = part.map(|part| (key, part));
        Some(part)
    }

    /// Gets ready to keep a matrix in place of the `former`, and returns for how long it can.
    #[cold]
    fn make_room(&mut self, key: Key, former: Option<Part>) -> Result<Lifetime> {
        let exhausted = |_| Error::Memory("out of memory; free some and repeat the call".into());
        self.index.try_reserve(1).map_err(exhausted)?;
        let (lifetime, stack) = (key.0.lifetime(), &mut self.stacks[key.0.lifetime() as usize]);
        if let Some(former) = former {
            self.index.remove(&key);
            self.recent[key.recent_slot()] = None;
            let end = former.corner + former.columns * former.block * former.stride;
            if end.next_multiple_of(LINE) == stack.finished() {
                stack.truncate(former.corner);
                self.generation += 1;
            }
        } else if key.0 == Kind::NearTable {
            self.near_tables += 1;
        }
        let is_full = key.0 == Kind::Block && stack.finished() >= MAX_BLOCK_NUMBERS;
        Ok(if is_full { Lifetime::Plan } else { lifetime })
    }

    #[cold]
    fn keep(&mut self, key: Key, part: Option<Part>) {
        self.index.insert(key, part);
        self.recent[key.recent_slot()] = part.map(|part| (key, part));
    }

    #[inline(always)]
    pub fn identity(&self, &part: &Part) -> Option<Identity> {
        (part.lifetime != Lifetime::Plan).then_some(Identity { generation: self.generation, part })
    }

    #[inline(always)]
    pub fn view(&self, part: &Part) -> View<'_> {
        View {
            data: &self.stacks[part.lifetime as usize].storage()[part.corner..],
            rows: part.rows * part.block,
            columns: part.columns * part.block,
            stride: part.stride,
            pattern: part.pattern,
        }
    }

    pub fn bytes(&self) -> usize {
        self.stacks.iter().map(Matrix::bytes).sum::<usize>()
            + self.index.capacity() * size_of::<(Key, Option<Part>)>()
    }
}
