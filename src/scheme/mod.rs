//! Schemes: where f is sampled, and which weights its samples get.
//!
//! The samples are kept as rows, `nodes` of them a step. A step's polynomial may also use the
//! `reach` rows before its own. For the derivative, a row is a sample less the last one of the
//! step before.

mod collocation;
mod discrete;
mod grid;
mod quadrature;
mod radau;

use std::sync::Arc;

use crate::error::{Result, require};
use crate::kernel::{Integrals, Kernel, Settings, Source};
use crate::memory;
use crate::numerics::instant::Instant;
use crate::numerics::matrix::Matrix;

/// The most samples that a step takes.
pub(crate) const MAX_NODES: usize = 7;

/// Where f is sampled, and through how many points its polynomial passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Collocation at 1 to 7 Radau IIA nodes a step.
    Radau(usize),
    /// Lubich's convolution quadrature on 1 to 3 Radau IIA nodes, at constant steps.
    RadauCq(usize),
    /// One sample a step, at its end: 1 is constant, 2 linear and 3 quadratic.
    Grid(usize),
}

/// What the kernel is integrated against.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Integrand {
    /// f itself.
    #[default]
    Value,
    /// df/ds, as in a Caputo derivative, a relaxation modulus or a step response.
    Derivative,
}

impl Default for Scheme {
    fn default() -> Self {
        Self::Radau(3)
    }
}

impl Scheme {
    pub(crate) fn checked(self) -> Result<Self> {
        let (points, most, name) = match self {
            Self::Radau(points) => (points, MAX_NODES, "VOL_SCHEME_RADAU"),
            Self::RadauCq(points) => (points, 3, "VOL_SCHEME_RADAU_CQ"),
            Self::Grid(points) => (points, 3, "VOL_SCHEME_GRID"),
        };
        require!(
            (1..=most).contains(&points),
            Argument,
            "{name} cannot have {points} points; give 1 to {most}"
        );
        Ok(self)
    }

    /// Where a step is sampled, as shares of its length.
    pub(crate) fn nodes(self) -> &'static [f64] {
        match self {
            Self::Radau(p) | Self::RadauCq(p) => &crate::numerics::quadrature::radau(p).nodes,
            Self::Grid(_) => &[1.0],
        }
    }

    #[inline]
    pub(crate) fn node_count(self) -> usize {
        match self {
            Self::Radau(points) | Self::RadauCq(points) => points,
            Self::Grid(_) => 1,
        }
    }

    pub(crate) fn needs_initial_value(self, integrand: Integrand) -> bool {
        match self {
            Self::RadauCq(_) => false,
            _ => integrand == Integrand::Derivative || matches!(self, Self::Grid(2..)),
        }
    }

    /// The scheme's number in checkpoints.
    pub(crate) fn code(self) -> u64 {
        match self {
            Self::Radau(points) => points as u64,
            Self::RadauCq(points) => 256 + points as u64,
            Self::Grid(points) => 512 + points as u64,
        }
    }

    fn basis(self, integrand: Integrand) -> Arc<dyn Basis> {
        match self {
            Self::Radau(_) | Self::RadauCq(_) => {
                Arc::new(radau::Radau::new(self.nodes(), integrand))
            }
            Self::Grid(points) => Arc::new(grid::Grid { points, integrand }),
        }
    }

    /// Joins the scheme to a kernel. Cells will lie at least `leaf` steps behind their targets.
    pub(crate) fn bind(
        self,
        integrand: Integrand,
        kernel: &Kernel,
        settings: &Settings,
        leaf: usize,
    ) -> Result<(Layout, Box<dyn Weights>)> {
        let basis = self.basis(integrand);
        let layout = Layout {
            nodes: self.node_count(),
            shares: self.nodes(),
            reach: basis.reach(),
            block_size: kernel.0.block_size(),
            is_derivative: integrand == Integrand::Derivative,
            ghost: basis.ghost(),
        };
        let weights: Box<dyn Weights> = match (self, kernel.0.weights()) {
            (Self::Grid(1), Some(weights)) => Box::new(discrete::Discrete::new(weights, settings)),
            (Self::RadauCq(p), None) => {
                Box::new(quadrature::Quadrature::new(p, integrand, kernel, settings, leaf)?)
            }
            _ => {
                let kernel = kernel.0.bind(settings)?;
                Box::new(collocation::Collocation::new(basis, layout, kernel))
            }
        };
        Ok((layout, weights))
    }
}

