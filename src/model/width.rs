//! The vectors that a model's steps use.

use pulp::{Arch, Simd, WithSimd};

use crate::simd::{self, with_simd};

#[derive(Clone, Copy)]
pub(super) enum Width {
    Plain(Arch),
    /// Two AVX2 vectors as one. An exp is a long chain, and two of them fill each other's gaps.
    #[cfg(target_arch = "x86_64")]
    Doubled(pulp::x86::V3),
}

impl Width {
    /// The widest that so many modes fill.
    pub fn for_modes(count: usize) -> Self {
        let choices = match simd::arch() {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(wide) => [Self::Plain(Arch::V4(wide)), Self::Plain(Arch::V3(*wide))],
            #[cfg(target_arch = "x86_64")]
            Arch::V3(half) => [Self::Doubled(half), Self::Plain(Arch::V3(half))],
            other => [Self::Plain(other); 2],
        };
        let filled = choices.into_iter().find(|width| width.lanes() <= count);
        filled.unwrap_or(Self::Plain(Arch::Scalar))
    }

    pub fn lanes(self) -> usize {
        struct Lanes;

        impl WithSimd for Lanes {
            type Output = usize;

            fn with_simd<S: Simd>(self, _: S) -> usize {
                S::F64_LANES
            }
        }

        self.dispatch(Lanes)
    }

    #[inline(always)]
    pub fn dispatch<W: WithSimd>(self, work: W) -> W::Output {
        match self {
            Self::Plain(arch) => with_simd!(arch, |simd| work.with_simd(simd)),
            #[cfg(target_arch = "x86_64")]
            Self::Doubled(half) => Simd::vectorize(half, With(pulp::x86::V3_512b(half), work)),
        }
    }
}

/// Work that brings its own vectors.
#[cfg(target_arch = "x86_64")]
struct With<S, W>(S, W);

#[cfg(target_arch = "x86_64")]
impl<S: Simd, W: WithSimd> WithSimd for With<S, W> {
    type Output = W::Output;

    #[inline(always)]
    fn with_simd<Other: Simd>(self, _: Other) -> W::Output {
        self.1.with_simd(self.0)
    }
}
