//! Two ways to find a chain's expected visits to each state, at the start of a cycle, before it stops.

use std::cell::Cell;
use std::ops::Range;

use super::cost::WORK_FOR_STATE;
use super::matrix::Factors;
use super::moves::{Moves, Sparse, plus, significant};
use super::row::Row;
use super::{Chain, Cost, Lanes};
use crate::error::Result;
use crate::workers::Control;

/// Beside its band, an ordered state takes these bytes, and each entry of it this many multiplications (timed).
const BYTES_FOR_STATE: f64 = 500.0;
const WORK_FOR_ENTRY: f64 = 100.0;
/// Visits below this are too near the cut at `NEGLIGIBLE` to settle, or to count as reaching a state.
const FAINT: f64 = 1e-280;
/// A geometric series that sums to more than this has a ratio too near 1 to be told from it.
const LONGEST_SERIES: f64 = 1e9;

pub trait Visits {
    /// Replaces where the chain starts with its visits. False if that took too much work.
    fn find(&self, chain: &Chain, mass: &mut [Lanes], control: &Control) -> Result<bool>;

    /// States besides the chain's own stops that are never left. `find` gives the mass that reaches them.
    fn traps(&self) -> Vec<usize> {
        Vec::new()
    }
}

/// By elimination.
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
                    let (targets, chances) = sparse.row(state);
                    let mut exit = chain.exit(0, state);
                    let mut span = rank..rank;
                    for (&target, chance) in targets.iter().zip(chances) {
                        let column = ranks[target as usize];
                        if stops[target as usize] {
                            exit += chance;
                        } else {
                            dense[column] += chance;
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

/// The product of a cycle's steps, worked out four states at a time.
struct WholeCycle<'a> {
    chain: &'a Chain<'a>,
    stops: &'a [bool],
    /// By phase and state, the chance of meeting a boundary.
    exits: Vec<Vec<f64>>,
    buffers: [Vec<Lanes>; 2],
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

    /// Where each state in turn is a cycle later, and its chance of having met a boundary or of being at a stop.
    fn row(&mut self, state: usize) -> (Row, f64) {
        if state.is_multiple_of(4) {
            self.work_out(state..self.stops.len().min(state + 4));
        }
        if self.stops[state] { (Row::default(), 1.0) } else { std::mem::take(&mut self.ready[state % 4]) }
    }

    fn work_out(&mut self, mut span: Range<usize>) {
        let [mass, next] = &mut self.buffers;
        let mut exit = [0.0; 4];
        span.clone().for_each(|state| mass[state][state % 4] = 1.0);
        for (step, exits) in self.chain.steps.iter().zip(&self.exits) {
            exit = mass[span.clone()]
                .iter()
                .zip(&exits[span.clone()])
                .fold(exit, |exit, (&mass, &chance)| plus(exit, mass, chance));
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
    fn find(&self, _: &Chain, mass: &mut [Lanes], control: &Control) -> Result<bool> {
        control.check()?;
        if let Some(order) = &self.order {
            let mut ordered: Vec<Lanes> = order.iter().map(|&state| mass[state as usize]).collect();
            self.factors.visits(&mut ordered);
            order.iter().zip(ordered).for_each(|(&state, visits)| mass[state as usize] = visits);
        } else {
            self.factors.visits(mass);
        }
        Ok(true)
    }

    fn traps(&self) -> Vec<usize> {
        self.factors
            .traps
            .iter()
            .map(|&rank| self.order.as_ref().map_or(rank, |order| order[rank] as usize))
            .collect()
    }
}

/// The reverse Cuthill-McKee order, and the cost of eliminating in it. Near a lattice, the stock wanders
/// slowly in its remainder, so by remainder the matrix is a narrow band even though every jump is long.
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

/// By following the mass until its shape has settled. The rest is then a geometric series.
pub struct Iteration {
    /// Cycles that may still be followed, over all calls.
    pub cycles: Cell<f64>,
}

impl Iteration {
    /// The relative error of its statistics: well above the change at which it stops.
    pub const ERROR: f64 = 1e-7;
    const SETTLED: f64 = 1e-9;
    /// Some mass waits in each cycle. Otherwise a chain that alternates would never settle.
    const MOVING: f64 = 0.85;
}

impl Visits for Iteration {
    fn find(&self, chain: &Chain, mass: &mut [Lanes], control: &Control) -> Result<bool> {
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
                *visits = plus(*visits, *going, Self::MOVING);
                was = plus(was, *going, 1.0);
                let next = plus(
                    plus([0.0; 4], *going, 1.0 - Self::MOVING),
                    *moved,
                    if stop { 0.0 } else { Self::MOVING },
                );
                *going = significant(&next).unwrap_or_default();
                is = plus(is, *going, 1.0);
            }
            if cycle == next_check {
                next_check += 8 + cycle / 6;
                let rest: Lanes = std::array::from_fn(|lane| {
                    if is[lane] > 0.0 { Self::MOVING * was[lane] / (was[lane] - is[lane]) } else { 0.0 }
                });
                for ((mass, visits), going) in mass.iter_mut().zip(&visits).zip(&going) {
                    *mass = std::array::from_fn(|lane| visits[lane] + rest[lane] * going[lane]);
                }
                let now = summary(chain, mass);
                let same = |(now, before): (&f64, &f64)| (now - before).abs() <= Self::SETTLED * now + FAINT;
                if !before.is_empty()
                    && rest.iter().all(|rest| (0.0..LONGEST_SERIES).contains(rest))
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

/// What must have settled: the visits to each part of the store, what they earn, and, if a loss looks
/// impossible, how many states have been reached. While that still grows, the loss may be only far off.
fn summary(chain: &Chain, visits: &[Lanes]) -> Vec<f64> {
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
        sums[PARTS + 6] = plus(sums[PARTS + 6], visits.map(|visits| f64::from(visits > FAINT)), 1.0);
    }
    for lane in 0..4 {
        if sums[PARTS..PARTS + 6].iter().all(|earned| earned[lane] > 0.0) {
            sums[PARTS + 6][lane] = 0.0;
        }
    }
    sums.concat()
}
