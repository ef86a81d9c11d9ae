//! Sequences of calls with arbitrary data. Nothing may panic or hang, a returned point must be
//! valid, and "converged" must survive an independent look.

#![no_main]

use arbitrary::Arbitrary;
use broximal::{
    CustomManifold, CustomObjective, Error, Hooks, Manifold, Method, Network, Objective, Power,
    Radius, Result, Solver, Stop, Term, TermKind, check,
};
use std::sync::atomic::{AtomicU8, Ordering};

/// Mostly tame, so that data gets past validation.
#[derive(Arbitrary, Clone, Copy, Debug)]
enum Number {
    Small(i8),
    Fine(i16),
    Power(i8),
    Any(f64),
}

impl Number {
    fn get(self) -> f64 {
        match self {
            Self::Small(k) => f64::from(k) / 16.0,
            Self::Fine(k) => f64::from(k) / 4099.0,
            Self::Power(k) => 256f64.powi(k.into()),
            Self::Any(x) => x,
        }
    }
}

#[derive(Arbitrary, Debug)]
enum Call {
    Manifold(u8, u8),
    Combine(u8),
    Hosted(u8, u8),
    Objective(u8, Vec<Point>, Option<Vec<Number>>),
    Network {
        powers: [bool; 2],
        nodes: u8,
        points: Vec<(u8, Point, Number)>,
        edges: Vec<([u8; 2], Number)>,
    },
    BlackBox {
        nonsmooth: bool,
        constrained: bool,
        spoil: Option<(u8, Option<Number>)>,
    },
    Terms(Vec<TermPlan>),
    SetData(Vec<Point>),
    Set(u8, Number),
    Solve(Option<Point>),
    Resume,
    Step(Point, Number),
    Operate(Point, Point, Number),
    Check(u8, Vec<Point>),
}

/// Every constraint holds at the origin, so no run may call them infeasible.
#[derive(Arbitrary, Debug)]
enum TermPlan {
    Bounds(Vec<Option<Number>>, Vec<Option<Number>>),
    Ball(Point, Number),
    /// How far the bounds on the eigenvalues lie from 1, or the bound on the condition does.
    Between(Number, Number),
    Condition(Number),
    /// The largest eigenvalue, a matrix inequality or a cone, on groups of four values.
    Conic(u8, Vec<[Vec<Number>; 3]>, Number),
    /// The kind, the size of a group, and each row with its slack.
    Linear(u8, u8, Vec<(Vec<Number>, Number)>),
}

/// Raw coordinates, or a tangent at the origin.
#[derive(Arbitrary, Debug)]
struct Point(bool, Vec<Number>);

/// A manifold or objective behind callbacks, whose k-th call fails or returns a given number.
struct Host<T> {
    inner: T,
    options: [bool; 2],
    spoil: Option<(AtomicU8, Option<f64>)>,
}

impl<T> Host<T> {
    fn finish(&self, result: Result<()>, out: &mut [f64]) -> Result<()> {
        if result.is_err() {
            out.fill(f64::NAN);
        }
        match &self.spoil {
            Some((calls, number)) if calls.fetch_sub(1, Ordering::Relaxed) == 0 => {
                number.map(|number| out[0] = number).ok_or(Error::callback("spoilt"))
            }
            _ => Ok(()),
        }
    }
}

impl CustomManifold for Host<Manifold> {
    fn point_len(&self) -> usize {
        self.inner.point_len()
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        self.finish(self.inner.exp(p, v, q), q)
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        self.finish(self.inner.log(p, q, v), v)
    }

    fn has_inner(&self) -> bool {
        self.options[0]
    }

    fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        Ok(self.inner.inner(p, u, v).unwrap_or(f64::NAN))
    }
}

impl CustomObjective for Host<Objective> {
    fn value_gradient(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        let mut value = [self.inner.evaluate(p, Some(g)).unwrap_or(f64::NAN)];
        self.finish(Ok(()), g).and(self.finish(Ok(()), &mut value)).map(|()| value[0])
    }

    fn is_nonsmooth(&self) -> bool {
        self.options[0]
    }

    fn has_constraint(&self) -> bool {
        self.options[1]
    }

    fn constraint(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        Ok(self.value_gradient(p, g)? - 2.0)
    }
}

const DEFAULT_TOLERANCE: f64 = 1e-6;

struct State {
    manifold: Manifold,
    origin: Vec<f64>,
    is_native: bool,
    solver: Option<Solver>,
    /// The objective is a ready-made one on a built-in manifold, so its figures can be trusted.
    is_trusted: bool,
    tolerance: f64,
    /// Its terms are convex, and hold at the origin.
    is_feasible: bool,
}

