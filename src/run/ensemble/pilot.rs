//! The ensemble for one target: a pilot that finds how rare the loss is and how long it takes to reach, and
//! then the independent runs.
//!
//! The depth of an event is minus the natural logarithm of its probability. The front is the walker with the
//! most progress toward the loss.

use super::coordinate::Coordinate;
use super::resampling::{LEAST_WALKERS_PER_DEPTH, Resampler};
use super::segment::{Pause, Segment};
use super::survey::{Moments, Survey, progress};
use super::walkers::{BATCH, Walkers};
use super::{Cell, Loss, Target};
use crate::error::Result;
use crate::sampling::splitting_generator;

/// A loss that is deeper than this, so rarer than about 1e-35, is not looked for.
const MAX_DEPTH: f64 = 80.0;
/// Even a common loss is given the bins and the walkers of this depth.
const MIN_DEPTH: f64 = 2.0;
/// The plain walkers that find the usual stock, and from which every run starts.
const SETTLING_WALKERS: usize = 4 * BATCH;
/// They have settled when their mean moves by less than this many standard deviations between segments.
const SETTLED_DEVIATIONS: f64 = 0.25;
/// The walkers of the pilot, which must be enough for `MAX_DEPTH`.
const PILOT_WALKERS: usize = 24 * BATCH;
/// The front has stalled if a segment takes it less than this share further from the usual stock.
const LEAST_ADVANCE: f64 = 0.03;
/// The pilot gives up on an unseen loss after this many stalls in a row.
const MOST_STALLS: usize = 2;
/// With this many walkers for each unit of depth, the runs' coefficient of variation is usually about a
/// third.
const WALKERS_PER_DEPTH: f64 = 20.0;
/// The most numbers that the walkers of one run may hold, which is 32 MB.
const MOST_NUMBERS: usize = 1 << 22;
/// About how many numbers a walker needs for each resource, besides the donations within a shelf life.
const NUMBERS_PER_RESOURCE: usize = 8;
/// The fewest periods in a segment.
const SHORTEST_SEGMENT: usize = 16;
/// The resampling steps in a segment of the pilot.
const PILOT_RESAMPLINGS: usize = 128;
/// The fewest resampling steps in a warm-up, for each unit of depth.
const RESAMPLINGS_PER_DEPTH: f64 = 5.0;
/// The first replication of the first ensemble, far above those of any plain run.
const FIRST_REPLICATION: u64 = 1 << 62;
/// The replications that are set aside for each ensemble of a cell.
const REPLICATIONS_PER_ENSEMBLE: u64 = 1 << 40;

/// Weighted averages over the walkers and the periods of a segment.
#[derive(Clone, Default)]
pub struct Outcome {
    /// The mean loss in a period, for each resource of the target.
    pub lost: Vec<f64>,
    /// The probability of any loss between two resampling steps.
    probability: f64,
    /// The mean progress of the front.
    front: f64,
}

impl Outcome {
    /// The mean losses of several outcomes, without the figures that only the pilot reads.
    pub fn mean_of(outcomes: &[&Outcome]) -> Outcome {
        let mean = |resource: usize| Moments::of(outcomes.iter().map(|each| each.lost[resource])).mean();
        Outcome { lost: (0..outcomes[0].lost.len()).map(mean).collect(), ..Outcome::default() }
    }

    fn total(&self) -> f64 {
        self.lost.iter().sum()
    }
}

pub struct Ensemble {
    pub target: Target,
    /// The next unused replication of those set aside for this ensemble.
    replication: u64,
    /// Plain walkers that have forgotten the opening stock.
    start: Walkers,
    coordinate: Coordinate,
    /// The variance of a period's change of progress.
    step_variance: f64,
    /// How far into the tail the bins reach.
    depth: f64,
    /// The periods between resampling steps.
    interval: usize,
    /// A run warms up for this long, and then counts two segments of the same length.
    pub warmup: usize,
    pub walkers: usize,
    /// The pilot's last segment.
    pub pilot: Outcome,
    /// Whether the pilot converged before its budget ran out.
    pub settled: bool,
    /// The usual stock of the target's resources, measured from empty.
    pub usual_stock: f64,
    /// The periods that the pilot took, over all its walkers.
    pub pilot_periods: f64,
}

