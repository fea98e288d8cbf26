//! Takes the walkers of one cell through some periods, with the walkers in the SIMD lanes.

use pulp::{Simd, WithSimd};

use super::walkers::Walkers;
use super::{Cell, Loss, Target};
use crate::error::Result;
use crate::policy::{Policies, with_policies};
use crate::run::batch::{Batch, Inventory};
use crate::run::callback::{Question, bundles_in};
use crate::run::columns::{ColumnPeriod, by_store};
use crate::run::job::SamplePath;
use crate::simd::{Lanes, apart};
use crate::store::{AnyShortfall, Discard, Outcome, Recorder};

/// Vectors in a batch. With the widest vectors, that is the unit in which walkers come.
const V: usize = 4;

/// Consecutive periods, with a pause after every `interval` of them.
pub struct Segment<'a> {
    pub cell: &'a Cell<'a>,
    pub target: &'a Target,
    /// The replication whose streams it draws from.
    pub replication: u64,
    pub interval: usize,
    pub pauses: usize,
}

/// What a pause is shown.
pub struct Pause<'a> {
    pub walkers: &'a mut Walkers,
    /// What each walker has lost since the pause before, for each resource of the target.
    pub lost: &'a [Vec<f64>],
    /// Each walker's latest draws: the supplies, then the demands.
    pub draws: &'a [Vec<f64>],
}

impl Segment<'_> {
    pub fn run(&self, walkers: &mut Walkers, pause: &mut dyn FnMut(Pause)) -> Result<()> {
        self.cell.job.simd.run(Run { segment: self, walkers, pause })
    }
}

struct Run<'a, 'b> {
    segment: &'a Segment<'a>,
    walkers: &'b mut Walkers,
    pause: &'b mut dyn FnMut(Pause),
}

impl WithSimd for Run<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Run { segment, walkers, pause } = self;
        let cell = segment.cell;
        let job = cell.job;
        let paths = cell.paths(Lanes::<S, V>::COUNT);
        let batch = Batch { simd, job, paths: &paths };
        let inventory = Inventory::new(batch);
        let mut driver = Driver {
            simd,
            target: segment.target,
            // Sharing changes a loss only if goods come in packs.
            shortfall: if job.model.has_packs() { job.shortfall() } else { AnyShortfall::Buy },
            draws: vec![vec![0.0; walkers.count()]; job.resources() + job.types()],
            lost: vec![vec![0.0; walkers.count()]; segment.target.resources.len()],
            unexpired: vec![None; job.resources()],
            inventory,
        };
        let mut policies = batch.policies(&driver.inventory.boundaries);
        let mut streams = job.model.streams(job.seed, segment.replication, job.simd);
        let mut amounts = Vec::new();
        for _ in 0..segment.pauses {
            for _ in 0..segment.interval {
                cell.control.check()?;
                streams.fill_walkers(walkers.period, &mut walkers.regimes, &mut driver.draws)?;
                let mut bundles = 0;
                if let Some(ask) = cell.ask {
                    ask(driver.question(cell, walkers), &mut amounts)?;
                    bundles = bundles_in(job, &amounts, walkers.count())?;
                }
                driver.step_all(&mut policies, walkers, &amounts, bundles);
                batch.check(policies.take_fault())?;
                walkers.period += 1;
            }
            pause(Pause { walkers, lost: &driver.lost, draws: &driver.draws });
            driver.lost.iter_mut().for_each(|column| column.fill(0.0));
        }
        Ok(())
    }
}

/// Loads each batch of walkers in turn, steps it, and puts it back.
struct Driver<'a, S: Simd> {
    simd: S,
    target: &'a Target,
    shortfall: AnyShortfall<'a>,
    inventory: Inventory<S, V>,
    draws: Vec<Vec<f64>>,
    lost: Vec<Vec<f64>>,
    unexpired: Vec<Option<Lanes<S, V>>>,
}

