//! The schemes and kernel forms against exact integrals.

use std::f64::consts::PI;

use libm::tgamma;
use volterra::{Integrand, Kernel, Method, Scheme};

use crate::support::{Setup, distance, uneven, uniform};

/// lag^(alpha - 1) / Gamma(alpha) in each form that can give it.
fn power_in_all_forms(alpha: f64) -> [Kernel; 4] {
    let gamma = tgamma(alpha);
    [
        Kernel::power(alpha).unwrap(),
        Kernel::convolution(move |lag| lag.powf(alpha - 1.0) / gamma),
        Kernel::transfer(move |s| s.powf(-alpha)),
        Kernel::singular(alpha, move |_, _| 1.0 / gamma).unwrap(),
    ]
}

fn error(setup: &Setup, steps: &[f64], f: impl Fn(f64) -> f64, exact: impl Fn(f64) -> f64) -> f64 {
    let exact: Vec<f64> = setup.times(steps).into_iter().map(exact).collect();
    distance(&setup.run(steps, |_, t| f(t)), &exact)
}

#[test]
fn each_form_integrates_the_schemes_polynomials_exactly() {
    let schemes = (1..=7).map(|p| (Scheme::Radau(p), p - 1));
    for (scheme, degree) in
        schemes.chain([(Scheme::Grid(1), 0), (Scheme::Grid(2), 1), (Scheme::Grid(3), 1)])
    {
        for alpha in [0.1, 0.5, 1.0, 1.7] {
            let factor = tgamma(degree as f64 + 1.0) / tgamma(degree as f64 + 1.0 + alpha);
            for kernel in power_in_all_forms(alpha) {
                let setup = Setup { tolerance: 1e-13, ..Setup::new(kernel, scheme) };
                let exact = |t: f64| factor * t.powf(degree as f64 + alpha);
                let error = error(&setup, &uniform(700, 1.0), |t| t.powi(degree as i32), exact);
                assert!(error < 1e-13 / tgamma(alpha + 1.0), "{error:e} at {alpha}: {setup:?}");
            }
        }
    }
}

#[test]
fn a_hundred_thousand_uneven_steps_stay_exact() {
    let patterns = uneven(100_000, 1.0).into_iter().chain([("uniform", uniform(100_000, 1.0))]);
    let [_, _, transfer, singular] = power_in_all_forms(0.5);
    let half_integral = |t: f64| (1.0 - t / 1.5) * t.sqrt() / tgamma(1.5);
    let general = Kernel::general(|t, s| (t + 1.0) * (s - t).exp());
    let general_integral = |t: f64| (t + 1.0) * (-2.0 * (-t).exp_m1() - t);
    let cases: [(_, &dyn Fn(f64) -> f64); 3] =
        [(transfer, &half_integral), (singular, &half_integral), (general, &general_integral)];
    for (pattern, steps) in patterns {
        for (kernel, exact) in &cases {
            let setup = Setup { tolerance: 1e-12, ..Setup::new(kernel.clone(), Scheme::Grid(2)) };
            let error = error(&setup, &steps, |t| 1.0 - t, exact);
            assert!(error < 1e-12, "{error:e} for {pattern} steps: {setup:?}");
        }
    }
}

#[test]
fn any_origin_and_any_scale_will_do() {
    for (t0, end, size) in
        [(1e6, 1.0, 1.0), (-5.0, 9.0, 1e-200), (0.0, 1e-150, 1e200), (0.0, 1e100, 1.0)]
    {
        for kernel in power_in_all_forms(0.5) {
            let setup = Setup { t0, ..Setup::new(kernel, Scheme::Radau(2)) };
            let exact = |t: f64| size * t.sqrt() / tgamma(1.5);
            let error = error(&setup, &uniform(1500, end), |_| size, exact);
            assert!(error < 1e-10 * exact(end), "{error:e} up to {end:e}: {setup:?}");
        }
    }
}

fn observed_order(error: impl Fn(usize) -> f64) -> f64 {
    (error(1000) / error(2000)).log2()
}

#[test]
fn the_grid_schemes_have_orders_one_two_and_three() {
    for points in 1..=3 {
        let setup = Setup {
            tolerance: 1e-14,
            ..Setup::new(Kernel::convolution(|lag| (-lag).exp()), Scheme::Grid(points))
        };
        let exact = |t: f64| 0.5 * (t.cos() + t.sin() - (-t).exp());
        let order = observed_order(|count| error(&setup, &uniform(count, 5.0), f64::cos, exact));
        assert!((order - points as f64).abs() < 0.05, "order {order} with {points} points");
    }
}

fn caputo(a: f64, scheme: Scheme) -> Setup {
    let setup = Setup::new(Kernel::power(1.0 - a).unwrap(), scheme);
    Setup { integrand: Integrand::Derivative, tolerance: 1e-13, ..setup }
}

#[test]
fn the_l1_scheme_has_order_two_less_a() {
    for a in [0.3, 0.5, 0.8] {
        let exact = |t: f64| 6.0 * t.powf(3.0 - a) / tgamma(4.0 - a);
        let error =
            |count| error(&caputo(a, Scheme::Grid(2)), &uniform(count, 1.0), |t| t.powi(3), exact);
        let order = observed_order(error);
        assert!((order - (2.0 - a)).abs() < 0.03, "order {order} for a = {a}");
    }
}

