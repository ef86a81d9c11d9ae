//! Minimises geodesically convex functions on Hadamard manifolds by the Riemannian ball-proximal
//! point method of Babu, Ferreira, Prudente, Yao and Zhao.
//!
//! Make a [`Manifold`], an [`Objective`] on it and a [`Solver`] for that:
//!
//! ```
//! use broximal::{Manifold, Objective, Solver, Stop};
//!
//! let line = Manifold::euclidean(1)?;
//! let objective = Objective::custom(&line, |x: &[f64], g: &mut [f64]| {
//!     g[0] = 1.0 - 1.0 / x[0];
//!     x[0] - x[0].ln()
//! })?;
//! let mut x = [5.0];
//! let outcome = Solver::new(&objective)?.solve(&mut x)?;
//! assert_eq!(outcome.stop, Stop::Converged);
//! assert!((x[0] - 1.0).abs() < 1e-5);
//! # Ok::<(), broximal::Error>(())
//! ```
//!
//! The module [`matrix`] takes and returns nalgebra's matrices and vectors, and finds a mean, a
//! median or a scatter matrix in one call. The C interface is declared in `include/broximal.h`.

mod batch;
pub mod bounds;
pub mod check;
mod denoise;
mod error;
#[allow(unsafe_code)]
mod ffi;
mod grid;
mod interrupt;
mod linalg;
mod manifold;
#[cfg(feature = "nalgebra")]
pub mod matrix;
mod memory;
mod objective;
mod scatter;
mod scratch_cache;
mod solver;
mod threads;

pub use batch::{Groups, Monitor, References, TangentSpace};
pub use denoise::Denoising;
pub use error::{Error, ErrorKind, Result};
pub use grid::{Grid, GridGraph};
pub use interrupt::set_interrupt_check;
pub use manifold::{CustomManifold, Manifold};
pub use objective::{
    Centre, CustomObjective, Location, Network, Normalisation, Objective, Power, Scatter,
    ScatterKind, Shrinkage,
};
pub use scatter::ScatterFit;
pub use solver::{Counts, Hooks, Method, Outcome, Progress, Radius, Solver, Step, Stop};

/// Runs the manual's Rust snippets.
#[cfg(all(doctest, feature = "nalgebra"))]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
