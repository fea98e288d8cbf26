//! The rations of greatest long-run welfare, for supply and demand with finitely many outcomes.
//!
//! The value of the closing stock is concave. Joining its values at the nodes by chords understates it, and
//! gives a policy with a lower bound on its gain. Tangents overstate it, and give an upper bound for all
//! policies. Both are Odoni's bounds, and hold for every stock, not only at the nodes.
//!
//! Amounts are in units of the mean supply, and head counts in units of the mean demand.

use rayon::prelude::*;

use super::concave::{Concave, Utility, make_concave, tangents_meet};
use super::newton::{self, Matrix};
use super::{Transition, expected_over_regimes};
use crate::error::Result;
use crate::workers::Control;

/// The first grid has this many equal cells. The lowest of them is then halved down to `Problem::finest`.
const FIRST_CELLS: usize = 16;
/// The grid is not refined once it has this many nodes.
const MOST_NODES: usize = 1500;
/// Policy iteration is used up to this many states, which are nodes times regimes.
const MOST_DENSE_STATES: usize = 2000;
/// Each grid gets at most this many steps of policy iteration, and then value iteration alone.
const MOST_NEWTON_STEPS: usize = 25;
/// The sweeps through the cycle that one grid gets, for each of the two bounds.
const MOST_SWEEPS: usize = 5000;
/// The gap that is left to the iteration on a grid, as a share of the tolerance.
const ITERATION_SHARE: f64 = 0.1;
/// The upper bound has settled when doubling its sweeps closes less than this share of the gap.
const LEAST_PROGRESS: f64 = 0.1;
/// It gets at least this many sweeps, in which the errors at rare, low stocks die away.
const FEWEST_UPPER_SWEEPS: usize = 16;
/// The threshold for splitting a cell is divided by this whenever the bounds are too far apart.
const TIGHTENING: f64 = 3.0;
/// The most times that it is.
const MOST_TIGHTENINGS: usize = 8;
/// A task backs up this many nodes.
const NODES_PER_TASK: usize = 32;

/// A period's supply, its demand and their probability. The supply is positive.
pub type Outcome = [f64; 3];

pub struct Problem<'a> {
    /// Phases by regimes by outcomes.
    pub outcomes: &'a [Vec<Vec<Outcome>>],
    pub transition: &'a Transition,
    pub capacity: f64,
    pub aversion: f64,
    /// The width of the first grid's lowest cell.
    pub finest: f64,
    pub rtol: f64,
}

pub struct Solution {
    /// Phases by regimes by knots of (closing stock, ration).
    pub curves: Vec<Vec<Vec<[f64; 2]>>>,
    /// The policy's welfare is at least this.
    pub lower: f64,
    /// No policy's welfare is above this.
    pub upper: f64,
}

/// The values and the slopes of concave functions, as regimes by nodes.
struct Samples {
    values: Vec<Vec<f64>>,
    slopes: Vec<Vec<f64>>,
}

/// One pass backward through the cycle, with chords.
struct Sweep {
    /// What each stage's rations are greedy for, as phases by regimes.
    stages: Vec<Vec<Concave>>,
    /// The value of the stock with which the previous cycle closes.
    values: Vec<Vec<f64>>,
    /// For each cell, the most by which tangents exceed chords, over the marginal value of stock if that is
    /// above the usual. The probability of so low a stock falls about as fast as its marginal value rises.
    errors: Vec<f64>,
}

struct Iteration<'a> {
    problem: &'a Problem<'a>,
    control: &'a Control,
    utility: Utility,
    nodes: Vec<f64>,
    /// The value of the stock with which a cycle closes, as regimes by nodes.
    values: Vec<Vec<f64>>,
    /// The latest estimate of the welfare, which scales the tolerances.
    welfare: f64,
}

pub fn solve(problem: &Problem, control: &Control) -> Result<Solution> {
    let mut iteration = Iteration::new(problem, control);
    let mut threshold = 1.0;
    let mut tightenings = 0;
    loop {
        let (sweep, gain) = iteration.settle()?;
        if iteration.refine(&sweep, threshold * iteration.tolerance()) {
            continue;
        }
        let lower = iteration.utility.equivalent_ration(gain);
        let upper = iteration.utility.equivalent_ration(iteration.upper_gain(gain)?);
        let is_spent = tightenings == MOST_TIGHTENINGS || iteration.nodes.len() >= MOST_NODES;
        if upper <= lower * (1.0 + problem.rtol) || is_spent {
            let curves = sweep.stages.iter().map(|phase| phase.iter().map(staircase).collect()).collect();
            return Ok(Solution { curves, lower, upper });
        }
        threshold /= TIGHTENING;
        tightenings += 1;
        iteration.refine(&sweep, threshold * iteration.tolerance());
    }
}

fn staircase(function: &Concave) -> Vec<[f64; 2]> {
    function.pieces.iter().flat_map(|piece| [[piece.from, piece.ration], [piece.to, piece.ration]]).collect()
}

