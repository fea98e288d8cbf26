//! The instruction set, chosen at run time, and a group of lanes that reads like one number.
//!
//! Only correctly rounded operations are offered, and the multiply-add is fused at every level, so a
//! lane holds the same bits whatever the width.

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Simd, WithSimd, bytemuck};

use crate::error::{Error, Result};

/// From here up, floats are whole numbers, and neighbours differ by 1 in their bits too.
pub const WHOLE_FROM: f64 = (1u64 << 52) as f64;

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

impl Level {
    /// Every level that this CPU can run, best first.
    pub fn available() -> Vec<Level> {
        let levels = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Level::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Level::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Level::Neon),
            Some(Level::Scalar),
        ];
        levels.into_iter().flatten().collect()
    }

    /// The level with this name, or the best one if the name is empty.
    pub fn named(name: &str) -> Result<Level> {
        let levels = Level::available();
        let found = levels.iter().find(|level| name.is_empty() || name.eq_ignore_ascii_case(level.name()));
        found.copied().ok_or_else(|| {
            let names: Vec<_> = levels.iter().map(|level| level.name()).collect();
            Error::Invalid(format!(
                "FAIRINV_SIMD={name} is not available on this CPU; use {}",
                names.join(" or ")
            ))
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Level::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Level::Neon(_) => "neon",
        }
    }

    /// Runs `work` compiled for this level. Only code inlined into it gets the wider instructions.
    pub fn run<W: WithSimd>(self, work: W) -> W::Output {
        match self {
            Level::Scalar => Simd::vectorize(pulp::Scalar, work),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(simd) => Simd::vectorize(simd, work),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(simd) => Simd::vectorize(simd, work),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(simd) => Simd::vectorize(simd, work),
        }
    }
}

/// `V` vectors of numbers. A period depends on the one before, so several vectors are kept in flight.
///
/// The vectors' own types are only aligned as numbers, and a load that straddles cache lines costs double.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes<S: Simd, const V: usize> {
    simd: S,
    vectors: [S::f64s; V],
}

/// The outcome of a comparison, lane by lane.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd, const V: usize> {
    simd: S,
    vectors: [S::m64s; V],
}

/// One 64-bit word in each lane, for counting, or for recording one bit a period.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Bits<S: Simd, const V: usize> {
    simd: S,
    vectors: [S::u64s; V],
}

/// The most vectors in a `Lanes`, which `each_vector!` writes out.
const MOST_VECTORS: usize = 8;

// Straight-line code. A closure passed to `array::from_fn` may be compiled without the CPU's features, and a loop
// would be inlined and unrolled anew at every use, which is most of the time that a build takes.
macro_rules! each_vector {
    ($kind:ident, $simd:expr, |$index:ident| $value:expr) => {
        each_vector!($kind, $simd, |$index| $value, 1 2 3 4 5 6 7)
    };
    ($kind:ident, $simd:expr, |$index:ident| $value:expr, $($later:literal)*) => {{
        const { assert!(V <= MOST_VECTORS) };
        let $index = 0;
        let mut vectors = [$value; V];
        $(if const { $later < V } {
            let $index = const { $later % V };
            vectors[$index] = $value;
        })*
        $kind { simd: $simd, vectors }
    }};
}

macro_rules! binary {
    ($visibility:vis $name:ident, $operation:ident, $kind:ident) => {
        #[inline(always)]
        $visibility fn $name(self, other: Self) -> $kind<S, V> {
            each_vector!($kind, self.simd, |i| self.simd.$operation(self.vectors[i], other.vectors[i]))
        }
    };
}

// The compiler turns this loop into vector instructions, which pulp does not offer for these functions.
macro_rules! by_lane {
    ($name:ident, $function:ident) => {
        #[inline(always)]
        pub fn $name(mut self) -> Self {
            for lane in self.lanes_mut() {
                *lane = lane.$function();
            }
            self
        }
    };
}

