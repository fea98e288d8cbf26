//! A priori estimates of the errors that all polynomial orders share, and that comparing them cannot reveal.

use std::sync::Arc;

use super::mesh::{ATOM_CUTOFF, Mesh};
use crate::exact::cell::Cell;
use crate::exact::distribution::{Atoms, Distribution};
use crate::exact::statistics::Statistic::{self, EmptyFraction, FullFraction, Overflow, Stockout};
use crate::exact::statistics::{Fields, is_loss};
use crate::policy::Solvable;

/// The floor on a table's relative error.
const MIN_TABLE_ERROR: f64 = 1e-13;
/// A table's error is amplified by this plus 2 |ln p|, where p is the probability of the rarer boundary
/// (fitted).
const TABLE_ERROR_GAIN: f64 = 10.0;
/// The spurious drift per period from rounding error, as a fraction of a panel's width.
const STEP_ROUNDING: f64 = 2e-15;
/// The discretisation error that the initial mesh is designed to leave in a loss, as a fraction of `rtol`.
const EXPECTED_IN_LOSS: f64 = 0.05;
/// The same, for any other statistic.
const EXPECTED_IN_OTHERS: f64 = 0.3;
/// The cap on `rtol` in those two design errors.
const LOOSEST_RTOL: f64 = 1e-3;
/// The relative error in a loss, per unit of `Mesh::uncut` (fitted).
const CORNERS_IN_LOSS: f64 = 0.3;
/// The least that a Bang-Bang rule's jump in ration adds to `CORNERS_IN_LOSS` (fitted).
const MIN_CORNERS_AT_SWITCH: f64 = 0.2;
/// The most that a Bang-Bang rule's jump in ration adds to `CORNERS_IN_LOSS` (fitted).
const MAX_CORNERS_AT_SWITCH: f64 = 2.0;
/// The relative error in any other statistic, per unit of `Mesh::uncut` (fitted).
const CORNERS_IN_OTHERS: f64 = 20.0;
/// Once `Mesh::untracked_mass` reaches this, the error is estimated as if the mesh tracked no atoms at all.
const MAX_UNTRACKED_MASS: f64 = 0.1;
/// A panel of width h resolves angular frequencies up to about this / h.
const RESOLVED_FREQUENCY: f64 = 10.0;
/// A panel of width h resolves bumps wider than h / this.
const BUMPS_PER_PANEL: f64 = 5.0;
/// The widest window in the search for coincidences is a panel's width, or the spread if smaller, divided by
/// this.
const COINCIDENCE_WINDOWS_PER_PANEL: f64 = 16.0;
/// The floor on the diffusion time from a boundary to a threshold, over which a near-lattice is smoothed out.
const MIN_PERIODS_TO_THRESHOLD: f64 = 2.0;
/// The cap on that diffusion time.
const MAX_PERIODS_TO_THRESHOLD: f64 = 100.0;
/// A lattice that escapes the comparison of orders has a step of at most this fraction of a panel (fitted).
const MAX_UNRESOLVED_STEP: f64 = 0.3;
/// The fraction of the mass misplaced near a threshold that gets the wrong ration (fitted).
const WRONG_RATION_FRACTION: f64 = 0.6;
/// The cap on the error in a statistic's logarithm, which keeps its exponential finite.
const MAX_LOG_ERROR: f64 = 50.0;
/// Bumps of width w and spacing g have a first harmonic of about exp(-this · (w / g)²). For Gaussian bumps of
/// standard deviation w, it would be 2π².
const HARMONIC_DECAY: f64 = 30.0;
/// A bump is ignored if its mass times that harmonic is below this.
const MIN_BUMP_HARMONIC: f64 = 1e-9;

/// The absolute errors from tabulating the distributions, truncating the increments, and rounding.
pub fn numerical(cell: &Cell, mesh: &Mesh, values: &Fields) -> Fields {
    let walk = &cell.walk;
    let table = walk
        .all_distributions()
        .map(|distribution| distribution.measure.error)
        .fold(MIN_TABLE_ERROR, f64::max);
    // A loss of probability p compounds the table's error over about |ln p| steps. A bias per step also
    // accumulates over the distance that the stock diffuses.
    let rarity = [FullFraction, EmptyFraction]
        .map(|fraction| fraction.of(values))
        .into_iter()
        .filter(|&fraction| fraction > 0.0)
        .fold(1.0, f64::min)
        .ln()
        .abs();
    let distance = (cell.ceiling - cell.floor).min((1.0 + rarity) / walk.min_decay_rate());
    let rounding = STEP_ROUNDING * mesh.widest().max(walk.spread) * distance / walk.spread / walk.spread;
    // The error that the initial mesh is designed to leave is always included, whatever the orders show.
    let expected = |field: usize| {
        cell.rtol.min(LOOSEST_RTOL) * if is_loss(field) { EXPECTED_IN_LOSS } else { EXPECTED_IN_OTHERS }
    };
    std::array::from_fn(|field| {
        values[field].abs() * (table * (TABLE_ERROR_GAIN + 2.0 * rarity) + rounding + expected(field))
    })
}

