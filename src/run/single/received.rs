//! What people got of a single resource: the extremes that make envy, and the distribution if it is asked for.

use pulp::Simd;

use crate::policy::Band;
use crate::record::{AllocationStats, Draw};
use crate::run::batch::Batch;
use crate::simd::{Bits, Lanes, apart};

pub struct Received<S: Simd, const V: usize> {
    band: Band<S, V>,
    has_band: bool,
    /// Whether everyone gets one end of the band or the other.
    is_two_valued: bool,
    shares_shortfall: bool,
    /// The least and the most that anyone has been given.
    pub extremes: Band<S, V>,
    /// Whether those cover the band, so that only a shortfall could still raise envy.
    pub envy_is_settled: bool,
    pub allocations: Option<Box<AllocationStats<S, V>>>,
}

impl<S: Simd, const V: usize> Received<S, V> {
    pub fn new(batch: Batch<S>, shares_shortfall: bool) -> Self {
        let band = batch.band(0, 0);
        let traits = batch.kind().traits();
        Received {
            band,
            has_band: traits.has_band,
            is_two_valued: traits.is_two_valued && !shares_shortfall,
            shares_shortfall,
            extremes: Band { low: band.low.filled(f64::INFINITY), high: band.low.filled(f64::NEG_INFINITY) },
            envy_is_settled: batch.job.losses_only,
            allocations: batch.allocation_stats(0, band.low),
        }
    }

    /// The band, if everyone gets one end of it or the other.
    #[inline(always)]
    pub fn two_rations(&self) -> Option<&Band<S, V>> {
        self.is_two_valued.then_some(&self.band)
    }

    /// The statistics, if they must count each amount and not only which end of the band it was.
    #[inline(always)]
    pub fn counted_amounts(&mut self) -> Option<&mut AllocationStats<S, V>> {
        self.allocations.as_deref_mut().filter(|_| !self.is_two_valued)
    }

    /// Whether it needs each period's amount even in a chunk with no shortfall.
    #[inline(always)]
    pub fn needs_amounts(&self) -> bool {
        !self.envy_is_settled || (self.allocations.is_some() && !self.is_two_valued)
    }

    /// Counts a chunk in which each period's `demand` got its `amounts`, if those were kept.
    #[inline(always)]
    pub fn record(
        &mut self,
        began_above: Bits<S, V>,
        amounts: Option<&[Lanes<S, V>]>,
        demand: &[impl Draw<S, V>],
    ) {
        if self.is_two_valued
            && let Some(allocations) = &mut self.allocations
        {
            allocations.record_split(began_above, demand);
        }
        let Some(amounts) = amounts else { return };
        if self.shares_shortfall || !self.envy_is_settled {
            apart(
                self.band.low.simd(),
                #[inline(always)]
                || self.widen_extremes(amounts, demand),
            );
        }
        if let Some(allocations) = self.counted_amounts() {
            allocations.record(amounts, demand);
        }
    }

    #[inline(always)]
    fn widen_extremes(&mut self, amounts: &[Lanes<S, V>], demand: &[impl Draw<S, V>]) {
        let Band { mut low, mut high } = self.extremes;
        let simd = low.simd();
        for (&amount, demand) in amounts.iter().zip(demand) {
            if demand.is_everyone(simd) {
                low = low.min(amount);
                high = high.max(amount);
            } else {
                let is_given = demand.spread(simd).exceeds(amount.filled(0.0));
                low = is_given.select(low.min(amount), low);
                high = is_given.select(high.max(amount), high);
            }
        }
        self.extremes = Band { low, high };
        let covers_band = !(low.exceeds(self.band.low).any() || self.band.high.exceeds(high).any());
        self.envy_is_settled = self.has_band && covers_band;
    }
}
