//! A plan's rule as it is followed at the counter, on a record or on records resampled from it.
//!
//! A search tries thousands of rules on the same periods, so `periods` lays those out once, and the rules
//! sit in lanes. `serving` is the whole rule of a card, with whole packs and what will not last. `losses`
//! is for a search among rules of two rations, and keeps only what that needs.

mod losses;
mod periods;
mod serving;

use std::sync::Mutex;

use pulp::{Simd, WithSimd};

use crate::error::{Result, require};
use crate::simd::{Lanes, Level};
use crate::ties::tie_tolerance;
use crate::workers::{self, Watcher, lock};
use periods::Period;
pub use periods::Record;
pub use serving::PACK_TOLERANCE;
use serving::Serving;

/// The most rows of a card's table.
pub const ROWS: usize = 8;
/// The numbers that describe one `Rule`.
pub const RULE_WIDTH: usize = 3 + 2 * ROWS;
/// What is summed over a stretch. `roots` is the sum over visits of the square root of what each got.
pub const TOTALS: [&str; 7] = ["waste", "spoilage", "lacking", "short", "nothing", "roots", "visits"];
/// What a trace holds for each period. Those who were not `served` got nothing.
pub const SERIES: [&str; 7] = ["stock", "waste", "spoilage", "lacking", "short", "ration", "served"];

/// Vectors in flight. Each period waits on the one before, so one alone would leave the processor idle.
const VECTORS: usize = 3;
/// Work of fewer steps than this is over before threads could start.
const STEPS_WORTH_THREADS: usize = 200_000;

type Totals = [f64; TOTALS.len()];

/// How goods are kept and handed out.
#[derive(Clone, Copy)]
pub struct Store {
    pub shelf_life: Option<usize>,
    /// Whether a shortfall is shared, and not bought.
    pub shares: bool,
    /// What cannot be split at the counter.
    pub pack: Option<f64>,
    /// Whether the table goes by what is on hand after today's donations, and not by the opening stock.
    pub on_hand: bool,
    /// The supply of a usual period.
    pub flow: f64,
}

/// One rule in one size of store.
#[derive(Clone, Copy)]
pub struct Rule {
    capacity: f64,
    /// How many times the record's people come.
    crowd: f64,
    /// The most that a visit gets of what would be lost.
    up_to: f64,
    rations: [f64; ROWS],
    /// Those that are not used are infinite.
    switches: [f64; ROWS - 1],
    /// The stock with which a resampled record starts.
    opening: f64,
}

impl Rule {
    /// From its fields in order.
    pub fn new(numbers: &[f64; RULE_WIDTH]) -> Result<Rule> {
        require(numbers.iter().all(|&number| number >= 0.0), "a rule has a negative or missing number")?;
        Ok(Rule {
            capacity: numbers[0],
            crowd: numbers[1],
            up_to: numbers[2],
            rations: std::array::from_fn(|row| numbers[3 + row]),
            switches: std::array::from_fn(|row| numbers[3 + ROWS + row]),
            opening: numbers[RULE_WIDTH - 1],
        })
    }

    fn tolerance(&self, store: &Store) -> f64 {
        tie_tolerance(store.flow, self.capacity)
    }
}

/// Resampled records.
pub struct Stretches {
    pub seed: u64,
    pub warmup: usize,
    pub horizon: usize,
    /// For each stretch, how many times the record's supply and demand it has.
    pub scales: Vec<[f64; 2]>,
}

/// How much of `TOTALS` is wanted. The first two are for rules of two rations, and count spoilage as waste.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Losses,
    ShortVisits,
    Everything,
}

pub struct Counter {
    pub store: Store,
    pub record: Record,
}

impl Counter {
    /// The totals by stretch, and then by rule.
    pub fn totals(
        &self,
        rules: &[Rule],
        stretches: &Stretches,
        detail: Detail,
        level: Level,
        watcher: Watcher,
    ) -> Result<Vec<Totals>> {
        let (count, length) = (stretches.scales.len(), stretches.warmup + stretches.horizon);
        let found = Mutex::new(vec![Totals::default(); count * rules.len()]);
        let is_long = count * length * rules.len().max(ROWS) > STEPS_WORTH_THREADS;
        let threads = if is_long { workers::available_threads() } else { 0 };
        workers::run(count, threads, watcher, |stretch, _| {
            let places = self.record.drawn(stretches.seed, stretch as u64, length);
            let periods = self.record.laid_out(&self.store, &places, stretches.scales[stretch]);
            let (warmup, counted) = periods.split_at(stretches.warmup);
            let totals = level.run(Trial { store: &self.store, rules, warmup, counted, detail });
            lock(&found)[stretch * rules.len()..][..rules.len()].copy_from_slice(&totals);
            Ok(())
        })?;
        Ok(std::mem::take(&mut lock(&found)))
    }

