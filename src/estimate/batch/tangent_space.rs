//! Points as orthonormal coordinates in one tangent space, and back.

use super::monitor::Monitor;
use super::workers::{Demand, Workers};
use crate::error::{ErrorKind, Part, Result, require_finite, require_len};
use crate::linalg::vector;
use crate::manifold::Manifold;
use crate::manifold::geometry::Facts;
use crate::runtime::memory;

/// The tangent space at a fixed base point. A point's coordinates are those of its logarithm in an
/// orthonormal frame, so their norm is its distance from the base.
///
/// For SPD matrices they are the upper triangle of `log(P^(-1/2) X P^(-1/2))` by rows, with the
/// entries off the diagonal times √2. On one thread its calls allocate nothing. Every input is
/// validated before anything is written.
pub struct TangentSpace {
    workers: Workers,
    record: Vec<f64>,
    frame: Vec<f64>,
}

impl TangentSpace {
    /// Prepares `base` for calls on up to this many threads.
    pub fn new(manifold: &Manifold, base: &[f64], threads: usize) -> Result<Self> {
        Self::for_demand(manifold, base, Demand::unknown(threads))
    }

    fn for_demand(manifold: &Manifold, base: &[f64], demand: Demand) -> Result<Self> {
        require_len("base", base, manifold.point_len())?;
        let mut workers = Workers::new(manifold, demand, false)?;
        let (geometry, scratch) = (workers.geometries.choose(1), workers.threads.scratch());
        let mut record = memory::zeros(geometry.record_len())?;
        let mut frame = memory::zeros(memory::count("tangent_len", &[manifold.facts.frame_len])?)?;
        geometry
            .load(base, &mut record, scratch)
            .map_err(|(_, error)| error.about(Part::Name("base")))?;
        let state = &record[..manifold.facts.state_len];
        manifold
            .geometry
            .find_frame(state, &mut frame, scratch)
            .map_err(|error| error.about(Part::Name("base")))?;
        Ok(Self { workers, record, frame })
    }

    pub(crate) fn facts(&self) -> &Facts {
        &self.workers.geometries.facts
    }

    /// Writes [`Manifold::coordinate_len`] coordinates for each of the `points`.
    pub fn to_tangent(
        &mut self,
        points: &[f64],
        out: &mut [f64],
        mut monitor: Monitor,
    ) -> Result<()> {
        let Facts { point_len, coordinate_len, .. } = *self.facts();
        let count = memory::whole_items("points", points, point_len)?;
        require_len("the output", out, memory::count("count", &[count, coordinate_len])?)?;
        self.workers.load("points", points, &mut [], &mut monitor)?;
        let base = [&self.record[..], &self.frame];
        self.workers.map(
            ("points", points, point_len),
            out,
            (&mut monitor, 1.0),
            |geometry, (_, points), out, scratch| geometry.to_tangent(base, points, out, scratch),
        )
    }

    /// Writes the points that have these coordinates.
    #[allow(clippy::wrong_self_convention)]
    pub fn from_tangent(
        &mut self,
        coordinates: &[f64],
        out: &mut [f64],
        mut monitor: Monitor,
    ) -> Result<()> {
        let Facts { point_len, coordinate_len, .. } = *self.facts();
        let count = memory::whole_items("coordinates", coordinates, coordinate_len)?;
        require_len("the output", out, memory::count("count", &[count, point_len])?)?;
        for (index, item) in coordinates
            .chunks_exact(coordinate_len)
            .enumerate()
            .filter(|(_, item)| !vector::all_finite(item))
        {
            require_finite(ErrorKind::Argument, "entry", item)
                .map_err(|error| error.about(Part::Item("coordinates", index)))?;
        }
        let base = [&self.record[..], &self.frame];
        self.workers.map(
            ("coordinates", coordinates, coordinate_len),
            out,
            (&mut monitor, 1.0),
            |geometry, (_, coordinates), out, scratch| {
                geometry.to_points(base, coordinates, out, scratch)
            },
        )
    }
}

impl Manifold {
    /// [`TangentSpace::to_tangent`] in one call.
    pub fn to_tangent(
        &self,
        base: &[f64],
        points: &[f64],
        threads: usize,
        out: &mut [f64],
    ) -> Result<()> {
        let demand = Demand { threads, most_items: points.len() / self.point_len() };
        TangentSpace::for_demand(self, base, demand)?.to_tangent(points, out, None)
    }

    /// [`TangentSpace::from_tangent`] in one call.
    pub fn from_tangent(
        &self,
        base: &[f64],
        coordinates: &[f64],
        threads: usize,
        out: &mut [f64],
    ) -> Result<()> {
        let demand = Demand { threads, most_items: coordinates.len() / self.coordinate_len() };
        TangentSpace::for_demand(self, base, demand)?.from_tangent(coordinates, out, None)
    }
}

impl std::fmt::Debug for TangentSpace {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("TangentSpace")
            .field("coordinate_len", &self.facts().coordinate_len)
            .finish_non_exhaustive()
    }
}
