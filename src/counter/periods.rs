//! A record's periods, resampled, with all that is the same for every rule worked out once.

use rand::RngExt;

use super::Store;
use crate::error::{Result, require};
use crate::sampling::paired_generator;

const WEEK: usize = 7;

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
    /// Each period's day of the week, or nothing if blocks need not keep theirs.
    weekdays: Vec<usize>,
    by_weekday: [Vec<usize>; WEEK],
}

impl Record {
    pub fn new(
        [supply, demand]: [Vec<f64>; 2],
        is_open: Vec<bool>,
        weekdays: Vec<usize>,
        block_length: usize,
    ) -> Result<Record> {
        let length = supply.len();
        let fits = demand.len() == length && is_open.len() == length && [0, length].contains(&weekdays.len());
        let is_valid = length > 0 && block_length > 0 && weekdays.iter().all(|&day| day < WEEK);
        require(fits && is_valid, "the parts of a record do not fit")?;
        let on_day = |day| (0..weekdays.len()).filter(|&place| weekdays[place] == day).collect();
        Ok(Record {
            by_weekday: std::array::from_fn(on_day),
            supply,
            demand,
            is_open,
            block_length,
            weekdays,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.supply.len()
    }

    /// The places of `count` periods, in blocks. Without weekdays they are those that `Source::Blocks` draws.
    pub fn drawn(&self, seed: u64, replication: u64, count: usize) -> Vec<usize> {
        let mut generator = paired_generator(seed, replication);
        let mut any_below = |limit: usize| generator.random_range(0..limit as u64) as usize;
        let mut places: Vec<usize> = Vec::with_capacity(count + self.block_length);
        while places.len() < count {
            if let Some(starts) = places.last().and_then(|&last| self.days_after(last)) {
                // Wrapping round would break the week, so a block stops at the record's end.
                let start = starts[any_below(starts.len())];
                places.extend(start..self.len().min(start + self.block_length));
            } else {
                let start = any_below(self.len());
                let end = start + self.block_length;
                places.extend(start..end.min(self.len()));
                if self.weekdays.is_empty() {
                    places.extend(0..end.saturating_sub(self.len()).min(self.len()));
                }
            }
        }
        places.truncate(count);
        places
    }

    /// The places that fall on the next day of the week that the record has.
    fn days_after(&self, place: usize) -> Option<&Vec<usize>> {
        let today = self.weekdays.get(place)?;
        (1..=WEEK).map(|wait| &self.by_weekday[(today + wait) % WEEK]).find(|places| !places.is_empty())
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

    fn record(weekdays: Vec<usize>) -> Record {
        let numbers: Vec<f64> = (0..45).map(f64::from).collect();
        Record::new([numbers.clone(), numbers], (0..45).map(|day| day % 3 == 0).collect(), weekdays, 4)
            .unwrap()
    }

    #[test]
    fn blocks_are_the_simulators_own() {
        let (record, mut expected) = (record(vec![]), vec![0.0; 500]);
        let source = Source::Blocks { record: record.supply.clone(), length: 4 };
        Stream::new(&source, 7, 3, 0, Level::Scalar).fill(&mut expected, &[]).unwrap();
        assert_eq!(record.drawn(7, 3, 500).iter().map(|&place| place as f64).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn blocks_keep_their_weekdays() {
        let places = record((0..45).map(|day| day % WEEK).collect()).drawn(1, 0, 500);
        assert!(places.windows(2).all(|pair| (pair[0] + 1) % WEEK == pair[1] % WEEK));
    }

    #[test]
    fn less_lasts_over_closed_days() {
        let store = Store { shelf_life: Some(5), shares: true, pack: None, on_hand: true, flow: 1.0 };
        let periods = record(vec![]).laid_out(&store, &(0..45).collect::<Vec<_>>(), [1.0; 2]);
        // The store opens on days 9 and 12, and only what came on days 8 and 9 is still good on day 12.
        assert_eq!((periods[9].unexpired, periods[9].lasting), (6.0 + 7.0 + 8.0 + 9.0, 8.0 + 9.0));
    }
}
