//! How many people received each amount, in bins.
//!
//! Amounts are measured in bin widths. Most bins are the whole numbers. Small amounts have finer ones, since
//! welfare depends on their relative size, and huge amounts have coarser ones.

use rustc_hash::FxHashMap;

/// Replications are dealt into this many groups, whose spread gives the standard errors.
pub const GROUPS: usize = 16;
/// From this amount up, bins have width 1. Below it they are evenly spaced within each power of two.
pub const EVEN_FROM: f64 = 256.0;
/// Above this amount, which is 2^24, bins widen with each power of two.
const EVEN_UP_TO: f64 = 16_777_216.0;
/// Low mantissa bits that are dropped from a small amount, which leaves 2^8 bins to each power of two.
const SMALL_SHIFT: u32 = 44;
/// Low mantissa bits that are dropped from a huge amount, which leaves 2^18 bins to each power of two.
const HUGE_SHIFT: u32 = 34;
/// Bins in this range are kept in an array. The others are rare, and are kept in a map.
pub const USUAL_BINS: std::ops::Range<i32> = -512..8192;

/// The bin of an amount that is measured in bin widths. It never decreases as the amount grows.
#[inline(always)]
pub fn bin_of(amount: f64) -> i32 {
    if amount < EVEN_FROM {
        let below = EVEN_FROM.to_bits() - amount.abs().to_bits() + (1 << (SMALL_SHIFT - 1));
        EVEN_FROM as i32 - (below >> SMALL_SHIFT) as i32
    } else if amount <= EVEN_UP_TO {
        amount.round_ties_even() as i32
    } else {
        EVEN_UP_TO as i32 + ((amount.abs().to_bits() - EVEN_UP_TO.to_bits()) >> HUGE_SHIFT) as i32
    }
}

/// The amount that stands for a bin.
pub fn amount_of(bin: i32) -> f64 {
    if bin < EVEN_FROM as i32 {
        f64::from_bits(EVEN_FROM.to_bits() - (((EVEN_FROM as i32 - bin) as u64) << SMALL_SHIFT))
    } else if bin <= EVEN_UP_TO as i32 {
        f64::from(bin)
    } else {
        f64::from_bits(EVEN_UP_TO.to_bits() + (((bin - EVEN_UP_TO as i32) as u64) << HUGE_SHIFT))
    }
}

/// The weight in each bin that has any, in the order of the bins.
#[derive(Clone, Default)]
pub struct Histogram(Vec<(i32, u64)>);

impl Histogram {
    /// Adds bins, which must be in order.
    pub fn add(&mut self, bins: impl Iterator<Item = (i32, u64)>) {
        let mut merged = Vec::with_capacity(self.0.len() + bins.size_hint().0);
        let mut known = self.0.iter().copied().peekable();
        for (bin, weight) in bins.filter(|&(_, weight)| weight > 0) {
            while let Some(lower) = known.next_if(|&(other, _)| other < bin) {
                merged.push(lower);
            }
            let before = known.next_if(|&(other, _)| other == bin).map_or(0, |(_, weight)| weight);
            merged.push((bin, before.saturating_add(weight)));
        }
        merged.extend(known);
        merged.shrink_to_fit();
        self.0 = merged;
    }

    /// Adds a row of neighbouring bins that starts at `first`.
    ///
    /// Empty bins are dropped without a branch, which would be mispredicted often.
    fn add_row(&mut self, first: i32, mut row: Vec<u64>) {
        let start = self.0.partition_point(|&(bin, _)| bin < first);
        let end = self.0.partition_point(|&(bin, _)| bin < first + row.len() as i32);
        for &(bin, weight) in &self.0[start..end] {
            let sum = &mut row[(bin - first) as usize];
            *sum = sum.saturating_add(weight);
        }
        let mut sums = vec![(0, 0); row.len()];
        let mut kept = 0;
        for (bin, &weight) in (first..).zip(&row) {
            sums[kept] = (bin, weight);
            kept += usize::from(weight > 0);
        }
        self.0 = [&self.0[..start], &sums[..kept], &self.0[end..]].concat();
    }
}

/// Every bin that any of the groups has, and the weights as bins by groups.
pub fn side_by_side(groups: &[Histogram]) -> (Vec<i32>, Vec<u64>) {
    let mut all = Histogram::default();
    for group in groups {
        all.add(group.0.iter().copied());
    }
    let bins: Vec<i32> = all.0.iter().map(|&(bin, _)| bin).collect();
    let mut weights = vec![0; bins.len() * groups.len()];
    for (column, group) in groups.iter().enumerate() {
        let mut row = 0;
        for &(bin, weight) in &group.0 {
            while bins[row] < bin {
                row += 1;
            }
            weights[row * groups.len() + column] = weight;
        }
    }
    (bins, weights)
}

