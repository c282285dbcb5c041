//! Numerical tools that know nothing of Volterra operators.

pub(crate) mod legendre;
pub(crate) mod quadrature;
