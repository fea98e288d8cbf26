//! The stock's Markov-modulated random walk under one rule, without the boundaries.
//!
//! The stationary density decays as e^(-θd) with distance d, where θ is the Cramér-Lundberg exponent. Paths
//! that reach a distant boundary have increments exponentially tilted by e^(θz). So increments are truncated
//! only where the tilted distribution is negligible, which keeps the matrix banded and the smallest losses
//! accurate.

use std::sync::Arc;

use super::distribution::Distribution;
use crate::error::Result;
use crate::workers::Control;

/// The lower end of the bisection for θ, in units of 1 / spread. A smaller rate is taken to be 0.
const MIN_DECAY_RATE: f64 = 2e-4;
/// The upper end of the bisection for θ, in units of 1 / spread. Beyond it, one step underflows float64.
const MAX_DECAY_RATE: f64 = 1400.0;
/// Bisection steps on ln θ, which find θ to 3%.
const BISECTIONS: usize = 9;
/// A rate above this fraction of `MAX_DECAY_RATE` means that there is no root: all increments have one sign.
const ONE_SIDED_FRACTION: f64 = 0.9;
/// The cap on θ toward an unreachable boundary, in units of 1 / spread. The tail there need not be resolved.
const MAX_DECAY_RATE_IN_BULK: f64 = 3.0;
/// The tilt is this multiple of the computed θ, which is a lower bound.
const TILT_MARGIN: f64 = 1.1;
/// The tilted probability that truncation at `reach` may drop, as a fraction of `rtol`.
const TRUNCATED_MASS_FRACTION: f64 = 1e-3;
/// The tilted probability that truncation at `full_reach` may drop, which is at the level of rounding error.
const TRUNCATED_MASS_AT_ROUNDING: f64 = 1e-15;
/// Crossing the store takes (span / spread)² steps, so the probability dropped in each is scaled by (spread /
/// span)². This is the floor on spread / span in that scaling.
const MIN_SPREAD_OVER_SPAN: f64 = 1e-6;
/// Exponents are clamped to this size, so that their exponentials stay well within float64.
const MAX_EXPONENT: f64 = 600.0;
/// The log-sum-exp for the moment generating function skips terms this far below the largest.
const LOG_SUM_CUTOFF: f64 = 28.0;
/// The sum of a tilted tail skips terms whose logarithm is this far below that of the total.
const LOG_TAIL_CUTOFF: f64 = 80.0;

/// The Markov chain of regimes. A model without one has a single regime.
pub struct Regimes {
    pub transition: Vec<Vec<f64>>,
    pub stationary: Vec<f64>,
}

/// The increment distributions under one rule, and the scales that follow from them.
pub struct Walk {
    /// The increment distributions, by phase, regime, and rung from the emptiest up.
    pub distributions: Vec<Vec<Vec<Arc<Distribution>>>>,
    pub regimes: Arc<Regimes>,
    /// The scale of an increment, over all phases, regimes and rungs.
    pub spread: f64,
    /// The lengths at which downward and upward increments are truncated, for the requested tolerance.
    pub reach: [f64; 2],
    /// The same, for a truncation error at the level of rounding.
    pub full_reach: [f64; 2],
    /// Each phase's own `reach`. An entry is negative if all increments go the other way.
    pub reach_by_phase: Vec<[f64; 2]>,
    /// The furthest that a whole cycle can move the stock down and up, with increments truncated at
    /// `full_reach`.
    pub swing: [f64; 2],
    /// Whether 0 and M are too far to be reached in float64. The truncation then ignores paths to them.
    pub unreached: [bool; 2],
    /// The stationary density's exponential decay rates toward 0 and toward M.
    pub decay: [f64; 2],
    /// For each rung, the larger of its downward and upward rates. It is 0 if all increments have one sign.
    pub decay_rates: Vec<f64>,
}

/// The root mean square of the distributions' spreads, each taken as at least an eighth of its absolute mean.
pub fn increment_scale(distributions: &[Vec<Vec<Arc<Distribution>>>]) -> f64 {
    let distributions = || distributions.iter().flatten().flatten();
    let sizes =
        || distributions().map(|distribution| distribution.spread.max(distribution.measure.mean.abs() / 8.0));
    sizes().fold(0.0, f64::hypot) / (distributions().count() as f64).sqrt()
}

