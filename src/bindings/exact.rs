//! Python's way into the exact solver.

use numpy::{IntoPyArray, PyArray1, PyArray3, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::watched;
use crate::error::{Error, Result, require};
use crate::exact::{self, EXACT_FIELDS, Marginal, Regimes, Request, Shares, Solution, TERMS};
use crate::rule::Rule;
use crate::workers;

type Numbers<'py> = PyReadonlyArray1<'py, f64>;
type Rows<'py> = PyReadonlyArray2<'py, f64>;

/// The fields of `fairinv._engine.marginals.Marginal`.
#[derive(FromPyObject)]
struct MarginalSpec<'py> {
    values: Numbers<'py>,
    chances: Numbers<'py>,
    edges: Numbers<'py>,
    pieces: Rows<'py>,
    mean: f64,
    spread: f64,
    blur: f64,
    paired: bool,
}

impl MarginalSpec<'_> {
    fn build(&self) -> Marginal {
        let flat: Vec<f64> = self.pieces.as_array().iter().copied().collect();
        Marginal {
            atoms: self
                .values
                .as_array()
                .iter()
                .copied()
                .zip(self.chances.as_array().iter().copied())
                .collect(),
            edges: self.edges.as_array().to_vec(),
            pieces: flat.as_chunks::<TERMS>().0.to_vec(),
            mean: self.mean,
            spread: self.spread,
            blur: self.blur,
            paired: self.paired,
        }
    }
}

/// For each cell: its capacity, rule and level, and a row of low and of high allocations by type.
#[derive(FromPyObject)]
struct Cells<'py>(Numbers<'py>, Vec<String>, Numbers<'py>, Rows<'py>, Rows<'py>);

impl Cells<'_> {
    fn build(&self) -> Result<Vec<Request>> {
        let (capacities, rules, levels) = (self.0.as_array(), &self.1, self.2.as_array());
        let (low, high) = (self.3.as_array(), self.4.as_array());
        let count = capacities.len();
        require(
            count > 0 && [rules.len(), levels.len(), low.nrows(), high.nrows()] == [count; 4],
            "the cells do not fit",
        )?;
        let request = |cell: usize| {
            let (low, high) = (low.row(cell).to_vec(), high.row(cell).to_vec());
            Ok(Request {
                rule: Rule::named(&rules[cell])?
                    .solved_as()
                    .ok_or_else(|| Error::Invalid(format!("the rule {} cannot be solved", rules[cell])))?,
                capacity: capacities[cell],
                level: levels[cell],
                low,
                high,
            })
        };
        (0..count).map(request).collect()
    }
}

/// One resource's supply and demand, ready to solve. It remembers the laws of recent allocations.
#[pyclass(frozen, module = "fairinv._core")]
pub struct Solver(exact::Solver);

#[pymethods]
impl Solver {
    #[new]
    fn new(
        marginals: Vec<MarginalSpec>,
        phases: Vec<Vec<Vec<usize>>>,
        transition: Vec<Vec<f64>>,
        stationary: Vec<f64>,
        flow: f64,
        rtol: f64,
    ) -> PyResult<Self> {
        Ok(Solver(exact::Solver::new(
            marginals.iter().map(MarginalSpec::build).collect(),
            phases,
            Regimes { transition, stationary },
            flow,
            rtol,
        )?))
    }

    /// The values and their errors, as (cells, 2, fields).
    fn solve<'py>(
        &self,
        py: Python<'py>,
        cells: Cells<'py>,
        memory: f64,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        let (requests, threads) = (cells.build()?, threads.unwrap_or_else(workers::available_threads).max(1));

        let solutions = watched(py, progress.as_ref(), |watcher| {
            self.0.solve_grid(&requests, false, memory, threads, watcher)
        })?;
        let flat: Vec<f64> =
            solutions.iter().flat_map(|solution| [solution.values, solution.errors]).flatten().collect();
        flat.into_pyarray(py).reshape([requests.len(), 2, EXACT_FIELDS.len()])
    }

    /// For the first cell: its stocks, their widths, their chances by regime, and its values and errors.
    fn distribution<'py>(
        &self,
        py: Python<'py>,
        cells: Cells<'py>,
        memory: f64,
    ) -> PyResult<Vec<Bound<'py, PyArray1<f64>>>> {
        let requests = cells.build()?;
        let mut solutions =
            watched(py, None, |watcher| self.0.solve_grid(&requests[..1], true, memory, 1, watcher))?;
        let Solution { values, errors, shares: Shares { stocks, widths, chances } } = solutions.remove(0);
        let arrays = [stocks, widths, chances, values.to_vec(), errors.to_vec()];
        Ok(arrays.into_iter().map(|array| array.into_pyarray(py)).collect())
    }
}
