//! A history's periods, resampled, with all that is the same for every rule worked out once.

use rand::RngExt;

use super::Handling;
use crate::error::{Result, require};
use crate::sampling::paired_generator;
use crate::store::ExpiryWindow;

/// One period of a history, which is usually a day.
#[derive(Clone, Copy)]
pub struct Day {
    pub(super) supply: f64,
    pub(super) demand: f64,
    /// The demand that rations are worked out for.
    pub(super) expected: f64,
    /// One over that, or 0 if nobody is expected.
    pub(super) per_person: f64,
    /// The most stock that can outlast this period.
    pub(super) unexpired: f64,
    /// The most stock that can last until the store next opens.
    pub(super) lasting: f64,
    /// Whether the shelf is counted.
    pub(super) is_review: bool,
}

impl Day {
    /// A day whose demand is known, and after which no more than `lasting` can be kept.
    pub fn new(supply: f64, demand: f64, lasting: f64) -> Day {
        let mut day = Day {
            supply,
            demand,
            expected: 0.0,
            per_person: 0.0,
            unexpired: lasting,
            lasting,
            is_review: true,
        };
        day.expect(demand);
        day
    }

    pub(super) fn idle() -> Day {
        Day::new(0.0, 0.0, f64::INFINITY)
    }

    pub(super) fn expect(&mut self, demand: f64) {
        self.expected = demand;
        self.per_person = if demand > 0.0 { demand.recip() } else { 0.0 };
    }
}

pub struct History {
    pub(super) handling: Handling,
    supply: Vec<f64>,
    demand: Vec<f64>,
    is_open: Vec<bool>,
    is_review: Vec<bool>,
    block_length: usize,
    /// Each period's phase in the store's cycle, such as its day of the week.
    phases: Vec<usize>,
    by_phase: Vec<Vec<usize>>,
}

impl History {
    pub fn new(
        handling: Handling,
        [supply, demand]: [Vec<f64>; 2],
        [is_open, is_review]: [Vec<bool>; 2],
        phases: Vec<usize>,
        block_length: usize,
    ) -> Result<History> {
        let length = supply.len();
        let fits = [demand.len(), is_open.len(), is_review.len(), phases.len()] == [length; 4];
        require(fits && length > 0 && block_length > 0, "the parts of a history do not fit")?;
        let mut by_phase = vec![Vec::new(); phases.iter().max().map_or(0, |last| last + 1)];
        for (place, &phase) in phases.iter().enumerate() {
            by_phase[phase].push(place);
        }
        Ok(History { handling, supply, demand, is_open, is_review, block_length, phases, by_phase })
    }

    pub(super) fn len(&self) -> usize {
        self.supply.len()
    }

    /// The places of `count` periods, by a circular block bootstrap in which each block starts in the phase
    /// that follows the last one. Every place is equally likely. With one phase these are the draws of
    /// `Source::Blocks`.
    pub fn drawn(&self, seed: u64, replication: u64, count: usize) -> Vec<usize> {
        let mut generator = paired_generator(seed, replication);
        let mut any_below = |limit: usize| generator.random_range(0..limit as u64) as usize;
        let mut places: Vec<usize> = Vec::with_capacity(count + self.block_length);
        let mut place = any_below(self.len());
        while places.len() < count {
            let mut left = self.block_length;
            while left > 0 {
                let run = left.min(self.len() - place);
                places.extend(place..place + run);
                left -= run;
                place = if place + run < self.len() { place + run } else { 0 };
            }
            let starts = &self.by_phase[self.phases[place]];
            place = starts[any_below(starts.len())];
        }
        places.truncate(count);
        places
    }

    /// The periods at these places, with the supply and the demand multiplied by `scales`.
    pub(super) fn laid_out(&self, places: &[usize], scales: [f64; 2]) -> Vec<Day> {
        let day_at = |&place: &usize| {
            let day = Day::new(self.supply[place] * scales[0], self.demand[place] * scales[1], f64::INFINITY);
            Day { is_review: self.is_review[place], ..day }
        };
        let mut days: Vec<Day> = places.iter().map(day_at).collect();
        let Some(shelf_life) = self.handling.shelf_life else { return days };
        let mut window = ExpiryWindow::new(shelf_life);
        for day in &mut days {
            day.unexpired = window.unexpired(day.supply);
        }
        // What will still be good when the store next opens is what can outlast the period before that, less
        // the donations that have yet to come.
        let mut next_is_open = true;
        let mut lasting = 0.0;
        for (day, &place) in days.iter_mut().zip(places).rev() {
            day.lasting = if next_is_open { day.unexpired } else { lasting };
            lasting = (day.lasting - day.supply).max(0.0);
            next_is_open = self.is_open[place];
        }
        days
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::{Source, Stream};
    use crate::simd::Level;

    fn history(phases: Vec<usize>) -> History {
        let handling = Handling {
            shelf_life: Some(5),
            shares_shortfall: true,
            pack_size: None,
            on_hand: true,
            flow: 1.0,
            sheet: None,
        };
        let numbers: Vec<f64> = (0..45).map(f64::from).collect();
        let is_open = (0..45).map(|day| day % 3 == 0).collect();
        History::new(handling, [numbers.clone(), numbers], [is_open, vec![true; 45]], phases, 4).unwrap()
    }

    #[test]
    fn blocks_are_the_simulators_own() {
        let history = history(vec![0; 45]);
        let mut expected = vec![0.0; 500];
        let source = Source::Blocks { record: history.supply.clone(), length: 4 };
        Stream::new(&source.into(), 7, 3, 0, Level::Scalar).fill(&mut expected, &[]).unwrap();
        assert_eq!(history.drawn(7, 3, 500).iter().map(|&place| place as f64).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn blocks_keep_their_phases() {
        let places = history((0..45).map(|day| day % 5).collect()).drawn(1, 0, 500);
        assert!(places.windows(2).all(|pair| (pair[0] + 1) % 5 == pair[1] % 5));
    }

    #[test]
    fn less_lasts_over_closed_days() {
        let days = history(vec![0; 45]).laid_out(&(0..45).collect::<Vec<_>>(), [1.0; 2]);
        // The store opens on days 9 and 12, and only what came on days 8 and 9 is still good on day 12.
        assert_eq!((days[9].unexpired, days[9].lasting), (6.0 + 7.0 + 8.0 + 9.0, 8.0 + 9.0));
    }
}
