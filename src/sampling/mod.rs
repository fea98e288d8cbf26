//! Random supply and demand.
//!
//! A replication has one xoshiro256++ stream for each source, addressed by (seed, replication, source).
//! Draws never depend on how they are cut into blocks, so every cell, thread and machine sees the same.

mod distribution;
mod normal;
mod regimes;
mod stream;

pub use distribution::{Distribution, Sampler};
pub use regimes::{RegimeChain, RegimeStream};
pub use stream::{Source, Stream, paired_generator, splitting_generator};
