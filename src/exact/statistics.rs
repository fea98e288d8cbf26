//! The long-run statistics that are found for a cell.

use super::{NEGLIGIBLE, UNDERFLOW_LIMIT};

/// A statistic, whose discriminant is its index in [`Fields`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Statistic {
    Overflow,
    Stockout,
    CrossingRate,
    Below,
    Above,
    FullFraction,
    EmptyFraction,
    ExitTimeFull,
    ExitTimeEmpty,
    ReturnProbFull,
    ReturnProbEmpty,
    CycleLength,
    CycleLengthSd,
}

use Statistic::*;

/// Their names in Python, in the same order.
pub const EXACT_FIELDS: [&str; CycleLengthSd as usize + 1] = [
    "overflow",
    "stockout",
    "crossing_rate",
    "below",
    "above",
    "full_fraction",
    "empty_fraction",
    "exit_time_full",
    "exit_time_empty",
    "return_prob_full",
    "return_prob_empty",
    "cycle_length",
    "cycle_length_sd",
];

pub type Fields = [f64; EXACT_FIELDS.len()];

impl Statistic {
    /// The two statistics whose relative error `rtol` bounds.
    pub const LOSSES: [Statistic; 2] = [Overflow, Stockout];
    /// The time averages. The other statistics are ratios of two rates, which may both be tiny.
    pub const AVERAGES: [Statistic; 7] =
        [Overflow, Stockout, CrossingRate, Below, Above, FullFraction, EmptyFraction];
    /// The probabilities and the times in periods, which do not depend on the unit of stock.
    pub const UNITLESS: [Statistic; 10] = [
        CrossingRate,
        Below,
        Above,
        FullFraction,
        EmptyFraction,
        ExitTimeFull,
        ExitTimeEmpty,
        ReturnProbFull,
        ReturnProbEmpty,
        CycleLength,
    ];

    pub fn of(self, fields: &Fields) -> f64 {
        fields[self as usize]
    }
}

/// Whether this index into [`Fields`] is that of the overflow or the stockout.
pub fn is_loss(field: usize) -> bool {
    Statistic::LOSSES.iter().any(|&loss| loss as usize == field)
}

/// One cell's statistics, with estimates of their absolute errors.
#[derive(Clone, Default)]
pub struct Solution {
    pub values: Fields,
    pub errors: Fields,
    pub stationary: StockDistribution,
    /// A matrix with a column for each rung. It has a row for each type, with the long-run demand per period
    /// that arrives on that rung. Then it has a row for each phase and previous regime, with the fraction of
    /// periods that begin there.
    pub served: Vec<f64>,
}

/// The stationary distribution of the stock.
#[derive(Clone, Default)]
pub struct StockDistribution {
    pub stocks: Vec<f64>,
    /// The quadrature weight of each stock, as a length. It is 0 for an atom.
    pub widths: Vec<f64>,
    /// By stock, and then by regime.
    pub probabilities: Vec<f64>,
}

/// A solution that misses `rtol` is still returned, with a warning, if its total loss has a relative error
/// below this.
const MAX_USABLE_ERROR: f64 = 0.01;

impl Solution {
    /// Whether the total loss is accurate to `MAX_USABLE_ERROR`.
    pub fn is_usable(&self) -> bool {
        let total = |fields| Overflow.of(fields) + Stockout.of(fields);
        total(&self.errors) <= MAX_USABLE_ERROR * total(&self.values)
    }

    /// The larger relative error of the two losses.
    pub fn relative_error(&self) -> f64 {
        let relative = |loss: Statistic| match loss.of(&self.errors) {
            error if error <= UNDERFLOW_LIMIT => 0.0,
            error => (error / loss.of(&self.values)).min(f64::INFINITY),
        };
        relative(Overflow).max(relative(Stockout))
    }
}

/// Corrects the statistics of a store whose unreachable boundaries were moved closer: their losses and
/// occupancies become 0, and times that involve them become NaN.
pub fn without_boundaries(mut fields: Fields, unreached: [bool; 2]) -> Fields {
    /// For 0 and for M: the loss, the occupancy, the exit time and the return probability.
    const SIDES: [[Statistic; 4]; 2] = [
        [Stockout, EmptyFraction, ExitTimeEmpty, ReturnProbEmpty],
        [Overflow, FullFraction, ExitTimeFull, ReturnProbFull],
    ];
    if !unreached.contains(&true) {
        return fields;
    }
    for (side, is_unreached) in SIDES.into_iter().zip(unreached) {
        let [loss, fraction, exit_time, return_probability] = side.map(|statistic| statistic as usize);
        if is_unreached {
            fields[loss] = 0.0;
            fields[fraction] = 0.0;
        }
        if fields[fraction] > NEGLIGIBLE {
            fields[exit_time] = 1.0 / fields[fraction];
            fields[return_probability] = 1.0;
        } else {
            fields[exit_time] = f64::NAN;
            fields[return_probability] = f64::NAN;
        }
    }
    fields[CycleLength as usize] = f64::NAN;
    fields[CycleLengthSd as usize] = f64::NAN;
    fields
}
