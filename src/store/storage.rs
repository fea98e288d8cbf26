//! How much can be kept: a capacity for each resource, one for all of them, or no limit.

use pulp::Simd;

use super::expiry::expire;
use super::{Closing, Discard, Recorder};
use crate::policy::{Boundaries, Period, Stock};
use crate::simd::Lanes;

pub trait Storage<S: Simd, const V: usize> {
    fn boundaries(&self, resource: usize) -> &Boundaries<S, V>;

    /// Applies one resource's boundaries. A bound pays only when its whole interval is past one.
    fn close(&self, resource: usize, stock: Stock<S, V>, is_bound: bool) -> Closing<S, V>;

    /// Discards what does not fit once every resource has closed.
    #[inline(always)]
    fn make_fit(&mut self, _stocks: &mut [Stock<S, V>], _place: usize, _recorder: &mut impl Recorder<S, V>) {}

    /// Prepares for `surplus`, from the opening stocks.
    #[inline(always)]
    fn foresee(&mut self, _stocks: &[Stock<S, V>], _period: &impl Period<S, V>) {}

    /// What would be lost of a stock that includes the period's supply, if nothing were handed out.
    #[inline(always)]
    fn surplus(&self, resource: usize, stock: Lanes<S, V>, period: &impl Period<S, V>) -> Lanes<S, V> {
        let mut limit = self.boundaries(resource).ceiling;
        if let Some(lasting) = period.lasting(resource) {
            limit = limit.min(lasting);
        }
        (stock - limit).max(stock.filled(0.0))
    }
}

/// Each resource has a store of its own.
pub struct Own<'a, S: Simd, const V: usize>(pub &'a [Boundaries<S, V>]);

impl<S: Simd, const V: usize> Storage<S, V> for Own<'_, S, V> {
    #[inline(always)]
    fn boundaries(&self, resource: usize) -> &Boundaries<S, V> {
        &self.0[resource]
    }

    #[inline(always)]
    fn close(&self, resource: usize, stock: Stock<S, V>, is_bound: bool) -> Closing<S, V> {
        let Boundaries { floor, ceiling, .. } = &self.0[resource];
        let kept = stock.amount.min(*ceiling);
        let amount = kept.max(*floor);
        let overflow = Some(stock.amount - kept);
        if is_bound {
            let raised = stock.upper.max(*floor);
            let deficit = raised - stock.upper;
            Closing { stock: Stock { amount, upper: raised.min(*ceiling) }, overflow, deficit }
        } else {
            Closing { stock: Stock::exactly(amount), overflow, deficit: amount - kept }
        }
    }
}

/// One resource whose boundaries are ignored. A path that never reaches them is the true one, for less work.
pub struct Unbounded<'a, S: Simd, const V: usize>(pub &'a Boundaries<S, V>);

impl<S: Simd, const V: usize> Storage<S, V> for Unbounded<'_, S, V> {
    #[inline(always)]
    fn boundaries(&self, _: usize) -> &Boundaries<S, V> {
        self.0
    }

    #[inline(always)]
    fn close(&self, _: usize, stock: Stock<S, V>, _: bool) -> Closing<S, V> {
        Closing { stock, overflow: None, deficit: stock.amount.filled(0.0) }
    }
}

/// Only the total is limited. The cheapest resources are discarded first, and the fullest among equals.
pub struct Shared<'a, S: Simd, const V: usize> {
    boundaries: &'a [Boundaries<S, V>],
    /// The resources in groups of equal overflow cost, cheapest first. With fewer than two, all are equal.
    discard_order: &'a [Vec<usize>],
    ceiling: Lanes<S, V>,
    full_from: Lanes<S, V>,
    sorted: &'a mut [Lanes<S, V>],
    /// The closing stocks if nothing were handed out.
    if_idle: &'a mut [Stock<S, V>],
}

impl<'a, S: Simd, const V: usize> Shared<'a, S, V> {
    /// The last two are scratch space, with an entry for each resource.
    #[inline(always)]
    pub fn new(
        boundaries: &'a [Boundaries<S, V>],
        discard_order: &'a [Vec<usize>],
        sorted: &'a mut [Lanes<S, V>],
        if_idle: &'a mut [Stock<S, V>],
    ) -> Self {
        let mut ceiling = boundaries[0].floor.filled(0.0);
        let mut full_from = ceiling;
        for own in boundaries {
            ceiling = ceiling + own.ceiling;
            full_from = full_from + own.full_from;
        }
        Shared { boundaries, discard_order, ceiling, full_from, sorted, if_idle }
    }
}

