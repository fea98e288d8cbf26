//! The private extension module `fairinv._core`. Nothing else in the crate knows Python.

mod custom;
mod episodes;
mod exact;
mod optimal;
mod rare;
mod resampled;
mod simulation;

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::simd::Level;
use crate::workers::{self, Watcher};

impl From<Error> for PyErr {
    fn from(error: Error) -> PyErr {
        match error {
            Error::Invalid(message) => PyValueError::new_err(message),
            Error::TooLarge(message) => PyMemoryError::new_err(message),
            Error::Callback(cause) => match cause.downcast::<PyErr>() {
                Ok(raised) => *raised,
                Err(cause) => PyRuntimeError::new_err(cause.to_string()),
            },
            Error::Cancelled | Error::Threads(_) => PyRuntimeError::new_err(error.to_string()),
        }
    }
}

/// Calls into Python from the core, carrying any exception back through it.
fn call_back<T>(call: impl FnOnce(Python) -> PyResult<T>) -> Result<T> {
    Python::try_attach(call).ok_or(Error::Cancelled)?.map_err(|raised| Error::Callback(Box::new(raised)))
}

/// Runs `work` without the GIL. Its watcher passes on Ctrl-C, and tells `progress` the work done.
fn watched<T: Send>(
    py: Python,
    progress: Option<&Py<PyAny>>,
    work: impl FnOnce(Watcher) -> Result<T> + Send,
) -> PyResult<T> {
    Ok(py.detach(|| work(&mut |done| watch(progress, done)))?)
}

fn watch(progress: Option<&Py<PyAny>>, done: u64) -> Result<()> {
    call_back(|py| {
        py.check_signals()?;
        progress.map_or(Ok(()), |progress| progress.call1(py, (done,)).map(drop))
    })
}

/// The SIMD level that a request leads to, all those that this CPU has, and the default thread count.
#[pyfunction]
fn machine(simd: &str) -> PyResult<(&'static str, Vec<&'static str>, usize)> {
    let available = Level::available().into_iter().map(Level::name).collect();
    Ok((Level::named(simd)?.name(), available, workers::available_threads()))
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("OPTIMIZED", !cfg!(debug_assertions))?;
    module.add("TIE_TOLERANCE", crate::ties::TIE_TOLERANCE)?;
    module.add("FORMULA_VARIABLES", crate::policy::formula::VARIABLES)?;
    module.add_function(wrap_pyfunction!(machine, module)?)?;
    module.add("EXACT_FIELDS", crate::exact::EXACT_FIELDS)?;
    module.add("COUNTER_TOTALS", crate::run::resampled::TOTALS)?;
    module.add("COUNTER_SERIES", crate::record::SERIES)?;
    module.add("CARD_ROWS", crate::run::resampled::ROWS)?;
    module.add("PACK_TOLERANCE", crate::policy::PACK_TOLERANCE)?;
    module.add_function(wrap_pyfunction!(resampled::serve_once, module)?)?;
    module.add_function(wrap_pyfunction!(optimal::optimal_levels, module)?)?;
    module.add_function(wrap_pyfunction!(optimal::optimal_welfare, module)?)?;
    module.add_class::<resampled::Counter>()?;
    module.add_class::<episodes::Episodes>()?;
    module.add_class::<exact::Solver>()?;
    module.add_class::<simulation::Simulator>()
}
