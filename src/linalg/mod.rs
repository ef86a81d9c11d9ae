//! Linear algebra. It knows no geometry, and allocates only in set-up.

pub(crate) mod adjacency;
mod complex;
pub(crate) mod conjugate_gradient;
pub(crate) mod eigen;
pub(crate) mod equilibration;
pub(crate) mod exponential;
pub(crate) mod field;
pub(crate) mod gram;
mod jacobi;
pub(crate) mod lanes;
pub(crate) mod laplacian;
pub(crate) mod layout;
pub(crate) mod ldl;
pub(crate) mod matrices;
pub(crate) mod packed;
pub(crate) mod pencil;
pub(crate) mod polar;
pub(crate) mod product;
mod qr;
pub(crate) mod rows;
pub(crate) mod series;
pub(crate) mod simplex_qp;
pub(crate) mod spectrum;
pub(crate) mod square;
pub(crate) mod triangular;
pub(crate) mod vector;
pub(crate) mod width;
