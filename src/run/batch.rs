//! A batch of stores, one in each lane, as every driver sets it up from a job.

use std::ops::Range;

use pulp::Simd;

use super::job::{Job, Output, SamplePath};
use crate::error::{Error, Result};
use crate::policy::{Band, Boundaries, Fault, Kind, Period, Policies, Policy, Setting, Spec, Stock};
use crate::record::{AllocationStats, Bins, Tally};
use crate::simd::Lanes;
use crate::store::{Allocator, Own, Recorder, Shared, Shortfall, Storage, step};

/// The paths in a batch's lanes. They all have the same kind of policy.
#[derive(Clone, Copy)]
pub struct Batch<'a, S> {
    pub simd: S,
    pub job: &'a Job<'a>,
    pub paths: &'a [SamplePath],
}

impl<S: Simd> Batch<'_, S> {
    pub fn kind(&self) -> Kind {
        self.job.kind(self.paths[0].cell)
    }

    pub fn bundles(&self) -> usize {
        self.job.bundles(self.paths[0].cell)
    }

    /// A value for each lane's cell.
    pub fn gather<const V: usize>(&self, value: impl Fn(usize) -> f64) -> Lanes<S, V> {
        Lanes::gather(self.simd, self.paths, |path| value(path.cell))
    }

    pub fn opening_stock<const V: usize>(&self) -> Stock<S, V> {
        Stock::exactly(self.gather(|cell| self.job.stock_at(cell, self.job.initial_fill)))
    }

    /// For each resource.
    #[inline(never)]
    pub fn boundaries<const V: usize>(&self) -> Vec<Boundaries<S, V>> {
        let job = self.job;
        let of_resource = |resource| {
            let floor = self.gather(|cell| job.stock_at(cell, 0.0));
            let threshold = self.gather(|cell| job.stock_at(cell, job.spec(cell).levels[resource]));
            let ceiling = self.gather(|cell| job.stock_at(cell, 1.0));
            Boundaries::new([floor, threshold, ceiling], self.gather(|cell| job.tolerance(cell, resource)))
        };
        (0..job.resources()).map(of_resource).collect()
    }

    pub fn band<const V: usize>(&self, resource: usize, kind: usize) -> Band<S, V> {
        Band {
            low: self.gather(|cell| self.job.spec(cell).band(resource, kind).0),
            high: self.gather(|cell| self.job.spec(cell).band(resource, kind).1),
        }
    }

    #[inline(never)]
    pub fn policies<const V: usize>(&self, boundaries: &[Boundaries<S, V>]) -> Policies<S, V> {
        let job = self.job;
        let specs: Vec<&Spec> = self.paths.iter().map(|path| job.spec(path.cell)).collect();
        let bundles = self.bundles();
        let setting = |entry: usize| Setting {
            simd: self.simd,
            specs: &specs,
            programs: job.programs,
            resource: entry / bundles,
            bundle: entry % bundles,
            boundaries: &boundaries[entry / bundles],
            capacity: self.gather(|cell| job.capacity(cell)),
            resource_capacity: self.gather(|cell| job.resource_capacity(cell)),
            origin: job.origin(),
            has_common_draws: self.paths.iter().all(|path| path.replication == self.paths[0].replication),
        };
        Policies::new(self.kind(), &(0..job.resources() * bundles).map(setting).collect::<Vec<_>>())
    }

    /// None unless the job asks for them. Moments are taken about `pivot`.
    pub fn allocation_stats<const V: usize>(
        &self,
        kind: usize,
        pivot: Lanes<S, V>,
    ) -> Option<Box<AllocationStats<S, V>>> {
        let job = self.job;
        let binning = job.binning?;
        let per_unit = self.gather(|cell| 1.0 / binning.widths[job.policy(cell) * job.types() + kind]);
        Some(AllocationStats::new(
            self.simd,
            Bins { per_unit, person_weight: binning.person_weights[kind] },
            pivot,
        ))
    }

    #[inline(always)]
    pub fn check(&self, fault: Option<Fault>) -> Result<()> {
        fault.map_or(Ok(()), |fault| Err(self.error_of(fault)))
    }

    #[cold]
    fn error_of(&self, Fault { period, lane, ration }: Fault) -> Error {
        let cell = self.paths[lane.min(self.paths.len() - 1)].cell;
        Error::Invalid(format!(
            "{} gave the ration {ration} in period t={period}, at capacity {}; a formula must give a finite \
             amount of at least 0 whenever anyone comes, so bound it with max() or clip()",
            self.job.spec(cell).label,
            self.job.capacity(cell),
        ))
    }

    pub fn write_tally<const V: usize>(&self, resource: usize, tally: &Tally<S, V>, output: &mut Output) {
        let shape = self.job.tally_shape();
        for (lane, path) in self.paths.iter().enumerate() {
            let extras =
                self.job.where_possible([tally.spoilage.value(lane)], [tally.short_visits.value(lane)]);
            path.write(
                output.tallies,
                shape,
                resource,
                tally.fields(lane, self.job.horizon).into_iter().chain(extras),
            );
        }
    }
}

