//! Runs a formula's instructions. The machine has one accumulator, which stays in the CPU's registers.

use pulp::Simd;

use super::elementary;
use super::program::{Comparison, Function};
use crate::simd::{Lanes, Mask, apart};

/// What an instruction does to the accumulator x, with the slots a, b and c.
///
/// A fused one rounds after each of its parts, so it gives the same bits as they do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Load,
    Store,
    /// Stores x in a, and loads b.
    StoreLoad,
    Add,
    Subtract,
    /// a - x.
    SubtractFrom,
    Multiply,
    Divide,
    /// a / x.
    DivideInto,
    /// x / a, where b is 1 / a, and the quotient cannot overflow.
    DivideByKnown,
    /// x a + b.
    MultiplyAdd,
    /// (x - a) b.
    SubtractMultiply,
    /// (x - a) b + c.
    SubtractMultiplyAdd,
    /// x + a b.
    AddProduct,
    Minimum,
    Maximum,
    /// These three take bounds that cannot be NaN.
    AtMost,
    AtLeast,
    Between,
    /// b where x < a, and otherwise c. The next five are the same for the other comparisons.
    IfLess,
    IfAtMost,
    IfGreater,
    IfAtLeast,
    IfEqual,
    IfUnequal,
    Absolute,
    SquareRoot,
    Floor,
    Round,
    /// A function of x and a. The slot b is scratch space.
    Call,
}

impl Code {
    pub fn choosing_by(comparison: Comparison) -> Code {
        match comparison {
            Comparison::Less => Code::IfLess,
            Comparison::AtMost => Code::IfAtMost,
            Comparison::Greater => Code::IfGreater,
            Comparison::AtLeast => Code::IfAtLeast,
            Comparison::Equal => Code::IfEqual,
            Comparison::Unequal => Code::IfUnequal,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub code: Code,
    pub slots: [u32; 3],
    /// For a call, the function, and whether all lanes hold the same operands.
    pub call: (Function, bool),
}

/// The lesser of each pair, or NaN if either is. The CPU's own minimum treats NaN differently at each level.
#[inline(always)]
fn minimum<S: Simd, const V: usize>(first: Lanes<S, V>, second: Lanes<S, V>) -> Lanes<S, V> {
    second.equals(second).select(first.capped_at(second), second)
}

#[inline(always)]
fn maximum<S: Simd, const V: usize>(first: Lanes<S, V>, second: Lanes<S, V>) -> Lanes<S, V> {
    second.equals(second).select(first.raised_to(second), second)
}

/// Returns the accumulator after all the instructions.
#[inline(always)]
pub fn execute<S: Simd, const V: usize>(
    instructions: &[Instruction],
    slots: &mut [Lanes<S, V>],
    mut x: Lanes<S, V>,
) -> Lanes<S, V> {
    for instruction in instructions {
        // Slots are read in the arms that need them, and no sooner.
        macro_rules! slot {
            ($place:literal) => {
                slots[instruction.slots[$place] as usize]
            };
        }
        macro_rules! choose {
            ($mask:expr) => {
                Mask::select($mask, slot!(1), slot!(2))
            };
        }
        x = match instruction.code {
            Code::Load => slot!(0),
            Code::Store => {
                slot!(0) = x;
                x
            }
            Code::StoreLoad => {
                slot!(0) = x;
                slot!(1)
            }
            Code::Add => x + slot!(0),
            Code::Subtract => x - slot!(0),
            Code::SubtractFrom => slot!(0) - x,
            Code::Multiply => x * slot!(0),
            Code::Divide => x / slot!(0),
            Code::DivideInto => slot!(0) / x,
            Code::DivideByKnown => {
                // One step of Markstein's iteration makes the quotient correctly rounded, as a division is
                // (Brisebarre, Muller and Raina, 2004).
                let quotient = x * slot!(1);
                quotient.plus_product(x.minus_product(quotient, slot!(0)), slot!(1))
            }
            Code::MultiplyAdd => x * slot!(0) + slot!(1),
            Code::SubtractMultiply => (x - slot!(0)) * slot!(1),
            Code::SubtractMultiplyAdd => (x - slot!(0)) * slot!(1) + slot!(2),
            Code::AddProduct => x + slot!(0) * slot!(1),
            Code::Minimum => minimum(x, slot!(0)),
            Code::Maximum => maximum(x, slot!(0)),
            Code::AtMost => x.capped_at(slot!(0)),
            Code::AtLeast => x.raised_to(slot!(0)),
            Code::Between => x.raised_to(slot!(0)).capped_at(slot!(1)),
            Code::IfLess => choose!(slot!(0).exceeds(x)),
            Code::IfAtMost => choose!(x.at_most(slot!(0))),
            Code::IfGreater => choose!(x.exceeds(slot!(0))),
            Code::IfAtLeast => choose!(x.at_least(slot!(0))),
            Code::IfEqual => choose!(x.equals(slot!(0))),
            Code::IfUnequal => x.equals(slot!(0)).select(slot!(2), slot!(1)),
            Code::Absolute => x.absolute(),
            Code::SquareRoot => x.square_root(),
            Code::Floor => x.floor(),
            Code::Round => x.rounded(),
            Code::Call => {
                slot!(1) = x;
                call(instruction, slots);
                slot!(1)
            }
        };
    }
    x
}

/// Replaces the scratch slot by the function's value. It is marked cold so that formulas without a call keep
/// their values in registers.
#[cold]
#[inline(never)]
fn call<S: Simd, const V: usize>(instruction: &Instruction, slots: &mut [Lanes<S, V>]) {
    let (function, is_uniform) = instruction.call;
    let [operand, scratch, _] = instruction.slots.map(|slot| slot as usize);
    apart(
        slots[0].simd(),
        #[inline(always)]
        || {
            let operands = slots[operand];
            let values = &mut slots[scratch];
            if is_uniform {
                let mut first = values.vector(0);
                apply(function, &mut first, &operands.vector(0));
                *values = values.filled(first.lanes()[0]);
            } else {
                apply(function, values, &operands);
            }
        },
    );
}

#[inline(always)]
fn apply<S: Simd, const V: usize>(function: Function, values: &mut Lanes<S, V>, operands: &Lanes<S, V>) {
    let pairs = values.lanes_mut().iter_mut().zip(operands.lanes());
    match function {
        Function::Exp => {
            for (value, _) in pairs {
                *value = elementary::exp(*value);
            }
        }
        Function::Log => {
            for (value, _) in pairs {
                *value = elementary::log(*value);
            }
        }
        Function::Power => {
            for (value, &exponent) in pairs {
                *value = elementary::power(*value, exponent);
            }
        }
        // As in Python, a remainder has the sign of the divisor.
        Function::Remainder => {
            for (value, &divisor) in pairs {
                let rest = *value % divisor;
                *value = if rest != 0.0 && (rest < 0.0) != (divisor < 0.0) { rest + divisor } else { rest };
            }
        }
    }
}
