//! The law of one period's change in stock: the supply, less each type's demand times its allocation.
//!
//! Only upper tails are ever computed. The lower tail of a sum is the upper tail of its mirror image, so
//! each comes from its own side and keeps its relative accuracy.

use super::marginal::{Atoms, Density, Marginal, Tail};
use super::table::Table;
use crate::error::{Error, Result};

/// Beyond this many pairs of atoms, their sums are not listed.
const MOST_PAIRS: usize = 2_000_000;
/// Beyond this many, corners are each too slight to look for.
const MOST_KINKS: usize = 100_000;

/// The 15-point Gauss-Kronrod rule: node, weight, and weight in the 7-point Gauss rule. The centre is
/// counted twice, like every other node, so its weights are halved.
const KRONROD: [[f64; 3]; 8] = [
    [0.991_455_371_120_812_6, 0.022_935_322_010_529_22, 0.0],
    [0.949_107_912_342_758_5, 0.063_092_092_629_978_55, 0.129_484_966_168_869_7],
    [0.864_864_423_359_769_1, 0.104_790_010_322_250_2, 0.0],
    [0.741_531_185_599_394_4, 0.140_653_259_715_525_9, 0.279_705_391_489_276_7],
    [0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0],
    [0.405_845_151_377_397_2, 0.190_350_578_064_785_4, 0.381_830_050_505_118_9],
    [0.207_784_955_007_898_5, 0.204_432_940_075_298_9, 0.0],
    [0.0, 0.104_741_070_542_363_9, 0.208_979_591_836_734_7],
];

/// A sum of scaled marginals, as listed atoms and the rest.
struct Sum {
    atoms: Atoms,
    rest: Rest,
    /// Where the tail of the rest has corners.
    kinks: Vec<f64>,
    mean: f64,
    spread: f64,
}

enum Rest {
    None,
    Density(Density),
    Smooth(Box<Pair>, Table),
    /// Too many atoms to list, and too ragged for a table.
    Unlisted(Box<Pair>),
}

/// The two terms of a sum. The second is a single marginal.
struct Pair {
    first: Sum,
    second: Sum,
    tolerance: f64,
}

impl Sum {
    fn of(marginal: &Marginal, factor: f64) -> Sum {
        let (atoms, density) = marginal.scaled(factor);
        let kinks =
            density.iter().flat_map(|density| [density.edges[0], density.edges[density.edges.len() - 1]]);
        let (kinks, mean, spread) = (kinks.collect(), factor * marginal.mean, factor.abs() * marginal.spread);
        Sum { atoms, rest: density.map_or(Rest::None, Rest::Density), kinks, mean, spread }
    }

    fn plus(self, second: Sum, tolerance: f64, tie: f64) -> Result<Sum> {
        if matches!(self.rest, Rest::Unlisted(_)) {
            let advice = "demand takes too many distinct values to solve exactly; use fairinv.run_grid";
            return Err(Error::TooLarge(advice.into()));
        }
        let (mean, spread) = (self.mean + second.mean, self.spread.hypot(second.spread));
        let (ours, theirs) = (&self.atoms.points, &second.atoms.points);
        let listed = ours.len() * theirs.len() <= MOST_PAIRS;
        let pairs = ours.iter().flat_map(|a| theirs.iter().map(move |b| (a.0 + b.0, a.1 * b.1)));
        let atoms = Atoms::new(if listed { pairs.collect() } else { Vec::new() }, 1e-3 * tie);
        if listed && matches!((&self.rest, &second.rest), (Rest::None, Rest::None)) {
            return Ok(Sum { atoms, rest: Rest::None, kinks: Vec::new(), mean, spread });
        }
        let mut kinks = Vec::new();
        for (one, other) in [(&self, &second), (&second, &self)] {
            if one.kinks.len() * other.atoms.points.len() <= MOST_KINKS {
                kinks.extend(
                    one.kinks
                        .iter()
                        .flat_map(|kink| other.atoms.points.iter().map(move |atom| kink + atom.0)),
                );
            }
        }
        kinks.extend(self.kinks.iter().take(64).flat_map(|a| second.kinks.iter().map(move |b| a + b)));
        kinks.sort_unstable_by(f64::total_cmp);
        // Terms far larger than their spread are rounded too coarsely for any tighter fit.
        let tolerance = tolerance + 1e-14 * (self.mean.abs() + second.mean.abs()) / spread;
        let pair = Box::new(Pair { first: self, second, tolerance });
        let rest = match listed {
            true => Rest::Smooth(pair, Table::new(mean, spread, tolerance, kinks.clone())),
            false => Rest::Unlisted(pair),
        };
        Ok(Sum { atoms, rest, kinks, mean, spread })
    }

