//! The one way in from C: catches panics, masks traps, refuses re-entry and checks pointers.

use std::any::Any;
use std::cell::{Cell, UnsafeCell};
use std::ffi::c_void;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::float_mode::{DefaultMode, LongDoubleMode};
use super::status::{VOL_OK, report, vol_status};
use crate::error::{Error, Result, fail, require};
use crate::{memory, threads};

/// Where a thread is. It is aligned so that one instruction copies it.
#[derive(Clone, Copy)]
#[repr(align(8))]
enum Place {
    Host,
    Library,
    /// In a call that may have computed in `long double`, with the host's mode for that.
    LibraryWithLongDouble(LongDoubleMode),
}

thread_local! {
    static PLACE: Cell<Place> = const { Cell::new(Place::Host) };
}

/// Runs the body of an exported function.
#[inline(always)]
pub(super) fn guard(body: impl FnOnce() -> Result<()>) -> vol_status {
    let _mode = DefaultMode::enter();
    PLACE.with(|place| {
        let before = place.replace(Place::Library);
        // MinGW's exp, pow and others compute in `long double`.
        if cfg!(all(windows, target_env = "gnu")) {
            guard_long_double();
        }
        let body = AssertUnwindSafe(
            #[inline(always)]
            || body().map_or_else(report, |()| VOL_OK),
        );
        let status = panic::catch_unwind(body).unwrap_or_else(|panic| report(fault(panic)));
        if !matches!(place.get(), Place::Library) {
            restore_long_double();
        }
        place.set(before);
        status
    })
}

#[cold]
#[inline(never)]
fn restore_long_double() {
    if let Place::LibraryWithLongDouble(hosts) = PLACE.get() {
        hosts.restore();
    }
}

/// Gives `long double` the default mode until the present [`guard`] ends. Rust has no such type,
/// so only calls that run a callback pay for this.
#[inline]
fn guard_long_double() {
    if matches!(PLACE.get(), Place::Library) {
        PLACE.set(Place::LibraryWithLongDouble(LongDoubleMode::set_aside()));
    }
}

#[cold]
fn fault(panic: Box<dyn Any + Send>) -> Error {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    Error::Internal(format!(
        "a fault in the library ({text}); please report it, and restart from a checkpoint with a \
         new handle"
    ))
}

/// A caught panic would still print. Those of a Rust host keep their own hook.
pub(super) fn silence_our_panics() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let hosts_hook = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if matches!(PLACE.get(), Place::Host) && !threads::is_pool_thread() {
                hosts_hook(panic);
            }
        }));
    });
}

#[derive(Clone, Copy, PartialEq)]
enum Use {
    Idle,
    Running,
    /// A panic may have left the value half changed, and its numbers must not be trusted.
    Broken,
}

/// What an opaque pointer points to.
pub struct Handle<T> {
    state: Cell<Use>,
    value: UnsafeCell<T>,
}

impl<T> Handle<T> {
    /// Stores a new handle in `*out`, on success only.
    pub(super) unsafe fn create(
        out: *mut *mut Self,
        make: impl FnOnce() -> Result<T>,
    ) -> vol_status {
        silence_our_panics();
        guard(|| {
            // SAFETY: the caller's contract.
            unsafe { Self::store(out, make) }
        })
    }

