//! A record's periods, resampled, with all that is the same for every rule worked out once.

use rand::RngExt;

use super::Store;
use crate::error::{Result, require};
use crate::sampling::paired_generator;

#[derive(Clone, Copy)]
pub struct Period {
    pub supply: f64,
    pub heads: f64,
    /// One over the head count that is expected, or 0 if nobody is.
    pub per_head: f64,
    /// The most that can outlast this period, and the most that can last until the store next opens.
    pub unexpired: f64,
    pub lasting: f64,
}

impl Period {
    pub fn expect(&mut self, heads: f64) {
        self.per_head = if heads > 0.0 { heads.recip() } else { 0.0 };
    }
}

pub struct Record {
    supply: Vec<f64>,
    demand: Vec<f64>,
    is_open: Vec<bool>,
    block_length: usize,
    /// Each period's phase in the store's cycle, such as its day of the week.
    phases: Vec<usize>,
    by_phase: Vec<Vec<usize>>,
}

impl Record {
    pub fn new(
        [supply, demand]: [Vec<f64>; 2],
        is_open: Vec<bool>,
        phases: Vec<usize>,
        block_length: usize,
    ) -> Result<Record> {
        let length = supply.len();
        let fits = demand.len() == length && is_open.len() == length && phases.len() == length;
        require(fits && length > 0 && block_length > 0, "the parts of a record do not fit")?;
        let mut by_phase = vec![Vec::new(); phases.iter().max().map_or(0, |last| last + 1)];
        for (place, &phase) in phases.iter().enumerate() {
            by_phase[phase].push(place);
        }
        Ok(Record { supply, demand, is_open, block_length, phases, by_phase })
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
            for _ in 0..self.block_length {
                places.push(place);
                place = if place + 1 < self.len() { place + 1 } else { 0 };
            }
            let starts = &self.by_phase[self.phases[place]];
            place = starts[any_below(starts.len())];
        }
        places.truncate(count);
        places
    }

    /// Goods leave oldest first, so what lasts is at most the latest donations.
    pub(super) fn laid_out(&self, store: &Store, places: &[usize], scales: [f64; 2]) -> Vec<Period> {
        let period_at = |&place: &usize| {
            let (supply, heads) = (self.supply[place] * scales[0], self.demand[place] * scales[1]);
            let mut period =
                Period { supply, heads, per_head: 0.0, unexpired: f64::INFINITY, lasting: f64::INFINITY };
            period.expect(heads);
            period
        };
        let mut periods: Vec<Period> = places.iter().map(period_at).collect();
        let Some(life) = store.shelf_life else { return periods };

        let mut given = vec![0.0; periods.len() + 1];
        let mut total = 0.0;
        for (sum, period) in given[1..].iter_mut().zip(&periods) {
            total += period.supply;
            *sum = total;
        }
        let mut wait = 1;
        for (index, period) in periods.iter_mut().enumerate().rev() {
            let still_good_after = |wait: usize| match life.saturating_sub(wait) {
                // Even the opening stock is.
                latest if latest > index => f64::INFINITY,
                latest => given[index + 1] - given[index + 1 - latest],
            };
            (period.unexpired, period.lasting) = (still_good_after(1), still_good_after(wait));
            wait = if self.is_open[places[index]] { 1 } else { wait + 1 };
        }
        periods
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::{Source, Stream};
    use crate::simd::Level;

    fn record(phases: Vec<usize>) -> Record {
        let numbers: Vec<f64> = (0..45).map(f64::from).collect();
        Record::new([numbers.clone(), numbers], (0..45).map(|day| day % 3 == 0).collect(), phases, 4).unwrap()
    }

    #[test]
    fn blocks_are_the_simulators_own() {
        let (record, mut expected) = (record(vec![0; 45]), vec![0.0; 500]);
        let source = Source::Blocks { record: record.supply.clone(), length: 4 };
        Stream::new(&source, 7, 3, 0, Level::Scalar).fill(&mut expected, &[]).unwrap();
        assert_eq!(record.drawn(7, 3, 500).iter().map(|&place| place as f64).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn blocks_keep_their_phases() {
        let places = record((0..45).map(|day| day % 5).collect()).drawn(1, 0, 500);
        assert!(places.windows(2).all(|pair| (pair[0] + 1) % 5 == pair[1] % 5));
    }

    #[test]
    fn less_lasts_over_closed_days() {
        let store = Store { shelf_life: Some(5), shares: true, pack: None, on_hand: true, flow: 1.0 };
        let periods = record(vec![0; 45]).laid_out(&store, &(0..45).collect::<Vec<_>>(), [1.0; 2]);
        // The store opens on days 9 and 12, and only what came on days 8 and 9 is still good on day 12.
        assert_eq!((periods[9].unexpired, periods[9].lasting), (6.0 + 7.0 + 8.0 + 9.0, 8.0 + 9.0));
    }
}
