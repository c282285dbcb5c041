//! Runs a plan, and trades samples and results with the host, one panel at a time.

use std::sync::Arc;

use pulp::{Simd, WithSimd};
use rayon_core::ThreadPool;

use super::plan::{Action, LAST, Operation, Place, RAW};
use super::store::{LANES, Panel, Store};
use crate::error::{Error, Result};
use crate::memory;
use crate::numerics::product::{View, multiply};
use crate::numerics::simd::{self, Aligned, flushed};
use crate::scheme::{Layout, MAX_NODES};

/// Waking a thread costs as much as a step of about this many samples.
const SAMPLES_FOR_A_THREAD: usize = 8192;

/// The host's arrays in one call.
pub(crate) enum Arrays<'a> {
    None,
    Peek(&'a mut [f64]),
    Step(&'a [f64], Option<&'a mut [f64]>),
    InPlace(&'a mut [f64]),
}

impl<'a> Arrays<'a> {
    #[inline]
    pub fn results(self) -> &'a mut [f64] {
        match self {
            Self::Step(_, Some(y)) | Self::InPlace(y) | Self::Peek(y) => y,
            Self::None | Self::Step(_, None) => &mut [],
        }
    }

    #[inline]
    pub fn samples(&self) -> &[f64] {
        match self {
            Self::Step(f, _) => f,
            Self::InPlace(f) => f,
            Self::None | Self::Peek(_) => &[],
        }
    }
}

/// The last part of a step's sum, which is formed while its samples come in.
#[derive(Clone, Copy)]
pub(super) struct Exchange<'a> {
    /// The raw row where the rest of the sum waits.
    pub field: usize,
    /// The weights of the raw rows from `first` on. In a step, they end with the step's own.
    pub weights: View<'a>,
    pub first: usize,
    /// The step's first raw row.
    pub own: usize,
    /// In a peek at a derivative, the weights of the last sample.
    pub last_weights: Option<View<'a>>,
}

/// One pass over the store.
pub(super) struct Work<'a> {
    pub layout: Layout,
    pub before: &'a [Operation],
    pub exchange: Option<Exchange<'a>>,
    pub after: &'a [Operation],
}