/// How the samples are kept.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub nodes: usize,
    /// Where the nodes lie in a step.
    pub shares: &'static [f64],
    pub reach: usize,
    /// The doubles of one component.
    pub block_size: usize,
    pub is_derivative: bool,
    /// See [`Basis::ghost`].
    pub ghost: &'static [f64],
}

impl Layout {
    /// The rows that `steps` steps in a row use.
    pub fn rows(&self, steps: usize) -> usize {
        self.reach + steps * self.nodes
    }
}

/// A step of the past, as seen from a later time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Past {
    /// The time since its end.
    pub gap: f64,
    pub h: f64,
    /// The size of the step before it, or 0 if there is none.
    pub previous: f64,
}

impl Past {
    /// Replaces `out` by `count` steps of size `h` that have just ended.
    pub fn equal(count: usize, h: f64, out: &mut Vec<Self>) -> Result<()> {
        out.clear();
        memory::reserve(out, count + 1)?;
        out.extend((0..count).rev().map(|later| Self { gap: later as f64 * h, h, previous: h }));
        Ok(())
    }
}

/// Fails unless a step of size `h` can be taken at the time `now`.
#[inline]
pub(crate) fn check_step(now: f64, h: f64) -> Result<()> {
    require!(
        (1e-290..1e290).contains(&h),
        Argument,
        "the step size is {h:e}; it must be positive and finite"
    );
    require!(
        now + h > now,
        Argument,
        "a step of {h:e} is too small to move the clock from t = {now:e}; take a longer step, or \
         count time from a nearer origin"
    );
    Ok(())
}

/// The integrand on one step, in terms of its rows.
pub(crate) trait Basis: Send + Sync {
    fn reach(&self) -> usize;

    /// The Legendre terms of the polynomial, or none for an impulse at the step's start.
    fn terms(&self) -> Option<usize>;

    /// Writes a column of Legendre coefficients for each row.
    fn piece(&self, h: f64, previous: f64, out: &mut [f64]);

    /// A first step lacks its oldest row. This blend of the rows after it makes that step a
    /// regular one with the same polynomial.
    fn ghost(&self) -> &'static [f64] {
        &[]
    }
}

/// Room for [`Basis::piece`].
pub(crate) type Piece = [f64; MAX_NODES * MAX_NODES];

/// A scheme joined to a kernel. Each answer depends on the question alone.
pub(crate) trait Weights: Send {
    /// Adds the weights of adjoining `sources`, oldest first, at the nodes of the step of size `h`
    /// from `start`. Their gaps end at `start`. The k-th goes to (`row`, k `stride`) of `out`.
    fn add_weights(
        &mut self,
        start: Instant,
        h: f64,
        sources: &[Past],
        out: &mut Matrix,
        corner: Corner,
    ) -> Result<()>;

    /// Whether the weights depend on lags alone.
    fn is_stationary(&self) -> bool;

    /// Whether steps of different sizes are allowed.
    fn takes_any_step(&self) -> bool;

    /// The lag past which all weights are zero.
    fn support(&self) -> f64;

    /// The time after which there are no true weights.
    fn last_time(&self) -> f64 {
        f64::INFINITY
    }

    /// Roughly the largest sum of |weights| so far.
    fn gain(&self) -> f64;

    fn far_field(&mut self) -> Option<&mut dyn FarField>;

    fn bytes(&self) -> usize;

    fn duplicate(&self) -> Box<dyn Weights>;
}

/// Where [`Weights::add_weights`] writes.
#[derive(Clone, Copy)]
pub(crate) struct Corner {
    pub row: usize,
    pub stride: usize,
}

/// The way from rows to Legendre series on cells, through a smooth kernel, and back to nodes.
pub(crate) trait FarField {
    fn kernel(&mut self) -> &mut dyn Integrals;

    /// The integrand's basis, if the weights are integrals of the kernel against it. Only then can
    /// a cell hold part of a step.
    fn basis(&self) -> Option<Arc<dyn Basis>>;

    /// Adds the map from the rows of `sources` to the series on the cell between two of their ages.
    fn gather(&self, sources: &[Past], ages: [f64; 2], out: &mut Matrix);

    /// Writes, from `row` on, the map from the series on a window to the nodes of a step. The
    /// step's start and size are shares of the window.
    fn scatter(&self, start: f64, h: f64, out: &mut Matrix, row: usize);

    /// Writes, from `row` on, the map from the series on a cell to the nodes of a step.
    fn cell_weights(
        &mut self,
        start: Instant,
        h: f64,
        cell: Source,
        out: &mut Matrix,
        row: usize,
    ) -> Result<()>;
}
