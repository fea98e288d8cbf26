//! Many rules on one resample.

use pulp::{Simd, WithSimd};

use super::{Day, Detail, Handling, ROWS, Rule, Totals};
use crate::policy::{Band, BangBang, Boundaries, Card, Given, Period, Stock};
use crate::record::{Losses, Shortages, Visit, VisitTotals};
use crate::simd::{Lanes, apart};
use crate::store::{AnyShortfall, Buy, InTurn, Own, Recorder, Shortfall, step_one};
use crate::ties::tie_tolerance;

/// Vectors in a batch. Each period waits on the one before, so one alone would leave the processor idle.
const VECTORS: usize = 3;

/// A day as a batch of rules sees it.
struct DayInLanes<'a, S: Simd, const V: usize> {
    simd: S,
    day: &'a Day,
    perishes: bool,
    /// With none, the demand is the day's own, and is known beforehand.
    scale: Option<&'a Scale<S, V>>,
}

/// What each lane's demand is multiplied by.
struct Scale<S: Simd, const V: usize> {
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
    fn unexpired(&self, _: usize) -> Option<Lanes<S, V>> {
        self.perishes.then_some(Lanes::splat(self.simd, self.day.unexpired))
    }

    #[inline(always)]
    fn lasting(&self, _: usize) -> Option<Lanes<S, V>> {
        self.perishes.then_some(Lanes::splat(self.simd, self.day.lasting))
    }
}

#[inline(always)]
fn boundaries_of<S: Simd, const V: usize>(simd: S, handling: &Handling, rules: &[Rule]) -> Boundaries<S, V> {
    let switch = Lanes::gather(simd, rules, |rule| rule.switches[0]);
    let capacity = Lanes::gather(simd, rules, |rule| rule.capacity);
    let tolerance = Lanes::gather(simd, rules, |rule| tie_tolerance(handling.flow, rule.capacity));
    Boundaries::new([capacity.filled(0.0), switch, capacity], tolerance)
}

/// A batch of rules as they are followed at the counter.
pub struct Cards<S: Simd, const V: usize> {
    handling: Handling,
    boundaries: Boundaries<S, V>,
    card: Card<S, V>,
    scale: Scale<S, V>,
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
            handling: *handling,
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
        let pack_sizes = &[self.handling.pack_size];
        let shortfall = shortfall_of(&self.handling, pack_sizes);
        let day = DayInLanes { simd: stock.amount.simd(), day, perishes: true, scale: Some(&self.scale) };
        let mut visit = Visit::new(self.boundaries.tolerance);
        step_one(stock, &mut self.card, &shortfall, &mut Own(&[self.boundaries]), &day, &mut visit);
        visit
    }

    /// Returns the closing stock. Nothing is counted unless `COUNTS`.
    #[inline(always)]
    fn run<const COUNTS: bool>(
        &mut self,
        opening: Stock<S, V>,
        days: &[Day],
    ) -> (Stock<S, V>, VisitTotals<S, V>) {
        let simd = opening.amount.simd();
        let handling = self.handling;
        let is_scaled = self.scale.factor.lanes().iter().any(|&factor| factor != 1.0);
        // Searches in stores that share are most of the work, so they get loops with nothing to decide.
        match (handling.shares_shortfall && !is_scaled, handling.pack_size) {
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
                || self.through::<COUNTS, true>(opening, days, &shortfall_of(&handling, &[size])),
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
                    totals.add(&visit);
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
fn shortfall_of<'a>(handling: &Handling, pack_sizes: &'a [Option<f64>]) -> AnyShortfall<'a> {
    if handling.shares_shortfall { AnyShortfall::InTurn(InTurn { pack_sizes }) } else { AnyShortfall::Buy }
}

pub struct Trial<'a> {
    pub handling: &'a Handling,
    pub rules: &'a [Rule],
    pub warmup: &'a [Day],
    pub counted: &'a [Day],
    pub detail: Detail,
}

