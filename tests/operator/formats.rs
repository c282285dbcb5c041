//! Saved checkpoints of each format go on to the tolerance. Each file was written by a release
//! that wrote its format, after 333 steps, and never changes.

use std::path::PathBuf;

use volterra::Method::{Auto, Direct, Exponentials, Fft, Tree};
use volterra::Scheme::{Grid, Radau, RadauCq};
use volterra::{Entries, Integrand, Kernel, Operator};

use crate::host::setups;
use crate::support::{Setup, advance, checkpoint, distance};

const SAVED_STEPS: usize = 333;

type Sizes = fn(usize) -> f64;

const CONSTANT: Sizes = |_| 0.01;
const VARYING: Sizes = |n| 0.01 * (1.0 + (7 * n % 11) as f64 / 5.0);
const SHORT: Sizes = |n| if (200..280).contains(&n) { 1e-5 } else { 0.01 };
/// It is saved within a forecast that began after four equal steps.
const NEW_SIZE: Sizes = |n| if n < SAVED_STEPS - 6 { VARYING(n) } else { 0.013 };

fn cases(format: u8) -> Vec<(String, Setup, Sizes)> {
    let power = Kernel::power(0.4).unwrap();
    let weights: Vec<f64> = (1..=100).map(|j| 1.0 / f64::from(j * j)).collect();
    let complex = |lag: f64, k: &mut [f64]| (k[0], k[1]) = (1.0 / lag.sqrt(), 1.0 / (1.0 + lag));
    let matrix = Kernel::matrix_convolution(Entries::Complex(1), complex).unwrap();
    let general = Kernel::general(|t, s| 1.0 / (1.0 + t + s));
    let weights = Kernel::weights(&weights).unwrap();
    let named = [
        ("tree-radau1", &power, Radau(1), Tree, VARYING),
        ("tree-radau7-derivative", &power, Radau(7), Tree, VARYING),
        ("tree-grid1-derivative", &power, Grid(1), Tree, VARYING),
        ("tree-grid2-matrix", &matrix, Grid(2), Tree, VARYING),
        ("tree-grid3-derivative", &power, Grid(3), Tree, SHORT),
        ("tree-general", &general, Radau(3), Tree, VARYING),
        ("tree-quadrature", &power, RadauCq(3), Tree, CONSTANT),
        ("fft-quadrature", &power, RadauCq(2), Fft, CONSTANT),
        ("fft-weights", &weights, Grid(1), Fft, CONSTANT),
        ("fft-grid3-derivative", &power, Grid(3), Fft, CONSTANT),
        ("direct-quadrature", &power, RadauCq(1), Direct, CONSTANT),
        ("direct-radau2", &power, Radau(2), Direct, VARYING),
        ("exponentials-radau2-derivative", &power, Radau(2), Exponentials, VARYING),
        ("auto-exponentials", &power, Grid(2), Auto, CONSTANT),
        ("auto-short-steps", &power, Grid(2), Auto, SHORT),
        ("auto-later-horizon", &power, Radau(2), Auto, CONSTANT),
    ];
    let later =
        (format > 1).then_some(("exponentials-new-size", &power, Grid(2), Exponentials, NEW_SIZE));
    let named = named.into_iter().chain(later).map(|(name, kernel, scheme, method, sizes)| {
        let is_derivative = name.ends_with("derivative") || name.ends_with("short-steps");
        let integrand = if is_derivative { Integrand::Derivative } else { Integrand::Value };
        let horizon = matches!(method, Auto | Exponentials).then_some(99.0);
        let setup =
            Setup { dim: 2, method, integrand, horizon, ..Setup::new(kernel.clone(), scheme) };
        (name.to_string(), setup, sizes)
    });
    let numbered = setups().into_iter().enumerate();
    numbered.map(|(index, setup)| (index.to_string(), setup, CONSTANT)).chain(named).collect()
}

fn step(operator: &mut Operator, h: f64) -> Vec<f64> {
    operator.set_step_size(h).unwrap();
    advance(operator)
}

/// The run that is saved. The library chooses exponentials for many components and a short horizon.
fn saved_run(name: &str, setup: &Setup, sizes: Sizes) -> Vec<u8> {
    let is_moved = name.ends_with("later-horizon");
    let mut operator = match name.starts_with("auto") {
        true => {
            Setup { dim: 50_000, horizon: Some(if is_moved { 3.0 } else { 4.0 }), ..setup.clone() }
        }
        false => setup.clone(),
    }
    .operator(sizes(0));
    operator.method().and_then(|_| operator.resize(setup.dim)).unwrap();
    for n in 0..SAVED_STEPS {
        if is_moved && n == 290 {
            operator.set_horizon(20.0).unwrap();
        }
        step(&mut operator, sizes(n));
    }
    checkpoint(&operator)
}

fn go_on(format: u8) {
    for (name, setup, sizes) in cases(format) {
        let file = format!("operator-{format}-{name}.bin");
        let path: PathBuf =
            [env!("CARGO_MANIFEST_DIR"), "tests", "fixtures", &file].iter().collect();
        if !path.exists() && std::env::var_os("VOLTERRA_WRITE_FIXTURES").is_some() {
            std::fs::write(&path, saved_run(&name, &setup, sizes)).unwrap();
        }
        let (saved, mut restarted) = (std::fs::read(path).unwrap(), setup.operator(1.0));
        assert_eq!(saved[8], format, "{file}");
        restarted.load(&saved).unwrap_or_else(|error| panic!("{file}: {error}"));
        let mut unbroken = setup.direct().operator(sizes(0));
        (0..SAVED_STEPS).for_each(|n| drop(step(&mut unbroken, sizes(n))));
        let mut again = setup.operator(1.0);
        for n in SAVED_STEPS..SAVED_STEPS + 700 {
            if n % 111 == 0 {
                again
                    .load(&checkpoint(&restarted))
                    .unwrap_or_else(|error| panic!("{file}: {error}"));
            }
            let results = step(&mut restarted, sizes(n));
            assert_eq!(results, step(&mut again, sizes(n)), "{file} at step {n}");
            let error = distance(&results, &step(&mut unbroken, sizes(n)));
            assert!(error < setup.tolerance, "{error:e} for {file} at step {n}");
        }
    }
}

#[test]
fn checkpoints_of_format_1_go_on() {
    go_on(1);
}

#[test]
fn checkpoints_of_format_2_go_on() {
    go_on(2);
}
