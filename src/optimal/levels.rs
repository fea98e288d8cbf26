//! The closing levels of least long-run cost, when the ration must stay in a band.
//!
//! Let G be the cost of a period's balance, the future included. Its slope is -b below 0, h above the capacity,
//! and the next stage's expected V' between. G is convex, so with X the change in stock under a ration,
//!
//! V'(s) = E max(G', 0)(s + X at the high ration) + E min(G', 0)(s + X at the low ration),
//!
//! and the best level is where G' crosses 0. Slopes are of the size of the losses, so they keep their relative
//! accuracy however rare those are, which the values themselves would not.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::{Transition, add_multiple, expected_over_regimes};
use crate::error::Result;
use crate::exact::{Accuracy, Distribution, Marginal, Measure, common_step};
use crate::simd::at_widest;
use crate::ties::TIE_TOLERANCE;
use crate::workers::Control;

/// The relative tolerance of the tables of increments.
const TABLE_TOLERANCE: f64 = 1e-8;
/// The cells of the first coarse grid, in each spread of the narrowest increment.
const CELLS_PER_SPREAD: f64 = 2.0;
/// The least and the most cells that it has.
const FIRST_CELLS: [f64; 2] = [32.0, 2048.0];
/// A discrete model is solved on its own lattice, if that has no more cells than this.
const MOST_LATTICE_CELLS: f64 = 50_000.0;
/// No grid is refined past this many cells over all its stages.
const MOST_CELLS: usize = 4_000_000;
/// Value iteration on one grid gives up after this many multiplications.
const MOST_WORK: f64 = 1e11;
/// The sweeps before the first test of convergence. Each later test comes after half as many again.
const FIRST_SWEEPS: usize = 8;
/// Smaller slopes are set to 0, so that their products with probabilities seldom turn subnormal.
const NEGLIGIBLE_SLOPE: f64 = 1e-280;
/// Two grids can agree by chance, so a level is taken to be uncertain by at least this share of a cell.
const LEAST_DOUBT: f64 = 0.02;
/// The same for a discrete model off its lattice, whose slope jumps somewhere inside a cell.
const LEAST_DISCRETE_DOUBT: f64 = 1.0;
/// A task takes at least about this many multiplications.
const WORK_PER_TASK: usize = 200_000;

pub struct Problem<'a> {
    pub marginals: &'a [Marginal],
    /// Phases by regimes by sources: the marginal of the supply, and then that of each type's demand.
    pub sources: &'a [Vec<Vec<usize>>],
    pub transition: &'a Transition,
    /// The long-run probability of each regime.
    pub stationary: &'a [f64],
    /// Each type's ration, at the low end of the band and at the high end.
    pub rations: [&'a [f64]; 2],
    pub capacity: f64,
    pub overflow_cost: f64,
    pub stockout_cost: f64,
    /// The mean supply, which scales the tolerance for ties.
    pub flow: f64,
    /// Probabilities below this are dropped.
    pub tail_cutoff: f64,
    /// How many times the first grid's cells are halved.
    pub halvings: u32,
    /// The relative change in the slopes at which value iteration stops.
    pub slope_tolerance: f64,
}

pub struct Solution {
    /// Phases by regimes, as shares of the capacity.
    pub levels: Vec<f64>,
    /// An estimate from above of what these levels cost in a period, beyond the best ones.
    pub regret: f64,
    /// The least long-run cost on the grid, and an estimate of how far the true one is from it.
    pub cost: [f64; 2],
    /// Whether more halvings could lower those errors.
    pub can_refine: bool,
}

/// The increments at the two ends of the band, for each different list of sources.
type Increments<'a> = BTreeMap<&'a [usize], [Distribution; 2]>;