    fn tail(&self, z: f64) -> Tail {
        self.atoms.tail(z).plus(1.0, self.tail_of_rest(z))
    }

    fn tail_of_rest(&self, z: f64) -> Tail {
        match &self.rest {
            Rest::None => Tail::default(),
            Rest::Density(density) => density.tail(z),
            Rest::Smooth(pair, table) => table.tail(z, &|z| pair.tail_of_rest(z)),
            Rest::Unlisted(pair) => {
                pair.second.over_atoms(pair.tail_of_rest(z), |atom| pair.first.atoms.tail(z - atom))
            }
        }
    }

    /// Adds each atom's chance times `tail(atom)`, which rises with the atom. That bounds every block of
    /// atoms from its two ends, and most blocks are then seen not to matter.
    fn over_atoms(&self, start: Tail, tail: impl Fn(f64) -> Tail) -> Tail {
        let blocks = self.atoms.points.chunks(self.atoms.points.len().isqrt().max(1));
        let tops: Vec<Tail> = blocks.clone().map(|block| tail(block[block.len() - 1].0)).collect();
        let mut total = blocks
            .clone()
            .zip(&tops)
            .fold(start, |sum, (block, &top)| sum.plus(block[block.len() - 1].1, top));
        for (block, &top) in blocks.zip(&tops) {
            let rest = &block[..block.len() - 1];
            if !is_within(Tail::default().plus(rest.iter().map(|atom| atom.1).sum(), top), 1e-15, total) {
                total = rest.iter().fold(total, |sum, &(value, chance)| sum.plus(chance, tail(value)));
            }
        }
        total
    }
}

impl Pair {
    /// The tail of all but the sums of two atoms.
    fn tail_of_rest(&self, z: f64) -> Tail {
        let mut total = Tail::default();
        for (atoms, other) in [(&self.first, &self.second), (&self.second, &self.first)] {
            if !matches!(other.rest, Rest::None) {
                total = atoms.over_atoms(total, |atom| other.tail_of_rest(z - atom));
            }
        }
        match (&self.first.rest, &self.second.rest) {
            (Rest::None, _) => total,
            (_, Rest::Density(density)) => self.add_convolution(total, density, z),
            _ => total,
        }
    }

    /// Integrates the panels that can matter, largest bound first.
    fn add_convolution(&self, mut total: Tail, density: &Density, z: f64) -> Tail {
        let first = &self.first;
        let top = |panel: usize| first.tail_of_rest(z - density.edges[panel + 1]);
        let panels: Vec<usize> = (0..density.edges.len() - 1).collect();
        let by_bound = |groups: std::slice::Chunks<'_, usize>| {
            let mass = |group: &[usize]| group.iter().map(|&panel| density.masses[panel]).sum();
            let bound = |group: &[usize]| Tail::default().plus(mass(group), top(group[group.len() - 1]));
            let mut bounds: Vec<_> =
                groups.map(|group| (bound(group), group[0]..group[0] + group.len())).collect();
            bounds.sort_unstable_by(|a, b| b.0.chance.total_cmp(&a.0.chance));
            bounds
        };
        let matters = |bound: Tail, total: Tail| !is_within(bound, 0.01 * self.tolerance, total);
        for (bound, group) in by_bound(panels.chunks(8)) {
            if matters(bound, total) {
                for (bound, panel) in by_bound(panels[group].chunks(1)) {
                    if matters(bound, total) {
                        total = self.add_panel(total, density, panel.start, z);
                    }
                }
            }
        }
        total
    }

    fn add_panel(&self, total: Tail, density: &Density, panel: usize, z: f64) -> Tail {
        let first = &self.first;
        // The rule must not step over a corner, or over a first term much narrower than the panel.
        let landmarks = [-40.0, -8.0, 0.0, 8.0, 40.0].map(|score| first.mean + score * first.spread);
        let kinks = if first.kinks.len() <= 256 { &first.kinks[..] } else { &[] };
        let (left, right) = (density.edges[panel], density.edges[panel + 1]);
        let inner =
            kinks.iter().chain(&landmarks).map(|mark| z - mark).filter(|&cut| left < cut && cut < right);
        let mut cuts: Vec<f64> = inner.chain([left, right]).collect();
        cuts.sort_unstable_by(f64::total_cmp);
        let integrand = |y: f64| Tail::default().plus(density.value(panel, y), first.tail_of_rest(z - y));
        cuts.windows(2)
            .rev()
            .fold(total, |total, ends| self.add_integral(total, &integrand, ends[0], ends[1], &mut 200))
    }

    /// Adaptive quadrature, with a limit on `splits` so that rounding noise cannot keep it going.
    fn add_integral(
        &self,
        total: Tail,
        integrand: &impl Fn(f64) -> Tail,
        left: f64,
        right: f64,
        splits: &mut u32,
    ) -> Tail {
        let (middle, half) = ((left + right) / 2.0, (right - left) / 2.0);
        let (mut fine, mut gap) = (total, Tail::default());
        for [node, kronrod, gauss] in KRONROD {
            let both = integrand(middle - half * node).plus(1.0, integrand(middle + half * node));
            (fine, gap) = (fine.plus(half * kronrod, both), gap.plus(half * (kronrod - gauss), both));
        }
        if *splits == 0 || is_within(gap, self.tolerance, fine) {
            return fine;
        }
        *splits -= 1;
        let total = self.add_integral(total, integrand, middle, right, splits);
        self.add_integral(total, integrand, left, middle, splits)
    }
}

