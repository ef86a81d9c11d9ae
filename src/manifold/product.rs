//! Products and powers: the factors' points, and their tangents, laid end to end.

use super::geometry::{Derivatives, Facts, Geometry, Member};
use crate::error::{Error, Part, Result};
use crate::runtime::interrupt;
use crate::runtime::memory;
use std::ops::Range;
use std::sync::Arc;

/// Operations recurse through nested products, and must not exhaust the caller's stack.
const MAX_DEPTH: usize = 32;

pub(super) struct ProductSpace {
    factors: Vec<Member>,
    /// How often the list of factors repeats.
    copies: usize,
    facts: Facts,
}

/// Where one factor lies in each kind of array.
#[derive(Clone, Default)]
struct Place {
    point: Range<usize>,
    tangent: Range<usize>,
    state: Range<usize>,
    vector: Range<usize>,
    coordinates: Range<usize>,
    frame: Range<usize>,
}

impl ProductSpace {
    pub(super) fn new(geometries: &[Arc<dyn Geometry>], copies: usize) -> Result<Self> {
        let mut factors = memory::reserved(geometries.len())?;
        factors.extend(geometries.iter().map(|factor| (factor.clone(), factor.facts())));
        let all = || factors.iter().map(|(_, facts)| facts);
        let total = |len: fn(&Facts) -> usize| {
            memory::count("count", &[all().map(len).fold(0, usize::saturating_add), copies])
        };
        let (vector_len, orthonormal) = (total(|f| f.vector_len)?, all().all(|f| f.orthonormal));
        let for_norms = if orthonormal { 0 } else { vector_len };
        let facts = Facts {
            tangent_len: total(|f| f.tangent_len)?,
            state_len: total(|f| f.state_len)?,
            vector_len,
            scratch_len: all().map(|f| f.scratch_len).fold(for_norms, usize::max),
            coordinate_len: total(|f| f.coordinate_len)?,
            // Only a tangent space needs frames, and it refuses those that are too long.
            frame_len: all()
                .map(|f| f.frame_len)
                .fold(0, usize::saturating_add)
                .saturating_mul(copies),
            curvature: all().try_fold(0.0, |most, f| f.curvature.map(|own| own.max(most))),
            orthonormal,
            plain: all().all(|f| f.plain),
            hosted: all().any(|f| f.hosted),
            takes_euclidean_gradients: all().all(|f| f.takes_euclidean_gradients),
            derives_transport: all().any(|f| f.derives_transport),
            depth: 1 + all().map(|f| f.depth).fold(0, usize::max),
            ..Facts::flat(total(|f| f.point_len)?)
        };
        if facts.depth > MAX_DEPTH {
            return Err(Error::argument(format!(
                "products may be nested at most {MAX_DEPTH} deep"
            )));
        }
        Ok(Self { factors, copies, facts })
    }

    /// For work that can take seconds over the cells of a volume.
    fn try_each(&self, mut work: impl FnMut(&dyn Geometry, Place) -> Result<()>) -> Result<()> {
        self.each().enumerate().try_for_each(|(index, (factor, at))| {
            interrupt::poll_at(index).and_then(|()| work(factor, at))
        })
    }

    fn each(&self) -> impl Iterator<Item = (&dyn Geometry, Place)> {
        let after = |last: &Range<usize>, len| last.end..last.end.saturating_add(len);
        let factors = self.factors.iter().cycle().take(self.copies * self.factors.len());
        factors.scan(Place::default(), move |place, (geometry, facts)| {
            *place = Place {
                point: after(&place.point, facts.point_len),
                tangent: after(&place.tangent, facts.tangent_len),
                state: after(&place.state, facts.state_len),
                vector: after(&place.vector, facts.vector_len),
                coordinates: after(&place.coordinates, facts.coordinate_len),
                frame: after(&place.frame, facts.frame_len),
            };
            Some((&**geometry, place.clone()))
        })
    }
}

impl Geometry for ProductSpace {
    fn facts(&self) -> Facts {
        self.facts
    }

    fn factors(&self) -> Option<(&[Member], usize)> {
        Some((&self.factors, self.copies))
    }

    fn mark_flat(&self, is_flat: &mut [bool]) {
        self.each().for_each(|(factor, at)| factor.mark_flat(&mut is_flat[at.vector]));
    }

