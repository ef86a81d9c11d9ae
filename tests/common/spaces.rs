//! Every kind of manifold with a way to draw points, and independent formulas for SPD matrices.

use super::half_plane::half_plane;
use super::{exp, log, norm, normals, scaled};
use broximal::{CustomManifold, Manifold, Result};
use fastrand::Rng;
use nalgebra::DMatrix;

#[derive(Clone)]
pub struct Space {
    pub name: &'static str,
    pub manifold: Manifold,
    pub origin: Vec<f64>,
    /// Turns any numbers into a tangent at the origin.
    flatten: fn(&mut [f64]),
}

fn symmetrise(v: &mut [f64]) {
    let a = matrix(v);
    v.copy_from_slice((&a + a.transpose()).as_slice());
}

impl Space {
    fn new(
        name: &'static str,
        manifold: Result<Manifold>,
        origin: Vec<f64>,
        flatten: fn(&mut [f64]),
    ) -> Self {
        Self { name, manifold: manifold.unwrap(), origin, flatten }
    }

    pub fn euclidean(n: usize) -> Self {
        Self::new("euclidean", Manifold::euclidean(n), vec![0.0; n], |_| ())
    }

    pub fn positive(n: usize) -> Self {
        Self::new("positive", Manifold::positive(n), vec![1.0; n], |_| ())
    }

    pub fn spd(n: usize) -> Self {
        Self::new("spd", Manifold::spd(n), diagonal(&vec![1.0; n]), symmetrise)
    }

    pub fn hpd(n: usize) -> Self {
        let origin = diagonal(&vec![1.0; n]).iter().flat_map(|&entry| [entry, 0.0]).collect();
        Self::new("hpd", Manifold::hpd(n), origin, |v| {
            let a = super::complex::from_parts((v.len() / 2).isqrt(), v);
            v.copy_from_slice(&super::complex::to_parts(&(&a + a.adjoint())));
        })
    }

    pub fn curved_hyperboloid(n: usize, c: f64) -> Self {
        let origin = [vec![c.sqrt().recip()], vec![0.0; n]].concat();
        Self::new("curved hyperboloid", Manifold::hyperboloid_with_curvature(n, c), origin, |v| {
            v[0] = 0.0
        })
    }

    pub fn curved_poincare(n: usize, c: f64) -> Self {
        Self::new("curved poincare", Manifold::poincare_with_curvature(n, c), vec![0.0; n], |_| ())
    }

    pub fn hyperboloid(n: usize) -> Self {
        let origin = [vec![1.0], vec![0.0; n]].concat();
        Self::new("hyperboloid", Manifold::hyperboloid(n), origin, |v| v[0] = 0.0)
    }

    pub fn poincare(n: usize) -> Self {
        Self::new("poincare", Manifold::poincare(n), vec![0.0; n], |_| ())
    }

    pub fn half_plane() -> Self {
        Self::new("half-plane", Ok(half_plane()), vec![0.0, 1.0], |_| ())
    }

    /// The same space as a host that has only exp, log and inner.
    pub fn hosted(self) -> Self {
        let host = Bare(self.manifold, self.name == "hyperboloid");
        Self { name: "hosted", manifold: Manifold::custom(host).unwrap(), ..self }
    }

    pub fn all() -> Vec<Self> {
        let factors = [Self::spd(2), Self::half_plane(), Self::hyperboloid(2), Self::euclidean(1)];
        let manifolds: Vec<_> = factors.iter().map(|factor| factor.manifold.clone()).collect();
        let origin = factors.iter().flat_map(|factor| factor.origin.clone()).collect();
        let product = Self::new("product", Manifold::product(&manifolds), origin, |v| {
            symmetrise(&mut v[..4]);
            v[6] = 0.0;
        });
        let power = Manifold::power(&Self::poincare(2).manifold, 3);
        vec![
            Self::euclidean(4),
            Self::positive(3),
            Self::spd(3),
            Self::spd(5),
            Self::hyperboloid(3),
            Self::poincare(3),
            Self::half_plane(),
            Self::hyperboloid(3).hosted(),
            product,
            Self::new("power", power, vec![0.0; 6], |_| ()),
            Self::hpd(3),
            Self::curved_hyperboloid(2, 0.3),
            Self::curved_poincare(3, 1.7),
        ]
    }

    /// A point between `reach / 2` and `reach` from the origin.
    pub fn point(&self, random: &mut Rng, reach: f64) -> Vec<f64> {
        let mut v = normals(random, self.manifold.tangent_len());
        (self.flatten)(&mut v);
        let factor = reach * (0.5 + 0.5 * random.f64()) / norm(&self.manifold, &self.origin, &v);
        exp(&self.manifold, &self.origin, &scaled(factor, &v))
    }

    pub fn points(&self, random: &mut Rng, count: usize, reach: f64) -> Vec<Vec<f64>> {
        (0..count).map(|_| self.point(random, reach)).collect()
    }

    /// A tangent of length 1 at `p`.
    pub fn direction(&self, random: &mut Rng, p: &[f64]) -> Vec<f64> {
        let v = log(&self.manifold, p, &self.point(random, 3.0));
        scaled(norm(&self.manifold, p, &v).recip(), &v)
    }

    pub fn distance(&self, p: &[f64], q: &[f64]) -> f64 {
        self.manifold.distance(p, q).unwrap()
    }

    #[track_caller]
    pub fn assert_near(&self, p: &[f64], q: &[f64], tolerance: f64) {
        let distance = self.distance(p, q);
        assert!(distance <= tolerance, "{}: {p:?} is {distance:e} from {q:?}", self.name);
    }
}

/// A built-in manifold behind the fewest callbacks.
struct Bare(Manifold, bool);

impl CustomManifold for Bare {
    fn point_len(&self) -> usize {
        self.0.point_len()
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        if self.0.exp(p, v, q).is_err() {
            q.fill(f64::NAN);
        }
        Ok(())
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        self.0.log(p, q, v)
    }

    fn has_inner(&self) -> bool {
        true
    }

    fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        // The plain Minkowski form, which rounding can make negative, as in real hosts.
        let is_hyperboloid = self.1;
        if is_hyperboloid {
            Ok(super::dot(&u[1..], &v[1..]) - u[0] * v[0])
        } else {
            self.0.inner(p, u, v)
        }
    }
}

pub fn matrix(entries: &[f64]) -> DMatrix<f64> {
    DMatrix::from_column_slice(entries.len().isqrt(), entries.len().isqrt(), entries)
}

pub fn diagonal(entries: &[f64]) -> Vec<f64> {
    DMatrix::from_diagonal(&entries.to_vec().into()).as_slice().to_vec()
}

/// `f` applied to the eigenvalues of a symmetric matrix.
pub fn function_of(a: &DMatrix<f64>, f: impl Fn(f64) -> f64) -> DMatrix<f64> {
    let mut eigen = a.clone().symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = f(*value));
    eigen.recompose()
}

/// `log(P^(-1/2) Q P^(-1/2))`
pub fn whitened_log(p: &[f64], q: &[f64]) -> DMatrix<f64> {
    let whitener = function_of(&matrix(p), |value| value.sqrt().recip());
    function_of(&(&whitener * matrix(q) * &whitener), f64::ln)
}

/// `A P Aᵀ`, an isometry.
pub fn congruent(a: &DMatrix<f64>, p: &[f64]) -> Vec<f64> {
    (a * matrix(p) * a.transpose()).as_slice().to_vec()
}
