//! The ration of a ladder or a formula, for one resource in a pack of stores.

use pulp::Simd;

use super::job::{Job, Lane};
use super::period::{Boundaries, gather};
use crate::error::{Error, Result};
use crate::formula::{Machine, Ramp, Variable};
use crate::rule::{Opening, Rule};
use crate::simd::{Lanes, Mask};

/// Up to this many rungs, comparing every lane with each threshold is faster than a search in each lane.
const MOST_RUNGS_COMPARED: usize = 48;

pub trait Steer<S: Simd, const V: usize> {
    /// Whether it looks at `surplus`. If not, anything may be passed for it.
    fn needs_surplus(&self) -> bool;

    /// What each person is due in this period.
    fn ration(
        &mut self,
        opening: Opening<S, V>,
        surplus: Lanes<S, V>,
        boundaries: &Boundaries<S, V>,
    ) -> Lanes<S, V>;
}

/// A ladder's rations for one bundle.
pub struct Rungs<S: Simd, const V: usize> {
    on_hand: bool,
    lowest: Lanes<S, V>,
    /// For each higher rung, the stock from which it holds, and its ration.
    higher: Vec<[Lanes<S, V>; 2]>,
}

impl<S: Simd, const V: usize> Rungs<S, V> {
    fn new(simd: S, job: &Job, lanes: &[Lane], entry: usize, tolerance: Lanes<S, V>, on_hand: bool) -> Self {
        let rungs = job.own(lanes[0].cell).thresholds.len() + 1;
        let ration = |rung| gather(simd, lanes, |cell| job.own(cell).numbers[entry * rungs + rung]);
        let from =
            |rung: usize| gather(simd, lanes, |cell| job.stock_at(cell, job.own(cell).thresholds[rung - 1]));
        let higher = (1..rungs).map(|rung| [from(rung) - tolerance, ration(rung)]).collect();
        Rungs { on_hand, lowest: ration(0), higher }
    }

    #[inline(always)]
    pub fn as_few(&self) -> Option<FewRungs<'_, S, V>> {
        (!self.on_hand && self.higher.len() < MOST_RUNGS_COMPARED).then_some(FewRungs(self))
    }

    #[inline(always)]
    fn compare(&self, stock: Lanes<S, V>) -> Lanes<S, V> {
        // Pairs of rungs make half as many turns of the loop.
        let (pairs, odd) = self.higher.as_chunks::<2>();
        let mut ration = self.lowest;
        for [[from, higher], [next_from, next]] in pairs {
            ration = stock.at_least(*next_from).select(*next, stock.at_least(*from).select(*higher, ration));
        }
        if let [[from, higher]] = odd {
            ration = stock.at_least(*from).select(*higher, ration);
        }
        ration
    }

    #[inline(never)]
    fn search(&self, stock: &Lanes<S, V>) -> Lanes<S, V> {
        let mut rations = self.lowest;
        for (lane, (ration, &stock)) in rations.lanes_mut().iter_mut().zip(stock.lanes()).enumerate() {
            let reached = self.higher.partition_point(|[from, _]| stock >= from.lanes()[lane]);
            if reached > 0 {
                *ration = self.higher[reached - 1][1].lanes()[lane];
            }
        }
        rations
    }
}

impl<S: Simd, const V: usize> Steer<S, V> for Rungs<S, V> {
    #[inline(always)]
    fn needs_surplus(&self) -> bool {
        false
    }

    #[inline(always)]
    fn ration(&mut self, opening: Opening<S, V>, _: Lanes<S, V>, _: &Boundaries<S, V>) -> Lanes<S, V> {
        let stock = if self.on_hand { opening.stock + opening.supply } else { opening.stock };
        if self.higher.len() >= MOST_RUNGS_COMPARED {
            let copy = stock;
            return self.search(&copy);
        }
        self.compare(stock)
    }
}

