//! Trades samples and results with the host.

use std::ops::Range;

use pulp::Simd;

use super::plan::{LAST, Place, RAW};
use super::store::Panel;
use crate::numerics::lookahead::{Lookahead, addresses};
use crate::numerics::product::{Onto, View, add_rows, multiply};
use crate::numerics::simd::{flushed, flushed_lanes};
use crate::scheme::{Layout, MAX_NODES};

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
    pub layout: &'a Layout,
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

/// A stretch of components in the host's arrays, node by node.
#[derive(Default)]
pub(super) struct Ports<'a> {
    input: [&'a [f64]; MAX_NODES],
    output: [&'a mut [f64]; MAX_NODES],
    is_step: bool,
}

impl<'a> Ports<'a> {
    #[inline(always)]
    pub fn connect(&mut self, arrays: Arrays<'a>, dim: usize, nodes: usize) {
        let (mut input, mut output): (&[f64], &mut [f64]);
        (input, output, self.is_step) = match arrays {
            Arrays::None => (&[][..], &mut [][..], false),
            Arrays::Peek(history) => (&[][..], history, false),
            Arrays::Step(f, y) => (f, y.unwrap_or_default(), true),
            Arrays::InPlace(f) => (&[][..], f, true),
        };
        for node in 0..nodes {
            self.input[node] = input.split_off(..dim).unwrap_or_default();
            self.output[node] = output.split_off_mut(..dim).unwrap_or_default();
        }
    }

    /// Where a stretch lies in each array.
    #[inline(always)]
    pub fn addresses(&self, stretch: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let ports = self.input.into_iter().chain(self.output.iter().map(|port| &**port));
        ports.filter_map(move |port| port.get(stretch.clone()).map(addresses))
    }

    /// Hands over all but the first `doubles`.
    pub fn split_off(&mut self, doubles: usize) -> Self {
        let input = self.input.each_mut().map(|port| port.split_off(doubles..).unwrap_or_default());
        let output =
            self.output.each_mut().map(|port| port.split_off_mut(doubles..).unwrap_or_default());
        Self { input, output, is_step: self.is_step }
    }
}

impl Exchange<'_> {
    /// Takes in a panel's samples, which start at `at` in the ports, and hands out its sums.
    #[inline(always)]
    pub fn trade<S: Simd>(
        &self,
        simd: S,
        panel: &mut Panel,
        (ports, at): (&mut Ports, usize),
        scratch: &mut [f64],
        ahead: &mut Lookahead,
    ) {
        let (width, row_len, b, p) =
            (panel.width, panel.row_len(), panel.block_size, self.layout.nodes);
        let (stretch, has_output) = (at..at + panel.lanes * b, !ports.output[0].is_empty());
        let (raw, last) = panel.pair(Place::top(RAW), Place::top(LAST));
        if row_len == 1 && ports.is_step {
            let (mut samples, mut sums) = ([0.0; MAX_NODES], [0.0; MAX_NODES]);
            for (sample, (input, output)) in
                samples[..p].iter_mut().zip(ports.input.iter().zip(&ports.output))
            {
                *sample = if input.is_empty() { output[at] } else { input[at] };
            }
            self.trade_alone(raw, last, Arrays::Step(&samples[..p], Some(&mut sums[..p])));
            let outputs = ports.output[..p].iter_mut().filter_map(|port| port.get_mut(at));
            return outputs.zip(&sums).for_each(|(y, sum)| *y = *sum);
        }
        if p * b == 1 && ports.is_step {
            let (f, y) = (ports.input[0].get(stretch.clone()), ports.output[0].get_mut(stretch));
            return self.trade_row(simd, [raw, last], width, (f, y.unwrap_or_default()), ahead);
        }
        let (sums, outputs) = (&mut scratch[..p * row_len], &mut ports.output[..p]);
        if has_output {
            sums.copy_from_slice(&raw[self.field * row_len..][..sums.len()]);
        }
        for node in 0..if ports.is_step { p } else { 0 } {
            let row = &mut raw[(self.own + node) * row_len..][..row_len];
            let port = if ports.input[0].is_empty() { &*outputs[node] } else { ports.input[node] };
            take_in(&port[stretch.clone()], row, b);
            if self.layout.is_derivative {
                for (sample, last) in row.iter_mut().zip(&mut *last) {
                    (*sample, *last) =
                        (*sample - *last, if node + 1 == p { *sample } else { *last });
                }
            }
        }
        if has_output {
            let rows = &raw[self.first * row_len..];
            for (weights, rows) in [(Some(&self.weights), rows), (self.last_weights.as_ref(), last)]
            {
                let Some(weights) = weights else { break };
                multiply(simd, *weights, rows, sums, width, Onto::Target, ahead);
            }
            for (node, port) in outputs.iter_mut().enumerate() {
                hand_out(&sums[node * row_len..][..row_len], &mut port[stretch.clone()], b);
            }
        }
    }

    /// [`Self::trade`] in one pass, for a step that has one row. Without `f`, `y` holds the samples.
    #[inline(always)]
    pub fn trade_row<S: Simd>(
        &self,
        simd: S,
        [raw, last]: [&mut [f64]; 2],
        width: usize,
        (f, y): (Option<&[f64]>, &mut [f64]),
        ahead: &mut Lookahead,
    ) {
        let (raw, last) = (S::as_mut_simd_f64s(raw).0, S::as_mut_simd_f64s(last).0);
        let (lanes, len, has_output) = (S::F64_LANES, f.unwrap_or(y).len(), !y.is_empty());
        let mut strip =
            Strip { exchange: self, raw, last, width: width / lanes, at: 0, has_output };
        while (strip.at + STRIP) * lanes <= len {
            let doubles = strip.at * lanes..(strip.at + STRIP) * lanes;
            let samples = S::as_simd_f64s(&f.unwrap_or(y)[doubles.clone()]).0;
            let sums = strip.trade::<S, STRIP>(simd, std::array::from_fn(|j| samples[j]), ahead);
            if has_output {
                S::as_mut_simd_f64s(&mut y[doubles]).0.copy_from_slice(&sums);
            }
        }
        while strip.at < strip.width {
            let doubles = len.min(strip.at * lanes)..len.min((strip.at + 1) * lanes);
            let samples = simd.partial_load_f64s(&f.unwrap_or(y)[doubles.clone()]);
            let [sum] = strip.trade(simd, [samples], ahead);
            if has_output {
                simd.partial_store_f64s(&mut y[doubles], sum);
            }
        }
    }

    /// What is left of a single scalar's step when `sums` already hold the earlier steps' terms.
    #[inline(always)]
    pub fn resumed(self, sums: &[f64], raw: &mut [f64]) -> Self {
        let (p, weights) = (self.layout.nodes, self.weights);
        (0..p).for_each(|i| raw[self.field + i] = sums[i]);
        let data = &weights.data[(self.own - self.first) * weights.stride..];
        Self { weights: View { data, columns: p, ..weights }, first: self.own, ..self }
    }

    /// [`Self::trade`] in a step of a single scalar, which is too little work to vectorise.
    #[inline(always)]
    pub fn trade_alone(&self, raw: &mut [f64], last: &mut [f64], arrays: Arrays) {
        if self.layout.nodes == 1 {
            self.trade_nodes::<1>(raw, last, arrays);
        } else {
            self.trade_nodes::<MAX_NODES>(raw, last, arrays);
        }
    }

    #[inline(always)]
    fn trade_nodes<const MOST: usize>(&self, raw: &mut [f64], last: &mut [f64], arrays: Arrays) {
        let (weights, mut sums) = (&self.weights, [0.0; MOST]);
        let base = last.first().copied().unwrap_or(0.0);
        for (i, (sum, &sample)) in sums.iter_mut().zip(arrays.samples()).enumerate() {
            *sum = raw[self.field + i];
            raw[self.own + i] = flushed(sample) - base;
            if let Some(last) = last.first_mut() {
                *last = flushed(sample);
            }
        }
        let rows = &raw[self.first..][..weights.columns];
        for (i, (sum, y)) in sums.iter().zip(arrays.results()).enumerate() {
            let terms =
                rows.iter().enumerate().map(|(j, row)| weights.data[j * weights.stride + i] * row);
            *y = terms.fold(*sum, |sum, term| sum + term);
        }
    }
}

