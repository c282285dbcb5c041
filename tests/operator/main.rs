//! The operator, through its Rust interface.

mod closed_forms;
mod hard_kernels;
mod host;
mod matrices;
mod random;
mod refusals;
mod restart;
mod support;
mod sweep;
