//! One store under one rule, with stock measured from the threshold, a ladder's middle one, or the
//! mean of a schedule's levels.

use std::sync::Arc;

use super::DEFAULT_RTOL;
use super::distribution::{Distribution, Measure, Tail};
use super::schedule::Schedule;
use super::walk::Walk;
use crate::policy::Solvable;

/// The multiplications allowed for an optional refinement at the default `rtol`: a few seconds (timed).
const WORK_BUDGET: f64 = 6e9;
/// A tighter `rtol` raises the work budget by at most this factor.
const MAX_BUDGET_FACTOR: f64 = 4.0;
/// A difference of two probabilities below this fraction of the larger is rounding error, and is set to 0.
const CANCELLATION_LIMIT: f64 = 1e-13;

/// The problem that `lattice` and `panels` solve.
pub struct Cell {
    pub rule: Solvable,
    pub capacity: f64,
    /// The stock when empty. A boundary too distant to be reached is moved closer.
    pub floor: f64,
    /// The stock when full, moved closer in the same way.
    pub ceiling: f64,
    /// The initial stock, which matters only if the chain is reducible.
    pub start: f64,
    /// In rising order, one fewer than the rungs. Bang-Bang and a target rule have only the one at 0, unless
    /// they have a schedule. These are then its distinct levels, and 0.
    pub thresholds: Vec<f64>,
    pub schedule: Option<Schedule>,
    /// Stocks that differ by no more than this are treated as equal.
    pub tie: f64,
    pub walk: Arc<Walk>,
    /// Expected demand, by phase, previous period's regime, and type.
    pub mean_demand: Arc<Vec<Vec<Vec<f64>>>>,
    pub rtol: f64,
    /// Whether to compute the stationary distribution as well as the statistics.
    pub with_distribution: bool,
}

/// The distributions that apply to an increment ending below the threshold, and to one ending above it.
pub type Ends<'a> = [&'a Measure; 2];

impl Cell {
    pub fn regimes(&self) -> usize {
        self.walk.regimes.stationary.len()
    }

    /// The multiplications allowed for an optional refinement.
    pub fn budget(&self) -> f64 {
        WORK_BUDGET * (DEFAULT_RTOL / self.rtol).clamp(1.0, MAX_BUDGET_FACTOR)
    }

    /// The threshold of Bang-Bang, or the level of a target rule, in a period of that phase and regime.
    pub fn level(&self, phase: usize, regime: usize) -> f64 {
        self.schedule.as_ref().map_or(0.0, |schedule| schedule.levels[phase][regime])
    }

    /// Whether the stock has an atom at each of several levels, from which further atoms follow.
    pub fn targets_many_levels(&self) -> bool {
        self.schedule.is_some() && self.rule == Solvable::Target
    }

    /// The level in the cycle's last phase and the likeliest regime. A target rule often opens a cycle there.
    pub fn closing_level(&self) -> f64 {
        let stationary = &self.walk.regimes.stationary;
        let likeliest = (0..self.regimes()).max_by(|&a, &b| stationary[a].total_cmp(&stationary[b]));
        self.level(self.walk.distributions.len() - 1, likeliest.unwrap_or(0))
    }

    /// The lowest and the highest threshold.
    pub fn outer_thresholds(&self) -> [f64; 2] {
        [self.thresholds[0], self.thresholds[self.thresholds.len() - 1]]
    }

    /// Whether `stock` is at or above the threshold at 0, to within the tie tolerance.
    pub fn is_above(&self, stock: f64) -> bool {
        stock >= -self.tie
    }

