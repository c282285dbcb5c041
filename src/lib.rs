//! History integrals in linear time and logarithmic memory.

mod error;
mod memory;
mod numerics;

pub use error::{Error, Result};
