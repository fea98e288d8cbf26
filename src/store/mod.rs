//! One period of a store.
//!
//! `step` is the only stock update. Its stages are the policy, the `shortfall`, `expiry` and the `storage`, and
//! a `Recorder` sees what each of them did.

mod expiry;
mod outcome;
mod shortfall;
mod step;
mod storage;

pub use expiry::ExpiryWindow;
pub use outcome::{Closing, Discard, Grant, Outcome, Recorder};
pub use shortfall::{AnyShortfall, Buy, FirstCome, InTurn, Share, Shortfall};
pub use step::{Allocator, step, step_one};
pub use storage::{Own, Shared, Storage, Unbounded};
