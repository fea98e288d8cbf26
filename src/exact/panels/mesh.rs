//! Chooses the panels' edges, and the atoms of the stationary distribution to track individually.
//!
//! The stationary density is not smooth at 0, the thresholds and M, nor at their images: those points shifted
//! by the increment's kinks. Edges go at the strongest images, with geometric grading toward singular ones.
//! Elsewhere panels widen as far as the density's exponential decay allows.

use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::exact::DEFAULT_RTOL;
use crate::exact::cell::Cell;
use crate::exact::distribution::Kink;
use crate::exact::lattice::StockIndex;
use crate::policy::Solvable;

/// Six Legendre moments represent e^(θx) on a panel of width h with an error of about this times (θh)^12
/// (fitted).
const PANEL_ERROR: f64 = 1.8e-14;
/// The panels' errors accumulate over the decay lengths in a rung. This caps their number, near float64's
/// exponent range.
const MAX_DECAY_LENGTHS: f64 = 1000.0;
/// A safety factor on the widest panel, since one that is many spreads wide does worse than `PANEL_ERROR`
/// predicts (fitted).
const NARROWING: f64 = 0.7;
/// That factor rises by this times θ times the spread, up to 1, since steep decay already gives narrow panels
/// (fitted).
const NARROWING_SLOPE: f64 = 0.2;
/// Steep decay never forces panels narrower than this many spreads, at level 0.
const MIN_WIDTH: f64 = 1.0 / 16.0;
/// The widest panel at level 0, in spreads, unless a rung would then need more than `MANY_PANELS`.
const MAX_WIDTH: f64 = 256.0;
/// A panel may exceed `MAX_WIDTH`, up to its rung's length divided by this.
const MANY_PANELS: f64 = 64.0;
/// A bump with more probability than this sets the width of the panels at a rung's ends.
const HEAVY_BUMP: f64 = 0.05;
/// The floor on the length scale that such a bump sets, in spreads.
const MIN_BUMP_SCALE: f64 = 1e-4;
/// The width of the panels at a rung's ends for smooth distributions, in spreads.
const END_WIDTH_IF_SMOOTH: f64 = 4.5;
/// `END_WIDTH_IF_SMOOTH` applies if every distribution's roughness is below this.
const MAX_SMOOTH_ROUGHNESS: f64 = 1e-3;
/// The width of the panels at a rung's ends otherwise, in spreads.
const END_WIDTH_IF_ROUGH: f64 = 2.5;
/// An end panel's width scales as `rtol` to this power, since its error grows as the tenth power of its
/// width.
const END_WIDTH_EXPONENT: f64 = 0.1;
/// A fractional panel count is rounded down if it exceeds an integer by no more than this.
const PANEL_COUNT_TOLERANCE: f64 = 0.01;
/// Images with a weight below this fraction of `rtol` get no edge at level 0.
const IMAGE_CUTOFF: f64 = 0.03;
/// Atoms with a probability below this fraction of `rtol` are not tracked.
pub const ATOM_CUTOFF: f64 = 1e-4;
/// Only this many of each rung's strongest kinks generate images.
const MAX_KINKS: usize = 48;
/// With a kink stronger than this, edges go at images from level 0 on. Otherwise they start at level 1.
const STRONG_KINK: f64 = 0.01;
/// The base number of edges at images if there is a strong kink. It grows with the level and the number of
/// thresholds.
const CUTS_IF_STRONG: f64 = 12.0;
/// The base number of edges at images if all kinks are weak.
const CUTS_IF_WEAK: f64 = 4.0;
/// With each level, the number of edges at images grows by this factor more than the number of panels does.
const CUTS_GROWTH: f64 = 1.2;
/// Edges closer than this fraction of the spread, or of a shorter store, are merged.
const CUT_RESOLUTION: f64 = 1e-7;
/// The cap on an image's weight relative to its parent's, so that repeated images die out.
const IMAGE_WEIGHT: f64 = 0.9;
/// The weight of the outermost graded edge, relative to that of its singular point.
const FIRST_GRADED_WEIGHT: f64 = 0.5;
/// The weight of each further graded edge, relative to the one before.
const GRADED_WEIGHT: f64 = 0.4;

