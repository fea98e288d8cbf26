//! A row of a banded matrix, stored from its first significant entry to its last.

use std::ops::Range;

use super::MassLanes;
use super::moves::plus;
use crate::exact::NEGLIGIBLE;

#[derive(Clone, Default)]
pub struct Row {
    pub first: usize,
    pub values: Vec<f64>,
}

impl Row {
    /// Moves `span` out of a dense work row, which is left as zeros, into this row's memory.
    #[inline(always)]
    pub fn refilled(mut self, dense: &mut [f64], span: Range<usize>) -> Row {
        let part = &mut dense[span.start.min(span.end)..span.end];
        let first = part.iter().position(|value| value.abs() > NEGLIGIBLE).unwrap_or(0);
        let end = part.iter().rposition(|value| value.abs() > NEGLIGIBLE).map_or(0, |last| last + 1);
        self.first = span.start.min(span.end) + first;
        self.values.clear();
        self.values.extend_from_slice(&part[first..end]);
        part.fill(0.0);
        self
    }

    #[inline(always)]
    pub fn span(&self) -> Range<usize> {
        self.first..self.first + self.values.len()
    }

    /// The dot product with a dense vector. Eight accumulators hide the latency of the additions.
    #[inline(always)]
    pub fn dot(&self, weights: &[f64]) -> f64 {
        let (values, last_values) = self.values.as_chunks::<8>();
        let (weights, last_weights) = weights[self.span()].as_chunks::<8>();
        let mut sums = [0.0; 8];
        for (values, weights) in values.iter().zip(weights) {
            for lane in 0..8 {
                sums[lane] += values[lane] * weights[lane];
            }
        }
        sums.iter().sum::<f64>()
            + last_values.iter().zip(last_weights).map(|(value, weight)| value * weight).sum::<f64>()
    }

    /// Adds `weight` times this row to a dense one.
    #[inline(always)]
    pub fn add_to(&self, dense: &mut [f64], weight: f64) {
        // Rows are short, and the compiler's own unrolling would leave most of one to its scalar remainder.
        let (sums, last_sums) = dense[self.span()].as_chunks_mut::<4>();
        let (terms, last_terms) = self.values.as_chunks::<4>();
        for (sum, &term) in sums.iter_mut().zip(terms) {
            *sum = plus(*sum, term, weight);
            std::hint::black_box(());
        }
        for (sum, term) in last_sums.iter_mut().zip(last_terms) {
            *sum += weight * term;
        }
    }

    /// Adds the outer product of this row and `mass` to `next`.
    #[inline(always)]
    pub fn spread(&self, mass: MassLanes, next: &mut [MassLanes]) {
        for (sum, &probability) in next[self.span()].iter_mut().zip(&self.values) {
            *sum = plus(*sum, mass, probability);
            std::hint::black_box(());
        }
    }
}
