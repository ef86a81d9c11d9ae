//! Dense kernels on borrowed memory. They know no geometry and never allocate.

pub(crate) mod conjugate_gradient;
pub(crate) mod eigen;
mod jacobi;
pub(crate) mod lanes;
pub(crate) mod ldl;
pub(crate) mod pencil;
pub(crate) mod polar;
pub(crate) mod product;
mod qr;
pub(crate) mod rows;
pub(crate) mod simplex_qp;
pub(crate) mod triangular;
pub(crate) mod vector;
