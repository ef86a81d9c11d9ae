//! The tests of the public Rust interface, in one binary so that they build once.

#[path = "../common/mod.rs"]
mod common;

mod controls;
mod hard_functions;
mod header;
