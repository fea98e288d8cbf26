//! Weighted walkers of one store, as a column for each part of its state.

use pulp::{Scalar, Simd};

use super::Cell;
use crate::run::batch::Batch;
use crate::simd::Lanes;

/// Walkers come in multiples of this, which is the most SIMD lanes in a batch.
pub const BATCH: usize = 32;

/// One resource's state in every walker. A column that the policy or the model has no use for is empty.
#[derive(Clone)]
pub struct Holdings {
    /// Measured as the kernels measure it, from the job's origin.
    pub stock: Vec<f64>,
    /// For the hindsight bound, the most that could be in stock.
    pub upper_stock: Vec<f64>,
    /// Cumulative donations at the end of each period of the last shelf life, as a ring buffer of columns.
    pub donated: Vec<Vec<f64>>,
}

impl Holdings {
    /// Cumulative donations as they were `ago` periods earlier, when `periods` have passed.
    pub fn donated_by(&self, periods: usize, ago: usize) -> &[f64] {
        let life = self.donated.len();
        &self.donated[(periods + life - ago) % life]
    }

    /// Notes the donations of the batch that begins at the walker `first`, and returns the most stock that
    /// can outlast the period, if goods expire.
    #[inline(always)]
    pub fn receive<S: Simd, const V: usize>(
        &mut self,
        supply: Lanes<S, V>,
        period: usize,
        first: usize,
    ) -> Option<Lanes<S, V>> {
        let life = self.donated.len();
        if life == 0 {
            return None;
        }
        let donated = Lanes::load(supply.simd(), &self.donated_by(period, 0)[first..]) + supply;
        donated.store(&mut self.donated[(period + 1) % life][first..]);
        Some(donated - Lanes::load(supply.simd(), &self.donated_by(period + 1, life - 1)[first..]))
    }

    fn columns(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let single = [&mut self.stock, &mut self.upper_stock];
        single.into_iter().chain(&mut self.donated).filter(|column| !column.is_empty())
    }
}

#[derive(Clone)]
pub struct Walkers {
    /// The periods that have passed.
    pub period: usize,
    /// They add up to 1.
    pub weights: Vec<f64>,
    pub regimes: Vec<u8>,
    pub resources: Vec<Holdings>,
    /// A column for each vector of `Policy::state`.
    pub policy_state: Vec<Vec<f64>>,
    /// A column for each number of the state of a function of the caller's.
    pub callback_state: Vec<Vec<f64>>,
}

impl Walkers {
    /// Walkers at the opening stock, with a past of mean donations. Their regimes are yet to be drawn.
    pub fn new(cell: &Cell, count: usize) -> Walkers {
        let job = cell.job;
        let batch = Batch { simd: Scalar, job, paths: &cell.paths(1) };
        let mut policy_state = Vec::new();
        batch
            .policies::<1>(&batch.boundaries())
            .visit_state(|state| policy_state.push(vec![state.lanes()[0]; count]));
        let holdings = |resource: usize| {
            let stock = vec![job.stock_at(cell.index, job.initial_fill); count];
            let life = cell.shelf_life(resource).unwrap_or(0);
            let donated_by = |place| -(((life - place) % life) as f64) * job.model.flows[resource];
            Holdings {
                upper_stock: if batch.kind().traits().is_bound { stock.clone() } else { Vec::new() },
                donated: (0..life).map(|place| vec![donated_by(place); count]).collect(),
                stock,
            }
        };
        Walkers {
            period: 0,
            weights: vec![1.0 / count as f64; count],
            regimes: job.model.regimes.as_ref().map_or(Vec::new(), |chain| vec![chain.count() as u8; count]),
            resources: (0..job.resources()).map(holdings).collect(),
            policy_state,
            callback_state: job
                .callback_needs
                .initial_state
                .iter()
                .map(|&value| vec![value; count])
                .collect(),
        }
    }

    fn columns(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        self.resources
            .iter_mut()
            .flat_map(Holdings::columns)
            .chain(&mut self.policy_state)
            .chain(&mut self.callback_state)
    }

    pub fn count(&self) -> usize {
        self.weights.len()
    }

    /// `count` walkers of equal weight, taken in turn from these, which must have equal weights too.
    pub fn resized(&self, count: usize) -> Walkers {
        fn repeat<T: Copy>(column: &mut Vec<T>, count: usize) {
            *column = column.iter().copied().cycle().take(count).collect();
        }
        let mut walkers = Walkers { weights: vec![1.0 / count as f64; count], ..self.clone() };
        repeat(&mut walkers.regimes, count);
        walkers.columns().for_each(|column| repeat(column, count));
        walkers
    }

    /// Clones each walker in `split` over the one at the same place in `dropped`, all but its weight.
    pub fn overwrite(&mut self, dropped: &[u32], split: &[u32]) {
        fn apply<T: Copy>(column: &mut [T], dropped: &[u32], split: &[u32]) {
            dropped.iter().zip(split).for_each(|(&to, &from)| column[to as usize] = column[from as usize]);
        }
        if !self.regimes.is_empty() {
            apply(&mut self.regimes, dropped, split);
        }
        self.columns().for_each(|column| apply(column, dropped, split));
    }
}
