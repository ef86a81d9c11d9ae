//! The portable kernels, which this processor would not choose, give the same answers.

use super::centre::{Centre, Loss};
use super::tyler::Tyler;
use crate::linalg::lanes::Isa;
use crate::{Manifold, Objective, Solver, Stop};
use nalgebra::DMatrix;

/// The answer and the passes. No loss means Tyler.
fn solve(n: usize, data: &[f64], loss: Option<Loss>, isa: Isa) -> (DMatrix<f64>, u64) {
    let m = Manifold::spd_with(n, isa).unwrap();
    let objective = match loss {
        Some(loss) => Objective::with_data(
            &m,
            Centre::new(&m.facts, loss, data.len() / (n * n), isa).unwrap(),
            data,
            None,
        ),
        None => {
            Objective::with_data(&m, Tyler::new(&m.facts, data.len() / n, isa).unwrap(), data, None)
        }
    };
    let (objective, mut p) = (objective.unwrap(), DMatrix::zeros(n, n));
    let mut solver = Solver::new(&objective).unwrap();
    solver.set_tolerance(1e-10).unwrap();
    objective.initial_point(p.as_mut_slice()).unwrap();
    let outcome = solver.solve(p.as_mut_slice()).unwrap();
    assert_eq!(outcome.stop, Stop::Converged);
    (p, outcome.counts.value_evaluations)
}

#[test]
fn every_kernel_agrees_and_newton_steps_need_few_passes() {
    let mut random = fastrand::Rng::with_seed(5);
    for (n, count) in [(2, 9), (3, 20), (7, 11), (16, 5), (16, 17), (33, 4), (33, 17)] {
        let mut data = Vec::new();
        for _ in 0..count {
            let a = DMatrix::from_fn(n, n, |_, _| random.f64() - 0.5);
            data.extend((&a * a.transpose() + DMatrix::identity(n, n) * 1e-3).iter());
        }
        for (loss, most) in [(Some(Loss::Mean), 5), (Some(Loss::Median), 8), (None, 40)] {
            let [(best, _), (portable, passes)] =
                [Isa::best(), Isa::PORTABLE].map(|isa| solve(n, &data, loss, isa));
            assert!((&portable - &best).norm() <= 1e-8 * best.norm(), "{n} {loss:?}");
            assert!(passes <= most, "{n} {loss:?} took {passes}");
        }
    }
}
