//! The convolution of a density with atoms, and with another density. Both skip terms that a cheap upper
//! bound shows to be negligible.

use super::atoms::Atoms;
use super::density::Density;
use super::legendre::{GAUSS, HALF_GAUSS, Series, Sums, dot, horner, placed};
use crate::exact::vectorized;

/// If the relative cutoff for skipping terms exceeds this, the 8-point Gauss rule replaces the 16-point one.
const HALF_RULE_CUTOFF: f64 = 1e-9;
/// Terms with less mass than this are skipped, to avoid subnormal numbers.
const MIN_MASS: f64 = 1e-305;

/// Adds the Legendre moments on [low, high] of the convolution of `atoms` and `density`, skipping terms that
/// total less than `cutoff` of the leading one. Returns the work done, in pieces read.
pub fn add_shifted(
    sums: &mut Sums,
    atoms: &Atoms,
    density: &Density,
    [low, high]: [f64; 2],
    cutoff: f64,
) -> usize {
    let Some(least) = density.edges.first() else { return 0 };
    let Some(most) = density.edges.last() else { return 0 };
    let atoms = atoms.between(low - most, high - least);
    let mut first = density.pieces.len();
    let mut end = density.pieces.len();
    let bound = |&(value, probability): &(f64, f64)| {
        while first > 0 && density.edges[first] > low - value {
            first -= 1;
        }
        while end > 0 && density.edges[end - 1] >= high - value {
            end -= 1;
        }
        (
            probability
                * density.tails[first][1].probability.abs().min(density.tails[end][0].probability.abs()),
            end.saturating_sub(first),
        )
    };
    let bounds: Vec<(f64, usize)> = atoms.iter().map(bound).collect();
    let Some(top) = (0..atoms.len()).max_by(|&a, &b| bounds[a].0.total_cmp(&bounds[b].0)) else { return 0 };
    vectorized!({
        let mut least = 0.0;
        let mut read = atoms.len() / 16;
        for (turn, index) in
            [top].into_iter().chain((0..atoms.len()).filter(|&index| index != top)).enumerate()
        {
            if bounds[index].0 > least {
                let interval = [low - atoms[index].0, high - atoms[index].0];
                density.add_moments(sums, interval, interval, atoms[index].1);
                read += bounds[index].1;
            }
            if turn == 0 {
                least = cutoff * sums.total()[0].abs() / atoms.len() as f64;
            }
        }
        read
    })
}

/// An interval of integration on which each density is a single polynomial.
#[derive(Clone, Copy)]
struct Overlap {
    swapped: bool,
    pieces: [usize; 2],
    ends: [f64; 2],
    /// An upper bound on the integral.
    size: f64,
}

/// The density of the sum of two draws that have densities.
pub struct Convolution<'a> {
    terms: [&'a Density; 2],
    /// An upper bound on the density in each piece.
    heights: [Vec<f64>; 2],
    overlaps: Vec<Overlap>,
    pub pieces_read: usize,
}

impl<'a> Convolution<'a> {
    pub fn new(terms: [&'a Density; 2]) -> Self {
        let heights = terms.map(|term| {
            let height = |(piece, powers): (usize, &Series)| {
                powers.iter().map(|power| power.abs()).sum::<f64>() / term.width(piece)
            };
            term.pieces.iter().enumerate().map(height).collect()
        });
        Convolution { terms, heights, overlaps: Vec::new(), pieces_read: 0 }
    }

    /// The density of the sum at `z`. Terms below the fraction `cutoff` of the largest are skipped.
    pub fn at(&mut self, z: f64, cutoff: f64) -> f64 {
        self.overlaps.clear();
        // Split the integral at z / 2, and integrate over whichever variable is nearer to zero. Computing it
        // as z - x would round away its narrow pieces.
        let range = if z >= 0.0 { [f64::MIN, z / 2.0] } else { [z / 2.0, f64::MAX] };
        self.find_overlaps(false, z, range);
        self.find_overlaps(true, z, range);
        let Some(top) = self.overlaps.iter().max_by(|a, b| a.size.total_cmp(&b.size)) else { return 0.0 };
        self.pieces_read += self.overlaps.len();
        match cutoff > HALF_RULE_CUTOFF {
            true => vectorized!(self.total(&HALF_GAUSS, top, z, cutoff)),
            false => vectorized!(self.total(&[GAUSS.abscissae, GAUSS.weights], top, z, cutoff)),
        }
    }

    /// Sums the integrals of the overlaps that are not negligible beside `top`.
    #[inline(always)]
    fn total<const N: usize>(&self, quadrature: &[[f64; N]; 2], top: &Overlap, z: f64, cutoff: f64) -> f64 {
        let least = (cutoff * self.integral(quadrature, top, z).abs())
            .min(top.size / 2.0)
            .max(MIN_MASS / (self.terms[0].width(0) + z.abs()));
        let mut total = 0.0;
        for overlap in self.overlaps.iter().filter(|overlap| overlap.size > least) {
            total += self.integral(quadrature, overlap, z);
        }
        total
    }

    /// Lists the overlaps for x in `range`, where x is the first term's value, or the second's if `swapped`.
    fn find_overlaps(&mut self, swapped: bool, z: f64, range: [f64; 2]) {
        let own = usize::from(swapped);
        let other = usize::from(!swapped);
        let ours = &self.terms[own].edges;
        let theirs = &self.terms[other].edges;
        let mut from = range[0].max(ours[0]).max(z - theirs[theirs.len() - 1]);
        let end = range[1].min(ours[ours.len() - 1]).min(z - theirs[0]);
        let mut first = ours.partition_point(|&edge| edge <= from);
        let mut second = theirs.partition_point(|&edge| z - edge > from);
        while from < end {
            let our_edge = ours[first];
            let their_edge = z - theirs[second - 1];
            let to = our_edge.min(their_edge).min(end);
            let size = self.heights[own][first - 1] * (to - from) * self.heights[other][second - 1];
            if size > 0.0 {
                self.overlaps.push(Overlap {
                    swapped,
                    pieces: [first - 1, second - 1],
                    ends: [from, to],
                    size,
                });
            }
            first += usize::from(our_edge <= to);
            second -= usize::from(their_edge <= to);
            from = to;
        }
    }

    /// The integral of f(x) g(z - x) over one overlap, by Gauss-Legendre quadrature.
    #[inline(always)]
    fn integral<const N: usize>(
        &self,
        [abscissae, weights]: &[[f64; N]; 2],
        overlap: &Overlap,
        z: f64,
    ) -> f64 {
        let own = self.terms[usize::from(overlap.swapped)];
        let other = self.terms[usize::from(!overlap.swapped)];
        let [first, second] = overlap.pieces;
        let [from, to] = overlap.ends;
        let start = z - other.edges[second];
        let width = (z - other.edges[second]) - (z - other.edges[second + 1]);
        let mut ours =
            horner(&own.pieces[first], &placed(*abscissae, own.place(first, from), own.place(first, to)));
        let theirs = horner(
            &other.pieces[second],
            &placed(*abscissae, 2.0 * (start - from) / width - 1.0, 2.0 * (start - to) / width - 1.0),
        );
        for node in 0..N {
            ours[node] *= weights[node];
        }
        dot(&ours, &theirs) * ((to - from) / width) / own.width(first)
    }
}
