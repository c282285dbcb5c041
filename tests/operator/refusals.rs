//! Each misuse gets its own kind of error, and a message that names the cause.

use volterra::{Error, Integrand, Interpolation, Kernel, Method, Operator, Result, Scheme};

use crate::support::{Setup, advance, checkpoint, distance, signal, uniform};

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, kind: fn(String) -> Error, words: &str) {
    let error = result.unwrap_err();
    assert_eq!(error, kind(error.to_string()));
    assert!(error.to_string().contains(words), "{error}");
}

fn power(scheme: Scheme) -> Setup {
    Setup::new(Kernel::power(0.5).unwrap(), scheme)
}

#[test]
fn calls_out_of_order() {
    let mut operator = Operator::new(1, 1.0, 0.1).unwrap();
    assert_refused(operator.peek(None, None), Error::State, "no kernel");
    operator.set_kernel(Kernel::power(0.5).unwrap()).unwrap();
    operator.set_scheme(Scheme::Grid(2)).unwrap();
    assert_refused(operator.step(&[1.0], None), Error::State, "vol_set_initial_value");
    operator.set_initial_value(&[1.0]).unwrap();
    assert_refused(operator.step(&[1.0, 2.0], None), Error::Argument, "must have 1");
    advance(&mut operator);
    assert_refused(operator.set_tolerance(1e-6), Error::State, "vol_reset");
    assert_refused(operator.set_initial_value(&[1.0]), Error::State, "first step");
    assert_refused(operator.set_step_size(1e-17), Error::Argument, "move the clock");
    assert_refused(operator.set_horizon(1.05), Error::Argument, "after the time");
    assert_refused(operator.step(&[1e308], None), Error::Argument, "overflows");
}

/// The samples are checked while they are copied, in whole vectors and in a last partial one.
#[test]
fn a_bad_sample_in_any_place_changes_nothing() {
    for (dim, scheme) in [(1, Scheme::Radau(2)), (7, Scheme::Grid(2)), (2017, Scheme::Radau(2))] {
        for integrand in [Integrand::Value, Integrand::Derivative] {
            let setup = Setup { dim, integrand, ..power(scheme) };
            let (mut operator, mut twin) = (setup.operator(0.1), setup.operator(0.1));
            let len = dim * operator.node_count();
            for at in (0..len.min(9)).chain(len.saturating_sub(9)..len) {
                for bad in [f64::NAN, f64::NEG_INFINITY, -1e300] {
                    let mut values = vec![1.0; len];
                    values[at] = bad;
                    let words = format!("component {} at node {}", at % dim, at / dim);
                    assert_refused(operator.step_in_place(&mut values), Error::Argument, &words);
                    assert_eq!(values.iter().filter(|&&x| x == 1.0).count(), len - 1);
                    assert_eq!(advance(&mut operator), advance(&mut twin));
                }
            }
        }
    }
}

#[test]
fn an_initial_value_that_would_overflow() {
    let setup = Setup::new(Kernel::prony(&[1e40], &[1.0]).unwrap(), Scheme::Grid(2));
    let run = setup.try_run(&[0.1], |_, t| if t > 0.0 { 1.0 } else { 1e280 });
    assert_refused(run, Error::Argument, "initial value");
}

#[test]
fn a_result_that_overflows() {
    for method in [Method::Auto, Method::Direct, Method::Fft] {
        let setup = Setup { method, ..Setup::new(Kernel::convolution(f64::exp), Scheme::Grid(1)) };
        let (mut operator, mut y) = (setup.operator(1.0), [0.0]);
        operator.step(&[1e200], None).unwrap();
        while operator.step(&[0.0], Some(&mut y)).is_ok() {
            let exact = 1e200 * -(-1.0_f64).exp_m1() * operator.time().exp();
            assert!((y[0] / exact - 1.0).abs() < 1e-9, "{y:?} against {exact:e} by {method:?}");
        }
        // The last result that is finite belongs to t = 249. A far field reaches a little further.
        assert!(operator.time() >= if method == Method::Direct { 249.0 } else { 128.0 });
        let (last, saved) = (y, checkpoint(&operator));
        assert_refused(operator.step(&[0.0], Some(&mut y)), Error::Accuracy, "overflows");
        assert_refused(operator.peek(Some(&mut y), None), Error::Accuracy, "overflows");
        assert!(y == last && checkpoint(&operator) == saved);
        operator.clear_component(0).and_then(|()| operator.step(&[0.0], Some(&mut y))).unwrap();
    }
}

