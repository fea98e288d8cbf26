//! One period of one store: the rules and the boundaries, for a pack of lanes.
//!
//! Stock is measured from its starting level. A walk cannot get far from its start, so rounding stays
//! tiny beside one period's flow even in a store of 1e15.

use pulp::Simd;

use super::job::{Job, Lane};
use crate::simd::{Mask, Pack};
use crate::store::{Rule, tie_tolerance};

// The kernels take the rule as a constant, so that each gets a loop with no branches.
pub const BANG_BANG: u8 = Rule::BangBang as u8;
/// Greedy is the Target rule with level 0 and an unbounded band.
pub const TARGET: u8 = Rule::Target as u8;
pub const HINDSIGHT: u8 = Rule::Hindsight as u8;

/// A pack from the lanes in use. Spare lanes repeat the last one, and are never read back.
#[inline(always)]
pub fn gather<S: Simd, const V: usize>(simd: S, lanes: &[Lane], value: impl Fn(usize) -> f64) -> Pack<S, V> {
    Pack::from_fn(simd, |lane| value(lanes[lane.min(lanes.len() - 1)].cell))
}

/// The landmarks of one resource's store, with the tolerance for ties folded in.
#[derive(Clone, Copy)]
pub struct Marks<S: Simd, const V: usize> {
    pub floor: Pack<S, V>,
    pub ceiling: Pack<S, V>,
    pub level: Pack<S, V>,
    pub empty_up_to: Pack<S, V>,
    pub above_from: Pack<S, V>,
    pub full_from: Pack<S, V>,
}

impl<S: Simd, const V: usize> Marks<S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &Job, lanes: &[Lane], resource: usize) -> Self {
        let room = |cell| job.capacity(cell) / job.resources() as f64;
        let at = |cell, share: f64| (share - job.initial_fill) * room(cell);
        let tolerance = gather(simd, lanes, |cell| tie_tolerance(job.model.flows[resource], room(cell)));
        let floor = gather(simd, lanes, |cell| at(cell, 0.0));
        let ceiling = gather(simd, lanes, |cell| at(cell, 1.0));
        let threshold = gather(simd, lanes, |cell| at(cell, job.level(cell)));
        Marks {
            floor,
            ceiling,
            level: if job.rule(lanes[0].cell) == Rule::Greedy { floor } else { threshold },
            empty_up_to: floor + tolerance,
            above_from: threshold - tolerance,
            full_from: ceiling - tolerance,
        }
    }
}

/// The least and the most that a person may get.
#[derive(Clone, Copy)]
pub struct Band<S: Simd, const V: usize> {
    pub low: Pack<S, V>,
    pub high: Pack<S, V>,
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

/// One store at the start of a period, with that period's draws.
#[derive(Clone, Copy)]
pub struct Morning<S: Simd, const V: usize> {
    /// For the hindsight bound, the least stock that some sequence of allocations could have left.
    pub stock: Pack<S, V>,
    /// For the hindsight bound, the most. The rules ignore it.
    pub most: Pack<S, V>,
    pub above: Mask<S, V>,
    pub supply: Pack<S, V>,
    pub heads: Pack<S, V>,
}

impl<S: Simd, const V: usize> Morning<S, V> {
    /// What `stock` and `most` become before the boundaries apply.
    #[inline(always)]
    pub fn balance<const RULE: u8>(self, band: &Band<S, V>, level: Pack<S, V>) -> (Pack<S, V>, Pack<S, V>) {
        let on_hand = self.stock + self.supply;
        let after_high = on_hand.minus_product(self.heads, band.high);
        let balance = match RULE {
            BANG_BANG => on_hand.minus_product(self.heads, self.above.select(band.high, band.low)),
            // Clipping the stock, not the allocation, lands exactly on the level and needs no division.
            TARGET => level.max(after_high).min(on_hand.minus_product(self.heads, band.low)),
            _ => return (after_high, (self.most + self.supply).minus_product(self.heads, band.low)),
        };
        (balance, balance)
    }

    /// What each person gets. With nobody there, a target rule offers its low end.
    #[inline(always)]
    pub fn allocation<const RULE: u8>(self, band: &Band<S, V>, level: Pack<S, V>) -> Pack<S, V> {
        if RULE == TARGET {
            let wanted = ((self.stock - level) + self.supply) / self.heads;
            self.served().select(wanted, band.low).max(band.low).min(band.high)
        } else {
            self.above.select(band.high, band.low)
        }
    }

    #[inline(always)]
    pub fn served(self) -> Mask<S, V> {
        self.heads.exceeds(self.heads.filled(0.0))
    }
}

/// One store at the end of a period.
#[derive(Clone, Copy)]
pub struct Evening<S: Simd, const V: usize> {
    pub stock: Pack<S, V>,
    pub most: Pack<S, V>,
    pub overflow: Pack<S, V>,
    pub stockout: Pack<S, V>,
}

impl<S: Simd, const V: usize> Evening<S, V> {
    /// Applies the lower boundary alone.
    #[inline(always)]
    pub fn bought_in(balance: Pack<S, V>, floor: Pack<S, V>) -> Self {
        let stock = balance.max(floor);
        Evening { stock, most: stock, overflow: stock.filled(0.0), stockout: stock - balance }
    }

    /// Applies both boundaries. The hindsight bound pays only when its whole interval is past one.
    #[inline(always)]
    pub fn new<const RULE: u8>((least, most): (Pack<S, V>, Pack<S, V>), marks: &Marks<S, V>) -> Self {
        let kept = least.min(marks.ceiling);
        let stock = kept.max(marks.floor);
        if RULE == HINDSIGHT {
            let bought = most.max(marks.floor);
            Evening {
                stock,
                most: bought.min(marks.ceiling),
                overflow: least - kept,
                stockout: bought - most,
            }
        } else {
            Evening { stock, most: stock, overflow: least - kept, stockout: stock - kept }
        }
    }
}
