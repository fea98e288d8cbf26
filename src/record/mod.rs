//! What watches periods: losses, renewal statistics, what people receive, and whole paths.
//!
//! Periods are counted in chunks of 64, so that an event of each period is one bit of a machine word.

mod allocations;
mod chunk;
mod deferred;
mod demand_table;
mod draw;
mod histogram;
mod recipients;
mod sum;
mod tally;
mod trace;
mod type_stats;
mod visits;

pub use allocations::{AllocationStats, Bins, RECEIVED_FIELDS, Split};
pub use chunk::{BITS, CHUNK, ChunkCounts, Counter, Losses, Span};
pub use deferred::{Balances, ChunkBuffer, Excursion};
pub use demand_table::{DemandTable, TYPES, TypeDemand, sum_of_chunk};
pub use draw::Draw;
pub use histogram::{GROUPS, Histogram, amount_of, side_by_side};
pub use recipients::Recipients;
pub use tally::{TALLY_FIELDS, Tally};
pub use trace::Trace;
pub use type_stats::{TYPE_FIELDS, TypeStats};
pub use visits::{SERIES, Shortages, Visit, VisitTotals};
