//! History integrals in linear time and logarithmic memory.

mod checkpoint;
mod error;
mod ffi;
mod kernel;
mod memory;
mod numerics;

pub use error::{Error, Result};

/// The name of the threads that `set_threads` starts.
const THREAD_NAME: &str = "volterra";
