//! The core of fairinv: a store of limited room, random donations and a rule for the ration.
//!
//! Everything here is plain Rust on validated numbers, except `bindings`, which alone knows Python.

#![forbid(unsafe_code)]

#[cfg(feature = "python")]
mod bindings;
pub mod counter;
pub mod error;
pub mod exact;
pub mod formula;
pub mod rule;
pub mod sampling;
pub mod simd;
pub mod simulation;
pub mod ties;
pub mod workers;
