//! A row of chances, kept only where it is not zero.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::NEGLIGIBLE;

/// The stretch of a row that is not zero.
#[derive(Clone, Default)]
pub struct Row {
    pub first: usize,
    pub values: Vec<f64>,
}

impl Row {
    /// Moves `span` out of a dense work row, which is left as zeros.
    pub fn take(dense: &mut [f64], span: Range<usize>) -> Row {
        let part = &mut dense[span.start.min(span.end)..span.end];
        let first = part.iter().position(|&value| value > NEGLIGIBLE).unwrap_or(0);
        let end = part.iter().rposition(|&value| value > NEGLIGIBLE).map_or(0, |last| last + 1);
        let row = Row { first: span.start.min(span.end) + first, values: part[first..end].to_vec() };
        part.fill(0.0);
        row
    }

    pub fn span(&self) -> Range<usize> {
        self.first..self.first + self.values.len()
    }

    /// The sum of the entries in `states`. Eight running sums keep it from waiting on each addition.
    pub fn mass(&self, states: Range<usize>) -> f64 {
        let [first, end] =
            [states.start, states.end].map(|state| state.saturating_sub(self.first).min(self.values.len()));
        let (chunks, rest) = self.values[first..end].as_chunks::<8>();
        let sums =
            chunks.iter().fold([0.0; 8], |sums, chunk| std::array::from_fn(|lane| sums[lane] + chunk[lane]));
        sums.iter().chain(rest).sum()
    }

    pub fn scale(&mut self, factor: f64) {
        self.values.iter_mut().for_each(|value| *value *= factor);
    }

    pub fn add_to(&self, dense: &mut [f64], weight: f64) {
        if weight > NEGLIGIBLE {
            Arch::new().dispatch(AddScaled(&mut dense[self.span()], weight, &self.values));
        }
    }
}

/// Each entry is rounded on its own, so the width of the vectors cannot change a bit.
struct AddScaled<'a>(&'a mut [f64], f64, &'a [f64]);

impl WithSimd for AddScaled<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for (sum, term) in self.0.iter_mut().zip(self.2) {
            *sum += self.1 * term;
        }
    }
}

/// Adds `weights` times `rows` to `dense`, and returns the span that it touched.
pub fn add_product(dense: &mut [f64], weights: &[f64], rows: &[Row]) -> Range<usize> {
    let (mut first, mut end) = (dense.len(), 0);
    for (row, &weight) in rows.iter().zip(weights) {
        if weight > NEGLIGIBLE && !row.values.is_empty() {
            row.add_to(dense, weight);
            (first, end) = (first.min(row.first), end.max(row.span().end));
        }
    }
    first..end
}
