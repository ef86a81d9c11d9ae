//! A C host's callbacks, as one more manifold and one more objective.

use super::codes::brox_objective_flag::{
    BROX_OBJECTIVE_EUCLIDEAN_GRADIENT, BROX_OBJECTIVE_NONSMOOTH,
};
use super::floating_point::as_host;
use super::pointers::Growable;
use crate::objective::Calls;
use crate::{CustomManifold, CustomObjective, Error, Result};
use libc::{c_int, c_void};
use std::mem::offset_of;

/// A host's Hadamard manifold. Zero the struct before filling it in.
///
/// A callback returns 0, or anything else to end the call with `BROX_ERROR_CALLBACK`. An entry of
/// its output that is not finite means "out of range", and makes the solver try a shorter step.
#[repr(C)]
pub struct brox_manifold_callbacks {
    /// `sizeof(brox_manifold_callbacks)`.
    pub struct_size: usize,
    /// The number of doubles in a point.
    pub point_len: usize,
    /// The number of doubles in a tangent vector.
    pub tangent_len: usize,
    /// The end `q` of the geodesic that leaves `p` with velocity `v`, which is never zero.
    pub exp: Option<
        unsafe extern "C" fn(user: *mut c_void, p: *const f64, v: *const f64, q: *mut f64) -> c_int,
    >,
    /// The velocity `v` at `p` of the geodesic to `q`, which never equals `p`.
    pub log: Option<
        unsafe extern "C" fn(user: *mut c_void, p: *const f64, q: *const f64, v: *mut f64) -> c_int,
    >,
    /// The inner product at `p`. NULL means that tangent coordinates are orthonormal.
    pub inner: Option<
        unsafe extern "C" fn(
            user: *mut c_void,
            p: *const f64,
            u: *const f64,
            v: *const f64,
            out: *mut f64,
        ) -> c_int,
    >,
    /// The parallel transport of `v` from `p` to `q`. NULL derives one from `exp` and `log`.
    pub transport: Option<
        unsafe extern "C" fn(
            user: *mut c_void,
            p: *const f64,
            q: *const f64,
            v: *const f64,
            out: *mut f64,
        ) -> c_int,
    >,
    /// The gradient `g` of a function with the given partial derivatives at `p`. Only
    /// `BROX_OBJECTIVE_EUCLIDEAN_GRADIENT` needs it.
    pub riemannian_gradient: Option<
        unsafe extern "C" fn(
            user: *mut c_void,
            p: *const f64,
            partials: *const f64,
            g: *mut f64,
        ) -> c_int,
    >,
}

/// A host's geodesically convex function. Zero the struct before filling it in. Give `value` and
/// `gradient`, or `value_gradient` alone, or all three. No output is ever NULL.
///
/// A callback returns 0, or anything else to end the call with `BROX_ERROR_CALLBACK`. A value of
/// +infinity or NaN means "outside the domain", and makes the solver try a shorter step.
#[repr(C)]
pub struct brox_objective_callbacks {
    /// `sizeof(brox_objective_callbacks)`.
    pub struct_size: usize,
    /// Any of `brox_objective_flag`, combined with `|`.
    pub flags: u32,
    /// The value at `p`.
    pub value: Option<unsafe extern "C" fn(user: *mut c_void, p: *const f64, f: *mut f64) -> c_int>,
    /// The gradient at `p`: Riemannian, unless the flags say Euclidean.
    pub gradient:
        Option<unsafe extern "C" fn(user: *mut c_void, p: *const f64, g: *mut f64) -> c_int>,
    /// Both at once. A call counts as one evaluation of each kind.
    pub value_gradient: Option<
        unsafe extern "C" fn(user: *mut c_void, p: *const f64, f: *mut f64, g: *mut f64) -> c_int,
    >,
    /// Optional: a convex `c` and a subgradient. The function is evaluated only where `c <= 0`.
    pub constraint: Option<
        unsafe extern "C" fn(user: *mut c_void, p: *const f64, c: *mut f64, g: *mut f64) -> c_int,
    >,
    /// Optional: the Riemannian Hessian at `p` times the tangent `v`, whatever the flags. A wrong one
    /// may cost speed, but never correctness.
    pub hessian: Option<
        unsafe extern "C" fn(
            user: *mut c_void,
            p: *const f64,
            v: *const f64,
            out: *mut f64,
        ) -> c_int,
    >,
    /// Optional: about the inverse of the Hessian at `p` times the tangent `v`. The operator should
    /// be symmetric and positive definite, and its scale does not matter.
    pub precondition: Option<
        unsafe extern "C" fn(
            user: *mut c_void,
            p: *const f64,
            v: *const f64,
            out: *mut f64,
        ) -> c_int,
    >,
}

// SAFETY: `repr(C)`, size first, and the rest are integers and nullable pointers.
unsafe impl Growable for brox_manifold_callbacks {
    const LEAST: usize = offset_of!(Self, inner);
}

// SAFETY: as above.
unsafe impl Growable for brox_objective_callbacks {
    const LEAST: usize = offset_of!(Self, value_gradient);
}

/// Callbacks with the pointer that they receive.
#[derive(Clone, Copy)]
pub(super) struct Host<C> {
    pub callbacks: C,
    pub user: *mut c_void,
}

