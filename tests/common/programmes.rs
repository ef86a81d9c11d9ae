//! Seeded problems with terms whose verdict is planted, and then hidden in odd units.

use super::spaces::Space;
use super::sweeps::magnitude;
use super::{Host, distance_powers, dot, exp, norm, normal, normals, scaled};
use broximal::{Manifold, Objective, Outcome, Solver, Stop, Term, TermKind};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

type Matrix = DMatrix<f64>;
type Vector = DVector<f64>;
type Violation = Box<dyn Fn(&[f64]) -> f64>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Truth {
    Optimum,
    Contradiction,
    Ray,
}

impl Truth {
    pub fn draw(random: &mut Rng) -> Self {
        [Self::Optimum, Self::Optimum, Self::Contradiction, Self::Ray][random.usize(..4)]
    }
}

pub struct Planted {
    pub objective: Objective,
    pub start: Vec<f64>,
    pub truth: Truth,
    /// The minimum, and the size beside which its error is judged.
    pub least: [f64; 2],
    /// The violation at a point, in the units in which the problem was drawn.
    pub violation: Violation,
}

#[derive(Debug)]
pub enum Judgement {
    True(u64),
    Unconverged(String),
    False(String),
}

impl Planted {
    pub fn judge(&self) -> Judgement {
        let (mut solver, mut p) = (Solver::new(&self.objective).unwrap(), self.start.clone());
        solver.set_max_evaluations(20_000).unwrap();
        let outcome: Outcome = solver.solve(&mut p).unwrap();
        let ([least, size], violation) = (self.least, (self.violation)(&p));
        let error = (outcome.value - least).abs() / least.abs().max(size);
        let count = outcome.counts.value_evaluations;
        let report = format!(
            "{:?} in {} variables, error {error:.0e}, violation {violation:.0e}, {count} evaluations: {:.70}",
            self.truth,
            p.len(),
            outcome.message()
        );
        match (outcome.stop, self.truth) {
            (Stop::Converged, Truth::Optimum) if error <= 1e-4 && violation <= 1e-4 => {
                Judgement::True(count)
            }
            (Stop::Infeasible, Truth::Contradiction) | (Stop::Diverged, Truth::Ray) => {
                Judgement::True(count)
            }
            (Stop::Converged | Stop::Infeasible | Stop::Diverged, _) => Judgement::False(report),
            _ => Judgement::Unconverged(report),
        }
    }
}

/// Units that are all 1, or else spread over twelve decades.
pub fn units(random: &mut Rng, count: usize) -> Vector {
    let decades = if random.u8(..3) == 0 { 0.0 } else { 6.0 };
    Vector::from_fn(count, |_, _| magnitude(random, decades))
}

pub fn positive(random: &mut Rng) -> f64 {
    0.1 + 2.0 * random.f64()
}

/// The slack and the multiplier of an inequality. Now and then both are zero.
pub fn complementary(random: &mut Rng) -> [f64; 2] {
    match random.u8(..10) {
        0..4 => [0.0, positive(random)],
        4 => [0.0, 0.0],
        _ => [positive(random), 0.0],
    }
}

fn sparse(random: &mut Rng, [rows, columns]: [usize; 2], entry: fn(&mut Rng) -> f64) -> Matrix {
    let density = if random.bool() { 1.0 } else { 3.0 / columns as f64 };
    let mut a =
        Matrix::from_fn(
            rows,
            columns,
            |_, _| if random.f64() < density { entry(random) } else { 0.0 },
        );
    (0..rows).for_each(|i| a[(i, random.usize(..columns))] = entry(random));
    a
}

/// A direction with no negative entry, and at least two positive ones.
pub fn direction(random: &mut Rng, n: usize) -> Vector {
    Vector::from_fn(n, |j, _| if j < 2 || random.bool() { positive(random) } else { 0.0 })
}

/// Changes one entry of each row that is `wanted`, so that the row is orthogonal to the direction.
fn make_level(a: &mut Matrix, ray: &Vector, mut wanted: impl FnMut(f64) -> bool) {
    for (i, mut row) in a.row_iter_mut().enumerate() {
        if wanted(row.transpose().dot(ray)) {
            row[i % 2] = 0.0;
            row[i % 2] = -row.transpose().dot(ray) / ray[i % 2];
        }
    }
}

