//! Runs, kernels and step sequences that the tests share.

use volterra::{Complex64, Integrand, Kernel, Method, Operator, Result, Scheme};

pub use crate::random::Random;

/// All that defines an operator.
#[derive(Clone, Debug)]
pub struct Setup {
    pub kernel: Kernel,
    pub scheme: Scheme,
    pub integrand: Integrand,
    pub method: Method,
    pub tolerance: f64,
    pub dim: usize,
    pub t0: f64,
    pub horizon: Option<f64>,
    pub sector: Option<(f64, f64)>,
    pub min_step: Option<f64>,
}

impl Setup {
    pub fn new(kernel: Kernel, scheme: Scheme) -> Self {
        Self {
            kernel,
            scheme,
            integrand: Integrand::Value,
            method: Method::Auto,
            tolerance: 1e-10,
            dim: 1,
            t0: 0.0,
            horizon: None,
            sector: None,
            min_step: None,
        }
    }

    /// The initial value is that of [`signal`].
    pub fn operator(&self, h: f64) -> Operator {
        let mut operator = Operator::new(self.dim, self.t0, h).unwrap();
        operator.set_kernel(self.kernel.clone()).unwrap();
        operator.set_scheme(self.scheme).unwrap();
        operator.set_integrand(self.integrand).unwrap();
        operator.set_method(self.method).unwrap();
        operator.set_tolerance(self.tolerance).unwrap();
        operator
            .set_initial_value(&(0..self.dim).map(|c| signal(c, 0.0)).collect::<Vec<_>>())
            .unwrap();
        self.horizon.into_iter().for_each(|t| operator.set_horizon(t).unwrap());
        self.sector
            .into_iter()
            .for_each(|(shift, angle)| operator.set_sector(shift, angle).unwrap());
        self.min_step.into_iter().for_each(|h| operator.set_min_step_size(h).unwrap());
        operator
    }

    /// The same sum, with nothing compressed and at the tightest tolerance.
    pub fn direct(&self) -> Self {
        Self { method: Method::Direct, tolerance: 1e-14, ..self.clone() }
    }

    /// All results for `f(component, time since t0)`, step after step.
    pub fn try_run(&self, steps: &[f64], f: impl Fn(usize, f64) -> f64) -> Result<Vec<f64>> {
        let mut operator = self.operator(steps[0]);
        operator.set_initial_value(&(0..self.dim).map(|c| f(c, 0.0)).collect::<Vec<_>>())?;
        let mut results = Vec::new();
        for &h in steps {
            operator.set_step_size(h)?;
            let mut values = samples(&operator, |c, t| f(c, t - self.t0));
            operator.step_in_place(&mut values)?;
            results.extend(values);
        }
        Ok(results)
    }

    pub fn run(&self, steps: &[f64], f: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        self.try_run(steps, f).unwrap_or_else(|error| panic!("{error}\n{self:?}"))
    }

    /// The times of those results, since t0.
    pub fn times(&self, steps: &[f64]) -> Vec<f64> {
        let constant = Kernel::power(1.0).unwrap();
        let clock = Self::new(constant, self.scheme).operator(1.0);
        let shares = samples(&clock, |_, t| t);
        let (mut times, mut start, mut lost) = (Vec::new(), 0.0, 0.0);
        for &h in steps {
            times
                .extend(shares.iter().flat_map(|share| vec![start + (lost + share * h); self.dim]));
            let end: f64 = start + h;
            lost += if start > h { (start - end) + h } else { (h - end) + start };
            start = end;
        }
        times
    }
}

/// At most 1, with a slope of at most 1, and different for each component.
pub fn signal(component: usize, t: f64) -> f64 {
    0.5 + 0.5 * (t * (1.0 + 1.0 / (1 + component) as f64) + component as f64).cos()
}

/// `f(component, t)` at the nodes of the coming step.
pub fn samples(operator: &Operator, f: impl Fn(usize, f64) -> f64) -> Vec<f64> {
    let mut times = vec![0.0; operator.node_count()];
    operator.nodes(&mut times).unwrap();
    times
        .iter()
        .flat_map(|&t| (0..operator.dim()).map(move |c| (c, t)))
        .map(|(c, t)| f(c, t))
        .collect()
}

/// Takes a step with [`signal`].
pub fn advance(operator: &mut Operator) -> Vec<f64> {
    let mut values = samples(operator, signal);
    operator.step_in_place(&mut values).unwrap();
    values
}