impl Ensemble {
    /// `number` tells the cell's ensembles apart. The pilot stops short if it would take more than `budget`.
    pub fn new(cell: &Cell, target: &Target, number: usize, budget: f64) -> Result<Ensemble> {
        let longest_life = target.resources.clone().filter_map(|resource| cell.shelf_life(resource)).max();
        let shortest =
            SHORTEST_SEGMENT.max(cell.goal.memory).max(longest_life.unwrap_or(0)).max(2 * cell.goal.block);
        let mut ensemble = Ensemble {
            target: target.clone(),
            replication: FIRST_REPLICATION + number as u64 * REPLICATIONS_PER_ENSEMBLE,
            start: Walkers::new(cell, SETTLING_WALKERS),
            coordinate: Coordinate::default(),
            step_variance: 0.0,
            depth: MAX_DEPTH,
            interval: cell.goal.block,
            warmup: shortest.next_multiple_of(cell.goal.cycle),
            walkers: PILOT_WALKERS,
            pilot: Outcome { lost: vec![0.0; target.resources.len()], ..Outcome::default() },
            settled: false,
            usual_stock: 0.0,
            pilot_periods: 0.0,
        };
        if let Some(usual) = ensemble.settle(cell, budget)? {
            ensemble.explore(cell, usual, budget)?;
        }
        Ok(ensemble)
    }

    /// Takes `count` replications that nothing else has used, and returns the first.
    pub fn reserve(&mut self, count: u64) -> u64 {
        self.replication += count;
        self.replication - count
    }

    /// Counts this many periods as the pilot's, unless that would pass the budget.
    fn afford(&mut self, periods: usize, walkers: usize, budget: f64) -> bool {
        let total = self.pilot_periods + periods as f64 * walkers as f64;
        if total <= budget {
            self.pilot_periods = total;
        }
        total <= budget
    }

    /// Runs the plain walkers until their mean stops moving, and returns that mean progress.
    fn settle(&mut self, cell: &Cell, budget: f64) -> Result<Option<f64>> {
        let mut periods = self.warmup;
        let mut before = f64::NAN;
        while self.afford(periods, SETTLING_WALKERS, budget) {
            let replication = self.reserve(1);
            let survey = Survey::take(cell, &self.target, &mut self.start, periods, replication)?;
            let usual = survey.progress.mean();
            if (usual - before).abs()
                <= SETTLED_DEVIATIONS * survey.progress.variance().sqrt() + self.tolerance(cell)
            {
                let floor = cell.job.stock_at(cell.index, 0.0) * self.target.resources.len() as f64;
                self.usual_stock = if self.target.loss == Loss::Stockout { -usual } else { usual } - floor;
                self.coordinate = Coordinate::new(cell, &self.target, &survey);
                self.step_variance = survey.step_variances.mean();
                return Ok(Some(usual));
            }
            periods *= 2;
            before = usual;
        }
        Ok(None)
    }

    fn tolerance(&self, cell: &Cell) -> f64 {
        cell.job.tolerance(cell.index, self.target.resources.start)
    }

    /// Runs segments that double in length, until the loss grows by less than a factor of e, or the front
    /// stalls with no loss seen. It then sets the warm-up, the resampling interval and the number of walkers.
    fn explore(&mut self, cell: &Cell, usual: f64, budget: f64) -> Result<()> {
        let mut walkers = self.start.resized(PILOT_WALKERS);
        let mut periods = self.warmup;
        let surveyed = SHORTEST_SEGMENT.div_ceil(2).next_multiple_of(cell.goal.cycle);
        let mut stalls = 0;
        self.pilot.front = f64::NEG_INFINITY;
        while !self.settled && self.afford(periods + surveyed, PILOT_WALKERS, budget) {
            self.interval = whole_interval(cell, periods, periods / PILOT_RESAMPLINGS);
            let replication = self.reserve(2);
            let outcome = self.segment(cell, &mut walkers, periods, replication)?;
            if self.coordinate.depends_on_survey() {
                let survey =
                    Survey::take(cell, &self.target, &mut walkers.clone(), surveyed, replication + 1)?;
                self.coordinate = Coordinate::new(cell, &self.target, &survey);
            }
            let advanced = outcome.front - self.pilot.front
                > LEAST_ADVANCE * (outcome.front - usual) + self.tolerance(cell);
            stalls = if advanced { 0 } else { stalls + 1 };
            self.settled = match outcome.total() > 0.0 {
                true => outcome.total() < std::f64::consts::E * self.pilot.total(),
                false => stalls >= MOST_STALLS,
            };
            if outcome.total() > 0.0 || self.pilot.total() == 0.0 {
                self.depth = (1.0 - outcome.probability.ln()).clamp(MIN_DEPTH, MAX_DEPTH);
                self.pilot.lost = outcome.lost;
            }
            self.pilot.front = outcome.front;
            periods *= 2;
            self.warmup = periods;
        }
        // Resample about as often as a walker diffuses across one unit of depth.
        let progress_per_depth = (self.pilot.front - usual) / self.depth;
        let diffusion_time = (progress_per_depth.powi(2) / self.step_variance).max(1.0);
        let interval = diffusion_time.min(self.warmup as f64 / (RESAMPLINGS_PER_DEPTH * self.depth));
        self.interval = whole_interval(cell, self.warmup, interval.round() as usize);
        self.walkers = ((WALKERS_PER_DEPTH * self.depth) as usize).next_multiple_of(BATCH);
        Ok(())
    }

