//! What drives periods.
//!
//! `grid` cuts a `job` into batches of stores, one in each SIMD lane, on common random numbers. `single` takes a
//! batch through the periods if it has one resource, with `shared_paths` as a shortcut, and `multi` takes any
//! other. `callback` asks a function of the caller's for each period's rations, and `trace` keeps a whole path.
//! `ensemble` estimates losses that plain paths would never show. `resampled` tries a planner's rules.
//! `episodes` steps stores one period at a time, for a learning agent.

mod batch;
mod blocks;
mod callback;
mod columns;
pub mod ensemble;
mod episodes;
mod grid;
mod job;
mod model;
mod multi;
pub mod resampled;
mod shared_paths;
mod single;
mod trace;
mod walk;

pub use callback::{Decide, Question, run_callback};
pub use episodes::{Episodes, Observation};
pub use grid::run_grid;
pub use job::{Binning, CallbackNeeds, Job, Output};
pub use model::Model;
pub use trace::{Path, trace};
