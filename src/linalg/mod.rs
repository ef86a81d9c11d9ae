//! Dense kernels on borrowed memory. They know no geometry and never allocate.

pub(crate) mod conjugate_gradient;
pub(crate) mod ldl;
mod qr;
pub(crate) mod simplex_qp;
pub(crate) mod vector;
