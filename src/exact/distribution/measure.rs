//! A distribution as atoms and a density together.

use super::atoms::{Atoms, Tail};
use super::density::Density;
use super::legendre::{QuickSums, Series, Sums, TERMS, with_moments};
use crate::error::{Result, require};
use crate::exact::vectorized;

/// Smoothing leaves an atom with more probability than this as it is.
const HEAVY_ATOM: f64 = 1.0 / 256.0;
/// Smoothing uses this many bins per spread near the mean. They widen geometrically in the tails.
const BINS_PER_SPREAD: f64 = 64.0;
/// A smoothed piece extends past its outer atoms by this fraction of their mean gap. It is just over a half,
/// so that on a lattice the pieces meet.
const PADDING: f64 = 0.5001;
/// A lattice's step is about this times the spread times its graininess.
const STEP_FROM_GRAININESS: f64 = 3.5;
/// The finest scale at which a lattice is looked for, as a fraction of the spread.
const MIN_LATTICE_STEP: f64 = 1e-9;

/// A distribution as its caller tabulated it.
pub struct Marginal {
    pub atoms: Vec<(f64, f64)>,
    pub edges: Vec<f64>,
    /// As in `Density`.
    pub pieces: Vec<Series>,
    pub mean: f64,
    /// The width of its bulk, such as a standard deviation.
    pub spread: f64,
    /// The step of a lattice distribution so wide that it was tabulated as a density, and otherwise 0.
    pub smoothed_step: f64,
    /// The atoms are the rows of a record, and all paired marginals draw the same row.
    pub paired: bool,
}

impl Marginal {
    /// Whether it has positive probabilities below `tail_cutoff`.
    pub(in crate::exact) fn reaches(&self, tail_cutoff: f64) -> bool {
        let probabilities =
            self.atoms.iter().map(|atom| atom.1).chain(self.pieces.iter().map(|piece| piece[0]));
        probabilities.into_iter().any(|probability| 0.0 < probability && probability < tail_cutoff)
    }

    pub(in crate::exact) fn validate(&self) -> Result<()> {
        let mut numbers = self.pieces.iter().flatten().chain(&self.edges).chain([&self.mean, &self.spread]);
        let finite = numbers.all(|number| number.is_finite())
            && self.atoms.iter().all(|atom| atom.0.is_finite() && atom.1 >= 0.0);
        let fits = self.pieces.len() == self.edges.len().saturating_sub(1)
            && self.pieces.len() + self.atoms.len() > 0;
        require(fits && finite, "a distribution could not be tabulated")
    }
}

/// A mixed distribution: atoms plus a piecewise polynomial density.
#[derive(Clone, Default)]
pub struct Measure {
    pub atoms: Atoms,
    pub density: Density,
    /// Where the density may not be smooth, in rising order.
    pub corners: Vec<f64>,
    pub mean: f64,
    pub spread: f64,
    /// The step of a lattice that the density stands in for, and otherwise 0.
    pub smoothed_step: f64,
    /// The relative error of the tabulation.
    pub error: f64,
}

impl Measure {
    pub fn of_atoms(points: Vec<(f64, f64)>, tie: f64) -> Measure {
        let atoms = Atoms::new(points, tie);
        let mean = atoms.points.iter().map(|(value, probability)| value * probability).sum();
        Measure { spread: 2.0 * atoms.above(mean).excess, atoms, mean, ..Measure::default() }
    }

    /// The distribution of `factor` times a draw, without probabilities below `tail_cutoff`.
    pub fn of(marginal: &Marginal, factor: f64, tail_cutoff: f64) -> Measure {
        if factor == 0.0 {
            return Measure::of_atoms(vec![(0.0, 1.0)], 0.0);
        }
        let matters = |value: f64, probability: f64| {
            probability * (1.0 + (value - marginal.mean).abs() / marginal.spread).min(f64::MAX) > tail_cutoff
        };
        let piece_matters = |piece: &usize| {
            matters(marginal.edges[piece + 1], marginal.pieces[*piece].iter().map(|power| power.abs()).sum())
        };
        let density = match (
            (0..marginal.pieces.len()).find(piece_matters),
            (0..marginal.pieces.len()).rfind(piece_matters),
        ) {
            (Some(first), Some(last)) => {
                Density::scaled(&marginal.edges[first..=last + 1], &marginal.pieces[first..=last], factor)
            }
            _ => Density::default(),
        };
        let atoms = marginal.atoms.iter().filter(|&&(value, probability)| matters(value, probability));
        Measure {
            atoms: Atoms::new(
                atoms.map(|&(value, probability)| (factor * value, probability)).collect(),
                0.0,
            ),
            corners: density.corners(),
            density,
            mean: factor * marginal.mean,
            spread: factor.abs() * marginal.spread,
            smoothed_step: factor.abs() * marginal.smoothed_step,
            error: 0.0,
        }
    }

