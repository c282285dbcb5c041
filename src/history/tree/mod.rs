//! The H² algorithm, on cells that follow the clock and not the steps. A step that crosses the edge
//! of a leaf is cut there, and the finest level follows the step size.

mod algorithm;
mod maps;
mod path;

use algorithm::{Locals, Moments};
use path::{Grid, Interval, Path};

use super::cache::Lifetime;
use super::cell::{Cell, SLACK};
use super::context::{Context, Targets};
use super::far_field::FarField;
use super::near_field::without_stale_steps;
use super::options::{Method, Tuning};
use super::timeline::{Cut, Timeline};
use crate::checkpoint::codec::{Reader, Writer, expect};
use crate::error::Result;
use crate::memory;
use crate::numerics::instant::Instant;

/// A time within this share of a leaf from its edge counts as on the edge.
const ON_THE_EDGE: f64 = 16.0 * f64::EPSILON;

/// As a share of the time. The clock has 32 digits, and edges must agree to `SLACK` of a leaf. Only
/// the solver takes steps so short that this holds the leaves back.
const NARROWEST_LEAF: f64 = 2e-17;

/// After so many equal steps that do not fit the leaves, the grid is moved to fit them. The blocks of
/// a new grid cost about as much as those steps have lost.
const STEPS_FOR_A_GRID: u64 = 512;

/// The finest level stays while a leaf is between these multiples of the ideal one. They are more
/// than a factor of two apart, so that it does not change back and forth.
const LEAF_RANGE: std::ops::Range<f64> = 0.5..1.45;

#[derive(Clone)]
pub(super) struct Tree {
    grid: Grid,
    /// The steps of a forecast.
    forecast: usize,
    /// The level of the leaves.
    finest: i32,
    moments: Moments,
    /// What a failed update goes back to.
    backup: Moments,
    locals: Locals,
}

impl Tree {
    /// The slots of the cells must count from 0.
    pub fn new(tuning: Tuning, t0: f64, nodes: usize, cells: Vec<Cell>) -> Self {
        let grid = Grid { origin: t0.into(), step: tuning.first_step, steps: tuning.leaf as u64 };
        let (terms, path, free) = (tuning.terms, Path(Vec::new()), Vec::new());
        let backup = Moments { terms, cells: Vec::new(), path, free, slots: cells.len() };
        let moments = Moments { cells, ..backup.clone() };
        Self {
            grid,
            forecast: tuning.forecast(nodes),
            finest: 0,
            moments,
            backup,
            locals: Path(Vec::new()),
        }
    }

    /// Reads a list of cells, which lie before `end`.
    pub fn read_cells(timeline: &Timeline, end: Instant, reader: &mut Reader) -> Result<Vec<Cell>> {
        let (mut cells, now, mut age) = (Vec::new(), timeline.now(), timeline.elapsed());
        for slot in 0..reader.count()? {
            let cell = Cell { end: reader.instant()?, width: reader.step_size()?, slot };
            let (seen, slack) = (cell.seen_from(now), 1.001);
            let is_in_order = seen.gap <= age && seen.far() <= slack * timeline.elapsed();
            let is_past = cell.end.since(end) <= SLACK * timeline.elapsed();
            expect(is_in_order && is_past && cell.width <= slack * seen.gap, "cell")?;
            age = seen.gap;
            memory::push(&mut cells, cell)?;
        }
        Ok(cells)
    }

    /// Reads what [`FarField::save`] wrote after the cells.
    pub fn resumed(mut self, timeline: &Timeline, reader: &mut Reader) -> Result<Self> {
        (self.grid.origin, self.grid.step) = (reader.instant()?, reader.step_size()?);
        let lead = Instant::from(timeline.t0()).since(self.grid.origin);
        expect(lead.abs() <= 2.0 * self.grid.step, "leaf")?;
        let (finest, has_path) = (reader.u64()? as i64, reader.flag()?);
        self.finest = finest.clamp(-4000, 4000) as i32;
        let width = self.grid.width(self.finest);
        expect(
            self.finest == 0 || (0.5 * self.narrowest(timeline)..1e300).contains(&width),
            "leaf",
        )?;
        if has_path {
            let time = reader.instant()?;
            expect(
                (0.0..=timeline.elapsed() + width).contains(&time.since(self.grid.origin)),
                "time",
            )?;
            while let Some(interval) = self.moments.path.below(&self.grid, time, self.finest) {
                self.moments.path.push(interval, ())?;
            }
        }
        Ok(self)
    }

