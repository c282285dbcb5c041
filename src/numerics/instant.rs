//! Times in twice the working precision, so that lags stay exact however long a run is.

/// The unevaluated sum `high + low`, with `low` below the rounding of `high`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Instant {
    pub high: f64,
    pub low: f64,
}

impl From<f64> for Instant {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Instant {
    #[inline]
    pub fn plus(self, duration: f64) -> Self {
        self.plus_parts(duration, 0.0)
    }

    /// `self + count * h`, with the product unrounded.
    #[inline]
    pub fn plus_steps(self, count: u64, h: f64) -> Self {
        // Dekker's product: a fused multiply-add would be a library call on older processors.
        let count = count as i64 as f64;
        let ((a, a_low), (b, b_low)) = (split(count), split(h));
        let product = count * h;
        self.plus_parts(product, (a * b - product) + a * b_low + a_low * b + a_low * b_low)
    }

    #[inline]
    pub fn since(self, earlier: Self) -> f64 {
        (self.high - earlier.high) + (self.low - earlier.low)
    }

    #[inline]
    fn plus_parts(self, high: f64, low: f64) -> Self {
        let sum = self.high + high;
        let taken = sum - self.high;
        let rest = (self.high - (sum - taken)) + (high - taken) + (self.low + low);
        let high = sum + rest;
        Self { high, low: rest - (high - sum) }
    }
}

/// Two halves of 26 bits each.
#[inline]
fn split(x: f64) -> (f64, f64) {
    let scaled = x * 134_217_729.0;
    let high = scaled - (scaled - x);
    (high, x - high)
}

/// An interval of time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Span {
    pub start: Instant,
    pub width: f64,
}

impl Span {
    #[inline]
    pub fn end(&self) -> Instant {
        self.start.plus(self.width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lag_of_one_step_is_exact_after_many() {
        let start = Instant::default().plus(0.3);
        let (before, after) =
            (start.plus_steps(1 << 40, 0.1), start.plus_steps((1 << 40) + 1, 0.1));
        assert_eq!(after.since(before), 0.1);
    }
}