/// A schedule's atoms are all tracked from the first mesh if that cuts the untracked mass by this factor.
const GAIN_TO_TRACK_ALL: f64 = 100.0;

/// Each level of refinement multiplies the panels' widths by this.
const REFINEMENT_RATIO: f64 = 0.6;
/// The ratio of successive widths in the geometric grading toward a singular point.
const GRADING_RATIO: f64 = 1.0 / 7.0;

pub struct Mesh {
    /// From 0 to M. The thresholds are among them.
    pub edges: Vec<f64>,
    /// The tracked atoms: interior stocks with positive probability, in ascending order.
    pub points: Vec<f64>,
    /// An estimate of the probability that passes from the boundaries to atoms which are not tracked.
    pub untracked_mass: f64,
    /// The sum of the squared strengths of the density's corners that lie inside panels.
    pub uncut: f64,
}

/// The mesh size function on one region: `first` at each end, plus `growth` times the distance, up to `most`.
struct Widths {
    ends: [f64; 2],
    first: f64,
    growth: f64,
    most: f64,
}

impl Widths {
    fn new(cell: &Cell, region: usize, level: i32) -> Widths {
        let walk = &cell.walk;
        let shrink = REFINEMENT_RATIO.powi(level);
        let ends = cell.region(region);
        let length = ends[1] - ends[0];
        let decay_rates = cell.decay_rate_in(region);
        let error_ratio = cell.rtol / (PANEL_ERROR * (decay_rates * length).clamp(1.0, MAX_DECAY_LENGTHS));
        let decay_lengths =
            error_ratio.powf(1.0 / 11.0) * (NARROWING + NARROWING_SLOPE * decay_rates * walk.spread).min(1.0);
        let most = (decay_lengths / decay_rates)
            .max(MIN_WIDTH * walk.spread)
            .min((MAX_WIDTH * walk.spread).max(length / MANY_PANELS))
            .min(length);
        let bumps = walk
            .all_distributions()
            .flat_map(|distribution| &distribution.features().bumps)
            .filter(|bump| bump.mass > HEAVY_BUMP);
        let narrowest = bumps
            .fold(walk.spread, |least, bump| least.min(2.0 * bump.width))
            .max(MIN_BUMP_SCALE * walk.spread);
        let smooth = walk
            .all_distributions()
            .all(|distribution| distribution.features().roughness < MAX_SMOOTH_ROUGHNESS);
        let first = (if smooth { END_WIDTH_IF_SMOOTH } else { END_WIDTH_IF_ROUGH }
            * narrowest
            * (cell.rtol / DEFAULT_RTOL).powf(END_WIDTH_EXPONENT).min(1.0))
        .min(most);
        Widths { ends, first: first * shrink, growth: shrink, most: most * shrink }
    }

    /// The distance from an end at which panels stop growing, and how many fit before it.
    fn knee(&self) -> (f64, f64) {
        ((self.most - self.first) / self.growth, (self.most / self.first).ln() / self.growth)
    }

    /// The fractional number of panels within `distance` of an end: the integral of 1 / width.
    fn count_within(&self, distance: f64) -> f64 {
        let (knee, before) = self.knee();
        if distance < knee {
            (self.growth * distance / self.first).ln_1p() / self.growth
        } else {
            before + (distance - knee) / self.most
        }
    }

    fn total(&self) -> f64 {
        2.0 * self.count_within((self.ends[1] - self.ends[0]) / 2.0)
    }

    /// The fractional number of panels left of `stock`.
    fn count(&self, stock: f64) -> f64 {
        let left = stock - self.ends[0];
        let right = self.ends[1] - stock;
        if left <= right { self.count_within(left) } else { self.total() - self.count_within(right) }
    }

