//! One store under one rule, with stock measured from the threshold, and how far its jumps matter.
//!
//! A loss of e^(-θd) at distance d is reached by jumps tilted by e^(θz). So jumps are only dropped where
//! they are negligible under that tilt, which keeps the matrix banded without harming the tiniest answer.

use std::sync::Arc;

use super::law::Law;
use super::marginal::Tail;
use crate::error::{Error, Result};
use crate::rule::Solvable;
use crate::workers::Control;

/// e^(-this) is zero in float64, so a boundary that far off may be brought nearer.
const OUT_OF_REACH: f64 = 900.0;
const MOST_PROBES: usize = 1_000_000;

pub struct Cell {
    pub rule: Solvable,
    pub capacity: f64,
    pub floor: f64,
    pub ceiling: f64,
    pub start: f64,
    pub tie: f64,
    /// For each period of the cycle, the change in stock under the low and under the high allocation.
    pub laws: Vec<[Arc<Law>; 2]>,
    /// The width of a typical change.
    pub spread: f64,
    /// The longest jumps down and up that matter.
    pub reach: [f64; 2],
    /// How fast the stock's law falls off toward 0 and toward M.
    pub decay: [f64; 2],
}

impl Cell {
    /// Fills in `spread`, `reach` and `decay`.
    pub fn measure(&mut self, rtol: f64, control: &Control) -> Result<()> {
        let laws = || self.laws.iter().flatten();
        let squares = laws().map(|law| law.spread().max(law.mean().abs() / 8.0).powi(2)).sum::<f64>();
        let spread = (squares / laws().count() as f64).sqrt();
        self.spread = if spread > self.tie { spread.min(self.capacity) } else { self.capacity };
        let step = self.spread / 2.0;
        let mut probes = [Vec::new(), Vec::new()];
        for pair in &self.laws {
            for (probes, law) in probes.iter_mut().zip(pair) {
                probes.push(self.probe(law, step, control)?);
            }
        }
        let droppable = 1e-3 * rtol * (self.spread / self.capacity).max(1e-6).powi(2);
        for (side, sign) in [(0, -1.0), (1, 1.0)] {
            self.decay[side] = decay_rate(&probes[side], sign, step, control)?;
            let reaches =
                probes.iter().flatten().map(|jumps| reach(jumps, sign, 1.1 * self.decay[side], droppable));
            self.reach[side] = reaches.fold(0.0, f64::max) + step;
        }
        let swing = self.laws.len() as f64 * (self.reach[0] + self.reach[1]);
        self.floor = self.floor.max(-OUT_OF_REACH / self.decay[0] - swing);
        self.ceiling = self.ceiling.min(OUT_OF_REACH / self.decay[1] + swing);
        self.start = self.start.max(self.floor).min(self.ceiling);
        Ok(())
    }

    /// A coarse copy of a law, as jumps and log chances. No jump counts for more than the capacity.
    fn probe(&self, law: &Law, step: f64, control: &Control) -> Result<Vec<(f64, f64)>> {
        let mut jumps = Vec::new();
        for sign in [-1.0, 1.0] {
            for index in 0.. {
                control.check()?;
                let (near, far) = (sign * step * f64::from(index), sign * step * f64::from(index + 1));
                let beyond =
                    if sign > 0.0 { law.above(near - self.tie) } else { law.below(near - self.tie) }.chance;
                if beyond == 0.0 || near.abs() >= self.capacity {
                    jumps.push((near, beyond));
                    break;
                }
                if jumps.len() > 2 * MOST_PROBES {
                    return Err(self.too_large(8.0 * (self.capacity / step).powi(2)));
                }
                let (left, right) = (near.min(far), near.max(far));
                jumps.extend(
                    [left, right].into_iter().zip(law.shared_between(left - self.tie, right - self.tie)),
                );
            }
        }
        Ok(jumps.into_iter().filter(|jump| jump.1 > 0.0).map(|(jump, chance)| (jump, chance.ln())).collect())
    }

