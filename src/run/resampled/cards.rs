//! A batch of rules as they are followed from a card, by staff who know how many will come.

use pulp::Simd;

use super::{Day, Handling, ROWS, Rule};
use crate::policy::{Boundaries, Card, Given, Period, Stock};
use crate::record::{Visit, VisitTotals};
use crate::simd::{Lanes, apart};
use crate::store::{AnyShortfall, Buy, InTurn, Own, Shortfall, step_one};
use crate::ties::tie_tolerance;

/// A day as a batch of rules sees it.
pub struct DayInLanes<'a, S: Simd, const V: usize> {
    pub simd: S,
    pub day: &'a Day,
    pub perishes: bool,
    /// With none, the demand is the day's own, and is known beforehand.
    pub scale: Option<&'a Scale<S, V>>,
}

/// What each lane's demand is multiplied by.
pub struct Scale<S: Simd, const V: usize> {
    factor: Lanes<S, V>,
    inverse: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Period<S, V> for DayInLanes<'_, S, V> {
    /// No planner's rule reads it.
    #[inline(always)]
    fn index(&self) -> u64 {
        0
    }

    #[inline(always)]
    fn supply(&self, _: usize) -> Lanes<S, V> {
        Lanes::splat(self.simd, self.day.supply)
    }

    #[inline(always)]
    fn demand(&self) -> Lanes<S, V> {
        let demand = Lanes::splat(self.simd, self.day.demand);
        match self.scale {
            Some(scale) => demand * scale.factor,
            None => demand,
        }
    }

    #[inline(always)]
    fn expected_demand(&self) -> Lanes<S, V> {
        match self.scale {
            Some(scale) => Lanes::splat(self.simd, self.day.expected) * scale.factor,
            None => self.demand(),
        }
    }

    #[inline(always)]
    fn per_person(&self, amount: Lanes<S, V>) -> Lanes<S, V> {
        let per_person = Lanes::splat(self.simd, self.day.per_person);
        match self.scale {
            Some(scale) => amount * (per_person * scale.inverse),
            None => amount * per_person,
        }
    }

    #[inline(always)]
    fn is_review(&self) -> bool {
        self.day.is_review
    }

    #[inline(always)]
    fn unexpired(&self, _: usize) -> Option<Lanes<S, V>> {
        self.perishes.then_some(Lanes::splat(self.simd, self.day.unexpired))
    }

    #[inline(always)]
    fn lasting(&self, _: usize) -> Option<Lanes<S, V>> {
        self.perishes.then_some(Lanes::splat(self.simd, self.day.lasting))
    }
}

#[inline(always)]
pub fn boundaries_of<S: Simd, const V: usize>(
    simd: S,
    handling: &Handling,
    rules: &[Rule],
) -> Boundaries<S, V> {
    let switch = Lanes::gather(simd, rules, |rule| rule.switches[0]);
    let capacity = Lanes::gather(simd, rules, |rule| rule.capacity);
    let tolerance = Lanes::gather(simd, rules, |rule| tie_tolerance(handling.flow, rule.capacity));
    Boundaries::new([capacity.filled(0.0), switch, capacity], tolerance)
}

/// A batch of rules as they are followed at the counter.
pub struct Cards<S: Simd, const V: usize> {
    shares_shortfall: bool,
    pack_size: Option<f64>,
    pub boundaries: Boundaries<S, V>,
    pub card: Card<S, V>,
    pub scale: Scale<S, V>,
}

