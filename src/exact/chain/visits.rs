//! A direct and an iterative solver for x (I - Q) = b, where Q is a whole cycle's transition matrix, killed
//! at the stops. Then x is the expected visits to each state at the start of a cycle.

use std::cell::Cell;
use std::ops::Range;

use super::cost::WORK_FOR_STATE;
use super::matrix::Factors;
use super::moves::{Moves, Sparse, plus, significant};
use super::row::Row;
use super::{Chain, Cost, MassLanes};
use crate::error::Result;
use crate::workers::Control;

/// The bytes for one state of a reordered matrix, besides its band.
const BYTES_FOR_STATE: f64 = 500.0;
/// The overhead for each entry in the band of a reordered matrix, in multiplications (timed).
const WORK_FOR_ENTRY: f64 = 100.0;
/// Expected visits below this are distorted by the truncation at `NEGLIGIBLE`. It is the convergence test's
/// absolute tolerance, and a state with fewer visits counts as not reached.
const MIN_VISITS: f64 = 1e-280;
/// The geometric tail is extrapolated only if its sum is below this. Otherwise its ratio is too near 1 to
/// estimate.
const MAX_GEOMETRIC_SUM: f64 = 1e9;

/// A solver for the expected visits before stopping.
pub trait Visits {
    /// Replaces the initial distribution `mass` with the expected visits. False if the work limit was
    /// exceeded.
    fn find(&self, chain: &Chain, mass: &mut [MassLanes], control: &Control) -> Result<bool>;

    /// States besides the chain's own stops that are never left. `find` gives the mass that reaches them.
    fn absorbing_states(&self) -> Vec<usize> {
        Vec::new()
    }
}

/// Solves by banded GTH elimination.
pub struct Direct {
    factors: Factors,
    /// The states in the order in which they are eliminated, if it is not their own.
    order: Option<Vec<u32>>,
}

impl Direct {
    pub fn new(chain: &Chain, order: Option<Vec<u32>>, control: &Control) -> Result<Direct> {
        let size = chain.units.len();
        let stops = chain.stops();
        let factors = match (&order, &chain.steps[0].moves) {
            (Some(order), Moves::Sparse(sparse)) => {
                let mut ranks = vec![0; size];
                let mut dense = vec![0.0; size];
                order.iter().enumerate().for_each(|(rank, &state)| ranks[state as usize] = rank);
                Factors::new(&chain.units, control, |rank| {
                    let state = order[rank] as usize;
                    if stops[state] {
                        return (Row::default(), 1.0);
                    }
                    let (targets, probabilities) = sparse.row(state);
                    let mut exit = chain.exit(0, state);
                    let mut span = rank..rank;
                    for (&target, probability) in targets.iter().zip(probabilities) {
                        let column = ranks[target as usize];
                        if stops[target as usize] {
                            exit += probability;
                        } else {
                            dense[column] += probability;
                            span = span.start.min(column)..span.end.max(column + 1);
                        }
                    }
                    (Row::default().refilled(&mut dense, span), exit)
                })
            }
            _ => {
                let mut cycle = WholeCycle::new(chain, &stops);
                Factors::new(&chain.units, control, |state| cycle.row(state))
            }
        }?;
        Ok(Direct { factors, order })
    }
}

/// The product of a cycle's transition matrices, computed four rows at a time.
struct WholeCycle<'a> {
    chain: &'a Chain<'a>,
    stops: &'a [bool],
    /// By phase and state, the probability of meeting a boundary.
    exits: Vec<Vec<f64>>,
    buffers: [Vec<MassLanes>; 2],
    ready: [(Row, f64); 4],
}

impl<'a> WholeCycle<'a> {
    fn new(chain: &'a Chain, stops: &'a [bool]) -> Self {
        let exits = (0..chain.steps.len())
            .map(|phase| (0..stops.len()).map(|state| chain.exit(phase, state)).collect())
            .collect();
        WholeCycle {
            chain,
            stops,
            exits,
            buffers: [(); 2].map(|()| vec![[0.0; 4]; stops.len()]),
            ready: Default::default(),
        }
    }

    /// A row of the product, and its probability of exit at a boundary or a stop. Ask for the rows in order.
    fn row(&mut self, state: usize) -> (Row, f64) {
        if state.is_multiple_of(4) {
            self.compute_rows(state..self.stops.len().min(state + 4));
        }
        if self.stops[state] { (Row::default(), 1.0) } else { std::mem::take(&mut self.ready[state % 4]) }
    }

