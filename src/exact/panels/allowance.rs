//! The errors that comparing orders cannot show, because every order makes them alike.

use std::sync::Arc;

use super::mesh::{FAINT_ATOMS, Mesh};
use crate::exact::cell::Cell;
use crate::exact::law::{Atoms, Law};
use crate::exact::statistics::Statistic::{self, EmptyFraction, FullFraction, Overflow, Stockout};
use crate::exact::statistics::{Fields, is_loss};
use crate::rule::Solvable;

/// No table is better than this.
const LEAST_TABLE_ERROR: f64 = 1e-13;
/// A table's error counts this many times, and twice more for each e-fold of a loss's rarity (fitted).
const TABLE_ERROR_GAIN: f64 = 10.0;
/// The drift that rounding adds to one step, as a share of a panel's width.
const STEP_ROUNDING: f64 = 2e-15;
/// The first mesh is meant to leave these shares of `rtol`, in a loss and in any other statistic. It is no
/// coarser above this `rtol`.
const EXPECTED_IN_LOSS: f64 = 0.05;
const EXPECTED_IN_OTHERS: f64 = 0.3;
const LOOSEST_RTOL: f64 = 1e-3;
/// The error for each unit of uncut corners (fitted): in a loss, at least and at most for a switch of ration,
/// and in any other statistic.
const CORNERS_IN_LOSS: f64 = 0.3;
const CORNERS_AT_SWITCH: [f64; 2] = [0.2, 2.0];
const CORNERS_IN_OTHERS: f64 = 20.0;
/// Once this share of the boundaries' mass is carried past the mesh's points, they are taken to follow none.
const TOO_MUCH_SPILLED: f64 = 0.1;
/// A panel resolves frequencies up to about this over its width, and bumps down to this part of it.
const RESOLVED_FREQUENCY: f64 = 10.0;
const BUMPS_IN_PANEL: f64 = 5.0;
/// Coincidences are looked for from this part of a panel down.
const MEETINGS_IN_PANEL: f64 = 16.0;
/// A lattice is taken to fade over at least and at most this many periods, on the way to the threshold.
const PERIODS_TO_THRESHOLD: [f64; 2] = [2.0, 100.0];
/// An unseen lattice is at most this share of a panel, and half or so of what it misplaces gets the wrong
/// ration (fitted).
const WIDEST_UNSEEN: f64 = 0.3;
const WRONG_RATION: f64 = 0.6;
/// An error of more e-folds than this says no more.
const MOST_E_FOLDS: f64 = 50.0;
/// A bump's harmonic fades as the exponential of this times its squared width over its gap: 2π², and more.
const BUMP_FADING: f64 = 30.0;
const FAINT_BUMP: f64 = 1e-9;

/// From the tables of the laws, the jumps that were dropped, and rounding.
pub fn numerical(cell: &Cell, mesh: &Mesh, values: &Fields) -> Fields {
    let walk = &cell.walk;
    let table = walk.all_laws().map(|law| law.measure.error).fold(LEAST_TABLE_ERROR, f64::max);
    // Each e-fold of a rare loss takes steps of its own, and without drift a step's bias builds up.
    let rarity = [FullFraction, EmptyFraction]
        .map(|fraction| fraction.of(values))
        .into_iter()
        .filter(|&fraction| fraction > 0.0)
        .fold(1.0, f64::min)
        .ln()
        .abs();
    let distance = (cell.ceiling - cell.floor).min((1.0 + rarity) / walk.least_steepness());
    let rounding = STEP_ROUNDING * mesh.widest().max(walk.spread) * distance / walk.spread / walk.spread;
    // The last term is for what the first mesh is meant to leave, which no comparison is needed to expect.
    let expected = |field: usize| {
        cell.rtol.min(LOOSEST_RTOL) * if is_loss(field) { EXPECTED_IN_LOSS } else { EXPECTED_IN_OTHERS }
    };
    std::array::from_fn(|field| {
        values[field].abs() * (table * (TABLE_ERROR_GAIN + 2.0 * rarity) + rounding + expected(field))
    })
}

/// From a comb of corners inside a panel, which meets another comb of the same spacing.
pub fn corners(cell: &Cell, mesh: &Mesh, values: &Fields) -> Fields {
    let steepness = cell.walk.steepness_at_switch() * cell.walk.spread;
    let switch = if cell.rule == Solvable::BangBang && cell.walk.switches() {
        (CORNERS_AT_SWITCH[0] + steepness).min(CORNERS_AT_SWITCH[1])
    } else {
        0.0
    };
    std::array::from_fn(|field| {
        values[field].abs()
            * mesh.uncut
            * if is_loss(field) { CORNERS_IN_LOSS + switch } else { CORNERS_IN_OTHERS }
    })
}

/// From structure in the laws that is finer than the panels. It decides ties at 0, the threshold and M.
pub struct Blur {
    pub errors: Fields,
    /// Whether a finer mesh could come to see it.
    pub curable: bool,
}

