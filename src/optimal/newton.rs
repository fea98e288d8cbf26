//! The linear algebra of a step of policy iteration, on dense matrices that are lists of rows.

use rayon::prelude::*;

use super::add_multiple;
use crate::error::Result;
use crate::simd::at_widest;
use crate::workers::Control;

/// A discount this slight keeps the system regular when a policy has several closed classes. It changes the
/// step, and not the point to which the steps converge.
const DISCOUNT: f64 = 1.0 - 1e-9;
/// Elimination gives a thread at least this many rows at a time.
const ROWS_PER_TASK: usize = 128;

pub type Matrix = Vec<Vec<f64>>;

pub fn product(left: &Matrix, right: &Matrix, control: &Control) -> Result<Matrix> {
    let row = |factors: &Vec<f64>| {
        control.check()?;
        let mut total = vec![0.0; right[0].len()];
        at_widest(
            #[inline(always)]
            || {
                for (&factor, entries) in factors.iter().zip(right) {
                    add_multiple(&mut total, factor, entries);
                }
            },
        );
        Ok(total)
    };
    left.par_iter().map(row).collect()
}

/// The change d in the values that makes their residual the same in every state, under these transition
/// probabilities P. It solves (I - P) d + d[last] = residual, in which d[last] is the gain.
pub fn correction(mut rows: Matrix, residual: &[f64], control: &Control) -> Result<Vec<f64>> {
    let size = rows.len();
    for (state, row) in rows.iter_mut().enumerate() {
        row.iter_mut().for_each(|entry| *entry *= -DISCOUNT);
        row[state] += 1.0;
        row[size - 1] += 1.0;
        row.push(residual[state]);
    }
    // All but the last column is diagonally dominant by rows, so no pivoting is needed.
    for column in 0..size {
        control.check()?;
        let (done, rest) = rows.split_at_mut(column + 1);
        let pivot = &done[column][column..];
        rest.par_iter_mut().with_min_len(ROWS_PER_TASK).for_each(|row| {
            let factor = -row[column] / pivot[0];
            add_multiple(&mut row[column..], factor, pivot);
        });
    }
    let mut change = vec![0.0; size];
    for (state, row) in rows.iter().enumerate().rev() {
        let known: f64 = (state + 1..size).map(|other| row[other] * change[other]).sum();
        change[state] = (row[size] - known) / row[state];
    }
    Ok(change)
}
