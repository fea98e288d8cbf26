//! One path, period by period. It drives the grid's own step on one lane, so it is the path that the grid counted.

use pulp::Scalar;

use super::batch::Batch;
use super::blocks::{Block, Draws, Rows};
use super::callback::{self, Decide, Replication};
use super::job::{Job, Output, SamplePath};
use super::multi::MultiStores;
use crate::error::{Result, require, reserve};
use crate::policy::Kind;
use crate::record::{CHUNK, Trace};
use crate::workers::Control;

/// The counted periods of a path.
#[derive(Default)]
pub struct Path {
    pub trace: Trace,
    /// One series for each supply, then for each demand.
    pub draws: Vec<Vec<f64>>,
    /// For each resource, the most that could outlast each period. There are none if nothing expires.
    pub unexpired: Vec<Vec<f64>>,
    /// There are none if the model has no regimes.
    pub regimes: Vec<u8>,
}

/// Traces the job's first cell and replication.
pub fn trace(job: &Job, mut decide: Option<Decide>, control: &Control, output: &mut Output) -> Result<Path> {
    require(
        decide.is_some() == (job.kind(0) == Kind::Callback),
        "only the caller's own policy has a function",
    )?;
    let paths = [SamplePath { replication: 0, cell: 0 }];
    let batches = vec![MultiStores::<Scalar, 1>::new(Batch { simd: Scalar, job, paths: &paths })];
    let mut replications = [Replication { batches, draws: Draws::new(job, 0), rows: Rows::default() }];
    let start = vec![job.stock_at(0, job.initial_fill); job.resources()];
    let mut path = Path::starting(job, &start, &start);
    for block in Block::all(job, 4 * CHUNK) {
        let [Replication { batches, draws, rows }] = &mut replications;
        draws.next(block, control)?;
        rows.lay_out(block, draws, job.kind(0).traits().is_two_valued);
        if block.first == job.warmup {
            path.reserve(job)?;
        }
        match &mut decide {
            Some(decide) => {
                callback::advance(Scalar, job, &mut replications, block, decide, &mut path.trace)?
            }
            None => batches[0].advance_observed(block, rows, &mut path.trace)?,
        }
        let draws = &replications[0].draws;
        path.regimes.extend(&draws.streams.regimes);
        let kept = path.draws.iter_mut().chain(&mut path.unexpired);
        kept.zip(draws.series.iter().chain(&draws.unexpired)).for_each(|(all, block)| all.extend(block));
        if !block.is_counted {
            path = Path::starting(job, &path.trace.stock, &path.trace.upper_stock);
        }
    }
    replications[0].batches[0].write(&replications[0].draws, output);
    if job.kind(0).traits().is_bound {
        (0..job.resources()).for_each(|resource| path.choose_hindsight_rations(job, resource));
    }
    path.measure_from_empty(job);
    Ok(path)
}

impl Path {
    /// A path that opens with the last of these stocks.
    fn starting(job: &Job, stock: &[f64], upper_stock: &[f64]) -> Path {
        let resources = job.resources();
        Path {
            trace: Trace {
                resources,
                // A function of the caller's may change between one bundle and several.
                bundles: if job.kind(0) == Kind::Callback { job.types() } else { job.bundles(0) },
                stock: stock[stock.len() - resources..].to_vec(),
                upper_stock: upper_stock[upper_stock.len() - resources..].to_vec(),
                served: job.model.has_packs().then(Vec::new),
                ..Trace::default()
            },
            draws: vec![Vec::new(); resources + job.types()],
            unexpired: vec![Vec::new(); if job.perishes() { resources } else { 0 }],
            regimes: Vec::new(),
        }
    }

    /// Takes the memory for the whole horizon as it begins, since running out later would abort the process.
    fn reserve(&mut self, job: &Job) -> Result<()> {
        const WHAT: &str = "that horizon";
        let periods = usize::try_from(job.horizon).unwrap_or(usize::MAX);
        let Trace {
            stock, upper_stock, overflows, stockouts, spoilages, allocations, served, bundles, ..
        } = &mut self.trace;
        for series in [stock, upper_stock, overflows, stockouts, spoilages] {
            reserve(series, periods.saturating_mul(job.resources()), WHAT)?;
        }
        for series in served.iter_mut().chain([allocations]) {
            reserve(series, periods.saturating_mul(*bundles * job.resources()), WHAT)?;
        }
        for series in self.draws.iter_mut().chain(&mut self.unexpired) {
            reserve(series, periods, WHAT)?;
        }
        reserve(&mut self.regimes, if job.model.regimes.is_some() { periods } else { 0 }, WHAT)
    }

    /// Walks back through the intervals of reachable stock to one sequence of rations of least cost, keeping to
    /// the middle of the band where there is a choice.
    fn choose_hindsight_rations(&mut self, job: &Job, resource: usize) {
        let resources = job.resources();
        let spec = job.spec(0);
        let trace = &mut self.trace;
        for period in (0..job.horizon as usize).rev() {
            let mut least_use = 0.0;
            let mut most_use = 0.0;
            for (kind, demand) in self.draws[resources..].iter().enumerate() {
                let (low, high) = spec.band(resource, kind);
                least_use += demand[period] * low;
                most_use += demand[period] * high;
            }
            let entry = period * resources + resource;
            let stockout = trace.stockouts[entry];
            let balance =
                trace.stock[entry + resources] + trace.overflows[entry] + trace.spoilages[entry] - stockout;
            let before_use = balance - self.draws[resource][period];
            let stock = (before_use + (least_use + most_use) / 2.0)
                .max(trace.stock[entry])
                .min(trace.upper_stock[entry]);
            trace.stock[entry] = stock;
            let width = most_use - least_use;
            let point =
                if width > 0.0 { ((stock - before_use - least_use) / width).clamp(0.0, 1.0) } else { 0.5 };
            let is_short = job.model.shares_shortfall && stockout > 0.0;
            let covered = if is_short { (1.0 - stockout / least_use).max(0.0) } else { 1.0 };
            for bundle in 0..trace.bundles {
                let (low, high) = spec.band(resource, bundle);
                trace.allocations[(period * trace.bundles + bundle) * resources + resource] =
                    (low + point * (high - low)) * covered;
            }
        }
    }

    /// Turns each distance from the origin into a stock. A tie with a boundary is shown as on it.
    fn measure_from_empty(&mut self, job: &Job) {
        let floor = job.stock_at(0, 0.0);
        let ceiling = job.stock_at(0, 1.0);
        for (stock, resource) in self.trace.stock.iter_mut().zip((0..job.resources()).cycle()) {
            let tolerance = job.tolerance(0, resource);
            if *stock <= floor + tolerance {
                *stock = 0.0;
            } else if !job.model.has_shared_storage() && *stock >= ceiling - tolerance {
                *stock = job.resource_capacity(0);
            } else {
                *stock -= floor;
            }
        }
    }
}