/// The stocks and the storage of a batch, for any number of resources.
pub struct Inventory<S: Simd, const V: usize> {
    pub boundaries: Vec<Boundaries<S, V>>,
    pub stocks: Vec<Stock<S, V>>,
    /// It is empty unless the storage is shared.
    discard_order: Vec<Vec<usize>>,
    /// Scratch space for `Allocator` and `Shared`.
    rations: Vec<Lanes<S, V>>,
    sorted: Vec<Lanes<S, V>>,
    if_idle: Vec<Stock<S, V>>,
}

impl<S: Simd, const V: usize> Inventory<S, V> {
    pub fn new(batch: Batch<S>) -> Self {
        let job = batch.job;
        let zero = Lanes::splat(batch.simd, 0.0);
        Inventory {
            boundaries: batch.boundaries(),
            stocks: vec![batch.opening_stock(); job.resources()],
            discard_order: job.model.discard_order.clone(),
            rations: vec![zero; job.types()],
            sorted: vec![zero; job.resources()],
            if_idle: vec![Stock::exactly(zero); job.resources()],
        }
    }

    /// Appends the stocks of the first `lanes` as a user's own rule sees them, as lanes by resources.
    #[inline(always)]
    pub fn show_stock(&self, lanes: usize, shown: &mut Vec<f64>) {
        let start = shown.len();
        if let [stock] = &self.stocks[..] {
            // A copy of fixed length is a few instructions, and any other is a call.
            shown.extend_from_slice(self.boundaries[0].shown(stock.amount).lanes());
            shown.truncate(start + lanes);
            return;
        }
        shown.resize(start + lanes * self.stocks.len(), 0.0);
        for (resource, (stock, boundaries)) in self.stocks.iter().zip(&self.boundaries).enumerate() {
            let slots = shown[start + resource..].iter_mut().step_by(self.stocks.len());
            slots.zip(boundaries.shown(stock.amount).lanes()).for_each(|(slot, &lane)| *slot = lane);
        }
    }

    /// Likewise for what would be lost in this period if nothing were handed out.
    #[inline(always)]
    pub fn show_surplus(&mut self, lanes: usize, period: &impl Period<S, V>, shown: &mut Vec<f64>) {
        let start = shown.len();
        shown.resize(start + lanes * self.stocks.len(), 0.0);
        let shown = &mut shown[start..];
        if self.discard_order.is_empty() {
            write_surplus(&mut Own(&self.boundaries), &self.stocks, period, shown);
        } else {
            let mut shared =
                Shared::new(&self.boundaries, &self.discard_order, &mut self.sorted, &mut self.if_idle);
            write_surplus(&mut shared, &self.stocks, period, shown);
        }
    }

    /// Runs the periods at these places. `policies` is resources by bundles.
    #[inline(always)]
    pub fn run<D: Period<S, V>>(
        &mut self,
        policies: &mut [impl Policy<S, V>],
        shortfall: &impl Shortfall<S, V>,
        places: Range<usize>,
        period_at: impl Fn(usize) -> D,
        recorder: &mut impl Recorder<S, V>,
    ) {
        // Slices of one known length need no bounds checks in the loops.
        let stocks = &mut self.stocks[..];
        let boundaries = &self.boundaries[..stocks.len()];
        assert!(policies.len() >= stocks.len());
        let rations = if policies.len() > stocks.len() { &mut self.rations[..] } else { &mut [] };
        let mut allocator = Allocator { policies, rations, shortfall };
        if self.discard_order.is_empty() {
            for place in places {
                step(stocks, &mut allocator, &mut Own(boundaries), &period_at(place), recorder);
            }
        } else {
            let sorted = &mut self.sorted[..stocks.len()];
            let mut shared = Shared::new(boundaries, &self.discard_order, sorted, &mut self.if_idle);
            for place in places {
                step(stocks, &mut allocator, &mut shared, &period_at(place), recorder);
            }
        }
    }
}

/// `shown` is lanes by resources.
#[inline(always)]
fn write_surplus<S: Simd, const V: usize>(
    storage: &mut impl Storage<S, V>,
    stocks: &[Stock<S, V>],
    period: &impl Period<S, V>,
    shown: &mut [f64],
) {
    storage.foresee(stocks, period);
    for (resource, stock) in stocks.iter().enumerate() {
        let surplus = storage.surplus(resource, stock.amount + period.supply(resource), period);
        let slots = shown[resource..].iter_mut().step_by(stocks.len());
        slots.zip(surplus.lanes()).for_each(|(slot, &lane)| *slot = lane);
    }
}
