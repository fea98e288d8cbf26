//! Excursions of the chain between visits to its stopping states, or stops.
//!
//! The stops are 0 and M in every phase, and a few interior states. Observed only there, the chain is a small
//! Markov renewal process, which `renewal` solves.

use std::ops::Range;

use super::moves::plus;
use super::visits::Visits;
use super::{Chain, MassLanes, Moves, Rewards};
use crate::error::Result;
use crate::exact::schedule::Schedule;
use crate::workers::Control;

/// A phase of the cycle, and a state.
pub type Stop = (usize, usize);

/// E[1; A], E[T; A] and E[T²; A], for an outcome A that takes T periods.
pub type TimeMoments = [f64; 3];

/// Expectations over the path from one stop to the next.
#[derive(Default)]
pub struct Excursion {
    pub from: Stop,
    /// The stops at which it can end, as indices into the list of excursions.
    pub ends: Vec<(usize, TimeMoments)>,
    pub rewards: Rewards,
    pub duration: f64,
    /// Expected periods begun in each state, if the distribution is wanted.
    pub visits: Vec<f64>,
    /// Laid out as in a `Solution`, and summed over the excursion.
    pub served: Vec<f64>,
}

impl Chain<'_> {
    /// The start, the anchors and the boundaries, in that order.
    fn stopping_places(&self) -> Vec<usize> {
        let mut places = vec![self.start];
        for place in self.anchors.iter().copied().chain([0, self.units.len() / self.cell.regimes() - 1]) {
            places.extend((!places.contains(&place)).then_some(place));
        }
        places
    }

    /// For each state, whether an excursion that is there at the start of a cycle has ended.
    pub fn stops(&self) -> Vec<bool> {
        let mut stops = vec![false; self.units.len()];
        let regimes = self.cell.regimes();
        self.stopping_places().iter().for_each(|place| stops[place * regimes..][..regimes].fill(true));
        stops
    }

    /// The probability that a period which begins in `state` ends at a boundary.
    pub(super) fn exit(&self, phase: usize, state: usize) -> f64 {
        self.steps[phase].boundaries[state * self.cell.regimes()..][..self.cell.regimes()]
            .as_flattened()
            .iter()
            .sum()
    }
}

/// The excursions from every stop, beginning with those from the start in each regime. None if `visits`
/// exceeded its work limit.
pub fn excursions(chain: &Chain, visits: &dyn Visits, control: &Control) -> Result<Option<Vec<Excursion>>> {
    let size = chain.units.len();
    let regimes = chain.cell.regimes();
    let absorbing_states = visits.absorbing_states();
    let places: Vec<Range<usize>> =
        chain.stopping_places().iter().map(|place| place * regimes..(place + 1) * regimes).collect();
    let inner: Vec<usize> = places.iter().cloned().flatten().collect();
    let boundaries = (1..chain.steps.len())
        .flat_map(|phase| (0..regimes).chain(size - regimes..size).map(move |state| (phase, state)));
    let mut stops: Vec<Stop> = inner.iter().map(|&state| (0, state)).chain(boundaries).collect();
    let mut found = Vec::new();
    while found.len() < stops.len() {
        let from = stops[found.len()..].iter().take(4).map(|&from| Excursion {
            from,
            visits: vec![0.0; size * usize::from(chain.cell.with_distribution)],
            served: vec![
                0.0;
                (chain.cell.mean_demand[0][0].len() + chain.cell.mean_demand.len() * regimes)
                    * chain.cell.walk.rungs()
            ],
            ..Excursion::default()
        });
        let mut walk = Batch {
            chain,
            control,
            excursions: from.collect(),
            stops: &mut stops,
            mass: [(); 3].map(|()| vec![[0.0; 4]; size]),
        };
        walk.cycle(None)?;
        inner.iter().for_each(|&state| walk.stop_at(state));
        if !walk.sum_over_cycles(visits)? {
            return Ok(None);
        }
        absorbing_states.iter().for_each(|&state| walk.stop_at(state));
        walk.cycle(Some(&places))?;
        inner.iter().for_each(|&state| walk.stop_at(state));
        found.extend(walk.excursions);
    }
    Ok(Some(found))
}

