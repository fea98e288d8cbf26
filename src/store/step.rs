//! The one definition of a period.

use pulp::Simd;

use super::expiry::expire;
use super::shortfall::Claim;
use super::{Buy, Grant, Outcome, Recorder, Shortfall, Storage};
use crate::policy::{Opening, Period, Policy, Stock};
use crate::simd::Lanes;

/// What decides the amounts that go out.
pub struct Allocator<'a, S: Simd, const V: usize, P, F> {
    /// Resources by bundles.
    pub policies: &'a mut [P],
    /// Scratch space with an entry for each type, or none if all types get the same bundle.
    pub rations: &'a mut [Lanes<S, V>],
    pub shortfall: &'a F,
}

/// Takes every resource of a batch of stores through one period.
#[inline(always)]
pub fn step<S: Simd, const V: usize, P: Policy<S, V>, D: Period<S, V>>(
    stocks: &mut [Stock<S, V>],
    allocator: &mut Allocator<S, V, P, impl Shortfall<S, V>>,
    storage: &mut impl Storage<S, V>,
    period: &D,
    recorder: &mut impl Recorder<S, V>,
) {
    let reads_surplus = allocator.policies[0].reads_surplus();
    if reads_surplus {
        storage.foresee(stocks, period);
    }
    let mut total_stock = stocks[0].amount.filled(0.0);
    if allocator.policies[0].reads_total_stock() {
        for (resource, stock) in stocks.iter().enumerate() {
            total_stock = total_stock + storage.boundaries(resource).shown(stock.amount);
        }
    }
    for (resource, stock) in stocks.iter_mut().enumerate() {
        let boundaries = storage.boundaries(resource);
        let supply = period.supply(resource);
        let mut opening = Opening {
            boundaries,
            stock: *stock,
            is_above: stock.amount.at_least(boundaries.above_from),
            supply,
            demand: period.demand(),
            surplus: supply.filled(0.0),
            total_stock,
        };
        if reads_surplus {
            opening.surplus = storage.surplus(resource, stock.amount + supply, period);
        }

        let issue = if D::HAS_TYPES && !allocator.rations.is_empty() {
            allocator.issue_by_type(resource, &opening, period, recorder)
        } else {
            allocator.issue_to_all(resource, &opening, period, recorder)
        };
        let mut balance = issue.balance;
        let mut unmet = None;
        if allocator.shortfall.keeps_remainder() {
            let left = (stock.amount + supply) - issue.handed_out;
            balance.amount = issue.unmet.exceeds(supply.filled(0.0)).select(left, balance.amount);
            unmet = Some(issue.unmet);
        }

        let unexpired = period.unexpired(resource);
        let fresh = expire(balance, unexpired);
        let closing = storage.close(resource, fresh, P::IS_BOUND);
        stock.amount = closing.stock.amount;
        if P::IS_BOUND {
            stock.upper = closing.stock.upper;
        }
        let place = period.place();
        recorder.close(&Outcome { resource, place, opening, balance, unmet, unexpired, fresh, closing });
    }
    storage.make_fit(stocks, period.place(), recorder);
    recorder.end_period(period.place());
}

/// `step`, for one resource and one bundle.
#[inline(always)]
pub fn step_one<S: Simd, const V: usize>(
    stock: &mut Stock<S, V>,
    policy: &mut impl Policy<S, V>,
    shortfall: &impl Shortfall<S, V>,
    storage: &mut impl Storage<S, V>,
    period: &impl Period<S, V>,
    recorder: &mut impl Recorder<S, V>,
) {
    let mut allocator = Allocator { policies: std::slice::from_mut(policy), rations: &mut [], shortfall };
    step(std::slice::from_mut(stock), &mut allocator, storage, period, recorder);
}

/// What went out of one resource.
struct Issue<S: Simd, const V: usize> {
    /// The stock if every ration were met.
    balance: Stock<S, V>,
    handed_out: Lanes<S, V>,
    unmet: Lanes<S, V>,
}

impl<S: Simd, const V: usize, P: Policy<S, V>, F: Shortfall<S, V>> Allocator<'_, S, V, P, F> {
    #[inline(always)]
    fn issue_to_all(
        &mut self,
        resource: usize,
        opening: &Opening<S, V>,
        period: &impl Period<S, V>,
        recorder: &mut impl Recorder<S, V>,
    ) -> Issue<S, V> {
        let policy = &mut self.policies[resource];
        let ration = policy.ration(opening, period);
        let balance = policy.balance(opening, ration);
        let limit = policy.limit();
        let grant = self
            .grant(&Claim { resource, kind: None, opening, balance: balance.amount, ration, limit }, period);
        recorder.grant(&grant);
        Issue { balance, handed_out: grant.handed_out(), unmet: grant.unmet() }
    }

    #[inline(always)]
    fn issue_by_type(
        &mut self,
        resource: usize,
        opening: &Opening<S, V>,
        period: &impl Period<S, V>,
        recorder: &mut impl Recorder<S, V>,
    ) -> Issue<S, V> {
        let types = self.rations.len();
        let policies = &mut self.policies[resource * types..][..types];
        let balance = P::ration_by_type(policies, opening, period, self.rations);
        let zero = opening.supply.filled(0.0);
        let mut issue = Issue { balance, handed_out: zero, unmet: zero };
        for (kind, &ration) in self.rations.iter().enumerate() {
            let claim =
                Claim { resource, kind: Some(kind), opening, balance: balance.amount, ration, limit: None };
            let grant = self.grant(&claim, period);
            recorder.grant(&grant);
            if self.shortfall.keeps_remainder() {
                issue.handed_out = issue.handed_out + grant.handed_out();
                issue.unmet = issue.unmet + grant.unmet();
            }
        }
        issue
    }

    /// A bound has no rations to cut.
    #[inline(always)]
    fn grant(&self, claim: &Claim<S, V>, period: &impl Period<S, V>) -> Grant<S, V> {
        if P::IS_BOUND { Buy.grant(claim, period) } else { self.shortfall.grant(claim, period) }
    }
}
