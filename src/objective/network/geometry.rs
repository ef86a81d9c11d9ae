//! The geometry of a share of links: their logarithms, and the transport of their forces.

use crate::error::Result;
use crate::linalg::vector;
use crate::manifold::geometry::{Kind, out_of_range};
use crate::manifold::space;
use crate::objective::links::Links;

/// Vectors are packed, and at the node that they belong to.
pub(super) struct LinkShare<'a> {
    pub ends: &'a [[u32; 2]],
    pub logs: &'a mut [f64],
    pub lengths: &'a mut [f64],
    /// The logarithms, carried to the far ends. Empty if they are not wanted.
    pub far_logs: &'a mut [f64],
    /// Empty unless the far logarithms are wanted, and perhaps then too.
    pub forces: &'a [f64],
    pub far_forces: &'a mut [f64],
}

pub(super) trait LinkGeometry: Send + Sync {
    /// The scratch memory that it needs beyond the manifold's own.
    fn scratch_len(&self) -> usize;

    fn measure(
        &self,
        links: &Links,
        p: &[f64],
        share: LinkShare,
        scratch: &mut [f64],
    ) -> Result<()>;
}

/// One link at a time, on a manifold whose vectors need no packing.
pub(super) struct General;

impl LinkGeometry for General {
    fn scratch_len(&self) -> usize {
        0
    }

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
            if facts.kind != Kind::Euclidean && near == far {
                log.fill(0.0);
                *length = 0.0;
            } else {
                *length = space::distance(geometry, facts, [near, far], log, scratch)?;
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
                (Some(far_log), far_force) if *length > 0.0 => {
                    far_log.copy_from_slice(log);
                    for v in [Some(far_log), far_force].into_iter().flatten() {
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
