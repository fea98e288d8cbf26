//! The best of all policies for one store, by dynamic programming. docs/optimal.md has the arguments.
//!
//! | module | job |
//! | --- | --- |
//! | `levels` | the closing levels of least cost in a band, by value iteration on the value function's slope |
//! | `welfare` | the rations of greatest welfare, with bounds from chords and from tangents |
//! | `concave` | a concave, piecewise linear value function, and the ration that is greedy for it |
//! | `newton` | the linear solve of a step of policy iteration |
//!
//! A stage is a phase of the cycle together with a regime, and tables of stages are phases by regimes. Threads
//! share out whole sums, so their number changes no bit.

mod concave;
pub mod levels;
mod newton;
pub mod welfare;

/// A row for each regime: the distribution of the next one.
pub type Transition = [Vec<f64>];

/// For each regime, the expectation over the next regime of `by_next`, entry by entry.
fn expected_over_regimes(transition: &Transition, by_next: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let expected = |row: &Vec<f64>| {
        let mut total = vec![0.0; by_next[0].len()];
        for (&probability, entries) in row.iter().zip(by_next) {
            add_multiple(&mut total, probability, entries);
        }
        total
    };
    transition.iter().map(expected).collect()
}

#[inline(always)]
fn add_multiple(total: &mut [f64], factor: f64, entries: &[f64]) {
    if factor != 0.0 {
        for (sum, entry) in total.iter_mut().zip(entries) {
            *sum += factor * entry;
        }
    }
}
