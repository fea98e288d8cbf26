//! The ensemble for one target: a pilot that finds how deep the loss lies and how long it takes to get there,
//! and then the runs that are counted.

use super::coordinate::Coordinate;
use super::resampling::{LEAST_WALKERS_PER_DEPTH, Resampler};
use super::segment::{Pause, Segment};
use super::survey::{Moments, Survey, progress};
use super::walkers::{BATCH, Walkers};
use super::{Cell, Loss, Target};
use crate::error::Result;
use crate::sampling::splitting_generator;

/// Depths are logarithms of one over a chance. A loss that is rarer than this, about 1e-35, is not looked for.
const MAX_DEPTH: f64 = 80.0;
const SETTLING_WALKERS: usize = 4 * BATCH;
const PILOT_WALKERS: usize = 24 * BATCH;
/// With this many walkers for each unit of depth, runs usually differ by about a third.
const WALKERS_PER_DEPTH: f64 = 20.0;
/// More walkers are given up on when one run would hold this many numbers, which is 32 MB.
const MOST_NUMBERS: usize = 1 << 22;
const SHORTEST_SEGMENT: usize = 16;
/// The pauses in a segment of the pilot, and in a warm-up for each unit of depth. Between two of them, a walker
/// then moves by about one unit.
const PILOT_RESAMPLINGS: usize = 128;
const RESAMPLINGS_PER_DEPTH: f64 = 5.0;

/// What the walkers did in a segment, by their weights.
#[derive(Clone, Default)]
pub struct Outcome {
    /// The mean loss in a period, for each resource of the target.
    pub lost: Vec<f64>,
    /// The chance of any loss between two pauses.
    probability: f64,
    /// The mean progress of the walker in front.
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
    /// Replications from here on are this ensemble's own, and the next is yet to be used.
    replication: u64,
    /// Plain walkers that have forgotten the opening stock.
    start: Walkers,
    coordinate: Coordinate,
    /// The variance of a period's change of progress.
    step_variance: f64,
    depth: f64,
    interval: usize,
    /// A run warms up for this long, and then counts two segments of the same length.
    pub warmup: usize,
    pub walkers: usize,
    /// The pilot's last segment, and whether it had settled before the budget ran out.
    pub pilot: Outcome,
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
            // Far above the replications of any plain run.
            replication: (1 << 62) + ((number as u64) << 40),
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
        let (mut periods, mut before) = (self.warmup, f64::NAN);
        while self.afford(periods, SETTLING_WALKERS, budget) {
            let replication = self.reserve(1);
            let survey = Survey::take(cell, &self.target, &mut self.start, periods, replication)?;
            let usual = survey.progress.mean();
            if (usual - before).abs() <= 0.25 * survey.progress.variance().sqrt() + self.tolerance(cell) {
                let floor = cell.job.stock_at(cell.index, 0.0) * self.target.resources.len() as f64;
                self.usual_stock = if self.target.loss == Loss::Stockout { -usual } else { usual } - floor;
                self.coordinate = Coordinate::new(cell, &self.target, &survey);
                self.step_variance = survey.step_variances.mean();
                return Ok(Some(usual));
            }
            (periods, before) = (2 * periods, usual);
        }
        Ok(None)
    }

    fn tolerance(&self, cell: &Cell) -> f64 {
        cell.job.tolerance(cell.index, self.target.resources.start)
    }

    /// Splits for twice as long each time, until the loss stops growing, or the front stops with none seen.
    fn explore(&mut self, cell: &Cell, usual: f64, budget: f64) -> Result<()> {
        let (mut walkers, mut periods) = (self.start.resized(PILOT_WALKERS), self.warmup);
        let (surveyed, mut stalls) = (SHORTEST_SEGMENT.div_ceil(2).next_multiple_of(cell.goal.cycle), 0);
        self.pilot.front = f64::NEG_INFINITY;
        while !self.settled && self.afford(periods + surveyed, PILOT_WALKERS, budget) {
            self.interval = whole_interval(cell, periods, periods / PILOT_RESAMPLINGS);
            let replication = self.reserve(2);
            let outcome = self.segment(cell, &mut walkers, periods, replication)?;
            if self.coordinate.learns() {
                let survey =
                    Survey::take(cell, &self.target, &mut walkers.clone(), surveyed, replication + 1)?;
                self.coordinate = Coordinate::new(cell, &self.target, &survey);
            }
            let advanced =
                outcome.front - self.pilot.front > 0.03 * (outcome.front - usual) + self.tolerance(cell);
            stalls = if advanced { 0 } else { stalls + 1 };
            self.settled = match outcome.total() > 0.0 {
                true => outcome.total() < std::f64::consts::E * self.pilot.total(),
                false => stalls >= 2,
            };
            if outcome.total() > 0.0 || self.pilot.total() == 0.0 {
                self.depth = (1.0 - outcome.probability.ln()).clamp(2.0, MAX_DEPTH);
                self.pilot.lost = outcome.lost;
            }
            (self.pilot.front, self.warmup, periods) = (outcome.front, 2 * periods, 2 * periods);
        }
        let one_depth = (self.pilot.front - usual) / self.depth;
        let by_steps = (one_depth.powi(2) / self.step_variance).max(1.0);
        let interval = by_steps.min(self.warmup as f64 / (RESAMPLINGS_PER_DEPTH * self.depth));
        self.interval = whole_interval(cell, self.warmup, interval.round() as usize);
        self.walkers = ((WALKERS_PER_DEPTH * self.depth) as usize).next_multiple_of(BATCH);
        Ok(())
    }

    /// Whether the pilot saw the loss at all.
    pub fn is_seen(&self) -> bool {
        self.pilot.total() > 0.0
    }

    pub fn can_grow(&self, factor: usize) -> bool {
        let columns: usize = self.start.resources.iter().map(|holdings| holdings.donated.len() + 8).sum();
        factor * self.walkers * columns <= MOST_NUMBERS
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
        let (target, pauses) = (&self.target, periods / self.interval);
        let mut resampler =
            Resampler::new(splitting_generator(cell.job.seed, replication), self.depth, walkers.count());
        let (mut sums, mut probability, mut front) =
            (vec![0.0; target.resources.len()], 0.0, Moments::default());
        let (mut coordinates, mut scratch) = (Vec::new(), Vec::new());
        let segment = Segment { cell, target, replication, interval: self.interval, pauses };
        segment.run(walkers, &mut |Pause { walkers, lost, .. }| {
            for (sum, lost) in sums.iter_mut().zip(lost) {
                for (amount, weight) in lost.iter().zip(&walkers.weights).filter(|(amount, _)| **amount > 0.0)
                {
                    (*sum, probability) = (*sum + amount * weight, probability + weight);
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
