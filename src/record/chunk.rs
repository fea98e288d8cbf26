//! What one resource did in a chunk of periods, and the recorders that count it as the periods pass.

use pulp::Simd;

use crate::simd::{Bits, Lanes, Mask};
use crate::store::{Discard, Grant, Outcome, Recorder};

/// The periods in a chunk.
pub const CHUNK: usize = 64;
/// Each period's bit. Loading it into every lane is free, where shifting it would take a vector operation.
pub static BITS: [u64; CHUNK] = {
    let mut bits = [0; CHUNK];
    let mut place = 0;
    while place < CHUNK {
        bits[place] = 1 << place;
        place += 1;
    }
    bits
};

/// Where a chunk lies. Only the last one of a run can be shorter than `CHUNK`.
#[derive(Clone, Copy)]
pub struct Span {
    /// The counted periods before it.
    pub start: u64,
    pub length: usize,
}

impl Span {
    /// A bit for each of its periods.
    #[inline(always)]
    pub fn periods(self) -> u64 {
        u64::MAX >> (CHUNK - self.length)
    }
}

/// The three losses of one resource. As a recorder it counts nothing else.
#[derive(Clone, Copy)]
pub struct Losses<S: Simd, const V: usize> {
    pub overflow: Lanes<S, V>,
    pub stockout: Lanes<S, V>,
    pub spoilage: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Losses<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        Losses { overflow: zero, stockout: zero, spoilage: zero }
    }

    #[inline(always)]
    pub fn any(&self) -> bool {
        (self.overflow + self.stockout + self.spoilage).exceeds(self.overflow.filled(0.0)).any()
    }
}

impl<S: Simd, const V: usize> Recorder<S, V> for Losses<S, V> {
    #[inline(always)]
    fn close(&mut self, outcome: &Outcome<S, V>) {
        self.stockout = self.stockout + outcome.stockout();
        if let Some(overflow) = outcome.closing.overflow {
            self.overflow = self.overflow + overflow;
        }
        if let Some(spoilage) = outcome.spoilage() {
            self.spoilage = self.spoilage + spoilage;
        }
    }
}

/// All that is counted of one resource. The earliest period is the lowest bit.
#[derive(Clone, Copy)]
pub struct ChunkCounts<S: Simd, const V: usize> {
    pub began_above: Bits<S, V>,
    pub full: Bits<S, V>,
    pub empty: Bits<S, V>,
    pub losses: Losses<S, V>,
    pub short_visits: Lanes<S, V>,
}

impl<S: Simd, const V: usize> ChunkCounts<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let none = Bits::splat(simd, 0);
        let short_visits = Lanes::splat(simd, 0.0);
        ChunkCounts { began_above: none, full: none, empty: none, losses: Losses::new(simd), short_visits }
    }
}

/// Counts several resources, period by period. With `LOSSES_ONLY` it leaves the bits alone.
pub struct Counter<'a, S: Simd, const V: usize, const LOSSES_ONLY: bool> {
    pub resources: &'a mut [ChunkCounts<S, V>],
    /// The periods in which a shared store was full, which makes each of its resources full.
    pub shared_full: &'a mut Bits<S, V>,
}

impl<S: Simd, const V: usize, const LOSSES_ONLY: bool> Recorder<S, V> for Counter<'_, S, V, LOSSES_ONLY> {
    #[inline(always)]
    fn grant(&mut self, grant: &Grant<S, V>) {
        if let Some(short_visits) = grant.short_visits() {
            let counts = &mut self.resources[grant.resource];
            counts.short_visits = counts.short_visits + short_visits;
        }
    }

    #[inline(always)]
    fn close(&mut self, outcome: &Outcome<S, V>) {
        let counts = &mut self.resources[outcome.resource];
        counts.losses.close(outcome);
        if LOSSES_ONLY {
            return;
        }
        let bit = BITS[outcome.place % CHUNK];
        let boundaries = outcome.opening.boundaries;
        let stock = outcome.closing.stock.amount;
        counts.began_above = counts.began_above.marked(outcome.opening.is_above, bit);
        counts.empty = counts.empty.marked(stock.at_most(boundaries.empty_up_to), bit);
        if let Some(unmet) = outcome.unmet {
            // What is left is too little for one more pack each.
            counts.empty = counts.empty.marked(unmet.exceeds(boundaries.tolerance), bit);
        }
        if outcome.closing.overflow.is_some() {
            counts.full = counts.full.marked(stock.at_least(boundaries.full_from), bit);
        }
        if let Some(unexpired) = outcome.unexpired {
            let is_at_limit = outcome.balance.amount.at_least(unexpired - boundaries.tolerance);
            counts.full = counts.full.marked(is_at_limit, bit);
        }
    }

    #[inline(always)]
    fn fill_up(&mut self, is_full: Mask<S, V>, place: usize) {
        if !LOSSES_ONLY {
            *self.shared_full = self.shared_full.marked(is_full, BITS[place % CHUNK]);
        }
    }

    #[inline(always)]
    fn discard(&mut self, discard: &Discard<S, V>) {
        let counts = &mut self.resources[discard.resource];
        counts.losses.overflow = counts.losses.overflow + discard.overflow;
        if discard.may_be_empty && !LOSSES_ONLY {
            let is_empty = discard.stock.at_most(discard.boundaries.empty_up_to);
            counts.empty = counts.empty.marked(is_empty, BITS[discard.place % CHUNK]);
        }
    }
}
