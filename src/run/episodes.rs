//! Stores that advance one period whenever the caller gives their rations, as a learning agent does.
//!
//! Each store has the draws of one replication of a grid, and takes the grid's own step.

use std::ops::Range;
use std::sync::Arc;

use pulp::{Simd, WithSimd};

use super::Model;
use super::batch::{Batch, Inventory};
use super::blocks::{Block, Draws};
use super::callback::bundles_in;
use super::columns::{ColumnPeriod, by_store};
use super::job::{CallbackNeeds, Job, SamplePath};
use crate::error::{Result, require};
use crate::policy::{Kind, Spec};
use crate::record::CHUNK;
use crate::simd::{Lanes, Level};
use crate::store::{Discard, Outcome, Recorder};
use crate::workers::Control;

/// Vectors in a batch.
const V: usize = 4;
/// Columns are padded to a multiple of this, which is the most lanes in a batch.
const WIDEST_BATCH: usize = 32;

/// What the agent sees before it chooses. Each array is stores by resources or types.
pub struct Observation {
    pub stock: Vec<f64>,
    pub supply: Vec<f64>,
    pub demand: Vec<f64>,
    /// There are none if the model has no regimes.
    pub regimes: Vec<u8>,
}

/// What a job borrows, kept for as long as the episodes last.
struct Settings {
    model: Arc<Model>,
    capacity: [f64; 1],
    policy: [Spec; 1],
    callback_needs: CallbackNeeds,
    initial_fill: f64,
    seed: u64,
    replications: Range<u64>,
    simd: Level,
}

impl Settings {
    fn job(&self) -> Job<'_> {
        Job {
            model: &self.model,
            capacities: &self.capacity,
            policies: &self.policy,
            programs: &[],
            callback_needs: &self.callback_needs,
            initial_fill: self.initial_fill,
            warmup: 0,
            // The caller ends an episode, so no shelf life is too long to matter.
            horizon: u64::MAX,
            seed: self.seed,
            replications: self.replications.clone(),
            simd: self.simd,
            binning: None,
            losses_only: true,
        }
    }
}

/// One period's draws. Each column has a number for every store.
#[derive(Clone)]
struct PeriodDraws {
    /// The supplies, then the demands.
    sources: Vec<Vec<f64>>,
    /// There are none if nothing expires.
    unexpired: Vec<Vec<f64>>,
    regimes: Vec<u8>,
}

/// What the latest period lost, as a column for each resource.
pub struct LossColumns {
    pub overflow: Vec<Vec<f64>>,
    pub stockout: Vec<Vec<f64>>,
    pub spoilage: Vec<Vec<f64>>,
    /// The first store of the batch that is being recorded.
    first: usize,
}

impl<S: Simd> Recorder<S, V> for LossColumns {
    #[inline(always)]
    fn close(&mut self, outcome: &Outcome<S, V>) {
        let stockout = outcome.stockout();
        stockout.store(&mut self.stockout[outcome.resource][self.first..]);
        let overflow = outcome.closing.overflow.unwrap_or(stockout.filled(0.0));
        overflow.store(&mut self.overflow[outcome.resource][self.first..]);
        if let Some(spoilage) = outcome.spoilage() {
            spoilage.store(&mut self.spoilage[outcome.resource][self.first..]);
        }
    }

    #[inline(always)]
    fn discard(&mut self, discard: &Discard<S, V>) {
        discard.overflow.store(&mut self.overflow[discard.resource][self.first..]);
    }
}

pub struct Episodes {
    settings: Settings,
    overflow_costs: Vec<f64>,
    stockout_costs: Vec<f64>,
    streams: Vec<Draws>,
    /// The periods of the current chunk. Drawing a chunk at a time spreads the cost of reaching each stream.
    chunk: Vec<PeriodDraws>,
    period: u64,
    /// A column for each resource, measured from the job's origin.
    stocks: Vec<Vec<f64>>,
    /// The same as the agent sees them, as stores by resources.
    shown_stock: Vec<f64>,
    pub losses: LossColumns,
}

impl Episodes {
    pub fn new(
        model: Arc<Model>,
        job: &Job,
        overflow_costs: Vec<f64>,
        stockout_costs: Vec<f64>,
    ) -> Result<Self> {
        let resources = job.resources();
        let fits = job.cells() == 1
            && job.kind(0) == Kind::Callback
            && [overflow_costs.len(), stockout_costs.len()] == [resources; 2];
        require(fits, "episodes need one cell, and costs for each resource")?;
        let settings = Settings {
            model,
            capacity: [job.capacity(0)],
            policy: [job.spec(0).clone()],
            callback_needs: CallbackNeeds::default(),
            initial_fill: job.initial_fill,
            seed: job.seed,
            replications: job.replications.clone(),
            simd: job.simd,
        };
        let job = settings.job();
        let stores = job.replication_count();
        let columns =
            |count: usize, value: f64| vec![vec![value; stores.next_multiple_of(WIDEST_BATCH)]; count];
        let draws = PeriodDraws {
            sources: columns(resources + job.types(), 0.0),
            unexpired: columns(if job.perishes() { resources } else { 0 }, 0.0),
            regimes: vec![0; if job.model.regimes.is_some() { stores } else { 0 }],
        };
        let none = columns(resources, 0.0);
        let mut episodes = Episodes {
            overflow_costs,
            stockout_costs,
            streams: (0..stores).map(|store| Draws::new(&job, store)).collect(),
            chunk: vec![draws; CHUNK],
            period: 0,
            stocks: columns(resources, job.stock_at(0, job.initial_fill)),
            shown_stock: vec![job.initial_fill * job.resource_capacity(0); stores * resources],
            losses: LossColumns { overflow: none.clone(), stockout: none.clone(), spoilage: none, first: 0 },
            settings,
        };
        episodes.draw_chunk()?;
        Ok(episodes)
    }

