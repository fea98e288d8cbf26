//! Standard Normal draws, a batch at a time, by the Box-Muller transform.
//!
//! A ziggurat needs table look-ups and branches. This needs neither, so the compiler vectorises it, and it
//! is several times faster. It uses no library function and no fused operation, so every SIMD level gives
//! the same bits. Uniforms have 52 bits, which cuts the tails at 8.5 standard deviations.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use pulp::{Simd, WithSimd};
use rand::Rng;

use crate::simd::Level;

/// The number of interleaved xoshiro256++ generators. Each gives one pair of draws to a batch.
const LANES: usize = 32;
/// The bits of 1.0. With a random mantissa they give a uniform on [1, 2).
const ONE: u64 = 1f64.to_bits();
/// The sign bit of a float.
const SIGN: u64 = 1 << 63;
/// The Taylor coefficients of ln((1 + r) / (1 - r)) / r, in powers of r².
const LOGARITHM: [f64; 10] = [
    2.0,
    2.0 / 3.0,
    2.0 / 5.0,
    2.0 / 7.0,
    2.0 / 9.0,
    2.0 / 11.0,
    2.0 / 13.0,
    2.0 / 15.0,
    2.0 / 17.0,
    2.0 / 19.0,
];

#[repr(C, align(64))]
pub struct Normals {
    state: [[u64; LANES]; 4],
    batch: [f64; 2 * LANES],
    used: usize,
    level: Level,
}

impl Normals {
    pub fn new(seeds: &mut impl Rng, level: Level) -> Normals {
        let state = [(); 4].map(|()| [(); LANES].map(|()| seeds.next_u64()));
        Normals { state, batch: [0.0; 2 * LANES], used: 2 * LANES, level }
    }

    /// Fills `out` with `place` of each of the next draws, in order.
    #[inline(always)]
    pub fn fill(&mut self, out: &mut [f64], mut place: impl FnMut(f64) -> f64) {
        if let [slot] = &mut *out
            && let Some(&draw) = self.batch.get(self.used)
        {
            *slot = place(draw);
            self.used += 1;
        } else {
            self.level.run(Fill { normals: self, out, place });
        }
    }

    #[inline(always)]
    fn draw_batch(&mut self) {
        // Separate loops keep each dependency chain short, so that the processor can overlap the lanes.
        let mut radii = [0.0; LANES];
        let mut angles = [0; LANES];
        for lane in 0..LANES {
            let [a, b, c, d] = &mut self.state;
            let mut state = [a[lane], b[lane], c[lane], d[lane]];
            (self.batch[lane], self.batch[LANES + lane]) = split_uniform(next(&mut state));
            angles[lane] = next(&mut state);
            [a[lane], b[lane], c[lane], d[lane]] = state;
        }
        for (lane, radius) in radii.iter_mut().enumerate() {
            *radius = radius_from(self.batch[lane], self.batch[LANES + lane]);
        }
        for lane in 0..LANES {
            let (x, y) = direction(angles[lane]);
            self.batch[lane] = radii[lane] * x;
            self.batch[LANES + lane] = radii[lane] * y;
        }
        self.used = 0;
    }
}

struct Fill<'a, F> {
    normals: &'a mut Normals,
    out: &'a mut [f64],
    place: F,
}

impl<F: FnMut(f64) -> f64> WithSimd for Fill<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Fill { normals, mut out, mut place } = self;
        while !out.is_empty() {
            if normals.used == normals.batch.len() {
                normals.draw_batch();
            }
            let (now, later) = out.split_at_mut(out.len().min(normals.batch.len() - normals.used));
            for (slot, &draw) in now.iter_mut().zip(&normals.batch[normals.used..]) {
                *slot = place(draw);
            }
            normals.used += now.len();
            out = later;
        }
    }
}