/// The values `Ax - b` in new units, as a ready-made term or as callbacks.
fn linear(
    random: &mut Rng,
    kind: TermKind,
    (a, b): (&Matrix, &Vector),
    columns: &Vector,
) -> (Matrix, Vector, TermKind, bool) {
    let rows = units(random, b.len());
    let a = Matrix::from_fn(a.nrows(), a.ncols(), |i, j| rows[i] * a[(i, j)] / columns[j]);
    (a.transpose(), b.component_mul(&rows), kind, random.bool())
}

fn term_of((transposed, b, kind, is_ready_made): &(Matrix, Vector, TermKind, bool)) -> Term<'_> {
    if *is_ready_made {
        return Term::linear(*kind, transposed.as_slice(), b.as_slice());
    }
    let (own, shared, b) = (transposed.clone(), transposed.clone(), b.clone());
    let values = move |x: &[f64], c: &mut [f64]| {
        c.iter_mut().enumerate().for_each(|(i, c)| *c = dot(own.column(i).as_slice(), x) - b[i])
    };
    let gradient = move |_: &[f64], w: &[f64], g: &mut [f64]| {
        g.copy_from_slice((&shared * Vector::from_column_slice(w)).as_slice())
    };
    Term::custom(*kind, transposed.ncols(), (values, gradient))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// `Ax ≤ b` with no negative entry, and `x ≥ 0`.
    Packing,
    /// `Ex = b` and `x ≥ 0`.
    Equality,
    /// Rows of both kinds, a cost that may be singular, and signs on some variables.
    Quadratic,
}

