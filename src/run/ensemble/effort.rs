//! Shares a cell's budget among its ensembles, and judges what their runs show.

use super::pilot::{Ensemble, Outcome};
use super::survey::Moments;
use super::{Cell, Target};
use crate::error::Result;

/// The runs that an ensemble starts with. Fewer would leave its standard error too uncertain to stop on.
const FIRST_RUNS: usize = 20;
/// A loss that is under this share of the cost is not worked on after its first runs, which are fewer.
const MINOR_SHARE: f64 = 0.005;
const FIRST_MINOR_RUNS: usize = 12;
/// When runs differ by more than this share of their mean, it is likely that a rare, heavy one was missed.
/// They are then made again with more walkers. Past the second, they are not trusted.
const WANTED_SPREAD: f64 = 0.75;
const MOST_SPREAD: f64 = 1.0;
const MORE_WALKERS: usize = 4;
/// How many times too low uneven runs are taken to be, at worst.
const UNEVEN_SHORTFALL: f64 = 20.0;
/// The halves of the runs may differ by this many standard errors, or by this share of the goal's error.
const MOST_DRIFT: f64 = 3.5;
const HARMLESS_DRIFT: f64 = 1.0;
/// Further runs aim a little below the goal, so that one more round usually meets it.
const MARGIN: f64 = 0.93;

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
    pub flaw: Option<Diagnostic>,
    /// Whether it is enough of the cost for its flaw to be the cell's.
    pub matters: bool,
    pub usual_stock: f64,
    /// The counted periods of all runs, over all their walkers.
    pub counted: f64,
}

#[derive(Clone, Default)]
pub struct Estimate {
    pub findings: Vec<Finding>,
    /// All that it took, over all walkers.
    pub periods: f64,
}

/// An ensemble and its runs so far.
struct Study {
    ensemble: Ensemble,
    runs: Vec<[Outcome; 2]>,
}

impl Study {
    /// The moments, over the runs, of a sum of the costs of their halves.
    fn costs(&self, cell: &Cell, factors: [f64; 2]) -> Moments {
        let cost = |half: &Outcome| cell.cost(&self.ensemble.target, &half.lost);
        Moments::of(
            self.runs.iter().map(|[first, second]| factors[0] * cost(first) + factors[1] * cost(second)),
        )
    }

    fn mean(&self, cell: &Cell) -> f64 {
        match self.runs.is_empty() {
            true => cell.cost(&self.ensemble.target, &self.ensemble.pilot.lost),
            false => self.costs(cell, [0.5, 0.5]).mean(),
        }
    }

    /// The standard deviation of one run's cost.
    fn deviation(&self, cell: &Cell) -> f64 {
        self.costs(cell, [0.5, 0.5]).variance().sqrt()
    }

    /// That of one run's loss, as a share of the mean. It is NaN if the runs saw nothing.
    fn spread(&self) -> f64 {
        let losses = Moments::of(self.runs.iter().map(|run| run.iter().flat_map(|half| &half.lost).sum()));
        losses.variance().sqrt() / losses.mean()
    }

    fn is_even(&self, most_spread: f64) -> bool {
        self.spread() <= most_spread
    }

    /// Whether it could be a share of the `total` cost that matters. Uneven runs may be far too low.
    fn matters(&self, cell: &Cell, total: f64) -> bool {
        let is_even = self.runs.is_empty() || self.is_even(WANTED_SPREAD);
        self.mean(cell) * if is_even { 1.0 } else { UNEVEN_SHORTFALL } >= MINOR_SHARE * total
    }

    fn drifts(&self, cell: &Cell) -> bool {
        let change = self.costs(cell, [-1.0, 1.0]);
        let noise = MOST_DRIFT * (change.variance() / self.runs.len() as f64).sqrt();
        change.mean().abs() > noise.max(HARMLESS_DRIFT * cell.goal.rtol * self.mean(cell))
    }

