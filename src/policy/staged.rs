//! Policies that depend on the stage: the phase of a cycle, and the current regime.

use pulp::Simd;

use super::{BangBang, Opening, Period, Policy, Setting, Stock, Target};
use crate::simd::Lanes;

/// The shape of a table with an entry for each regime and each phase, in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stages {
    pub regimes: usize,
    pub phases: usize,
}

impl Stages {
    pub fn count(self) -> usize {
        self.regimes * self.phases
    }

    #[inline(always)]
    fn phase<S: Simd, const V: usize>(self, period: &impl Period<S, V>) -> usize {
        (period.index() % self.phases as u64) as usize
    }
}

/// Bang-Bang or Target, with a level for each stage.
pub struct Scheduled<S: Simd, const V: usize> {
    stages: Stages,
    levels: Vec<Lanes<S, V>>,
    /// It holds the band, and the level of the current stage.
    target: Target<S, V>,
    is_target: bool,
}

impl<S: Simd, const V: usize> Scheduled<S, V> {
    pub fn new(setting: &Setting<S, V>, stages: Stages, is_target: bool) -> Self {
        let first = setting.resource * stages.count();
        let level = |stage| setting.stock_at(setting.gather(|spec| spec.parameters[first + stage]));
        Scheduled {
            stages,
            levels: (0..stages.count()).map(level).collect(),
            target: Target::new(setting),
            is_target,
        }
    }

    #[inline(always)]
    fn enter_stage(&mut self, period: &impl Period<S, V>) {
        let phase = self.stages.phase(period);
        let mut level = self.levels[phase];
        for regime in 1..self.stages.regimes {
            let is_current = period.regime().equals(level.filled(regime as f64));
            level = is_current.select(self.levels[regime * self.stages.phases + phase], level);
        }
        self.target.level = level;
    }
}

impl<S: Simd, const V: usize> Policy<S, V> for Scheduled<S, V> {
    #[inline(always)]
    fn ration(&mut self, opening: &Opening<S, V>, period: &impl Period<S, V>) -> Lanes<S, V> {
        self.enter_stage(period);
        if self.is_target {
            return self.target.ration(opening, period);
        }
        let is_above = opening.stock.amount.at_least(self.target.level - opening.boundaries.tolerance);
        BangBang(self.target.band).ration(&Opening { is_above, ..*opening }, period)
    }

    #[inline(always)]
    fn balance(&self, opening: &Opening<S, V>, ration: Lanes<S, V>) -> Stock<S, V> {
        if self.is_target {
            self.target.balance(opening, ration)
        } else {
            Stock::exactly(opening.after(ration))
        }
    }

    #[inline(always)]
    fn ration_by_type(
        policies: &mut [Self],
        opening: &Opening<S, V>,
        period: &impl Period<S, V>,
        rations: &mut [Lanes<S, V>],
    ) -> Stock<S, V> {
        if !policies[0].is_target {
            return super::each_its_own(policies, opening, period, rations);
        }
        policies[0].enter_stage(period);
        Target::for_types(policies, |policy| &policy.target, opening, period, rations)
    }
}

/// A policy given, for each stage, by a rising curve of closing stocks y and rations a. It picks the point of
/// the curve at which y plus the demand times a is what is on hand. The policy of greatest welfare has this form,
/// since it equates the marginal utility of the ration with the marginal value of the closing stock.
pub struct Curves<S: Simd, const V: usize> {
    stages: Stages,
    knots: usize,
    /// For each lane, stages by knots of (y, a).
    tables: Vec<Vec<[f64; 2]>>,
    /// The demand and then the regime of each lane, while it is looked up.
    scratch: [Lanes<S, V>; 2],
}

impl<S: Simd, const V: usize> Curves<S, V> {
    /// The parameters give y as a share of the resource's capacity.
    pub fn new(setting: &Setting<S, V>, stages: Stages, knots: usize) -> Self {
        let size = stages.count() * knots;
        let table = |(spec, capacity): (&&super::Spec, &f64)| {
            let points = &spec.parameters.as_chunks().0[setting.resource * size..][..size];
            points.iter().map(|&[share, ration]| [share * capacity, ration]).collect()
        };
        let tables = setting.specs.iter().zip(setting.resource_capacity.lanes()).map(table).collect();
        Curves { stages, knots, tables, scratch: [setting.capacity; 2] }
    }

    /// Replaces what is on hand by the ration.
    #[inline(never)]
    fn look_up(&self, amounts: &mut Lanes<S, V>, phase: usize) {
        let [demands, regimes] = &self.scratch;
        for (lane, amount) in amounts.lanes_mut().iter_mut().enumerate() {
            let table = &self.tables[lane.min(self.tables.len() - 1)];
            let regime = (regimes.lanes()[lane] as usize).min(self.stages.regimes - 1);
            let curve = &table[(regime * self.stages.phases + phase) * self.knots..][..self.knots];
            *amount = ration_on(curve, *amount, demands.lanes()[lane]);
        }
    }
}

/// Before the curve's first knot all is handed out, and beyond its last all but that knot's closing stock.
fn ration_on(curve: &[[f64; 2]], on_hand: f64, demand: f64) -> f64 {
    if demand <= 0.0 {
        return 0.0;
    }
    let needs = |&[closing, ration]: &[f64; 2]| demand.mul_add(ration, closing);
    let reached = curve.partition_point(|knot| needs(knot) <= on_hand);
    match (curve[..reached].last(), curve.get(reached)) {
        (Some(from), Some(to)) => {
            from[1] + (to[1] - from[1]) * ((on_hand - needs(from)) / (needs(to) - needs(from)))
        }
        (Some(&[closing, _]), None) => (on_hand - closing) / demand,
        (None, _) => on_hand.max(0.0) / demand,
    }
}

impl<S: Simd, const V: usize> Policy<S, V> for Curves<S, V> {
    #[inline(always)]
    fn ration(&mut self, opening: &Opening<S, V>, period: &impl Period<S, V>) -> Lanes<S, V> {
        self.scratch = [opening.demand, period.regime()];
        let mut amounts = opening.on_hand();
        self.look_up(&mut amounts, self.stages.phase(period));
        amounts
    }
}