/// A linear or quadratic programme of up to `most` variables.
pub fn programme(random: &mut Rng, family: Family, truth: Truth, most: usize) -> Planted {
    let n = random.usize(2..=most);
    let [below, equal] = match family {
        Family::Packing => [random.usize(1..=2 * n), 0],
        Family::Equality => [0, random.usize(1..n)],
        Family::Quadratic => [random.usize(..=2 * n), random.usize(..=n / 2)],
    };
    let mut a =
        sparse(random, [below, n], if family == Family::Packing { positive } else { normal });
    let mut e = sparse(random, [equal, n], normal);
    let rank = if family == Family::Quadratic { random.usize(1..=n + 2) } else { 0 };
    let mut root = sparse(random, [rank, n], normal);
    let is_signed: Vec<bool> =
        (0..n).map(|_| family != Family::Quadratic || random.bool()).collect();
    let has_ray = truth == Truth::Ray || truth == Truth::Contradiction && random.u8(..3) == 0;
    let ray = direction(random, n);
    if has_ray {
        make_level(&mut a, &ray, |slope| slope > 0.0);
        make_level(&mut e, &ray, |_| true);
        make_level(&mut root, &ray, |_| true);
    }
    let signs: Vec<_> = is_signed
        .iter()
        .map(|&is| if is { complementary(random) } else { [normal(random), 0.0] })
        .collect();
    let pairs: Vec<_> = (0..below).map(|_| complementary(random)).collect();
    let [x, pushes] = [0, 1].map(|k| Vector::from_fn(n, |j, _| signs[j][k]));
    let [slacks, w] = [0, 1].map(|k| Vector::from_fn(below, |i, _| pairs[i][k]));
    let (mut b, d, hessian) = (&a * &x + slacks, &e * &x, root.tr_mul(&root));
    let mut q =
        pushes - a.tr_mul(&w) - e.tr_mul(&Vector::from_vec(normals(random, equal))) - &hessian * &x;
    if has_ray {
        q -= &ray * ((q.dot(&ray) + positive(random)) / ray.norm_squared());
    }
    if truth == Truth::Contradiction {
        let shares = Vector::from_fn(below, |i, _| {
            if i == 0 || random.u8(..4) == 0 { positive(random) } else { 0.0 }
        });
        let mixture = Vector::from_fn(equal, |i, _| {
            if i == 0 || random.u8(..4) == 0 { normal(random) } else { 0.0 }
        });
        let of_signs = Vector::from_fn(n, |j, _| {
            if is_signed[j] && random.u8(..4) == 0 { positive(random) } else { 0.0 }
        });
        let row = of_signs - a.tr_mul(&shares) - e.tr_mul(&mixture);
        let end = -shares.dot(&b) - mixture.dot(&d) - positive(random);
        (a, b) = (a.insert_row(below, 0.0), b.push(end));
        a.set_row(below, &row.transpose());
    }
    let least = q.dot(&x) + 0.5 * x.dot(&(&hessian * &x));

    let (columns, unit) = (units(random, n), units(random, 1)[0]);
    let lower: Vec<_> =
        is_signed.iter().map(|&is| if is { 0.0 } else { f64::NEG_INFINITY }).collect();
    let minus_signs =
        -Matrix::identity(n, n).select_rows(&(0..n).filter(|&j| is_signed[j]).collect::<Vec<_>>());
    let mut blocks = vec![
        linear(random, TermKind::Inequality, (&a, &b), &columns),
        linear(random, TermKind::Equality, (&e, &d), &columns),
    ];
    let has_bounds = random.bool();
    if !has_bounds {
        blocks.push(linear(
            random,
            TermKind::Inequality,
            (&minus_signs, &Vector::zeros(minus_signs.nrows())),
            &columns,
        ));
    }
    let terms: Vec<_> = blocks
        .iter()
        .map(term_of)
        .chain(has_bounds.then(|| Term::bounds(Some(&lower), None)))
        .collect();
    let own = columns.clone();
    let cost = Host::smooth(move |x, g| {
        let x = Vector::from_column_slice(x).component_div(&own);
        let bent = &hessian * &x;
        g.copy_from_slice(((&q + &bent).component_div(&own) * unit).as_slice());
        unit * x.dot(&(&q + bent * 0.5))
    });
    let start = match random.u8(..4) {
        0 => vec![1.0; n],
        1 => columns.iter().map(|unit| 3.0 * unit * normal(random)).collect(),
        _ => vec![0.0; n],
    };
    let violation = move |x: &[f64]| {
        let x = Vector::from_column_slice(x).component_div(&columns);
        let excess = [&a * &x - &b, (&e * &x - &d).abs(), &minus_signs * &x];
        excess.iter().flatten().fold(0.0, |most, c| c.max(most)) / (1.0 + x.amax())
    };
    let objective = cost.in_space(n).with_terms(&terms).unwrap();
    Planted { objective, start, truth, least: [unit * least, unit], violation: Box::new(violation) }
}

/// The logarithm of a sum of monomials, in the logarithms of the variables.
#[derive(Clone)]
struct Posynomial(Matrix, Vector);

impl Posynomial {
    fn at(&self, y: &Vector) -> (f64, Vector) {
        let logarithms = &self.0 * y + &self.1;
        let terms = logarithms.add_scalar(-logarithms.max()).map(f64::exp);
        (logarithms.max() + terms.sum().ln(), self.0.tr_mul(&terms) / terms.sum())
    }
}

