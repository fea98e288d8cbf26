//! What each type of person gets from the bundles handed out, and how much better another's looked.

use pulp::Simd;

use super::job::{Job, PEOPLE_FIELDS};
use super::tally::Sum;
use crate::simd::Pack;

/// One type's record, in its own utility, over the periods in which it was present.
pub struct People<S: Simd, const V: usize> {
    weights: Vec<f64>,
    lowest: Pack<S, V>,
    highest: Pack<S, V>,
    /// The best bundle that anyone got in any period.
    coveted: Pack<S, V>,
    utility_in_word: Pack<S, V>,
    utility: Vec<Sum>,
    heads: Sum,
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
            utility_in_word: Pack::splat(simd, 0.0),
            utility: vec![Sum::default(); Pack::<S, V>::LANES],
            heads: Sum::default(),
        }
    }

    /// Notes a bundle that somebody got, `heads` of them being of this type.
    #[inline(always)]
    pub fn see(&mut self, bundle: &[Pack<S, V>], heads: f64) {
        let mut utility = self.lowest.filled(0.0);
        for (&amount, &weight) in bundle.iter().zip(&self.weights) {
            utility = utility.plus_product(amount, amount.filled(weight));
        }
        self.coveted = self.coveted.max(utility);
        if heads > 0.0 {
            (self.lowest, self.highest) = (self.lowest.min(utility), self.highest.max(utility));
            self.utility_in_word = self.utility_in_word.plus_product(utility, utility.filled(heads));
        }
    }

    /// Closes a word whose periods had these head counts.
    #[inline(always)]
    pub fn end_word(&mut self, heads: &[f64]) {
        for (sum, &term) in self.utility.iter_mut().zip(self.utility_in_word.lanes()) {
            sum.add(term);
        }
        self.utility_in_word = self.utility_in_word.filled(0.0);
        self.heads.add(heads.iter().sum());
    }

    pub fn fields(&self, lane: usize) -> [f64; PEOPLE_FIELDS.len()] {
        let [lowest, coveted, highest] =
            [&self.lowest, &self.coveted, &self.highest].map(|pack| pack.lanes()[lane]);
        [lowest, coveted, highest, self.utility[lane].value(), self.heads.value()]
    }
}
