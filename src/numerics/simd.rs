//! The choice of instruction set at run time, and storage aligned for it.

use std::ops::{Deref, DerefMut, Range};
use std::sync::OnceLock;

use bytemuck::{Pod, Zeroable};
use pulp::Arch;

use crate::error::Result;
use crate::memory;

/// Doubles in a cache line, and in the widest vector.
pub(crate) const LINE: usize = 8;

/// The best instruction set of this processor, unless `VOLTERRA_SIMD` caps it.
pub(crate) fn arch() -> Arch {
    static ARCH: OnceLock<Arch> = OnceLock::new();
    *ARCH.get_or_init(|| match std::env::var("VOLTERRA_SIMD").as_deref() {
        Ok("portable") => Arch::Scalar,
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
        _ => Arch::new(),
    })
}

/// Runs plain loops compiled for [`arch`]. Only code inlined into `work` gains.
#[inline]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    arch().dispatch(work)
}

/// The bits of |x|, which order as magnitudes do, with NaN above infinity. Integer comparisons
/// raise no floating-point trap.
#[inline(always)]
pub(crate) fn magnitude_bits(x: f64) -> u64 {
    x.to_bits() & (u64::MAX >> 1)
}

/// The largest magnitude, or NaN if there is one.
pub(crate) fn peak(values: &[f64]) -> f64 {
    f64::from_bits(vectorised(
        #[inline(always)]
        || {
            let mut peak = 0;
            for &x in values {
                peak = peak.max(magnitude_bits(x) as i64);
            }
            peak as u64
        },
    ))
}

/// Zero in place of a subnormal number, on which some processors are a hundred times slower.
#[inline(always)]
pub(crate) fn flushed(x: f64) -> f64 {
    if x.to_bits() & f64::INFINITY.to_bits() == 0 { 0.0 } else { x }
}

/// Two stretches of memory that will be needed soon, to be fetched while other work goes on.
#[derive(Default)]
pub(crate) struct Lookahead([Range<usize>; 2]);

impl Lookahead {
    #[inline(always)]
    pub fn new(stretches: [&[f64]; 2]) -> Self {
        Self(stretches.map(|numbers| numbers.as_ptr().addr()..numbers.as_ptr_range().end.addr()))
    }

    /// Asks for the next cache line of each.
    #[inline(always)]
    pub fn fetch(&mut self) {
        for addresses in &mut self.0 {
            if addresses.start < addresses.end {
                #[cfg(target_arch = "x86_64")]
                if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
                    const LEVEL: i32 = std::arch::x86_64::_MM_HINT_T1;
                    sse._mm_prefetch::<LEVEL>(std::ptr::without_provenance(addresses.start));
                }
                addresses.start += size_of::<Line>();
            }
        }
    }
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f64; LINE]);

/// Doubles that start on a cache line, in a whole number of lines.
#[derive(Clone, Default)]
pub(crate) struct Aligned(Vec<Line>);

impl Aligned {
    /// Lengthens to at least `len`, with zeros and without spare capacity.
    pub fn grow(&mut self, len: usize) -> Result<()> {
        let lines = len.div_ceil(LINE);
        if let Some(extra @ 1..) = lines.checked_sub(self.0.len()) {
            memory::reserve_exact(&mut self.0, extra)?;
            self.0.resize(lines, Line::default());
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        memory::bytes(&self.0)
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
