//! Python functions as one more manifold and one more objective.

use crate::calls::{Input, in_python, optional};
use broximal::{CustomManifold, CustomObjective, Result};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyTuple;
use std::collections::HashMap;

/// A function of flat arrays. It returns a number, and an array or None.
pub type Callbacks = HashMap<String, Py<PyAny>>;

/// A copy, so that a callback may keep it. NumPy's own constructor reports a lack of memory.
pub fn copy<'py>(py: Python<'py>, entries: &[f64]) -> PyResult<Bound<'py, PyArray1<f64>>> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let array: Bound<PyArray1<f64>> =
        EMPTY.import(py, "numpy", "empty")?.call1((entries.len(),))?.cast_into()?;
    array.readwrite().as_slice_mut()?.copy_from_slice(entries);
    Ok(array)
}

pub fn call(callbacks: &Callbacks, name: &str, inputs: &[&[f64]], out: &mut [f64]) -> Result<f64> {
    in_python(|py| {
        let arrays = inputs.iter().map(|input| copy(py, input)).collect::<PyResult<Vec<_>>>()?;
        let answer = callbacks[name].bind(py).call1(PyTuple::new(py, arrays)?)?;
        let (number, array): (f64, Option<Input>) = answer.extract()?;
        match optional(&array)? {
            None => out.fill(f64::NAN),
            Some(entries) if entries.len() == out.len() => out.copy_from_slice(entries),
            Some(_) => {
                return Err(PyValueError::new_err(format!("{name} returned the wrong size")));
            }
        }
        Ok(number)
    })
}

pub struct HostManifold {
    pub callbacks: Callbacks,
    pub point_len: usize,
    pub tangent_len: usize,
}

impl CustomManifold for HostManifold {
    fn point_len(&self) -> usize {
        self.point_len
    }

    fn tangent_len(&self) -> usize {
        self.tangent_len
    }

    fn exp(&self, p: &[f64], v: &[f64], q: &mut [f64]) -> Result<()> {
        call(&self.callbacks, "exp", &[p, v], q).map(drop)
    }

    fn log(&self, p: &[f64], q: &[f64], v: &mut [f64]) -> Result<()> {
        call(&self.callbacks, "log", &[p, q], v).map(drop)
    }

    fn has_inner(&self) -> bool {
        self.callbacks.contains_key("inner")
    }

    fn inner(&self, p: &[f64], u: &[f64], v: &[f64]) -> Result<f64> {
        call(&self.callbacks, "inner", &[p, u, v], &mut [])
    }

    fn has_transport(&self) -> bool {
        self.callbacks.contains_key("transport")
    }

    fn transport(&self, p: &[f64], q: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        call(&self.callbacks, "transport", &[p, q, v], out).map(drop)
    }

    fn has_riemannian_gradient(&self) -> bool {
        self.callbacks.contains_key("riemannian_gradient")
    }

    fn riemannian_gradient(&self, p: &[f64], partials: &[f64], g: &mut [f64]) -> Result<()> {
        call(&self.callbacks, "riemannian_gradient", &[p, partials], g).map(drop)
    }
}

pub struct HostObjective {
    pub callbacks: Callbacks,
    pub is_nonsmooth: bool,
    pub is_euclidean: bool,
}

impl CustomObjective for HostObjective {
    fn value_gradient(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        call(&self.callbacks, "value_gradient", &[p], g)
    }

    fn has_separate_calls(&self) -> bool {
        self.callbacks.contains_key("value") && self.callbacks.contains_key("gradient")
    }

    fn value(&self, p: &[f64]) -> Result<f64> {
        call(&self.callbacks, "value", &[p], &mut [])
    }

    fn gradient(&self, p: &[f64], g: &mut [f64]) -> Result<()> {
        call(&self.callbacks, "gradient", &[p], g).map(drop)
    }

    fn is_nonsmooth(&self) -> bool {
        self.is_nonsmooth
    }

    fn has_euclidean_gradient(&self) -> bool {
        self.is_euclidean
    }

    fn has_constraint(&self) -> bool {
        self.callbacks.contains_key("constraint")
    }

    fn constraint(&self, p: &[f64], g: &mut [f64]) -> Result<f64> {
        call(&self.callbacks, "constraint", &[p], g)
    }

    fn has_hessian(&self) -> bool {
        self.callbacks.contains_key("hessian")
    }

    fn hessian(&self, p: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        call(&self.callbacks, "hessian", &[p, v], out).map(drop)
    }

    fn has_preconditioner(&self) -> bool {
        self.callbacks.contains_key("precondition")
    }

    fn precondition(&self, p: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        call(&self.callbacks, "precondition", &[p, v], out).map(drop)
    }
}
