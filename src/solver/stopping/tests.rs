//! Each criterion on made-up evidence: what it passes, and where its looser test ends.

use super::*;
use crate::Manifold;
use crate::manifold::space::Space;
use crate::objective::function::Bound;
use crate::solver::path::Path;
use crate::solver::scaling::Scaling;

const NO_ROUNDING: Rounding = Rounding { distance: 0.0, value: 0.0, unit: 1.0 };
const HUGE_ROUNDING: Rounding = Rounding { distance: 1e6, value: 1e6, unit: 1.0 };

/// A run on a curved space that has made one move, of length 1, from a slope of `size` down to a
/// value of `size`.
struct Scene {
    stopping: Stopping,
    at: Iterate,
    path: Path,
    scaling: Scaling,
}

impl Scene {
    fn new(criterion: Criterion, size: f64) -> Self {
        let space = Space::new(&Manifold::poincare(2).unwrap().geometry).unwrap();
        let mut at = Iterate::new(&space).unwrap();
        (at.value, at.certificate) = (2.0 * size, Certificate::exact(size));
        let mut path = Path::starting_at(&at);
        at.value = size;
        path.record_move(1.0, &at);
        let stopping = Stopping::new(&Options::default(), &Properties::default());
        let scaling = Scaling::new(&space, true).unwrap();
        let mut stopping = Stopping { criterion, ..stopping };
        stopping.begin(Evidence { at: &at, path: &path, scaling: &scaling });
        Self { stopping, at, path, scaling }
    }

    /// Calls `f` at a point with this residual and error, which is also any proved gap.
    fn with<T>(&mut self, figures: [f64; 2], f: impl FnOnce(&mut Stopping, Evidence) -> T) -> T {
        let [residual, error] = figures;
        self.at.certificate = Certificate { error, ..Certificate::exact(residual) };
        self.at.evaluation.bound.iter_mut().for_each(|bound| bound.excess = error);
        f(&mut self.stopping, Evidence { at: &self.at, path: &self.path, scaling: &self.scaling })
    }

    fn meets(&mut self, figures: [f64; 2]) -> bool {
        self.with(figures, |stopping, now| stopping.has_met_criterion(now))
    }

    fn after_stall(&mut self, figures: [f64; 2], rounding: Rounding) -> Option<Reason> {
        self.with(figures, |stopping, now| {
            stopping.loosen(now, rounding);
            stopping.verdict(now)
        })
    }
}

#[test]
fn one_criterion_is_chosen_by_the_options_and_the_objective() {
    let (default, host) = (Options::default(), Properties::default());
    let ready_made = Properties { has_own_tolerance: true, ..host };
    let network = Properties { network: Some(Default::default()), ..ready_made };
    assert_eq!(Criterion::choose(&default, &host), Criterion::Relative { nonsmooth: false });
    assert_eq!(Criterion::choose(&default, &ready_made), Criterion::Own);
    assert_eq!(Criterion::choose(&default, &network), Criterion::Gap(1e-6));
    for properties in [host, ready_made, network] {
        let given = Options { tolerance: Some(0.5), ..default };
        assert_eq!(Criterion::choose(&given, &properties), Criterion::Absolute(0.5));
    }
}

#[test]
fn an_absolute_tolerance_bounds_both_figures_and_is_never_loosened() {
    let mut scene = Scene::new(Criterion::Absolute(1e-3), 1e9);
    assert!(scene.meets([1e-3, 1e-3]));
    assert!(!scene.meets([2e-3, 0.0]) && !scene.meets([0.0, 2e-3]));
    assert_eq!(scene.after_stall([2e-3, 0.0], HUGE_ROUNDING), None);
}

#[test]
fn a_gap_is_relative_and_rounding_excuses_at_most_a_thousandth() {
    for size in [1e-20, 1.0, 1e20] {
        let mut scene = Scene::new(Criterion::Gap(1e-6), size);
        scene.at.evaluation.bound =
            Some(Bound { excess: 0.0, share: 1.0, rounding: size, has_no_spread: false });
        assert!(scene.meets([size, 0.9e-6 * size]) && !scene.meets([0.0, 1.1e-6 * size]));
        let verdicts =
            [0.9e-3, 1.1e-3].map(|gap| scene.after_stall([0.0, gap * size], NO_ROUNDING));
        assert_eq!(verdicts, [Some(Reason::ConvergedLoosely), None]);
    }
}

#[test]
fn an_objectives_own_tolerance_is_loosened_to_at_most_a_hundredth_of_the_unit() {
    let mut scene = Scene::new(Criterion::Own, 1.0);
    scene.at.evaluation.tolerance = Tolerance { residual: 1e-8, error: 0.0 };
    scene.at.evaluation.curvature = Some(1.0);
    assert!(scene.meets([1e-8, 0.0]) && !scene.meets([2e-8, 0.0]));
    for (rounding, most) in [(NO_ROUNDING, 1e-6), (HUGE_ROUNDING, 1e-2)] {
        let verdicts = [0.9, 1.1].map(|share| scene.after_stall([share * most, 0.0], rounding));
        assert_eq!(verdicts, [Some(Reason::ConvergedLoosely), None]);
    }
}

#[test]
fn a_minimiser_in_doubt_is_never_converged() {
    let mut scene = Scene::new(Criterion::Own, 1.0);
    for (existence, verdict) in
        [(Existence::Doubtful, None), (Existence::Refuted, Some(Reason::NoMinimiser))]
    {
        scene.at.evaluation.existence = existence;
        assert_eq!(scene.after_stall([0.0, 0.0], HUGE_ROUNDING), verdict);
    }
}

#[test]
fn the_relative_criterion_is_the_same_in_any_units() {
    for size in [1e-20, 1.0, 1e20] {
        for (nonsmooth, share) in [(false, 2e-6), (true, 1e-9)] {
            let mut scene = Scene::new(Criterion::Relative { nonsmooth }, size);
            assert!(scene.meets([0.9 * share * size, 0.9e-7 * size]));
            assert!(!scene.meets([1.1 * share * size, 0.0]) && !scene.meets([0.0, 1.1e-7 * size]));
            let verdicts = [3e-5, 5e-5].map(|r| scene.after_stall([r * size, 0.0], HUGE_ROUNDING));
            assert_eq!(verdicts, [Some(Reason::ConvergedLoosely), None]);
        }
    }
}

#[test]
fn only_a_run_that_met_its_criterion_is_converged_at_a_limit() {
    for limit in [Reason::IterationLimit, Reason::EvaluationLimit, Reason::TimeLimit] {
        let mut scene = Scene::new(Criterion::Relative { nonsmooth: false }, 1e6);
        assert_eq!(scene.with([1e3, 0.0], |stopping, now| stopping.conclude(now, limit)), limit);
        scene.with([1.0, 0.0], |stopping, now| stopping.record_iteration(now, 0.0));
        assert_eq!(scene.with([1.0, 0.0], |stopping, now| stopping.verdict(now)), None);
        let verdict = scene.with([1.0, 0.0], |stopping, now| stopping.conclude(now, limit));
        assert_eq!(verdict, Reason::Converged);
    }
}

#[test]
fn a_run_stalls_once_neither_its_value_nor_its_residual_improves() {
    for (value_factor, residual_factor, stalls) in
        [(1.0, 1.0, true), (0.9, 1.0, false), (1.0, 0.9, false)]
    {
        let mut stall = StallDetector::new(1.0, 1.0);
        (0..25).for_each(|k| {
            stall.record(f64::powi(value_factor, k), 1e-9, f64::powi(residual_factor, k))
        });
        assert_eq!(stall.is_stalled(), stalls);
    }
}
