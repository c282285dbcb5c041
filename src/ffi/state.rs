//! Checkpoints, and components that come and go.

use std::ffi::c_void;

use super::boundary::{Handle, answer_to, array, array_mut, bytes_of, bytes_of_mut, guard, size};
use super::operator::vol_op;
use super::status::vol_status;
use crate::error::Result;
use crate::operator::MAX_DIM;

fn index(component: i64) -> Result<usize> {
    size(component, MAX_DIM, "the component")
}

fn length(doubles: i64) -> Result<usize> {
    size(doubles, isize::MAX as usize / size_of::<f64>(), "the buffer's length")
}

/// Gives the bytes that vol_save needs now.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_save_size(op: *const vol_op, bytes: *mut i64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::query(op, bytes, |op| Ok(op.save_size()? as i64)) }
}

/// Writes a checkpoint to the start of a buffer of `bytes` bytes. Every later release will load it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_save(
    op: *const vol_op,
    buffer: *mut c_void,
    bytes: i64,
) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { guard(|| Handle::get(op)?.save(bytes_of_mut(buffer, bytes)?)) }
}

/// Replaces the state by a checkpoint's. The handle must have the same dim, t0, kernel and options
/// as the one that saved it; its step size, horizon and threads may differ. On the same machine,
/// the run goes on bit for bit as an unbroken one would.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_load(
    op: *mut vol_op,
    buffer: *const c_void,
    bytes: i64,
) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.load(bytes_of(buffer, bytes)?)) }
}

/// Gives the bytes that the operator holds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_memory(op: *const vol_op, bytes: *mut i64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::query(op, bytes, |op| Ok(op.memory() as i64)) }
}

/// Changes dim, which may become 0. The first components stay, and new ones have no past.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_resize(op: *mut vol_op, dim: i64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.resize(size(dim, MAX_DIM, "dim")?)) }
}

/// Forgets a component's past, as if its f had always been 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_clear_component(op: *mut vol_op, component: i64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.clear_component(index(component)?)) }
}

/// Gives the component `to` the past of the component `from`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_copy_component(op: *mut vol_op, from: i64, to: i64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| op.copy_component(index(from)?, index(to)?)) }
}

/// Gives the doubles of a packed component, now. With VOL_METHOD_EXPONENTIALS this never changes,
/// and can be asked before the first step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_pack_size(op: *mut vol_op, doubles: *mut i64) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::call(op, |op| answer_to(doubles, || Ok(op.pack_size()? as i64))) }
}

/// Writes a component's past to the start of a buffer of `doubles` doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_pack(
    op: *mut vol_op,
    component: i64,
    buffer: *mut f64,
    doubles: i64,
) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe {
        Handle::call(op, |op| {
            op.pack(index(component)?, array_mut(buffer, length(doubles)?, "the buffer")?)
        })
    }
}

/// Gives a component the past that a handle with the same kernel, options, method and steps packed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_unpack(
    op: *mut vol_op,
    component: i64,
    buffer: *const f64,
    doubles: i64,
) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe {
        Handle::call(op, |op| {
            op.unpack(index(component)?, array(buffer, length(doubles)?, "the buffer")?)
        })
    }
}
