//! One period's transition matrix between interior states: banded for panels, and sparse for a lattice.

use std::ops::Range;

use super::MassLanes;
use crate::exact::{NEGLIGIBLE, vectorized};

/// A matrix in compressed sparse row (CSR) form.
#[derive(Default)]
pub struct Sparse {
    /// The end of each row in the two lists below.
    pub ends: Vec<usize>,
    pub targets: Vec<u32>,
    pub probabilities: Vec<f64>,
}

impl Sparse {
    #[inline(always)]
    pub fn row(&self, state: usize) -> (&[u32], &[f64]) {
        let span = state.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[state];
        (&self.targets[span.clone()], &self.probabilities[span])
    }
}

/// A dense block of a banded matrix: a few consecutive rows, stored column by column.
pub struct Slab {
    pub states: Range<usize>,
    pub targets: Range<usize>,
    pub values: Vec<f64>,
}

impl Slab {
    /// The numbers of rows for which `advance` is compiled, in descending order.
    pub const HEIGHTS: [usize; 5] = [8, 6, 4, 2, 1];

    /// Adds `mass` times this block to `next`, and returns whether any mass was significant. The masses stay
    /// in registers, so each target is read and written once.
    #[inline(always)]
    fn advance<const HEIGHT: usize>(
        &self,
        mass: &[MassLanes],
        targets: Range<usize>,
        next: &mut [MassLanes],
    ) -> bool {
        let mut masses = [[0.0; 4]; HEIGHT];
        let mut any = false;
        for (kept, mass) in masses.iter_mut().zip(&mass[self.states.clone()]) {
            if let Some(mass) = significant(mass) {
                *kept = mass;
                any = true;
            }
        }
        if any {
            let columns = &self.values.as_chunks::<HEIGHT>().0[targets.start - self.targets.start..];
            for (sum, column) in next[targets].iter_mut().zip(columns) {
                *sum = weighted(*sum, &masses, column);
            }
        }
        any
    }
}

/// `sum` plus the dot product of `masses` with one column.
#[inline(always)]
fn weighted<const HEIGHT: usize>(
    mut sum: MassLanes,
    masses: &[MassLanes; HEIGHT],
    probabilities: &[f64; HEIGHT],
) -> MassLanes {
    for state in 0..HEIGHT {
        sum = plus(sum, masses[state], probabilities[state]);
    }
    // Otherwise the compiler vectorises across targets, and spends its time shuffling.
    std::hint::black_box(());
    sum
}

pub enum Moves {
    /// In the order of their states.
    Banded(Vec<Slab>),
    Sparse(Sparse),
}

impl Moves {
    /// Adds to `next` the product of `mass`, restricted to `states`, with the matrix. Returns the range that
    /// it touched. Entries outside `wanted` may be skipped.
    pub fn advance(
        &self,
        mass: &[MassLanes],
        states: Range<usize>,
        wanted: Range<usize>,
        next: &mut [MassLanes],
    ) -> Range<usize> {
        vectorized!({
            let mut first = next.len();
            let mut end = 0;
            match self {
                Moves::Banded(slabs) => {
                    let slabs = &slabs[slabs.partition_point(|slab| slab.states.end <= states.start)..];
                    for slab in slabs.iter().take_while(|slab| slab.states.start < states.end) {
                        let from = slab.targets.start.max(wanted.start);
                        let to = slab.targets.end.min(wanted.end);
                        let moved = from < to
                            && match slab.states.len() {
                                8 => slab.advance::<8>(mass, from..to, next),
                                6 => slab.advance::<6>(mass, from..to, next),
                                4 => slab.advance::<4>(mass, from..to, next),
                                2 => slab.advance::<2>(mass, from..to, next),
                                _ => slab.advance::<1>(mass, from..to, next),
                            };
                        if moved {
                            first = first.min(from);
                            end = end.max(to);
                        }
                    }
                }
                Moves::Sparse(sparse) => {
                    for state in states.clone() {
                        let Some(mass) = significant(&mass[state]) else { continue };
                        let (targets, probabilities) = sparse.row(state);
                        for (&target, &probability) in targets.iter().zip(probabilities) {
                            next[target as usize] = plus(next[target as usize], mass, probability);
                            first = first.min(target as usize);
                            end = end.max(target as usize + 1);
                        }
                    }
                }
            }
            first.min(end)..end
        })
    }
}

/// `mass` with negligible entries flushed to zero, or None if all are negligible.
#[inline(always)]
pub fn significant(mass: &MassLanes) -> Option<MassLanes> {
    let mut kept = *mass;
    for lane in &mut kept {
        *lane = if lane.abs() > NEGLIGIBLE { *lane } else { 0.0 };
    }
    (kept != [0.0; 4]).then_some(kept)
}

/// `sum + mass * probability` in each lane, without a fused multiply-add.
#[inline(always)]
pub fn plus(sum: MassLanes, mass: MassLanes, probability: f64) -> MassLanes {
    [
        sum[0] + mass[0] * probability,
        sum[1] + mass[1] * probability,
        sum[2] + mass[2] * probability,
        sum[3] + mass[3] * probability,
    ]
}