impl Walk {
    /// Finds the decay rates and truncation points for stores up to `span` long. Increments are clamped to
    /// `span`.
    pub fn new(
        distributions: Vec<Vec<Vec<Arc<Distribution>>>>,
        regimes: Arc<Regimes>,
        span: f64,
        rtol: f64,
        unreached: [bool; 2],
        control: &Control,
    ) -> Result<Walk> {
        let spread = Some(increment_scale(&distributions)).filter(|&spread| spread > 0.0).unwrap_or(span);
        let mut walk = Walk {
            reach_by_phase: vec![[0.0; 2]; distributions.len()],
            swing: [0.0; 2],
            unreached,
            distributions,
            regimes,
            spread,
            reach: [0.0; 2],
            full_reach: [0.0; 2],
            decay: [0.0; 2],
            decay_rates: Vec::new(),
        };
        let count = walk.regimes.stationary.len();
        // For each rung, the Cramér-Lundberg exponents downward and upward.
        let mut rates = Vec::new();
        for rung in 0..walk.rungs() {
            control.check()?;
            rates
                .push([-1.0, 1.0].map(|sign| decay_rate(spread, |rate| walk.grows(rung, sign * rate, span))));
        }
        let two_sided = |rates: &[f64; 2]| {
            rates
                .iter()
                .copied()
                .filter(|rate| rate * spread < ONE_SIDED_FRACTION * MAX_DECAY_RATE)
                .fold(0.0, f64::max)
        };
        walk.decay_rates = rates.iter().map(two_sided).collect();
        walk.decay = [rates[0][0], rates[rates.len() - 1][1]];
        let drifts = walk.drifts();
        for (side, sign) in [(0, -1.0), (1, 1.0)] {
            control.check()?;
            // The rung that drifts hardest away from this boundary needs the longest jumps to reach it.
            let outermost = side * (drifts.len() - 1);
            if unreached[side] {
                walk.decay_rates[outermost] =
                    walk.decay_rates[outermost].min(MAX_DECAY_RATE_IN_BULK / spread);
            }
            let hardest = (0..drifts.len())
                .filter(|&rung| !(unreached[side] && rung == outermost))
                .min_by(|&a, &b| (sign * drifts[a]).total_cmp(&(sign * drifts[b])))
                .unwrap_or(0);
            let toward = rates[hardest][side];
            // Near the threshold, a persistent regime decays at its own rate, which may exceed that of the
            // whole chain.
            let alone = |regime: usize| {
                let growth = |rate: f64| {
                    walk.distributions
                        .iter()
                        .map(|distributions| log_mgf(&distributions[regime][hardest], sign * rate, span))
                        .sum::<f64>()
                };
                decay_rate(spread, |rate| growth(rate) >= 0.0)
            };
            let tilt =
                sign * TILT_MARGIN * (0..if count > 1 { count } else { 0 }).map(alone).fold(toward, f64::max);
            let by_phase = |droppable: f64| -> Vec<f64> {
                let droppable = droppable * (spread / span).max(MIN_SPREAD_OVER_SPAN).powi(2);
                let longest = |regimes: &Vec<Vec<Arc<Distribution>>>| {
                    let reaches = regimes
                        .iter()
                        .flatten()
                        .map(|distribution| reach(distribution, sign, tilt, span, droppable));
                    reaches.fold(f64::MIN, f64::max) + spread / 4.0
                };
                walk.distributions.iter().map(longest).collect()
            };
            let usual = by_phase(TRUNCATED_MASS_FRACTION * rtol);
            let full = by_phase(TRUNCATED_MASS_AT_ROUNDING);
            let longest = |reaches: &[f64]| reaches.iter().copied().fold(spread / 4.0, f64::max);
            walk.reach[side] = longest(&usual);
            walk.full_reach[side] = longest(&full);
            walk.swing[side] = count as f64 * full.iter().map(|reach| reach.max(spread / 4.0)).sum::<f64>();
            for (reach, own) in walk.reach_by_phase.iter_mut().zip(&usual) {
                reach[side] = if usual.len() > 1 { *own } else { walk.reach[side] };
            }
        }
        Ok(walk)
    }

    pub fn all_distributions(&self) -> impl Iterator<Item = &Arc<Distribution>> {
        self.distributions.iter().flatten().flatten()
    }

    pub fn rungs(&self) -> usize {
        self.distributions[0][0].len()
    }

    /// For each rung, the mean change in a cycle.
    pub fn drifts(&self) -> Vec<f64> {
        let drift = |rung: usize| {
            let weighted =
                self.distributions.iter().flat_map(|regimes| regimes.iter().zip(&self.regimes.stationary));
            weighted.map(|(rungs, probability)| probability * rungs[rung].measure.mean).sum()
        };
        (0..self.rungs()).map(drift).collect()
    }

    /// Whether the top rung gives no less than the bottom one.
    pub fn rises(&self) -> bool {
        let drifts = self.drifts();
        drifts[0] >= drifts[drifts.len() - 1]
    }

    /// The largest jump in the mean increment across this threshold, over phases and regimes.
    pub fn switch_at(&self, threshold: usize) -> f64 {
        let switch = |rungs: &Vec<Arc<Distribution>>| {
            (rungs[threshold].measure.mean - rungs[threshold + 1].measure.mean).abs()
        };
        self.distributions.iter().flatten().map(switch).fold(0.0, f64::max)
    }

    /// The sum of `switch_at` over the thresholds.
    pub fn total_switch(&self) -> f64 {
        (0..self.rungs() - 1).map(|threshold| self.switch_at(threshold)).sum()
    }