impl Trial<'_> {
    #[inline(always)]
    fn in_batches<S: Simd, const V: usize>(&self, simd: S) -> Vec<Totals> {
        let visits: f64 = self.counted.iter().map(|day| day.demand).sum();
        let mut found = Vec::with_capacity(self.rules.len());
        for rules in self.rules.chunks(Lanes::<S, V>::COUNT) {
            let opening = Stock::exactly(Lanes::<S, V>::gather(simd, rules, |rule| rule.opening));
            let totals = match (self.detail, self.handling.shelf_life.is_some()) {
                (Detail::Losses, false) => self.of_two_rations::<S, V, false, false>(opening, rules),
                (Detail::Losses, true) => self.of_two_rations::<S, V, true, false>(opening, rules),
                (Detail::ShortVisits, _) => self.of_two_rations::<S, V, true, true>(opening, rules),
                (Detail::Everything, _) => {
                    let mut cards = Cards::new(simd, self.handling, rules);
                    let (stock, _) = cards.run::<false>(opening, self.warmup);
                    cards.run::<true>(stock, self.counted).1
                }
            };
            let VisitTotals { overflow, spoilage, stockout, short, unserved, roots } = &totals;
            for (lane, rule) in rules.iter().enumerate() {
                let [overflow, spoilage, stockout, short, unserved, roots] =
                    [overflow, spoilage, stockout, short, unserved, roots].map(|sums| sums.lanes()[lane]);
                found.push([
                    overflow,
                    spoilage,
                    stockout,
                    short,
                    unserved,
                    roots,
                    visits * rule.demand_scale,
                ]);
            }
        }
        found
    }

    /// The losses under Bang-Bang, and with `SHORT` the short visits. Scaling the rations in place of the demand
    /// gives the same for less work.
    #[inline(always)]
    fn of_two_rations<S: Simd, const V: usize, const PERISHES: bool, const SHORT: bool>(
        &self,
        opening: Stock<S, V>,
        rules: &[Rule],
    ) -> VisitTotals<S, V> {
        let simd = opening.amount.simd();
        let boundaries = boundaries_of(simd, self.handling, rules);
        let policy = BangBang(Band {
            low: Lanes::gather(simd, rules, |rule| rule.rations[0] * rule.demand_scale),
            high: Lanes::gather(simd, rules, |rule| rule.rations[1] * rule.demand_scale),
        });
        let stock = apart(
            simd,
            #[inline(always)]
            || through::<S, V, PERISHES>(opening, policy, boundaries, self.warmup, &mut ()),
        );
        let (losses, short) = apart(
            simd,
            #[inline(always)]
            || {
                let mut shortages = SHORT.then_some(Shortages::new(simd));
                let mut recorder = (Losses::new(simd), &mut shortages);
                through::<S, V, PERISHES>(stock, policy, boundaries, self.counted, &mut recorder);
                (recorder.0, shortages.map(|shortages| shortages.short))
            },
        );
        let Losses { overflow, stockout, spoilage } = losses;
        let mut totals = VisitTotals { overflow, stockout, spoilage, ..VisitTotals::new(simd) };
        if let Some(short) = short {
            totals.short = short * Lanes::gather(simd, rules, |rule| rule.demand_scale);
        }
        totals
    }
}

/// Returns the closing stock.
#[inline(always)]
fn through<S: Simd, const V: usize, const PERISHES: bool>(
    mut stock: Stock<S, V>,
    mut policy: BangBang<S, V>,
    boundaries: Boundaries<S, V>,
    days: &[Day],
    recorder: &mut impl Recorder<S, V>,
) -> Stock<S, V> {
    let boundaries = [Boundaries { floor: stock.amount.filled(0.0), ..boundaries }];
    for day in days {
        let day = DayInLanes { simd: stock.amount.simd(), day, perishes: PERISHES, scale: None };
        step_one(&mut stock, &mut policy, &Buy, &mut Own(&boundaries), &day, recorder);
    }
    stock
}

impl WithSimd for Trial<'_> {
    type Output = Vec<Totals>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Totals> {
        if self.rules.len() <= S::F64_LANES {
            self.in_batches::<S, 1>(simd)
        } else {
            self.in_batches::<S, VECTORS>(simd)
        }
    }
}
