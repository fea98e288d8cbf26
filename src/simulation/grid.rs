//! Shares a grid out over threads and SIMD lanes.
//!
//! A lane's arithmetic never depends on its neighbours, so nothing here can change a result.

use std::sync::Mutex;

use pulp::{Simd, WithSimd};

use super::blocks::{Block, Draws, Rows};
use super::draw::Periods;
use super::job::{Job, Lane, Output};
use super::multi::MultiStores;
use super::shared_paths::{SharedPaths, path_lanes};
use super::single::Stores;
use super::tally::CHUNK;
use crate::error::{Result, require};
use crate::rule::Rule;
use crate::sampling::Source;
use crate::simd::Lanes;
use crate::workers::{self, Control, Watcher, lock};

/// Vectors in a pack: enough to hide the latency of one period's chain of operations.
const VECTORS: usize = 4;
/// For several resources, which hide it among themselves, and for shared paths, of which there are few.
const FEWER_VECTORS: usize = 3;
/// The lanes of the widest pack.
const WIDEST: usize = 8 * VECTORS;
/// Periods drawn at a time, and stores in a task: both small enough to stay in cache.
const BLOCK: usize = 4 * CHUNK;
const MOST_STORES_IN_TASK: usize = 4096;
/// Fewer, when each store has bins of what people received.
const MOST_BINNED_STORES_IN_TASK: usize = 512;
/// With this many cells in a part, drawing again for it costs little.
const LEAST_CELLS_IN_PART: usize = 512;
/// Below this many store-periods, starting threads costs more than it saves.
const LEAST_WORK_FOR_THREADS: f64 = 1e6;

/// Simulates every cell and replication. Progress is reported in cell-periods.
pub fn run_grid(job: &Job, threads: Option<usize>, watcher: Watcher, output: Output) -> Result<()> {
    require(!job.policies.rules.contains(&Rule::Custom), "a rule of the caller's own needs its function")?;
    let (cells, replications) = (job.cells(), job.replication_count());
    let periods = job.warmup as f64 + job.horizon as f64;
    let work = periods * replications as f64 * (cells.max(WIDEST) * job.resources() * job.types()) as f64;
    let external = job.model.supply.iter().chain(&job.model.demand).any(Source::is_external);
    let inline = work < LEAST_WORK_FOR_THREADS && !external;
    let threads = if inline { 0 } else { threads.unwrap_or_else(workers::available_threads) };

    // Too few cells to fill the lanes: fill them with replications, if that leaves every thread a task.
    let across = job.model.is_single() && 2 * cells <= WIDEST && replications > 2 * cells * threads.max(1);
    let batch = if across { replications.div_ceil(threads.max(1)).min(WIDEST) } else { 1 };
    let batches = replications.div_ceil(batch);
    // Too few replications to even out the threads: split the cells, though each part redraws.
    let uneven = threads > 1 && batches < 4 * threads && batches % threads != 0;
    let parts = if uneven { threads * (cells / (threads * LEAST_CELLS_IN_PART)).clamp(1, 8) } else { 1 };
    let most_stores = if job.binning.is_some() { MOST_BINNED_STORES_IN_TASK } else { MOST_STORES_IN_TASK };
    let parts = deal(job, parts * (cells * job.resources()).div_ceil(parts * most_stores));

    let output = Mutex::new(output);
    workers::run(batches * parts.len(), threads, watcher, |index, control| {
        let first = index / parts.len() * batch;
        let replications = first..(first + batch).min(replications);
        let lanes: Vec<Lane> = parts[index % parts.len()]
            .iter()
            .flat_map(|&cell| replications.clone().map(move |replication| Lane { replication, cell }))
            .collect();
        let task = Task { job, lanes: &lanes, control, output: &output };
        match (job.model.is_single(), across) {
            (true, true) => job.simd.run(ReplicationsInLanes(task)),
            (true, false) => job.simd.run(CellsInLanes(task)),
            (false, _) => job.simd.run(SeveralResources(task)),
        }
    })
}

/// Cells by rule, and then by how rarely they should meet a boundary, so that those that never do share a pack.
fn packing_order(job: &Job) -> Vec<usize> {
    let key = |cell| {
        let ((low, high), capacity) = (job.band(cell, 0, 0), job.capacity(cell));
        // The exponent of the paper's law, with a little for room alone. Positive floats sort as bits.
        let nearer = job.level(cell, 0).min(1.0 - job.level(cell, 0));
        (job.rule(cell), (nearer * capacity * (high - low + 0.05 * low)).to_bits())
    };
    let mut order: Vec<usize> = (0..job.cells()).collect();
    order.sort_by_cached_key(|&cell| key(cell));
    order
}

/// Deals the cells out like cards, so that every part gets its share of the costly ones. Given enough
/// policies, it deals those, so that each shared path is walked once. Otherwise it deals whole packs.
fn deal(job: &Job, parts: usize) -> Vec<Vec<usize>> {
    let parts = parts.min(job.cells().div_ceil(WIDEST));
    let (mut hands, by_policy) = (vec![Vec::new(); parts], job.policies.rules.len() >= 4 * parts);
    for (place, cell) in packing_order(job).into_iter().enumerate() {
        hands[if by_policy { job.policy(cell) } else { place / WIDEST } % parts].push(cell);
    }
    hands
}

