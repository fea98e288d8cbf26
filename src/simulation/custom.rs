//! Runs a rule of the caller's own. It is asked once a period, about every replication and capacity at once.

use pulp::{Simd, WithSimd};

use super::blocks::{Block, Draws, Rows};
use super::job::{Job, Lane, Output};
use super::multi::{MultiStores, Observer};
use super::tally::CHUNK;
use crate::error::{Result, require};
use crate::simd::Lanes;
use crate::workers::{Control, Watcher};

/// One period's opening. Each array is replications by capacities by resources, types or 1. They are the
/// caller's to keep, and are never read again.
pub struct Question {
    pub period: u64,
    pub stock: Vec<f64>,
    pub supply: Vec<f64>,
    pub demand: Vec<f64>,
    pub capacity: Vec<f64>,
}

/// Fills in the amounts: replications by capacities by bundles by resources, with one bundle or one for each type.
pub type Decide<'a> = &'a mut dyn FnMut(Question, &mut Vec<f64>) -> Result<()>;

/// One replication.
pub struct Path<'a, S: Simd, const V: usize> {
    pub packs: Vec<MultiStores<'a, S, V>>,
    pub draws: Draws<'a>,
    pub rows: Rows,
}

/// Takes every path through a block that has been drawn. `period` counts the warm-up too.
#[inline(always)]
pub fn advance<S: Simd, const V: usize>(
    job: &Job,
    paths: &mut [Path<S, V>],
    block: Block,
    period: &mut u64,
    decide: Decide,
    observer: &mut impl Observer<S, V>,
) -> Result<()> {
    let (cells, resources, types, lanes) = (job.cells(), job.resources(), job.types(), Lanes::<S, V>::COUNT);
    let (count, width) = (paths.len() * cells, paths[0].rows.periods.len() / block.length);
    let (capacity, mut amounts) = (job.capacities.repeat(paths.len()), Vec::new());
    if block.ends_warmup(job) {
        paths.iter_mut().flat_map(|path| &mut path.packs).for_each(MultiStores::reset_statistics);
    }
    let mut next_stock = Vec::with_capacity(count * resources + lanes);
    for pack in paths.iter().flat_map(|path| &path.packs) {
        pack.show_stock(&mut next_stock);
    }
    for (word, (span, periods)) in block.words().enumerate() {
        for (place, row) in periods.map(|row| row * width..(row + 1) * width).enumerate() {
            let stock = std::mem::replace(&mut next_stock, Vec::with_capacity(count * resources + lanes));
            let [mut supply, mut demand] = [resources, types].map(|size| Vec::with_capacity(count * size));
            for path in &*paths {
                let row = &path.rows.periods[row.clone()];
                repeat(&mut supply, &row[..resources], cells);
                repeat(&mut demand, &row[resources..resources + types], cells);
            }
            decide(
                Question { period: *period, stock, supply, demand, capacity: capacity.clone() },
                &mut amounts,
            )?;
            require(
                [1, types].map(|bundles| count * bundles * resources).contains(&amounts.len()),
                "the amounts do not fit",
            )?;
            let entries = amounts.len() / count;
            for (path, amounts) in paths.iter_mut().zip(amounts.chunks(cells * entries)) {
                for (pack, amounts) in path.packs.iter_mut().zip(amounts.chunks(lanes * entries)) {
                    pack.period_with(amounts, &path.rows.periods[row.clone()], place, observer);
                    // Now, while the pack is in the cache.
                    pack.show_stock(&mut next_stock);
                }
            }
            *period += 1;
        }
        for path in &mut *paths {
            for pack in &mut path.packs {
                pack.end_word(span, &path.rows, word);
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
pub fn run_custom(job: &Job, decide: Decide, watcher: Watcher, output: Output) -> Result<()> {
    require(job.policies.rules.len() == 1, "the caller's rules are run one at a time")?;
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
        // A period of one pack is mostly overhead, so a wide pack pays unless it would be nearly empty.
        if self.job.cells() <= S::F64_LANES { self.run::<S, 1>(simd) } else { self.run::<S, 5>(simd) }
    }
}

impl Run<'_, '_> {
    #[inline(always)]
    fn run<S: Simd, const V: usize>(mut self, simd: S) -> Result<()> {
        let (job, control, mut period) = (self.job, Control::default(), 0);
        let lanes: Vec<Lane> = (0..job.replication_count())
            .flat_map(|replication| (0..job.cells()).map(move |cell| Lane { replication, cell }))
            .collect();
        let mut paths = Vec::new();
        for own in lanes.chunks(job.cells()) {
            let packs = own
                .chunks(Lanes::<S, V>::COUNT)
                .map(|lanes| MultiStores::<S, V>::new(simd, job, lanes))
                .collect();
            paths.push(Path { packs, draws: Draws::new(job, own[0].replication), rows: Rows::default() });
        }
        for block in Block::all(job, CHUNK) {
            for path in &mut paths {
                path.draws.next(block, &control)?;
                path.rows.lay_out(&path.draws, job.resources(), false);
            }
            advance(job, &mut paths, block, &mut period, self.decide, &mut ())?;
            (self.watcher)(period * lanes.len() as u64)?;
        }
        paths
            .iter()
            .for_each(|path| path.packs.iter().for_each(|pack| pack.write(&path.draws, &mut self.output)));
        Ok(())
    }
}
