//! What chooses the ration.
//!
//! This is the one place that lists the kinds of policy. No match on them has a catch-all arm, so the compiler
//! points at every place that a new kind needs.

mod band;
mod callback;
mod card;
pub mod formula;
mod guide;
mod ladder;
mod opening;
mod setting;
mod staged;

use pulp::Simd;

use crate::error::{Error, Result};
use crate::simd::Lanes;
pub use band::{Band, BangBang, Hindsight, Target};
pub use callback::Given;
pub use card::{Card, PACK_TOLERANCE, whole_packs};
pub use formula::Formula;
use formula::Program;
pub use guide::{Guide, Rationing, Sheet, Size};
pub use ladder::Ladder;
pub use opening::{Boundaries, Opening, Period, Stock};
pub use setting::{Setting, Spec};
pub use staged::{Curves, Scheduled, Stages};

/// The rule for one resource and one bundle, with a store in each lane.
pub trait Policy<S: Simd, const V: usize>: Sized {
    /// Whether it carries the interval of stocks that its band could have left, and not one path.
    const IS_BOUND: bool = false;
    /// Whether it costs so little that loops of its own, which leave out what a run does not need, repay their
    /// time to compile. Its rations must lie in its band.
    const IS_LIGHT: bool = false;
    /// Whether it decodes instructions, which pays to do for more lanes at a time.
    const IS_INTERPRETED: bool = false;

    /// What each person is due in this period.
    fn ration(&mut self, opening: &Opening<S, V>, period: &impl Period<S, V>) -> Lanes<S, V>;

    /// The stock once everyone has had that ration, before the boundaries apply.
    #[inline(always)]
    fn balance(&self, opening: &Opening<S, V>, ration: Lanes<S, V>) -> Stock<S, V> {
        Stock::exactly(opening.after(ration))
    }

    /// With a policy for each type of person, writes each type's ration and returns the balance.
    #[inline(always)]
    fn ration_by_type(
        policies: &mut [Self],
        opening: &Opening<S, V>,
        period: &impl Period<S, V>,
        rations: &mut [Lanes<S, V>],
    ) -> Stock<S, V> {
        each_its_own(policies, opening, period, rations)
    }

    /// The most that may go out in the period that it has just given a ration for.
    #[inline(always)]
    fn limit(&self) -> Option<Lanes<S, V>> {
        None
    }

    /// Whether it reads `Opening::surplus`, which is otherwise not worked out.
    #[inline(always)]
    fn reads_surplus(&self) -> bool {
        false
    }

    /// Likewise for `Opening::total_stock`.
    #[inline(always)]
    fn reads_total_stock(&self) -> bool {
        false
    }

    /// All that it remembers between periods. Drivers save, restore and clone this.
    #[inline(always)]
    fn state(&mut self) -> &mut [Lanes<S, V>] {
        &mut []
    }

    /// The first invalid ration since this was last called.
    #[inline(always)]
    fn take_fault(&mut self) -> Option<Fault> {
        None
    }
}

/// `Policy::ration_by_type`, where each type's policy decides without regard to the others.
#[inline(always)]
fn each_its_own<S: Simd, const V: usize>(
    policies: &mut [impl Policy<S, V>],
    opening: &Opening<S, V>,
    period: &impl Period<S, V>,
    rations: &mut [Lanes<S, V>],
) -> Stock<S, V> {
    let mut total = opening.supply.filled(0.0);
    for (kind, (policy, ration)) in policies.iter_mut().zip(rations).enumerate() {
        *ration = policy.ration(opening, period);
        total = total.plus_product(*ration, period.demand_of(kind));
    }
    Stock::exactly(opening.stock.amount + opening.supply - total)
}

/// A ration that was negative or not finite, although somebody came.
#[derive(Clone, Copy)]
pub struct Fault {
    pub period: u64,
    pub lane: usize,
    pub ration: f64,
}

/// Policies of one kind can share a vector. A static policy is Bang-Bang with a band of no width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    BangBang,
    Target,
    Greedy,
    Hindsight,
    /// A function of the caller's gives the rations.
    Callback,
    Ladder {
        rungs: usize,
        on_hand: bool,
    },
    /// It runs the job's program of this number.
    Formula {
        program: usize,
    },
    /// Bang-Bang or Target, whose parameters are its level in each stage.
    Scheduled {
        is_target: bool,
        stages: Stages,
    },
    /// Its parameters are stages by knots of (closing stock, ration).
    Curves {
        stages: Stages,
        knots: usize,
    },
}

/// The policies whose next stock is a jump under one end of the band, or the level itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solvable {
    /// The opening stock picks the end, or one of a ladder's rungs.
    BangBang,
    /// The stock ends on the level unless an end of the band stops it short.
    Target,
}

/// What drivers need to know of a kind of policy.
#[derive(Clone, Copy, Default)]
pub struct Traits {
    /// It is a bound on the cost, and not a rule.
    pub is_bound: bool,
    /// Its rations lie in its band.
    pub has_band: bool,
    /// It gives the high end of its band from the threshold up, and the low end below it.
    pub is_two_valued: bool,
    /// It gives every type the same bundle, whatever the model's baseline.
    pub has_one_bundle: bool,
    /// Such a policy reads the stock only as a distance from its level.
    pub solved_as: Option<Solvable>,
}

