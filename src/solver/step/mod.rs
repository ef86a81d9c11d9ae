//! The ways of minimising over one ball.

pub(super) mod bundle;
pub(super) mod constrained;
pub(super) mod interface;
pub(super) mod network;
pub(super) mod projected;
pub(super) mod quasi_newton;