    /// `SERIES` for each of these places in the record. Each leg's rule runs from its period to the next
    /// leg's. The ration is worked out for the head count that was `expected`, and is first come, first served.
    pub fn trace(
        &self,
        places: &[usize],
        expected: &[f64],
        legs: &[(usize, Rule)],
        opening: f64,
    ) -> Result<Vec<[f64; SERIES.len()]>> {
        let fits = expected.len() == places.len() && places.iter().all(|&place| place < self.record.len());
        let in_order = legs.first().is_some_and(|leg| leg.0 == 0) && legs.is_sorted_by_key(|leg| leg.0);
        require(fits && in_order, "the legs do not fit the record")?;
        let mut periods = self.record.laid_out(&self.store, places, [1.0; 2]);
        periods.iter_mut().zip(expected).for_each(|(period, &heads)| period.expect(heads));
        let ends = legs.iter().skip(1).map(|leg| leg.0).chain([places.len()]);
        let (mut series, mut stock) = (Vec::with_capacity(places.len()), opening);
        for (&(start, rule), end) in legs.iter().zip(ends) {
            let serving = Serving::<pulp::Scalar, 1>::new(pulp::Scalar, &self.store, &[rule]);
            let mut unhoused = (stock - rule.capacity).max(0.0);
            stock -= unhoused;
            for period in periods.iter().take(end).skip(start) {
                let day = serving.serve(Lanes::splat(pulp::Scalar, stock), period);
                let [closing, waste, spoilage, lacking, short, ration, served] =
                    [day.stock, day.waste, day.spoilage, day.lacking, day.short, day.ration, day.served]
                        .map(|pack| pack.lanes()[0]);
                series.push([closing, waste + unhoused, spoilage, lacking, short, ration, served]);
                (stock, unhoused) = (closing, 0.0);
            }
        }
        Ok(series)
    }
}

/// A pack from the rules in use. Spare lanes repeat the last one, and are never read back.
#[inline(always)]
fn gather<S: Simd, const V: usize>(simd: S, rules: &[Rule], value: impl Fn(&Rule) -> f64) -> Lanes<S, V> {
    Lanes::from_fn(simd, |lane| value(&rules[lane.min(rules.len() - 1)]))
}

/// All the rules on one stretch.
struct Trial<'a> {
    store: &'a Store,
    rules: &'a [Rule],
    warmup: &'a [Period],
    counted: &'a [Period],
    detail: Detail,
}

impl Trial<'_> {
    #[inline(always)]
    fn in_packs<S: Simd, const V: usize>(&self, simd: S) -> Vec<Totals> {
        let visits: f64 = self.counted.iter().map(|period| period.heads).sum();
        let mut found = Vec::with_capacity(self.rules.len());
        for rules in self.rules.chunks(Lanes::<S, V>::COUNT) {
            let sums = match self.detail {
                Detail::Losses => losses::run::<S, V, false>(simd, self, rules),
                Detail::ShortVisits => losses::run::<S, V, true>(simd, self, rules),
                Detail::Everything => serving::run::<S, V>(simd, self, rules),
            };
            for (lane, rule) in rules.iter().enumerate() {
                let total =
                    |field: usize| sums.get(field).map_or(visits * rule.crowd, |sum| sum.lanes()[lane]);
                found.push(std::array::from_fn(total));
            }
        }
        found
    }
}

impl WithSimd for Trial<'_> {
    type Output = Vec<Totals>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Totals> {
        if self.rules.len() <= S::F64_LANES {
            self.in_packs::<S, 1>(simd)
        } else {
            self.in_packs::<S, VECTORS>(simd)
        }
    }
}

/// The first of `TOTALS`, for a pack of rules.
type Sums<S, const V: usize> = [Lanes<S, V>; TOTALS.len() - 1];
