//! The H² algorithm of Dölz, Egger and Shashkov, their Algorithm 2, for steps of any size.
//!
//! After each leaf of steps, old steps become cells, neighbouring cells merge, and new windows
//! absorb the cells that lie far enough behind them. At constant steps, and with a kernel that is
//! smooth enough, the cells and windows are those of the paper's binary tree.

mod binary;
mod maps;
mod partition;

pub(super) use binary::Binary;
use maps::Maps;
pub(super) use maps::far_field;
use partition::{Cell, Partition, Window};

use super::direct::drop_stale;
use super::method::{Context, Holder, Holding, Method, Pace, Targets};
use super::plan::{HELD, Sum};
use super::timeline::Timeline;
use crate::checkpoint::codec::{Reader, Writer};
use crate::error::Result;
use crate::memory;
use crate::numerics::instant::{Instant, Span};
use crate::scheme::Layout;

/// Lengths that are equal but for rounding must compare as equal.
const SLACK: f64 = 1.0 + 1e-12;

#[derive(Clone)]
pub(super) struct Tree {
    pace: Pace,
    partition: Partition,
    /// The partition before the last upkeep, if that got as far as changing it.
    backup: Partition,
    has_backup: bool,
    maps: Maps,
}

impl Tree {
    pub fn new(pace: Pace, terms: usize) -> Self {
        let (partition, backup) = (Partition::new(HELD), Partition::default());
        Self { pace, partition, backup, has_backup: false, maps: Maps::new(terms) }
    }

    /// A tree without cells that leaves the shelves below `first_shelf` alone.
    pub fn above(self, first_shelf: usize) -> Self {
        Self { partition: Partition::new(first_shelf), ..self }
    }

    pub fn terms(&self) -> usize {
        self.maps.terms
    }

    pub fn without_matrices(&self) -> Self {
        Self { maps: Maps::new(self.maps.terms), ..self.clone() }
    }

    pub fn loaded(
        self,
        first_shelf: usize,
        timeline: &Timeline,
        reader: &mut Reader,
    ) -> Result<Self> {
        Ok(Self { partition: Partition::load(first_shelf, timeline, reader)?, ..self })
    }

    /// Drops the windows that end within `unit`, and the cells that the kernel no longer reaches.
    fn drop_spent(&mut self, now: Instant, unit: f64, support: f64) -> Result<()> {
        let partition = &mut self.partition;
        let is_spent = |window: &mut Window| room(window.span, now) < unit;
        while let Some(window) = partition.windows.pop_if(is_spent) {
            partition.release(window.place)?;
        }
        if support.is_finite() {
            let spent = partition.cells.partition_point(|cell| now.since(cell.end) >= support);
            (0..spent).try_for_each(|i| partition.release(partition.cells[i].place))?;
            partition.cells.drain(..spent);
            partition
                .windows
                .iter_mut()
                .for_each(|w| w.absorbed = w.absorbed.saturating_sub(spent));
        }
        Ok(())
    }

    /// Turns the leaf that starts with step `first` into cells. False if that does not pay yet.
    fn compress(&mut self, cx: &mut Context, now: Instant, first: u64) -> Result<bool> {
        let (steps, q) = (first..first + self.pace.leaf as u64, self.maps.terms);
        let end = cx.timeline.start_of(steps.end);
        let (gap, length) = (now.since(end), end.since(cx.timeline.start_of(first)));
        let far_field = far_field(cx.weights);
        let mut widest = length;
        if length > SLACK * gap || length > SLACK * far_field.kernel().widest(now, gap + length)? {
            widest = far_field.kernel().widest(now, gap)?;
            let raw_rows = cx.layout.rows((cx.timeline.steps() - first) as usize);
            let is_smaller = (gap + length) * q as f64 <= 0.5 * widest * raw_rows as f64;
            if far_field.basis().is_none() || !(length <= widest || is_smaller) {
                return Ok(false);
            }
        }
        // Ages count from the leaf's end. Cells shrink towards it if the last steps were short.
        let mut old = length;
        while old > 0.0 {
            let mut width = old;
            while width > SLACK * widest.min(gap + (old - width)) {
                width *= 0.5;
            }
            let young = old - width;
            let cell = Cell {
                end: end.plus(-young),
                width: old - young,
                place: self.partition.take_place(),
            };
            let gather = self.maps.gather(cx, steps.clone(), [young, old], width == length)?;
            cx.plan.add(&mut Sum::new(cell.place, q), gather, cx.raw(first))?;
            memory::push(&mut self.partition.cells, cell)?;
            old = young;
        }
        Ok(true)
    }

    /// Merges neighbours of like size, oldest first, while the result is no wider than its age.
    fn merge(&mut self, cx: &mut Context, now: Instant, from: usize) -> Result<()> {
        let (fixed, mut i) = (self.partition.absorbed(), from);
        while let Some(&[older, younger]) = self.partition.cells.get(i..i + 2) {
            let (gap, width) = (now.since(younger.end), older.width + younger.width);
            if older.width > 1.5 * younger.width
                || width > SLACK * gap
                || width > SLACK * far_field(cx.weights).kernel().widest(now, gap + width)?
            {
                i += 1;
                continue;
            }
            let cell = Cell { end: younger.end, width, place: self.partition.take_place() };
            let mut sum = Sum::new(cell.place, self.maps.terms);
            for (offset, part) in [(0.0, older), (older.width, younger)] {
                let merge = self.maps.merge(cx, offset, part.width, width)?;
                cx.plan.add(&mut sum, merge, part.place)?;
                self.partition.release(part.place)?;
            }
            self.partition.cells[i] = cell;
            self.partition.cells.remove(i + 1);
            i = i.saturating_sub(1).max(fixed);
        }
        Ok(())
    }

