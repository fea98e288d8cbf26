//! Python's way into the dynamic programmes.

use pyo3::prelude::*;

use super::exact::MarginalSpec;
use super::watched;
use crate::error::{Error, Result, require};
use crate::optimal::{levels, welfare};
use crate::workers::{self, Control};

/// Runs one piece of work, which spreads itself over the threads, and passes on Ctrl-C.
fn on_threads<T: Send>(
    py: Python,
    threads: Option<usize>,
    work: impl Fn(&Control) -> Result<T> + Sync,
) -> PyResult<T> {
    let threads = threads.unwrap_or_else(workers::available_threads).max(1);
    let answer = std::sync::Mutex::new(None);
    watched(py, None, |watcher| {
        // The other tasks end at once, which leaves their threads free for the first one's parallel loops.
        workers::run(threads, threads, watcher, |task, control| {
            if task == 0 {
                *workers::lock(&answer) = Some(work(control)?);
            }
            Ok(())
        })?;
        workers::lock(&answer).take().ok_or(Error::Cancelled)
    })
}

fn require_stages<T>(stages: &[Vec<Vec<T>>], transition: &[Vec<f64>]) -> Result<()> {
    let regimes = transition.len();
    let fits = stages.iter().all(|phase| phase.len() == regimes)
        && stages.iter().flatten().all(|stage| !stage.is_empty())
        && transition.iter().all(|row| row.len() == regimes);
    require(fits && regimes * stages.len() > 0, "the stages do not fit")
}

/// The fields of `fairinv._engine.optimal.welfare.Problem`.
#[derive(FromPyObject)]
pub struct WelfareSpec {
    outcomes: Vec<Vec<Vec<welfare::Outcome>>>,
    transition: Vec<Vec<f64>>,
    capacity: f64,
    aversion: f64,
    finest: f64,
    rtol: f64,
}

type Curves = Vec<Vec<Vec<[f64; 2]>>>;

/// The fields of `welfare::Solution`.
#[pyfunction]
pub fn optimal_welfare(
    py: Python,
    problem: WelfareSpec,
    threads: Option<usize>,
) -> PyResult<(Curves, f64, f64)> {
    let WelfareSpec { outcomes, transition, capacity, aversion, finest, rtol } = problem;
    require_stages(&outcomes, &transition)?;
    require(finest > 0.0 && capacity > 0.0 && capacity.is_finite(), "the grid has no cells")?;
    let problem =
        welfare::Problem { outcomes: &outcomes, transition: &transition, capacity, aversion, finest, rtol };
    let found = on_threads(py, threads, |control| welfare::solve(&problem, control))?;
    Ok((found.curves, found.lower, found.upper))
}

/// The fields of `fairinv._engine.optimal.cost.Problem`.
#[derive(FromPyObject)]
pub struct LevelsSpec<'py> {
    marginals: Vec<MarginalSpec<'py>>,
    sources: Vec<Vec<Vec<usize>>>,
    transition: Vec<Vec<f64>>,
    stationary: Vec<f64>,
    low: Vec<f64>,
    high: Vec<f64>,
    capacity: f64,
    overflow_cost: f64,
    stockout_cost: f64,
    flow: f64,
    tail_cutoff: f64,
    halvings: u32,
    slope_tolerance: f64,
}

/// The fields of `levels::Solution`.
#[pyfunction]
pub fn optimal_levels(
    py: Python,
    problem: LevelsSpec,
    threads: Option<usize>,
) -> PyResult<(Vec<f64>, f64, [f64; 2], bool)> {
    require_stages(&problem.sources, &problem.transition)?;
    let marginals: Vec<_> = problem.marginals.iter().map(MarginalSpec::build).collect();
    let are_known = problem.sources.iter().flatten().flatten().all(|&source| source < marginals.len());
    require(problem.stationary.len() == problem.transition.len(), "the regimes do not fit")?;
    require(are_known, "a stage has an unknown source")?;
    let problem = levels::Problem {
        marginals: &marginals,
        sources: &problem.sources,
        transition: &problem.transition,
        stationary: &problem.stationary,
        rations: [&problem.low, &problem.high],
        capacity: problem.capacity,
        overflow_cost: problem.overflow_cost,
        stockout_cost: problem.stockout_cost,
        flow: problem.flow,
        tail_cutoff: problem.tail_cutoff,
        halvings: problem.halvings,
        slope_tolerance: problem.slope_tolerance,
    };
    let found = on_threads(py, threads, |control| levels::solve(&problem, control))?;
    Ok((found.levels, found.regret, found.cost, found.can_refine))
}
