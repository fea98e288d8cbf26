//! The exponential, the logarithm and the power, with no branch and no table, so that a loop over lanes vectorises.
//!
//! They use only correctly rounded operations, so every SIMD level gives the same bits, and they are within one
//! unit in the last place. A result that a float can hold exactly, such as 4 ** 0.5, comes out exactly.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// The leading bits of ln 2. Its product with any exponent of a float is exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
/// The rest of ln 2. The last term is what the float `LN_2` itself leaves out.
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;
/// Adding this rounds a number to a whole one, and leaves that in the low bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: u64 = 1023;
/// Beyond this in either direction, the exponential is infinite or zero.
const LARGEST_ARGUMENT: f64 = 750.0;
/// Subnormal numbers are scaled up by 2 to this power.
const SUBNORMAL_SHIFT: u32 = 54;

/// A number as the sum of a float and a far smaller one (double-double arithmetic).
#[derive(Clone, Copy)]
struct Wide {
    high: f64,
    low: f64,
}

impl Wide {
    /// Dekker's exact sum. `larger` must be zero, or no smaller in magnitude.
    #[inline(always)]
    fn sum(larger: f64, smaller: f64) -> Wide {
        let high = larger + smaller;
        Wide { high, low: (larger - high) + smaller }
    }

    #[inline(always)]
    fn times(self, other: Wide) -> Wide {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        Wide { high, low: self.low.mul_add(other.high, self.high.mul_add(other.low, error)) }
    }
}

/// The polynomial with these coefficients, lowest first. Taking them in pairs halves the chain of operations.
#[inline(always)]
fn polynomial(x: f64, coefficients: &[f64; 12]) -> f64 {
    let pair = |first: usize| coefficients[first + 1].mul_add(x, coefficients[first]);
    let square = x * x;
    let fourth = square * square;
    let low = pair(2).mul_add(square, pair(0));
    let middle = pair(6).mul_add(square, pair(4));
    let high = pair(10).mul_add(square, pair(8));
    high.mul_add(fourth, middle).mul_add(fourth, low)
}

/// The Taylor series of (exp(r) - 1 - r) / r², which is enough for |r| ≤ ln(2) / 2.
const EXP_SERIES: [f64; 12] = {
    let mut series = [0.5; 12];
    let mut term = 1;
    while term < series.len() {
        series[term] = series[term - 1] / (term + 2) as f64;
        term += 1;
    }
    series
};

/// The series in s² of (2 atanh(s) - 2s - 2s³/3) / s⁵, which is enough for |s| ≤ 3 - 2√2.
const ATANH_SERIES: [f64; 12] = {
    let mut series = [0.0; 12];
    let mut term = 0;
    while term < series.len() {
        series[term] = 2.0 / (2 * term + 5) as f64;
        term += 1;
    }
    series
};

/// 2 to a power that is a whole number plus `ROUNDER`.
#[inline(always)]
fn power_of_two(rounded: f64) -> f64 {
    f64::from_bits(rounded.to_bits().wrapping_add(EXPONENT_BIAS) << MANTISSA_BITS)
}

/// Writes x as k ln 2 + r, and returns exp(r) times 2 to the k.
#[inline(always)]
fn exp_of_wide(x: Wide) -> f64 {
    let is_huge = x.high.abs() > LARGEST_ARGUMENT;
    let high = if is_huge { LARGEST_ARGUMENT.copysign(x.high) } else { x.high };
    let low = if is_huge { 0.0 } else { x.low };
    let twos = high.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    let r = Wide::sum(twos.mul_add(-LN_2_HIGH, high), twos.mul_add(-LN_2_LOW, low));
    let leading = Wide::sum(1.0, r.high);
    let rest =
        (r.high * r.high).mul_add(polynomial(r.high, &EXP_SERIES), r.low.mul_add(leading.high, leading.low));
    // In two factors, the scale reaches infinity and the subnormal numbers.
    let half = twos.mul_add(0.5, ROUNDER);
    (leading.high + rest) * power_of_two(half) * power_of_two((twos - (half - ROUNDER)) + ROUNDER)
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    exp_of_wide(Wide { high: x, low: 0.0 })
}

/// For a positive, finite x, the k and the f for which x is 2 to the k times 1 + f, with 1 + f in [1/√2, √2).
#[inline(always)]
fn reduced(x: f64) -> (f64, f64) {
    let is_subnormal = x < f64::MIN_POSITIVE;
    let normal = if is_subnormal { x * (1u64 << SUBNORMAL_SHIFT) as f64 } else { x };
    let shifted = normal.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let biased = f64::from_bits(ROUNDER.to_bits() | (shifted >> MANTISSA_BITS)) - ROUNDER;
    let bias = if is_subnormal { EXPONENT_BIAS + u64::from(SUBNORMAL_SHIFT) } else { EXPONENT_BIAS } as f64;
    let mantissa = f64::from_bits((shifted & ((1 << MANTISSA_BITS) - 1)) + FRAC_1_SQRT_2.to_bits());
    (biased - bias, mantissa - 1.0)
}