#[test]
fn the_half_derivative_of_t_is_exact_at_tiny_steps() {
    for scheme in [Scheme::Grid(2), Scheme::Grid(3), Scheme::Radau(1), Scheme::Radau(3)] {
        let exact = |t: f64| 2.0 * (t / PI).sqrt();
        let setup = Setup { tolerance: 1e-10, ..caputo(0.5, scheme) };
        let error = error(&setup, &[1e-9; 5000], |t| t, exact);
        assert!(error < 1e-10 * exact(5e-6), "{error:e} with {scheme:?}");
    }
}

#[test]
fn radau_differentiates_polynomials_of_its_own_degree_exactly() {
    for p in 1..=7 {
        let exact =
            |t: f64| tgamma(p as f64 + 1.0) / tgamma(p as f64 + 0.6) * t.powf(p as f64 - 0.4);
        let error =
            error(&caputo(0.4, Scheme::Radau(p)), &uniform(300, 1.0), |t| t.powi(p as i32), exact);
        assert!(error < 1e-12, "{error:e} with {p} nodes");
    }
}

#[test]
fn with_one_point_the_jumps_count() {
    let response = |lag: f64| (1.0 + lag).ln();
    for method in [Method::Tree, Method::Direct] {
        for (pattern, steps) in uneven(1200, 50.0) {
            let kernel = Kernel::convolution(response);
            let setup = Setup {
                integrand: Integrand::Derivative,
                method,
                ..Setup::new(kernel, Scheme::Grid(1))
            };
            let ends = setup.times(&steps);
            // The load rises by 2 at the start, and falls by 3 when step 199 ends.
            let switch = ends[199];
            let load = |t: f64| {
                if t == 0.0 {
                    1.0
                } else if t < switch + 0.5 * steps[200] {
                    3.0
                } else {
                    0.0
                }
            };
            let exact = |t: f64| 2.0 * response(t) - 3.0 * response((t - switch).max(0.0));
            let error = error(&setup, &steps, load, exact);
            assert!(error < 1e-9, "{error:e} for {pattern} steps by {method:?}");
        }
    }
}

#[test]
fn quadrature_on_one_node_is_grunwald_letnikov() {
    let (alpha, count) = (0.3, 3000);
    let mut weights = vec![(1.0 / count as f64).powf(alpha)];
    (1..count).for_each(|n| weights.push(weights[n - 1] * (n as f64 - 1.0 + alpha) / n as f64));
    let f = |n: usize| (7.0 * (n + 1) as f64 / count as f64).cos();
    let exact: Vec<f64> =
        (0..count).map(|n| (0..=n).map(|j| weights[n - j] * f(j)).sum()).collect();
    let kernels = [
        (Kernel::power(alpha).unwrap(), Scheme::RadauCq(1)),
        (Kernel::weights(&weights).unwrap(), Scheme::Grid(1)),
    ];
    for (kernel, scheme) in kernels {
        let setup = Setup { tolerance: 1e-13, ..Setup::new(kernel, scheme) };
        let error = distance(&setup.run(&uniform(count, 1.0), |_, t| (7.0 * t).cos()), &exact);
        assert!(error < 1e-13, "{error:e}: {setup:?}");
    }
}

/// Convolution quadrature turns a product of transforms into a composition, exactly.
#[test]
fn two_half_integrals_by_quadrature_make_the_runge_kutta_integral() {
    let setup =
        Setup { tolerance: 1e-13, ..Setup::new(Kernel::power(0.5).unwrap(), Scheme::RadauCq(2)) };
    let h = 1.0 / 2000.0;
    let (mut inner, mut outer, mut start) = (setup.operator(h), setup.operator(h), 0.0);
    for _ in 0..2000 {
        let f = crate::support::samples(&inner, |_, t| (9.0 * t).cos());
        let mut y = f.clone();
        inner.step_in_place(&mut y).unwrap();
        outer.step_in_place(&mut y).unwrap();
        let stages =
            [start + h * (5.0 * f[0] - f[1]) / 12.0, start + h * (3.0 * f[0] + f[1]) / 4.0];
        assert!(distance(&y, &stages) < 2e-13, "{y:?} against {stages:?}");
        start = stages[1];
    }
}

/// Here lag^alpha is subnormal, though the kernel is not. The response to a jump is the kernel,
/// while the jump is in the near field: a cell would need the kernel's integral, which underflows.
#[test]
fn a_power_above_one_at_tiny_lags() {
    let (alpha, h) = (1.25, 1e-255);
    let response = |kernel| {
        let setup =
            Setup { integrand: Integrand::Derivative, ..Setup::new(kernel, Scheme::Grid(1)) };
        setup.run(&[h; 50], |_, t| f64::from(t > 0.0))[49] / (50.0 * h).powf(alpha - 1.0)
    };
    let singular = response(Kernel::singular(alpha, |_, _| 1.0).unwrap());
    let power = response(Kernel::power(alpha).unwrap()) * libm::tgamma(alpha);
    assert!((singular - 1.0).abs() < 1e-10 && (power - 1.0).abs() < 1e-10, "{singular} {power}");
}