/// The bins of every lane of a batch while it runs. The array covers only the bins that have been needed.
#[derive(Clone, Default)]
pub struct Counts {
    /// The first bin of each lane's row. It is even, so that an index rounds half to even as `bin_of` does.
    pub first: i32,
    /// The length of each lane's row. It is even for the same reason.
    pub row: usize,
    pub weights: Vec<u64>,
    rare: FxHashMap<(usize, i32), u64>,
}

impl Counts {
    /// Rows grow by this many bins more than is needed, so that they seldom have to.
    const MARGIN: i32 = 32;

    /// Makes the rows of `lanes` lanes reach from the bin `lowest` to `highest`.
    pub fn cover(&mut self, lanes: usize, lowest: i32, highest: i32) {
        let end = self.first + self.row as i32;
        if self.first <= lowest && highest < end {
            return;
        }
        let margin = Self::MARGIN + self.row as i32 / 4;
        let mut first = (lowest - margin) & !1;
        let mut last = (highest + margin) | 1;
        if self.row > 0 {
            first = if lowest < self.first { first } else { self.first };
            last = if highest >= end { last } else { end - 1 };
        }
        let row = (last + 1 - first) as usize;
        let mut weights = vec![0; lanes * row];
        for (new, old) in weights.chunks_mut(row).zip(self.weights.chunks(self.row.max(1))) {
            new[(self.first - first) as usize..][..old.len()].copy_from_slice(old);
        }
        self.first = first;
        self.row = row;
        self.weights = weights;
    }

    #[inline(always)]
    pub fn add(&mut self, lane: usize, bin: i32, weight: u64) {
        let place = bin.wrapping_sub(self.first) as usize;
        let sum = match place < self.row {
            true => &mut self.weights[lane * self.row + place],
            false => self.rare.entry((lane, bin)).or_default(),
        };
        *sum = sum.wrapping_add(weight);
    }

    /// Gives one of its `lanes` the bins of the lane `from` of `other`.
    pub fn copy_lane(&mut self, lanes: usize, lane: usize, other: &Counts, from: usize) {
        if other.row > 0 {
            self.cover(lanes, other.first, other.first + other.row as i32 - 1);
        }
        self.weights[lane * self.row..][..self.row].fill(0);
        self.rare.retain(|&(own, _), _| own != lane);
        if other.row > 0 {
            let start = lane * self.row + (other.first - self.first) as usize;
            self.weights[start..][..other.row]
                .copy_from_slice(&other.weights[from * other.row..][..other.row]);
        }
        for (&(_, bin), &weight) in other.rare.iter().filter(|((own, _), _)| *own == from) {
            self.add(lane, bin, weight);
        }
    }

    /// Adds each lane's bins to `histograms[places[lane]]`.
    pub fn pour(&self, histograms: &mut [Histogram], places: &[usize]) {
        for (row, &place) in self.weights.chunks(self.row.max(1)).zip(places) {
            histograms[place].add_row(self.first, row.to_vec());
        }
        let mut rare: Vec<_> = self.rare.iter().collect();
        rare.sort_unstable();
        for bins in rare.chunk_by(|one, other| one.0.0 == other.0.0) {
            if let Some(&place) = places.get(bins[0].0.0) {
                histograms[place].add(bins.iter().map(|&(&(_, bin), &weight)| (bin, weight)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_and_single_bins_add_up_in_order() {
        let mut histogram = Histogram::default();
        histogram.add([(-9, 1), (3, 2), (4, 0), (40, 3)].into_iter());
        histogram.add_row(2, vec![0, 5, 0, 7]);
        histogram.add([(5, 1), (6, 1)].into_iter());
        assert_eq!(histogram.0, [(-9, 1), (3, 7), (5, 8), (6, 1), (40, 3)]);
    }

    #[test]
    fn bins_keep_order_and_stand_close_to_their_amounts() {
        assert_eq!(amount_of(bin_of(0.0)), 0.0);
        let amounts: Vec<f64> = (-3000..3000).map(|power| 1.013f64.powi(power)).collect();
        assert!(amounts.windows(2).all(|pair| bin_of(pair[0]) <= bin_of(pair[1])));
        for amount in amounts {
            let allowed = (amount / 512.0).min(0.5).max(amount / 262_144.0);
            assert!((amount_of(bin_of(amount)) - amount).abs() <= allowed, "{amount}");
        }
    }
}
