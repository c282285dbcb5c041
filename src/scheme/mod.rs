//! Schemes: where f is sampled, and which weights its samples get.
//!
//! The samples are kept as rows, `nodes` of them a step. A step's polynomial may also use the
//! `reach` rows before its own. For the derivative, a row is a sample less the last one of the
//! step before.

mod antiderivatives;
mod basis;
mod collocation;
mod definition;
mod discrete;
mod grid;
mod knots;
mod past;
mod quadrature;
mod radau;
mod weights;

pub use basis::Integrand;
pub(crate) use basis::{Basis, Layout, MAX_NODES, with_layout};
pub use definition::Scheme;
pub(crate) use past::{Past, check_step};
pub(crate) use weights::{Corner, Expansions, Weights};
