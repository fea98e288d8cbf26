//! What the simulator and the exact solver share: the kinds of rule and the tolerance for ties.

use crate::error::{Error, Result};

/// How the allocation is picked from its band. A static rule is Bang-Bang with a band of no width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum Rule {
    BangBang,
    Target,
    Greedy,
    Hindsight,
}

impl TryFrom<u8> for Rule {
    type Error = Error;

    fn try_from(code: u8) -> Result<Self> {
        [Rule::BangBang, Rule::Target, Rule::Greedy, Rule::Hindsight]
            .get(usize::from(code))
            .copied()
            .ok_or_else(|| Error::Invalid(format!("rule code {code} is unknown")))
    }
}

/// A stock this close to 0, the threshold or the capacity is on it, as a share of one period's flow.
/// It is far above the rounding that builds up between boundary visits, and far below sampling error.
pub const TIE_TOLERANCE: f64 = 1e-8;

/// The tolerance in units of stock. It also has to be tiny beside a store smaller than the flow.
pub fn tie_tolerance(flow: f64, capacity: f64) -> f64 {
    TIE_TOLERANCE * flow.min(capacity)
}
