//! Losses and renewal statistics of a batch of stores, counted a chunk of 64 periods at a time.
//!
//! The kernels only record one bit a period for "full", "empty" and "at or above the threshold". All the
//! renewal bookkeeping is then bit arithmetic here, with no branch inside a lane, so it vectorises, costs a
//! few instructions for 64 periods, and has exact integer counters.

use pulp::Simd;

use super::sum::Sum;
use super::{ChunkCounts, Losses, Span};
use crate::simd::{Bits, Lanes, Mask, apart};

/// What is counted for each resource.
pub const TALLY_FIELDS: [&str; 15] = [
    "overflow",
    "stockout",
    "full",
    "empty",
    "full_while_empty",
    "crossings",
    "time_after_full",
    "time_after_empty",
    "exits_full",
    "exits_empty",
    "full_to_empty",
    "empty_to_full",
    "cycles",
    "cycle_time",
    "cycle_time_squared",
];

pub struct Tally<S: Simd, const V: usize> {
    simd: S,
    /// Whether every lane has been to a boundary, so that `unvisited` and `began_full` are final.
    all_visited: bool,
    overflow: Sum<S, V>,
    stockout: Sum<S, V>,
    pub spoilage: Sum<S, V>,
    pub short_visits: Sum<S, V>,
    full: Bits<S, V>,
    empty: Bits<S, V>,
    full_while_empty: Bits<S, V>,
    pub crossings: Bits<S, V>,
    /// Periods before the first visit to a boundary.
    unvisited: Bits<S, V>,
    /// 1 if the first boundary visited was the full one, and otherwise 0.
    began_full: Bits<S, V>,
    /// The same for the latest boundary visited.
    last_was_full: Bits<S, V>,
    /// Periods whose latest boundary was the full one.
    after_full: Bits<S, V>,
    /// Arrivals at full with no visit to it since the last visit to empty. Each starts a cycle.
    renewals: Bits<S, V>,
    first_renewal: Bits<S, V>,
    last_renewal: Bits<S, V>,
    cycle_time_squared: Lanes<S, V>,
    /// Periods covered by `unvisited` and `after_full`. Chunks with no visit are added at the next visit.
    settled: u64,
}

/// `place!(field, lane)` is that lane of a field, to read or to assign.
macro_rules! place {
    ($field:expr, $lane:expr) => {
        $field.lanes_mut()[$lane]
    };
}

/// All ones if the condition holds, for choosing without a branch.
#[inline(always)]
fn ones(condition: bool) -> u64 {
    u64::from(condition).wrapping_neg()
}

#[inline(always)]
fn count(bits: u64) -> u64 {
    u64::from(bits.count_ones())
}

/// The bits below the lowest one that is set, or all of them.
#[inline(always)]
fn before_first(bits: u64) -> u64 {
    bits.wrapping_sub(1) & !bits
}

