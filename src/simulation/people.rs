//! What each type of person gets from the bundles handed out, and how much better another's looked.

use pulp::Simd;

use super::job::{Job, Lane, PEOPLE_FIELDS};
use super::period::{Boundaries, gather};
use super::receipts::AllocationStats;
use super::tally::Sum;
use crate::rule::{Band, Opening, Ration};
use crate::simd::Lanes;

/// One type's record, in its own utility, over the periods in which it was present.
pub struct TypeStats<S: Simd, const V: usize> {
    weights: Vec<f64>,
    lowest: Lanes<S, V>,
    highest: Lanes<S, V>,
    /// The best bundle that anyone got in any period.
    coveted: Lanes<S, V>,
    utility_in_word: Lanes<S, V>,
    utility: Sum<S, V>,
    heads: Sum<S, 1>,
    /// Those who got less than their ration of any resource: in this period, in this word, and in all.
    short_now: Lanes<S, V>,
    short_in_word: Lanes<S, V>,
    pub short_visits: Sum<S, V>,
    pub receipts: Option<Box<AllocationStats<S, V>>>,
    /// For the receipts: the utility and the head count of each of this word's periods in which any came.
    utilities: Vec<Lanes<S, V>>,
    demand: Vec<f64>,
}

impl<S: Simd, const V: usize> TypeStats<S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &Job, lanes: &[Lane], kind: usize) -> Self {
        let weights = job.model.weights.chunks(job.resources()).nth(kind).unwrap_or(&[1.0]).to_vec();
        let bundle = kind.min(job.policies.bundles - 1);
        let least = gather(simd, lanes, |cell| {
            weights
                .iter()
                .enumerate()
                .map(|(resource, weight)| weight * job.band(cell, resource, bundle).0)
                .sum()
        });
        let none = Lanes::splat(simd, f64::NEG_INFINITY);
        TypeStats {
            weights,
            receipts: AllocationStats::new(simd, job, lanes, kind, least),
            utilities: Vec::new(),
            demand: Vec::new(),
            lowest: Lanes::splat(simd, f64::INFINITY),
            highest: none,
            coveted: none,
            utility_in_word: Lanes::splat(simd, 0.0),
            utility: Sum::new(simd),
            heads: Sum::new(simd),
            short_now: Lanes::splat(simd, 0.0),
            short_in_word: Lanes::splat(simd, 0.0),
            short_visits: Sum::new(simd),
        }
    }

    #[inline(always)]
    fn worth<'a>(&self, bundle: impl Iterator<Item = &'a Lanes<S, V>>) -> Lanes<S, V> {
        let mut utility = self.lowest.filled(0.0);
        for (&amount, &weight) in bundle.zip(&self.weights) {
            utility = utility.plus_product(amount, amount.filled(weight));
        }
        utility
    }

    /// Notes a bundle that somebody got, `heads` of them being of this type.
    #[inline(always)]
    pub fn see(&mut self, bundle: &[Lanes<S, V>], heads: f64) {
        let utility = self.worth(bundle.iter());
        self.utility_in_word = self.utility_in_word.plus_product(utility, utility.filled(heads));
        self.coveted = self.coveted.max(utility);
        if heads > 0.0 {
            (self.lowest, self.highest) = (self.lowest.min(utility), self.highest.max(utility));
            if self.receipts.is_some() {
                self.utilities.push(utility);
                self.demand.push(heads);
            }
        }
    }

    /// The same in a model of one resource and one type, which reports no utility.
    #[inline(always)]
    pub fn see_amount(&mut self, amount: Lanes<S, V>) {
        (self.lowest, self.coveted) = (self.lowest.min(amount), self.coveted.max(amount));
    }

    #[inline(always)]
    pub fn end_period(&mut self) {
        (self.short_in_word, self.short_now) =
            (self.short_in_word + self.short_now, self.short_now.filled(0.0));
    }

    /// Closes a word in which `heads` of this type came.
    #[inline(always)]
    pub fn end_word(&mut self, simd: S, heads: f64) {
        self.utility.add(self.utility_in_word);
        self.utility_in_word = self.utility_in_word.filled(0.0);
        self.short_visits.add(std::mem::replace(&mut self.short_in_word, self.utility_in_word));
        self.heads.add(Lanes::splat(simd, heads));
        if let Some(receipts) = &mut self.receipts {
            receipts.record(&self.utilities, &self.demand);
            self.utilities.clear();
            self.demand.clear();
        }
    }

    /// Whether no bundle within the bands could move its envy. `bands` is bundles by resources.
    #[inline(always)]
    pub fn has_seen_all(&self, kind: usize, bands: &[Band<S, V>]) -> bool {
        let mut unseen = false;
        for (owner, bundle) in bands.chunks(self.weights.len()).enumerate() {
            let most = self.worth(bundle.iter().map(|band| &band.high));
            unseen |= most.exceeds(self.coveted).any();
            if owner == kind || bundle.len() == bands.len() {
                let least = self.worth(bundle.iter().map(|band| &band.low));
                unseen |= self.lowest.exceeds(least).any() || most.exceeds(self.highest).any();
            }
        }
        !unseen
    }

    pub fn fields(&self, lane: usize) -> [f64; PEOPLE_FIELDS.len()] {
        let [lowest, coveted, highest] =
            [&self.lowest, &self.coveted, &self.highest].map(|pack| pack.lanes()[lane]);
        [lowest, coveted, highest, self.utility.value(lane), self.heads.value(0)]
    }

    /// As `fields`, for a Bang-Bang lane whose bundles were not all seen. For each resource, `served` has
    /// the low and the high ration, and how many of this type got the high one.
    pub fn fields_from(
        &self,
        lane: usize,
        served: impl Iterator<Item = [f64; 3]>,
    ) -> [f64; PEOPLE_FIELDS.len()] {
        let [lowest, coveted, highest, _, heads] = self.fields(lane);
        let amounts = served.map(|[low, high, heads_above]| low * heads + (high - low) * heads_above);
        [
            lowest,
            coveted,
            highest,
            amounts.zip(&self.weights).map(|(amount, weight)| amount * weight).sum(),
            heads,
        ]
    }
}

