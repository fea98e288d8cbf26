//! Solves a cell with discrete increments as a finite chain on its reachable stocks, so ties are exact.

mod stocks;

pub use stocks::StockIndex;
use stocks::{Reachable, reachable};

use super::DEFAULT_RTOL;
use super::cell::Cell;
use super::chain::{
    self, Chain, Direct, Effects, Iteration, Moves, Outcome, Sides, Sparse, Step, cost, ordering,
};
use super::distribution::common_step;
use super::memory::{MAX_OPTIONAL_BYTES, Memory};
use super::statistics::{Solution, StockDistribution};
use crate::error::Result;
use crate::workers::Control;

/// At a loose tolerance, the budgets are scaled by (`DEFAULT_RTOL` / rtol)². This is the floor on that ratio.
const MIN_TOLERANCE_RATIO: f64 = 0.1;
/// If the reachable stocks are too many to enumerate, a first attempt keeps this many (timed).
const FIRST_ATTEMPT_STOCKS: f64 = 8e3;
/// If the first attempt comes near the tolerance, a second keeps this many (timed).
const SECOND_ATTEMPT_STOCKS: f64 = 3e5;
/// No attempt is limited to fewer stocks than this.
const MIN_STOCKS: f64 = 16.0;
/// After a relative error above this, a second attempt would not help.
const MAX_ERROR_TO_RETRY: f64 = 3.0;
/// An incomplete enumeration is abandoned if an increment has more atoms than this.
const MAX_ATOMS_IF_INCOMPLETE: f64 = 16.0;
/// The memory that the breadth-first search takes for each stock, phase and regime.
const SEARCH_BYTES_PER_STATE: f64 = 100.0;
/// A complete enumeration has no discretisation error, so it may take this multiple of the work budget.
const BUDGET_FACTOR_IF_COMPLETE: f64 = 10.0;
/// Reverse Cuthill-McKee is tried only if elimination would take more work than this (timed).
const MIN_WORK_TO_REORDER: f64 = 3e7;
/// Reverse Cuthill-McKee is tried only with fewer transitions per state than this (timed).
const MAX_TRANSITIONS_TO_REORDER: f64 = 64.0;
/// Iteration is tried first if elimination would take more work than this (timed).
const MIN_WORK_TO_ITERATE: f64 = 1e9;
/// One sparse transition costs as much as this many multiplications in a banded matrix (timed).
const WORK_PER_TRANSITION: f64 = 10.0;
/// An iteration's overhead for each state costs as much as this many sparse transitions (timed).
const TRANSITIONS_PER_STATE_OVERHEAD: f64 = 5.0;
/// The width of the bulk of the stationary distribution, in decay lengths, for estimating the mixing time.
const BULK_DECAY_LENGTHS: f64 = 6.0;
/// The fewest cycles in which the iteration is expected to converge.
const MIN_CYCLES: f64 = 40.0;
/// The relative error reported for a direct solve (fitted).
const ELIMINATION_ERROR: f64 = 1e-11;
/// The relative error added by each expected rounded transition per renewal (fitted).
const ERROR_PER_ROUNDED_TRANSITION: f64 = 4.0;
/// A solution with this many rounded transitions per renewal is discarded.
const MAX_ROUNDED_TRANSITIONS: f64 = 10.0;

/// The limit on stocks times phases times regimes.
const MAX_STOCKS: f64 = 2e6;
/// The limit on the transitions enumerated, at the default tolerance.
const MAX_TRANSITIONS: f64 = 3e7;
/// The memory for each state, to build the chain and iterate on it.
const BYTES_PER_STATE: f64 = 600.0;
/// The memory for each transition, to build the chain and iterate on it.
const BYTES_PER_TRANSITION: f64 = 24.0;
/// The stops placed at each attracting threshold. The stocks fall into a few cosets of the lattice, through
/// 0, M, the start and the target level, and each coset needs one.
const ANCHORS_PER_ATTRACTOR: usize = 5;