/// A stretch of components in the host's arrays, node by node.
#[derive(Default)]
struct Ports<'a> {
    input: [&'a [f64]; MAX_NODES],
    output: [&'a mut [f64]; MAX_NODES],
    is_step: bool,
}

impl<'a> Ports<'a> {
    #[inline]
    fn new(arrays: Arrays<'a>, dim: usize) -> Self {
        let (input, output, is_step) = match arrays {
            Arrays::None => (None, None, false),
            Arrays::Peek(history) => (None, Some(history), false),
            Arrays::Step(f, y) => (Some(f), y, true),
            Arrays::InPlace(f) => (None, Some(f), true),
        };
        let mut ports = Self { is_step, ..Self::default() };
        let columns = input.unwrap_or_default().chunks(dim);
        ports.input.iter_mut().zip(columns).for_each(|(port, column)| *port = column);
        let columns = output.unwrap_or_default().chunks_mut(dim);
        ports.output.iter_mut().zip(columns).for_each(|(port, column)| *port = column);
        ports
    }

    /// Hands over all but the first `doubles`.
    fn split_off(&mut self, doubles: usize) -> Self {
        let input = self.input.each_mut().map(|port| port.split_off(doubles..).unwrap_or_default());
        let output =
            self.output.each_mut().map(|port| port.split_off_mut(doubles..).unwrap_or_default());
        Self { input, output, is_step: self.is_step }
    }
}

/// The threads of a handle, and their scratch.
#[derive(Default)]
pub(crate) struct Crew {
    pool: Option<Arc<ThreadPool>>,
    scratch: Vec<Aligned>,
}

impl Crew {
    /// The calling thread is one of the `threads`.
    pub fn new(threads: usize) -> Result<Self> {
        let builder =
            rayon_core::ThreadPoolBuilder::new().thread_name(|_| crate::THREAD_NAME.into());
        let pool = (threads > 1).then(|| builder.num_threads(threads - 1).build()).transpose();
        let pool = pool.map_err(|cause| {
            Error::Memory(format!("could not start {threads} threads ({cause}); ask for fewer"))
        })?;
        Ok(Self { pool: pool.map(Arc::new), scratch: Vec::new() })
    }

    pub fn threads(&self) -> usize {
        self.pool.as_ref().map_or(1, |pool| pool.current_num_threads() + 1)
    }

    pub fn bytes(&self) -> usize {
        self.scratch.iter().map(Aligned::bytes).sum()
    }

    fn hands(&self, store: &Store, layout: Layout) -> usize {
        let samples = store.components() * layout.rows(1) * layout.block_size;
        match samples / SAMPLES_FOR_A_THREAD {
            0 | 1 => 1,
            most => most.min(self.threads()),
        }
    }

    /// Allocates all that [`Self::run`] needs.
    #[inline]
    pub(super) fn reserve(
        &mut self,
        store: &Store,
        layout: Layout,
        plan: &[Operation],
    ) -> Result<()> {
        let row_len = store.panels.first().map_or(0, Panel::row_len);
        let len =
            plan.iter().fold(layout.nodes * row_len, |len, operation| match &operation.action {
                Action::Task(task) => len.max(task.scratch()),
                _ => len,
            });
        let hands = self.hands(store, layout);
        if self.scratch.len() < hands {
            memory::resize(&mut self.scratch, hands, Aligned::default())?;
        }
        self.scratch[..hands].iter_mut().try_for_each(|scratch| scratch.grow(len))
    }

    #[inline]
    pub(super) fn run(&mut self, store: &mut Store, work: &Work, arrays: Arrays) {
        let (hands, b) = (self.hands(store, work.layout), work.layout.block_size);
        if store.components() == 0 {
            return;
        }
        let mut ports = Ports::new(arrays, store.components() * b);
        let (own_scratch, others) = self.scratch.split_first_mut().expect("reserved");
        let Some(pool) = self.pool.as_ref().filter(|_| hands > 1) else {
            let (panels, ports) = (&mut store.panels, &mut ports);
            return simd::arch().dispatch(Share { work, panels, ports, scratch: own_scratch });
        };
        let each = store.panels.len().div_ceil(hands);
        let (panels, rest) = store.panels.split_at_mut(each);
        pool.in_place_scope(|scope| {
            let mut remaining = ports.split_off(each * LANES * b);
            for (panels, scratch) in rest.chunks_mut(each).zip(others) {
                let later = remaining.split_off(each * LANES * b);
                let mut ports = std::mem::replace(&mut remaining, later);
                scope.spawn(move |_| {
                    simd::arch().dispatch(Share { work, panels, ports: &mut ports, scratch });
                });
            }
            simd::arch().dispatch(Share { work, panels, ports: &mut ports, scratch: own_scratch });
        });
    }
}

/// The panels of one thread.
struct Share<'a, 'b> {
    work: &'a Work<'a>,
    panels: &'a mut [Panel],
    ports: &'a mut Ports<'b>,
    scratch: &'a mut [f64],
}

impl WithSimd for Share<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { work, panels, ports, scratch } = self;
        for (index, panel) in panels.iter_mut().enumerate() {
            for (stage, operations) in [work.before, work.after].into_iter().enumerate() {
                if let (1, Some(exchange)) = (stage, &work.exchange) {
                    let at = index * LANES * panel.block_size;
                    trade(simd, exchange, work.layout, panel, ports, at, scratch);
                }
                for operation in operations {
                    perform(simd, operation, panel, scratch);
                }
            }
        }
    }
}

#[inline(always)]
fn perform<S: Simd>(simd: S, operation: &Operation, panel: &mut Panel, scratch: &mut [f64]) {
    let (source, target, row_len) = (operation.source, operation.target, panel.row_len());
    let len = operation.rows * row_len;
    match &operation.action {
        Action::Product { part, add } => {
            // A scalar matrix treats all doubles of a component alike.
            let width = if part.matrix.block() == 1 { row_len } else { panel.width };
            let (source, target) = panel.pair(source, target);
            multiply(simd, part.view(), source, target, width, *add);
        }
        Action::Copy if source.shelf == target.shelf => {
            let from = source.row * row_len;
            panel.shelves[source.shelf].copy_within(from..from + len, target.row * row_len);
        }
        Action::Copy => {
            let (source, target) = panel.pair(source, target);
            target[..len].copy_from_slice(&source[..len]);
        }
        Action::Clear => panel.from(target)[..len].fill(0.0),
        Action::Decay { losses, carried } => {
            let (carries, modes) = panel.pair(source, target);
            let mut rows = modes[..len].chunks_exact_mut(row_len).zip(losses.view().data);
            for (carries, (modes, loss)) in
                carries.chunks_exact_mut(row_len).take(*carried).zip(&mut rows)
            {
                for (mode, carry) in modes.iter_mut().zip(carries) {
                    let change = *carry - loss * *mode;
                    let sum = flushed(*mode + change);
                    (*carry, *mode) = (flushed(change - (sum - *mode)), sum);
                }
            }
            for (modes, loss) in rows {
                modes.iter_mut().for_each(|mode| *mode = flushed(*mode - loss * *mode));
            }
        }
        Action::Task(task) => task.run(panel, source, target, scratch),
    }
}

