//! What one type of person received in a batch of stores: its moments exactly, and its distribution in bins.

use pulp::Simd;

use super::histogram::{Counts, EVEN_FROM, Histogram, USUAL_BINS, bin_of};
use super::sum::Sum;
use super::{BITS, Draw};
use crate::policy::Band;
use crate::simd::{Bits, Lanes, WHOLE_FROM, apart};

/// Total demand, the mean allocation, its sum of squared deviations, and the demand that got nothing.
pub const RECEIVED_FIELDS: [&str; 4] =
    ["received_heads", "received_mean", "received_squares", "received_nothing"];

/// An allocation below this many bin widths is rounding error, and counts as zero.
const NOTHING: f64 = 5e-9;

/// Bin indices are computed for this many periods at a time. More would evict the histogram from the cache.
const PLACED_TOGETHER: usize = 8;

/// The weight of all who came, and of those who came while the stock was above the threshold.
#[derive(Clone, Copy)]
pub struct Split<T> {
    pub all: T,
    pub above: T,
}

/// How amounts and people are scaled for the histogram.
pub struct Bins<S: Simd, const V: usize> {
    pub per_unit: Lanes<S, V>,
    pub person_weight: f64,
}

#[derive(Clone)]
pub struct AllocationStats<S: Simd, const V: usize> {
    simd: S,
    person_weight: f64,
    bins_per_unit: Lanes<S, V>,
    /// Moments are taken about this typical allocation, to avoid cancellation when the variance is small.
    pivot: Lanes<S, V>,
    demand: Sum<S, V>,
    sum: Sum<S, V>,
    squares: Sum<S, V>,
    nothing: Sum<S, V>,
    counts: Counts,
    /// A rule of two rations counts only this, since its moments and histogram follow from it.
    pub split: Split<Bits<S, V>>,
}

impl<S: Simd, const V: usize> AllocationStats<S, V> {
    #[inline(never)]
    pub fn new(simd: S, bins: Bins<S, V>, pivot: Lanes<S, V>) -> Box<Self> {
        let none = Sum::new(simd);
        Box::new(AllocationStats {
            simd,
            person_weight: bins.person_weight,
            bins_per_unit: bins.per_unit,
            pivot,
            demand: none,
            sum: none,
            squares: none,
            nothing: none,
            counts: Counts::default(),
            split: Split { all: Bits::splat(simd, 0), above: Bits::splat(simd, 0) },
        })
    }

    #[inline(always)]
    fn weights(&self, demand: impl Draw<S, V>) -> Bits<S, V> {
        demand.weighed(self.simd, self.person_weight)
    }

    /// Counts a chunk under a rule of two rations, from the periods that began above the threshold.
    #[inline(always)]
    pub fn record_split(&mut self, began_above: Bits<S, V>, demands: &[impl Draw<S, V>]) {
        apart(
            self.simd,
            #[inline(always)]
            || {
                let Split { mut all, mut above } = self.split;
                for (&demand, &bit) in demands.iter().zip(&BITS) {
                    let weights = self.weights(demand);
                    all = all.plus(weights);
                    above = above.plus(weights.where_marked(began_above, bit));
                }
                self.split = Split { all, above };
            },
        );
    }

    /// Counts a chunk in which each period's entry of `demands` received its entry of `amounts`, which must be finite.
    #[inline(always)]
    pub fn record(&mut self, amounts: &[Lanes<S, V>], demands: &[impl Draw<S, V>]) {
        apart(
            self.simd,
            #[inline(always)]
            || {
                let Some((lowest, highest)) = self.add_moments(amounts, demands) else { return };
                let clamped = |amount| bin_of(amount).clamp(USUAL_BINS.start, USUAL_BINS.end);
                self.counts.cover(Lanes::<S, V>::COUNT, clamped(lowest), clamped(highest));
                if EVEN_FROM <= lowest && highest < f64::from(USUAL_BINS.end) {
                    self.count_in_even_bins(amounts, demands);
                } else {
                    self.count_in_any_bins(amounts, demands);
                }
            },
        );
    }

    /// Adds a chunk to the moments. Returns its least and greatest amount, in bin widths, if anyone came.
    #[inline(always)]
    fn add_moments(&mut self, amounts: &[Lanes<S, V>], demands: &[impl Draw<S, V>]) -> Option<(f64, f64)> {
        let simd = self.simd;
        let zero = self.pivot.filled(0.0);
        let mut all = zero;
        let mut sum = zero;
        let mut squares = zero;
        let mut lowest = zero.filled(f64::INFINITY);
        let mut highest = zero;
        for (&amount, demand) in amounts.iter().zip(demands) {
            if demand.is_anyone(simd) {
                let demand = demand.spread(simd);
                let deviation = amount - self.pivot;
                let weighted = demand * deviation;
                all = all + demand;
                sum = sum + weighted;
                squares = squares.plus_product(weighted, deviation);
                lowest = lowest.min(amount);
                highest = highest.max(amount);
            }
        }
        self.demand.add(all);
        self.sum.add(sum);
        self.squares.add(squares);
        let lowest = (lowest * self.bins_per_unit).lanes().iter().copied().fold(f64::INFINITY, f64::min);
        let highest = (highest * self.bins_per_unit).lanes().iter().copied().fold(0.0, f64::max);
        (lowest <= highest).then_some((lowest.max(0.0), highest))
    }

