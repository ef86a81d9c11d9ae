//! Solving allocates nothing, the first call included, and set-up allocates little.

#![allow(unsafe_code)]

mod common;

use broximal::{
    Hooks, Manifold, Objective, Progress, Radius, References, Scatter, ScatterKind, Shrinkage,
    Solver, Stop, TangentSpace, Term, TermKind,
};
use common::conic_programmes::*;
use common::curved_host::{CurvedHost, Operator};
use common::programmes::Truth;
use common::spaces::Space;
use common::*;
use fastrand::Rng;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;

#[derive(Clone, Copy, Default)]
struct Tally {
    calls: usize,
    live: isize,
    peak: isize,
}

thread_local! {
    static TALLY: Cell<Tally> = const { Cell::new(Tally { calls: 0, live: 0, peak: 0 }) };
}

struct Counting;

// SAFETY: every call is passed to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Tally { calls, live, peak } = TALLY.get();
        let live = live + layout.size() as isize;
        TALLY.set(Tally { calls: calls + 1, live, peak: peak.max(live) });
        // SAFETY: the caller keeps this method's contract, which is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        TALLY.set(Tally { live: TALLY.get().live - layout.size() as isize, ..TALLY.get() });
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn tally(work: impl FnOnce()) -> Tally {
    TALLY.set(Tally::default());
    work();
    TALLY.get()
}

/// `Σ (x - k)²/2 + |x|` over coordinates `k`, with or without the kinks.
fn bowl(kinks: f64) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let terms = x.iter().zip(g).enumerate().map(|(k, (x, g))| {
            *g = x - k as f64 + kinks * x.signum();
            0.5 * (x - k as f64).powi(2) + kinks * x.abs()
        });
        terms.sum()
    }
}

fn objectives() -> Vec<(Objective, Vec<f64>)> {
    let mut random = Rng::with_seed(1);
    let mut all = Vec::new();
    // The test host "hosted" makes error messages, which allocates.
    for space in
        Space::all().into_iter().chain([Space::spd(20)]).filter(|space| space.name != "hosted")
    {
        let (m, start) = (&space.manifold, space.point(&mut random, 6.0));
        for count in [2, 19] {
            let points = space.points(&mut random, count, 3.0).concat();
            let mean = Objective::mean(m, &points, None).unwrap();
            let inner = mean.clone();
            let black_box =
                Host::smooth(move |p, g| inner.evaluate(p, Some(g)).unwrap_or(f64::NAN)).on(m);
            let made = [
                Objective::median(m, &points, None),
                Objective::minimax(m, &points),
                Ok(mean),
                Ok(black_box),
            ];
            all.extend(made.map(|objective| (objective.unwrap(), start.clone())));
        }
        for (kind, shrinkage) in [
            (ScatterKind::Tyler, 0.0),
            (ScatterKind::Tyler, 0.1),
            (ScatterKind::Student { nu: 3.0 }, 0.0),
            (ScatterKind::Huber { quantile: 0.8 }, 0.1),
        ] {
            let mut how = Scatter::new(kind);
            how.shrinkage = Shrinkage::Fixed(shrinkage);
            all.extend(
                Objective::scatter(m, &normals(&mut random, 1200), &how)
                    .map(|objective| (objective, start.clone())),
            );
        }
    }
    let half_space = |x: &[f64], g: &mut [f64]| {
        g.fill(1.0);
        x.iter().sum::<f64>() - 1.0
    };
    let flat = [
        Host::nonsmooth(bowl(1.0)).in_space(4),
        Host::smooth(bowl(1.0)).in_space(4),
        Host::smooth(bowl(0.0)).subject_to(half_space).in_space(4),
        Objective::quadratic(
            &Manifold::euclidean(4).unwrap(),
            &spaces::diagonal(&[1.0, 2.0, 3.0, 4.0]),
            None,
        )
        .unwrap(),
    ];
    let copy = || -> Option<Operator> { Some(Box::new(|_, v, out| out.copy_from_slice(v))) };
    for (hessian, preconditioner) in [(copy(), None), (None, copy()), (copy(), copy())] {
        let host = CurvedHost { function: Box::new(bowl(0.0)), hessian, preconditioner };
        all.push((host.on(&Manifold::positive(4).unwrap()), vec![3.0; 4]));
    }
    all.extend(flat.map(|objective| (objective, vec![-3.0; 4])));
    all
}

