//! The chain on the stocks that can really occur, for discrete inputs that allow only finitely many.
//!
//! They are found by following every jump from the starting level, so no common step has to be guessed, and
//! a capacity or threshold off the inputs' lattice is no special case.

use std::collections::{BTreeSet, VecDeque};

use super::cell::Cell;
use super::chain::{Chain, cost};
use crate::error::Result;
use crate::rule::Solvable;
use crate::workers::Control;

const MOST_STATES: f64 = 2e6;
/// The stocks fall in a few cosets: of 0, M, the start and the level. Each needs an anchor.
const ANCHORS: usize = 8;

/// None if the inputs are not discrete, or if their chain would take more than `memory` or `work`.
pub fn chain(cell: &Cell, memory: f64, work: f64, control: &Control) -> Result<Option<Chain>> {
    if cell.laws.iter().flatten().any(|law| law.atoms().is_none()) {
        return Ok(None);
    }
    let mut most = MOST_STATES;
    while most > 16.0 && matches!(cost(cell, most), (bytes, needed) if bytes > memory || needed > work) {
        most /= 1.1;
    }
    let Some(stocks) = reachable(cell, most as usize, control)? else { return Ok(None) };
    let (points, last) = (stocks.clone(), stocks.len() - 1);
    let moves = |phase, state: usize, dense: &mut [f64]| {
        let first =
            points.partition_point(|&point| point < points[state] - cell.reach[0] - 2.0 * cell.tie).max(1);
        let mut next = first;
        for (stock, chance) in jumps(cell, phase, points[state]) {
            while next + 1 < last && points[next + 1] - stock < stock - points[next] {
                next += 1;
            }
            dense[next] += chance;
        }
        first..next + 1
    };
    Chain::new(cell, stocks, ANCHORS, control, moves).map(Some)
}

/// The stocks inside the store that can follow `stock`, in rising order, with their chances.
fn jumps(cell: &Cell, phase: usize, stock: f64) -> impl Iterator<Item = (f64, f64)> {
    let [lower, upper] = cell.laws_from(phase, stock).map(|law| law.atoms());
    let least = (cell.floor + cell.tie - stock).max(-cell.reach[0]);
    let most = (cell.ceiling - cell.tie - stock).min(cell.reach[1]);
    let (below, level, above) = if cell.rule == Solvable::Target {
        let chance = if (least..=most).contains(&-stock) { cell.chance_of_level(phase, stock) } else { 0.0 };
        let below = lower.map(|atoms| atoms.between(least, most.min(-stock - cell.tie)));
        (
            below,
            (chance > 0.0).then_some((0.0, chance)),
            upper.map(|atoms| atoms.between(least.max(cell.tie - stock), most)),
        )
    } else {
        (lower.map(|atoms| atoms.between(least, most)), None, None)
    };
    let moved = move |&(jump, chance): &(f64, f64)| (stock + jump, chance);
    below.into_iter().flatten().map(moved).chain(level).chain(above.into_iter().flatten().map(moved))
}

fn reachable(cell: &Cell, most: usize, control: &Control) -> Result<Option<Vec<f64>>> {
    let phases = cell.laws.len();
    // Stocks within a tie of each other are the same stock.
    let unseen = |seen: &mut BTreeSet<i128>, stock: f64| {
        let key = (2.0 * stock / cell.tie).round() as i128;
        seen.range(key.saturating_sub(1)..=key.saturating_add(1)).next().is_none() && seen.insert(key)
    };
    let (mut seen, mut seen_in_phase) = (BTreeSet::new(), vec![BTreeSet::new(); phases]);
    let (mut stocks, mut queue) = (Vec::new(), VecDeque::new());
    let mut visit = |phase: usize, stock: f64, queue: &mut VecDeque<_>| {
        if unseen(&mut seen_in_phase[phase], stock) {
            queue.push_back((phase, stock));
            stocks.extend(unseen(&mut seen, stock).then_some(stock));
        }
        stocks.len() <= most
    };
    for (phase, stock) in
        (0..phases).flat_map(|phase| [(phase, cell.floor), (phase, cell.ceiling)]).chain([(0, cell.start)])
    {
        visit(phase, stock, &mut queue);
    }
    while let Some((phase, stock)) = queue.pop_front() {
        control.check()?;
        if !jumps(cell, phase, stock).all(|(next, _)| visit((phase + 1) % phases, next, &mut queue)) {
            return Ok(None);
        }
    }
    stocks.sort_unstable_by(f64::total_cmp);
    Ok((stocks.len() > 1).then_some(stocks))
}