pub fn solve(problem: &Problem, control: &Control) -> Result<Solution> {
    let tie = TIE_TOLERANCE * problem.flow.min(problem.capacity);
    let increments = tabulate(problem, tie, control)?;
    let all = || increments.values().flatten();
    let stages = problem.sources.len() * problem.transition.len();
    let is_discrete = all().all(Distribution::is_discrete);
    if is_discrete {
        let jumps = all().flat_map(|increment| increment.measure.atoms.points.iter().map(|atom| atom.0));
        let cells = (problem.capacity / common_step(jumps.chain([problem.capacity]), tie)).round();
        if cells <= MOST_LATTICE_CELLS.min((MOST_CELLS / stages) as f64) {
            let slopes = iterate(problem, &increments, cells as usize, control)?;
            let levels = slopes.levels(Slopes::edge_at_crossing);
            let regret = slopes.regret(Slopes::edge_at_crossing, &levels, 0.0);
            return Ok(Solution { levels, regret, cost: slopes.cost, can_refine: false });
        }
    }
    let spreads = all().map(|increment| increment.spread).filter(|&spread| spread > tie);
    let wanted = CELLS_PER_SPREAD * problem.capacity / spreads.fold(f64::INFINITY, f64::min);
    let cells = (wanted.clamp(FIRST_CELLS[0], FIRST_CELLS[1]) as usize) << problem.halvings;
    let (coarse, fine) = rayon::join(
        || iterate(problem, &increments, cells, control),
        || iterate(problem, &increments, 2 * cells, control),
    );
    let coarse = coarse?;
    let fine = fine?;
    let mut levels = fine.levels(Slopes::crossing);
    let mut others = coarse.levels(Slopes::crossing);
    if !is_discrete {
        // The error is of second order in the step, so Richardson extrapolation removes most of it. All that it
        // removes is still counted as the error that is left.
        for (level, other) in levels.iter_mut().zip(&mut others) {
            *other = (*level + (*level - *other) / 3.0).clamp(0.0, 1.0);
            *level = *other;
        }
    }
    let doubt = if is_discrete { LEAST_DISCRETE_DOUBT } else { LEAST_DOUBT };
    Ok(Solution {
        levels,
        regret: fine.regret(Slopes::crossing, &others, doubt),
        cost: [fine.cost[0], fine.cost[1] + (fine.cost[0] - coarse.cost[0]).abs()],
        // Halving the cells can take four times the work.
        can_refine: 4.0 * fine.work < MOST_WORK && 4 * cells * stages <= MOST_CELLS,
    })
}

fn tabulate<'a>(problem: &Problem<'a>, tie: f64, control: &Control) -> Result<Increments<'a>> {
    let accuracy = Accuracy { tolerance: TABLE_TOLERANCE, tail_cutoff: problem.tail_cutoff, tie };
    let mut different: Vec<&[usize]> = problem.sources.iter().flatten().map(Vec::as_slice).collect();
    different.sort();
    different.dedup();
    let increment = |sources: &[usize], rations: &[f64]| {
        let factors = std::iter::once(1.0).chain(rations.iter().map(|ration| -ration));
        let terms: Vec<_> = sources.iter().map(|&source| &problem.marginals[source]).zip(factors).collect();
        Distribution::new(&terms, accuracy, control)
    };
    let both = |sources| {
        let (low, high) =
            rayon::join(|| increment(sources, problem.rations[0]), || increment(sources, problem.rations[1]));
        Ok((sources, [low?, high?]))
    };
    different.into_par_iter().map(both).collect()
}

