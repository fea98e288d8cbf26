//! Counts what people got in a word: the extremes that make envy, and the receipts if they were asked for.

use pulp::Simd;

use super::Stores;
use crate::rule::{Band, Ration, Rule};
use crate::simd::{Bits, Lanes, apart};
use crate::simulation::draw::Draw;
use crate::simulation::receipts::AllocationStats;
use crate::simulation::tally::CHUNK;

impl<S: Simd, const V: usize> Stores<'_, S, V> {
    /// The band, if everyone receives one end of it or the other.
    #[inline(always)]
    pub(super) fn two_rations(&self) -> Option<&Band<S, V>> {
        (self.rule.is_two_valued() && !self.shares_shortfall).then_some(&self.band)
    }

    /// Counts which end of the band people got, if that is all that the receipts need.
    #[inline(always)]
    pub(super) fn count_split(&mut self, began_above: Bits<S, V>, demand: &[impl Draw<S, V>]) {
        if self.two_rations().is_some()
            && let Some(receipts) = &mut self.receipts
        {
            receipts.record_split(began_above, demand);
        }
    }

    /// The receipts, if they must count each amount and not only which end of the band it was.
    pub fn counted_amounts(&mut self) -> Option<&mut AllocationStats<S, V>> {
        let is_needed = self.two_rations().is_none();
        self.receipts.as_deref_mut().filter(|_| is_needed)
    }

    /// Counts what people receive in a word with no boundaries, if that is needed.
    #[inline(always)]
    pub(super) fn record_unbounded<R: Ration>(&mut self, supply: &[f64], demand: &[f64]) {
        let (boundaries, band, mut stock) = (self.boundaries, self.band, self.stock);
        let Some(receipts) = self.counted_amounts() else { return };
        let mut amounts = [stock; CHUNK];
        for ((amount, &supply), &heads) in amounts.iter_mut().zip(supply).zip(demand) {
            let opening = boundaries.opening([stock; 2], stock.filled(supply), stock.filled(heads));
            (*amount, stock) = (R::allocation(opening, &band), R::balance(opening, &band)[0]);
        }
        receipts.record(&amounts[..supply.len()], demand);
    }

    /// Counts a word in which each period's `demand` received its `amounts`.
    #[inline(always)]
    pub(super) fn count_amounts(&mut self, amounts: &[Lanes<S, V>], demand: &[impl Draw<S, V>]) {
        // A formula has no band, so its envy is never settled.
        let is_formula = matches!(self.rule, Rule::Formula { .. });
        if (is_formula && !self.job.losses_only) || self.shares_shortfall || !self.envy_settled {
            apart(
                self.simd,
                #[inline(always)]
                || self.widen_envy(amounts, demand),
            );
        }
        if let Some(receipts) = self.counted_amounts() {
            receipts.record(amounts, demand);
        }
    }

    /// Also notes whether anything that the band allows could still raise envy.
    #[inline(always)]
    fn widen_envy(&mut self, amounts: &[Lanes<S, V>], demand: &[impl Draw<S, V>]) {
        let mut given = self.given;
        for (&amount, heads) in amounts.iter().zip(demand) {
            if heads.is_everyone(self.simd) {
                (given.low, given.high) = (given.low.min(amount), given.high.max(amount));
                continue;
            }
            let served = heads.spread(self.simd).exceeds(amount.filled(0.0));
            given.low = served.select(given.low.min(amount), given.low);
            given.high = served.select(given.high.max(amount), given.high);
        }
        self.given = given;
        self.envy_settled =
            !(given.low.exceeds(self.band.low).any() || self.band.high.exceeds(given.high).any());
    }
}
