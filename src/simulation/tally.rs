//! The renewal-cycle collector: what a pack of stores did, counted 64 periods at a time.
//!
//! The kernels only record one bit a period for "full", "empty" and "at or above the threshold". All the
//! renewal bookkeeping is then word arithmetic here, with no branch inside a lane, so it vectorises, costs a
//! few instructions for 64 periods, and has exact integer counters.

use pulp::Simd;

use super::job::{Job, TALLY_FIELDS};
use super::period::{Boundaries, Closing};
use crate::simd::{Bits, Lanes, Mask, apart};

/// Periods in a word.
pub const CHUNK: usize = 64;
/// Each period's bit. Loading it into every lane is free, where shifting it would take a vector operation.
pub static BITS: [u64; CHUNK] = {
    let (mut bits, mut period) = ([0; CHUNK], 0);
    while period < CHUNK {
        (bits[period], period) = (1 << period, period + 1);
    }
    bits
};

/// Sums that keep their rounding error, so that they stay accurate over billions of terms.
#[derive(Clone, Copy)]
pub struct Sum<S: Simd, const V: usize> {
    rounded: Lanes<S, V>,
    error: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Sum<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Sum { rounded: Lanes::splat(simd, 0.0), error: Lanes::splat(simd, 0.0) }
    }

    #[inline(always)]
    pub fn add(&mut self, term: Lanes<S, V>) {
        let rounded = self.rounded + term;
        let taken = rounded - self.rounded;
        self.error = self.error + ((self.rounded - (rounded - taken)) + (term - taken));
        self.rounded = rounded;
    }

    pub fn copy_lane<const W: usize>(&mut self, lane: usize, other: &Sum<S, W>, from: usize) {
        self.rounded.lanes_mut()[lane] = other.rounded.lanes()[from];
        self.error.lanes_mut()[lane] = other.error.lanes()[from];
    }

    pub fn value(&self, lane: usize) -> f64 {
        self.rounded.lanes()[lane] + self.error.lanes()[lane]
    }
}

/// Up to 64 periods.
#[derive(Clone, Copy)]
pub struct Span {
    /// Counted periods before this span.
    pub start: u64,
    pub length: usize,
}

impl Span {
    /// A bit for each of its periods.
    #[inline(always)]
    pub fn periods(self) -> u64 {
        u64::MAX >> (CHUNK - self.length)
    }
}

/// What the stores did in a span, the earliest period in the lowest bit.
#[derive(Clone, Copy)]
pub struct Word<S: Simd, const V: usize> {
    pub began_above: Bits<S, V>,
    pub full: Bits<S, V>,
    pub empty: Bits<S, V>,
    pub overflow: Lanes<S, V>,
    pub stockout: Lanes<S, V>,
    pub spoilage: Lanes<S, V>,
    pub short_visits: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Word<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let (none, zero) = (Bits::splat(simd, 0), Lanes::splat(simd, 0.0));
        Word {
            began_above: none,
            full: none,
            empty: none,
            overflow: zero,
            stockout: zero,
            spoilage: zero,
            short_visits: zero,
        }
    }

    /// Counts the visits to the full boundary, from each period's balance before the boundaries apply.
    #[inline(always)]
    pub fn count_full(&mut self, balances: &[Lanes<S, V>], boundaries: &Boundaries<S, V>) {
        let (full_from, ceiling) = (boundaries.full_from, boundaries.ceiling);
        (self.overflow, self.full) = count_visits(
            (self.overflow, self.full),
            balances,
            #[inline(always)]
            |balance| balance.at_least(full_from),
            #[inline(always)]
            |balance| balance - balance.min(ceiling),
        );
    }

    /// The same for the empty boundary.
    #[inline(always)]
    pub fn count_empty(&mut self, balances: &[Lanes<S, V>], boundaries: &Boundaries<S, V>) {
        let (empty_up_to, floor) = (boundaries.empty_up_to, boundaries.floor);
        (self.stockout, self.empty) = count_visits(
            (self.stockout, self.empty),
            balances,
            #[inline(always)]
            |balance| balance.at_most(empty_up_to),
            #[inline(always)]
            |balance| Closing::bought_in(balance, floor).stockout,
        );
    }
}

