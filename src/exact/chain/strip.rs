//! Blocked elimination, which applies the earlier pivot rows to a strip of several rows at once.
//!
//! Row by row, a wide matrix is read from memory once for every state, and memory bandwidth bounds the speed.
//! Each entry still takes the same terms in the same order, so the bits are those of unblocked elimination.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::row::Row;
use crate::exact::NEGLIGIBLE;

/// The rows in a strip: a whole number of vectors at every SIMD width.
pub const HEIGHT: usize = 8;
/// Blocking repays its copying only if the strip's lower bandwidth is at least this.
const MIN_BANDWIDTH: usize = 12;
/// The pivot rows that are applied in one pass over the strip.
const PIVOTS_PER_SWEEP: usize = 4;

/// One state's entry in each row of the strip.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Column([f64; HEIGHT]);

impl Column {
    /// `self + weights * term`, in explicit SIMD, since the compiler would vectorise across columns instead.
    #[inline(always)]
    fn plus<S: Simd>(mut self, simd: S, weights: &Column, term: f64) -> Column {
        for (sum, &weight) in S::as_mut_simd_f64s(&mut self.0).0.iter_mut().zip(S::as_simd_f64s(&weights.0).0)
        {
            *sum = simd.add_f64s(*sum, simd.mul_f64s(weight, simd.splat_f64s(term)));
        }
        self
    }
}

/// Eliminates the states of `upper` from the next `rows`, if they are wide. Returns how many it eliminated.
pub fn eliminate(
    upper: &[Row],
    exits: &[f64],
    rows: &mut [(Row, f64)],
    columns: &mut Vec<Column>,
    size: usize,
) -> usize {
    let done = upper.len();
    let spans = || rows.iter().map(|(row, _)| row.span()).filter(|span| !span.is_empty());
    let Some(first) = spans().map(|span| span.start).min().filter(|first| first + MIN_BANDWIDTH <= done)
    else {
        return 0;
    };
    let end = spans().chain(upper[first..].iter().map(Row::span)).fold(done, |end, span| end.max(span.end));
    columns.resize(size, Column::default());
    let mut exit = Column::default();
    for (index, (row, probability)) in rows.iter().enumerate() {
        columns[row.span()].iter_mut().zip(&row.values).for_each(|(column, &value)| column.0[index] = value);
        exit.0[index] = *probability;
    }
    Arch::new().dispatch(Elimination { columns, exit: &mut exit, first, upper, exits });
    for (index, (row, probability)) in rows.iter_mut().enumerate() {
        row.values.clear();
        row.values.extend(columns[first..end].iter().map(|column| column.0[index % HEIGHT]));
        row.first = first;
        *probability = exit.0[index];
    }
    columns[first..end].fill(Column::default());
    done
}

/// Applies the pivot rows from `first` on, and their exit probabilities, to the strip.
struct Elimination<'a> {
    columns: &'a mut [Column],
    exit: &'a mut Column,
    first: usize,
    upper: &'a [Row],
    exits: &'a [f64],
}

impl WithSimd for Elimination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Elimination { columns, exit, first, upper, exits } = self;
        for (rows, start) in upper[first..].chunks(PIVOTS_PER_SWEEP).zip((first..).step_by(PIVOTS_PER_SWEEP))
        {
            // The columns that all these pivot rows share lie beyond their pivots, so updating them last
            // changes no weight.
            let from = rows.iter().fold(0, |from, row| from.max(row.first));
            let to = rows.iter().fold(usize::MAX, |to, row| to.min(row.span().end));
            let shared = if rows.len() == PIVOTS_PER_SWEEP && from < to { from..to } else { 0..0 };
            let mut weights = [Column::default(); PIVOTS_PER_SWEEP];
            for ((row, weights), state) in rows.iter().zip(&mut weights).zip(start..) {
                *weights = Column(
                    columns[state].0.map(|weight| if weight.abs() > NEGLIGIBLE { weight } else { 0.0 }),
                );
                *exit = exit.plus(simd, weights, exits[state]);
                add_part(simd, columns, *weights, row, row.first..shared.start);
                add_part(simd, columns, *weights, row, shared.end.max(row.first)..row.span().end);
            }
            if !shared.is_empty() {
                let terms: [&[f64]; PIVOTS_PER_SWEEP] =
                    std::array::from_fn(|row| &rows[row].values[from - rows[row].first..][..to - from]);
                for (place, column) in columns[shared].iter_mut().enumerate() {
                    let mut sum = *column;
                    for (weights, terms) in weights.iter().zip(terms) {
                        sum = sum.plus(simd, weights, terms[place]);
                    }
                    *column = sum;
                }
            }
        }
    }
}

/// Adds `weights` times `row` to the columns in `states`.
#[inline(always)]
fn add_part(simd: impl Simd, columns: &mut [Column], weights: Column, row: &Row, states: Range<usize>) {
    for state in states {
        columns[state] = columns[state].plus(simd, &weights, row.values[state - row.first]);
    }
}
