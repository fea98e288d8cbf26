//! The kernel for one resource and one type of person.

mod amounts;
mod bare;
mod steered;

use pulp::Simd;

use super::blocks::Block;
use super::draw::{Draw, Periods};
use super::job::{Job, Lane, Output};
use super::period::{Boundaries, Closing};
use super::receipts::{AllocationStats, Split};
use super::steering::Steering;
use super::tally::{BITS, CHUNK, Span, Tally, Word};
use crate::error::Result;
use crate::rule::{Band, Ration, Rule, with_ration};
use crate::simd::{Bits, Lanes, apart};

/// Room for a word's balances before the boundaries apply, and then for what people received, or for the
/// hindsight bound's upper ends.
pub type Path<S, const V: usize> = [Lanes<S, V>; 2 * CHUNK];

/// What a word did with no boundaries in its way.
struct Unbounded<S: Simd, const V: usize> {
    stock: Lanes<S, V>,
    lowest: Lanes<S, V>,
    highest: Lanes<S, V>,
    began_above: Bits<S, V>,
}

impl<S: Simd, const V: usize> Unbounded<S, V> {
    /// Whether no lane touched a boundary, so that the word is what the stores really did.
    #[inline(always)]
    fn stays_inside(&self, boundaries: &Boundaries<S, V>, may_be_full: Lanes<S, V>) -> bool {
        !(self.highest.at_least(may_be_full).any() || self.lowest.at_most(boundaries.empty_up_to).any())
    }
}

/// What one lane did in a block with no boundaries in its way.
#[derive(Clone, Copy)]
pub struct Stretch {
    from: f64,
    to: f64,
    lowest: f64,
    highest: f64,
    crossings: u64,
    split: Split<u64>,
}

