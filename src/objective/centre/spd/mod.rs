//! SPD data in batches, with the exact Hessian.

mod data;
mod hessian;
mod pass;
mod small_means;
mod start;

pub(super) use data::point_set;
pub(super) use small_means::small_means;
