//! Policies as plain numbers, and how those are gathered into lanes.

use pulp::Simd;

use super::formula::Program;
use super::{Band, Boundaries, Kind};
use crate::simd::Lanes;

/// One policy of a grid.
#[derive(Clone)]
pub struct Spec {
    pub kind: Kind,
    /// What an error calls it.
    pub label: String,
    /// For each resource, the threshold or the target level, as a share of that resource's capacity.
    pub levels: Vec<f64>,
    /// The ends of the band, as resources by bundles.
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    /// A ladder's thresholds, as shares of a resource's capacity.
    pub thresholds: Vec<f64>,
    /// The policy's other parameters, as resources by bundles by however many it has. They are a ladder's
    /// rations, or a formula's constants, of which the first is its centre.
    pub parameters: Vec<f64>,
}

impl Spec {
    /// How many bundles its numbers are given for: one for all, or one for each type.
    pub fn bundles(&self) -> usize {
        self.low.len() / self.levels.len()
    }

    /// The low and the high ration of a type of person.
    pub fn band(&self, resource: usize, kind: usize) -> (f64, f64) {
        let entry = resource * self.bundles() + kind.min(self.bundles() - 1);
        (self.low[entry], self.high[entry])
    }
}

/// All that a policy is made from, for one resource and one bundle.
pub struct Setting<'a, S: Simd, const V: usize> {
    pub simd: S,
    /// For each lane in use.
    pub specs: &'a [&'a Spec],
    pub programs: &'a [Program],
    pub resource: usize,
    pub bundle: usize,
    pub boundaries: &'a Boundaries<S, V>,
    pub capacity: Lanes<S, V>,
    pub resource_capacity: Lanes<S, V>,
    /// The share of the capacity from which stock is measured.
    pub origin: f64,
    /// Whether every lane reads the same supply and demand.
    pub has_common_draws: bool,
}

impl<S: Simd, const V: usize> Setting<'_, S, V> {
    /// That number of each lane's policy.
    pub fn gather(&self, value: impl Fn(&Spec) -> f64) -> Lanes<S, V> {
        Lanes::gather(self.simd, self.specs, |spec| value(spec))
    }

    /// Its place among the resources by bundles.
    pub fn entry(&self) -> usize {
        self.resource * self.specs[0].bundles() + self.bundle
    }

    pub fn band(&self) -> Band<S, V> {
        Band {
            low: self.gather(|spec| spec.band(self.resource, self.bundle).0),
            high: self.gather(|spec| spec.band(self.resource, self.bundle).1),
        }
    }

    /// The stock at that share of the resource's capacity.
    pub fn stock_at(&self, share: Lanes<S, V>) -> Lanes<S, V> {
        (share - share.filled(self.origin)) * self.resource_capacity
    }
}
