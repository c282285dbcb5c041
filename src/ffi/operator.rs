//! The operator's life and its steps.

use std::ffi::c_int;

use super::boundary::{Handle, array, array_mut, check_apart, guard, optional, size};
use super::status::vol_status;
use crate::error::Result;
use crate::history::Arrays;
use crate::memory;
use crate::operator::{MAX_DIM, Operator};

pub type vol_op = Handle<Operator>;

/// The largest dim.
pub const VOL_MAX_DIM: i64 = 2000000000;
const _: () = assert!(VOL_MAX_DIM as usize == MAX_DIM);

/// Makes an operator for `dim` doubles, which starts at `t0` with steps of size `h`. Free it with
/// vol_destroy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_create(dim: i64, t0: f64, h: f64, op: *mut *mut vol_op) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::create(op, || Operator::new(size(dim, MAX_DIM, "dim")?, t0, h)) }
}

/// Frees an operator. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_destroy(op: *mut vol_op) {
    // SAFETY: the caller's contract.
    unsafe { Handle::destroy(op) }
}

/// Makes an independent copy, past included, which shares only the callbacks. Free it with
/// vol_destroy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_clone(op: *const vol_op, copy: *mut *mut vol_op) -> vol_status {
    // SAFETY: the caller's contract; cloning runs no callback.
    guard(|| unsafe { Handle::store(copy, || Handle::get(op)?.try_clone()) })
}

/// Goes back to t0. The kernel, the options, the initial value and the step size stay, and may be
/// set again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_reset(op: *mut vol_op) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe {
        Handle::call(op, |op| {
            op.reset();
            Ok(())
        })
    }
}

/// Sets the size of the coming step and those after it, at any time. A size that differs from the
/// last only by the rounding of the host's clock counts as the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_step_size(op: *mut vol_op, h: f64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.set_step_size(h)) }
}

/// Gives the end of the last step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_time(op: *const vol_op, t: *mut f64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::query(op, t, |op| Ok(op.time())) }
}

/// Gives the number of doubles in one sample.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_dim(op: *const vol_op, dim: *mut i64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::query(op, dim, |op| Ok(op.dim() as i64)) }
}

/// Gives the doubles in one component: 1, or m for a real matrix kernel, or 2 m for a complex one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_block_size(op: *const vol_op, doubles: *mut c_int) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::query(op, doubles, |op| Ok(op.block_size() as c_int)) }
}

/// Gives the number of samples that a step takes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_node_count(op: *const vol_op, nodes: *mut c_int) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::query(op, nodes, |op| Ok(op.node_count() as c_int)) }
}

/// Writes the times at which the coming step samples f. The last is the step's end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_nodes(op: *const vol_op, times: *mut f64) -> vol_status {
    // SAFETY: the caller's contract.
    guard(|| unsafe {
        let op = Handle::get(op)?;
        op.nodes(array_mut(times, op.node_count(), "times")?)
    })
}

/// The coming step, not committed: y(c,i) = history(c,i) + sum over j of weights(i,j) * f(c,j).
/// `history` has dim * nodes doubles, and `weights` nodes * nodes. With a matrix kernel of block
/// size b, `weights` is one real matrix of b * nodes rows and columns. Either may be null. A peek
/// leaves no trace in any later result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_peek(
    op: *mut vol_op,
    history: *mut f64,
    weights: *mut f64,
) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe {
        Handle::call(op, move |op| {
            let [history, weights] = peek_arrays(op, history, weights)?;
            op.show(history, weights)
        })
    }
}

/// vol_peek for a step that would end at the time `t`, as the right-hand side of an ODE solver needs
/// it. The step size stays as it is. `t` may be the end of the last step: the weights are then those
/// of a jump, which are 0 unless the integrand is the derivative.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_peek_at(
    op: *mut vol_op,
    t: f64,
    history: *mut f64,
    weights: *mut f64,
) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe {
        Handle::call(op, move |op| {
            let [history, weights] = peek_arrays(op, history, weights)?;
            op.peek_at(t, history, weights)
        })
    }
}

#[inline(always)]
unsafe fn peek_arrays<'a>(
    op: &Operator,
    history: *mut f64,
    weights: *mut f64,
) -> Result<[Option<&'a mut [f64]>; 2]> {
    let (samples, entries) =
        (op.dim() * op.node_count(), (op.block_size() * op.node_count()).pow(2));
    check_apart((history, samples), (weights, entries), "history and weights")?;
    // SAFETY: the caller's contract, and the arrays do not overlap.
    unsafe { Ok([optional(history, samples, "history")?, optional(weights, entries, "weights")?]) }
}

/// Commits the coming step with the samples f(dim, nodes), and writes the integral at the same
/// nodes. Both have dim * nodes doubles, and nodes is 3 unless vol_set_scheme changed it. `y` may be
/// null, and may be the same array as `f`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_step(op: *mut vol_op, f: *const f64, y: *mut f64) -> vol_status {
    // SAFETY: the caller's contract, and the arrays are one or are checked not to overlap.
    unsafe {
        Handle::call(
            op,
            #[inline(always)]
            move |op| {
                let samples = op.dim() * op.node_count();
                op.commit(if f == y {
                    Arrays::InPlace(array_mut(y, samples, "f")?)
                } else {
                    check_apart((f, samples), (y, samples), "f and y")?;
                    let f = array(f, samples, "f")?;
                    Arrays::Apart(f, optional(y, samples, "y")?.unwrap_or_default())
                })
            },
        )
    }
}

/// f jumps to these dim doubles now, in no time, and the next step starts from them. Against the
/// derivative, k(t, now) times the jump is added to every later y. Writes the dim doubles of y just
/// after the jump, unless `y` is null, which it must be where that is infinite. `y` may be the same
/// array as `f`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_jump(op: *mut vol_op, f: *const f64, y: *mut f64) -> vol_status {
    // SAFETY: the caller's contract, and f is copied before y is borrowed.
    unsafe {
        Handle::call(op, |op| {
            let f = memory::copy(array(f, op.dim(), "f")?)?;
            op.jump(&f, optional(y, op.dim(), "y")?)
        })
    }
}
