//! Matrix and complex kernels against a scalar operator for each entry.

use volterra::{Entries, Integrand, Interpolation, Kernel, Method, Scheme};

use crate::support::{Setup, advance, checkpoint, distance, samples, signal, uneven, uniform};

/// The i-th double of a matrix that has no symmetry.
fn entry(i: usize, t: f64, lag: f64) -> f64 {
    ((1.0 + 0.7 * i as f64) * lag + i as f64).cos() * (1.0 + 0.1 * t) / (1.0 + lag * i as f64)
}

/// A kernel of one form, made of the doubles from `first` on.
fn kernel(form: usize, entries: Entries, first: usize) -> Kernel {
    let fill = move |t, lag, out: &mut [f64]| {
        out.iter_mut().zip(first..).for_each(|(x, i)| *x = entry(i, t, lag))
    };
    let doubles = match entries {
        Entries::Complex(m) => 2 * m * m,
        Entries::Real(m) => m * m,
        _ => unreachable!(),
    };
    let lags: Vec<f64> = (0..90).map(|row| 0.041 * f64::from(row)).collect();
    let values =
        lags.iter().flat_map(|&lag| (first..first + doubles).map(move |i| entry(i, 0.0, lag)));
    match form {
        0 => Kernel::matrix_general(entries, move |t, s, out| fill(t, t - s, out)),
        1 => Kernel::matrix_convolution(entries, move |lag, out| fill(0.0, lag, out)),
        _ => {
            Kernel::matrix_table(entries, &lags, &values.collect::<Vec<_>>(), Interpolation::CUBIC)
        }
    }
    .unwrap()
}

/// Which double of the kernel, and with which sign, carries double `from` of f to double `to` of y.
fn coupling(entries: Entries, to: usize, from: usize) -> (usize, f64) {
    match entries {
        Entries::Real(m) => (to + m * from, 1.0),
        Entries::Complex(m) => (
            2 * (to / 2 + m * (from / 2)) + (to + from) % 2,
            if to % 2 < from % 2 { -1.0 } else { 1.0 },
        ),
        _ => unreachable!(),
    }
}

#[test]
fn a_matrix_kernel_acts_entry_by_entry() {
    let variants = [
        (
            Entries::Real(3),
            3,
            1,
            Scheme::Grid(3),
            Integrand::Value,
            Method::Tree,
            uniform(700, 5.0),
        ),
        (
            Entries::Complex(2),
            4,
            3,
            Scheme::Radau(2),
            Integrand::Derivative,
            Method::Auto,
            uniform(500, 5.0),
        ),
        (
            Entries::Complex(1),
            2,
            9,
            Scheme::Grid(2),
            Integrand::Value,
            Method::Auto,
            uneven(300, 5.0)[1].1.clone(),
        ),
    ];
    for (entries, size, components, scheme, integrand, method, steps) in variants {
        for form in 0..3 {
            let dim = size * components;
            let setup = Setup {
                dim,
                integrand,
                method,
                horizon: Some(5.0),
                ..Setup::new(kernel(form, entries, 0), scheme)
            };
            let results = setup.run(&steps, signal);
            let mut expected = vec![0.0; results.len()];
            for (to, from) in (0..size * size).map(|i| (i % size, i / size)) {
                let (double, sign) = coupling(entries, to, from);
                let scalar = Setup {
                    kernel: kernel(form, Entries::Real(1), double),
                    dim: components,
                    ..setup.direct()
                };
                let part = scalar.run(&steps, |c, t| signal(c * size + from, t));
                part.iter().enumerate().for_each(|(i, y)| expected[i * size + to] += sign * y);
            }
            let error = distance(&results, &expected);
            assert!(error < 3e-10, "{error:e}: {setup:?}");
        }
    }
}

#[test]
fn peeks_and_checkpoints_work_with_blocks() {
    for (form, method) in [(0, Method::Tree), (2, Method::Fft)] {
        for integrand in [Integrand::Value, Integrand::Derivative] {
            let setup = Setup {
                dim: 8,
                method,
                integrand,
                ..Setup::new(kernel(form, Entries::Complex(2), 0), Scheme::Radau(2))
            };
            let mut operator = setup.operator(0.01);
            for _ in 0..150 {
                let (mut sums, mut weights, f) = ([0.0; 16], [0.0; 64], samples(&operator, signal));
                operator.peek(Some(&mut sums), Some(&mut weights)).unwrap();
                let index = |component: usize, row: usize| row / 4 * 8 + component * 4 + row % 4;
                for (component, row, column) in (0..128).map(|i| (i / 64, i % 8, i / 8 % 8)) {
                    sums[index(component, row)] +=
                        weights[row + 8 * column] * f[index(component, column)];
                }
                assert!(distance(&sums, &advance(&mut operator)) < 1e-13);
            }
            let mut restarted = setup.operator(1.0);
            restarted.load(&checkpoint(&operator)).unwrap();
            (0..150).for_each(|_| assert_eq!(advance(&mut restarted), advance(&mut operator)));
        }
    }
}

#[test]
fn matrices_that_ring_for_thousands_of_periods_match_their_closed_form() {
    let frequency = |i: usize| 1.3 + 0.2 * i as f64;
    let ringing = move |lag: f64, out: &mut [f64]| {
        out.iter_mut().enumerate().for_each(|(i, x)| *x = (frequency(i) * lag).cos());
    };
    for (entries, dim) in [(Entries::Real(2), 2), (Entries::Complex(2), 4)] {
        let kernel = Kernel::matrix_convolution(entries, ringing).unwrap();
        let setup = Setup { dim, horizon: Some(1e4), ..Setup::new(kernel, Scheme::Grid(1)) };
        let steps = uniform(20_000, 1e4);
        let exact = |(index, t): (usize, f64)| {
            let term = |from: usize| {
                let (double, sign) = coupling(entries, index % dim, from);
                sign * (1 + from) as f64 * (frequency(double) * t).sin() / frequency(double)
            };
            (0..dim).map(term).sum()
        };
        let exact: Vec<f64> = setup.times(&steps).into_iter().enumerate().map(exact).collect();
        let error = distance(&setup.run(&steps, |c, _| (1 + c) as f64), &exact);
        // The integral of |k| is above 6000.
        assert!(error < 1e-10 * 6000.0, "{error:e} for {entries:?}");
    }
}
