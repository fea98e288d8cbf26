//! Drives a batch of stores of any model, and counts as the periods pass.

mod plain;

use std::ops::Range;

use pulp::Simd;

use super::batch::{Batch, Inventory};
use super::blocks::{Block, ChunkRows, Draws, Rows};
use super::job::Output;
use crate::error::Result;
use crate::policy::{Band, Period, Policies, Policy, with_policies};
use crate::record::{ChunkCounts, Counter, Recipients, Span, TYPES, Tally, TypeDemand, TypeStats};
use crate::simd::{Bits, Lanes, apart};
use crate::store::{AnyShortfall, Buy, Grant, Own, Recorder, Shortfall, step_one};

pub struct MultiStores<'a, S: Simd, const V: usize> {
    policies: Policies<S, V>,
    counted: CountedInventory<'a, S, V>,
    tallies: Vec<Tally<S, V>>,
    /// For a policy of two rations, its bands as bundles by resources. Each type's utility then follows from
    /// `demand_above`, and bundles need only be valued until envy has settled.
    two_rations: Vec<Band<S, V>>,
    /// Those who came while a resource was above its threshold, as resources by groups of types by lanes.
    demand_above: Vec<TypeDemand>,
}

/// All that a period changes, apart from the policies.
struct CountedInventory<'a, S: Simd, const V: usize> {
    batch: Batch<'a, S>,
    shortfall: AnyShortfall<'a>,
    inventory: Inventory<S, V>,
    counts: Vec<ChunkCounts<S, V>>,
    shared_full: Bits<S, V>,
    recipients: Recipients<S, V>,
    /// Whether no further bundle could change any type's statistics.
    envy_is_settled: bool,
}

impl<S: Simd, const V: usize> CountedInventory<'_, S, V> {
    /// The loop that takes every model and every policy.
    #[inline(always)]
    fn run(
        &mut self,
        policies: &mut [impl Policy<S, V>],
        shortfall: &impl Shortfall<S, V>,
        rows: ChunkRows<S>,
        places: Range<usize>,
        observer: &mut impl Recorder<S, V>,
    ) {
        let resources = self.inventory.stocks.len();
        let rows = rows.of(resources);
        let bundles = policies.len() / resources;
        let counter = Counter::<S, V, false> {
            resources: &mut self.counts[..resources],
            shared_full: &mut self.shared_full,
        };
        let mut recipients = (!self.envy_is_settled).then_some(self.recipients.in_chunk(
            bundles,
            #[inline(always)]
            move |place| rows.row::<true>(place).demand_by_type,
        ));
        let mut recorder = ((counter, &mut recipients), observer);
        self.inventory.run(
            policies,
            shortfall,
            places,
            #[inline(always)]
            |place| rows.row::<true>(place),
            &mut recorder,
        );
    }

    /// Picks the loop for a chunk. The condition on `P` is a constant, so other policies get only one loop.
    #[inline(always)]
    fn run_chunk<P: Policy<S, V>>(&mut self, policies: &mut [P], rows: ChunkRows<S>, length: usize) {
        let simd = self.batch.simd;
        let shortfall = self.shortfall;
        if const { P::IS_LIGHT && !P::IS_BOUND } && matches!(shortfall, AnyShortfall::Buy) {
            if self.batch.job.losses_only && self.is_plain() {
                return self.run_plain::<true, true>(policies, rows, length);
            }
            return apart(
                simd,
                #[inline(always)]
                || self.run(policies, &Buy, rows, 0..length, &mut ()),
            );
        }
        apart(
            simd,
            #[inline(always)]
            || self.run(policies, &shortfall, rows, 0..length, &mut ()),
        );
    }
}

/// Notes the amounts in a model of one resource and one type, if anyone came.
struct Amounts<'a, S: Simd, const V: usize>(&'a mut TypeStats<S, V>);

impl<S: Simd, const V: usize> Recorder<S, V> for Amounts<'_, S, V> {
    #[inline(always)]
    fn grant(&mut self, grant: &Grant<S, V>) {
        self.0.see_amount(grant.amount);
    }
}

impl<'a, S: Simd, const V: usize> MultiStores<'a, S, V> {
    #[inline(never)]
    pub fn new(batch: Batch<'a, S>) -> Self {
        let Batch { simd, job, .. } = batch;
        let inventory = Inventory::new(batch);
        let has_two_rations = batch.kind().traits().is_two_valued
            && !(job.model.shares_shortfall || job.binning.is_some() || job.losses_only);
        let entries = if has_two_rations { batch.bundles() * job.resources() } else { 0 };
        let mut stores = MultiStores {
            policies: batch.policies(&inventory.boundaries),
            counted: CountedInventory {
                batch,
                shortfall: job.shortfall(),
                inventory,
                counts: vec![ChunkCounts::new(simd); job.resources()],
                shared_full: Bits::splat(simd, 0),
                recipients: recipients_of(batch),
                envy_is_settled: false,
            },
            tallies: Vec::new(),
            two_rations: (0..entries)
                .map(|entry| batch.band(entry % job.resources(), entry / job.resources()))
                .collect(),
            demand_above: Vec::new(),
        };
        stores.reset_statistics();
        stores
    }

