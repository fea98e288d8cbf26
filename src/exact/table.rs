//! A memory of a costly tail function: Chebyshev fits to its logarithm, made when first needed.
//!
//! The pieces depend on the function alone, never on who asked first, so neither does any result.

use std::f64::consts::PI;
use std::sync::{LazyLock, OnceLock};

use super::marginal::Tail;

const DEGREE: usize = 16;
const DEEPEST: u32 = 30;
/// Rings on each side of the centre. Each is twice as wide as the last, so they span all of float64.
const RINGS: usize = 1024;
/// Tails this small feel the cut at `NEGLIGIBLE`, and are not smooth enough to fit.
const FAINT: f64 = 1e-280;

/// cos(pi * k / DEGREE) over a whole turn.
static COSINES: LazyLock<[f64; 2 * DEGREE]> =
    LazyLock::new(|| std::array::from_fn(|k| (PI * k as f64 / DEGREE as f64).cos()));

enum Piece {
    Zero,
    Direct,
    /// Coefficients of the log chance and the log excess.
    Fit(Box<[[f64; 2]; DEGREE + 1]>),
    Split(f64, [OnceLock<Box<Piece>>; 2]),
}

pub struct Table {
    center: f64,
    unit: f64,
    tolerance: f64,
    /// Where the function may have a corner, in rising order.
    kinks: Vec<f64>,
    rings: Vec<OnceLock<Box<Piece>>>,
}

impl Table {
    pub fn new(center: f64, spread: f64, tolerance: f64, kinks: Vec<f64>) -> Table {
        let rings = (0..2 * RINGS).map(|_| OnceLock::new()).collect();
        Table { center, unit: 4.0 * spread, tolerance, kinks, rings }
    }

    pub fn tail(&self, z: f64, direct: &impl Fn(f64) -> Tail) -> Tail {
        let ring = (((z - self.center).abs() / self.unit + 1.0).to_bits() >> 52) as usize - 1023;
        if ring >= RINGS - 1 {
            return direct(z);
        }
        let radius = |ring: usize| (f64::from_bits((ring as u64 + 1023) << 52) - 1.0) * self.unit;
        let (mut slot, mut left, mut right) = match z >= self.center {
            true => (&self.rings[ring], self.center + radius(ring), self.center + radius(ring + 1)),
            false => (&self.rings[RINGS + ring], self.center - radius(ring + 1), self.center - radius(ring)),
        };
        for depth in 0.. {
            match &**slot.get_or_init(|| Box::new(self.piece(left, right, depth, direct))) {
                Piece::Zero => return Tail::default(),
                Piece::Direct => break,
                Piece::Fit(coefficients) => {
                    return evaluate(coefficients, 2.0 * (z - left) / (right - left) - 1.0);
                }
                Piece::Split(cut, [lower, _]) if z < *cut => (slot, right) = (lower, *cut),
                Piece::Split(cut, [_, upper]) => (slot, left) = (upper, *cut),
            }
        }
        direct(z)
    }

    fn piece(&self, left: f64, right: f64, depth: u32, direct: &impl Fn(f64) -> Tail) -> Piece {
        let (middle, half, largest) = ((left + right) / 2.0, (right - left) / 2.0, direct(left).chance);
        if largest == 0.0 {
            return Piece::Zero;
        }
        if largest < FAINT || depth == DEEPEST || half <= 1e-13 * middle.abs() {
            return Piece::Direct;
        }
        let kinks = &self.kinks[self.kinks.partition_point(|&kink| kink <= left + 1e-9 * half)..];
        let kinks = &kinks[..kinks.partition_point(|&kink| kink < right - 1e-9 * half)];
        if direct(right).chance > 0.0 {
            let logs: [[f64; 2]; DEGREE + 1] = std::array::from_fn(|node| {
                let tail = direct(middle + half * COSINES[node]);
                [tail.chance.ln(), tail.excess.ln()]
            });
            let halved_at_ends = |index: usize| if index.is_multiple_of(DEGREE) { 0.5 } else { 1.0 };
            let coefficients: [[f64; 2]; DEGREE + 1] = std::array::from_fn(|order| {
                let weight = |node: usize| halved_at_ends(node) * COSINES[order * node % (2 * DEGREE)];
                let sum = |part: usize| (0..=DEGREE).map(|node| weight(node) * logs[node][part]).sum::<f64>();
                [0, 1].map(|part| sum(part) * halved_at_ends(order) * 2.0 / DEGREE as f64)
            });
            // Past a corner the coefficients fall slowly, so the last ones understate the error.
            let allowed = self.tolerance / if kinks.is_empty() { 1.0 } else { 10.0 };
            if coefficients[DEGREE - 2..].iter().flatten().all(|coefficient| coefficient.abs() <= allowed) {
                return Piece::Fit(Box::new(coefficients));
            }
        }
        Piece::Split(kinks.get(kinks.len() / 2).copied().unwrap_or(middle), Default::default())
    }
}

/// Clenshaw's recurrence, for both series at once.
fn evaluate(coefficients: &[[f64; 2]; DEGREE + 1], x: f64) -> Tail {
    let (mut last, mut before) = ([0.0; 2], [0.0; 2]);
    for coefficient in coefficients[1..].iter().rev() {
        (last, before) = ([0, 1].map(|part| (coefficient[part] - before[part]) + 2.0 * x * last[part]), last);
    }
    let [chance, excess] = [0, 1].map(|part| (coefficients[0][part] + x * last[part] - before[part]).exp());
    Tail { chance, excess }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kinked_tail_keeps_its_relative_accuracy_far_out() {
        let direct =
            |z: f64| Tail { chance: (-z.max(0.3)).exp(), excess: (-z.max(0.3)).exp() * (1.0 + z * z) };
        let table = Table::new(1.0, 1.0, 1e-10, vec![0.3]);
        for z in [-40.0, 0.2999, 0.31, 7.0, 600.0] {
            assert!((table.tail(z, &direct).excess / direct(z).excess - 1.0).abs() < 1e-9, "at {z}");
        }
    }
}
