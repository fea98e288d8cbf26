//! The distribution of a sum of two independent draws, tabulated to a relative tolerance all the way down its
//! tails.

use std::array::from_fn;

use super::atoms::{Atoms, common_step};
use super::convolution::{Convolution, add_shifted};
use super::density::Density;
use super::legendre::{GAUSS, Series, Sums, TERMS, horner, moments_of, nodes, with_moments};
use super::measure::Measure;
use super::{Accuracy, MERGE_FRACTION_OF_TIE};
use crate::error::Result;
use crate::exact::vectorized;
use crate::workers::Control;

/// The tightest tolerance for a sum of discrete terms that had to be smoothed.
const SMOOTHED_TOLERANCE: f64 = 3e-7;
/// The relative rounding error of a sum of two values.
const SUM_ROUNDING: f64 = 1e-15;
/// The relative rounding error of evaluating a polynomial piece.
const VALUE_ROUNDING: f64 = 3e-14;
/// The relative rounding error of a position within a piece.
const ABSCISSA_ROUNDING: f64 = 1e-14;
/// The allowance for rounding error in a piece is based on at most this multiple of its smallest value.
const MAX_CONTRAST: f64 = 300.0;
/// A piece narrower than this fraction of its distance from zero is not bisected, for lack of precision.
const MIN_RELATIVE_WIDTH: f64 = 1e-12;
/// Converts a moment of the highest degree n to a Legendre coefficient: 2n + 1, rounded.
const MOMENT_TO_COEFFICIENT: f64 = 30.0;
/// A fit is checked at the Gauss nodes scaled by this, so that the outer ones reach the piece's ends.
const NODE_DILATION: f64 = 1.01;
/// A piece with less mass than this is dropped, as too near the subnormal numbers.
const MIN_MASS: f64 = 1e-297;
/// A piece whose values are all below this is not refined, for the same reason.
const MIN_VALUE: f64 = 1e-288;
/// Pieces whose mass is within this factor of the tail cutoff are kept, but not refined.
const UNREFINED_CUTOFF_FACTOR: f64 = 1e3;
/// The convolution with atoms skips terms below this fraction of the tolerance.
const SHIFT_CUTOFF: f64 = 1e-4;
/// The convolution of two densities skips terms below this fraction of the tolerance.
const OVERLAP_CUTOFF: f64 = 0.03;
/// The residuals of unconverged pieces mostly cancel in an integral, so their root sum of squares is divided
/// by this (fitted).
const RESIDUAL_CANCELLATION: f64 = 100.0;
/// Corners are merged within this fraction of the tie tolerance, and graininess is measured down to this
/// fraction of a lattice step.
const RESOLUTION: f64 = 1e-6;
/// The largest relative change to one side of the density that may be made to restore its mass and mean.
const MAX_RESCALING: f64 = 1e-5;

/// With more pairs of atoms than this, their sums are enumerated only if they lie on a lattice.
const MAX_PAIRS: usize = 3_000_000;
/// With more pairs of a corner and a shift than this, the sum's corners are too weak to track.
const MAX_CORNERS: usize = 20_000;
/// A discrete term with more atoms than this is smoothed before it is convolved with a density.
const MAX_SHIFTS: usize = 2000;
/// The most pieces in one round of refinement. Those with the largest residuals go first, and the rest are
/// accepted as they are.
const MAX_ACTIVE_PIECES: usize = 4096;
/// Refinement stops after this many pieces of the terms have been read.
const MAX_PIECES_READ: usize = 12_000_000;

/// Convolves two measures: exactly for their atoms, and adaptively for the density.
pub fn sum(mut terms: [Measure; 2], accuracy: Accuracy, control: &Control) -> Result<Measure> {
    let Accuracy { mut tolerance, tie, .. } = accuracy;
    let mean = terms[0].mean + terms[1].mean;
    let spread = terms[0].spread.hypot(terms[1].spread);
    let discrete = terms.iter().all(|term| term.density.is_empty());
    let mut listed = if discrete { listed_sums(&terms[0].atoms, &terms[1].atoms, tie) } else { None };
    if listed.is_none() {
        for term in terms.iter_mut().filter(|term| term.density.is_empty()) {
            if term.atoms.points.len() > if discrete { MAX_PAIRS.isqrt() } else { MAX_SHIFTS } {
                // A smoothed term is discontinuous between pieces and matches only low moments, so a tight
                // fit is futile.
                *term = term.smoothed();
                tolerance = tolerance.max(if discrete { SMOOTHED_TOLERANCE } else { 0.0 });
            }
        }
        listed = Some(all_sums(&terms[0].atoms, &terms[1].atoms, tie));
    }
    let mut sum = Measure { atoms: listed.unwrap_or_default(), mean, spread, ..Measure::default() };
    if terms.iter().all(|term| term.density.is_empty()) {
        return Ok(sum);
    }
    sum.smoothed_step = smoothed_step(&terms);
    sum.corners = corners(&terms, tie);
    // A term whose mean dwarfs the spread has rounding error that no fit can get below.
    let tolerance = tolerance + SUM_ROUNDING * (terms[0].mean.abs() + terms[1].mean.abs()) / spread;
    tabulate(&mut sum, &terms, Accuracy { tolerance, ..accuracy }, control)?;
    sum.error += terms[0].error + terms[1].error;
    restore_mass_and_mean(&mut sum);
    Ok(sum)
}

