//! What surrounds a solve: many small ones in a call, a scatter's location, and an image's network.

pub(crate) mod batch;
pub(crate) mod denoise;
pub(crate) mod grid;
pub(crate) mod scatter;
