//! Shares a cell's budget among its ensembles, and diagnoses their runs.
//!
//! Runs are skewed to the right, so a sample that happens to lack the large ones has both a low mean and a
//! low variance. Stopping or restarting on it would bias the estimate low. The procedure therefore has two
//! stages (Stein, 1945): tuning runs fix the walkers, the warm-up and the number of runs, and are then
//! discarded. Counted runs are never discarded for their spread. They are topped up only if they miss the
//! goal.

use super::pilot::{Ensemble, Outcome};
use super::survey::Moments;
use super::{Cell, Target};
use crate::error::Result;

/// The runs on which an ensemble is tuned. A minor loss is not tuned, and these are its counted runs.
const TUNING_RUNS: usize = 12;
/// The fewest counted runs of a tuned ensemble. Fewer would leave its standard error too uncertain.
const LEAST_RUNS: usize = 20;
/// Likewise for one that needed more walkers, since its runs have a long upper tail.
const LEAST_SKEWED_RUNS: usize = 32;
/// Tuning fixes at most this many runs. Past that, top-ups add no bias of note, and judge the need far
/// better.
const MOST_PLANNED_RUNS: usize = 128;
/// A loss is minor if it is under this share of the cost.
const MINOR_SHARE: f64 = 0.005;
/// Tuning adds walkers until the runs' coefficient of variation is expected to be at most this.
const WANTED_VARIATION: f64 = 0.5;
/// Above this coefficient of variation, a few runs may well have missed a rare, large one.
const UNEVEN_VARIATION: f64 = 0.75;
/// Above this coefficient of variation, counted runs are not trusted.
const MOST_VARIATION: f64 = 1.0;
/// The factor by which the walkers are increased.
const MORE_WALKERS: usize = 4;
/// In deciding whether a loss is minor, the mean of uneven runs is taken to be up to this many times too low.
const UNEVEN_SHORTFALL: f64 = 20.0;
/// The two halves of the runs may differ by this many standard errors.
const MOST_DRIFT: f64 = 3.5;
/// The counted runs aim at this share of the allowed standard error, so that a top-up is seldom needed.
const MARGIN: f64 = 0.85;
/// A top-up adds at most this share to the runs. Overshooting would dilute the large run that called for it.
const TOP_UP_SHARE: f64 = 0.125;
/// The weights that give the mean of a run's two halves.
const MEAN: [f64; 2] = [0.5, 0.5];
/// The weights that give the change from its first half to its second.
const CHANGE: [f64; 2] = [-1.0, 1.0];

/// Why an estimate should not be trusted to its standard error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Diagnostic {
    OutOfBudget,
    FewWalkers,
    StartUp,
}

/// What was found of one target.
#[derive(Clone)]
pub struct Finding {
    pub target: Target,
    /// Each run's mean loss in a period, for each resource. If none was made, it is the pilot's.
    pub runs: Vec<Vec<f64>>,
    pub diagnostic: Option<Diagnostic>,
    /// Whether its share of the cost is large enough for its diagnostic to apply to the whole cell.
    pub matters: bool,
    pub usual_stock: f64,
    /// The counted periods of all runs, over all their walkers.
    pub counted: f64,
}

#[derive(Clone, Default)]
pub struct Estimate {
    pub findings: Vec<Finding>,
    /// All the periods that it took, over all walkers.
    pub periods: f64,
}

/// An ensemble and its runs so far.
struct Study {
    ensemble: Ensemble,
    runs: Vec<[Outcome; 2]>,
    /// How many runs it should have before it is looked at again.
    planned: usize,
    /// Whether its tuning is over.
    is_tuned: bool,
    /// Whether its runs varied so much that it was given more walkers.
    is_skewed: bool,
}

impl Study {
    fn new(ensemble: Ensemble) -> Study {
        let planned = if ensemble.is_seen() { TUNING_RUNS } else { 0 };
        Study { ensemble, runs: Vec::new(), planned, is_tuned: false, is_skewed: false }
    }

    /// The moments, over the runs, of a weighted sum of the costs of their halves.
    fn costs(&self, cell: &Cell, weights: [f64; 2]) -> Moments {
        let cost = |half: &Outcome| cell.cost(&self.ensemble.target, &half.lost);
        Moments::of(
            self.runs.iter().map(|[first, second]| weights[0] * cost(first) + weights[1] * cost(second)),
        )
    }

