//! Drives a batch of stores with one resource, one type of person and no packs.
//!
//! Each chunk takes the cheapest of three routes, which all give the same bits: with the boundaries ignored, with
//! only the losses counted, or with everything counted.

mod following;
mod received;

use pulp::Simd;

use super::batch::Batch;
use super::job::Output;
use super::walk::{Periods, walk};
use crate::error::Result;
use crate::policy::{Boundaries, Policies, Policy, Stock, with_policies};
use crate::record::{Balances, ChunkBuffer, ChunkCounts, Draw, Excursion, Losses, Span, Tally};
use crate::simd::{Bits, Lanes, apart};
use crate::store::{AnyShortfall, Buy, Own, Share, Unbounded};
pub use following::Segment;
use received::Received;

/// Vectors in a batch: enough to hide the latency of one period's chain of operations.
pub const VECTORS: usize = 4;
/// The same for formulas, whose chains are longer, and whose instructions are decoded once for each batch.
pub const FORMULA_VECTORS: usize = 8;

pub struct Stores<'a, S: Simd, const V: usize> {
    batch: Batch<'a, S>,
    policies: Policies<S, V>,
    shelf: Shelf<S, V>,
    /// Whether the last chunk stayed off the boundaries, so that the next probably will.
    is_interior: bool,
    tally: Tally<S, V>,
    received: Received<S, V>,
}

/// The stock and its boundaries, with a loop for each route. Every loop is a function of its own.
struct Shelf<S: Simd, const V: usize> {
    simd: S,
    boundaries: Boundaries<S, V>,
    stock: Stock<S, V>,
    shares_shortfall: bool,
}

impl<S: Simd, const V: usize> Shelf<S, V> {
    /// Leaves the stock as it is, and returns the closing one. With `AMOUNTS` it fills the buffer's.
    #[inline(always)]
    fn walk_unbounded<const AMOUNTS: bool>(
        &self,
        policy: &mut impl Policy<S, V>,
        periods: Periods<impl Draw<S, V>>,
        buffer: &mut ChunkBuffer<S, V>,
    ) -> (Lanes<S, V>, Excursion<S, V>) {
        apart(
            self.simd,
            #[inline(always)]
            || {
                let storage = Unbounded(&self.boundaries);
                let mut excursion = Excursion::from(self.stock.amount);
                if !AMOUNTS {
                    let stock =
                        walk::<S, V, false>(self.stock, policy, &Buy, storage, periods, &mut excursion);
                    return (stock.amount, excursion);
                }
                let mut both = (excursion, &mut *buffer);
                (walk::<S, V, false>(self.stock, policy, &Buy, storage, periods, &mut both).amount, both.0)
            },
        )
    }

    #[inline(always)]
    fn walk_for_losses<const PERISHES: bool>(
        &mut self,
        policy: &mut impl Policy<S, V>,
        periods: Periods<impl Draw<S, V>>,
        counts: &mut ChunkCounts<S, V>,
    ) {
        apart(
            self.simd,
            #[inline(always)]
            || {
                let storage = Own(std::slice::from_ref(&self.boundaries));
                let mut losses = Losses::new(self.simd);
                self.stock = walk::<S, V, PERISHES>(self.stock, policy, &Buy, storage, periods, &mut losses);
                counts.losses = losses;
            },
        );
    }

    /// Fills the buffer, and those of the `counts` that cannot be found from it.
    #[inline(always)]
    fn walk_for_balances<P: Policy<S, V>, const PERISHES: bool, const AMOUNTS: bool>(
        &mut self,
        policy: &mut P,
        periods: Periods<impl Draw<S, V>>,
        buffer: &mut ChunkBuffer<S, V>,
        counts: &mut ChunkCounts<S, V>,
    ) {
        apart(
            self.simd,
            #[inline(always)]
            || {
                let storage = Own(std::slice::from_ref(&self.boundaries));
                // Sharing changes only what people get.
                let shortfall = (AMOUNTS && self.shares_shortfall).then_some(Share);
                let mut balances = Balances::<S, V, AMOUNTS> {
                    buffer,
                    is_bound: P::IS_BOUND,
                    began_above: Bits::splat(self.simd, 0),
                    short_visits: Lanes::splat(self.simd, 0.0),
                };
                self.stock =
                    walk::<S, V, PERISHES>(self.stock, policy, &shortfall, storage, periods, &mut balances);
                counts.began_above = balances.began_above;
                counts.short_visits = balances.short_visits;
            },
        );
    }