/// Up to four excursions, one in each lane.
struct Batch<'a> {
    chain: &'a Chain<'a>,
    control: &'a Control,
    stops: &'a mut Vec<Stop>,
    excursions: Vec<Excursion>,
    /// By state: the probability not yet stopped, and that probability weighted by the elapsed time and by
    /// its square.
    mass: [Vec<MassLanes>; 3],
}

impl Batch<'_> {
    /// Propagates one of the three time moments by a period. Given `wanted`, other states may be left at 0.
    fn advance(&mut self, moment: usize, phase: usize, wanted: Option<&[Range<usize>]>) -> Result<()> {
        self.control.check()?;
        let all = 0..self.chain.units.len();
        let moves = &self.chain.steps[phase].moves;
        let mut next = vec![[0.0; 4]; all.len()];
        for wanted in
            wanted.filter(|_| matches!(moves, Moves::Banded(_))).unwrap_or(std::slice::from_ref(&all))
        {
            moves.advance(&self.mass[moment], all.clone(), wanted.clone(), &mut next);
        }
        self.mass[moment] = next;
        Ok(())
    }

    /// Propagates through one cycle, accumulating rewards and arrivals at the boundaries.
    ///
    /// Without `stops` this is the first cycle, which each excursion joins at its own phase. With them it is
    /// the last, and the final mass is computed only at those states.
    fn cycle(&mut self, stops: Option<&[Range<usize>]>) -> Result<()> {
        let first = stops.is_none();
        let chain = self.chain;
        let regimes = self.chain.cell.regimes();
        for (phase, step) in chain.steps.iter().enumerate() {
            for (lane, excursion) in
                self.excursions.iter().enumerate().filter(|(_, excursion)| first && excursion.from.0 == phase)
            {
                self.mass[0][excursion.from.1][lane] = 1.0;
            }
            let [mass, time, square] = &mut self.mass;
            let mut ends = vec![[[[0.0; 4]; 3]; 2]; regimes];
            let mut rewards = [[0.0; 4]; 6];
            let mut duration = [0.0; 4];
            for (state, &mass) in mass.iter().enumerate().filter(|(_, mass)| **mass != [0.0; 4]) {
                square[state] = plus(plus(square[state], time[state], 2.0), mass, 1.0);
                time[state] = plus(time[state], mass, 1.0);
                duration = plus(duration, mass, chain.units[state]);
                rewards
                    .iter_mut()
                    .zip(step.rewards[state])
                    .for_each(|(sum, reward)| *sum = plus(*sum, mass, reward));
                for (end, &probability) in ends
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(step.boundaries[state * regimes..][..regimes].as_flattened())
                {
                    *end = [
                        plus(end[0], mass, probability),
                        plus(end[1], time[state], probability),
                        plus(end[2], square[state], probability),
                    ];
                }
            }
            for (lane, excursion) in self.excursions.iter_mut().enumerate() {
                excursion.duration += duration[lane];
                excursion.rewards.iter_mut().zip(rewards).for_each(|(sum, reward)| *sum += reward[lane]);
                excursion.visits.iter_mut().zip(mass.iter()).for_each(|(sum, mass)| *sum += mass[lane]);
            }
            self.count_served(phase);
            for (regime, [empty, full]) in ends.into_iter().enumerate() {
                let next = (phase + 1) % chain.steps.len();
                self.end((next, regime), empty);
                self.end((next, chain.units.len() - regimes + regime), full);
            }
            for moment in 0..if first { 1 } else { 3 } {
                self.advance(moment, phase, stops.filter(|_| phase + 1 == chain.steps.len()))?;
            }
            if first {
                // In the first cycle the elapsed time is deterministic, so its moments follow from the
                // probability.
                let age: MassLanes = std::array::from_fn(|lane| {
                    self.excursions
                        .get(lane)
                        .map_or(0, |excursion| (phase + 1).saturating_sub(excursion.from.0))
                        as f64
                });
                let [mass, time, square] = &mut self.mass;
                for ((mass, time), square) in mass.iter().zip(time).zip(square) {
                    *time = std::array::from_fn(|lane| mass[lane] * age[lane]);
                    *square = std::array::from_fn(|lane| time[lane] * age[lane]);
                }
            }
        }
        Ok(())
    }

    /// Adds this phase's periods and expected demand to `served`, by rung.
    fn count_served(&mut self, phase: usize) {
        let chain = self.chain;
        let regimes = self.chain.cell.regimes();
        let rungs = self.chain.cell.walk.rungs();
        let mut periods = vec![[0.0; 4]; (chain.cell.thresholds.len() + 1) * regimes];
        for (place, (masses, &region)) in self.mass[0].chunks(regimes).zip(&chain.regions).enumerate() {
            if chain.units[place * regimes] > 0.0 {
                for (sum, &mass) in periods[region * regimes..].iter_mut().zip(masses) {
                    *sum = plus(*sum, mass, 1.0);
                }
            }
        }
        if let Some(schedule) = &chain.cell.schedule {
            return self.count_scheduled(schedule, phase, &periods);
        }
        let first_row = chain.cell.mean_demand[0][0].len() + phase * regimes;
        for (entry, periods) in periods.iter().enumerate() {
            for (excursion, periods) in self.excursions.iter_mut().zip(periods) {
                excursion.served[(first_row + entry % regimes) * rungs + entry / regimes] += periods;
            }
            for (kind, mean_demand) in chain.cell.mean_demand[phase][entry % regimes].iter().enumerate() {
                for (excursion, periods) in self.excursions.iter_mut().zip(periods) {
                    excursion.served[kind * rungs + entry / regimes] += mean_demand * periods;
                }
            }
        }
    }

    /// Likewise where the rung depends on the period's own regime. `periods` is by region and previous regime.
    /// The rows of `served` follow the model's cycle, which may be shorter than the schedule's.
    fn count_scheduled(&mut self, schedule: &Schedule, phase: usize, periods: &[MassLanes]) {
        let cell = self.chain.cell;
        let regimes = cell.regimes();
        let rungs = cell.walk.rungs();
        let model_phase = phase % schedule.mean_demand.len();
        for (regime, mean_demand) in schedule.mean_demand[model_phase].iter().enumerate() {
            let first_above = cell.region_at(cell.level(phase, regime));
            for (entry, periods) in periods.iter().enumerate() {
                let previous = entry % regimes;
                let rung = usize::from(entry / regimes >= first_above);
                let row = mean_demand.len() + model_phase * regimes + previous;
                for (excursion, periods) in self.excursions.iter_mut().zip(periods) {
                    let periods = periods * cell.walk.regimes.transition[previous][regime];
                    excursion.served[row * rungs + rung] += periods;
                    for (kind, mean_demand) in mean_demand.iter().enumerate() {
                        excursion.served[kind * rungs + rung] += mean_demand * periods;
                    }
                }
            }
        }
    }

    /// Replaces the mass with its sum over the starts of this and all later cycles, by applying the
    /// fundamental matrix (I - Q)⁻¹. False if `visits` exceeded its work limit.
    fn sum_over_cycles(&mut self, visits: &dyn Visits) -> Result<bool> {
        let period = self.chain.steps.len() as f64;
        for (moment, gains) in [&[period, period * period][..], &[2.0 * period], &[]].into_iter().enumerate()
        {
            let at_first = self.mass[moment].clone();
            if !visits.find(self.chain, &mut self.mass[moment], self.control)? {
                return Ok(false);
            }
            // `all - first` is the mass in later cycles, whose extra time feeds the higher moments.
            // Cancellation is harmless, since the sum already has terms as large as `first`.
            let (lower, higher) = self.mass.split_at_mut(moment + 1);
            for (higher, &gain) in higher.iter_mut().zip(gains) {
                for ((sum, &all), &first) in higher.iter_mut().zip(&lower[moment]).zip(&at_first) {
                    *sum = plus(*sum, plus(all, first, -1.0), gain);
                }
            }
        }
        Ok(true)
    }

    /// Removes the mass in `state` at the start of a cycle, and records it as having ended there.
    fn stop_at(&mut self, state: usize) {
        let moments = self.mass.each_mut().map(|mass| std::mem::take(&mut mass[state]));
        if self.chain.units[state] > 0.0 {
            self.end((0, state), moments);
        }
    }

    /// Records that the excursions end at `stop`, which is added to the list of stops if it is new.
    fn end(&mut self, stop: Stop, moments: [MassLanes; 3]) {
        if moments[0] != [0.0; 4] {
            let index = self.stops.iter().position(|&known| known == stop).unwrap_or_else(|| {
                self.stops.push(stop);
                self.stops.len() - 1
            });
            for (lane, excursion) in self.excursions.iter_mut().enumerate() {
                excursion.ends.push((index, moments.map(|moment| moment[lane])));
            }
        }
    }
}
