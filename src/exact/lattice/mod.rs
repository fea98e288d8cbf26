//! Solves a cell whose inputs are discrete on the stocks that can occur, ties included.

mod stocks;

pub use stocks::Register;
use stocks::{Reachable, reachable};

use super::cell::{Cell, Shares, Solution};
use super::chain::{
    self, Chain, Direct, Effects, Iteration, Moves, Outcome, Sparse, Step, cost, ordering, side_of,
};
use super::law::common_step;
use super::room::{OPTIONAL_BYTES, Room};
use crate::error::Result;
use crate::workers::Control;

const MOST_STOCKS: f64 = 2e6;
const MOST_MOVES: f64 = 3e7;
/// What listing and iterating take, in bytes for a state and for a move.
const BYTES: [f64; 2] = [600.0, 24.0];
/// The stocks fall in a few cosets: of 0, M, the start and the level. Each needs an anchor.
const ANCHORS: usize = 5;

/// None if the inputs are not discrete or the chain is too costly. The errors may be large where the stocks
/// were too many to list, since moves past the listed ones are rounded.
pub fn solve(cell: &Cell, room: &Room, control: &Control) -> Result<Option<Solution>> {
    let (walk, length) = (&cell.walk, cell.ceiling - cell.floor);
    if !walk.all_laws().all(|law| law.is_discrete()) {
        return Ok(None);
    }
    // A search tries many rules at a loose tolerance, and can do without the lattice.
    let effort = (1e-4 / cell.rtol).clamp(0.1, 1.0).powi(2);
    let contexts = (walk.laws.len() * cell.regimes()) as f64;
    let span = |side: usize| walk.full_reach[side].min(length);
    let jumps = walk
        .all_laws()
        .map(|law| law.measure.atoms.between(-span(0), span(1)).len())
        .max()
        .unwrap_or(0)
        .max(1) as f64;
    let grains = || walk.all_laws().map(|law| law.grain);
    let grain = if grains().all(|grain| grain > 0.0) { common_step(grains(), cell.tie) } else { 0.0 };
    let most_moves = MOST_MOVES * effort.sqrt();
    let most_stocks = (MOST_STOCKS / contexts).min(most_moves / (jumps * contexts) * 2.0).max(16.0);
    // Without a step that the store is few enough multiples of, the stocks are usually endless.
    let tries = if length / grain <= most_stocks {
        [most_stocks, 0.0]
    } else {
        [8e3, 3e5 * effort].map(|stocks| stocks.min(most_stocks / 10.0).max(16.0))
    };
    let mut best: Option<Solution> = None;
    for stocks in tries {
        if stocks < tries[0]
            || best.as_ref().is_some_and(|best| best.reached() <= cell.rtol || best.reached() > 3.0)
        {
            break;
        }
        let listed = if grain > 0.0 { stocks.min(4.0 * length / grain + 8.0) } else { stocks };
        let found = {
            let _listing = room.take(100.0 * listed * contexts, control)?;
            reachable(cell, stocks as usize, most_moves as usize, control)?
        };
        if found.stocks.len() < 2 || (!found.complete && jumps > 16.0) {
            break;
        }
        let Some(solution) = solve_on(
            cell,
            &found,
            10.0 * cell.budget() * effort * if found.complete { 1.0 } else { 0.1 },
            room,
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

fn solve_on(
    cell: &Cell,
    found: &Reachable,
    budget: f64,
    room: &Room,
    control: &Control,
) -> Result<Option<Solution>> {
    let (stocks, walk) = (&found.stocks, &cell.walk);
    let (places, phases) = (stocks.len() as f64, walk.laws.len() as f64);
    let states = places * cell.regimes() as f64;
    let listing = BYTES[0] * states * phases.sqrt() + BYTES[1] * found.moves as f64;
    let mut taken = room.take(listing, control)?;
    let mut chain = chain_on(cell, stocks, control)?;
    let moves: f64 = chain
        .steps
        .iter()
        .map(|step| if let Moves::Sparse(sparse) = &step.moves { sparse.targets.len() as f64 } else { 0.0 })
        .sum();

    let (mut order, mut direct) =
        (None, cost(cell, places, walk.full_reach.map(|reach| places * reach / (cell.ceiling - cell.floor))));
    if let ([Step { moves: Moves::Sparse(sparse), .. }], true) =
        (&chain.steps[..], direct.work > 3e7 && moves < 64.0 * states)
    {
        let (reordered, cost) = ordering(sparse, &chain.stops());
        if cost.work < direct.work {
            (order, direct) = (Some(reordered), cost);
        }
    }
    let affordable = direct.work <= budget && direct.bytes <= OPTIONAL_BYTES;
    let (mut outcome, mut error): (Option<Outcome>, _) = (None, Iteration::ERROR);
    if !affordable || (direct.work > 1e9 && cell.rtol > 2.0 * error) {
        // A move that is listed takes about as long as ten multiplications in a band.
        let cycles =
            if affordable { direct.work / 2.0 } else { budget } / (10.0 * (moves + 5.0 * states * phases));
        let anchors = chain.anchors.split_off(chain.anchors.len().min(if on_one_lattice(cell, stocks) {
            1
        } else {
            ANCHORS
        }));
        // At the least, each of three moments needs the time that the stock takes to wander its usual range.
        let range =
            (cell.ceiling - cell.floor).min(6.0 / walk.steepness[0].min(walk.steepness[1])) / walk.spread;
        if cycles > 3.0 * (40.0 + range * range / phases) * (phases * cell.regimes() as f64) {
            outcome = chain::solve(&chain, &Iteration { cycles: cycles.into() }, control)?;
        }
        chain.anchors.extend(anchors);
        error = if outcome.is_some() { error } else { 0.0 };
    } else {
        error = 0.0;
    }
    if outcome.is_none() && affordable {
        drop(taken);
        taken = room.take(listing + direct.bytes, control)?;
        outcome = chain::solve(&chain, &Direct::new(&chain, order, control)?, control)?;
    }
    drop(taken);
    Ok(outcome.filter(|outcome| (0.0..10.0).contains(&outcome.rounded)).map(
        |Outcome { fields, shares, rounded }| {
            let errors = fields.map(|value| value * (1e-11 + error + 4.0 * rounded));
            let stocks = if cell.with_shares { stocks.clone() } else { Vec::new() };
            Solution {
                values: fields,
                errors,
                shares: Shares { widths: vec![0.0; stocks.len()], stocks, chances: shares },
            }
        },
    ))
}

fn on_one_lattice(cell: &Cell, stocks: &[f64]) -> bool {
    let gaps = || stocks.windows(2).map(|pair| pair[1] - pair[0]);
    let grain = common_step(cell.walk.all_laws().map(|law| law.grain), cell.tie);
    gaps().all(|gap| gap > grain / 2.0 + cell.tie)
}

fn chain_on<'a>(cell: &'a Cell, stocks: &[f64], control: &Control) -> Result<Chain<'a>> {
    let (walk, regimes, last) = (&cell.walk, cell.regimes(), stocks.len() - 1);
    let nearest = |from: usize, stock: f64| {
        // Moves come in rising order, and the next one is often close by.
        let near = stocks.get(from + 8).is_some_and(|&later| later >= stock);
        let above = (from
            + stocks[from..if near { from + 8 } else { last }].partition_point(|&other| other < stock))
        .max(1);
        (above - usize::from(stock - stocks[above - 1] < stocks[above] - stock)).min(last - 1).max(1)
    };
    let mut steps = Vec::new();
    for laws in &walk.laws {
        let (mut moves, mut effects, mut by_regime) =
            (Sparse::default(), Vec::new(), vec![Vec::new(); regimes]);
        for &stock in stocks {
            control.check()?;
            for (pair, row) in laws.iter().zip(&mut by_regime) {
                let (ends, mut sides, mut rounded, mut place) =
                    (cell.laws_from(pair, stock).map(|law| &law.measure), [0.0; 3], 0.0, 0);
                row.clear();
                for (next, chance) in cell.jumps(ends, stock, walk.full_reach) {
                    place = nearest(place, next);
                    sides[side_of(cell, stocks[place])] += chance;
                    rounded += if (stocks[place] - next).abs() > 2.0 * cell.tie { chance } else { 0.0 };
                    row.push((place, chance));
                }
                effects.push(Effects::new(
                    cell,
                    stock,
                    1.0,
                    cell.boundaries_from(ends, stock),
                    sides,
                    rounded,
                ));
            }
            for chances in &walk.regimes.transition {
                for (next, (&weight, row)) in
                    chances.iter().zip(&by_regime).enumerate().filter(|(_, (weight, _))| **weight > 0.0)
                {
                    moves.targets.extend(row.iter().map(|&(place, _)| (place * regimes + next) as u32));
                    moves.chances.extend(row.iter().map(|&(_, chance)| weight * chance));
                }
                moves.ends.push(moves.targets.len());
            }
        }
        steps.push(Step::new(cell, Moves::Sparse(moves), stocks.len(), |regime, place| {
            effects[place * regimes + regime]
        }));
    }
    let level = stocks.partition_point(|&stock| !cell.is_above(stock)).min(last);
    let anchors = [0, -1, 1, -2, 2]
        .into_iter()
        .filter_map(|offset| level.checked_add_signed(offset))
        .filter(|&place| place <= last);
    let start = stocks.partition_point(|&stock| stock < cell.start - cell.tie).min(last);
    Ok(Chain { cell, units: vec![1.0; stocks.len() * regimes], steps, anchors: anchors.collect(), start })
}
