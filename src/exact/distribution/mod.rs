//! The distribution of one period's change in stock: the supply, less each type's demand times its
//! allocation.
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

/// Atoms closer than this fraction of the tie tolerance are merged. It is small so that repeated merges move
/// no atom by a whole tolerance.
const MERGE_FRACTION_OF_TIE: f64 = 1e-3;
/// For a Normal, σ / E(X - μ)^+ = √(2π), here rounded.
const SIGMA_FROM_EXCESS: f64 = 2.5;
/// The bins per spread in the coarse copy from which decay rates are found.
const PROBES_PER_SPREAD: f64 = 8.0;

/// A discrete distribution with more atoms than this is smoothed for the panels, which read every atom at
/// every edge.
const MAX_ATOMS_FOR_PANELS: usize = 30_000;

/// How well a distribution is tabulated.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The relative tolerance, which holds for probabilities above a million times `tail_cutoff`.
    pub tolerance: f64,
    /// Probabilities below this may be dropped.
    pub tail_cutoff: f64,
    /// Values this close are the same.
    pub tie: f64,
}

/// A tabulated increment distribution, with what the solvers derive from it.
pub struct Distribution {
    pub measure: Measure,
    /// The mean absolute deviation, scaled to match a Normal's sigma. Heavy tails have one too.
    pub spread: f64,
    /// For a discrete distribution, a step that all its values are multiples of. It is 0 if there is none.
    pub lattice_step: f64,
    /// A coarse copy for the moment generating function, as (increment, log probability).
    pub probes: Vec<(f64, f64)>,
    for_panels: OnceLock<ForPanels>,
    peaks: OnceLock<Vec<(f64, f64)>>,
    bumps: Vec<Bump>,
}

/// What the mesh and its error estimates need to know of a distribution.
pub struct ForPanels {
    smoothed: Option<Measure>,
    pub roughness: f64,
    pub kinks: Vec<Kink>,
    pub bumps: Vec<Bump>,
}

impl Distribution {
    /// The sum of `terms`, each a marginal and its factor.
    pub fn new(terms: &[(&Marginal, f64)], accuracy: Accuracy, control: &Control) -> Result<Distribution> {
        let Accuracy { tolerance, tail_cutoff, tie } = accuracy;
        let (paired, apart): (Vec<_>, Vec<_>) = terms.iter().partition(|(marginal, _)| marginal.paired);
        let rows = paired.iter().map(|(marginal, _)| marginal.atoms.len()).min().map(|rows| {
            let value =
                |row: usize| paired.iter().map(|(marginal, factor)| factor * marginal.atoms[row].0).sum();
            Measure::of_atoms(
                (0..rows).map(|row| (value(row), 1.0 / rows as f64)).collect(),
                MERGE_FRACTION_OF_TIE * tie,
            )
        });
        let mut parts = rows
            .into_iter()
            .chain(apart.iter().map(|&(marginal, factor)| Measure::of(marginal, factor, tail_cutoff)));
        let first = parts.next().ok_or_else(|| Error::Invalid("a period has no supply".into()))?;
        // Loosen the tolerance with each sum, since a table cannot be fitted below the error of its terms.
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
        let lattice_step = if measure.density.is_empty() { common_step(values, tie) } else { 0.0 };
        let masses =
            slices.iter().map(|slice| (slice[0], slice[1])).chain(measure.atoms.points.iter().copied());
        let probes = coarsened(Atoms::new(masses.collect(), 0.0), spread);
        Ok(Distribution {
            measure,
            spread,
            lattice_step,
            probes,
            for_panels: OnceLock::new(),
            peaks: OnceLock::new(),
            bumps: features::bumps(&slices),
        })
    }

    pub fn is_discrete(&self) -> bool {
        self.measure.density.is_empty()
    }

    /// The features that the panels need, computed on first use.
    pub fn features(&self) -> &ForPanels {
        self.for_panels.get_or_init(|| {
            let many = self.is_discrete() && self.measure.atoms.points.len() > MAX_ATOMS_FOR_PANELS;
            let smoothed = many.then(|| self.measure.smoothed());
            let bumps = smoothed
                .as_ref()
                .map_or(self.bumps.clone(), |measure| features::bumps(&features::slices(measure)));
            let kinks = features::kinks(smoothed.as_ref().unwrap_or(&self.measure), self.spread, &bumps);
            ForPanels {
                roughness: features::roughness(&self.measure, self.spread, &kinks),
                smoothed,
                kinks,
                bumps,
            }
        })
    }

    /// [`Atoms::peaks`] of its atoms, computed on first use.
    pub fn peaks(&self) -> &[(f64, f64)] {
        self.peaks.get_or_init(|| self.measure.atoms.peaks(self.spread))
    }

    /// The measure that the panels use, which is smoothed if it has very many atoms.
    pub fn for_panels(&self) -> &Measure {
        self.features().smoothed.as_ref().unwrap_or(&self.measure)
    }
}

/// Bins the atoms into probes. No bin spans zero, since a decay rate depends on whether both signs occur.
fn coarsened(atoms: Atoms, spread: f64) -> Vec<(f64, f64)> {
    let bin = |jump: f64| ((PROBES_PER_SPREAD * jump / spread).floor(), jump == 0.0);
    let merged = |run: &[(f64, f64)]| {
        let mass: f64 = run.iter().map(|atom| atom.1).sum();
        (run.iter().map(|atom| atom.0 * (atom.1 / mass)).sum(), mass.ln())
    };
    atoms.points.chunk_by(|a, b| bin(a.0) == bin(b.0)).map(merged).collect()
}
