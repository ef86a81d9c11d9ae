//! M-estimators of scatter: Tyler's, Student's and Huber's, with weights and shrinkage.

mod cost;
mod description;
mod existence;
mod function;
mod loading;
mod samples;
mod start;
mod units;
mod weighting;

pub(crate) use cost::ScatterCost;
pub use description::{Location, Normalisation, Scatter, ScatterKind, Shrinkage, Target};
pub(crate) use units::require_finite as require_finite_sample;
pub(crate) use weighting::gaussian_quantile;
