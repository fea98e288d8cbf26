//! One supply or demand, as atoms and a piecewise polynomial density, with its upper tail.

use super::NEGLIGIBLE;
use crate::error::{Result, require};

/// Coefficients in each panel of a density.
pub const COEFFICIENTS: usize = 16;
type Polynomial = [f64; COEFFICIENTS];

/// P(X >= x) and E(X - x)^+.
#[derive(Clone, Copy, Default)]
pub struct Tail {
    pub chance: f64,
    pub excess: f64,
}

impl Tail {
    pub fn plus(self, weight: f64, other: Tail) -> Tail {
        // A product that would be subnormal is too small to matter, and a hundred times slower.
        if (weight.abs().to_bits() >> 52) + (other.chance.abs().to_bits() >> 52) < 1023 + 8 {
            return self;
        }
        Tail { chance: self.chance + weight * other.chance, excess: self.excess + weight * other.excess }
    }

    /// The same mass, seen from `distance` further down.
    fn lowered(self, distance: f64) -> Tail {
        Tail { excess: self.excess + distance * self.chance, ..self }
    }
}

/// Point masses in rising order.
pub struct Atoms {
    pub points: Vec<(f64, f64)>,
    tails: Vec<Tail>,
}

impl Atoms {
    /// Values within `tolerance` differ by rounding alone, and are merged.
    pub fn new(mut points: Vec<(f64, f64)>, tolerance: f64) -> Atoms {
        points.retain(|&(_, chance)| chance > NEGLIGIBLE);
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        points.dedup_by(|next, kept| {
            let same = next.0 - kept.0 <= tolerance;
            if same {
                kept.1 += next.1;
                kept.0 += (next.0 - kept.0) * (next.1 / kept.1);
            }
            same
        });
        let mut tails = vec![Tail::default(); points.len() + 1];
        for (index, &(value, chance)) in points.iter().enumerate().rev() {
            tails[index] = tails[index + 1].lowered(points.get(index + 1).map_or(0.0, |next| next.0 - value));
            tails[index].chance += chance;
        }
        Atoms { points, tails }
    }

    pub fn tail(&self, x: f64) -> Tail {
        let index = self.points.partition_point(|point| point.0 < x);
        self.points.get(index).map_or(Tail::default(), |point| self.tails[index].lowered(point.0 - x))
    }

    pub fn between(&self, low: f64, high: f64) -> &[(f64, f64)] {
        let rest = &self.points[self.points.partition_point(|point| point.0 < low)..];
        &rest[..rest.partition_point(|point| point.0 <= high)]
    }
}

/// A density. Each panel is a polynomial in the share of its width that lies to the right of a point.
pub struct Density {
    pub edges: Vec<f64>,
    pub masses: Vec<f64>,
    /// For each panel: its mass per unit of that share, and the first two integrals.
    panels: Vec<[Polynomial; 3]>,
    tails: Vec<Tail>,
}

/// Horner's rule in the fourth power, four chains at a time.
fn horner(coefficients: &Polynomial, x: f64) -> f64 {
    let (square, fourth) = (x * x, (x * x) * (x * x));
    let step =
        |sums: [f64; 4], next: &[f64; 4]| std::array::from_fn(|power| sums[power] * fourth + next[power]);
    let [a, b, c, d] = coefficients.as_chunks::<4>().0.iter().rev().fold([0.0; 4], step);
    (a + b * x) + (c + d * x) * square
}

impl Density {
    fn new<'a>(edges: Vec<f64>, panels: impl Iterator<Item = &'a Polynomial>) -> Density {
        let integrals = |mass: &Polynomial| {
            let once: Polynomial = std::array::from_fn(|power| mass[power] / (power + 1) as f64);
            [*mass, once, std::array::from_fn(|power| once[power] / (power + 2) as f64)]
        };
        let tails = vec![Tail::default(); edges.len()];
        let panels: Vec<_> = panels.map(integrals).collect();
        let masses = panels.iter().map(|[_, once, _]| horner(once, 1.0).max(0.0)).collect();
        let mut density = Density { edges, masses, panels, tails };
        for panel in (0..density.panels.len()).rev() {
            density.tails[panel] = density.tail_in(panel, 1.0);
        }
        density
    }

    fn width(&self, panel: usize) -> f64 {
        self.edges[panel + 1] - self.edges[panel]
    }

    fn tail_in(&self, panel: usize, share: f64) -> Tail {
        let ([_, once, twice], distance) = (&self.panels[panel], share * self.width(panel));
        let inside =
            Tail { chance: horner(once, share).max(0.0), excess: distance * horner(twice, share).max(0.0) };
        self.tails[panel + 1].lowered(distance).plus(share, inside)
    }

    pub fn tail(&self, x: f64) -> Tail {
        match self.edges.partition_point(|&edge| edge <= x) {
            0 => self.tails[0].lowered(self.edges[0] - x),
            next if next == self.edges.len() => Tail::default(),
            next => self.tail_in(next - 1, (self.edges[next] - x) / self.width(next - 1)),
        }
    }

    pub fn value(&self, panel: usize, x: f64) -> f64 {
        let width = self.width(panel);
        horner(&self.panels[panel][0], (self.edges[panel + 1] - x) / width).max(0.0) / width
    }
}

/// A distribution as its caller tabulated it. The panels come expanded about each of their two ends.
pub struct Marginal {
    pub atoms: Vec<(f64, f64)>,
    pub edges: Vec<f64>,
    pub from_left: Vec<Polynomial>,
    pub from_right: Vec<Polynomial>,
    pub mean: f64,
    /// The width of its bulk, such as a standard deviation.
    pub spread: f64,
}

impl Marginal {
    pub(super) fn validate(&self) -> Result<()> {
        let panels = self.edges.len().saturating_sub(1);
        let fits = self.from_left.len() == panels && self.from_right.len() == panels;
        let numbers = self.from_left.iter().chain(&self.from_right).flatten().chain(&self.edges);
        let finite = numbers.chain([&self.mean, &self.spread]).all(|number| number.is_finite())
            && self.atoms.iter().all(|atom| atom.0.is_finite() && atom.1 >= 0.0);
        require(fits && finite && panels + self.atoms.len() > 0, "a distribution could not be tabulated")
    }

    /// The law of `factor` times a draw.
    pub(super) fn scaled(&self, factor: f64) -> (Atoms, Option<Density>) {
        if factor == 0.0 {
            return (Atoms::new(vec![(0.0, 1.0)], 0.0), None);
        }
        let atoms =
            Atoms::new(self.atoms.iter().map(|&(value, chance)| (factor * value, chance)).collect(), 0.0);
        let edges = self.edges.iter().map(|edge| factor * edge);
        let density = (self.edges.len() > 1).then(|| match factor > 0.0 {
            true => Density::new(edges.collect(), self.from_right.iter()),
            false => Density::new(edges.rev().collect(), self.from_left.iter().rev()),
        });
        (atoms, density)
    }
}
