//! What a centre needs from its data, however that is stored.

use super::weights::Weights;
use crate::error::{Error, Result};
use crate::manifold::space::Space;
use crate::objective::function::Profile;
use crate::team::Team;

/// How a data point pulls on the centre.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pull {
    /// Only distances are wanted.
    None,
    /// With its weight times its distance.
    Spring,
    /// With its weight.
    Unit,
}

impl Pull {
    /// Distances below this count as zero, so that their reciprocals can be summed.
    pub(super) const LEAST_DISTANCE: f64 = 1e-300;

    /// The multiple of the point's logarithm that is its pull.
    #[inline]
    pub(super) fn coefficient(self, weight: f64, distance: f64) -> f64 {
        match self {
            Self::Spring => weight,
            Self::Unit if distance > Self::LEAST_DISTANCE => weight / distance,
            _ => 0.0,
        }
    }
}

/// A cloud's part of a workspace.
pub(super) struct Tools<'a> {
    pub space: &'a mut Space,
    pub team: &'a mut Team,
    pub buffer: &'a mut [f64],
    /// Empty if no Hessian product will follow.
    pub cache: &'a mut [f32],
    /// The error allowed in a logarithm.
    pub accuracy: f64,
}

impl Tools<'_> {
    pub(super) fn again(&mut self) -> Tools<'_> {
        let Tools { space, team, buffer, cache, accuracy } = self;
        Tools { space, team, buffer, cache, accuracy: *accuracy }
    }

    /// Validates one of the caller's points, and builds its state.
    pub(super) fn load(&mut self, data: &[f64], index: usize, state: &mut [f64]) -> Result<()> {
        let len = self.space.facts.point_len;
        self.space.load_point(format_args!("points[{index}]"), &data[index * len..][..len], state)
    }
}

/// In each method, `spare` has room for a state.
pub(super) trait Cloud: Send + Sync {
    /// Its memory and threads, and whether it has a Hessian.
    fn needs(&self) -> Profile;

    /// Validates every point, and only then stores them.
    fn store(
        &mut self,
        tools: Tools,
        data: &[f64],
        weights: &Weights,
        spare: &mut [f64],
    ) -> Result<()>;

    /// Writes the distances from `p`, zero for a point that equals it but for rounding, and the
    /// gradient: minus the sum of the pulls.
    fn survey(
        &self,
        tools: Tools,
        p: &[f64],
        pull: (Pull, &[f64]),
        distances: &mut [f64],
        gradient: &mut [f64],
    ) -> Result<()>;

    /// Multiplies `v` by the derivative of the last survey's gradient.
    fn hessian(&self, _tools: Tools, _v: &[f64], _product: &mut [f64]) -> Result<()> {
        Err(Error::argument("this objective has no Hessian"))
    }

    /// Writes the state of a data point.
    fn point(&self, tools: Tools, index: usize, p: &mut [f64]) -> Result<()>;

    /// Writes the state of a cheap approximation to the mean.
    fn start(&self, tools: Tools, weights: &[f64], p: &mut [f64], spare: &mut [f64]) -> Result<()>;
}