impl State {
    fn point(&self, Point(is_raw, numbers): &Point) -> Vec<f64> {
        let (len, order) = (self.origin.len(), self.origin.len().isqrt());
        let at = |k: usize| numbers.get(k).map_or(0.0, |number| number.get());
        let mut p: Vec<f64> = (0..len).map(at).collect();
        let symmetric: Vec<f64> = (0..len)
            .map(|k| at((k / order).max(k % order) * order + (k / order).min(k % order)))
            .collect();
        let spatial = [&[0.0], &p[1..]].concat();
        if !is_raw
            && ![p.clone(), symmetric, spatial]
                .iter()
                .any(|v| self.manifold.exp(&self.origin, v, &mut p).is_ok())
        {
            p.copy_from_slice(&self.origin);
        }
        p
    }

    fn points(&self, points: &[Point]) -> Vec<f64> {
        points.iter().take(20).flat_map(|point| self.point(point)).collect()
    }

    fn enter(&mut self, manifold: Manifold, origin: Vec<f64>, is_native: bool) {
        if origin.len() <= 40 {
            *self = Self { manifold, origin, is_native, solver: None, ..*self };
        }
    }

    fn adopt(&mut self, objective: Objective, is_trusted: bool) -> Result<()> {
        let solver = self.solver.insert(Solver::new(&objective)?);
        (self.is_trusted, self.tolerance) = (is_trusted && self.is_native, DEFAULT_TOLERANCE);
        self.is_feasible = false;
        solver.set_max_iterations(100);
        solver.set_max_evaluations(100)
    }

    fn add_terms(&mut self, plans: &[TermPlan]) -> Result<()> {
        use TermKind::*;
        let (origin, mut arrays) = (&self.origin, Vec::new());
        let side = |gaps: &[Option<Number>], sign: f64| -> Vec<f64> {
            let gap = |k: usize| {
                gaps.get(k).copied().flatten().map_or(f64::INFINITY, |gap| gap.get().abs())
            };
            origin.iter().enumerate().map(|(k, x)| x + sign * gap(k)).collect()
        };
        for plan in plans.iter().take(4) {
            arrays.push(match plan {
                TermPlan::Bounds(below, above) => [side(below, -1.0), side(above, 1.0)],
                TermPlan::Ball(centre, slack) => {
                    let centre = self.point(centre);
                    let radius = self.manifold.distance(origin, &centre)? + slack.get().abs();
                    [centre, vec![radius]]
                }
                TermPlan::Between(below, above) => {
                    [vec![(1.0 + below.get().abs()).recip()], vec![1.0 + above.get().abs()]]
                }
                TermPlan::Condition(excess) => [vec![1.0 + excess.get().abs()], vec![]],
                TermPlan::Conic(_, groups, slack) => {
                    let (mut a, mut b) = (Vec::new(), Vec::new());
                    for (rows, place) in
                        groups.iter().take(3).flat_map(|rows| [0, 1, 1, 2].map(|k| (rows, k)))
                    {
                        let row = (0..origin.len())
                            .map(|k| rows[place].get(k).map_or(0.0, |entry| entry.get()));
                        let slack = slack.get().abs() * [2.0, 0.0, 1.0][place];
                        b.push(row.clone().zip(origin).map(|(a, x)| a * x).sum::<f64>() + slack);
                        a.extend(row);
                    }
                    [a, b]
                }
                TermPlan::Linear(kind, _, rows) => {
                    let (mut a, mut b) = (Vec::new(), Vec::new());
                    for (row, slack) in rows.iter().take(8) {
                        let row =
                            (0..origin.len()).map(|k| row.get(k).map_or(0.0, |entry| entry.get()));
                        let slack = if kind % 6 == 1 { 0.0 } else { slack.get().abs() };
                        b.push(row.clone().zip(origin).map(|(a, x)| a * x).sum::<f64>() + slack);
                        a.extend(row);
                    }
                    [a, b]
                }
            });
        }
        let terms = plans.iter().zip(&arrays).map(|(plan, [first, second])| match *plan {
            TermPlan::Bounds(..) => Term::bounds(Some(first), Some(second)),
            TermPlan::Ball(..) => Term::ball(first, second[0]),
            TermPlan::Between(..) => Term::between(Some(first), Some(second)),
            TermPlan::Condition(_) => Term::condition(first[0]),
            TermPlan::Conic(kind, ..) => {
                Term::linear([LambdaMax, Semidefinite, Cone][usize::from(kind % 3)], first, second)
                    .in_groups(4)
            }
            TermPlan::Linear(kind, size, _) => {
                let kind = [Inequality, Equality, Hinge, Abs, Max, Norm][usize::from(kind % 6)];
                Term::linear(kind, first, second).in_groups(usize::from(size % 3) + 1)
            }
        });
        let terms: Vec<_> = terms.collect();
        let objective = match &self.solver {
            Some(solver) => solver.objective().with_terms(&terms),
            None => Objective::of_terms(&self.manifold, &terms),
        };
        let has_rows =
            plans.iter().any(|plan| matches!(plan, TermPlan::Linear(..) | TermPlan::Conic(..)));
        // Only Euclidean space has a point this far from the origin in the negative direction.
        let is_flat = self.manifold.distance(&vec![-1e9; origin.len()], origin).is_ok();
        self.adopt(objective?, false)?;
        self.is_feasible = self.is_native && (is_flat || !has_rows);
        self.solver.iter_mut().try_for_each(|solver| solver.set_max_evaluations(400))
    }

