//! A simulation, as plain numbers.

use std::ops::Range;

use super::histogram::{GROUPS, Histogram};
use super::receipts::RECEIVED_FIELDS;
use crate::error::{Result, require};
use crate::formula::Program;
use crate::rule::Rule;
use crate::sampling::{RegimeChain, RegimeStream, Source, Stream};
use crate::simd::Level;
use crate::workers::Control;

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

/// What is kept for each type of person, in utility. One resource and one type need only the first two.
pub const PEOPLE_FIELDS: [&str; 5] = ["lowest", "coveted", "highest", "utility", "heads"];

/// The resources, the types of people and where their draws come from.
pub struct Model {
    pub supply: Vec<Source>,
    pub demand: Vec<Source>,
    pub regimes: Option<RegimeChain>,
    /// Each resource's typical flow in a period, which sets the tolerance for ties.
    pub flows: Vec<f64>,
    /// Types by resources. Empty for the single-resource model, where utility is the allocation.
    pub weights: Vec<f64>,
    /// For shared storage, the resources in groups of equal overflow cost, cheapest first.
    /// Empty where each resource has a store of its own.
    pub discard_order: Vec<Vec<usize>>,
    /// For each resource, the periods in which a donation can be handed out.
    pub shelf_lives: Vec<Option<u64>>,
    /// Whether what is on hand is shared out when it does not cover the ration, and nothing is bought.
    pub shares_shortfall: bool,
}

impl Model {
    pub fn validate(&self) -> Result<()> {
        let (resources, types) = (self.supply.len(), self.demand.len());
        self.supply
            .iter()
            .chain(&self.demand)
            .try_for_each(|source| source.validate(self.regimes.as_ref().map_or(0, RegimeChain::count)))?;
        require(
            resources > 0
                && types > 0
                && self.flows.len() == resources
                && self.shelf_lives.len() == resources,
            "the model's sources do not fit",
        )?;
        let weighted =
            self.weights.len() == resources * types || (self.is_single() && resources + types == 2);
        require(weighted, "the weights do not fit the model")?;
        let mut listed = self.discard_order.concat();
        listed.sort_unstable();
        require(listed.is_empty() || listed.into_iter().eq(0..resources), "the discard order does not fit")
    }

    pub fn is_single(&self) -> bool {
        self.weights.is_empty()
    }

    /// One replication's streams: the supplies, then the demands.
    pub fn streams(&self, seed: u64, replication: u64, level: Level) -> Streams<'_> {
        // Even and odd numbers, so that adding a resource leaves the demand draws as they were.
        let supplies = self.supply.iter().zip((0..).step_by(2));
        let demands = self.demand.iter().zip((1..).step_by(2));
        Streams {
            sources: supplies
                .chain(demands)
                .map(|(source, index)| Stream::new(source, seed, replication, index, level))
                .collect(),
            chain: self.regimes.as_ref().map(|chain| RegimeStream::new(chain, seed, replication)),
            regimes: Vec::new(),
        }
    }
}

pub struct Streams<'a> {
    sources: Vec<Stream<'a>>,
    chain: Option<RegimeStream<'a>>,
    /// Of the periods last drawn. There are none if the model has no regimes.
    pub regimes: Vec<u8>,
}

impl Streams<'_> {
    /// Draws the next `length` periods of each source into its series.
    pub fn fill<'b>(
        &mut self,
        length: usize,
        series: impl Iterator<Item = &'b mut [f64]>,
        control: &Control,
    ) -> Result<()> {
        if let Some(chain) = &mut self.chain {
            self.regimes.resize(length, 0);
            chain.fill(&mut self.regimes);
        }
        self.sources
            .iter_mut()
            .zip(series)
            .try_for_each(|(stream, out)| control.check().and_then(|()| stream.fill(out, &self.regimes)))
    }

    /// Moves many copies' `regimes` on, and draws one period of each source for each copy.
    pub fn fill_walkers(&mut self, period: usize, regimes: &mut [u8], series: &mut [Vec<f64>]) -> Result<()> {
        if let Some(chain) = &mut self.chain {
            chain.step_walkers(regimes);
        }
        self.sources
            .iter_mut()
            .zip(series)
            .try_for_each(|(stream, out)| stream.fill_walkers(out, regimes, period))
    }
}

