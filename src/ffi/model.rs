//! Models, and kernels that are a sum of modes.

use std::ffi::{c_int, c_void};

use super::boundary::{
    Handle, User, answer_to, array, array_mut, check_apart, guard, null, optional, size,
};
use super::once;
use super::operator::vol_op;
use super::status::{VOL_OK, vol_last_error, vol_status};
use crate::error::{Result, require};
use crate::kernel::{Kernel, MAX_MATRIX_SIZE, MAX_MODES};
use crate::model::{Model, Recipe, State, Step};
use crate::operator::{MAX_DIM, Operator};

pub type vol_model = Handle<Owned>;

/// A model, and who frees it.
pub struct Owned {
    model: Model,
    is_the_librarys: bool,
}

/// Sets the kernel, the integrand and the tolerance of `kernel` for this key, and returns VOL_OK.
/// The library destroys `kernel`.
pub type vol_describe_fn =
    Option<unsafe extern "C" fn(key: *const f64, kernel: *mut vol_op, user: *mut c_void) -> c_int>;

/// The most doubles in a key.
const MAX_KEY: usize = 1_000_000;

/// Sets k(lag) = sum over i < n of exp(-rates(i) lag) * (cosines(:,:,i) cos(frequencies(i) lag) +
/// sines(:,:,i) sin(frequencies(i) lag)), with m x m weights. No rate may be negative, and n is at
/// most 10000. `frequencies` and `sines` may be null where nothing rings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_set_modal_kernel(
    op: *mut vol_op,
    m: c_int,
    n: i64,
    rates: *const f64,
    frequencies: *const f64,
    cosines: *const f64,
    sines: *const f64,
) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe {
        Handle::call(op, |op| {
            let (m, n) = (size(m, MAX_MATRIX_SIZE, "the matrix size")?, size(n, MAX_MODES, "n")?);
            let unless_null = |numbers: *const f64, len, name| {
                array(numbers, if numbers.is_null() { 0 } else { len }, name)
            };
            op.set_kernel(Kernel::modal(
                m,
                array(rates, n, "rates")?,
                unless_null(frequencies, n, "frequencies")?,
                array(cosines, m * m * n, "cosines")?,
                unless_null(sines, m * m * n, "sines")?,
            )?)
        })
    }
}

/// Makes a model of the kernel k(t-s), the integrand and the tolerance of `kernel`, which can be
/// destroyed afterwards. The tolerance holds for steps from `shortest` up, until a state is `span`
/// old. A kernel that is already a sum of modes is taken as it is, and holds for every step and for
/// ever. Free the model with vol_model_destroy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_model_create(
    kernel: *const vol_op,
    shortest: f64,
    span: f64,
    model: *mut *mut vol_model,
) -> vol_status {
    // SAFETY: the caller's contract.
    unsafe { Handle::create(model, || make(kernel, shortest, span, false)) }
}

unsafe fn make(
    kernel: *const vol_op,
    shortest: f64,
    span: f64,
    is_the_librarys: bool,
) -> Result<Owned> {
    // SAFETY: the caller's contract. The operator is no longer in use when a callback runs.
    let recipe = Recipe::new(unsafe { Handle::get(kernel) }?, shortest, span)?;
    Ok(Owned { model: Model::from_recipe(&recipe)?, is_the_librarys })
}

/// Gives the model for a key of `n` doubles, such as a material's constants, and makes it if this
/// is the first call with these arguments. Any number of threads may call this at once, and once
/// the model exists it takes no lock. Models are made one at a time, so `describe` and the kernel's
/// callback may share global data. The model lasts until the process ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_model_once(
    n: i64,
    key: *const f64,
    shortest: f64,
    span: f64,
    model: *mut *mut vol_model,
    describe: vol_describe_fn,
    user: *mut c_void,
) -> vol_status {
    let find = || {
        let describe = describe.ok_or_else(|| null("the callback"))?;
        // SAFETY: the caller's contract.
        let numbers = unsafe { array(key, size(n, MAX_KEY, "n")?, "the key") }?;
        let others = [shortest.to_bits(), span.to_bits(), describe as usize as u64, user as u64];
        once::find_or_make(numbers, others, || {
            let (mut kernel, mut made) = (std::ptr::null_mut(), std::ptr::null_mut());
            // SAFETY: the operator lives from `store` to `destroy`, and the callback is the caller's.
            unsafe {
                Handle::store(&mut kernel, without_components)?;
                let status = describe(key, kernel, user);
                let result = described(status)
                    .and_then(|()| Handle::store(&mut made, || make(kernel, shortest, span, true)));
                Handle::destroy(kernel);
                result.map(|()| User(made.cast()))
            }
        })
    };
    // SAFETY: the caller's contract.
    guard(|| unsafe { answer_to(model, || Ok(find()?.pointer().cast())) })
}

/// An operator that takes a kernel of any block size.
fn without_components() -> Result<Operator> {
    let mut operator = Operator::new(1, 0.0, 1.0)?;
    operator.resize(0).map(|()| operator)
}

