//! Calls that between them run every family of kernels, in every layout. Each includes its set-up.

use crate::common::classics::classics;
use crate::common::spaces::Space;
use crate::common::{Host, converge, dot, estimate, normal, normals};
use broximal::{
    Centre, Denoising, Grid, Groups, Manifold, Objective, Power, Scatter, ScatterKind, Stop,
};
use fastrand::Rng;

type Run = Box<dyn FnMut()>;

pub struct Job {
    pub name: String,
    /// Makes the data, which is not timed.
    pub prepare: Box<dyn Fn() -> Run>,
}

/// A call on about `count` points of a space.
type Call = fn(&Space, usize) -> Run;

/// Matrices of orders 2 and 3 have unrolled kernels, those up to 32 lie side by side in the lanes, and
/// larger ones have their rows in registers. Vectors lie side by side up to 1,024 dimensions.
pub fn all() -> Vec<Job> {
    let mut jobs = Vec::new();
    let mut add = |task: &str, call: Call, make: fn(usize) -> Space, sizes: &[(usize, usize)]| {
        for &(n, count) in sizes {
            let name = format!("{task}, {} {n}", make(n).name);
            jobs.push(Job { name, prepare: Box::new(move || call(&make(n), count)) });
        }
    };
    let real = [(2, 20_000), (3, 10_000), (8, 1_000), (22, 128), (64, 16), (200, 4)];
    let complex = [(2, 5_000), (8, 400), (40, 16)];
    let vectors = [
        (2, 50_000),
        (10, 20_000),
        (20, 10_000),
        (100, 2_000),
        (512, 512),
        (1_000, 256),
        (5_000, 64),
    ];
    let calls: [(&str, Call); 6] = [
        ("table", table),
        ("paired distances", paired_distances),
        ("to tangent", to_tangent),
        ("from tangent", from_tangent),
        ("mean", |space, count| centre(space, count, Objective::mean)),
        ("median", |space, count| centre(space, count, Objective::median)),
    ];
    for (task, call) in calls {
        add(task, call, Space::spd, &real);
        add(task, call, Space::hpd, &complex);
        add(task, call, Space::euclidean, &vectors);
        add(task, call, Space::poincare, &vectors);
        add(task, call, Space::hyperboloid, &[vectors[1], vectors[3]]);
        add(task, call, Space::positive, &[vectors[1], vectors[3]]);
    }
    let small_groups: [(&str, Call); 2] = [
        ("small means", |space, count| groups(space, count, Centre::Mean)),
        ("small medians", |space, count| groups(space, count, Centre::Median)),
    ];
    for (task, call) in small_groups {
        add(task, call, Space::spd, &real[..4]);
        add(task, call, Space::hpd, &complex[..2]);
        add(task, call, Space::euclidean, &vectors[..4]);
        add(task, call, Space::poincare, &vectors[..4]);
    }
    add("minimax", minimax, Space::spd, &[(3, 2_000), (22, 32)]);
    add("minimax", minimax, Space::poincare, &[(10, 2_000)]);
    add("one point at a time", single_operations, Space::spd, &[(3, 2_000), (8, 200), (64, 4)]);
    add("one point at a time", single_operations, Space::hpd, &[(8, 100)]);
    let scatters: [(&str, Call); 3] = [
        ("Tyler", |space, count| scatter(space, count, ScatterKind::Tyler)),
        ("Student", |space, count| scatter(space, count, ScatterKind::Student { nu: 3.0 })),
        ("Huber", |space, count| scatter(space, count, ScatterKind::Huber { quantile: 0.9 })),
    ];
    for (task, call) in scatters {
        add(task, call, Space::spd, &[(3, 20_000), (22, 2_000), (100, 1_000)]);
        add(task, call, Space::hpd, &[(8, 2_000), (40, 400)]);
    }
    // Robust data is denoised by Newton's method, and other data by sweeps.
    let networks: [(&str, Call, usize); 2] = [
        ("denoising", |space, count| denoising(space, count, Power::Two), 1),
        ("robust denoising", |space, count| denoising(space, count, Power::One), 8),
    ];
    for (task, call, shrinkage) in networks {
        let sized = |sizes: [(usize, usize); 2]| sizes.map(|(n, cells)| (n, cells / shrinkage));
        add(task, call, Space::euclidean, &sized([(1, 16_384), (3, 8_192)]));
        add(task, call, Space::poincare, &sized([(2, 4_096), (10, 2_048)]));
        add(task, call, Space::spd, &sized([(3, 4_096), (8, 512)]));
    }
    let flat = [(10, 200), (30, 100), (63, 40), (127, 20), (287, 10), (1_000, 5), (30_000, 1)];
    add("quasi-Newton solves", smooth_solves, Space::euclidean, &flat);
    add("bundle solve", nonsmooth_solve, Space::euclidean, &[(40, 400)]);
    jobs.push(Job { name: "bundle solves, classics".into(), prepare: Box::new(classic_solves) });
    jobs
}

fn cloud(space: &Space, count: usize, seed: u64) -> Vec<f64> {
    space.points(&mut Rng::with_seed(seed), count, 2.0).concat()
}

fn table(space: &Space, count: usize) -> Run {
    let side = if space.name.ends_with("pd") { count.isqrt() } else { 4 * count.isqrt() };
    let (m, [p, q]) = (space.manifold.clone(), [0, 1].map(|seed| cloud(space, side, seed)));
    let mut out = vec![0.0; side * side];
    Box::new(move || m.distances(&p, Some(&q), 1, &mut out).unwrap())
}

