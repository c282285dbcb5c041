//! The tree while all steps have had one size: the paper's binary tree, which the number of leaves
//! alone describes. It does what [`Tree`] would do, but has no state to keep, so its plans recur.
//!
//! After b leaves, let c = b >> level. Each level with c >= 2 has a window on the c-th stretch of
//! 2^level leaves, and a cell on stretch c - 2. If c is odd, it also has one on stretch c - 3.

use super::partition::{Cell, Partition, Window};
use super::{Tree, far_field};
use crate::checkpoint::codec::Writer;
use crate::error::{Error, Result};
use crate::history::method::{Context, Holder, Holding, Method, Pace, Targets};
use crate::history::plan::{HELD, Place, Sum};
use crate::history::timeline::Timeline;
use crate::kernel::Source;
use crate::numerics::instant::{Instant, Span};
use crate::scheme::{Layout, Weights};

/// Plans that reach higher are long and rare, and not worth keeping.
const RECURRING_LEVELS: u32 = 11;

/// The shelves of one level: its window, and its cells on an even and an odd stretch.
const SHELVES: usize = 3;

fn window_place(level: u32) -> Place {
    Place::top(HELD + SHELVES * level as usize)
}

fn cell_place(level: u32, stretch: u64) -> Place {
    Place::top(window_place(level).shelf + 1 + (stretch % 2) as usize)
}

/// The levels that have a window.
fn levels(leaves: u64) -> u32 {
    leaves.checked_ilog2().unwrap_or(0)
}

/// Equal leaves from t0 on.
#[derive(Clone, Copy)]
struct Leaves {
    t0: Instant,
    h: f64,
    steps: u64,
}

impl Leaves {
    fn of(timeline: &Timeline, pace: Pace) -> Self {
        Self { t0: timeline.t0().into(), h: timeline.last_size(), steps: pace.leaf as u64 }
    }

    fn span(self, level: u32, stretch: u64) -> Span {
        let steps = self.steps << level;
        Span { start: self.t0.plus_steps(stretch * steps, self.h), width: steps as f64 * self.h }
    }

