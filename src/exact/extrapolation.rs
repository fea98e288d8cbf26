//! Richardson extrapolation of a statistic's logarithm to a mesh of no spacing, with an error estimate.

/// An estimate needs this many meshes: two to extrapolate, and two more to see whether that has settled.
pub const FEWEST_MESHES: usize = 4;
const HIGHEST_ORDER: usize = 4;
/// Values this small are within reach of the cut at `NEGLIGIBLE`. They count as zero.
pub const SMALLEST: f64 = 1e-275;

/// The limit of `values` on meshes of rising `fineness`, and its absolute error.
///
/// Atoms and corners in a law add erratic terms that high orders amplify, so every order is tried, and the
/// one that has moved least wins. One move can be small by luck, so the last few are looked at, and trusted
/// less unless they shrink steadily.
pub fn limit(fineness: &[f64], values: &[f64]) -> (f64, f64) {
    let usable = values.iter().rev().take_while(|value| **value > SMALLEST && value.is_finite()).count();
    let latest = values[values.len() - 1];
    if usable < 3 {
        let moved = values.iter().rev().take(3).map(|value| (value - latest).abs()).fold(0.0, f64::max);
        return (latest, if latest.is_nan() { latest } else { moved });
    }
    let fineness = &fineness[fineness.len() - usable..];
    let mut logs: Vec<f64> = values[values.len() - usable..].iter().map(|value| value.ln()).collect();
    let mut best = (latest, f64::INFINITY);
    for order in 0..=HIGHEST_ORDER {
        let [.., third, second, first] = logs[..] else { break };
        let (move_now, move_before) = (first - second, second - third);
        let earlier = logs.len().checked_sub(4).map_or(0.0, |fourth| (third - logs[fourth]).abs());
        let steady = move_before / move_now > 2.0 && (earlier == 0.0 || earlier > 1.5 * move_before.abs());
        let error = match steady {
            true => 1.5 * move_before.abs(),
            false => 3.0 * move_now.abs().max(move_before.abs()).max(earlier / 4.0),
        };
        if error < best.1 {
            best = (first.exp(), error);
        }
        let gain = |index: usize| (fineness[index + order + 1] / fineness[index]).powi(2) - 1.0;
        logs = logs
            .windows(2)
            .enumerate()
            .map(|(index, pair)| pair[1] + (pair[1] - pair[0]) / gain(index))
            .collect();
    }
    (best.0, best.0 * best.1.min(700.0).exp_m1())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_powers_are_removed_and_the_error_covers_the_rest() {
        let fineness = [2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0];
        let values = fineness.map(|k: f64| (-300.0 / (1.0 + 0.1 / (k * k))).exp());
        let (value, error) = limit(&fineness, &values);
        assert!((value - (-300f64).exp()).abs() <= error && error < 1e-5 * value);
    }
}
