//! Monte Carlo simulation of a grid of stores on common random numbers.
//!
//! `grid` cuts a `job` into packs of lanes. The kernels, `single` and `multi`, step a pack through the
//! periods of a rule, 64 periods at a time, and hand each such word to the pack's `tally`.
//! `shared_paths` lets packs skip what they share, and `people` and `heads` keep each type's utility and envy.
//! `custom` steps the kernel a period at a time, for a rule of the caller's own, and `steering` works out the
//! ration of a ladder or a formula. On request, `receipts` counts what people got into a `histogram`.
//! `rare` estimates losses that plain paths would never show, by splitting them.

mod blocks;
mod custom;
mod discard;
mod draw;
mod grid;
mod heads;
mod histogram;
mod job;
mod multi;
mod people;
mod period;
pub mod rare;
mod receipts;
mod shared_paths;
mod shelf;
mod single;
mod steering;
mod tally;
mod trace;

pub use custom::{Decide, Question, run_custom};
pub use grid::run_grid;
pub use histogram::{GROUPS, Histogram, amount_of, side_by_side};
pub use job::{Binning, Job, Model, Output, Own, Policies};
pub use trace::{Trace, trace};