/// Shows every type the bundles that were handed out.
#[inline(always)]
pub fn show_bundles<S: Simd, const V: usize>(
    people: &mut [TypeStats<S, V>],
    given: &[Lanes<S, V>],
    resources: usize,
    demand: &[f64],
) {
    if given.len() == resources {
        for (people, &heads) in people.iter_mut().zip(demand) {
            people.see(given, heads);
        }
        return;
    }
    for (owner, (bundle, &heads)) in given.chunks(resources).zip(demand).enumerate() {
        if heads > 0.0 {
            for (kind, people) in people.iter_mut().enumerate() {
                people.see(bundle, if kind == owner { heads } else { 0.0 });
            }
        }
    }
}

/// With a bundle for each type, the rule picks the total as if for one large person, and every type sits at
/// that same point of its own band. `types` has each one's band and head count.
#[inline(always)]
pub fn hand_out_by_type<'a, S: Simd, const V: usize, R: Ration>(
    opening: Opening<S, V>,
    types: impl Iterator<Item = (&'a Band<S, V>, f64)> + Clone,
    given: impl Iterator<Item = &'a mut Lanes<S, V>>,
) -> [Lanes<S, V>; 2] {
    let (zero, opening) =
        (opening.heads.filled(0.0), Opening { heads: opening.heads.filled(1.0), ..opening });
    let mut total = Band { low: zero, high: zero };
    for (band, heads) in types.clone() {
        total.low = total.low.plus_product(band.low, zero.filled(heads));
        total.high = total.high.plus_product(band.high, zero.filled(heads));
    }
    let (extra, width) = (R::allocation(opening, &total) - total.low, total.high - total.low);
    for ((band, _), given) in types.zip(given) {
        *given = match R::TWO_VALUED {
            true => R::allocation(opening, band),
            false => {
                band.low.plus_product(width.exceeds(zero).select(extra / width, zero), band.high - band.low)
            }
        };
    }
    R::balance(opening, &total)
}

/// Cuts the amounts of one resource to what is on hand, all in one proportion, and returns how many people
/// that left short. Its amount in each bundle is `stride` places after the last in `given`.
#[inline(always)]
pub fn share_shortfall<S: Simd, const V: usize>(
    opening: Opening<S, V>,
    balance: Lanes<S, V>,
    boundaries: &Boundaries<S, V>,
    given: &mut [Lanes<S, V>],
    stride: usize,
    people: &mut [TypeStats<S, V>],
    demand: &[f64],
) -> Lanes<S, V> {
    let (short, on_hand, zero) =
        (boundaries.is_short(balance), boundaries.on_hand(opening), balance.filled(0.0));
    if !short.any() {
        return zero;
    }
    let (one_bundle, mut left_short) = (given.len() <= stride, zero);
    for (kind, (people, &heads)) in people.iter_mut().zip(demand).enumerate() {
        let due = given[if one_bundle { 0 } else { kind * stride }];
        let heads = short.select(due.exceeds(zero).select(zero.filled(heads), zero), zero);
        (people.short_now, left_short) = (people.short_now.max(heads), left_short + heads);
    }
    let covered = on_hand / (on_hand + (boundaries.floor - balance));
    for amount in given.iter_mut().step_by(stride) {
        *amount = short.select(if one_bundle { on_hand / opening.heads } else { *amount * covered }, *amount);
    }
    left_short
}
