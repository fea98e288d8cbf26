//! Long-run answers without sampling: the stock is a Markov chain on a line, and this solves it.
//!
//! A `law` is one period's change in stock, and a `walk` is all the laws under one band. A `cell` adds the
//! store. It is cut into states: the stocks of its own `lattice` if it has one, and otherwise polynomials on
//! `panels`. Either gives a `chain`, whose elimination never takes one chance from 1, so 1e-250 is as
//! accurate as 0.1.

mod cell;
mod chain;
mod lattice;
mod law;
mod panels;
mod room;
mod solver;
mod walk;

pub use cell::{Shares, Solution};
pub use chain::EXACT_FIELDS;
pub use law::{Marginal, TERMS};
pub use solver::{Request, Solver};
pub use walk::Regimes;

/// Probabilities below this are dropped before they turn subnormal, which is slow and imprecise.
const NEGLIGIBLE: f64 = 1e-300;
/// Values this small are within reach of the cut at `NEGLIGIBLE`. They count as zero.
const SMALLEST: f64 = 1e-275;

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
