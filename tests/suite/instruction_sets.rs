//! Every instruction set that the processor has gives the same answers.
//!
//! The library reads `BROXIMAL_SIMD` once, so each test runs itself again in a process for each set.

use crate::common::spaces::Space;
use crate::common::*;
use broximal::{Manifold, Objective, Result};
use fastrand::Rng;
use nalgebra::{Complex, DMatrix, DVector};
use std::process::Command;

/// The variable that makes a test print its answers, and the start of each line of them.
const PRINT: &str = "BROXIMAL_PRINT_ANSWERS";

/// Compares the calling test's named answers under each set with those of this process.
fn assert_sets_agree(answers: &[(String, Vec<f64>)], tolerance: f64) {
    if std::env::var_os(PRINT).is_some() {
        for (_, answer) in answers {
            let numbers: Vec<_> = answer.iter().map(|x| format!("{x:e}")).collect();
            println!("\n{PRINT} {}", numbers.join(" "));
        }
        return;
    }
    for set in ["portable", "avx2", "best"] {
        let output = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", std::thread::current().name().unwrap(), "--nocapture"])
            .envs([(PRINT, "1"), ("BROXIMAL_SIMD", set)])
            .output()
            .unwrap();
        assert!(output.status.success(), "{set}: {}", String::from_utf8_lossy(&output.stderr));
        let text = String::from_utf8(output.stdout).unwrap();
        let lines: Vec<_> = text.lines().filter_map(|line| line.strip_prefix(PRINT)).collect();
        assert_eq!(lines.len(), answers.len());
        for ((name, own), line) in answers.iter().zip(lines) {
            let other = line.split_whitespace().map(|x| x.parse::<f64>().unwrap());
            let (own, other) = (DVector::from_row_slice(own), DVector::from_vec(other.collect()));
            assert!((other - &own).norm() <= tolerance * own.norm(), "{name} under {set}");
        }
    }
}

type Estimator = fn(&Manifold, &[f64]) -> Result<Objective>;

#[test]
fn matrix_estimates_agree_and_newton_steps_need_few_passes() {
    let (mut random, mut answers) = (Rng::with_seed(5), Vec::new());
    let estimators: [(&str, Estimator, u64); 3] = [
        ("mean", |m, data| Objective::mean(m, data, None), 5),
        ("median", |m, data| Objective::median(m, data, None), 8),
        ("tyler", Objective::tyler, 8),
    ];
    let sizes = [(2, 9), (3, 20), (7, 11), (16, 5), (12, 23), (33, 4), (41, 17)];
    for ((n, count), is_complex) in sizes.into_iter().flat_map(|size| [(size, false), (size, true)])
    {
        let (space, parts) = if is_complex { (Space::hpd(n), 2) } else { (Space::spd(n), 1) };
        let mut data = Vec::new();
        for _ in 0..count {
            let a = DMatrix::from_fn(n, n, |_, _| {
                Complex::new(random.f64() - 0.5, f64::from(is_complex) * (random.f64() - 0.5))
            });
            let p = &a * a.adjoint() + DMatrix::identity(n, n).scale(1e-3);
            data.extend(p.iter().flat_map(|z| [z.re, z.im].into_iter().take(parts)));
        }
        for (kind, estimator, most) in estimators {
            let (name, mut p) = (format!("{kind}, {} {n}", space.name), space.origin.clone());
            let objective = estimator(&space.manifold, &data).unwrap();
            objective.initial_point(&mut p).unwrap();
            let (p, outcome) = converge(&objective, &p, 1e-10);
            assert!(outcome.counts.value_evaluations <= most, "{name}: {outcome:?}");
            answers.push((name, p));
        }
    }
    assert_sets_agree(&answers, 1e-8);
}

/// Each set has its own shape of tile, and these counts leave every tile partly empty.
#[test]
fn tables_of_distances_agree() {
    let (mut random, mut answers) = (Rng::with_seed(6), Vec::new());
    for make in [Space::euclidean, Space::positive, Space::poincare, Space::hyperboloid] {
        for space in [1, 2, 7, 100].map(make) {
            let [p, q] = [19, 37].map(|count| space.points(&mut random, count, 3.0).concat());
            let mut table = vec![0.0; 19 * 37];
            space.manifold.distances(&p, Some(&q), 1, &mut table).unwrap();
            answers.push((format!("{} {}", space.name, space.origin.len()), table));
        }
    }
    assert_sets_agree(&answers, 1e-13);
}