    /// Keeps the stock and drops the statistics, as the warm-up ends.
    #[inline(never)]
    pub fn reset_statistics(&mut self) {
        let batch = self.counted.batch;
        let job = batch.job;
        self.tallies = (0..job.resources()).map(|_| Tally::new(batch.simd)).collect();
        self.counted.recipients = recipients_of(batch);
        self.counted.envy_is_settled = job.losses_only && job.binning.is_none();
        self.demand_above =
            vec![TypeDemand::default(); job.resources() * job.types().div_ceil(TYPES) * batch.paths.len()];
    }

    #[inline(always)]
    pub fn advance(&mut self, block: Block, rows: &Rows) -> Result<()> {
        self.advance_by(
            block,
            rows,
            #[inline(always)]
            |counted, policies, rows, length| {
                if let Policies::BangBang(each) = policies
                    && counted.is_plain()
                    && !counted.batch.job.perishes()
                {
                    counted.run_bang_bang(each, rows, length);
                } else {
                    with_policies!(policies, each => counted.run_chunk(each, rows, length));
                }
            },
        )
    }

    /// The same, with an `observer` that sees every period.
    pub fn advance_observed(
        &mut self,
        block: Block,
        rows: &Rows,
        observer: &mut impl Recorder<S, V>,
    ) -> Result<()> {
        self.advance_by(block, rows, |counted, policies, rows, length| {
            with_policies!(policies, each => counted.run(each, &{ counted.shortfall }, rows, 0..length, observer));
        })
    }

    #[inline(always)]
    fn advance_by(
        &mut self,
        block: Block,
        rows: &Rows,
        mut run_chunk: impl FnMut(&mut CountedInventory<S, V>, &mut Policies<S, V>, ChunkRows<S>, usize),
    ) -> Result<()> {
        if block.ends_warmup {
            self.reset_statistics();
        }
        for (chunk, (span, _)) in block.chunks().enumerate() {
            let batch = self.counted.batch;
            run_chunk(
                &mut self.counted,
                &mut self.policies,
                rows.chunk(batch.simd, chunk, batch.job.resources()),
                span.length,
            );
            batch.check(self.policies.take_fault())?;
            self.end_chunk(span, rows, chunk);
        }
        Ok(())
    }

    /// The period at this place, with the caller's `amounts`, which are lanes by bundles by resources.
    #[inline(always)]
    pub fn step_with(
        &mut self,
        amounts: &[f64],
        bundles: usize,
        rows: ChunkRows<S>,
        place: usize,
        observer: &mut impl Recorder<S, V>,
    ) {
        let counted = &mut self.counted;
        let policies = self.policies.give(amounts, bundles, counted.counts.len());
        let job = counted.batch.job;
        if !(job.model.is_single() && job.binning.is_none() && matches!(counted.shortfall, AnyShortfall::Buy))
        {
            return counted.run(policies, &{ counted.shortfall }, rows, place..place + 1, observer);
        }
        // A period of one batch is mostly overhead, which knowing that there is one resource removes.
        let row = rows.of(1).row::<true>(place);
        let Inventory { stocks, boundaries, .. } = &mut counted.inventory;
        let counter =
            Counter::<S, V, false> { resources: &mut counted.counts, shared_full: &mut counted.shared_full };
        let mut amounts = (row.demand > 0.0).then_some(Amounts(&mut counted.recipients.types[0]));
        let mut recorder = ((counter, &mut amounts), observer);
        step_one(&mut stocks[0], &mut policies[0], &Buy, &mut Own(boundaries), &row, &mut recorder);
    }

    /// Appends the stocks that a function of the caller's is shown, as lanes by resources.
    #[inline(always)]
    pub fn show_stock(&self, shown: &mut Vec<f64>) {
        self.counted.inventory.show_stock(self.counted.batch.paths.len(), shown);
    }

    /// Likewise for what would be lost in this period if nothing were handed out.
    #[inline(always)]
    pub fn show_surplus(&mut self, period: &impl Period<S, V>, shown: &mut Vec<f64>) {
        self.counted.inventory.show_surplus(self.counted.batch.paths.len(), period, shown);
    }

