//! The equation and the options, as the user gave them.

use super::field::{Field, Function};
use crate::error::{Result, require};
use crate::numerics::banded::Shape;
use crate::operator::Operator;
use crate::scheme::Scheme;

/// The left side of `left = g(t,y) + sum over j of the integral of k_j(t,s) f_j(s,y(s)) ds`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equation {
    /// y.
    SecondKind = 0,
    /// 0.
    FirstKind = 1,
    /// M(t) y', where M is the identity unless it is set.
    IntegroDifferential = 2,
    /// The Caputo derivative of y, with an order for each component.
    Caputo = 3,
}

impl Equation {
    /// Whether y(t0) is data, and not just a guess.
    pub(super) fn is_differential(self) -> bool {
        matches!(self, Self::IntegroDifferential | Self::Caputo)
    }
}

/// One integral of the right side.
pub(super) struct Memory {
    /// An operator that has not begun.
    pub kernel: Operator,
    pub rows: Vec<usize>,
}

pub(super) struct Problem {
    pub equation: Equation,
    pub t0: f64,
    /// That of each Jacobian and of the mass matrix.
    pub shape: Shape,
    /// The source, and then the integrand of each memory.
    pub fields: Vec<Field>,
    pub memories: Vec<Memory>,
    pub mass: Option<Function>,
    pub initial: Option<Vec<f64>>,
    pub slopes: Option<Vec<f64>>,
    pub orders: Option<Vec<f64>>,
    pub relative: f64,
    /// One for all components, or one for each.
    pub absolute: Vec<f64>,
    pub scheme: Option<Scheme>,
    pub fixed_step: Option<f64>,
}

impl Problem {
    pub fn dim(&self) -> usize {
        self.shape.order
    }

    #[inline]
    pub fn absolute(&self, component: usize) -> f64 {
        self.absolute[component.min(self.absolute.len() - 1)]
    }

    /// More nodes pay at tighter tolerances.
    pub fn scheme(&self) -> Scheme {
        self.scheme.unwrap_or(Scheme::Radau(match self.relative {
            1e-5.. => 4,
            1e-8.. => 5,
            _ => 7,
        }))
    }

    /// The first kind, and orders above 1, magnify the errors of the history.
    pub fn history_tolerance(&self) -> f64 {
        let is_wave = self.orders.iter().flatten().any(|&order| order > 1.0);
        let share = if is_wave || self.equation == Equation::FirstKind { 1e-6 } else { 1e-3 };
        (share * self.relative).max(1e-14)
    }

    pub fn check_complete(&self) -> Result<()> {
        require!(
            self.fields.iter().any(|field| field.function.is_some()),
            State,
            "the equation has no right side; call vol_solver_set_source_fn or vol_solver_add_memory"
        );
        require!(
            self.equation != Equation::Caputo || self.orders.is_some(),
            State,
            "the Caputo derivatives have no orders; call vol_solver_set_orders"
        );
        let scheme = self.scheme();
        require!(
            self.fixed_step.is_some() || matches!(scheme, Scheme::Radau(3..)),
            Unsupported,
            "steps can only be chosen for VOL_SCHEME_RADAU with 3 nodes or more; call \
             vol_solver_set_fixed_step, or set such a scheme"
        );
        Ok(())
    }

    pub fn check_initial_value(&self) -> Result<()> {
        require!(
            self.initial.is_some() || !self.equation.is_differential(),
            State,
            "a differential equation needs y(t0); call vol_solver_set_initial_value"
        );
        Ok(())
    }
}

/// Bounds on the steps, which may change during a run.
pub(super) struct Limits {
    pub first_step: Option<f64>,
    pub min_step: f64,
    pub max_step: f64,
    /// In one call.
    pub max_steps: Option<u64>,
    pub horizon: f64,
    /// Increasing.
    pub stops: Vec<f64>,
}