impl<'a> Iteration<'a> {
    fn new(problem: &'a Problem, control: &'a Control) -> Self {
        let capacity = problem.capacity;
        let width = capacity / FIRST_CELLS as f64;
        let halves = std::iter::successors(Some(width / 2.0), |stock| Some(stock / 2.0));
        let mut nodes: Vec<f64> = halves.take_while(|&stock| stock >= problem.finest).collect();
        nodes.extend((0..=FIRST_CELLS).map(|cell| cell as f64 * width));
        nodes.sort_by(f64::total_cmp);
        let utility = Utility { aversion: problem.aversion };
        // The first guess is the value of a ration that rises from a half to one and a half as the store fills.
        let guess = nodes.iter().map(|stock| capacity * utility.at(0.5 + stock / capacity)[0]).collect();
        let values = vec![guess; problem.transition.len()];
        Iteration { problem, control, utility, nodes, values, welfare: 1.0 }
    }

    /// The change in a period's mean utility that changes the welfare by `rtol`.
    fn tolerance(&self) -> f64 {
        self.problem.rtol * self.welfare * self.utility.at(self.welfare)[1]
    }

    fn phases(&self) -> usize {
        self.problem.outcomes.len()
    }

    /// The Bellman operator: from the value of this phase's closing stock, that of the phase before.
    fn back_up(&self, phase: usize, closing: &[Concave]) -> Result<Samples> {
        let part = |regime: usize, stocks: &[f64]| {
            self.control.check()?;
            let mut sums = vec![[0.0; 2]; stocks.len()];
            let function = &closing[regime];
            for &[supply, demand, probability] in &self.problem.outcomes[phase][regime] {
                let mut cursor = function.piece_for(stocks[0] + supply, demand);
                for (sum, stock) in sums.iter_mut().zip(stocks) {
                    let choice = function.choose(stock + supply, demand, self.utility, &mut cursor);
                    sum[0] += probability * choice.value;
                    sum[1] += probability * choice.slope;
                }
            }
            Ok(sums)
        };
        let whole = |regime| -> Result<Vec<Vec<[f64; 2]>>> {
            self.nodes.par_chunks(NODES_PER_TASK).map(|stocks| part(regime, stocks)).collect()
        };
        let opening = (0..closing.len()).into_par_iter().map(whole).collect::<Result<Vec<_>>>()?;
        let expected = |field: usize| {
            let column = |parts: &Vec<Vec<[f64; 2]>>| parts.iter().flatten().map(|sum| sum[field]).collect();
            expected_over_regimes(self.problem.transition, &opening.iter().map(column).collect::<Vec<_>>())
        };
        Ok(Samples { values: expected(0), slopes: expected(1) })
    }

    fn chords(&self, values: &[Vec<f64>]) -> Vec<Concave> {
        values.iter().map(|values| Concave::of_chords(&self.nodes, values, self.utility)).collect()
    }

    fn sweep(&self) -> Result<Sweep> {
        let nodes = &self.nodes;
        let usual_slope = self.utility.at(self.welfare)[1];
        let mut sweep =
            Sweep { stages: Vec::new(), values: self.values.clone(), errors: vec![0.0; nodes.len() - 1] };
        for phase in (0..self.phases()).rev() {
            let closing = self.chords(&sweep.values);
            let samples = self.back_up(phase, &closing)?;
            for (values, slopes) in samples.values.iter().zip(&samples.slopes) {
                for (cell, error) in sweep.errors.iter_mut().enumerate() {
                    let chord = (values[cell + 1] - values[cell]) / (nodes[cell + 1] - nodes[cell]);
                    let excess = tangents_meet(nodes, values, slopes, cell) * (slopes[cell] - chord);
                    *error = error.max(excess / (chord / usual_slope).max(1.0));
                }
            }
            sweep.stages.push(closing);
            sweep.values = samples.values;
        }
        sweep.stages.reverse();
        Ok(sweep)
    }

    /// Solves the problem on the current grid. Returns a sweep, and the least gain per period of its policy.
    fn settle(&mut self) -> Result<(Sweep, f64)> {
        let phases = self.phases() as f64;
        let is_dense = self.nodes.len() * self.values.len() <= MOST_DENSE_STATES;
        let mut count = 0;
        loop {
            let sweep = self.sweep()?;
            let pairs = sweep.values.iter().flatten().zip(self.values.iter().flatten());
            let residual: Vec<f64> = pairs.map(|(new, old)| new - old).collect();
            let least = residual.iter().copied().fold(f64::INFINITY, f64::min) / phases;
            let most = residual.iter().copied().fold(f64::NEG_INFINITY, f64::max) / phases;
            let welfare = self.utility.equivalent_ration(most);
            if welfare > 0.0 {
                self.welfare = welfare.min(1.0);
            }
            let largest = sweep.values.iter().flatten().fold(0.0, |largest, value| value.abs().max(largest));
            let rounding = 64.0 * f64::EPSILON * largest;
            count += 1;
            if most - least <= ITERATION_SHARE * self.tolerance() + rounding || count == MOST_SWEEPS {
                return Ok((sweep, least));
            }
            // Every other step is one of value iteration, which restores the shape near an empty store.
            let change = if is_dense && count % 2 == 0 && count <= 2 * MOST_NEWTON_STEPS {
                newton::correction(self.cycle_matrix(&sweep)?, &residual, self.control)?
            } else if count % 2 == 0 {
                // A half step damps the oscillation of a periodic chain.
                residual.iter().map(|change| change / 2.0).collect()
            } else {
                residual
            };
            self.shift_values(&change);
        }
    }