    /// The increment distributions from `stock`, in the order of [`Ends`].
    ///
    /// A target rule ends below its level only if it gave the low allocation, and above it only if it gave
    /// the high one. Bang-Bang chooses before it sees the increment, so both are the same.
    pub fn distributions_from<'a>(
        &self,
        rungs: &'a [Arc<Distribution>],
        stock: f64,
        level: f64,
    ) -> [&'a Distribution; 2] {
        match self.rule {
            Solvable::Target => [&rungs[0], &rungs[1]],
            Solvable::BangBang if self.schedule.is_some() => {
                [&rungs[usize::from(self.is_above(stock - level))]; 2]
            }
            Solvable::BangBang => [&rungs[self.region_at(stock)]; 2],
        }
    }

    /// The number of thresholds that `stock` has reached. Without a schedule, that is its rung.
    pub fn region_at(&self, stock: f64) -> usize {
        self.thresholds.partition_point(|threshold| stock >= threshold - self.tie)
    }

    /// The interval of stocks that have reached this many thresholds.
    pub fn region(&self, region: usize) -> [f64; 2] {
        let low = region.checked_sub(1).map_or(self.floor, |below| self.thresholds[below]);
        [low, self.thresholds.get(region).copied().unwrap_or(self.ceiling)]
    }

    /// The steepest decay of the stationary density in a region. Between a schedule's levels either rung may
    /// apply, and no mixture of the two drifts harder than both.
    pub fn decay_rate_in(&self, region: usize) -> f64 {
        let rates = &self.walk.decay_rates;
        if self.schedule.is_none() || region == 0 {
            rates[region]
        } else if region == self.thresholds.len() {
            rates[1]
        } else {
            rates[0].max(rates[1])
        }
    }

    /// Whether a rung ever applies to `stock`, or to one within `margin` of it.
    pub fn may_apply(&self, rung: usize, stock: f64, margin: f64) -> bool {
        let [lowest, highest] = self.outer_thresholds();
        let [from, to] = match (&self.schedule, rung) {
            (Some(_), 0) => [None, Some(highest)],
            (Some(_), _) => [Some(lowest), None],
            (None, _) => {
                [rung.checked_sub(1).map(|below| self.thresholds[below]), self.thresholds.get(rung).copied()]
            }
        };
        from.is_none_or(|from| stock >= from - margin) && to.is_none_or(|to| stock <= to + margin)
    }

    /// The thresholds toward which the stock drifts from both sides, so that the stationary distribution
    /// peaks there. If there are none, the threshold at 0.
    pub fn attractors(&self) -> Vec<f64> {
        let drifts = match &self.schedule {
            Some(schedule) => {
                let lower_ends = [f64::MIN].into_iter().chain(self.thresholds.iter().copied());
                lower_ends.map(|stock| schedule.drift_above(&self.walk, stock)).collect()
            }
            None => self.walk.drifts(),
        };
        let pairs = self.thresholds.iter().zip(drifts.windows(2));
        let attractors: Vec<f64> =
            pairs.filter(|(_, drifts)| drifts[0] > 0.0 && drifts[1] <= 0.0).map(|(&at, _)| at).collect();
        if attractors.is_empty() { vec![0.0] } else { attractors }
    }

    /// An estimate of ln(largest / smallest) of the stationary density over the store.
    pub fn log_density_range(&self) -> f64 {
        let walk = &self.walk;
        if walk.rungs() == 2 && walk.rises() {
            let [lowest, highest] = self.outer_thresholds();
            return ((highest - self.floor) * walk.decay[0]).max((self.ceiling - lowest) * walk.decay[1]);
        }
        let within =
            |region: usize| (self.region(region)[1] - self.region(region)[0]) * self.decay_rate_in(region);
        (0..=self.thresholds.len()).map(within).sum()
    }

    /// The probability that a target rule lands exactly on its level, from a `stock` measured from there.
    /// It is a difference of two tail probabilities,
    /// taken on the side where they are smaller to limit cancellation.
    fn probability_of_level(&self, [low, high]: Ends, stock: f64) -> f64 {
        let mut reached = low.above(-stock - self.tie);
        let mut passed = high.above(self.tie - stock);
        if passed.probability > 0.5 {
            reached = high.below(self.tie - stock);
            passed = low.below(-stock - self.tie);
        }
        let probability = reached.probability - passed.probability;
        if probability > CANCELLATION_LIMIT * reached.probability { probability } else { 0.0 }
    }

    /// The atoms of the next stock that lie strictly inside the store and within `reach` of `stock`, as
    /// (stock, probability) in ascending order.
    pub fn jumps<'a>(
        &self,
        ends: Ends<'a>,
        stock: f64,
        level: f64,
        reach: [f64; 2],
    ) -> impl Iterator<Item = (f64, f64)> + use<'a> {
        let [lower, upper] = ends.map(|distribution| &distribution.atoms);
        let least = (self.floor + self.tie - stock).max(-reach[0]);
        let most = (self.ceiling - self.tie - stock).min(reach[1]);
        let (below, on, above) = if self.rule == Solvable::Target {
            let spare = stock - level;
            let probability =
                if (least..=most).contains(&-spare) { self.probability_of_level(ends, spare) } else { 0.0 };
            let below = lower.between(least, most.min(-spare - self.tie));
            (
                below,
                (probability > 0.0).then_some((level, probability)),
                upper.between(least.max(self.tie - spare), most),
            )
        } else {
            (lower.between(least, most), None, &[][..])
        };
        let moved = move |&(jump, probability): &(f64, f64)| (stock + jump, probability);
        below.iter().map(moved).chain(on).chain(above.iter().map(moved))
    }

    /// For 0 and for M, the index into [`Ends`] that gives the probability of ending there. A target level
    /// that coincides with a boundary counts as that boundary.
    pub fn deciding(&self, level: f64) -> [usize; 2] {
        [usize::from(self.is_above(self.floor - level)), usize::from(self.ceiling - level > self.tie)]
    }

    /// For 0 and for M: the probability that a period ends there, and the expected stockout or overflow.
    pub fn boundaries_from(&self, ends: Ends, stock: f64, level: f64) -> [Tail; 2] {
        let down = self.floor - stock;
        let up = self.ceiling - stock;
        let [empty, full] = self.deciding(level);
        // An increment within the tie tolerance of a boundary causes no loss, so rounding cannot create one.
        let past = |tail: Tail| tail.seen_from(self.tie).excess;
        [
            Tail {
                probability: ends[empty].below(down + self.tie).probability,
                excess: past(ends[0].below(down - self.tie)),
            },
            Tail {
                probability: ends[full].above(up - self.tie).probability,
                excess: past(ends[1].above(up + self.tie)),
            },
        ]
    }
}
