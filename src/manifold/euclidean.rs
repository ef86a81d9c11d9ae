//! Euclidean space.

use super::chart::{Chart, Model};
use super::geometry::{Derivatives, Facts, Geometry, Kind, finite_or_out_of_range};
use crate::error::Result;
use crate::linalg::vector;

pub(super) struct Euclidean {
    pub dimension: usize,
}

impl Geometry for Euclidean {
    fn facts(&self) -> Facts {
        Facts {
            kind: Kind::Euclidean,
            chart: Chart::new(Model::Euclidean, self.dimension),
            plain: true,
            ..Facts::flat(self.dimension)
        }
    }

    fn load_partials(
        &self,
        _: &[f64],
        partials: &[f64],
        v: &mut [f64],
        _: &mut [f64],
    ) -> Result<()> {
        v.copy_from_slice(partials);
        Ok(())
    }

    fn add_connection_term(
        &self,
        _: &[f64],
        _: Derivatives,
        _: &mut [f64],
        _: &mut [f64],
    ) -> Result<()> {
        Ok(())
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], _: &mut [f64]) -> Result<()> {
        vector::set_sum(q, p, 1.0, v);
        finite_or_out_of_range(q)
    }

    fn resolution(&self, p: &[f64], _: &mut [f64]) -> Result<f64> {
        Ok(f64::EPSILON * vector::norm(p))
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], _: &mut [f64]) -> Result<()> {
        vector::set_sum(v, q, -1.0, p);
        Ok(())
    }
}