#[test]
fn options_that_do_not_combine() {
    let general = Kernel::general(|t, s| t + s);
    let run = |setup: Setup| setup.try_run(&[0.1, 0.1, 0.2, 0.01], signal);
    let unsupported = [
        (power(Scheme::RadauCq(2)), "constant steps"),
        (Setup { method: Method::Fft, ..power(Scheme::Grid(1)) }, "constant steps"),
        (Setup { integrand: Integrand::Derivative, ..power(Scheme::RadauCq(1)) }, "derivative"),
        (Setup::new(general.clone(), Scheme::RadauCq(1)), "Laplace transform"),
        (Setup { method: Method::Fft, ..Setup::new(general, Scheme::Grid(1)) }, "t - s alone"),
        (Setup::new(Kernel::weights(&[1.0]).unwrap(), Scheme::Radau(2)), "VOL_SCHEME_GRID"),
        (
            Setup { method: Method::Exponentials, horizon: Some(9.0), ..power(Scheme::Grid(1)) },
            "vol_set_min_step_size",
        ),
    ];
    unsupported
        .into_iter()
        .for_each(|(setup, words)| assert_refused(run(setup), Error::Unsupported, words));
    let fitted = Setup {
        method: Method::Exponentials,
        ..Setup::new(Kernel::convolution(f64::cos), Scheme::Grid(1))
    };
    assert_refused(run(fitted.clone()), Error::State, "vol_set_horizon");
    assert_refused(run(Setup { horizon: Some(90.0), ..fitted }), Error::Accuracy, "oscillates");
}

#[test]
fn kernels_that_cannot_be_integrated() {
    let run = |kernel| Setup::new(kernel, Scheme::Radau(2)).try_run(&uniform(200, 2.0), signal);
    assert_refused(run(Kernel::convolution(|lag| 1.0 / lag)), Error::Accuracy, "lag 0");
    assert_refused(run(Kernel::convolution(|lag| lag.powf(-1.5))), Error::Callback, "1/lag");
    assert_refused(run(Kernel::convolution(|lag| (1.0 - lag).sqrt())), Error::Callback, "at lag 1");
    assert_refused(run(Kernel::general(|t, s| 1.0 / (t - s).sqrt())), Error::Callback, "singular");
    assert_refused(run(Kernel::transfer(|s| (-s).exp() / s)), Error::Accuracy, "delay");
    let huge = Setup {
        integrand: Integrand::Derivative,
        ..Setup::new(Kernel::singular(0.7, |_, _| f64::MAX).unwrap(), Scheme::Grid(1))
    };
    assert!(huge.try_run(&uniform(60, 6.0), signal).is_err());
}

#[test]
fn bad_rows_are_named() {
    let table =
        |lags: [f64; 3], values: [f64; 3]| Kernel::table(&lags, &values, Interpolation::LINEAR);
    assert_refused(table([0.0, 2.0, -1.0], [1.0; 3]), Error::Argument, "row 2");
    assert_refused(table([0.0, 0.0, 1.0], [1.0, 2.0, 1.0]), Error::Argument, "row 1");
    assert_refused(table([0.0, 1.0, 2.0], [1.0, f64::NAN, 1.0]), Error::Argument, "row 1");
}

#[test]
fn expert_settings_are_right_or_refused() {
    let setup = Setup {
        tolerance: 1e-8,
        ..Setup::new(Kernel::transfer(|s| s.powf(-0.5)), Scheme::Radau(2))
    };
    for (degree, leaf, points) in [(3, 0, 0), (16, 1, 0), (30, 7, 30), (0, 100, 60)] {
        let (mut operator, mut direct) = (setup.operator(0.001), setup.direct().operator(0.001));
        operator.set_degree(degree).unwrap();
        operator.set_leaf_size(leaf).unwrap();
        operator.set_contour_points(points).unwrap();
        (0..1000)
            .for_each(|_| assert!(distance(&advance(&mut operator), &advance(&mut direct)) < 1e-8));
    }
    let mut operator = setup.operator(0.001);
    operator.set_contour_points(5).unwrap();
    assert_refused(operator.peek(None, None), Error::Accuracy, "contour points");
}
