//! The core of fairinv: a store of limited capacity, random donations and a policy for the ration.
//!
//! A `policy` chooses the ration, `store` has the one definition of a period, `record` watches periods, and
//! `run` drives them. Each of those uses only the ones before it. `exact` solves the same model without
//! simulating it, and `optimal` finds its best policy. Everything is plain Rust on validated numbers, except
//! `bindings`, which alone knows Python.

#![forbid(unsafe_code)]

#[cfg(feature = "python")]
mod bindings;
pub mod error;
pub mod exact;
pub mod optimal;
pub mod policy;
pub mod record;
pub mod run;
pub mod sampling;
pub mod simd;
pub mod store;
pub mod ties;
pub mod workers;
