//! Banded LU factorisation of I - Q, for a substochastic matrix Q.
//!
//! As in the Grassmann-Taksar-Heyman (GTH) algorithm, the pivot 1 - Q(i, i) is computed as the sum of the
//! row's off-diagonal entries and its exit probability. With no subtraction, every result has a small
//! relative error, however tiny it is. A library's LU would find its pivots by subtraction.

use super::MassLanes;
use super::moves::significant;
use super::row::Row;
use super::strip::{self, HEIGHT};
use crate::error::Result;
use crate::exact::{NEGLIGIBLE, vectorized};
use crate::workers::Control;

/// I - Q in triangular factors.
#[derive(Default)]
pub struct Factors {
    lower: Vec<Row>,
    /// Each row is divided by its pivot, which gives the distribution of the next visit to a later state.
    upper: Vec<Row>,
    pivots: Vec<f64>,
    /// The probability of leaving the chain before reaching a later state.
    exits: Vec<f64>,
    /// Absorbing states, found as zero pivots. They are treated as exits, so the matrix is never singular.
    pub absorbing_states: Vec<usize>,
}

impl Factors {
    /// Factorises I - Q. `row(i)` gives row i of Q and its exit probability, and `units` is as in `Chain`.
    pub fn new(
        units: &[f64],
        control: &Control,
        mut row: impl FnMut(usize) -> (Row, f64),
    ) -> Result<Factors> {
        let size = units.len();
        let mut factors = Factors::default();
        let mut dense = vec![0.0; size];
        let mut columns = Vec::new();
        let mut rows = Vec::new();
        factors.lower = Vec::with_capacity(size);
        factors.upper = Vec::with_capacity(size);
        for start in (0..size).step_by(HEIGHT) {
            for state in start..size.min(start + HEIGHT) {
                control.check()?;
                rows.push(row(state));
            }
            let reduced_to = strip::eliminate(&factors.upper, &factors.exits, &mut rows, &mut columns, size);
            vectorized!(for (row, exit) in rows.drain(..) {
                factors.add(units, reduced_to, row, exit, &mut dense);
            });
        }
        Ok(factors)
    }

    /// Finishes the next row, from which the states before `reduced_to` have been eliminated already.
    #[inline(always)]
    fn add(&mut self, units: &[f64], reduced_to: usize, row: Row, mut exit: f64, dense: &mut [f64]) {
        row.add_to(dense, 1.0);
        let state = self.pivots.len();
        let first = if row.values.is_empty() { state } else { row.first.min(state) };
        let mut end = row.span().end.max(state + 1);
        for earlier in first.max(reduced_to)..state {
            let weight = dense[earlier];
            if weight.abs() > NEGLIGIBLE {
                self.upper[earlier].add_to(dense, weight);
                exit += weight * self.exits[earlier];
                end = end.max(self.upper[earlier].span().end);
            }
        }
        let staying = std::mem::take(&mut dense[state]);
        let mut lower = row.refilled(dense, first..state);
        let mut upper = Row::default().refilled(dense, state + 1..end);
        // A higher Legendre moment is not a probability, so GTH does not apply. Such moments decay quickly,
        // so 1 - Q(i, i) is far from zero and safe to compute.
        let mut pivot = if units[state] > 0.0 { exit + upper.dot(units) } else { 1.0 - staying };
        if pivot.abs() <= NEGLIGIBLE {
            self.absorbing_states.push(state);
            lower = Row::default();
            upper = Row::default();
            pivot = 1.0;
            exit = units[state];
        }
        let scale = 1.0 / pivot;
        upper.values.iter_mut().for_each(|value| *value *= scale);
        self.lower.push(lower);
        self.upper.push(upper);
        self.pivots.push(pivot);
        self.exits.push(exit * scale);
    }

    /// Solves x (I - Q) = `mass` in place: the expected visits to each state, from that initial distribution.
    pub fn visits(&self, mass: &mut [MassLanes]) {
        vectorized!({
            for (state, row) in self.upper.iter().enumerate() {
                if let Some(own) = significant(&mass[state]) {
                    row.spread(own, mass);
                }
            }
            for (state, row) in self.lower.iter().enumerate().rev() {
                mass[state].iter_mut().for_each(|lane| *lane /= self.pivots[state]);
                if let Some(own) = significant(&mass[state]) {
                    row.spread(own, mass);
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gamblers_ruin_is_accurate_at_1e_minus_250() {
        let size = 263;
        let up = 0.1;
        let row = |state: usize| match state.is_multiple_of(size - 1) {
            true => (Row::default(), 1.0),
            false => (Row { first: state - 1, values: vec![1.0 - up, 0.0, up] }, 0.0),
        };
        let mut mass = vec![[0.0; 4]; size];
        mass[1][0] = 1.0;
        Factors::new(&vec![1.0; size], &Control::default(), row).unwrap().visits(&mut mass);
        assert!((mass[size - 1][0] * (9f64.powi(262) - 1.0) / 8.0 - 1.0).abs() < 1e-11);
    }

    #[test]
    fn a_wide_chain_that_forgets_its_state_has_the_visits_of_repeated_draws() {
        let size = 203;
        let probabilities: Vec<f64> =
            (1..=size).map(|rank| 2.0 * rank as f64 / (size * (size + 1)) as f64).collect();
        let row = |state| {
            if state == 100 {
                (Row::default(), 1.0)
            } else {
                (Row { first: 0, values: probabilities.clone() }, 0.0)
            }
        };
        let mut mass: Vec<MassLanes> = probabilities.iter().map(|&probability| [probability; 4]).collect();
        Factors::new(&vec![1.0; size], &Control::default(), row).unwrap().visits(&mut mass);
        assert!(
            mass.iter().zip(&probabilities).all(|(visits, probability)| (visits[3] * probabilities[100]
                / probability
                - 1.0)
                .abs()
                < 1e-12)
        );
    }

    #[test]
    fn a_state_that_cannot_be_left_is_a_trap() {
        let row = |_| (Row { first: 1, values: vec![1.0] }, 0.0);
        assert_eq!(Factors::new(&[1.0; 3], &Control::default(), row).unwrap().absorbing_states, [1]);
    }
}
