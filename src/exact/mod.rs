//! Long-run answers without sampling: the stock is a Markov chain on a line, and this solves it.
//!
//! `marginal`, `law` and `table` give both tails of one period's change in stock, each from its own side.
//! A `cell` is then cut into states: on its own `lattice` if it has one, and otherwise on ever finer
//! `mesh`es, whose answers `solver` extrapolates. `matrix`, `panel`, `excursion` and `renewal` solve that
//! `chain` with sums, products and quotients of positive numbers only, so 1e-250 is as accurate as 0.1.

mod cell;
mod chain;
mod excursion;
mod extrapolation;
mod lattice;
mod law;
mod marginal;
mod matrix;
mod mesh;
mod panel;
mod renewal;
mod row;
mod solver;
mod table;

pub use marginal::{COEFFICIENTS, Marginal};
pub use renewal::EXACT_FIELDS;
pub use solver::{Request, Solution, Solver};

/// Probabilities below this are dropped before they turn subnormal, which is slow and imprecise.
const NEGLIGIBLE: f64 = 1e-300;