pub fn checkpoint(operator: &Operator) -> Vec<u8> {
    let mut bytes = vec![0; operator.save_size().unwrap()];
    operator.save(&mut bytes).unwrap();
    bytes
}

/// The largest difference, or NaN if there is one.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && !a.is_empty());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}

pub fn uniform(count: usize, end: f64) -> Vec<f64> {
    vec![end / count as f64; count]
}

/// Graded, random and sawtooth steps that add up to `end`.
pub fn uneven(count: usize, end: f64) -> [(&'static str, Vec<f64>); 4] {
    let scaled = |size: &mut dyn FnMut(f64) -> f64| {
        let sizes: Vec<f64> = (0..count).map(|n| size(n as f64)).collect();
        let sum: f64 = sizes.iter().sum();
        sizes.iter().map(|size| size / sum * end).collect()
    };
    let mut random = Random(7);
    [
        ("graded", scaled(&mut |n| (n + 1.0).powi(3))),
        ("random", scaled(&mut |_| 1e3_f64.powf(random.share()))),
        ("sawtooth", scaled(&mut |n| 1e6_f64.powf((n % 97.0) / 96.0))),
        ("jumping", scaled(&mut |n| if n % 300.0 < 150.0 { 1.0 } else { 1e-6 })),
    ]
}

/// A positive kernel, so that its norm is its integral against 1.
pub struct Example {
    pub name: &'static str,
    pub kernel: Kernel,
    pub has_transform: bool,
    pub is_convolution: bool,
    /// It relaxes, so that exponentials can fit it.
    pub relaxes: bool,
}

pub fn smooth_kernels() -> Vec<Example> {
    let example = |name, kernel, level: u8| Example {
        name,
        kernel,
        is_convolution: level >= 1,
        relaxes: level >= 2,
        has_transform: level >= 3,
    };
    let power = |alpha| Kernel::power(alpha).unwrap();
    let cole_cole = |s: Complex64| 1.0 / (1.0 + s.powf(0.6));
    vec![
        example("power 0.05", power(0.05), 3),
        example("power 0.5", power(0.5), 3),
        example("power 0.95", power(0.95), 3),
        Example { relaxes: false, ..example("power 2.5", power(2.5), 3) },
        example("Cole-Cole", Kernel::transfer(cole_cole), 3),
        example("tempered transform", Kernel::transfer(|s| (s + 0.3).powf(-0.3)), 3),
        example("Prony", Kernel::prony(&[1.0, 30.0, 0.01], &[0.5, 200.0, 0.0]).unwrap(), 3),
        example(
            "tempered power",
            Kernel::convolution(|lag| lag.powf(-0.7) * (-0.2 * lag).exp()),
            2,
        ),
        example("stretched", Kernel::convolution(|lag| (-lag.sqrt()).exp()), 2),
        example("logarithm", Kernel::convolution(|lag| (1.0 / lag).ln_1p()), 2),
        example("sudden decay", Kernel::convolution(|lag| 1e5 * (-1e5 * lag).exp()), 1),
        example("growth", Kernel::convolution(|lag| (0.7 * lag).exp()), 1),
        example("Gaussian", Kernel::general(|t, s| (0.1 * (s - t) * (s + t).abs()).exp()), 0),
        example("rational", Kernel::general(|t, s| (2.0 + (0.3 * s).sin()) / (1.0 + t - s)), 0),
        example(
            "singular",
            Kernel::singular(0.3, |t, s| 2.0 + (0.2 * t - 0.5 * s).cos()).unwrap(),
            0,
        ),
    ]
}

/// The largest error of a run with [`signal`], as a share of what the tolerance allows.
pub fn share_of_tolerance(setup: &Setup, steps: &[f64]) -> f64 {
    let ones = Setup { integrand: Integrand::Value, dim: 1, method: Method::Auto, ..setup.clone() };
    let nodes = ones.operator(steps[0]).node_count();
    let norms = ones.run(steps, |_, _| 1.0);
    let (fast, slow) = (setup.run(steps, signal), setup.direct().run(steps, signal));
    let (mut norm, mut worst, each) = (0.0, 0.0, nodes * setup.dim);
    for ((fast, slow), norms) in fast.chunks(each).zip(slow.chunks(each)).zip(norms.chunks(nodes)) {
        norm = norms.iter().copied().fold(norm, f64::max);
        worst = std::cmp::max_by(worst, distance(fast, slow) / norm, f64::total_cmp);
    }
    worst / setup.tolerance
}