impl<S: Simd, const V: usize> Tally<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = Bits::splat(simd, 0);
        Tally {
            simd,
            all_visited: false,
            overflow: Sum::new(simd),
            stockout: Sum::new(simd),
            spoilage: Sum::new(simd),
            short_visits: Sum::new(simd),
            full: zero,
            empty: zero,
            full_while_empty: zero,
            crossings: zero,
            unvisited: zero,
            began_full: zero,
            last_was_full: zero,
            after_full: zero,
            renewals: zero,
            first_renewal: zero,
            last_renewal: zero,
            cycle_time_squared: Lanes::splat(simd, 0.0),
            settled: 0,
        }
    }

    /// Counts the periods whose opening and closing stocks lie on different sides of the threshold.
    #[inline(always)]
    pub fn record_crossings(&mut self, span: Span, began_above: Bits<S, V>, ended_above: Mask<S, V>) {
        let last = began_above.filled(0).marked(ended_above, 1 << (span.length - 1));
        for lane in 0..Lanes::<S, V>::COUNT {
            let began = began_above.lanes()[lane];
            place!(self.crossings, lane) += count(began ^ ((began >> 1) | last.lanes()[lane]));
        }
    }

    /// Adds the totals that only a model with a shelf life or a shared shortfall has.
    #[inline(always)]
    pub fn record_extras(&mut self, counts: &ChunkCounts<S, V>) {
        self.spoilage.add(counts.losses.spoilage);
        self.short_visits.add(counts.short_visits);
    }

    /// Adds a chunk's losses, in a run that keeps no renewal statistics.
    #[inline(always)]
    pub fn record_losses(&mut self, losses: &Losses<S, V>) {
        self.overflow.add(losses.overflow);
        self.stockout.add(losses.stockout);
        self.spoilage.add(losses.spoilage);
    }

    /// Counts a chunk, and returns whether any lane was on a boundary. Callers may skip chunks in which none was.
    #[inline(always)]
    pub fn record_visits(&mut self, span: Span, counts: &ChunkCounts<S, V>) -> bool {
        let visited = counts.full.or(counts.empty).any();
        if visited {
            apart(
                self.simd,
                #[inline(always)]
                || self.record_some_visits(span, counts),
            );
        }
        visited
    }

    #[inline(always)]
    fn record_some_visits(&mut self, span: Span, counts: &ChunkCounts<S, V>) {
        self.overflow.add(counts.losses.overflow);
        self.stockout.add(counts.losses.stockout);
        let skipped = span.start - self.settled;
        let periods = span.periods();
        let mut arrivals = counts.full;
        // A shared store can be full while one resource is out. That resource then counts as empty.
        let stores_full = counts.full;
        let empties = counts.empty;
        if !self.all_visited {
            self.all_visited = true;
            for lane in 0..Lanes::<S, V>::COUNT {
                let store_full = stores_full.lanes()[lane];
                let empty = empties.lanes()[lane];
                let full = store_full & !empty;
                let visits = store_full | empty;
                let new = ones(place!(self.full, lane) | place!(self.empty, lane) == 0);
                place!(self.unvisited, lane) += new & (skipped + count(before_first(visits) & periods));
                place!(self.began_full, lane) |= new & u64::from(full & visits.wrapping_neg() != 0);
                self.all_visited &= !new | visits != 0;
            }
        }
        if stores_full.and(empties).any() {
            for lane in 0..Lanes::<S, V>::COUNT {
                place!(self.full_while_empty, lane) +=
                    count(stores_full.lanes()[lane] & empties.lanes()[lane]);
            }
        }
        for lane in 0..Lanes::<S, V>::COUNT {
            let empty = empties.lanes()[lane];
            let full = stores_full.lanes()[lane] & !empty;
            place!(self.full, lane) += count(full);
            place!(self.empty, lane) += count(empty);

            // "The latest boundary was full" is a latch: set by `full`, cleared by `empty`, otherwise passed
            // along. That is how carries move through an addition, so one addition yields all 64 states.
            let carry = place!(self.last_was_full, lane);
            let before = (!empty).wrapping_add(full).wrapping_add(carry) ^ !empty ^ full;
            let after = (full | (before & !empty)) & periods;
            place!(self.after_full, lane) += (carry.wrapping_neg() & skipped) + count(after);
            place!(self.last_was_full, lane) = after >> (span.length - 1);
            place!(arrivals, lane) = full & !before;
        }
        self.settled = span.start + span.length as u64;
        if arrivals.any() {
            self.record_renewals(span.start, arrivals);
        }
    }

    /// Counts the cycles that end at the set bits of `arrivals`, in the chunk that begins at period `start`.
    ///
    /// Only the first can have begun in an earlier chunk, so only its squared length needs a float.
    #[inline(always)]
    fn record_renewals(&mut self, start: u64, mut arrivals: Bits<S, V>) {
        let mut latest = arrivals;
        let mut squares = arrivals.filled(0);
        let mut length = arrivals;
        for lane in 0..Lanes::<S, V>::COUNT {
            let bits = place!(arrivals, lane);
            let arrived = ones(bits != 0);
            let first = ones(place!(self.renewals, lane) == 0);
            place!(latest, lane) = count(before_first(bits));
            let step = (start + place!(latest, lane)).wrapping_sub(place!(self.last_renewal, lane)) & arrived;
            place!(length, lane) = step & !first;
            place!(self.first_renewal, lane) += step & first;
            place!(self.last_renewal, lane) += step;
            place!(self.renewals, lane) += count(bits);
            place!(arrivals, lane) = bits & bits.wrapping_sub(1);
        }
        while arrivals.any() {
            for lane in 0..Lanes::<S, V>::COUNT {
                let bits = place!(arrivals, lane);
                let step =
                    count(before_first(bits)).wrapping_sub(place!(latest, lane)) & ones(bits != 0) & 63;
                place!(squares, lane) += step * step;
                place!(latest, lane) += step;
                place!(self.last_renewal, lane) += step;
                place!(arrivals, lane) = bits & bits.wrapping_sub(1);
            }
        }
        for lane in 0..Lanes::<S, V>::COUNT {
            let length = place!(length, lane) as f64;
            let squares = place!(squares, lane) as f64;
            place!(self.cycle_time_squared, lane) += length * length + squares;
        }
    }

    /// One lane's totals after `horizon` periods, named by [`TALLY_FIELDS`].
    pub fn fields(&self, lane: usize, horizon: u64) -> [f64; TALLY_FIELDS.len()] {
        let of = |field: &Bits<S, V>| field.lanes()[lane];
        let full = of(&self.full);
        let empty = of(&self.empty);
        let renewals = of(&self.renewals);
        let ends_full = of(&self.last_was_full);
        let mut ends_empty = 0;
        let mut first_visit = horizon - 1;
        if full + empty > 0 {
            ends_empty = 1 - ends_full;
            first_visit = of(&self.unvisited);
        }
        // An excursion's time starts the period after its visit, so the last period's state adds none.
        let time_after_full = of(&self.after_full) + ends_full * (horizon - self.settled) - ends_full;
        [
            self.overflow.value(lane),
            self.stockout.value(lane),
            full as f64,
            empty as f64,
            of(&self.full_while_empty) as f64,
            of(&self.crossings) as f64,
            time_after_full as f64,
            (horizon - 1 - first_visit - time_after_full) as f64,
            (full - ends_full) as f64,
            (empty - ends_empty) as f64,
            (renewals - ends_full) as f64,
            (renewals - of(&self.began_full)) as f64,
            renewals.saturating_sub(1) as f64,
            (of(&self.last_renewal) - of(&self.first_renewal)) as f64,
            self.cycle_time_squared.lanes()[lane],
        ]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use pulp::Scalar;

    use super::*;
    use crate::record::CHUNK;

    const FULL: u8 = 0;
    const EMPTY: u8 = 1;

    fn visits(full: u64, empty: u64, overflow: f64) -> ChunkCounts<Scalar, 1> {
        let mut counts = ChunkCounts::new(Scalar);
        counts.full = Bits::splat(Scalar, full);
        counts.empty = Bits::splat(Scalar, empty);
        counts.losses.overflow = Lanes::splat(Scalar, overflow);
        counts
    }

    /// The renewal fields straight from their definitions.
    fn by_definition(path: &[u8]) -> [f64; 9] {
        let mut time = [0.0; 2];
        let mut exits = [0.0; 2];
        let mut switches = [0.0; 2];
        let mut last = None::<u8>;
        let mut renewals = Vec::new();
        for (period, &state) in path.iter().enumerate() {
            if let Some(side) = last {
                time[side as usize] += 1.0;
                exits[side as usize] += f64::from(state <= EMPTY);
                switches[side as usize] += f64::from(state <= EMPTY && state != side);
            }
            if state == FULL && last != Some(FULL) {
                renewals.push(period as f64);
            }
            last = if state <= EMPTY { Some(state) } else { last };
        }
        let lengths: Vec<f64> = renewals.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let moment = |power| lengths.iter().map(|length| length.powi(power)).sum();
        [time[0], time[1], exits[0], exits[1], switches[0], switches[1], moment(0), moment(1), moment(2)]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn chunks_count_what_the_definitions_count(
            path in (2u8..200).prop_flat_map(|states| prop::collection::vec(0..states, 1..400)),
            chunk in 1..=CHUNK,
        ) {
            let mut tally = Tally::new(Scalar);
            for (index, periods) in path.chunks(chunk).enumerate() {
                let bits = |state| periods.iter().rev().fold(0, |bits, &seen| 2 * bits + u64::from(seen == state));
                let span = Span { start: (index * chunk) as u64, length: periods.len() };
                tally.record_visits(span, &visits(bits(FULL), bits(EMPTY), 0.0));
            }
            prop_assert_eq!(&tally.fields(0, path.len() as u64)[6..], &by_definition(&path)[..]);
        }
    }

    #[test]
    fn counters_survive_more_than_2_to_the_32_periods_and_sums_do_not_drift() {
        let mut tally = Tally::new(Scalar);
        let chunks = 100_000;
        let stride = 1 << 20;
        for chunk in 0..chunks {
            tally.record_visits(Span { start: chunk * stride, length: CHUNK }, &visits(u64::MAX, 0, 6.4));
        }
        let fields = tally.fields(0, chunks * stride);
        assert_eq!((fields[0], fields[2], fields[6]), (640_000.0, 6_400_000.0, 104_857_599_999.0));
    }
}
