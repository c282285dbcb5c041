//! What the past contributes to the coming step.
//!
//! The youngest steps are the near field, which is summed directly. A method holds the rest, the far
//! field. Every step takes one route, in `step.rs`: a plan of coefficients, which can fail, and then
//! its application to the components, which cannot.

mod cache;
mod cell;
mod choice;
mod completion;
mod components;
mod context;
mod direct;
mod equivalent_past;
mod exponentials;
mod far_field;
mod fft;
mod format1;
mod jump;
mod near_field;
mod options;
mod pending;
mod plan;
mod prepare;
mod samples;
mod saved;
mod state;
mod step;
mod store;
mod sweep;
mod timeline;
mod tree;

pub use options::Method;
pub(crate) use options::{MAX_DEGREE, MAX_LEAF_SIZE, Options};
pub(crate) use state::History;
pub(crate) use step::Arrays;
pub(crate) use sweep::Workers;