/// The convolution of two sets of atoms, pair by pair.
fn all_sums(first: &Atoms, second: &Atoms, tie: f64) -> Atoms {
    let pairs = first.points.iter().flat_map(|a| second.points.iter().map(move |b| (a.0 + b.0, a.1 * b.1)));
    Atoms::new(pairs.collect(), MERGE_FRACTION_OF_TIE * tie)
}

/// The convolution of two sets of atoms, or None if the pairs are too many and not on a small enough lattice.
fn listed_sums(first: &Atoms, second: &Atoms, tie: f64) -> Option<Atoms> {
    let ours = &first.points;
    let theirs = &second.points;
    if ours.len() * theirs.len() <= MAX_PAIRS {
        return Some(all_sums(first, second, tie));
    }
    let offsets =
        |points: &[(f64, f64)]| points.iter().map(|atom| atom.0 - points[0].0).collect::<Vec<f64>>();
    let our_offsets = offsets(ours);
    let their_offsets = offsets(theirs);
    let step = common_step(our_offsets.iter().chain(&their_offsets).copied(), tie);
    let count = (our_offsets[ours.len() - 1] + their_offsets[theirs.len() - 1]) / step;
    if !(count < MAX_PAIRS as f64 && ours.len() * theirs.len() < 100 * MAX_PAIRS) {
        return None;
    }
    let places =
        |offsets: Vec<f64>| offsets.iter().map(|offset| (offset / step).round() as usize).collect::<Vec<_>>();
    let mut sums = vec![(0.0, 0.0); count as usize + 3];
    let their_places = places(their_offsets);
    for (a, place) in ours.iter().zip(places(our_offsets)) {
        for (b, other) in theirs.iter().zip(&their_places) {
            sums[place + other] = (a.0 + b.0, sums[place + other].1 + a.1 * b.1);
        }
    }
    Some(Atoms::new(sums, 0.0))
}

/// The step of the smoothed-over lattice in the sum. A term's lattice survives if the other term is narrower
/// than its step, and partly if the other has a lattice too. Otherwise the sum smooths it away.
fn smoothed_step(terms: &[Measure; 2]) -> f64 {
    let left = |own: &Measure, other: &Measure| match other.spread < own.smoothed_step {
        true => own.smoothed_step,
        false => {
            own.smoothed_step.min(other.smoothed_step)
                + own.smoothed_step
                    * other.atoms.graininess(own.smoothed_step / 2.0, RESOLUTION * own.smoothed_step).sqrt()
        }
    };
    left(&terms[0], &terms[1]).max(left(&terms[1], &terms[0]))
}

/// The sum's corners: each term's corners, shifted by the other's atoms and corners.
fn corners(terms: &[Measure; 2], tie: f64) -> Vec<f64> {
    let mut corners = Vec::new();
    for [one, other] in [[&terms[0], &terms[1]], [&terms[1], &terms[0]]] {
        for shifts in [other.atoms.points.iter().map(|atom| atom.0).collect(), other.corners.clone()] {
            if one.corners.len() * shifts.len() <= MAX_CORNERS {
                corners.extend(
                    one.corners.iter().flat_map(|corner| shifts.iter().map(move |shift| corner + shift)),
                );
            }
        }
    }
    corners.sort_unstable_by(f64::total_cmp);
    corners.dedup_by(|next, kept| *next - *kept < RESOLUTION * tie);
    corners
}

#[derive(Clone, Copy)]
struct Piece {
    ends: [f64; 2],
    /// A fit to the logarithm of the costly density-with-density convolution, and its interval. Subintervals
    /// inherit it.
    logarithm: Option<(Series, [f64; 2])>,
    moments: Series,
}

impl Piece {
    /// The truncation error, estimated from the last two Legendre coefficients.
    fn residual(&self) -> f64 {
        MOMENT_TO_COEFFICIENT * (self.moments[TERMS - 1].abs() + self.moments[TERMS - 2].abs())
    }

