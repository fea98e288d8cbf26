//! The long-run statistics that are found for a cell.

use super::{NEGLIGIBLE, SMALLEST};

/// Each one's place in [`Fields`].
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
    pub const LOSSES: [Statistic; 2] = [Overflow, Stockout];
    /// Those that are averages over periods, and not ratios of two rare rates.
    pub const AVERAGES: [Statistic; 7] =
        [Overflow, Stockout, CrossingRate, Below, Above, FullFraction, EmptyFraction];
    /// Those that are chances, or times of a period or more, and so have no unit.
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

/// Whether that place in [`Fields`] holds the overflow or the stockout.
pub fn is_loss(field: usize) -> bool {
    Statistic::LOSSES.iter().any(|&loss| loss as usize == field)
}

#[derive(Clone, Default)]
pub struct Solution {
    pub values: Fields,
    pub errors: Fields,
    pub shares: Shares,
    /// By type and rung: the people who come in a period that opens on that rung, on average. Then, by
    /// phase, regime of the period before and rung: the share of such periods.
    pub served: Vec<f64>,
}

/// The long-run distribution of the stock.
#[derive(Clone, Default)]
pub struct Shares {
    pub stocks: Vec<f64>,
    /// The stretch that each stock stands for: 0 for a point mass.
    pub widths: Vec<f64>,
    /// By stock, and then by regime.
    pub chances: Vec<f64>,
}

/// An answer whose losses together are within this share says enough to be given with a warning.
const OF_USE: f64 = 0.01;

impl Solution {
    pub fn is_of_use(&self) -> bool {
        let total = |fields| Overflow.of(fields) + Stockout.of(fields);
        total(&self.errors) <= OF_USE * total(&self.values)
    }

    /// The larger relative error of the two losses.
    pub fn reached(&self) -> f64 {
        let relative = |loss: Statistic| match loss.of(&self.errors) {
            error if error <= SMALLEST => 0.0,
            error => (error / loss.of(&self.values)).min(f64::INFINITY),
        };
        relative(Overflow).max(relative(Stockout))
    }
}

/// What the statistics are when 0 or M is never reached, from those of a store with that boundary brought near.
pub fn without_boundaries(mut fields: Fields, unreached: [bool; 2]) -> Fields {
    const SIDES: [[Statistic; 4]; 2] = [
        [Stockout, EmptyFraction, ExitTimeEmpty, ReturnProbEmpty],
        [Overflow, FullFraction, ExitTimeFull, ReturnProbFull],
    ];
    if !unreached.contains(&true) {
        return fields;
    }
    for (side, is_unreached) in SIDES.into_iter().zip(unreached) {
        let [loss, fraction, exit_time, return_chance] = side.map(|statistic| statistic as usize);
        if is_unreached {
            fields[loss] = 0.0;
            fields[fraction] = 0.0;
        }
        if fields[fraction] > NEGLIGIBLE {
            fields[exit_time] = 1.0 / fields[fraction];
            fields[return_chance] = 1.0;
        } else {
            fields[exit_time] = f64::NAN;
            fields[return_chance] = f64::NAN;
        }
    }
    fields[CycleLength as usize] = f64::NAN;
    fields[CycleLengthSd as usize] = f64::NAN;
    fields
}
