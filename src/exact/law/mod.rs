//! The law of one period's change in stock: the supply, less each type's demand times its allocation.
//!
//! Both tails are summed from their own ends, so each keeps its relative accuracy.

mod atoms;
mod convolution;
mod density;
mod features;
pub mod legendre;
mod measure;
mod sum;

use std::sync::OnceLock;

pub use atoms::{Atoms, Tail, common_step};
pub use features::{Bump, Kink};
pub use legendre::TERMS;
pub use measure::{Marginal, Measure};

use crate::error::{Error, Result};
use crate::workers::Control;

/// Sums of atoms within this share of a tie are merged, so that many merges still add up to less than one.
const MERGED_OF_TIE: f64 = 1e-3;
/// A Normal's sigma over its expected excess above its mean: √(2π), rounded.
const SIGMA_FROM_EXCESS: f64 = 2.5;
const PROBES_IN_SPREAD: f64 = 8.0;

/// Panels read every atom for every edge, so more than this are thickened for them.
const MOST_ATOMS_FOR_PANELS: usize = 30_000;

/// How well a law is tabulated.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// Relative, for chances above a million times `depth`. Those below `depth` may be left out.
    pub tolerance: f64,
    pub depth: f64,
    /// Values this close are the same.
    pub tie: f64,
}

pub struct Law {
    pub measure: Measure,
    /// The mean absolute deviation, scaled to match a Normal's sigma. Heavy tails have one too.
    pub spread: f64,
    /// For a law of atoms alone, a step that all its values are multiples of. Otherwise 0.
    pub grain: f64,
    /// A coarse copy, as jumps and the logarithms of their chances.
    pub probes: Vec<(f64, f64)>,
    for_panels: OnceLock<ForPanels>,
    peaks: OnceLock<Vec<(f64, f64)>>,
    bumps: Vec<Bump>,
}

pub struct ForPanels {
    thickened: Option<Measure>,
    pub roughness: f64,
    pub kinks: Vec<Kink>,
    pub bumps: Vec<Bump>,
}

impl Law {
    /// The sum of `terms`, each a marginal and its factor.
    pub fn new(terms: &[(&Marginal, f64)], accuracy: Accuracy, control: &Control) -> Result<Law> {
        let Accuracy { tolerance, depth, tie } = accuracy;
        let (paired, apart): (Vec<_>, Vec<_>) = terms.iter().partition(|(marginal, _)| marginal.paired);
        let rows = paired.iter().map(|(marginal, _)| marginal.atoms.len()).min().map(|rows| {
            let value =
                |row: usize| paired.iter().map(|(marginal, factor)| factor * marginal.atoms[row].0).sum();
            Measure::of_atoms(
                (0..rows).map(|row| (value(row), 1.0 / rows as f64)).collect(),
                MERGED_OF_TIE * tie,
            )
        });
        let mut parts = rows
            .into_iter()
            .chain(apart.iter().map(|&(marginal, factor)| Measure::of(marginal, factor, depth)));
        let first = parts.next().ok_or_else(|| Error::Invalid("a period has no supply".into()))?;
        // Each table must tolerate the error of the one that it is built on.
        let measure = parts.zip(1..).try_fold(first, |total, (part, count)| {
            sum::sum(
                [total, part],
                Accuracy { tolerance: tolerance * f64::from(count * count), ..accuracy },
                control,
            )
        })?;

        let spread = SIGMA_FROM_EXCESS * measure.above(measure.mean).excess;
        let slices = features::slices(&measure);
        let values = terms.iter().flat_map(|(marginal, factor)| {
            marginal.atoms.iter().filter(|atom| atom.1 > 0.0).map(move |atom| atom.0 * factor)
        });
        let grain = if measure.density.is_empty() { common_step(values, tie) } else { 0.0 };
        let masses =
            slices.iter().map(|slice| (slice[0], slice[1])).chain(measure.atoms.points.iter().copied());
        let probes = coarsened(Atoms::new(masses.collect(), 0.0), spread);
        Ok(Law {
            measure,
            spread,
            grain,
            probes,
            for_panels: OnceLock::new(),
            peaks: OnceLock::new(),
            bumps: features::bumps(&slices),
        })
    }

    pub fn is_discrete(&self) -> bool {
        self.measure.density.is_empty()
    }

    pub fn features(&self) -> &ForPanels {
        self.for_panels.get_or_init(|| {
            let many = self.is_discrete() && self.measure.atoms.points.len() > MOST_ATOMS_FOR_PANELS;
            let thickened = many.then(|| self.measure.thickened());
            let bumps = thickened
                .as_ref()
                .map_or(self.bumps.clone(), |measure| features::bumps(&features::slices(measure)));
            let kinks = features::kinks(thickened.as_ref().unwrap_or(&self.measure), self.spread, &bumps);
            ForPanels {
                roughness: features::roughness(&self.measure, self.spread, &kinks),
                thickened,
                kinks,
                bumps,
            }
        })
    }

    pub fn peaks(&self) -> &[(f64, f64)] {
        self.peaks.get_or_init(|| self.measure.atoms.peaks(self.spread))
    }

    pub fn for_panels(&self) -> &Measure {
        self.features().thickened.as_ref().unwrap_or(&self.measure)
    }
}

/// Merges near neighbours, but never across zero: whether a jump goes down at all matters.
fn coarsened(atoms: Atoms, spread: f64) -> Vec<(f64, f64)> {
    let bin = |jump: f64| ((PROBES_IN_SPREAD * jump / spread).floor(), jump == 0.0);
    let merged = |run: &[(f64, f64)]| {
        let mass: f64 = run.iter().map(|atom| atom.1).sum();
        (run.iter().map(|atom| atom.0 * (atom.1 / mass)).sum(), mass.ln())
    };
    atoms.points.chunk_by(|a, b| bin(a.0) == bin(b.0)).map(merged).collect()
}
