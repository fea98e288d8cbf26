//! Banded matrices of chances, and their elimination without subtraction.
//!
//! As in the GTH algorithm, a pivot 1 - Q(i, i) is found as the chance of leaving: the sum of the row's other
//! entries and of its exit from the chain. Every result then has small relative error, however tiny it is.

use super::NEGLIGIBLE;
use super::panel::{self, HEIGHT};
use super::row::Row;
use crate::error::Result;
use crate::workers::Control;

/// I - Q in triangular factors, for a chain that stops on reaching certain states.
#[derive(Default)]
pub struct Factors {
    lower: Vec<Row>,
    /// Divided by the pivot: where the chain goes next among later states.
    upper: Vec<Row>,
    pivots: Vec<f64>,
    /// The chance of leaving the chain before reaching a later state.
    exits: Vec<f64>,
    pub stops: Vec<bool>,
}

impl Factors {
    /// `row(i)` is a row of Q and its chance of exit, or None where the chain stops. A state that can never
    /// be left becomes a stop as well, so the matrix is never singular.
    pub fn new(
        size: usize,
        control: &Control,
        mut row: impl FnMut(usize) -> Option<(Row, f64)>,
    ) -> Result<Factors> {
        let (mut factors, mut dense) = (Factors::default(), vec![0.0; size]);
        let mut columns = Vec::new();
        for start in (0..size).step_by(HEIGHT) {
            let rows = (start..size.min(start + HEIGHT)).map(|state| control.check().map(|()| row(state)));
            let mut rows = rows.collect::<Result<Vec<_>>>()?;
            let reduced_to = panel::eliminate(&factors.upper, &factors.exits, &mut rows, &mut columns, size);
            for (row, state) in rows.into_iter().zip(start..) {
                let reduced =
                    row.and_then(|(row, exit)| factors.reduce(state, reduced_to, &row, exit, &mut dense));
                factors.stops.push(reduced.is_none());
                let (lower, upper, pivot, exit) =
                    reduced.unwrap_or((Row::default(), Row::default(), 1.0, 1.0));
                factors.lower.push(lower);
                factors.upper.push(upper);
                factors.pivots.push(pivot);
                factors.exits.push(exit);
            }
        }
        Ok(factors)
    }

    /// Finishes one row, from which the states before `reduced_to` have been eliminated already.
    fn reduce(
        &self,
        state: usize,
        reduced_to: usize,
        row: &Row,
        mut exit: f64,
        dense: &mut [f64],
    ) -> Option<(Row, Row, f64, f64)> {
        row.add_to(dense, 1.0);
        let first = if row.values.is_empty() { state } else { row.first.min(state) };
        let mut end = row.span().end.max(state + 1);
        for earlier in first.max(reduced_to)..state {
            let weight = dense[earlier];
            if weight > NEGLIGIBLE {
                self.upper[earlier].add_to(dense, weight);
                exit += weight * self.exits[earlier];
                end = end.max(self.upper[earlier].span().end);
            }
        }
        dense[state] = 0.0;
        let (lower, mut upper) = (Row::take(dense, first..state), Row::take(dense, state + 1..end));
        let pivot = exit + upper.mass(0..end);
        upper.scale(1.0 / pivot);
        (pivot > NEGLIGIBLE).then(|| (lower, upper, pivot, exit / pivot))
    }

    /// Turns where the chain starts into its expected visits to each state before it stops or exits.
    pub fn visits(&self, mass: &mut [f64]) {
        for (state, row) in self.upper.iter().enumerate() {
            row.add_to(mass, mass[state]);
        }
        for (state, row) in self.lower.iter().enumerate().rev() {
            mass[state] /= self.pivots[state];
            row.add_to(mass, mass[state]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gamblers_ruin_is_accurate_at_1e_minus_250() {
        let (size, up) = (263, 0.1);
        let row = |state: usize| {
            (!state.is_multiple_of(size - 1))
                .then(|| (Row { first: state - 1, values: vec![1.0 - up, 0.0, up] }, 0.0))
        };
        let mut mass = vec![0.0; size];
        mass[1] = 1.0;
        Factors::new(size, &Control::default(), row).unwrap().visits(&mut mass);
        assert!((mass[size - 1] * (9f64.powi(262) - 1.0) / 8.0 - 1.0).abs() < 1e-11);
    }

    #[test]
    fn a_wide_chain_that_forgets_its_state_has_the_visits_of_repeated_draws() {
        let size = 203;
        let chances: Vec<f64> =
            (1..=size).map(|rank| 2.0 * rank as f64 / (size * (size + 1)) as f64).collect();
        let row = |state| (state != 100).then(|| (Row { first: 0, values: chances.clone() }, 0.0));
        let mut mass = chances.clone();
        Factors::new(size, &Control::default(), row).unwrap().visits(&mut mass);
        assert!(
            mass.iter()
                .zip(&chances)
                .all(|(visits, chance)| (visits * chances[100] / chance - 1.0).abs() < 1e-12)
        );
    }

    #[test]
    fn a_state_that_cannot_be_left_becomes_a_stop() {
        let row = |_| Some((Row { first: 1, values: vec![1.0] }, 0.0));
        assert_eq!(Factors::new(3, &Control::default(), row).unwrap().stops, [false, true, false]);
    }
}