/// The absolute errors from corners inside panels. Evenly spaced corners in the stationary density can align
/// with those of the increment, so their errors add up and do not cancel.
pub fn corners(cell: &Cell, mesh: &Mesh, values: &Fields) -> Fields {
    let decay_rates = cell.walk.decay_rate_at_switch() * cell.walk.spread;
    let switch = if cell.rule == Solvable::BangBang && cell.walk.switches() {
        (MIN_CORNERS_AT_SWITCH + decay_rates).min(MAX_CORNERS_AT_SWITCH)
    } else {
        0.0
    };
    std::array::from_fn(|field| {
        values[field].abs()
            * mesh.uncut
            * if is_loss(field) { CORNERS_IN_LOSS + switch } else { CORNERS_IN_OTHERS }
    })
}

/// The errors from structure finer than the panels, such as a lattice. It decides ties at 0, the thresholds
/// and M.
pub struct Unresolved {
    pub errors: Fields,
    /// Whether refining the mesh could resolve that structure.
    pub is_resolvable: bool,
}

/// Estimates the errors from lattices, coinciding atoms and narrow bumps that the mesh does not resolve.
pub fn unresolved(cell: &Cell, mesh: &Mesh, values: &Fields) -> Unresolved {
    let walk = &cell.walk;
    let spread = cell.walk.spread;
    let widest = mesh.widest();
    let length = cell.ceiling - cell.floor;
    let untracked = (MAX_UNTRACKED_MASS.recip() * mesh.untracked_mass).min(1.0);
    let most = |distributions: &[Vec<Arc<Distribution>>], of: &dyn Fn(&Distribution) -> f64| {
        distributions.iter().flatten().map(|distribution| of(distribution)).fold(0.0, f64::max)
    };
    let anywhere = |of: &dyn Fn(&Distribution) -> f64| {
        walk.distributions.iter().map(|distributions| most(distributions, of)).fold(0.0, f64::max)
    };
    let has_atoms = |distribution: &Distribution| {
        distribution.for_panels().atoms.mass() * untracked > ATOM_CUTOFF * cell.rtol
    };

    // Each of these estimates the length of stock whose mass may fall on the wrong side of a boundary or
    // threshold.
    let harmonics = |periods: f64, power: i32| {
        untracked
            * anywhere(&|distribution| {
                if has_atoms(distribution) {
                    misplaced(distribution, RESOLVED_FREQUENCY / widest, periods, power)
                        .min(spread.powi(power))
                } else {
                    0.0
                }
            })
    };
    let lattice = |periods: f64| harmonics(periods, 1);
    let coincidence = |targets: &[f64]| {
        let coarsest = widest.min(spread) / COINCIDENCE_WINDOWS_PER_PANEL;
        let probability = |distribution: &Distribution| {
            if has_atoms(distribution) {
                distribution.for_panels().atoms.coincidence(targets, coarsest, cell.tie)
            } else {
                0.0
            }
        };
        untracked * spread * anywhere(&probability)
    };
    let tabulated = anywhere(&|distribution| distribution.for_panels().smoothed_step) / 2.0;
    // Take the minimum over phases, since one smooth increment in a cycle erases the others' fine structure.
    let bumps = 3.0
        * spread
        * walk
            .distributions
            .iter()
            .map(|distributions| most(distributions, &|distribution| bumpiness(distribution, widest, spread)))
            .fold(1.0, f64::min);

    let at_boundaries = lattice(2.0) + tabulated + bumps;
    let [lowest, highest] = cell.outer_thresholds();
    let nearest = (lowest - cell.floor).min(cell.ceiling - highest);
    let to_threshold =
        (nearest / spread / 2.0).powi(2).clamp(MIN_PERIODS_TO_THRESHOLD, MAX_PERIODS_TO_THRESHOLD);
    let coincidence_at =
        |at: &f64| coincidence(&[cell.floor - at, at - cell.floor, cell.ceiling - at, at - cell.ceiling]);
    let at_threshold = cell.thresholds.iter().map(coincidence_at).fold(0.0, f64::max);
    // The stock also ties when it goes from one atom to another.
    let mut gaps = vec![0.0, length, -length];
    if cell.targets_many_levels() {
        let levels = &cell.thresholds;
        gaps.extend(
            levels.iter().flat_map(|from| levels.iter().map(move |to| to - from)).filter(|&gap| gap != 0.0),
        );
    }
    let ties = (3.0 * at_boundaries + 2.0 * (at_threshold + coincidence(&gaps))) / spread;

    // A loss is continuous at a boundary, so an unresolved lattice affects it only to second order in the
    // step. Bang-Bang's ration jumps at its threshold, which adds a first-order term.
    let decay_rates = walk.decay_rate_at_switch();
    let fine =
        harmonics(3.0, 2) + (2.0 * (tabulated + bumps)).min(MAX_UNRESOLVED_STEP * widest).powi(2) / 12.0;
    let mut losses = fine / spread / spread * (1.0 + decay_rates * spread);
    if cell.rule == Solvable::BangBang && walk.switches() {
        let gap = walk.total_switch();
        losses += (lattice(to_threshold) + tabulated + bumps + at_threshold / 4.0)
            * decay_rates.max(2.0 * gap / spread / spread)
            * WRONG_RATION_FRACTION;
    }
    let mut errors = values.map(|value| value.abs() * (ties + losses).min(MAX_LOG_ERROR).exp_m1());
    for loss in Statistic::LOSSES {
        // Under a fixed ration, overflow minus stockout equals the drift, so both have the absolute error of
        // the smaller.
        let size = if walk.switches() {
            loss.of(values).abs()
        } else {
            Overflow.of(values).abs().min(Stockout.of(values).abs())
        };
        errors[loss as usize] = size * losses.min(MAX_LOG_ERROR).exp_m1();
    }
    Unresolved {
        errors,
        is_resolvable: bumps > at_boundaries / 2.0
            || (mesh.untracked_mass < MAX_UNTRACKED_MASS && tabulated == 0.0),
    }
}

