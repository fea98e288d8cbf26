//! Discrete distributions, and measures of how near they are to a lattice.

use super::legendre::{Sums, TERMS};
use crate::exact::NEGLIGIBLE;

/// `coincidence` represents the distribution by this many quantiles.
const COINCIDENCE_SAMPLE_SIZE: usize = 600;
/// `peaks` represents the distribution by this many quantiles.
const PEAKS_SAMPLE_SIZE: usize = 1000;
/// A common step below this multiple of the tie tolerance may be an artefact of rounding, and is rejected.
const MIN_STEP_IN_TIES: f64 = 30.0;

/// A tail probability and its partial expectation, such as P(X >= x) and E(X - x)^+.
#[derive(Clone, Copy, Default)]
pub struct Tail {
    pub probability: f64,
    pub excess: f64,
}

impl Tail {
    pub fn plus(self, other: Tail) -> Tail {
        Tail { probability: self.probability + other.probability, excess: self.excess + other.excess }
    }

    /// The same mass, with its excess measured from a point `distance` further from it.
    pub fn seen_from(self, distance: f64) -> Tail {
        Tail { excess: self.excess + distance * self.probability, ..self }
    }
}

/// Values in rising order, with their probabilities.
#[derive(Clone, Default)]
pub struct Atoms {
    pub points: Vec<(f64, f64)>,
    /// Each point's lower and upper tail, itself included. Each is summed from its own end, to avoid
    /// cancellation.
    tails: Vec<[Tail; 2]>,
}

impl Atoms {
    /// Values within `tolerance` differ by rounding alone, and are merged.
    pub fn new(mut points: Vec<(f64, f64)>, tolerance: f64) -> Atoms {
        points.retain(|&(_, probability)| probability > NEGLIGIBLE);
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        points.dedup_by(|next, kept| {
            let same = next.0 - kept.0 <= tolerance;
            if same {
                kept.1 += next.1;
                kept.0 += (next.0 - kept.0) * (next.1 / kept.1);
            }
            same
        });
        let mut tails: Vec<[Tail; 2]> =
            points.iter().map(|&(_, probability)| [Tail { probability, excess: 0.0 }; 2]).collect();
        for rising in 1..points.len() {
            let falling = points.len() - 1 - rising;
            let gap = |index: usize| points[index + 1].0 - points[index].0;
            tails[rising][0] = tails[rising][0].plus(tails[rising - 1][0].seen_from(gap(rising - 1)));
            tails[falling][1] = tails[falling][1].plus(tails[falling + 1][1].seen_from(gap(falling)));
        }
        Atoms { points, tails }
    }

    /// P(X >= x) and E(X - x)^+.
    pub fn above(&self, x: f64) -> Tail {
        let index = self.points.partition_point(|point| point.0 < x);
        self.points.get(index).map_or(Tail::default(), |point| self.tails[index][1].seen_from(point.0 - x))
    }

    /// P(X <= x) and E(x - X)^+.
    pub fn below(&self, x: f64) -> Tail {
        let last = self.points.partition_point(|point| point.0 <= x).checked_sub(1);
        last.map_or(Tail::default(), |index| self.tails[index][0].seen_from(x - self.points[index].0))
    }

    pub fn mass(&self) -> f64 {
        self.tails.first().map_or(0.0, |tails| tails[1].probability)
    }

    /// The atoms in the closed interval.
    #[inline]
    pub fn between(&self, low: f64, high: f64) -> &[(f64, f64)] {
        let rest = &self.points[self.points.partition_point(|point| point.0 < low)..];
        &rest[..rest.partition_point(|point| point.0 <= high)]
    }

    /// Adds the Legendre moments on `interval` of the atoms in the half-open interval `part`.
    #[inline(always)]
    pub fn add_moments(&self, sums: &mut Sums, interval: [f64; 2], part: [f64; 2]) {
        for chunk in self.between(part[0], part[1].next_down()).chunks(TERMS) {
            let mut places = [0.0; TERMS];
            let mut masses = [0.0; TERMS];
            for (node, &(value, probability)) in chunk.iter().enumerate() {
                places[node] = 2.0 * (value - interval[0]) / (interval[1] - interval[0]) - 1.0;
                masses[node] = probability;
            }
            sums.add(&places, &masses);
        }
    }

