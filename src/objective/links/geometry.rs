//! The geometry of many links or nodes at a time: logarithms, the transport of forces, and steps.

use super::Links;
use super::frames::Frames;
use crate::error::Result;
use crate::linalg::vector;
use crate::linalg::width::{Width, with_width};
use crate::manifold::geometry::{finite_or_out_of_range, out_of_range};
use crate::manifold::{metric, space};

/// Vectors are packed, and at the node that they belong to.
#[derive(Default)]
pub(crate) struct LinkShare<'a> {
    pub ends: &'a [[u32; 2]],
    pub logs: &'a mut [f64],
    pub lengths: &'a mut [f64],
    /// The logarithms, carried to the far ends. Empty if they are not wanted.
    pub far_logs: &'a mut [f64],
    /// Empty unless they are to be carried to the far ends.
    pub forces: &'a [f64],
    pub far_forces: &'a mut [f64],
}

impl LinkShare<'_> {
    pub(crate) fn reborrow(&mut self) -> LinkShare<'_> {
        let Self { ends, logs, lengths, far_logs, forces, far_forces } = self;
        LinkShare { ends, logs, lengths, far_logs, forces, far_forces }
    }
}

pub(crate) trait LinkGeometry: Send + Sync {
    /// The scratch memory that it needs beyond the manifold's own.
    fn scratch_len(&self) -> usize {
        0
    }

    /// Writes the states of a few points, unless one may be invalid. `states` may be empty.
    fn load(
        &self,
        frames: &Frames,
        points: &[&[f64]],
        states: &mut [f64],
        scratch: &mut [f64],
    ) -> bool {
        let (scratch, temp) = scratch.split_at_mut(frames.facts.scratch_len);
        let (len, geometry) = (frames.facts.state_len, &*frames.geometry);
        points.iter().enumerate().all(|(k, point)| {
            let state = states.get_mut(k * len..(k + 1) * len).unwrap_or(&mut temp[..len]);
            space::load_point(geometry, point, state, scratch).is_ok()
        })
    }

    /// Writes the ends of packed steps from a few states.
    fn advance(
        &self,
        frames: &Frames,
        from: [&[f64]; 2],
        to: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        advance_each(frames, from, to, scratch)
    }

    fn measure(
        &self,
        links: &Links,
        p: &[f64],
        share: LinkShare,
        scratch: &mut [f64],
    ) -> Result<()>;
}

/// [`LinkGeometry::advance`], one node at a time.
pub(super) fn advance_each(
    frames: &Frames,
    [from, steps]: [&[f64]; 2],
    to: &mut [f64],
    scratch: &mut [f64],
) -> Result<()> {
    let (facts, (scratch, v)) = (&frames.facts, scratch.split_at_mut(frames.facts.scratch_len));
    let points = from.chunks_exact(facts.state_len).zip(to.chunks_exact_mut(facts.state_len));
    points.zip(steps.chunks_exact(frames.width())).try_for_each(|((p, q), step)| {
        frames.unpack(step, &mut v[..facts.vector_len]);
        frames.geometry.exp(p, &v[..facts.vector_len], q, scratch)
    })
}

/// Calling the manifold for each link would take far longer than the arithmetic.
pub(super) struct Euclidean;

impl LinkGeometry for Euclidean {
    fn load(&self, _: &Frames, points: &[&[f64]], states: &mut [f64], _: &mut [f64]) -> bool {
        let numbers = || points.iter().flat_map(|point| point.iter());
        states.iter_mut().zip(numbers()).for_each(|(out, x)| *out = *x);
        numbers().all(|x| x.is_finite())
    }

    fn advance(
        &self,
        _: &Frames,
        [from, steps]: [&[f64]; 2],
        to: &mut [f64],
        _: &mut [f64],
    ) -> Result<()> {
        vector::set_sum(to, from, 1.0, steps);
        finite_or_out_of_range(to)
    }

    fn measure(&self, links: &Links, p: &[f64], share: LinkShare, _: &mut [f64]) -> Result<()> {
        with_width!(links.dimensions.width, [1, 3], |width| {
            for (k, (ends, length)) in share.ends.iter().zip(&mut *share.lengths).enumerate() {
                let ([near, far], log) =
                    (ends.map(|end| links.state(p, end)), width.at_mut(share.logs, k));
                (0..width.len()).for_each(|j| log[j] = far[j] - near[j]);
                *length = width.norm(log);
            }
        });
        finite_or_out_of_range(share.lengths)
    }
}

/// One link at a time, on a manifold whose vectors need no packing.
pub(super) struct General;

impl LinkGeometry for General {
    fn measure(
        &self,
        links: &Links,
        p: &[f64],
        share: LinkShare,
        scratch: &mut [f64],
    ) -> Result<()> {
        let (geometry, facts, width) =
            (&*links.frames.geometry, &links.frames.facts, links.dimensions.width);
        share.far_forces.copy_from_slice(share.forces);
        let (mut far_logs, mut far_forces) =
            (share.far_logs.chunks_exact_mut(width), share.far_forces.chunks_exact_mut(width));
        let outputs = share.logs.chunks_exact_mut(width).zip(share.lengths);
        for (&[near, far], (log, length)) in share.ends.iter().zip(outputs) {
            let (near, far) = (links.state(p, near), links.state(p, far));
            if near == far {
                log.fill(0.0);
                *length = 0.0;
            } else {
                *length = metric::distance(geometry, facts, [near, far], log, scratch)?;
                // A host's logarithm between neighbouring doubles may be noise with no length.
                if length.is_nan() && facts.hosted && vector::agree(near, far, NEIGHBOURING) {
                    *length = 0.0;
                }
            }
            if !length.is_finite() {
                return Err(out_of_range());
            }
            match (far_logs.next(), far_forces.next()) {
                // A host's transport may be inexact, and its logarithm is not.
                (Some(far_log), _) if *length > 0.0 && facts.hosted => {
                    geometry.log(far, near, far_log, scratch)?;
                    vector::scale(far_log, -1.0);
                }
                (mut far_log, far_force) if *length > 0.0 => {
                    far_log.iter_mut().for_each(|far_log| far_log.copy_from_slice(log));
                    for v in [far_log, far_force].into_iter().flatten() {
                        geometry.transport(near, far, v, width, scratch)?;
                    }
                }
                (Some(far_log), _) => far_log.fill(0.0),
                (None, _) => {}
            }
        }
        Ok(())
    }
}

/// Coordinates this close, relatively, differ only by accumulated rounding.
const NEIGHBOURING: f64 = 1e-12;