    /// Computes up to four rows into `ready`.
    fn compute_rows(&mut self, mut span: Range<usize>) {
        let [mass, next] = &mut self.buffers;
        let mut exit = [0.0; 4];
        span.clone().for_each(|state| mass[state][state % 4] = 1.0);
        for (step, exits) in self.chain.steps.iter().zip(&self.exits) {
            exit = mass[span.clone()]
                .iter()
                .zip(&exits[span.clone()])
                .fold(exit, |exit, (&mass, &probability)| plus(exit, mass, probability));
            let reached = step.moves.advance(mass, span.clone(), 0..self.stops.len(), next);
            mass[span].fill([0.0; 4]);
            std::mem::swap(mass, next);
            span = reached;
        }
        for state in span.clone().filter(|&state| self.stops[state]) {
            exit = plus(exit, std::mem::take(&mut mass[state]), 1.0);
        }
        self.ready = std::array::from_fn(|lane| {
            (
                Row { first: span.start, values: mass[span.clone()].iter().map(|mass| mass[lane]).collect() },
                exit[lane],
            )
        });
        mass[span].fill([0.0; 4]);
    }
}

impl Visits for Direct {
    fn find(&self, _: &Chain, mass: &mut [MassLanes], control: &Control) -> Result<bool> {
        control.check()?;
        if let Some(order) = &self.order {
            let mut ordered: Vec<MassLanes> = order.iter().map(|&state| mass[state as usize]).collect();
            self.factors.visits(&mut ordered);
            order.iter().zip(ordered).for_each(|(&state, visits)| mass[state as usize] = visits);
        } else {
            self.factors.visits(mass);
        }
        Ok(true)
    }

    fn absorbing_states(&self) -> Vec<usize> {
        self.factors
            .absorbing_states
            .iter()
            .map(|&rank| self.order.as_ref().map_or(rank, |order| order[rank] as usize))
            .collect()
    }
}

/// The reverse Cuthill-McKee ordering, and the cost of elimination in it.
///
/// If the increments are near multiples of a common step, the stock modulo that step changes slowly. Ordered
/// by that remainder, the matrix is a narrow band even though every increment is long.
pub fn ordering(moves: &Sparse, stops: &[bool]) -> (Vec<u32>, Cost) {
    let mut neighbours = vec![Vec::new(); stops.len()];
    for state in (0..stops.len()).filter(|&state| !stops[state]) {
        for &target in moves.row(state).0.iter().filter(|&&target| !stops[target as usize]) {
            neighbours[state].push(target);
            neighbours[target as usize].push(state as u32);
        }
    }
    let search = |from: u32, seen: &mut [bool]| {
        let mut found = vec![from];
        let mut next = 0;
        seen[from as usize] = true;
        while let Some(&state) = found.get(next) {
            found.extend(
                neighbours[state as usize]
                    .iter()
                    .filter(|&&other| !std::mem::replace(&mut seen[other as usize], true)),
            );
            next += 1;
        }
        found
    };
    let mut order = Vec::new();
    let mut tried = vec![false; stops.len()];
    let mut placed = vec![false; stops.len()];
    for state in 0..stops.len() {
        if !placed[state] {
            let far = search(state as u32, &mut tried).pop().unwrap_or(state as u32);
            order.extend(search(far, &mut placed));
        }
    }
    order.reverse();
    let mut ranks = vec![0; order.len()];
    order.iter().enumerate().for_each(|(rank, &state)| ranks[state as usize] = rank);
    let mut cost = Cost { bytes: 0.0, work: 0.0 };
    for (&rank, others) in ranks.iter().zip(&neighbours) {
        let width =
            (rank - others.iter().fold(rank, |first, &other| first.min(ranks[other as usize]))) as f64;
        cost = Cost {
            bytes: cost.bytes + 16.0 * width + BYTES_FOR_STATE,
            work: cost.work + width * (width + WORK_FOR_ENTRY) + WORK_FOR_STATE,
        };
    }
    (order, cost)
}

/// Solves by summing the damped Neumann series until the remaining mass is quasi-stationary, and then
/// extrapolating the rest as a geometric series.
pub struct Iteration {
    /// The iterations that remain in the budget, over all calls.
    pub cycles: Cell<f64>,
}