    /// The inverse of `count`.
    fn stock(&self, count: f64) -> f64 {
        let (knee, before) = self.knee();
        let nearer = count.min(self.total() - count);
        let distance = if nearer < before {
            (self.growth * nearer).exp_m1() * self.first / self.growth
        } else {
            knee + (nearer - before) * self.most
        };
        if nearer == count { self.ends[0] + distance } else { self.ends[1] - distance }
    }
}

/// The size function of each region that has a positive length.
fn regions(cell: &Cell, level: i32) -> impl Iterator<Item = Widths> {
    (0..=cell.thresholds.len())
        .filter(|&region| cell.region(region)[1] - cell.region(region)[0] > 2.0 * cell.tie)
        .map(move |region| Widths::new(cell, region, level))
}

/// The number of panels before edges are added at images. It is cheap, so an oversized mesh is never built.
pub fn fewest_panels(cell: &Cell, level: i32) -> f64 {
    regions(cell, level).map(|widths| widths.total()).sum()
}

impl Mesh {
    /// The mesh at this level of refinement. Level 0 is the usual first, and negative levels are coarser.
    pub fn new(cell: &Cell, level: i32) -> Mesh {
        let (cuts, uncut) = cuts(cell, level);
        let mut edges = Vec::new();
        for widths in regions(cell, level) {
            let [left, right] = widths.ends;
            edges.extend(edges.is_empty().then_some(left));
            let inside = cuts.iter().copied().filter(|&cut| left < cut && cut < right);
            for cut in inside.chain([right]) {
                let from = widths.count(edges[edges.len() - 1]);
                let span = widths.count(cut) - from;
                let count = (span - PANEL_COUNT_TOLERANCE).ceil();
                edges.extend(
                    (1..count as usize)
                        .map(|panel| widths.stock(from + span * panel as f64 / count))
                        .chain([cut]),
                );
            }
        }
        let (points, untracked_mass) = tracked_points(cell, level);
        Mesh { edges, points, untracked_mass, uncut }
    }

    pub fn widest(&self) -> f64 {
        self.edges.windows(2).map(|ends| ends[1] - ends[0]).fold(0.0, f64::max)
    }
}

/// A priority-queue entry of (weight, stock, payload), ordered by weight.
struct Weighted<T>(f64, f64, T);

impl<T> Ord for Weighted<T> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.total_cmp(&other.0).then(self.1.total_cmp(&other.1))
    }
}

impl<T> PartialOrd for Weighted<T> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Weighted<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Weighted<T> {}

#[derive(Clone, Copy)]
enum Cut {
    /// A non-smooth point shifted by kinks: forward (+1) for the density, or backward (-1) for the adjoint
    /// solution.
    Image { direction: f64, singular: bool, by_atoms: bool },
    /// At this distance from a singular image.
    Graded { center: f64, distance: f64 },
}