/// The probability of each move from `-cells` to `cells` steps, by a split that keeps the mean. The two ends
/// also hold all that lies beyond them.
fn move_probabilities(measure: &Measure, cells: usize, step: f64) -> Vec<f64> {
    let reach = cells as f64;
    let mut probabilities = vec![0.0; 2 * cells + 1];
    if !measure.density.is_empty() {
        let jump = |index: usize| (index as f64 - reach) * step;
        let above: Vec<f64> =
            (0..=2 * cells).map(|index| measure.density.above(jump(index)).excess).collect();
        let below: Vec<f64> =
            (0..=2 * cells).map(|index| measure.density.below(jump(index)).excess).collect();
        for index in 1..2 * cells {
            // Both partial expectations have the same second difference, and the smaller one cancels less.
            let tail = if above[index] < below[index] { &above } else { &below };
            probabilities[index] = ((tail[index - 1] - 2.0 * tail[index] + tail[index + 1]) / step).max(0.0);
        }
        probabilities[0] = (below[1] - below[0]) / step;
        probabilities[2 * cells] = (above[2 * cells - 1] - above[2 * cells]) / step;
    }
    for &(jump, probability) in &measure.atoms.points {
        let mut place = (jump / step).clamp(-reach, reach) + reach;
        if (place - place.round()).abs() < TIE_TOLERANCE * reach {
            place = place.round();
        }
        probabilities[place.floor() as usize] += probability * (1.0 - place.fract());
        probabilities[place.ceil() as usize] += probability * place.fract();
    }
    probabilities
}

/// One stage's recursion on a grid.
struct Kernel {
    /// The moves in cells with their probabilities, under the low ration and under the high one.
    moves: [Vec<(isize, f64)>; 2],
    /// For each cell, the part of V' that comes from this period's losses.
    immediate: Vec<f64>,
}

impl Kernel {
    fn new(problem: &Problem, increments: &[Distribution; 2], cells: usize) -> Kernel {
        let step = problem.capacity / cells as f64;
        let [low, high] =
            increments.each_ref().map(|increment| move_probabilities(&increment.measure, cells, step));
        let mut immediate = vec![0.0; cells];
        let mut stockout = 0.0;
        let mut overflow = 0.0;
        for cell in 0..cells {
            stockout += low[cell];
            overflow += high[2 * cells - cell];
            immediate[cells - 1 - cell] -= problem.stockout_cost * stockout;
            immediate[cell] += problem.overflow_cost * overflow;
        }
        let possible = |probabilities: Vec<f64>| {
            (-(cells as isize)..).zip(probabilities).filter(|&(_, probability)| probability > 0.0).collect()
        };
        Kernel { moves: [possible(low), possible(high)], immediate }
    }

    /// The multiplications for each cell, at most.
    fn width(&self) -> usize {
        self.moves[0].len().max(self.moves[1].len()).max(1)
    }

    /// V' from G', which rises.
    fn apply(&self, closing: &[f64], control: &Control) -> Result<Vec<f64>> {
        let negative = 0..closing.partition_point(|&slope| slope < 0.0);
        let positive = negative.end..closing.len();
        let mut opening = self.immediate.clone();
        let length = (WORK_PER_TASK / self.width()).max(256);
        opening.par_chunks_mut(length).enumerate().try_for_each(|(task, part)| {
            at_widest(
                #[inline(always)]
                || {
                    add_moves(part, task * length, &self.moves[0], closing, &negative);
                    add_moves(part, task * length, &self.moves[1], closing, &positive);
                },
            );
            control.check()
        })?;
        opening.iter_mut().filter(|slope| slope.abs() < NEGLIGIBLE_SLOPE).for_each(|slope| *slope = 0.0);
        Ok(opening)
    }
}

/// Adds to the cells from `first` on the expected slope after a move, over the moves that end in `ends`.
#[inline(always)]
fn add_moves(part: &mut [f64], first: usize, moves: &[(isize, f64)], closing: &[f64], ends: &Range<usize>) {
    for &(jump, probability) in moves {
        let shift = first as isize + jump;
        let from = (ends.start as isize).max(shift);
        let to = (ends.end as isize).min(shift + part.len() as isize);
        if from < to {
            add_multiple(
                &mut part[(from - shift) as usize..],
                probability,
                &closing[from as usize..to as usize],
            );
        }
    }
}