fn is_within(part: Tail, share: f64, whole: Tail) -> bool {
    let small = |part: f64, whole: f64| part.abs() <= share * whole + super::NEGLIGIBLE;
    small(part.chance, whole.chance) && small(part.excess, whole.excess)
}

/// The change in stock, Z, before the boundaries apply.
pub struct Law {
    up: Sum,
    down: Sum,
    median: f64,
    /// For a law of atoms alone, a step that all its values are multiples of. Otherwise 0.
    pub grain: f64,
}

impl Law {
    /// The sum of `terms`, each a marginal and its factor. Tails are good to about `tolerance`, relative.
    pub fn new(terms: &[(&Marginal, f64)], tolerance: f64, tie: f64) -> Result<Law> {
        let side = |sign: f64| {
            let mut parts = terms.iter().map(|&(marginal, factor)| Sum::of(marginal, sign * factor));
            let first = parts.next().ok_or_else(|| Error::Invalid("a period has no supply".into()))?;
            // Each table must tolerate the error of the one that it is built on.
            parts.zip(1..).try_fold(first, |sum, (part, depth)| {
                sum.plus(part, tolerance * f64::from(depth * depth), tie)
            })
        };
        let (up, down) = (side(1.0)?, side(-1.0)?);
        let deviation = 2.0 * up.tail(up.mean).excess;
        let (mut low, mut high) = (up.mean - 2.0 * deviation, up.mean + 2.0 * deviation);
        for _ in 0..50 {
            let middle = (low + high) / 2.0;
            *(if up.tail(middle).chance >= 0.5 { &mut low } else { &mut high }) = middle;
        }
        let discrete = terms.iter().all(|(marginal, factor)| marginal.edges.len() < 2 || *factor == 0.0);
        let values = terms
            .iter()
            .flat_map(|(marginal, factor)| marginal.atoms.iter().map(move |atom| atom.0 * factor));
        let grain = if discrete { common_step(values, tie) } else { 0.0 };
        Ok(Law { up, down, median: low, grain })
    }

    /// P(Z >= z) and E(Z - z)^+.
    pub fn above(&self, z: f64) -> Tail {
        self.up.tail(z)
    }

    /// P(Z <= z) and E(z - Z)^+.
    pub fn below(&self, z: f64) -> Tail {
        self.down.tail(-z)
    }

    pub fn mean(&self) -> f64 {
        self.up.mean
    }

    /// The mean absolute deviation, scaled to match a Normal's sigma. Heavy tails have one too.
    pub fn spread(&self) -> f64 {
        2.5 * self.above(self.mean()).excess
    }

    /// Its atoms, if they are all there is.
    pub fn atoms(&self) -> Option<&Atoms> {
        matches!(self.up.rest, Rest::None).then_some(&self.up.atoms)
    }

    /// The mass between two points, shared between them so that its mean is kept.
    pub fn shared_between(&self, left: f64, right: f64) -> [f64; 2] {
        let share = |near: Tail, far: Tail| {
            let mass = (near.chance - far.chance).max(0.0);
            let outward = ((near.excess - far.excess) / (right - left) - far.chance).max(0.0).min(mass);
            (mass - outward, outward)
        };
        if right > self.median {
            share(self.above(left), self.above(right)).into()
        } else {
            let (near, far) = share(self.below(right), self.below(left));
            [far, near]
        }
    }
}

/// Euclid's algorithm for numbers that are only equal to within `tie`. It gives 0 if they share no step.
pub fn common_step(values: impl Iterator<Item = f64>, tie: f64) -> f64 {
    let mut step = 0.0;
    for value in values.map(f64::abs).filter(|&value| value > tie) {
        let mut remainder = value;
        while remainder > tie {
            (step, remainder) = (remainder, (step - (step / remainder).round() * remainder).abs());
        }
        // Measuring the step against a whole value keeps rounding from building up.
        step = value / (value / step).round();
        if step < 1e3 * tie {
            return 0.0;
        }
    }
    step
}
