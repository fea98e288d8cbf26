//! Draws as a batch of stores reads them: the same in every lane, or one for each.

use pulp::Simd;

use crate::simd::{Bits, Lanes, WHOLE_FROM};

/// One period's draw: a number that all lanes share, or one for each lane.
pub trait Draw<S: Simd, const V: usize>: Copy {
    /// The draw as a vector, with a shared number repeated in every lane.
    fn spread(self, simd: S) -> Lanes<S, V>;

    /// The least of some periods' draws, which are never negative.
    fn least(draws: &[Self], simd: S) -> Lanes<S, V>;

    /// For a head count, whether anyone came in any lane.
    fn is_anyone(self, simd: S) -> bool;

    /// For a head count, whether someone came in every lane.
    fn is_everyone(self, simd: S) -> bool;

    /// A head count times `weight`, as a whole number.
    fn weighed(self, simd: S, weight: f64) -> Bits<S, V>;

    /// Adds each lane's weighted demand to `sums`, at the index held in the low 32 bits of its entry of `places`.
    fn add_weights(self, simd: S, weight: f64, places: &Lanes<S, V>, sums: &mut [u64]);
}

#[inline(always)]
fn add_at(sums: &mut [u64], place: f64, weight: u64) {
    let sum = &mut sums[place.to_bits() as u32 as usize];
    *sum = sum.wrapping_add(weight);
}

/// Rounds to the nearest integer, capped at [`WHOLE_FROM`], with the same result as the vector version.
#[inline(always)]
fn whole_number(value: f64) -> u64 {
    (value.min(WHOLE_FROM) + WHOLE_FROM).to_bits() - WHOLE_FROM.to_bits()
}

impl<S: Simd, const V: usize> Draw<S, V> for f64 {
    #[inline(always)]
    fn spread(self, simd: S) -> Lanes<S, V> {
        Lanes::splat(simd, self)
    }

    #[inline(always)]
    fn is_anyone(self, _: S) -> bool {
        self > 0.0
    }

    #[inline(always)]
    fn is_everyone(self, _: S) -> bool {
        self > 0.0
    }

    #[inline(always)]
    fn weighed(self, simd: S, weight: f64) -> Bits<S, V> {
        Bits::splat(simd, whole_number(self * weight))
    }

    #[inline(always)]
    fn add_weights(self, _: S, weight: f64, places: &Lanes<S, V>, sums: &mut [u64]) {
        let weight = whole_number(self * weight);
        for &place in &places.lanes()[..Lanes::<S, V>::COUNT] {
            add_at(sums, place, weight);
        }
    }

    #[inline(always)]
    fn least(draws: &[f64], simd: S) -> Lanes<S, V> {
        // Non-negative floats sort as their bit patterns do, and a minimum of integers vectorises.
        Lanes::splat(
            simd,
            f64::from_bits(draws.iter().fold(i64::MAX, |least, draw| least.min(draw.to_bits() as i64)) as u64),
        )
    }
}

impl<S: Simd, const V: usize> Draw<S, V> for Lanes<S, V> {
    #[inline(always)]
    fn spread(self, _: S) -> Lanes<S, V> {
        self
    }

    #[inline(always)]
    fn is_anyone(self, _: S) -> bool {
        self.exceeds(self.filled(0.0)).any()
    }

    #[inline(always)]
    fn is_everyone(self, _: S) -> bool {
        !self.at_most(self.filled(0.0)).any()
    }

    #[inline(always)]
    fn weighed(self, _: S, weight: f64) -> Bits<S, V> {
        (self * self.filled(weight)).min(self.filled(WHOLE_FROM)).whole_numbers()
    }

    #[inline(always)]
    fn add_weights(self, simd: S, weight: f64, places: &Lanes<S, V>, sums: &mut [u64]) {
        for (&place, &weight) in places.lanes().iter().zip(self.weighed(simd, weight).lanes()) {
            add_at(sums, place, weight);
        }
    }

    #[inline(always)]
    fn least(draws: &[Self], _: S) -> Lanes<S, V> {
        let mut least = draws[0];
        for &draw in draws {
            least = least.min(draw);
        }
        least
    }
}