/// The outcome of value iteration: G' in each cell, for each stage.
struct Slopes {
    stages: Vec<Vec<f64>>,
    /// The same at the previous test of convergence.
    earlier: Vec<Vec<f64>>,
    step: f64,
    /// The long-run cost, and its change since that test.
    cost: [f64; 2],
    has_converged: bool,
    work: f64,
}

fn iterate(problem: &Problem, increments: &Increments, cells: usize, control: &Control) -> Result<Slopes> {
    let kernels: BTreeMap<_, _> =
        increments.par_iter().map(|(&sources, pair)| (sources, Kernel::new(problem, pair, cells))).collect();
    let regimes = problem.transition.len();
    let phases = problem.sources.len();
    let widths: usize =
        problem.sources.iter().flatten().map(|sources| kernels[&sources[..]].width() + regimes).sum();
    let step = problem.capacity / cells as f64;
    let widest = increments.values().flatten().map(|increment| increment.spread).fold(step, f64::max);
    let zero = vec![vec![0.0; cells]; phases * regimes];
    let mut slopes =
        Slopes { stages: zero.clone(), earlier: zero, step, cost: [0.0; 2], has_converged: false, work: 0.0 };
    let mut next_test = FIRST_SWEEPS;
    for sweep in 1.. {
        for (phase, sources) in problem.sources.iter().enumerate().rev() {
            let closing = &slopes.stages[phase * regimes..][..regimes];
            let back_up = |regime: usize| kernels[&sources[regime][..]].apply(&closing[regime], control);
            let opening = (0..regimes).into_par_iter().map(back_up).collect::<Result<Vec<_>>>()?;
            let before = (phase + phases - 1) % phases * regimes;
            slopes
                .stages
                .splice(before..before + regimes, expected_over_regimes(problem.transition, &opening));
        }
        slopes.work += (widths * cells) as f64;
        if sweep == next_test {
            slopes.has_converged = slopes.is_settled((widest / step) as usize, problem.slope_tolerance);
            if slopes.has_converged || slopes.work > MOST_WORK {
                break;
            }
            slopes.earlier.clone_from(&slopes.stages);
            next_test += next_test / 2;
        }
    }
    let [cost, earlier] =
        [&slopes.stages, &slopes.earlier].map(|stages| long_run_cost(problem, increments, &kernels, stages));
    slopes.cost = [cost, if slopes.has_converged { (cost - earlier).abs() } else { f64::INFINITY }];
    Ok(slopes)
}

/// With each stage's G measured from its minimum, the cost of a period is the expected V at the level of the
/// stage before. That is a sum of positive terms, so it keeps its relative accuracy.
fn long_run_cost(
    problem: &Problem,
    increments: &Increments,
    kernels: &BTreeMap<&[usize], Kernel>,
    stages: &[Vec<f64>],
) -> f64 {
    let regimes = problem.transition.len();
    let phases = problem.sources.len();
    let cells = stages[0].len();
    let step = problem.capacity / cells as f64;
    let mut total = 0.0;
    for (stage, slopes) in stages.iter().enumerate() {
        // G at each edge, below its minimum and above it.
        let mut falling = vec![0.0; cells + 1];
        let mut rising = vec![0.0; cells + 1];
        for cell in 0..cells {
            falling[cells - 1 - cell] = falling[cells - cell] - step * slopes[cells - 1 - cell].min(0.0);
            rising[cell + 1] = rising[cell] + step * slopes[cell].max(0.0);
        }
        let sources = &problem.sources[stage / regimes][stage % regimes][..];
        let [low, high] = &increments[sources];
        let before = (stage / regimes + phases - 1) % phases * regimes;
        for (regime, row) in problem.transition.iter().enumerate() {
            let level = Slopes::edge_at_crossing(&stages[before + regime]);
            let mut value = problem.stockout_cost * low.measure.below(-level * step).excess
                + problem.overflow_cost * high.measure.above(problem.capacity - level * step).excess;
            for (moves, heights) in kernels[sources].moves.iter().zip([&falling, &rising]) {
                for &(jump, probability) in moves {
                    value += probability * heights[(level as isize + jump).clamp(0, cells as isize) as usize];
                }
            }
            total += problem.stationary[regime] * row[stage % regimes] * value;
        }
    }
    total / phases as f64
}