impl Kind {
    pub fn named(name: &str) -> Result<Kind> {
        const NAMES: &[(&str, Kind)] = &[
            ("bang_bang", Kind::BangBang),
            ("target", Kind::Target),
            ("greedy", Kind::Greedy),
            ("hindsight", Kind::Hindsight),
            ("custom", Kind::Callback),
        ];
        let found = NAMES.iter().find(|(known, _)| *known == name);
        found.map(|&(_, kind)| kind).ok_or_else(|| Error::Invalid(format!("the policy {name} is unknown")))
    }

    /// How many parameters it takes for each resource, or none if it cannot be run.
    pub fn parameters(self, bundles: usize, programs: &[Program]) -> Option<usize> {
        match self {
            Kind::Ladder { rungs, .. } => Some(bundles * rungs),
            Kind::Formula { program } => programs.get(program).map(|program| bundles * program.constants),
            Kind::Scheduled { stages, .. } => Some(stages.count()).filter(|&count| count > 0),
            Kind::Curves { stages, knots } => Some(2 * stages.count() * knots).filter(|&count| count > 0),
            Kind::BangBang | Kind::Target | Kind::Greedy | Kind::Hindsight | Kind::Callback => Some(0),
        }
    }

    pub fn traits(self) -> Traits {
        let free = Traits::default();
        let banded = Traits { has_band: true, ..free };
        match self {
            Kind::BangBang => Traits { is_two_valued: true, solved_as: Some(Solvable::BangBang), ..banded },
            Kind::Target => Traits { solved_as: Some(Solvable::Target), ..banded },
            Kind::Greedy => Traits { has_one_bundle: true, ..banded },
            Kind::Hindsight => Traits { is_bound: true, ..banded },
            Kind::Ladder { .. } | Kind::Scheduled { .. } => banded,
            Kind::Curves { .. } => Traits { has_one_bundle: true, ..free },
            Kind::Formula { .. } | Kind::Callback => free,
        }
    }
}

/// The policies of a batch of stores, as resources by bundles. They are all of one kind.
pub enum Policies<S: Simd, const V: usize> {
    BangBang(Vec<BangBang<S, V>>),
    Target(Vec<Target<S, V>>),
    Hindsight(Vec<Hindsight<S, V>>),
    Given(Vec<Given<S, V>>),
    Ladder(Vec<Ladder<S, V>>),
    Formula(Vec<Formula<S, V>>),
    Scheduled(Vec<Scheduled<S, V>>),
    Curves(Vec<Curves<S, V>>),
}

/// Evaluates `$body` with `$each` as the vector in a `Policies`, so that each kind gets a loop of its own.
macro_rules! with_policies {
    ($policies:expr, $each:ident => $body:expr) => {
        match $policies {
            $crate::policy::Policies::BangBang($each) => $body,
            $crate::policy::Policies::Target($each) => $body,
            $crate::policy::Policies::Hindsight($each) => $body,
            $crate::policy::Policies::Given($each) => $body,
            $crate::policy::Policies::Ladder($each) => $body,
            $crate::policy::Policies::Formula($each) => $body,
            $crate::policy::Policies::Scheduled($each) => $body,
            $crate::policy::Policies::Curves($each) => $body,
        }
    };
}
pub(crate) use with_policies;

impl<S: Simd, const V: usize> Policies<S, V> {
    #[inline(never)]
    pub fn new(kind: Kind, settings: &[Setting<S, V>]) -> Self {
        let each = settings.iter();
        match kind {
            Kind::BangBang => Policies::BangBang(each.map(|setting| BangBang(setting.band())).collect()),
            Kind::Target => Policies::Target(each.map(Target::new).collect()),
            Kind::Greedy => Policies::Target(each.map(Target::greedy).collect()),
            Kind::Hindsight => Policies::Hindsight(each.map(|setting| Hindsight(setting.band())).collect()),
            Kind::Callback => Policies::Given(each.map(|setting| Given(setting.band().low)).collect()),
            Kind::Ladder { on_hand, .. } => {
                Policies::Ladder(each.map(|setting| Ladder::of(setting, on_hand)).collect())
            }
            Kind::Formula { program } => {
                Policies::Formula(each.map(|setting| Formula::new(setting, program)).collect())
            }
            Kind::Scheduled { is_target, stages } => {
                Policies::Scheduled(each.map(|setting| Scheduled::new(setting, stages, is_target)).collect())
            }
            Kind::Curves { stages, knots } => {
                Policies::Curves(each.map(|setting| Curves::new(setting, stages, knots)).collect())
            }
        }
    }

    #[inline(always)]
    pub fn are_light(&self) -> bool {
        fn is_light<S: Simd, const V: usize, P: Policy<S, V>>(_: &[P]) -> bool {
            P::IS_LIGHT
        }
        with_policies!(self, each => is_light(each))
    }

    /// The earliest invalid ration of any of them, since this was last called.
    #[inline(always)]
    pub fn take_fault(&mut self) -> Option<Fault> {
        with_policies!(self, each => each.iter_mut().filter_map(Policy::take_fault).min_by_key(|fault| fault.period))
    }

    /// Calls `visit` with each vector of their state, always in the same order.
    #[inline(always)]
    pub fn visit_state(&mut self, visit: impl FnMut(&mut Lanes<S, V>)) {
        with_policies!(self, each => each.iter_mut().flat_map(Policy::state).for_each(visit));
    }
}
