//! The kernel for one resource and one type of person. A word of periods runs with its state in registers.

use pulp::Simd;

use super::job::{Job, Lane, Output};
use super::period::{BANG_BANG, Band, Evening, HINDSIGHT, Marks, Morning, TARGET};
use super::tally::{Span, Tally};
use super::word::Word;
use crate::simd::{Bits, Pack};
use crate::store::Rule;

/// One period's draw: a number that all lanes share, or one for each lane.
pub trait Draw<S: Simd, const V: usize>: Copy {
    fn spread(self, simd: S) -> Pack<S, V>;
}

impl<S: Simd, const V: usize> Draw<S, V> for f64 {
    #[inline(always)]
    fn spread(self, simd: S) -> Pack<S, V> {
        Pack::splat(simd, self)
    }
}

impl<S: Simd, const V: usize> Draw<S, V> for Pack<S, V> {
    #[inline(always)]
    fn spread(self, _: S) -> Pack<S, V> {
        self
    }
}

/// A pack of stores under one kind of rule.
pub struct Stores<'a, S: Simd, const V: usize> {
    simd: S,
    lanes: &'a [Lane],
    rule: Rule,
    marks: Marks<S, V>,
    band: Band<S, V>,
    stock: Pack<S, V>,
    most: Pack<S, V>,
    /// The least and the most that anyone has been given.
    given: Band<S, V>,
    /// Whether the last word stayed off the boundaries, so that the next probably will.
    calm: bool,
    tallies: Vec<Tally>,
}

impl<'a, S: Simd, const V: usize> Stores<'a, S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &Job, lanes: &'a [Lane]) -> Self {
        let zero = Pack::splat(simd, 0.0);
        let band = Band::new(simd, job, lanes, 0, 0);
        let mut stores = Stores {
            simd,
            lanes,
            rule: job.rule(lanes[0].cell),
            marks: Marks::new(simd, job, lanes, 0),
            band,
            stock: zero,
            most: zero,
            given: band,
            calm: false,
            tallies: Vec::new(),
        };
        stores.forget();
        stores
    }

    /// Keeps the stock and drops the statistics, as the warm-up ends.
    #[inline(always)]
    pub fn forget(&mut self) {
        self.tallies = vec![Tally::default(); self.lanes.len()];
        self.given =
            Band { low: self.stock.filled(f64::INFINITY), high: self.stock.filled(f64::NEG_INFINITY) };
    }

    /// Simulates one word of periods.
    #[inline(always)]
    pub fn advance(&mut self, span: Span, supply: &[impl Draw<S, V>], demand: &[impl Draw<S, V>]) {
        let word = match self.rule {
            Rule::BangBang => self.cheapest_word::<BANG_BANG>(supply, demand),
            Rule::Target | Rule::Greedy => self.cheapest_word::<TARGET>(supply, demand),
            Rule::Hindsight => self.word::<HINDSIGHT, false>(supply, demand),
        };
        self.calm =
            !word.record(self.simd, span, self.stock.at_least(self.marks.above_from), &mut self.tallies);
    }

    /// All three routes give the same bits. The faster ones skip work that would change nothing.
    #[inline(always)]
    fn cheapest_word<const RULE: u8>(
        &mut self,
        supply: &[impl Draw<S, V>],
        demand: &[impl Draw<S, V>],
    ) -> Word<S, V> {
        // Once both ends of the band have been handed out, envy cannot grow.
        if self.given.low.exceeds(self.band.low).any() || self.band.high.exceeds(self.given.high).any() {
            return self.word::<RULE, true>(supply, demand);
        }
        if self.calm
            && let Some(word) = self.calm_word::<RULE>(supply, demand)
        {
            return word;
        }
        self.word::<RULE, false>(supply, demand)
    }

    #[inline(always)]
    fn word<const RULE: u8, const ENVY: bool>(
        &mut self,
        supply: &[impl Draw<S, V>],
        demand: &[impl Draw<S, V>],
    ) -> Word<S, V> {
        let (simd, marks, band) = (self.simd, &self.marks, &self.band);
        let (mut stock, mut most, mut given) = (self.stock, self.most, self.given);
        let (mut word, mut bit) = (Word::new(simd), Bits::splat(simd, 1));
        for (supply, heads) in supply.iter().zip(demand) {
            let above = stock.at_least(marks.above_from);
            let morning =
                Morning { stock, most, above, supply: supply.spread(simd), heads: heads.spread(simd) };
            if ENVY {
                let allocation = morning.allocation::<RULE>(band, marks.level);
                given.low = morning.served().select(given.low.min(allocation), given.low);
                given.high = morning.served().select(given.high.max(allocation), given.high);
            }
            word.began_above = word.began_above.marked(above, bit);
            let evening = Evening::new::<RULE>(morning.balance::<RULE>(band, marks.level), marks);
            (stock, most) = (evening.stock, evening.most);
            word.overflow = word.overflow + evening.overflow;
            word.stockout = word.stockout + evening.stockout;
            word.full = word.full.marked(stock.at_least(marks.full_from), bit);
            word.empty = word.empty.marked(marks.empty_up_to.at_least(stock), bit);
            bit = bit.shifted();
        }
        (self.stock, self.most, self.given) = (stock, most, given);
        word
    }

    /// Runs as if there were no boundaries, at half the cost, and gives up if that turns out to be wrong.
    #[inline(always)]
    fn calm_word<const RULE: u8>(
        &mut self,
        supply: &[impl Draw<S, V>],
        demand: &[impl Draw<S, V>],
    ) -> Option<Word<S, V>> {
        let (simd, marks) = (self.simd, &self.marks);
        let (mut stock, mut lowest, mut highest) = (self.stock, self.stock, self.stock);
        let (mut word, mut bit) = (Word::new(simd), Bits::splat(simd, 1));
        for (supply, heads) in supply.iter().zip(demand) {
            let above = stock.at_least(marks.above_from);
            let morning =
                Morning { stock, most: stock, above, supply: supply.spread(simd), heads: heads.spread(simd) };
            word.began_above = word.began_above.marked(above, bit);
            stock = morning.balance::<RULE>(&self.band, marks.level).0;
            (lowest, highest) = (lowest.min(stock), highest.max(stock));
            bit = bit.shifted();
        }
        if highest.at_least(marks.full_from).any() || marks.empty_up_to.at_least(lowest).any() {
            return None;
        }
        self.stock = stock;
        Some(word)
    }

    pub fn write(&self, job: &Job, output: &mut Output) {
        for (index, (lane, tally)) in self.lanes.iter().zip(&self.tallies).enumerate() {
            lane.write(output.tallies, job.tally_shape(), 0, &tally.fields(job.horizon));
            let given = [self.given.low.lanes()[index], self.given.high.lanes()[index]];
            lane.write(output.people, job.people_shape(), 0, &given);
        }
    }
}