    /// Picks the loop. The conditions on `P` are constants, so a policy gets only the loops that it can use.
    #[inline(always)]
    fn walk<P: Policy<S, V>, const PERISHES: bool>(
        &mut self,
        policy: &mut P,
        route: Route,
        periods: Periods<impl Draw<S, V>>,
        buffer: &mut ChunkBuffer<S, V>,
        counts: &mut ChunkCounts<S, V>,
    ) {
        if const { V > VECTORS && !P::IS_INTERPRETED } {
            unreachable!("only formulas come in wider batches");
        } else if const { P::IS_LIGHT } && route == Route::Losses {
            self.walk_for_losses::<PERISHES>(policy, periods, counts);
        } else if P::IS_BOUND {
            self.walk_for_balances::<P, PERISHES, false>(policy, periods, buffer, counts);
        } else if !P::IS_LIGHT {
            self.walk_for_balances::<P, PERISHES, true>(policy, periods, buffer, counts);
        } else if route == Route::Balances {
            self.walk_for_balances::<P, PERISHES, false>(policy, periods, buffer, counts);
        } else {
            self.walk_for_balances::<P, PERISHES, true>(policy, periods, buffer, counts);
        }
    }

    /// None if the policy cannot do without the boundaries.
    #[inline(always)]
    fn excursion<P: Policy<S, V>>(
        &self,
        policy: &mut P,
        needs_amounts: bool,
        periods: Periods<impl Draw<S, V>>,
        buffer: &mut ChunkBuffer<S, V>,
    ) -> Option<(Lanes<S, V>, Excursion<S, V>)> {
        // A failed try is undone, which a state would not allow. A formula gains too little to risk one.
        if const { P::IS_BOUND || !P::IS_LIGHT || V > VECTORS }
            || !policy.state().is_empty()
            || policy.reads_surplus()
        {
            None
        } else if !needs_amounts {
            Some(self.walk_unbounded::<false>(policy, periods, buffer))
        } else {
            Some(self.walk_unbounded::<true>(policy, periods, buffer))
        }
    }
}

/// What is kept of a chunk that may touch a boundary.
#[derive(Clone, Copy, PartialEq)]
enum Route {
    Losses,
    Balances,
    BalancesAndAmounts,
}

impl<'a, S: Simd, const V: usize> Stores<'a, S, V> {
    #[inline(never)]
    pub fn new(batch: Batch<'a, S>) -> Self {
        let simd = batch.simd;
        let boundaries = batch.boundaries();
        let shares_shortfall = matches!(batch.job.shortfall(), AnyShortfall::Share);
        Stores {
            batch,
            policies: batch.policies(&boundaries),
            shelf: Shelf { simd, boundaries: boundaries[0], stock: batch.opening_stock(), shares_shortfall },
            is_interior: false,
            tally: Tally::new(simd),
            received: Received::new(batch, shares_shortfall),
        }
    }

    /// Keeps the stock and drops the statistics, as the warm-up ends.
    pub fn reset_statistics(&mut self) {
        self.tally = Tally::new(self.batch.simd);
        self.received = Received::new(self.batch, self.shelf.shares_shortfall);
    }

    /// Simulates one chunk.
    #[inline(always)]
    pub fn advance(
        &mut self,
        span: Span,
        periods: Periods<impl Draw<S, V>>,
        buffer: &mut ChunkBuffer<S, V>,
    ) -> Result<()> {
        if !(self.is_interior && self.advance_in_interior(span, periods, buffer)) {
            self.advance_at_boundaries(span, periods, buffer);
        }
        self.batch.check(self.policies.take_fault())
    }

