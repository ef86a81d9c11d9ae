//! Bounds on the coordinates of the flat factors of a manifold.

use super::factors::{Factor, Factors};
use super::space::Space;
use crate::error::{Error, Part, Result, message, require_len};
use crate::runtime::memory;
use std::ops::Range;
use std::sync::Arc;

/// The lower side comes first in every pair. This is the direction in which each lies.
pub(crate) const OUTWARD: [f64; 2] = [-1.0, 1.0];

pub(crate) const NAMES: [&str; 2] = ["lower", "upper"];

/// A step that ends this near a bound, relatively, was meant to end on it.
const LANDING: f64 = 4.0 * f64::EPSILON;

/// Where one bounded coordinate lies in each kind of array.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub point: usize,
    pub state: usize,
    pub vector: usize,
}

pub(crate) struct Bounds {
    factors: Arc<Factors>,
    /// For each coordinate of a point. An infinite one is no bound.
    ends: [Vec<f64>; 2],
    /// States that lie on all the bounds of one side.
    corners: [Vec<f64>; 2],
}

fn places_of(factor: &Factor) -> impl Iterator<Item = Place> + use<> {
    let [point, state, vector] = [&factor.point, &factor.state, &factor.vector].map(|r| r.start);
    let places = move |k| Place { point: point + k, state: state + k, vector: vector + k };
    (0..factor.point.len()).map(places)
}

impl Bounds {
    pub(crate) fn new(
        space: &mut Space,
        factors: &Arc<Factors>,
        sides: [Option<&[f64]>; 2],
    ) -> Result<Self> {
        if !factors.iter().any(Factor::is_flat) {
            return Err(Error::argument(message![
                "bounds need Euclidean space or the positive orthant. To bound a matrix's eigenvalues, use ",
                ["BROX_TERM_BETWEEN"],
                ". For any other smooth convex value, such as a diagonal entry, write an inequality"
            ]));
        }
        let len = space.facts.point_len;
        let mut ends = [memory::zeros(len)?, memory::zeros(len)?];
        for side in 0..2 {
            ends[side].fill(OUTWARD[side] * f64::INFINITY);
            if let Some(given) = sides[side] {
                require_len(NAMES[side], given, len)?;
                ends[side].copy_from_slice(given);
            }
        }
        let (zeros, mut state) = (memory::zeros(len)?, space.new_point()?);
        for factor in factors.iter() {
            let (origin, state) = (&zeros[factor.point.clone()], &mut state[factor.state.clone()]);
            let is_positive = factor.is_flat()
                && factor.geometry.load_point(origin, state, space.scratch()).is_err();
            for j in factor.point.clone() {
                let [lower, upper] = [ends[0][j], ends[1][j]];
                let floor = if is_positive { 0.0 } else { f64::NEG_INFINITY };
                if !(lower <= upper && lower < f64::INFINITY && upper > floor) {
                    return Err(Error::argument(message![
                        ["lower", j],
                        " is {lower} and ",
                        ["upper", j],
                        " is {upper}, so no point lies between them"
                    ]));
                }
                if lower <= floor {
                    ends[0][j] = f64::NEG_INFINITY;
                }
                if let Some(side) =
                    (0..2).find(|&side| !factor.is_flat() && ends[side][j].is_finite())
                {
                    return Err(Error::argument(message![
                        [NAMES[side], j],
                        " must be infinite, since its factor is not Euclidean space or the positive orthant"
                    ]));
                }
            }
        }
        Self::with_ends(space, factors, ends)
    }

    fn with_ends(space: &mut Space, factors: &Arc<Factors>, ends: [Vec<f64>; 2]) -> Result<Self> {
        let mut corners = [space.new_point()?, space.new_point()?];
        let mut corner = memory::zeros(space.facts.point_len)?;
        for side in 0..2 {
            // Every flat factor holds this coordinate.
            let inside = |end: &f64| if end.is_finite() { *end } else { f64::EPSILON };
            corner.iter_mut().zip(&ends[side]).for_each(|(x, end)| *x = inside(end));
            for factor in factors.iter().filter(|factor| factor.is_flat()) {
                let (x, state) =
                    (&corner[factor.point.clone()], &mut corners[side][factor.state.clone()]);
                let loaded = factor.geometry.load_point(x, state, space.scratch());
                loaded.map_err(|error| error.about(Part::Name(NAMES[side])))?;
            }
        }
        Ok(Self { factors: factors.clone(), ends, corners })
    }

