//! A word of periods in which only the losses are counted.

use pulp::Simd;

use super::Stores;
use crate::rule::Ration;
use crate::simd::apart;
use crate::simulation::draw::{Draw, Periods};
use crate::simulation::tally::Word;

impl<S: Simd, const V: usize> Stores<'_, S, V> {
    /// With so few counters, one loop does it all. It loses the same bits as a word with every counter.
    #[inline(always)]
    pub(super) fn bare_word<R: Ration, const PERISHES: bool>(&mut self, periods: Periods<impl Draw<S, V>>) {
        apart(
            self.simd,
            #[inline(always)]
            || {
                let (simd, boundaries, band) = (self.simd, &self.boundaries, &self.band);
                let (mut stock, mut word) = (self.stock, Word::new(simd));
                for (period, (supply, heads)) in periods.supply.iter().zip(periods.demand).enumerate() {
                    let opening = boundaries.opening([stock; 2], supply.spread(simd), heads.spread(simd));
                    let [mut balance, _] = R::balance(opening, band);
                    if PERISHES {
                        let fresh = balance.min(periods.unexpired[period].spread(simd));
                        (word.spoilage, balance) = (word.spoilage + (balance - fresh), fresh);
                    }
                    let kept = balance.min(boundaries.ceiling);
                    stock = kept.max(boundaries.floor);
                    word.overflow = word.overflow + (balance - kept);
                    word.stockout = word.stockout + (stock - kept);
                }
                self.stock = stock;
                self.interior =
                    !(word.overflow + word.stockout + word.spoilage).exceeds(stock.filled(0.0)).any();
                self.tally.record_extras(&word);
                self.tally.record_losses(&word);
            },
        );
    }
}
