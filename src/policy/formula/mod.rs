//! A ration that is a user's formula.
//!
//! The caller parses the text into a `program`. The `compiler` turns that into instructions for a small
//! `machine`, which runs them on a whole batch of stores at once.

mod compiler;
mod elementary;
mod machine;
mod program;

use pulp::Simd;

use super::{Fault, Opening, Period, Policy, Setting};
use crate::simd::Lanes;
use compiler::{Compiled, compile};
use machine::execute;
use program::Variable;
pub use program::{Program, VARIABLES};

pub struct Formula<S: Simd, const V: usize> {
    compiled: Compiled<S, V>,
    /// For each variable, whether the formula reads it.
    reads: [bool; VARIABLES.len()],
    /// Whether it reads anything that changes with time, apart from the stock.
    reads_more: bool,
    fault: Option<Fault>,
}

impl<S: Simd, const V: usize> Formula<S, V> {
    pub fn new(setting: &Setting<S, V>, program: usize) -> Self {
        let program = &setting.programs[program];
        let first = setting.entry() * program.constants;
        let constant = |place| setting.gather(|spec| spec.parameters[first + place]);
        let constants: Vec<Lanes<S, V>> = (0..program.constants).map(constant).collect();
        let mut compiled = compile(
            program,
            setting.capacity,
            setting.resource_capacity,
            &constants,
            setting.has_common_draws,
        );
        compiled.slots[Variable::Last as usize] = constants[0];
        let reads = std::array::from_fn(|slot| program.reads(slot));
        let reads_more =
            (0..Variable::Capacity as usize).any(|slot| reads[slot] && slot != Variable::Stock as usize);
        Formula { compiled, reads, reads_more, fault: None }
    }

    #[inline(always)]
    fn offer(&mut self, variable: Variable, value: Lanes<S, V>) {
        if self.reads[variable as usize] {
            self.compiled.slots[variable as usize] = value;
        }
    }

    /// Sets each invalid ration to 0, and notes the first one that somebody was due. Dividing by a demand of
    /// zero is natural and harmless, since nobody receives the result.
    #[cold]
    #[inline(never)]
    fn mend(&mut self, rations: &mut Lanes<S, V>, demand: &Lanes<S, V>, period: u64) {
        for (lane, (ration, &demand)) in rations.lanes_mut().iter_mut().zip(demand.lanes()).enumerate() {
            if !(0.0..f64::INFINITY).contains(ration) {
                if demand > 0.0 {
                    self.fault.get_or_insert(Fault { period, lane, ration: *ration });
                }
                *ration = 0.0;
            }
        }
    }
}

impl<S: Simd, const V: usize> Policy<S, V> for Formula<S, V> {
    const IS_INTERPRETED: bool = true;

    #[inline(always)]
    fn ration(&mut self, opening: &Opening<S, V>, period: &impl Period<S, V>) -> Lanes<S, V> {
        let zero = opening.supply.filled(0.0);
        if self.reads_more {
            self.offer(Variable::Period, zero.filled(period.index() as f64));
            self.offer(Variable::Supply, opening.supply);
            self.offer(Variable::Demand, opening.demand);
            self.offer(Variable::Surplus, opening.surplus);
            self.offer(Variable::TotalStock, opening.total_stock);
            if self.reads[Variable::Regime as usize] {
                self.compiled.slots[Variable::Regime as usize] = period.regime();
            }
        }
        let stock = opening.boundaries.shown(opening.stock.amount);
        let mut ration = execute(&self.compiled.instructions, &mut self.compiled.slots, stock);
        if ration.may_be_invalid() {
            // Copies go to memory, so that the originals need not.
            let mut copy = ration;
            self.mend(&mut copy, &{ opening.demand }, period.index());
            ration = copy;
        }
        if self.reads[Variable::Last as usize] {
            let last = &mut self.compiled.slots[Variable::Last as usize];
            *last = opening.has_demand().select(ration, *last);
        }
        ration
    }

    #[inline(always)]
    fn reads_surplus(&self) -> bool {
        self.reads[Variable::Surplus as usize]
    }

    #[inline(always)]
    fn reads_total_stock(&self) -> bool {
        self.reads[Variable::TotalStock as usize]
    }

    #[inline(always)]
    fn state(&mut self) -> &mut [Lanes<S, V>] {
        let remembered = usize::from(self.reads[Variable::Last as usize]);
        &mut self.compiled.slots[Variable::Last as usize..][..remembered]
    }

    #[inline(always)]
    fn take_fault(&mut self) -> Option<Fault> {
        self.fault.take()
    }
}
