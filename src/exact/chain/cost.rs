//! What eliminating a chain takes, known before it is built.

use crate::error::Error;
use crate::exact::cell::Cell;

/// A band cannot be wider than about this share of the states, on average over the rows.
const WIDEST_BAND: f64 = 0.6;
/// Setting up a state takes about as long as this many multiplications (timed).
pub const WORK_FOR_STATE: f64 = 2000.0;
/// The numbers that are kept for a state beside its moves: in each phase, and once.
const NUMBERS_IN_PHASE: f64 = 14.0;
const NUMBERS_IN_STATE: f64 = 40.0;
/// For each pair of stops, and for each triple in their own elimination.
const BYTES_FOR_STOPS: f64 = 200.0;
const WORK_FOR_STOPS: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct Cost {
    pub bytes: f64,
    /// In multiplications.
    pub work: f64,
}

/// For eliminating `places` in their own order, where a move spans `reach` of them down and up.
pub fn cost(cell: &Cell, places: f64, reach: [f64; 2]) -> Cost {
    let phases = cell.walk.laws.len() as f64;
    let regimes = cell.regimes() as f64;
    let states = places * regimes;
    let [down, up] = reach.map(|reach| (reach.min(places) + 1.0) * regimes);
    let band = (down + up).min(states);
    let cycle_band = (phases * (down + up)).min(states);
    let elimination = (phases * down).min(WIDEST_BAND * states) * (phases * up).min(WIDEST_BAND * states);
    let stops = (2.0 * phases + 2.0) * regimes;
    // Each stop takes seven passes through the steps, and three solves.
    let excursions = stops * (7.0 * phases * band + 3.0 * cycle_band);
    Cost {
        bytes: 8.0
            * states
            * (phases * (2.0 * band + NUMBERS_IN_PHASE + 2.0 * regimes)
                + cycle_band
                + NUMBERS_IN_STATE
                + stops)
            + BYTES_FOR_STOPS * stops * stops,
        work: states
            * ((phases - 1.0) * band * cycle_band / 2.0 + elimination + excursions + WORK_FOR_STATE * phases)
            + WORK_FOR_STOPS * stops.powi(3),
    }
}

pub fn too_large(cell: &Cell) -> Error {
    let spread = cell.walk.spread;
    let length = cell.ceiling - cell.floor;
    let bytes = cost(cell, length / spread, cell.walk.reach.map(|reach| reach / spread)).bytes;
    Error::TooLarge(format!(
        "capacity={:e} is {:.1e} times a period's typical change, and solving it accurately would need \
         {:.1} GB or more, or hours of work; use a smaller capacity, or fairinv.run_grid",
        cell.capacity,
        cell.capacity / spread,
        bytes / 1e9,
    ))
}