    /// Opens windows from now, each at most half as wide as the one before, down to `unit`.
    fn open_windows(&mut self, cx: &mut Context, now: Instant, unit: f64) -> Result<()> {
        let limit = match self.partition.windows.last() {
            Some(outer) => room(outer.span, now).min(0.5 * SLACK * outer.span.width),
            None => SLACK * (0.5 * cx.timeline.elapsed()).min(cx.weights.support().max(unit)),
        };
        let last_time = cx.weights.last_time();
        let limit = limit.min((last_time - now.high) + 4.0 * f64::EPSILON * last_time.abs());
        let mut width = unit;
        while 2.0 * width <= limit {
            width *= 2.0;
        }
        while unit <= width && width <= limit && !self.partition.cells.is_empty() {
            self.open_window(cx, Span { start: now, width })?;
            width *= 0.5;
        }
        Ok(())
    }

    fn open_window(&mut self, cx: &mut Context, span: Span) -> Result<()> {
        let (mut absorbed, place) = (self.partition.absorbed(), self.partition.take_place());
        let mut sum = Sum::new(place, self.maps.terms);
        if let Some(outer) = self.partition.windows.last() {
            let narrow = self.maps.narrow(cx, outer.span, span)?;
            cx.plan.add(&mut sum, narrow, outer.place)?;
        }
        for cell in &self.partition.cells[absorbed..] {
            let seen = cell.seen_from(span.start);
            if span.width > SLACK * seen.gap {
                break;
            }
            let Some(block) = self.maps.block(cx, span, seen)? else { break };
            cx.plan.add(&mut sum, block, cell.place)?;
            absorbed += 1;
        }
        cx.plan.finish(sum)?;
        memory::push(&mut self.partition.windows, Window { span, absorbed, place })
    }
}

/// The time that is left in a window, and a little for rounding.
#[inline]
fn room(window: Span, now: Instant) -> f64 {
    window.width * (1.0 + 4.0 * f64::EPSILON) - now.since(window.start)
}

impl Holder for Tree {
    fn method(&self) -> Method {
        Method::Tree
    }

    fn pace(&self) -> Pace {
        self.pace
    }

    fn raw_steps(&self) -> usize {
        2 * self.pace.leaf
    }

    fn upkeep(&mut self, cx: &mut Context) -> Result<u64> {
        self.has_backup = false;
        self.backup.copy_from(&self.partition)?;
        self.has_backup = true;
        self.maps.follow(cx, self.pace.leaf);
        let (now, steps, leaf) = (cx.timeline.now(), cx.timeline.steps(), self.pace.leaf as u64);
        if steps < cx.first_raw + leaf {
            return Ok(cx.first_raw);
        }
        // The coming leaf is expected to last as long as the last one did.
        let unit = now.since(cx.timeline.start_of(steps - leaf));
        self.drop_spent(now, unit, cx.weights.support())?;
        let (mut first, mut unmerged) = (drop_stale(cx, cx.first_raw), self.partition.absorbed());
        while steps >= first + 2 * leaf && self.compress(cx, now, first)? {
            first += leaf;
            self.merge(cx, now, unmerged)?;
            unmerged = self.partition.absorbed().max(self.partition.cells.len() - 1);
        }
        self.merge(cx, now, unmerged)?;
        self.open_windows(cx, now, unit)?;
        Ok(first)
    }

    fn undo(&mut self) {
        if std::mem::take(&mut self.has_backup) {
            std::mem::swap(&mut self.partition, &mut self.backup);
        }
    }

    fn field(&mut self, cx: &mut Context, targets: Targets, sum: &mut Sum) -> Result<u64> {
        self.maps.follow(cx, self.pace.leaf);
        let length = targets.count as f64 * targets.h;
        let holds_targets = |window: &&Window| room(window.span, targets.start) >= length;
        let window = self.partition.windows.iter().rev().find(holds_targets);
        if let Some(window) = window {
            let scatter = self.maps.scatter(cx, window.span, targets)?;
            cx.plan.add(sum, scatter, window.place)?;
        }
        for cell in &self.partition.cells[window.map_or(0, |window| window.absorbed)..] {
            let weights = self.maps.reach(cx, cell.seen_from(targets.start), targets)?;
            cx.plan.add(sum, weights, cell.place)?;
        }
        Ok(cx.first_in_support(cx.first_raw))
    }

    fn renewed(&self, _: &mut Context, _: f64) -> Result<Box<dyn Holder>> {
        Ok(Box::new(self.without_matrices()))
    }

    fn holdings(&self, _: &Timeline, _: Layout) -> Vec<Holding> {
        self.partition.holdings(self.maps.terms)
    }

    fn save(&self, _: &Timeline, writer: &mut Writer) {
        self.partition.save(writer);
    }

    fn bytes(&self) -> usize {
        self.partition.bytes() + self.backup.bytes() + self.maps.bytes()
    }

    fn duplicate(&self) -> Box<dyn Holder> {
        Box::new(self.clone())
    }
}