    fn load_point(&self, coordinates: &[f64], p: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        self.each().enumerate().try_for_each(|(i, (factor, at))| {
            let loaded = factor.load_point(&coordinates[at.point], &mut p[at.state], scratch);
            loaded.map_err(|error| error.about(Part::Item("factor", i)))
        })
    }

    fn store_point(&self, p: &[f64], coordinates: &mut [f64]) {
        self.each()
            .for_each(|(factor, at)| factor.store_point(&p[at.state], &mut coordinates[at.point]));
    }

    fn require_tangent(&self, p: &[f64], coordinates: &[f64]) -> Result<()> {
        self.each().enumerate().try_for_each(|(i, (factor, at))| {
            let checked = factor.require_tangent(&p[at.state], &coordinates[at.tangent]);
            checked.map_err(|error| error.about(Part::Item("factor", i)))
        })
    }

    fn project(&self, p: &[f64], coordinates: &[f64], tangent: &mut [f64]) {
        for (factor, at) in self.each() {
            factor.project(
                &p[at.state],
                &coordinates[at.tangent.clone()],
                &mut tangent[at.tangent],
            );
        }
    }

    fn load_tangent(&self, p: &[f64], coordinates: &[f64], v: &mut [f64], scratch: &mut [f64]) {
        for (factor, at) in self.each() {
            factor.load_tangent(&p[at.state], &coordinates[at.tangent], &mut v[at.vector], scratch);
        }
    }

    fn store_tangent(&self, p: &[f64], v: &[f64], coordinates: &mut [f64], scratch: &mut [f64]) {
        for (factor, at) in self.each() {
            factor.store_tangent(
                &p[at.state],
                &v[at.vector],
                &mut coordinates[at.tangent],
                scratch,
            );
        }
    }

    fn find_frame(&self, p: &[f64], frame: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        self.each().try_for_each(|(factor, at)| {
            factor.find_frame(&p[at.state], &mut frame[at.frame], scratch)
        })
    }

    fn store_coordinates(
        &self,
        [p, frame]: [&[f64]; 2],
        v: &mut [f64],
        coordinates: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        self.each().try_for_each(|(factor, at)| {
            factor.store_coordinates(
                [&p[at.state], &frame[at.frame]],
                &mut v[at.vector],
                &mut coordinates[at.coordinates],
                scratch,
            )
        })
    }

    fn load_coordinates(
        &self,
        frame: &[f64],
        coordinates: &[f64],
        v: &mut [f64],
        scratch: &mut [f64],
    ) {
        for (factor, at) in self.each() {
            factor.load_coordinates(
                &frame[at.frame],
                &coordinates[at.coordinates],
                &mut v[at.vector],
                scratch,
            );
        }
    }

    fn load_partials(
        &self,
        p: &[f64],
        partials: &[f64],
        v: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        self.each().try_for_each(|(factor, at)| {
            factor.load_partials(&p[at.state], &partials[at.point], &mut v[at.vector], scratch)
        })
    }

    fn add_connection_term(
        &self,
        p: &[f64],
        whole: Derivatives,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        self.each().try_for_each(|(factor, at)| {
            let part = Derivatives {
                partials: &whole.partials[at.point],
                gradient: &whole.gradient[at.vector.clone()],
                v: &whole.v[at.vector.clone()],
            };
            factor.add_connection_term(&p[at.state], part, &mut out[at.vector], scratch)
        })
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        self.try_each(|factor, at| {
            factor.exp(&p[at.state.clone()], &v[at.vector], &mut q[at.state], scratch)
        })
    }

    fn resolution(&self, p: &[f64], scratch: &mut [f64]) -> Result<f64> {
        self.each().try_fold(0.0, |sum: f64, (factor, at)| {
            Ok(sum.hypot(factor.resolution(&p[at.state], scratch)?))
        })
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        self.try_each(|factor, at| {
            factor.log(&p[at.state.clone()], &q[at.state], &mut v[at.vector], scratch)
        })
    }

    fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        self.each()
            .map(|(factor, at)| factor.inner(&p[at.state], &u[at.vector.clone()], &v[at.vector]))
            .sum()
    }

    fn transport(
        &self,
        p: &[f64],
        q: &[f64],
        vectors: &mut [f64],
        stride: usize,
        scratch: &mut [f64],
    ) -> Result<()> {
        self.try_each(|factor, at| {
            let (p, q) = (&p[at.state.clone()], &q[at.state]);
            if p == q {
                Ok(())
            } else {
                factor.transport(p, q, &mut vectors[at.vector.start..], stride, scratch)
            }
        })
    }
}
