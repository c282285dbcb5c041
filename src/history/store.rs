//! All numbers that are kept for each component. Components lie side by side in panels,
//! which threads share. A panel's rows are grouped in arrays, so that a new tree level moves nothing.

use std::ops::Range;

use crate::checkpoint::codec::{Reader, Writer, expect};
use crate::error::Result;
use crate::memory;
use crate::simd::{Aligned, LINE};

/// The components of a full panel. Long rows stream well from memory, and an odd number of strips
/// keeps them out of each other's cache sets.
pub(super) const LANES: usize = 2016;

/// The doubles from which a request is first tried as a whole.
const LARGE_REQUEST: usize = 1 << 24;

/// The array of the samples that are kept as they came.
pub(super) const RAW: usize = 0;
/// The array of the last sample, if the rows are differences.
pub(super) const LAST: usize = 1;
/// The arrays where the history of coming steps waits.
pub(super) const FORECAST: usize = 2;
pub(super) const TRIAL: usize = 3;
/// The arrays of the FFT or of the exponentials.
pub(super) const METHOD: Range<usize> = 4..8;
/// The tree's arrays start here, so that it can take over from those.
pub(super) const TREE: usize = METHOD.end;

/// A row of the store.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Place {
    pub array: usize,
    pub row: usize,
}

impl Place {
    pub const fn top(array: usize) -> Self {
        Self { array, row: 0 }
    }

    pub const fn down(self, rows: usize) -> Self {
        Self { row: self.row + rows, ..self }
    }
}

/// A row holds, for each double of a component in turn, `width` lanes.
pub(super) struct Panel {
    pub lanes: usize,
    pub width: usize,
    pub block_size: usize,
    pub arrays: Vec<Aligned>,
    /// A component has got another past, so the rows that are derived from the past are out of date.
    pub is_stale: bool,
}

impl Panel {
    fn zeros(lanes: usize, block_size: usize, heights: &[usize]) -> Result<Self> {
        let width = if lanes == 1 { 1 } else { lanes.next_multiple_of(LINE) };
        let mut panel = Self { lanes, width, block_size, arrays: Vec::new(), is_stale: false };
        heights.iter().enumerate().try_for_each(|(array, &rows)| panel.grow(array, rows))?;
        Ok(panel)
    }

    fn grow(&mut self, array: usize, rows: usize) -> Result<()> {
        if self.arrays.len() <= array {
            memory::resize(&mut self.arrays, array + 1, Aligned::default())?;
        }
        let len = rows.saturating_mul(self.row_len());
        self.arrays[array].grow(len)
    }

    #[inline(always)]
    pub fn row_len(&self) -> usize {
        self.width * self.block_size
    }

    /// The rows from `place` to the end of its array.
    #[inline(always)]
    pub fn from(&mut self, place: Place) -> &mut [f64] {
        let start = place.row * self.row_len();
        &mut self.arrays[place.array][start..]
    }

    #[inline(always)]
    pub fn rows(&self, place: Place, count: usize) -> &[f64] {
        &self.arrays[place.array][place.row * self.row_len()..][..count * self.row_len()]
    }

    /// The rows from each place on. On one array, the earlier end where the later start.
    #[inline(always)]
    pub fn pair(&mut self, source: Place, target: Place) -> (&mut [f64], &mut [f64]) {
        let len = self.row_len();
        let (from, to) = (source.row * len, target.row * len);
        if source.array != target.array {
            let arrays = self.arrays.get_disjoint_mut([source.array, target.array]);
            let [source, target] = arrays.expect("the store has room for the plan");
            return (&mut source[from..], &mut target[to..]);
        }
        let (before, after) = self.arrays[source.array].split_at_mut(from.max(to));
        if from < to { (&mut before[from..], after) } else { (after, &mut before[to..]) }
    }

    #[inline(always)]
    pub fn raw_and_last(&mut self) -> [&mut [f64]; 2] {
        let [raw, last] = self.arrays.get_disjoint_mut([RAW, LAST]).expect("every panel has both");
        [raw, last]
    }

    fn copy_lanes(&mut self, other: &Self) {
        let lanes = self.lanes.min(other.lanes);
        self.is_stale = other.is_stale;
        for (array, source) in self.arrays.iter_mut().zip(&other.arrays) {
            let lines = array.chunks_exact_mut(self.width).zip(source.chunks_exact(other.width));
            lines.for_each(|(line, source)| line[..lanes].copy_from_slice(&source[..lanes]));
        }
    }
}

pub(super) struct Store {
    pub panels: Vec<Panel>,
    components: usize,
    block_size: usize,
    /// The rows that each array has room for.
    heights: Vec<usize>,
}

impl Store {
    pub fn new(components: usize, block_size: usize, heights: Vec<usize>) -> Result<Self> {
        let mut store = Self { panels: Vec::new(), components: 0, block_size, heights };
        store.resize(components)?;
        Ok(store)
    }

    pub fn components(&self) -> usize {
        self.components
    }

    /// The doubles of a sample.
    #[inline(always)]
    pub fn dim(&self) -> usize {
        self.components * self.block_size
    }

