//! The renewal-cycle collector: what one store did, counted 64 periods at a time.
//!
//! The kernels only record one bit a period for "full", "empty" and "at or above the threshold". All the
//! renewal bookkeeping is then word arithmetic here, so it costs a few instructions for 64 periods and
//! its counters are exact integers.

/// Periods in a word.
pub const WORD: usize = 64;

/// What is counted for each resource, in the order of [`Tally::fields`].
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

/// A sum that keeps its rounding error, so that it stays accurate over billions of terms.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    rounded: f64,
    error: f64,
}

impl Sum {
    #[inline(always)]
    pub fn add(&mut self, term: f64) {
        let rounded = self.rounded + term;
        let taken = rounded - self.rounded;
        self.error += (self.rounded - (rounded - taken)) + (term - taken);
        self.rounded = rounded;
    }

    pub fn value(self) -> f64 {
        self.rounded + self.error
    }
}

/// Up to 64 periods, the earliest in the lowest bit.
#[derive(Clone, Copy)]
pub struct Span {
    /// Counted periods before this span.
    pub start: u64,
    pub length: usize,
}

#[derive(Clone, Default)]
pub struct Tally {
    overflow: Sum,
    stockout: Sum,
    full: u64,
    empty: u64,
    full_while_empty: u64,
    crossings: u64,
    /// The first period on either boundary, and whether that was the full one.
    first_visit: Option<(u64, bool)>,
    last_was_full: bool,
    /// Periods before `settled` whose latest boundary was the full one.
    after_full: u64,
    settled: u64,
    /// Arrivals at full with no visit to it since the last visit to empty. Each starts a cycle.
    renewals: u64,
    first_renewal: u64,
    last_renewal: u64,
    cycle_time_squared: f64,
}

impl Tally {
    /// `began_above` has a bit for each period that began at or above the threshold.
    #[inline(always)]
    pub fn record_crossings(&mut self, span: Span, began_above: u64, ended_above: bool) {
        let after = (began_above >> 1) | (u64::from(ended_above) << (span.length - 1));
        self.crossings += u64::from((began_above ^ after).count_ones());
    }

    /// Spans with no visit to a boundary may be left out.
    #[inline(always)]
    pub fn record_visits(&mut self, span: Span, full: u64, empty: u64, overflow: f64, stockout: f64) {
        if full | empty == 0 {
            return;
        }
        self.overflow.add(overflow);
        self.stockout.add(stockout);
        // A shared store can be full while one resource is out. That resource then counts as empty.
        self.full_while_empty += u64::from((full & empty).count_ones());
        let full = full & !empty;
        self.full += u64::from(full.count_ones());
        self.empty += u64::from(empty.count_ones());
        if self.first_visit.is_none() {
            let period = (full | empty).trailing_zeros();
            self.first_visit = Some((span.start + u64::from(period), (full >> period) & 1 == 1));
        }

        // "The latest boundary was full" is a latch: set by `full`, cleared by `empty`, otherwise passed
        // along. That is how carries move through an addition, so one addition yields all 64 states.
        let carry = u64::from(self.last_was_full);
        let before = (!empty).wrapping_add(full).wrapping_add(carry) ^ !empty ^ full;
        let after = (full | (before & !empty)) & (u64::MAX >> (WORD - span.length));
        self.after_full += carry * (span.start - self.settled) + u64::from(after.count_ones());
        self.settled = span.start + span.length as u64;
        self.last_was_full = (after >> (span.length - 1)) == 1;

        let mut arrivals = full & !before;
        while arrivals != 0 {
            let period = span.start + u64::from(arrivals.trailing_zeros());
            if self.renewals == 0 {
                self.first_renewal = period;
            } else {
                let length = (period - self.last_renewal) as i64 as f64;
                self.cycle_time_squared += length * length;
            }
            self.last_renewal = period;
            self.renewals += 1;
            arrivals &= arrivals - 1;
        }
    }

    /// The totals after `horizon` periods, named by [`TALLY_FIELDS`].
    pub fn fields(&self, horizon: u64) -> [f64; TALLY_FIELDS.len()] {
        let ends_full = u64::from(self.last_was_full);
        let ends_empty = u64::from(self.first_visit.is_some() && !self.last_was_full);
        let (first_period, began_full) = self.first_visit.unwrap_or((horizon - 1, false));
        // An excursion's time starts the period after its visit, so the last period's state adds none.
        let time_after_full = self.after_full + ends_full * (horizon - self.settled) - ends_full;
        [
            self.overflow.value(),
            self.stockout.value(),
            self.full as f64,
            self.empty as f64,
            self.full_while_empty as f64,
            self.crossings as f64,
            time_after_full as f64,
            (horizon - 1 - first_period - time_after_full) as f64,
            (self.full - ends_full) as f64,
            (self.empty - ends_empty) as f64,
            (self.renewals - ends_full) as f64,
            (self.renewals - u64::from(began_full)) as f64,
            self.renewals.saturating_sub(1) as f64,
            (self.last_renewal - self.first_renewal) as f64,
            self.cycle_time_squared,
        ]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const FULL: u8 = 0;
    const EMPTY: u8 = 1;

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
            word in 1..=WORD,
        ) {
            let mut tally = Tally::default();
            for (index, periods) in path.chunks(word).enumerate() {
                let bits = |state| periods.iter().rev().fold(0, |bits, &seen| 2 * bits + u64::from(seen == state));
                let span = Span { start: (index * word) as u64, length: periods.len() };
                tally.record_visits(span, bits(FULL), bits(EMPTY), 0.0, 0.0);
            }
            prop_assert_eq!(&tally.fields(path.len() as u64)[6..], &by_definition(&path)[..]);
        }
    }

    #[test]
    fn counters_and_sums_survive_more_than_2_to_the_32_periods() {
        let (mut tally, words) = (Tally::default(), (1u64 << 26) + 5);
        for word in 0..words {
            tally.record_visits(Span { start: word * 64, length: WORD }, u64::MAX, 0, 6.4, 0.0);
        }
        let fields = tally.fields(words * 64);
        assert_eq!(fields[2], 4_294_967_616.0);
        assert_eq!(fields[6], 4_294_967_615.0);
        assert_eq!(fields[0], 6.4 * words as f64);
    }
}
