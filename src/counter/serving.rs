//! One period at the counter, as the card has it.

use pulp::Simd;

use super::periods::Period;
use super::{ROWS, Rule, Store, Sums, Trial, gather};
use crate::simd::{Lanes, apart};

/// An amount that misses a whole number of packs by this share of one does so by rounding alone.
pub const PACK_TOLERANCE: f64 = 1e-9;

/// A pack of rules in one store.
pub struct Serving<S: Simd, const V: usize> {
    store: Store,
    capacity: Lanes<S, V>,
    tolerance: Lanes<S, V>,
    crowd: Lanes<S, V>,
    per_crowd: Lanes<S, V>,
    up_to: Lanes<S, V>,
    rations: [Lanes<S, V>; ROWS],
    /// With the tolerance for ties folded in.
    switches: [Lanes<S, V>; ROWS - 1],
    switches_in_use: usize,
}

/// What came of one period.
pub struct Day<S: Simd, const V: usize> {
    pub stock: Lanes<S, V>,
    pub waste: Lanes<S, V>,
    pub spoilage: Lanes<S, V>,
    pub lacking: Lanes<S, V>,
    /// The people who got less than the table says, or nothing.
    pub short: Lanes<S, V>,
    /// What each of those who were served got.
    pub ration: Lanes<S, V>,
    pub served: Lanes<S, V>,
    pub unserved: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Serving<S, V> {
    #[inline(always)]
    pub fn new(simd: S, store: &Store, rules: &[Rule]) -> Self {
        let in_use = |rule: &Rule| rule.switches.iter().filter(|switch| switch.is_finite()).count();
        Serving {
            store: *store,
            capacity: gather(simd, rules, |rule| rule.capacity),
            tolerance: gather(simd, rules, |rule| rule.tolerance(store)),
            crowd: gather(simd, rules, |rule| rule.crowd),
            per_crowd: gather(simd, rules, |rule| rule.crowd.recip()),
            up_to: gather(simd, rules, |rule| rule.up_to),
            rations: std::array::from_fn(|row| gather(simd, rules, |rule| rule.rations[row])),
            switches: std::array::from_fn(|row| {
                gather(simd, rules, |rule| rule.switches[row] - rule.tolerance(store))
            }),
            switches_in_use: rules.iter().map(in_use).max().unwrap_or(0),
        }
    }

    #[inline(always)]
    fn read_table(&self, amount: Lanes<S, V>) -> Lanes<S, V> {
        let mut ration = self.rations[0];
        for (&switch, &next) in self.switches.iter().zip(&self.rations[1..]).take(self.switches_in_use) {
            ration = amount.at_least(switch).select(next, ration);
        }
        ration
    }

    /// Rounded down.
    #[inline(always)]
    fn in_whole_packs(&self, amount: Lanes<S, V>) -> Lanes<S, V> {
        let Some(pack) = self.store.pack else { return amount };
        amount.filled(PACK_TOLERANCE).plus_product(amount, amount.filled(pack.recip())).floor()
            * amount.filled(pack)
    }

    /// The ration when there is no buying in, and how many get it before the shelf is empty.
    #[inline(always)]
    fn share(
        &self,
        due: Lanes<S, V>,
        on_hand: Lanes<S, V>,
        [heads, per_head]: [Lanes<S, V>; 2],
    ) -> [Lanes<S, V>; 2] {
        let mut even = self.in_whole_packs(on_hand * per_head);
        if let Some(pack) = self.store.pack {
            even = even.max(even.filled(pack));
        }
        let ration = due.min(even);
        let enough_for = (on_hand + self.tolerance) / ration;
        let first = if self.store.pack.is_some() { enough_for.floor() } else { enough_for };
        [ration, enough_for.at_least(heads).select(heads, first)]
    }

    #[inline(always)]
    pub fn serve(&self, stock: Lanes<S, V>, period: &Period) -> Day<S, V> {
        let zero = stock.filled(0.0);
        let on_hand = stock + zero.filled(period.supply);
        let heads = zero.filled(period.heads) * self.crowd;
        let (mut ration, mut served, mut lacking, mut short, mut left) = (zero, zero, zero, zero, on_hand);
        if period.heads > 0.0 {
            let per_head = zero.filled(period.per_head) * self.per_crowd;
            let table = self.read_table(if self.store.on_hand { on_hand } else { stock });
            let surplus = on_hand - self.capacity.min(zero.filled(period.lasting));
            let due = table.max(self.in_whole_packs(surplus * per_head).min(self.up_to));
            [ration, served] =
                if self.store.shares { self.share(due, on_hand, [heads, per_head]) } else { [due, heads] };
            served = (ration * heads).exceeds(self.tolerance).select(served, zero);
            let given = ration * served;
            left = (on_hand - given).max(zero);
            lacking = if self.store.shares { due * heads - given } else { given - on_hand };
            lacking = lacking.exceeds(self.tolerance).select(lacking, zero);
            short = ((table - ration) * heads).exceeds(self.tolerance).select(heads, heads - served);
        }
        let good = left.min(zero.filled(period.unexpired));
        let stock = good.min(self.capacity);
        let (waste, spoilage) = (good - stock, left - good);
        Day { stock, waste, spoilage, lacking, short, ration, served, unserved: heads - served }
    }
}

#[inline(always)]
pub(super) fn run<S: Simd, const V: usize>(simd: S, trial: &Trial, rules: &[Rule]) -> Sums<S, V> {
    let serving = Serving::<S, V>::new(simd, trial.store, rules);
    apart(
        simd,
        #[inline(always)]
        || {
            let mut stock = gather(simd, rules, |rule| rule.opening);
            for period in trial.warmup {
                stock = serving.serve(stock, period).stock;
            }
            let [mut waste, mut spoilage, mut lacking, mut short, mut nothing, mut roots] =
                [stock.filled(0.0); 6];
            for period in trial.counted {
                let day = serving.serve(stock, period);
                stock = day.stock;
                waste = waste + day.waste;
                spoilage = spoilage + day.spoilage;
                lacking = lacking + day.lacking;
                short = short + day.short;
                nothing = nothing + day.unserved;
                roots = roots.plus_product(day.served, day.ration.square_root());
            }
            [waste, spoilage, lacking, short, nothing, roots]
        },
    )
}
