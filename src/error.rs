//! The one error type. Each message names the cause, the values involved and the remedy.

use std::fmt;

/// Why a call failed. A call that fails changes nothing, and can be repeated.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range or not finite.
    #[error("{0}")]
    Argument(String),
    /// The call came out of order.
    #[error("{0}")]
    State(String),
    /// Memory ran out.
    #[error("{0}")]
    Memory(String),
    /// A callback failed or gave a value that is not finite.
    #[error("{0}")]
    Callback(String),
    /// The tolerance cannot be met for this kernel.
    #[error("{0}")]
    Accuracy(String),
    /// The solver cannot get past the current time.
    #[error("{0}")]
    Convergence(String),
    /// A checkpoint is damaged, of a newer format, or of another problem.
    #[error("{0}")]
    Checkpoint(String),
    /// The options do not combine.
    #[error("{0}")]
    Unsupported(String),
    /// A bug in this library.
    #[error("{0}")]
    Internal(String),
}

/// The result of a call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns the named variant of [`Error`] with a formatted message.
macro_rules! fail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::error::Error::$kind($crate::error::message(format_args!($($message)+))))
    };
}

/// As it is cold, the compiler keeps each failure out of the way of the code around it.
#[cold]
#[inline(never)]
pub(crate) fn message(text: fmt::Arguments) -> String {
    fmt::format(text)
}

/// Fails unless the condition holds. A comparison with NaN does not hold.
macro_rules! require {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            $crate::error::fail!($kind, $($message)+);
        }
    };
}

pub(crate) use {fail, require};

/// Significant digits that help a reader of a message.
const DIGITS: usize = 6;

/// Prints a number as people write it: 0.01, 1, 2.5e-9. It gets at most six significant digits, or
/// as many as the format's precision says.
#[derive(Clone, Copy)]
pub(crate) struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = formatter.precision().unwrap_or(DIGITS);
        let value = rounded(self.0, digits);
        let is_plain = (1e-4..10_f64.powi(digits.max(DIGITS) as i32)).contains(&value.abs());
        match is_plain || value == 0.0 {
            true => write!(formatter, "{value}"),
            false => write!(formatter, "{value:e}"),
        }
    }
}

/// Prints the first number as [`Number`] does, with enough digits to tell it from the second.
#[derive(Clone, Copy)]
pub(crate) struct Apart(pub f64, pub f64);

impl fmt::Display for Apart {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let differ = |&digits: &usize| rounded(self.0, digits) != rounded(self.1, digits);
        // Seventeen digits tell any two doubles apart.
        let digits = (DIGITS..=17).find(differ).unwrap_or(DIGITS);
        write!(formatter, "{:.digits$}", Number(self.0))
    }
}

fn rounded(value: f64, digits: usize) -> f64 {
    let text = format!("{value:.*e}", digits.saturating_sub(1));
    text.parse().ok().filter(|rounded: &f64| rounded.is_finite()).unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_people_write_them() {
        let numbers = [0.01, 1.0, 0.1 + 0.2, -2.0 / 3.0, 5007.0, 1e-10, 1e6, 0.0, f64::NAN];
        let texts = ["0.01", "1", "0.3", "-0.666667", "5007", "1e-10", "1e6", "0", "NaN"];
        assert_eq!(numbers.map(|number| Number(number).to_string()), texts);
        assert_eq!(format!("{:.2}", Number(3.456e-7)), "3.5e-7");
    }

    #[test]
    fn nearly_equal_numbers_are_told_apart() {
        assert_eq!(Apart(1.0 + 1.234e-9, 1.0).to_string(), "1.000000001");
        assert_eq!(Apart(1.7e9 + 0.25, 1.7e9).to_string(), "1700000000.2");
        assert_eq!(Apart(1.0 / 3.0, 1.0 / 3.0).to_string(), "0.333333");
    }
}