    #[inline(always)]
    pub fn end_chunk(&mut self, span: Span, rows: &Rows, chunk: usize) {
        let CountedInventory { batch, inventory, counts, shared_full, recipients, .. } = &mut self.counted;
        let Batch { simd, job, paths } = *batch;
        let groups = job.types().div_ceil(TYPES);
        let has_extras = job.perishes() || job.model.shares_shortfall;
        let mut demand_above = self.demand_above.chunks_exact_mut(paths.len());
        for (resource, (counts, tally)) in counts.iter_mut().zip(&mut self.tallies).enumerate() {
            if !self.two_rations.is_empty() {
                for (table, sums) in
                    rows.demand_tables[chunk * groups..][..groups].iter().zip(&mut demand_above)
                {
                    for (sum, &periods) in sums.iter_mut().zip(counts.began_above.lanes()) {
                        *sum = *sum + table.over(periods);
                    }
                }
            }
            if job.losses_only {
                tally.record_losses(&counts.losses);
            } else {
                counts.full = counts.full.or(*shared_full);
                let ended_above =
                    inventory.stocks[resource].amount.at_least(inventory.boundaries[resource].above_from);
                tally.record_crossings(span, counts.began_above, ended_above);
                if has_extras {
                    tally.record_extras(counts);
                }
                tally.record_visits(span, counts);
            }
            *counts = ChunkCounts::new(simd);
        }
        *shared_full = Bits::splat(simd, 0);
        for (stats, &demand) in recipients.types.iter_mut().zip(&rows.visits[chunk * job.types()..]) {
            stats.end_chunk(simd, demand);
        }
        if !self.two_rations.is_empty() && !self.counted.envy_is_settled {
            self.counted.envy_is_settled = self.has_seen_both_ends();
        }
    }

    /// Whether every type has seen the best and the worst bundles that two rations allow.
    #[inline(always)]
    fn has_seen_both_ends(&self) -> bool {
        let resources = self.tallies.len();
        let mut has_seen = true;
        for (kind, stats) in self.counted.recipients.types.iter().enumerate() {
            for (owner, bands) in self.two_rations.chunks(resources).enumerate() {
                let least = stats.utility_of(bands.iter().map(|band| &band.low));
                let most = stats.utility_of(bands.iter().map(|band| &band.high));
                has_seen &= stats.has_seen(least, most, owner == kind || self.two_rations.len() == resources);
            }
        }
        has_seen
    }

    pub fn write(&self, draws: &Draws, output: &mut Output) {
        let Batch { job, paths, .. } = self.counted.batch;
        for (resource, tally) in self.tallies.iter().enumerate() {
            self.counted.batch.write_tally(resource, tally, output);
        }
        let groups = job.types().div_ceil(TYPES);
        let shape = job.type_shape();
        for (kind, stats) in self.counted.recipients.types.iter().enumerate() {
            for (lane, path) in paths.iter().enumerate() {
                let served = (0..job.resources()).map(|resource| {
                    let (low, high) = job.spec(path.cell).band(resource, kind);
                    let above = self.demand_above[(resource * groups + kind / TYPES) * paths.len() + lane];
                    [low, high, above.0[kind % TYPES]]
                });
                let fields = if self.two_rations.is_empty() {
                    stats.fields(lane)
                } else {
                    stats.fields_from(lane, served)
                };
                let extras = job.where_possible([], [draws.visits(kind), stats.short_visits.value(lane)]);
                let received =
                    stats.allocations.iter().flat_map(|allocations| allocations.fields(lane, None));
                let fields = fields.into_iter().take(job.type_field_count()).chain(extras).chain(received);
                path.write(output.types, shape, kind, fields);
            }
            if let Some(allocations) = &stats.allocations {
                allocations.pour(&job.histogram_places(paths, kind), None, output.histograms);
            }
        }
    }
}

fn recipients_of<S: Simd, const V: usize>(batch: Batch<S>) -> Recipients<S, V> {
    let job = batch.job;
    let of_type = |kind: usize| {
        let weights = job.model.weights.chunks(job.resources()).nth(kind).unwrap_or(&[1.0]);
        let least: Lanes<S, V> = batch.gather(|cell| {
            let utility = |(resource, weight): (usize, &f64)| weight * job.spec(cell).band(resource, kind).0;
            weights.iter().enumerate().map(utility).sum()
        });
        TypeStats::new(batch.simd, weights, batch.allocation_stats(kind, least))
    };
    let types = (0..job.types()).map(of_type).collect();
    Recipients::new(batch.simd, types, job.resources(), job.model.shares_shortfall, job.model.has_packs())
}
