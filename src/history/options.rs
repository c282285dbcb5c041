//! What the user may set, and the sizes that follow from it.

use super::method::{Method, Pace};
use crate::error::Result;
use crate::kernel::transfer::Sector;
use crate::kernel::{Kernel, Settings};
use crate::scheme::{Integrand, Layout, Scheme, Weights, check_step};

/// The highest degree of a cell's polynomial.
pub(crate) const MAX_DEGREE: usize = 30;
/// The most steps in a leaf.
pub(crate) const MAX_LEAF_SIZE: usize = 1024;

#[derive(Clone, Copy)]
pub(crate) struct Options {
    pub t0: f64,
    pub scheme: Scheme,
    pub integrand: Integrand,
    pub method: Method,
    pub tolerance: f64,
    /// Infinite if there is none.
    pub horizon: f64,
    pub sector: Option<Sector>,
    pub min_step_size: Option<f64>,
    pub degree: Option<usize>,
    pub leaf_size: Option<usize>,
    pub contour_points: Option<usize>,
    /// The caller keeps time in twice the working precision, so no step is too small for its clock.
    pub has_fine_clock: bool,
}

impl Options {
    pub fn new(t0: f64) -> Self {
        Self {
            t0,
            scheme: Scheme::default(),
            integrand: Integrand::default(),
            method: Method::default(),
            tolerance: 1e-10,
            horizon: f64::INFINITY,
            sector: None,
            min_step_size: None,
            degree: None,
            leaf_size: None,
            contour_points: None,
            has_fine_clock: false,
        }
    }

    #[inline]
    pub fn check_step(&self, now: f64, h: f64) -> Result<()> {
        check_step(if self.has_fine_clock { 0.0 } else { now }, h)
    }
}

/// Sizes that never depend on the number of components, so that components can change handles.
/// Checkpoints hold them, so that later releases may choose others.
#[derive(Clone, Copy)]
pub(super) struct Tuning {
    pub first_step: f64,
    pub terms: usize,
    pub pace: Pace,
}

impl Tuning {
    pub fn new(kernel: &Kernel, options: &Options, first_step: f64) -> Self {
        // The quadrature's far field is surveyed even where the kernel is not, and that asks for more.
        let margin = if matches!(options.scheme, Scheme::RadauCq(_)) { 11.2 } else { 8.0 };
        // A Legendre series on lags from x to 2x converges by 3 + sqrt(8) a term.
        let needed = (margin * kernel.0.stiffness() / options.tolerance).ln() / 5.828_f64.ln();
        let terms = options.degree.map_or((needed.ceil() as usize).max(4), |degree| degree + 1);
        let nodes = options.scheme.nodes().len();
        let leaf = options.leaf_size.unwrap_or(match (options.scheme, nodes) {
            (Scheme::RadauCq(_), _) | (_, 1) => 32,
            (_, 2 | 3) => 16,
            (_, 4 | 5) => 8,
            _ => 4,
        });
        let block = match nodes {
            1 => 16,
            2 | 3 => 8,
            _ => 4,
        };
        Self {
            first_step,
            terms,
            pace: Pace { leaf, block: block.min(1 << leaf.trailing_zeros()) },
        }
    }

    pub fn bind(self, kernel: &Kernel, options: &Options) -> Result<(Layout, Box<dyn Weights>)> {
        let settings = Settings {
            t0: options.t0,
            first_step: self.first_step,
            horizon: options.horizon,
            tolerance: options.tolerance,
            terms: self.terms,
            has_own_terms: options.degree.is_none(),
            sector: options.sector,
            contour_points: options.contour_points,
        };
        options.scheme.bind(options.integrand, kernel, &settings, self.pace.leaf)
    }
}