macro_rules! operator {
    ($trait:ident, $name:ident, $operation:ident) => {
        impl<S: Simd, const V: usize> $trait for Lanes<S, V> {
            type Output = Self;
            binary!($name, $operation, Lanes);
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd, const V: usize> Lanes<S, V> {
    pub const COUNT: usize = S::F64_LANES * V;

    binary!(pub min, min_f64s, Lanes);
    binary!(pub max, max_f64s, Lanes);
    binary!(pub at_least, greater_than_or_equal_f64s, Mask);
    binary!(pub at_most, less_than_or_equal_f64s, Mask);
    binary!(pub exceeds, greater_than_f64s, Mask);
    binary!(pub equals, equal_f64s, Mask);
    by_lane!(square_root, sqrt);
    by_lane!(floor, floor);
    by_lane!(rounded, round_ties_even);

    /// The minimum, for a `bound` that is not NaN. A lane that is NaN stays so at every level.
    #[inline(always)]
    pub fn capped_at(self, bound: Self) -> Self {
        // A vector instruction keeps a NaN in its second operand, and the scalar function drops it.
        if const { S::F64_LANES > 1 } { bound.min(self) } else { self.exceeds(bound).select(bound, self) }
    }

    /// The same for the maximum.
    #[inline(always)]
    pub fn raised_to(self, bound: Self) -> Self {
        if const { S::F64_LANES > 1 } { bound.max(self) } else { bound.exceeds(self).select(bound, self) }
    }

    /// Whether any lane may be negative, infinite or NaN. It may say so wrongly of lanes that are huge.
    #[inline(always)]
    pub fn may_be_invalid(self) -> bool {
        let simd = self.simd;
        let mut sum = self.vectors[0];
        let mut least = self.vectors[0];
        for &vector in &self.vectors[1..] {
            sum = simd.add_f64s(sum, vector);
            least = simd.min_f64s(least, vector);
        }
        let [sum, least] = [Lanes { simd, vectors: [sum] }, Lanes { simd, vectors: [least] }];
        !sum.filled(f64::INFINITY).exceeds(sum).and(least.at_least(least.filled(0.0))).all()
    }

    /// One of its vectors.
    #[inline(always)]
    pub fn vector(&self, index: usize) -> Lanes<S, 1> {
        Lanes { simd: self.simd, vectors: [self.vectors[index]] }
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.simd
    }

    #[inline(always)]
    pub fn absolute(self) -> Self {
        each_vector!(Lanes, self.simd, |i| self.simd.abs_f64s(self.vectors[i]))
    }

    /// The nearest whole numbers, with ties to even, of lanes from 0 up to 2^52.
    #[inline(always)]
    pub fn whole_numbers(self) -> Bits<S, V> {
        let shifted = self + self.filled(WHOLE_FROM);
        let mut words = Bits::splat(self.simd, 0);
        for (word, lane) in words.lanes_mut().iter_mut().zip(shifted.lanes()) {
            *word = lane.to_bits().wrapping_sub(WHOLE_FROM.to_bits());
        }
        words
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Lanes { simd, vectors: [simd.splat_f64s(value); V] }
    }

    /// As many lanes as these, with `value` in each.
    #[inline(always)]
    pub fn filled(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn from_fn(simd: S, mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = Self::splat(simd, 0.0);
        for (lane, slot) in lanes.lanes_mut().iter_mut().enumerate() {
            *slot = value(lane);
        }
        lanes
    }

    /// A value from each item. Spare lanes repeat the last one, and are never read back.
    #[inline(always)]
    pub fn gather<T>(simd: S, items: &[T], value: impl Fn(&T) -> f64) -> Self {
        Self::from_fn(simd, |lane| value(&items[lane.min(items.len() - 1)]))
    }

    /// The lanes at the start of `values`.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64]) -> Self {
        let mut lanes = Self::splat(simd, 0.0);
        lanes.lanes_mut().copy_from_slice(&values[..Self::COUNT]);
        lanes
    }

    /// Writes the lanes over the start of `values`.
    #[inline(always)]
    pub fn store(self, values: &mut [f64]) {
        values[..Self::COUNT].copy_from_slice(self.lanes());
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(&self.vectors)
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.vectors)
    }

    /// `self + a * b`, rounded once.
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        each_vector!(Lanes, self.simd, |i| self.simd.mul_add_f64s(
            a.vectors[i],
            b.vectors[i],
            self.vectors[i]
        ))
    }

    /// `self - a * b`, rounded once.
    #[inline(always)]
    pub fn minus_product(self, a: Self, b: Self) -> Self {
        let simd = self.simd;
        each_vector!(Lanes, simd, |i| simd.negate_mul_add_f64s(a.vectors[i], b.vectors[i], self.vectors[i]))
    }
}

impl<S: Simd, const V: usize> Mask<S, V> {
    binary!(pub and, and_m64s, Mask);
    binary!(pub or, or_m64s, Mask);

    #[inline(always)]
    pub fn all(self) -> bool {
        let mut common = self.vectors[0];
        for &vector in &self.vectors[1..] {
            common = self.simd.and_m64s(common, vector);
        }
        self.simd.first_true_m64s(self.simd.not_m64s(common)) >= S::F64_LANES
    }

    #[inline(always)]
    pub fn select(self, yes: Lanes<S, V>, no: Lanes<S, V>) -> Lanes<S, V> {
        each_vector!(Lanes, self.simd, |i| self.simd.select_f64s(
            self.vectors[i],
            yes.vectors[i],
            no.vectors[i]
        ))
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        let mut union = self.vectors[0];
        for &vector in &self.vectors[1..] {
            union = self.simd.or_m64s(union, vector);
        }
        self.simd.first_true_m64s(union) < S::F64_LANES
    }
}

impl<S: Simd, const V: usize> Bits<S, V> {
    #[inline(always)]
    pub fn splat(simd: S, word: u64) -> Self {
        Bits { simd, vectors: [simd.splat_u64s(word); V] }
    }

    #[inline(always)]
    pub fn filled(self, word: u64) -> Self {
        Self::splat(self.simd, word)
    }

    binary!(pub or, or_u64s, Bits);
    binary!(pub and, and_u64s, Bits);
    binary!(pub plus, add_u64s, Bits);

    /// These words in the lanes where `flags` has `bit`, and 0 in the others.
    #[inline(always)]
    pub fn where_marked(mut self, flags: Self, bit: u64) -> Self {
        for (word, flags) in self.lanes_mut().iter_mut().zip(flags.lanes()) {
            *word = if flags & bit == 0 { 0 } else { *word };
        }
        self
    }

    /// Sets `bit` in the lanes where `mask` holds.
    #[inline(always)]
    pub fn marked(self, mask: Mask<S, V>, bit: u64) -> Self {
        let simd = self.simd;
        let bit = simd.splat_u64s(bit);
        let none = simd.splat_u64s(0);
        each_vector!(Bits, simd, |i| {
            // Where a mask is whole words, selecting would first test their signs, which is one more step.
            let mark = match bytemuck::try_cast(mask.vectors[i]) {
                Ok(words) => simd.and_u64s(words, bit),
                Err(_) => simd.select_u64s(mask.vectors[i], bit, none),
            };
            simd.or_u64s(self.vectors[i], mark)
        })
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        let mut union = [self.vectors[0]];
        for &vector in &self.vectors[1..] {
            union[0] = self.simd.or_u64s(union[0], vector);
        }
        bytemuck::cast_slice::<_, u64>(&union).iter().fold(0, |seen, word| seen | word) != 0
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[u64] {
        bytemuck::cast_slice(&self.vectors)
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [u64] {
        bytemuck::cast_slice_mut(&mut self.vectors)
    }
}

/// A closure that is marked `#[inline(always)]`. Calling it as `FnOnce`, as pulp would, goes through a shim
/// that is compiled without the CPU's features.
struct Inlined<F>(F);

impl<R, F: FnMut() -> R> WithSimd for Inlined<F> {
    type Output = R;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) -> R {
        (self.0)()
    }
}

/// Runs a closure that is marked `#[inline(always)]` with the CPU's widest vectors.
#[inline(always)]
pub fn at_widest<R>(work: impl FnMut() -> R) -> R {
    pulp::Arch::new().dispatch(Inlined(work))
}

/// Runs such a closure as a function of its own. A hot loop then has the registers to itself, and the
/// compiler has smaller functions to work on.
#[inline(never)]
pub fn apart<S: Simd, R>(simd: S, work: impl FnMut() -> R) -> R {
    simd.vectorize(Inlined(work))
}
