//! The near field: the steps that no method holds, summed directly.

use super::cache::{Key, Kind, Part};
use super::context::{Context, Targets};
use super::timeline::{Cut, LONG_RUN, Run};
use crate::error::Result;
use crate::memory;
use crate::numerics::instant::Instant;
use crate::numerics::matrix::Matrix;
use crate::scheme::{Corner, Layout, Past};

/// A longer near field grows with the run, so the weights at its old end seldom repeat.
const LONGEST_REPEATING: usize = 128;

/// Plans to set the history of the targets to what the rows known so far contribute through the
/// steps from `first` on. Returns the weights of the targets' own rows. `most` gives the most
/// targets that steady steps come in.
#[inline(always)]
pub(super) fn plan(
    cx: &mut Context,
    layout: &Layout,
    first: Cut,
    targets: &Targets,
    most: impl FnOnce() -> usize,
) -> Result<Part> {
    let now = targets.step;
    let first = cx.timeline.first_within(first, now, cx.weights.support());
    // A trial of another size is seldom made again unless the run is long.
    let repeats = |run: &&Run| run.h == targets.h || cx.timeline.steady_run(|| LONG_RUN).is_some();
    if let Some(run) = cx.steady.filter(|run| repeats(run) && cx.weights.is_stationary()) {
        let regular = run.first_regular().max(first.first_whole());
        if regular + layout.reach as u64 <= now {
            let most = if targets.h == run.h { most() } else { 1 };
            return plan_by_lag(cx, first, regular, targets, most);
        }
    }
    let (weights, known) =
        (weigh(cx, layout, None, first, now, targets)?, (now - first.step) as usize);
    cx.add(weights.columns(0..layout.rows(known)), cx.raw(first.step), targets.place, true)?;
    Ok(weights.columns(layout.rows(known)..weights.columns))
}

/// The same where the steps from `regular` on follow one of their own size.
#[inline(never)]
fn plan_by_lag(
    cx: &mut Context,
    first: Cut,
    regular: u64,
    targets: &Targets,
    most: usize,
) -> Result<Part> {
    let (layout, h) = (cx.layout, cx.timeline.last_size());
    // Rows that only equal steps use have weights that depend on their lag alone.
    let steps = (targets.step - regular) as usize;
    let table = by_lag(cx, [h, targets.h], steps, most)?.rows(0..targets.rows(layout));
    let own = table.columns - most * layout.nodes;
    let (known, rows) = (own - steps * layout.nodes..own, cx.raw(regular).down(layout.reach));
    cx.add(table.columns(known), rows, targets.place, true)?;
    let older = layout.rows((regular - first.step) as usize);
    if older > 0 {
        let repeats = regular == first.step && steps <= LONGEST_REPEATING && targets.h == h;
        let key = repeats.then_some(Key(Kind::NearEdge, steps as u64, targets.count as u64, 0));
        let weights = weigh(cx, layout, key, first, regular + layout.reach as u64, targets)?;
        cx.add(weights.columns(0..older), cx.raw(first.step), targets.place, false)?;
    }
    Ok(table.columns(own..own + targets.rows(layout)))
}

/// Where the raw rows may begin. Those past the kernel's support are dropped once they are a fifth
/// of all, so that few are moved.
#[inline]
pub(super) fn without_stale_steps(cx: &Context) -> Cut {
    let steps = cx.timeline.steps();
    let needed = cx.timeline.first_within(cx.raw, steps, cx.weights.support());
    if 4 * (needed.step - cx.raw.step) >= steps - needed.step { needed } else { cx.raw }
}

/// The weights of the steps from `first` to `end`, and of the targets themselves if they come next.
#[inline(always)]
fn weigh(
    cx: &mut Context,
    layout: &Layout,
    key: Option<Key>,
    first: Cut,
    end: u64,
    targets: &Targets,
) -> Result<Part> {
    let (h, steps) = (targets.h, (end - first.step) as usize);
    let own = if end == targets.step { targets.count } else { 0 };
    cx.cache.get(
        key,
        #[inline(always)]
        |out| {
            let sources = memory::at_least(cx.sources, steps + own)?;
            out.reset(targets.rows(layout), layout.rows(steps + own), layout.block_size)?;
            for i in 0..targets.count {
                let (start, sources) =
                    (targets.start_of(i), &mut sources[..steps + own.min(i + 1)]);
                if key.is_some() {
                    // What is kept must not depend on how the times of its first use were rounded.
                    Past::equal(h, ((targets.step - first.step) as usize + i) as f64, sources);
                } else {
                    let (past, coming) = sources.split_at_mut(steps);
                    cx.timeline.list(first, start, past);
                    Past::equal(h, i as f64, coming);
                    if let Some(next) = coming.first_mut() {
                        next.previous = cx.timeline.last_size();
                    }
                }
                let corner = Corner { row: i * layout.nodes, stride: layout.nodes };
                cx.weights.add_weights(start, h, sources, out, corner)?;
            }
            Ok(())
        },
    )
}

/// The weights of more than `steps` equal steps, and of the `count` targets that follow them.
#[inline]
fn by_lag(cx: &mut Context, sizes: [f64; 2], steps: usize, count: usize) -> Result<Part> {
    let (layout, key) = (cx.layout, Key(Kind::NearTable, sizes[1].to_bits(), count as u64, 0));
    let table = cx.cache.get_if(Some(key), layout.rows(steps + 1 + count), |out| {
        let (all, nodes) = (steps.next_power_of_two().max(8) + 1 + count, layout.nodes);
        let (mut last, corner) = (Matrix::default(), Corner { row: 0, stride: nodes });
        let sources = memory::at_least(cx.sources, all)?;
        equal_steps(sizes, sources);
        last.reset(nodes, layout.rows(all), layout.block_size)?;
        cx.weights.add_weights(Instant::default(), sizes[1], sources, &mut last, corner)?;
        out.reset(count * nodes, layout.rows(all), layout.block_size)?;
        for i in 0..count {
            // Target i sees each row as the last target sees the one count - 1 - i steps later.
            out.add(i * nodes, 0, &last, (count - 1 - i) * nodes..last.columns());
        }
        Ok(true)
    })?;
    Ok(table.expect("the table was filled"))
}

/// Writes steps as seen from the start of the last. That one has the size `last_h`, and the others `h`.
pub(super) fn equal_steps([h, last_h]: [f64; 2], out: &mut [Past]) {
    Past::equal(h, out.len() as f64 - 1.0, out);
    out[out.len() - 1] = Past::whole(-last_h, last_h, h);
}
