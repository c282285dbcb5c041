//! Takes in the host's samples, and refuses those that are not finite or could make a sum overflow.

use pulp::Simd;

use super::store::{Panel, RAW};
use super::sweep::{Job, Results};
use crate::error::{Error, Number};
use crate::scheme::{Layout, with_layout};
use crate::simd::{Limit, flushed, flushed_lanes};

/// No sum of the terms that a step adds may come nearer to overflow.
pub(super) const LARGEST_SUM: f64 = 1e295;

/// Nor may the history that it adds them to.
pub(super) const LARGEST_HISTORY: f64 = 1.79e308;

/// Copies a step's samples to the raw rows after those of the state, and checks their size.
pub(super) struct Intake<'a> {
    pub layout: &'a Layout,
    pub samples: &'a [f64],
    /// The doubles of a sample.
    pub dim: usize,
    pub row: usize,
    pub largest: f64,
}

impl Job for Intake<'_> {
    #[inline(always)]
    fn apply<S: Simd>(
        &self,
        simd: S,
        panel: &mut Panel,
        results: &mut Results,
        _: &mut [f64],
    ) -> bool {
        let (mut limit, width) = (Limit::new(simd, self.largest), panel.width);
        with_layout!(*self.layout, |layout| for node in 0..layout.nodes {
            let b = layout.block_size;
            let samples = &self.samples[node * self.dim + results.at..][..panel.lanes * b];
            let row = &mut panel.arrays[RAW][(self.row + node) * width * b..];
            if b == 1 && width > 1 {
                take_scalars(simd, samples, row, &mut limit);
            } else {
                limit.meet_all(samples);
                take_blocks(samples, row, b, width);
            }
        });
        limit.holds()
    }
}

impl Intake<'_> {
    /// The same for rows of one number, which are too short for vectors.
    #[inline(always)]
    pub fn apply_to_scalar(&self, panel: &mut Panel) -> bool {
        let (mut limit, nodes) = (Limit::new(pulp::Scalar, self.largest), self.layout.nodes);
        for (row, &sample) in
            panel.arrays[RAW][self.row..][..nodes].iter_mut().zip(&self.samples[..nodes])
        {
            limit.meet(sample);
            *row = flushed(sample);
        }
        limit.holds()
    }
}

/// The row's lanes without a component are zero, and stay so.
#[inline(always)]
fn take_scalars<S: Simd>(simd: S, samples: &[f64], row: &mut [f64], limit: &mut Limit<S>) {
    let ((whole, rest), row) = (S::as_simd_f64s(samples), S::as_mut_simd_f64s(row).0);
    for (lanes, &x) in row[..whole.len()].iter_mut().zip(whole) {
        limit.meet(x);
        *lanes = flushed_lanes(simd, x);
    }
    if !rest.is_empty() {
        let x = simd.partial_load_f64s(rest);
        limit.meet(x);
        row[whole.len()] = flushed_lanes(simd, x);
    }
}

fn take_blocks(samples: &[f64], row: &mut [f64], b: usize, width: usize) {
    for (lane, component) in samples.chunks_exact(b).enumerate() {
        component.iter().enumerate().for_each(|(i, &x)| row[i * width + lane] = flushed(x));
    }
}

#[cold]
pub(super) fn bad_sample(f: &[f64], largest: f64, dim: usize) -> Error {
    let at = f.iter().position(|x| x.is_nan() || x.abs() > largest).unwrap_or_default();
    Error::Argument(format!(
        "the sample of component {} at node {} (counting from 0) is {}; pass finite samples \
         below {:.2}, so that no sum overflows",
        at % dim,
        at / dim,
        Number(f[at]),
        Number(largest)
    ))
}
