//! Periods in which a ladder or a formula sets the rations.

use pulp::Simd;

use super::{MultiStores, Observer, discard};
use crate::error::Result;
use crate::rule::Band;
use crate::simd::Lanes;
use crate::simulation::steering::{Steer, check_rations};

impl<S: Simd, const V: usize> MultiStores<'_, S, V> {
    /// A word under a ladder or a formula, which sets a band of no width in each period.
    #[inline(always)]
    pub(super) fn steered_word<O: Observer<S, V>>(
        &mut self,
        rows: &[f64],
        width: usize,
        observer: &mut O,
    ) -> Result<()> {
        let (job, count, zero) = (self.job, self.resources.len(), Lanes::splat(self.simd, 0.0));
        for (place, row) in rows.chunks_exact(width).enumerate() {
            let needs_surplus = self.steerings[0].needs_surplus();
            if needs_surplus {
                self.close_untouched(row);
            }
            let heads = zero.filled(row[count + self.people.len()]);
            for (entry, (steering, band)) in self.steerings.iter_mut().zip(&mut self.bands).enumerate() {
                let index = if entry < count { entry } else { entry % count };
                let (stock, boundaries) = (self.resources[index].stock, &self.boundaries[index]);
                let opening = boundaries.opening([stock; 2], zero.filled(row[index]), heads);
                let surplus =
                    if needs_surplus { (stock + opening.supply) - self.untouched[index].stock } else { zero };
                let ration = steering.ration(opening, surplus, boundaries);
                check_rations(job, self.lanes, self.period, &[ration])?;
                *band = Band { low: ration, high: ration };
            }
            self.period += 1;
            self.period_at_bands(row, place, observer);
        }
        Ok(())
    }

    /// Works out the stocks that would be left tonight if nothing went out.
    #[inline(always)]
    fn close_untouched(&mut self, row: &[f64]) {
        let (groups, zero) = (&self.job.model.discard_order, Lanes::splat(self.simd, 0.0));
        let unexpired = &row[self.resources.len() + self.people.len() + 1..];
        if self.untouched.is_empty() {
            self.untouched.clone_from(&self.resources);
        }
        let mut total = zero;
        for (index, (untouched, now)) in self.untouched.iter_mut().zip(&self.resources).enumerate() {
            let fresh = (now.stock + zero.filled(row[index]))
                .min(zero.filled(*unexpired.get(index).unwrap_or(&f64::INFINITY)));
            untouched.stock =
                if groups.is_empty() { fresh.min(self.boundaries[index].ceiling) } else { fresh };
            total = total + fresh;
        }
        let mut excess = (total - self.ceiling).max(zero);
        for equals in groups {
            let floor = self.boundaries[0].floor;
            excess = discard(
                &mut self.untouched,
                equals.iter().copied(),
                &mut self.sorted,
                excess,
                floor,
                &mut (),
            );
        }
    }
}
