//! What each type of person gets from the bundles handed out, and how much better another's looked.

use pulp::Simd;

use super::job::{Job, PEOPLE_FIELDS};
use super::period::Band;
use super::tally::Sum;
use crate::simd::Pack;

/// One type's record, in its own utility, over the periods in which it was present.
pub struct People<S: Simd, const V: usize> {
    weights: Vec<f64>,
    lowest: Pack<S, V>,
    highest: Pack<S, V>,
    /// The best bundle that anyone got in any period.
    coveted: Pack<S, V>,
    /// Whether those three have reached the ends of the bands, so that nothing can move them.
    settled: bool,
    utility_in_word: Pack<S, V>,
    utility: Sum<S, V>,
    heads: Sum<S, 1>,
}

impl<S: Simd, const V: usize> People<S, V> {
    #[inline(always)]
    pub fn new(simd: S, job: &Job, kind: usize) -> Self {
        let none = Pack::splat(simd, f64::NEG_INFINITY);
        People {
            weights: job.model.weights.chunks(job.resources()).nth(kind).unwrap_or(&[1.0]).to_vec(),
            lowest: Pack::splat(simd, f64::INFINITY),
            highest: none,
            coveted: none,
            settled: false,
            utility_in_word: Pack::splat(simd, 0.0),
            utility: Sum::new(simd),
            heads: Sum::new(simd),
        }
    }

    #[inline(always)]
    fn worth<'a>(&self, bundle: impl ExactSizeIterator<Item = &'a Pack<S, V>>) -> Pack<S, V> {
        let (mut utility, weights) = (self.lowest.filled(0.0), &self.weights[..bundle.len()]);
        for (&amount, &weight) in bundle.zip(weights) {
            utility = utility.plus_product(amount, amount.filled(weight));
        }
        utility
    }

    /// Notes a bundle that somebody got, `heads` of them being of this type.
    #[inline(always)]
    pub fn see(&mut self, bundle: &[Pack<S, V>], heads: f64) {
        let utility = self.worth(bundle.iter());
        self.utility_in_word = self.utility_in_word.plus_product(utility, utility.filled(heads));
        if !self.settled {
            self.coveted = self.coveted.max(utility);
            if heads > 0.0 {
                (self.lowest, self.highest) = (self.lowest.min(utility), self.highest.max(utility));
            }
        }
    }

    /// Closes a word in which `heads` of this type came. `bands` is bundles by resources.
    #[inline(always)]
    pub fn end_word(&mut self, simd: S, heads: f64, bands: &[Band<S, V>]) {
        self.utility.add(self.utility_in_word);
        self.utility_in_word = self.utility_in_word.filled(0.0);
        self.heads.add(Pack::splat(simd, heads));
        if !self.settled && bands.len() == self.weights.len() {
            let (least, most) = (
                self.worth(bands.iter().map(|band| &band.low)),
                self.worth(bands.iter().map(|band| &band.high)),
            );
            self.settled = !(self.lowest.exceeds(least).any() || most.exceeds(self.highest).any());
        }
    }

    pub fn fields(&self, lane: usize) -> [f64; PEOPLE_FIELDS.len()] {
        let [lowest, coveted, highest] =
            [&self.lowest, &self.coveted, &self.highest].map(|pack| pack.lanes()[lane]);
        [lowest, coveted, highest, self.utility.value(lane), self.heads.value(0)]
    }
}
