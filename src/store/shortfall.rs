//! What people get when the stock does not cover their rations.

use pulp::Simd;

use super::Grant;
use crate::policy::{Opening, Period, whole_packs};
use crate::simd::{Lanes, Mask};

/// What one group of people is due of one resource.
pub struct Claim<'a, S: Simd, const V: usize> {
    pub resource: usize,
    /// The group's type, or none if it is everyone.
    pub kind: Option<usize>,
    pub opening: &'a Opening<'a, S, V>,
    /// The stock if every group's ration were met.
    pub balance: Lanes<S, V>,
    pub ration: Lanes<S, V>,
    /// The most that the policy lets go out.
    pub limit: Option<Lanes<S, V>>,
}

impl<S: Simd, const V: usize> Claim<'_, S, V> {
    #[inline(always)]
    fn in_full(&self, period: &impl Period<S, V>) -> Grant<S, V> {
        let demand = match self.kind {
            Some(kind) => period.demand_of(kind),
            None => self.opening.demand,
        };
        Grant {
            resource: self.resource,
            bundle: self.kind.unwrap_or(0),
            place: period.place(),
            demand,
            ration: self.ration,
            amount: self.ration,
            served: demand,
            is_short: None,
        }
    }

    /// What each person would get if all that is on hand went out, with every ration cut in one proportion.
    #[inline(always)]
    fn even_share(&self, period: &impl Period<S, V>) -> Lanes<S, V> {
        let on_hand = self.opening.on_hand();
        match self.kind {
            Some(_) => self.ration * (on_hand / (on_hand + (self.opening.boundaries.floor - self.balance))),
            None => period.per_person(on_hand),
        }
    }
}

pub trait Shortfall<S: Simd, const V: usize> {
    fn grant(&self, claim: &Claim<S, V>, period: &impl Period<S, V>) -> Grant<S, V>;

    /// Whether goods can stay on the shelf although the ration was not met. If not, a shortfall leaves the
    /// balance below empty, and the storage turns that into the stockout.
    #[inline(always)]
    fn keeps_remainder(&self) -> bool {
        false
    }
}

/// What is lacking is bought in, so everyone gets the ration.
pub struct Buy;

impl<S: Simd, const V: usize> Shortfall<S, V> for Buy {
    #[inline(always)]
    fn grant(&self, claim: &Claim<S, V>, period: &impl Period<S, V>) -> Grant<S, V> {
        claim.in_full(period)
    }
}

/// All that is on hand is shared out.
pub struct Share;

impl<S: Simd, const V: usize> Shortfall<S, V> for Share {
    #[inline(always)]
    fn grant(&self, claim: &Claim<S, V>, period: &impl Period<S, V>) -> Grant<S, V> {
        let mut is_short = claim.opening.boundaries.is_short(claim.balance);
        if claim.kind.is_some() {
            is_short = is_short.and(claim.ration.exceeds(claim.ration.filled(0.0)));
        }
        let mut grant = claim.in_full(period);
        // Division is slow, and in most periods no lane is short.
        if is_short.any() {
            grant.amount = is_short.select(claim.even_share(period), claim.ration);
            grant.is_short = Some(is_short);
        }
        grant
    }
}

/// What is on hand is shared in whole packs, at least one each, and people are served in turn until the shelf
/// is empty. It can run out if there are fewer packs than people, or if more come than were expected.
#[derive(Clone, Copy)]
pub struct InTurn<'a> {
    /// For each resource.
    pub pack_sizes: &'a [Option<f64>],
}

