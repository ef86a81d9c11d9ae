//! Seeded problems with matrix inequalities, cones and medians, whose verdict is planted.

use super::complex::{ComplexMatrix, from_parts, gaussian_matrix, to_parts};
use super::programmes::{Planted, Truth, complementary, direction, positive, units};
use super::spaces::Space;
use super::{Host, dot, exp, log, norm, normal, normals, scaled};
use broximal::{Manifold, Objective, Term, TermKind};
use fastrand::Rng;
use nalgebra::{Complex, DMatrix, DVector};

type Matrix = DMatrix<f64>;
type Vector = DVector<f64>;

/// The library's doubles for a matrix.
pub fn doubles(a: &ComplexMatrix, is_complex: bool) -> Vec<f64> {
    if is_complex { to_parts(a) } else { a.iter().map(|z| z.re).collect() }
}

pub fn unitary(random: &mut Rng, n: usize, is_complex: bool) -> ComplexMatrix {
    gaussian_matrix(random, (n, n), is_complex).qr().q()
}

/// `F diag(values) Fᴴ`
pub fn in_frame(frame: &ComplexMatrix, values: &[f64]) -> ComplexMatrix {
    let values = DVector::from_iterator(values.len(), values.iter().map(|&x| Complex::from(x)));
    frame * ComplexMatrix::from_diagonal(&values) * frame.adjoint()
}

/// The shape of one group of values.
#[derive(Clone, Copy)]
enum Group {
    Matrix { order: usize, is_complex: bool },
    Cone(usize),
}

impl Group {
    /// A random vector of such values.
    fn draw(self, random: &mut Rng) -> Vec<f64> {
        let Self::Matrix { order, is_complex } = self else { return normals(random, self.len()) };
        let a = gaussian_matrix(random, (order, order), is_complex);
        doubles(&(&a + a.adjoint()).scale(0.5), is_complex)
    }

    fn len(self) -> usize {
        match self {
            Self::Matrix { order, is_complex } => order * order * (1 + usize::from(is_complex)),
            Self::Cone(len) => len,
        }
    }

    /// A slack and a multiplier that are orthogonal, and both in the cone. Also the multiplier's trace.
    fn pair(self, random: &mut Rng, is_active: bool) -> ([Vec<f64>; 2], f64) {
        let count = if let Self::Matrix { order, .. } = self { order } else { 2 };
        let mut pairs: Vec<_> = (0..count).map(|_| complementary(random)).collect();
        pairs[0] = if is_active { [0.0, positive(random)] } else { pairs[0] };
        let [slacks, weights] =
            [0, 1].map(|k| pairs.iter().map(|pair| pair[k]).collect::<Vec<_>>());
        let trace = weights.iter().sum();
        let Self::Matrix { order, is_complex } = self else {
            let axis = Vector::from_vec(normals(random, self.len() - 1)).normalize();
            return (
                [slacks, weights]
                    .map(|v| [vec![v[0] + v[1]], scaled(v[0] - v[1], axis.as_slice())].concat()),
                trace,
            );
        };
        let frame = unitary(random, order, is_complex);
        ([slacks, weights].map(|values| doubles(&in_frame(&frame, &values), is_complex)), trace)
    }

    /// A unit for each value, under which the constraint is the same.
    fn units(self, random: &mut Rng) -> Vec<f64> {
        let Self::Matrix { order, .. } = self else { return vec![units(random, 1)[0]; self.len()] };
        let (rows, parts) = (units(random, order), self.len() / (order * order));
        (0..self.len())
            .map(|k| (rows[k / parts / order] * rows[k / parts % order]).sqrt())
            .collect()
    }

    fn violation(self, c: &[f64]) -> f64 {
        match self {
            Self::Matrix { order, .. } => from_parts(order, c).symmetric_eigenvalues().max(),
            Self::Cone(_) => c[0] + dot(&c[1..], &c[1..]).sqrt(),
        }
    }
}

/// The values `Ax - b` of one term, in the units in which they were drawn.
struct Block {
    kind: TermKind,
    group: Group,
    a: Matrix,
    b: Vector,
}

