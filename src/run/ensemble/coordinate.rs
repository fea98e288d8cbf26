//! The progress coordinate: how near each walker is to a loss. Only its order matters, and a poor coordinate
//! adds variance but no bias.

use super::survey::{Moments, Survey, progress};
use super::walkers::Walkers;
use super::{Cell, Loss, Target};
use crate::sampling::RegimeChain;

/// The spoilage coordinate is capped at this many standard deviations, where spoilage is all but certain.
const CERTAIN: f64 = 4.0;
/// A floor on the standard deviation of a period's outflow, as a share of the mean flow, since it may be
/// constant.
const LEAST_SPREAD: f64 = 0.02;
/// The least tilting rate that is searched, times the scale of a period's change. Below it, regimes get no
/// offsets.
const LEAST_TILT: f64 = 1e-4;
/// The greatest such rate.
const MOST_TILT: f64 = 10.0;
/// The bisection on that rate stops when its ends are within this ratio.
const TILT_RATIO: f64 = 1.05;
/// The power iteration takes as many steps as the regimes need to mix, but at least this many.
const LEAST_ITERATIONS: usize = 32;
/// It takes at most this many, since a rough eigenvector is enough.
const MOST_ITERATIONS: usize = 4096;

#[derive(Default)]
pub struct Coordinate {
    /// For a policy with two rations: the progress at its threshold, and the jump there in a period's
    /// outflow.
    push_back: Option<(f64, f64)>,
    /// For each regime, the progress that would raise the probability of a loss as much as being in it does.
    regime_offsets: Vec<f64>,
    /// For spoilage, the mean and the variance of the outflow in each period of the cycle.
    outflows: Vec<(f64, f64)>,
}

impl Coordinate {
    pub fn new(cell: &Cell, target: &Target, survey: &Survey) -> Coordinate {
        let least_variance = (LEAST_SPREAD * cell.job.model.flows[target.resources.start]).powi(2);
        let chain = cell.job.model.regimes.as_ref();
        Coordinate {
            push_back: push_back(cell, target),
            regime_offsets: chain
                .map_or(Vec::new(), |chain| regime_offsets(chain, &survey.changes, cell.goal.memory)),
            outflows: survey
                .outflows
                .iter()
                .map(|phase| (phase.mean(), phase.variance() + least_variance))
                .collect(),
        }
    }

    /// Whether it should be fitted again as the walkers reach further into the tail.
    pub fn depends_on_survey(&self) -> bool {
        !(self.regime_offsets.is_empty() && self.outflows.is_empty())
    }

    /// Writes each walker's coordinate, and overwrites `scratch`.
    pub fn write(
        &self,
        target: &Target,
        walkers: &Walkers,
        coordinates: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
    ) {
        progress(target, walkers, coordinates);
        if let Some((from, size)) = self.push_back {
            coordinates
                .iter_mut()
                .for_each(|coordinate| *coordinate -= if *coordinate >= from { size } else { 0.0 });
        }
        for (coordinate, &regime) in coordinates.iter_mut().zip(&walkers.regimes) {
            *coordinate += self.regime_offsets[usize::from(regime)];
        }
        if target.loss == Loss::Spoilage {
            std::mem::swap(coordinates, scratch);
            self.write_spoilage(target.resources.start, walkers, scratch, coordinates);
        }
    }

    /// The goods that have a given time left spoil if they exceed the outflow of that time. The coordinate is
    /// that excess in standard deviations, maximised over a few such times.
    fn write_spoilage(&self, resource: usize, walkers: &Walkers, stocks: &[f64], coordinates: &mut Vec<f64>) {
        let holdings = &walkers.resources[resource];
        let longest = holdings.donated.len() - 1;
        let donated = holdings.donated_by(walkers.period, 0);
        coordinates.clear();
        coordinates.resize(stocks.len(), f64::MIN);
        let mut mean = 0.0;
        let mut variance = 0.0;
        let mut next = 1;
        for left in 1..=longest {
            let (phase_mean, phase_variance) =
                self.outflows[(walkers.period + left - 1) % self.outflows.len()];
            mean += phase_mean;
            variance += phase_variance;
            if left < next && left < longest {
                continue;
            }
            // The times are closest together at both ends of the shelf life.
            next = left + 1 + left.min(longest - left) / 4;
            let earlier = holdings.donated_by(walkers.period, longest - left);
            let per_spread = 1.0 / variance.sqrt();
            for (((coordinate, stock), donated), earlier) in
                coordinates.iter_mut().zip(stocks).zip(donated).zip(earlier)
            {
                let excess = (stock - (donated - earlier) - mean) * per_spread;
                *coordinate = if excess > *coordinate { excess } else { *coordinate };
            }
        }
        coordinates.iter_mut().for_each(|coordinate| *coordinate = coordinate.min(CERTAIN));
    }
}

/// The policy pushes a walker toward the loss until it passes the threshold, and away from it afterwards. So
/// one just short of the threshold is nearer to the loss than one just past it, and the coordinate drops by
/// the jump there.
fn push_back(cell: &Cell, target: &Target) -> Option<(f64, f64)> {
    let job = cell.job;
    let resource = target.resources.start;
    if !job.kind(cell.index).traits().is_two_valued
        || target.resources.len() > 1
        || target.loss == Loss::Spoilage
    {
        return None;
    }
    let extra = |(kind, demand): (usize, &f64)| {
        let (low, high) = job.spec(cell.index).band(resource, kind);
        demand * (high - low)
    };
    let tolerance = job.tolerance(cell.index, resource);
    let above_from = job.stock_at(cell.index, job.spec(cell.index).levels[resource]) - tolerance;
    let from = if target.loss == Loss::Stockout { -above_from } else { above_from };
    Some((from, cell.goal.mean_demand.iter().enumerate().map(extra).sum()))
}

/// With Normal changes, the probability of a distant loss is proportional to h(regime) exp(rate × progress).
/// The rate is that at which the exponentially tilted chain has a Perron eigenvalue of 1, and h is its
/// eigenvector. A regime's offset is ln h / rate.
fn regime_offsets(chain: &RegimeChain, changes: &[Moments], memory: usize) -> Vec<f64> {
    let count = chain.count();
    let spread =
        changes.iter().map(|change| change.variance().sqrt() + change.mean().abs()).fold(0.0, f64::max);
    let mut low = LEAST_TILT / spread;
    let mut high = MOST_TILT / spread;
    let mut values = vec![1.0; count];
    while high > TILT_RATIO * low {
        let rate = (low * high).sqrt();
        let tilt = |change: &Moments| (rate * change.mean() + rate * rate * change.variance() / 2.0).exp();
        let tilts: Vec<f64> = changes.iter().map(tilt).collect();
        let mut growth: f64 = 1.0;
        for _ in 0..memory.clamp(LEAST_ITERATIONS, MOST_ITERATIONS) {
            let onward =
                |from| (0..count).map(|to| chain.probability(from, to) * tilts[to] * values[to]).sum::<f64>();
            // A lazy chain has the same eigenvector, and converges even if the regimes are periodic.
            values = (0..count).map(|from| (values[from] + onward(from)) / 2.0).collect();
            growth = values.iter().copied().fold(0.0, f64::max);
            values.iter_mut().for_each(|value| *value /= growth);
        }
        if growth < 1.0 { low = rate } else { high = rate }
    }
    let has_root = low * spread > LEAST_TILT;
    values.iter().map(|value| if has_root { value.max(f64::MIN_POSITIVE).ln() / high } else { 0.0 }).collect()
}