    /// Whether the coming step starts in the leaf of the last update.
    fn is_in_leaf(&self, timeline: &Timeline) -> bool {
        let holds = |leaf: &Interval| leaf.holds(timeline.now().plus(ON_THE_EDGE * leaf.width));
        self.moments.path.0.last().is_some_and(|(leaf, ())| holds(leaf))
    }

    /// Steps that have shrunk would take long to leave the leaf.
    fn is_crowded(&self, timeline: &Timeline, raw: Cut) -> bool {
        timeline.steps() - raw.step > 2 * self.grid.steps
    }

    fn narrowest(&self, timeline: &Timeline) -> f64 {
        (timeline.now().high.abs().max(timeline.t0().abs()) * NARROWEST_LEAF).max(1e-290)
    }

    /// A local expansion of a general kernel also holds narrower cells near t0, which a lower level
    /// may just have changed.
    fn drop_outdated_locals(&mut self, cx: &Context) {
        if cx.weights.is_stationary() {
            return;
        }
        let (new, old) = (&self.moments.cells, &self.backup.cells);
        let kept = new.iter().zip(old).take_while(|(a, b)| (a.end, a.width) == (b.end, b.width));
        let Some(changed) = new.get(kept.count()) else { return };
        let since = |time: Instant| time.since(self.grid.origin);
        let is_outdated = |window: &Interval| {
            since(changed.end) - changed.width < (1.0 - SLACK) * window.width
                && since(window.start) > 1.5 * window.width
        };
        if let Some(first) = self.locals.0.iter().position(|(window, _)| is_outdated(window)) {
            self.locals.0.truncate(first);
        }
    }

    /// A grid on which the matrices from and to steady steps repeat, unless they do on this one. The
    /// cells stay as they are, and merge into the new grid's as they age.
    fn better_grid(&self, cx: &Context) -> Option<Grid> {
        let (timeline, (leaf, ())) = (cx.timeline, self.moments.path.0.last()?);
        let run = cx.steady.filter(|run| timeline.steps() - run.first >= STEPS_FOR_A_GRID)?;
        let offset = timeline.now().since(leaf.start);
        let fits = maps::multiple(leaf.width, run.h).and(maps::multiple(offset, run.h)).is_some();
        let is_worth_it = !fits
            && cx.weights.is_stationary()
            && self.grid.steps as f64 * run.h >= self.narrowest(timeline);
        is_worth_it
            .then(|| self.grid.fitted_to(timeline.t0(), timeline.start_of(run.first), run.h))?
    }

    /// The level whose leaves hold the right number of steps like the last few.
    fn ideal_level(&self, cx: &Context) -> i32 {
        let (timeline, leaf) = (cx.timeline, self.grid.steps);
        // Near-field weights cost more when they do not repeat, while a convolution's blocks do.
        let wanted =
            if cx.steady.is_none() && cx.weights.is_stationary() { leaf.div_ceil(2) } else { leaf };
        let count = wanted.min(timeline.steps() - cx.raw.step);
        let lasted = timeline.now().since(timeline.start_of(timeline.steps() - count));
        let ideal = lasted * (wanted as f64 / count as f64);
        // Steps that grow fast must still leave room for a cell.
        let widest = if timeline.steps() >= 2 * leaf {
            0.5 * (1.0 + SLACK) * timeline.elapsed()
        } else {
            f64::INFINITY
        };
        let (width, narrowest) = (self.grid.width(self.finest), self.narrowest(timeline));
        let suits = LEAF_RANGE.contains(&(width / ideal)) && width <= widest;
        if width >= narrowest && (suits || lasted == 0.0 || timeline.steps() < 2) {
            return self.finest;
        }
        let level = self.grid.level_near(ideal.min(widest).max(4.0 * narrowest));
        level - i32::from(self.grid.width(level) > widest)
    }
}

impl FarField for Tree {
    fn method(&self) -> Method {
        Method::Tree
    }

    fn raw_steps(&self) -> usize {
        2 * self.grid.steps as usize
    }

    fn longest_forecast(&self) -> usize {
        self.forecast
    }

    fn steps_ahead(&self, timeline: &Timeline, step: u64) -> usize {
        let left = self
            .moments
            .path
            .0
            .last()
            .map_or(0.0, |(leaf, ())| leaf.end.since(timeline.start_of(step)));
        let steps = (left / timeline.last_size() * (1.0 + SLACK)) as usize;
        steps.min(self.forecast)
    }

