//! How near each walker is to a loss. Only the order matters, and a poor one costs time but adds no bias.

use super::survey::{Moments, Survey, progress};
use super::walkers::Walkers;
use super::{Cell, Loss, Target};
use crate::sampling::RegimeChain;

/// Goods that are this many standard deviations beyond what will be handed out are as good as spoiled.
const CERTAIN: f64 = 4.0;
/// The least spread of a period's outflow, as a share of the flow. It may be exactly steady.
const LEAST_SPREAD: f64 = 0.02;

#[derive(Default)]
pub struct Coordinate {
    /// Under two rations, the progress from which the rule pushes back, and how much more it then does.
    push_back: Option<(f64, f64)>,
    /// For each regime, the stock that being in it is worth.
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

    /// Whether a survey of the far tail could change it.
    pub fn learns(&self) -> bool {
        !(self.regime_offsets.is_empty() && self.outflows.is_empty())
    }

    /// `scratch` is room to work in.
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

    /// The goods that have a given time left spoil if they exceed the outflow of that time. The score is that
    /// excess in standard deviations, for the worst of a few such times.
    fn write_spoilage(&self, resource: usize, walkers: &Walkers, stocks: &[f64], coordinates: &mut Vec<f64>) {
        let holdings = &walkers.resources[resource];
        let (longest, donated) = (holdings.donated.len() - 1, holdings.donated_by(walkers.period, 0));
        coordinates.clear();
        coordinates.resize(stocks.len(), f64::MIN);
        let (mut mean, mut variance, mut next) = (0.0, 0.0, 1);
        for left in 1..=longest {
            let phase = self.outflows[(walkers.period + left - 1) % self.outflows.len()];
            (mean, variance) = (mean + phase.0, variance + phase.1);
            if left < next && left < longest {
                continue;
            }
            next = left + 1 + left.min(longest - left) / 4;
            let (earlier, per_spread) =
                (holdings.donated_by(walkers.period, longest - left), 1.0 / variance.sqrt());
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

/// A store just short of its threshold is about to be carried well past it, and is ahead of one just beyond.
fn push_back(cell: &Cell, target: &Target) -> Option<(f64, f64)> {
    let (job, resource) = (cell.job, target.resources.start);
    if !job.kind(cell.index).traits().is_two_valued
        || target.resources.len() > 1
        || target.loss == Loss::Spoilage
    {
        return None;
    }
    let extra = |(kind, mean_demand): (usize, &f64)| {
        let (low, high) = job.spec(cell.index).band(resource, kind);
        mean_demand * (high - low)
    };
    let tolerance = job.tolerance(cell.index, resource);
    let above_from = job.stock_at(cell.index, job.spec(cell.index).levels[resource]) - tolerance;
    let from = if target.loss == Loss::Stockout { -above_from } else { above_from };
    Some((from, cell.goal.mean_demand.iter().enumerate().map(extra).sum()))
}

/// With Normal changes, the chance of getting far is h(regime) times e to the power of a rate times the
/// progress. The rate is that at which the tilted chain neither grows nor shrinks, and h is its eigenvector.
fn regime_offsets(chain: &RegimeChain, changes: &[Moments], memory: usize) -> Vec<f64> {
    let count = chain.count();
    let spread =
        changes.iter().map(|change| change.variance().sqrt() + change.mean().abs()).fold(0.0, f64::max);
    // The rate times that spread lies between these, or the regimes make no difference that matters.
    const SLOWEST: f64 = 1e-4;
    const FASTEST: f64 = 10.0;
    let (mut low, mut high, mut values) = (SLOWEST / spread, FASTEST / spread, vec![1.0; count]);
    while high > 1.05 * low {
        let rate = (low * high).sqrt();
        let tilt = |change: &Moments| (rate * change.mean() + rate * rate * change.variance() / 2.0).exp();
        let (tilts, mut growth): (Vec<f64>, f64) = (changes.iter().map(tilt).collect(), 1.0);
        for _ in 0..memory.clamp(32, 4096) {
            let onward =
                |from| (0..count).map(|to| chain.probability(from, to) * tilts[to] * values[to]).sum::<f64>();
            // Half steps, so that a chain that only cycles settles too.
            values = (0..count).map(|from| (values[from] + onward(from)) / 2.0).collect();
            growth = values.iter().copied().fold(0.0, f64::max);
            values.iter_mut().for_each(|value| *value /= growth);
        }
        if growth < 1.0 { low = rate } else { high = rate }
    }
    let has_root = low * spread > SLOWEST;
    values.iter().map(|value| if has_root { value.max(f64::MIN_POSITIVE).ln() / high } else { 0.0 }).collect()
}
