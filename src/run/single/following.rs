//! What a batch needs to lead a shared path, or to follow one.

use pulp::Simd;

use super::Stores;
use crate::policy::with_policies;
use crate::record::{AllocationStats, ChunkBuffer, Split};
use crate::run::blocks::{Block, Draws};
use crate::simd::Bits;

/// What one lane did in a block, with its boundaries ignored.
#[derive(Clone, Copy)]
pub struct Segment {
    from: f64,
    to: f64,
    lowest: f64,
    highest: f64,
    crossings: u64,
    split: Split<u64>,
}

impl<S: Simd, const V: usize> Stores<'_, S, V> {
    pub fn counted_amounts(&mut self) -> Option<&mut AllocationStats<S, V>> {
        self.received.counted_amounts()
    }

    /// Goes through a block with the boundaries ignored, and appends each lane's segment.
    #[inline(always)]
    pub fn lead(
        &mut self,
        block: Block,
        draws: &Draws,
        buffer: &mut ChunkBuffer<S, V>,
        segments: &mut Vec<Segment>,
    ) {
        let from = self.shelf.stock.amount;
        let mut lowest = from;
        let mut highest = from;
        let none = Bits::splat(self.batch.simd, 0);
        self.tally.crossings = none;
        if let Some(allocations) = &mut self.received.allocations {
            allocations.split = Split { all: none, above: none };
        }
        // Followers find their own envy.
        self.received.envy_is_settled = true;
        let needs_amounts = self.received.needs_amounts();
        for (span, places) in block.chunks() {
            let periods = draws.periods(block, places);
            let found = with_policies!(&mut self.policies, each => self.shelf.excursion(&mut each[0], needs_amounts, periods, buffer));
            let Some((stock, excursion)) = found else { return };
            self.accept(span, stock, excursion.began_above, periods.demand, needs_amounts.then_some(buffer));
            lowest = lowest.min(excursion.lowest);
            highest = highest.max(excursion.highest);
        }
        segments.extend((0..self.batch.paths.len()).map(|lane| {
            let [from, to, lowest, highest] =
                [&from, &self.shelf.stock.amount, &lowest, &highest].map(|values| values.lanes()[lane]);
            let split = self.received.allocations.as_ref().map_or(Split { all: 0, above: 0 }, |stats| {
                Split { all: stats.split.all.lanes()[lane], above: stats.split.above.lanes()[lane] }
            });
            Segment { from, to, lowest, highest, crossings: self.tally.crossings.lanes()[lane], split }
        }));
    }

    /// Whether every lane stands where its segment begins.
    pub fn starts(&self, segments: impl Iterator<Item = Segment>) -> bool {
        segments.zip(self.shelf.stock.amount.lanes()).all(|(segment, &stock)| segment.from == stock)
    }

    /// Whether no segment touches a boundary of its lane.
    pub fn holds(&self, segments: impl Iterator<Item = Segment>) -> bool {
        let boundaries = &self.shelf.boundaries;
        let limits = boundaries.empty_up_to.lanes().iter().zip(boundaries.full_from.lanes());
        segments
            .zip(limits)
            .all(|(segment, (&empty, &full))| empty < segment.lowest && segment.highest < full)
    }

    /// Takes the segments as its own, unless one touches a boundary or envy could still grow.
    pub fn follow(&mut self, segments: impl Iterator<Item = Segment> + Clone) -> bool {
        if !(self.received.envy_is_settled && self.holds(segments.clone())) {
            return false;
        }
        let stocks = self.shelf.stock.amount.lanes_mut();
        for (lane, segment) in segments.enumerate() {
            stocks[lane] = segment.to;
            self.tally.crossings.lanes_mut()[lane] += segment.crossings;
            if let Some(allocations) = &mut self.received.allocations {
                allocations.split.all.lanes_mut()[lane] += segment.split.all;
                allocations.split.above.lanes_mut()[lane] += segment.split.above;
            }
        }
        // Spare lanes repeat the last one.
        let used = self.batch.paths.len();
        let last = stocks[used - 1];
        stocks[used..].fill(last);
        true
    }
}
