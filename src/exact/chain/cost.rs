//! Predicts the memory and work of eliminating a chain, before it is built.

use crate::error::Error;
use crate::exact::cell::Cell;

/// The cap on the mean lower or upper bandwidth, as a fraction of the states. The matrix's edges clip a wider
/// band.
const MAX_BANDWIDTH_FRACTION: f64 = 0.6;
/// The cost of setting up one state, in multiplications (timed).
pub const WORK_FOR_STATE: f64 = 2000.0;
/// The floats stored for each state in each phase, besides its transitions.
const FLOATS_PER_STATE_AND_PHASE: f64 = 14.0;
/// The floats stored once for each state.
const FLOATS_PER_STATE: f64 = 40.0;
/// The bytes for each pair of stopping states in the embedded chain.
const BYTES_PER_STOP_PAIR: f64 = 200.0;
/// The dense elimination of an embedded chain of n states takes this times n³ multiplications.
const WORK_PER_STOP_TRIPLE: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct Cost {
    pub bytes: f64,
    /// In multiplications.
    pub work: f64,
}

/// The cost of banded elimination of `places` in their natural order, with lower and upper bandwidths
/// `reach`.
pub fn cost(cell: &Cell, places: f64, reach: [f64; 2]) -> Cost {
    let phases = cell.walk.distributions.len() as f64;
    let regimes = cell.regimes() as f64;
    let states = places * regimes;
    let [down, up] = reach.map(|reach| (reach.min(places) + 1.0) * regimes);
    let band = (down + up).min(states);
    let cycle_band = (phases * (down + up)).min(states);
    let elimination = (phases * down).min(MAX_BANDWIDTH_FRACTION * states)
        * (phases * up).min(MAX_BANDWIDTH_FRACTION * states);
    let stops = (2.0 * phases + 2.0) * regimes;
    // Each stopping state takes seven products with the cycle's matrices, and three solves with the factors.
    let excursions = stops * (7.0 * phases * band + 3.0 * cycle_band);
    Cost {
        bytes: 8.0
            * states
            * (phases * (2.0 * band + FLOATS_PER_STATE_AND_PHASE + 2.0 * regimes)
                + cycle_band
                + FLOATS_PER_STATE
                + stops)
            + BYTES_PER_STOP_PAIR * stops * stops,
        work: states
            * ((phases - 1.0) * band * cycle_band / 2.0 + elimination + excursions + WORK_FOR_STATE * phases)
            + WORK_PER_STOP_TRIPLE * stops.powi(3),
    }
}

/// The error for a cell that would take too much memory or time.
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