pub fn blur(cell: &Cell, mesh: &Mesh, values: &Fields) -> Blur {
    let walk = &cell.walk;
    let spread = cell.walk.spread;
    let widest = mesh.widest();
    let length = cell.ceiling - cell.floor;
    let unfollowed = (TOO_MUCH_SPILLED.recip() * mesh.spilled).min(1.0);
    let most = |laws: &[Vec<Arc<Law>>], of: &dyn Fn(&Law) -> f64| {
        laws.iter().flatten().map(|law| of(law)).fold(0.0, f64::max)
    };
    let anywhere = |of: &dyn Fn(&Law) -> f64| walk.laws.iter().map(|laws| most(laws, of)).fold(0.0, f64::max);
    let has_atoms = |law: &Law| law.for_panels().atoms.mass() * unfollowed > FAINT_ATOMS * cell.rtol;

    // Each of these is the stretch of stock whose mass may be put on the wrong side of a point.
    let harmonics = |periods: f64, power: i32| {
        unfollowed
            * anywhere(&|law| {
                if has_atoms(law) {
                    misplaced(law, RESOLVED_FREQUENCY / widest, periods, power).min(spread.powi(power))
                } else {
                    0.0
                }
            })
    };
    let lattice = |periods: f64| harmonics(periods, 1);
    let meeting = |targets: &[f64]| {
        let coarsest = widest.min(spread) / MEETINGS_IN_PANEL;
        let chance = |law: &Law| {
            if has_atoms(law) { law.for_panels().atoms.coincidence(targets, coarsest, cell.tie) } else { 0.0 }
        };
        unfollowed * spread * anywhere(&chance)
    };
    let tabulated = anywhere(&|law| law.for_panels().blur) / 2.0;
    // One smooth period in a cycle wipes out what the others have built up.
    let bumps = 3.0
        * spread
        * walk.laws.iter().map(|laws| most(laws, &|law| bumpiness(law, widest, spread))).fold(1.0, f64::min);

    let at_boundaries = lattice(2.0) + tabulated + bumps;
    let nearest =
        (cell.thresholds[0] - cell.floor).min(cell.ceiling - cell.thresholds[cell.thresholds.len() - 1]);
    let to_threshold =
        (nearest / spread / 2.0).powi(2).clamp(PERIODS_TO_THRESHOLD[0], PERIODS_TO_THRESHOLD[1]);
    let meeting_at =
        |at: &f64| meeting(&[cell.floor - at, at - cell.floor, cell.ceiling - at, at - cell.ceiling]);
    let at_threshold = cell.thresholds.iter().map(meeting_at).fold(0.0, f64::max);
    let ties = (3.0 * at_boundaries + 2.0 * (at_threshold + meeting(&[0.0, length, -length]))) / spread;

    // A loss has only a corner at a boundary, which the orders do tell apart. What is left is the effect of a
    // lattice too fine to be seen at all. But Bang-Bang's ration jumps at its threshold.
    let steepness = walk.steepness_at_switch();
    let fine = harmonics(3.0, 2) + (2.0 * (tabulated + bumps)).min(WIDEST_UNSEEN * widest).powi(2) / 12.0;
    let mut losses = fine / spread / spread * (1.0 + steepness * spread);
    if cell.rule == Solvable::BangBang && walk.switches() {
        let gap = walk.total_switch();
        losses += (lattice(to_threshold) + tabulated + bumps + at_threshold / 4.0)
            * steepness.max(2.0 * gap / spread / spread)
            * WRONG_RATION;
    }
    let mut errors = values.map(|value| value.abs() * (ties + losses).min(MOST_E_FOLDS).exp_m1());
    for loss in Statistic::LOSSES {
        // Under a fixed ration the losses differ by the drift, so the larger is as sure as the smaller.
        let size = if walk.switches() {
            loss.of(values).abs()
        } else {
            Overflow.of(values).abs().min(Stockout.of(values).abs())
        };
        errors[loss as usize] = size * losses.min(MOST_E_FOLDS).exp_m1();
    }
    Blur {
        errors,
        curable: bumps > at_boundaries / 2.0 || (mesh.spilled < TOO_MUCH_SPILLED && tabulated == 0.0),
    }
}

/// The Fourier series of the gap between the law of a sum and its smooth version, from frequency `lowest` up.
/// A `power` of 1 is for a jump, and 2 for a corner.
/// The harmonics of a lattice add up. Other peaks come by chance, and partly cancel.
fn misplaced(law: &Law, lowest: f64, periods: f64, power: i32) -> f64 {
    let mut harmonics = (law.grain.min(3.0 / lowest + law.spread * f64::from(power == 1)) / 2.0).powi(power);
    let mut squares = 0.0;
    for &(frequency, height) in law.peaks().iter().filter(|peak| peak.0 > lowest) {
        let left = height.powf(periods);
        let term = 2.0 / frequency.powi(power);
        *(if left > 0.5 { &mut harmonics } else { &mut squares }) +=
            if left > 0.5 { term * left } else { (term * left).powi(2) };
    }
    harmonics + squares.sqrt()
}

/// The graininess of a density's bumps that are too narrow for the panels.
fn bumpiness(law: &Law, widest: f64, spread: f64) -> f64 {
    let bumps = &law.features().bumps;
    // A bump as wide as the gap to the next is hardly one. Alone, the gap is the jump that it repeats.
    let sharpness = |index: usize| {
        let first = index.saturating_sub(1);
        let last = (index + 1).min(bumps.len() - 1);
        let gap = if last > first {
            (bumps[last].at - bumps[first].at) / (last - first) as f64
        } else {
            bumps[index].at.abs() / 3.0
        };
        (-BUMP_FADING * (bumps[index].width / gap).powi(2)).exp()
    };
    let narrow = bumps.iter().enumerate().filter(|(_, bump)| bump.width < widest / BUMPS_IN_PANEL);
    let narrow = Atoms::new(
        narrow
            .map(|(index, bump)| (bump.at, bump.mass * sharpness(index)))
            .filter(|atom| atom.1 > FAINT_BUMP)
            .collect(),
        0.0,
    );
    if narrow.points.is_empty() {
        return 0.0;
    }
    // Bumps meet when their centres are within their width. That must go on for more than two periods.
    let width = bumps.iter().map(|bump| bump.width * bump.mass).sum::<f64>();
    let grainy = narrow.graininess((widest.min(spread) / 4.0).max(2.0 * width), width / 4.0);
    grainy * (3.0 * grainy.sqrt()).min(1.0)
}
