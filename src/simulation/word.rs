//! What a pack of stores did over one word of periods, before it is handed to their tallies.

use pulp::Simd;

use super::tally::{Span, Tally};
use crate::simd::{Bits, Mask, Pack};

#[derive(Clone, Copy)]
pub struct Word<S: Simd, const V: usize> {
    pub began_above: Bits<S, V>,
    pub full: Bits<S, V>,
    pub empty: Bits<S, V>,
    pub overflow: Pack<S, V>,
    pub stockout: Pack<S, V>,
}

impl<S: Simd, const V: usize> Word<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let (none, zero) = (Bits::splat(simd, 0), Pack::splat(simd, 0.0));
        Word { began_above: none, full: none, empty: none, overflow: zero, stockout: zero }
    }

    /// Hands the word to the lanes' tallies, and says whether any lane was on a boundary.
    #[inline(always)]
    pub fn record(&self, simd: S, span: Span, ended_above: Mask<S, V>, tallies: &mut [Tally]) -> bool {
        let ended_above = Bits::splat(simd, 0).marked(ended_above, Bits::splat(simd, 1));
        for ((tally, &began), &ended) in
            tallies.iter_mut().zip(self.began_above.lanes()).zip(ended_above.lanes())
        {
            tally.record_crossings(span, began, ended == 1);
        }
        let (full, empty) = (self.full.lanes(), self.empty.lanes());
        let visited = full.iter().chain(empty).fold(0, |seen, bits| seen | bits) != 0;
        if visited {
            for (lane, tally) in tallies.iter_mut().enumerate() {
                let (overflow, stockout) = (self.overflow.lanes()[lane], self.stockout.lanes()[lane]);
                tally.record_visits(span, full[lane], empty[lane], overflow, stockout);
            }
        }
        visited
    }
}
