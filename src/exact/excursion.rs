//! What happens between one stop and the next. The stops are 0 and M in every phase, and a few states inside.

use super::chain::{Chain, Rewards};
use super::matrix::Factors;
use super::row::{Row, add_product};
use crate::error::Result;
use crate::workers::Control;

/// A state in a phase of the cycle.
pub type Stop = (usize, usize);

/// The chance of an outcome, and the first two moments of the time it takes, times that chance.
pub type Moments = [f64; 3];

pub struct Excursion {
    pub from: Stop,
    /// By index into the list of excursions.
    pub ends: Vec<(usize, Moments)>,
    pub rewards: Rewards,
    /// Expected periods begun in each state.
    pub visits: Vec<f64>,
}

/// The excursions from every stop that can be reached. The first is from the start.
pub fn excursions(chain: &Chain, control: &Control) -> Result<Vec<Excursion>> {
    let size = chain.stocks.len();
    let mut dense = vec![0.0; size];
    let factors = Factors::new(size, control, |state| {
        let stop = state == 0 || state == size - 1 || state == chain.start || chain.anchors.contains(&state);
        (!stop).then(|| whole_cycle(chain, state, &mut dense))
    })?;
    let (mut stops, mut found) = (vec![(0, chain.start)], Vec::new());
    while let Some(&from) = stops.get(found.len()) {
        let excursion =
            Excursion { from, ends: Vec::new(), rewards: Rewards::default(), visits: vec![0.0; size] };
        let mut walk =
            Walk { chain, control, stops: &mut stops, excursion, mass: [(); 3].map(|()| vec![0.0; size]) };
        walk.mass[0][from.1] = 1.0;
        walk.finish_cycle(from.0)?;
        walk.sum_over_cycles(&factors)?;
        for state in (0..size).filter(|&state| factors.stops[state]) {
            walk.stop_at((0, state));
        }
        walk.finish_cycle(0)?;
        found.push(walk.excursion);
    }
    Ok(found)
}

/// Where a state is one cycle later, and its chance of having met a boundary.
fn whole_cycle(chain: &Chain, state: usize, dense: &mut [f64]) -> (Row, f64) {
    let mut row = chain.steps[0].rows[state].clone();
    let mut exit = chain.steps[0].boundaries[state].iter().sum();
    for step in &chain.steps[1..] {
        exit += row
            .values
            .iter()
            .zip(&step.boundaries[row.span()])
            .map(|(mass, ends)| mass * (ends[0] + ends[1]))
            .sum::<f64>();
        let span = add_product(dense, &row.values, &step.rows[row.span()]);
        row = Row::take(dense, span);
    }
    (row, exit)
}

struct Walk<'a> {
    chain: &'a Chain,
    control: &'a Control,
    stops: &'a mut Vec<Stop>,
    excursion: Excursion,
    /// The mass still under way, then that mass weighted by the time so far and by its square.
    mass: [Vec<f64>; 3],
}

impl Walk<'_> {
    fn advanced(&self, mass: &[f64], phase: usize) -> Result<Vec<f64>> {
        self.control.check()?;
        let mut next = vec![0.0; mass.len()];
        add_product(&mut next, mass, &self.chain.steps[phase].rows);
        Ok(next)
    }

    /// Steps from `phase` to the end of the cycle, counting what happens.
    fn finish_cycle(&mut self, phase: usize) -> Result<()> {
        let (phases, last) = (self.chain.steps.len(), self.chain.stocks.len() - 1);
        for (phase, step) in self.chain.steps.iter().enumerate().skip(phase) {
            let ([mass, time, square], mut ends) = (&mut self.mass, [Moments::default(); 2]);
            for (state, &mass) in mass.iter().enumerate().filter(|(_, mass)| **mass > 0.0) {
                square[state] += 2.0 * time[state] + mass;
                time[state] += mass;
                self.excursion.visits[state] += mass;
                add(&mut self.excursion.rewards, mass, &step.rewards[state]);
                for (end, &chance) in ends.iter_mut().zip(&step.boundaries[state]) {
                    add(end, chance, &[mass, time[state], square[state]]);
                }
            }
            self.end(((phase + 1) % phases, 0), ends[0]);
            self.end(((phase + 1) % phases, last), ends[1]);
            for moment in 0..3 {
                self.mass[moment] = self.advanced(&self.mass[moment], phase)?;
            }
        }
        Ok(())
    }

    /// Adds to the mass all that it becomes at the start of every later cycle.
    fn sum_over_cycles(&mut self, factors: &Factors) -> Result<()> {
        let period = self.chain.steps.len() as f64;
        for (moment, gains) in [vec![period, period * period], vec![2.0 * period], vec![]].iter().enumerate()
        {
            factors.visits(&mut self.mass[moment]);
            if gains.is_empty() {
                break;
            }
            let going = self.mass[moment]
                .iter()
                .zip(&factors.stops)
                .map(|(&mass, &stop)| if stop { 0.0 } else { mass });
            let later = (0..self.chain.steps.len())
                .try_fold(going.collect(), |mass: Vec<f64>, phase| self.advanced(&mass, phase))?;
            for (higher, &gain) in self.mass[moment + 1..].iter_mut().zip(gains) {
                add(higher, gain, &later);
            }
        }
        Ok(())
    }

    fn stop_at(&mut self, stop: Stop) {
        let moments = self.mass.each_mut().map(|mass| std::mem::take(&mut mass[stop.1]));
        self.end(stop, moments);
    }

    fn end(&mut self, stop: Stop, moments: Moments) {
        if moments[0] > 0.0 {
            let index = self.stops.iter().position(|&known| known == stop).unwrap_or_else(|| {
                self.stops.push(stop);
                self.stops.len() - 1
            });
            self.excursion.ends.push((index, moments));
        }
    }
}

#[inline]
pub fn add(sums: &mut [f64], weight: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
}