/// Takes in the panel's samples, completes its sums and hands them out.
#[inline(always)]
fn trade<S: Simd>(
    simd: S,
    exchange: &Exchange,
    layout: Layout,
    panel: &mut Panel,
    ports: &mut Ports,
    at: usize,
    scratch: &mut [f64],
) {
    let (width, row_len, b) = (panel.width, panel.row_len(), panel.block_size);
    let (stretch, has_output) = (at..at + panel.lanes * b, !ports.output[0].is_empty());
    let (raw, last) = panel.pair(Place::top(RAW), Place::top(LAST));
    if row_len == 1 && ports.is_step {
        let sample = |i: usize| *ports.input[i].get(at).or(ports.output[i].get(at)).unwrap_or(&0.0);
        let samples: [f64; MAX_NODES] = std::array::from_fn(sample);
        let sums = trade_alone(exchange, raw, last, &samples[..layout.nodes]);
        let outputs = ports.output.iter_mut().filter_map(|port| port.get_mut(at));
        return outputs.zip(sums).for_each(|(y, sum)| *y = sum);
    }
    let sums = &mut scratch[..layout.nodes * row_len];
    if has_output {
        sums.copy_from_slice(&raw[exchange.field * row_len..][..sums.len()]);
    }
    if ports.is_step {
        let rows = &mut raw[exchange.own * row_len..][..sums.len()];
        for (node, row) in rows.chunks_exact_mut(row_len).enumerate() {
            let port =
                if ports.input[0].is_empty() { &*ports.output[node] } else { ports.input[node] };
            take_in(&port[stretch.clone()], row, b);
            if layout.is_derivative {
                let is_last = node + 1 == layout.nodes;
                for (sample, last) in row.iter_mut().zip(&mut *last) {
                    (*sample, *last) = (*sample - *last, if is_last { *sample } else { *last });
                }
            }
        }
    }
    if has_output {
        let rows = &raw[exchange.first * row_len..];
        for (weights, rows) in [(Some(exchange.weights), rows), (exchange.last_weights, last)] {
            if let Some(weights) = weights {
                multiply(simd, weights, rows, sums, width, true);
            }
        }
        for (port, row) in ports.output.iter_mut().zip(sums.chunks_exact(row_len)) {
            hand_out(row, &mut port[stretch.clone()], b);
        }
    }
}

/// [`trade`] in a step of a single scalar, which is too little work to vectorise. Returns the sums.
#[inline(always)]
pub(super) fn trade_alone(
    exchange: &Exchange,
    raw: &mut [f64],
    last: &mut [f64],
    samples: &[f64],
) -> [f64; MAX_NODES] {
    let (weights, mut sums) = (exchange.weights, [0.0; MAX_NODES]);
    let base = last.first().copied().unwrap_or(0.0);
    for (i, (sum, &sample)) in sums.iter_mut().zip(samples).enumerate() {
        *sum = raw[exchange.field + i];
        raw[exchange.own + i] = flushed(sample) - base;
        if let Some(last) = last.first_mut() {
            *last = flushed(sample);
        }
    }
    let rows = &raw[exchange.first..][..weights.columns];
    for (i, sum) in sums.iter_mut().enumerate().take(samples.len()) {
        let terms =
            rows.iter().enumerate().map(|(j, row)| weights.data[j * weights.stride + i] * row);
        *sum = terms.fold(*sum, |sum, term| sum + term);
    }
    sums
}

/// Copies components of `b` doubles into a row. Lanes without a component become zero.
#[inline(always)]
fn take_in(components: &[f64], row: &mut [f64], b: usize) {
    if b == 1 {
        let (used, spare) = row.split_at_mut(components.len());
        used.iter_mut().zip(components).for_each(|(lane, &sample)| *lane = flushed(sample));
        spare.iter_mut().for_each(|lane| *lane = 0.0);
        return;
    }
    let width = row.len() / b;
    row.fill(0.0);
    for (lane, component) in components.chunks_exact(b).enumerate() {
        component.iter().enumerate().for_each(|(i, &x)| row[i * width + lane] = flushed(x));
    }
}

#[inline(always)]
fn hand_out(row: &[f64], components: &mut [f64], b: usize) {
    if b == 1 {
        return components.copy_from_slice(&row[..components.len()]);
    }
    let width = row.len() / b;
    for (lane, component) in components.chunks_exact_mut(b).enumerate() {
        component.iter_mut().enumerate().for_each(|(i, x)| *x = row[i * width + lane]);
    }
}