impl<S: Simd> Driver<'_, S> {
    #[inline(always)]
    fn question<'w>(&mut self, cell: &Cell, walkers: &'w mut Walkers) -> Question<'w> {
        let count = walkers.count();
        let needs = cell.job.callback_needs;
        let index = walkers.period as u64;
        let mut stock = Vec::with_capacity(count * walkers.resources.len());
        let mut surplus = Vec::new();
        for first in (0..count).step_by(Lanes::<S, V>::COUNT) {
            self.load_stocks(walkers, first);
            self.inventory.show_stock(Lanes::<S, V>::COUNT, &mut stock);
            if needs.surplus {
                self.receive(walkers, first);
                let period = ColumnPeriod::new(
                    self.simd,
                    index,
                    first,
                    &self.draws,
                    &walkers.regimes,
                    &self.unexpired,
                );
                self.inventory.show_surplus(Lanes::<S, V>::COUNT, &period, &mut surplus);
            }
        }
        let mut regime = Vec::new();
        if needs.regime {
            regime.extend(walkers.regimes.iter().copied().map(f64::from));
            regime.resize(count, 0.0);
        }
        let (supply, demand) = self.draws.split_at(walkers.resources.len());
        Question {
            period: index,
            stock,
            supply: by_store(supply, count),
            demand: by_store(demand, count),
            capacity: vec![cell.job.capacity(cell.index); count],
            regime,
            surplus,
            state: &mut walkers.callback_state,
        }
    }

    /// Notes the batch's donations, and finds what can outlast the period. Doing so twice changes no limit.
    #[inline(always)]
    fn receive(&mut self, walkers: &mut Walkers, first: usize) {
        for ((limit, holdings), supply) in
            self.unexpired.iter_mut().zip(&mut walkers.resources).zip(&self.draws)
        {
            *limit = holdings.receive(Lanes::load(self.simd, &supply[first..]), walkers.period, first);
        }
    }

    #[inline(always)]
    fn load_stocks(&mut self, walkers: &Walkers, first: usize) {
        for (stock, holdings) in self.inventory.stocks.iter_mut().zip(&walkers.resources) {
            stock.amount = Lanes::load(self.simd, &holdings.stock[first..]);
            if !holdings.upper_stock.is_empty() {
                stock.upper = Lanes::load(self.simd, &holdings.upper_stock[first..]);
            }
        }
    }

    /// One period of every walker. A function of the caller's gave `amounts`, unless `bundles` is 0.
    #[inline(always)]
    fn step_all(
        &mut self,
        policies: &mut Policies<S, V>,
        walkers: &mut Walkers,
        amounts: &[f64],
        bundles: usize,
    ) {
        let simd = self.simd;
        let resources = walkers.resources.len();
        for first in (0..walkers.count()).step_by(Lanes::<S, V>::COUNT) {
            self.load_stocks(walkers, first);
            self.receive(walkers, first);
            let mut columns = walkers.policy_state.iter();
            if !walkers.policy_state.is_empty() {
                policies.visit_state(|state| {
                    *state = columns.next().map_or(*state, |column| Lanes::load(simd, &column[first..]))
                });
            }
            if bundles > 0 {
                let entries = bundles * resources;
                policies.give(
                    &amounts[first * entries..][..Lanes::<S, V>::COUNT * entries],
                    bundles,
                    resources,
                );
            }

            let index = walkers.period as u64;
            let period =
                ColumnPeriod::new(simd, index, first, &self.draws, &walkers.regimes, &self.unexpired);
            let mut losses = TargetLosses { target: self.target, lost: &mut self.lost, first };
            with_policies!(&mut *policies, each => apart(simd, #[inline(always)] || self.inventory.run(each, &self.shortfall, 0..1, #[inline(always)] |_| period, &mut losses)));

            for (stock, holdings) in self.inventory.stocks.iter().zip(&mut walkers.resources) {
                stock.amount.store(&mut holdings.stock[first..]);
                if !holdings.upper_stock.is_empty() {
                    stock.upper.store(&mut holdings.upper_stock[first..]);
                }
            }
            if !walkers.policy_state.is_empty() {
                let mut columns = walkers.policy_state.iter_mut();
                policies.visit_state(|state| {
                    columns.next().into_iter().for_each(|column| state.store(&mut column[first..]))
                });
            }
        }
    }
}

/// Adds the target's loss to each walker's column.
struct TargetLosses<'a> {
    target: &'a Target,
    lost: &'a mut [Vec<f64>],
    first: usize,
}

impl TargetLosses<'_> {
    /// What rounding leaves of a tie is no loss: at 1e-15 of the flow, it would swamp a rare one.
    #[inline(always)]
    fn add<S: Simd>(&mut self, resource: usize, amount: Lanes<S, V>, tolerance: Lanes<S, V>) {
        if self.target.resources.contains(&resource) {
            let lost = &mut self.lost[resource - self.target.resources.start][self.first..];
            let counted = amount.exceeds(tolerance).select(amount, amount.filled(0.0));
            (Lanes::load(amount.simd(), lost) + counted).store(lost);
        }
    }
}

impl<S: Simd> Recorder<S, V> for TargetLosses<'_> {
    #[inline(always)]
    fn close(&mut self, outcome: &Outcome<S, V>) {
        let amount = match self.target.loss {
            Loss::Overflow => outcome.closing.overflow,
            Loss::Stockout => Some(outcome.stockout()),
            Loss::Spoilage => outcome.spoilage(),
        };
        if let Some(amount) = amount {
            self.add(outcome.resource, amount, outcome.opening.boundaries.tolerance);
        }
    }

    #[inline(always)]
    fn discard(&mut self, discard: &Discard<S, V>) {
        if self.target.loss == Loss::Overflow {
            self.add(discard.resource, discard.overflow, discard.boundaries.tolerance);
        }
    }
}

impl Cell<'_> {
    /// A path for each of `count` walkers. They differ only in their draws.
    pub(super) fn paths(&self, count: usize) -> Vec<SamplePath> {
        (0..count).map(|replication| SamplePath { replication, cell: self.index }).collect()
    }
}
