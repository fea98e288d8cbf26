//! The rule on a pantry's distribution guide: whole packs by the size of the household, set at each count.
//!
//! Demand is in units of weight, and the households are taken to come in their usual mix.

use pulp::Simd;

use super::{Card, Opening, PACK_TOLERANCE, Period, Policy};
use crate::simd::Lanes;

/// One size of household.
#[derive(Clone, Copy)]
pub struct Size {
    /// How many such households there are for each unit of weight that comes.
    pub frequency: f64,
    /// How many rations it gets.
    pub weight: f64,
}

/// What turns a table's ration into the cells of the guide.
#[derive(Clone)]
pub struct Sheet {
    pub sizes: Vec<Size>,
    /// With none, amounts are not rounded.
    pub pack_size: Option<f64>,
    /// The demand among which a surplus is divided, since the staff do not count heads.
    pub surplus_demand: f64,
    pub rationing: Rationing,
}

/// How goods with less than a pack for each household are spread over the openings.
#[derive(Clone, Copy)]
pub struct Rationing {
    /// Each opening sets out the count and the `inflow`, divided by these `openings`, or the `least`.
    pub inflow: f64,
    pub openings: f64,
    pub least: f64,
    /// That limit holds only if it is less than this amount.
    pub below: f64,
}

pub struct Guide<'a, S: Simd, const V: usize> {
    card: Card<S, V>,
    sheet: &'a Sheet,
    is_counted: bool,
    /// The table's ration and the amount to set out, as of the last count.
    posted: Lanes<S, V>,
    set_out: Lanes<S, V>,
    /// Today's limit on what goes out.
    pub limit: Lanes<S, V>,
    /// Today's ration for a unit of weight, before it is rounded to packs.
    pub nominal: Lanes<S, V>,
    /// The mean, over units of weight, of what they get and of its square root.
    mean: Lanes<S, V>,
    pub mean_root: Lanes<S, V>,
}

impl<'a, S: Simd, const V: usize> Guide<'a, S, V> {
    pub fn new(simd: S, card: Card<S, V>, sheet: &'a Sheet) -> Self {
        let none = Lanes::splat(simd, f64::NAN);
        let zero = none.filled(0.0);
        Guide {
            card,
            sheet,
            is_counted: false,
            posted: zero,
            set_out: zero,
            limit: zero,
            nominal: none,
            mean: zero,
            mean_root: zero,
        }
    }

    #[inline(always)]
    fn count(&mut self, opening: &Opening<S, V>) {
        self.is_counted = true;
        self.posted = self.card.in_table(opening);
        let spread = |value| opening.supply.filled(value);
        self.set_out = spread(f64::INFINITY);
        let Some(size) = self.sheet.pack_size else { return };
        let Rationing { inflow, openings, least, below } = self.sheet.rationing;
        let even = ((opening.on_hand() + spread(inflow)) / spread(openings)).max(spread(least));
        let rounded_up = spread(-size) * (spread(PACK_TOLERANCE) - even / spread(size)).floor();
        let is_scarce = spread(below).exceeds(rounded_up);
        self.set_out = is_scarce.select(rounded_up, self.set_out);
        // A ration of nothing rounds up to one pack for each household.
        self.posted = is_scarce.select(spread(0.0), self.posted);
    }

    /// Rounds each size's amount to the nearest whole number of packs, and to at least one.
    #[inline(always)]
    fn fill_cells(&mut self) {
        let nominal = self.nominal;
        let Some(pack_size) = self.sheet.pack_size else {
            self.mean = nominal;
            self.mean_root = nominal.square_root();
            return;
        };
        let mut packs = nominal.filled(0.0);
        let mut roots = packs;
        for &Size { frequency, weight } in &self.sheet.sizes {
            let exact = nominal
                .filled(0.5 + PACK_TOLERANCE)
                .plus_product(nominal, nominal.filled(weight / pack_size));
            let cell = exact.floor().max(nominal.filled(1.0));
            packs = packs.plus_product(cell, nominal.filled(frequency));
            roots = roots.plus_product(
                (cell * nominal.filled(weight * pack_size)).square_root(),
                nominal.filled(frequency),
            );
        }
        self.mean = packs * nominal.filled(pack_size);
        self.mean_root = roots;
    }
}

impl<S: Simd, const V: usize> Policy<S, V> for Guide<'_, S, V> {
    #[inline(always)]
    fn ration(&mut self, opening: &Opening<S, V>, period: &impl Period<S, V>) -> Lanes<S, V> {
        if period.is_review() || !self.is_counted {
            self.count(opening);
        }
        let of_surplus = opening.surplus * opening.surplus.filled(self.sheet.surplus_demand.recip());
        let nominal = self.posted.max(of_surplus.min(self.card.up_to));
        if !nominal.equals(self.nominal).all() {
            self.nominal = nominal;
            self.fill_cells();
        }
        self.limit = self.set_out.max(opening.surplus);
        self.mean
    }

    #[inline(always)]
    fn limit(&self) -> Option<Lanes<S, V>> {
        Some(self.limit)
    }

    #[inline(always)]
    fn reads_surplus(&self) -> bool {
        true
    }
}