/// A short ladder that goes by the opening stock. With no other case in it, its loop fits in the registers.
pub struct FewRungs<'a, S: Simd, const V: usize>(&'a Rungs<S, V>);

impl<S: Simd, const V: usize> Steer<S, V> for FewRungs<'_, S, V> {
    #[inline(always)]
    fn needs_surplus(&self) -> bool {
        false
    }

    #[inline(always)]
    fn ration(&mut self, opening: Opening<S, V>, _: Lanes<S, V>, _: &Boundaries<S, V>) -> Lanes<S, V> {
        self.0.compare(opening.stock)
    }
}

impl<S: Simd, const V: usize> Steer<S, V> for Ramp<S, V> {
    #[inline(always)]
    fn needs_surplus(&self) -> bool {
        false
    }

    #[inline(always)]
    fn ration(
        &mut self,
        opening: Opening<S, V>,
        _: Lanes<S, V>,
        boundaries: &Boundaries<S, V>,
    ) -> Lanes<S, V> {
        self.at(opening.stock - boundaries.floor)
    }
}

/// A formula under way.
pub struct Running<S: Simd, const V: usize> {
    machine: Machine<S, V>,
    period: f64,
    /// The lanes in which the machine must run even if the formula is a ramp.
    doubtful: Mask<S, V>,
    reads_draws: bool,
    reads_last: bool,
    reads_surplus: bool,
}

impl<S: Simd, const V: usize> Running<S, V> {
    fn new(simd: S, job: &Job, lanes: &[Lane], resource: usize, program: usize) -> Self {
        let program = &job.policies.programs[program];
        let constant =
            |place| gather(simd, lanes, |cell| job.own(cell).numbers[resource * program.constants + place]);
        let constants: Vec<Lanes<S, V>> = (0..program.constants).map(constant).collect();
        let shared_draws = lanes.iter().all(|lane| lane.replication == lanes[0].replication);
        let capacity = gather(simd, lanes, |cell| job.capacity(cell));
        let mut machine = Machine::new(program, capacity, &constants, shared_draws);
        machine.set(Variable::Last, constants[0]);
        let doubtful = machine.ramp.map_or(capacity.equals(capacity), |ramp| ramp.doubtful(capacity));
        Running {
            machine,
            doubtful,
            period: 0.0,
            reads_draws: [Variable::Period, Variable::Supply, Variable::Demand]
                .into_iter()
                .any(|one| program.reads(one)),
            reads_last: program.reads(Variable::Last),
            reads_surplus: program.reads(Variable::Surplus),
        }
    }

    /// The formula as a ramp, if that gives a valid ration at every stock in every lane.
    #[inline(always)]
    pub fn as_ramp(&self) -> Option<Ramp<S, V>> {
        self.machine.ramp.filter(|_| !self.doubtful.any())
    }
}

impl<S: Simd, const V: usize> Steer<S, V> for Running<S, V> {
    #[inline(always)]
    fn needs_surplus(&self) -> bool {
        self.reads_surplus
    }

    #[inline(always)]
    fn ration(
        &mut self,
        opening: Opening<S, V>,
        surplus: Lanes<S, V>,
        boundaries: &Boundaries<S, V>,
    ) -> Lanes<S, V> {
        let (machine, zero) = (&mut self.machine, surplus.filled(0.0));
        if self.reads_draws {
            machine.set(Variable::Period, zero.filled(self.period));
            machine.set(Variable::Supply, opening.supply);
            machine.set(Variable::Demand, opening.heads);
            self.period += 1.0;
        }
        if self.reads_surplus {
            machine.set(Variable::Surplus, surplus);
        }
        let mut ration = machine.run(boundaries.shown(opening.stock));
        if let Some(ramp) = &machine.ramp {
            ration = self.doubtful.select(ration, ramp.at(opening.stock - boundaries.floor));
        }
        if self.reads_last {
            machine.set(Variable::Last, opening.served().select(ration, machine.get(Variable::Last)));
        }
        if !opening.heads.at_most(zero).any() {
            return ration;
        }
        // Dividing by a head count of zero is natural, and harmless: nobody receives the result.
        let finite = zero.filled(f64::INFINITY).exceeds(ration).select(ration, zero);
        opening.served().select(ration, finite.at_least(zero).select(finite, zero))
    }
}

