//! A simulation as plain numbers, and where its totals go.

use std::ops::Range;

use super::Model;
use crate::error::{Result, require};
use crate::policy::formula::Program;
use crate::policy::{Kind, Spec};
use crate::record::{GROUPS, Histogram, RECEIVED_FIELDS, TALLY_FIELDS, TYPE_FIELDS};
use crate::simd::Level;
use crate::store::{AnyShortfall, InTurn};
use crate::ties::tie_tolerance;

/// How finely to count what people receive. All are powers of two, so that scaling by them is exact.
pub struct Binning {
    /// The width of a bin, as policies by types.
    pub widths: Vec<f64>,
    /// For each type, the weight of one person. Weights are whole numbers, so their order cannot matter.
    pub person_weights: Vec<f64>,
}

/// What a function of the caller's needs, besides the stock and the draws.
#[derive(Default)]
pub struct CallbackNeeds {
    pub regime: bool,
    pub surplus: bool,
    /// One store's state at the start. The core holds that state only for walkers, which it has to clone.
    pub initial_state: Vec<f64>,
}

/// Every capacity with every policy. Cell `c` has capacity `c / policies` and policy `c % policies`.
pub struct Job<'a> {
    pub model: &'a Model,
    pub capacities: &'a [f64],
    pub policies: &'a [Spec],
    pub programs: &'a [Program],
    pub callback_needs: &'a CallbackNeeds,
    pub initial_fill: f64,
    pub warmup: u64,
    pub horizon: u64,
    pub seed: u64,
    pub replications: Range<u64>,
    pub simd: Level,
    /// None unless the distribution of what people receive is asked for.
    pub binning: Option<&'a Binning>,
    /// Whether only overflow, stockout and spoilage are wanted. The other totals then mean nothing.
    pub losses_only: bool,
}

/// One cell in one replication, which is what a lane simulates. The replication counts from the job's first.
#[derive(Clone, Copy)]
pub struct SamplePath {
    pub replication: usize,
    pub cell: usize,
}