    /// Whether any two rations differ.
    pub fn switches(&self) -> bool {
        self.total_switch() > 0.0
    }

    pub fn min_decay_rate(&self) -> f64 {
        self.decay_rates.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The largest sum of the decay rates on the two sides of a threshold.
    pub fn decay_rate_at_switch(&self) -> f64 {
        self.decay_rates.windows(2).map(|sides| sides[0] + sides[1]).fold(0.0, f64::max)
    }

    /// Whether the product over one cycle of the tilted regime-transition matrices has a spectral radius of 1
    /// or more. The Cramér-Lundberg exponent is the positive tilt at which that begins.
    fn grows(&self, rung: usize, tilt: f64, span: f64) -> bool {
        let transition = &self.regimes.transition;
        let count = self.regimes.stationary.len();
        let mut product: Vec<Vec<f64>> =
            (0..count).map(|row| (0..count).map(|column| f64::from(row == column)).collect()).collect();
        let mut log_scale = 0.0;
        for distributions in &self.distributions {
            let logs: Vec<f64> =
                distributions.iter().map(|rungs| log_mgf(&rungs[rung], tilt, span)).collect();
            let top = logs.iter().copied().fold(f64::MIN, f64::max);
            // Rounding a tiny term up can only understate the rate, which is the safe side.
            let gains: Vec<f64> =
                logs.iter().map(|log| (log - top).max(-MAX_EXPONENT / count as f64).exp()).collect();
            for row in &mut product {
                *row = (0..count)
                    .map(|next| {
                        gains[next]
                            * row.iter().zip(transition).map(|(mass, from)| mass * from[next]).sum::<f64>()
                    })
                    .collect();
            }
            let most = product.iter().flatten().copied().fold(0.0, f64::max);
            product.iter_mut().flatten().for_each(|entry| *entry /= most);
            log_scale += top + most.ln();
        }
        // The spectral radius is below `bound` exactly when bound·I - product is a nonsingular M-matrix, that
        // is, when Gaussian elimination meets only positive pivots.
        let bound = (-log_scale).min(MAX_EXPONENT).exp();
        while let Some(row) = product.pop() {
            let pivot = bound - row[product.len()];
            if pivot.is_nan() || pivot <= 0.0 {
                return true;
            }
            let last = product.len();
            for other in &mut product {
                let weight = other[last] / pivot;
                other.iter_mut().zip(&row).for_each(|(entry, term)| *entry += weight * term);
            }
        }
        false
    }
}

/// The logarithm of each probe's probability times e^(tilt · increment).
fn tilted(distribution: &Distribution, tilt: f64, span: f64) -> impl Iterator<Item = f64> {
    distribution
        .probes
        .iter()
        .map(move |(jump, log_probability)| log_probability + tilt * jump.clamp(-span, span))
}

/// The cumulant generating function at `tilt`, by log-sum-exp over the probes.
fn log_mgf(distribution: &Distribution, tilt: f64, span: f64) -> f64 {
    let top = tilted(distribution, tilt, span).fold(f64::MIN, f64::max);
    top + tilted(distribution, tilt, span)
        .filter(|log| *log > top - LOG_SUM_CUTOFF)
        .map(|log| (log - top).exp())
        .sum::<f64>()
        .ln()
}

/// A lower bound on the rate at which `grows` turns true, by bisection on its logarithm. It is 0 unless the
/// drift opposes the tilt.
fn decay_rate(spread: f64, grows: impl Fn(f64) -> bool) -> f64 {
    let mut low = MIN_DECAY_RATE / spread;
    let mut high = MAX_DECAY_RATE / spread;
    if grows(low) {
        return 0.0;
    }
    for _ in 0..BISECTIONS {
        let middle = low.sqrt() * high.sqrt();
        *(if grows(middle) { &mut high } else { &mut low }) = middle;
    }
    low
}

/// The length beyond which increments of this `sign` have less than `droppable` of the tilted probability.
fn reach(distribution: &Distribution, sign: f64, tilt: f64, span: f64, droppable: f64) -> f64 {
    let total = log_mgf(distribution, tilt, span);
    let mut beyond = 0.0;
    let mut jumps: Vec<(f64, f64)> = distribution
        .probes
        .iter()
        .map(|probe| sign * probe.0)
        .zip(tilted(distribution, tilt, span))
        .collect();
    if sign > 0.0 {
        jumps.reverse();
    }
    let kept = jumps.iter().position(|(_, log)| {
        beyond += if log - total > -LOG_TAIL_CUTOFF { (log - total).exp() } else { 0.0 };
        beyond > droppable
    });
    // A probe merges mass from both sides of it, so cut at the next probe outward, or at the end of the
    // support.
    let edge = if sign > 0.0 {
        distribution.measure.density.edges.last()
    } else {
        distribution.measure.density.edges.first()
    };
    let end = edge.map_or(0.0, |edge| sign * edge).max(jumps[0].0);
    kept.map_or(0.0, |kept| if kept == 0 { end } else { jumps[kept - 1].0 })
}
