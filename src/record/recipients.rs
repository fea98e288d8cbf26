//! Collects each period's bundles, and shows them to every type of person.

use pulp::Simd;

use super::TypeStats;
use crate::simd::Lanes;
use crate::store::{Grant, Recorder};

pub struct Recipients<S: Simd, const V: usize> {
    pub types: Vec<TypeStats<S, V>>,
    resources: usize,
    /// This period's amounts, as bundles by resources.
    amounts: Vec<Lanes<S, V>>,
    /// The share of the queue that got each of them. There are none unless goods come in packs.
    served: Vec<Lanes<S, V>>,
    /// For each bundle, 1 where any of its rations was not covered. There are none in a store that buys.
    is_short: Vec<Lanes<S, V>>,
    /// Scratch space for one bundle.
    part: Vec<Lanes<S, V>>,
}

impl<S: Simd, const V: usize> Recipients<S, V> {
    pub fn new(
        simd: S,
        types: Vec<TypeStats<S, V>>,
        resources: usize,
        shares: bool,
        has_packs: bool,
    ) -> Self {
        let zeros = |count: usize| vec![Lanes::splat(simd, 0.0); count];
        Recipients {
            amounts: zeros(types.len() * resources),
            served: zeros(types.len() * resources * usize::from(has_packs)),
            is_short: zeros(types.len() * usize::from(shares)),
            part: zeros(resources),
            types,
            resources,
        }
    }

    /// The recorder for a chunk with one bundle, or one for each type. `demand_at` gives each type's demand at
    /// a place of the chunk.
    #[inline(always)]
    pub fn in_chunk<'a>(
        &'a mut self,
        bundles: usize,
        demand_at: impl Fn(usize) -> &'a [f64],
    ) -> impl Recorder<S, V> {
        InChunk { recipients: self, bundles, demand_at }
    }

    /// Shows every type one bundle. `demand_of` tells how many of a type got it.
    #[inline(always)]
    fn show(&mut self, bundle: usize, demand_of: impl Fn(usize) -> f64) {
        let entries = bundle * self.resources..(bundle + 1) * self.resources;
        let amounts = &self.amounts[entries.clone()];
        if self.served.is_empty() {
            for (kind, stats) in self.types.iter_mut().enumerate() {
                stats.see(amounts, demand_of(kind));
            }
            return;
        }
        // The same people are first in the queue for every resource, so it is cut wherever one runs out.
        let served = &self.served[entries];
        let zero = amounts[0].filled(0.0);
        let mut done = zero;
        while zero.filled(1.0).exceeds(done).any() {
            let mut next = zero.filled(1.0);
            for ((part, &amount), &served) in self.part.iter_mut().zip(amounts).zip(served) {
                let reaches = served.exceeds(done);
                *part = reaches.select(amount, zero);
                next = reaches.select(next.min(served), next);
            }
            for (kind, stats) in self.types.iter_mut().enumerate() {
                stats.see_part(&self.part, demand_of(kind), next - done);
            }
            done = next;
        }
    }
}

struct InChunk<'a, S: Simd, const V: usize, F> {
    recipients: &'a mut Recipients<S, V>,
    bundles: usize,
    demand_at: F,
}

impl<'a, S: Simd, const V: usize, F: Fn(usize) -> &'a [f64]> Recorder<S, V> for InChunk<'a, S, V, F> {
    #[inline(always)]
    fn grant(&mut self, grant: &Grant<S, V>) {
        let Recipients { amounts, served, is_short, resources, .. } = self.recipients;
        let entry = grant.bundle * *resources + grant.resource;
        amounts[entry] = grant.amount;
        if let Some(share) = served.get_mut(entry) {
            *share = grant.share_served();
        }
        if let (Some(now), Some(flag)) = (grant.is_short, is_short.get_mut(grant.bundle)) {
            *flag = now.select(flag.filled(1.0), *flag);
        }
    }

    #[inline(always)]
    fn end_period(&mut self, place: usize) {
        let demand = (self.demand_at)(place);
        let is_common = self.bundles == 1;
        for bundle in 0..self.bundles {
            let is_given =
                if is_common { demand.iter().any(|&count| count > 0.0) } else { demand[bundle] > 0.0 };
            if is_given {
                self.recipients
                    .show(bundle, |kind| if is_common || kind == bundle { demand[kind] } else { 0.0 });
            }
        }
        let Recipients { types, is_short, .. } = self.recipients;
        if !is_short.is_empty() {
            for (kind, (stats, &count)) in types.iter_mut().zip(demand).enumerate() {
                let flag = is_short[kind.min(self.bundles - 1)];
                stats.short_in_chunk = stats.short_in_chunk.plus_product(flag, flag.filled(count));
            }
            for flag in &mut is_short[..self.bundles] {
                *flag = flag.filled(0.0);
            }
        }
    }
}