/// The strongest images in ascending order, by best-first search, and the sum of the squared weights of the
/// rest.
fn cuts(cell: &Cell, level: i32) -> (Vec<f64>, f64) {
    let walk = &cell.walk;
    let cutoff = IMAGE_CUTOFF * cell.rtol * REFINEMENT_RATIO.powi(4 * level);
    let kinks_of = |rung: usize| {
        let distributions = walk.distributions.iter().flatten().map(|rungs| &rungs[rung]);
        let mut kinks: Vec<Kink> = distributions
            .flat_map(|distribution| distribution.features().kinks.iter().copied())
            .filter(|kink| kink.strength > cutoff)
            .collect();
        kinks.sort_by(|a, b| b.strength.total_cmp(&a.strength));
        kinks.truncate(MAX_KINKS);
        kinks
    };
    let kinks: Vec<Vec<Kink>> = (0..walk.rungs()).map(kinks_of).collect();
    let strongest = kinks.iter().flatten().fold(0.0, |most, kink| kink.strength.max(most));
    let most = if strongest > STRONG_KINK { CUTS_IF_STRONG } else { CUTS_IF_WEAK }
        * (cell.thresholds.len() as f64).sqrt()
        * (REFINEMENT_RATIO.powi(-level) * CUTS_GROWTH.powi(level)
            - if strongest > STRONG_KINK { 0.0 } else { 1.0 });
    if strongest == 0.0 {
        return (Vec::new(), 0.0);
    }
    // Weight each threshold by its fraction of the total jump in ration. A schedule's levels each have all of it.
    let total = walk.total_switch();
    let share = |threshold| {
        if total > 0.0 && cell.schedule.is_none() { walk.switch_at(threshold) / total } else { 1.0 }
    };
    let thresholds = cell.thresholds.iter().enumerate().map(|(threshold, &at)| (at, share(threshold)));
    let ends: Vec<(f64, f64)> =
        [(cell.floor, 1.0), (cell.ceiling, 1.0)].into_iter().chain(thresholds).collect();
    let seeds = ends.iter().flat_map(|&(stock, weight)| {
        [1.0, -1.0].map(|direction| {
            Weighted(weight, stock, Cut::Image { direction, singular: false, by_atoms: true })
        })
    });
    let scale = walk.spread.min(cell.ceiling - cell.floor);
    let mut queue = seeds.collect::<BinaryHeap<_>>();
    let mut cuts = ends.iter().map(|end| end.0).collect::<Vec<f64>>();
    let mut followed = Vec::new();
    let apart = CUT_RESOLUTION * scale;
    while queue.peek().is_some_and(|next| next.0 == 1.0 || (cuts.len() as f64) < most + ends.len() as f64) {
        let Some(Weighted(weight, stock, cut)) = queue.pop() else { break };
        if cuts.iter().all(|other| (other - stock).abs() > apart) {
            cuts.push(stock);
        }
        let mut push = |weight: f64, stock: f64, cut: Cut| {
            if weight > cutoff && cell.floor - apart < stock && stock < cell.ceiling + apart {
                queue.push(Weighted(weight, stock, cut));
            }
        };
        match cut {
            Cut::Graded { center, distance } if distance.abs() > 10.0 * apart => {
                push(
                    GRADED_WEIGHT * weight,
                    center + GRADING_RATIO * distance,
                    Cut::Graded { center, distance: GRADING_RATIO * distance },
                );
            }
            Cut::Image { direction, singular, by_atoms }
                if !followed.iter().any(|&(other, way, was): &(f64, f64, bool)| {
                    (other - stock).abs() <= apart && way == direction && (was || !singular)
                }) =>
            {
                followed.push((stock, direction, singular));
                for distance in [-1.0, 1.0]
                    .map(|sign| sign * 1.5 * GRADING_RATIO * scale)
                    .into_iter()
                    .filter(|_| singular)
                {
                    push(
                        FIRST_GRADED_WEIGHT * weight,
                        stock + distance,
                        Cut::Graded { center: stock, distance },
                    );
                }
                for (rung, kink) in kinks
                    .iter()
                    .enumerate()
                    .flat_map(|(rung, kinks)| kinks.iter().map(move |kink| (rung, kink)))
                {
                    let image = stock + direction * kink.at;
                    let deciding =
                        if (cell.rule == Solvable::Target) == (direction > 0.0) { image } else { stock };
                    if cell.may_apply(rung, deciding, apart) {
                        push(
                            weight * kink.strength.min(IMAGE_WEIGHT),
                            image,
                            Cut::Image {
                                direction,
                                singular: singular || kink.singular,
                                by_atoms: by_atoms && kink.is_atom,
                            },
                        );
                    }
                }
            }
            _ => {}
        }
    }
    let is_uncut = |image: &&Weighted<Cut>| {
        matches!(image.2, Cut::Image { by_atoms: false, .. })
            && cuts.iter().all(|cut| (cut - image.1).abs() > apart)
    };
    let uncut = queue.iter().filter(is_uncut).map(|image| image.0 * image.0).sum();
    cuts.drain(..ends.len());
    cuts.sort_unstable_by(f64::total_cmp);
    (cuts, uncut)
}

