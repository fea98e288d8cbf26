//! How the stock of some walkers moves, measured over a few plain periods.

use super::segment::{Pause, Segment};
use super::walkers::Walkers;
use super::{Cell, Loss, Target};
use crate::error::Result;

/// The running sums for a sample mean and variance.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Moments {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Moments {
        let mut moments = Moments::default();
        values.into_iter().for_each(|value| moments.add(value));
        moments
    }

    pub fn add(&mut self, value: f64) {
        *self =
            Moments { count: self.count + 1.0, sum: self.sum + value, squares: self.squares + value * value };
    }

    /// It is 0 if nothing was added.
    pub fn mean(&self) -> f64 {
        self.sum / self.count.max(1.0)
    }

    pub fn variance(&self) -> f64 {
        (self.squares - self.sum * self.mean()).max(0.0) / (self.count - 1.0).max(1.0)
    }

    /// The standard error of the mean.
    pub fn standard_error(&self) -> f64 {
        (self.variance() / self.count.max(1.0)).sqrt()
    }
}

/// For each walker, the stock of the target's resources, with the sign that makes it rise toward the loss.
pub fn progress(target: &Target, walkers: &Walkers, values: &mut Vec<f64>) {
    values.clear();
    values.resize(walkers.count(), 0.0);
    for holdings in &walkers.resources[target.resources.clone()] {
        let (column, sign) = match target.loss {
            Loss::Stockout if !holdings.upper_stock.is_empty() => (&holdings.upper_stock, -1.0),
            Loss::Stockout => (&holdings.stock, -1.0),
            Loss::Overflow | Loss::Spoilage => (&holdings.stock, 1.0),
        };
        values.iter_mut().zip(column).for_each(|(value, stock)| *value += sign * stock);
    }
}

/// Unweighted statistics of the walkers. After resampling most are in the tail, so these describe the tail.
pub struct Survey {
    pub progress: Moments,
    /// For each period, the variance of that period's change of progress.
    pub step_variances: Moments,
    /// The change of progress in a period, for each regime.
    pub changes: Vec<Moments>,
    /// For spoilage, what leaves the shelf in each period of the cycle.
    pub outflows: Vec<Moments>,
}

impl Survey {
    /// Advances the walkers by `periods`, with no resampling.
    pub fn take(
        cell: &Cell,
        target: &Target,
        walkers: &mut Walkers,
        periods: usize,
        replication: u64,
    ) -> Result<Survey> {
        let regimes = cell.job.model.regimes.as_ref().map_or(0, |chain| chain.count());
        let phases = if target.loss == Loss::Spoilage { cell.goal.cycle } else { 0 };
        let none = Moments::default();
        let mut survey = Survey {
            progress: none,
            step_variances: none,
            changes: vec![none; regimes],
            outflows: vec![none; phases],
        };
        let mut before = Vec::new();
        let mut after = Vec::new();
        progress(target, walkers, &mut before);
        let segment = Segment { cell, target, replication, interval: 1, pauses: periods };
        segment.run(walkers, &mut |Pause { walkers, draws, lost }| {
            progress(target, walkers, &mut after);
            after.iter().for_each(|&value| survey.progress.add(value));
            let steps = Moments::of(after.iter().zip(&before).map(|(after, before)| after - before));
            survey.step_variances.add(steps.variance());
            for (walker, &regime) in walkers.regimes.iter().enumerate() {
                survey.changes[usize::from(regime)].add(after[walker] - before[walker]);
            }
            if phases > 0 {
                let outflows = &mut survey.outflows[(walkers.period - 1) % phases];
                for (walker, supply) in draws[target.resources.start].iter().enumerate() {
                    outflows.add(before[walker] + supply - after[walker] - lost[0][walker]);
                }
            }
            std::mem::swap(&mut before, &mut after);
        })?;
        Ok(survey)
    }
}