    /// Whether the pilot saw the loss at all.
    pub fn is_seen(&self) -> bool {
        self.pilot.total() > 0.0
    }

    pub fn can_grow(&self, factor: usize) -> bool {
        let columns: usize =
            self.start.resources.iter().map(|holdings| holdings.donated.len() + NUMBERS_PER_RESOURCE).sum();
        factor * self.walkers * (columns + self.start.callback_state.len()) <= MOST_NUMBERS
    }

    /// The periods of one run, over all its walkers.
    pub fn run_periods(&self) -> f64 {
        3.0 * self.warmup as f64 * self.walkers as f64
    }

    /// The two counted halves of an independent run, which uses three replications from the one given.
    pub fn run(&self, cell: &Cell, replication: u64) -> Result<[Outcome; 2]> {
        let mut walkers = self.start.resized(self.walkers);
        self.segment(cell, &mut walkers, self.warmup, replication)?;
        let first = self.segment(cell, &mut walkers, self.warmup, replication + 1)?;
        Ok([first, self.segment(cell, &mut walkers, self.warmup, replication + 2)?])
    }

    fn segment(
        &self,
        cell: &Cell,
        walkers: &mut Walkers,
        periods: usize,
        replication: u64,
    ) -> Result<Outcome> {
        debug_assert!(walkers.count() as f64 >= LEAST_WALKERS_PER_DEPTH * self.depth);
        let target = &self.target;
        let pauses = periods / self.interval;
        let mut resampler =
            Resampler::new(splitting_generator(cell.job.seed, replication), self.depth, walkers.count());
        let mut sums = vec![0.0; target.resources.len()];
        let mut probability = 0.0;
        let mut front = Moments::default();
        let mut coordinates = Vec::new();
        let mut scratch = Vec::new();
        let segment = Segment { cell, target, replication, interval: self.interval, pauses };
        segment.run(walkers, &mut |Pause { walkers, lost, .. }| {
            for (sum, lost) in sums.iter_mut().zip(lost) {
                for (amount, weight) in lost.iter().zip(&walkers.weights).filter(|(amount, _)| **amount > 0.0)
                {
                    *sum += amount * weight;
                    probability += weight;
                }
            }
            if !self.settled {
                progress(target, walkers, &mut scratch);
                front.add(scratch.iter().copied().fold(f64::MIN, f64::max));
            }
            self.coordinate.write(target, walkers, &mut coordinates, &mut scratch);
            resampler.resample(walkers, &coordinates);
        })?;
        let lost = sums.iter().map(|sum| sum / periods as f64).collect();
        Ok(Outcome { lost, probability: probability / pauses as f64, front: front.mean() })
    }
}

/// The longest interval up to `wanted` that is whole blocks and divides `periods`, or else one block.
fn whole_interval(cell: &Cell, periods: usize, wanted: usize) -> usize {
    let block = cell.goal.block;
    (1..=wanted / block)
        .rev()
        .map(|blocks| blocks * block)
        .find(|&interval| periods.is_multiple_of(interval))
        .unwrap_or(block)
}
