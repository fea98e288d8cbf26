//! The tolerance for ties, which the simulator and the exact solver share.

/// A stock this close to 0, the threshold or the capacity is on it, as a share of one period's flow.
/// It is far above the rounding that builds up between boundary visits, and far below sampling error.
pub const TIE_TOLERANCE: f64 = 1e-8;

/// The tolerance in units of stock. It also has to be tiny beside a store smaller than the flow.
pub fn tie_tolerance(flow: f64, capacity: f64) -> f64 {
    TIE_TOLERANCE * flow.min(capacity)
}