/// The atoms to track at this level of refinement, and the total weight of those left out.
///
/// Each level of a schedule brings atoms of its own. Refinement would exhaust the budget on panels before it
/// admitted them all, so they are taken at once if the budget has room for them.
fn tracked_points(cell: &Cell, level: i32) -> (Vec<f64>, f64) {
    let most = 16 << level.clamp(0, 6);
    let usual = points(cell, most);
    if !cell.targets_many_levels() {
        return usual;
    }
    // Multiplying a cycle's dense matrices of n states takes about n³ / 2 for each phase.
    let states = (2.0 * cell.budget() / cell.walk.distributions.len() as f64).cbrt();
    let all = points(cell, most.max(states as usize / cell.regimes()));
    if GAIN_TO_TRACK_ALL * all.1 < usual.1 { all } else { usual }
}

/// Up to `most` of the likeliest stocks that the increments' atoms reach from 0, M and a target level, and
/// the total weight of those left out.
fn points(cell: &Cell, most: usize) -> (Vec<f64>, f64) {
    let walk = &cell.walk;
    let mut stock_index = StockIndex::new(cell.tie);
    let phases = walk.distributions.len();
    let atom = |phase: usize, regime: usize| {
        let level = cell.level(phase, regime);
        let is_inside = cell.floor - level < -cell.tie && cell.ceiling - level > cell.tie;
        (cell.rule == Solvable::Target && is_inside).then_some(level)
    };
    // The atoms that a period of this phase may open with, whatever came before.
    let seeds = |phase: usize| {
        let levels =
            (0..cell.regimes()).filter_map(move |regime| atom((phase + phases - 1) % phases, regime));
        let mut seeds: Vec<f64> = [cell.floor, cell.ceiling].into_iter().chain(levels).collect();
        seeds.dedup();
        seeds
    };
    for stock in (0..phases).flat_map(seeds) {
        stock_index.number(stock);
    }
    // A schedule's further levels do not count toward the limit.
    let most = most + stock_index.stocks.len().saturating_sub(3);
    let cutoff = ATOM_CUTOFF * cell.rtol;
    let mut untracked_mass = 0.0;
    if walk.all_distributions().all(|distribution| distribution.is_discrete()) {
        untracked_mass = 1.0;
    } else if walk.all_distributions().any(|distribution| distribution.measure.atoms.mass() > cutoff) {
        let contexts = (0..walk.distributions.len())
            .flat_map(|phase| (0..cell.regimes()).map(move |regime| (phase, regime)));
        let mut queue: BinaryHeap<_> = contexts
            .flat_map(|context| seeds(context.0).into_iter().map(move |stock| Weighted(1.0, stock, context)))
            .collect();
        let mut seen = FxHashSet::default();
        while let Some(Weighted(weight, stock, (phase, regime))) = queue.pop() {
            if stock_index.stocks.len() >= most + 2 {
                untracked_mass += weight;
            } else if seen.insert((stock_index.number(stock), phase, regime)) {
                let level = cell.level(phase, regime);
                let ends = cell
                    .distributions_from(&walk.distributions[phase][regime], stock, level)
                    .map(|distribution| distribution.for_panels());
                for (next, probability) in cell
                    .jumps(ends, stock, level, walk.reach)
                    .filter(|&(next, _)| atom(phase, regime) != Some(next))
                {
                    for (later, &switch) in walk.regimes.transition[regime].iter().enumerate() {
                        match weight * probability * switch {
                            weight if weight > cutoff => queue.push(Weighted(
                                weight,
                                next,
                                ((phase + 1) % walk.distributions.len(), later),
                            )),
                            weight => untracked_mass += weight,
                        }
                    }
                }
            }
        }
    }
    let mut points = stock_index.stocks.split_off(2.min(stock_index.stocks.len()));
    points.sort_unstable_by(f64::total_cmp);
    (points, untracked_mass)
}