#[test]
fn no_method_allocates_in_solve_resume_or_step() {
    assert_eq!(tally(|| drop(std::hint::black_box(vec![1]))).calls, 1);
    for (index, (objective, start)) in objectives().into_iter().enumerate() {
        for method in METHODS {
            for rule in [Radius::Auto, Radius::Fixed(0.5), Radius::Adaptive(1e3)] {
                let (mut solver, mut p) = (solver(&objective, 1e-9), start.clone());
                solver.set_method(method);
                solver.set_radius(rule).unwrap();
                solver.set_max_evaluations(25).unwrap();
                solver.set_max_seconds(1e3).unwrap();
                let mut observer = |_: &Progress| ControlFlow::Continue(());
                let used = tally(|| {
                    solver.solve(&mut p).unwrap();
                    solver
                        .resume(
                            &mut p,
                            Hooks::default().observer(&mut observer).inner_iterates(true),
                        )
                        .unwrap();
                    solver.step(&start, 0.7, &mut p).unwrap();
                });
                assert_eq!(used.calls, 0, "objective {index}, {method:?}, {rule:?}");
            }
        }
    }
}

#[test]
fn the_default_tolerance_allocates_nothing_to_rescale_or_to_measure_noise() {
    let uneven = |kinks: f64| {
        move |x: &[f64], g: &mut [f64]| {
            let value = bowl(kinks)(&[x[0], x[1], 1e-9 * x[2], x[3]], g);
            g[2] *= 1e-9;
            1e3 + value
        }
    };
    let thin = [0.0, 0.0, 1.0, 1e-4, 2.0, -2e-4, 4.0, 1e-4];
    let added = [
        (Host::smooth(uneven(0.0)).in_space(4), vec![-3.0; 4]),
        (Host::nonsmooth(uneven(1.0)).in_space(4), vec![-3.0; 4]),
        (Objective::median(&Manifold::euclidean(2).unwrap(), &thin, None).unwrap(), vec![1.0; 2]),
    ];
    for (index, (objective, mut p)) in objectives().into_iter().chain(added).enumerate() {
        let mut solver = Solver::new(&objective).unwrap();
        solver.set_max_evaluations(300).unwrap();
        let used = tally(|| {
            solver.solve(&mut p).unwrap();
            solver.solve(&mut p).unwrap();
        });
        assert_eq!(used.calls, 0, "objective {index}");
    }
}

#[test]
fn new_data_of_the_same_size_allocates_nothing() {
    let mut random = Rng::with_seed(2);
    for space in [Space::spd(4), Space::hyperboloid(2), Space::half_plane()] {
        let [old, new] = [0, 1].map(|_| space.points(&mut random, 12, 2.0).concat());
        let (m, mut p) = (&space.manifold, space.origin.clone());
        for objective in [
            Objective::mean(m, &old, None),
            Objective::median(m, &old, None),
            Objective::tyler(m, &old),
        ]
        .iter()
        .flatten()
        {
            let used = tally(|| {
                objective.set_data(&new, None).unwrap();
                objective.initial_point(&mut p).unwrap();
                objective.evaluate(&p, None).unwrap();
            });
            assert_eq!(used.calls, 0);
        }
    }
}

#[test]
fn a_network_solves_steps_and_takes_new_data_without_allocating() {
    let mut random = Rng::with_seed(3);
    for space in Space::all().into_iter().filter(|space| space.name != "hosted") {
        for is_swept in (0..9).map(|k| k == 8) {
            let problem = match is_swept {
                true => networks::Problem::image(&space, &mut random, &[12, 11]),
                false => networks::Problem::random(&space, &mut random),
            };
            let objective = problem.objective();
            let (mut solver, mut p) = networks::prepare(&objective);
            let centre = p.clone();
            let used = tally(|| {
                solver.solve(&mut p).unwrap();
                objective.set_data(&problem.points, None).unwrap();
                solver.resume(&mut p, Hooks::default()).unwrap();
                solver.step(&centre, 1e-3, &mut p).unwrap();
            });
            assert_eq!(used.calls, 0, "{}", space.name);
        }
    }
}

#[test]
fn terms_allocate_nothing_to_solve_and_eight_doubles_for_each_value() {
    let mut random = Rng::with_seed(7);
    for space in [Space::euclidean(3), Space::spd(3), Space::poincare(3), Space::half_plane()] {
        let [centre, mut p] = [0.5, 3.0].map(|reach| space.point(&mut random, reach));
        let count = 100_000;
        let constant = (
            |_: &[f64], c: &mut [f64]| c.fill(1.0),
            |_: &[f64], _: &[f64], g: &mut [f64]| g.fill(0.0),
        );
        let terms = [Term::ball(&centre, 0.2), Term::custom(TermKind::Max, count, constant)];
        let objective =
            Objective::mean(&space.manifold, &p, None).unwrap().with_terms(&terms).unwrap();
        assert!(tally(|| drop(Solver::new(&objective))).peak < 8 * 9 * count as isize);
        let mut solver = Solver::new(&objective).unwrap();
        assert_eq!(
            tally(|| assert_eq!(solver.solve(&mut p).unwrap().stop, Stop::Converged)).calls,
            0
        );
    }
}

