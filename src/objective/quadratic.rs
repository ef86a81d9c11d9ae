//! The quadratic `x'Ax/2 - b'x` on Euclidean space.

use super::abilities::{Abilities, InitialPoint};
use super::function::{Evaluation, Function, Want};
use super::workspace::{Properties, Workspace};
use crate::error::{Error, ErrorKind, Part, Result, message, require_finite, require_len};
use crate::linalg::{ldl, vector};
use crate::manifold::geometry::{Facts, Kind};
use crate::manifold::symmetry;
use crate::runtime::memory;

pub(super) struct Quadratic {
    a: Vec<f64>,
    b: Vec<f64>,
}

/// Refuses an indefinite matrix, whose saddle point would pass for a minimiser. Destroys `a`.
fn require_semidefinite(a: &mut [f64], n: usize, work: &mut [f64]) -> Result<()> {
    // Rounding may leave a singular matrix slightly indefinite.
    let floor = (f64::EPSILON * vector::largest(a)).max(f64::MIN_POSITIVE);
    a.iter_mut().step_by(n + 1).for_each(|entry| *entry += 1e-9 * entry.abs() + floor);
    ldl::factor(a, n, work);
    if a.iter().step_by(n + 1).all(|&pivot| pivot > 0.0) {
        return Ok(());
    }
    Err(Error::argument(message![
        ["a"],
        ": the matrix has a negative eigenvalue, so the quadratic is not convex"
    ]))
}

impl Quadratic {
    /// The number of doubles in the matrix.
    pub(super) fn matrix_len(facts: &Facts) -> Result<usize> {
        if facts.kind != Kind::Euclidean {
            return Err(Error::argument("a quadratic needs the built-in Euclidean manifold"));
        }
        memory::count("the dimension", &[facts.point_len, facts.point_len])
    }

    pub(super) fn new(facts: &Facts, a: &[f64], b: Option<&[f64]>) -> Result<Self> {
        let n = facts.point_len;
        require_len("a", a, Self::matrix_len(facts)?)?;
        let mut own = Self { a: memory::zeros(a.len())?, b: memory::zeros(n)? };
        require_finite(ErrorKind::Argument, "a", a)?;
        symmetry::require(ErrorKind::Argument, a, n)
            .map_err(|error| error.about(Part::Name("a")))?;
        symmetry::symmetrise(a, n, &mut own.a);
        require_semidefinite(&mut own.a, n, &mut own.b)?;
        symmetry::symmetrise(a, n, &mut own.a);
        own.b.fill(0.0);
        if let Some(b) = b {
            require_len("b", b, n)?;
            require_finite(ErrorKind::Argument, "b", b)?;
            own.b.copy_from_slice(b);
        }
        Ok(own)
    }
}

impl Function for Quadratic {
    fn properties(&self) -> Properties {
        Properties { may_be_badly_scaled: true, ..Properties::default() }
    }

    fn evaluate(&self, _: &mut Workspace, x: &[f64], _: Want, g: &mut [f64]) -> Result<Evaluation> {
        for ((g, row), b) in g.iter_mut().zip(self.a.chunks_exact(x.len())).zip(&self.b) {
            *g = vector::dot(row, x) - b;
        }
        Ok(Evaluation::with_gradient(0.5 * (vector::dot(g, x) - vector::dot(&self.b, x))))
    }

    fn abilities(&self) -> Abilities<'_> {
        Abilities { initial_point: Some(self), ..Abilities::default() }
    }
}

impl InitialPoint for Quadratic {
    fn initial_point(&self, _: &mut Workspace, _: &mut [f64], out: &mut [f64]) -> Result<()> {
        out.fill(0.0);
        Ok(())
    }
}
