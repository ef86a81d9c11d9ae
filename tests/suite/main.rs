//! The tests of the public Rust interface, in one binary so that they build once.

#[path = "../common/mod.rs"]
mod common;

mod batches;
mod centres;
mod checks;
mod constraints;
mod controls;
mod curvature;
mod faults;
mod gaps;
mod geometry;
mod hard_functions;
mod header;
mod hermitian;
mod hyperbolic;
mod instruction_sets;
#[cfg(feature = "nalgebra")]
mod matrices;
mod matrix_terms;
mod network_controls;
mod network_sweeps;
mod networks;
mod nonsmooth;
mod options;
mod ordinary_data;
mod scaled_variables;
mod scatter;
mod spd;
mod term_bounds;
mod term_verdicts;
mod terms;
mod theorems;
mod tyler;
mod units;
mod vector_batches;
mod verdicts;