#[test]
fn no_verdict_on_terms_allocates() {
    let slope = Host::smooth(|x, g| {
        g.copy_from_slice(&[-8.0, -25.0]);
        dot(x, g)
    });
    let (cost, signs) = (slope.in_space(2), Term::bounds(Some(&[0.0; 2]), None));
    for (row, end, stop) in [
        ([1.0, 11.0], 293.0, Stop::Converged),
        ([1.0, 11.0], -1.0, Stop::Infeasible),
        ([1.0, -1.0], 1.0, Stop::Diverged),
    ] {
        let objective =
            cost.with_terms(&[Term::linear(TermKind::Inequality, &row, &[end]), signs.clone()]);
        let mut solver = Solver::new(&objective.unwrap()).unwrap();
        assert_eq!(tally(|| assert_eq!(solver.solve(&mut [0.0; 2]).unwrap().stop, stop)).calls, 0);
    }
}

#[test]
fn matrices_cones_and_medians_allocate_nothing() {
    let random = &mut fastrand::Rng::with_seed(0);
    let spaces = [Space::spd(3), Space::hpd(6)];
    for k in 0..24 {
        let truth = [Truth::Optimum, Truth::Contradiction, Truth::Ray][k % 3];
        let space = &spaces[k % 2];
        let mean = Objective::mean(&space.manifold, &space.point(random, 4.0), None).unwrap();
        let planted = [
            conic_programme(random, truth, 10),
            bounded_matrix(random, Truth::Optimum, 8),
            bounded_median(random, space, truth == Truth::Optimum),
        ];
        let conditioned =
            (mean.with_terms(&[Term::condition(2.0)]).unwrap(), space.point(random, 4.0));
        for (objective, mut p) in
            planted.map(|each| (each.objective, each.start)).into_iter().chain([conditioned])
        {
            let mut solver = Solver::new(&objective).unwrap();
            let calls = tally(|| assert!(solver.solve(&mut p).is_ok())).calls;
            assert_eq!(calls, 0, "{k} {truth:?}");
        }
    }
}

#[test]
fn the_dense_step_reserves_at_most_64_mebibytes() {
    for (n, rows) in [(1000, 4000), (1500, 100), (2500, 1), (100, 60_000), (500, 60_000)] {
        let nothing = (
            |_: &[f64], c: &mut [f64]| c.fill(0.0),
            |_: &[f64], _: &[f64], g: &mut [f64]| g.fill(0.0),
        );
        let objective = Host::smooth(bowl(0.0))
            .in_space(n)
            .with_terms(&[Term::custom(TermKind::Abs, rows, nothing)])
            .unwrap();
        let bytes = tally(|| drop(Solver::new(&objective).unwrap())).peak as usize;
        assert!(bytes <= (64 << 20) + 8 * (10 * rows + 100 * n), "{n} {rows}: {bytes}");
    }
}

#[test]
fn a_large_solver_holds_at_most_40_vectors() {
    let n = 100_000;
    for space in [Space::euclidean(n), Space::euclidean(n).hosted(), Space::hyperboloid(n)] {
        let objective = Host::smooth(bowl(0.0)).on(&space.manifold);
        let vectors = tally(|| drop(Solver::new(&objective).unwrap())).peak as f64 / (8 * n) as f64;
        assert!((20.0..=40.0).contains(&vectors), "{}: {vectors}", space.name);
    }
}

#[test]
fn a_mean_needs_at_most_three_times_its_input() {
    for (n, count) in [(2, 10_000), (3, 10_000), (8, 2_000), (25, 300), (64, 100)] {
        let space = Space::spd(n);
        let data = space.origin.repeat(count);
        let used = tally(|| {
            drop(Solver::new(&Objective::mean(&space.manifold, &data, None).unwrap()).unwrap())
        });
        let ratio = used.peak as f64 / size_of_val(&data[..]) as f64;
        assert!((0.5..=3.2).contains(&ratio), "order {n}: {ratio}");
    }
}

#[test]
fn prepared_references_and_tangent_spaces_allocate_nothing() {
    let mut random = Rng::with_seed(9);
    for space in
        [Space::spd(3), Space::spd(12), Space::spd(36), Space::poincare(3), Space::half_plane()]
    {
        let (m, points) = (&space.manifold, space.points(&mut random, 20, 2.0).concat());
        let mut references = References::new(m, &points, 1).unwrap();
        let mut tangent_space = TangentSpace::new(m, &space.origin, 1).unwrap();
        let (mut table, mut features, mut back) =
            ([0.0; 400], vec![0.0; 20 * m.coordinate_len()], points.clone());
        let used = tally(|| {
            references.distances(Some(&space.origin), &mut table[..20], None).unwrap();
            references.distances(None, &mut table, None).unwrap();
            tangent_space.to_tangent(&points, &mut features, None).unwrap();
            tangent_space.from_tangent(&features, &mut back, None).unwrap();
        });
        assert_eq!(used.calls, 0, "{}", space.name);
    }
}