    fn finding(&self, cell: &Cell, total: f64) -> Finding {
        let ensemble = &self.ensemble;
        let flaw = if !ensemble.settled || (ensemble.is_seen() && self.runs.len() < FIRST_MINOR_RUNS) {
            Some(Diagnostic::OutOfBudget)
        } else if !ensemble.is_seen() {
            None
        } else if !self.is_even(MOST_SPREAD) {
            Some(Diagnostic::FewWalkers)
        } else {
            self.drifts(cell).then_some(Diagnostic::StartUp)
        };
        let mean = |[first, second]: &[Outcome; 2]| {
            first.lost.iter().zip(&second.lost).map(|(first, second)| (first + second) / 2.0).collect()
        };
        Finding {
            target: ensemble.target.clone(),
            runs: match self.runs.is_empty() {
                true => vec![ensemble.pilot.lost.clone()],
                false => self.runs.iter().map(mean).collect(),
            },
            flaw,
            matters: !ensemble.settled || self.matters(cell, total),
            usual_stock: ensemble.usual_stock,
            counted: (self.runs.len() as f64 * ensemble.run_periods() * 2.0 / 3.0)
                .max(ensemble.pilot_periods / 2.0),
        }
    }
}

pub fn estimate(cell: &Cell) -> Result<Estimate> {
    let targets: Vec<(usize, Target)> = cell.targets().into_iter().enumerate().collect();
    let for_pilot = cell.goal.budget / (2 * targets.len()) as f64;
    let ensembles =
        cell.each(&targets, |(number, target)| Ensemble::new(cell, target, *number, for_pilot))?;
    let mut periods: f64 = ensembles.iter().map(|ensemble| ensemble.pilot_periods).sum();
    let mut studies: Vec<Study> =
        ensembles.into_iter().map(|ensemble| Study { ensemble, runs: Vec::new() }).collect();
    loop {
        let left = cell.goal.budget - periods;
        let mut wanted = first_runs(cell, &mut studies, left);
        if wanted.iter().all(|&runs| runs == 0) {
            wanted = further_runs(cell, &studies);
        }
        let price = |(study, &runs): (&Study, &usize)| runs as f64 * study.ensemble.run_periods();
        let affordable = (left / studies.iter().zip(&wanted).map(price).sum::<f64>()).min(1.0);
        let mut runs = Vec::new();
        for (place, (study, wanted)) in studies.iter_mut().zip(wanted).enumerate() {
            for _ in 0..(wanted as f64 * affordable) as usize {
                runs.push((place, study.ensemble.reserve(3)));
                periods += study.ensemble.run_periods();
            }
        }
        if runs.is_empty() {
            let total = studies.iter().map(|study| study.mean(cell)).sum();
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

/// For each study, the runs that it lacks before it can be judged. One that is judged unsound starts again,
/// with more walkers or a longer warm-up, if the periods that are `left` allow.
fn first_runs(cell: &Cell, studies: &mut [Study], mut left: f64) -> Vec<usize> {
    let total: f64 = studies.iter().map(|study| study.mean(cell)).sum();
    let mut lacking = Vec::new();
    for study in studies {
        let matters = study.matters(cell, total);
        if matters && study.runs.len() >= FIRST_RUNS {
            let price = FIRST_RUNS as f64 * study.ensemble.run_periods();
            if !study.is_even(WANTED_SPREAD)
                && MORE_WALKERS as f64 * price <= left
                && study.ensemble.can_grow(MORE_WALKERS)
            {
                study.ensemble.walkers *= MORE_WALKERS;
                study.runs.clear();
            } else if study.drifts(cell) && 2.0 * price <= left {
                study.ensemble.warmup *= 2;
                study.runs.clear();
            }
        }
        let needed = if matters { FIRST_RUNS } else { FIRST_MINOR_RUNS };
        let runs = if study.ensemble.is_seen() { needed.saturating_sub(study.runs.len()) } else { 0 };
        left -= runs as f64 * study.ensemble.run_periods();
        lacking.push(runs);
    }
    lacking
}

/// For each study, the further runs that meet the goal most cheaply, by Neyman's allocation. It asks for at
/// most four times as many as there are, since their spread is not yet well known.
fn further_runs(cell: &Cell, studies: &[Study]) -> Vec<usize> {
    let allowed = cell.goal.rtol * studies.iter().map(|study| study.mean(cell)).sum::<f64>();
    let variance = |study: &Study| study.deviation(cell).powi(2) / study.runs.len().max(1) as f64;
    if studies.iter().map(variance).sum::<f64>().sqrt() <= allowed {
        return vec![0; studies.len()];
    }
    let effort: f64 =
        studies.iter().map(|study| study.deviation(cell) * study.ensemble.run_periods().sqrt()).sum();
    let further = |study: &Study| {
        let best =
            study.deviation(cell) / study.ensemble.run_periods().sqrt() * effort / (MARGIN * allowed).powi(2);
        (best.ceil() as usize).min(5 * study.runs.len()).saturating_sub(study.runs.len())
    };
    studies.iter().map(further).collect()
}
