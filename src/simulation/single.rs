//! The kernel for one resource and one type of person.

use pulp::Simd;

use super::blocks::Block;
use super::job::{Job, Lane, Output};
use super::period::{Boundaries, Closing};
use super::tally::{BITS, Span, Tally, WORD, Word};
use crate::rule::{Band, Ration, Rule, with_ration};
use crate::simd::{Bits, Pack};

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

/// Room for a word's balances before the boundaries apply, and then for the hindsight bound's upper ends.
pub type Path<S, const V: usize> = [Pack<S, V>; 2 * WORD];

/// What a word did with no boundaries in its way.
struct Unbounded<S: Simd, const V: usize> {
    stock: Pack<S, V>,
    lowest: Pack<S, V>,
    highest: Pack<S, V>,
    began_above: Bits<S, V>,
}

/// What one lane did in a block with no boundaries in its way.
#[derive(Clone, Copy)]
pub struct Stretch {
    from: f64,
    to: f64,
    lowest: f64,
    highest: f64,
    crossings: u64,
}

/// A pack of stores under one kind of rule.
pub struct Stores<'a, S: Simd, const V: usize> {
    simd: S,
    lanes: &'a [Lane],
    rule: Rule,
    boundaries: Boundaries<S, V>,
    band: Band<S, V>,
    stock: Pack<S, V>,
    upper_stock: Pack<S, V>,
    /// The least and the most that anyone has been given.
    given: Band<S, V>,
    /// Whether those are the ends of the band, so that envy cannot grow.
    envy_settled: bool,
    /// Whether the last word stayed off the boundaries, so that the next probably will.
    interior: bool,
    tally: Tally<S, V>,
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
            boundaries: Boundaries::new(simd, job, lanes, 0),
            band,
            stock: zero,
            upper_stock: zero,
            given: band,
            envy_settled: false,
            interior: false,
            tally: Tally::new(simd),
        };
        stores.reset_statistics();
        stores
    }

    /// Keeps the stock and drops the statistics, as the warm-up ends.
    #[inline(always)]
    pub fn reset_statistics(&mut self) {
        self.tally = Tally::new(self.simd);
        self.envy_settled = false;
        self.given =
            Band { low: self.stock.filled(f64::INFINITY), high: self.stock.filled(f64::NEG_INFINITY) };
    }

    /// Simulates one word of periods.
    #[inline(always)]
    pub fn advance(
        &mut self,
        span: Span,
        supply: &[impl Draw<S, V>],
        demand: &[impl Draw<S, V>],
        path: &mut Path<S, V>,
    ) {
        with_ration!(self.rule, R => self.cheapest_word::<R>(span, supply, demand, path))
    }

    /// All three routes give the same bits. The faster ones skip work that would change nothing.
    #[inline(always)]
    fn cheapest_word<R: Ration>(
        &mut self,
        span: Span,
        supply: &[impl Draw<S, V>],
        demand: &[impl Draw<S, V>],
        path: &mut Path<S, V>,
    ) {
        if R::IS_BOUND {
            self.word::<R, false>(span, supply, demand, path);
        } else if !self.envy_settled {
            self.word::<R, true>(span, supply, demand, path);
            self.envy_settled = !(self.given.low.exceeds(self.band.low).any()
                || self.band.high.exceeds(self.given.high).any());
        } else if !(self.interior && self.interior_word::<R>(span, supply, demand)) {
            self.word::<R, false>(span, supply, demand, path);
        }
    }

    /// Steps through the periods, and then counts at each boundary in turn. One loop for all three would need
    /// more registers than AVX2 has.
    #[inline(always)]
    fn word<R: Ration, const ENVY: bool>(
        &mut self,
        span: Span,
        supply: &[impl Draw<S, V>],
        demand: &[impl Draw<S, V>],
        path: &mut Path<S, V>,
    ) {
        let (simd, boundaries, band) = (self.simd, &self.boundaries, &self.band);
        let (mut stock, mut upper_stock, mut given) = (self.stock, self.upper_stock, self.given);
        let Word { mut began_above, mut full, mut empty, mut overflow, mut stockout } = Word::new(simd);
        let (balances, upper_balances) = path.split_at_mut(WORD);
        for (period, ((supply, heads), &bit)) in supply.iter().zip(demand).zip(&BITS).enumerate() {
            let opening = boundaries.opening([stock, upper_stock], supply.spread(simd), heads.spread(simd));
            if ENVY {
                let allocation = R::allocation(opening, band);
                given.low = opening.served().select(given.low.min(allocation), given.low);
                given.high = opening.served().select(given.high.max(allocation), given.high);
            }
            began_above = began_above.marked(opening.above, bit);
            let balance = R::balance(opening, band);
            balances[period] = balance[0];
            if R::IS_BOUND {
                upper_balances[period] = balance[1];
            }
            Closing { stock, upper_stock, .. } = Closing::new::<R>(balance, boundaries);
        }
        for (&balance, &bit) in balances[..span.length].iter().zip(&BITS) {
            overflow = overflow + (balance - balance.min(boundaries.ceiling));
            full = full.marked(balance.at_least(boundaries.full_from), bit);
        }
        let upper_balances = if R::IS_BOUND { upper_balances } else { balances };
        for (&balance, &bit) in upper_balances[..span.length].iter().zip(&BITS) {
            stockout = stockout + Closing::bought_in(balance, boundaries.floor).stockout;
            empty = empty.marked(balance.at_most(boundaries.empty_up_to), bit);
        }
        (self.stock, self.upper_stock, self.given) = (stock, upper_stock, given);
        self.tally.record_crossings(span, began_above, stock.at_least(boundaries.above_from));
        let visited = self.tally.record_visits(span, Word { began_above, full, empty, overflow, stockout });
        self.interior = !visited;
    }

    /// Runs a word as if there were no boundaries, at half the cost.
    #[inline(always)]
    fn unbounded_word<R: Ration>(
        &self,
        supply: &[impl Draw<S, V>],
        demand: &[impl Draw<S, V>],
    ) -> Unbounded<S, V> {
        let (simd, boundaries) = (self.simd, &self.boundaries);
        let (mut stock, mut lowest, mut highest, mut began_above) =
            (self.stock, self.stock, self.stock, Bits::splat(simd, 0));
        for ((supply, heads), &bit) in supply.iter().zip(demand).zip(&BITS) {
            let opening = boundaries.opening([stock; 2], supply.spread(simd), heads.spread(simd));
            began_above = began_above.marked(opening.above, bit);
            stock = R::balance(opening, &self.band)[0];
            (lowest, highest) = (lowest.min(stock), highest.max(stock));
        }
        Unbounded { stock, lowest, highest, began_above }
    }

    #[inline(always)]
    fn accept(&mut self, span: Span, free: &Unbounded<S, V>) {
        self.stock = free.stock;
        self.tally.record_crossings(span, free.began_above, free.stock.at_least(self.boundaries.above_from));
    }

    /// Tries a free word, and gives up if it touches a boundary.
    #[inline(always)]
    fn interior_word<R: Ration>(
        &mut self,
        span: Span,
        supply: &[impl Draw<S, V>],
        demand: &[impl Draw<S, V>],
    ) -> bool {
        let (free, boundaries) = (self.unbounded_word::<R>(supply, demand), &self.boundaries);
        let interior = !(free.highest.at_least(boundaries.full_from).any()
            || free.lowest.at_most(boundaries.empty_up_to).any());
        if interior {
            self.accept(span, &free);
        }
        interior
    }

    /// Goes through a block with no boundaries, and appends each lane's path to `stretches`.
    #[inline(always)]
    pub fn walk_unbounded(
        &mut self,
        block: Block,
        supply: &[f64],
        demand: &[f64],
        stretches: &mut Vec<Stretch>,
    ) {
        let (from, mut lowest, mut highest) = (self.stock, self.stock, self.stock);
        self.tally.crossings = Bits::splat(self.simd, 0);
        for (span, periods) in block.words() {
            let (supply, demand) = (&supply[periods.clone()], &demand[periods]);
            let free = with_ration!(self.rule, R => self.unbounded_word::<R>(supply, demand));
            self.accept(span, &free);
            (lowest, highest) = (lowest.min(free.lowest), highest.max(free.highest));
        }
        stretches.extend((0..self.lanes.len()).map(|lane| {
            let [from, to, lowest, highest] =
                [&from, &self.stock, &lowest, &highest].map(|pack| pack.lanes()[lane]);
            Stretch { from, to, lowest, highest, crossings: self.tally.crossings.lanes()[lane] }
        }));
    }

    /// Whether every lane stands where its stretch begins.
    pub fn starts(&self, stretches: impl Iterator<Item = Stretch>) -> bool {
        stretches.zip(self.stock.lanes()).all(|(stretch, &stock)| stretch.from == stock)
    }

    /// Takes the stretches as its own, unless one touches a boundary or envy could still grow.
    pub fn follow(&mut self, stretches: impl Iterator<Item = Stretch> + Clone) -> bool {
        let limits = self.boundaries.empty_up_to.lanes().iter().zip(self.boundaries.full_from.lanes());
        let inside =
            |(path, (&empty, &full)): (Stretch, (&f64, &f64))| empty < path.lowest && path.highest < full;
        if !(self.envy_settled && stretches.clone().zip(limits).all(inside)) {
            return false;
        }
        for (lane, stretch) in stretches.enumerate() {
            self.stock.lanes_mut()[lane] = stretch.to;
            self.tally.crossings.lanes_mut()[lane] += stretch.crossings;
        }
        // Spare lanes repeat the last one.
        let last = self.stock.lanes()[self.lanes.len() - 1];
        self.stock.lanes_mut()[self.lanes.len()..].fill(last);
        true
    }

    pub fn write(&self, job: &Job, output: &mut Output) {
        let (tally_shape, people_shape) = (job.tally_shape(), job.people_shape());
        for (index, lane) in self.lanes.iter().enumerate() {
            lane.write(output.tallies, tally_shape, 0, &self.tally.fields(index, job.horizon));
            let given = [self.given.low.lanes()[index], self.given.high.lanes()[index]];
            lane.write(output.people, people_shape, 0, &given);
        }
    }
}
