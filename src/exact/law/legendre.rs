//! Legendre polynomials on [-1, 1], and the Gauss rule that integrates a product of two exactly.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// Coefficients of a polynomial, and nodes of the rule.
pub const TERMS: usize = 16;
pub type Series = [f64; TERMS];

pub struct Gauss {
    /// In rising order, as shares of the way along an interval. The weights sum to 1.
    pub shares: Series,
    pub weights: Series,
    /// Each Legendre polynomial in powers of its variable.
    powers: [Series; TERMS],
    by_power: [Series; TERMS],
}

/// The shares and the weights of the rule with `N` nodes.
fn rule<const N: usize>() -> [[f64; N]; 2] {
    let value_and_slope = |t: f64| {
        let values = values(t);
        let value = next(N - 1, t, values[N - 1], values[N - 2]);
        (value, N as f64 * (t * value - values[N - 1]) / (t * t - 1.0))
    };
    let nodes: [f64; N] = from_fn(|node| {
        (0..8).fold(-(PI * (node as f64 + 0.75) / (N as f64 + 0.5)).cos(), |t, _| {
            let (value, slope) = value_and_slope(t);
            t - value / slope
        })
    });
    [nodes.map(|t| (t + 1.0) / 2.0), nodes.map(|t| 1.0 / ((1.0 - t * t) * value_and_slope(t).1.powi(2)))]
}

/// Enough for a product of two pieces that fit to a loose tolerance.
pub static HALF_GAUSS: LazyLock<[[f64; TERMS / 2]; 2]> = LazyLock::new(rule);

pub static GAUSS: LazyLock<Gauss> = LazyLock::new(|| {
    let mut powers = [[0.0; TERMS]; TERMS];
    powers[0][0] = 1.0;
    powers[1][1] = 1.0;
    for degree in 1..TERMS - 1 {
        let raised = |power: usize| power.checked_sub(1).map_or(0.0, |less| powers[degree][less]);
        let n = degree as f64;
        powers[degree + 1] =
            from_fn(|power| ((2.0 * n + 1.0) * raised(power) - n * powers[degree - 1][power]) / (n + 1.0));
    }
    let [shares, weights] = rule();
    Gauss { shares, weights, powers, by_power: from_fn(|power| powers.map(|basis| basis[power])) }
});

/// The recurrence, in the form that is exact at both ends: what sits on an edge then leaks nowhere.
#[inline(always)]
fn next(degree: usize, t: f64, last: f64, before: f64) -> f64 {
    const RATIOS: Series = {
        let mut ratios = [0.0; TERMS];
        let mut degree = 0;
        while degree < TERMS {
            ratios[degree] = degree as f64 / (degree + 1) as f64;
            degree += 1;
        }
        ratios
    };
    t * last + RATIOS[degree] * (t * last - before)
}

pub fn values(t: f64) -> Series {
    let mut values = [1.0; TERMS];
    for degree in 0..TERMS - 1 {
        values[degree + 1] =
            next(degree, t, values[degree], values[degree.saturating_sub(1)] * f64::from(degree > 0));
    }
    values
}

/// The rule's nodes between two numbers.
#[inline(always)]
pub fn nodes(from: f64, to: f64) -> Series {
    placed(GAUSS.shares, from, to)
}

#[inline(always)]
pub fn placed<const N: usize>(mut nodes: [f64; N], from: f64, to: f64) -> [f64; N] {
    for node in &mut nodes {
        *node = from + (to - from) * *node;
    }
    nodes
}

/// A polynomial, given in powers, at many points.
#[inline(always)]
pub fn horner<const N: usize>(powers: &Series, points: &[f64; N]) -> [f64; N] {
    // The even and the odd powers are two chains that do not wait on each other.
    let mut even = [powers[TERMS - 2]; N];
    let mut odd = [powers[TERMS - 1]; N];
    let mut squares = *points;
    for square in &mut squares {
        *square *= *square;
    }
    for pair in powers.as_chunks::<2>().0.iter().rev().skip(1) {
        for node in 0..N {
            even[node] = even[node] * squares[node] + pair[0];
            odd[node] = odd[node] * squares[node] + pair[1];
        }
    }
    for node in 0..N {
        even[node] += odd[node] * points[node];
    }
    even
}