    fn mean(&self, cell: &Cell) -> f64 {
        match self.runs.is_empty() {
            true => cell.cost(&self.ensemble.target, &self.ensemble.pilot.lost),
            false => self.costs(cell, MEAN).mean(),
        }
    }

    /// The standard deviation of one run's cost.
    fn deviation(&self, cell: &Cell) -> f64 {
        self.costs(cell, MEAN).variance().sqrt()
    }

    /// Whether the coefficient of variation of the runs' losses is at most `most`. It is not if they saw
    /// none.
    fn is_even(&self, most: f64) -> bool {
        let losses = Moments::of(self.runs.iter().map(|run| run.iter().flat_map(|half| &half.lost).sum()));
        losses.variance().sqrt() / losses.mean() <= most
    }

    /// Whether it could be more than a minor share of the `total` cost.
    fn matters(&self, cell: &Cell, total: f64) -> bool {
        let is_even = self.runs.is_empty() || self.is_even(UNEVEN_VARIATION);
        self.mean(cell) * if is_even { 1.0 } else { UNEVEN_SHORTFALL } >= MINOR_SHARE * total
    }

    /// Whether the halves differ by more than both their noise and the allowed standard error.
    fn drifts(&self, cell: &Cell) -> bool {
        let change = self.costs(cell, CHANGE);
        change.mean().abs() > (MOST_DRIFT * change.standard_error()).max(cell.goal.rtol * self.mean(cell))
    }

    /// The periods that this many runs take.
    fn price(&self, runs: usize) -> f64 {
        runs as f64 * self.ensemble.run_periods()
    }

    fn lacking(&self) -> usize {
        self.planned.saturating_sub(self.runs.len())
    }

    fn can_grow(&self, left: f64) -> bool {
        self.ensemble.can_grow(MORE_WALKERS) && self.price(MORE_WALKERS * LEAST_SKEWED_RUNS) <= left
    }

    /// Plans the next runs, if those so far call for a change and the periods that are `left` allow it.
    /// `best` is this study's share of the runs that meet the goal.
    fn revise(&mut self, cell: &Cell, best: usize, left: f64) {
        if self.drifts(cell) && self.price(2 * LEAST_RUNS) <= left {
            self.ensemble.warmup *= 2;
            self.runs.clear();
        } else if !self.is_tuned {
            self.tune(best, left);
        } else if !self.is_even(MOST_VARIATION) && self.can_grow(left) {
            self.pool_runs();
        }
    }

    fn tune(&mut self, mut best: usize, left: f64) {
        if !self.is_even(WANTED_VARIATION) && self.can_grow(left) {
            self.ensemble.walkers *= MORE_WALKERS;
            self.is_skewed = true;
            best = best.div_ceil(MORE_WALKERS);
            // The variance falls in proportion to the walkers. If that will not be enough, it is tuned again.
            if !self.is_even(WANTED_VARIATION * (MORE_WALKERS as f64).sqrt()) {
                self.runs.clear();
                return;
            }
        }
        self.is_tuned = true;
        // With no budget for a second stage, the tuning runs are the best that there is.
        if self.price(LEAST_RUNS) <= left {
            let least = if self.is_skewed { LEAST_SKEWED_RUNS } else { LEAST_RUNS };
            self.runs.clear();
            self.planned = best.clamp(least, MOST_PLANNED_RUNS);
        }
    }

    /// Goes on with more walkers. The runs so far are averaged in groups, each of which then stands for one
    /// run.
    fn pool_runs(&mut self) {
        let pooled = |group: &[[Outcome; 2]]| {
            [0, 1].map(|half| Outcome::mean_of(&group.iter().map(|run| &run[half]).collect::<Vec<_>>()))
        };
        self.runs = self.runs.chunks_exact(MORE_WALKERS).map(pooled).collect();
        self.ensemble.walkers *= MORE_WALKERS;
        self.planned = LEAST_SKEWED_RUNS;
    }

