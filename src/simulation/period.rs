//! One period of one store: its boundaries, for a pack of lanes.
//!
//! Stock is measured from its starting level. A walk cannot get far from its start, so rounding stays
//! tiny beside one period's flow even in a store of 1e15. Goods that expire are measured from empty.

use pulp::Simd;

use super::job::{Job, Lane};
use crate::rule::{Band, Opening, Ration};
use crate::simd::{Lanes, Mask};
use crate::ties::tie_tolerance;

/// A pack from the lanes in use. Spare lanes repeat the last one, and are never read back.
#[inline(always)]
pub fn gather<S: Simd, const V: usize>(simd: S, lanes: &[Lane], value: impl Fn(usize) -> f64) -> Lanes<S, V> {
    Lanes::from_fn(simd, |lane| value(lanes[lane.min(lanes.len() - 1)].cell))
}

/// The landmarks of one resource's store, with the tolerance for ties folded in.
#[derive(Clone, Copy)]
pub struct Boundaries<S: Simd, const V: usize> {
    pub start: Lanes<S, V>,
    pub tolerance: Lanes<S, V>,
    pub floor: Lanes<S, V>,
    pub ceiling: Lanes<S, V>,
    pub level: Lanes<S, V>,
    pub empty_up_to: Lanes<S, V>,
    pub above_from: Lanes<S, V>,
    pub full_from: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Boundaries<S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &Job, lanes: &[Lane], resource: usize) -> Self {
        let at = |cell, share: f64| job.stock_at(cell, share);
        let tolerance = gather(simd, lanes, |cell| tie_tolerance(job.model.flows[resource], job.room(cell)));
        let floor = gather(simd, lanes, |cell| at(cell, 0.0));
        let ceiling = gather(simd, lanes, |cell| at(cell, 1.0));
        let threshold = gather(simd, lanes, |cell| at(cell, job.level(cell, resource)));
        Boundaries {
            start: gather(simd, lanes, |cell| at(cell, job.initial_fill)),
            tolerance,
            floor,
            ceiling,
            level: if job.rule(lanes[0].cell).shares_all() { floor } else { threshold },
            empty_up_to: floor + tolerance,
            above_from: threshold - tolerance,
            full_from: ceiling - tolerance,
        }
    }

    /// The stock from which a store counts as full, when no more than `unexpired` can be kept.
    #[inline(always)]
    pub fn full_under(&self, unexpired: Lanes<S, V>) -> Lanes<S, V> {
        self.full_from.min(unexpired - self.tolerance)
    }

    /// Whether the ration was not covered. Ending on empty by a tie is no shortfall.
    #[inline(always)]
    pub fn is_short(&self, balance: Lanes<S, V>) -> Mask<S, V> {
        (self.floor - self.tolerance).exceeds(balance)
    }

    /// The stock as a rule of the user's own sees it, measured from empty. One that ties with the threshold is
    /// exactly on it, so that rounding cannot pick the side.
    #[inline(always)]
    pub fn shown(&self, stock: Lanes<S, V>) -> Lanes<S, V> {
        let tied = (stock - self.level).absolute().at_most(self.tolerance);
        // A branch lets the next period start without waiting for the comparison.
        if tied.any() {
            std::hint::black_box(());
            tied.select(self.level, stock) - self.floor
        } else {
            stock - self.floor
        }
    }

    #[inline(always)]
    pub fn on_hand(&self, opening: Opening<S, V>) -> Lanes<S, V> {
        (opening.stock - self.floor) + opening.supply
    }

    #[inline(always)]
    pub fn opening(
        &self,
        [stock, upper_stock]: [Lanes<S, V>; 2],
        supply: Lanes<S, V>,
        heads: Lanes<S, V>,
    ) -> Opening<S, V> {
        Opening {
            stock,
            upper_stock,
            level: self.level,
            above: stock.at_least(self.above_from),
            supply,
            heads,
        }
    }
}

impl<S: Simd, const V: usize> Band<S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &Job, lanes: &[Lane], resource: usize, bundle: usize) -> Self {
        Band {
            low: gather(simd, lanes, |cell| job.band(cell, resource, bundle).0),
            high: gather(simd, lanes, |cell| job.band(cell, resource, bundle).1),
        }
    }
}

/// One store at the end of a period.
#[derive(Clone, Copy)]
pub struct Closing<S: Simd, const V: usize> {
    pub stock: Lanes<S, V>,
    pub upper_stock: Lanes<S, V>,
    pub overflow: Lanes<S, V>,
    pub stockout: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Closing<S, V> {
    /// Applies the lower boundary alone.
    #[inline(always)]
    pub fn bought_in(balance: Lanes<S, V>, floor: Lanes<S, V>) -> Self {
        let stock = balance.max(floor);
        Closing { stock, upper_stock: stock, overflow: stock.filled(0.0), stockout: stock - balance }
    }

    /// Applies both boundaries. The hindsight bound pays only when its whole interval is past one.
    #[inline(always)]
    pub fn new<R: Ration>([least, most]: [Lanes<S, V>; 2], boundaries: &Boundaries<S, V>) -> Self {
        let kept = least.min(boundaries.ceiling);
        let stock = kept.max(boundaries.floor);
        if R::IS_BOUND {
            let bought = most.max(boundaries.floor);
            Closing {
                stock,
                upper_stock: bought.min(boundaries.ceiling),
                overflow: least - kept,
                stockout: bought - most,
            }
        } else {
            Closing { stock, upper_stock: stock, overflow: least - kept, stockout: stock - kept }
        }
    }
}