    fn construct(&mut self, call: &Call) -> Result<()> {
        let m = self.manifold.clone();
        match call {
            Call::Manifold(kind, n) => {
                let n = usize::from(n % 5);
                let (manifold, origin) = match kind % 5 {
                    0 => (Manifold::euclidean(n)?, vec![0.0; n]),
                    1 => (
                        Manifold::spd(n)?,
                        (0..n * n).map(|k| f64::from(k % (n + 1) == 0)).collect(),
                    ),
                    2 => (Manifold::hyperboloid(n)?, [vec![1.0], vec![0.0; n]].concat()),
                    3 => (Manifold::poincare(n)?, vec![0.0; n]),
                    _ => (Manifold::positive(n)?, vec![1.0; n]),
                };
                self.enter(manifold, origin, true);
            }
            Call::Combine(count) => {
                let count = usize::from(count % 3);
                self.enter(Manifold::power(&m, count)?, self.origin.repeat(count), self.is_native);
            }
            Call::Hosted(kind, call) if self.is_native => {
                let spoil = (kind & 2 != 0).then(|| (AtomicU8::new(*call), Some(1e3)));
                let host = Host { inner: m, options: [kind & 1 == 0; 2], spoil };
                self.enter(Manifold::custom(host)?, self.origin.clone(), false);
            }
            Call::Objective(kind, points, weights) => {
                let data = self.points(points);
                let weights: Option<Vec<f64>> =
                    weights.as_ref().map(|w| w.iter().map(|w| w.get()).collect());
                let objective = match kind % 5 {
                    0 => Objective::mean(&m, &data, weights.as_deref()),
                    1 => Objective::median(&m, &data, weights.as_deref()),
                    2 => Objective::minimax(&m, &data),
                    3 => Objective::tyler(&m, &weights.unwrap_or(data)),
                    _ => Objective::quadratic(&m, &data, weights.as_deref()),
                };
                self.adopt(objective?, kind % 5 < 3)?;
            }
            Call::Network { powers, nodes, points, edges } => {
                let count = usize::from(nodes % 6) + 1;
                let node = |index: u8| usize::from(index) % count;
                let (points, edges) =
                    (&points[..points.len().min(12)], &edges[..edges.len().min(12)]);
                let data: Vec<f64> = points.iter().flat_map(|point| self.point(&point.1)).collect();
                let (owners, weights): (Vec<_>, Vec<_>) =
                    points.iter().map(|point| (node(point.0), point.2.get().abs())).unzip();
                let (ends, lambdas): (Vec<_>, Vec<_>) =
                    edges.iter().map(|edge| (edge.0.map(node), edge.1.get().abs())).unzip();
                let mut network = Network::new(count, &data, &ends);
                network.point_nodes = Some(&owners);
                network.point_weights = Some(&weights);
                network.edge_weights = Some(&lambdas);
                [network.point_power, network.edge_power] =
                    powers.map(|is_two| if is_two { Power::Two } else { Power::One });
                let objective = Objective::network(&m, &network)?;
                if count * self.origin.len() <= 40 {
                    self.enter(
                        objective.manifold().clone(),
                        self.origin.repeat(count),
                        self.is_native,
                    );
                    self.adopt(objective, false)?;
                }
            }
            Call::Terms(plans) => self.add_terms(plans)?,
            Call::Operate(p, q, t) => {
                let (p, q, mut out) = (self.point(p), self.point(q), self.origin.clone());
                assert!(m.distance(&p, &q)? >= 0.0);
                m.log(&p, &q, &mut out)?;
                m.transport(&p, &q, &out.clone(), &mut out)?;
                m.geodesic(&p, &q, t.get(), &mut out)?;
                assert!(out.iter().all(|x| x.is_finite()));
            }
            _ => {}
        }
        Ok(())
    }