impl Iteration {
    /// The relative error reported for its statistics, with a wide margin over `TOLERANCE`.
    pub const ERROR: f64 = 1e-7;
    /// The iteration has converged when the relative change between two checks is below this.
    const TOLERANCE: f64 = 1e-9;
    /// The fraction of the mass that moves in each iteration. Without this lazy step, a periodic chain would
    /// not converge.
    const DAMPING: f64 = 0.85;
}

impl Visits for Iteration {
    fn find(&self, chain: &Chain, mass: &mut [MassLanes], control: &Control) -> Result<bool> {
        let stops = chain.stops();
        let size = mass.len();
        let mut going = mass.to_vec();
        let mut visits = vec![[0.0; 4]; size];
        let mut buffers = [vec![[0.0; 4]; size], vec![[0.0; 4]; size]];
        let mut before = Vec::new();
        let mut next_check = 16;
        for cycle in 1.. {
            control.check()?;
            if self.cycles.replace(self.cycles.get() - 1.0) < 0.0 {
                break;
            }
            for (phase, step) in chain.steps.iter().enumerate() {
                let [from, to] = &mut buffers;
                to.fill([0.0; 4]);
                step.moves.advance(if phase == 0 { &going } else { from }, 0..size, 0..size, to);
                buffers.swap(0, 1);
            }
            let mut was = [0.0; 4];
            let mut is = [0.0; 4];
            for (((going, visits), moved), &stop) in
                going.iter_mut().zip(&mut visits).zip(&buffers[0]).zip(&stops)
            {
                *visits = plus(*visits, *going, Self::DAMPING);
                was = plus(was, *going, 1.0);
                let next = plus(
                    plus([0.0; 4], *going, 1.0 - Self::DAMPING),
                    *moved,
                    if stop { 0.0 } else { Self::DAMPING },
                );
                *going = significant(&next).unwrap_or_default();
                is = plus(is, *going, 1.0);
            }
            if cycle == next_check {
                next_check += 8 + cycle / 6;
                let rest: MassLanes = std::array::from_fn(|lane| {
                    if is[lane] > 0.0 { Self::DAMPING * was[lane] / (was[lane] - is[lane]) } else { 0.0 }
                });
                for ((mass, visits), going) in mass.iter_mut().zip(&visits).zip(&going) {
                    *mass = std::array::from_fn(|lane| visits[lane] + rest[lane] * going[lane]);
                }
                let now = summary(chain, mass);
                let same =
                    |(now, before): (&f64, &f64)| (now - before).abs() <= Self::TOLERANCE * now + MIN_VISITS;
                if !before.is_empty()
                    && rest.iter().all(|rest| (0.0..MAX_GEOMETRIC_SUM).contains(rest))
                    && now.iter().zip(&before).all(same)
                {
                    return Ok(true);
                }
                before = now;
            }
        }
        Ok(false)
    }
}

/// The quantities in the convergence test: the visits to each segment of the store, the rewards, and the
/// boundary probabilities. If a reward or a boundary probability is still 0, the number of states reached is
/// included too, since while that grows the event may be distant and not impossible.
fn summary(chain: &Chain, visits: &[MassLanes]) -> Vec<f64> {
    /// The number of equal segments into which the states are grouped.
    const PARTS: usize = 64;
    let mut sums = vec![[0.0; 4]; PARTS + 7];
    for (state, &visits) in visits.iter().enumerate() {
        let part = state * PARTS / chain.units.len();
        let step = &chain.steps[0];
        sums[part] = plus(sums[part], visits, 1.0);
        let exits = step.boundaries[state * chain.cell.regimes()..][..chain.cell.regimes()]
            .iter()
            .fold([0.0; 2], |sum, ends| [sum[0] + ends[0], sum[1] + ends[1]]);
        for (sum, &reward) in sums[PARTS..].iter_mut().zip(step.rewards[state][..4].iter().chain(&exits)) {
            *sum = plus(*sum, visits, reward);
        }
        sums[PARTS + 6] = plus(sums[PARTS + 6], visits.map(|visits| f64::from(visits > MIN_VISITS)), 1.0);
    }
    for lane in 0..4 {
        if sums[PARTS..PARTS + 6].iter().all(|earned| earned[lane] > 0.0) {
            sums[PARTS + 6][lane] = 0.0;
        }
    }
    sums.concat()
}
