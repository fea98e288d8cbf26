//! What a shared store throws away when it is too full.

use pulp::Simd;

use crate::simd::Lanes;

/// The level to which the fullest of `stocks` are cut to remove `excess`, and what is left of it after that.
/// `sorted` is room for as many packs as there are stocks.
///
/// Cutting the j fullest to a common level puts it at (their sum - excess) / j. That is too low unless j is
/// the right number, so the level is the largest of these: no lane needs a branch.
#[inline(always)]
pub fn common_level<S: Simd, const V: usize>(
    stocks: impl ExactSizeIterator<Item = Lanes<S, V>>,
    sorted: &mut [Lanes<S, V>],
    excess: Lanes<S, V>,
    floor: Lanes<S, V>,
) -> (Lanes<S, V>, Lanes<S, V>) {
    let (zero, sorted) = (excess.filled(0.0), &mut sorted[..stocks.len()]);
    for (count, mut stock) in stocks.enumerate() {
        for fuller in &mut sorted[..count] {
            (*fuller, stock) = (fuller.max(stock), fuller.min(stock));
        }
        sorted[count] = stock;
    }
    let (mut sum, mut level, mut count) = (zero - excess, floor, 0.0);
    for &stock in &*sorted {
        (sum, count) = (sum + stock, count + 1.0);
        level = level.max(sum * zero.filled(1.0 / count));
    }
    // Rounding must not invent an excess in a lane that had none.
    (level, (zero - sum.minus_product(floor, zero.filled(count))).max(zero).min(excess))
}