    pub fn stores(&self) -> usize {
        self.streams.len()
    }

    fn draw_chunk(&mut self) -> Result<()> {
        let control = Control::default();
        for draws in &mut self.streams {
            draws.next(Block::uncounted_from(self.period), &control)?;
        }
        // A few stores at a time, so that their series stay in the cache while they are turned into columns.
        for (streams, first) in self.streams.chunks(WIDEST_BATCH).zip((0..).step_by(WIDEST_BATCH)) {
            for (place, period) in self.chunk.iter_mut().enumerate() {
                for (source, column) in period.sources.iter_mut().enumerate() {
                    gather(&mut column[first..], streams, |draws| draws.series[source][place]);
                }
                for (resource, column) in period.unexpired.iter_mut().enumerate() {
                    gather(&mut column[first..], streams, |draws| draws.unexpired[resource][place]);
                }
                if !period.regimes.is_empty() {
                    gather(&mut period.regimes[first..], streams, |draws| draws.streams.regimes[place]);
                }
            }
        }
        Ok(())
    }

    fn place(&self) -> usize {
        (self.period % CHUNK as u64) as usize
    }

    pub fn observation(&self) -> Observation {
        let draws = &self.chunk[self.place()];
        let (supply, demand) = draws.sources.split_at(self.stocks.len());
        Observation {
            stock: self.shown_stock.clone(),
            supply: by_store(supply, self.stores()),
            demand: by_store(demand, self.stores()),
            regimes: draws.regimes.clone(),
        }
    }

    /// Runs one period, and returns minus each store's cost. `rations` is stores by bundles by resources.
    pub fn step(&mut self, rations: &[f64]) -> Result<Vec<f64>> {
        let bundles = bundles_in(&self.settings.job(), rations, self.stores())?;
        self.settings.simd.run(Step { episodes: self, rations, bundles });
        self.period += 1;
        if self.place() == 0 {
            self.draw_chunk()?;
        }
        let mut rewards = vec![0.0; self.stores()];
        let LossColumns { overflow, stockout, spoilage, .. } = &self.losses;
        for (columns, costs) in [
            (overflow, &self.overflow_costs),
            (spoilage, &self.overflow_costs),
            (stockout, &self.stockout_costs),
        ] {
            for (column, cost) in columns.iter().zip(costs) {
                rewards.iter_mut().zip(column).for_each(|(reward, lost)| *reward -= cost * lost);
            }
        }
        Ok(rewards)
    }

    /// One of the `losses`, as stores by resources.
    pub fn by_store(&self, columns: &[Vec<f64>]) -> Vec<f64> {
        by_store(columns, self.stores())
    }
}

fn gather<T>(column: &mut [T], streams: &[Draws], value: impl Fn(&Draws) -> T) {
    column.iter_mut().zip(streams).for_each(|(slot, draws)| *slot = value(draws));
}

struct Step<'a> {
    episodes: &'a mut Episodes,
    rations: &'a [f64],
    bundles: usize,
}

impl WithSimd for Step<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let place = self.episodes.place();
        let Episodes { settings, chunk, period, stocks, shown_stock, losses, .. } = self.episodes;
        let job = settings.job();
        let draws = &chunk[place];
        let resources = job.resources();
        let width = Lanes::<S, V>::COUNT;
        let batch = Batch { simd, job: &job, paths: &vec![SamplePath { replication: 0, cell: 0 }; width] };
        let mut inventory = Inventory::<S, V>::new(batch);
        let mut policies = batch.policies(&inventory.boundaries);
        let mut unexpired = vec![None; resources];
        let entries = self.bundles * resources;
        shown_stock.clear();
        for (rations, first) in self.rations.chunks(width * entries).zip((0..).step_by(width)) {
            for (stock, column) in inventory.stocks.iter_mut().zip(&*stocks) {
                stock.amount = Lanes::load(simd, &column[first..]);
            }
            for (limit, column) in unexpired.iter_mut().zip(&draws.unexpired) {
                *limit = Some(Lanes::load(simd, &column[first..]));
            }
            let draws = ColumnPeriod::new(simd, *period, first, &draws.sources, &draws.regimes, &unexpired);
            losses.first = first;
            inventory.run(
                policies.give(rations, self.bundles, resources),
                &job.shortfall(),
                0..1,
                #[inline(always)]
                |_| draws,
                losses,
            );
            for (stock, column) in inventory.stocks.iter().zip(&mut *stocks) {
                stock.amount.store(&mut column[first..]);
            }
            inventory.show_stock(rations.len() / entries, shown_stock);
        }
        // Measuring a full store from empty can round to just above its capacity.
        let most = if job.model.has_shared_storage() { job.capacity(0) } else { job.resource_capacity(0) };
        shown_stock.iter_mut().for_each(|stock| *stock = stock.min(most));
    }
}
