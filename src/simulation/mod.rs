//! Monte Carlo simulation of a grid of stores on common random numbers.
//!
//! `grid` cuts a `job` into packs of lanes. The kernels, `single` and `multi`, step a pack through the
//! periods of a rule, 64 periods at a time, and hand each such word to the pack's `tally`.
//! `shared_paths` lets packs skip what they share, and `people` and `heads` keep each type's utility and envy.
//! `custom` steps the kernel a period at a time, for a rule of the caller's own.

mod blocks;
mod custom;
mod grid;
mod heads;
mod job;
mod multi;
mod people;
mod period;
mod shared_paths;
mod shelf;
mod single;
mod tally;
mod trace;

pub use custom::{Decide, Question, run_custom};
pub use grid::run_grid;
pub use job::{Job, Model, Output, Policies};
pub use trace::{Trace, trace};
