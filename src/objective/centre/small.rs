//! Many small groups of points, whose centres are sought side by side in the lanes.

use crate::linalg::lanes::WIDE;
use crate::linalg::vector;
use crate::objective::weights::Weights;

/// A group of more doubles than this fills the lanes well by itself, and many would not fit the cache.
pub(super) const LARGEST_GROUP: usize = 4096;

#[derive(Clone, Copy, Default)]
pub(crate) struct Group<'a> {
    pub points: &'a [f64],
    pub weights: Option<&'a [f64]>,
}

impl<'a> Group<'a> {
    /// Its weights, if they are valid, and the points that have any are finite and not all equal.
    fn usable_weights(&self, len: usize) -> Option<Weights<'a>> {
        let weights = Weights::new(self.weights, self.points.len() / len).ok()?;
        // Reading the group in order also brings it into the cache faster than gathering would.
        let is_finite = vector::dot(self.points, self.points).is_finite()
            || (self.points.chunks_exact(len).enumerate())
                .all(|(k, point)| !weights.has(k) || vector::all_finite(point));
        let is_usable = is_finite && !self.points.is_empty();
        (is_usable && weights.decisive_point(self.points, false).is_none()).then_some(weights)
    }
}

/// The points and weights for each lane.
pub(super) type Members<'a> = [(&'a [f64], Weights<'a>); WIDE];

/// Which groups are usable, unless none is. A lane without a usable group gets a copy of one.
pub(super) fn members_of<'a>(
    groups: &[Group<'a>],
    len: usize,
) -> Option<([bool; WIDE], Members<'a>)> {
    let mut members = [None; WIDE];
    for (member, group) in members.iter_mut().zip(groups) {
        *member = group.usable_weights(len).map(|weights| (group.points, weights));
    }
    let model = members.iter().flatten().next().copied()?;
    Some((members.map(|member| member.is_some()), members.map(|member| member.unwrap_or(model))))
}

pub(crate) trait SmallCentres: Sync {
    /// The most groups in one call.
    fn width(&self) -> usize;

    fn scratch_len(&self) -> usize;

    /// Says which groups it has found the centres of, to the tolerance or the default one. It may
    /// write anything for the others.
    fn solve(
        &self,
        groups: &[Group],
        tolerance: Option<f64>,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> [bool; WIDE];
}