/// A pack of stores under one kind of rule.
pub struct Stores<'a, S: Simd, const V: usize> {
    simd: S,
    job: &'a Job<'a>,
    lanes: &'a [Lane],
    rule: Rule,
    steering: Option<Steering<S, V>>,
    /// The periods so far, with the warm-up. Only a steered rule counts them.
    period: u64,
    receipts: Option<Box<AllocationStats<S, V>>>,
    shares_shortfall: bool,
    boundaries: Boundaries<S, V>,
    band: Band<S, V>,
    stock: Lanes<S, V>,
    upper_stock: Lanes<S, V>,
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
    pub fn new(simd: S, job: &'a Job<'a>, lanes: &'a [Lane]) -> Self {
        let boundaries = Boundaries::new(simd, job, lanes, 0);
        let band = Band::new(simd, job, lanes, 0, 0);
        let mut stores = Stores {
            simd,
            job,
            lanes,
            rule: job.rule(lanes[0].cell),
            steering: Steering::new(simd, job, lanes, 0, 0),
            period: 0,
            receipts: None,
            // Sharing changes what people get, and no loss.
            shares_shortfall: job.model.shares_shortfall && !job.losses_only,
            boundaries,
            band,
            stock: boundaries.start,
            upper_stock: boundaries.start,
            given: band,
            envy_settled: false,
            interior: false,
            tally: Tally::new(simd, job.losses_only),
        };
        stores.reset_statistics();
        stores
    }

    /// Keeps the stock and drops the statistics, as the warm-up ends.
    #[inline(always)]
    pub fn reset_statistics(&mut self) {
        self.tally = Tally::new(self.simd, self.job.losses_only);
        self.receipts = AllocationStats::new(self.simd, self.job, self.lanes, 0, self.band.low);
        self.envy_settled = self.job.losses_only;
        self.given =
            Band { low: self.stock.filled(f64::INFINITY), high: self.stock.filled(f64::NEG_INFINITY) };
    }

    /// Simulates one word of periods.
    #[inline(always)]
    pub fn advance(
        &mut self,
        span: Span,
        periods: Periods<impl Draw<S, V>>,
        path: &mut Path<S, V>,
    ) -> Result<()> {
        if self.rule.is_steered() {
            return match periods.unexpired.is_empty() {
                true => self.steered_word::<false>(span, periods, path),
                false => self.steered_word::<true>(span, periods, path),
            };
        }
        with_ration!(self.rule, R => match periods.unexpired.is_empty() {
            true => self.cheapest_word::<R, false>(span, periods, path),
            false => self.cheapest_word::<R, true>(span, periods, path),
        });
        Ok(())
    }

    /// No stock below this is full in any of these periods.
    #[inline(always)]
    fn may_be_full<const PERISHES: bool>(&self, periods: Periods<impl Draw<S, V>>) -> Lanes<S, V> {
        match PERISHES {
            true => self.boundaries.full_under(Draw::least(periods.unexpired, self.simd)),
            false => self.boundaries.full_from,
        }
    }

    /// All the routes give the same bits. The faster ones skip work that would change nothing.
    #[inline(always)]
    fn cheapest_word<R: Ration, const PERISHES: bool>(
        &mut self,
        span: Span,
        periods: Periods<impl Draw<S, V>>,
        path: &mut Path<S, V>,
    ) {
        let may_be_full = self.may_be_full::<PERISHES>(periods);
        let needs_amounts = self.receipts.is_some() && self.two_rations().is_none();
        let settled = self.envy_settled && !needs_amounts;
        if R::IS_BOUND {
            self.word::<R, PERISHES, false>(span, periods, may_be_full, path);
        } else if settled && self.interior && self.interior_word::<R>(span, periods, may_be_full) {
        } else if self.job.losses_only {
            self.bare_word::<R, PERISHES>(periods);
        } else if settled && !self.shares_shortfall {
            self.word::<R, PERISHES, false>(span, periods, may_be_full, path);
        } else {
            self.word::<R, PERISHES, true>(span, periods, may_be_full, path);
            self.count_amounts(&path[CHUNK..][..span.length], periods.demand);
        }
    }

    #[inline(always)]
    fn word<R: Ration, const PERISHES: bool, const AMOUNTS: bool>(
        &mut self,
        span: Span,
        periods: Periods<impl Draw<S, V>>,
        may_be_full: Lanes<S, V>,
        path: &mut Path<S, V>,
    ) {
        apart(
            self.simd,
            #[inline(always)]
            || self.step_and_count::<R, PERISHES, AMOUNTS>(span, periods, may_be_full, path),
        );
    }

    /// Steps through the periods, and then counts at each boundary in turn. One loop for all three would need
    /// more registers than AVX2 has.
    #[inline(always)]
    fn step_and_count<R: Ration, const PERISHES: bool, const AMOUNTS: bool>(
        &mut self,
        span: Span,
        periods: Periods<impl Draw<S, V>>,
        may_be_full: Lanes<S, V>,
        path: &mut Path<S, V>,
    ) {
        let (simd, boundaries, band) = (self.simd, &self.boundaries, &self.band);
        let (mut stock, mut upper_stock) = (self.stock, self.upper_stock);
        let (mut word, (balances, upper_balances)) = (Word::new(simd), path.split_at_mut(CHUNK));
        // Cut to one length, the loop has one exit, and the stock stays in its registers.
        let length = span.length.min(CHUNK);
        let (supply, demand) = (&periods.supply[..length], &periods.demand[..length]);
        let unexpired = &periods.unexpired[..if PERISHES { length } else { 0 }];
        for (period, &bit) in BITS[..length].iter().enumerate() {
            let opening = boundaries.opening(
                [stock, upper_stock],
                supply[period].spread(simd),
                demand[period].spread(simd),
            );
            word.began_above = word.began_above.marked(opening.above, bit);
            let mut balance = R::balance(opening, band);
            if AMOUNTS {
                let mut received = R::allocation(opening, band);
                if self.shares_shortfall {
                    let short = boundaries.is_short(balance[0]);
                    received = short.select(boundaries.on_hand(opening) / opening.heads, received);
                    word.short_visits = word.short_visits + short.select(opening.heads, stock.filled(0.0));
                }
                upper_balances[period] = received;
            }
            balances[period] = balance[0];
            if R::IS_BOUND {
                upper_balances[period] = balance[1];
            }
            if PERISHES {
                let ceiling = unexpired[period].spread(simd);
                balance = [balance[0].min(ceiling), balance[1].min(ceiling)];
            }
            Closing { stock, upper_stock, .. } = Closing::new::<R>(balance, boundaries);
        }
        (self.stock, self.upper_stock) = (stock, upper_stock);
        self.count_split(word.began_above, demand);
        let at_empty = if R::IS_BOUND { &*upper_balances } else { &*balances };
        self.count::<PERISHES>(span, word, [balances, at_empty], unexpired, may_be_full, AMOUNTS);
    }

    /// Counts a word's visits to the boundaries, from its balances as the full and the empty one see them.
    #[inline(always)]
    fn count<const PERISHES: bool>(
        &mut self,
        span: Span,
        mut word: Word<S, V>,
        [balances, at_empty]: [&[Lanes<S, V>]; 2],
        unexpired: &[impl Draw<S, V>],
        may_be_full: Lanes<S, V>,
        may_be_short: bool,
    ) {
        let (simd, boundaries, balances) = (self.simd, &self.boundaries, &balances[..span.length]);
        let mut neared_full = false;
        if PERISHES {
            // Counting at two ceilings is dear, and a low threshold keeps most stores clear of both.
            let mut highest = balances[0];
            for &balance in balances {
                highest = highest.max(balance);
            }
            neared_full = highest.at_least(may_be_full).any();
            if neared_full {
                for ((&balance, ceiling), &bit) in balances.iter().zip(unexpired).zip(&BITS) {
                    let (ceiling, fresh) = (ceiling.spread(simd), balance.min(ceiling.spread(simd)));
                    word.spoilage = word.spoilage + (balance - fresh);
                    word.overflow = word.overflow + (fresh - fresh.min(boundaries.ceiling));
                    word.full = word.full.marked(balance.at_least(boundaries.full_under(ceiling)), bit);
                }
            }
        } else {
            word.count_full(balances, boundaries);
        }
        word.count_empty(&at_empty[..span.length], boundaries);
        if PERISHES && Draw::least(unexpired, simd).at_most(boundaries.empty_up_to).any() {
            for (ceiling, &bit) in unexpired.iter().zip(&BITS) {
                word.empty = word.empty.marked(ceiling.spread(simd).at_most(boundaries.empty_up_to), bit);
            }
        }
        self.tally.record_crossings(span, word.began_above, self.stock.at_least(boundaries.above_from));
        if PERISHES || may_be_short {
            self.tally.record_extras(&word);
        }
        self.interior = !(self.tally.record_visits(span, &word) || neared_full);
    }

    /// Runs a word as if there were no boundaries, at half the cost.
    #[inline(always)]
    fn unbounded_word<R: Ration>(
        &self,
        supply: &[impl Draw<S, V>],
        demand: &[impl Draw<S, V>],
    ) -> Unbounded<S, V> {
        apart(
            self.simd,
            #[inline(always)]
            || {
                let (simd, boundaries) = (self.simd, &self.boundaries);
                let (mut stock, mut lowest, mut highest, mut began_above) =
                    (self.stock, self.stock, self.stock, Bits::splat(simd, 0));
                let length = supply.len().min(CHUNK);
                let demand = &demand[..length];
                for (period, &bit) in BITS[..length].iter().enumerate() {
                    let opening = boundaries.opening(
                        [stock; 2],
                        supply[period].spread(simd),
                        demand[period].spread(simd),
                    );
                    began_above = began_above.marked(opening.above, bit);
                    stock = R::balance(opening, &self.band)[0];
                    (lowest, highest) = (lowest.min(stock), highest.max(stock));
                }
                Unbounded { stock, lowest, highest, began_above }
            },
        )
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
        periods: Periods<impl Draw<S, V>>,
        may_be_full: Lanes<S, V>,
    ) -> bool {
        let free = self.unbounded_word::<R>(periods.supply, periods.demand);
        let interior = free.stays_inside(&self.boundaries, may_be_full);
        if interior {
            self.accept(span, &free);
            self.count_split(free.began_above, periods.demand);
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
        let none = Bits::splat(self.simd, 0);
        self.tally.crossings = none;
        if let Some(receipts) = &mut self.receipts {
            receipts.split = Split { all: none, above: none };
        }
        for (span, periods) in block.words() {
            let (supply, demand) = (&supply[periods.clone()], &demand[periods]);
            with_ration!(self.rule, R => self.record_unbounded::<R>(supply, demand));
            let free = with_ration!(self.rule, R => self.unbounded_word::<R>(supply, demand));
            self.accept(span, &free);
            self.count_split(free.began_above, demand);
            (lowest, highest) = (lowest.min(free.lowest), highest.max(free.highest));
        }
        stretches.extend((0..self.lanes.len()).map(|lane| {
            let [from, to, lowest, highest] =
                [&from, &self.stock, &lowest, &highest].map(|pack| pack.lanes()[lane]);
            let split = self.receipts.as_ref().map_or(Split { all: 0, above: 0 }, |receipts| Split {
                all: receipts.split.all.lanes()[lane],
                above: receipts.split.above.lanes()[lane],
            });
            Stretch { from, to, lowest, highest, crossings: self.tally.crossings.lanes()[lane], split }
        }));
    }

    /// Whether every lane stands where its stretch begins.
    pub fn starts(&self, stretches: impl Iterator<Item = Stretch>) -> bool {
        stretches.zip(self.stock.lanes()).all(|(stretch, &stock)| stretch.from == stock)
    }

    /// Whether no stretch touches a boundary of its lane.
    pub fn holds(&self, stretches: impl Iterator<Item = Stretch>) -> bool {
        let limits = self.boundaries.empty_up_to.lanes().iter().zip(self.boundaries.full_from.lanes());
        let inside =
            |(path, (&empty, &full)): (Stretch, (&f64, &f64))| empty < path.lowest && path.highest < full;
        stretches.zip(limits).all(inside)
    }

    /// Takes the stretches as its own, unless one touches a boundary or envy could still grow.
    pub fn follow(&mut self, stretches: impl Iterator<Item = Stretch> + Clone) -> bool {
        if !(self.envy_settled && self.holds(stretches.clone())) {
            return false;
        }
        for (lane, stretch) in stretches.enumerate() {
            self.stock.lanes_mut()[lane] = stretch.to;
            self.tally.crossings.lanes_mut()[lane] += stretch.crossings;
            if let Some(receipts) = &mut self.receipts {
                receipts.split.all.lanes_mut()[lane] += stretch.split.all;
                receipts.split.above.lanes_mut()[lane] += stretch.split.above;
            }
        }
        // Spare lanes repeat the last one.
        let last = self.stock.lanes()[self.lanes.len() - 1];
        self.stock.lanes_mut()[self.lanes.len()..].fill(last);
        true
    }

    /// `visits` gives the number of people who came in a lane, where that is counted.
    pub fn write(&self, job: &Job, visits: impl Fn(usize) -> f64, output: &mut Output) {
        let (tally_shape, people_shape) = (job.tally_shape(), job.people_shape());
        for (index, lane) in self.lanes.iter().enumerate() {
            lane.write(output.tallies, tally_shape, 0, self.tally.totals(index, job));
            let given = [self.given.low.lanes()[index], self.given.high.lanes()[index]];
            let extras = job.where_possible([], [visits(index), self.tally.short_visits.value(index)]);
            let received =
                self.receipts.iter().flat_map(|receipts| receipts.fields(index, self.two_rations()));
            lane.write(output.people, people_shape, 0, given.into_iter().chain(extras).chain(received));
        }
        if let Some(receipts) = &self.receipts {
            receipts.pour(job, self.lanes, 0, self.two_rations(), output.histograms);
        }
    }
}
