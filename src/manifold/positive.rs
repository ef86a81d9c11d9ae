//! Vectors of positive numbers, with the metric `Σ (v/x)²`. It is flat: a vector is `v/x`.

use super::chart::{Chart, Model};
use super::geometry::{Derivatives, Facts, Geometry, out_of_range};
use crate::error::{Error, Result, message};

pub(super) struct Positive {
    pub dimension: usize,
}

fn combine(out: &mut [f64], a: &[f64], b: &[f64], operation: impl Fn(f64, f64) -> f64) {
    out.iter_mut().zip(a).zip(b).for_each(|((out, &a), &b)| *out = operation(a, b));
}

fn log_ratio(p: f64, q: f64) -> f64 {
    match q / p {
        0.5..2.0 => ((q - p) / p).ln_1p(),
        ratio if ratio.is_normal() => ratio.ln(),
        _ => q.ln() - p.ln(),
    }
}

impl Geometry for Positive {
    fn facts(&self) -> Facts {
        Facts { chart: Chart::new(Model::Orthant, self.dimension), ..Facts::flat(self.dimension) }
    }

    fn load_point(&self, coordinates: &[f64], p: &mut [f64], _: &mut [f64]) -> Result<()> {
        if let Some(i) = coordinates.iter().position(|&x| x < f64::MIN_POSITIVE) {
            let x = coordinates[i];
            return Err(Error::point(message![
                ["entry", i],
                " is {x:?}, but must be positive (at least 2.3e-308)"
            ]));
        }
        p.copy_from_slice(coordinates);
        Ok(())
    }

    fn load_tangent(&self, p: &[f64], coordinates: &[f64], v: &mut [f64], _: &mut [f64]) {
        combine(v, coordinates, p, |w, p| w / p);
    }

    fn store_tangent(&self, p: &[f64], v: &[f64], coordinates: &mut [f64], _: &mut [f64]) {
        combine(coordinates, v, p, |v, p| v * p);
    }

    fn load_partials(
        &self,
        p: &[f64],
        partials: &[f64],
        v: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        self.store_tangent(p, partials, v, scratch);
        Ok(())
    }

    fn add_connection_term(
        &self,
        _: &[f64],
        at: Derivatives,
        out: &mut [f64],
        _: &mut [f64],
    ) -> Result<()> {
        out.iter_mut().zip(at.gradient).zip(at.v).for_each(|((out, g), v)| *out += g * v);
        Ok(())
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], _: &mut [f64]) -> Result<()> {
        combine(q, p, v, |p, v| match v.abs() < 700.0 {
            true => p * v.exp(),
            false => p * (0.5 * v).exp() * (0.5 * v).exp(),
        });
        if q.iter().all(|x| x.is_normal()) { Ok(()) } else { Err(out_of_range()) }
    }

    fn resolution(&self, p: &[f64], _: &mut [f64]) -> Result<f64> {
        Ok(f64::EPSILON * (p.len() as f64).sqrt())
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], _: &mut [f64]) -> Result<()> {
        combine(v, p, q, log_ratio);
        Ok(())
    }
}
