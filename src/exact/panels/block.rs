//! The Galerkin matrix's entries between two panels, and from a panel to a boundary.
//!
//! The kernel is translation invariant, so the double integrals follow by a recurrence from the increment's
//! Legendre moments, taken relative to the panels' edges. Atoms and corners are therefore integrated exactly.

use std::array::from_fn;

use crate::exact::distribution::legendre::{Series, integrated, mirrored};
use crate::exact::distribution::{Measure, TERMS, Tail};

/// The number of Legendre moments on each panel.
pub const ORDER: usize = TERMS / 2;
pub type Modes<T> = [T; ORDER];

/// The block of the transition matrix between panels of widths `source` and `target`, indexed by target
/// degree and then source degree.
///
/// `rows` are the moments on the target of an increment from each of the source's edges. `columns` are the
/// moments on the source of a reversed increment from each of the target's edges.
#[inline(always)]
pub fn block(rows: [&Series; 2], columns: [&Series; 2], source: f64, target: f64) -> Modes<Modes<f64>> {
    // The recurrence is stable when it steps through the degrees of the wider panel.
    let mut block = [[0.0; ORDER]; ORDER];
    let narrows = target < source;
    let scale = 1.0 / source;
    let integrals = if narrows {
        integrals(rows, columns, source, target)
    } else {
        integrals(columns, rows, target, source)
    };
    for (to, column) in block.iter_mut().enumerate() {
        for (from, entry) in column.iter_mut().enumerate() {
            *entry = (2 * from + 1) as f64
                * scale
                * if narrows { integrals[from][to] } else { integrals[to][from] };
        }
    }
    block
}

/// A linear combination of two series.
#[inline(always)]
fn mixed(first: &Series, weight: f64, second: &Series, other_weight: f64) -> Series {
    let mut mixed = [0.0; TERMS];
    for degree in 0..TERMS {
        mixed[degree] = weight * first[degree] + other_weight * second[degree];
    }
    mixed
}

/// The unnormalised double integrals, indexed by degree on the wide panel and then on the narrow one.
#[inline(always)]
fn integrals(
    [left, right]: [&Series; 2],
    columns: [&Series; 2],
    wide: f64,
    narrow: f64,
) -> Modes<Modes<f64>> {
    let across = integrated(&mixed(columns[0], 1.0, columns[1], -1.0));
    let mut before = integrated(&mixed(left, narrow / 2.0, right, -narrow / 2.0));
    before[0] = narrow * columns[1][0] + narrow / 2.0 * ((right[0] + right[1]) - (left[0] + left[1]));
    let mut last = integrated(&mixed(&before, narrow / wide, &mixed(left, 1.0, right, 1.0), -narrow / 2.0));
    let mut integrals = [[0.0; ORDER]; ORDER];
    integrals[0].copy_from_slice(&before[..ORDER]);
    for degree in 1..ORDER {
        last[0] = wide / 2.0 * across[degree];
        integrals[degree].copy_from_slice(&last[..ORDER]);
        let next = mixed(&before, 1.0, &integrated(&last), narrow / wide * (2 * degree + 1) as f64);
        before = last;
        last = next;
    }
    integrals
}

/// For each Legendre mode of the panel [left, right]: the probability of ending beyond `edge`, and the
/// expected excess.
pub fn beyond(
    distribution: &Measure,
    [left, right]: [f64; 2],
    edge: f64,
    upward: bool,
    reach: [f64; 2],
) -> Modes<Tail> {
    let interval = [edge - right, edge - left];
    let width = right - left;
    let window = [-reach[0], reach[1]];
    if if upward { interval[0] > window[1] } else { interval[1] < window[0] } {
        return Default::default();
    }
    let moments = distribution.moments(interval, window);
    let sign = if upward { 1.0 } else { -1.0 };
    let (probabilities, whole) = match upward {
        true => (integrated(&mirrored(moments)), distribution.above(interval[1])),
        false => (integrated(&moments), distribution.below(interval[0].next_down())),
    };
    let excesses = integrated(&probabilities);
    from_fn(|degree| {
        let scale = (2 * degree + 1) as f64 / 2.0;
        let mut tail = Tail {
            probability: scale * probabilities[degree],
            excess: scale * width / 2.0 * excesses[degree],
        };
        match degree {
            0 => tail = tail.plus(whole.seen_from(width / 2.0)),
            1 => tail.excess += whole.probability * width / 2.0,
            _ => {}
        }
        if degree % 2 == 1 {
            Tail { probability: sign * tail.probability, excess: sign * tail.excess }
        } else {
            tail
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::distribution::legendre::{GAUSS, nodes, values};

    #[test]
    fn a_block_is_the_integral_over_the_overlap() {
        let jump = 1.3;
        let everywhere = [f64::MIN, f64::MAX];
        let distribution = Measure::of_atoms(vec![(jump, 1.0)], 0.0);
        for ([a, b], [c, d]) in [([0.0, 2.0], [2.0, 4.0]), ([0.0, 3.0], [2.0, 2.5]), ([1.0, 1.2], [1.2, 9.0])]
        {
            let rows = [a, b].map(|x| distribution.moments([c - x, d - x], everywhere));
            let columns = [c, d].map(|y| mirrored(distribution.moments([y - b, y - a], everywhere)));
            let found = block(rows.each_ref(), columns.each_ref(), b - a, d - c);
            let low = f64::max(a, c - jump);
            let high = f64::min(b, d - jump);
            for (from, to) in (0..ORDER).flat_map(|from| (0..ORDER).map(move |to| (from, to))) {
                let product = |x: f64| {
                    values(2.0 * (x - a) / (b - a) - 1.0)[from]
                        * values(2.0 * (x + jump - c) / (d - c) - 1.0)[to]
                };
                let mean: f64 =
                    nodes(low, high).iter().zip(GAUSS.weights).map(|(&x, weight)| weight * product(x)).sum();
                assert!(
                    (found[to][from] - mean * (high - low) / (b - a) * (2 * from + 1) as f64).abs() < 1e-11
                );
            }
        }
    }
}