#[inline(always)]
pub fn dot<const N: usize>(first: &[f64; N], second: &[f64; N]) -> f64 {
    let mut sums = [0.0; 4];
    for node in 0..N {
        sums[node % 4] += first[node] * second[node];
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

/// The polynomial that has these moments, in powers. Its mean over the interval is the first moment.
#[inline(always)]
pub fn with_moments(moments: &Series) -> Series {
    let mut powers = [0.0; TERMS];
    for (degree, (moment, basis)) in moments.iter().zip(&GAUSS.powers).enumerate().rev() {
        let coefficient = (2 * degree + 1) as f64 * moment;
        powers.iter_mut().zip(basis).for_each(|(sum, term)| *sum += coefficient * term);
    }
    powers
}

/// The moments of the polynomial that has these values at the nodes.
pub fn moments_of(values: &Series) -> Series {
    let mut sums = Sums::default();
    sums.add(&nodes(-1.0, 1.0), &from_fn(|node| GAUSS.weights[node] * values[node]));
    sums.total()
}

/// The moments of a mirror image.
#[inline(always)]
pub fn mirrored(mut moments: Series) -> Series {
    moments.as_chunks_mut::<2>().0.iter_mut().for_each(|[_, odd]| *odd = -*odd);
    moments
}

/// From the moments E P(t), those of the integrals of each P from t to 1. The last is lost.
#[inline(always)]
pub fn integrated(moments: &Series) -> Series {
    let mut integrals = [0.0; TERMS];
    integrals[0] = moments[0] - moments[1];
    for degree in 1..TERMS - 1 {
        integrals[degree] = (moments[degree - 1] - moments[degree + 1]) * (1.0 / (2 * degree + 1) as f64);
    }
    integrals
}

/// Running sums of mass times each Legendre polynomial, four abreast.
pub type Sums = Moments<false>;
/// The same by way of plain powers. It is twice as fast, and the highest moments lose five digits.
pub type QuickSums = Moments<true>;

#[derive(Default)]
pub struct Moments<const POWERS: bool>([[f64; 4]; TERMS]);

impl<const POWERS: bool> Moments<POWERS> {
    #[inline(always)]
    pub fn add(&mut self, points: &Series, masses: &Series) {
        let mut last = *masses;
        let mut before = [0.0; TERMS];
        for (degree, sums) in self.0.iter_mut().enumerate() {
            for lane in 0..4 {
                sums[lane] += (last[lane] + last[lane + 4]) + (last[lane + 8] + last[lane + 12]);
            }
            for node in 0..TERMS {
                let following = if POWERS {
                    last[node] * points[node]
                } else {
                    next(degree, points[node], last[node], before[node])
                };
                before[node] = last[node];
                last[node] = following;
            }
        }
    }

    #[inline(always)]
    pub fn total(&self) -> Series {
        let mut total = [0.0; TERMS];
        for (total, sums) in total.iter_mut().zip(&self.0) {
            *total = (sums[0] + sums[2]) + (sums[1] + sums[3]);
        }
        if !POWERS {
            return total;
        }
        let mut moments = [0.0; TERMS];
        for (sum, shares) in total.iter().zip(&GAUSS.by_power) {
            for degree in 0..TERMS {
                moments[degree] += sum * shares[degree];
            }
        }
        moments
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_is_recovered_from_its_values() {
        let powers: Series = from_fn(|power| (-0.7f64).powi(power as i32));
        let found = with_moments(&moments_of(&horner(&powers, &nodes(-1.0, 1.0))));
        assert!(found.iter().zip(powers).all(|(found, power)| (found - power).abs() < 1e-8));
    }
}