// SAFETY: the library only hands `user` back, on a thread from which the host has called it. The
// header tells a host that shares a handle between threads to make its callbacks safe for that.
unsafe impl<C> Send for Host<C> {}
// SAFETY: as above.
unsafe impl<C> Sync for Host<C> {}

/// Calls the named callback with `user` and the given pointers, and maps its status.
macro_rules! call {
    ($host:ident.$name:ident($($argument:expr),+)) => {
        match $host.callbacks.$name.map(|function| {
            // SAFETY: the host gave this function for this `user`, and every buffer has the length
            // that the manifold declares.
            as_host(|| unsafe { function($host.user, $($argument),+) })
        }) {
            Some(0) => Ok(()),
            _ => Err(Error::callback(concat!("the ", stringify!($name), " callback reported a failure"))),
        }
    };
}
pub(super) use call;

impl Host<brox_manifold_callbacks> {
    pub(super) fn validate(&self) -> Result<()> {
        match (self.callbacks.exp, self.callbacks.log) {
            (None, _) => Err(Error::argument("callbacks->exp is NULL")),
            (_, None) => Err(Error::argument("callbacks->log is NULL")),
            _ => Ok(()),
        }
    }
}

impl CustomManifold for Host<brox_manifold_callbacks> {
    fn point_len(&self) -> usize {
        self.callbacks.point_len
    }

    fn tangent_len(&self) -> usize {
        self.callbacks.tangent_len
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        call!(self.exp(p.as_ptr(), v.as_ptr(), q.as_mut_ptr()))
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        call!(self.log(p.as_ptr(), q.as_ptr(), v.as_mut_ptr()))
    }

    fn has_inner(&self) -> bool {
        self.callbacks.inner.is_some()
    }

    fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        let mut out = f64::NAN;
        call!(self.inner(p.as_ptr(), u.as_ptr(), v.as_ptr(), &mut out)).map(|()| out)
    }

    fn has_transport(&self) -> bool {
        self.callbacks.transport.is_some()
    }

    fn transport(&self, p: &[f64], q: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        call!(self.transport(p.as_ptr(), q.as_ptr(), v.as_ptr(), out.as_mut_ptr()))
    }

    fn has_riemannian_gradient(&self) -> bool {
        self.callbacks.riemannian_gradient.is_some()
    }

    fn riemannian_gradient(&self, p: &[f64], partials: &[f64], g: &mut [f64]) -> Result<()> {
        call!(self.riemannian_gradient(p.as_ptr(), partials.as_ptr(), g.as_mut_ptr()))
    }
}

impl Host<brox_objective_callbacks> {
    pub(super) fn validate(&self) -> Result<Calls> {
        let callbacks = &self.callbacks;
        let unknown = callbacks.flags
            & !(BROX_OBJECTIVE_NONSMOOTH as u32 | BROX_OBJECTIVE_EUCLIDEAN_GRADIENT as u32);
        if unknown != 0 {
            return Err(Error::argument(format!(
                "callbacks->flags has the unknown bits {unknown:#x}"
            )));
        }
        match (callbacks.value.is_some() && callbacks.gradient.is_some(), callbacks.value_gradient)
        {
            (true, Some(_)) => Ok(Calls::Either),
            (true, None) => Ok(Calls::Separate),
            (false, Some(_)) => Ok(Calls::Joint),
            (false, None) => {
                Err(Error::argument("callbacks needs both value and gradient, or value_gradient"))
            }
        }
    }
}

impl CustomObjective for Host<brox_objective_callbacks> {
    fn value_gradient(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        let mut f = f64::NAN;
        call!(self.value_gradient(p.as_ptr(), &mut f, g.as_mut_ptr())).map(|()| f)
    }

    fn value(&self, p: &[f64]) -> Result<f64> {
        let mut f = f64::NAN;
        call!(self.value(p.as_ptr(), &mut f)).map(|()| f)
    }

    fn gradient(&self, p: &[f64], g: &mut [f64]) -> Result<()> {
        call!(self.gradient(p.as_ptr(), g.as_mut_ptr()))
    }

    fn is_nonsmooth(&self) -> bool {
        self.callbacks.flags & BROX_OBJECTIVE_NONSMOOTH as u32 != 0
    }

    fn has_euclidean_gradient(&self) -> bool {
        self.callbacks.flags & BROX_OBJECTIVE_EUCLIDEAN_GRADIENT as u32 != 0
    }

    fn has_constraint(&self) -> bool {
        self.callbacks.constraint.is_some()
    }

    fn constraint(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        let mut c = f64::NAN;
        call!(self.constraint(p.as_ptr(), &mut c, g.as_mut_ptr())).map(|()| c)
    }

    fn has_hessian(&self) -> bool {
        self.callbacks.hessian.is_some()
    }

    fn hessian(&self, p: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        call!(self.hessian(p.as_ptr(), v.as_ptr(), out.as_mut_ptr()))
    }

    fn has_preconditioner(&self) -> bool {
        self.callbacks.precondition.is_some()
    }

    fn precondition(&self, p: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        call!(self.precondition(p.as_ptr(), v.as_ptr(), out.as_mut_ptr()))
    }
}
