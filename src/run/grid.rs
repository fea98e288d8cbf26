//! Shares a grid out over threads and SIMD lanes.
//!
//! A lane's arithmetic never depends on its neighbours, so nothing here can change a result.

use std::sync::Mutex;

use pulp::{Simd, WithSimd};

use super::batch::Batch;
use super::blocks::{Block, Draws, Rows};
use super::job::{Job, Output, SamplePath};
use super::multi::MultiStores;
use super::shared_paths::{SharedPaths, leaders_among};
use super::single::{FORMULA_VECTORS, Stores, VECTORS};
use super::walk::Periods;
use crate::error::{Result, require};
use crate::policy::Kind;
use crate::record::{CHUNK, ChunkBuffer};
use crate::simd::Lanes;
use crate::workers::{self, Control, Watcher, lock};

/// For several resources, which hide it among themselves, and for shared paths, of which there are few.
const FEWER_VECTORS: usize = 3;
/// The lanes of the widest batch.
const WIDEST: usize = 8 * VECTORS;
/// The periods that are drawn at a time, which are few enough to stay in cache.
const BLOCK: usize = 4 * CHUNK;
/// The most stores in a task, which are few enough to stay in cache.
const MOST_STORES_IN_TASK: usize = 4096;
/// The same, when each store has a histogram of what people received.
const MOST_BINNED_STORES_IN_TASK: usize = 512;
/// With this many cells in a part, drawing again for it costs little.
const LEAST_CELLS_IN_PART: usize = 512;
/// Below this many store-periods, starting threads costs more than it saves.
const LEAST_WORK_FOR_THREADS: f64 = 1e6;

/// Simulates every cell and replication. Progress is reported in cell-periods.
pub fn run_grid(job: &Job, threads: Option<usize>, watcher: Watcher, output: Output) -> Result<()> {
    let has_callback = job.policies.iter().any(|spec| spec.kind == Kind::Callback);
    require(!has_callback, "the caller's own policy needs its function")?;
    let cells = job.cells();
    let replications = job.replication_count();
    let periods = job.warmup as f64 + job.horizon as f64;
    let work = periods * replications as f64 * (cells.max(WIDEST) * job.resources() * job.types()) as f64;
    let is_external = job.model.supply.iter().chain(&job.model.demand).any(|source| source.is_external());
    let is_brief = work < LEAST_WORK_FOR_THREADS && !is_external;
    let threads = if is_brief { 0 } else { threads.unwrap_or_else(workers::available_threads) };

    // With too few cells to fill the lanes, replications fill them, if that leaves every thread a task.
    let is_single = job.model.is_single() && !job.model.has_packs();
    let is_across = is_single && 2 * cells <= WIDEST && replications > 2 * cells * threads.max(1);
    let together = if is_across { replications.div_ceil(threads.max(1)).min(WIDEST) } else { 1 };
    let groups = replications.div_ceil(together);
    // With too few replications to even out the threads, the cells are split, although each part redraws.
    let is_uneven = threads > 1 && groups < 4 * threads && groups % threads != 0;
    let parts = if is_uneven { threads * (cells / (threads * LEAST_CELLS_IN_PART)).clamp(1, 8) } else { 1 };
    let most_stores = if job.binning.is_some() { MOST_BINNED_STORES_IN_TASK } else { MOST_STORES_IN_TASK };
    let parts = deal(job, parts * (cells * job.resources()).div_ceil(parts * most_stores));

    let output = Mutex::new(output);
    workers::run(groups * parts.len(), threads, watcher, |index, control| {
        let first = index / parts.len() * together;
        let replications = first..(first + together).min(replications);
        let paths: Vec<SamplePath> = parts[index % parts.len()]
            .iter()
            .flat_map(|&cell| replications.clone().map(move |replication| SamplePath { replication, cell }))
            .collect();
        let task = Task { job, paths: &paths, control, output: &output };
        match (is_single, is_across) {
            (true, true) => job.simd.run(ReplicationsInLanes(task)),
            (true, false) => job.simd.run(CellsInLanes(task)),
            (false, _) => job.simd.run(AnyModel(task)),
        }
    })
}

/// Cells by kind of policy, and then by how rarely they should meet a boundary, so that those that never do
/// share a batch.
fn batching_order(job: &Job) -> Vec<usize> {
    let key = |cell| {
        let spec = job.spec(cell);
        let (low, high) = spec.band(0, 0);
        // This is the exponent ΔM of the paper's law, with a little for M alone. Positive floats sort as bits.
        let nearer = spec.levels[0].min(1.0 - spec.levels[0]);
        (spec.kind, (nearer * job.capacity(cell) * (high - low + 0.05 * low)).to_bits())
    };
    let mut order: Vec<usize> = (0..job.cells()).collect();
    order.sort_by_cached_key(|&cell| key(cell));
    order
}

/// Deals the cells out in turn, so that every part gets its share of the costly ones. Given enough policies, it
/// deals those, so that each shared path is walked once. Otherwise it deals whole batches.
fn deal(job: &Job, parts: usize) -> Vec<Vec<usize>> {
    let parts = parts.min(job.cells().div_ceil(WIDEST));
    let is_by_policy = job.policies.len() >= 4 * parts;
    let mut dealt = vec![Vec::new(); parts];
    for (place, cell) in batching_order(job).into_iter().enumerate() {
        let turn = if is_by_policy { job.policy(cell) } else { place / WIDEST };
        dealt[turn % parts].push(cell);
    }
    dealt
}

struct Task<'a, 'b> {
    job: &'a Job<'a>,
    paths: &'a [SamplePath],
    control: &'a Control,
    output: &'a Mutex<Output<'b>>,
}

