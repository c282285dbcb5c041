//! Allocation that reports failure. A failed `Vec::push` would abort the host.

use std::fmt::Write;

use crate::error::{Error, Result};

/// Makes room for `extra` more items, growing geometrically.
#[inline(always)]
pub(crate) fn reserve<T>(items: &mut Vec<T>, extra: usize) -> Result<()> {
    items.try_reserve(extra).map_err(|_| exhausted::<T>(items.len().saturating_add(extra)))
}

/// Makes room for exactly `extra` more items.
pub(crate) fn reserve_exact<T>(items: &mut Vec<T>, extra: usize) -> Result<()> {
    items.try_reserve_exact(extra).map_err(|_| exhausted::<T>(items.len().saturating_add(extra)))
}

#[inline(always)]
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    // After this test the compiler knows that the item fits, and makes it in its place.
    while items.len() == items.capacity() {
        reserve(items, 1)?;
    }
    items.push(item);
    Ok(())
}

#[inline(never)]
pub(crate) fn resize<T: Clone>(items: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    reserve(items, len.saturating_sub(items.len()))?;
    items.resize(len, value);
    Ok(())
}

/// The first `len` items of a work space, which grows if it must. Their values are arbitrary.
#[inline(always)]
pub(crate) fn at_least<T: Clone + Default>(items: &mut Vec<T>, len: usize) -> Result<&mut [T]> {
    if items.len() < len {
        resize(items, len, T::default())?;
    }
    Ok(&mut items[..len])
}

pub(crate) fn zeros<T: Clone + Default>(len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve_exact(&mut items, len)?;
    items.resize(len, T::default());
    Ok(items)
}

/// 0, 1, ..., `len - 1`.
pub(crate) fn indices(len: usize) -> Result<Vec<usize>> {
    let mut items = Vec::new();
    reserve_exact(&mut items, len)?;
    items.extend(0..len);
    Ok(items)
}

pub(crate) fn copy<T: Clone>(items: &[T]) -> Result<Vec<T>> {
    let mut copy = Vec::new();
    reserve_exact(&mut copy, items.len())?;
    copy.extend_from_slice(items);
    Ok(copy)
}

pub(crate) fn collect<T>(source: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve_exact(&mut items, source.size_hint().0)?;
    for item in source {
        push(&mut items, item)?;
    }
    Ok(items)
}

/// Makes `items` a copy of `source`, in its own storage where that suffices.
#[inline]
pub(crate) fn assign<T: Copy>(items: &mut Vec<T>, source: &[T]) -> Result<()> {
    items.clear();
    reserve(items, source.len())?;
    items.extend_from_slice(source);
    Ok(())
}

/// Fails if the system would not grant so many doubles at once.
pub(crate) fn check_room(doubles: usize) -> Result<()> {
    let mut trial = Vec::<f64>::new();
    reserve_exact(&mut trial, doubles)?;
    std::hint::black_box(&trial);
    Ok(())
}

/// Room for the boxes and maps of a kernel or a method, whose allocations cannot report failure.
pub(crate) fn check_room_for_set_up() -> Result<()> {
    const DOUBLES: usize = 1 << 15;
    check_room(DOUBLES)
}

/// `Box::new` that reports failure, unless another thread takes the room in between.
pub(crate) fn boxed<T>(item: T) -> Result<Box<T>> {
    check_room(size_of::<T>().div_ceil(size_of::<f64>())).map(|()| Box::new(item))
}

/// The bytes that a vector holds on the heap.
pub(crate) fn bytes<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}

/// The message is empty if there is no room even for that.
#[cold]
fn exhausted<T>(count: usize) -> Error {
    const REMEDY: &str = "free some memory, use fewer components or loosen the tolerance, then \
                          repeat the call";
    let (mut message, bytes) = (String::new(), count.saturating_mul(size_of::<T>()));
    if message.try_reserve(2 * REMEDY.len()).is_ok() {
        let _ = write!(message, "could not allocate {bytes} bytes; {REMEDY}");
    }
    Error::Memory(message)
}