struct Task<'a, 'b> {
    job: &'a Job<'a>,
    lanes: &'a [Lane],
    control: &'a Control,
    output: &'a Mutex<Output<'b>>,
}

impl Task<'_, '_> {
    fn report(&self, block: Block) {
        self.control.report((block.length * self.lanes.len()) as u64);
    }
}

/// One replication of many cells, which all read the same draws.
struct CellsInLanes<'a, 'b>(Task<'a, 'b>);

impl WithSimd for CellsInLanes<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let (task, job) = (&self.0, self.0.job);
        let (packs, path_lanes) =
            (job.packs(task.lanes, Lanes::<S, VECTORS>::COUNT), path_lanes(job, task.lanes));
        let mut paths = SharedPaths::<S, FEWER_VECTORS>::new(simd, job, &path_lanes, &packs);
        let mut packs: Vec<Stores<S, VECTORS>> =
            packs.iter().map(|lanes| Stores::new(simd, job, lanes)).collect();
        let (mut draws, mut path) =
            (Draws::new(job, task.lanes[0].replication), [Lanes::splat(simd, 0.0); _]);
        for block in Block::all(job, BLOCK) {
            draws.next(block, task.control)?;
            paths.advance(job, block, &draws);
            for (index, stores) in packs.iter_mut().enumerate() {
                if block.ends_warmup(job) {
                    stores.reset_statistics();
                }
                // A long formula on many packs must not keep Ctrl-C waiting for the whole block.
                task.control.check()?;
                if paths.skip(index, stores) {
                    continue;
                }
                for (span, periods) in block.words() {
                    let [supply, demand] = [0, 1].map(|source| &draws.series[source][periods.clone()]);
                    let unexpired = draws.unexpired.first().map_or(&[][..], |ceilings| &ceilings[periods]);
                    stores.advance(span, Periods { supply, demand, unexpired }, &mut path)?;
                }
            }
            task.report(block);
        }
        paths.finish(&mut packs);
        let mut output = lock(task.output);
        packs.iter().for_each(|stores| stores.write(job, |_| draws.visits(0), &mut output));
        Ok(())
    }
}

/// Many replications of a few cells. The lanes come cell by cell, each with the same replications.
struct ReplicationsInLanes<'a, 'b>(Task<'a, 'b>);

impl WithSimd for ReplicationsInLanes<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let (task, job, width) = (&self.0, self.0.job, Lanes::<S, VECTORS>::COUNT);
        let cells: Vec<&[Lane]> = task.lanes.chunk_by(|a, b| a.cell == b.cell).collect();
        let mut path = [Lanes::splat(simd, 0.0); _];
        let mut series = [(); 3].map(|()| vec![Lanes::<S, VECTORS>::splat(simd, 0.0); CHUNK]);
        for first in (0..cells[0].len()).step_by(width) {
            let used = first..(first + width).min(cells[0].len());
            let mut packs: Vec<_> =
                cells.iter().map(|lanes| Stores::new(simd, job, &lanes[used.clone()])).collect();
            let mut draws: Vec<_> =
                cells[0][used].iter().map(|lane| Draws::new(job, lane.replication)).collect();
            for block in Block::all(job, BLOCK) {
                draws.iter_mut().try_for_each(|draws| draws.next(block, task.control))?;
                if block.ends_warmup(job) {
                    packs.iter_mut().for_each(Stores::reset_statistics);
                }
                for (span, periods) in block.words() {
                    for (lane, draws) in draws.iter().enumerate() {
                        for (packs, values) in
                            series.iter_mut().zip(draws.series.iter().chain(&draws.unexpired))
                        {
                            for (pack, &value) in packs.iter_mut().zip(&values[periods.clone()]) {
                                pack.lanes_mut()[lane] = value;
                            }
                        }
                    }
                    let [supply, demand, unexpired] = series.each_ref().map(|packs| &packs[..span.length]);
                    let unexpired = if job.perishes() { unexpired } else { &[] };
                    for stores in &mut packs {
                        stores.advance(span, Periods { supply, demand, unexpired }, &mut path)?;
                    }
                }
                task.control.report((block.length * draws.len() * cells.len()) as u64);
            }
            let mut output = lock(task.output);
            packs.iter().for_each(|stores| stores.write(job, |lane| draws[lane].visits(0), &mut output));
        }
        Ok(())
    }
}

/// One replication of many cells of a model with several resources or types.
struct SeveralResources<'a, 'b>(Task<'a, 'b>);

impl WithSimd for SeveralResources<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let (task, job) = (&self.0, self.0.job);
        let packs = job.packs(task.lanes, Lanes::<S, FEWER_VECTORS>::COUNT);
        let mut packs: Vec<MultiStores<S, FEWER_VECTORS>> =
            packs.iter().map(|lanes| MultiStores::new(simd, job, lanes)).collect();
        let (mut draws, mut rows) = (Draws::new(job, task.lanes[0].replication), Rows::default());
        for block in Block::all(job, BLOCK) {
            draws.next(block, task.control)?;
            rows.lay_out(&draws, job.resources(), !job.losses_only);
            for stores in &mut packs {
                task.control.check()?;
                stores.advance(block, &rows, &mut ())?;
            }
            task.report(block);
        }
        let mut output = lock(task.output);
        packs.iter().for_each(|stores| stores.write(&draws, &mut output));
        Ok(())
    }
}
