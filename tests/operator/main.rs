//! The operator, through its Rust interface.

mod closed_forms;
mod support;
mod sweep;
