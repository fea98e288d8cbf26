//! Long-run statistics without sampling: the stock is a Markov chain on an interval, and this solves it.
//!
//! | module | job |
//! | --- | --- |
//! | `distribution` | tabulates the increment: one period's change in stock |
//! | `walk` | the increments under one rule, with their tail decay rates and truncation points |
//! | `cell` | adds the store's boundaries and thresholds |
//! | `schedule` | a level that goes by the phase and the regime |
//! | `lattice` | enumerates the reachable stocks, if the increments are discrete |
//! | `panels` | otherwise, a discontinuous Galerkin projection onto piecewise Legendre polynomials |
//! | `chain` | solves either finite chain by Grassmann-Taksar-Heyman (GTH) elimination and renewal reward |
//! | `solver` | picks the method, and caches what cells share |
//!
//! GTH elimination never subtracts a probability from 1, so 1e-250 has the same relative accuracy as 0.1.
//!
//! Throughout, M is the capacity, a rung is one allocation of the rule with the stocks at which it applies, a
//! phase is a period's position in the seasonal cycle, and a spread is the scale of an increment (its
//! standard deviation, if it is Normal). A pair indexed by side is [toward 0, toward M]. Work is counted in
//! multiplications.
//!
//! A constant marked "fitted" was set by comparing answers with closed forms and with much finer solves, over
//! the distributions in tests/analysis, until every error lay within its estimate. One marked "timed" comes
//! from measured run times, and only affects which method is tried.

mod cell;
mod chain;
mod distribution;
mod lattice;
mod memory;
mod panels;
mod schedule;
mod statistics;

mod solver;
mod walk;

pub(crate) use distribution::{Accuracy, Distribution, Measure, common_step};
pub use distribution::{Marginal, TERMS};
pub use solver::{Problem, Solver};
pub use statistics::{EXACT_FIELDS, Solution, StockDistribution};
pub use walk::Regimes;

/// Probabilities below this are dropped before they turn subnormal, which is slow and imprecise.
const NEGLIGIBLE: f64 = 1e-300;
/// Results below this are distorted by the truncation at `NEGLIGIBLE`, and are treated as zero.
const UNDERFLOW_LIMIT: f64 = 1e-275;

/// The default relative tolerance, at which the work budgets and the initial meshes were calibrated.
const DEFAULT_RTOL: f64 = 1e-4;

/// Runs `work` compiled for this CPU's widest vectors. No sum is reordered, so the width changes no bit.
macro_rules! vectorized {
    ($work:expr) => {
        $crate::simd::at_widest(
            #[inline(always)]
            || $work,
        )
    };
}
use vectorized;
