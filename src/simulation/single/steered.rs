//! A word of periods under a ladder or a formula.
//!
//! Each period waits for the one before, so the loop over them does only what the next stock needs. It keeps
//! the balances and the rations, and all the counting follows in loops that wait for nothing.

use pulp::Simd;

use super::{Path, Stores, Unbounded};
use crate::error::Result;
use crate::simd::{Bits, Lanes, apart};
use crate::simulation::draw::{Draw, Periods};
use crate::simulation::period::Boundaries;
use crate::simulation::steering::{Steer, Steering, check_rations};
use crate::simulation::tally::{BITS, CHUNK, Span, Word};

/// Returns the last closing stock, and the periods that began above the threshold.
#[inline(always)]
fn step<S: Simd, const V: usize, const PERISHES: bool>(
    simd: S,
    rule: &mut impl Steer<S, V>,
    start: &Lanes<S, V>,
    boundaries: &Boundaries<S, V>,
    periods: Periods<impl Draw<S, V>>,
    path: &mut Path<S, V>,
) -> (Lanes<S, V>, Bits<S, V>) {
    apart(
        simd,
        #[inline(always)]
        || {
            let (mut stock, mut began_above) = (*start, Bits::splat(simd, 0));
            let (balances, rations) = path.split_at_mut(CHUNK);
            let length = periods.supply.len().min(CHUNK);
            let (supply, demand) = (&periods.supply[..length], &periods.demand[..length]);
            for (period, &bit) in BITS[..length].iter().enumerate() {
                let opening =
                    boundaries.opening([stock; 2], supply[period].spread(simd), demand[period].spread(simd));
                began_above = began_above.marked(opening.above, bit);
                let ceiling = match PERISHES {
                    true => boundaries.ceiling.min(periods.unexpired[period].spread(simd)),
                    false => boundaries.ceiling,
                };
                let surplus = (stock + opening.supply - ceiling).max(stock.filled(0.0));
                let ration = rule.ration(opening, surplus, boundaries);
                let balance = opening.after(ration);
                stock = balance.min(ceiling).max(boundaries.floor);
                (rations[period], balances[period]) = (ration, balance);
            }
            (stock, began_above)
        },
    )
}

/// Steps as if there were no boundaries. The rule must remember nothing, since the word may be run again.
#[inline(always)]
fn step_unbounded<S: Simd, const V: usize>(
    simd: S,
    rule: &mut impl Steer<S, V>,
    start: &Lanes<S, V>,
    boundaries: &Boundaries<S, V>,
    periods: Periods<impl Draw<S, V>>,
    rations: &mut [Lanes<S, V>],
) -> Unbounded<S, V> {
    apart(
        simd,
        #[inline(always)]
        || {
            let (mut stock, mut lowest, mut highest) = (*start, *start, *start);
            let mut began_above = Bits::splat(simd, 0);
            let draws = periods.supply.iter().zip(periods.demand);
            for (((supply, heads), kept), &bit) in draws.zip(rations.iter_mut()).zip(&BITS) {
                let opening = boundaries.opening([stock; 2], supply.spread(simd), heads.spread(simd));
                began_above = began_above.marked(opening.above, bit);
                let ration = rule.ration(opening, stock.filled(0.0), boundaries);
                (*kept, stock) = (ration, opening.after(ration));
                (lowest, highest) = (lowest.min(stock), highest.max(stock));
            }
            Unbounded { stock, lowest, highest, began_above }
        },
    )
}

