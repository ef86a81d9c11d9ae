//! The ways of minimising over one ball.

pub(super) mod bundle;
pub(super) mod constrained;
pub(super) mod dense;
pub(super) mod interface;
mod kinks;
pub(super) mod network;
pub(super) mod projected;
pub(super) mod quasi_newton;