/// The policies of a grid, as columns.
pub struct Policies {
    pub rules: Vec<Rule>,
    /// The threshold or the target level, as a share of the room: policies by resources.
    pub levels: Vec<f64>,
    /// The ends of the band: policies by resources by bundles.
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    /// 1 if everyone gets the same bundle, else the number of types.
    pub bundles: usize,
    /// For each policy, what a ladder or a formula needs beside its band.
    pub own: Vec<Own>,
    pub programs: Vec<Program>,
}

/// The numbers of a ladder or a formula. Other rules leave it empty.
#[derive(Default)]
pub struct Own {
    /// What an error calls the policy.
    pub label: String,
    /// A ladder's thresholds, as shares of the room.
    pub thresholds: Vec<f64>,
    /// A ladder's rations, as resources by bundles by rungs, or a formula's constants for each resource.
    /// A formula's first constant is its centre.
    pub numbers: Vec<f64>,
}

/// How finely to count what people receive. All are powers of two, so that scaling by them is exact.
pub struct Binning {
    /// The width of a bin: policies by types.
    pub widths: Vec<f64>,
    /// For each type, the weight of one person. Weights are whole numbers, so their order cannot matter.
    pub head_weights: Vec<f64>,
}

/// Every capacity with every policy. Cell `c` has capacity `c / policies` and policy `c % policies`.
pub struct Job<'a> {
    pub model: &'a Model,
    pub capacities: &'a [f64],
    pub policies: &'a Policies,
    pub initial_fill: f64,
    pub warmup: u64,
    pub horizon: u64,
    pub seed: u64,
    pub replications: Range<u64>,
    pub simd: Level,
    /// None unless the distribution of what people receive is asked for.
    pub binning: Option<&'a Binning>,
    /// Whether only overflow, stockout and spoilage are wanted. The other totals then mean nothing.
    pub losses_only: bool,
}

