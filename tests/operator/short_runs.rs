//! Exponentials on steps that keep each size for a few steps only, so that forecasts start and break
//! off at every place in a block.

use volterra::{Integrand, Kernel, Method, Scheme};

use crate::reference::{Formula, Reference};
use crate::support::{Random, Setup, checkpoint, samples, signal};

/// The twin restarts and tries another size before each step.
fn check(setup: &Setup, formula: &Formula) {
    let (mut operator, mut twin) = (setup.operator(0.01), setup.operator(0.01));
    let mut reference = Reference::new(setup.scheme, setup.integrand, 0.0, signal(0, 0.0));
    let (mut random, last) = (Random(11), operator.node_count() - 1);
    for _ in 0..24 {
        let h = 0.01 + 0.02 * random.share();
        operator.set_step_size(h).unwrap();
        for _ in 0..=random.below(20) {
            twin.set_step_size(0.015).and_then(|()| twin.peek(None, None)).unwrap();
            twin.set_step_size(h).unwrap();
            let mut values = samples(&operator, signal);
            let mut others = values.clone();
            reference.push(h, values.iter().step_by(setup.dim).copied().collect());
            operator.step_in_place(&mut values).unwrap();
            twin.step_in_place(&mut others).unwrap();
            twin.load(&checkpoint(&twin)).unwrap();
            assert_eq!(values, others, "t = {}: {setup:?}", operator.time());
            let error = (values[last * setup.dim] - reference.value(formula, last)).abs();
            assert!(error < setup.tolerance, "{error:e} at t = {}: {setup:?}", operator.time());
        }
    }
}

#[test]
fn they_match_the_reference_and_restart_with_the_same_bits() {
    let formula: Formula = Box::new(|_, lag| (1.0 + lag).powi(-2));
    for (scheme, dim) in [(Scheme::Grid(2), 1), (Scheme::Grid(3), 6), (Scheme::Radau(2), 1)] {
        for integrand in [Integrand::Value, Integrand::Derivative] {
            let setup = Setup {
                method: Method::Exponentials,
                integrand,
                dim,
                horizon: Some(20.0),
                min_step: Some(0.01),
                tolerance: 1e-9,
                ..Setup::new(Kernel::convolution(|lag| (1.0 + lag).powi(-2)), scheme)
            };
            check(&setup, &formula);
        }
    }
}

/// Left alone, it would stall at a few times the smallest subnormal number.
#[test]
fn a_mode_decays_to_zero() {
    let setup =
        Setup { dim: 3, ..Setup::new(Kernel::prony(&[1.0], &[0.02]).unwrap(), Scheme::Grid(1)) };
    let (mut operator, mut y) = (setup.operator(1.0), [1e-290; 3]);
    operator.step_in_place(&mut y).unwrap();
    for n in 0..5000 {
        assert!(n > 1000 || y[2] > 0.0);
        operator.step(&[0.0; 3], Some(&mut y)).unwrap();
    }
    assert_eq!((operator.method().unwrap(), y), (Method::Exponentials, [0.0; 3]));
}
