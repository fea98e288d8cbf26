//! Losses that are too rare to simulate plainly, estimated by a weighted ensemble (Huber and Kim, 1996).
//!
//! Many weighted `walkers` of one store are simulated side by side, a `segment` at a time. Every few periods,
//! a `resampling` step splits those whose progress `coordinate` is nearest to a loss, and merges those
//! furthest from it, with weights that keep every mean unbiased. Each kind of loss has its own ensemble,
//! which a `pilot` sizes with the help of a `survey`. `effort` then shares independent runs among the
//! ensembles, until the cell's cost has the standard error that was asked for. `mixing` tests beforehand how
//! long a warm-up must be.

mod coordinate;
mod effort;
mod mixing;
mod pilot;
mod resampling;
mod segment;
mod survey;
mod walkers;

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::callback::Question;
use super::job::Job;
use crate::error::{Result, require};
use crate::policy::Kind;
use crate::workers::{self, Control, Watcher, lock};
pub use effort::{Diagnostic, Estimate, Finding};
pub use mixing::Mixing;

/// A callback policy, which is asked for the rations of all walkers at once.
pub type Ask<'a> = &'a (dyn Fn(Question, &mut Vec<f64>) -> Result<()> + Sync);

/// What is wanted of each cell, and what the caller knows of the model.
pub struct Goal {
    /// The standard error of the cost, as a share of it.
    pub rtol: f64,
    /// The most periods for one cell, over all its walkers.
    pub budget: f64,
    /// The mean number of people of each type.
    pub mean_demand: Vec<f64>,
    pub overflow_costs: Vec<f64>,
    pub stockout_costs: Vec<f64>,
    /// For each resource, the capacity up to which spoilage is negligible.
    pub keeps_up_to: Vec<f64>,
    /// The periods after which the seasons and the blocks of a resampled record start again together.
    pub cycle: usize,
    /// The length of those blocks. Walkers are resampled only between blocks, since a block's draws are
    /// fixed.
    pub block: usize,
    /// The periods that the regimes and the policy need to forget their start.
    pub memory: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Loss {
    Overflow,
    Stockout,
    Spoilage,
}

/// What one ensemble estimates. Only the overflow of a shared store covers more than one resource.
#[derive(Clone)]
pub struct Target {
    pub loss: Loss,
    pub resources: Range<usize>,
}

/// One cell of the job, while it is being estimated.
struct Cell<'a> {
    job: &'a Job<'a>,
    index: usize,
    goal: &'a Goal,
    ask: Option<Ask<'a>>,
    control: &'a Control,
}

impl Cell<'_> {
    fn shelf_life(&self, resource: usize) -> Option<usize> {
        let can_expire = self.job.capacity(self.index) > self.goal.keeps_up_to[resource];
        self.job.shelf_life(resource).filter(|_| can_expire).map(|life| life as usize)
    }

    fn targets(&self) -> Vec<Target> {
        let resources = self.job.resources();
        let shared = !self.job.model.discard_order.is_empty();
        let mut targets = Vec::new();
        if shared {
            targets.push(Target { loss: Loss::Overflow, resources: 0..resources });
        }
        for resource in 0..resources {
            let of = |loss| Target { loss, resources: resource..resource + 1 };
            targets.extend((!shared).then(|| of(Loss::Overflow)));
            targets.push(of(Loss::Stockout));
            targets.extend(self.shelf_life(resource).map(|_| of(Loss::Spoilage)));
        }
        targets
    }

    /// The cost of losing these amounts of the target's resources.
    fn cost(&self, target: &Target, lost: &[f64]) -> f64 {
        let prices = match target.loss {
            Loss::Stockout => &self.goal.stockout_costs,
            Loss::Overflow | Loss::Spoilage => &self.goal.overflow_costs,
        };
        lost.iter().zip(&prices[target.resources.clone()]).map(|(amount, price)| amount * price).sum()
    }

    /// Does independent pieces of work on any threads that are idle, and keeps their order.
    fn each<T: Sync, U: Send>(
        &self,
        pieces: &[T],
        work: impl Fn(&T) -> Result<U> + Sync + Send,
    ) -> Result<Vec<U>> {
        match self.ask {
            Some(_) => pieces.iter().map(work).collect(),
            None => pieces.par_iter().map(work).collect(),
        }
    }
}

fn require_fit(job: &Job, cells: &[usize], goal: &Goal, ask: Option<Ask>) -> Result<()> {
    let by_resource = [&goal.overflow_costs, &goal.stockout_costs, &goal.keeps_up_to];
    let fits = by_resource.iter().all(|values| values.len() == job.resources())
        && goal.mean_demand.len() == job.types()
        && goal.block > 0
        && goal.cycle > 0
        && goal.cycle.is_multiple_of(goal.block)
        && cells
            .iter()
            .all(|&cell| cell < job.cells() && (job.kind(cell) == Kind::Callback) == ask.is_some());
    require(fits, "the goal does not fit the job")
}

/// Measures how long the job's first cell takes to forget its start.
pub fn mix(job: &Job, goal: &Goal, tests_drift: bool, ask: Option<Ask>, watcher: Watcher) -> Result<Mixing> {
    require_fit(job, &[0], goal, ask)?;
    let found = Mutex::new(Mixing::default());
    // A callback runs on the caller's thread. Anything else gets a worker, so that it can be interrupted.
    workers::run(1, usize::from(ask.is_none()), watcher, |index, control| {
        *lock(&found) = mixing::measure(&Cell { job, index, goal, ask, control }, tests_drift)?;
        Ok(())
    })?;
    Ok(*lock(&found))
}

/// Estimates these cells of the job. With a callback policy, all of it runs on the caller's thread.
/// Progress is reported in cells.
pub fn estimate(
    job: &Job,
    cells: &[usize],
    goal: &Goal,
    ask: Option<Ask>,
    threads: Option<usize>,
    watcher: Watcher,
) -> Result<Vec<Estimate>> {
    require_fit(job, cells, goal, ask)?;
    let threads = if ask.is_some() { 0 } else { threads.unwrap_or_else(workers::available_threads) };
    let estimates = Mutex::new(vec![Estimate::default(); cells.len()]);
    // A thread with no cell of its own is still started, so that it can take runs from the others.
    workers::run(cells.len().max(threads), threads, watcher, |place, control| {
        if let Some(&index) = cells.get(place) {
            let estimate = effort::estimate(&Cell { job, index, goal, ask, control })?;
            lock(&estimates)[place] = estimate;
            control.report(1);
        }
        Ok(())
    })?;
    Ok(std::mem::take(&mut lock(&estimates)))
}
