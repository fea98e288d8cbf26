//! Asks a Python function for one period's amounts.

use numpy::{IntoPyArray, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::call_back;
use crate::error::{Error, Result};
use crate::run::{Job, Question};

/// The user's function, and one that turns any answer of it into valid amounts or raises.
#[derive(FromPyObject)]
pub struct Custom(Py<PyAny>, Py<PyAny>);

impl Custom {
    pub fn decide(&self, job: &Job, question: Question, amounts: &mut Vec<f64>) -> Result<()> {
        call_back(|py| self.ask(py, job, question, amounts))
    }

    fn ask(&self, py: Python, job: &Job, question: Question, amounts: &mut Vec<f64>) -> PyResult<()> {
        let grid = [question.capacity.len() / job.cells(), job.cells()];
        py.check_signals()?;
        let array = |values: Vec<f64>| -> PyResult<Bound<PyArrayDyn<f64>>> {
            let shape = [grid[0], grid[1], values.len() / (grid[0] * grid[1])];
            let values = numpy::ndarray::ArrayD::from_shape_vec(
                &shape[..if job.model.is_single() { 2 } else { 3 }],
                values,
            );
            let array = values.map_err(|error| Error::Invalid(error.to_string()))?.into_pyarray(py);
            array.readwrite().make_nonwriteable();
            Ok(array)
        };
        let Question { period, stock, supply, demand, capacity, regime, surplus, state } = question;
        let stock = array(stock)?;
        let demand = array(demand)?;
        let shape = stock.shape().to_vec();
        let keywords = PyDict::new(py);
        for (name, values) in [("regime", regime), ("surplus", surplus)] {
            if !values.is_empty() {
                keywords.set_item(name, array(values)?)?;
            }
        }
        let columns = (!state.is_empty()).then(|| state.concat().into_pyarray(py));
        if let Some(columns) = &columns {
            keywords.set_item("columns", columns)?;
        }
        let arguments = (period, stock, array(supply)?, &demand, array(capacity)?);
        let answer = self.0.bind(py).call(arguments, (!keywords.is_empty()).then_some(&keywords))?;
        if let Some(columns) = columns {
            for (column, updated) in
                state.iter_mut().zip(columns.readonly().as_slice()?.chunks(grid[0] * grid[1]))
            {
                column.copy_from_slice(updated);
            }
        }

        amounts.clear();
        let plain = answer
            .extract::<PyReadonlyArrayDyn<f64>>()
            .ok()
            .filter(|answer| answer.shape() == shape && answer.is_c_contiguous());
        amounts
            .extend_from_slice(plain.as_ref().and_then(|answer| answer.as_slice().ok()).unwrap_or_default());
        drop(plain);
        // Finite numbers from +0 up are the bit patterns below infinity's, and that test vectorises.
        let invalid = amounts
            .iter()
            .fold(0, |seen, amount| seen | amount.to_bits() | amount.to_bits().wrapping_add(1 << 52))
            >> 63;
        if amounts.is_empty() || invalid != 0 {
            amounts.clear();
            amounts.extend_from_slice(
                self.1
                    .bind(py)
                    .call1((answer, demand, period))?
                    .extract::<PyReadonlyArrayDyn<f64>>()?
                    .as_slice()?,
            );
        }
        Ok(())
    }
}