fn paired_distances(space: &Space, count: usize) -> Run {
    let (m, [p, q]) = (space.manifold.clone(), [0, 1].map(|seed| cloud(space, count, seed)));
    let mut out = vec![0.0; count];
    Box::new(move || m.paired_distances(&p, &q, 1, &mut out).unwrap())
}

fn to_tangent(space: &Space, count: usize) -> Run {
    let (m, base, points) = (space.manifold.clone(), cloud(space, 1, 1), cloud(space, count, 0));
    let mut out = vec![0.0; count * m.coordinate_len()];
    Box::new(move || m.to_tangent(&base, &points, 1, &mut out).unwrap())
}

fn from_tangent(space: &Space, count: usize) -> Run {
    let (m, base, mut out) = (space.manifold.clone(), cloud(space, 1, 1), cloud(space, count, 0));
    let mut coordinates = vec![0.0; count * m.coordinate_len()];
    m.to_tangent(&base, &out, 1, &mut coordinates).unwrap();
    Box::new(move || m.from_tangent(&base, &coordinates, 1, &mut out).unwrap())
}

type WeightedCentre = fn(&Manifold, &[f64], Option<&[f64]>) -> broximal::Result<Objective>;

fn centre(space: &Space, count: usize, make: WeightedCentre) -> Run {
    let (m, points) = (space.manifold.clone(), cloud(space, count, 0));
    Box::new(move || drop(estimate(&make(&m, &points, None).unwrap(), 1e-8)))
}

fn minimax(space: &Space, count: usize) -> Run {
    centre(space, count, |m, points, _| Objective::minimax(m, points))
}

fn groups(space: &Space, count: usize, centre: Centre) -> Run {
    const SIZE: usize = 8;
    let (m, sizes) = (space.manifold.clone(), vec![SIZE; count / SIZE]);
    let (points, mut out) =
        (cloud(space, SIZE * sizes.len(), 0), vec![0.0; sizes.len() * m.point_len()]);
    Box::new(move || {
        let verdicts = m.centres(&Groups::new(centre, &points, &sizes), &mut out, None).unwrap();
        verdicts.into_iter().for_each(Result::unwrap);
    })
}

fn single_operations(space: &Space, count: usize) -> Run {
    let (m, p, points) = (space.manifold.clone(), cloud(space, 1, 1), cloud(space, count, 0));
    let (mut v, mut out) = (p.clone(), p.clone());
    Box::new(move || {
        for q in points.chunks_exact(p.len()) {
            m.log(&p, q, &mut v).unwrap();
            m.exp(&p, &v, &mut out).unwrap();
            m.transport(&p, q, &v, &mut out).unwrap();
        }
    })
}

fn scatter(space: &Space, count: usize, kind: ScatterKind) -> Run {
    let (m, mut random) = (space.manifold.clone(), Rng::with_seed(0));
    let parts = if space.name == "hpd" { 2 } else { 1 };
    let len = parts * (m.point_len() / parts).isqrt();
    let mut samples = normals(&mut random, count * len);
    for sample in samples.chunks_exact_mut(len) {
        let size = normal(&mut random).exp();
        sample.iter_mut().for_each(|x| *x *= size);
    }
    let mut out = vec![0.0; m.point_len()];
    Box::new(move || {
        let fit = Scatter::new(kind).estimate(&m, &samples, &mut out).unwrap();
        assert_eq!(fit.outcome.stop, Stop::Converged);
    })
}

fn denoising(space: &Space, cells: usize, point_power: Power) -> Run {
    let (m, shape) = (space.manifold.clone(), [cells.isqrt(); 2]);
    let noisy = cloud(space, shape[0] * shape[1], 0);
    Box::new(move || {
        let mut denoising = Denoising::new(Grid::new(&shape), 0.35);
        denoising.point_power = point_power;
        denoising.apply(&m, &mut noisy.clone()).unwrap();
    })
}

fn solves(objective: Objective, count: usize) -> Run {
    let start = vec![1.0; objective.manifold().point_len()];
    Box::new(move || {
        for _ in 0..count {
            converge(&objective, &start, 1e-6);
        }
    })
}

/// The objective is so cheap that the time goes on the solver's vector operations.
fn smooth_solves(space: &Space, count: usize) -> Run {
    let n = space.manifold.point_len();
    let weights: Vec<f64> = (0..n).map(|i| 1.0 + 99.0 * i as f64 / n as f64).collect();
    let bowl = move |x: &[f64], g: &mut [f64]| {
        g.iter_mut().zip(x).zip(&weights).for_each(|((g, x), weight)| *g = weight * x);
        dot(x, g) / 2.0
    };
    solves(Host::smooth(bowl).on(&space.manifold), count)
}

/// Least absolute deviations, whose time goes on the bundle's quadratic programme.
fn nonsmooth_solve(space: &Space, rows: usize) -> Run {
    let n = space.manifold.point_len();
    let table = normals(&mut Rng::with_seed(0), rows * (n + 1));
    let deviations = move |x: &[f64], g: &mut [f64]| {
        g.fill(0.0);
        let residuals = table.chunks_exact(n + 1).map(|row| {
            let residual = dot(row, x) - row[n];
            g.iter_mut().zip(row).for_each(|(g, a)| *g += residual.signum() * a);
            residual.abs()
        });
        residuals.sum()
    };
    solves(Host::nonsmooth(deviations).on(&space.manifold), 1)
}

fn classic_solves() -> Run {
    let problems: Vec<_> = classics()
        .into_iter()
        .map(|each| (Host::nonsmooth(each.function).in_space(each.start.len()), each.start))
        .collect();
    Box::new(move || problems.iter().for_each(|(f, start)| drop(converge(f, start, 1e-6))))
}
