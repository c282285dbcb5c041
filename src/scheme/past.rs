//! Steps, as the weights see them.

use crate::error::{Number, Result, require};

/// A step of the past, as seen from a later time. A jump is a step of size 0.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Past {
    /// The time since its end.
    pub gap: f64,
    pub h: f64,
    /// The size of the step before it, or 0 if its polynomial cannot reach back.
    pub previous: f64,
    /// The length of its younger part, which counts. The far field has taken the rest.
    pub kept: f64,
}

impl Past {
    #[inline(always)]
    pub fn whole(gap: f64, h: f64, previous: f64) -> Self {
        Self { gap, h, previous, kept: h }
    }

    /// Writes steps of size `h`, of which the first began `age` such steps ago.
    #[inline(always)]
    pub fn equal(h: f64, mut age: f64, out: &mut [Self]) {
        for step in out {
            age -= 1.0;
            *step = Self::whole(age * h, h, h);
        }
    }

    /// How many steps of its own size it lies before its target.
    pub fn steps_back(&self) -> usize {
        (self.gap / self.h + 1.5) as usize
    }
}

/// Fails unless a step of size `h` can be taken at the time `now`.
#[inline]
pub(crate) fn check_step(now: f64, h: f64) -> Result<()> {
    require!(
        (1e-290..1e290).contains(&h),
        Argument,
        "the step size is {}; it must be positive and finite{}",
        Number(h),
        if h == 0.0 {
            ". Call vol_jump for a change of f in no time, or vol_peek_at for a trial"
        } else {
            ""
        }
    );
    require!(
        now + h > now,
        Argument,
        "a step of {} is too small to move the clock from t = {}; take a longer step, or count \
         time from a nearer origin",
        Number(h),
        Number(now)
    );
    Ok(())
}
