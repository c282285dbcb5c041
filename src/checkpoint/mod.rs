//! The container of every checkpoint. docs/restart.md has the format.

pub(crate) mod codec;
pub(crate) mod setting;