impl Job<'_> {
    pub fn validate(&self) -> Result<()> {
        for spec in self.policies {
            let fits = spec.levels.len() == self.resources()
                && spec.high.len() == spec.low.len()
                && [1, self.types()].map(|bundles| bundles * self.resources()).contains(&spec.low.len());
            require(fits, "the policies do not fit the model")?;
            let parameters = spec.kind.parameters(spec.bundles(), self.programs);
            let fits = parameters.is_some_and(|count| count * self.resources() == spec.parameters.len());
            require(fits, "a policy's parameters do not fit the model")?;
        }
        if let Some(Binning { widths, person_weights }) = self.binning {
            let fits =
                widths.len() == self.policies.len() * self.types() && person_weights.len() == self.types();
            require(fits, "the bins do not fit the policies")?;
        }
        require(self.cells() > 0 && self.horizon > 0 && !self.replications.is_empty(), "the run is empty")
    }

    pub fn cells(&self) -> usize {
        self.capacities.len() * self.policies.len()
    }

    pub fn resources(&self) -> usize {
        self.model.supply.len()
    }

    pub fn types(&self) -> usize {
        self.model.demand.len()
    }

    pub fn replication_count(&self) -> usize {
        (self.replications.end - self.replications.start) as usize
    }

    pub fn capacity(&self, cell: usize) -> f64 {
        self.capacities[cell / self.policies.len()]
    }

    pub fn resource_capacity(&self, cell: usize) -> f64 {
        self.capacity(cell) / self.resources() as f64
    }

    pub fn tolerance(&self, cell: usize, resource: usize) -> f64 {
        tie_tolerance(self.model.flows[resource], self.resource_capacity(cell))
    }

    pub fn policy(&self, cell: usize) -> usize {
        cell % self.policies.len()
    }

    pub fn spec(&self, cell: usize) -> &Spec {
        &self.policies[self.policy(cell)]
    }

    pub fn kind(&self, cell: usize) -> Kind {
        self.spec(cell).kind
    }

    /// How many bundles the cell's policy starts with: one for all, or one for each type.
    pub fn bundles(&self, cell: usize) -> usize {
        if self.kind(cell).traits().has_one_bundle { 1 } else { self.spec(cell).bundles() }
    }

    /// Cuts `paths` into batches that each have one kind of policy.
    pub fn batches<'a>(&self, paths: &'a [SamplePath], width: usize) -> Vec<&'a [SamplePath]> {
        let same_kind = |a: &SamplePath, b: &SamplePath| self.kind(a.cell) == self.kind(b.cell);
        paths.chunk_by(same_kind).flat_map(|paths| paths.chunks(width)).collect()
    }

    /// Sharing changes no loss unless goods come in packs, so a run for the losses alone may buy instead.
    pub fn shortfall(&self) -> AnyShortfall<'_> {
        if self.model.has_packs() {
            AnyShortfall::InTurn(InTurn { pack_sizes: &self.model.pack_sizes })
        } else if self.model.shares_shortfall && !self.losses_only {
            AnyShortfall::Share
        } else {
            AnyShortfall::Buy
        }
    }

    /// A resource's shelf life, if the run is long enough for anything to expire.
    pub fn shelf_life(&self, resource: usize) -> Option<u64> {
        self.model.shelf_lives[resource].filter(|&life| life <= self.warmup.saturating_add(self.horizon))
    }

    pub fn perishes(&self) -> bool {
        (0..self.resources()).any(|resource| self.shelf_life(resource).is_some())
    }

    /// The share of the capacity from which stock is measured: its start, or empty if it can expire to there.
    pub fn origin(&self) -> f64 {
        if self.perishes() { 0.0 } else { self.initial_fill }
    }

    /// Where a share of one resource's capacity lies, measured from the origin.
    pub fn stock_at(&self, cell: usize, share: f64) -> f64 {
        (share - self.origin()) * self.resource_capacity(cell)
    }

    /// The names of the totals for each resource.
    pub fn tally_fields(&self) -> Vec<&'static str> {
        [&TALLY_FIELDS[..], &self.where_possible(["spoilage"], ["short_visits"])].concat()
    }

    /// The names of the totals for each type of person.
    pub fn type_fields(&self) -> Vec<&'static str> {
        let received: &[&str] = if self.binning.is_some() { &RECEIVED_FIELDS } else { &[] };
        let sharing = self.where_possible([], ["visits", "short_visits"]);
        [&TYPE_FIELDS[..self.type_field_count()], &sharing, received].concat()
    }

    pub fn type_field_count(&self) -> usize {
        if self.model.is_single() { 2 } else { TYPE_FIELDS.len() }
    }

    /// The names or values of the totals that only some models have: with a shelf life, and with sharing.
    pub fn where_possible<T, const A: usize, const B: usize>(
        &self,
        perishing: [T; A],
        sharing: [T; B],
    ) -> Vec<T> {
        let perishing = perishing.into_iter().filter(|_| self.perishes());
        perishing.chain(sharing.into_iter().filter(|_| self.model.shares_shortfall)).collect()
    }

    pub fn tally_shape(&self) -> [usize; 4] {
        [self.tally_fields().len(), self.replication_count(), self.cells(), self.resources()]
    }

    pub fn type_shape(&self) -> [usize; 4] {
        [self.type_fields().len(), self.replication_count(), self.cells(), self.types()]
    }

    /// How many histograms an [`Output`] has: cells by types by groups of replications, or none.
    pub fn histograms(&self) -> usize {
        if self.binning.is_some() { self.cells() * self.types() * GROUPS } else { 0 }
    }

    /// For each path, the place of a type's histogram in an [`Output`].
    pub fn histogram_places(&self, paths: &[SamplePath], kind: usize) -> Vec<usize> {
        let place = |path: &SamplePath| {
            let group = (self.replications.start + path.replication as u64) % GROUPS as u64;
            (path.cell * self.types() + kind) * GROUPS + group as usize
        };
        paths.iter().map(place).collect()
    }
}

/// Where the totals go: arrays of [`Job::tally_shape`] and [`Job::type_shape`].
pub struct Output<'a> {
    pub tallies: &'a mut [f64],
    pub types: &'a mut [f64],
    pub histograms: &'a mut [Histogram],
}

impl SamplePath {
    /// Stores `values` along the first axis of `array`, for one resource or type.
    pub fn write(
        self,
        array: &mut [f64],
        shape: [usize; 4],
        member: usize,
        values: impl IntoIterator<Item = f64>,
    ) {
        let [_, replications, cells, members] = shape;
        let first = (self.replication * cells + self.cell) * members + member;
        for (field, value) in values.into_iter().enumerate() {
            array[first + field * replications * cells * members] = value;
        }
    }
}
