//! Hosts, problems and assertions that the tests share.

#![allow(dead_code)]

pub mod classics;
pub mod complex;
pub mod conic_programmes;
pub mod curved_host;
pub mod half_plane;
pub mod networks;
pub mod programmes;
pub mod spaces;
pub mod sweeps;

use broximal::{CustomObjective, Manifold, Method, Objective, Outcome, Result, Solver, Stop};
use fastrand::Rng;
use nalgebra::DMatrix;

pub const METHODS: [Method; 4] =
    [Method::Broximal, Method::BroximalPaper, Method::Proximal, Method::Gradient];

pub fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

pub fn normals(random: &mut Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| normal(random)).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn scaled(factor: f64, v: &[f64]) -> Vec<f64> {
    v.iter().map(|v| factor * v).collect()
}

/// A symmetric matrix with the given eigenvalues and random eigenvectors.
pub fn with_spectrum(random: &mut Rng, spectrum: &[f64]) -> DMatrix<f64> {
    let n = spectrum.len();
    let basis = DMatrix::from_vec(n, n, normals(random, n * n)).qr().q();
    let matrix = &basis * DMatrix::from_diagonal(&spectrum.to_vec().into()) * basis.transpose();
    (&matrix + matrix.transpose()) / 2.0
}

/// Entries agree to `tolerance`, relative to the largest expected one (absolutely if all are 0).
#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let largest = expected.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
    let allowed = tolerance * if largest > 0.0 { largest } else { 1.0 };
    assert_eq!(actual.len(), expected.len());
    let agree = actual.iter().zip(expected).all(|(a, e)| (a - e).abs() <= allowed);
    assert!(agree, "{actual:?} is not within {tolerance:e} of {expected:?}");
}

#[track_caller]
pub fn assert_mentions(message: impl ToString, words: &[&str]) {
    let message = message.to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks one of {words:?}");
}

/// A function of one variable that returns its value and derivative.
pub fn on_line(f: impl Fn(f64) -> (f64, f64) + Send + Sync + 'static) -> Objective {
    let function = move |x: &[f64], g: &mut [f64]| {
        let (value, slope) = f(x[0]);
        g[0] = slope;
        value
    };
    Objective::custom(&Manifold::euclidean(1).unwrap(), function).unwrap()
}

pub fn solver(objective: &Objective, tolerance: f64) -> Solver {
    let mut solver = Solver::new(objective).unwrap();
    solver.set_tolerance(tolerance).unwrap();
    solver
}

/// Solves from `start` with the default method, which must converge.
#[track_caller]
pub fn converge(objective: &Objective, start: &[f64], tolerance: f64) -> (Vec<f64>, Outcome) {
    let mut point = start.to_vec();
    let outcome = solver(objective, tolerance).solve(&mut point).unwrap();
    assert_eq!(outcome.stop, Stop::Converged, "{outcome:?}");
    (point, outcome)
}

/// Solves a ready-made objective from its own initial point.
#[track_caller]
pub fn estimate(objective: &Objective, tolerance: f64) -> Vec<f64> {
    let mut start = vec![0.0; objective.manifold().point_len()];
    objective.initial_point(&mut start).unwrap();
    converge(objective, &start, tolerance).0
}

pub fn log(manifold: &Manifold, p: &[f64], q: &[f64]) -> Vec<f64> {
    let mut v = vec![0.0; manifold.tangent_len()];
    manifold.log(p, q, &mut v).unwrap();
    v
}

pub fn exp(manifold: &Manifold, p: &[f64], v: &[f64]) -> Vec<f64> {
    let mut q = vec![0.0; manifold.point_len()];
    manifold.exp(p, v, &mut q).unwrap();
    q
}

pub fn norm(manifold: &Manifold, p: &[f64], v: &[f64]) -> f64 {
    manifold.inner(p, v, v).unwrap().sqrt()
}

pub type Closure = Box<dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync>;

/// A host with every option.
pub struct Host {
    pub function: Closure,
    pub constraint: Option<Closure>,
    pub nonsmooth: bool,
    pub euclidean: bool,
}

impl Host {
    pub fn smooth(function: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { function: Box::new(function), constraint: None, nonsmooth: false, euclidean: false }
    }

    pub fn nonsmooth(function: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { nonsmooth: true, ..Self::smooth(function) }
    }

    pub fn subject_to(
        self,
        constraint: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { constraint: Some(Box::new(constraint)), ..self }
    }

    pub fn on(self, manifold: &Manifold) -> Objective {
        Objective::custom(manifold, self).unwrap()
    }

    pub fn in_space(self, n: usize) -> Objective {
        self.on(&Manifold::euclidean(n).unwrap())
    }
}

impl CustomObjective for Host {
    fn value_gradient(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        assert!(
            self.constraint.as_ref().is_none_or(|c| c(p, g) <= 0.0),
            "evaluated outside the domain"
        );
        Ok((self.function)(p, g))
    }

    fn is_nonsmooth(&self) -> bool {
        self.nonsmooth
    }

    fn has_euclidean_gradient(&self) -> bool {
        self.euclidean
    }

    fn has_constraint(&self) -> bool {
        self.constraint.is_some()
    }

    fn constraint(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        Ok(self.constraint.as_ref().unwrap()(p, g))
    }
}

/// `Σ weight * d(p, point)^power` as a black box, which allocates.
pub fn distance_powers(
    manifold: &Manifold,
    terms: Vec<(f64, Vec<f64>, f64)>,
) -> impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + use<> {
    let manifold = manifold.clone();
    move |p, g| {
        g.fill(0.0);
        let mut value = 0.0;
        for (weight, point, power) in &terms {
            let d = manifold.distance(p, point).unwrap();
            value += weight * d.powf(*power);
            if d > 0.0 {
                let pull = weight * power * d.powf(power - 2.0);
                g.iter_mut().zip(log(&manifold, p, point)).for_each(|(g, v)| *g -= pull * v);
            }
        }
        value
    }
}