impl<S: Simd, const V: usize> Shortfall<S, V> for InTurn<'_> {
    #[inline(always)]
    fn grant(&self, claim: &Claim<S, V>, period: &impl Period<S, V>) -> Grant<S, V> {
        let mut grant = claim.in_full(period);
        let pack_size = self.pack_sizes[claim.resource];
        let even_share = claim.even_share(period);
        let mut available = claim.opening.on_hand();
        let mut expected = period.expected_demand();
        if claim.kind.is_some() {
            // A type's share means nothing unless the store is short, since all rations may add up to zero.
            let is_short = claim.opening.boundaries.is_short(claim.balance);
            available = is_short.select(even_share * grant.demand, available.filled(f64::INFINITY));
            expected = grant.demand;
        }
        available = available + claim.opening.boundaries.tolerance;

        let mut cut_ration = whole_packs(even_share, pack_size);
        if let Some(size) = pack_size {
            cut_ration = cut_ration.max(cut_ration.filled(size));
        }
        let is_cut = (claim.ration * expected).exceeds(available);
        grant.amount = is_cut.select(cut_ration, claim.ration);

        let runs_out = serve_until_empty(&mut grant, available, pack_size.is_some());
        grant.is_short = Some(is_cut.or(runs_out));
        grant
    }

    #[inline(always)]
    fn keeps_remainder(&self) -> bool {
        true
    }
}

/// Serves only as many as the `available` amount covers, and returns the lanes in which that is not everyone.
#[inline(always)]
fn serve_until_empty<S: Simd, const V: usize>(
    grant: &mut Grant<S, V>,
    available: Lanes<S, V>,
    is_whole: bool,
) -> Mask<S, V> {
    let runs_out = (grant.amount * grant.demand).exceeds(available);
    if runs_out.any() {
        let mut first = available / grant.amount;
        if is_whole {
            first = first.floor();
        }
        grant.served = runs_out.select(first, grant.demand);
    }
    runs_out
}

/// Everyone gets the full ration until the shelf is empty, or the policy's limit is reached.
pub struct FirstCome;

impl<S: Simd, const V: usize> Shortfall<S, V> for FirstCome {
    #[inline(always)]
    fn grant(&self, claim: &Claim<S, V>, period: &impl Period<S, V>) -> Grant<S, V> {
        let mut grant = claim.in_full(period);
        let mut available = claim.opening.on_hand();
        if let Some(limit) = claim.limit {
            available = available.min(limit);
        }
        // A ration that misses by no more than a tie is met.
        let is_tied =
            (grant.amount * grant.demand - available).absolute().at_most(claim.opening.boundaries.tolerance);
        available = is_tied.select(available.filled(f64::INFINITY), available);
        grant.is_short = Some(serve_until_empty(&mut grant, available, false));
        grant
    }

    #[inline(always)]
    fn keeps_remainder(&self) -> bool {
        true
    }
}

/// With none, what is lacking is bought in.
impl<S: Simd, const V: usize, F: Shortfall<S, V>> Shortfall<S, V> for Option<F> {
    #[inline(always)]
    fn grant(&self, claim: &Claim<S, V>, period: &impl Period<S, V>) -> Grant<S, V> {
        match self {
            Some(shortfall) => shortfall.grant(claim, period),
            None => Buy.grant(claim, period),
        }
    }

    #[inline(always)]
    fn keeps_remainder(&self) -> bool {
        self.as_ref().is_some_and(F::keeps_remainder)
    }
}

/// A shortfall that is chosen at run time, for the drivers that take every model.
#[derive(Clone, Copy)]
pub enum AnyShortfall<'a> {
    Buy,
    Share,
    InTurn(InTurn<'a>),
}

impl<S: Simd, const V: usize> Shortfall<S, V> for AnyShortfall<'_> {
    #[inline(always)]
    fn grant(&self, claim: &Claim<S, V>, period: &impl Period<S, V>) -> Grant<S, V> {
        match self {
            AnyShortfall::Buy => Buy.grant(claim, period),
            AnyShortfall::Share => Share.grant(claim, period),
            AnyShortfall::InTurn(in_turn) => in_turn.grant(claim, period),
        }
    }

    #[inline(always)]
    fn keeps_remainder(&self) -> bool {
        matches!(self, AnyShortfall::InTurn(_))
    }
}