impl<S: Simd, const V: usize> Stores<'_, S, V> {
    /// Tries a word with no boundaries, and gives up if it touches one or if the rule has no such route.
    #[inline(always)]
    fn steered_interior_word(
        &mut self,
        span: Span,
        periods: Periods<impl Draw<S, V>>,
        may_be_full: Lanes<S, V>,
        rations: &mut [Lanes<S, V>],
    ) -> bool {
        let (simd, start, boundaries) = (self.simd, &self.stock, &self.boundaries);
        let free = if let Some(Steering::Ladder(rungs)) = &self.steering
            && let Some(mut few) = rungs.as_few()
        {
            step_unbounded(simd, &mut few, start, boundaries, periods, rations)
        } else if let Some(Steering::Formula(formula)) = &self.steering
            && let Some(mut ramp) = formula.as_ramp()
        {
            step_unbounded(simd, &mut ramp, start, boundaries, periods, rations)
        } else {
            return false;
        };
        if !free.stays_inside(boundaries, may_be_full) {
            return false;
        }
        self.accept(span, &free);
        self.period += span.length as u64;
        self.count_amounts(rations, periods.demand);
        true
    }

    #[inline(always)]
    pub(super) fn steered_word<const PERISHES: bool>(
        &mut self,
        span: Span,
        periods: Periods<impl Draw<S, V>>,
        path: &mut Path<S, V>,
    ) -> Result<()> {
        let may_be_full = self.may_be_full::<PERISHES>(periods);
        if self.interior
            && self.steered_interior_word(span, periods, may_be_full, &mut path[CHUNK..][..span.length])
        {
            return Ok(());
        }
        let (simd, start, boundaries) = (self.simd, self.stock, &self.boundaries);
        let (stock, began_above) = match &mut self.steering {
            Some(Steering::Ladder(rungs)) => match rungs.as_few() {
                Some(mut few) => step::<S, V, PERISHES>(simd, &mut few, &start, boundaries, periods, path),
                None => step::<S, V, PERISHES>(simd, &mut **rungs, &start, boundaries, periods, path),
            },
            Some(Steering::Formula(formula)) => match formula.as_ramp() {
                Some(mut ramp) => step::<S, V, PERISHES>(simd, &mut ramp, &start, boundaries, periods, path),
                None => step::<S, V, PERISHES>(simd, &mut **formula, &start, boundaries, periods, path),
            },
            None => return Ok(()),
        };
        self.stock = stock;
        apart(
            simd,
            #[inline(always)]
            || {
                let (balances, rations) = path.split_at_mut(CHUNK);
                let rations = &mut rations[..span.length];
                if matches!(&self.steering, Some(Steering::Formula(formula)) if formula.as_ramp().is_none()) {
                    check_rations(self.job, self.lanes, self.period, rations)?;
                }
                self.period += span.length as u64;
                let mut word = Word { began_above, ..Word::new(simd) };
                if self.shares_shortfall {
                    word.short_visits = self.share_shortfalls::<PERISHES>(start, balances, rations, periods);
                }
                self.count_amounts(rations, periods.demand);
                self.count::<PERISHES>(
                    span,
                    word,
                    [&*balances; 2],
                    periods.unexpired,
                    may_be_full,
                    self.shares_shortfall,
                );
                Ok(())
            },
        )
    }

    /// Cuts the rations to what was on hand, and returns how many people that left short.
    #[inline(always)]
    fn share_shortfalls<const PERISHES: bool>(
        &self,
        mut stock: Lanes<S, V>,
        balances: &[Lanes<S, V>],
        rations: &mut [Lanes<S, V>],
        periods: Periods<impl Draw<S, V>>,
    ) -> Lanes<S, V> {
        let (simd, boundaries, zero) = (self.simd, &self.boundaries, stock.filled(0.0));
        let mut short_visits = zero;
        for (period, (ration, &balance)) in rations.iter_mut().zip(balances).enumerate() {
            let short = boundaries.is_short(balance);
            if short.any() {
                let opening = boundaries.opening(
                    [stock; 2],
                    periods.supply[period].spread(simd),
                    periods.demand[period].spread(simd),
                );
                *ration = short.select(boundaries.on_hand(opening) / opening.heads, *ration);
                short_visits = short_visits + short.select(opening.heads, zero);
            }
            stock = balance.min(boundaries.ceiling).max(boundaries.floor);
            if PERISHES {
                stock = stock.min(periods.unexpired[period].spread(simd));
            }
        }
        short_visits
    }
}