    /// Whether the kernel allows all cells and windows until the widest window ends.
    fn suit(self, weights: &mut dyn Weights, leaves: u64) -> Result<bool> {
        let Some(top) = levels(leaves).checked_sub(1) else { return Ok(true) };
        let widest = self.span(top, leaves >> top);
        let (end, last_time) = (widest.end(), weights.last_time());
        if end.high > last_time || end.since(self.t0) > weights.support() {
            return Ok(false);
        }
        for level in 0..=top {
            let width = self.span(level, 0).width;
            for far in [2.0 * width, 3.0 * width] {
                if width > far_field(weights).kernel().widest(widest.start, far)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Writes out the cells and windows, but not which shelves are free.
    fn describe(self, leaves: u64, out: &mut Partition) {
        out.cells.clear();
        out.windows.clear();
        for level in (0..levels(leaves)).rev() {
            let present = leaves >> level;
            for stretch in present - 2 - present % 2..=present - 2 {
                let Span { start: end, width } = self.span(level, stretch + 1);
                out.cells.push(Cell { end, width, place: cell_place(level, stretch) });
            }
            let (span, place) = (self.span(level, present), window_place(level));
            out.windows.push(Window { span, absorbed: out.cells.len(), place });
        }
    }

    fn partition(self, leaves: u64) -> Partition {
        let mut partition = Partition::default();
        self.describe(leaves, &mut partition);
        partition.with_shelves(HELD..window_place(levels(leaves)).shelf)
    }
}

#[derive(Clone)]
pub(in crate::history) struct Binary {
    tree: Tree,
    /// The number of leaves for which the tree's partition was last written out.
    written: u64,
}

impl Binary {
    /// The tree as a binary one, if it is one and the kernel lets it stay so.
    pub fn or_general(
        tree: Tree,
        weights: &mut dyn Weights,
        timeline: &Timeline,
        first_raw: u64,
    ) -> Result<Box<dyn Holder>> {
        let grid = Leaves::of(timeline, tree.pace);
        let leaves = timeline.steps() / grid.steps;
        if !weights.is_stationary()
            || !grid.steps.is_power_of_two()
            || timeline.steady_steps() < timeline.steps()
            || first_raw != leaves.saturating_sub(1) * grid.steps
        {
            return Ok(Box::new(tree));
        }
        let partition = grid.partition(leaves);
        Ok(match partition.has_shape_of(&tree.partition) && grid.suit(weights, leaves)? {
            true => Box::new(Self { tree: Tree { partition, ..tree }, written: leaves }),
            false => Box::new(tree),
        })
    }

    fn leaves(&self, timeline: &Timeline) -> u64 {
        timeline.steps() / self.tree.pace.leaf as u64
    }

    fn partition(&self, timeline: &Timeline) -> Partition {
        Leaves::of(timeline, self.tree.pace).partition(self.leaves(timeline))
    }

    fn general(&self, timeline: &Timeline) -> Tree {
        Tree { partition: self.partition(timeline), ..self.tree.clone() }
    }

    /// Plans the cell on stretch `present - 2` of a level, and the window on stretch `present`.
    fn renew(&mut self, cx: &mut Context, level: u32, present: u64) -> Result<()> {
        let grid = Leaves::of(cx.timeline, self.tree.pace);
        let (maps, span) = (&mut self.tree.maps, grid.span(level, present));
        let (q, width) = (maps.terms, span.width);
        let mut sum = Sum::new(cell_place(level, present), q);
        if let Some(below) = level.checked_sub(1) {
            for half in 0..2 {
                let merge = maps.merge(cx, half as f64 * 0.5 * width, 0.5 * width, width)?;
                cx.plan.add(&mut sum, merge, cell_place(below, half))?;
            }
        } else {
            let first = (present - 2) * grid.steps;
            let gather = maps.gather(cx, first..first + grid.steps, [0.0, width], true)?;
            cx.plan.add(&mut sum, gather, cx.raw(first))?;
        }
        let mut sum = Sum::new(window_place(level), q);
        if present >= 4 {
            let narrow = maps.narrow(cx, grid.span(level + 1, present / 2), span)?;
            cx.plan.add(&mut sum, narrow, window_place(level + 1))?;
        }
        for between in (1..=1 + present % 2).rev() {
            let block = maps.block(cx, span, Source { gap: between as f64 * width, width })?;
            let refused = || Error::Internal("a block was refused; please report it".into());
            let cell = cell_place(level, present - 1 - between);
            cx.plan.add(&mut sum, block.ok_or_else(refused)?, cell)?;
        }
        Ok(())
    }
}

impl Holder for Binary {
    fn method(&self) -> Method {
        Method::Tree
    }

    fn pace(&self) -> Pace {
        self.tree.pace
    }

    fn raw_steps(&self) -> usize {
        self.tree.raw_steps()
    }

    fn upkeep(&mut self, cx: &mut Context) -> Result<u64> {
        let (leaves, leaf) = (self.leaves(cx.timeline), self.tree.pace.leaf);
        self.tree.maps.follow(cx, leaf);
        // From the top down, each cell is read by its parent before it is overwritten.
        for level in (0..levels(leaves).min(leaves.trailing_zeros() + 1)).rev() {
            self.renew(cx, level, leaves >> level)?;
        }
        Ok((leaves - 1) * leaf as u64)
    }

    fn field(&mut self, cx: &mut Context, targets: Targets, sum: &mut Sum) -> Result<u64> {
        let leaves = self.leaves(cx.timeline);
        if std::mem::replace(&mut self.written, leaves) != leaves {
            Leaves::of(cx.timeline, self.tree.pace).describe(leaves, &mut self.tree.partition);
        }
        self.tree.field(cx, targets, sum)
    }

    #[inline]
    fn phase(&self, steps: u64) -> Option<usize> {
        // Both sizes are powers of two.
        let Pace { leaf, block } = self.tree.pace;
        let (leaves, in_leaf) = (steps >> leaf.trailing_zeros(), steps as usize & (leaf - 1));
        match (in_leaf >> block.trailing_zeros(), leaves.trailing_zeros()) {
            (0, level @ ..RECURRING_LEVELS) if leaves >> level >= 4 => Some(level as usize),
            (blocks @ 1.., _) if leaves >= 2 => Some(RECURRING_LEVELS as usize + blocks),
            _ => None,
        }
    }

    fn ends_before(&mut self, cx: &mut Context, h: f64) -> Result<bool> {
        let (grid, steps) = (Leaves::of(cx.timeline, self.tree.pace), cx.timeline.steps() + 1);
        let leaves = steps / grid.steps;
        let opens_widest =
            steps.is_multiple_of(grid.steps) && leaves >> leaves.trailing_zeros() < 4;
        Ok(steps > 1 && h != grid.h
            || opens_widest && !Leaves { h, ..grid }.suit(cx.weights, leaves)?)
    }

    fn successor(&self, _: Tree, cx: &Context) -> Box<dyn Holder> {
        Box::new(self.general(cx.timeline))
    }

    fn renewed(&self, cx: &mut Context, _: f64) -> Result<Box<dyn Holder>> {
        let tree = self.general(cx.timeline).without_matrices();
        Self::or_general(tree, cx.weights, cx.timeline, cx.first_raw)
    }

    fn holdings(&self, timeline: &Timeline, _: Layout) -> Vec<Holding> {
        self.partition(timeline).holdings(self.tree.terms())
    }

    fn save(&self, timeline: &Timeline, writer: &mut Writer) {
        self.partition(timeline).save(writer);
    }

    fn bytes(&self) -> usize {
        self.tree.bytes()
    }

    fn duplicate(&self) -> Box<dyn Holder> {
        Box::new(self.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checkpoint::codec::Format;
    use crate::history::{Arrays, Crew, History, Options};
    use crate::kernel::{Interpolation, Kernel};
    use crate::scheme::Scheme;

    fn saved(history: &History) -> Vec<u8> {
        let format = Format { magic: *b"ANYTHING", version: 1, name: "a history" };
        let write = |writer: &mut Writer| {
            history.save(writer);
            Ok(())
        };
        let mut bytes = vec![0; format.size(write).unwrap()];
        format.save(&mut bytes, write).unwrap();
        bytes
    }

    /// A binary tree ends at a step of another size, and before a window would cross the horizon
    /// of a callback, or meet a kink beyond the horizon of a table.
    #[test]
    fn the_general_tree_gives_the_same_bits() {
        let (power, opaque) = (Kernel::power(0.3).unwrap(), Kernel::convolution(f64::sqrt));
        let kink =
            Kernel::table(&[0.0, 2e3, 3e3, 1e4], &[1.0, 2.0, 0.0, 1.0], Interpolation::LINEAR);
        let cases = [
            (&kink.unwrap(), Scheme::Grid(2), 7.0 + 1638.4, u64::MAX),
            (&power, Scheme::Grid(1), f64::INFINITY, 20_000),
            (&power, Scheme::RadauCq(2), f64::INFINITY, u64::MAX),
            (&power, Scheme::Radau(3), f64::INFINITY, 4097),
            (&opaque, Scheme::Grid(3), 2207.5, u64::MAX),
        ];
        for (kernel, scheme, horizon, change) in cases {
            let options = Options { scheme, horizon, method: Method::Tree, ..Options::new(7.0) };
            let [mut binary, mut general] =
                [(); 2].map(|()| History::new(kernel, &options, 0.1, 1, Some(&[0.0])).unwrap());
            general.holder = Box::new(Tree::new(general.tuning.pace, general.tuning.terms));
            for step in 0..(10.0 * (horizon - 7.0)).round().min(22_000.0) as u64 {
                if step == 4095 {
                    assert!(binary.holder.phase(1 << 10 | 1 << 8).is_some(), "{scheme:?}");
                }
                let h = if step < change { 0.1 } else { 0.07 };
                let [ours, theirs] = [&mut binary, &mut general].map(|history| {
                    let mut values = vec![(step as f64).sin(); scheme.node_count()];
                    history.step(h, Arrays::InPlace(&mut values), &mut Crew::default()).unwrap();
                    (values, (step % 97 == 0).then(|| saved(history)))
                });
                assert!(ours == theirs, "step {step} of {scheme:?}");
            }
        }
    }
}
