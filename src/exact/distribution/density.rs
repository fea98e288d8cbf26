//! A piecewise polynomial density. Each piece has a small relative error, even in the far tails.

use std::ops::Range;

use super::atoms::Tail;
use super::legendre::{GAUSS, Moments, Series, TERMS, dot, horner, mirrored, nodes};

/// Pieces with less weighted mass than this are skipped, to avoid subnormal numbers.
const MIN_MASS: f64 = 1e-303;
/// An edge is a corner if the density's relative jump there exceeds this, which is far above a table's error.
const CORNER_JUMP: f64 = 1e-4;
/// The absolute tolerance of that test, as a mass, so that noise near underflow is not taken for a corner.
const CORNER_MASS: f64 = 1e-270;
/// In that test a jump in slope is divided by this, since a fit's end slopes are that much less accurate than
/// its values.
const SLOPE_ERROR_FACTOR: f64 = 100.0;

#[derive(Clone, Default)]
pub struct Density {
    pub edges: Vec<f64>,
    /// For each piece: the density times the width, in powers of a variable that runs from -1 to 1.
    pub pieces: Vec<Series>,
    /// For each piece: its mass, and the first moment about its left edge.
    pub insides: Vec<Tail>,
    /// For each edge: the lower and the upper tail.
    pub tails: Vec<[Tail; 2]>,
}

impl Density {
    pub fn new(edges: Vec<f64>, pieces: Vec<Series>) -> Density {
        let count = pieces.len();
        let tails = vec![[Tail::default(); 2]; edges.len()];
        let mut density = Density { edges, pieces, insides: Vec::new(), tails };
        density.insides = (0..count).map(|piece| density.part(piece, -1.0, 1.0)).collect();
        for (rising, falling) in (0..count).zip((0..count).rev()) {
            let inside = density.insides[rising];
            let width = density.width(rising);
            let inside = Tail { excess: inside.probability * width - inside.excess, ..inside };
            density.tails[rising + 1][0] = density.tails[rising][0].seen_from(width).plus(inside);
            let beyond = density.tails[falling + 1][1].seen_from(density.width(falling));
            density.tails[falling][1] = beyond.plus(density.insides[falling]);
        }
        density
    }

    /// The distribution of `factor` times a draw.
    pub fn scaled(edges: &[f64], pieces: &[Series], factor: f64) -> Density {
        let edges = edges.iter().map(|edge| factor * edge);
        match factor > 0.0 {
            true => Density::new(edges.collect(), pieces.to_vec()),
            false => {
                Density::new(edges.rev().collect(), pieces.iter().rev().copied().map(mirrored).collect())
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    #[inline]
    pub fn width(&self, piece: usize) -> f64 {
        self.edges[piece + 1] - self.edges[piece]
    }

    /// Maps `x` to the piece's reference interval, [-1, 1].
    #[inline(always)]
    pub fn place(&self, piece: usize, x: f64) -> f64 {
        2.0 * (x - self.edges[piece]) / self.width(piece) - 1.0
    }

    /// The mass between two reference coordinates of a piece, and its first moment about `from`.
    #[inline]
    pub fn part(&self, piece: usize, from: f64, to: f64) -> Tail {
        let share = (to - from).abs() / 2.0;
        let mut values = horner(&self.pieces[piece], &nodes(from, to));
        let probability = share * dot(&values, &GAUSS.weights);
        values.iter_mut().zip(&GAUSS.abscissae).for_each(|(value, share)| *value *= share);
        Tail { probability, excess: share * dot(&values, &GAUSS.weights) * (share * self.width(piece)) }
    }

    /// P(X >= x) and E(X - x)^+.
    pub fn above(&self, x: f64) -> Tail {
        let next = self.edges.partition_point(|&edge| edge <= x);
        let Some(tails) = self.tails.get(next) else { return Tail::default() };
        let beyond = tails[1].seen_from(self.edges[next] - x);
        if next == 0 { beyond } else { beyond.plus(self.part(next - 1, self.place(next - 1, x), 1.0)) }
    }

    /// P(X <= x) and E(x - X)^+.
    pub fn below(&self, x: f64) -> Tail {
        let Some(last) = self.edges.partition_point(|&edge| edge < x).checked_sub(1) else {
            return Tail::default();
        };
        let beyond = self.tails[last][0].seen_from(x - self.edges[last]);
        if last == self.pieces.len() {
            beyond
        } else {
            beyond.plus(self.part(last, self.place(last, x), -1.0))
        }
    }

    /// The pieces that meet the interval.
    #[inline]
    pub fn overlapping(&self, [low, high]: [f64; 2]) -> Range<usize> {
        let first = self.edges.partition_point(|&edge| edge <= low).saturating_sub(1);
        first..(first + self.edges[first..].partition_point(|&edge| edge < high)).min(self.pieces.len())
    }

    /// Adds `weight` times the Legendre moments on `interval` of the mass in its subinterval `part`.
    #[inline(always)]
    pub fn add_moments<const POWERS: bool>(
        &self,
        sums: &mut Moments<POWERS>,
        interval: [f64; 2],
        part: [f64; 2],
        weight: f64,
    ) {
        let scale = 2.0 / (interval[1] - interval[0]);
        for piece in self.overlapping(part) {
            let from = part[0].max(self.edges[piece]);
            let to = part[1].min(self.edges[piece + 1]);
            if to > from && (weight * self.insides[piece].probability).abs() > MIN_MASS {
                let mut masses =
                    horner(&self.pieces[piece], &nodes(self.place(piece, from), self.place(piece, to)));
                let share = weight * ((to - from) / self.width(piece));
                let weights = &GAUSS.weights;
                for node in 0..TERMS {
                    masses[node] *= share * weights[node];
                }
                sums.add(
                    &nodes((from - interval[0]) * scale - 1.0, (to - interval[0]) * scale - 1.0),
                    &masses,
                );
            }
        }
    }

    /// The edges at which the density or its slope jumps.
    pub fn corners(&self) -> Vec<f64> {
        let at_end = |piece: usize, sign: f64| {
            let Some(powers) = self.pieces.get(piece) else { return [0.0; 2] };
            let horner = |[value, slope]: [f64; 2], power: &f64| [value * sign + power, slope * sign + value];
            let [value, slope] = powers.iter().rev().fold([0.0; 2], horner);
            let width = self.width(piece);
            [value / width, 2.0 * slope / width / width]
        };
        let is_corner = |&edge: &usize| {
            if edge == 0 || edge == self.pieces.len() {
                return true;
            }
            let left = at_end(edge - 1, 1.0);
            let right = at_end(edge, -1.0);
            let width = self.width(edge - 1).min(self.width(edge));
            (left[0] - right[0]).abs() + (left[1] - right[1]).abs() * width / SLOPE_ERROR_FACTOR
                > CORNER_JUMP * (left[0].abs() + right[0].abs()) + CORNER_MASS / width
        };
        (0..self.edges.len()).filter(is_corner).map(|edge| self.edges[edge]).collect()
    }
}
