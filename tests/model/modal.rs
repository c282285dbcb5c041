//! Kernels that are a sum of modes, in models, operators and the solver.

use volterra::{Equation, Error, Integrand, Kernel, Method, Operator, Reply, Scheme, Solver};

use crate::random::Random;
use crate::support::{INTEGRANDS, by_quadrature, exact_model, random_steps, worst_error};

/// Random modes, of which the first is a constant and the second is not damped.
struct Terms {
    m: usize,
    rates: Vec<f64>,
    frequencies: Vec<f64>,
    cosines: Vec<f64>,
    sines: Vec<f64>,
}

impl Terms {
    fn new(m: usize, count: usize, rings: bool) -> Self {
        let mut random = Random((m + count) as u64);
        let mut numbers = |count, low: f64, high: f64| -> Vec<f64> {
            (0..count).map(|_| low + (high - low) * random.share()).collect()
        };
        let mut rates = numbers(count, 0.0, 3.0);
        let mut frequencies = numbers(count, 0.0, if rings { 4.0 } else { 0.0 });
        rates.iter_mut().take(2).for_each(|rate| *rate = 0.0);
        frequencies[0] = 0.0;
        let [cosines, sines] = [(); 2].map(|()| numbers(count * m * m, -1.0, 1.0));
        Self { m, rates, frequencies, cosines, sines }
    }

    fn kernel(&self) -> volterra::Result<Kernel> {
        Kernel::modal(self.m, &self.rates, &self.frequencies, &self.cosines, &self.sines)
    }

    fn value(&self, entry: usize, lag: f64) -> f64 {
        let mode = |i: usize| {
            let (at, (sin, cos)) =
                (i * self.m * self.m + entry, (self.frequencies[i] * lag).sin_cos());
            (-self.rates[i] * lag).exp() * (self.cosines[at] * cos + self.sines[at] * sin)
        };
        (0..self.rates.len()).map(mode).sum()
    }
}

#[test]
fn a_model_of_modes_is_exact() {
    let steps = random_steps(10, 1e-3, 2.0, 3);
    // Counts that fill vectors partly and wholly, and a matrix with more rows than are summed at once.
    for (m, count) in
        [(1, 1), (1, 3), (1, 5), (1, 8), (1, 13), (1, 31), (1, 45), (3, 6), (2, 37), (9, 9)]
    {
        for (rings, integrand) in [false, true].into_iter().flat_map(|r| INTEGRANDS.map(|i| (r, i)))
        {
            let terms = Terms::new(m, count, rings);
            let model = exact_model(terms.kernel(), integrand);
            let integrals = by_quadrature(|entry, lag| terms.value(entry, lag), 1.0, 0.08);
            let error = worst_error(&model, integrand, &steps, &integrals, &|t| t * count as f64);
            assert!(error < 1e-14, "{error:e} for {count} modes of size {m}, {integrand:?}");
        }
    }
}

#[test]
fn rates_and_steps_of_any_size_keep_their_digits() {
    let sizes = || (-30..=30).step_by(3).map(|power| 10_f64.powi(power)).chain([0.0, 0.7, 30.0]);
    for (rate, h) in sizes().flat_map(|rate| sizes().map(move |h| (rate, h))) {
        let x = rate * h;
        let mean_decay = if x == 0.0 { 1.0 } else { -(-x).exp_m1() / x };
        let after = |integrand, samples: &[(f64, f64, f64)]| {
            let model = exact_model(Kernel::prony(&[3.0], &[rate]), integrand);
            let (mut state, mut y) = ([0.0; 3], [0.0]);
            for &(h, old, new) in samples {
                model.step(h, &[old], &[new], &mut state, Some(&mut y), None).unwrap();
            }
            y[0] / 3.0
        };
        let cases = [
            (after(Integrand::Value, &[(h, 1.0, 1.0)]), h * mean_decay),
            (after(Integrand::Derivative, &[(h, 1.0, 2.0)]), mean_decay),
            // A jump, which then relaxes.
            (after(Integrand::Derivative, &[(0.0, 0.0, 1.0), (h, 1.0, 1.0)]), (-x).exp()),
        ];
        for (y, exact) in cases {
            assert!(
                (y - exact).abs() <= 1e-14 * (1.0 + x.min(500.0)) * exact + 1e-190,
                "{rate} {h}"
            );
        }
    }
}

