//! The methods that the paper compares against: steps in a ball that has no radius.

pub(super) mod gradient;
pub(super) mod proximal;
