//! A batch of rules as they are followed from a distribution guide.

use pulp::Simd;

use super::cards::{Cards, DayInLanes, Scale};
use super::{Day, Handling, Rule};
use crate::policy::{Boundaries, Given, Guide, Sheet, Stock};
use crate::record::{Visit, VisitTotals};
use crate::simd::apart;
use crate::store::{Buy, FirstCome, Own, step_one};

pub struct Guides<'a, S: Simd, const V: usize> {
    shares_shortfall: bool,
    boundaries: [Boundaries<S, V>; 1],
    guide: Guide<'a, S, V>,
    scale: Scale<S, V>,
}

impl<'a, S: Simd, const V: usize> Guides<'a, S, V> {
    pub fn new(simd: S, handling: &Handling, sheet: &'a Sheet, rules: &[Rule]) -> Self {
        let Cards { boundaries, card, scale, .. } = Cards::new(simd, handling, rules);
        Guides {
            shares_shortfall: handling.shares_shortfall,
            boundaries: [boundaries],
            guide: Guide::new(simd, card, sheet),
            scale,
        }
    }

    #[inline(always)]
    pub fn serve(&mut self, stock: &mut Stock<S, V>, day: &Day) -> Visit<S, V> {
        let day = &DayInLanes { simd: stock.amount.simd(), day, perishes: true, scale: Some(&self.scale) };
        let storage = &mut Own(&self.boundaries);
        let mut visit = Visit::new(self.boundaries[0].tolerance);
        step_one(
            stock,
            &mut self.guide,
            &self.shares_shortfall.then_some(FirstCome),
            storage,
            day,
            &mut visit,
        );
        visit.nominal = self.guide.nominal;
        visit.limit = self.guide.limit;
        visit
    }

    /// The totals of the days after the warm-up.
    #[inline(always)]
    pub fn run(&mut self, opening: Stock<S, V>, warmup: &[Day], counted: &[Day]) -> VisitTotals<S, V> {
        let simd = opening.amount.simd();
        apart(
            simd,
            #[inline(always)]
            || {
                let mut stock = opening;
                let mut totals = VisitTotals::new(simd);
                for days in [warmup, counted] {
                    totals = VisitTotals::new(simd);
                    for day in days {
                        if day.demand > 0.0 || day.is_review {
                            totals.add(&self.serve(&mut stock, day), self.guide.mean_root);
                        } else {
                            let day = &DayInLanes { simd, day, perishes: true, scale: None };
                            let mut visit = Visit::new(self.boundaries[0].tolerance);
                            let nothing = &mut Given(stock.amount.filled(0.0));
                            step_one(&mut stock, nothing, &Buy, &mut Own(&self.boundaries), day, &mut visit);
                            totals.add_discards(&visit);
                        }
                    }
                }
                totals
            },
        )
    }
}
