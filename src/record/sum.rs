//! Compensated summation.

use pulp::Simd;

use crate::simd::Lanes;

/// Sums that keep their rounding error (Knuth's TwoSum), so that they stay accurate over billions of terms.
#[derive(Clone, Copy)]
pub struct Sum<S: Simd, const V: usize> {
    rounded: Lanes<S, V>,
    error: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Sum<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Sum { rounded: Lanes::splat(simd, 0.0), error: Lanes::splat(simd, 0.0) }
    }

    #[inline(always)]
    pub fn add(&mut self, term: Lanes<S, V>) {
        let rounded = self.rounded + term;
        let taken = rounded - self.rounded;
        self.error = self.error + ((self.rounded - (rounded - taken)) + (term - taken));
        self.rounded = rounded;
    }

    pub fn copy_lane<const W: usize>(&mut self, lane: usize, other: &Sum<S, W>, from: usize) {
        self.rounded.lanes_mut()[lane] = other.rounded.lanes()[from];
        self.error.lanes_mut()[lane] = other.error.lanes()[from];
    }

    pub fn value(&self, lane: usize) -> f64 {
        self.rounded.lanes()[lane] + self.error.lanes()[lane]
    }
}