fn described(status: c_int) -> Result<()> {
    require!(
        status == VOL_OK,
        Callback,
        "the callback that describes the model returned {status}; this thread's last message was: {}",
        // SAFETY: the message is a terminated string that this thread owns.
        unsafe { std::ffi::CStr::from_ptr(vol_last_error()) }.to_string_lossy()
    );
    Ok(())
}

/// Frees a model. Null is allowed, and a model from vol_model_once is left alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_model_destroy(model: *mut vol_model) {
    // SAFETY: the caller's contract.
    unsafe {
        if !model.is_null() && Handle::get(model).is_ok_and(|owned| !owned.is_the_librarys) {
            Handle::destroy(model);
        }
    }
}

/// Gives the doubles in the state of `dim` doubles that share a clock, such as the strains of one
/// Gauss point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_model_state_size(
    model: *const vol_model,
    dim: i64,
    doubles: *mut i64,
) -> vol_status {
    let answer = |owned: &Owned| Ok(owned.model.state_size(size(dim, MAX_DIM, "dim")?)? as i64);
    // SAFETY: the caller's contract.
    unsafe { Handle::query(model, doubles, answer) }
}

/// Takes one step of size h >= 0, over which f goes from `f_old` to `f_new` in a straight line. A
/// state of zeros has no past. Writes the new state, the integral `y` at the step's end, and
/// `weight`, the derivative of y by f_new: one number, or m x m. Each output may be null.
/// `state_new` may be `state_old`; no other output may overlap another array. Another model's state
/// gives VOL_ERR_CHECKPOINT. A step allocates nothing, takes no lock and calls no callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_model_step(
    model: *const vol_model,
    dim: i64,
    h: f64,
    f_old: *const f64,
    f_new: *const f64,
    state_old: *const f64,
    state_new: *mut f64,
    y: *mut f64,
    weight: *mut f64,
) -> vol_status {
    // SAFETY: the caller's contract, and the outputs are checked not to overlap anything.
    guard(move || unsafe {
        let model = &Handle::get(model)?.model;
        let dim = size(dim, MAX_DIM, "dim")?;
        let (doubles, entries) = (model.state_size(dim)?, model.block_size().pow(2));
        let is_in_place = state_old == state_new;
        let inputs = [(f_old, dim), (f_new, dim), (state_old, doubles)];
        let outputs = [(state_new.cast_const(), doubles), (y, dim), (weight, entries)];
        check_outputs(inputs, outputs, is_in_place)?;
        let state = match optional(state_new, doubles, "state_new")? {
            Some(both) if is_in_place => State::InPlace(both),
            Some(new) => State::Apart(array(state_old, doubles, "state_old")?, new),
            None => State::Trial(array(state_old, doubles, "state_old")?),
        };
        model.take(&mut Step {
            h,
            f_old: array(f_old, dim, "f_old")?,
            f_new: array(f_new, dim, "f_new")?,
            state,
            y: optional(y, dim, "y")?,
            weight: optional(weight, entries, "weight")?,
        })
    })
}

/// Fails if an output overlaps another array, except that the first output may be the last input.
#[inline(always)]
fn check_outputs(
    [a, b, last]: [(*const f64, usize); 3],
    [first, c, d]: [(*const f64, usize); 3],
    is_in_place: bool,
) -> Result<()> {
    let pairs = [
        [first, if is_in_place { a } else { last }],
        [first, a],
        [first, b],
        [c, a],
        [c, b],
        [c, last],
        [c, first],
        [d, a],
        [d, b],
        [d, last],
        [d, first],
        [d, c],
    ];
    for [one, other] in pairs {
        check_apart(one, other, "an output and another array")?;
    }
    Ok(())
}

/// Gives the size m of the model's weights, and the number n of its modes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_model_shape(
    model: *const vol_model,
    m: *mut c_int,
    n: *mut i64,
) -> vol_status {
    // SAFETY: the caller's contract.
    guard(|| unsafe {
        let model = &Handle::get(model)?.model;
        answer_to(m, || {
            answer_to(n, || Ok(model.rates().len() as i64)).map(|()| model.block_size() as c_int)
        })
    })
}

/// Writes the model's terms as vol_set_modal_kernel takes them. `frequencies` and `sines` may be
/// null where nothing rings. A model made from these terms and the same integrand is this model,
/// and takes its states, in every later release.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vol_model_terms(
    model: *const vol_model,
    rates: *mut f64,
    frequencies: *mut f64,
    cosines: *mut f64,
    sines: *mut f64,
) -> vol_status {
    // SAFETY: the caller's contract. One array is borrowed at a time.
    guard(|| unsafe {
        let model = &Handle::get(model)?.model;
        let rings = model.frequencies().iter().any(|&frequency| frequency != 0.0);
        let arrays = [
            (rates, model.rates(), "rates", true),
            (frequencies, model.frequencies(), "frequencies", rings),
            (cosines, model.cosines(), "cosines", true),
            (sines, model.sines(), "sines", rings),
        ];
        let wanted = || arrays.iter().filter(|(out, .., is_needed)| *is_needed || !out.is_null());
        for &(out, numbers, name, _) in wanted() {
            array_mut(out, numbers.len(), name)?;
        }
        for &(out, numbers, name, _) in wanted() {
            array_mut(out, numbers.len(), name)?.copy_from_slice(numbers);
        }
        Ok(())
    })
}