    /// The largest excess probability, relative to a smooth density, that two draws sum to nearly one of
    /// `targets`. Windows are halved from `coarsest` down to `finest`. It estimates the mass that a method
    /// misplaces if it does not resolve those scales.
    pub fn coincidence(&self, targets: &[f64], coarsest: f64, finest: f64) -> f64 {
        let first = self.sample(COINCIDENCE_SAMPLE_SIZE);
        let near = |target: f64, width: f64| -> f64 {
            let mass =
                |at: f64| self.above(at - width / 2.0).probability - self.above(at + width / 2.0).probability;
            first.iter().map(|&(value, probability)| probability * mass(target - value)).sum()
        };
        let mut most: f64 = 0.0;
        for &target in targets {
            let mut width = coarsest;
            let mut wider = [near(target, 2.0 * coarsest), near(target, 4.0 * coarsest)];
            while wider[0] > most / 2.0 && width > finest {
                // Richardson extrapolation over three windows: it cancels a density's constant and quadratic
                // terms, and gives an atom weight 1.
                let mass = near(target, width);
                most = most.max((16.0 * mass - 10.0 * wider[0] + wider[1]).abs() / 7.0);
                width /= 2.0;
                wider = [mass, wider[0]];
            }
        }
        most.min(1.0)
    }

    /// `coincidence` at sums that are sure to be on the lattice, if there is one. It is then about the
    /// lattice's step over 3.5 standard deviations.
    pub fn graininess(&self, coarsest: f64, finest: f64) -> f64 {
        let values = self.sample(5);
        let targets: Vec<f64> =
            values.iter().zip(values.iter().rev()).take(3).map(|(a, b)| a.0 + b.0).collect();
        self.coincidence(&targets, coarsest, finest)
    }

    /// The local maxima above 1/2 of the characteristic function's modulus, as (frequency, height). A lattice
    /// of step g, even a jittered one, has them at the multiples of 2π / g.
    pub fn peaks(&self, spread: f64) -> Vec<(f64, f64)> {
        /// The spacing of the frequencies that are scanned, in units of 1 / spread.
        const STEP: f64 = 0.2;
        /// The number of frequencies that are scanned.
        const STEPS: usize = 20_000;
        let atoms = self.sample(if self.mass() > 0.5 { PEAKS_SAMPLE_SIZE } else { 0 });
        let turns: Vec<(f64, f64)> = atoms.iter().map(|atom| (STEP * atom.0 / spread).sin_cos()).collect();
        let mut phases: Vec<(f64, f64)> = atoms.iter().map(|atom| (0.0, atom.1)).collect();
        let mut height = |_| {
            let mut sum = (0.0, 0.0);
            for (phase, turn) in phases.iter_mut().zip(&turns) {
                *phase = (phase.0 * turn.1 + phase.1 * turn.0, phase.1 * turn.1 - phase.0 * turn.0);
                sum = (sum.0 + phase.0, sum.1 + phase.1);
            }
            f64::hypot(sum.0, sum.1)
        };
        let heights: Vec<f64> = (0..STEPS).map(&mut height).collect();
        let tops = heights
            .windows(3)
            .zip(2..)
            .filter(|(near, _)| near[1] > 0.5 && near[1] > near[0] && near[1] >= near[2]);
        // Refine each height by parabolic interpolation through three frequencies.
        tops.map(|(near, step)| {
            (
                STEP * f64::from(step) / spread,
                (near[1] + (near[0] - near[2]).powi(2) / (16.0 * near[1] - 8.0 * (near[0] + near[2])))
                    .min(1.0),
            )
        })
        .collect()
    }

    /// An approximation by `count` equally weighted quantiles, with duplicates merged.
    fn sample(&self, count: usize) -> Vec<(f64, f64)> {
        let share = self.mass() / count as f64;
        let rank = |index: usize| {
            self.tails.partition_point(|tails| tails[0].probability < (index as f64 + 0.5) * share)
        };
        let picked = (0..count).filter_map(|index| self.points.get(rank(index)));
        Atoms::new(picked.map(|&(value, _)| (value, share)).collect(), 0.0).points
    }
}

/// Euclid's algorithm for numbers that are only equal to within `tie`. It gives 0 if they share no step.
pub fn common_step(values: impl Iterator<Item = f64>, tie: f64) -> f64 {
    let mut step = 0.0;
    for value in values.map(f64::abs).filter(|&value| value > tie) {
        let mut remainder = value;
        while remainder > tie {
            let next = (step - (step / remainder).round() * remainder).abs();
            step = remainder;
            remainder = next;
        }
        // Measuring the step against a whole value keeps rounding from building up.
        step = value / (value / step).round();
        if step < MIN_STEP_IN_TIES * tie {
            return 0.0;
        }
    }
    step
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jittered_lattice_is_grainy_and_scattered_values_are_not() {
        let scatter = |index: i32| (f64::from(index).powi(2) * std::f64::consts::SQRT_2).fract();
        let distribution = |value: &dyn Fn(i32) -> f64| {
            Atoms::new((0..400).map(|index| (value(index), 1.0 / 400.0)).collect(), 0.0)
        };
        assert!(
            distribution(&|index| f64::from(index % 4) + 1e-3 * scatter(index)).graininess(0.05, 1e-9) > 0.1
        );
        assert!(distribution(&|index| 4.0 * scatter(index)).graininess(0.05, 1e-9) < 2e-3);
    }
}