    /// [`Self::create`] for use inside a guard.
    pub(super) unsafe fn store(
        out: *mut *mut Self,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<()> {
        if out.is_null() {
            return Err(null("the place for the new handle"));
        }
        let handle = Self { state: Cell::new(Use::Idle), value: UnsafeCell::new(make()?) };
        let handle = Box::into_raw(memory::boxed(handle)?);
        // SAFETY: `out` is not null, so it is writable.
        unsafe { out.write(handle) };
        Ok(())
    }

    /// Frees a handle, unless it is null or one of its own callbacks asks for that.
    pub(super) unsafe fn destroy(handle: *mut Self) {
        guard(|| {
            // SAFETY: the pointer is null or a live handle.
            match unsafe { handle.as_ref() }.map(|handle| handle.state.get()) {
                None => {}
                Some(Use::Running) => return Err(refusal(Use::Running)),
                // SAFETY: it came from `Box::into_raw`, and no call is using it.
                Some(_) => drop(unsafe { Box::from_raw(handle) }),
            }
            Ok(())
        });
    }

    /// Runs a guarded call that may change the value or run callbacks.
    #[inline(always)]
    pub(super) unsafe fn call(
        handle: *const Self,
        body: impl FnOnce(&mut T) -> Result<()>,
    ) -> vol_status {
        guard(
            #[inline(always)]
            move || {
                // SAFETY: the caller's contract.
                let handle = unsafe { Self::idle(handle) }?;
                handle.state.set(Use::Running);
                let unwinding = BreakOnDrop(&handle.state);
                // SAFETY: while the state is `Running`, no other reference to the value is made.
                let result = body(unsafe { &mut *handle.value.get() });
                std::mem::forget(unwinding);
                handle.state.set(Use::Idle);
                result
            },
        )
    }

    /// The value, for reading inside a guard. No callback may run while the reference lives.
    #[inline(always)]
    pub(super) unsafe fn get<'a>(handle: *const Self) -> Result<&'a T> {
        // SAFETY: an idle handle has no unique reference to its value.
        unsafe { Self::idle(handle).map(|handle| &*handle.value.get()) }
    }

    /// Runs a guarded query and stores its answer in `*out`, on success only.
    #[inline(always)]
    pub(super) unsafe fn query<A>(
        handle: *const Self,
        out: *mut A,
        answer: impl FnOnce(&T) -> Result<A>,
    ) -> vol_status {
        // SAFETY: the caller's contract.
        guard(|| unsafe { answer_to(out, || answer(Self::get(handle)?)) })
    }

    #[inline(always)]
    unsafe fn idle<'a>(handle: *const Self) -> Result<&'a Self> {
        // SAFETY: the pointer is null or a live handle.
        let Some(handle) = (unsafe { handle.as_ref() }) else {
            fail!(Argument, "the handle is null; create one first, and check that call's status");
        };
        match handle.state.get() {
            Use::Idle => Ok(handle),
            state => Err(refusal(state)),
        }
    }
}

struct BreakOnDrop<'a>(&'a Cell<Use>);

impl Drop for BreakOnDrop<'_> {
    fn drop(&mut self) {
        self.0.set(Use::Broken);
    }
}

#[cold]
fn refusal(state: Use) -> Error {
    match state {
        Use::Broken => Error::Internal(
            "an earlier fault left this handle unusable; destroy it, and restart from a checkpoint"
                .into(),
        ),
        _ => Error::State(
            "the handle is in use: a callback called back into its own handle, or two threads \
             share it; use another handle"
                .into(),
        ),
    }
}

#[cold]
pub(super) fn null(name: &str) -> Error {
    Error::Argument(format!("{name} is null; pass a valid pointer"))
}

/// Stores an answer in `*out`, on success only.
#[inline(always)]
pub(super) unsafe fn answer_to<A>(out: *mut A, answer: impl FnOnce() -> Result<A>) -> Result<()> {
    if out.is_null() {
        return Err(null("the place for the answer"));
    }
    let answer = answer()?;
    // SAFETY: `out` is not null, so it is writable.
    unsafe { out.write(answer) };
    Ok(())
}

/// A size or an index from C, from 0 to `largest`.
pub(super) fn size(value: impl Into<i64>, largest: usize, name: &str) -> Result<usize> {
    let value = value.into();
    match usize::try_from(value) {
        Ok(size) if size <= largest => Ok(size),
        _ => Err(out_of_range(value, largest, name)),
    }
}

#[cold]
fn out_of_range(value: i64, largest: usize, name: &str) -> Error {
    Error::Argument(format!("{name} is {value}; it must not be negative or above {largest}"))
}

