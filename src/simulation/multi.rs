//! The kernel for several resources and several types of people, with cells in the lanes.

mod bare;
mod custom;
mod steered;

use pulp::Simd;

use super::blocks::{Block, Draws, Rows};
use super::discard::common_level;
use super::heads::{Heads, TYPES};
use super::job::{Job, Lane, Output};
use super::people::{TypeStats, hand_out_by_type, share_shortfall, show_bundles};
use super::period::{Boundaries, Closing};
use super::steering::Steering;
use super::tally::{BITS, Span, Tally, Word};
use crate::error::Result;
use crate::rule::{Band, BangBang, Ration, Rule, with_ration};
use crate::simd::{Bits, Lanes, apart};

/// Sees every period of a run.
pub trait Observer<S: Simd, const V: usize> {
    /// Whether it needs every period's allocations.
    const WATCHES: bool = true;

    /// Each resource in turn, before a shared store is made to fit.
    #[inline(always)]
    fn closing(&mut self, _closing: Closing<S, V>, _spoilage: Lanes<S, V>) {}
    /// A resource of a shared store, cut to `stock`. It is `from_last` places before the last resource.
    #[inline(always)]
    fn discard(&mut self, _from_last: usize, _stock: Lanes<S, V>, _overflow: Lanes<S, V>) {}
    /// Bundles by resources.
    #[inline(always)]
    fn allocations(&mut self, _given: &[Lanes<S, V>]) {}
}

impl<S: Simd, const V: usize> Observer<S, V> for () {
    const WATCHES: bool = false;
}

#[derive(Clone, Copy)]
struct Resource<S: Simd, const V: usize> {
    stock: Lanes<S, V>,
    upper_stock: Lanes<S, V>,
    word: Word<S, V>,
}

/// A pack of stores under one kind of rule.
pub struct MultiStores<'a, S: Simd, const V: usize> {
    simd: S,
    job: &'a Job<'a>,
    lanes: &'a [Lane],
    boundaries: Vec<Boundaries<S, V>>,
    resources: Vec<Resource<S, V>>,
    tallies: Vec<Tally<S, V>>,
    people: Vec<TypeStats<S, V>>,
    /// Whether a Bang-Bang pack has handed out the bundles that decide envy, so that it need value no more.
    envy_settled: bool,
    /// Those who came while a resource was above its threshold: resources by groups of types by lanes.
    heads_above: Vec<Heads>,
    /// This period's allocations, as bundles by resources, and room to sort the stocks in.
    given: Vec<Lanes<S, V>>,
    sorted: Vec<Lanes<S, V>>,
    /// The most that a shared store holds, and the total from which it counts as full.
    ceiling: Lanes<S, V>,
    full_from: Lanes<S, V>,
    /// Bundles by resources.
    bands: Vec<Band<S, V>>,
    /// What moves each band under a ladder or a formula, and the periods that it has done so.
    steerings: Vec<Steering<S, V>>,
    period: u64,
    /// The stores as they would close if nothing went out.
    untouched: Vec<Resource<S, V>>,
}

