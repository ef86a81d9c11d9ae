//! What a sum needs from the source of a term's values.

use super::CustomTerm;
use crate::error::Result;
use crate::manifold::bounds::Bounds;
use crate::manifold::space::Space;
use std::sync::Arc;

/// The caller's space, and room for a point and a vector in either the caller's form or the library's.
pub(super) type Tools<'a> = (&'a mut Space, &'a mut [f64]);

pub(super) trait Source: Send + Sync {
    fn count(&self) -> usize;

    /// Present if it decides its groups itself.
    fn group_size(&self) -> Option<usize> {
        None
    }

    /// The positive variables that it adds after the caller's. Only such a source sees any of those.
    fn hidden_len(&self) -> usize {
        0
    }

    /// Moves a start to where its values are near zero, if it can. `temp` has room for a state.
    fn place_start(&self, _tools: Tools, _p: &mut [f64], _temp: &mut [f64]) {}

    fn values(&self, tools: Tools, p: &[f64], c: &mut [f64]) -> Result<()>;

    /// Writes the gradient of `⟨w, c⟩`.
    fn gradient(&self, tools: Tools, p: &[f64], w: &[f64], g: &mut [f64]) -> Result<()>;

    /// The callbacks, if they are a host's.
    fn host(&self) -> Option<Arc<dyn CustomTerm>> {
        None
    }

    fn bounds(&self) -> Option<&Bounds> {
        None
    }

    /// Whether the gradient of one value costs far less than that of all.
    fn has_cheap_rows(&self) -> bool {
        false
    }
}
