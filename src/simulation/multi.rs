//! The kernel for several resources and several types of people, with cells in the lanes.

use pulp::Simd;

use super::blocks::{Block, Rows};
use super::job::{Job, Lane, Output};
use super::people::People;
use super::period::{BANG_BANG, Band, Evening, HINDSIGHT, Marks, Morning, TARGET};
use super::tally::{BITS, Tally, Word};
use crate::simd::{Bits, Pack};
use crate::store::Rule;

/// Sees every period of a run.
pub trait Observer<S: Simd, const V: usize> {
    /// Each resource in turn, before a shared store is made to fit.
    #[inline(always)]
    fn evening(&mut self, _evening: Evening<S, V>) {}
    /// A resource of a shared store, cut to `stock`. It is `from_last` places before the last resource.
    #[inline(always)]
    fn discard(&mut self, _from_last: usize, _stock: Pack<S, V>, _overflow: Pack<S, V>) {}
    /// Bundles by resources.
    #[inline(always)]
    fn allocations(&mut self, _given: &[Pack<S, V>]) {}
}

impl<S: Simd, const V: usize> Observer<S, V> for () {}

#[derive(Clone, Copy)]
struct Resource<S: Simd, const V: usize> {
    stock: Pack<S, V>,
    most: Pack<S, V>,
    word: Word<S, V>,
}

/// What a word of periods changes: the resources, this period's allocations as bundles by resources, and
/// room to sort the stocks in.
type Shelves<'a, S, const V: usize> = (&'a mut [Resource<S, V>], &'a mut [Pack<S, V>], &'a mut [Pack<S, V>]);

/// Whether a one-vector pack of this job can be held in AVX-512's registers. Each case costs compile time,
/// so it is only done for the paper's kind: Bang-Bang in a shared store of a few equal resources.
pub fn fits_registers(job: &Job) -> bool {
    let plain = job.policies.bundles == 1 && job.model.discard_order.len() == 1;
    plain
        && (2..=6).contains(&job.resources())
        && job.policies.rules.iter().all(|&rule| rule == Rule::BangBang)
}

/// A pack of warehouses under one kind of rule.
pub struct Warehouses<'a, S: Simd, const V: usize> {
    simd: S,
    job: &'a Job<'a>,
    lanes: &'a [Lane],
    marks: Vec<Marks<S, V>>,
    resources: Vec<Resource<S, V>>,
    tallies: Vec<Tally<S, V>>,
    people: Vec<People<S, V>>,
    /// The most that a shared store holds, and the total from which it counts as full.
    ceiling: Pack<S, V>,
    full_from: Pack<S, V>,
    /// Bundles by resources.
    bands: Vec<Band<S, V>>,
}

