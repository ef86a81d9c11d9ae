//! The methods that the paper compares against, and the line search that it uses throughout.

pub(super) mod armijo;
pub(super) mod gradient;
pub(super) mod proximal;
