//! A manifold as the list of its factors, and the units that each entry of a vector has.
//!
//! A coordinate of a flat factor is a variable of its own. Any other factor is one variable: its
//! entries all carry its root mean square, so that sums over entries give its norm.

use super::geometry::{Geometry, Kind};
use super::space::Space;
use crate::error::Result;
use crate::linalg::vector;
use crate::runtime::memory;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Units {
    /// Each coordinate has units that only the caller knows.
    Cartesian,
    /// It is flat, and its unit of length is 1. The orthant is such a factor.
    Logarithmic,
    /// Curvature gives it a unit of length.
    Curved,
    /// It is a host's, so not every array is a tangent.
    Hosted,
}

/// One factor, and where it lies in each kind of array.
pub(crate) struct Factor {
    pub geometry: Arc<dyn Geometry>,
    pub units: Units,
    pub unit_length: f64,
    pub point: Range<usize>,
    pub state: Range<usize>,
    pub vector: Range<usize>,
    pub coordinates: Range<usize>,
}

impl Factor {
    pub(crate) fn is_flat(&self) -> bool {
        matches!(self.units, Units::Cartesian | Units::Logarithmic)
    }

    /// The norm of its part of `v`, at the point `p` of the whole manifold.
    pub(crate) fn norm(&self, p: &[f64], v: &[f64]) -> Result<f64> {
        let v = &v[self.vector.clone()];
        if self.units != Units::Hosted || vector::largest(v) == 0.0 {
            return Ok(vector::norm(v));
        }
        Ok(self.geometry.inner(&p[self.state.clone()], v, v)?.abs().sqrt())
    }

    fn root_len(&self) -> f64 {
        (self.vector.len() as f64).sqrt()
    }
}

pub(crate) struct Factors(Vec<Factor>);

fn count(geometry: &dyn Geometry) -> usize {
    geometry.factors().map_or(1, |(factors, copies)| {
        factors.iter().map(|(factor, _)| count(&**factor)).sum::<usize>() * copies
    })
}

impl Factors {
    pub(crate) fn new(geometry: &Arc<dyn Geometry>) -> Result<Self> {
        let mut factors = Self(memory::reserved(count(&**geometry))?);
        factors.add(geometry);
        Ok(factors)
    }

    fn add(&mut self, geometry: &Arc<dyn Geometry>) {
        if let Some((factors, copies)) = geometry.factors() {
            let repeated = factors.iter().cycle().take(copies * factors.len());
            return repeated.for_each(|(factor, _)| self.add(factor));
        }
        let facts = geometry.facts();
        let after = |range: fn(&Factor) -> &Range<usize>, len: usize| {
            let start = self.0.last().map_or(0, |last| range(last).end);
            start..start + len
        };
        let units = match facts.kind {
            Kind::Euclidean => Units::Cartesian,
            _ if facts.hosted => Units::Hosted,
            _ if facts.is_flat() && facts.coordinate_len == facts.point_len => Units::Logarithmic,
            _ => Units::Curved,
        };
        self.0.push(Factor {
            geometry: geometry.clone(),
            units,
            unit_length: facts.curvature_radius(),
            point: after(|factor| &factor.point, facts.point_len),
            state: after(|factor| &factor.state, facts.state_len),
            vector: after(|factor| &factor.vector, facts.vector_len),
            coordinates: after(|factor| &factor.coordinates, facts.coordinate_len),
        });
    }

    pub(crate) fn iter(&self) -> std::slice::Iter<'_, Factor> {
        self.0.iter()
    }

    pub(crate) fn with(&self, units: Units) -> impl Iterator<Item = &Factor> + Clone {
        self.iter().filter(move |factor| factor.units == units)
    }

    pub(crate) fn has(&self, units: Units) -> bool {
        self.with(units).next().is_some()
    }

    /// The size of each variable at `p`: a Cartesian coordinate's magnitude, or the unit of length.
    pub(crate) fn sizes(&self, p: &[f64], sizes: &mut [f64]) {
        for factor in self.iter() {
            let sizes = &mut sizes[factor.vector.clone()];
            match factor.units {
                Units::Cartesian => {
                    sizes.iter_mut().zip(&p[factor.state.clone()]).for_each(|(s, x)| *s = x.abs())
                }
                Units::Logarithmic => sizes.fill(1.0),
                Units::Curved | Units::Hosted => sizes.fill(factor.unit_length / factor.root_len()),
            }
        }
    }

    /// Replaces a vector at `p` by its magnitude in each variable.
    pub(crate) fn take_magnitudes(&self, p: &[f64], v: &mut [f64]) -> Result<()> {
        for factor in self.iter().filter(|factor| !factor.is_flat()) {
            let level = factor.norm(p, v)? / factor.root_len();
            v[factor.vector.clone()].fill(level);
        }
        v.iter_mut().for_each(|entry| *entry = entry.abs());
        Ok(())
    }

    /// Writes random entries, of a little less than 1 on the flat factors. On a host's it keeps what `v`
    /// has. `coordinates` is work memory.
    pub(crate) fn draw(&self, random: &mut fastrand::Rng, v: &mut [f64], coordinates: &mut [f64]) {
        // Sizes vary a little, or a difference of two coordinates would often be missed.
        let mut entry = || (0.6 + 0.4 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
        for factor in self.iter().filter(|factor| factor.units != Units::Hosted) {
            let coordinates = &mut coordinates[..factor.coordinates.len()];
            coordinates.fill_with(&mut entry);
            factor.geometry.unpack(coordinates, &mut v[factor.vector.clone()]);
        }
    }

    /// Multiplies each flat variable of a vector at `p` by its length, and gives each other one that magnitude.
    pub(crate) fn stretch(&self, p: &[f64], lengths: &[f64], v: &mut [f64]) -> Result<()> {
        for factor in self.iter() {
            let place = factor.vector.clone();
            if factor.is_flat() {
                place.for_each(|j| v[j] *= lengths[j]);
                continue;
            }
            match lengths[place.start] * factor.root_len() / factor.norm(p, v)? {
                stretch if stretch.is_finite() => vector::scale(&mut v[place], stretch),
                _ => v[place].fill(0.0),
            }
        }
        Ok(())
    }

    /// The largest coordinate of `p` on the factors that are not Cartesian, or the reciprocal of the
    /// least that must be positive.
    pub(crate) fn magnitude(&self, p: &[f64]) -> f64 {
        let magnitude = |factor: &Factor| {
            let x = &p[factor.state.clone()][..factor.point.len()];
            let positive = match (factor.units, factor.geometry.facts().kind) {
                (_, Kind::Spd(matrices)) => {
                    x.iter().step_by((matrices.order + 1) * matrices.parts())
                }
                (Units::Logarithmic, _) => x.iter().step_by(1),
                _ => [].iter().step_by(1),
            };
            positive.filter(|&&x| x > 0.0).fold(vector::largest(x), |most, x| x.recip().max(most))
        };
        self.iter()
            .filter(|factor| factor.units != Units::Cartesian)
            .map(magnitude)
            .fold(0.0, f64::max)
    }

    /// How far rounding moves `p` on the factors that are not Cartesian, in their units of length.
    pub(crate) fn resolution(&self, space: &mut Space, p: &[f64]) -> Result<f64> {
        let mut coarsest = f64::EPSILON;
        for factor in self.iter().filter(|factor| !factor.is_flat()) {
            let distance = factor.geometry.resolution(&p[factor.state.clone()], space.scratch())?;
            coarsest = coarsest.max(distance / factor.unit_length);
        }
        Ok(coarsest)
    }
}
