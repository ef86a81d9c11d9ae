//! The C boundary: handles, callbacks and error codes, and no mathematics.
//!
//! Every export has one safety contract, which the header states: a pointer is NULL, or valid for
//! as long and as many items as its description says. The doc comments here become the header.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

// No unit test needs the batch kernels, which would take a third of the time to build them.
#[cfg(not(test))]
mod batch;
mod bounds;
mod callbacks;
mod check;
mod codes;
mod estimate;
mod exclusive;
mod floating_point;
mod guard;
mod host;
mod last_error;
mod manifold;
mod network;
mod objective;
mod options;
mod pointers;
mod progress;
mod scatter;
mod solver;
mod terms;
