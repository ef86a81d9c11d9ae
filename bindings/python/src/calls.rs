//! How every native call runs: without the GIL, open to Ctrl-C, and with its errors as exceptions.

use broximal::{Error, ErrorKind, Part};
use numpy::{PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

/// Taking the GIL from a busy thread takes 5 ms, so signals are looked for only this often.
const SIGNAL_PERIOD: Duration = Duration::from_millis(100);

pub type Input<'py> = PyReadonlyArrayDyn<'py, f64>;
pub type Indices<'py> = PyReadonlyArrayDyn<'py, usize>;
pub type Output<'py> = PyReadwriteArrayDyn<'py, f64>;

pyo3::create_exception!(_native, Refusal, PyValueError, "An error, as the list of its parts.");

thread_local! {
    /// What a callback or a signal handler raised, on its way round the library.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
    static NEXT_LOOK: Cell<Option<Instant>> = const { Cell::new(None) };
}

pub fn optional<'a>(array: &'a Option<Input>) -> PyResult<Option<&'a [f64]>> {
    Ok(array.as_ref().map(Input::as_slice).transpose()?)
}

/// `broximal._naming.Part`
#[derive(IntoPyObject)]
pub enum HostPart {
    Words(String),
    Name(&'static str, Option<usize>),
}

pub fn parts(parts: &[Part]) -> Vec<HostPart> {
    let converted = parts.iter().map(|part| match *part {
        Part::Words(ref words) => HostPart::Words(words.to_string()),
        Part::Name(name) => HostPart::Name(name, None),
        Part::Item(name, index) => HostPart::Name(name, Some(index)),
    });
    converted.collect()
}

pub fn exception(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::Memory => PyMemoryError::new_err(error.to_string()),
        _ => Refusal::new_err((parts(error.parts()),)),
    }
}

/// The item of a table that `name` selects.
pub fn choose<T: Copy>(what: &str, name: &str, table: &[(&str, T)]) -> PyResult<T> {
    table.iter().find(|(key, _)| *key == name).map(|&(_, item)| item).ok_or_else(|| {
        let names: Vec<_> = table.iter().map(|(key, _)| format!("'{key}'")).collect();
        PyValueError::new_err(format!(
            "{what} is '{name}', but must be one of {}",
            names.join(", ")
        ))
    })
}

/// Runs Python from inside [`run`], which raises its exception in the end.
pub fn in_python<R>(work: impl FnOnce(Python) -> PyResult<R>) -> broximal::Result<R> {
    Python::attach(|py| {
        work(py).map_err(|raised| {
            RAISED.replace(Some(raised));
            Error::callback("a callback raised an exception")
        })
    })
}

/// Runs the signal handlers if it is time to, and says whether one has raised.
pub fn is_interrupted() -> bool {
    let now = Instant::now();
    if NEXT_LOOK.get().is_none_or(|next| now >= next) {
        NEXT_LOOK.set(Some(now + SIGNAL_PERIOD));
        // The exception is kept, and the answer stays true until the call ends.
        let _ = in_python(|py| py.check_signals());
    }
    RAISED.with_borrow(Option::is_some)
}

/// Runs the library with the GIL released.
pub fn run<R: Send>(py: Python, work: impl FnOnce() -> broximal::Result<R> + Send) -> PyResult<R> {
    broximal::set_interrupt_check(Some(is_interrupted));
    NEXT_LOOK.set(Some(Instant::now() + SIGNAL_PERIOD));
    let result = py.detach(work);
    RAISED.take().map_or_else(|| result.map_err(exception), Err)
}
