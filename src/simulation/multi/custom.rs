//! Periods in which a function of the caller's own sets the rations.

use pulp::Simd;

use super::{MultiStores, Observer, Resource};
use crate::rule::BangBang;
use crate::simd::Lanes;
use crate::simulation::period::Closing;
use crate::simulation::tally::BITS;

impl<S: Simd, const V: usize> MultiStores<'_, S, V> {
    /// Appends the stocks that the caller's rule is shown: lanes by resources.
    #[inline(always)]
    pub fn show_stock(&self, shown: &mut Vec<f64>) {
        let (start, count) = (shown.len(), self.resources.len());
        if count == 1 {
            // A copy of fixed length is a few instructions, and any other is a call.
            shown.extend_from_slice(self.shown_stock(0).lanes());
            shown.truncate(start + self.lanes.len());
            return;
        }
        shown.resize(start + self.lanes.len() * count, 0.0);
        for resource in 0..count {
            let slots = shown[start + resource..].iter_mut().step_by(count);
            slots.zip(self.shown_stock(resource).lanes()).for_each(|(slot, &lane)| *slot = lane);
        }
    }

    #[inline(always)]
    fn shown_stock(&self, resource: usize) -> Lanes<S, V> {
        self.boundaries[resource].shown(self.resources[resource].stock)
    }

    /// Period number `place` of a word, with the caller's `amounts`: lanes by bundles by resources.
    #[inline(always)]
    pub fn period_with<O: Observer<S, V>>(
        &mut self,
        amounts: &[f64],
        row: &[f64],
        place: usize,
        observer: &mut O,
    ) {
        let entries = amounts.len() / self.lanes.len();
        if entries != self.bands.len() {
            self.bands.resize(entries, self.bands[0]);
            self.given.resize(entries, self.given[0]);
        }
        for (entry, band) in self.bands.iter_mut().enumerate() {
            if entries == 1 && amounts.len() == Lanes::<S, V>::COUNT {
                band.low.lanes_mut().copy_from_slice(amounts);
            } else {
                let own = amounts[entry..].iter().step_by(entries);
                band.low.lanes_mut().iter_mut().zip(own).for_each(|(lane, &amount)| *lane = amount);
            }
            band.high = band.low;
        }
        let job = self.job;
        let plain = job.model.is_single() && !job.perishes() && !job.model.shares_shortfall;
        if plain && job.binning.is_none() && !O::WATCHES {
            return self.plain_period(row, BITS[place]);
        }
        self.period_at_bands(row, place, observer);
    }

    /// The usual period of a rule of the caller's own: one resource that keeps, and can be bought.
    #[inline(always)]
    fn plain_period(&mut self, row: &[f64], bit: u64) {
        let (Resource { stock, word, .. }, boundaries) = (&mut self.resources[0], &self.boundaries[0]);
        let (given, opening) =
            (self.bands[0].low, boundaries.opening([*stock; 2], stock.filled(row[0]), stock.filled(row[1])));
        word.began_above = word.began_above.marked(opening.above, bit);
        *stock = opening.after(given);
        if stock.at_least(boundaries.full_from).any() || stock.at_most(boundaries.empty_up_to).any() {
            let closing = Closing::new::<BangBang>([*stock; 2], boundaries);
            *stock = closing.stock;
            (word.overflow, word.stockout) =
                (word.overflow + closing.overflow, word.stockout + closing.stockout);
            word.full = word.full.marked(stock.at_least(boundaries.full_from), bit);
            word.empty = word.empty.marked(stock.at_most(boundaries.empty_up_to), bit);
        }
        if row[1] > 0.0 {
            self.people[0].see_amount(given);
        }
    }
}
