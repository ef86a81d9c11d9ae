//! Options by name, and errors in parts.

use crate::common::{Host, assert_close, normals};
use broximal::OptionValue::{Number, Word};
use broximal::{Denoising, ErrorKind, Grid, Manifold, Objective, Part, Solver};

#[test]
fn options_by_name_are_set_together_or_not_at_all() {
    let bowl = Host::smooth(|x: &[f64], g: &mut [f64]| {
        g[0] = x[0];
        0.5 * x[0] * x[0]
    });
    let mut solver = Solver::new(&bowl.in_space(1)).unwrap();
    solver.set_options(&[("max_iterations", Number(3.0)), ("radius", Number(0.5))]).unwrap();
    for (name, value, kind) in [
        ("max_iterations", Number(1.5), ErrorKind::Option),
        ("method", Word("newton"), ErrorKind::Option),
        ("tolerance", Word("tight"), ErrorKind::Option),
        ("memory", Number(0.0), ErrorKind::Argument),
        ("relative_gap", Number(0.1), ErrorKind::Argument),
    ] {
        let error = solver.set_options(&[("radius", Number(9.0)), (name, value)]).unwrap_err();
        assert_eq!((error.kind(), &error.parts()[0]), (kind, &Part::Name(name)));
    }
    let mut x = [10.0];
    assert_eq!(solver.solve(&mut x).unwrap().stop.name(), "iteration_limit");
    assert_close(&x, &[8.5], 1e-12);
}

#[test]
fn a_tolerance_beside_a_relative_gap_applies_in_either_order() {
    let image = normals(&mut fastrand::Rng::with_seed(3), 100);
    let denoising = Denoising::new(Grid::new(&[10, 10]), 0.5);
    let objective = denoising.objective(&Manifold::euclidean(1).unwrap(), &image).unwrap();
    let (tolerance, gap) = (("tolerance", Number(1e-9)), ("relative_gap", Number(0.3)));
    let value = |calls: &[&[_]]| {
        let mut solver = Solver::new(&objective).unwrap();
        calls.iter().for_each(|options| solver.set_options(options).unwrap());
        solver.solve(&mut image.clone()).unwrap().value
    };
    let (fine, coarse) = (value(&[&[tolerance]]), value(&[&[gap]]));
    assert!(fine < coarse);
    assert_eq!([value(&[&[tolerance, gap]]), value(&[&[gap, tolerance]])], [fine; 2]);
    assert_eq!([value(&[&[gap], &[tolerance]]), value(&[&[tolerance], &[gap]])], [fine, coarse]);
}

#[test]
fn an_error_names_its_items_in_parts() {
    let error = Objective::mean(&Manifold::positive(2).unwrap(), &[1.0, 1.0, 2.0, -1.0], None);
    let error = error.unwrap_err();
    let items: Vec<_> =
        error.parts().iter().filter(|part| matches!(part, Part::Item(..))).collect();
    assert_eq!(items, [&Part::Item("points", 1), &Part::Item("entry", 1)]);
    assert!(error.to_string().starts_with("points[1]: entry[1] is -1.0, but must be positive"));
}