/// Adds the losses at one boundary, and the periods spent on it.
///
/// A pack's stores read the same draws and reach a boundary together, so in most periods none is on it.
/// Finding the other periods first is cheaper than counting them all.
#[inline(always)]
fn count_visits<S: Simd, const V: usize>(
    (mut lost, mut visits): (Lanes<S, V>, Bits<S, V>),
    balances: &[Lanes<S, V>],
    is_on: impl Fn(Lanes<S, V>) -> Mask<S, V>,
    loss: impl Fn(Lanes<S, V>) -> Lanes<S, V>,
) -> (Lanes<S, V>, Bits<S, V>) {
    let mut periods = 0u64;
    for &balance in balances.iter().rev() {
        periods = 2 * periods + u64::from(is_on(balance).any());
    }
    for period in set_bits(periods) {
        lost = lost + loss(balances[period]);
        visits = visits.marked(is_on(balances[period]), BITS[period]);
    }
    (lost, visits)
}

/// The places of the bits that are set, from the lowest.
#[inline(always)]
fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

pub struct Tally<S: Simd, const V: usize> {
    simd: S,
    /// Whether every lane has been to a boundary, so that `unvisited` and `began_full` are final.
    all_visited: bool,
    /// Whether to count only what is lost, and no visit, crossing or cycle.
    losses_only: bool,
    overflow: Sum<S, V>,
    stockout: Sum<S, V>,
    pub spoilage: Sum<S, V>,
    pub short_visits: Sum<S, V>,
    full: Bits<S, V>,
    empty: Bits<S, V>,
    full_while_empty: Bits<S, V>,
    pub crossings: Bits<S, V>,
    /// Periods before the first visit to a boundary, and 1 if that was to the full one.
    unvisited: Bits<S, V>,
    began_full: Bits<S, V>,
    last_was_full: Bits<S, V>,
    /// Periods whose latest boundary was the full one.
    after_full: Bits<S, V>,
    /// Arrivals at full with no visit to it since the last visit to empty. Each starts a cycle.
    renewals: Bits<S, V>,
    first_renewal: Bits<S, V>,
    last_renewal: Bits<S, V>,
    cycle_time_squared: Lanes<S, V>,
    /// Periods covered by `unvisited` and `after_full`. Spans with no visit are made up for later.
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
    pub fn new(simd: S, losses_only: bool) -> Self {
        let zero = Bits::splat(simd, 0);
        Tally {
            simd,
            all_visited: false,
            losses_only,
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

    #[inline(always)]
    pub fn record_crossings(&mut self, span: Span, began_above: Bits<S, V>, ended_above: Mask<S, V>) {
        if self.losses_only {
            return;
        }
        let last = began_above.filled(0).marked(ended_above, 1 << (span.length - 1));
        for lane in 0..Lanes::<S, V>::COUNT {
            let began = began_above.lanes()[lane];
            place!(self.crossings, lane) += count(began ^ ((began >> 1) | last.lanes()[lane]));
        }
    }

    /// The totals that only a model with a shelf life or a shared shortfall has.
    #[inline(always)]
    pub fn record_extras(&mut self, word: &Word<S, V>) {
        self.spoilage.add(word.spoilage);
        self.short_visits.add(word.short_visits);
    }

    #[inline(always)]
    pub fn record_losses(&mut self, word: &Word<S, V>) {
        self.overflow.add(word.overflow);
        self.stockout.add(word.stockout);
    }

    /// Says whether any lane was on a boundary. Spans in which none was may be left out.
    #[inline(always)]
    pub fn record_visits(&mut self, span: Span, word: &Word<S, V>) -> bool {
        let visited = word.full.or(word.empty).any();
        if self.losses_only {
            self.record_losses(word);
        } else if visited {
            apart(
                self.simd,
                #[inline(always)]
                || self.record_some_visits(span, word),
            );
        }
        visited
    }

    #[inline(always)]
    fn record_some_visits(&mut self, span: Span, word: &Word<S, V>) {
        self.record_losses(word);
        let (skipped, periods, mut arrivals) = (span.start - self.settled, span.periods(), word.full);
        // A shared store can be full while one resource is out. That resource then counts as empty.
        let (stores_full, empties) = (word.full, word.empty);
        if !self.all_visited {
            self.all_visited = true;
            for lane in 0..Lanes::<S, V>::COUNT {
                let (store_full, empty) = (stores_full.lanes()[lane], empties.lanes()[lane]);
                let (full, visits) = (store_full & !empty, store_full | empty);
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

    /// Only a word's first cycle can be long. The squares of the others are small integers.
    #[inline(always)]
    fn record_renewals(&mut self, start: u64, mut arrivals: Bits<S, V>) {
        let (mut latest, mut squares, mut length) = (arrivals, arrivals.filled(0), arrivals);
        for lane in 0..Lanes::<S, V>::COUNT {
            let bits = place!(arrivals, lane);
            let (arrived, first) = (ones(bits != 0), ones(place!(self.renewals, lane) == 0));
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
            let (length, squares) = (place!(length, lane) as f64, place!(squares, lane) as f64);
            place!(self.cycle_time_squared, lane) += length * length + squares;
        }
    }

    /// One lane's totals, named by [`Job::tally_fields`].
    pub fn totals(&self, lane: usize, job: &Job) -> impl Iterator<Item = f64> {
        let extras = job.where_possible([self.spoilage.value(lane)], [self.short_visits.value(lane)]);
        self.fields(lane, job.horizon).into_iter().chain(extras)
    }

    /// One lane's totals after `horizon` periods, named by [`TALLY_FIELDS`].
    fn fields(&self, lane: usize, horizon: u64) -> [f64; TALLY_FIELDS.len()] {
        let of = |field: &Bits<S, V>| field.lanes()[lane];
        let (full, empty, renewals, ends_full) =
            (of(&self.full), of(&self.empty), of(&self.renewals), of(&self.last_was_full));
        let (ends_empty, first_visit) =
            if full + empty > 0 { (1 - ends_full, of(&self.unvisited)) } else { (0, horizon - 1) };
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

    const FULL: u8 = 0;
    const EMPTY: u8 = 1;

    fn visits(full: u64, empty: u64, overflow: f64) -> Word<Scalar, 1> {
        let (full, empty, overflow) =
            (Bits::splat(Scalar, full), Bits::splat(Scalar, empty), Lanes::splat(Scalar, overflow));
        Word { full, empty, overflow, ..Word::new(Scalar) }
    }

    /// The renewal fields straight from their definitions.
    fn by_definition(path: &[u8]) -> [f64; 9] {
        let (mut time, mut exits, mut switches) = ([0.0; 2], [0.0; 2], [0.0; 2]);
        let (mut last, mut renewals) = (None::<u8>, Vec::new());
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
        fn words_count_what_the_definitions_count(
            path in (2u8..200).prop_flat_map(|states| prop::collection::vec(0..states, 1..400)),
            word in 1..=CHUNK,
        ) {
            let mut tally = Tally::new(Scalar, false);
            for (index, periods) in path.chunks(word).enumerate() {
                let bits = |state| periods.iter().rev().fold(0, |bits, &seen| 2 * bits + u64::from(seen == state));
                let span = Span { start: (index * word) as u64, length: periods.len() };
                tally.record_visits(span, &visits(bits(FULL), bits(EMPTY), 0.0));
            }
            prop_assert_eq!(&tally.fields(0, path.len() as u64)[6..], &by_definition(&path)[..]);
        }
    }

    #[test]
    fn counters_survive_more_than_2_to_the_32_periods_and_sums_do_not_drift() {
        let (mut tally, words, stride) = (Tally::new(Scalar, false), 100_000, 1 << 20);
        for word in 0..words {
            tally.record_visits(Span { start: word * stride, length: CHUNK }, &visits(u64::MAX, 0, 6.4));
        }
        let fields = tally.fields(0, words * stride);
        assert_eq!((fields[0], fields[2], fields[6]), (640_000.0, 6_400_000.0, 104_857_599_999.0));
    }
}