/// Solves on the reachable stocks. None if the increments are not discrete, or the chain is too costly.
///
/// If the stocks are too many to enumerate, transitions are rounded to the nearest listed one, and the errors
/// may be large.
pub fn solve(cell: &Cell, memory: &Memory, control: &Control) -> Result<Option<Solution>> {
    let walk = &cell.walk;
    let length = cell.ceiling - cell.floor;
    if !walk.all_distributions().all(|distribution| distribution.is_discrete()) {
        return Ok(None);
    }
    // An optimiser solves many rules at a loose tolerance, where panels suffice, so spend less here.
    // Many levels multiply the stocks, but they slow the panels even more.
    let least_ratio = if cell.targets_many_levels() { 1.0 } else { MIN_TOLERANCE_RATIO };
    let effort = (DEFAULT_RTOL / cell.rtol).clamp(least_ratio, 1.0).powi(2);
    let contexts = (walk.distributions.len() * cell.regimes()) as f64;
    let span = |side: usize| walk.full_reach[side].min(length);
    let jumps = walk
        .all_distributions()
        .map(|distribution| distribution.measure.atoms.between(-span(0), span(1)).len())
        .max()
        .unwrap_or(0)
        .max(1) as f64;
    let lattice_steps = || walk.all_distributions().map(|distribution| distribution.lattice_step);
    let lattice_step = if lattice_steps().all(|lattice_step| lattice_step > 0.0) {
        common_step(lattice_steps(), cell.tie)
    } else {
        0.0
    };
    let most_moves = MAX_TRANSITIONS * effort.sqrt();
    let most_stocks = (MAX_STOCKS / contexts).min(most_moves / (jumps * contexts) * 2.0).max(MIN_STOCKS);
    // Unless the store is a modest multiple of a common step, the reachable set is usually infinite.
    let tries = if length / lattice_step <= most_stocks {
        [most_stocks, 0.0]
    } else {
        [FIRST_ATTEMPT_STOCKS, SECOND_ATTEMPT_STOCKS * effort]
            .map(|stocks| stocks.min(most_stocks / 10.0).max(MIN_STOCKS))
    };
    let mut best: Option<Solution> = None;
    for stocks in tries {
        if stocks < tries[0]
            || best.as_ref().is_some_and(|best| {
                best.relative_error() <= cell.rtol || best.relative_error() > MAX_ERROR_TO_RETRY
            })
        {
            break;
        }
        // The stocks lie on a coset of the lattice for each of 0, M, the start and the levels.
        let cosets = 3.0 + if cell.schedule.is_some() { cell.thresholds.len() as f64 } else { 1.0 };
        let listed =
            if lattice_step > 0.0 { stocks.min(cosets * length / lattice_step + 8.0) } else { stocks };
        let found = {
            let _listing = memory.take(SEARCH_BYTES_PER_STATE * listed * contexts, control)?;
            reachable(cell, stocks as usize, most_moves as usize, control)?
        };
        if found.stocks.len() < 2 || (!found.complete && jumps > MAX_ATOMS_IF_INCOMPLETE) {
            break;
        }
        let Some(solution) = solve_on(
            cell,
            &found,
            cell.budget() * effort * if found.complete { BUDGET_FACTOR_IF_COMPLETE } else { 1.0 },
            memory,
            control,
        )?
        else {
            break;
        };
        best = Some(solution);
        if found.complete {
            break;
        }
    }
    Ok(best)
}

/// Solves on the stocks `found`, by elimination or iteration, whichever is cheaper. None if neither fits
/// `budget`, or too many transitions were rounded.
fn solve_on(
    cell: &Cell,
    found: &Reachable,
    budget: f64,
    memory: &Memory,
    control: &Control,
) -> Result<Option<Solution>> {
    let stocks = &found.stocks;
    let walk = &cell.walk;
    let places = stocks.len() as f64;
    let phases = walk.distributions.len() as f64;
    let states = places * cell.regimes() as f64;
    let listing = BYTES_PER_STATE * states * phases.sqrt() + BYTES_PER_TRANSITION * found.moves as f64;
    let mut taken = memory.take(listing, control)?;
    let mut chain = chain_on(cell, stocks, control)?;
    let moves: f64 = chain
        .steps
        .iter()
        .map(|step| if let Moves::Sparse(sparse) = &step.moves { sparse.targets.len() as f64 } else { 0.0 })
        .sum();

    let mut order = None;
    let mut direct =
        cost(cell, places, walk.full_reach.map(|reach| places * reach / (cell.ceiling - cell.floor)));
    if let [Step { moves: Moves::Sparse(sparse), .. }] = &chain.steps[..]
        && direct.work > MIN_WORK_TO_REORDER
        && moves < MAX_TRANSITIONS_TO_REORDER * states
    {
        let (reordered, cost) = ordering(sparse, &chain.stops());
        if cost.work < direct.work {
            order = Some(reordered);
            direct = cost;
        }
    }
    let affordable = direct.work <= budget && direct.bytes <= MAX_OPTIONAL_BYTES;
    let mut outcome: Option<Outcome> = None;
    let mut error = Iteration::ERROR;
    if !affordable || (direct.work > MIN_WORK_TO_ITERATE && cell.rtol > 2.0 * error) {
        let cycles = if affordable { direct.work / 2.0 } else { budget }
            / (WORK_PER_TRANSITION * (moves + TRANSITIONS_PER_STATE_OVERHEAD * states * phases));
        let anchors = chain.anchors.split_off(chain.anchors.len().min(
            cell.attractors().len() * if on_one_lattice(cell, stocks) { 1 } else { ANCHORS_PER_ATTRACTOR },
        ));
        // Each of the three time moments needs at least the mixing time, which for diffusion is range²
        // periods.
        let range = (cell.ceiling - cell.floor).min(BULK_DECAY_LENGTHS / walk.min_decay_rate()) / walk.spread;
        if cycles > 3.0 * (MIN_CYCLES + range * range / phases) * (phases * cell.regimes() as f64) {
            outcome = chain::solve(&chain, &Iteration { cycles: cycles.into() }, control)?;
        }
        chain.anchors.extend(anchors);
        error = if outcome.is_some() { error } else { 0.0 };
    } else {
        error = 0.0;
    }
    if outcome.is_none() && affordable {
        drop(taken);
        taken = memory.take(listing + direct.bytes, control)?;
        outcome = chain::solve(&chain, &Direct::new(&chain, order, control)?, control)?;
    }
    drop(taken);
    Ok(outcome.filter(|outcome| (0.0..MAX_ROUNDED_TRANSITIONS).contains(&outcome.rounded)).map(
        |Outcome { fields, stationary, served, rounded }| {
            let errors = fields
                .map(|value| value * (ELIMINATION_ERROR + error + ERROR_PER_ROUNDED_TRANSITION * rounded));
            let stocks = if cell.with_distribution { stocks.clone() } else { Vec::new() };
            Solution {
                values: fields,
                errors,
                served,
                stationary: StockDistribution {
                    widths: vec![0.0; stocks.len()],
                    stocks,
                    probabilities: stationary,
                },
            }
        },
    ))
}

