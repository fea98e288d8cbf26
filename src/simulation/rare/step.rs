//! Takes many copies of one store through the periods, with the copies in the SIMD lanes.

use pulp::{Simd, WithSimd};

use super::copies::Walkers;
use super::{Cell, Loss, Target};
use crate::error::{Result, require};
use crate::rule::{self, Band, Opening, Ration, with_ration};
use crate::simd::Lanes;
use crate::simulation::custom::Question;
use crate::simulation::discard::common_level;
use crate::simulation::job::Lane;
use crate::simulation::period::{Boundaries, Closing};
use crate::simulation::steering::{Steer, Steering, check_rations};

/// Vectors in a pack. With the widest vectors, that is one batch of copies.
const V: usize = 4;

/// A stretch of periods, with a pause after every `interval` of them.
pub struct Stretch<'a> {
    pub cell: &'a Cell<'a>,
    pub target: &'a Target,
    /// The replication whose streams it draws from.
    pub replication: u64,
    pub interval: usize,
    pub pauses: usize,
}

/// What a pause is shown.
pub struct Pause<'a> {
    pub copies: &'a mut Walkers,
    /// What each copy has lost since the pause before, for each resource of the target.
    pub lost: &'a [Vec<f64>],
    /// Each copy's latest draws: the supplies, then the demands.
    pub draws: &'a [Vec<f64>],
}

impl Stretch<'_> {
    pub fn run(&self, copies: &mut Walkers, pause: &mut dyn FnMut(Pause)) -> Result<()> {
        self.cell.job.simd.run(Run { stretch: self, copies, pause })
    }
}

struct Run<'a, 'b> {
    stretch: &'a Stretch<'a>,
    copies: &'b mut Walkers,
    pause: &'b mut dyn FnMut(Pause),
}

impl WithSimd for Run<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Run { stretch, copies, pause } = self;
        let (cell, job, count) = (stretch.cell, stretch.cell.job, copies.count());
        let mut streams = job.model.streams(job.seed, stretch.replication, job.simd);
        let mut draws = vec![vec![0.0; count]; job.resources() + job.types()];
        let mut lost = vec![vec![0.0; count]; stretch.target.resources.len()];
        let mut store = Store::new(simd, cell);
        for _ in 0..stretch.pauses {
            for _ in 0..stretch.interval {
                cell.control.check()?;
                streams.fill_walkers(copies.period, &mut copies.regimes, &mut draws)?;
                store.ask_caller(copies, &draws)?;
                for first in (0..count).step_by(Lanes::<S, V>::COUNT) {
                    store.open(copies, &draws, first);
                    store.steer(copies, first)?;
                    store.close(copies, &draws, first);
                    store.add_losses(stretch.target, &mut lost, first);
                }
                copies.period += 1;
            }
            pause(Pause { copies, lost: &lost, draws: &draws });
            lost.iter_mut().for_each(|column| column.fill(0.0));
        }
        Ok(())
    }
}

/// One resource in the pack of copies at hand.
#[derive(Clone, Copy)]
struct Resource<S: Simd> {
    boundaries: Boundaries<S, V>,
    opening: Opening<S, V>,
    /// The most that can outlast this period.
    unexpired: Lanes<S, V>,
    closing: Closing<S, V>,
    spoilage: Lanes<S, V>,
}

impl<S: Simd> Resource<S> {
    /// Lets goods expire, and applies the boundaries. A `shared` store is made to fit afterwards.
    #[inline(always)]
    fn settle<R: Ration>(&mut self, [least, most]: [Lanes<S, V>; 2], shared: bool) {
        let fresh = [least.min(self.unexpired), most.min(self.unexpired)];
        self.spoilage = least - fresh[0];
        self.closing = match shared {
            true => Closing::bought_in(fresh[0], self.boundaries.floor),
            false => Closing::new::<R>(fresh, &self.boundaries),
        };
    }
}

/// The rule and the room that all copies share, and one pack of them as it goes through a period.
struct Store<'a, S: Simd> {
    simd: S,
    cell: &'a Cell<'a>,
    lanes: Vec<Lane>,
    resources: Vec<Resource<S>>,
    /// Bundles by resources.
    bands: Vec<Band<S, V>>,
    steerings: Vec<Steering<S, V>>,
    /// The caller's answer for this period: copies by bundles by resources.
    amounts: Vec<f64>,
    sorted: Vec<Lanes<S, V>>,
}

