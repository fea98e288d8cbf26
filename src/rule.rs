//! The kinds of rule for the ration, and the arithmetic of each.
//!
//! This is the one place that lists them. The kernels reach a rule through [`with_ration!`] and the solver
//! through [`Rule::solved_as`], and neither match has a catch-all arm.

use pulp::Simd;

use crate::error::{Error, Result};
use crate::simd::{Lanes, Mask};

/// How the allocation is picked from its band. A static rule is Bang-Bang with a band of no width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    BangBang,
    Target,
    Greedy,
    Hindsight,
    /// The caller's own. It is a band of no width that the caller moves every period.
    Custom,
    /// Ladders share a pack if they have as many rungs, and go by the same stock.
    Ladder {
        rungs: usize,
        on_hand: bool,
    },
    /// Formulas share a pack if they have the same program, which is the job's of this number.
    Formula {
        program: usize,
    },
}

/// The rules whose next stock is a jump under one end of the band, or the level itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solvable {
    /// The opening stock picks the end, or one of a ladder's rungs.
    BangBang,
    /// The stock ends on the level unless an end of the band stops it short.
    Target,
}

/// Evaluates `$body` with `$ration` as the rule's [`Ration`], so that each gets a loop with no branches.
macro_rules! with_ration {
    ($rule:expr, $ration:ident => $body:expr) => {
        match $rule {
            // All but Bang-Bang itself are a band of no width, which is moved every period.
            $crate::rule::Rule::BangBang
            | $crate::rule::Rule::Custom
            | $crate::rule::Rule::Ladder { .. }
            | $crate::rule::Rule::Formula { .. } => {
                type $ration = $crate::rule::BangBang;
                $body
            }
            // Greedy steers to an empty store, with an unbounded band.
            $crate::rule::Rule::Target | $crate::rule::Rule::Greedy => {
                type $ration = $crate::rule::Target;
                $body
            }
            $crate::rule::Rule::Hindsight => {
                type $ration = $crate::rule::Hindsight;
                $body
            }
        }
    };
}
pub(crate) use with_ration;

impl Rule {
    pub fn named(name: &str) -> Result<Rule> {
        const NAMES: &[(&str, Rule)] = &[
            ("bang_bang", Rule::BangBang),
            ("target", Rule::Target),
            ("greedy", Rule::Greedy),
            ("hindsight", Rule::Hindsight),
            ("custom", Rule::Custom),
        ];
        let found = NAMES.iter().find(|(known, _)| *known == name);
        found.map(|&(_, rule)| rule).ok_or_else(|| Error::Invalid(format!("the rule {name} is unknown")))
    }

    pub fn solved_as(self) -> Option<Solvable> {
        match self {
            Rule::BangBang => Some(Solvable::BangBang),
            Rule::Target => Some(Solvable::Target),
            Rule::Greedy | Rule::Hindsight | Rule::Custom | Rule::Ladder { .. } | Rule::Formula { .. } => {
                None
            }
        }
    }

    /// Whether it shares all that is on hand by head, whatever its level and the model's bundles.
    pub fn shares_all(self) -> bool {
        self == Rule::Greedy
    }

    /// Whether the kernel works out its ration from the user's own rungs or formula.
    pub fn is_steered(self) -> bool {
        matches!(self, Rule::Ladder { .. } | Rule::Formula { .. })
    }

    pub fn is_bound(self) -> bool {
        with_ration!(self, R => R::IS_BOUND)
    }

    pub fn is_two_valued(self) -> bool {
        self != Rule::Custom && !self.is_steered() && with_ration!(self, R => R::TWO_VALUED)
    }
}

/// The least and the most that a person may get.
#[derive(Clone, Copy)]
pub struct Band<S: Simd, const V: usize> {
    pub low: Lanes<S, V>,
    pub high: Lanes<S, V>,
}

/// A pack of stores at the start of a period, with that period's draws.
#[derive(Clone, Copy)]
pub struct Opening<S: Simd, const V: usize> {
    /// For a bound, the least stock that some sequence of allocations could have left.
    pub stock: Lanes<S, V>,
    /// For a bound, the greatest. The rules ignore it.
    pub upper_stock: Lanes<S, V>,
    /// The threshold or the target, and whether the stock has reached it.
    pub level: Lanes<S, V>,
    pub above: Mask<S, V>,
    pub supply: Lanes<S, V>,
    pub heads: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Opening<S, V> {
    #[inline(always)]
    pub fn served(self) -> Mask<S, V> {
        self.heads.exceeds(self.heads.filled(0.0))
    }

    /// The balance if everyone gets `allocation`.
    #[inline(always)]
    pub fn after(self, allocation: Lanes<S, V>) -> Lanes<S, V> {
        (self.stock + self.supply).minus_product(self.heads, allocation)
    }
}

/// A rule's arithmetic. It may read the stock only as a distance from the level.
pub trait Ration {
    /// It gives the high end from the level up, and the low end below it.
    const TWO_VALUED: bool = false;
    /// It carries the interval of stocks that the band could have left, and not one path.
    const IS_BOUND: bool = false;

    /// What each person gets.
    fn allocation<S: Simd, const V: usize>(opening: Opening<S, V>, band: &Band<S, V>) -> Lanes<S, V>;

    /// What `stock` and `upper_stock` become before the boundaries apply.
    #[inline(always)]
    fn balance<S: Simd, const V: usize>(opening: Opening<S, V>, band: &Band<S, V>) -> [Lanes<S, V>; 2] {
        [opening.after(Self::allocation(opening, band)); 2]
    }
}

pub struct BangBang;

impl Ration for BangBang {
    const TWO_VALUED: bool = true;

    #[inline(always)]
    fn allocation<S: Simd, const V: usize>(opening: Opening<S, V>, band: &Band<S, V>) -> Lanes<S, V> {
        opening.above.select(band.high, band.low)
    }
}

pub struct Target;

impl Ration for Target {
    /// With nobody there, it offers its low end.
    #[inline(always)]
    fn allocation<S: Simd, const V: usize>(opening: Opening<S, V>, band: &Band<S, V>) -> Lanes<S, V> {
        let wanted = ((opening.stock - opening.level) + opening.supply) / opening.heads;
        opening.served().select(wanted, band.low).max(band.low).min(band.high)
    }

    /// Clipping the stock, not the allocation, lands exactly on the level and needs no division.
    #[inline(always)]
    fn balance<S: Simd, const V: usize>(opening: Opening<S, V>, band: &Band<S, V>) -> [Lanes<S, V>; 2] {
        [opening.level.max(opening.after(band.high)).min(opening.after(band.low)); 2]
    }
}

pub struct Hindsight;

impl Ration for Hindsight {
    const IS_BOUND: bool = true;

    /// A placeholder: the allocations are only known once the whole path is.
    #[inline(always)]
    fn allocation<S: Simd, const V: usize>(_: Opening<S, V>, band: &Band<S, V>) -> Lanes<S, V> {
        band.low
    }

    #[inline(always)]
    fn balance<S: Simd, const V: usize>(opening: Opening<S, V>, band: &Band<S, V>) -> [Lanes<S, V>; 2] {
        [opening.after(band.high), Opening { stock: opening.upper_stock, ..opening }.after(band.low)]
    }
}