/// Whether the stocks form a single coset, as far as their gaps show: each exceeds half the common step.
fn on_one_lattice(cell: &Cell, stocks: &[f64]) -> bool {
    let gaps = || stocks.windows(2).map(|pair| pair[1] - pair[0]);
    let lattice_step =
        common_step(cell.walk.all_distributions().map(|distribution| distribution.lattice_step), cell.tie);
    gaps().all(|gap| gap > lattice_step / 2.0 + cell.tie)
}

/// The chain on `stocks`, with each interior transition rounded to the nearest interior stock.
fn chain_on<'a>(cell: &'a Cell, stocks: &[f64], control: &Control) -> Result<Chain<'a>> {
    let walk = &cell.walk;
    let regimes = cell.regimes();
    let last = stocks.len() - 1;
    let nearest = |from: usize, stock: f64| {
        // Moves come in rising order, and the next one is often close by.
        let near = stocks.get(from + 8).is_some_and(|&later| later >= stock);
        let above = (from
            + stocks[from..if near { from + 8 } else { last }].partition_point(|&other| other < stock))
        .max(1);
        (above - usize::from(stock - stocks[above - 1] < stocks[above] - stock)).min(last - 1).max(1)
    };
    let mut steps = Vec::new();
    for (phase, distributions) in walk.distributions.iter().enumerate() {
        let mut moves = Sparse::default();
        let mut effects = Vec::new();
        let mut by_regime = vec![Vec::new(); regimes];
        for &stock in stocks {
            control.check()?;
            for (regime, (rungs, row)) in distributions.iter().zip(&mut by_regime).enumerate() {
                let level = cell.level(phase, regime);
                let ends =
                    cell.distributions_from(rungs, stock, level).map(|distribution| &distribution.measure);
                let mut sides = Sides::new(level);
                let mut rounded = 0.0;
                let mut place = 0;
                row.clear();
                for (next, probability) in cell.jumps(ends, stock, level, walk.full_reach) {
                    place = nearest(place, next);
                    sides.add(cell, stocks[place], probability);
                    rounded += if (stocks[place] - next).abs() > 2.0 * cell.tie { probability } else { 0.0 };
                    row.push((place, probability));
                }
                effects.push(Effects::new(
                    cell,
                    stock,
                    1.0,
                    cell.boundaries_from(ends, stock, level),
                    sides,
                    rounded,
                ));
            }
            for probabilities in &walk.regimes.transition {
                for (next, (&weight, row)) in
                    probabilities.iter().zip(&by_regime).enumerate().filter(|(_, (weight, _))| **weight > 0.0)
                {
                    moves.targets.extend(row.iter().map(|&(place, _)| (place * regimes + next) as u32));
                    moves.probabilities.extend(row.iter().map(|&(_, probability)| weight * probability));
                }
                moves.ends.push(moves.targets.len());
            }
        }
        steps.push(Step::new(cell, Moves::Sparse(moves), stocks.len(), |regime, place| {
            effects[place * regimes + regime]
        }));
    }
    let place_of = |attractor: &f64| stocks.partition_point(|&stock| stock < attractor - cell.tie).min(last);
    let mut attractors: Vec<usize> = cell.attractors().iter().map(place_of).collect();
    if cell.targets_many_levels() {
        attractors = vec![place_of(&cell.closing_level())];
    }
    let anchors = [0, -1, 1, -2, 2]
        .into_iter()
        .flat_map(|offset| {
            attractors.iter().filter_map(move |attractor| attractor.checked_add_signed(offset))
        })
        .filter(|&place| place <= last);
    let start = stocks.partition_point(|&stock| stock < cell.start - cell.tie).min(last);
    let regions = stocks.iter().map(|&stock| cell.region_at(stock)).collect();
    Ok(Chain {
        cell,
        units: vec![1.0; stocks.len() * regimes],
        regions,
        steps,
        anchors: anchors.collect(),
        start,
    })
}