impl<'a, S: Simd> Store<'a, S> {
    #[inline(always)]
    fn new(simd: S, cell: &'a Cell<'a>) -> Self {
        let (job, count, zero) = (cell.job, cell.job.resources(), Lanes::splat(simd, 0.0));
        let lanes: Vec<Lane> =
            (0..Lanes::<S, V>::COUNT).map(|replication| Lane { replication, cell: cell.index }).collect();
        let entries = 0..job.bundles(cell.index) * count;
        let resource = |index| {
            let boundaries = Boundaries::new(simd, job, &lanes, index);
            Resource {
                boundaries,
                opening: boundaries.opening([zero; 2], zero, zero),
                unexpired: zero.filled(f64::INFINITY),
                closing: Closing::bought_in(zero, zero),
                spoilage: zero,
            }
        };
        Store {
            simd,
            cell,
            resources: (0..count).map(resource).collect(),
            bands: entries
                .clone()
                .map(|entry| Band::new(simd, job, &lanes, entry % count, entry / count))
                .collect(),
            steerings: entries
                .filter_map(|entry| Steering::new(simd, job, &lanes, entry % count, entry / count))
                .collect(),
            amounts: Vec::new(),
            sorted: vec![zero; count],
            lanes,
        }
    }

    #[inline(always)]
    fn ask_caller(&mut self, copies: &Walkers, draws: &[Vec<f64>]) -> Result<()> {
        let Some(ask) = self.cell.ask else { return Ok(()) };
        let (job, count) = (self.cell.job, copies.count());
        let by_copy = |columns: &[Vec<f64>]| {
            (0..count).flat_map(|copy| columns.iter().map(move |column| column[copy])).collect()
        };
        let mut shown = vec![vec![0.0; count]; job.resources()];
        for ((shown, holdings), resource) in shown.iter_mut().zip(&copies.resources).zip(&self.resources) {
            for first in (0..count).step_by(Lanes::<S, V>::COUNT) {
                resource
                    .boundaries
                    .shown(Lanes::load(self.simd, &holdings.stock[first..]))
                    .store(&mut shown[first..]);
            }
        }
        let (supply, demand) = draws.split_at(job.resources());
        let question = Question {
            period: copies.period as u64,
            stock: by_copy(&shown),
            supply: by_copy(supply),
            demand: by_copy(demand),
            capacity: vec![job.capacity(self.cell.index); count],
        };
        ask(question, &mut self.amounts)?;
        let sizes = [1, job.types()].map(|bundles| count * bundles * job.resources());
        require(sizes.contains(&self.amounts.len()), "the amounts do not fit")?;
        self.bands.resize(self.amounts.len() / count, self.bands[0]);
        Ok(())
    }

    /// Takes up the pack that begins at the copy `first`, and notes its donations.
    #[inline(always)]
    fn open(&mut self, copies: &mut Walkers, draws: &[Vec<f64>], first: usize) {
        let (simd, (supply, demand)) = (self.simd, draws.split_at(self.resources.len()));
        let mut heads = Lanes::splat(simd, 0.0);
        for column in demand {
            heads = heads + Lanes::load(simd, &column[first..]);
        }
        for ((resource, holdings), supply) in self.resources.iter_mut().zip(&mut copies.resources).zip(supply)
        {
            let (stock, supply) =
                (Lanes::load(simd, &holdings.stock[first..]), Lanes::load(simd, &supply[first..]));
            let upper_stock = match holdings.upper_stock.is_empty() {
                true => stock,
                false => Lanes::load(simd, &holdings.upper_stock[first..]),
            };
            resource.opening = resource.boundaries.opening([stock, upper_stock], supply, heads);
            let life = holdings.donated.len();
            if life > 0 {
                let donated = Lanes::load(simd, &holdings.donated_by(copies.period, 0)[first..]) + supply;
                donated.store(&mut holdings.donated[(copies.period + 1) % life][first..]);
                let expired = Lanes::load(simd, &holdings.donated_by(copies.period + 1, life - 1)[first..]);
                resource.unexpired = donated - expired;
            }
        }
    }