impl<'a, S: Simd, const V: usize> MultiStores<'a, S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &'a Job<'a>, lanes: &'a [Lane]) -> Self {
        let (zero, count) = (Lanes::splat(simd, 0.0), job.resources());
        let bundles = job.bundles(lanes[0].cell);
        let mut stores = MultiStores {
            simd,
            job,
            lanes,
            boundaries: Vec::new(),
            resources: Vec::new(),
            tallies: Vec::new(),
            people: Vec::new(),
            envy_settled: false,
            heads_above: Vec::new(),
            given: vec![zero; bundles * count],
            sorted: vec![zero; count],
            ceiling: zero,
            full_from: zero,
            bands: (0..bundles * count)
                .map(|entry| Band::new(simd, job, lanes, entry % count, entry / count))
                .collect(),
            steerings: (0..bundles * count)
                .filter_map(|entry| Steering::new(simd, job, lanes, entry % count, entry / count))
                .collect(),
            period: 0,
            untouched: Vec::new(),
        };
        for resource in 0..count {
            let boundaries = Boundaries::new(simd, job, lanes, resource);
            stores.ceiling = stores.ceiling + boundaries.ceiling;
            stores.full_from = stores.full_from + boundaries.full_from;
            let stock = boundaries.start;
            stores.resources.push(Resource { stock, upper_stock: stock, word: Word::new(simd) });
            stores.boundaries.push(boundaries);
        }
        stores.reset_statistics();
        stores
    }

    /// Keeps the stock and drops the statistics, as the warm-up ends.
    #[inline(always)]
    pub fn reset_statistics(&mut self) {
        self.tallies = self.resources.iter().map(|_| Tally::new(self.simd, self.job.losses_only)).collect();
        self.people =
            (0..self.job.types()).map(|kind| TypeStats::new(self.simd, self.job, self.lanes, kind)).collect();
        self.envy_settled = self.job.losses_only;
        self.heads_above = vec![
            Heads::default();
            self.resources.len() * self.people.len().div_ceil(TYPES) * self.lanes.len()
        ];
    }

    #[inline(always)]
    pub fn advance<O: Observer<S, V>>(&mut self, block: Block, draws: &Rows, observer: &mut O) -> Result<()> {
        if block.ends_warmup(self.job) {
            self.reset_statistics();
        }
        let width = draws.periods.len() / block.length;
        let (rule, shared) = (self.job.rule(self.lanes[0].cell), !self.job.model.discard_order.is_empty());
        for (word, (span, periods)) in block.words().enumerate() {
            let rows = &draws.periods[periods.start * width..periods.end * width];
            if rule.is_steered() {
                apart(
                    self.simd,
                    #[inline(always)]
                    || self.steered_word(rows, width, observer),
                )?;
                self.end_word(span, draws, word);
                continue;
            }
            if self.job.losses_only
                && !O::WATCHES
                && self.bands.len() == self.boundaries.len()
                && !rule.is_bound()
            {
                with_ration!(rule, R => apart(self.simd, #[inline(always)] || self.bare_word::<R>(rows, width)));
                self.end_word(span, draws, word);
                continue;
            }
            let plain = !O::WATCHES
                && self.envy_settled
                && self.bands.len() == self.boundaries.len()
                && !self.job.perishes();
            with_ration!(rule, R => match (shared && !R::IS_BOUND, plain && R::TWO_VALUED) {
                (false, true) => apart(self.simd, #[inline(always)] || self.word::<R, false, true, O>(rows, 0, observer)),
                (true, true) => apart(self.simd, #[inline(always)] || self.word::<R, true, true, O>(rows, 0, observer)),
                (false, false) => apart(self.simd, #[inline(always)] || self.word::<R, false, false, O>(rows, 0, observer)),
                (true, false) => apart(self.simd, #[inline(always)] || self.word::<R, true, false, O>(rows, 0, observer)),
            });
            self.end_word(span, draws, word);
        }
        Ok(())
    }

    /// Period number `place` of a word, with bands that have no width.
    #[inline(always)]
    fn period_at_bands<O: Observer<S, V>>(&mut self, row: &[f64], place: usize, observer: &mut O) {
        match self.job.model.discard_order.is_empty() {
            true => self.word::<BangBang, false, false, O>(row, place, observer),
            false => self.word::<BangBang, true, false, O>(row, place, observer),
        }
    }

    /// A word's periods from `first` on. A `PLAIN` one has the same bundle for all, and nobody `watching` what is in it.
    #[inline(always)]
    fn word<R: Ration, const SHARED: bool, const PLAIN: bool, O: Observer<S, V>>(
        &mut self,
        rows: &[f64],
        first: usize,
        observer: &mut O,
    ) {
        let watching = O::WATCHES || !self.envy_settled;
        let (resources, people, given, sorted) =
            (&mut self.resources[..], &mut self.people[..], &mut self.given[..], &mut self.sorted[..]);
        let (count, groups, mut store_full) =
            (resources.len(), &self.job.model.discard_order[..], Bits::splat(self.simd, 0));
        let (all_boundaries, bands, firsts) =
            (&self.boundaries[..count], &self.bands[..], &self.bands[..count]);
        // Every resource has the same room, so they differ only in their tolerance for ties.
        let (floor, zero) = (&all_boundaries[0].floor, Lanes::splat(self.simd, 0.0));
        let (perishes, shares) = (!PLAIN && self.job.perishes(), !PLAIN && self.job.model.shares_shortfall);
        let sources = count + people.len();
        for (row, &bit) in
            rows.chunks_exact(sources + 1 + if perishes { count } else { 0 }).zip(&BITS[first..])
        {
            let (supply, demand, heads) = (&row[..count], &row[count..sources], row[sources]);
            let mut total = zero;
            for index in 0..count {
                let (Resource { stock, upper_stock, word }, boundaries) =
                    (&mut resources[index], &all_boundaries[index]);
                let opening = boundaries.opening(
                    [*stock, *upper_stock],
                    zero.filled(supply[index]),
                    zero.filled(heads),
                );
                word.began_above = word.began_above.marked(opening.above, bit);
                let mut balance = if PLAIN {
                    R::balance(opening, &firsts[index])
                } else if bands.len() == count {
                    given[index] = R::allocation(opening, &firsts[index]);
                    R::balance(opening, &firsts[index])
                } else {
                    let types = bands[index..].iter().step_by(count).zip(demand.iter().copied());
                    let given = given[index..].iter_mut().step_by(count).take(if watching {
                        demand.len()
                    } else {
                        0
                    });
                    hand_out_by_type::<S, V, R>(opening, types, given)
                };
                if shares && !R::IS_BOUND {
                    let short = share_shortfall(
                        opening,
                        balance[0],
                        boundaries,
                        &mut given[index..],
                        count,
                        people,
                        demand,
                    );
                    word.short_visits = word.short_visits + short;
                }
                let mut spoilage = zero;
                if perishes {
                    let (ceiling, before) = (zero.filled(row[sources + 1 + index]), balance[0]);
                    balance = [before.min(ceiling), balance[1].min(ceiling)];
                    spoilage = before - balance[0];
                    word.spoilage = word.spoilage + spoilage;
                    word.full = word.full.marked(before.at_least(ceiling - boundaries.tolerance), bit);
                }
                let closing = if SHARED {
                    Closing::bought_in(balance[0], boundaries.floor)
                } else {
                    Closing::new::<R>(balance, boundaries)
                };
                if SHARED {
                    total = total + closing.stock;
                } else {
                    word.overflow = word.overflow + closing.overflow;
                    word.full = word.full.marked(closing.stock.at_least(boundaries.full_from), bit);
                }
                if R::IS_BOUND {
                    *upper_stock = closing.upper_stock;
                }
                (*stock, word.stockout) = (closing.stock, word.stockout + closing.stockout);
                word.empty = word.empty.marked(closing.stock.at_most(boundaries.empty_up_to), bit);
                observer.closing(closing, spoilage);
            }
            if !PLAIN && watching && heads > 0.0 {
                show_bundles(people, given, count, demand);
            }
            if shares {
                for people in people.iter_mut() {
                    people.end_period();
                }
            }
            let full = total.at_least(self.full_from);
            if SHARED && full.any() {
                store_full = store_full.marked(full, bit);
                let mut excess = (total - self.ceiling).max(zero);
                if groups.len() == 1 {
                    discard(resources, 0..count, sorted, excess, *floor, observer);
                } else {
                    for equals in groups {
                        excess = discard(resources, equals.iter().copied(), sorted, excess, *floor, observer);
                        // Only a resource that is cheaper than another can be cut to nothing.
                        for &index in equals {
                            let Resource { stock, word, .. } = &mut resources[index];
                            word.empty =
                                word.empty.marked(stock.at_most(all_boundaries[index].empty_up_to), bit);
                        }
                    }
                }
            }
            observer.allocations(given);
        }
        if SHARED {
            for resource in resources {
                resource.word.full = resource.word.full.or(store_full);
            }
        }
    }

    #[inline(always)]
    pub fn end_word(&mut self, span: Span, draws: &Rows, word: usize) {
        let (rule, groups) = (self.job.rule(self.lanes[0].cell), self.people.len().div_ceil(TYPES));
        let (two_valued, extras) =
            (self.is_two_valued(rule), self.job.perishes() || self.job.model.shares_shortfall);
        let mut heads_above = self.heads_above.chunks_exact_mut(self.lanes.len());
        for ((resource, boundaries), tally) in
            self.resources.iter_mut().zip(&self.boundaries).zip(&mut self.tallies)
        {
            let began_above = &resource.word.began_above;
            if two_valued {
                for (table, sums) in draws.heads[word * groups..][..groups].iter().zip(&mut heads_above) {
                    for (sum, &periods) in sums.iter_mut().zip(began_above.lanes()) {
                        *sum = *sum + table.over(periods);
                    }
                }
            }
            tally.record_crossings(span, *began_above, resource.stock.at_least(boundaries.above_from));
            if extras {
                tally.record_extras(&resource.word);
            }
            tally.record_visits(span, &resource.word);
            resource.word = Word::new(self.simd);
        }
        let visits = &draws.visits[word * self.people.len()..];
        for (people, &heads) in self.people.iter_mut().zip(visits) {
            people.end_word(self.simd, heads);
        }
        if two_valued && !self.envy_settled {
            self.envy_settled = true;
            for (kind, people) in self.people.iter().enumerate() {
                self.envy_settled &= people.has_seen_all(kind, &self.bands);
            }
        }
    }

    /// Whether everyone receives one end of the band or the other, and their bundles need not be counted.
    fn is_two_valued(&self, rule: Rule) -> bool {
        rule.is_two_valued()
            && !(self.job.model.shares_shortfall || self.job.binning.is_some() || self.job.losses_only)
    }

    pub fn write(&self, draws: &Draws, output: &mut Output) {
        let (job, groups) = (self.job, self.people.len().div_ceil(TYPES));
        let (tally_shape, people_shape) = (job.tally_shape(), job.people_shape());
        for (index, lane) in self.lanes.iter().enumerate() {
            for (member, tally) in self.tallies.iter().enumerate() {
                lane.write(output.tallies, tally_shape, member, tally.totals(index, job));
            }
            for (kind, people) in self.people.iter().enumerate() {
                let served = (0..job.resources()).map(|resource| {
                    let (low, high) = job.band(lane.cell, resource, kind.min(job.policies.bundles - 1));
                    let above =
                        self.heads_above[(resource * groups + kind / TYPES) * self.lanes.len() + index];
                    [low, high, above.0[kind % TYPES]]
                });
                let fields = match self.is_two_valued(job.rule(lane.cell)) {
                    true => people.fields_from(index, served),
                    false => people.fields(index),
                };
                let extras = job.where_possible([], [draws.visits(kind), people.short_visits.value(index)]);
                let fields = fields.into_iter().take(job.people_field_count()).chain(extras);
                let received = people.receipts.iter().flat_map(|receipts| receipts.fields(index, None));
                lane.write(output.people, people_shape, kind, fields.chain(received));
            }
        }
        for (kind, people) in self.people.iter().enumerate() {
            if let Some(receipts) = &people.receipts {
                receipts.pour(job, self.lanes, kind, None, output.histograms);
            }
        }
    }
}

/// Removes what it can of `excess` from the resources `equals`, cutting the fullest to one level, and
/// returns the rest.
#[inline(always)]
fn discard<S: Simd, const V: usize>(
    resources: &mut [Resource<S, V>],
    equals: impl ExactSizeIterator<Item = usize> + Clone,
    sorted: &mut [Lanes<S, V>],
    excess: Lanes<S, V>,
    floor: Lanes<S, V>,
    observer: &mut impl Observer<S, V>,
) -> Lanes<S, V> {
    let (level, rest) =
        common_level(equals.clone().map(|index| resources[index].stock), sorted, excess, floor);
    for index in equals {
        let kept = resources[index].stock.min(level);
        let overflow = resources[index].stock - kept;
        observer.discard(resources.len() - 1 - index, kept, overflow);
        (resources[index].word.overflow, resources[index].stock) =
            (resources[index].word.overflow + overflow, kept);
    }
    rest
}
