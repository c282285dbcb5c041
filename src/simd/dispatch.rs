//! The choice of instruction set at run time, and storage aligned for it.

use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use bytemuck::{Pod, Zeroable};
use pulp::{Arch, Simd};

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

/// Evaluates `body`, compiled for [`arch`] or for a given instruction set, with `simd` bound to that.
macro_rules! with_simd {
    (|$simd:ident| $body:expr) => {
        $crate::simd::with_simd!($crate::simd::arch(), |$simd| $body)
    };
    ($arch:expr, |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => $crate::simd::within(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $crate::simd::within(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::simd::within(
                $simd,
                #[inline(always)]
                || $body,
            ),
            _ => $crate::simd::portable(|$simd| $body),
        }
    };
}
pub(crate) use with_simd;

/// The doubles in a vector of [`arch`].
pub(crate) fn lanes() -> usize {
    fn of<S: Simd>(_: S) -> usize {
        S::F64_LANES
    }
    with_simd!(|simd| of(simd))
}

/// It is kept out of line, as the code for the other instruction sets is.
#[inline(never)]
pub(crate) fn portable<T>(work: impl FnOnce(pulp::Scalar) -> T) -> T {
    work(pulp::Scalar)
}

/// [`vectorised`] for a caller that has its instruction set. Asking for `FnOnce` keeps the closure
/// from being called through a shim, which would be compiled without it.
#[inline(always)]
pub(crate) fn within<S: Simd, T>(simd: S, work: impl FnOnce() -> T) -> T {
    simd.vectorize(work)
}

/// a b + c, fused unless that would be a call into the C library.
#[inline(always)]
pub(crate) fn mul_add<S: Simd>(_: S, a: f64, b: f64, c: f64) -> f64 {
    if S::F64_LANES > 1 { a.mul_add(b, c) } else { a * b + c }
}

/// Asks for the memory at an address, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch(_address: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(std::ptr::without_provenance(
            _address,
        ));
    }
}

/// The bits of |x|, which order as magnitudes do, with NaN above infinity. Integer comparisons
/// raise no floating-point trap.
#[inline(always)]
pub(crate) fn magnitude_bits(x: f64) -> u64 {
    x.to_bits() & (u64::MAX >> 1)
}

/// Tells whether numbers stay within a size. It has no branches, and no floating-point operations.
pub(crate) struct Limit<S: Simd> {
    simd: S,
    largest: S::u64s,
    /// The sign bit of a lane is set once a number there has exceeded the size, or was NaN.
    signs: S::u64s,
}

impl<S: Simd> Limit<S> {
    #[inline(always)]
    pub fn new(simd: S, largest: f64) -> Self {
        Self { simd, largest: simd.splat_u64s(largest.to_bits()), signs: simd.splat_u64s(0) }
    }

    #[inline(always)]
    pub fn meet(&mut self, x: S::f64s) {
        let room = self.simd.sub_u64s(self.largest, bytemuck::cast(abs_lanes(self.simd, x)));
        self.signs = self.simd.or_u64s(self.signs, room);
    }

    #[inline(always)]
    pub fn meet_all(&mut self, numbers: &[f64]) {
        let (whole, rest) = S::as_simd_f64s(numbers);
        for &x in whole {
            self.meet(x);
        }
        for &x in rest {
            self.meet(self.simd.splat_f64s(x));
        }
    }

    #[inline(always)]
    pub fn holds(&self) -> bool {
        let lanes: &[u64] = bytemuck::cast_slice(std::slice::from_ref(&self.signs));
        lanes.iter().fold(0, |signs, lane| signs | lane) >> 63 == 0
    }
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

/// [`flushed`] in each lane.
#[inline(always)]
pub(crate) fn flushed_lanes<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    let is_tiny = simd.less_than_f64s(abs_lanes(simd, x), simd.splat_f64s(f64::MIN_POSITIVE));
    select_lanes::<S>(simd, is_tiny, simd.splat_f64s(0.0), x)
}

// pulp's own forms of these two are not always inlined, and are then many times slower.

#[inline(always)]
pub(crate) fn abs_lanes<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    bytemuck::cast(simd.and_u64s(bytemuck::cast(x), simd.splat_u64s(u64::MAX >> 1)))
}

#[inline(always)]
pub(crate) fn select_lanes<S: Simd>(simd: S, mask: S::m64s, yes: S::f64s, no: S::f64s) -> S::f64s {
    bytemuck::cast(simd.select_u64s(mask, bytemuck::cast(yes), bytemuck::cast(no)))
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