impl Job<'_> {
    pub fn validate(&self) -> Result<()> {
        let Policies { rules, levels, low, high, bundles, own, programs } = self.policies;
        let entries = rules.len() * self.resources() * bundles;
        let fits = levels.len() == rules.len() * self.resources()
            && own.len() == rules.len()
            && low.len() == entries
            && high.len() == entries;
        require(fits && (*bundles == 1 || *bundles == self.types()), "the policies do not fit the model")?;
        for (rule, own) in rules.iter().zip(own) {
            let (thresholds, numbers) = match *rule {
                Rule::Ladder { rungs, .. } => (rungs.wrapping_sub(1), bundles * rungs),
                Rule::Formula { program } => {
                    (0, programs.get(program).map_or(0, |program| program.constants))
                }
                _ => continue,
            };
            let fits = own.thresholds.len() == thresholds && own.numbers.len() == numbers * self.resources();
            require(fits && numbers > 0, "a ladder or a formula does not fit the model")?;
        }
        if let Some(Binning { widths, head_weights }) = self.binning {
            let fits = widths.len() == rules.len() * self.types() && head_weights.len() == self.types();
            require(fits, "the bins do not fit the policies")?;
        }
        require(self.cells() > 0 && self.horizon > 0 && !self.replications.is_empty(), "the run is empty")
    }

    pub fn cells(&self) -> usize {
        self.capacities.len() * self.policies.rules.len()
    }

    pub fn resources(&self) -> usize {
        self.model.supply.len()
    }

    pub fn types(&self) -> usize {
        self.model.demand.len()
    }

    pub fn replication_count(&self) -> usize {
        (self.replications.end - self.replications.start) as usize
    }

    pub fn capacity(&self, cell: usize) -> f64 {
        self.capacities[cell / self.policies.rules.len()]
    }

    pub fn policy(&self, cell: usize) -> usize {
        cell % self.policies.rules.len()
    }

    pub fn rule(&self, cell: usize) -> Rule {
        self.policies.rules[self.policy(cell)]
    }

    pub fn level(&self, cell: usize, resource: usize) -> f64 {
        self.policies.levels[self.policy(cell) * self.resources() + resource]
    }

    pub fn own(&self, cell: usize) -> &Own {
        &self.policies.own[self.policy(cell)]
    }

    /// How many histograms an [`Output`] has: cells by types by groups of replications, or none.
    pub fn histograms(&self) -> usize {
        if self.binning.is_some() { self.cells() * self.types() * GROUPS } else { 0 }
    }

    /// Cuts `lanes` into packs that each have one rule.
    pub fn packs<'a>(&self, lanes: &'a [Lane], width: usize) -> Vec<&'a [Lane]> {
        let same_rule = |a: &Lane, b: &Lane| self.rule(a.cell) == self.rule(b.cell);
        lanes.chunk_by(same_rule).flat_map(|lanes| lanes.chunks(width)).collect()
    }

    /// How many bundles the cell's rule starts with: one for all, or one for each type.
    pub fn bundles(&self, cell: usize) -> usize {
        let rule = self.rule(cell);
        if rule.shares_all() || matches!(rule, Rule::Formula { .. }) { 1 } else { self.policies.bundles }
    }

    /// The low and the high allocation.
    pub fn band(&self, cell: usize, resource: usize, bundle: usize) -> (f64, f64) {
        let entry = (self.policy(cell) * self.resources() + resource) * self.policies.bundles + bundle;
        (self.policies.low[entry], self.policies.high[entry])
    }

    /// The names of the totals for each resource.
    pub fn tally_fields(&self) -> Vec<&'static str> {
        [&TALLY_FIELDS[..], &self.where_possible(["spoilage"], ["short_visits"])].concat()
    }

    /// The names of the totals for each type of person.
    pub fn people_fields(&self) -> Vec<&'static str> {
        let received: &[&str] = if self.binning.is_some() { &RECEIVED_FIELDS } else { &[] };
        [
            &PEOPLE_FIELDS[..self.people_field_count()],
            &self.where_possible([], ["visits", "short_visits"]),
            received,
        ]
        .concat()
    }

    pub fn people_field_count(&self) -> usize {
        if self.model.is_single() { 2 } else { PEOPLE_FIELDS.len() }
    }

    /// The names or values of the totals that only some models have: with a shelf life, and with sharing.
    pub fn where_possible<T, const A: usize, const B: usize>(
        &self,
        perishing: [T; A],
        sharing: [T; B],
    ) -> Vec<T> {
        let perishing = perishing.into_iter().filter(|_| self.perishes());
        perishing.chain(sharing.into_iter().filter(|_| self.model.shares_shortfall)).collect()
    }

    /// A resource's shelf life, if the run is long enough for anything to expire.
    pub fn shelf_life(&self, resource: usize) -> Option<u64> {
        self.model.shelf_lives[resource].filter(|&life| life <= self.warmup.saturating_add(self.horizon))
    }

    pub fn perishes(&self) -> bool {
        (0..self.resources()).any(|resource| self.shelf_life(resource).is_some())
    }

    /// The share of the room from which stock is measured: its start, or empty if it expires down to there.
    pub fn origin(&self) -> f64 {
        if self.perishes() { 0.0 } else { self.initial_fill }
    }

    /// Where a share of one resource's room lies, measured from the origin.
    pub fn stock_at(&self, cell: usize, share: f64) -> f64 {
        (share - self.origin()) * self.room(cell)
    }

    pub fn room(&self, cell: usize) -> f64 {
        self.capacity(cell) / self.resources() as f64
    }

    pub fn tally_shape(&self) -> [usize; 4] {
        [self.tally_fields().len(), self.replication_count(), self.cells(), self.resources()]
    }

    pub fn people_shape(&self) -> [usize; 4] {
        [self.people_fields().len(), self.replication_count(), self.cells(), self.types()]
    }
}

/// Where the totals go: arrays of [`Job::tally_shape`] and [`Job::people_shape`].
pub struct Output<'a> {
    pub tallies: &'a mut [f64],
    pub people: &'a mut [f64],
    pub histograms: &'a mut [Histogram],
}

/// One path of the grid. The replication counts from the job's first.
#[derive(Clone, Copy)]
pub struct Lane {
    pub replication: usize,
    pub cell: usize,
}

impl Lane {
    /// Stores `values` along the first axis of `array`, for one resource or type.
    pub fn write(
        self,
        array: &mut [f64],
        shape: [usize; 4],
        member: usize,
        values: impl IntoIterator<Item = f64>,
    ) {
        let [_, replications, cells, members] = shape;
        let first = (self.replication * cells + self.cell) * members + member;
        for (field, value) in values.into_iter().enumerate() {
            array[first + field * replications * cells * members] = value;
        }
    }
}
