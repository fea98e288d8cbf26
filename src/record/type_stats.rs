//! One type of person's utility and envy.

use pulp::Simd;

use super::AllocationStats;
use super::sum::Sum;
use crate::simd::Lanes;

/// What is kept for each type, in utility. One resource and one type need only the first two.
pub const TYPE_FIELDS: [&str; 5] = ["lowest", "coveted", "highest", "utility", "heads"];

/// One type's statistics, in its own utility, over the periods in which it was present.
pub struct TypeStats<S: Simd, const V: usize> {
    /// The utility of a unit of each resource.
    weights: Vec<f64>,
    lowest: Lanes<S, V>,
    highest: Lanes<S, V>,
    /// The best bundle that anyone got in any period.
    coveted: Lanes<S, V>,
    utility_in_chunk: Lanes<S, V>,
    utility: Sum<S, V>,
    demand: Sum<S, 1>,
    /// Those whose ration of any resource was not covered.
    pub short_in_chunk: Lanes<S, V>,
    pub short_visits: Sum<S, V>,
    pub allocations: Option<Box<AllocationStats<S, V>>>,
    /// For `allocations`, the utility and the demand of each of this chunk's periods in which any came.
    chunk_utilities: Vec<Lanes<S, V>>,
    chunk_demand: Vec<f64>,
}

impl<S: Simd, const V: usize> TypeStats<S, V> {
    pub fn new(simd: S, weights: &[f64], allocations: Option<Box<AllocationStats<S, V>>>) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        TypeStats {
            weights: weights.to_vec(),
            lowest: zero.filled(f64::INFINITY),
            highest: zero.filled(f64::NEG_INFINITY),
            coveted: zero.filled(f64::NEG_INFINITY),
            utility_in_chunk: zero,
            utility: Sum::new(simd),
            demand: Sum::new(simd),
            short_in_chunk: zero,
            short_visits: Sum::new(simd),
            allocations,
            chunk_utilities: Vec::new(),
            chunk_demand: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn utility_of<'a>(&self, bundle: impl Iterator<Item = &'a Lanes<S, V>>) -> Lanes<S, V> {
        let mut utility = self.lowest.filled(0.0);
        for (&amount, &weight) in bundle.zip(&self.weights) {
            utility = utility.plus_product(amount, amount.filled(weight));
        }
        utility
    }

    /// Notes a bundle that somebody got, `demand` of them being of this type.
    #[inline(always)]
    pub fn see(&mut self, bundle: &[Lanes<S, V>], demand: f64) {
        let utility = self.utility_of(bundle.iter());
        self.utility_in_chunk = self.utility_in_chunk.plus_product(utility, utility.filled(demand));
        self.coveted = self.coveted.max(utility);
        if demand > 0.0 {
            self.lowest = self.lowest.min(utility);
            self.highest = self.highest.max(utility);
            if self.allocations.is_some() {
                self.chunk_utilities.push(utility);
                self.chunk_demand.push(demand);
            }
        }
    }

    /// The same for a bundle that only a `share` of the queue got, which may be 0 in some lanes.
    #[inline(always)]
    pub fn see_part(&mut self, bundle: &[Lanes<S, V>], demand: f64, share: Lanes<S, V>) {
        let utility = self.utility_of(bundle.iter());
        let is_given = share.exceeds(share.filled(0.0));
        let own = share * share.filled(demand);
        self.utility_in_chunk = self.utility_in_chunk.plus_product(utility, own);
        self.coveted = is_given.select(self.coveted.max(utility), self.coveted);
        if demand > 0.0 {
            self.lowest = is_given.select(self.lowest.min(utility), self.lowest);
            self.highest = is_given.select(self.highest.max(utility), self.highest);
            if let Some(allocations) = &mut self.allocations {
                allocations.record(&[utility], &[own]);
            }
        }
    }

    /// The same as `see` in a model of one resource and one type, which reports no utility.
    #[inline(always)]
    pub fn see_amount(&mut self, amount: Lanes<S, V>) {
        self.lowest = self.lowest.min(amount);
        self.coveted = self.coveted.max(amount);
    }

    /// Closes a chunk in which `demand` of this type came.
    #[inline(always)]
    pub fn end_chunk(&mut self, simd: S, demand: f64) {
        let zero = Lanes::splat(simd, 0.0);
        self.utility.add(std::mem::replace(&mut self.utility_in_chunk, zero));
        self.short_visits.add(std::mem::replace(&mut self.short_in_chunk, zero));
        self.demand.add(Lanes::splat(simd, demand));
        if let Some(allocations) = &mut self.allocations {
            allocations.record(&self.chunk_utilities, &self.chunk_demand);
            self.chunk_utilities.clear();
            self.chunk_demand.clear();
        }
    }

    /// Whether no bundle with a utility between `least` and `most` could raise its envy.
    #[inline(always)]
    pub fn has_seen(&self, least: Lanes<S, V>, most: Lanes<S, V>, is_own: bool) -> bool {
        let is_new_to_own = self.lowest.exceeds(least).any() || most.exceeds(self.highest).any();
        !(most.exceeds(self.coveted).any() || (is_own && is_new_to_own))
    }

    /// One lane's totals, named by [`TYPE_FIELDS`].
    pub fn fields(&self, lane: usize) -> [f64; TYPE_FIELDS.len()] {
        let [lowest, coveted, highest] =
            [&self.lowest, &self.coveted, &self.highest].map(|values| values.lanes()[lane]);
        [lowest, coveted, highest, self.utility.value(lane), self.demand.value(0)]
    }

    /// As `fields`, for a Bang-Bang lane whose bundles were not all seen. For each resource, `served` has
    /// the low and the high ration, and how many of this type got the high one.
    pub fn fields_from(
        &self,
        lane: usize,
        served: impl Iterator<Item = [f64; 3]>,
    ) -> [f64; TYPE_FIELDS.len()] {
        let [lowest, coveted, highest, _, demand] = self.fields(lane);
        let amounts = served.map(|[low, high, demand_above]| low * demand + (high - low) * demand_above);
        let utility = amounts.zip(&self.weights).map(|(amount, weight)| amount * weight).sum();
        [lowest, coveted, highest, utility, demand]
    }
}