    /// Whether its mass is below `tail_cutoff`, even when weighted by its distance from the mean.
    fn is_negligible(&self, sum: &Measure, tail_cutoff: f64) -> bool {
        let distance = (self.ends[0] - sum.mean).abs().max((self.ends[1] - sum.mean).abs());
        self.moments[0].abs() * (1.0 + distance / sum.spread) < tail_cutoff
            || self.moments[0].abs() < MIN_MASS
    }

    /// Whether the piece needs no bisection: it meets the relative tolerance, or is at the limits of float64.
    fn fits(&self, tolerance: f64, spread: f64) -> bool {
        let width = self.ends[1] - self.ends[0];
        let distance = self.ends[0].abs().max(self.ends[1].abs());
        let values = vectorized!(horner(&with_moments(&self.moments), &nodes(-NODE_DILATION, NODE_DILATION)));
        let (least, most) = values
            .iter()
            .fold((f64::MAX, 0.0), |(least, most), value| (value.abs().min(least), value.abs().max(most)));
        let rounding = VALUE_ROUNDING * most.min(MAX_CONTRAST * least)
            + ABSCISSA_ROUNDING * distance / width * (most - least).min(MAX_CONTRAST * least);
        self.residual() <= tolerance * least + rounding
            || most < MIN_VALUE
            || width < ABSCISSA_ROUNDING * spread + MIN_RELATIVE_WIDTH * distance
    }
}

/// The initial partition of the support, with edges at distances from the mean that double each time.
fn first_pieces(sum: &Measure, terms: &[Measure; 2]) -> Vec<Piece> {
    let span = |term: &Measure| [term.density.edges.first().copied(), term.density.edges.last().copied()];
    let atoms = |term: &Measure| {
        [term.atoms.points.first(), term.atoms.points.last()].map(|atom| atom.map(|atom| atom.0))
    };
    let [first, second] = terms;
    let pairs = [(span(first), span(second)), (span(first), atoms(second)), (atoms(first), span(second))];
    let ends = |side: usize| pairs.iter().filter_map(move |(one, other)| Some(one[side]? + other[side]?));
    let low = ends(0).fold(f64::MAX, f64::min);
    let high = ends(1).fold(f64::MIN, f64::max);
    let radii = (0..1000)
        .map(|ring| (3.0 * 2f64.powi(ring)) * sum.spread)
        .take_while(|&radius| radius < 2.0 * (high - low) + (sum.mean - low).abs());
    let mut edges: Vec<f64> = radii
        .flat_map(|radius| [sum.mean - radius, sum.mean + radius])
        .filter(|&edge| low < edge && edge < high)
        .chain([low, high])
        .collect();
    edges.sort_unstable_by(f64::total_cmp);
    edges.dedup();
    edges
        .windows(2)
        .map(|ends| Piece { ends: [ends[0], ends[1]], logarithm: None, moments: [0.0; TERMS] })
        .collect()
}

/// Fits the density by adaptive bisection. The convolutions with atoms give exact moments, so no corner can
/// be missed between nodes.
fn tabulate(
    sum: &mut Measure,
    terms: &[Measure; 2],
    Accuracy { tolerance, tail_cutoff, .. }: Accuracy,
    control: &Control,
) -> Result<()> {
    let [first, second] = terms;
    let mut convolution = (!first.density.is_empty() && !second.density.is_empty())
        .then(|| Convolution::new([&first.density, &second.density]));
    let mut open = first_pieces(sum, terms);
    let mut done = Vec::new();
    let mut read = 0;
    let mut squares = 0.0;
    while !open.is_empty() {
        for piece in &mut open {
            control.check()?;
            let mut sums = Sums::default();
            if let Some(convolution) = &mut convolution {
                add_sampled(&mut sums, piece, convolution, tolerance);
                read += std::mem::take(&mut convolution.pieces_read);
            }
            read +=
                add_shifted(&mut sums, &first.atoms, &second.density, piece.ends, SHIFT_CUTOFF * tolerance);
            read +=
                add_shifted(&mut sums, &second.atoms, &first.density, piece.ends, SHIFT_CUTOFF * tolerance);
            piece.moments = sums.total();
        }
        let (fitting, mut failing): (Vec<Piece>, Vec<Piece>) = open.iter().partition(|piece| {
            piece.is_negligible(sum, UNREFINED_CUTOFF_FACTOR * tail_cutoff)
                || piece.fits(tolerance, sum.spread)
        });
        failing.sort_by(|a, b| b.residual().total_cmp(&a.residual()));
        let left = failing.split_off(if read > MAX_PIECES_READ || done.len() > 8 * MAX_ACTIVE_PIECES {
            0
        } else {
            failing.len().min(MAX_ACTIVE_PIECES / 2)
        });
        squares += left.iter().map(|piece| piece.residual().powi(2)).sum::<f64>();
        done.extend(fitting.into_iter().chain(left));
        open = failing.iter().flat_map(|piece| halves(piece, &sum.corners)).collect();
    }
    done.sort_by(|a, b| a.ends[0].total_cmp(&b.ends[0]));
    let matters = |piece: &Piece| !piece.is_negligible(sum, tail_cutoff);
    let done = &mut done[..];
    done.iter_mut().filter(|piece| !matters(piece)).for_each(|piece| piece.moments = [0.0; TERMS]);
    if let Some(first) = done.iter().position(matters)
        && let Some(last) = done.iter().rposition(matters)
    {
        let kept = &done[first..=last];
        let edges = kept.iter().map(|piece| piece.ends[0]).chain([done[last].ends[1]]);
        sum.density =
            Density::new(edges.collect(), kept.iter().map(|piece| with_moments(&piece.moments)).collect());
    }
    sum.error = tolerance + squares.sqrt() / RESIDUAL_CANCELLATION;
    Ok(())
}

