//! A finite chain on (place, regime), with one transition matrix for each phase of the cycle.
//!
//! A place is a single stock, or one Legendre moment of the stock's distribution on a panel. Single stocks
//! and moments of degree 0 are probabilities. Higher moments give the shape within a panel, and their matrix
//! entries may be negative. A state's regime is that of the period that has just ended.

mod cost;
mod excursion;
mod matrix;
mod moves;
mod renewal;
mod row;
mod strip;
mod visits;

pub use cost::{Cost, cost, too_large};
pub use moves::{Moves, Slab, Sparse};
pub use renewal::{Outcome, solve};
pub use visits::{Direct, Iteration, ordering};

use super::cell::Cell;
use super::distribution::Tail;
use crate::policy::Solvable;

/// One period's expected overflow and stockout, then its probabilities of crossing the threshold, of being
/// below it, of being above it, and of a transition rounded to the lattice. Below and above refer to the
/// opening stock for Bang-Bang, and to the closing stock for a target rule, whose ration is then clipped.
pub type Rewards = [f64; 6];

/// One state's mass in four independent right-hand sides, which are propagated together.
pub type MassLanes = [f64; 4];

/// One phase's transitions and rewards.
pub struct Step {
    /// Moves to states inside the store.
    pub moves: Moves,
    /// By state and next regime: the probabilities of ending at 0 and at M.
    pub boundaries: Vec<[f64; 2]>,
    pub rewards: Vec<Rewards>,
}

pub struct Chain<'a> {
    pub cell: &'a Cell,
    /// For each state, 1 if it holds mass and otherwise 0. The first place is 0, and the last is M.
    pub units: Vec<f64>,
    /// For each place, the region between thresholds that it is in.
    pub regions: Vec<usize>,
    pub steps: Vec<Step>,
    /// Places of high stationary probability, used as extra stops so that no excursion's expected length
    /// overflows.
    pub anchors: Vec<usize>,
    pub start: usize,
}

/// The boundary probabilities and rewards of one period, from one place in one regime.
#[derive(Clone, Copy)]
pub struct Effects {
    boundaries: [f64; 2],
    rewards: Rewards,
}

/// The mass that ends below, on and above the threshold at 0, and likewise the period's own level.
#[derive(Clone, Copy)]
pub struct Sides {
    level: f64,
    of_zero: [f64; 3],
    of_level: [f64; 3],
}

impl Sides {
    pub fn new(level: f64) -> Sides {
        Sides { level, of_zero: [0.0; 3], of_level: [0.0; 3] }
    }

    #[inline]
    pub fn add(&mut self, cell: &Cell, stock: f64, mass: f64) {
        self.of_zero[side_of(cell, stock)] += mass;
        self.of_level[side_of(cell, stock - self.level)] += mass;
    }
}

impl Effects {
    /// `sides` has the mass that ends inside the store.
    pub fn new(
        cell: &Cell,
        stock: f64,
        unit: f64,
        [empty, full]: [Tail; 2],
        mut sides: Sides,
        rounded: f64,
    ) -> Effects {
        sides.add(cell, cell.floor, empty.probability);
        sides.add(cell, cell.ceiling, full.probability);
        let [below, on, above] = sides.of_zero;
        let crossing = if cell.is_above(stock) { below } else { on + above };
        let began_above = cell.is_above(stock - sides.level);
        let (below, above) = match cell.rule {
            Solvable::Target => (sides.of_level[0], sides.of_level[2]),
            Solvable::BangBang => (unit * f64::from(!began_above), unit * f64::from(began_above)),
        };
        Effects {
            boundaries: [empty.probability, full.probability],
            rewards: [full.excess, empty.excess, crossing, below, above, rounded],
        }
    }
}

/// 0 for a stock below the threshold, 1 for one on it, and 2 for one above it.
fn side_of(cell: &Cell, stock: f64) -> usize {
    usize::from(cell.is_above(stock)) + usize::from(stock > cell.tie)
}

impl Step {
    /// Averages `effects(regime, place)`, which is for a period in that regime, over the regime transitions.
    pub fn new(cell: &Cell, moves: Moves, places: usize, effects: impl Fn(usize, usize) -> Effects) -> Step {
        let states = places * cell.regimes();
        let transition = &cell.walk.regimes.transition;
        let mut step = Step {
            moves,
            boundaries: Vec::with_capacity(states * cell.regimes()),
            rewards: Vec::with_capacity(states),
        };
        for (place, probabilities) in
            (0..places).flat_map(|place| transition.iter().map(move |probabilities| (place, probabilities)))
        {
            let mut rewards = Rewards::default();
            for (next, &probability) in probabilities.iter().enumerate() {
                let effects = effects(next, place);
                step.boundaries.push(effects.boundaries.map(|boundary| probability * boundary));
                add(&mut rewards, probability, &effects.rewards);
            }
            step.rewards.push(rewards);
        }
        step
    }
}

/// Adds `weight` times `terms` to `sums` (axpy).
#[inline]
pub fn add(sums: &mut [f64], weight: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
}