/// A geometric programme, on the orthant or in logarithms.
pub fn geometric_programme(random: &mut Rng, truth: Truth, most: usize) -> Planted {
    let n = random.usize(2..=most);
    let (y, ray, count) =
        (Vector::from_vec(normals(random, n)), direction(random, n), random.usize(1..=2 * n));
    let posynomial = |random: &mut Rng, value: f64| {
        let monomials = random.usize(1..5);
        let mut powers = sparse(random, [monomials, n], normal);
        make_level(&mut powers, &ray, |slope| truth == Truth::Ray && slope > 0.0);
        let mut made = Posynomial(powers, Vector::from_vec(normals(random, monomials)));
        made.1 -= &made.0 * &y;
        made.1.add_scalar_mut(value - made.at(&y).0);
        made
    };
    let (mut rows, mut pull) = (vec![], Vector::zeros(n));
    for _ in 0..count {
        let [slack, w] = complementary(random);
        rows.push(posynomial(random, -slack));
        pull -= rows[rows.len() - 1].at(&y).1 * w;
    }
    let mut cost = posynomial(random, 0.0);
    let mut tilt = pull - cost.at(&y).1;
    if truth == Truth::Ray {
        tilt -= &ray * ((tilt.dot(&ray) + positive(random)) / ray.norm_squared());
    }
    cost.0.row_iter_mut().for_each(|mut row| row += tilt.transpose());
    if truth == Truth::Contradiction {
        // The first row lies above its tangent, which this one keeps above zero.
        let (value, slope) = rows[0].at(&y);
        let offset = slope.dot(&y) - value + positive(random);
        rows.push(Posynomial(
            -Matrix::from_row_slice(1, n, slope.as_slice()),
            Vector::from_element(1, offset),
        ));
    }
    let least = cost.at(&y).0;

    let (is_orthant, columns, unit, sizes) =
        (random.bool(), units(random, n), units(random, 1)[0], units(random, rows.len()));
    let own = columns.clone();
    let logarithms = move |x: &[f64]| {
        Vector::from_fn(n, |j, _| if is_orthant { (x[j] / own[j]).ln() } else { x[j] / own[j] })
    };
    let write = move |x: &[f64], slope: Vector, g: &mut [f64]| {
        (0..n).for_each(|j| g[j] = slope[j] * if is_orthant { x[j] } else { columns[j].recip() })
    };
    let parts = (rows.clone(), sizes.clone(), logarithms.clone());
    let values = move |x: &[f64], c: &mut [f64]| {
        let y = parts.2(x);
        c.iter_mut().enumerate().for_each(|(i, c)| *c = parts.1[i] * parts.0[i].at(&y).0)
    };
    let parts = (rows.clone(), logarithms.clone(), write.clone());
    let gradient = move |x: &[f64], w: &[f64], g: &mut [f64]| {
        let (y, weighted) = (parts.1(x), (0..w.len()).filter(|&i| w[i] != 0.0));
        parts.2(
            x,
            weighted.fold(Vector::zeros(n), |sum, i| sum + parts.0[i].at(&y).1 * (w[i] * sizes[i])),
            g,
        )
    };
    let own = logarithms.clone();
    let cost = Host::smooth(move |x, g| {
        let (value, slope) = cost.at(&own(x));
        write(x, slope * unit, g);
        unit * value
    });
    let m = if is_orthant { Manifold::positive(n) } else { Manifold::euclidean(n) }.unwrap();
    let term = Term::custom(TermKind::Inequality, rows.len(), (values, gradient));
    let violation =
        move |x: &[f64]| rows.iter().map(|row| row.at(&logarithms(x)).0).fold(0.0, f64::max);
    let (objective, start) =
        (cost.on(&m).with_terms(&[term]).unwrap(), vec![f64::from(is_orthant); n]);
    Planted { objective, start, truth, least: [unit * least, unit], violation: Box::new(violation) }
}

/// A squared distance under constraints on others, on any manifold. A contradiction has two balls apart.
fn distances(random: &mut Rng, space: &Space, truth: Truth) -> Planted {
    let (m, answer) = (&space.manifold, space.point(random, 1.5));
    let (mut rows, mut pull) = (vec![], vec![0.0; m.tangent_len()]);
    for k in 0..random.usize(1..6) {
        let (v, [slack, w]) = (space.direction(random, &answer), complementary(random));
        pull.iter_mut().zip(&v).for_each(|(pull, v)| *pull -= 0.5 * w * v);
        rows.push((exp(m, &answer, &v), 0.5 + slack));
        if k == 0 && truth == Truth::Contradiction {
            let radius = (1.0 + 2.0 * slack).sqrt();
            rows.push((exp(m, &answer, &scaled(-radius - 0.5 * positive(random), &v)), 0.5));
        }
    }
    let (unit, sizes) = (units(random, 1)[0], units(random, rows.len()));
    let parts = (m.clone(), rows.clone());
    let excess = move |p: &[f64], i: usize| {
        0.5 * parts.0.distance(p, &parts.1[i].0).unwrap_or(f64::NAN).powi(2) - parts.1[i].1
    };
    let (count, own, own_sizes, shared) = (rows.len(), excess.clone(), sizes.clone(), m.clone());
    let values =
        move |p: &[f64], c: &mut [f64]| (0..count).for_each(|i| c[i] = own_sizes[i] * own(p, i));
    let gradient = move |p: &[f64], w: &[f64], g: &mut [f64]| {
        let weighted = (0..count).map(|i| (0.5 * sizes[i] * w[i], rows[i].0.clone(), 2.0));
        distance_powers(&shared, weighted.collect())(p, g);
    };
    let cost = Host::smooth(distance_powers(m, vec![(0.5 * unit, exp(m, &answer, &pull), 2.0)]));
    Planted {
        objective: cost
            .on(m)
            .with_terms(&[Term::custom(TermKind::Inequality, count, (values, gradient))])
            .unwrap(),
        start: space.point(random, 4.0),
        truth,
        least: [0.5 * unit * norm(m, &answer, &pull).powi(2), unit],
        violation: Box::new(move |p| (0..count).map(|i| excess(p, i)).fold(0.0, f64::max)),
    }
}

