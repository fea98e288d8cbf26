//! The kernel for several resources and several types of people, with cells in the lanes.

use pulp::Simd;

use super::job::{Job, Lane, Output};
use super::people::People;
use super::period::{BANG_BANG, Band, Evening, HINDSIGHT, Marks, Morning, TARGET};
use super::tally::{Span, Tally};
use super::word::Word;
use crate::simd::{Bits, Pack};
use crate::store::Rule;

/// Sees every period of a run: each resource's evening, and the allocations as bundles by resources.
pub trait Observer<S: Simd, const V: usize> {
    #[inline(always)]
    fn resource(&mut self, _evening: Evening<S, V>) {}
    #[inline(always)]
    fn allocations(&mut self, _given: &[Pack<S, V>]) {}
}

impl<S: Simd, const V: usize> Observer<S, V> for () {}

struct Resource<S: Simd, const V: usize> {
    marks: Marks<S, V>,
    /// One for each bundle.
    bands: Vec<Band<S, V>>,
    evening: Evening<S, V>,
    word: Word<S, V>,
    tallies: Vec<Tally>,
}

/// A pack of warehouses under one kind of rule.
pub struct Warehouses<'a, S: Simd, const V: usize> {
    simd: S,
    job: &'a Job<'a>,
    lanes: &'a [Lane],
    rule: Rule,
    resources: Vec<Resource<S, V>>,
    people: Vec<People<S, V>>,
    /// The most that a shared store holds, and the total from which it counts as full.
    ceiling: Pack<S, V>,
    full_from: Pack<S, V>,
    /// This period's allocations, bundles by resources.
    given: Vec<Pack<S, V>>,
    /// Room to sort the stocks in.
    sorted: Vec<Pack<S, V>>,
}

