//! Finds where a distribution is not smooth: the points that need a panel edge, and peaks too narrow for
//! panels.
//!
//! Roughness is measured by the high Legendre moments, and scaled to estimate the probability that a
//! polynomial approximation misplaces.

use super::measure::Measure;

/// Roughness is read from the Legendre moments of this degree and above, which are tiny for a smooth density.
const HIGH_DEGREE: usize = 12;
/// The ratio of the misplaced probability to the largest high moment, on a panel across a corner (fitted).
const MISPLACED_AT_CORNER: f64 = 4.0;
/// The same ratio, on a test panel at an arbitrary position (fitted).
const MISPLACED_ANYWHERE: f64 = 100.0;
/// Converts a kink's strength to the scale of `roughness`.
const ROUGHNESS_OF_KINK: f64 = MISPLACED_ANYWHERE / MISPLACED_AT_CORNER;
/// Corners closer than this fraction of the spread are merged.
const CORNER_RESOLUTION: f64 = 1e-8;
/// A corner in a tail with less probability than this is ignored.
const MIN_MASS_AT_CORNER: f64 = 1e-13;
/// The fractions of a test panel left and right of a corner. They differ so that no moment vanishes by
/// symmetry.
const OFF_CENTER: [f64; 2] = [0.37, 0.63];
/// A corner is singular if one side alone has more than this fraction of its roughness.
const SINGULAR_FRACTION: f64 = 0.003;
/// The width of a test panel in spreads, which matches that of an initial mesh.
const TEST_WIDTH: f64 = 2.5;
/// The offset between test panels in spreads, so that they overlap by about half.
const TEST_STRIDE: f64 = 1.3;
/// A piece with more probability than this is cut into 16 slices.
const HEAVY_PIECE: f64 = 1e-3;
/// A piece with at most this probability is one slice. One between this and `HEAVY_PIECE` is cut into 4.
const LIGHT_PIECE: f64 = 1e-12;
/// Bumps with less probability than this are ignored.
const MIN_BUMP_MASS: f64 = 1e-6;

/// A window that truncates nothing.
const EVERYWHERE: [f64; 2] = [f64::MIN, f64::MAX];
/// Only this many of a distribution's strongest kinks are kept.
const MAX_KINKS: usize = 24;

/// A point at which a distribution is not smooth.
#[derive(Clone, Copy)]
pub struct Kink {
    pub at: f64,
    /// About the mass that a polynomial across it would misplace.
    pub strength: f64,
    /// Whether it is also rough on one side alone, like a fractional power, and so needs a graded mesh.
    pub singular: bool,
    pub is_atom: bool,
}

/// One mode of the density, between two local minima. `at` is its median.
#[derive(Clone, Copy)]
pub struct Bump {
    pub at: f64,
    pub mass: f64,
    /// Its interquartile range.
    pub width: f64,
}

/// The strongest atoms, corners and narrow bumps.
pub fn kinks(measure: &Measure, spread: f64, bumps: &[Bump]) -> Vec<Kink> {
    let mut corners = measure.corners.clone();
    corners.dedup_by(|next, kept| *next - *kept < CORNER_RESOLUTION * spread);
    let roughness = |low: f64, high: f64| {
        let moments = measure.moments_of_density([low, high], EVERYWHERE);
        MISPLACED_AT_CORNER * moments[HIGH_DEGREE..].iter().fold(0.0, |most, moment| moment.abs().max(most))
    };
    let mut kinks: Vec<Kink> = measure
        .atoms
        .points
        .iter()
        .map(|&(at, strength)| Kink { at, strength, singular: false, is_atom: true })
        .collect();
    for (index, &at) in corners.iter().enumerate() {
        let gaps = corners[index.saturating_sub(1)..corners.len().min(index + 2)]
            .windows(2)
            .map(|pair| pair[1] - pair[0]);
        let width = gaps.fold(spread, f64::min);
        let hair = CORNER_RESOLUTION * spread;
        if measure.above(at - width).probability.min(measure.below(at + width).probability)
            > MIN_MASS_AT_CORNER
        {
            let strength = roughness(at - OFF_CENTER[0] * width, at + OFF_CENTER[1] * width);
            let one_sided =
                roughness(at - 0.5 * width, at - hair).max(roughness(at + hair, at + 0.5 * width));
            kinks.push(Kink {
                at,
                strength,
                singular: one_sided > SINGULAR_FRACTION * strength,
                is_atom: false,
            });
        }
    }
    let narrow = bumps.iter().filter(|bump| bump.width < spread / 8.0);
    kinks.extend(narrow.map(|bump| Kink { at: bump.at, strength: bump.mass, singular: true, is_atom: true }));
    kinks.sort_by(|a, b| b.strength.total_cmp(&a.strength));
    kinks.truncate(MAX_KINKS);
    kinks
}