    fn shift_values(&mut self, change: &[f64]) {
        let origin = self.values[0][self.nodes.len() - 1] + change[self.nodes.len() - 1];
        for (values, change) in self.values.iter_mut().zip(change.chunks(self.nodes.len())) {
            for (value, change) in values.iter_mut().zip(change) {
                *value += change - origin;
            }
            make_concave(&self.nodes, values);
        }
    }

    /// The transition probabilities over a whole cycle, between states that are regimes by nodes.
    fn cycle_matrix(&self, sweep: &Sweep) -> Result<Matrix> {
        let mut whole = self.phase_matrix(0, &sweep.stages[0])?;
        for (phase, closing) in sweep.stages.iter().enumerate().skip(1) {
            whole = newton::product(&whole, &self.phase_matrix(phase, closing)?, self.control)?;
        }
        Ok(whole)
    }

    /// A closing stock between two nodes is split between them, in the way that keeps its mean.
    fn phase_matrix(&self, phase: usize, closing: &[Concave]) -> Result<Matrix> {
        let count = self.nodes.len();
        let moves = |state: usize| {
            self.control.check()?;
            let function = &closing[state / count];
            let mut row = vec![0.0; count];
            for &[supply, demand, probability] in &self.problem.outcomes[phase][state / count] {
                let on_hand = self.nodes[state % count] + supply;
                let mut cell = function.piece_for(on_hand, demand);
                let stock = function.choose(on_hand, demand, self.utility, &mut cell).closing;
                let along = (stock - self.nodes[cell]) / (self.nodes[cell + 1] - self.nodes[cell]);
                row[cell] += probability * (1.0 - along);
                row[cell + 1] += probability * along;
            }
            Ok(row)
        };
        let within = (0..count * closing.len()).into_par_iter().map(moves).collect::<Result<Matrix>>()?;
        let row = |state: usize| {
            let onward = self.problem.transition[state / count].iter().enumerate();
            let scaled = |(next, &probability): (usize, &f64)| {
                within[next * count + state % count].iter().map(move |entry| probability * entry)
            };
            onward.flat_map(scaled).collect()
        };
        Ok((0..within.len()).map(row).collect())
    }

    /// Halves the cells whose error is above the threshold. Returns whether there were any.
    fn refine(&mut self, sweep: &Sweep, threshold: f64) -> bool {
        let cells = self.nodes.windows(2).zip(&sweep.errors);
        let splits =
            |&(ends, &error): &(&[f64], &f64)| error > threshold && ends[1] - ends[0] > self.problem.finest;
        let middles: Vec<f64> = cells.filter(splits).map(|(ends, _)| ends[0].midpoint(ends[1])).collect();
        if middles.is_empty() || self.nodes.len() >= MOST_NODES {
            return false;
        }
        let functions = self.chords(&self.values);
        self.nodes.extend(middles);
        self.nodes.sort_by(f64::total_cmp);
        let sampled = |function: &Concave| self.nodes.iter().map(|&stock| function.at(stock)).collect();
        self.values = functions.iter().map(sampled).collect();
        true
    }

    /// A gain per period that no policy exceeds, by value iteration with tangents from the current values.
    fn upper_gain(&self, lower_gain: f64) -> Result<f64> {
        let mut closing = self.chords(&self.values);
        let mut upper = f64::INFINITY;
        let mut earlier_gap = f64::INFINITY;
        for count in 1..=MOST_SWEEPS {
            let mut opening = self.tangents_before(self.phases() - 1, &closing)?;
            for phase in (0..self.phases() - 1).rev() {
                opening = self.tangents_before(phase, &opening)?;
            }
            let excesses = opening.iter().zip(&closing).map(|(new, old)| new.greatest_excess_over(old));
            upper = upper.min(excesses.fold(f64::NEG_INFINITY, f64::max) / self.phases() as f64);
            let gap = upper - lower_gain;
            let is_checked = count.is_power_of_two();
            let has_stalled =
                is_checked && count >= FEWEST_UPPER_SWEEPS && gap > (1.0 - LEAST_PROGRESS) * earlier_gap;
            if gap <= self.tolerance() / 2.0 || has_stalled {
                break;
            }
            if is_checked {
                earlier_gap = gap;
            }
            closing = opening;
        }
        Ok(upper)
    }

    fn tangents_before(&self, phase: usize, closing: &[Concave]) -> Result<Vec<Concave>> {
        let Samples { values, slopes } = self.back_up(phase, closing)?;
        let envelope = |(values, slopes): (&Vec<f64>, &Vec<f64>)| {
            Concave::of_tangents(&self.nodes, values, slopes, self.utility)
        };
        Ok(values.iter().zip(&slopes).map(envelope).collect())
    }
}