    /// Tries a chunk with the boundaries ignored, at half the cost, and undoes it if any lane touched one.
    #[inline(always)]
    fn advance_in_interior(
        &mut self,
        span: Span,
        periods: Periods<impl Draw<S, V>>,
        buffer: &mut ChunkBuffer<S, V>,
    ) -> bool {
        let boundaries = &self.shelf.boundaries;
        let mut may_be_full = boundaries.full_from;
        if !periods.unexpired.is_empty() {
            may_be_full = boundaries.full_under(Draw::least(periods.unexpired, self.batch.simd));
        }
        let needs_amounts = self.received.needs_amounts();
        let found = with_policies!(&mut self.policies, each => self.shelf.excursion(&mut each[0], needs_amounts, periods, buffer));
        let Some((stock, excursion)) = found else { return false };
        if excursion.highest.at_least(may_be_full).any()
            || excursion.lowest.at_most(boundaries.empty_up_to).any()
        {
            return false;
        }
        self.accept(span, stock, excursion.began_above, periods.demand, needs_amounts.then_some(buffer));
        true
    }

    /// Takes a chunk that ignored the boundaries as what happened.
    #[inline(always)]
    fn accept(
        &mut self,
        span: Span,
        stock: Lanes<S, V>,
        began_above: Bits<S, V>,
        demand: &[impl Draw<S, V>],
        amounts: Option<&ChunkBuffer<S, V>>,
    ) {
        self.shelf.stock.amount = stock;
        if !self.batch.job.losses_only {
            self.tally.record_crossings(span, began_above, stock.at_least(self.shelf.boundaries.above_from));
        }
        self.received.record(began_above, amounts.map(|buffer| &buffer.amounts[..span.length]), demand);
    }

    #[inline(always)]
    fn advance_at_boundaries(
        &mut self,
        span: Span,
        periods: Periods<impl Draw<S, V>>,
        buffer: &mut ChunkBuffer<S, V>,
    ) {
        let is_bound = self.batch.kind().traits().is_bound;
        let route =
            if self.batch.job.losses_only && self.received.allocations.is_none() && self.policies.are_light()
            {
                Route::Losses
            } else if !is_bound && (self.received.needs_amounts() || self.shelf.shares_shortfall) {
                Route::BalancesAndAmounts
            } else {
                Route::Balances
            };
        let perishes = !periods.unexpired.is_empty();
        let mut counts = ChunkCounts::new(self.batch.simd);
        with_policies!(&mut self.policies, each => match perishes {
            true => self.shelf.walk::<_, true>(&mut each[0], route, periods, buffer, &mut counts),
            false => self.shelf.walk::<_, false>(&mut each[0], route, periods, buffer, &mut counts),
        });
        if route == Route::Losses {
            self.tally.record_losses(&counts.losses);
            self.is_interior = !counts.losses.any();
            return;
        }
        let boundaries = &self.shelf.boundaries;
        let neared_expiry = apart(
            self.batch.simd,
            #[inline(always)]
            || buffer.count_boundaries(&mut counts, boundaries, span.length, periods.unexpired, is_bound),
        );
        let ended_above = self.shelf.stock.amount.at_least(boundaries.above_from);
        self.tally.record_crossings(span, counts.began_above, ended_above);
        if perishes || self.shelf.shares_shortfall {
            self.tally.record_extras(&counts);
        }
        self.is_interior = !(self.tally.record_visits(span, &counts) || neared_expiry);
        let amounts = (route == Route::BalancesAndAmounts).then_some(&buffer.amounts[..span.length]);
        self.received.record(counts.began_above, amounts, periods.demand);
    }

    /// `visits` gives the number of people who came in a lane, where that is counted.
    pub fn write(&self, visits: impl Fn(usize) -> f64, output: &mut Output) {
        let Batch { job, paths, .. } = self.batch;
        self.batch.write_tally(0, &self.tally, output);
        let shape = job.type_shape();
        let Received { extremes, allocations, .. } = &self.received;
        let two_rations = self.received.two_rations();
        for (lane, path) in paths.iter().enumerate() {
            let extremes = [extremes.low.lanes()[lane], extremes.high.lanes()[lane]];
            let extras = job.where_possible([], [visits(lane), self.tally.short_visits.value(lane)]);
            let received = allocations.iter().flat_map(|stats| stats.fields(lane, two_rations));
            path.write(output.types, shape, 0, extremes.into_iter().chain(extras).chain(received));
        }
        if let Some(stats) = allocations {
            stats.pour(&job.histogram_places(paths, 0), two_rations, output.histograms);
        }
    }
}
