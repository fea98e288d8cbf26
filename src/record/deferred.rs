//! Recorders for one resource that keep little while the periods pass, and count after each chunk.
//!
//! Each period waits for the one before, and one loop that also counted would need more registers than AVX2
//! has. The loops that count afterwards wait for nothing.

use pulp::Simd;

use super::{BITS, CHUNK, ChunkCounts, Draw};
use crate::policy::Boundaries;
use crate::simd::{Bits, Lanes, Mask};
use crate::store::{Grant, Outcome, Recorder};

/// Scratch space with a value for each period of a chunk.
pub struct ChunkBuffer<S: Simd, const V: usize> {
    /// Before expiry and the boundaries.
    balances: [Lanes<S, V>; CHUNK],
    /// What each person got or, for a bound, the upper end of the balance.
    pub amounts: [Lanes<S, V>; CHUNK],
}

impl<S: Simd, const V: usize> ChunkBuffer<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zeros = [Lanes::splat(simd, 0.0); CHUNK];
        ChunkBuffer { balances: zeros, amounts: zeros }
    }

    /// Adds the losses, and the periods on each boundary, of the first `length` balances. Returns whether any
    /// lane came near the limit that expiry sets. `unexpired` is empty if nothing expires.
    #[inline(always)]
    pub fn count_boundaries(
        &self,
        counts: &mut ChunkCounts<S, V>,
        boundaries: &Boundaries<S, V>,
        length: usize,
        unexpired: &[impl Draw<S, V>],
        is_bound: bool,
    ) -> bool {
        let balances = &self.balances[..length];
        let Boundaries { floor, ceiling, empty_up_to, full_from, .. } = *boundaries;
        count_visits(
            (&mut counts.losses.stockout, &mut counts.empty),
            if is_bound { &self.amounts[..length] } else { balances },
            #[inline(always)]
            |balance| balance.at_most(empty_up_to),
            #[inline(always)]
            |balance| balance.max(floor) - balance,
        );
        if !unexpired.is_empty() {
            return count_expiry(counts, boundaries, balances, unexpired);
        }
        count_visits(
            (&mut counts.losses.overflow, &mut counts.full),
            balances,
            #[inline(always)]
            |balance| balance.at_least(full_from),
            #[inline(always)]
            |balance| balance - balance.min(ceiling),
        );
        false
    }
}

/// Adds the losses at one boundary, and the periods spent on it.
///
/// A batch's stores read the same draws and reach a boundary together, so in most periods none is on it.
/// Finding the other periods first is cheaper than counting them all.
#[inline(always)]
fn count_visits<S: Simd, const V: usize>(
    (total, bits): (&mut Lanes<S, V>, &mut Bits<S, V>),
    balances: &[Lanes<S, V>],
    is_on: impl Fn(Lanes<S, V>) -> Mask<S, V>,
    loss: impl Fn(Lanes<S, V>) -> Lanes<S, V>,
) {
    let mut periods = 0u64;
    for &balance in balances.iter().rev() {
        periods = 2 * periods + u64::from(is_on(balance).any());
    }
    let mut lost = *total;
    let mut visits = *bits;
    while periods != 0 {
        let place = periods.trailing_zeros() as usize;
        periods &= periods - 1;
        lost = lost + loss(balances[place]);
        visits = visits.marked(is_on(balances[place]), BITS[place]);
    }
    *total = lost;
    *bits = visits;
}

/// Counts at the capacity and at the limit that expiry sets, and returns whether any lane came near either.
#[inline(always)]
fn count_expiry<S: Simd, const V: usize>(
    counts: &mut ChunkCounts<S, V>,
    boundaries: &Boundaries<S, V>,
    balances: &[Lanes<S, V>],
    unexpired: &[impl Draw<S, V>],
) -> bool {
    let simd = boundaries.floor.simd();
    let least = Draw::least(unexpired, simd);
    if least.at_most(boundaries.empty_up_to).any() {
        for (limit, &bit) in unexpired.iter().zip(&BITS) {
            counts.empty = counts.empty.marked(limit.spread(simd).at_most(boundaries.empty_up_to), bit);
        }
    }
    // Counting at two limits is slow, and a low threshold keeps most stores clear of both.
    let mut highest = balances[0];
    for &balance in balances {
        highest = highest.max(balance);
    }
    if !highest.at_least(boundaries.full_under(least)).any() {
        return false;
    }
    let mut losses = counts.losses;
    let mut full = counts.full;
    for ((&balance, limit), &bit) in balances.iter().zip(unexpired).zip(&BITS) {
        let limit = limit.spread(simd);
        let fresh = balance.min(limit);
        losses.spoilage = losses.spoilage + (balance - fresh);
        losses.overflow = losses.overflow + (fresh - fresh.min(boundaries.ceiling));
        full = full.marked(balance.at_least(boundaries.full_under(limit)), bit);
    }
    counts.losses = losses;
    counts.full = full;
    true
}

/// Keeps each period's balance and, with `AMOUNTS`, what each person got.
pub struct Balances<'a, S: Simd, const V: usize, const AMOUNTS: bool> {
    pub buffer: &'a mut ChunkBuffer<S, V>,
    pub is_bound: bool,
    pub began_above: Bits<S, V>,
    pub short_visits: Lanes<S, V>,
}

impl<S: Simd, const V: usize, const AMOUNTS: bool> Recorder<S, V> for Balances<'_, S, V, AMOUNTS> {
    #[inline(always)]
    fn grant(&mut self, grant: &Grant<S, V>) {
        if AMOUNTS {
            self.buffer.amounts[grant.place] = grant.amount;
            if let Some(short_visits) = grant.short_visits() {
                self.short_visits = self.short_visits + short_visits;
            }
        }
    }

    #[inline(always)]
    fn close(&mut self, outcome: &Outcome<S, V>) {
        self.began_above = self.began_above.marked(outcome.opening.is_above, BITS[outcome.place]);
        self.buffer.balances[outcome.place] = outcome.balance.amount;
        if self.is_bound {
            self.buffer.amounts[outcome.place] = outcome.balance.upper;
        }
    }
}

/// How far a path strayed when its boundaries were ignored.
#[derive(Clone, Copy)]
pub struct Excursion<S: Simd, const V: usize> {
    pub lowest: Lanes<S, V>,
    pub highest: Lanes<S, V>,
    pub began_above: Bits<S, V>,
}

impl<S: Simd, const V: usize> Excursion<S, V> {
    #[inline(always)]
    pub fn from(stock: Lanes<S, V>) -> Self {
        Excursion { lowest: stock, highest: stock, began_above: Bits::splat(stock.simd(), 0) }
    }
}

impl<S: Simd, const V: usize> Recorder<S, V> for Excursion<S, V> {
    #[inline(always)]
    fn close(&mut self, outcome: &Outcome<S, V>) {
        self.began_above = self.began_above.marked(outcome.opening.is_above, BITS[outcome.place]);
        self.lowest = self.lowest.min(outcome.balance.amount);
        self.highest = self.highest.max(outcome.balance.amount);
    }
}

/// By itself, the buffer keeps what each person got.
impl<S: Simd, const V: usize> Recorder<S, V> for ChunkBuffer<S, V> {
    #[inline(always)]
    fn grant(&mut self, grant: &Grant<S, V>) {
        self.amounts[grant.place] = grant.amount;
    }
}
