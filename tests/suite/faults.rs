//! Every callback fails, or returns NaN, at every call of a short run of every method.

use crate::common::half_plane::HalfPlane;
use crate::common::spaces::Space;
use crate::common::*;
use broximal::{
    CustomManifold, CustomObjective, Error, Hooks, Manifold, Method, Objective, Outcome, Progress,
    Radius, Result, Solver, Stop,
};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Failure,
    OneNan,
    NanFromThenOn,
}

#[derive(Debug, Default)]
struct Plan {
    /// The callback, the number of its call, and what happens then.
    trap: Option<(&'static str, usize, Fault)>,
    calls: Vec<&'static str>,
    trapped_calls: usize,
    has_failed: bool,
}

#[derive(Clone, Default)]
struct Saboteur(Arc<Mutex<Plan>>);

impl Saboteur {
    fn pass(&self, name: &'static str, output: &mut [f64]) -> Result<()> {
        let plan = &mut *self.0.lock().unwrap();
        assert!(!plan.has_failed, "{name} was called after a failure");
        plan.calls.push(name);
        let Some((_, k, fault)) = plan.trap.filter(|trap| trap.0 == name) else { return Ok(()) };
        plan.trapped_calls += 1;
        if plan.trapped_calls == k || plan.trapped_calls > k && fault == Fault::NanFromThenOn {
            plan.has_failed = fault == Fault::Failure;
            output[0] = f64::NAN;
        }
        if plan.has_failed { Err(Error::callback("planned")) } else { Ok(()) }
    }

    fn number(&self, name: &'static str, value: f64) -> Result<f64> {
        let mut output = [value];
        self.pass(name, &mut output).map(|()| output[0])
    }

