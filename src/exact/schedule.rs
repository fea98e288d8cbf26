//! A level that goes by the phase and the regime, for Bang-Bang or a target rule.

use super::walk::Walk;

/// Levels within this many tie tolerances of each other, or of a boundary, are merged. A narrower interval
/// gets no panel.
const MERGED_TIES: f64 = 2.0;

/// The levels of one cell, measured as its stocks are.
pub struct Schedule {
    /// By phase of the walk's cycle, and regime.
    pub levels: Vec<Vec<f64>>,
    /// Expected demand, by phase of the model's cycle, the period's own regime, and type.
    pub mean_demand: Vec<Vec<Vec<f64>>>,
}

impl Schedule {
    /// Merges the levels that tie with each other, with 0 or with one of `boundaries`. Returns the distinct
    /// levels and 0, in rising order.
    pub fn merge_ties(&mut self, boundaries: [f64; 2], tie: f64) -> Vec<f64> {
        let mut known = vec![0.0, boundaries[0], boundaries[1]];
        for level in self.levels.iter_mut().flatten() {
            match known.iter().find(|&&other| (other - *level).abs() <= MERGED_TIES * tie) {
                Some(&other) => *level = other,
                None => known.push(*level),
            }
        }
        let mut distinct: Vec<f64> = self.levels.iter().flatten().copied().chain([0.0]).collect();
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        distinct
    }

    /// The mean change in a cycle, for a stock that stays just above `stock`.
    pub fn drift_above(&self, walk: &Walk, stock: f64) -> f64 {
        let mut drift = 0.0;
        for (levels, regimes) in self.levels.iter().zip(&walk.distributions) {
            for ((&level, rungs), probability) in levels.iter().zip(regimes).zip(&walk.regimes.stationary) {
                drift += probability * rungs[usize::from(stock >= level)].measure.mean;
            }
        }
        drift
    }
}
