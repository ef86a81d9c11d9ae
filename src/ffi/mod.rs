//! The C boundary: handles, callbacks and error codes, and no mathematics.
//!
//! Every export has one safety contract, which the header states: a pointer is NULL, or valid for
//! as long and as many items as its description says. The doc comments here become the header.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

// The unit tests leave out most exports, which would make them compile every kernel again.
#[cfg(not(test))]
mod batch;
#[cfg(not(test))]
mod bounds;
#[cfg(not(test))]
mod callbacks;
#[cfg(not(test))]
mod check;
mod codes;
#[cfg(not(test))]
mod estimate;
#[cfg(not(test))]
mod exclusive;
mod floating_point;
mod guard;
#[cfg(not(test))]
mod host;
mod last_error;
#[cfg(not(test))]
mod manifold;
#[cfg(not(test))]
mod network;
#[cfg(not(test))]
mod objective;
#[cfg(not(test))]
mod options;
mod pointers;
#[cfg(not(test))]
mod progress;
#[cfg(not(test))]
mod scatter;
#[cfg(not(test))]
mod solver;
#[cfg(not(test))]
mod terms;