    /// Keeps the first components; new ones are zero.
    pub fn resize(&mut self, components: usize) -> Result<()> {
        if components == self.components {
            return Ok(());
        }
        let (kept, count) = (components.min(self.components) / LANES, components.div_ceil(LANES));
        self.check_room(components.saturating_sub(self.components), self.heights.iter().sum())?;
        let mut new = Vec::new();
        for index in kept..count {
            let lanes = LANES.min(components - index * LANES);
            let mut panel = Panel::zeros(lanes, self.block_size, &self.heights)?;
            if let Some(old) = self.panels.get(index) {
                panel.copy_lanes(old);
            }
            memory::push(&mut new, panel)?;
        }
        let extra = count.saturating_sub(self.panels.len());
        memory::reserve(&mut self.panels, extra)?;
        self.panels.truncate(kept);
        self.panels.append(&mut new);
        self.components = components;
        Ok(())
    }

    /// Many small requests would each succeed until the system kills the host; one large one fails.
    fn check_room(&self, components: usize, rows: usize) -> Result<()> {
        let doubles = components.saturating_mul(self.block_size).saturating_mul(rows);
        if doubles < LARGE_REQUEST { Ok(()) } else { memory::check_room(doubles) }
    }

    /// Makes room for `rows` rows from `place` on.
    #[inline]
    pub fn reserve(&mut self, place: Place, rows: usize) -> Result<()> {
        match self.heights.get(place.array) {
            Some(&height) if place.row + rows <= height => Ok(()),
            _ => self.grow(place.array, place.row + rows),
        }
    }

    #[cold]
    fn grow(&mut self, array: usize, rows: usize) -> Result<()> {
        if self.heights.len() <= array {
            memory::resize(&mut self.heights, array + 1, 0)?;
        }
        let old = self.heights[array];
        let height = if array == RAW { rows.max(old + old / 4) } else { rows };
        self.check_room(self.components, height - old)?;
        self.panels.iter_mut().try_for_each(|panel| panel.grow(array, height))?;
        self.heights[array] = height;
        Ok(())
    }

    /// Frees an array.
    pub fn release(&mut self, array: usize) {
        if let Some(height) = self.heights.get_mut(array) {
            *height = 0;
            for numbers in self.panels.iter_mut().filter_map(|panel| panel.arrays.get_mut(array)) {
                *numbers = Aligned::default();
            }
        }
    }

    pub fn panel_of(&mut self, component: usize) -> &mut Panel {
        &mut self.panels[component / LANES]
    }

    /// Writes the first `rows` rows of an array, each through all components.
    pub fn save(&self, array: usize, rows: usize, writer: &mut Writer) {
        for line in 0..rows * self.block_size {
            for panel in &self.panels {
                writer.floats(&panel.arrays[array][line * panel.width..][..panel.lanes]);
            }
        }
    }

    /// Reads `rows` rows to `place`. Nothing is allocated for rows that the checkpoint is too short
    /// to hold.
    pub fn load(&mut self, place: Place, rows: usize, reader: &mut Reader) -> Result<()> {
        let lines = if self.components > 0 { rows.saturating_mul(self.block_size) } else { 0 };
        expect(lines.saturating_mul(self.components) <= reader.words_left(), "length")?;
        self.reserve(place, rows)?;
        for line in (place.row * self.block_size..).take(lines) {
            for panel in &mut self.panels {
                reader
                    .floats(&mut panel.arrays[place.array][line * panel.width..][..panel.lanes])?;
            }
        }
        Ok(())
    }

    /// The doubles of one component in the first `rows` rows of an array.
    pub fn column(
        &self,
        component: usize,
        array: usize,
        rows: usize,
    ) -> impl Iterator<Item = &f64> {
        let panel = &self.panels[component / LANES];
        let lines = panel.arrays[array].chunks_exact(panel.width);
        lines.take(rows * self.block_size).map(move |line| &line[component % LANES])
    }

    pub fn column_mut(
        &mut self,
        component: usize,
        array: usize,
        rows: usize,
    ) -> impl Iterator<Item = &mut f64> {
        let panel = &mut self.panels[component / LANES];
        let lines = panel.arrays[array].chunks_exact_mut(panel.width);
        lines.take(rows * self.block_size).map(move |line| &mut line[component % LANES])
    }

    /// Sets all of one component to another, or to zero.
    pub fn assign(&mut self, target: usize, source: Option<usize>) {
        self.panel_of(target).is_stale |=
            source.is_some_and(|source| self.panel_of(source).is_stale);
        for (array, &rows) in self.heights.iter().enumerate() {
            for line in 0..rows * self.block_size {
                let value = source.map_or(0.0, |source| {
                    let panel = &self.panels[source / LANES];
                    panel.arrays[array][line * panel.width + source % LANES]
                });
                let panel = &mut self.panels[target / LANES];
                panel.arrays[array][line * panel.width + target % LANES] = value;
            }
        }
    }

    pub fn try_clone(&self) -> Result<Self> {
        let mut copy = Self::new(self.components, self.block_size, memory::copy(&self.heights)?)?;
        for (panel, source) in copy.panels.iter_mut().zip(&self.panels) {
            panel.is_stale = source.is_stale;
            for (array, source) in panel.arrays.iter_mut().zip(&source.arrays) {
                let len = array.len();
                array.copy_from_slice(&source[..len]);
            }
        }
        Ok(copy)
    }

    pub fn bytes(&self) -> usize {
        let of_panel = |panel: &Panel| {
            memory::bytes(&panel.arrays) + panel.arrays.iter().map(Aligned::bytes).sum::<usize>()
        };
        memory::bytes(&self.panels) + self.panels.iter().map(of_panel).sum::<usize>()
    }
}
