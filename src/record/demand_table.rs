//! Each type's demand, summed over any subset of a chunk's periods that is given as a bit mask.
//!
//! Under Bang-Bang, utility follows from how many came while each resource was above its threshold. Looking
//! that up a few bits at a time, in tables that all cells share, is much cheaper than valuing every bundle.

use super::CHUNK;

/// Periods in one look-up. A byte needs no shifting, and its tables still fit the cache.
const PERIODS: usize = 8;
/// Types are added up this many at a time, which is one vector operation.
pub const TYPES: usize = 4;

/// A head count for each of a group of types.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct TypeDemand(pub [f64; TYPES]);

impl std::ops::Add for TypeDemand {
    type Output = TypeDemand;

    #[inline(always)]
    fn add(mut self, other: TypeDemand) -> TypeDemand {
        for kind in 0..TYPES {
            self.0[kind] += other.0[kind];
        }
        self
    }
}

/// Subset sums for one chunk and one group of types, with a table for each run of [`PERIODS`] periods.
pub struct DemandTable([[TypeDemand; 1 << PERIODS]; CHUNK / PERIODS]);

impl Default for DemandTable {
    fn default() -> Self {
        DemandTable([[TypeDemand::default(); _]; _])
    }
}

impl DemandTable {
    /// Builds the tables for the chunk that begins at `start`, from the demands of up to [`TYPES`] types.
    #[inline(always)]
    pub fn fill(&mut self, demands: &[Vec<f64>], start: usize) {
        for period in 0..CHUNK.min(demands[0].len() - start) {
            let mut demand = TypeDemand::default();
            demand.0.iter_mut().zip(demands).for_each(|(count, series)| *count = series[start + period]);
            let (without, with) = self.0[period / PERIODS].split_at_mut(1 << (period % PERIODS));
            with.iter_mut().zip(without).for_each(|(sum, earlier)| *sum = *earlier + demand);
        }
    }

    /// The sum over the periods whose bits are set. They must all lie within the chunk.
    #[inline(always)]
    pub fn over(&self, periods: u64) -> TypeDemand {
        let mut halves = [TypeDemand::default(); 2];
        for (part, sums) in self.0.iter().enumerate() {
            halves[part % 2] = halves[part % 2] + sums[(periods >> (part * PERIODS)) as usize % sums.len()];
        }
        halves[0] + halves[1]
    }
}

/// The sum of a series' first chunk.
///
/// It adds in the same order as [`DemandTable::over`], so subtracting the sum over all periods gives exactly 0.
#[inline(always)]
pub fn sum_of_chunk(series: &[f64]) -> f64 {
    let mut halves = [0.0; 2];
    for (part, periods) in series[..series.len().min(CHUNK)].chunks(PERIODS).enumerate() {
        halves[part % 2] += periods.iter().sum::<f64>();
    }
    halves[0] + halves[1]
}