    fn finding(&self, cell: &Cell, total: f64) -> Finding {
        let ensemble = &self.ensemble;
        let diagnostic = if !ensemble.settled || (ensemble.is_seen() && self.runs.len() < TUNING_RUNS) {
            Some(Diagnostic::OutOfBudget)
        } else if !ensemble.is_seen() {
            None
        } else if !self.is_even(MOST_VARIATION) {
            Some(Diagnostic::FewWalkers)
        } else {
            self.drifts(cell).then_some(Diagnostic::StartUp)
        };
        Finding {
            target: ensemble.target.clone(),
            runs: match self.runs.is_empty() {
                true => vec![ensemble.pilot.lost.clone()],
                false => self.runs.iter().map(|run| Outcome::mean_of(&run.each_ref()).lost).collect(),
            },
            diagnostic,
            matters: !ensemble.settled || self.matters(cell, total),
            usual_stock: ensemble.usual_stock,
            // A third of each run is warm-up.
            counted: (self.price(self.runs.len()) * 2.0 / 3.0).max(ensemble.pilot_periods / 2.0),
        }
    }
}

pub fn estimate(cell: &Cell) -> Result<Estimate> {
    let targets: Vec<(usize, Target)> = cell.targets().into_iter().enumerate().collect();
    let for_pilot = cell.goal.budget / (2 * targets.len()) as f64;
    let ensembles =
        cell.each(&targets, |(number, target)| Ensemble::new(cell, target, *number, for_pilot))?;
    let mut periods: f64 = ensembles.iter().map(|ensemble| ensemble.pilot_periods).sum();
    let mut studies: Vec<Study> = ensembles.into_iter().map(Study::new).collect();
    loop {
        let left = cell.goal.budget - periods;
        if studies.iter().all(|study| study.lacking() == 0) {
            plan(cell, &mut studies, left);
        }
        let price: f64 = studies.iter().map(|study| study.price(study.lacking())).sum();
        let affordable = (left / price).min(1.0);
        let mut runs = Vec::new();
        for (place, study) in studies.iter_mut().enumerate() {
            for _ in 0..(study.lacking() as f64 * affordable) as usize {
                runs.push((place, study.ensemble.reserve(3)));
                periods += study.price(1);
            }
        }
        if runs.is_empty() {
            let total = total_cost(cell, &studies);
            return Ok(Estimate {
                findings: studies.iter().map(|study| study.finding(cell, total)).collect(),
                periods,
            });
        }
        let outcomes =
            cell.each(&runs, |&(place, replication)| studies[place].ensemble.run(cell, replication))?;
        for ((place, _), outcome) in runs.into_iter().zip(outcomes) {
            studies[place].runs.push(outcome);
        }
    }
}

fn total_cost(cell: &Cell, studies: &[Study]) -> f64 {
    studies.iter().map(|study| study.mean(cell)).sum()
}

/// Decides on the next runs, once all that were planned have been made. It plans none if the goal is met.
fn plan(cell: &Cell, studies: &mut [Study], mut left: f64) {
    let total = total_cost(cell, studies);
    let allowed = cell.goal.rtol * total;
    let best = neyman_allocation(cell, studies, MARGIN * allowed);
    for (study, &best) in studies.iter_mut().zip(&best) {
        if study.ensemble.is_seen() && study.matters(cell, total) {
            study.revise(cell, best, left);
            left -= study.price(study.lacking());
        }
    }
    let variance: f64 = studies.iter().map(|study| study.costs(cell, MEAN).standard_error().powi(2)).sum();
    if studies.iter().all(|study| study.lacking() == 0) && variance.sqrt() > allowed {
        for (study, best) in studies.iter_mut().zip(best) {
            let most = (study.runs.len() as f64 * (1.0 + TOP_UP_SHARE)).ceil() as usize;
            study.planned = best.min(most).max(study.runs.len());
        }
    }
}

/// For each study, the number of runs that brings the total's standard error to `error` in the fewest
/// periods.
fn neyman_allocation(cell: &Cell, studies: &[Study], error: f64) -> Vec<usize> {
    let effort: f64 = studies.iter().map(|study| study.deviation(cell) * study.price(1).sqrt()).sum();
    let runs = |study: &Study| study.deviation(cell) / study.price(1).sqrt() * effort / error.powi(2);
    studies.iter().map(|study| runs(study).ceil() as usize).collect()
}