/// The vectors of a row that are traded at once.
const STRIP: usize = 4;

/// The place that [`Exchange::trade_row`] has reached. All lengths are in vectors.
struct Strip<'a, V> {
    exchange: &'a Exchange<'a>,
    raw: &'a mut [V],
    last: &'a mut [V],
    width: usize,
    at: usize,
    has_output: bool,
}

impl<V: Copy> Strip<'_, V> {
    /// Keeps the next samples, and returns their sums.
    #[inline(always)]
    fn trade<S: Simd<f64s = V>, const VECTORS: usize>(
        &mut self,
        simd: S,
        samples: [V; VECTORS],
        ahead: &mut Lookahead,
    ) -> [V; VECTORS] {
        let (Exchange { field, own, first, weights, .. }, at) = (*self.exchange, self.at);
        let mut sums = [samples];
        sums[0].copy_from_slice(&self.raw[field * self.width + at..][..VECTORS]);
        let row = &mut self.raw[own * self.width + at..][..VECTORS];
        for j in 0..VECTORS {
            row[j] = flushed_lanes(simd, samples[j]);
        }
        if let Some(last) = self.last.get_mut(at..at + VECTORS) {
            for j in 0..VECTORS {
                (row[j], last[j]) = (simd.sub_f64s(row[j], last[j]), row[j]);
            }
        }
        if self.has_output {
            let rows = &self.raw[first * self.width + at..];
            add_rows(simd, weights, 0, rows, self.width, &mut sums, ahead);
        }
        self.at += VECTORS;
        sums[0]
    }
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