impl<S: Simd, const V: usize> Cards<S, V> {
    #[inline(always)]
    pub fn new(simd: S, handling: &Handling, rules: &[Rule]) -> Self {
        let boundaries = boundaries_of(simd, handling, rules);
        let gather = |value: &dyn Fn(&Rule) -> f64| Lanes::gather(simd, rules, value);
        let rows = (1..ROWS)
            .take_while(|row| rules.iter().any(|rule| rule.switches[row - 1].is_finite()))
            .map(|row| {
                let from =
                    gather(&|rule| rule.switches[row - 1] - tie_tolerance(handling.flow, rule.capacity));
                [from, gather(&|rule| rule.rations[row])]
            });
        let lowest = gather(&|rule| rule.rations[0]);
        Cards {
            shares_shortfall: handling.shares_shortfall,
            pack_size: handling.pack_size,
            boundaries,
            card: Card::new(lowest, rows, handling.on_hand, gather(&|rule| rule.up_to), handling.pack_size),
            scale: Scale {
                factor: gather(&|rule| rule.demand_scale),
                inverse: gather(&|rule| rule.demand_scale.recip()),
            },
        }
    }

    /// One day, with all that a trace needs.
    #[inline(always)]
    pub fn serve(&mut self, stock: &mut Stock<S, V>, day: &Day) -> Visit<S, V> {
        let pack_sizes = &[self.pack_size];
        let shortfall = shortfall_of(self.shares_shortfall, pack_sizes);
        let day = DayInLanes { simd: stock.amount.simd(), day, perishes: true, scale: Some(&self.scale) };
        let mut visit = Visit::new(self.boundaries.tolerance);
        step_one(stock, &mut self.card, &shortfall, &mut Own(&[self.boundaries]), &day, &mut visit);
        visit
    }

    /// Returns the closing stock. Nothing is counted unless `COUNTS`.
    #[inline(always)]
    pub fn run<const COUNTS: bool>(
        &mut self,
        opening: Stock<S, V>,
        days: &[Day],
    ) -> (Stock<S, V>, VisitTotals<S, V>) {
        let simd = opening.amount.simd();
        let shares = self.shares_shortfall;
        let is_scaled = self.scale.factor.lanes().iter().any(|&factor| factor != 1.0);
        // Searches in stores that share are most of the work, so they get loops with nothing to decide.
        match (shares && !is_scaled, self.pack_size) {
            (true, None) => apart(
                simd,
                #[inline(always)]
                || self.through::<COUNTS, false>(opening, days, &InTurn { pack_sizes: &[None] }),
            ),
            (true, Some(size)) => apart(
                simd,
                #[inline(always)]
                || self.through::<COUNTS, false>(opening, days, &InTurn { pack_sizes: &[Some(size)] }),
            ),
            (false, size) => apart(
                simd,
                #[inline(always)]
                || self.through::<COUNTS, true>(opening, days, &shortfall_of(shares, &[size])),
            ),
        }
    }

    #[inline(always)]
    fn through<const COUNTS: bool, const IS_SCALED: bool>(
        &mut self,
        mut stock: Stock<S, V>,
        days: &[Day],
        shortfall: &impl Shortfall<S, V>,
    ) -> (Stock<S, V>, VisitTotals<S, V>) {
        let simd = stock.amount.simd();
        let zero = Lanes::splat(simd, 0.0);
        // The compiler can see that this floor is zero.
        let boundaries = [Boundaries { floor: zero, ..self.boundaries }];
        let mut totals = VisitTotals::new(simd);
        for day in days {
            let in_lanes = DayInLanes { simd, day, perishes: true, scale: IS_SCALED.then_some(&self.scale) };
            let mut visit = Visit::new(boundaries[0].tolerance);
            if day.demand > 0.0 {
                step_one(&mut stock, &mut self.card, shortfall, &mut Own(&boundaries), &in_lanes, &mut visit);
                if COUNTS {
                    totals.add(&visit, visit.amount.square_root());
                }
            } else {
                step_one(&mut stock, &mut Given(zero), &Buy, &mut Own(&boundaries), &in_lanes, &mut visit);
                if COUNTS {
                    totals.add_discards(&visit);
                }
            }
        }
        (stock, totals)
    }
}

#[inline(always)]
fn shortfall_of(shares: bool, pack_sizes: &[Option<f64>]) -> AnyShortfall<'_> {
    if shares { AnyShortfall::InTurn(InTurn { pack_sizes }) } else { AnyShortfall::Buy }
}
