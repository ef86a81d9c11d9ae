//! Criterion benchmarks of the solver's own cost, and of the ready-made estimators.

#![allow(missing_docs)]

#[path = "../tests/common/mod.rs"]
mod common;

use broximal::{Objective, Stop};
use common::spaces::Space;
use common::{Host, classics, estimate, normals, solver};
use criterion::{Criterion, criterion_group, criterion_main};
use fastrand::Rng;

fn time_solve(c: &mut Criterion, name: &str, objective: &Objective, start: &[f64]) {
    let (mut solver, mut x) = (solver(objective, 1e-6), start.to_vec());
    c.bench_function(name, |bencher| {
        bencher.iter(|| {
            x.copy_from_slice(start);
            assert_eq!(solver.solve(&mut x).unwrap().stop, Stop::Converged);
        })
    });
}

/// The objective is so cheap that the time is the solver's.
fn smooth(c: &mut Criterion) {
    for n in [10, 1_000, 100_000] {
        let quartic = move |x: &[f64], g: &mut [f64]| {
            let terms = x.iter().zip(g).enumerate().map(|(i, (x, g))| {
                let weight = 1.0 + 99.0 * i as f64 / n as f64;
                *g = x * (weight + x * x);
                x * x * (0.5 * weight + 0.25 * x * x)
            });
            terms.sum()
        };
        time_solve(c, &format!("quartic/{n}"), &Host::smooth(quartic).in_space(n), &vec![1.0; n]);
    }
}

fn nonsmooth(c: &mut Criterion) {
    for classic in classics::classics() {
        let objective = Host::nonsmooth(classic.function).in_space(classic.start.len());
        time_solve(c, &format!("bundle/{}", classic.name), &objective, &classic.start);
    }
}

/// Set-up and validation are included.
fn estimators(c: &mut Criterion) {
    let mut random = Rng::with_seed(0);
    let sets = [
        (Space::spd(3), 10_000),
        (Space::spd(8), 2_000),
        (Space::spd(25), 300),
        (Space::spd(64), 100),
        (Space::hyperboloid(5), 10_000),
    ];
    for (space, count) in sets {
        let (m, points) = (&space.manifold, space.points(&mut random, count, 5.0).concat());
        let label = format!("{}/{}x{count}", space.name, m.point_len());
        for (name, make) in ["mean", "median"].into_iter().zip([Objective::mean, Objective::median])
        {
            c.bench_function(&format!("{name}/{label}"), |bencher| {
                bencher.iter(|| estimate(&make(m, &points, None).unwrap(), 1e-8))
            });
        }
    }
    let (space, samples) = (Space::spd(10), normals(&mut random, 100_000));
    c.bench_function("tyler/10x10000", |bencher| {
        bencher.iter(|| estimate(&Objective::tyler(&space.manifold, &samples).unwrap(), 1e-8))
    });
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10);
    targets = smooth, nonsmooth, estimators
}
criterion_main!(benches);
