//! The tree's state: cells that tile the past, and nested windows on the future.

use std::ops::Range;

use crate::checkpoint::codec::{Reader, Writer, expect};
use crate::error::Result;
use crate::history::method::Holding;
use crate::history::plan::Place;
use crate::history::timeline::Timeline;
use crate::kernel::Source;
use crate::memory;
use crate::numerics::instant::{Instant, Span};

/// Holds the Legendre series of the integrand. It is never wider than its age.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub end: Instant,
    pub width: f64,
    pub place: Place,
}

impl Cell {
    #[inline]
    pub fn seen_from(&self, time: Instant) -> Source {
        Source { gap: time.since(self.end), width: self.width }
    }
}

/// Holds the Legendre series of the field of the oldest `absorbed` cells.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub span: Span,
    pub absorbed: usize,
    pub place: Place,
}

#[derive(Clone, Default)]
pub(super) struct Partition {
    /// Oldest first.
    pub cells: Vec<Cell>,
    /// Widest first. Each has absorbed all that those before it have.
    pub windows: Vec<Window>,
    /// Shelves below `next_shelf` that hold nothing.
    free: Vec<usize>,
    next_shelf: usize,
}

impl Partition {
    pub fn new(first_shelf: usize) -> Self {
        Self { next_shelf: first_shelf, ..Self::default() }
    }

    /// The same cells and windows. Those of `shelves` that they leave are free.
    pub fn with_shelves(self, shelves: Range<usize>) -> Self {
        let is_free = |shelf: &usize| self.places().all(|place| place.shelf != *shelf);
        Self { next_shelf: shelves.end, free: shelves.filter(is_free).collect(), ..self }
    }

    /// Whether the two differ in their places at most.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let cell = |cell: &Cell| (cell.end, cell.width);
        let window = |window: &Window| (window.span, window.absorbed);
        self.cells.iter().map(cell).eq(other.cells.iter().map(cell))
            && self.windows.iter().map(window).eq(other.windows.iter().map(window))
    }

    #[inline]
    pub fn copy_from(&mut self, other: &Self) -> Result<()> {
        memory::assign(&mut self.cells, &other.cells)?;
        memory::assign(&mut self.windows, &other.windows)?;
        memory::assign(&mut self.free, &other.free)?;
        self.next_shelf = other.next_shelf;
        Ok(())
    }

    #[inline]
    pub fn take_place(&mut self) -> Place {
        Place::top(self.free.pop().unwrap_or_else(|| {
            self.next_shelf += 1;
            self.next_shelf - 1
        }))
    }

    #[inline]
    pub fn release(&mut self, place: Place) -> Result<()> {
        memory::push(&mut self.free, place.shelf)
    }

    /// The cells that must stay apart from the younger ones.
    #[inline]
    pub fn absorbed(&self) -> usize {
        self.windows.last().map_or(0, |window| window.absorbed)
    }

    fn places(&self) -> impl Iterator<Item = Place> {
        let cells = self.cells.iter().map(|cell| cell.place);
        cells.chain(self.windows.iter().map(|window| window.place))
    }

    pub fn holdings(&self, terms: usize) -> Vec<Holding> {
        self.places().map(|place| (place.shelf, terms)).collect()
    }

    pub fn bytes(&self) -> usize {
        memory::bytes(&self.cells) + memory::bytes(&self.windows) + memory::bytes(&self.free)
    }

    pub fn save(&self, writer: &mut Writer) {
        writer.count(self.cells.len());
        for cell in &self.cells {
            writer.floats(&[cell.end.high, cell.end.low, cell.width]);
        }
        writer.count(self.windows.len());
        for Window { span, absorbed, .. } in &self.windows {
            writer.floats(&[span.start.high, span.start.low, span.width]);
            writer.count(*absorbed);
        }
    }

    pub fn load(first_shelf: usize, timeline: &Timeline, reader: &mut Reader) -> Result<Self> {
        let (mut partition, now) = (Self::new(first_shelf), timeline.now());
        let mut age = timeline.elapsed();
        for _ in 0..reader.count()? {
            let (end, width) = (reader.instant()?, reader.step_size()?);
            let cell = Cell { end, width, place: partition.take_place() };
            let seen = cell.seen_from(now);
            expect(width <= 1.001 * seen.gap && seen.far() <= 1.001 * age, "cell")?;
            age = seen.gap;
            memory::push(&mut partition.cells, cell)?;
        }
        for _ in 0..reader.count()? {
            let span = Span { start: reader.instant()?, width: reader.step_size()? };
            let absorbed = usize::try_from(reader.u64()?).unwrap_or(usize::MAX);
            let has_begun = (0.0..=timeline.elapsed()).contains(&now.since(span.start));
            let is_nested = (partition.absorbed()..=partition.cells.len()).contains(&absorbed);
            expect(has_begun && is_nested && span.width <= timeline.elapsed(), "window")?;
            let window = Window { span, absorbed, place: partition.take_place() };
            memory::push(&mut partition.windows, window)?;
        }
        Ok(partition)
    }
}