#[test]
fn operators_agree_with_the_model() {
    let steps = random_steps(400, 0.01, 0.04, 5);
    for (m, rings, integrand) in [(1, true, 0), (1, false, 1), (3, true, 1), (2, false, 0)] {
        let (terms, integrand) = (Terms::new(m, 6, rings), INTEGRANDS[integrand]);
        let model = exact_model(terms.kernel(), integrand);
        let mut operator = Operator::new(m, 0.0, steps[0]).unwrap();
        let (mut old, mut y, mut wanted) = (vec![0.0; m], vec![0.0; m], vec![0.0; m]);
        operator.set_kernel(terms.kernel().unwrap()).unwrap();
        operator.set_scheme(Scheme::Grid(2)).unwrap();
        operator.set_integrand(integrand).unwrap();
        operator.set_initial_value(&old).unwrap();
        let mut state = vec![0.0; model.state_size(m).unwrap()];
        for &h in &steps {
            let t = operator.time() + h;
            let new: Vec<f64> = (1..=m).map(|i| (t / i as f64).sin()).collect();
            operator.set_step_size(h).unwrap();
            operator.step(&new, Some(&mut y)).unwrap();
            model.step(h, &old, &new, &mut state, Some(&mut wanted), None).unwrap();
            assert_eq!(operator.method(), Ok(Method::Exponentials));
            assert!(y.iter().zip(&wanted).all(|(y, wanted)| (y - wanted).abs() < 1e-9 * t));
            old = new;
        }
    }
}

/// exp(-lag) sin(2 lag)
fn ringing() -> Kernel {
    Kernel::modal(1, &[1.0], &[2.0], &[0.0], &[1.0]).unwrap()
}

#[test]
fn convolution_quadrature_takes_modes_that_ring() {
    let mut operator = Operator::new(1, 0.0, 0.01).unwrap();
    operator.set_kernel(ringing()).unwrap();
    operator.set_scheme(Scheme::RadauCq(3)).unwrap();
    let mut y = [0.0; 3];
    (0..500).for_each(|_| operator.step(&[1.0; 3], Some(&mut y)).unwrap());
    let exact = (2.0 - (-5_f64).exp() * (10_f64.sin() + 2.0 * 10_f64.cos())) / 5.0;
    assert!((y[2] - exact).abs() < 1e-9);
}

#[test]
fn the_solver_takes_modes_that_ring() {
    // y = exp(-t) - 2.5 (k * y) has the transform (p² + 4) / (p (p² + 9)), with p = s + 1.
    let mut kernel = Operator::new(1, 0.0, 1.0).unwrap();
    kernel.set_kernel(ringing()).unwrap();
    let mut solver = Solver::new(Equation::SecondKind, 1, 0.0).unwrap();
    let source = |t: f64, _: &[f64], out: &mut [f64]| {
        out[0] = (-t).exp();
        Reply::Done
    };
    let integrand = |_, y: &[f64], out: &mut [f64]| {
        out[0] = -2.5 * y[0];
        Reply::Done
    };
    solver.set_source(source).unwrap();
    solver.add_memory(&kernel, integrand).unwrap();
    let mut y = [0.0];
    solver.advance(4.0, &mut y).unwrap();
    assert!((y[0] - (-4_f64).exp() * (4.0 + 5.0 * 12_f64.cos()) / 9.0).abs() < 1e-8);
}

#[test]
fn bad_modes_are_refused() {
    let (one, none) = (&[1.0][..], &[][..]);
    let cases = [
        (Kernel::modal(0, one, none, none, none), "matrix size"),
        (Kernel::modal(1, none, none, none, none), "0 modes"),
        (Kernel::modal(1, &[-0.1], none, one, none), "grows"),
        (Kernel::modal(1, &[f64::NAN], none, one, none), "rates of mode 0"),
        (Kernel::modal(1, one, &[f64::INFINITY], one, one), "frequencies of mode 0"),
        (Kernel::modal(2, one, none, one, none), "need 4 each"),
        (Kernel::modal(1, one, one, one, none), "0 sines"),
    ];
    for (kernel, words) in cases {
        assert!(matches!(kernel, Err(Error::Argument(message)) if message.contains(words)));
    }
}
