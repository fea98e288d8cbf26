//! One period of many stores that each have draws of their own, kept as a column for each source.

use pulp::Simd;

use crate::policy::Period;
use crate::simd::Lanes;

/// The draws of the batch that begins at the store `first`.
#[derive(Clone, Copy)]
pub struct ColumnPeriod<'a, S: Simd, const V: usize> {
    /// Of all stores, or none.
    regimes: &'a [u8],
    index: u64,
    first: usize,
    supply: &'a [Vec<f64>],
    demand: &'a [Vec<f64>],
    total_demand: Lanes<S, V>,
    unexpired: &'a [Option<Lanes<S, V>>],
}

impl<'a, S: Simd, const V: usize> ColumnPeriod<'a, S, V> {
    /// `draws` has a column for each supply and then for each demand. `unexpired` is for this batch alone.
    #[inline(always)]
    pub fn new(
        simd: S,
        index: u64,
        first: usize,
        draws: &'a [Vec<f64>],
        regimes: &'a [u8],
        unexpired: &'a [Option<Lanes<S, V>>],
    ) -> Self {
        let (supply, demand) = draws.split_at(unexpired.len());
        let mut total_demand = Lanes::splat(simd, 0.0);
        for column in demand {
            total_demand = total_demand + Lanes::load(simd, &column[first..]);
        }
        ColumnPeriod { regimes, index, first, supply, demand, total_demand, unexpired }
    }
}

impl<S: Simd, const V: usize> Period<S, V> for ColumnPeriod<'_, S, V> {
    const HAS_TYPES: bool = true;

    #[inline(always)]
    fn index(&self) -> u64 {
        self.index
    }

    #[inline(always)]
    fn regime(&self) -> Lanes<S, V> {
        let of_lane = |lane| self.regimes.get(self.first + lane).map_or(0.0, |&regime| f64::from(regime));
        Lanes::from_fn(self.total_demand.simd(), of_lane)
    }

    #[inline(always)]
    fn supply(&self, resource: usize) -> Lanes<S, V> {
        Lanes::load(self.total_demand.simd(), &self.supply[resource][self.first..])
    }

    #[inline(always)]
    fn demand(&self) -> Lanes<S, V> {
        self.total_demand
    }

    #[inline(always)]
    fn demand_of(&self, kind: usize) -> Lanes<S, V> {
        Lanes::load(self.total_demand.simd(), &self.demand[kind][self.first..])
    }

    #[inline(always)]
    fn unexpired(&self, resource: usize) -> Option<Lanes<S, V>> {
        self.unexpired[resource]
    }
}

/// The same numbers, as stores by columns.
pub fn by_store(columns: &[Vec<f64>], stores: usize) -> Vec<f64> {
    if let [column] = columns {
        return column[..stores].to_vec();
    }
    (0..stores).flat_map(|store| columns.iter().map(move |column| column[store])).collect()
}