/// Adds the moments of the convolution of the two densities, from its values at the piece's Gauss nodes.
fn add_sampled(sums: &mut Sums, piece: &mut Piece, convolution: &mut Convolution, tolerance: f64) {
    let [low, high] = piece.ends;
    let values = if let Some((powers, [from, to])) = piece.logarithm {
        let place = |z: f64| 2.0 * (z - from) / (to - from) - 1.0;
        horner(&powers, &nodes(place(low), place(high))).map(f64::exp)
    } else {
        let values = nodes(low, high).map(|z| convolution.at(z, OVERLAP_CUTOFF * tolerance));
        if values.iter().all(|&value| value > 0.0) {
            let logs = Piece {
                moments: moments_of(&values.map(|value| (value / values[TERMS / 2]).ln())),
                ..*piece
            };
            // A looser test suffices: the omitted coefficients are far smaller still, and nearly cancel in
            // any integral.
            if logs.residual() <= MOMENT_TO_COEFFICIENT * tolerance {
                let mut powers = with_moments(&logs.moments);
                powers[0] += values[TERMS / 2].ln();
                piece.logarithm = Some((powers, piece.ends));
            }
        }
        values
    };
    let masses = from_fn(|node| GAUSS.weights[node] * (high - low) * values[node]);
    vectorized!(sums.add(&nodes(-1.0, 1.0), &masses));
}

/// Splits a piece at its median corner, or at its midpoint if it has none.
fn halves(piece: &Piece, corners: &[f64]) -> [Piece; 2] {
    let [low, high] = piece.ends;
    let margin = MIN_RELATIVE_WIDTH * (piece.ends[1] - piece.ends[0]);
    let inside = &corners[corners.partition_point(|&corner| corner <= low + margin)..];
    let inside = &inside[..inside.partition_point(|&corner| corner < high - margin)];
    let cut = inside.get(inside.len() / 2).copied().unwrap_or((low + high) / 2.0);
    [[low, cut], [cut, high]].map(|ends| Piece { ends, ..*piece })
}

/// Rescales the density on each side of the mean, so that the total mass and the mean are exact.
///
/// An error in the mean is a spurious drift, which a large store amplifies. If the rescaling would exceed
/// `MAX_RESCALING`, the discrepancy is added to the error estimate instead.
fn restore_mass_and_mean(sum: &mut Measure) {
    let density = &sum.density;
    let mut masses = [0.0; 2];
    let mut moments = [0.0; 2];
    let side = |piece: usize| usize::from(density.edges[piece] + density.width(piece) / 2.0 > sum.mean);
    for (piece, inside) in density.insides.iter().enumerate() {
        masses[side(piece)] += inside.probability;
        moments[side(piece)] += inside.seen_from(density.edges[piece] - sum.mean).excess;
    }
    let missing_mass = 1.0 - sum.atoms.mass() - masses[0] - masses[1];
    let drift =
        sum.atoms.points.iter().map(|(value, probability)| (value - sum.mean) * probability).sum::<f64>()
            + moments[0]
            + moments[1];
    let determinant = masses[0] * moments[1] - masses[1] * moments[0];
    let gains = [
        (missing_mass * moments[1] + drift * masses[1]) / determinant,
        -(missing_mass * moments[0] + drift * masses[0]) / determinant,
    ];
    if gains.iter().all(|gain| gain.abs() < MAX_RESCALING) {
        let pieces = density
            .pieces
            .iter()
            .enumerate()
            .map(|(piece, powers)| powers.map(|power| power * (1.0 + gains[side(piece)])));
        sum.density = Density::new(density.edges.clone(), pieces.collect());
        sum.error += gains[0].abs() + gains[1].abs();
    } else {
        sum.error += missing_mass.abs() + drift.abs() / (sum.spread + (moments[1] - moments[0]).abs());
    }
}