impl<'a, S: Simd, const V: usize> Warehouses<'a, S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &'a Job<'a>, lanes: &'a [Lane]) -> Self {
        let (zero, count) = (Pack::splat(simd, 0.0), job.resources());
        // Greedy shares out what is on hand by head, whatever the baseline.
        let bundles = if job.rule(lanes[0].cell) == Rule::Greedy { 1 } else { job.policies.bundles };
        let mut warehouses = Warehouses {
            simd,
            job,
            lanes,
            marks: Vec::new(),
            resources: vec![Resource { stock: zero, most: zero, word: Word::new(simd) }; count],
            tallies: Vec::new(),
            people: Vec::new(),
            ceiling: zero,
            full_from: zero,
            bands: (0..bundles * count)
                .map(|entry| Band::new(simd, job, lanes, entry % count, entry / count))
                .collect(),
        };
        for resource in 0..count {
            let marks = Marks::new(simd, job, lanes, resource);
            warehouses.ceiling = warehouses.ceiling + marks.ceiling;
            warehouses.full_from = warehouses.full_from + marks.full_from;
            warehouses.marks.push(marks);
        }
        warehouses.forget();
        warehouses
    }

    /// Keeps the stock and drops the statistics, as the warm-up ends.
    #[inline(always)]
    fn forget(&mut self) {
        self.tallies = self.resources.iter().map(|_| Tally::new(self.simd)).collect();
        self.people = (0..self.job.types()).map(|kind| People::new(self.simd, self.job, kind)).collect();
    }

    #[inline(always)]
    pub fn advance(&mut self, block: Block, draws: &Rows, observer: &mut impl Observer<S, V>) {
        if block.ends_warmup(self.job) {
            self.forget();
        }
        let width = draws.periods.len() / block.length;
        for (word, (span, periods)) in block.words().enumerate() {
            let rows = &draws.periods[periods.start * width..periods.end * width];
            if const { V == 1 && S::F64_LANES > 1 } {
                match self.marks.len() {
                    2 => self.word_in_registers::<2>(rows, observer),
                    3 => self.word_in_registers::<3>(rows, observer),
                    4 => self.word_in_registers::<4>(rows, observer),
                    5 => self.word_in_registers::<5>(rows, observer),
                    _ => self.word_in_registers::<6>(rows, observer),
                }
            } else {
                match (self.job.rule(self.lanes[0].cell), self.job.model.discard_order.is_empty()) {
                    (Rule::BangBang, true) => self.word::<BANG_BANG, false>(rows, observer),
                    (Rule::BangBang, false) => self.word::<BANG_BANG, true>(rows, observer),
                    (Rule::Target | Rule::Greedy, true) => self.word::<TARGET, false>(rows, observer),
                    (Rule::Target | Rule::Greedy, false) => self.word::<TARGET, true>(rows, observer),
                    (Rule::Hindsight, _) => self.word::<HINDSIGHT, false>(rows, observer),
                }
            }
            for ((resource, marks), tally) in
                self.resources.iter_mut().zip(&self.marks).zip(&mut self.tallies)
            {
                tally.record_crossings(
                    span,
                    resource.word.began_above,
                    resource.stock.at_least(marks.above_from),
                );
                tally.record_visits(span, resource.word);
                resource.word = Word::new(self.simd);
            }
            for (people, heads) in self.people.iter_mut().zip(&draws.heads) {
                people.end_word(self.simd, heads[word], &self.bands);
            }
        }
    }

    /// With the number of resources known to the compiler, the same body runs unrolled.
    #[inline(always)]
    fn word_in_registers<const COUNT: usize>(&mut self, rows: &[f64], observer: &mut impl Observer<S, V>) {
        let (mut resources, zero) = ([self.resources[0]; COUNT], self.ceiling.filled(0.0));
        resources.copy_from_slice(&self.resources);
        self.periods::<BANG_BANG, true>(
            (&mut resources, &mut [zero; COUNT], &mut [zero; COUNT]),
            &[],
            rows,
            observer,
        );
        self.resources.copy_from_slice(&resources);
    }

    #[inline(always)]
    fn word<const RULE: u8, const SHARED: bool>(&mut self, rows: &[f64], observer: &mut impl Observer<S, V>) {
        let zero = self.ceiling.filled(0.0);
        let (mut resources, groups) = (std::mem::take(&mut self.resources), &self.job.model.discard_order);
        let shelves = (
            &mut resources[..],
            &mut vec![zero; self.bands.len()][..],
            &mut vec![zero; self.marks.len()][..],
        );
        self.periods::<RULE, SHARED>(shelves, if groups.len() > 1 { groups } else { &[] }, rows, observer);
        self.resources = resources;
    }

    /// `groups` is the order of discarding, or empty if all resources cost the same.
    #[inline(always)]
    fn periods<const RULE: u8, const SHARED: bool>(
        &mut self,
        (resources, given, sorted): Shelves<S, V>,
        groups: &[Vec<usize>],
        rows: &[f64],
        observer: &mut impl Observer<S, V>,
    ) {
        let (simd, count, mut store_full) = (self.simd, resources.len(), Bits::splat(self.simd, 0));
        let (all_marks, bands, people) =
            (&self.marks[..count], &self.bands[..given.len()], &mut self.people[..]);
        // Every resource has the same room, so they differ only in their tolerance for ties.
        let (floor, zero) = (all_marks[0].floor, Pack::splat(simd, 0.0));
        for (row, &bit) in rows.chunks_exact(count + people.len() + 1).zip(&BITS) {
            let (supply, demand, heads) = (&row[..count], &row[count..row.len() - 1], row[row.len() - 1]);
            let mut total = zero;
            for index in 0..count {
                let (Resource { stock, most, word }, marks) = (&mut resources[index], &all_marks[index]);
                let (above, supply) = (stock.at_least(marks.above_from), zero.filled(supply[index]));
                let morning =
                    Morning { stock: *stock, most: *most, above, supply, heads: zero.filled(heads) };
                word.began_above = word.began_above.marked(above, bit);
                let balance = if given.len() == count {
                    given[index] = morning.allocation::<RULE>(&bands[index], marks.level);
                    morning.balance::<RULE>(&bands[index], marks.level)
                } else {
                    let types = bands[index..].iter().step_by(count).zip(demand.iter().copied());
                    hand_out_by_type::<S, V, RULE>(
                        morning,
                        marks.level,
                        types,
                        given[index..].iter_mut().step_by(count),
                    )
                };
                let evening = if SHARED {
                    Evening::bought_in(balance.0, floor)
                } else {
                    Evening::new::<RULE>(balance, marks)
                };
                if SHARED {
                    total = if index == 0 { evening.stock } else { total + evening.stock };
                } else {
                    (*most, word.overflow) = (evening.most, word.overflow + evening.overflow);
                    word.full = word.full.marked(evening.stock.at_least(marks.full_from), bit);
                }
                (*stock, word.stockout) = (evening.stock, word.stockout + evening.stockout);
                word.empty = word.empty.marked(marks.empty_up_to.at_least(evening.stock), bit);
                observer.evening(evening);
            }
            let full = total.at_least(self.full_from);
            if heads > 0.0 {
                show_bundles(people, given, count, demand);
            }
            if SHARED && full.any() {
                store_full = store_full.marked(full, bit);
                let mut excess = (total - self.ceiling).max(zero);
                if groups.is_empty() {
                    discard(resources, 0..count, sorted, excess, floor, observer);
                }
                for equals in groups {
                    excess = discard(resources, equals.iter().copied(), sorted, excess, floor, observer);
                    // Only a resource that is cheaper than another can be cut to nothing.
                    for &index in equals {
                        let Resource { stock, word, .. } = &mut resources[index];
                        word.empty = word.empty.marked(all_marks[index].empty_up_to.at_least(*stock), bit);
                    }
                }
            }
            observer.allocations(given);
        }
        if SHARED {
            for resource in resources {
                resource.word.full = store_full;
            }
        }
    }

    pub fn write(&self, output: &mut Output) {
        let (tally_shape, people_shape) = (self.job.tally_shape(), self.job.people_shape());
        for (index, lane) in self.lanes.iter().enumerate() {
            for (member, tally) in self.tallies.iter().enumerate() {
                lane.write(output.tallies, tally_shape, member, &tally.fields(index, self.job.horizon));
            }
            for (member, people) in self.people.iter().enumerate() {
                lane.write(output.people, people_shape, member, &people.fields(index)[..people_shape[0]]);
            }
        }
    }
}