    /// P(Z >= z) and E(Z - z)^+.
    pub fn above(&self, z: f64) -> Tail {
        self.atoms.above(z).plus(self.density.above(z))
    }

    /// P(Z <= z) and E(z - Z)^+.
    pub fn below(&self, z: f64) -> Tail {
        self.atoms.below(z).plus(self.density.below(z))
    }

    /// The Legendre moments over `interval`, without its upper end, of the mass inside `window`.
    pub fn moments(&self, interval: [f64; 2], window: [f64; 2]) -> Series {
        self.with_atoms(self.moments_of_density(interval, window), interval, window)
    }

    pub fn moments_of_density(&self, interval: [f64; 2], window: [f64; 2]) -> Series {
        let part = [interval[0].max(window[0]), interval[1].min(window[1])];
        if part[1] <= part[0] {
            return [0.0; TERMS];
        }
        vectorized!({
            let mut sums = QuickSums::default();
            self.density.add_moments(&mut sums, interval, part, 1.0);
            sums.total()
        })
    }

    /// Adds the atoms to the density's `moments`.
    #[inline]
    pub fn with_atoms(&self, mut moments: Series, interval: [f64; 2], window: [f64; 2]) -> Series {
        let part = [interval[0].max(window[0]), interval[1].min(window[1])];
        if !self.atoms.between(part[0], part[1]).is_empty() {
            vectorized!({
                let mut sums = Sums::default();
                self.atoms.add_moments(&mut sums, interval, part);
                moments.iter_mut().zip(sums.total()).for_each(|(moment, more)| *moment += more);
            });
        }
        moments
    }

    /// Smooths a discrete distribution with many atoms. The light atoms in each bin are replaced by a cubic
    /// density with the same moments of degree 0 to 3.
    pub fn smoothed(&self) -> Measure {
        let (mut kept, light): (Vec<(f64, f64)>, Vec<_>) =
            self.atoms.points.iter().partition(|atom| atom.1 > HEAVY_ATOM);
        let bin = |value: f64| {
            (BINS_PER_SPREAD * ((value - self.mean).abs() / self.spread).ln_1p().copysign(value - self.mean))
                .floor()
        };
        let mut edges = Vec::new();
        let mut pieces = Vec::new();
        let mut first = 0;
        for run in light.chunk_by(|a, b| bin(a.0) == bin(b.0)) {
            let low = run[0].0;
            let high = run[run.len() - 1].0;
            let end = first + run.len();
            if run.len() < 3 {
                kept.extend(run);
            } else {
                let pad = PADDING * (high - low) / (run.len() - 1) as f64;
                let left =
                    (low - pad).max(if first > 0 { (light[first - 1].0 + low) / 2.0 } else { f64::MIN });
                let right = (high + pad).min(light.get(end).map_or(f64::MAX, |next| (high + next.0) / 2.0));
                if edges.last() != Some(&left) {
                    pieces.extend((!edges.is_empty()).then_some([0.0; TERMS]));
                    edges.push(left);
                }
                let mut sums = Sums::default();
                Atoms::new(run.to_vec(), 0.0).add_moments(&mut sums, [left, right], [left, right.next_up()]);
                let mut moments = sums.total();
                moments[4..].fill(0.0);
                edges.push(right);
                pieces.push(with_moments(&moments));
            }
            first = end;
        }
        let smoothed_step = STEP_FROM_GRAININESS
            * self.spread
            * Atoms::new(light, 0.0)
                .graininess(self.spread / BINS_PER_SPREAD, MIN_LATTICE_STEP * self.spread);
        Measure {
            atoms: Atoms::new(kept, 0.0),
            density: Density::new(edges, pieces),
            corners: Vec::new(),
            smoothed_step,
            ..*self
        }
    }
}
