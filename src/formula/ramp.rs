//! Formulas that come to a straight line in the stock, perhaps between bounds.
//!
//! They are the commonest kind. Folded into one multiply-add they need no instructions at all, and since a
//! line has no jumps, the different rounding cannot flip a tie.

use pulp::Simd;

use super::{Changes, Operation, Program, Variable, least, most};
use crate::simd::{Lanes, Mask};

/// No stock times a slope below this can overflow.
const STEEPEST: f64 = 1e150;
/// A line that stays this far above zero, as a share of its size, cannot be rounded below it.
const CLEAR_OF_ZERO: f64 = 1e-9;

#[derive(Clone, Copy)]
pub struct Ramp<S: Simd, const V: usize> {
    slope: Lanes<S, V>,
    offset: Lanes<S, V>,
    low: Lanes<S, V>,
    high: Lanes<S, V>,
    is_bounded: bool,
}

impl<S: Simd, const V: usize> Ramp<S, V> {
    fn line(slope: Lanes<S, V>, offset: Lanes<S, V>) -> Self {
        let (low, high) = (slope.filled(f64::NEG_INFINITY), slope.filled(f64::INFINITY));
        Ramp { slope, offset, low, high, is_bounded: false }
    }

    /// The program as a ramp, if it is one. `slots` has the value of each node that does not change with time.
    pub(super) fn of(program: &Program, changes: &[Changes], slots: &[Lanes<S, V>]) -> Option<Self> {
        let (zero, one) = (slots[0].filled(0.0), slots[0].filled(1.0));
        let fixed = |slot: usize| (!changes[slot].with_time).then(|| slots[slot]);
        let mut ramps: Vec<_> =
            (0..slots.len()).map(|slot| fixed(slot).map(|value| Ramp::line(zero, value))).collect();
        ramps[Variable::Stock as usize] = Some(Ramp::line(one, zero));
        for (node, slot) in program.nodes.iter().zip(program.first_node()..) {
            if changes[slot].with_time {
                let operands: Vec<_> = node.operands.iter().map(|&slot| (ramps[slot], fixed(slot))).collect();
                ramps[slot] = Ramp::combined(node.operation, &operands);
            }
        }
        ramps[program.result]
    }

    /// Each operand comes as a ramp if it is one, and as a number if it does not change with time.
    fn combined(operation: Operation, operands: &[(Option<Self>, Option<Lanes<S, V>>)]) -> Option<Self> {
        let are_lines = operands.iter().all(|(ramp, _)| ramp.is_some_and(|ramp| !ramp.is_bounded));
        Some(match (operation, operands) {
            (Operation::Add, &[(Some(first), _), (Some(second), _)]) if are_lines => {
                Ramp::line(first.slope + second.slope, first.offset + second.offset)
            }
            (Operation::Subtract, &[(Some(first), _), (Some(second), _)]) if are_lines => {
                Ramp::line(first.slope - second.slope, first.offset - second.offset)
            }
            (Operation::Multiply, &[(Some(line), _), (_, Some(by))] | &[(_, Some(by)), (Some(line), _)])
                if are_lines =>
            {
                Ramp::line(line.slope * by, line.offset * by)
            }
            (Operation::Divide, &[(Some(line), _), (_, Some(by))]) if are_lines => {
                Ramp::line(line.slope / by, line.offset / by)
            }
            (Operation::Most, &[(Some(ramp), _), (_, Some(low))] | &[(_, Some(low)), (Some(ramp), _)]) => {
                ramp.at_least(low)
            }
            (Operation::Least, &[(Some(ramp), _), (_, Some(high))] | &[(_, Some(high)), (Some(ramp), _)]) => {
                ramp.at_most(high)
            }
            (Operation::Clip, &[(Some(ramp), _), (_, Some(low)), (_, Some(high))]) => {
                ramp.at_least(low).at_most(high)
            }
            _ => return None,
        })
    }

    fn at_least(self, bound: Lanes<S, V>) -> Self {
        Ramp { low: most(self.low, bound), high: most(self.high, bound), is_bounded: true, ..self }
    }

    fn at_most(self, bound: Lanes<S, V>) -> Self {
        Ramp { low: least(self.low, bound), high: least(self.high, bound), is_bounded: true, ..self }
    }

    /// The lanes in which it may give a wrong ration at some stock. Only the formula itself can tell there.
    pub fn doubtful(&self, capacity: Lanes<S, V>) -> Mask<S, V> {
        let is_safe = |lane: usize| {
            let [slope, offset, low, high, capacity] =
                [&self.slope, &self.offset, &self.low, &self.high, &capacity].map(|pack| pack.lanes()[lane]);
            let when_full = offset + slope * capacity;
            let stays_positive = offset.min(when_full) > CLEAR_OF_ZERO * offset.max(when_full);
            let is_finite = slope.abs() < STEEPEST && offset.abs() < STEEPEST && low < STEEPEST;
            is_finite && high >= 0.0 && (low >= 0.0 || stays_positive)
        };
        let mut safe = capacity;
        for (lane, flag) in safe.lanes_mut().iter_mut().enumerate() {
            *flag = f64::from(is_safe(lane));
        }
        safe.equals(safe.filled(0.0))
    }

    #[inline(always)]
    pub fn at(&self, stock: Lanes<S, V>) -> Lanes<S, V> {
        self.offset.plus_product(self.slope, stock).max(self.low).min(self.high)
    }
}
