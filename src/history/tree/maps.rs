//! The tree's matrices. Those between cells of the clock repeat on any steps. Those from and to the
//! steps repeat while the steps fit the cells.

use super::path::Interval;
use crate::error::Result;
use crate::history::cache::{Key, Kind, Part};
use crate::history::cell::Cell;
use crate::history::context::{Context, Targets, expansions};
use crate::history::timeline::Cut;
use crate::kernel::Source;
use crate::memory;
use crate::numerics::instant::Span;
use crate::numerics::legendre;
use crate::scheme::Past;
use crate::simd::view::Pattern;

/// How many times `unit` goes into `length`, if it does so but for rounding.
#[inline]
pub(super) fn multiple(length: f64, unit: f64) -> Option<u64> {
    let count = (length / unit + 0.5) as i64;
    let is_whole = (count as f64 * unit - length).abs() <= 4.0 * f64::EPSILON * length.max(unit);
    (is_whole && count >= 0).then_some(count as u64)
}

/// The paper's Q: from the rows of the raw steps that begin before a cell ends to its series.
/// Also returns where the raw steps begin after that.
pub(super) fn gather(cx: &mut Context, q: usize, raw: Cut, cell: &Cell) -> Result<(Part, Cut)> {
    let (layout, sources) = (cx.layout, &mut *cx.sources);
    let starts_together =
        || cell.seen_from(cx.timeline.time_of(raw)).far().abs() <= f64::EPSILON * cell.width;
    let steady = cx.steady.filter(|run| raw.kept.is_none() && run.first_regular() <= raw.step);
    let fitting = steady.and_then(|run| multiple(cell.width, run.h).map(|count| (count, run.h)));
    let fitting = fitting.filter(|_| starts_together());
    let mut rest = Cut::before(raw.step + fitting.map_or(0, |(count, _)| count));
    let matrix = cx.cache.get(fitting.map(|(count, _)| Key(Kind::Gather, count, 0, 0)), |out| {
        let count = fitting.map_or(cx.timeline.steps() - raw.step, |(count, _)| count);
        let (mut sources, mut width) = (memory::at_least(sources, count as usize)?, cell.width);
        if let Some((count, h)) = fitting {
            Past::equal(h, count as f64, sources);
            width = count as f64 * h;
        } else {
            cx.timeline.list(raw, cell.end, sources);
            let slack = f64::EPSILON * width;
            let begun = sources.partition_point(|step| step.gap + step.kept > slack);
            sources = &mut sources[..begun];
            rest = cut_at_the_end(raw, sources, slack);
        }
        out.reset(q, layout.rows(sources.len()), 1)?;
        expansions(cx.weights).gather(sources, width, out);
        Ok(())
    })?;
    Ok((matrix, rest))
}

/// The cut where the gaps of the steps end, unless that is within `slack` of the last one's end.
fn cut_at_the_end(first: Cut, steps: &mut [Past], slack: f64) -> Cut {
    let end = first.step + steps.len() as u64;
    match steps.last_mut() {
        None => first,
        Some(last) if last.gap < -slack => {
            Cut { step: end - 1, kept: Some((-last.gap).min(last.kept.next_down())) }
        }
        Some(last) => {
            last.gap = last.gap.max(0.0);
            Cut::before(end)
        }
    }
}

/// The paper's A: from a cell to a wider one that holds it.
#[inline]
pub(super) fn merge(cx: &mut Context, q: usize, part: &Cell, whole: &Cell) -> Result<Part> {
    let (gap, share) = (whole.end.since(part.end), part.width / whole.width);
    let half = multiple(gap, part.width).filter(|_| share == 0.5);
    let from = half.map_or(1.0 - gap / whole.width - share, |later| 0.5 - 0.5 * later as f64);
    cx.cache.get(half.map(|later| Key(Kind::Merge, later, 0, 0)), |out| {
        out.reset(q, q, 1)?;
        legendre::project(from, share, q, out.numbers_mut());
        out.pattern = Pattern::Lower;
        Ok(())
    })
}

/// The transpose of the paper's A: from a local expansion to that on one of its halves.
#[inline]
pub(super) fn restrict(cx: &mut Context, q: usize, is_second: bool) -> Result<Part> {
    cx.cache.get(Some(Key(Kind::Restrict, is_second.into(), 0, 0)), |out| {
        out.reset(q, q, 1)?;
        legendre::restrict(if is_second { 0.5 } else { 0.0 }, 0.5, q, out.numbers_mut());
        out.pattern = Pattern::Upper;
        Ok(())
    })
}

/// The paper's K: from a cell to its field on a window, if polynomials can stand for the kernel there.
#[inline]
pub(super) fn block(cx: &mut Context, window: &Interval, mut cell: Source) -> Result<Option<Part>> {
    let between = multiple(cell.gap, window.width).filter(|_| cx.weights.is_stationary());
    cell.gap = between.map_or(cell.gap, |count| count as f64 * window.width);
    let key =
        between.map(|count| Key(Kind::Block, window.width.to_bits(), count, cell.width.to_bits()));
    cx.cache.get_if(key, 0, |out| expansions(cx.weights).kernel().block(window.span(), cell, out))
}

/// The paper's P: from a local expansion to the nodes of the targets. Only the rows of the nodes in
/// its window are of use.
#[inline]
pub(super) fn scatter(cx: &mut Context, q: usize, window: Span, targets: &Targets) -> Result<Part> {
    let (layout, h, mut offset) = (cx.layout, targets.h, targets.start.since(window.start));
    let is_steady = cx.steady.is_some_and(|run| run.h == h);
    let steps = is_steady.then(|| multiple(window.width, h).and(multiple(offset, h))).flatten();
    offset = steps.map_or(offset, |steps| steps as f64 * h);
    let key =
        steps.map(|steps| Key(Kind::Scatter, steps, targets.count as u64, window.width.to_bits()));
    cx.cache.get(key, |out| {
        out.reset(targets.rows(layout), q, 1)?;
        for i in 0..targets.count {
            let start = (offset + i as f64 * h) / window.width;
            expansions(cx.weights).scatter(start, h / window.width, out, i * layout.nodes);
        }
        Ok(())
    })
}

/// From a cell straight to the nodes of the targets.
pub(super) fn direct(cx: &mut Context, q: usize, cell: &Cell, targets: &Targets) -> Result<Part> {
    let layout = cx.layout;
    cx.cache.get(None, |out| {
        out.reset(targets.rows(layout), q, layout.block_size)?;
        (0..targets.count).try_for_each(|i| {
            let (start, row) = (targets.start_of(i), i * layout.nodes);
            expansions(cx.weights).cell_weights(start, targets.h, cell.seen_from(start), out, row)
        })
    })
}
