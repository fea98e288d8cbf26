//! Many rules on one resample.

use pulp::{Simd, WithSimd};

use super::cards::{Cards, DayInLanes, boundaries_of};
use super::guides::Guides;
use super::{Day, Detail, Handling, Rule, Totals};
use crate::policy::{Band, BangBang, Boundaries, Stock};
use crate::record::{Losses, Shortages, VisitTotals};
use crate::simd::{Lanes, apart};
use crate::store::{Buy, Own, Recorder, step_one};

/// Vectors in a batch. Each period waits on the one before, so one alone would leave the processor idle.
const VECTORS: usize = 3;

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
                (Detail::Everything, _) => match &self.handling.sheet {
                    Some(sheet) => {
                        Guides::new(simd, self.handling, sheet, rules).run(opening, self.warmup, self.counted)
                    }
                    None => {
                        let mut cards = Cards::new(simd, self.handling, rules);
                        let (stock, _) = cards.run::<false>(opening, self.warmup);
                        cards.run::<true>(stock, self.counted).1
                    }
                },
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
