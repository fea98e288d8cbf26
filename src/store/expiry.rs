//! A shelf life as a moving ceiling on the stock.
//!
//! Goods leave oldest first (FIFO issuing), so the stock is always the newest units donated, and no ages need be kept: at
//! the end of a period it cannot exceed the last L - 1 donations.

use pulp::Simd;

use crate::policy::Stock;
use crate::simd::Lanes;

/// The stock that is still good, if no more than `unexpired` can be.
#[inline(always)]
pub fn expire<S: Simd, const V: usize>(stock: Stock<S, V>, unexpired: Option<Lanes<S, V>>) -> Stock<S, V> {
    match unexpired {
        Some(limit) => Stock { amount: stock.amount.min(limit), upper: stock.upper.min(limit) },
        None => stock,
    }
}

/// The sum of the last L - 1 donations, in constant time a period.
///
/// Time is cut into segments of L - 1 periods, and a window is a suffix of one segment and a prefix of the next.
/// Nothing is ever subtracted, so no rounding builds up, and a window of zeros is exactly zero.
pub struct ExpiryWindow {
    width: usize,
    /// Before `place`, this segment's donations. From it on, the suffix sums of the last segment.
    sums: Vec<f64>,
    place: usize,
    prefix_sum: f64,
}

impl ExpiryWindow {
    pub fn new(shelf_life: u64) -> ExpiryWindow {
        let width = usize::try_from(shelf_life.saturating_sub(1)).unwrap_or(usize::MAX);
        ExpiryWindow { width, sums: Vec::new(), place: 0, prefix_sum: 0.0 }
    }

    /// The most that can outlast the period in which `donation` arrives.
    #[inline(always)]
    pub fn unexpired(&mut self, donation: f64) -> f64 {
        if self.width == 0 {
            return 0.0;
        }
        let ceiling = if self.sums.len() < self.width {
            // Even the opening stock is still good.
            self.sums.push(donation);
            f64::INFINITY
        } else {
            self.sums[self.place] = donation;
            self.prefix_sum += donation;
            self.prefix_sum + self.sums.get(self.place + 1).unwrap_or(&0.0)
        };
        self.place += 1;
        if self.place == self.width {
            (1..self.width).rev().for_each(|place| self.sums[place - 1] += self.sums[place]);
            self.place = 0;
            self.prefix_sum = 0.0;
        }
        ceiling
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_sum_of_the_last_donations_and_forgets_a_huge_one() {
        let donations: Vec<f64> =
            (0..90).map(|t| if t == 20 { 1e30 } else { f64::from(t * t % 7) }).collect();
        for life in 1..12 {
            let mut window = ExpiryWindow::new(life as u64);
            for (t, &donation) in donations.iter().enumerate() {
                let expected =
                    if t + 1 < life { f64::INFINITY } else { donations[t + 2 - life..t + 1].iter().sum() };
                assert_eq!(window.unexpired(donation), expected, "L={life}, t={t}");
            }
        }
    }
}