    /// The fast path, for amounts that all lie in bins of equal width: one multiply-add gives each lane's index.
    #[inline(always)]
    fn count_in_even_bins(&mut self, amounts: &[Lanes<S, V>], demands: &[impl Draw<S, V>]) {
        let Counts { first, row, .. } = self.counts;
        // Adding this rounds a float to an integer, held in the low bits. The factor 1.5 keeps that true
        // when the offset is negative.
        let origin = 1.5 * WHOLE_FROM;
        let offsets = Lanes::from_fn(self.simd, |lane| origin + (lane * row) as f64 - f64::from(first));
        let simd = self.simd;
        let person_weight = self.person_weight;
        let bins_per_unit = self.bins_per_unit;
        let sums = &mut self.counts.weights[..];
        let mut places = [offsets; PLACED_TOGETHER];
        for (amounts, demands) in amounts.chunks(PLACED_TOGETHER).zip(demands.chunks(PLACED_TOGETHER)) {
            for (place, &amount) in places.iter_mut().zip(amounts) {
                *place = offsets.plus_product(amount, bins_per_unit);
            }
            for (places, &demand) in places.iter().zip(demands) {
                if demand.is_anyone(simd) {
                    demand.add_weights(simd, person_weight, places, sums);
                }
            }
        }
    }

    /// The general path, which finds each lane's bin in turn and also counts those who got nothing.
    #[inline(always)]
    fn count_in_any_bins(&mut self, amounts: &[Lanes<S, V>], demands: &[impl Draw<S, V>]) {
        let zero = self.pivot.filled(0.0);
        let mut nothing = zero;
        for (&amount, &demand) in amounts.iter().zip(demands) {
            let scaled = amount * self.bins_per_unit;
            let weights = self.weights(demand);
            let something = scaled.exceeds(zero.filled(NOTHING));
            nothing = nothing + something.select(zero, demand.spread(self.simd));
            let scaled = something.select(scaled, zero);
            for (lane, (&amount, &weight)) in scaled.lanes().iter().zip(weights.lanes()).enumerate() {
                if weight > 0 {
                    self.counts.add(lane, bin_of(amount), weight);
                }
            }
        }
        self.nothing.add(nothing);
    }

    /// Replaces what one lane has counted by what the lane `from` of `other` has.
    pub fn copy_lane<const W: usize>(&mut self, lane: usize, other: &AllocationStats<S, W>, from: usize) {
        self.demand.copy_lane(lane, &other.demand, from);
        self.sum.copy_lane(lane, &other.sum, from);
        self.squares.copy_lane(lane, &other.squares, from);
        self.nothing.copy_lane(lane, &other.nothing, from);
        self.counts.copy_lane(Lanes::<S, V>::COUNT, lane, &other.counts, from);
    }

    /// One lane's totals, named by [`RECEIVED_FIELDS`]. A rule of two rations passes its `band`.
    pub fn fields(&self, lane: usize, band: Option<&Band<S, V>>) -> [f64; RECEIVED_FIELDS.len()] {
        if let Some(band) = band {
            let [(low, below), (high, above)] = self
                .two_rations(lane, band)
                .map(|(amount, weight)| (amount, weight as f64 / self.person_weight));
            let demand = below + above;
            let gap = high - low;
            let share = if demand > 0.0 { above / demand } else { 0.0 };
            let nothing = if high == 0.0 {
                demand
            } else if low == 0.0 {
                below
            } else {
                0.0
            };
            return [demand, low + share * gap, below * share * gap * gap, nothing];
        }
        let demand = self.demand.value(lane);
        let sum = self.sum.value(lane);
        let shift = if demand > 0.0 { sum / demand } else { 0.0 };
        let squares = (self.squares.value(lane) - shift * sum).max(0.0);
        [demand, self.pivot.lanes()[lane] + shift, squares, self.nothing.value(lane)]
    }

    /// The low and the high ration of one lane, each with the weight of those who got it.
    fn two_rations(&self, lane: usize, band: &Band<S, V>) -> [(f64, u64); 2] {
        let all = self.split.all.lanes()[lane];
        let above = self.split.above.lanes()[lane];
        [(band.low.lanes()[lane], all.wrapping_sub(above)), (band.high.lanes()[lane], above)]
    }

    /// Adds each lane's bins to `histograms[places[lane]]`.
    pub fn pour(&self, places: &[usize], band: Option<&Band<S, V>>, histograms: &mut [Histogram]) {
        let Some(band) = band else { return self.counts.pour(histograms, places) };
        for (lane, &place) in places.iter().enumerate() {
            for (amount, weight) in self.two_rations(lane, band) {
                let bin = bin_of(amount * self.bins_per_unit.lanes()[lane]);
                histograms[place].add([(bin, weight)].into_iter());
            }
        }
    }
}
