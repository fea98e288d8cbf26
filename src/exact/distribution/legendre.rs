//! Legendre polynomials on [-1, 1], and the Gauss rule that integrates a product of two exactly.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// The number of coefficients in a polynomial, and of nodes in the Gauss-Legendre rule.
pub const TERMS: usize = 16;
pub type Series = [f64; TERMS];

/// The Gauss-Legendre rule on [0, 1], and the change between the Legendre and the monomial basis.
pub struct Gauss {
    /// The nodes, in ascending order. The weights sum to 1.
    pub abscissae: Series,
    pub weights: Series,
    /// The monomial coefficients of each Legendre polynomial.
    powers: [Series; TERMS],
    /// The transpose of `powers`.
    by_power: [Series; TERMS],
}

/// The nodes and weights of the `N`-point Gauss-Legendre rule on [0, 1], by Newton's method.
fn gauss_legendre<const N: usize>() -> [[f64; N]; 2] {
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

/// The rule with half the nodes, which suffices for a product of two pieces at a loose tolerance.
pub static HALF_GAUSS: LazyLock<[[f64; TERMS / 2]; 2]> = LazyLock::new(gauss_legendre);

/// The rule with `TERMS` nodes.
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
    let [abscissae, weights] = gauss_legendre();
    Gauss { abscissae, weights, powers, by_power: from_fn(|power| powers.map(|basis| basis[power])) }
});

/// The polynomial of `degree + 1`, by Bonnet's recurrence. This form is exact at t = ±1, so an atom on a
/// panel's edge gets exact moments.
#[inline(always)]
fn next(degree: usize, t: f64, last: f64, before: f64) -> f64 {
    /// n / (n + 1) for each degree n.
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

/// Every Legendre polynomial at `t`.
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
    placed(GAUSS.abscissae, from, to)
}

/// Maps nodes from [0, 1] to [from, to].
#[inline(always)]
pub fn placed<const N: usize>(mut nodes: [f64; N], from: f64, to: f64) -> [f64; N] {
    for node in &mut nodes {
        *node = from + (to - from) * *node;
    }
    nodes
}

/// Evaluates a polynomial with monomial coefficients `powers` at each point, by second-order Horner's rule.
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

/// A dot product with four accumulators, in a fixed order.
#[inline(always)]
pub fn dot<const N: usize>(first: &[f64; N], second: &[f64; N]) -> f64 {
    let mut sums = [0.0; 4];
    for node in 0..N {
        sums[node % 4] += first[node] * second[node];
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

/// The monomial coefficients of the polynomial with these Legendre moments. Its mean is the moment of degree
/// 0.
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

/// From the moments E P(t), the expected integral of each P from t to 1. The highest degree is left at 0.
#[inline(always)]
pub fn integrated(moments: &Series) -> Series {
    let mut integrals = [0.0; TERMS];
    integrals[0] = moments[0] - moments[1];
    for degree in 1..TERMS - 1 {
        integrals[degree] = (moments[degree - 1] - moments[degree + 1]) * (1.0 / (2 * degree + 1) as f64);
    }
    integrals
}

/// Accumulates Legendre moments by the three-term recurrence, in four lanes.
pub type Sums = Moments<false>;
/// Accumulates monomial moments and converts them. It is twice as fast, but the highest moments lose five
/// digits.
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
        for (sum, abscissae) in total.iter().zip(&GAUSS.by_power) {
            for degree in 0..TERMS {
                moments[degree] += sum * abscissae[degree];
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
