//! Enumerates the reachable stocks by breadth-first search.
//!
//! No common step has to be guessed, and a capacity or threshold off the increments' lattice is no special
//! case.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Result;
use crate::exact::cell::Cell;
use crate::workers::Control;

pub struct Reachable {
    /// In rising order.
    pub stocks: Vec<f64>,
    /// False if the search hit a limit. The stocks are then those fewest periods from 0, M and the start.
    pub complete: bool,
    pub moves: usize,
}

/// Assigns indices to stocks, giving the same index to those within the tie tolerance.
pub struct StockIndex {
    tie: f64,
    numbers: FxHashMap<i64, u32>,
    pub stocks: Vec<f64>,
}

impl StockIndex {
    pub fn new(tie: f64) -> StockIndex {
        StockIndex { tie, numbers: FxHashMap::default(), stocks: Vec::new() }
    }

    /// The index of `stock`, which is added if it is new.
    pub fn number(&mut self, stock: f64) -> u32 {
        let key = (2.0 * stock / self.tie).round() as i64;
        let known = [key, key.saturating_sub(1), key.saturating_add(1)]
            .into_iter()
            .find_map(|key| self.numbers.get(&key).copied());
        known.unwrap_or_else(|| {
            self.numbers.insert(key, self.stocks.len() as u32);
            self.stocks.push(stock);
            self.stocks.len() as u32 - 1
        })
    }
}

/// Searches from 0, M and the start, until nothing is new or a limit is exceeded.
pub fn reachable(cell: &Cell, most_stocks: usize, most_moves: usize, control: &Control) -> Result<Reachable> {
    let walk = &cell.walk;
    let regimes = cell.regimes();
    let mut stock_index = StockIndex::new(cell.tie);
    let mut seen = FxHashSet::default();
    let mut queue = VecDeque::new();
    // An entry is a stock at the start of a period, with that period's phase and regime.
    let mut visit = |phase: usize, regime: usize, number: u32, queue: &mut VecDeque<_>| {
        if seen.insert(((phase * regimes + regime) as u32, number)) {
            queue.push_back((phase, regime, number));
        }
    };
    for (phase, stock) in (0..walk.distributions.len())
        .flat_map(|phase| [(phase, cell.floor), (phase, cell.ceiling)])
        .chain([(0, cell.start)])
    {
        (0..regimes).for_each(|regime| visit(phase, regime, stock_index.number(stock), &mut queue));
    }
    let mut moves = 0;
    while stock_index.stocks.len() <= most_stocks && moves <= most_moves {
        control.check()?;
        let Some((phase, regime, number)) = queue.pop_front() else { break };
        let stock = stock_index.stocks[number as usize];
        let level = cell.level(phase, regime);
        let ends = cell
            .distributions_from(&walk.distributions[phase][regime], stock, level)
            .map(|distribution| &distribution.measure);
        for (next, _) in cell.jumps(ends, stock, level, walk.full_reach) {
            let number = stock_index.number(next);
            for (later, _) in walk.regimes.transition[regime]
                .iter()
                .enumerate()
                .filter(|(_, probability)| **probability > 0.0)
            {
                visit((phase + 1) % walk.distributions.len(), later, number, &mut queue);
                moves += 1;
            }
        }
    }
    stock_index.stocks.sort_unstable_by(f64::total_cmp);
    Ok(Reachable { stocks: stock_index.stocks, complete: queue.is_empty(), moves })
}