/// A linear or quadratic cost in up to `most` variables, with cones, matrix inequalities and largest eigenvalues.
pub fn conic_programme(random: &mut Rng, truth: Truth, most: usize) -> Planted {
    let n = random.usize(2..=most);
    let (x, ray) = (Vector::from_vec(normals(random, n)), direction(random, n));
    let (mut blocks, mut pull, mut kinks) = (vec![], Vector::zeros(n), 0.0);
    for k in 0..random.usize(1..4) {
        let size = random.usize(2..=3 + most / 4);
        let matrix = Group::Matrix { order: size, is_complex: random.u8(..4) == 0 };
        let (kind, group) = match random.u8(..5) {
            0 if k > 0 => (TermKind::LambdaMax, matrix),
            0..3 => (TermKind::Semidefinite, matrix),
            _ => (TermKind::Cone, Group::Cone(size)),
        };
        let count = if random.u8(..4) == 0 { 3 } else { 1 };
        let (mut a, mut values) = (Matrix::zeros(count * group.len(), n), vec![]);
        for first in (0..count).map(|g| g * group.len()) {
            let mut own =
                Matrix::from_vec(group.len(), n, (0..n).flat_map(|_| group.draw(random)).collect());
            if truth == Truth::Ray {
                let image = Vector::from_vec(group.pair(random, false).0[0].clone());
                let first_column = own.column(0) - (image + &own * &ray) / ray[0];
                own.set_column(0, &first_column);
            }
            let ([slack, w], trace) = group.pair(random, kind == TermKind::LambdaMax);
            pull -= own.tr_mul(&Vector::from_vec(w))
                / if kind == TermKind::LambdaMax { trace } else { 1.0 };
            a.rows_mut(first, group.len()).copy_from(&own);
            values.extend(scaled(-1.0, &slack));
        }
        let mut b = &a * &x - Vector::from_vec(values);
        if let (TermKind::LambdaMax, Group::Matrix { order, is_complex }) = (kind, group) {
            let shift = normal(random);
            b -= Vector::from_vec(
                doubles(&ComplexMatrix::identity(order, order), is_complex).repeat(count),
            ) * shift;
            kinks += shift * count as f64;
        }
        blocks.push(Block { kind, group, a, b });
    }
    let rank = if truth == Truth::Ray || random.bool() { 0 } else { random.usize(1..=n) };
    let root = Matrix::from_vec(rank, n, normals(random, rank * n));
    let hessian = root.tr_mul(&root);
    let mut q = pull - &hessian * &x;
    if truth == Truth::Ray {
        q -= &ray * ((q.dot(&ray) + positive(random)) / ray.norm_squared());
    }
    // Any multiplier makes a sum of the first group that is at most zero. This row keeps it above zero.
    let Block { group, a, b, .. } = &blocks[0];
    let w = Vector::from_vec(group.pair(random, true).0[1].clone());
    let row = -a.rows(0, group.len()).tr_mul(&w);
    let end = -b.rows(0, group.len()).dot(&w) - positive(random);
    let least = q.dot(&x) + 0.5 * x.dot(&(&hessian * &x)) + kinks;

    let (columns, unit) = (units(random, n), units(random, 1)[0]);
    let mut arrays = vec![];
    for Block { kind, group, a, b } in &blocks {
        let own = |_| {
            if *kind == TermKind::LambdaMax { vec![unit; group.len()] } else { group.units(random) }
        };
        let rows = Vector::from_vec((0..b.len() / group.len()).flat_map(own).collect());
        arrays.push((
            Matrix::from_fn(n, b.len(), |j, i| rows[i] * a[(i, j)] / columns[j]),
            b.component_mul(&rows),
        ));
    }
    let (row, end) = (row.component_div(&columns), [end]);
    let placed = blocks.iter().zip(&arrays);
    let terms: Vec<_> = placed
        .map(|(block, (a, b))| {
            Term::linear(block.kind, a.as_slice(), b.as_slice()).in_groups(block.group.len())
        })
        .chain(
            (truth == Truth::Contradiction)
                .then(|| Term::linear(TermKind::Inequality, row.as_slice(), &end)),
        )
        .collect();
    let slopes = q.component_div(&columns) * unit;
    let bends = Matrix::from_fn(n, n, |i, j| unit * hessian[(i, j)] / columns[i] / columns[j]);
    let cost = Host::smooth(move |x, g| {
        (0..n).for_each(|j| g[j] = slopes[j] + dot(bends.column(j).as_slice(), x));
        0.5 * (dot(g, x) + dot(slopes.as_slice(), x))
    });
    let objective = cost.in_space(n).with_terms(&terms).unwrap();
    let start = if random.bool() {
        vec![0.0; n]
    } else {
        columns.iter().map(|unit| 3.0 * unit * normal(random)).collect()
    };
    let violation = move |x: &[f64]| {
        let x = Vector::from_column_slice(x).component_div(&columns);
        let worst = |Block { group, a, b, .. }: &Block| {
            (a * &x - b)
                .as_slice()
                .chunks(group.len())
                .map(|c| group.violation(c))
                .fold(0.0, f64::max)
        };
        blocks
            .iter()
            .filter(|block| block.kind != TermKind::LambdaMax)
            .map(worst)
            .fold(0.0, f64::max)
            / (1.0 + x.amax())
    };
    Planted { objective, start, truth, least: [unit * least, unit], violation: Box::new(violation) }
}