/// One replication of many cells, which all read the same draws.
struct CellsInLanes<'a, 'b>(Task<'a, 'b>);

impl WithSimd for CellsInLanes<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Task { job, paths, .. } = self.0;
        let are_formulas = paths.iter().all(|path| matches!(job.kind(path.cell), Kind::Formula { .. }));
        let narrow = job.batches(paths, Lanes::<S, VECTORS>::COUNT).len();
        let wide = job.batches(paths, Lanes::<S, FORMULA_VECTORS>::COUNT).len();
        // A wide batch takes about half as long again as a narrow one.
        if are_formulas && 3 * wide < 2 * narrow {
            self.run::<S, FORMULA_VECTORS>(simd)
        } else {
            self.run::<S, VECTORS>(simd)
        }
    }
}

impl CellsInLanes<'_, '_> {
    #[inline(always)]
    fn run<S: Simd, const V: usize>(self, simd: S) -> Result<()> {
        let Task { job, paths, control, output } = self.0;
        let batches = job.batches(paths, Lanes::<S, V>::COUNT);
        let leaders = leaders_among(job, paths);
        let mut shared = SharedPaths::<S, FEWER_VECTORS>::new(simd, job, &leaders, &batches);
        let mut batches: Vec<Stores<S, V>> =
            batches.iter().map(|paths| Stores::new(Batch { simd, job, paths })).collect();
        let mut draws = Draws::new(job, paths[0].replication);
        let mut buffer = ChunkBuffer::new(simd);
        for block in Block::all(job, BLOCK) {
            draws.next(block, control)?;
            shared.advance(block, &draws);
            for (index, stores) in batches.iter_mut().enumerate() {
                if block.ends_warmup {
                    stores.reset_statistics();
                }
                // A long formula on many batches must not keep Ctrl-C waiting for the whole block.
                control.check()?;
                if shared.skip(index, stores) {
                    continue;
                }
                for (span, places) in block.chunks() {
                    stores.advance(span, draws.periods(block, places), &mut buffer)?;
                }
            }
            control.report((block.length * paths.len()) as u64);
        }
        shared.finish(&mut batches);
        let mut output = lock(output);
        batches.iter().for_each(|stores| stores.write(|_| draws.visits(0), &mut output));
        Ok(())
    }
}

/// Many replications of a few cells. The paths come cell by cell, each with the same replications.
struct ReplicationsInLanes<'a, 'b>(Task<'a, 'b>);

impl WithSimd for ReplicationsInLanes<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Task { job, paths, control, output } = self.0;
        let width = Lanes::<S, VECTORS>::COUNT;
        let cells: Vec<&[SamplePath]> = paths.chunk_by(|a, b| a.cell == b.cell).collect();
        let mut buffer = ChunkBuffer::new(simd);
        let mut series = [(); 4].map(|()| vec![Lanes::<S, VECTORS>::splat(simd, 0.0); CHUNK]);
        for first in (0..cells[0].len()).step_by(width) {
            let used = first..(first + width).min(cells[0].len());
            let mut batches: Vec<_> = cells
                .iter()
                .map(|paths| Stores::new(Batch { simd, job, paths: &paths[used.clone()] }))
                .collect();
            let mut draws: Vec<_> =
                cells[0][used].iter().map(|path| Draws::new(job, path.replication)).collect();
            for block in Block::all(job, BLOCK) {
                draws.iter_mut().try_for_each(|draws| draws.next(block, control))?;
                if block.ends_warmup {
                    batches.iter_mut().for_each(Stores::reset_statistics);
                }
                for (span, places) in block.chunks() {
                    for (lane, draws) in draws.iter().enumerate() {
                        let Periods { supply, demand, unexpired, regimes, .. } =
                            draws.periods(block, places.clone());
                        for (vectors, values) in series.iter_mut().zip([supply, demand, unexpired, regimes]) {
                            for (vector, &value) in vectors.iter_mut().zip(values) {
                                vector.lanes_mut()[lane] = value;
                            }
                        }
                    }
                    let [supply, demand, unexpired, regimes] =
                        series.each_ref().map(|vectors| &vectors[..span.length]);
                    let unexpired = if job.perishes() { unexpired } else { &[] };
                    let periods = Periods {
                        first: block.first + places.start as u64,
                        supply,
                        demand,
                        unexpired,
                        regimes,
                    };
                    for stores in &mut batches {
                        stores.advance(span, periods, &mut buffer)?;
                    }
                }
                control.report((block.length * draws.len() * cells.len()) as u64);
            }
            let mut output = lock(output);
            batches.iter().for_each(|stores| stores.write(|lane| draws[lane].visits(0), &mut output));
        }
        Ok(())
    }
}

/// One replication of many cells of a model with several resources, several types, or packs.
struct AnyModel<'a, 'b>(Task<'a, 'b>);

impl WithSimd for AnyModel<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Task { job, paths, control, output } = self.0;
        let batches = job.batches(paths, Lanes::<S, FEWER_VECTORS>::COUNT);
        let mut batches: Vec<MultiStores<S, FEWER_VECTORS>> =
            batches.iter().map(|paths| MultiStores::new(Batch { simd, job, paths })).collect();
        let mut draws = Draws::new(job, paths[0].replication);
        let mut rows = Rows::default();
        for block in Block::all(job, BLOCK) {
            draws.next(block, control)?;
            rows.lay_out(block, &draws, !job.losses_only);
            for stores in &mut batches {
                control.check()?;
                stores.advance(block, &rows)?;
            }
            control.report((block.length * paths.len()) as u64);
        }
        let mut output = lock(output);
        batches.iter().for_each(|stores| stores.write(&draws, &mut output));
        Ok(())
    }
}