/// Removes what it can of `excess` from the resources `equals`, cutting the fullest to one level, and
/// returns the rest.
///
/// Cutting the j fullest to a common level puts it at (their sum - excess) / j. That is too low unless j is
/// the right number, so the level is the largest of these: no lane needs a branch.
#[inline(always)]
fn discard<S: Simd, const V: usize>(
    resources: &mut [Resource<S, V>],
    equals: impl ExactSizeIterator<Item = usize> + Clone,
    sorted: &mut [Pack<S, V>],
    excess: Pack<S, V>,
    floor: Pack<S, V>,
    observer: &mut impl Observer<S, V>,
) -> Pack<S, V> {
    let (zero, sorted) = (excess.filled(0.0), &mut sorted[..equals.len()]);
    for (count, index) in equals.clone().enumerate() {
        let mut stock = resources[index].stock;
        for (place, fuller) in sorted.iter_mut().enumerate() {
            if place < count {
                (*fuller, stock) = (fuller.max(stock), fuller.min(stock));
            } else if place == count {
                *fuller = stock;
            }
        }
    }
    let (mut sum, mut level) = (zero - excess, floor);
    for (place, &stock) in sorted.iter().enumerate() {
        sum = sum + stock;
        level = level.max(sum * zero.filled(1.0 / (place + 1) as f64));
    }
    for index in equals {
        let kept = resources[index].stock.min(level);
        let overflow = resources[index].stock - kept;
        observer.discard(resources.len() - 1 - index, kept, overflow);
        (resources[index].word.overflow, resources[index].stock) =
            (resources[index].word.overflow + overflow, kept);
    }
    // Rounding must not invent an excess in a lane that had none.
    (zero - sum.minus_product(floor, zero.filled(sorted.len() as f64))).max(zero).min(excess)
}

/// Shows every type the bundles that were handed out.
#[inline(always)]
fn show_bundles<S: Simd, const V: usize>(
    people: &mut [People<S, V>],
    given: &[Pack<S, V>],
    resources: usize,
    demand: &[f64],
) {
    if given.len() == resources {
        for (people, &heads) in people.iter_mut().zip(demand) {
            people.see(given, heads);
        }
        return;
    }
    for (owner, (bundle, &heads)) in given.chunks(resources).zip(demand).enumerate() {
        if heads > 0.0 {
            for (kind, people) in people.iter_mut().enumerate() {
                people.see(bundle, if kind == owner { heads } else { 0.0 });
            }
        }
    }
}

/// With a bundle for each type, the rule picks the total as if for one large person, and every type sits at
/// that same point of its own band. `types` has each one's band and head count.
#[inline(always)]
fn hand_out_by_type<'a, S: Simd, const V: usize, const RULE: u8>(
    morning: Morning<S, V>,
    level: Pack<S, V>,
    types: impl Iterator<Item = (&'a Band<S, V>, f64)> + Clone,
    given: impl Iterator<Item = &'a mut Pack<S, V>>,
) -> (Pack<S, V>, Pack<S, V>) {
    let (zero, morning) = (level.filled(0.0), Morning { heads: level.filled(1.0), ..morning });
    let mut total = Band { low: zero, high: zero };
    for (band, heads) in types.clone() {
        total.low = total.low.plus_product(band.low, zero.filled(heads));
        total.high = total.high.plus_product(band.high, zero.filled(heads));
    }
    let (extra, width) = (morning.allocation::<RULE>(&total, level) - total.low, total.high - total.low);
    for ((band, _), given) in types.zip(given) {
        *given = match RULE {
            TARGET => {
                band.low.plus_product(width.exceeds(zero).select(extra / width, zero), band.high - band.low)
            }
            _ => morning.above.select(band.high, band.low),
        };
    }
    morning.balance::<RULE>(&total, level)
}