/// About the mass that polynomials misplace on panels of a few `spread`.
pub fn roughness(measure: &Measure, spread: f64, kinks: &[Kink]) -> f64 {
    let residual = |step: i32| {
        let from = measure.mean + TEST_STRIDE * f64::from(step) * spread;
        MISPLACED_ANYWHERE
            * measure.moments([from, from + TEST_WIDTH * spread], EVERYWHERE)[HIGH_DEGREE..]
                .iter()
                .fold(0.0, |most, moment| moment.abs().max(most))
    };
    (-6..4)
        .map(residual)
        .chain(kinks.iter().map(|kink| ROUGHNESS_OF_KINK * kink.strength))
        .fold(measure.atoms.mass(), f64::max)
}

/// The density as a histogram, with each bin as [centroid, probability, density].
pub fn slices(measure: &Measure) -> Vec<[f64; 3]> {
    let density = &measure.density;
    let mut slices = Vec::new();
    for (piece, inside) in density.insides.iter().enumerate() {
        let count = if inside.probability > HEAVY_PIECE {
            16
        } else if inside.probability > LIGHT_PIECE {
            4
        } else {
            1
        };
        let width = density.width(piece) / f64::from(count);
        let place = |slice: i32| 2.0 * f64::from(slice) / f64::from(count) - 1.0;
        for slice in 0..count {
            let part = if count == 1 { *inside } else { density.part(piece, place(slice), place(slice + 1)) };
            let offset = if part.probability > 0.0 {
                (part.excess / part.probability).max(0.0).min(width)
            } else {
                0.0
            };
            slices.push([
                density.edges[piece] + f64::from(slice) * width + offset,
                part.probability.max(0.0),
                part.probability / width,
            ]);
        }
    }
    slices
}

/// Splits the histogram into modes at its pronounced local minima.
pub fn bumps(slices: &[[f64; 3]]) -> Vec<Bump> {
    /// A minimum separates two modes if the density on both sides exceeds it by this factor.
    const CONTRAST: f64 = 1.5;
    let mut cuts = vec![0];
    let mut peak = 0.0;
    let mut dip = 0;
    for (index, &[_, _, height]) in slices.iter().enumerate() {
        let lowest = slices[dip][2].max(0.0);
        if CONTRAST * lowest < height.min(peak) {
            cuts.push(dip);
            peak = height;
            dip = index;
        } else if height > peak {
            peak = height;
            dip = index;
        } else if height < lowest {
            dip = index;
        }
    }
    cuts.push(slices.len());
    let bump = |ends: &[usize]| {
        let run = &slices[ends[0]..ends[1]];
        let mass: f64 = run.iter().map(|slice| slice[1]).sum();
        let quantile = |share: f64| {
            let mut left = share * mass;
            let [at, own, height] = run.iter().find(|slice| {
                left -= slice[1];
                left < 0.0
            })?;
            Some(at + (own / 2.0 + left) / height)
        };
        Some(Bump { at: quantile(0.5)?, mass, width: (quantile(0.75)? - quantile(0.25)?).abs() })
    };
    cuts.windows(2).filter_map(bump).filter(|bump| bump.mass > MIN_BUMP_MASS).collect()
}
