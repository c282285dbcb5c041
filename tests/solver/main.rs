//! The solver, through its Rust interface.

mod accuracy;
mod features;
mod problems;