impl<S: Simd, const V: usize> Storage<S, V> for Shared<'_, S, V> {
    #[inline(always)]
    fn boundaries(&self, resource: usize) -> &Boundaries<S, V> {
        &self.boundaries[resource]
    }

    #[inline(always)]
    fn close(&self, resource: usize, stock: Stock<S, V>, _: bool) -> Closing<S, V> {
        let amount = stock.amount.max(self.boundaries[resource].floor);
        Closing { stock: Stock::exactly(amount), overflow: None, deficit: amount - stock.amount }
    }

    #[inline(always)]
    fn make_fit(&mut self, stocks: &mut [Stock<S, V>], place: usize, recorder: &mut impl Recorder<S, V>) {
        let Shared { discard_order, ceiling, full_from, sorted, .. } = self;
        let zero = ceiling.filled(0.0);
        let mut total = zero;
        for stock in &*stocks {
            total = total + stock.amount;
        }
        let is_full = total.at_least(*full_from);
        if !is_full.any() {
            return;
        }
        recorder.fill_up(is_full, place);
        let mut excess = (total - *ceiling).max(zero);
        let may_be_empty = discard_order.len() > 1;
        let mut cut = Cut { boundaries: self.boundaries, sorted, place, may_be_empty };
        if may_be_empty {
            for equals in *discard_order {
                excess = cut.apply(stocks, equals.iter().copied(), excess, recorder);
            }
        } else {
            cut.apply(stocks, 0..stocks.len(), excess, recorder);
        }
    }

    #[inline(always)]
    fn foresee(&mut self, stocks: &[Stock<S, V>], period: &impl Period<S, V>) {
        let if_idle = std::mem::take(&mut self.if_idle);
        for (resource, (closing, stock)) in if_idle.iter_mut().zip(stocks).enumerate() {
            *closing =
                expire(Stock::exactly(stock.amount + period.supply(resource)), period.lasting(resource));
        }
        self.make_fit(if_idle, 0, &mut ());
        self.if_idle = if_idle;
    }

    #[inline(always)]
    fn surplus(&self, resource: usize, stock: Lanes<S, V>, _: &impl Period<S, V>) -> Lanes<S, V> {
        stock - self.if_idle[resource].amount
    }
}

/// Cuts the fullest of some resources to a common level.
struct Cut<'a, S: Simd, const V: usize> {
    boundaries: &'a [Boundaries<S, V>],
    sorted: &'a mut [Lanes<S, V>],
    place: usize,
    may_be_empty: bool,
}

impl<S: Simd, const V: usize> Cut<'_, S, V> {
    /// Removes what it can of `excess` from these resources, and returns the rest.
    ///
    /// Cutting the j fullest to a common level puts it at (their sum - excess) / j. That is too low unless j is
    /// the right number, so the level is the largest of these, and no lane needs a branch.
    #[inline(always)]
    fn apply(
        &mut self,
        stocks: &mut [Stock<S, V>],
        resources: impl ExactSizeIterator<Item = usize> + Clone,
        excess: Lanes<S, V>,
        recorder: &mut impl Recorder<S, V>,
    ) -> Lanes<S, V> {
        let zero = excess.filled(0.0);
        // Every resource is measured from the same origin.
        let floor = self.boundaries[0].floor;
        let sorted = &mut self.sorted[..resources.len()];
        for (count, resource) in resources.clone().enumerate() {
            let mut amount = stocks[resource].amount;
            for fuller in &mut sorted[..count] {
                let greater = fuller.max(amount);
                amount = fuller.min(amount);
                *fuller = greater;
            }
            sorted[count] = amount;
        }
        let mut sum = zero - excess;
        let mut level = floor;
        let mut count = 0.0;
        for &amount in &*sorted {
            sum = sum + amount;
            count += 1.0;
            level = level.max(sum * zero.filled(1.0 / count));
        }
        for resource in resources {
            let before = stocks[resource].amount;
            let stock = before.min(level);
            stocks[resource].amount = stock;
            recorder.discard(&Discard {
                resource,
                place: self.place,
                boundaries: &self.boundaries[resource],
                stock,
                overflow: before - stock,
                may_be_empty: self.may_be_empty,
            });
        }
        // Rounding must not invent an excess in a lane that had none.
        (zero - sum.minus_product(floor, zero.filled(count))).max(zero).min(excess)
    }
}
