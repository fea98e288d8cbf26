//! Python's way into episodes, which `fairinv.gym` wraps.

use std::sync::Mutex;

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::Error;
use crate::run::{self, Observation};
use crate::workers::lock;

/// The observation, the rewards, and the losses by name.
type Transition<'py> = (Bound<'py, PyDict>, Bound<'py, PyArray1<f64>>, Bound<'py, PyDict>);

#[pyclass(module = "fairinv._core")]
pub struct Episodes(Mutex<run::Episodes>);

impl From<run::Episodes> for Episodes {
    fn from(episodes: run::Episodes) -> Self {
        Episodes(Mutex::new(episodes))
    }
}

fn table(py: Python<'_>, stores: usize, values: Vec<f64>) -> PyResult<Bound<'_, PyArray2<f64>>> {
    let shape = (stores, values.len() / stores);
    let table = Array2::from_shape_vec(shape, values).map_err(|error| Error::Invalid(error.to_string()))?;
    Ok(table.into_pyarray(py))
}

fn observation_of<'py>(py: Python<'py>, episodes: &run::Episodes) -> PyResult<Bound<'py, PyDict>> {
    let Observation { stock, supply, demand, regimes } = episodes.observation();
    let named = PyDict::new(py);
    for (name, values) in [("stock", stock), ("supply", supply), ("demand", demand)] {
        named.set_item(name, table(py, episodes.stores(), values)?)?;
    }
    if !regimes.is_empty() {
        named.set_item("regime", PyArray1::from_iter(py, regimes.into_iter().map(i64::from)))?;
    }
    Ok(named)
}

#[pymethods]
impl Episodes {
    fn observe<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        observation_of(py, &lock(&self.0))
    }

    /// Returns None, and changes nothing, if a ration is negative or not finite.
    fn step<'py>(&mut self, rations: PyReadonlyArrayDyn<'py, f64>) -> PyResult<Option<Transition<'py>>> {
        let py = rations.py();
        let rations = rations.as_slice()?;
        // With no early exit, the test vectorises.
        if !rations.iter().fold(true, |valid, ration| valid & (0.0..f64::INFINITY).contains(ration)) {
            return Ok(None);
        }
        let mut episodes = lock(&self.0);
        let rewards = episodes.step(rations)?;
        let losses = &episodes.losses;
        let named = PyDict::new(py);
        for (name, columns) in
            [("overflow", &losses.overflow), ("stockout", &losses.stockout), ("spoilage", &losses.spoilage)]
        {
            named.set_item(name, table(py, episodes.stores(), episodes.by_store(columns))?)?;
        }
        Ok(Some((observation_of(py, &episodes)?, rewards.into_pyarray(py), named)))
    }
}
