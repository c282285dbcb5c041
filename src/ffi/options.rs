//! The operator's options.

use std::ffi::c_int;

use super::boundary::{Handle, answer_to, array, size};
use super::operator::vol_op;
use super::status::vol_status;
use crate::error::{Result, fail};
use crate::history::{MAX_DEGREE, MAX_LEAF_SIZE, Method};
use crate::operator::{MAX_CONTOUR_POINTS, MAX_THREADS};
use crate::scheme::{Integrand, MAX_NODES, Scheme};

/// Collocation at 1 to 7 Radau IIA nodes a step.
pub const VOL_SCHEME_RADAU: c_int = 0;
/// Lubich's convolution quadrature on 1 to 3 Radau IIA nodes, for a kernel with a Laplace
/// transform, at constant steps.
pub const VOL_SCHEME_RADAU_CQ: c_int = 1;
/// One sample a step, at its end, and a polynomial through 1, 2 or 3 of them.
pub const VOL_SCHEME_GRID: c_int = 2;

/// Integrate k against f.
pub const VOL_INTEGRAND_VALUE: c_int = 0;
/// Integrate k against df/ds, as in a Caputo derivative, a relaxation modulus or a step response.
pub const VOL_INTEGRAND_DERIVATIVE: c_int = 1;

/// The library chooses among the tree, the FFT and exponentials.
pub const VOL_METHOD_AUTO: c_int = 0;
/// The plain O(N^2) sum, to check against.
pub const VOL_METHOD_DIRECT: c_int = 1;
/// The H^2 algorithm: O(N) time and O(log N) memory.
pub const VOL_METHOD_TREE: c_int = 2;
/// Any kernel k(t-s) at constant steps: O(N log^2 N) time and O(N) memory.
pub const VOL_METHOD_FFT: c_int = 3;
/// A fitted sum of exponentials: O(N) time and a small state of fixed size. It needs a horizon,
/// unless the kernel is a Prony series.
pub const VOL_METHOD_EXPONENTIALS: c_int = 4;

/// The most threads of one handle.
pub const VOL_MAX_THREADS: c_int = 1024;
const _: () = assert!(VOL_MAX_THREADS as usize == MAX_THREADS);

const METHODS: [(c_int, Method); 5] = [
    (VOL_METHOD_AUTO, Method::Auto),
    (VOL_METHOD_DIRECT, Method::Direct),
    (VOL_METHOD_TREE, Method::Tree),
    (VOL_METHOD_FFT, Method::Fft),
    (VOL_METHOD_EXPONENTIALS, Method::Exponentials),
];

pub(super) fn scheme_of(scheme: c_int, points: c_int) -> Result<Scheme> {
    let points = size(points, MAX_NODES, "the number of points")?;
    match scheme {
        VOL_SCHEME_RADAU => Ok(Scheme::Radau(points)),
        VOL_SCHEME_RADAU_CQ => Ok(Scheme::RadauCq(points)),
        VOL_SCHEME_GRID => Ok(Scheme::Grid(points)),
        _ => fail!(Argument, "the scheme is {scheme}; pass one of the VOL_SCHEME_ constants"),
    }
}

fn integrand_of(integrand: c_int) -> Result<Integrand> {
    match integrand {
        VOL_INTEGRAND_VALUE => Ok(Integrand::Value),
        VOL_INTEGRAND_DERIVATIVE => Ok(Integrand::Derivative),
        _ => fail!(
            Argument,
            "the integrand is {integrand}; pass one of the VOL_INTEGRAND_ constants"
        ),
    }
}

fn method_of(code: c_int) -> Result<Method> {
    match METHODS.iter().find(|known| known.0 == code) {
        Some(&(_, method)) => Ok(method),
        None => fail!(Argument, "the method is {code}; pass one of the VOL_METHOD_ constants"),
    }
}

/// Sets where f is sampled, and through how many points its polynomial passes. The default is
/// VOL_SCHEME_RADAU with 3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_scheme(
    op: *mut vol_op,
    scheme: c_int,
    points: c_int,
) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_scheme(scheme_of(scheme, points)?)) }
}

/// Sets what the kernel is integrated against. The default is VOL_INTEGRAND_VALUE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_integrand(op: *mut vol_op, integrand: c_int) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_integrand(integrand_of(integrand)?)) }
}

/// Sets f(t0), dim doubles. VOL_INTEGRAND_DERIVATIVE and the grid schemes of 2 and 3 points need it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_initial_value(op: *mut vol_op, f0: *const f64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_initial_value(array(f0, op.dim(), "f0")?)) }
}

/// Sets how the past is held. Every method gives the same numbers, to the tolerance. The default is
/// VOL_METHOD_AUTO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_method(op: *mut vol_op, method: c_int) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_method(method_of(method)?)) }
}

/// Gives the method at work, never VOL_METHOD_AUTO. Before the first step this examines the kernel,
/// so set the options first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_method(op: *mut vol_op, method: *mut c_int) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| answer_to(method, || Ok(op.method()? as c_int))) }
}

/// y will differ from the scheme's exact sum by at most
/// tolerance * max|integrand so far| * (largest integral of |k(t,.)| so far).
/// From 1e-14 to 1e-2; the default is 1e-10.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_tolerance(op: *mut vol_op, tolerance: f64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_tolerance(tolerance)) }
}

/// Optional: no step ends after `t_end`, rounding aside. The kernel is examined up to there before
/// the first step, and is not evaluated past it. The horizon may be moved during the run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_horizon(op: *mut vol_op, t_end: f64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_horizon(t_end)) }
}

/// Shares the work on many components among this many threads, the caller's included, at any time.
/// The default is 1. Results do not depend on it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_threads(op: *mut vol_op, threads: c_int) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_threads(size(threads, MAX_THREADS, "threads")?)) }
}

/// Declares the shortest step of the run. VOL_METHOD_EXPONENTIALS needs it if that is not the first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_min_step_size(op: *mut vol_op, h: f64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_min_step_size(h)) }
}

/// For experts: the degree of the tree's polynomials, up to 30. The default, 0, derives it from the
/// tolerance. A degree that is too low costs time, not accuracy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_degree(op: *mut vol_op, degree: c_int) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_degree(size(degree, MAX_DEGREE, "the degree")?)) }
}

/// For experts: the steps in a leaf of the tree, up to 1024. The default, 0, derives it from the
/// scheme.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_leaf_size(op: *mut vol_op, steps: c_int) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_leaf_size(size(steps, MAX_LEAF_SIZE, "the leaf size")?)) }
}

/// For experts: invert transforms on contours of 2 * points + 1 nodes. The default, 0, derives the
/// contours from the tolerance. Too few points give VOL_ERR_ACCURACY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_contour_points(op: *mut vol_op, points: c_int) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe {
        Handle::call(op, |op| op.set_contour_points(size(points, MAX_CONTOUR_POINTS, "points")?))
    }
}