/// The matrix that is nearest to another, or likeliest, between two that are diagonal in the same frame. The
/// frame's rows have any units. A contradiction also fixes the determinant out of reach, and a ray has no upper bound.
pub fn bounded_matrix(random: &mut Rng, truth: Truth, most: usize) -> Planted {
    let (n, is_complex) = (random.usize(1..=most), random.u8(..4) == 0);
    let m = if is_complex { Manifold::hpd(n) } else { Manifold::spd(n) }.unwrap();
    let stretches: Vec<_> = (0..n).map(|_| positive(random)).collect();
    let mixing =
        in_frame(&unitary(random, n, is_complex), &stretches) * unitary(random, n, is_complex);
    let frame =
        ComplexMatrix::from_diagonal(&units(random, n).map(|unit| Complex::from(unit.sqrt())))
            * mixing;
    let draw = |random: &mut Rng, from: &[f64], size: fn(&mut Rng) -> f64| -> Vec<f64> {
        from.iter().map(|x| x + size(random)).collect()
    };
    let lower = draw(random, &vec![-1.0; n], normal);
    let (upper, target) = (draw(random, &lower, positive), scaled(2.0, &normals(random, n)));
    let matrix = |logarithms: &[f64]| {
        doubles(
            &in_frame(&frame, &logarithms.iter().map(|x| x.exp()).collect::<Vec<_>>()),
            is_complex,
        )
    };
    let sides = [matrix(&lower), matrix(&upper)];
    let least =
        (0..n).map(|i| 0.5 * (target[i] - target[i].clamp(lower[i], upper[i])).powi(2)).sum();
    let (own, start) = (m.clone(), doubles(&ComplexMatrix::identity(n, n), is_complex));
    let reference = sides[1].clone();
    // The logarithm of the determinant over that of the upper bound, which is the trace of a logarithm.
    let height = move |p: &[f64]| {
        let mut v = vec![0.0; p.len()];
        own.log(p, &reference, &mut v)
            .and_then(|()| own.inner(p, p, &v))
            .map_or(f64::NAN, |trace| -trace)
    };
    let between = Term::between(Some(&sides[0]), (truth != Truth::Ray).then_some(&sides[1]));
    let (gap, own) = (positive(random), height.clone());
    let values = move |p: &[f64], c: &mut [f64]| c[0] = own(p) - gap;
    let gradient = |p: &[f64], w: &[f64], g: &mut [f64]| g.copy_from_slice(&scaled(w[0], p));
    let mut terms = vec![between];
    terms.extend(
        (truth == Truth::Contradiction)
            .then(|| Term::custom(TermKind::Equality, 1, (values, gradient))),
    );
    let cost = match truth {
        Truth::Ray => Host::smooth(move |p, g| {
            g.copy_from_slice(&scaled(-1.0, p));
            -height(p)
        })
        .on(&m),
        _ => Objective::mean(&m, &matrix(&target), None).unwrap(),
    };
    let objective = cost.with_terms(&terms).unwrap();
    let whitener = frame.try_inverse().unwrap();
    let violation = move |p: &[f64]| {
        let (p, identity) =
            (&whitener * from_parts(n, p) * whitener.adjoint(), ComplexMatrix::identity(n, n));
        let [lower, upper] = [&lower, &upper]
            .map(|side| in_frame(&identity, &side.iter().map(|x| x.exp()).collect::<Vec<_>>()));
        (lower - &p).symmetric_eigenvalues().max().max((p - upper).symmetric_eigenvalues().max())
    };
    Planted { objective, start, truth, least: [least, 1e-3], violation: Box::new(violation) }
}

/// A median whose answer is on the rim of a ball or inside it, and is often a data point. A contradiction
/// has a second ball apart from the first.
pub fn bounded_median(random: &mut Rng, space: &Space, has_optimum: bool) -> Planted {
    let (m, answer) = (&space.manifold, space.point(random, 1.5));
    let count = random.usize(1..12);
    let mut points = space.points(random, count, 3.0);
    let mut weights: Vec<_> = points.iter().map(|_| positive(random)).collect();
    let mut pull = vec![0.0; m.tangent_len()];
    for (point, w) in points.iter().zip(&weights) {
        let v = log(m, &answer, point);
        pull.iter_mut().zip(scaled(w / norm(m, &answer, &v), &v)).for_each(|(pull, v)| *pull += v);
    }
    let (strength, radius) = (norm(m, &answer, &pull), 0.5 * positive(random));
    let centre = exp(m, &answer, &scaled(-radius / strength, &pull));
    // A data point at the answer takes part of the pull, or all of it.
    let held = [0.0, 0.0, 0.5, 1.5][random.usize(..4)] * strength;
    if held > 0.0 {
        points.push(answer.clone());
        weights.push(held);
    }
    let radius = radius + if held > strength && random.bool() { positive(random) } else { 0.0 };
    let other = exp(
        m,
        &centre,
        &scaled(radius + 0.5 + positive(random), &space.direction(random, &centre)),
    );
    let terms = [Term::ball(&centre, radius), Term::ball(&other, 0.5)];
    let median = Objective::median(m, &points.concat(), Some(&weights)).unwrap();
    let (objective, own) =
        (median.with_terms(&terms[..2 - usize::from(has_optimum)]).unwrap(), m.clone());
    Planted {
        objective,
        start: space.point(random, 4.0),
        truth: if has_optimum { Truth::Optimum } else { Truth::Contradiction },
        least: [median.evaluate(&answer, None).unwrap(), 1e-3],
        violation: Box::new(move |p| own.distance(p, &centre).unwrap() - radius),
    }
}