impl<'a, S: Simd, const V: usize> Warehouses<'a, S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &'a Job<'a>, lanes: &'a [Lane]) -> Self {
        let (zero, rule) = (Pack::splat(simd, 0.0), job.rule(lanes[0].cell));
        // Greedy shares out what is on hand by head, whatever the baseline.
        let bundles = if rule == Rule::Greedy { 1 } else { job.policies.bundles };
        let (mut resources, mut ceiling, mut full_from) = (Vec::new(), zero, zero);
        for resource in 0..job.resources() {
            let marks = Marks::new(simd, job, lanes, resource);
            (ceiling, full_from) = (ceiling + marks.ceiling, full_from + marks.full_from);
            resources.push(Resource {
                marks,
                bands: (0..bundles).map(|bundle| Band::new(simd, job, lanes, resource, bundle)).collect(),
                evening: Evening { stock: zero, most: zero, overflow: zero, stockout: zero },
                word: Word::new(simd),
                tallies: Vec::new(),
            });
        }
        let (given, sorted) = (vec![zero; bundles * job.resources()], vec![zero; job.resources()]);
        let mut warehouses = Warehouses {
            simd,
            job,
            lanes,
            rule,
            resources,
            people: Vec::new(),
            ceiling,
            full_from,
            given,
            sorted,
        };
        warehouses.forget();
        warehouses
    }

    /// Keeps the stock and drops the statistics, as the warm-up ends.
    #[inline(always)]
    pub fn forget(&mut self) {
        for resource in &mut self.resources {
            resource.tallies = vec![Tally::default(); self.lanes.len()];
        }
        self.people = (0..self.job.types()).map(|kind| People::new(self.simd, self.job, kind)).collect();
    }

    /// Simulates one word of periods. `draws` has the supplies, then the demands.
    #[inline(always)]
    pub fn advance(&mut self, span: Span, draws: &[&[f64]], observer: &mut impl Observer<S, V>) {
        let (supply, demand) = draws.split_at(self.resources.len());
        let mut bit = Bits::splat(self.simd, 1);
        for period in 0..span.length {
            match self.rule {
                Rule::BangBang => self.hand_out::<BANG_BANG>(supply, demand, period, bit),
                Rule::Target | Rule::Greedy => self.hand_out::<TARGET>(supply, demand, period, bit),
                Rule::Hindsight => self.hand_out::<HINDSIGHT>(supply, demand, period, bit),
            }
            self.close(bit, observer);
            self.compare(demand, period);
            observer.allocations(&self.given);
            bit = bit.shifted();
        }
        for resource in &mut self.resources {
            let ended_above = resource.evening.stock.at_least(resource.marks.above_from);
            resource.word.record(self.simd, span, ended_above, &mut resource.tallies);
            resource.word = Word::new(self.simd);
        }
        for (people, heads) in self.people.iter_mut().zip(demand) {
            people.end_word(heads);
        }
    }

    /// Applies the rule to each resource, and the boundaries that concern it alone.
    #[inline(always)]
    fn hand_out<const RULE: u8>(
        &mut self,
        supply: &[&[f64]],
        demand: &[&[f64]],
        period: usize,
        bit: Bits<S, V>,
    ) {
        let (simd, count, shared) =
            (self.simd, self.resources.len(), !self.job.model.discard_order.is_empty());
        let heads = Pack::splat(simd, demand.iter().map(|heads| heads[period]).sum());
        for (index, Resource { marks, bands, evening, word, .. }) in self.resources.iter_mut().enumerate() {
            let above = evening.stock.at_least(marks.above_from);
            word.began_above = word.began_above.marked(above, bit);
            let supply = Pack::splat(simd, supply[index][period]);
            let morning = Morning { stock: evening.stock, most: evening.most, above, supply, heads };
            let balance = if let [band] = &bands[..] {
                self.given[index] = morning.allocation::<RULE>(band, marks.level);
                morning.balance::<RULE>(band, marks.level)
            } else {
                // With a bundle for each type, the rule picks the total as if for one large person,
                // and every type sits at that same point of its own band.
                let (zero, morning) = (heads.filled(0.0), Morning { heads: heads.filled(1.0), ..morning });
                let mut total = Band { low: zero, high: zero };
                for (band, heads) in bands.iter().zip(demand) {
                    total.low = total.low.plus_product(band.low, zero.filled(heads[period]));
                    total.high = total.high.plus_product(band.high, zero.filled(heads[period]));
                }
                let (extra, width) =
                    (morning.allocation::<RULE>(&total, marks.level) - total.low, total.high - total.low);
                for (bundle, band) in bands.iter().enumerate() {
                    self.given[bundle * count + index] = if RULE == TARGET {
                        band.low.plus_product(
                            width.exceeds(zero).select(extra / width, zero),
                            band.high - band.low,
                        )
                    } else {
                        above.select(band.high, band.low)
                    };
                }
                morning.balance::<RULE>(&total, marks.level)
            };
            if shared {
                evening.stock = balance.0.max(marks.floor);
                evening.stockout = evening.stock - balance.0;
            } else {
                *evening = Evening::new::<RULE>(balance, marks);
            }
        }
    }

    /// Makes a shared store fit, and counts the period.
    #[inline(always)]
    fn close(&mut self, bit: Bits<S, V>, observer: &mut impl Observer<S, V>) {
        let (zero, shared) = (self.ceiling.filled(0.0), !self.job.model.discard_order.is_empty());
        let mut total = zero;
        if shared {
            for resource in &self.resources {
                total = total + resource.evening.stock;
            }
        }
        let store_full = total.at_least(self.full_from);
        let overflowed = !shared || store_full.any();
        if shared && overflowed {
            self.discard((total - self.ceiling).max(zero));
        }
        for Resource { marks, evening, word, .. } in &mut self.resources {
            if overflowed {
                let full = if shared { store_full } else { evening.stock.at_least(marks.full_from) };
                word.full = word.full.marked(full, bit);
                word.overflow = word.overflow + evening.overflow;
            }
            word.empty = word.empty.marked(marks.empty_up_to.at_least(evening.stock), bit);
            word.stockout = word.stockout + evening.stockout;
            observer
                .resource(Evening { overflow: if overflowed { evening.overflow } else { zero }, ..*evening });
        }
    }

    /// Removes `excess` from the cheapest resources, cutting the fullest among equals to one level.
    ///
    /// Cutting the j fullest to a common level puts it at (their sum - excess) / j. That is too low
    /// unless j is the right number, so the level is the largest of these: no lane needs a branch.
    #[inline(always)]
    fn discard(&mut self, mut excess: Pack<S, V>) {
        let (zero, floor) = (excess.filled(0.0), self.resources[0].marks.floor);
        for equals in &self.job.model.discard_order {
            for (count, &resource) in equals.iter().enumerate() {
                let mut stock = self.resources[resource].evening.stock;
                for fuller in &mut self.sorted[..count] {
                    (*fuller, stock) = (fuller.max(stock), fuller.min(stock));
                }
                self.sorted[count] = stock;
            }
            let (mut sum, mut count, mut level) = (zero - excess, 0.0, floor);
            for &stock in &self.sorted[..equals.len()] {
                (sum, count) = (sum + stock, count + 1.0);
                level = level.max(sum * zero.filled(1.0 / count));
            }
            for &resource in equals {
                let evening = &mut self.resources[resource].evening;
                let kept = evening.stock.min(level);
                (evening.overflow, evening.stock) = (evening.stock - kept, kept);
            }
            // Rounding must not invent an excess in a lane that had none.
            excess = (zero - sum.minus_product(floor, zero.filled(count))).max(zero).min(excess);
        }
    }

    /// Shows every type the bundles that were handed out.
    #[inline(always)]
    fn compare(&mut self, demand: &[&[f64]], period: usize) {
        if self.given.len() == self.resources.len() {
            if demand.iter().any(|heads| heads[period] > 0.0) {
                for (people, heads) in self.people.iter_mut().zip(demand) {
                    people.see(&self.given, heads[period]);
                }
            }
            return;
        }
        for (owner, (bundle, heads)) in self.given.chunks(self.resources.len()).zip(demand).enumerate() {
            if heads[period] > 0.0 {
                for (kind, people) in self.people.iter_mut().enumerate() {
                    people.see(bundle, if kind == owner { heads[period] } else { 0.0 });
                }
            }
        }
    }

    pub fn write(&self, output: &mut Output) {
        let (tally_shape, people_shape) = (self.job.tally_shape(), self.job.people_shape());
        for (index, lane) in self.lanes.iter().enumerate() {
            for (member, resource) in self.resources.iter().enumerate() {
                lane.write(
                    output.tallies,
                    tally_shape,
                    member,
                    &resource.tallies[index].fields(self.job.horizon),
                );
            }
            for (member, people) in self.people.iter().enumerate() {
                lane.write(output.people, people_shape, member, &people.fields(index)[..people_shape[0]]);
            }
        }
    }
}
