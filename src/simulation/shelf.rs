//! A shelf life as a moving ceiling on the stock.
//!
//! Goods leave oldest first, so the stock is always the newest units donated, and no ages need be kept: at
//! the end of a period it cannot exceed the last L - 1 donations.

/// The sum of the last L - 1 donations, in constant time a period.
///
/// Time is cut into stretches of L - 1, and a window is the end of one and the start of the next. Nothing is
/// ever subtracted, so no rounding builds up, and a window of zeros is exactly zero.
pub struct Shelf {
    width: usize,
    /// Before `place`, this stretch's donations. From it on, the sums to the end of the last stretch.
    sums: Vec<f64>,
    place: usize,
    since_start: f64,
}

impl Shelf {
    pub fn new(shelf_life: u64) -> Shelf {
        let width = usize::try_from(shelf_life.saturating_sub(1)).unwrap_or(usize::MAX);
        Shelf { width, sums: Vec::new(), place: 0, since_start: 0.0 }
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
            (self.sums[self.place], self.since_start) = (donation, self.since_start + donation);
            self.since_start + self.sums.get(self.place + 1).unwrap_or(&0.0)
        };
        self.place += 1;
        if self.place == self.width {
            (1..self.width).rev().for_each(|place| self.sums[place - 1] += self.sums[place]);
            (self.place, self.since_start) = (0, 0.0);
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
            let mut shelf = Shelf::new(life as u64);
            for (t, &donation) in donations.iter().enumerate() {
                let expected =
                    if t + 1 < life { f64::INFINITY } else { donations[t + 2 - life..t + 1].iter().sum() };
                assert_eq!(shelf.unexpired(donation), expected, "L={life}, t={t}");
            }
        }
    }
}
