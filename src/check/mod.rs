//! Checks for the usual mistakes in a host's callbacks.
//!
//! Each takes points that lie end to end, and samples the region between them. A host's manifold
//! needs three, because only pairs of points yield tangents. On a built-in manifold one will do,
//! and the region then reaches 2 around it. A pass is evidence, not proof.

mod convexity;
mod evaluator;
mod gradient;
mod hessian;
mod manifold;
mod region;
mod report;
mod terms;

pub use convexity::convexity;
pub use gradient::gradient;
pub use manifold::manifold;
pub use report::Report;