    /// Line 22 of the algorithm, y = P u. Cells that no expansion holds are summed directly.
    fn add_field(&mut self, cx: &mut Context, targets: &Targets) -> Result<()> {
        let (layout, q, cells) = (cx.layout, self.moments.terms, &self.moments.cells);
        let (mut finest, mut width) = (self.finest, self.grid.width(self.finest));
        while width < targets.h {
            (finest, width) = (finest + 1, 2.0 * width);
        }
        let time =
            |row: usize| targets.start.plus(targets.offset(layout, row) - ON_THE_EDGE * width);
        let (mut row, rows) = (0, targets.rows(layout));
        while row < rows && !cells.is_empty() {
            let (window, local) =
                self.locals.cover(cx, &self.grid, &self.moments, time(row), finest)?;
            let end = (row + 1..rows).rfind(|&later| window.holds(time(later))).unwrap_or(row) + 1;
            if let Some(place) = local.place() {
                let scatter = maps::scatter(cx, q, window.span(), targets)?;
                cx.add(scatter.rows(row..end), place, targets.place.down(row), false)?;
            }
            for cell in &cells[local.cells..] {
                let weights = maps::direct(cx, q, cell, targets)?;
                cx.add(weights.rows(row..end), cell.place(), targets.place.down(row), false)?;
            }
            row = end;
        }
        Ok(())
    }

    fn is_due(&self, timeline: &Timeline, raw: Cut) -> bool {
        !self.is_in_leaf(timeline) || self.is_crowded(timeline, raw)
    }

    fn update(&mut self, cx: &mut Context) -> Result<Cut> {
        let (raw, is_in_leaf) = (without_stale_steps(cx), self.is_in_leaf(cx.timeline));
        let stays = is_in_leaf && !self.is_crowded(cx.timeline, raw);
        let finest = if stays { self.finest } else { self.ideal_level(cx) };
        if is_in_leaf && finest == self.finest {
            return Ok(raw);
        }
        let better = self.better_grid(cx);
        let (grid, finest) = better.map_or((self.grid, finest), |grid| (grid, 0));
        let now = cx.timeline.now().plus(ON_THE_EDGE * grid.width(finest));
        memory::assign(&mut self.backup.cells, &self.moments.cells)?;
        memory::assign(&mut self.backup.path.0, &self.moments.path.0)?;
        memory::assign(&mut self.backup.free, &self.moments.free)?;
        self.backup.slots = self.moments.slots;
        if better.is_some() {
            self.moments.path.0.clear();
            cx.cache.forget(Lifetime::Grid);
        }
        self.moments.path.climb(now, finest);
        // The cells of the levels that stay do not change, and nor do their fields.
        let unchanged =
            self.moments.path.0.last().map_or(i32::MAX, |(interval, ())| interval.level);
        self.locals
            .0
            .truncate(self.locals.0.partition_point(|(window, _)| window.level >= unchanged));
        let raw = self.moments.advance(cx, &grid, now, finest, raw);
        match raw {
            Ok(_) => {
                (self.grid, self.finest) = (grid, finest);
                self.drop_outdated_locals(cx);
            }
            Err(_) => std::mem::swap(&mut self.moments, &mut self.backup),
        }
        raw
    }

    fn forget(&mut self) {
        self.locals.0.clear();
    }

    fn arrays(&self) -> Vec<(usize, usize)> {
        self.moments.cells.iter().map(|cell| (cell.place().array, self.moments.terms)).collect()
    }

    fn save(&self, writer: &mut Writer) {
        writer.count(self.moments.cells.len());
        for cell in &self.moments.cells {
            writer.floats(&[cell.end.high, cell.end.low, cell.width]);
        }
        writer.floats(&[self.grid.origin.high, self.grid.origin.low, self.grid.step]);
        writer.u64(i64::from(self.finest) as u64);
        let leaf = self.moments.path.0.last();
        writer.u64(leaf.is_some().into());
        if let Some(middle) = leaf.map(|(leaf, ())| leaf.start.plus(0.5 * leaf.width)) {
            writer.floats(&[middle.high, middle.low]);
        }
    }

    fn bytes(&self) -> usize {
        let of = |own: &Moments| memory::bytes(&own.cells) + memory::bytes(&own.path.0);
        of(&self.moments) + of(&self.backup) + memory::bytes(&self.locals.0)
    }

    fn duplicate(&self) -> Box<dyn FarField> {
        Box::new(self.clone())
    }
}