impl Slopes {
    /// Where a slope crosses 0 it has no relative accuracy, so there it is measured against those `reach` cells
    /// to either side.
    fn is_settled(&self, reach: usize, tolerance: f64) -> bool {
        self.stages.iter().zip(&self.earlier).all(|(now, earlier)| {
            let last = now.len() - 1;
            let level = (Self::edge_at_crossing(now) as usize).min(last);
            let reach = reach.min(now.len() / 16).max(1);
            let scale = now[level.saturating_sub(reach)].abs().min(now[(level + reach).min(last)].abs());
            now.iter()
                .zip(earlier)
                .all(|(now, earlier)| (now - earlier).abs() <= tolerance * (now.abs() + scale))
        })
    }

    /// The edge, in cells, between the negative slopes and the positive ones, or the middle edge among zeros.
    fn edge_at_crossing(slopes: &[f64]) -> f64 {
        let negative = slopes.partition_point(|&slope| slope < 0.0);
        negative.midpoint(slopes.partition_point(|&slope| slope <= 0.0)) as f64
    }

    /// Where the line through the slopes at the middles of the two nearest cells is 0, in cells.
    fn crossing(slopes: &[f64]) -> f64 {
        let edge = Self::edge_at_crossing(slopes);
        let right = (edge as usize).clamp(1, slopes.len() - 1);
        let rise = slopes[right] - slopes[right - 1];
        if rise <= 0.0 {
            return edge;
        }
        (right as f64 + 0.5 - slopes[right] / rise).clamp(0.0, slopes.len() as f64)
    }

    fn levels(&self, locate: fn(&[f64]) -> f64) -> Vec<f64> {
        self.stages.iter().map(|slopes| locate(slopes) / slopes.len() as f64).collect()
    }

    /// The performance difference bound: the largest, over stages, of the integral of |G'| from the level used
    /// to the true one. That is taken to be no further off than the `others`, the earlier iterate's level and
    /// `doubt` cells together.
    fn regret(&self, locate: fn(&[f64]) -> f64, others: &[f64], doubt: f64) -> f64 {
        if !self.has_converged {
            return f64::INFINITY;
        }
        let of_stage = |((slopes, earlier), other): ((&Vec<f64>, &Vec<f64>), &f64)| {
            let cells = slopes.len() as f64;
            let level = locate(slopes);
            let distance = (other * cells - level).abs().max(doubt) + (locate(earlier) - level).abs();
            let to_side = |end: f64| {
                let end = end.clamp(0.0, cells);
                // |G'| is largest at the far end. Unless it jumps, it grows from 0 about linearly.
                let is_smooth = doubt == LEAST_DOUBT;
                let mean =
                    if is_smooth { interpolated(slopes, end) / 2.0 } else { inside(slopes, level, end) };
                mean.abs() * (end - level).abs() * self.step
            };
            to_side(level - distance).max(to_side(level + distance))
        };
        self.stages.iter().zip(&self.earlier).zip(others).map(of_stage).fold(0.0, f64::max)
    }
}

/// The slope at a place in cells, on the line through the middles of the two nearest cells.
fn interpolated(slopes: &[f64], place: f64) -> f64 {
    let right = (place.round() as usize).clamp(1, slopes.len() - 1);
    slopes[right] + (slopes[right] - slopes[right - 1]) * (place - right as f64 - 0.5)
}

/// The slope of the last cell on the way from `start` to `end`.
fn inside(slopes: &[f64], start: f64, end: f64) -> f64 {
    let cell = if end > start { end.ceil() - 1.0 } else { end.floor() };
    slopes[(cell as usize).min(slopes.len() - 1)]
}
