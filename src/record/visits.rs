//! What visitors get under a plan.
//!
//! Here a visit is short if it gets less than the rule says, or nothing. That differs from the library's
//! `short_visits`, which counts everyone who came in a period whose rations were not covered.

use pulp::Simd;

use crate::simd::Lanes;
use crate::store::{Grant, Outcome, Recorder};

/// The fields of a `Visit`, in the order of `Visit::series`.
pub const SERIES: [&str; 10] =
    ["stock", "waste", "spoilage", "lacking", "short", "ration", "served", "due", "nominal", "limit"];

/// What came of one period. Amounts within the tolerance for ties count as nothing.
pub struct Visit<S: Simd, const V: usize> {
    tolerance: Lanes<S, V>,
    stock: Lanes<S, V>,
    overflow: Lanes<S, V>,
    spoilage: Lanes<S, V>,
    stockout: Lanes<S, V>,
    short: Lanes<S, V>,
    /// What each of those who were `served` got. The `unserved` got nothing.
    pub amount: Lanes<S, V>,
    served: Lanes<S, V>,
    unserved: Lanes<S, V>,
    due: Lanes<S, V>,
    /// Under a guide, the ration before it was rounded to each household's packs.
    pub nominal: Lanes<S, V>,
    /// Under a guide, the most that could be set out.
    pub limit: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Visit<S, V> {
    #[inline(always)]
    pub fn new(tolerance: Lanes<S, V>) -> Self {
        let zero = tolerance.filled(0.0);
        Visit {
            tolerance,
            stock: zero,
            overflow: zero,
            spoilage: zero,
            stockout: zero,
            short: zero,
            amount: zero,
            served: zero,
            unserved: zero,
            due: zero,
            nominal: zero,
            limit: zero,
        }
    }

    /// The first lane's values.
    pub fn series(&self) -> [f64; SERIES.len()] {
        [
            self.stock,
            self.overflow,
            self.spoilage,
            self.stockout,
            self.short,
            self.amount,
            self.served,
            self.due,
            self.nominal,
            self.limit,
        ]
        .map(|values| values.lanes()[0])
    }
}

impl<S: Simd, const V: usize> Recorder<S, V> for Visit<S, V> {
    #[inline(always)]
    fn grant(&mut self, grant: &Grant<S, V>) {
        let zero = self.tolerance.filled(0.0);
        self.due = grant.ration;
        self.amount = grant.amount;
        self.served = (grant.amount * grant.demand).exceeds(self.tolerance).select(grant.served, zero);
        self.unserved = grant.demand - self.served;
        let is_cut = ((grant.ration - grant.amount) * grant.demand).exceeds(self.tolerance);
        self.short = is_cut.select(grant.demand, self.unserved);
    }

    #[inline(always)]
    fn close(&mut self, outcome: &Outcome<S, V>) {
        let zero = self.tolerance.filled(0.0);
        self.stock = outcome.closing.stock.amount;
        self.overflow = outcome.closing.overflow.unwrap_or(zero);
        self.spoilage = outcome.spoilage().unwrap_or(zero);
        self.stockout = outcome.stockout().exceeds(self.tolerance).select(outcome.stockout(), zero);
    }
}

/// Sums of `Visit`s.
#[derive(Clone, Copy)]
pub struct VisitTotals<S: Simd, const V: usize> {
    pub overflow: Lanes<S, V>,
    pub spoilage: Lanes<S, V>,
    pub stockout: Lanes<S, V>,
    pub short: Lanes<S, V>,
    pub unserved: Lanes<S, V>,
    /// The sum over visits of the square root of what each got.
    pub roots: Lanes<S, V>,
}

impl<S: Simd, const V: usize> VisitTotals<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        VisitTotals {
            overflow: zero,
            spoilage: zero,
            stockout: zero,
            short: zero,
            unserved: zero,
            roots: zero,
        }
    }

    #[inline(always)]
    pub fn add_discards(&mut self, visit: &Visit<S, V>) {
        self.overflow = self.overflow + visit.overflow;
        self.spoilage = self.spoilage + visit.spoilage;
    }

    /// `root` is the mean square root of what those who were served got.
    #[inline(always)]
    pub fn add(&mut self, visit: &Visit<S, V>, root: Lanes<S, V>) {
        self.add_discards(visit);
        self.stockout = self.stockout + visit.stockout;
        self.short = self.short + visit.short;
        self.unserved = self.unserved + visit.unserved;
        self.roots = self.roots.plus_product(visit.served, root);
    }
}

/// Counts only the short visits of a rule without packs, which is far quicker than a `Visit`.
pub struct Shortages<S: Simd, const V: usize> {
    pub short: Lanes<S, V>,
    /// This period's visits that were due nothing.
    due_nothing: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Shortages<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Shortages { short: Lanes::splat(simd, 0.0), due_nothing: Lanes::splat(simd, 0.0) }
    }
}

impl<S: Simd, const V: usize> Recorder<S, V> for Shortages<S, V> {
    #[inline(always)]
    fn grant(&mut self, grant: &Grant<S, V>) {
        let zero = grant.ration.filled(0.0);
        self.due_nothing = grant.ration.equals(zero).select(grant.demand, zero);
    }

    #[inline(always)]
    fn close(&mut self, outcome: &Outcome<S, V>) {
        let is_short = outcome.stockout().exceeds(outcome.opening.boundaries.tolerance);
        self.short = self.short + is_short.select(outcome.opening.demand, self.due_nothing);
    }
}