/// Replaces the logarithm where x is not positive and finite.
#[inline(always)]
fn or_limit(x: f64, logarithm: f64) -> f64 {
    let limit = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    let finite = if x > 0.0 { logarithm } else { limit };
    if x == f64::INFINITY { x } else { finite }
}

/// It uses ln(1 + f) = 2 atanh(s), with s = f / (2 + f), and 2s = f - sf.
#[inline(always)]
pub fn log(x: f64) -> f64 {
    let (twos, f) = reduced(x);
    let s = f / (2.0 + f);
    let square = s * s;
    let rest = square * square.mul_add(polynomial(square, &ATANH_SERIES), 2.0 / 3.0);
    let half_square = 0.5 * f * f;
    let small = s.mul_add(half_square + rest, twos * LN_2_LOW) - half_square;
    or_limit(x, twos.mul_add(LN_2_HIGH, f + small))
}

/// The logarithm to about 64 bits, which a power needs since its error is multiplied by up to 750.
#[inline(always)]
fn wide_log(x: f64) -> Wide {
    const TWO_THIRDS: Wide = Wide { high: 2.0 / 3.0, low: f64::EPSILON / 6.0 };
    let (twos, f) = reduced(x);
    let divisor = Wide::sum(2.0, f);
    let inverse = 1.0 / divisor.high;
    let high = f * inverse;
    let s = Wide { high, low: high.mul_add(-divisor.low, high.mul_add(-divisor.high, f)) * inverse };
    let square = s.times(s);
    let cube = square.times(s);
    let third_term = cube.times(TWO_THIRDS);
    let tail = cube.high * square.high * polynomial(square.high, &ATANH_SERIES);
    let first = Wide::sum(twos * LN_2_HIGH, 2.0 * s.high);
    let second = Wide::sum(first.high, third_term.high);
    let low = twos.mul_add(LN_2_LOW, s.low.mul_add(2.0, third_term.low)) + (first.low + second.low);
    Wide::sum(second.high, low + tail)
}

/// As IEEE 754's `pow`, with every special case.
#[inline(always)]
pub fn power(base: f64, exponent: f64) -> f64 {
    let size = base.abs();
    let logarithm = wide_log(size);
    let product =
        Wide { high: or_limit(size, logarithm.high), ..logarithm }.times(Wide { high: exponent, low: 0.0 });
    let magnitude = if size == 1.0 { 1.0 } else { exp_of_wide(product) };
    let is_whole = exponent.floor() == exponent;
    let is_odd = is_whole & ((0.5 * exponent).floor() != 0.5 * exponent);
    let signed = if is_odd { magnitude.copysign(base) } else { magnitude };
    let real = if (base < 0.0) & (base > f64::NEG_INFINITY) & !is_whole { f64::NAN } else { signed };
    if exponent == 0.0 { 1.0 } else { real }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The system's own functions are within one unit, so one more is within the two that are promised.
    fn assert_close(found: f64, expected: f64, what: &str) {
        let is_close = found.to_bits().abs_diff(expected.to_bits())
            <= u64::from(expected.is_normal() || expected.is_subnormal());
        assert!(is_close || (found.is_nan() && expected.is_nan()), "{what}: {found:e} is not {expected:e}");
    }

    #[test]
    fn they_match_the_systems_over_the_whole_range() {
        let mut generator = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..100_000 {
            let scale = [1e-3, 1.0, 30.0, 700.0][generator.random_range(0..4)];
            let x: f64 = generator.random_range(-scale..scale);
            assert_close(exp(x), x.exp(), &format!("exp({x:e})"));
            let base = x.exp();
            assert_close(log(base), base.ln(), &format!("log({base:e})"));
            let exponent = generator.random_range(-700.0..700.0) / if generator.random() { x } else { 700.0 };
            assert_close(power(base, exponent), base.powf(exponent), &format!("{base:e} ** {exponent:e}"));
        }
    }

    #[test]
    fn special_values_follow_the_standard() {
        let sizes =
            [0.0, 5e-324, 1e-310, 0.5, 1.0, 2.0, 2.5, 3.0, 709.7, 710.0, 745.0, 1e18, 1e308, f64::INFINITY];
        let values: Vec<f64> = sizes.iter().flat_map(|&size| [size, -size]).chain([f64::NAN]).collect();
        for &x in &values {
            assert_close(exp(x), x.exp(), &format!("exp({x:e})"));
            assert_close(log(x), x.ln(), &format!("log({x:e})"));
            for &y in &values {
                assert_close(power(x, y), x.powf(y), &format!("{x:e} ** {y:e}"));
            }
        }
    }

    #[test]
    fn results_that_a_float_can_hold_are_exact() {
        for whole in (1..2000).map(f64::from) {
            assert_eq!(power(whole, 1.0), whole);
            assert_eq!(power(whole, 3.0), whole * whole * whole);
            assert_eq!(power(whole * whole, 0.5), whole);
            assert_eq!(power(whole * whole, 1.5), whole * whole * whole);
        }
        assert_eq!((exp(0.0), log(1.0)), (1.0, 0.0));
    }
}
