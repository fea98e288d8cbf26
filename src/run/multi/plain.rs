//! Loops for a chunk in which everyone gets the same bundle in full, and nobody needs to see it.
//!
//! They drive the same step as the general loop, with less to decide in each period, and gain a quarter or more.

use pulp::Simd;

use super::CountedInventory;
use crate::policy::{BangBang, Policy};
use crate::record::{ChunkCounts, Counter};
use crate::run::blocks::ChunkRows;
use crate::simd::apart;
use crate::store::{AnyShortfall, Buy, Own, step_one};

impl<S: Simd, const V: usize> CountedInventory<'_, S, V> {
    pub(super) fn is_plain(&self) -> bool {
        self.envy_is_settled && self.batch.bundles() == 1 && matches!(self.shortfall, AnyShortfall::Buy)
    }

    /// Bang-Bang on goods that keep, which is the paper's food bank.
    #[inline(always)]
    pub(super) fn run_bang_bang(
        &mut self,
        policies: &mut [BangBang<S, V>],
        rows: ChunkRows<S>,
        length: usize,
    ) {
        let job = self.batch.job;
        match (job.model.has_shared_storage(), job.losses_only) {
            (true, true) => self.run_plain::<true, false>(policies, rows, length),
            (true, false) => self.run_plain::<false, false>(policies, rows, length),
            (false, true) => self.run_one_by_one::<true>(policies, rows, length),
            (false, false) => self.run_one_by_one::<false>(policies, rows, length),
        }
    }

    #[inline(always)]
    pub(super) fn run_plain<const LOSSES_ONLY: bool, const MAY_PERISH: bool>(
        &mut self,
        policies: &mut [impl Policy<S, V>],
        rows: ChunkRows<S>,
        length: usize,
    ) {
        apart(
            self.batch.simd,
            #[inline(always)]
            || {
                let count = self.inventory.stocks.len();
                let rows = rows.of(count);
                let resources = &mut self.counts[..count];
                let mut counter =
                    Counter::<S, V, LOSSES_ONLY> { resources, shared_full: &mut self.shared_full };
                self.inventory.run(
                    &mut policies[..count],
                    &Buy,
                    0..length,
                    #[inline(always)]
                    |place| rows.row::<MAY_PERISH>(place),
                    &mut counter,
                );
            },
        );
    }

    /// Stores of their own do not affect each other, so each goes through the chunk alone, in registers.
    #[inline(always)]
    fn run_one_by_one<const LOSSES_ONLY: bool>(
        &mut self,
        policies: &mut [BangBang<S, V>],
        rows: ChunkRows<S>,
        length: usize,
    ) {
        apart(
            self.batch.simd,
            #[inline(always)]
            || {
                for (resource, policy) in policies.iter_mut().enumerate() {
                    let mut stock = self.inventory.stocks[resource];
                    let mut storage = Own(&self.inventory.boundaries[resource..=resource]);
                    let mut counts = [ChunkCounts::new(self.batch.simd)];
                    let mut counter = Counter::<S, V, LOSSES_ONLY> {
                        resources: &mut counts,
                        shared_full: &mut self.shared_full,
                    };
                    for place in 0..length {
                        step_one(
                            &mut stock,
                            policy,
                            &Buy,
                            &mut storage,
                            &rows.of_resource(resource, place),
                            &mut counter,
                        );
                    }
                    self.inventory.stocks[resource].amount = stock.amount;
                    self.counts[resource] = counts[0];
                }
            },
        );
    }
}
