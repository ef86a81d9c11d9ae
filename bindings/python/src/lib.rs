//! `broximal._native`: the library on flat arrays of doubles. The package's Python files give them
//! shapes, and allocate every output.

mod batch;
mod callbacks;
mod calls;
mod chunks;
mod manifold;
mod objective;
mod scatter;
mod solver;
mod terms;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        batch::{centres, distances, map_tangent},
        calls::Refusal,
        chunks::{chunked_centre, summarise, summary_len},
        manifold::Manifold,
        objective::Objective,
        scatter::estimate_scatter,
        solver::{bound_steps, bound_subgradient, bound_value, solve, step},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
