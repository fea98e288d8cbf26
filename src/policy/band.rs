//! The paper's policies, which keep the ration within a band, and the hindsight bound on them.

use pulp::Simd;

use super::{Opening, Period, Policy, Setting, Stock};
use crate::simd::Lanes;

/// The least and the most that a person may get.
#[derive(Clone, Copy)]
pub struct Band<S: Simd, const V: usize> {
    pub low: Lanes<S, V>,
    pub high: Lanes<S, V>,
}

/// Treats all types as one large person, whose band is the sum of theirs. Returns that person's opening and band.
#[inline(always)]
fn pooled<'a, P, S: Simd, const V: usize>(
    policies: &[P],
    band_of: impl Fn(&P) -> &Band<S, V>,
    opening: &Opening<'a, S, V>,
    period: &impl Period<S, V>,
) -> (Opening<'a, S, V>, Band<S, V>) {
    let zero = opening.demand.filled(0.0);
    let mut total = Band { low: zero, high: zero };
    for (kind, policy) in policies.iter().enumerate() {
        total.low = total.low.plus_product(band_of(policy).low, period.demand_of(kind));
        total.high = total.high.plus_product(band_of(policy).high, period.demand_of(kind));
    }
    (Opening { demand: zero.filled(1.0), ..*opening }, total)
}

/// The high end of the band from the threshold up, and the low end below it.
#[derive(Clone, Copy)]
pub struct BangBang<S: Simd, const V: usize>(pub Band<S, V>);

impl<S: Simd, const V: usize> Policy<S, V> for BangBang<S, V> {
    const IS_LIGHT: bool = true;

    #[inline(always)]
    fn ration(&mut self, opening: &Opening<S, V>, _: &impl Period<S, V>) -> Lanes<S, V> {
        opening.is_above.select(self.0.high, self.0.low)
    }
}

/// The ration in the band that leaves the stock nearest to a level.
pub struct Target<S: Simd, const V: usize> {
    pub(super) band: Band<S, V>,
    pub(super) level: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Target<S, V> {
    pub fn new(setting: &Setting<S, V>) -> Self {
        Target { band: setting.band(), level: setting.boundaries.threshold }
    }

    /// Greedy aims at an empty store, and its band is unbounded.
    pub fn greedy(setting: &Setting<S, V>) -> Self {
        Target { band: setting.band(), level: setting.boundaries.floor }
    }

    /// Every type sits at the same point of its own band. The level is the first type's.
    #[inline(always)]
    pub(super) fn for_types<P>(
        policies: &[P],
        target_of: impl Fn(&P) -> &Self,
        opening: &Opening<S, V>,
        period: &impl Period<S, V>,
        rations: &mut [Lanes<S, V>],
    ) -> Stock<S, V> {
        let (opening, band) = pooled(policies, |policy| &target_of(policy).band, opening, period);
        let mut together = Target { band, level: target_of(&policies[0]).level };
        let total = together.ration(&opening, period);
        let zero = total.filled(0.0);
        let width = band.high - band.low;
        let point = width.exceeds(zero).select((total - band.low) / width, zero);
        for (Target { band, .. }, ration) in policies.iter().map(&target_of).zip(rations) {
            *ration = band.low.plus_product(point, band.high - band.low);
        }
        together.balance(&opening, total)
    }
}

impl<S: Simd, const V: usize> Policy<S, V> for Target<S, V> {
    const IS_LIGHT: bool = true;

    /// With nobody there, it offers its low end.
    #[inline(always)]
    fn ration(&mut self, opening: &Opening<S, V>, _: &impl Period<S, V>) -> Lanes<S, V> {
        let wanted = ((opening.stock.amount - self.level) + opening.supply) / opening.demand;
        opening.has_demand().select(wanted, self.band.low).max(self.band.low).min(self.band.high)
    }

    /// Clipping the stock, and not the ration, lands exactly on the level and needs no division.
    #[inline(always)]
    fn balance(&self, opening: &Opening<S, V>, _: Lanes<S, V>) -> Stock<S, V> {
        Stock::exactly(self.level.max(opening.after(self.band.high)).min(opening.after(self.band.low)))
    }

    #[inline(always)]
    fn ration_by_type(
        policies: &mut [Self],
        opening: &Opening<S, V>,
        period: &impl Period<S, V>,
        rations: &mut [Lanes<S, V>],
    ) -> Stock<S, V> {
        Target::for_types(policies, |policy| policy, opening, period, rations)
    }
}

/// The least cost of any rations in the band, with the future known.
pub struct Hindsight<S: Simd, const V: usize>(pub Band<S, V>);

impl<S: Simd, const V: usize> Policy<S, V> for Hindsight<S, V> {
    const IS_BOUND: bool = true;
    const IS_LIGHT: bool = true;

    /// A placeholder, since the rations are only known once the whole path is.
    #[inline(always)]
    fn ration(&mut self, _: &Opening<S, V>, _: &impl Period<S, V>) -> Lanes<S, V> {
        self.0.low
    }

    #[inline(always)]
    fn balance(&self, opening: &Opening<S, V>, _: Lanes<S, V>) -> Stock<S, V> {
        let from_upper = Opening { stock: Stock::exactly(opening.stock.upper), ..*opening };
        Stock { amount: opening.after(self.0.high), upper: from_upper.after(self.0.low) }
    }

    #[inline(always)]
    fn ration_by_type(
        policies: &mut [Self],
        opening: &Opening<S, V>,
        period: &impl Period<S, V>,
        rations: &mut [Lanes<S, V>],
    ) -> Stock<S, V> {
        for (Hindsight(band), ration) in policies.iter().zip(rations) {
            *ration = band.low;
        }
        let (opening, band) = pooled(policies, |policy| &policy.0, opening, period);
        Hindsight(band).balance(&opening, band.low)
    }
}
