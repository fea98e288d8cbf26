//! What rules of two rations lose, and little else.

use pulp::Simd;

use super::periods::Period;
use super::{Rule, Sums, Trial, gather};
use crate::simd::{Lanes, apart};

/// It counts the visits that go short only if `SHORT`.
#[inline(always)]
pub(super) fn run<S: Simd, const V: usize, const SHORT: bool>(
    simd: S,
    trial: &Trial,
    rules: &[Rule],
) -> Sums<S, V> {
    let capacity: Lanes<S, V> = gather(simd, rules, |rule| rule.capacity);
    let crowd = gather(simd, rules, |rule| rule.crowd);
    let low = gather(simd, rules, |rule| rule.rations[0] * rule.crowd);
    let high = gather(simd, rules, |rule| rule.rations[1] * rule.crowd);
    let high_from = gather(simd, rules, |rule| rule.switches[0] - rule.tolerance(trial.store));
    let tolerance = gather(simd, rules, |rule| rule.tolerance(trial.store));
    let zero = capacity.filled(0.0);

    let through = |opening: Lanes<S, V>, periods: &[Period]| {
        apart(
            simd,
            #[inline(always)]
            || {
                let (mut stock, mut thrown, mut lacking, mut short) = (opening, zero, zero, zero);
                for period in periods {
                    let (heads, ration) =
                        (zero.filled(period.heads), stock.at_least(high_from).select(high, low));
                    let balance = (stock + zero.filled(period.supply)).minus_product(ration, heads);
                    let kept = balance.min(capacity.min(zero.filled(period.unexpired)));
                    stock = kept.max(zero);
                    thrown = thrown + (balance - kept);
                    lacking = lacking + (stock - kept);
                    if SHORT {
                        let given_nothing = ration.equals(zero).select(heads, zero);
                        short = short + (stock - kept).exceeds(tolerance).select(heads, given_nothing);
                    }
                }
                [stock, thrown, lacking, short]
            },
        )
    };
    let [stock, ..] = through(gather(simd, rules, |rule| rule.opening), trial.warmup);
    let [_, thrown, lacking, short] = through(stock, trial.counted);
    [thrown, zero, lacking, short * crowd, zero, zero]
}
