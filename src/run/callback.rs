//! Runs a function of the caller's. It is asked once a period, about every replication and capacity at once.

use pulp::{Simd, WithSimd};

use super::batch::Batch;
use super::blocks::{Block, Draws, Rows};
use super::job::{Job, Output, SamplePath};
use super::multi::MultiStores;
use crate::error::{Error, Result, require};
use crate::record::CHUNK;
use crate::simd::Lanes;
use crate::store::Recorder;
use crate::workers::{Control, Watcher};

/// Vectors in a batch. A period of one batch is mostly overhead, so a wide one pays.
const VECTORS: usize = 5;

/// One period's opening. Each array is replications by capacities by resources, types or 1. They are the
/// caller's to keep, and are never read again.
pub struct Question<'a> {
    pub period: u64,
    pub stock: Vec<f64>,
    pub supply: Vec<f64>,
    pub demand: Vec<f64>,
    pub capacity: Vec<f64>,
    /// These two are empty unless the function needs them.
    pub regime: Vec<f64>,
    pub surplus: Vec<f64>,
    /// For walkers, a column for each number of the function's state, which the answer updates.
    pub state: &'a mut [Vec<f64>],
}

/// Fills in the amounts: replications by capacities by bundles by resources, with one bundle or one for each type.
pub type Decide<'a> = &'a mut dyn FnMut(Question, &mut Vec<f64>) -> Result<()>;

/// How many bundles an answer about this many stores has.
pub fn bundles_in(job: &Job, amounts: &[f64], stores: usize) -> Result<usize> {
    let fits = |bundles: &usize| stores * bundles * job.resources() == amounts.len();
    [1, job.types()].into_iter().find(fits).ok_or_else(|| Error::Invalid("the amounts do not fit".to_owned()))
}

/// All the cells of one replication.
pub struct Replication<'a, S: Simd, const V: usize> {
    pub batches: Vec<MultiStores<'a, S, V>>,
    pub draws: Draws,
    pub rows: Rows,
}

/// Takes every replication through a block that has been drawn.
#[inline(always)]
pub fn advance<S: Simd, const V: usize>(
    simd: S,
    job: &Job,
    replications: &mut [Replication<S, V>],
    block: Block,
    decide: Decide,
    observer: &mut impl Recorder<S, V>,
) -> Result<()> {
    let cells = job.cells();
    let stores = replications.len() * cells;
    let stock_size = stores * job.resources() + Lanes::<S, V>::COUNT;
    let capacity = job.capacities.repeat(replications.len());
    let mut amounts = Vec::new();
    let mut next_stock = Vec::with_capacity(stock_size);
    for batch in replications.iter_mut().flat_map(|replication| &mut replication.batches) {
        if block.ends_warmup {
            batch.reset_statistics();
        }
        batch.show_stock(&mut next_stock);
    }
    for (chunk, (span, _)) in block.chunks().enumerate() {
        for place in 0..span.length {
            let stock = std::mem::replace(&mut next_stock, Vec::with_capacity(stock_size));
            let mut supply = Vec::with_capacity(stores * job.resources());
            let mut demand = Vec::with_capacity(stores * job.types());
            let mut regime = Vec::new();
            let mut surplus = Vec::new();
            for replication in &mut *replications {
                let row = replication.rows.chunk(simd, chunk, job.resources()).row::<true>(place);
                repeat(&mut supply, row.supply, cells);
                repeat(&mut demand, row.demand_by_type, cells);
                if job.callback_needs.regime {
                    repeat(&mut regime, &[row.current_regime()], cells);
                }
                if job.callback_needs.surplus {
                    for batch in &mut replication.batches {
                        batch.show_surplus(&row, &mut surplus);
                    }
                }
            }
            let period = block.first + (chunk * CHUNK + place) as u64;
            let capacity = capacity.clone();
            decide(
                Question { period, stock, supply, demand, capacity, regime, surplus, state: &mut [] },
                &mut amounts,
            )?;
            let bundles = bundles_in(job, &amounts, stores)?;
            let entries = bundles * job.resources();
            for (replication, amounts) in replications.iter_mut().zip(amounts.chunks(cells * entries)) {
                let rows = replication.rows.chunk(simd, chunk, job.resources());
                for (batch, amounts) in
                    replication.batches.iter_mut().zip(amounts.chunks(Lanes::<S, V>::COUNT * entries))
                {
                    batch.step_with(amounts, bundles, rows, place, observer);
                    // Now, while the batch is in the cache.
                    batch.show_stock(&mut next_stock);
                }
            }
        }
        for replication in &mut *replications {
            for batch in &mut replication.batches {
                batch.end_chunk(span, &replication.rows, chunk);
            }
        }
    }
    Ok(())
}

#[inline(always)]
fn repeat(all: &mut Vec<f64>, values: &[f64], times: usize) {
    match values {
        &[value] => all.resize(all.len() + times, value),
        _ => (0..times).for_each(|_| all.extend_from_slice(values)),
    }
}

/// Simulates a job of one policy on the caller's thread. Progress is reported in cell-periods.
pub fn run_callback(job: &Job, decide: Decide, watcher: Watcher, output: Output) -> Result<()> {
    require(job.policies.len() == 1, "the caller's functions are run one at a time")?;
    job.simd.run(Run { job, decide, watcher, output })
}

struct Run<'a, 'b> {
    job: &'a Job<'a>,
    decide: Decide<'b>,
    watcher: Watcher<'b>,
    output: Output<'b>,
}

impl WithSimd for Run<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        if self.job.cells() <= S::F64_LANES { self.run::<S, 1>(simd) } else { self.run::<S, VECTORS>(simd) }
    }
}

impl Run<'_, '_> {
    #[inline(always)]
    fn run<S: Simd, const V: usize>(mut self, simd: S) -> Result<()> {
        let job = self.job;
        let paths: Vec<SamplePath> = (0..job.replication_count())
            .flat_map(|replication| (0..job.cells()).map(move |cell| SamplePath { replication, cell }))
            .collect();
        let mut replications = Vec::new();
        for own in paths.chunks(job.cells()) {
            let batches =
                own.chunks(Lanes::<S, V>::COUNT).map(|paths| MultiStores::new(Batch { simd, job, paths }));
            let draws = Draws::new(job, own[0].replication);
            replications.push(Replication::<S, V> {
                batches: batches.collect(),
                draws,
                rows: Rows::default(),
            });
        }
        let control = Control::default();
        for block in Block::all(job, CHUNK) {
            for replication in &mut replications {
                replication.draws.next(block, &control)?;
                replication.rows.lay_out(block, &replication.draws, false);
            }
            advance(simd, job, &mut replications, block, self.decide, &mut ())?;
            (self.watcher)((block.first + block.length as u64) * paths.len() as u64)?;
        }
        for Replication { batches, draws, .. } in &replications {
            batches.iter().for_each(|batch| batch.write(draws, &mut self.output));
        }
        Ok(())
    }
}
