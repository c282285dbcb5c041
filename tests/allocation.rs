//! A step allocates only when the tree gains a level.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use volterra::{Kernel, Method, Operator};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: it only counts, and leaves the rest to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// How many of the steps from 2^15 to 2^16 allocate, each with a peek at half its size before it.
fn allocating_steps(kernel: Kernel, method: Method, size: fn(u32) -> f64) -> usize {
    let (mut operator, mut values) = (Operator::new(9, 0.0, 1e-4).unwrap(), [0.0; 27]);
    operator.set_kernel(kernel).unwrap();
    operator.set_method(method).unwrap();
    operator.set_horizon(100.0).unwrap();
    let allocates = |n: &u32| {
        let before = ALLOCATIONS.get();
        operator
            .set_step_size(0.5 * size(*n))
            .and_then(|()| operator.peek(Some(&mut values), None))
            .unwrap();
        operator
            .set_step_size(size(*n))
            .and_then(|()| operator.step(&[1.0; 27], Some(&mut values)))
            .unwrap();
        ALLOCATIONS.get() > before && *n >= 1 << 15
    };
    (0..1 << 16).filter(allocates).count()
}

#[test]
fn steps_allocate_only_for_a_new_level() {
    let power = || Kernel::power(0.5).unwrap();
    let counts = [
        allocating_steps(power(), Method::Tree, |_| 1e-4),
        allocating_steps(power(), Method::Tree, |n| 1e-4 * (1.5 + f64::from(n).sin())),
        allocating_steps(Kernel::general(|t, s| 1.0 / (1.0 + t + s)), Method::Tree, |_| 1e-4),
    ];
    assert!(counts.iter().all(|&count| count <= 8), "{counts:?}");
    assert_eq!(allocating_steps(Kernel::prony(&[1.0], &[2.0]).unwrap(), Method::Auto, |_| 1e-4), 0);
}