    fn arm(&self, trap: Option<(&'static str, usize, Fault)>) {
        *self.0.lock().unwrap() = Plan { trap, ..Plan::default() };
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Case {
    Smooth,
    /// With a transport, Euclidean gradients, and radii from the host.
    Equipped,
    Polyak,
    /// With a Hessian and a preconditioner, under the default tolerance.
    Curved,
    Nonsmooth,
    Constrained,
    Median,
}

struct Sabotaged(Saboteur, Case);

impl CustomManifold for Sabotaged {
    fn point_len(&self) -> usize {
        2
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        HalfPlane.exp(p, v, q).and_then(|()| self.0.pass("exp", q))
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        HalfPlane.log(p, q, v).and_then(|()| self.0.pass("log", v))
    }

    fn has_inner(&self) -> bool {
        true
    }

    fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        self.0.number("inner", HalfPlane.inner(p, u, v)?)
    }

    fn has_transport(&self) -> bool {
        self.1 == Case::Equipped
    }

    fn transport(&self, p: &[f64], q: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(&scaled(q[1] / p[1], v));
        self.0.pass("transport", out)
    }

    fn has_riemannian_gradient(&self) -> bool {
        true
    }

    fn riemannian_gradient(&self, p: &[f64], partials: &[f64], g: &mut [f64]) -> Result<()> {
        g.copy_from_slice(&scaled(p[1] * p[1], partials));
        self.0.pass("riemannian_gradient", g)
    }
}

/// The hyperbolic cosine of the distance from `(0, height)`, and its partial derivatives.
fn cosh_distance(p: &[f64], height: f64) -> (f64, [f64; 2]) {
    let value = (p[0] * p[0] + p[1] * p[1] + height * height) / (2.0 * p[1] * height);
    (value, [p[0] / (p[1] * height), 1.0 / height - value / p[1]])
}

const START: [f64; 2] = [1.0, 2.0];

impl Case {
    fn function(self, p: &[f64]) -> (f64, [f64; 2]) {
        match self {
            Self::Nonsmooth => cosh_distance(p, if p[0].hypot(p[1]) > 1.0 { 0.5 } else { 2.0 }),
            _ => cosh_distance(p, 1.0),
        }
    }

    fn minimiser(self) -> [f64; 2] {
        [0.0, if self == Self::Constrained { 2.0 } else { 1.0 }]
    }
}

impl CustomObjective for Sabotaged {
    fn value_gradient(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        let value = self.value(p)?;
        self.gradient(p, g).map(|()| value)
    }

    fn has_separate_calls(&self) -> bool {
        self.1 == Case::Smooth
    }

    fn value(&self, p: &[f64]) -> Result<f64> {
        self.0.number("value", self.1.function(p).0)
    }

    fn gradient(&self, p: &[f64], g: &mut [f64]) -> Result<()> {
        let metric = if self.has_euclidean_gradient() { 1.0 } else { p[1] * p[1] };
        g.copy_from_slice(&scaled(metric, &self.1.function(p).1));
        self.0.pass("gradient", g)
    }

    fn is_nonsmooth(&self) -> bool {
        self.1 == Case::Nonsmooth
    }

    fn has_euclidean_gradient(&self) -> bool {
        self.1 == Case::Equipped
    }

    fn has_hessian(&self) -> bool {
        self.1 == Case::Curved
    }

    fn hessian(&self, p: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(&scaled(self.1.function(p).0, v));
        self.0.pass("hessian", out)
    }

    fn has_preconditioner(&self) -> bool {
        self.1 == Case::Curved
    }

    fn precondition(&self, _: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(&[v[0], 2.0 * v[1]]);
        self.0.pass("precondition", out)
    }

    fn has_constraint(&self) -> bool {
        self.1 == Case::Constrained
    }

    fn constraint(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        g.copy_from_slice(&[0.0, -p[1]]);
        self.0.pass("normal", g)?;
        self.0.number("constraint", (2.0 / p[1]).ln())
    }
}

fn objective(saboteur: &Saboteur, case: Case) -> Objective {
    let manifold = Manifold::custom(Sabotaged(saboteur.clone(), case)).unwrap();
    let made = match case {
        Case::Median => {
            Objective::median(&manifold, &[0.0, 0.2, 0.0, 5.0, 0.6, 0.8, -0.6, 0.8], None)
        }
        _ => Objective::custom(&manifold, Sabotaged(saboteur.clone(), case)),
    };
    made.unwrap()
}

/// The outcome, the point, and the least value of the iterates.
fn run(solver: &mut Solver, saboteur: &Saboteur, case: Case) -> (Result<Outcome>, [f64; 2], f64) {
    let (mut p, mut least) = (START, f64::INFINITY);
    let mut observer = |seen: &Progress| {
        least = least.min(seen.value);
        ControlFlow::Continue(())
    };
    let mut radius = |_: &Progress| saboteur.number("radius", 0.5);
    let mut bound = |_: &Progress| saboteur.number("lower_bound", 0.9);
    let hooks =
        Hooks::default().observer(&mut observer).inner_iterates(true).lower_bound(&mut bound);
    let outcome = solver
        .solve_with(&mut p, if case == Case::Equipped { hooks.radius(&mut radius) } else { hooks });
    (outcome, p, least)
}

fn inject_everywhere(case: Case, method: Method) {
    let (saboteur, space) = (Saboteur::default(), Space::half_plane());
    let (objective, sound) = (objective(&saboteur, case), objective(&Saboteur::default(), case));
    let mut solver = match case {
        Case::Curved => Solver::new(&objective).unwrap(),
        _ => solver(&objective, 1e-5),
    };
    solver.set_method(method);
    solver.set_max_evaluations(60).unwrap();
    solver
        .set_radius(if case == Case::Polyak { Radius::Polyak(1.0) } else { Radius::Auto })
        .unwrap();
    let clean = run(&mut solver, &saboteur, case);
    assert!(method != Method::Broximal || clean.0.as_ref().unwrap().stop == Stop::Converged);
    let calls = saboteur.0.lock().unwrap().calls.clone();
    for (index, &name) in calls.iter().enumerate() {
        let k = calls[..=index].iter().filter(|&&other| other == name).count();
        for fault in [Fault::Failure, Fault::OneNan, Fault::NanFromThenOn] {
            saboteur.arm(Some((name, k, fault)));
            let (outcome, p, least) = run(&mut solver, &saboteur, case);
            let context = format!("{case:?} {method:?} {name} {k} {fault:?}: {outcome:?}");
            assert!(sound.evaluate(&p, None).unwrap() <= least + 1e-9, "{context}");
            match outcome {
                Err(error) => assert_eq!(
                    error == Error::callback("planned"),
                    fault == Fault::Failure,
                    "{context}"
                ),
                Ok(outcome) => {
                    let is_right = space.distance(&p, &case.minimiser()) <= 1e-2;
                    assert!(
                        fault != Fault::Failure && (is_right || outcome.stop != Stop::Converged),
                        "{context}"
                    );
                }
            }
        }
    }
    saboteur.arm(None);
    assert_eq!(run(&mut solver, &saboteur, case).1, clean.1);
}

#[test]
fn smooth_runs_survive_every_fault() {
    for method in METHODS {
        [Case::Smooth, Case::Equipped, Case::Polyak, Case::Curved]
            .into_iter()
            .for_each(|case| inject_everywhere(case, method));
    }
}

#[test]
fn nonsmooth_constrained_and_ready_made_runs_survive_every_fault() {
    for method in METHODS {
        [Case::Nonsmooth, Case::Constrained, Case::Median]
            .into_iter()
            .for_each(|case| inject_everywhere(case, method));
    }
}
