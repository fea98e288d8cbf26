//! Long-run answers without sampling: the stock is a Markov chain on a line, and this solves it.
//!
//! A `law` is one period's change in stock, and a `walk` is all the laws under one band. A `cell` adds the
//! store. It is cut into states: the stocks of its own `lattice` if it has one, and otherwise polynomials on
//! `panels`. Either gives a `chain`, whose elimination never takes one chance from 1, so 1e-250 is as
//! accurate as 0.1.
//!
//! A constant that is called "fitted" was set by comparing answers with closed forms and with much finer
//! solves, over the laws in tests/analysis, until every error lay within its bar. One that is called "timed"
//! was measured, and only steers which method is tried.

mod cell;
mod chain;
mod lattice;
mod law;
mod memory;
mod panels;
mod statistics;

mod solver;
mod walk;

pub use law::{Marginal, TERMS};
pub use solver::{Request, Solver};
pub use statistics::{EXACT_FIELDS, Shares, Solution};
pub use walk::Regimes;

/// Probabilities below this are dropped before they turn subnormal, which is slow and imprecise.
const NEGLIGIBLE: f64 = 1e-300;
/// Values this small are within reach of the cut at `NEGLIGIBLE`. They count as zero.
const SMALLEST: f64 = 1e-275;

/// The default tolerance, at which the budgets and the first meshes were set.
const USUAL_RTOL: f64 = 1e-4;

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
