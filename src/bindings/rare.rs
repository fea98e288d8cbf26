//! Python's way into the estimates of rare losses.

use pyo3::prelude::*;

use super::custom::Custom;
use super::watched;
use crate::run::ensemble::{self, Ask, Diagnostic, Finding, Goal, Loss};
use crate::run::{Job, Question};

/// The fields of `fairinv._engine.estimates.goal.Goal`.
#[derive(FromPyObject)]
pub struct GoalSpec {
    rtol: f64,
    budget: f64,
    mean_demand: Vec<f64>,
    overflow_costs: Vec<f64>,
    stockout_costs: Vec<f64>,
    keeps_up_to: Vec<f64>,
    cycle: usize,
    block: usize,
    memory: usize,
}

impl From<GoalSpec> for Goal {
    fn from(spec: GoalSpec) -> Goal {
        let GoalSpec {
            rtol,
            budget,
            mean_demand,
            overflow_costs,
            stockout_costs,
            keeps_up_to,
            cycle,
            block,
            memory,
        } = spec;
        Goal { rtol, budget, mean_demand, overflow_costs, stockout_costs, keeps_up_to, cycle, block, memory }
    }
}

/// The fields of `fairinv._engine.estimates.splitting.Finding`, in order.
type Found = (&'static str, usize, Vec<Vec<f64>>, &'static str, bool, f64, f64);
pub type Estimate = (Vec<Found>, f64);

fn found(Finding { target, runs, diagnostic, matters, usual_stock, counted }: Finding) -> Found {
    let loss = match target.loss {
        Loss::Overflow => "overflow",
        Loss::Stockout => "stockout",
        Loss::Spoilage => "spoilage",
    };
    let text = match diagnostic {
        None => "",
        Some(Diagnostic::OutOfBudget) => "out of budget",
        Some(Diagnostic::FewWalkers) => "few copies",
        Some(Diagnostic::StartUp) => "start-up bias",
    };
    (loss, target.resources.start, runs, text, matters, usual_stock, counted)
}

pub fn mix(
    py: Python,
    job: &Job,
    goal: GoalSpec,
    tests_drift: bool,
    custom: Option<Custom>,
) -> PyResult<(Option<usize>, f64)> {
    let goal = Goal::from(goal);
    let ask = custom.map(|custom| {
        move |question: Question, amounts: &mut Vec<f64>| custom.decide(job, question, amounts)
    });
    let mixing = watched(py, None, |watcher| {
        ensemble::mix(job, &goal, tests_drift, ask.as_ref().map(|ask| ask as Ask), watcher)
    })?;
    Ok((mixing.time, mixing.periods))
}

pub fn split(
    py: Python,
    job: &Job,
    cells: &[usize],
    goal: GoalSpec,
    threads: Option<usize>,
    progress: Option<Py<PyAny>>,
    custom: Option<Custom>,
) -> PyResult<Vec<Estimate>> {
    let goal = Goal::from(goal);
    let ask = custom.map(|custom| {
        move |question: Question, amounts: &mut Vec<f64>| custom.decide(job, question, amounts)
    });
    let estimates = watched(py, progress.as_ref(), |watcher| {
        ensemble::estimate(job, cells, &goal, ask.as_ref().map(|ask| ask as Ask), threads, watcher)
    })?;
    Ok(estimates
        .into_iter()
        .map(|cell| (cell.findings.into_iter().map(found).collect(), cell.periods))
        .collect())
}
