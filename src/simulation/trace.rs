//! One path, period by period. It runs the grid's own kernel on one lane, so it is the path the grid counted.

use pulp::{Scalar, Simd};

use super::blocks::{Block, Draws, Rows};
use super::job::{Job, Lane, Output};
use super::multi::{MultiStores, Observer};
use super::period::Closing;
use super::tally::WORD;
use crate::error::Result;
use crate::simd::Pack;
use crate::store::tie_tolerance;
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
    /// Periods by bundles by resources.
    pub allocations: Vec<f64>,
    /// As `stock`, for the upper end of the hindsight interval.
    upper_stock: Vec<f64>,
}

impl<S: Simd> Observer<S, 1> for Trace {
    fn closing(&mut self, closing: Closing<S, 1>, spoilage: Pack<S, 1>) {
        self.spoilages.push(spoilage.lanes()[0]);
        self.stock.push(closing.stock.lanes()[0]);
        self.upper_stock.push(closing.upper_stock.lanes()[0]);
        self.overflows.push(closing.overflow.lanes()[0]);
        self.stockouts.push(closing.stockout.lanes()[0]);
    }

    fn discard(&mut self, from_last: usize, stock: Pack<S, 1>, overflow: Pack<S, 1>) {
        for (series, value) in [(&mut self.stock, stock), (&mut self.overflows, overflow)] {
            let entry = series.len() - 1 - from_last;
            series[entry] = value.lanes()[0];
        }
    }

    fn allocations(&mut self, given: &[Pack<S, 1>]) {
        self.allocations.extend(given.iter().map(|pack| pack.lanes()[0]));
    }
}

/// Traces the job's first cell and replication.
pub fn trace(job: &Job, control: &Control, output: &mut Output) -> Result<Trace> {
    let (lanes, resources) = ([Lane { replication: 0, cell: 0 }], job.resources());
    let mut stores = MultiStores::<Scalar, 1>::new(Scalar, job, &lanes);
    let (mut draws, mut rows) = (Draws::new(job, 0), Rows::default());
    let starting = |stock: &[f64], upper_stock: &[f64]| Trace {
        draws: vec![Vec::new(); resources + job.types()],
        stock: stock[stock.len() - resources..].to_vec(),
        upper_stock: upper_stock[upper_stock.len() - resources..].to_vec(),
        unexpired: vec![Vec::new(); if job.perishes() { resources } else { 0 }],
        ..Trace::default()
    };
    let start = vec![job.stock_at(0, job.initial_fill); resources];
    let mut trace = starting(&start, &start);
    for block in Block::all(job, 4 * WORD) {
        draws.next(block, control)?;
        rows.lay_out(&draws, resources);
        stores.advance(block, &rows, &mut trace);
        let kept = trace.draws.iter_mut().chain(&mut trace.unexpired);
        kept.zip(draws.series.iter().chain(&draws.unexpired)).for_each(|(all, block)| all.extend(block));
        if !block.counted {
            trace = starting(&trace.stock, &trace.upper_stock);
        }
    }
    stores.write(&draws, output);
    if job.rule(0).is_bound() {
        (0..resources).for_each(|resource| trace.choose_hindsight_path(job, resource));
    }
    trace.measure_from_empty(job);
    Ok(trace)
}

impl Trace {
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
