//! Python's way into the exact solver.

use numpy::{
    IntoPyArray, PyArray1, PyArray3, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3,
};
use pyo3::prelude::*;

use super::watched;
use crate::error::{Error, Result, require};
use crate::exact::{self, EXACT_FIELDS, Marginal, Problem, Regimes, Solution, StockDistribution, TERMS};
use crate::policy::Kind;
use crate::workers;

type Numbers<'py> = PyReadonlyArray1<'py, f64>;
type Block<'py> = Bound<'py, PyArray3<f64>>;
type Rows<'py> = PyReadonlyArray2<'py, f64>;

/// The fields of `fairinv._engine.marginals.Marginal`.
#[derive(FromPyObject)]
pub(super) struct MarginalSpec<'py> {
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
    pub(super) fn build(&self) -> Marginal {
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
            smoothed_step: self.blur,
            paired: self.paired,
        }
    }
}

/// The fields of `fairinv._engine.solver.Cells`.
#[derive(FromPyObject)]
struct Cells<'py> {
    capacities: Numbers<'py>,
    rules: Vec<String>,
    levels: Numbers<'py>,
    thresholds: Rows<'py>,
    rations: PyReadonlyArray3<'py, f64>,
    schedules: Vec<Option<Vec<Vec<f64>>>>,
}

impl Cells<'_> {
    fn build(&self) -> Result<Vec<Problem>> {
        let capacities = self.capacities.as_array();
        let rules = &self.rules;
        let levels = self.levels.as_array();
        let thresholds = self.thresholds.as_array();
        let rations = self.rations.as_array();
        let (count, types, rungs) = rations.dim();
        let fits = [capacities.len(), rules.len(), levels.len(), thresholds.nrows(), self.schedules.len()]
            == [count; 5];
        require(fits && count * types > 0 && rungs == thresholds.ncols() + 1, "the cells do not fit")?;
        let problem = |cell: usize| {
            let thresholds: Vec<f64> =
                thresholds.row(cell).iter().copied().take_while(|fraction| fraction.is_finite()).collect();
            let by_type = |rung| (0..types).map(|kind| rations[[cell, kind, rung]]).collect();
            Ok(Problem {
                rule: Kind::named(&rules[cell])?
                    .traits()
                    .solved_as
                    .ok_or_else(|| Error::Invalid(format!("the rule {} cannot be solved", rules[cell])))?,
                capacity: capacities[cell],
                level: levels[cell],
                rations: (0..=thresholds.len()).map(by_type).collect(),
                thresholds,
                schedule: self.schedules[cell].clone(),
            })
        };
        (0..count).map(problem).collect()
    }
}

/// One resource's supply and demand, ready to solve. It remembers the distributions of recent allocations.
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

    /// Solves the cells. Returns the values and errors, shaped (cells, 2, fields), and `Solution::served`,
    /// shaped (cells, rows, rungs) and padded with zeros.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        cells: Cells<'py>,
        memory: f64,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<(Block<'py>, Block<'py>)> {
        let problems = cells.build()?;
        let threads = threads.unwrap_or_else(workers::available_threads).max(1);

        let solutions = watched(py, progress.as_ref(), |watcher| {
            self.0.solve_grid(&problems, false, memory, threads, watcher)
        })?;
        let flat: Vec<f64> =
            solutions.iter().flat_map(|solution| [solution.values, solution.errors]).flatten().collect();
        let (count, _, rungs) = cells.rations.as_array().dim();
        let height = solutions[0].served.len() / problems[0].rations.len();
        let mut served = vec![0.0; count * height * rungs];
        let rows =
            solutions.iter().flat_map(|solution| solution.served.chunks(solution.served.len() / height));
        for (padded, row) in served.chunks_mut(rungs).zip(rows) {
            padded[..row.len()].copy_from_slice(row);
        }
        Ok((
            flat.into_pyarray(py).reshape([count, 2, EXACT_FIELDS.len()])?,
            served.into_pyarray(py).reshape([count, height, rungs])?,
        ))
    }

    /// For the first cell: its stocks, their widths, their probabilities by regime, and its values and
    /// errors.
    fn distribution<'py>(
        &self,
        py: Python<'py>,
        cells: Cells<'py>,
        memory: f64,
    ) -> PyResult<Vec<Bound<'py, PyArray1<f64>>>> {
        let problems = cells.build()?;
        let mut solutions =
            watched(py, None, |watcher| self.0.solve_grid(&problems[..1], true, memory, 1, watcher))?;
        let Solution {
            values, errors, stationary: StockDistribution { stocks, widths, probabilities }, ..
        } = solutions.remove(0);
        let arrays = [stocks, widths, probabilities, values.to_vec(), errors.to_vec()];
        Ok(arrays.into_iter().map(|array| array.into_pyarray(py)).collect())
    }
}
