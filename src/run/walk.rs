//! The loop over a chunk of periods for one resource, whose stock then stays in registers.

use pulp::Simd;

use crate::policy::{Period, Policy, Stock};
use crate::record::{CHUNK, Draw};
use crate::simd::Lanes;
use crate::store::{Recorder, Shortfall, Storage, step_one};

/// One chunk of draws.
#[derive(Clone, Copy)]
pub struct Periods<'a, D> {
    /// The index of the first, warm-up included.
    pub first: u64,
    pub supply: &'a [D],
    pub demand: &'a [D],
    /// The most that can outlast each period. It is empty if nothing expires.
    pub unexpired: &'a [D],
    /// It is empty if the model has none.
    pub regimes: &'a [D],
}

struct OnePeriod<'a, S: Simd, const V: usize, D> {
    regimes: &'a [D],
    first: u64,
    place: usize,
    supply: Lanes<S, V>,
    demand: Lanes<S, V>,
    unexpired: Option<Lanes<S, V>>,
}

impl<S: Simd, const V: usize, D: Draw<S, V>> Period<S, V> for OnePeriod<'_, S, V, D> {
    #[inline(always)]
    fn regime(&self) -> Lanes<S, V> {
        match self.regimes.get(self.place) {
            Some(regime) => regime.spread(self.supply.simd()),
            None => self.supply.filled(0.0),
        }
    }

    #[inline(always)]
    fn index(&self) -> u64 {
        self.first + self.place as u64
    }

    #[inline(always)]
    fn place(&self) -> usize {
        self.place
    }

    #[inline(always)]
    fn supply(&self, _: usize) -> Lanes<S, V> {
        self.supply
    }

    #[inline(always)]
    fn demand(&self) -> Lanes<S, V> {
        self.demand
    }

    #[inline(always)]
    fn unexpired(&self, _: usize) -> Option<Lanes<S, V>> {
        self.unexpired
    }
}

/// Returns the closing stock. Expiry is left out unless `PERISHES`.
#[inline(always)]
pub fn walk<S: Simd, const V: usize, const PERISHES: bool>(
    mut stock: Stock<S, V>,
    policy: &mut impl Policy<S, V>,
    shortfall: &impl Shortfall<S, V>,
    mut storage: impl Storage<S, V>,
    periods: Periods<impl Draw<S, V>>,
    recorder: &mut impl Recorder<S, V>,
) -> Stock<S, V> {
    let simd = stock.amount.simd();
    // With every slice cut to one length, the loop has one exit.
    let length = periods.supply.len().min(CHUNK);
    let demand = &periods.demand[..length];
    let unexpired = &periods.unexpired[..if PERISHES { length } else { 0 }];
    for place in 0..length {
        let period = OnePeriod {
            regimes: periods.regimes,
            first: periods.first,
            place,
            supply: periods.supply[place].spread(simd),
            demand: demand[place].spread(simd),
            unexpired: if PERISHES { Some(unexpired[place].spread(simd)) } else { None },
        };
        step_one(&mut stock, policy, shortfall, &mut storage, &period, recorder);
    }
    stock
}
