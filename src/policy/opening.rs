//! What a policy sees at the start of a period.
//!
//! Stock is measured from an origin, which is usually its starting level. A random walk cannot get far from its
//! start, so rounding stays tiny beside one period's flow even in a store of 1e15.

use pulp::Simd;

use crate::simd::{Lanes, Mask};

/// One period's draws.
pub trait Period<S: Simd, const V: usize> {
    /// Whether types of people may get different bundles. If not, the code for that is left out.
    const HAS_TYPES: bool = false;

    /// The periods before this one, warm-up included.
    fn index(&self) -> u64;

    /// Its place in its chunk, for the recorders that keep something for each period.
    #[inline(always)]
    fn place(&self) -> usize {
        0
    }

    /// The current regime, from 0. It is 0 in a model that has none.
    #[inline(always)]
    fn regime(&self) -> Lanes<S, V> {
        self.demand().filled(0.0)
    }

    fn supply(&self, resource: usize) -> Lanes<S, V>;

    /// Of all types together.
    fn demand(&self) -> Lanes<S, V>;

    #[inline(always)]
    fn demand_of(&self, _kind: usize) -> Lanes<S, V> {
        self.demand()
    }

    /// The demand that rations are worked out for, where the staff have to guess it.
    #[inline(always)]
    fn expected_demand(&self) -> Lanes<S, V> {
        self.demand()
    }

    /// An amount divided by the expected demand.
    #[inline(always)]
    fn per_person(&self, amount: Lanes<S, V>) -> Lanes<S, V> {
        amount / self.expected_demand()
    }

    /// Whether the shelf is counted in this period.
    #[inline(always)]
    fn is_review(&self) -> bool {
        true
    }

    /// The most stock that can outlast this period, if goods expire.
    fn unexpired(&self, resource: usize) -> Option<Lanes<S, V>>;

    /// The most stock that can last until the store next opens.
    #[inline(always)]
    fn lasting(&self, resource: usize) -> Option<Lanes<S, V>> {
        self.unexpired(resource)
    }
}

/// The stock of one resource.
#[derive(Clone, Copy)]
pub struct Stock<S: Simd, const V: usize> {
    /// For a bound, the least that some sequence of rations could have left.
    pub amount: Lanes<S, V>,
    /// For a bound, the greatest. It means nothing under any other policy.
    pub upper: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Stock<S, V> {
    #[inline(always)]
    pub fn exactly(amount: Lanes<S, V>) -> Self {
        Stock { amount, upper: amount }
    }
}

/// The levels of one resource's store that matter, and the same with the tolerance for ties folded in.
#[derive(Clone, Copy)]
pub struct Boundaries<S: Simd, const V: usize> {
    pub tolerance: Lanes<S, V>,
    pub floor: Lanes<S, V>,
    pub threshold: Lanes<S, V>,
    pub ceiling: Lanes<S, V>,
    pub empty_up_to: Lanes<S, V>,
    pub above_from: Lanes<S, V>,
    pub full_from: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Boundaries<S, V> {
    #[inline(always)]
    pub fn new([floor, threshold, ceiling]: [Lanes<S, V>; 3], tolerance: Lanes<S, V>) -> Self {
        Boundaries {
            tolerance,
            floor,
            threshold,
            ceiling,
            empty_up_to: floor + tolerance,
            above_from: threshold - tolerance,
            full_from: ceiling - tolerance,
        }
    }

    /// The stock from which a store counts as full, when no more than `unexpired` can be kept.
    #[inline(always)]
    pub fn full_under(&self, unexpired: Lanes<S, V>) -> Lanes<S, V> {
        self.full_from.min(unexpired - self.tolerance)
    }

    /// Whether the ration was not covered. Ending on empty by a tie is no shortfall.
    #[inline(always)]
    pub fn is_short(&self, balance: Lanes<S, V>) -> Mask<S, V> {
        (self.floor - self.tolerance).exceeds(balance)
    }

    /// The stock as a user's own rule sees it, measured from empty. A stock that ties with the threshold is put
    /// exactly on it, so that rounding cannot pick the side.
    #[inline(always)]
    pub fn shown(&self, stock: Lanes<S, V>) -> Lanes<S, V> {
        let tied = (stock - self.threshold).absolute().at_most(self.tolerance);
        // A branch lets the next period start without waiting for the comparison.
        if tied.any() {
            std::hint::black_box(());
            tied.select(self.threshold, stock) - self.floor
        } else {
            stock - self.floor
        }
    }
}

/// One resource at the start of a period, with that period's draws.
#[derive(Clone, Copy)]
pub struct Opening<'a, S: Simd, const V: usize> {
    pub boundaries: &'a Boundaries<S, V>,
    pub stock: Stock<S, V>,
    /// Whether the stock has reached the threshold.
    pub is_above: Mask<S, V>,
    pub supply: Lanes<S, V>,
    pub demand: Lanes<S, V>,
    /// What would be lost if nothing were handed out.
    pub surplus: Lanes<S, V>,
    /// The opening stock of all resources, measured from empty.
    pub total_stock: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Opening<'_, S, V> {
    #[inline(always)]
    pub fn has_demand(&self) -> Mask<S, V> {
        self.demand.exceeds(self.demand.filled(0.0))
    }

    /// The stock and the supply, measured from empty.
    #[inline(always)]
    pub fn on_hand(&self) -> Lanes<S, V> {
        (self.stock.amount - self.boundaries.floor) + self.supply
    }

    /// The balance if everyone gets `ration`.
    #[inline(always)]
    pub fn after(&self, ration: Lanes<S, V>) -> Lanes<S, V> {
        (self.stock.amount + self.supply).minus_product(self.demand, ration)
    }
}
