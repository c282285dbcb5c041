//! The one error type. Each message names the cause, the values involved and the remedy.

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
        return Err($crate::error::Error::$kind(format!($($message)+)))
    };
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