/// One step of xoshiro256++.
#[inline(always)]
fn next(state: &mut [u64; 4]) -> u64 {
    let [a, b, c, d] = *state;
    *state = [a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17), (d ^ b).rotate_left(45)];
    a.wrapping_add(d).rotate_left(23).wrapping_add(a)
}

/// Second-order Horner's rule, whose even and odd halves are independent dependency chains.
#[inline(always)]
fn series<const TERMS: usize>(x: f64, coefficients: [f64; TERMS]) -> f64 {
    let square = x * x;
    let mut even = coefficients[TERMS - 2];
    let mut odd = coefficients[TERMS - 1];
    for term in (0..TERMS / 2 - 1).rev() {
        even = even * square + coefficients[2 * term];
        odd = odd * square + coefficients[2 * term + 1];
    }
    even + odd * x
}

/// The Taylor coefficients 1/first!, -1/(first + 2)!, and so on.
const fn alternating(first: usize) -> [f64; 8] {
    let mut coefficients = [1.0; 8];
    let mut term = 1;
    while term < 8 {
        coefficients[term] = -coefficients[term - 1] / ((first + 2 * term) * (first + 2 * term - 1)) as f64;
        term += 1;
    }
    coefficients
}

/// Range reduction for the logarithm. Writes the uniform in (0, 1] from `bits` as 2^-h (1 + r) / (1 - r),
/// with |r| < 0.172, and returns h and r.
#[inline(always)]
fn split_uniform(bits: u64) -> (f64, f64) {
    let uniform = (2.0 - f64::from_bits(ONE | (bits >> 12))).to_bits();
    let halvings = 1023 - ((uniform + (ONE - FRAC_1_SQRT_2.to_bits())) >> 52);
    let mantissa = f64::from_bits(uniform + (halvings << 52));
    // AVX2 cannot convert a 64-bit integer, but it can read one as the low bits of 2^52.
    let whole = (1u64 << 52) as f64;
    (f64::from_bits(whole.to_bits() | halvings) - whole, (mantissa - 1.0) / (mantissa + 1.0))
}

/// sqrt(-ln u), for the uniform u that `split_uniform` reduced.
#[inline(always)]
fn radius_from(halvings: f64, ratio: f64) -> f64 {
    (halvings * LN_2 - ratio * series(ratio * ratio, LOGARITHM)).sqrt()
}

/// A uniform point on the circle of radius sqrt(2). An angle in [-π/4, π/4) is rotated by π/4 into the first
/// quadrant, and each coordinate gets a random sign.
#[inline(always)]
fn direction(bits: u64) -> (f64, f64) {
    let angle = (f64::from_bits(ONE | (bits >> 12)) - 1.5) * FRAC_PI_2;
    let sine = angle * series(angle * angle, const { alternating(1) });
    let cosine = series(angle * angle, const { alternating(0) });
    let signed = |value: f64, bit: u32| f64::from_bits(value.to_bits() ^ ((bits << (63 - bit)) & SIGN));
    (signed(cosine - sine, 10), signed(cosine + sine, 11))
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn it_is_box_muller_on_xoshiro_to_rounding() {
        let mut state = [1u64, 2, 3, 4];
        let mut library = Xoshiro256PlusPlus::from_seed(pulp::bytemuck::cast(state.map(u64::to_le)));
        for _ in 0..100_000 {
            let bits = [next(&mut state), next(&mut state)];
            assert_eq!(bits, [library.next_u64(), library.next_u64()]);
            let [u, v] = bits.map(|bits| (bits >> 12) as f64 / 2f64.powi(52));
            let radius = (-2.0 * (1.0 - u).ln()).sqrt();
            let (halvings, ratio) = split_uniform(bits[0]);
            let (x, y) = direction(bits[1]);
            let [x, y] = [x, y].map(|part| part * radius_from(halvings, ratio));
            assert!((x.abs() - radius * (v * FRAC_PI_2).cos()).abs() < 1e-14);
            assert!((y.abs() - radius * (v * FRAC_PI_2).sin()).abs() < 1e-14);
        }
    }
}
