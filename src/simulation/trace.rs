//! One path, period by period. It runs the grid's own kernel on one lane, so it is the path the grid counted.

use pulp::{Scalar, Simd};

use super::blocks::{Block, Draws, Rows};
use super::custom::{self, Decide, Path};
use super::job::{Job, Lane, Output};
use super::multi::{MultiStores, Observer};
use super::period::Closing;
use super::tally::CHUNK;
use crate::error::{Result, require, reserve};
use crate::rule::Rule;
use crate::simd::Lanes;
use crate::ties::tie_tolerance;
use crate::workers::Control;

/// The counted periods of a path. Each array is periods by resources, unless it says otherwise.
#[derive(Default)]
pub struct Trace {
    /// One series for each supply, then for each demand.
    pub draws: Vec<Vec<f64>>,
    /// The stock before the first counted period, then at the end of each.
    pub stock: Vec<f64>,
    pub overflows: Vec<f64>,
    pub stockouts: Vec<f64>,
    pub spoilages: Vec<f64>,
    /// For each resource, the most that could outlast each period. There are none if nothing expires.
    pub unexpired: Vec<Vec<f64>>,
    /// Periods by bundles by resources. Under the caller's own rule there is a bundle for each type.
    pub allocations: Vec<f64>,
    least_allocations: usize,
    /// There are none if the model has no regimes.
    pub regimes: Vec<u8>,
    /// As `stock`, for the upper end of the hindsight interval.
    upper_stock: Vec<f64>,
}

impl<S: Simd> Observer<S, 1> for Trace {
    fn closing(&mut self, closing: Closing<S, 1>, spoilage: Lanes<S, 1>) {
        self.spoilages.push(spoilage.lanes()[0]);
        self.stock.push(closing.stock.lanes()[0]);
        self.upper_stock.push(closing.upper_stock.lanes()[0]);
        self.overflows.push(closing.overflow.lanes()[0]);
        self.stockouts.push(closing.stockout.lanes()[0]);
    }

    fn discard(&mut self, from_last: usize, stock: Lanes<S, 1>, overflow: Lanes<S, 1>) {
        for (series, value) in [(&mut self.stock, stock), (&mut self.overflows, overflow)] {
            let entry = series.len() - 1 - from_last;
            series[entry] = value.lanes()[0];
        }
    }

    fn allocations(&mut self, given: &[Lanes<S, 1>]) {
        let count = given.len().max(self.least_allocations);
        self.allocations.extend(given.iter().cycle().take(count).map(|pack| pack.lanes()[0]));
    }
}

/// Traces the job's first cell and replication.
pub fn trace(job: &Job, mut decide: Option<Decide>, control: &Control, output: &mut Output) -> Result<Trace> {
    require(
        decide.is_some() == (job.rule(0) == Rule::Custom),
        "only a rule of the caller's own has a function",
    )?;
    let (lanes, resources, mut period) = ([Lane { replication: 0, cell: 0 }], job.resources(), 0);
    let packs = vec![MultiStores::<Scalar, 1>::new(Scalar, job, &lanes)];
    let mut paths = [Path { packs, draws: Draws::new(job, 0), rows: Rows::default() }];
    let least_allocations = if decide.is_some() { resources * job.types() } else { 0 };
    let starting = |stock: &[f64], upper_stock: &[f64]| Trace {
        draws: vec![Vec::new(); resources + job.types()],
        stock: stock[stock.len() - resources..].to_vec(),
        upper_stock: upper_stock[upper_stock.len() - resources..].to_vec(),
        unexpired: vec![Vec::new(); if job.perishes() { resources } else { 0 }],
        least_allocations,
        ..Trace::default()
    };
    let start = vec![job.stock_at(0, job.initial_fill); resources];
    let mut trace = starting(&start, &start);
    for block in Block::all(job, 4 * CHUNK) {
        let [Path { packs, draws, rows }] = &mut paths;
        draws.next(block, control)?;
        rows.lay_out(draws, resources, job.rule(0).is_two_valued());
        trace.make_room(job, block)?;
        match &mut decide {
            Some(decide) => custom::advance(job, &mut paths, block, &mut period, decide, &mut trace)?,
            None => packs[0].advance(block, rows, &mut trace)?,
        }
        let draws = &paths[0].draws;
        trace.regimes.extend(&draws.streams.regimes);
        let kept = trace.draws.iter_mut().chain(&mut trace.unexpired);
        kept.zip(draws.series.iter().chain(&draws.unexpired)).for_each(|(all, block)| all.extend(block));
        if !block.counted {
            trace = starting(&trace.stock, &trace.upper_stock);
        }
    }
    paths[0].packs[0].write(&paths[0].draws, output);
    if job.rule(0).is_bound() {
        (0..resources).for_each(|resource| trace.choose_hindsight_path(job, resource));
    }
    trace.measure_from_empty(job);
    Ok(trace)
}

