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

#![cfg_attr(test, allow(dead_code))]

pub mod check;
mod error;
mod estimate;
#[allow(unsafe_code)]
mod ffi;
mod linalg;
mod manifold;
#[cfg(feature = "nalgebra")]
#[path = "nalgebra.rs"]
pub mod matrix;
mod objective;
mod runtime;
mod solver;

pub use error::{Error, ErrorKind, Part, Result};
pub use estimate::batch::{Groups, Monitor, References, TangentSpace};
pub use estimate::denoise::Denoising;
pub use estimate::grid::{Grid, GridGraph};
pub use estimate::scatter::ScatterFit;
pub use manifold::{CustomManifold, Manifold};
#[doc(hidden)]
pub use objective::chunks;
pub use objective::{
    Centre, CustomObjective, CustomTerm, Location, Network, Normalisation, Objective, Power,
    Scatter, ScatterKind, Shrinkage, Target, Term, TermKind,
};
pub use runtime::interrupt::set_interrupt_check;
pub use solver::{
    Counts, Hooks, Method, OptionValue, Outcome, Progress, Radius, Solver, Step, Stop, bounds,
};

/// Runs the manual's Rust snippets.
#[cfg(all(doctest, feature = "nalgebra"))]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