#[inline(always)]
fn check_array<T>(array: *const T, name: &str) -> Result<()> {
    if array.is_null() {
        return Err(null(name));
    }
    if array.is_aligned() { Ok(()) } else { Err(misaligned(name)) }
}

#[cold]
fn misaligned(name: &str) -> Error {
    Error::Argument(format!("{name} is not aligned; pass an array of its type"))
}

/// The caller's array of `len` items. An empty one may be null.
#[inline(always)]
pub(super) unsafe fn array<'a, T>(array: *const T, len: usize, name: &str) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check_array(array, name)?;
    // SAFETY: the caller's contract gives the length.
    Ok(unsafe { std::slice::from_raw_parts(array, len) })
}

/// The caller's array of `len` items, which overlaps no other. An empty one may be null.
#[inline(always)]
pub(super) unsafe fn array_mut<'a, T>(
    array: *mut T,
    len: usize,
    name: &str,
) -> Result<&'a mut [T]> {
    if len == 0 {
        return Ok(&mut []);
    }
    check_array(array, name)?;
    // SAFETY: the caller's contract gives the length.
    Ok(unsafe { std::slice::from_raw_parts_mut(array, len) })
}

/// [`array_mut`] for an output that may be null.
#[inline(always)]
pub(super) unsafe fn optional<'a, T>(
    array: *mut T,
    len: usize,
    name: &str,
) -> Result<Option<&'a mut [T]>> {
    // SAFETY: the caller's contract.
    (!array.is_null()).then(|| unsafe { array_mut(array, len, name) }).transpose()
}

/// The caller's buffer.
pub(super) unsafe fn bytes_of<'a>(buffer: *const c_void, bytes: i64) -> Result<&'a [u8]> {
    // SAFETY: the caller's contract.
    unsafe { array(buffer.cast(), size(bytes, isize::MAX as usize, "bytes")?, "the buffer") }
}

/// The caller's buffer, for writing.
pub(super) unsafe fn bytes_of_mut<'a>(buffer: *mut c_void, bytes: i64) -> Result<&'a mut [u8]> {
    // SAFETY: the caller's contract.
    unsafe { array_mut(buffer.cast(), size(bytes, isize::MAX as usize, "bytes")?, "the buffer") }
}

/// Fails if two arrays, each with its length, overlap. A null one overlaps nothing.
#[inline(always)]
pub(super) fn check_apart(
    a: (*const f64, usize),
    b: (*const f64, usize),
    names: &str,
) -> Result<()> {
    let overlap = a.0 < b.0.wrapping_add(b.1) && b.0 < a.0.wrapping_add(a.1);
    if overlap { check_either_null(a.0, b.0, names) } else { Ok(()) }
}

#[cold]
#[inline(never)]
fn check_either_null(a: *const f64, b: *const f64, names: &str) -> Result<()> {
    require!(
        a.is_null() || b.is_null(),
        Argument,
        "{names} overlap; pass arrays that are long enough, and apart"
    );
    Ok(())
}

/// A callback's `user` pointer.
#[derive(Clone, Copy)]
pub(super) struct User(pub *mut c_void);

// SAFETY: the pointer is only handed back to its callback, on the thread that called the library.
unsafe impl Send for User {}
// SAFETY: as above.
unsafe impl Sync for User {}

impl User {
    /// The argument for a callback that is about to run, and may compute in `long double`. A
    /// closure that calls this captures the whole `User`, and so is `Send`.
    #[inline]
    pub fn pointer(self) -> *mut c_void {
        guard_long_double();
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::super::status::VOL_ERR_INTERNAL;
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_retires_the_handle() {
        let mut handle = std::ptr::null_mut();
        // SAFETY: the handle is live from `create` to `destroy`.
        unsafe {
            assert_eq!(Handle::create(&mut handle, || Ok(0)), VOL_OK);
            assert_eq!(Handle::call(handle, |_| panic!("on purpose")), VOL_ERR_INTERNAL);
            assert_eq!(Handle::call(handle, |_| Ok(())), VOL_ERR_INTERNAL);
            Handle::destroy(handle);
        }
    }
}