    /// The points within both, if there are any.
    pub(crate) fn intersect(&self, space: &mut Space, other: &Self) -> Result<Option<Self>> {
        let [mut lower, mut upper] =
            [memory::copy_of(&self.ends[0])?, memory::copy_of(&self.ends[1])?];
        lower.iter_mut().zip(&other.ends[0]).for_each(|(end, other)| *end = other.max(*end));
        upper.iter_mut().zip(&other.ends[1]).for_each(|(end, other)| *end = other.min(*end));
        let is_empty = lower.iter().zip(&upper).any(|(lower, upper)| lower > upper);
        (!is_empty).then(|| Self::with_ends(space, &self.factors, [lower, upper])).transpose()
    }

    pub(crate) fn point_len(&self) -> usize {
        self.ends[0].len()
    }

    fn flat_factors(&self) -> impl Iterator<Item = &Factor> {
        self.factors.iter().filter(|factor| factor.is_flat())
    }

    /// The coordinates that may have bounds.
    pub(crate) fn places(&self) -> impl Iterator<Item = Place> {
        self.flat_factors().flat_map(places_of)
    }

    pub(crate) fn has_end(&self, side: usize, place: Place) -> bool {
        self.ends[side][place.point].is_finite()
    }

    pub(crate) fn is_on(&self, side: usize, p: &[f64], place: Place) -> bool {
        p[place.state] == self.ends[side][place.point]
    }

    /// Moves each coordinate of `p` that is outside onto its bound. So it does with one that a `step`
    /// has left short of its bound by rounding alone.
    pub(crate) fn confine(&self, p: &mut [f64], step: Option<&[f64]>) {
        for factor in self.flat_factors() {
            for (place, side) in places_of(factor).flat_map(|place| [(place, 0), (place, 1)]) {
                let (end, outward) = (self.ends[side][place.point], OUTWARD[side]);
                let nears = step.is_some_and(|step| outward * step[place.vector] > 0.0);
                let margin = if nears && end.is_finite() { LANDING * end.abs() } else { 0.0 };
                if outward * (p[place.state] - end) >= -margin {
                    // The state of a factor of one dimension may hold more than its coordinate.
                    let state = match factor.point.len() {
                        1 => factor.state.clone(),
                        _ => place.state..place.state + 1,
                    };
                    p[state.clone()].copy_from_slice(&self.corners[side][state]);
                }
            }
        }
    }

    /// Writes how far each coordinate of `p` lies beyond its bound on one side, at the index that
    /// `range` gives it. The others, and those with no bound, get `unbounded`.
    fn write_excess(
        &self,
        (space, side, p): (&mut Space, usize, &[f64]),
        range: fn(&Factor) -> &Range<usize>,
        unbounded: f64,
        out: &mut [f64],
    ) -> Result<()> {
        out.fill(unbounded);
        for factor in self.flat_factors() {
            let (state, out) = (factor.state.clone(), &mut out[range(factor).clone()]);
            factor.geometry.log(
                &self.corners[side][state.clone()],
                &p[state],
                out,
                space.scratch(),
            )?;
            for (out, end) in out.iter_mut().zip(&self.ends[side][factor.point.clone()]) {
                *out = if end.is_finite() { OUTWARD[side] * *out } else { unbounded };
            }
        }
        Ok(())
    }

    /// The values of a term: `lower - x` for every coordinate, and then `x - upper`.
    pub(crate) fn values(&self, space: &mut Space, p: &[f64], c: &mut [f64]) -> Result<()> {
        c.chunks_mut(self.point_len()).enumerate().try_for_each(|(side, c)| {
            self.write_excess((space, side, p), |factor| &factor.point, -1.0, c)
        })
    }

    /// The least and the greatest entries of a step from `p` that stays inside. They reach a little
    /// too far, so that [`Self::confine`] ends such a step exactly on the bound.
    pub(crate) fn step_limits(
        &self,
        space: &mut Space,
        p: &[f64],
        limits: [&mut [f64]; 2],
    ) -> Result<()> {
        for (side, limit) in limits.into_iter().enumerate() {
            self.write_excess((space, side, p), |factor| &factor.vector, f64::NEG_INFINITY, limit)?;
            limit.iter_mut().for_each(|limit| *limit *= -OUTWARD[side] * (1.0 + LANDING));
        }
        Ok(())
    }
}