impl Trace {
    /// Takes the memory for the whole horizon as it begins, since running out later would abort.
    fn make_room(&mut self, job: &Job, block: Block) -> Result<()> {
        if block.counted && self.overflows.is_empty() {
            let (periods, resources) = (usize::try_from(job.horizon).unwrap_or(usize::MAX), job.resources());
            let each = [
                &mut self.stock,
                &mut self.upper_stock,
                &mut self.overflows,
                &mut self.stockouts,
                &mut self.spoilages,
            ];
            let allocations = (resources * job.policies.bundles).max(self.least_allocations);
            let series = self.draws.iter_mut().chain(&mut self.unexpired).map(|series| (series, 1));
            for (series, width) in each
                .into_iter()
                .map(|series| (series, resources))
                .chain(series)
                .chain([(&mut self.allocations, allocations)])
            {
                reserve(series, periods.saturating_mul(width), "that horizon")?;
            }
            reserve(
                &mut self.regimes,
                if job.model.regimes.is_some() { periods } else { 0 },
                "that horizon",
            )?;
        }
        Ok(())
    }

    /// Walks back through the intervals of reachable stock to one allocation sequence of least cost,
    /// keeping to the middle of the band where there is a choice.
    fn choose_hindsight_path(&mut self, job: &Job, resource: usize) {
        let (resources, bundles) = (job.resources(), job.policies.bundles);
        for period in (0..job.horizon as usize).rev() {
            let (mut least_use, mut most_use) = (0.0, 0.0);
            for (kind, heads) in self.draws[resources..].iter().enumerate() {
                let (low, high) = job.band(0, resource, kind.min(bundles - 1));
                (least_use, most_use) = (least_use + heads[period] * low, most_use + heads[period] * high);
            }
            let entry = period * resources + resource;
            let balance = self.stock[entry + resources] + self.overflows[entry] + self.spoilages[entry]
                - self.stockouts[entry];
            let before_use = balance - self.draws[resource][period];
            let stock = (before_use + (least_use + most_use) / 2.0)
                .max(self.stock[entry])
                .min(self.upper_stock[entry]);
            self.stock[entry] = stock;
            let width = most_use - least_use;
            let share =
                if width > 0.0 { ((stock - before_use - least_use) / width).clamp(0.0, 1.0) } else { 0.5 };
            let short = job.model.shares_shortfall && self.stockouts[entry] > 0.0;
            let covered = if short { (1.0 - self.stockouts[entry] / least_use).max(0.0) } else { 1.0 };
            for bundle in 0..bundles {
                let (low, high) = job.band(0, resource, bundle);
                self.allocations[(period * bundles + bundle) * resources + resource] =
                    (low + share * (high - low)) * covered;
            }
        }
    }

    /// Turns the kernel's distance from the start into stock. A tie with a boundary is shown as on it.
    fn measure_from_empty(&mut self, job: &Job) {
        let (room, floor, ceiling) = (job.room(0), job.stock_at(0, 0.0), job.stock_at(0, 1.0));
        for (stock, &flow) in self.stock.iter_mut().zip(job.model.flows.iter().cycle()) {
            let tolerance = tie_tolerance(flow, room);
            let full = job.model.discard_order.is_empty() && *stock >= ceiling - tolerance;
            *stock = match (*stock <= floor + tolerance, full) {
                (true, _) => 0.0,
                (_, true) => room,
                _ => *stock - floor,
            };
        }
    }
}
