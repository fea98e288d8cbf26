//! A word of periods in which everyone gets the same bundle, and only the losses are counted.

use pulp::Simd;

use super::{MultiStores, discard};
use crate::rule::Ration;
use crate::simd::Lanes;

impl<S: Simd, const V: usize> MultiStores<'_, S, V> {
    /// It loses the same bits as a word with every counter.
    #[inline(always)]
    pub(super) fn bare_word<R: Ration>(&mut self, rows: &[f64], width: usize) {
        match (self.job.model.discard_order.is_empty(), self.job.perishes()) {
            (true, false) => self.bare_word_apart::<R, false>(rows, width),
            (true, true) => self.bare_word_apart::<R, true>(rows, width),
            (false, false) => self.bare_word_shared::<R, false>(rows, width),
            (false, true) => self.bare_word_shared::<R, true>(rows, width),
        }
    }

    /// Stores of their own do not affect each other, so each goes through the word alone, in registers.
    #[inline(always)]
    fn bare_word_apart<R: Ration, const PERISHES: bool>(&mut self, rows: &[f64], width: usize) {
        let (heads, zero) = (self.resources.len() + self.people.len(), Lanes::splat(self.simd, 0.0));
        for (index, resource) in self.resources.iter_mut().enumerate() {
            let (boundaries, band, mut own) = (&self.boundaries[index], &self.bands[index], *resource);
            for row in rows.chunks_exact(width) {
                let opening =
                    boundaries.opening([own.stock; 2], zero.filled(row[index]), zero.filled(row[heads]));
                let [mut balance, _] = R::balance(opening, band);
                if PERISHES {
                    let fresh = balance.min(zero.filled(row[heads + 1 + index]));
                    (own.word.spoilage, balance) = (own.word.spoilage + (balance - fresh), fresh);
                }
                let kept = balance.min(boundaries.ceiling);
                own.stock = kept.max(boundaries.floor);
                own.word.overflow = own.word.overflow + (balance - kept);
                own.word.stockout = own.word.stockout + (own.stock - kept);
            }
            *resource = own;
        }
    }

    #[inline(always)]
    fn bare_word_shared<R: Ration, const PERISHES: bool>(&mut self, rows: &[f64], width: usize) {
        let (count, zero) = (self.resources.len(), Lanes::splat(self.simd, 0.0));
        let (resources, all_boundaries, bands) =
            (&mut self.resources[..], &self.boundaries[..count], &self.bands[..count]);
        let (heads, groups, floor) =
            (count + self.people.len(), &self.job.model.discard_order, all_boundaries[0].floor);
        for row in rows.chunks_exact(width) {
            let (supply, everyone, mut total) = (&row[..count], zero.filled(row[heads]), zero);
            for index in 0..count {
                let resource = &mut resources[index];
                let opening =
                    all_boundaries[index].opening([resource.stock; 2], zero.filled(supply[index]), everyone);
                let [mut balance, _] = R::balance(opening, &bands[index]);
                if PERISHES {
                    let fresh = balance.min(zero.filled(row[heads + 1 + index]));
                    (resource.word.spoilage, balance) = (resource.word.spoilage + (balance - fresh), fresh);
                }
                let stock = balance.max(floor);
                (resource.stock, resource.word.stockout) =
                    (stock, resource.word.stockout + (stock - balance));
                total = total + stock;
            }
            if total.at_least(self.full_from).any() {
                let mut excess = (total - self.ceiling).max(zero);
                for equals in groups {
                    excess =
                        discard(resources, equals.iter().copied(), &mut self.sorted, excess, floor, &mut ());
                }
            }
        }
    }
}
