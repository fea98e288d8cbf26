//! A finite Markov chain for the stock, with one step for each period of the cycle.

use std::ops::Range;

use super::cell::Cell;
use super::row::Row;
use crate::error::Result;
use crate::rule::Solvable;
use crate::workers::Control;

/// Expected overflow, stockout and crossings in a period, and the chances of being below and above.
/// Bang-Bang is below or above as it chooses. A target rule is as it ends, strictly: on a clipped ration.
pub type Rewards = [f64; 5];

#[derive(Default)]
pub struct Step {
    /// Moves to states inside the store.
    pub rows: Vec<Row>,
    /// The chances of ending at 0 and at M. They are apart from the band, so they are never cut off.
    pub boundaries: Vec<[f64; 2]>,
    pub rewards: Vec<Rewards>,
}

pub struct Chain {
    /// In rising order. The first is the empty store, and the last the full one.
    pub stocks: Vec<f64>,
    pub steps: Vec<Step>,
    /// States around the threshold. Stopping there too keeps every excursion short enough for float64.
    pub anchors: Range<usize>,
    pub start: usize,
}

impl Chain {
    /// `moves(phase, state, dense)` adds a state's moves inside the store to `dense`, and returns their span.
    pub fn new(
        cell: &Cell,
        stocks: Vec<f64>,
        anchors: usize,
        control: &Control,
        mut moves: impl FnMut(usize, usize, &mut [f64]) -> Range<usize>,
    ) -> Result<Chain> {
        let level = stocks.partition_point(|&stock| !cell.is_above(stock));
        let past_level = stocks.partition_point(|&stock| stock <= cell.tie);
        let (mut steps, mut dense, last) = (Vec::new(), vec![0.0; stocks.len()], stocks.len() - 1);
        for phase in 0..cell.laws.len() {
            let mut step = Step::default();
            for (state, &stock) in stocks.iter().enumerate() {
                control.check()?;
                let span = moves(phase, state, &mut dense);
                let (mut row, [empty, full]) =
                    (Row::take(&mut dense, span), cell.boundaries_from(phase, stock));
                let mut sides = [0..level, level..past_level, past_level..last]
                    .map(|states| row.mass(states.start..states.end.max(states.start)));
                for (next, chance) in [(0, empty.chance), (last, full.chance)] {
                    sides[usize::from(next >= level) + usize::from(next >= past_level)] += chance;
                }
                // Dropped jumps and the tables' tolerance leave the sum a hair off 1.
                let scale = 1.0 / sides.iter().sum::<f64>().max(f64::MIN_POSITIVE);
                row.scale(scale);
                let ([below, on, above], began_above) = (sides.map(|side| side * scale), state >= level);
                let crossing = if began_above { below } else { on + above };
                let (below, above) = match cell.rule {
                    Solvable::Target => (below, above),
                    Solvable::BangBang => (f64::from(!began_above), f64::from(began_above)),
                };
                step.rows.push(row);
                step.boundaries.push([empty.chance * scale, full.chance * scale]);
                step.rewards.push([full.excess, empty.excess, crossing, below, above]);
            }
            steps.push(step);
        }
        let start = stocks.partition_point(|&stock| stock < cell.start - cell.tie).min(last);
        Ok(Chain {
            stocks,
            steps,
            anchors: level.saturating_sub(anchors / 2)..level + anchors.div_ceil(2),
            start,
        })
    }
}

/// The bytes and the multiplications that a chain of `states` would take.
pub fn cost(cell: &Cell, states: f64) -> (f64, f64) {
    let phases = cell.laws.len() as f64;
    let [down, up] = cell.reach.map(|reach| states * (reach / (cell.ceiling - cell.floor)).min(1.0) + 2.0);
    let (band, cycle_band) = ((down + up).min(states), (phases * (down + up)).min(states));
    let elimination = (phases * down).min(0.6 * states) * (phases * up).min(0.6 * states);
    let excursions = (2.0 * phases + 4.0) * (7.0 * phases * band + 3.0 * cycle_band);
    let bytes = 8.0 * states * (phases * (band + 14.0) + cycle_band + 40.0) + 500.0 * phases * phases;
    (bytes, states * ((phases - 1.0) * band * cycle_band / 2.0 + elimination + excursions + 2000.0 * phases))
}