pub enum Steering<S: Simd, const V: usize> {
    Ladder(Box<Rungs<S, V>>),
    Formula(Box<Running<S, V>>),
}

impl<S: Simd, const V: usize> Steering<S, V> {
    /// None for a rule that is not steered.
    #[inline(never)]
    pub fn new(simd: S, job: &Job, lanes: &[Lane], resource: usize, bundle: usize) -> Option<Self> {
        match job.rule(lanes[0].cell) {
            Rule::Ladder { on_hand, .. } => {
                let tolerance = Boundaries::new(simd, job, lanes, resource).tolerance;
                let entry = resource * job.policies.bundles + bundle;
                Some(Steering::Ladder(Box::new(Rungs::new(simd, job, lanes, entry, tolerance, on_hand))))
            }
            Rule::Formula { program } => {
                Some(Steering::Formula(Box::new(Running::new(simd, job, lanes, resource, program))))
            }
            _ => None,
        }
    }

    /// Puts a formula in this period, with `last` as its latest ration. A ladder remembers nothing.
    #[inline(always)]
    pub fn resume(&mut self, period: f64, last: Lanes<S, V>) {
        if let Steering::Formula(running) = self {
            running.period = period;
            running.machine.set(Variable::Last, last);
        }
    }
}

impl<S: Simd, const V: usize> Steer<S, V> for Steering<S, V> {
    #[inline(always)]
    fn needs_surplus(&self) -> bool {
        matches!(self, Steering::Formula(running) if running.needs_surplus())
    }

    #[inline(always)]
    fn ration(
        &mut self,
        opening: Opening<S, V>,
        surplus: Lanes<S, V>,
        boundaries: &Boundaries<S, V>,
    ) -> Lanes<S, V> {
        match self {
            Steering::Ladder(rungs) => rungs.ration(opening, surplus, boundaries),
            Steering::Formula(running) => running.ration(opening, surplus, boundaries),
        }
    }
}

/// Fails on the first ration that is negative or not finite. The rations are those from period `first` on.
#[inline(always)]
pub fn check_rations<S: Simd, const V: usize>(
    job: &Job,
    lanes: &[Lane],
    first: u64,
    rations: &[Lanes<S, V>],
) -> Result<()> {
    let zero = rations[0].filled(0.0);
    let (mut lowest, mut probe) = (zero, zero);
    for &ration in rations {
        // Zero times anything that is not finite is NaN, and stays so.
        (lowest, probe) = (lowest.min(ration), probe.plus_product(ration, zero));
    }
    let wrong = zero.exceeds(probe.equals(zero).select(lowest, zero.filled(-1.0)));
    if wrong.any() { first_wrong_ration(job, lanes, first, rations) } else { Ok(()) }
}

#[cold]
fn first_wrong_ration<S: Simd, const V: usize>(
    job: &Job,
    lanes: &[Lane],
    first: u64,
    rations: &[Lanes<S, V>],
) -> Result<()> {
    for (pack, period) in rations.iter().zip(first..) {
        for (lane, &ration) in lanes.iter().zip(pack.lanes()) {
            if !(0.0..f64::INFINITY).contains(&ration) {
                return Err(Error::Invalid(format!(
                    "{} gave the ration {ration} in period t={period}, at capacity {}; a formula must give a \
                     finite amount of at least 0 whenever anyone comes, so bound it with max() or clip()",
                    job.own(lane.cell).label,
                    job.capacity(lane.cell),
                )));
            }
        }
    }
    Ok(())
}