/// The smallest ellipsoid around the corners of a cross and points inside it, in any frame and units. It
/// has a ray if one axis of the cross has no length.
fn ellipsoid(random: &mut Rng, truth: Truth) -> Planted {
    let n = random.usize(2..6);
    let mut points = Matrix::identity(n, n).insert_columns(n, 3 * n, 0.0);
    for mut point in points.column_iter_mut().skip(n) {
        point.copy_from(&(Vector::from_vec(normals(random, n)).normalize() * random.f64()));
    }
    let mixing = match random.bool() {
        true => Matrix::identity(n, n),
        false => {
            Matrix::identity(n, n) * 3.0 + Matrix::from_vec(n, n, normals(random, n * n)) * 0.5
        }
    };
    let frame = Matrix::from_diagonal(&units(random, n)) * mixing;
    if truth == Truth::Ray {
        points = points.remove_column(0);
        points.row_mut(0).fill(0.0);
    }
    let (points, is_logarithmic, unit) = (&frame * points, random.bool(), units(random, 1)[0]);
    let own = points.clone();
    let form = move |p: &[f64], i: usize| {
        own.column(i).dot(&(Matrix::from_column_slice(n, n, p) * own.column(i)))
    };
    let (count, own, shared) = (points.ncols(), form.clone(), form.clone());
    let values = move |p: &[f64], c: &mut [f64]| {
        (0..count)
            .for_each(|i| c[i] = if is_logarithmic { own(p, i).ln() } else { own(p, i) - 1.0 })
    };
    let gradient = move |p: &[f64], w: &[f64], g: &mut [f64]| {
        let mut sum = Matrix::zeros(n, n);
        for i in (0..count).filter(|&i| w[i] != 0.0) {
            let image = Matrix::from_column_slice(n, n, p) * points.column(i);
            sum += &image
                * image.transpose()
                * (w[i] / if is_logarithmic { shared(p, i) } else { 1.0 });
        }
        g.copy_from_slice(sum.as_slice());
    };
    let cost = Host::smooth(move |p, g| {
        g.copy_from_slice(&scaled(-unit, p));
        let factor = Matrix::from_column_slice(n, n, p).cholesky();
        factor.map_or(f64::NAN, |factor| -2.0 * unit * factor.l().diagonal().map(f64::ln).sum())
    });
    let (space, term) =
        (Space::spd(n), Term::custom(TermKind::Inequality, count, (values, gradient)));
    Planted {
        objective: cost.on(&space.manifold).with_terms(&[term]).unwrap(),
        start: space.origin,
        truth,
        least: [2.0 * unit * frame.determinant().abs().ln(), unit],
        violation: Box::new(move |p| (0..count).map(|i| form(p, i) - 1.0).fold(0.0, f64::max)),
    }
}

pub fn curved_problem(random: &mut Rng, spaces: &[Space], truth: Truth) -> Planted {
    if truth == Truth::Ray || truth == Truth::Optimum && random.u8(..3) == 0 {
        return ellipsoid(random, truth);
    }
    let space = &spaces[random.usize(..spaces.len())];
    distances(random, space, truth)
}
