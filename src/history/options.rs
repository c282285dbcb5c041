//! What the user may set, and the sizes that follow from it.

use crate::budget;
use crate::checkpoint::codec::{Reader, Writer, expect};
use crate::error::Result;
use crate::kernel::transfer::Sector;
use crate::kernel::{Kernel, Settings};
use crate::memory;
use crate::scheme::{Integrand, Layout, Scheme, Weights, check_step};

/// The highest degree of a cell's polynomial.
pub(crate) const MAX_DEGREE: usize = 30;
/// The most steps in a leaf.
pub(crate) const MAX_LEAF_SIZE: usize = 1024;

/// How the past is held. Every method gives the same numbers, to the tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The library chooses among the last three.
    #[default]
    Auto = 0,
    /// The plain O(N²) sum, to check against.
    Direct = 1,
    /// The H² algorithm: O(N) time and O(log N) memory.
    Tree = 2,
    /// Stepwise FFT convolution, for any convolution kernel at constant steps: O(N log² N) time
    /// and O(N) memory.
    Fft = 3,
    /// A fitted sum of exponentials: O(N) time, and a small state of fixed size.
    Exponentials = 4,
}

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
    /// The steps of a leaf, while they keep one size.
    pub leaf: usize,
}

/// A Legendre series on lags from x to 2x converges by 3 + sqrt(8) a term.
const CONVERGENCE: f64 = 5.828;

/// The quadrature's far field is surveyed even where the kernel is not, which needs this margin.
const QUADRATURE_MARGIN: f64 = 1.4;

/// With fewer terms, the checks of a cell have no tail to judge by.
const LEAST_TERMS: usize = 4;

impl Tuning {
    pub fn new(kernel: &Kernel, options: &Options, first_step: f64) -> Self {
        let is_quadrature = matches!(options.scheme, Scheme::RadauCq(_));
        let margin = if is_quadrature { QUADRATURE_MARGIN } else { 1.0 };
        let allowed = budget::CELL_AIM.fraction() * options.tolerance;
        let needed = (margin * kernel.0.stiffness() / allowed).log(CONVERGENCE).ceil() as usize;
        let terms = options.degree.map_or(needed.max(LEAST_TERMS), |degree| degree + 1);
        // A leaf of about twice as many rows as a cell has terms balances the near and far field.
        let leaf = options.leaf_size.unwrap_or(match options.scheme.node_count() {
            _ if is_quadrature => 32,
            1 => 32,
            2 | 3 => 16,
            4 | 5 => 8,
            _ => 4,
        });
        Self { first_step, terms, leaf }
    }

    /// The steps of a forecast. Longer ones make a faster product, and a longer sum in each step.
    pub fn forecast(self, nodes: usize) -> usize {
        let steps = match nodes {
            1 => 16,
            2 | 3 => 8,
            _ => 4,
        };
        steps.min(1 << self.leaf.trailing_zeros())
    }

    pub fn save(self, writer: &mut Writer) {
        writer.f64(self.first_step);
        [self.terms, self.leaf].into_iter().for_each(|count| writer.count(count));
    }

    pub fn load(reader: &mut Reader) -> Result<Self> {
        let (first_step, terms, leaf) = (reader.step_size()?, reader.u64()?, reader.u64()?);
        expect((2..=MAX_DEGREE as u64 + 1).contains(&terms), "degree")?;
        expect((1..=MAX_LEAF_SIZE as u64).contains(&leaf), "leaf")?;
        Ok(Self { first_step, terms: terms as usize, leaf: leaf as usize })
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
        memory::check_room_for_set_up()?;
        options.scheme.bind(options.integrand, kernel, &settings, self.leaf)
    }
}