/// Estimates the discrepancy between a sum of `periods` increments and its smoothed version, from the
/// characteristic function's peaks above frequency `lowest`, as in Esseen's smoothing inequality.
///
/// `power` is 1 for the expectation of a step function, and 2 for that of a ramp. A lattice's harmonics add
/// linearly. Weaker peaks are incoherent, and add in quadrature.
fn misplaced(distribution: &Distribution, lowest: f64, periods: f64, power: i32) -> f64 {
    let mut harmonics =
        (distribution.lattice_step.min(3.0 / lowest + distribution.spread * f64::from(power == 1)) / 2.0)
            .powi(power);
    let mut squares = 0.0;
    for &(frequency, height) in distribution.peaks().iter().filter(|peak| peak.0 > lowest) {
        let left = height.powf(periods);
        let term = 2.0 / frequency.powi(power);
        *(if left > 0.5 { &mut harmonics } else { &mut squares }) +=
            if left > 0.5 { term * left } else { (term * left).powi(2) };
    }
    harmonics + squares.sqrt()
}

/// The graininess of a density's bumps that are too narrow for the panels.
fn bumpiness(distribution: &Distribution, widest: f64, spread: f64) -> f64 {
    let bumps = &distribution.features().bumps;
    // Weight each bump by its first harmonic, which vanishes as its width nears the spacing. A lone bump
    // repeats at multiples of its own position, so that sets its spacing.
    let sharpness = |index: usize| {
        let first = index.saturating_sub(1);
        let last = (index + 1).min(bumps.len() - 1);
        let gap = if last > first {
            (bumps[last].at - bumps[first].at) / (last - first) as f64
        } else {
            bumps[index].at.abs() / 3.0
        };
        (-HARMONIC_DECAY * (bumps[index].width / gap).powi(2)).exp()
    };
    let narrow = bumps.iter().enumerate().filter(|(_, bump)| bump.width < widest / BUMPS_PER_PANEL);
    let narrow = Atoms::new(
        narrow
            .map(|(index, bump)| (bump.at, bump.mass * sharpness(index)))
            .filter(|atom| atom.1 > MIN_BUMP_HARMONIC)
            .collect(),
        0.0,
    );
    if narrow.points.is_empty() {
        return 0.0;
    }
    // Bumps coincide when their centres are within a width. The last factor discounts coincidences that do
    // not persist beyond two periods.
    let width = bumps.iter().map(|bump| bump.width * bump.mass).sum::<f64>();
    let grainy = narrow.graininess((widest.min(spread) / 4.0).max(2.0 * width), width / 4.0);
    grainy * (3.0 * grainy.sqrt()).min(1.0)
}
