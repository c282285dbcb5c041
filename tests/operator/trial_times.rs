//! Peeks at a given time, as the right-hand side of an ODE solver makes them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use volterra::{Error, Integrand, Kernel, Method, Operator, Scheme};

use crate::support::{Random, Setup, advance, distance, signal};

/// y at the last node of a trial that ends at `t`, where f is `f` at all nodes.
fn trial(operator: &mut Operator, t: f64, f: f64) -> f64 {
    let p = operator.node_count();
    let (mut history, mut weights) = (vec![0.0; p], vec![0.0; p * p]);
    operator.peek_at(t, Some(&mut history), Some(&mut weights)).unwrap();
    history[p - 1] + f * weights.iter().skip(p - 1).step_by(p).sum::<f64>()
}

/// The host adds up its own clock, which drifts from the operator's.
fn check(setup: &Setup) {
    let (mut operator, mut twin) = (setup.operator(0.01), setup.operator(0.01));
    let (mut random, mut t, mut h, mut y) = (Random(3), 0.0, 0.01, 0.0);
    for n in 0..400 {
        // A jump of f by 2 adds 2 k(0) against the derivative, and nothing otherwise.
        let jump = if setup.integrand == Integrand::Derivative { 2.0 } else { 0.0 };
        let error = trial(&mut operator, t, signal(0, t) + 2.0) - (y + jump);
        assert!(error.abs() < 3.0 * setup.tolerance, "{error:e} after step {n}: {setup:?}");

        let (end, mut copy) = (operator.time() + 0.013, twin.try_clone().unwrap());
        let mut values = vec![0.7; copy.node_count()];
        copy.set_step_size(0.013).and_then(|()| copy.step_in_place(&mut values)).unwrap();
        let error = distance(&[trial(&mut operator, end, 0.7)], &values[values.len() - 1..]);
        assert!(error < 1e-12, "{error:e} in the trial of step {n}: {setup:?}");

        if n > 100 && random.below(8) == 0 {
            h = 0.01 + 0.01 * random.share();
            operator.set_step_size(h).and_then(|()| twin.set_step_size(h)).unwrap();
        }
        let results = advance(&mut operator);
        assert_eq!(results, advance(&mut twin), "step {n}: {setup:?}");
        (t, y) = (t + h, results[results.len() - 1]);
    }
}

#[test]
fn trials_match_steps_and_leave_no_trace() {
    for scheme in [Scheme::Grid(2), Scheme::Grid(3), Scheme::Radau(3)] {
        for integrand in [Integrand::Value, Integrand::Derivative] {
            for method in [Method::Tree, Method::Exponentials] {
                check(&Setup {
                    method,
                    integrand,
                    horizon: Some(10.0),
                    min_step: Some(0.01),
                    ..Setup::new(Kernel::convolution(|lag| 1.0 / (1.0 + lag)), scheme)
                });
            }
        }
    }
}

#[test]
fn the_half_integral_of_one_at_the_last_steps_end() {
    let mut operator = Setup::new(Kernel::power(0.5).unwrap(), Scheme::Grid(1)).operator(0.1);
    for _ in 0..300 {
        let t = operator.time();
        let exact = 2.0 * (t / std::f64::consts::PI).sqrt();
        assert!((trial(&mut operator, t, 5.0) - exact).abs() <= 1e-10 * exact);
        operator.step(&[1.0], None).unwrap();
    }
}

/// Newton's method asks for one time again and again.
#[test]
fn a_repeated_trial_does_not_call_the_kernel() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let kernel = Kernel::general(move |t, s| {
        counter.fetch_add(1, Relaxed);
        1.0 / (1.0 + t + s)
    });
    let mut operator = Setup::new(kernel, Scheme::Grid(2)).operator(0.01);
    (0..100).for_each(|_| drop(advance(&mut operator)));
    for ahead in [0.0, 0.003] {
        let (t, before) = (operator.time() + ahead, calls.load(Relaxed));
        let (first, after) = (trial(&mut operator, t, 1.0), calls.load(Relaxed));
        assert_eq!(trial(&mut operator, t, 1.0), first);
        assert!(after > before && calls.load(Relaxed) == after, "{ahead}");
    }
}

#[test]
fn trials_without_an_answer_are_refused() {
    let power = Setup::new(Kernel::power(0.5).unwrap(), Scheme::Grid(2));
    let singular = Setup { integrand: Integrand::Derivative, ..power.clone() };
    let quadrature = Setup { scheme: Scheme::RadauCq(1), ..power.clone() };
    let bounded = Setup { horizon: Some(1.0), ..power.clone() };
    for (setup, t, cause) in [
        (&power, 0.499, "not before"),
        (&bounded, 1.1, "horizon"),
        (&singular, 0.5, "infinite at lag 0"),
        (&quadrature, 0.5, "only at the nodes"),
        (&quadrature, 0.7, "constant steps"),
    ] {
        let (mut operator, mut twin, mut history) =
            (setup.operator(0.5), setup.operator(0.5), [7.0]);
        assert_eq!(advance(&mut operator), advance(&mut twin));
        let error: Error = operator.peek_at(t, Some(&mut history), None).unwrap_err();
        assert!(error.to_string().contains(cause) && history == [7.0], "{error}");
        assert_eq!(advance(&mut operator), advance(&mut twin));
    }
}
