//! The operator, through its Rust interface.

mod choice;
mod closed_forms;
mod formats;
mod hard_kernels;
mod host;
mod jumps;
mod matrices;
mod random;
mod reference;
mod refusals;
mod restart;
mod short_runs;
mod support;
mod sweep;
mod trial_times;