    fn set(&mut self, solver: &mut Solver, setting: u8, x: f64) -> Result<()> {
        let methods = [Method::Broximal, Method::BroximalPaper, Method::Proximal, Method::Gradient];
        match setting % 14 {
            0 => solver.set_method(methods[x as usize % 4]),
            1 => solver.set_radius(Radius::Fixed(x))?,
            2 => solver.set_radius(Radius::Adaptive(x))?,
            3 => solver.set_radius(Radius::Polyak(x))?,
            4 => solver.set_radius_limits(Some(x), None)?,
            5 => solver.set_radius_limits(None, Some(x))?,
            6 => solver.set_lower_bound(x)?,
            7 => solver.set_proximal_parameter(x)?,
            8 => solver.set_tolerance(x).map(|()| self.tolerance = x)?,
            9 => solver.set_step_accuracy(x)?,
            10 => solver.set_target_value(x)?,
            11 => solver.set_memory(x as usize)?,
            12 => solver.set_bundle_size((x as usize).min(64))?,
            _ => solver.set_threads((x as usize).min(3))?,
        }
        Ok(())
    }

    fn drive(&mut self, solver: &mut Solver, call: &Call) -> Result<()> {
        let (objective, mut p) = (solver.objective().clone(), self.origin.clone());
        let outcome = match call {
            Call::Solve(Some(start)) => {
                p = self.point(start);
                solver.solve(&mut p)?
            }
            Call::Solve(None) => {
                objective.initial_point(&mut p).and_then(|()| solver.solve(&mut p))?
            }
            Call::Resume => solver.resume(&mut p, Hooks::default())?,
            Call::Step(centre, t) => {
                return solver.step(&self.point(centre), t.get(), &mut p).map(drop);
            }
            Call::Set(setting, x) => return self.set(solver, *setting, x.get()),
            Call::SetData(points) => return objective.set_data(&self.points(points), None),
            Call::Check(0, points) => {
                return check::gradient(&objective, &self.points(points)).map(drop);
            }
            Call::Check(1, points) => {
                return check::manifold(&self.manifold, &self.points(points)).map(drop);
            }
            Call::Check(2, points) => {
                return check::convexity(&objective, &self.points(points), None).map(drop);
            }
            _ => return Ok(()),
        };
        assert!(outcome.value.is_finite() && p.iter().all(|x| x.is_finite()), "{outcome:?}");
        assert!(!(self.is_feasible && outcome.stop == Stop::Infeasible), "{outcome:?} at {p:?}");
        assert!(solver.multipliers().iter().all(|w| w.is_finite()));
        if outcome.stop == Stop::Converged && self.is_trusted {
            // The default tolerance is relative to the data.
            assert!(outcome.residual <= self.tolerance || self.tolerance == DEFAULT_TOLERANCE);
            self.assert_nothing_beats(&objective, &p, outcome.value)?;
        }
        Ok(())
    }

    /// By convexity, no point beats a converged one by more than the tolerance allows.
    fn assert_nothing_beats(&self, objective: &Objective, p: &[f64], value: f64) -> Result<()> {
        let mut rival = self.origin.clone();
        objective.initial_point(&mut rival)?;
        let mut solver = Solver::new(objective)?;
        solver.set_max_evaluations(30)?;
        let least = solver.solve(&mut rival)?.value;
        let allowed = 2.0 * self.tolerance * (1.0 + self.manifold.distance(p, &rival)?);
        // The default tolerance accepts what the rounding of the point explains.
        let rounding = 1e-13 * p.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        assert!(
            value <= least + allowed + rounding + 1e-2 * (1.0 + least),
            "{value} at {p:?}, {least} at {rival:?}"
        );
        Ok(())
    }

    fn perform(&mut self, call: &Call) -> Result<()> {
        self.construct(call)?;
        let Some(mut solver) = self.solver.take() else { return Ok(()) };
        let result = self.drive(&mut solver, call);
        let inner = self.solver.insert(solver).objective().clone();
        if let (Call::BlackBox { nonsmooth, constrained, spoil }, true) =
            (call, self.is_trusted || !self.is_native)
        {
            let spoil = spoil.map(|(call, number)| (AtomicU8::new(call), number.map(Number::get)));
            let host = Host { inner, options: [*nonsmooth, *constrained], spoil };
            self.adopt(Objective::custom(&self.manifold, host)?, false)?;
        }
        result
    }
}

libfuzzer_sys::fuzz_target!(|calls: Vec<Call>| {
    let manifold = Manifold::euclidean(2).unwrap();
    let mut state = State {
        manifold,
        origin: vec![0.0; 2],
        is_native: true,
        solver: None,
        is_trusted: false,
        tolerance: 1e-6,
        is_feasible: false,
    };
    for call in calls.iter().take(12) {
        if let Err(error) = state.perform(call) {
            assert!(!error.to_string().is_empty());
        }
    }
});