    /// Sets bands of no width, under a ladder, a formula or a rule of the caller's own.
    #[inline(always)]
    fn steer(&mut self, copies: &mut Walkers, first: usize) -> Result<()> {
        if self.cell.ask.is_some() {
            let entries = self.bands.len();
            for (entry, band) in self.bands.iter_mut().enumerate() {
                let amounts =
                    Lanes::from_fn(self.simd, |lane| self.amounts[(first + lane) * entries + entry]);
                *band = Band { low: amounts, high: amounts };
            }
        }
        if self.steerings.first().is_some_and(Steer::needs_surplus) {
            // The closing stocks become those that would be left if nothing went out.
            let shared = self.is_shared();
            for resource in &mut self.resources {
                resource
                    .settle::<rule::BangBang>([resource.opening.stock + resource.opening.supply; 2], shared);
            }
            self.make_fit();
        }
        for (entry, (steering, band)) in self.steerings.iter_mut().zip(&mut self.bands).enumerate() {
            let index = entry % self.resources.len();
            let (Resource { opening, boundaries, closing, .. }, last) =
                (&self.resources[index], &mut copies.resources[index].last);
            let before = if last.is_empty() { band.low } else { Lanes::load(self.simd, &last[first..]) };
            steering.resume(copies.period as f64, before);
            let ration =
                steering.ration(*opening, (opening.stock + opening.supply) - closing.stock, boundaries);
            if !last.is_empty() {
                check_rations(self.cell.job, &self.lanes, copies.period as u64, &[ration])?;
                opening.served().select(ration, before).store(&mut last[first..]);
            }
            *band = Band { low: ration, high: ration };
        }
        Ok(())
    }

    #[inline(always)]
    fn is_shared(&self) -> bool {
        !self.cell.job.model.discard_order.is_empty()
    }

    /// Hands out the rations, and puts the pack back.
    #[inline(always)]
    fn close(&mut self, copies: &mut Walkers, draws: &[Vec<f64>], first: usize) {
        let (count, shared) = (self.resources.len(), self.is_shared());
        for (index, resource) in self.resources.iter_mut().enumerate() {
            let (mut opening, mut band) = (resource.opening, self.bands[index]);
            if self.bands.len() > count {
                // With a bundle for each type, the rule picks the total as if for one large person.
                let zero = opening.heads.filled(0.0);
                (opening.heads, band) = (zero.filled(1.0), Band { low: zero, high: zero });
                for (own, heads) in self.bands[index..].iter().step_by(count).zip(&draws[count..]) {
                    let heads = Lanes::load(self.simd, &heads[first..]);
                    band = Band {
                        low: band.low.plus_product(own.low, heads),
                        high: band.high.plus_product(own.high, heads),
                    };
                }
            }
            with_ration!(self.cell.job.rule(self.cell.index), R => resource.settle::<R>(R::balance(opening, &band), shared));
        }
        self.make_fit();
        for (resource, holdings) in self.resources.iter().zip(&mut copies.resources) {
            resource.closing.stock.store(&mut holdings.stock[first..]);
            if !holdings.upper_stock.is_empty() {
                resource.closing.upper_stock.store(&mut holdings.upper_stock[first..]);
            }
        }
    }

    /// Cuts the closing stocks of a shared store to its room.
    #[inline(always)]
    fn make_fit(&mut self) {
        if !self.is_shared() {
            return;
        }
        let (zero, floor) = (Lanes::splat(self.simd, 0.0), self.resources[0].boundaries.floor);
        let mut excess = zero;
        for resource in &self.resources {
            excess = excess + (resource.closing.stock - resource.boundaries.ceiling);
        }
        if !excess.exceeds(zero).any() {
            return;
        }
        excess = excess.max(zero);
        for equals in &self.cell.job.model.discard_order {
            let stocks = equals.iter().map(|&index| self.resources[index].closing.stock);
            let level;
            (level, excess) = common_level(stocks, &mut self.sorted, excess, floor);
            for &index in equals {
                let closing = &mut self.resources[index].closing;
                let kept = closing.stock.min(level);
                (closing.overflow, closing.stock) = (closing.stock - kept, kept);
            }
        }
    }

    /// What rounding leaves of a tie is no loss: at 1e-15 of the flow, it would swamp a rare one.
    #[inline(always)]
    fn add_losses(&self, target: &Target, lost: &mut [Vec<f64>], first: usize) {
        for (resource, lost) in self.resources[target.resources.clone()].iter().zip(lost) {
            let amount = match target.loss {
                Loss::Overflow => resource.closing.overflow,
                Loss::Stockout => resource.closing.stockout,
                Loss::Spoilage => resource.spoilage,
            };
            let counted = amount.exceeds(resource.boundaries.tolerance).select(amount, amount.filled(0.0));
            (Lanes::load(self.simd, &lost[first..]) + counted).store(&mut lost[first..]);
        }
    }
}