    pub fn too_large(&self, bytes: f64) -> Error {
        Error::TooLarge(format!(
            "capacity={:e} is {:.1e} times a period's typical change, and solving it would need {:.1} GB of \
             memory or hours of work; use a smaller capacity, or fairinv.run_grid",
            self.capacity,
            self.capacity / self.spread,
            bytes / 1e9
        ))
    }

    pub fn is_above(&self, stock: f64) -> bool {
        stock >= -self.tie
    }

    /// The laws of a jump from `stock` that ends below, and above, the threshold.
    ///
    /// A target rule ends below its level only if it gave the low allocation, and above it only if it gave
    /// the high one. Bang-Bang chooses before it sees the jump.
    pub fn laws_from(&self, phase: usize, stock: f64) -> [&Law; 2] {
        let [low, high] = &self.laws[phase];
        match (self.rule, self.is_above(stock)) {
            (Solvable::Target, _) => [low, high],
            (Solvable::BangBang, true) => [high, high],
            (Solvable::BangBang, false) => [low, low],
        }
    }

    /// The chance that a target rule lands on its level, from whichever tail is the smaller.
    pub fn chance_of_level(&self, phase: usize, stock: f64) -> f64 {
        let ([low, high], distance) = (&self.laws[phase], -stock);
        let (mut reached, mut passed) = (low.above(distance - self.tie), high.above(distance + self.tie));
        if passed.chance > 0.5 {
            (reached, passed) = (high.below(distance + self.tie), low.below(distance - self.tie));
        }
        let chance = reached.chance - passed.chance;
        if chance > 1e-13 * reached.chance { chance } else { 0.0 }
    }

    /// For 0 and for M: the chance of ending there, and the expected loss.
    pub fn boundaries_from(&self, phase: usize, stock: f64) -> [Tail; 2] {
        let [lower, upper] = self.laws_from(phase, stock);
        let (down, up) = (self.floor - stock, self.ceiling - stock);
        // A level on a boundary belongs to that boundary.
        let empty = if self.is_above(self.floor) { upper } else { lower }.below(down + self.tie).chance;
        let full = if self.ceiling <= self.tie { lower } else { upper }.above(up - self.tie).chance;
        // A tie is on the boundary, not past it, so rounding cannot pass for a loss.
        let past = |tail: Tail| tail.excess + self.tie * tail.chance;
        [
            Tail { chance: empty, excess: past(lower.below(down - self.tie)) },
            Tail { chance: full, excess: past(upper.above(up + self.tie)) },
        ]
    }
}

fn log_tilted_mass(jumps: &[(f64, f64)], tilt: f64) -> f64 {
    let logs = || jumps.iter().map(|(jump, log_chance)| log_chance + tilt * jump);
    let top = logs().fold(f64::NEG_INFINITY, f64::max);
    top + logs().filter(|log| *log > top - 40.0).map(|log| (log - top).exp()).sum::<f64>().ln()
}

/// The positive root of E exp(θ·sign·Z) = 1 over a cycle, from below. It is 0 without a drift the other way.
fn decay_rate(cycle: &[Vec<(f64, f64)>], sign: f64, step: f64, control: &Control) -> Result<f64> {
    let growth = |rate: f64| cycle.iter().map(|jumps| log_tilted_mass(jumps, sign * rate)).sum::<f64>();
    let (mut low, mut high, base) = (1e-4 / step, 700.0 / step, growth(0.0));
    if growth(low) >= base - 1e-12 {
        return Ok(0.0);
    }
    for _ in 0..10 {
        control.check()?;
        let middle = (low * high).sqrt();
        *(if growth(middle) < base { &mut low } else { &mut high }) = middle;
    }
    Ok(low)
}

/// The distance past which jumps have less than `droppable` of the tilted mass.
fn reach(jumps: &[(f64, f64)], sign: f64, rate: f64, droppable: f64) -> f64 {
    let least = log_tilted_mass(jumps, sign * rate) + (droppable / 10.0).ln();
    let kept = jumps.iter().filter(|(jump, log_chance)| log_chance + sign * rate * jump > least);
    kept.map(|(jump, _)| sign * jump).fold(0.0, f64::max)
}
