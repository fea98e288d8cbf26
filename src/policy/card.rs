//! The rule on a planner's card: a ladder, and more if goods would otherwise be lost.

use pulp::Simd;

use super::ladder::Rung;
use super::{Ladder, Opening, Period, Policy};
use crate::simd::Lanes;

/// An amount that misses a whole number of packs by this share of one does so by rounding alone.
pub const PACK_TOLERANCE: f64 = 1e-9;

/// The amount rounded down to whole packs, if it comes in packs.
#[inline(always)]
pub fn whole_packs<S: Simd, const V: usize>(amount: Lanes<S, V>, pack_size: Option<f64>) -> Lanes<S, V> {
    let Some(size) = pack_size else { return amount };
    let packs = amount.filled(PACK_TOLERANCE).plus_product(amount, amount.filled(size.recip()));
    packs.floor() * amount.filled(size)
}

pub struct Card<S: Simd, const V: usize> {
    table: Ladder<S, V>,
    /// The most that a person gets of what would be lost.
    pub(super) up_to: Lanes<S, V>,
    pack_size: Option<f64>,
}

impl<S: Simd, const V: usize> Card<S, V> {
    /// Each of the higher `rows` is the amount from which it holds, and its ration.
    pub fn new(
        lowest: Lanes<S, V>,
        rows: impl Iterator<Item = [Lanes<S, V>; 2]>,
        on_hand: bool,
        up_to: Lanes<S, V>,
        pack_size: Option<f64>,
    ) -> Self {
        let higher = rows.map(|[from, ration]| Rung { from, ration }).collect();
        Card { table: Ladder { on_hand, lowest, higher }, up_to, pack_size }
    }

    #[inline(always)]
    pub(super) fn in_table(&self, opening: &Opening<S, V>) -> Lanes<S, V> {
        self.table.compare(self.table.read_at(opening))
    }
}

impl<S: Simd, const V: usize> Policy<S, V> for Card<S, V> {
    #[inline(always)]
    fn ration(&mut self, opening: &Opening<S, V>, period: &impl Period<S, V>) -> Lanes<S, V> {
        let of_surplus = whole_packs(period.per_person(opening.surplus), self.pack_size).min(self.up_to);
        self.in_table(opening).max(of_surplus)
    }

    #[inline(always)]
    fn reads_surplus(&self) -> bool {
        true
    }
}
