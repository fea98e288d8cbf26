//! Turns a formula's graph into instructions, for the parameters of one batch.
//!
//! What does not change with time is worked out once. The rest is ordered so that the accumulator is seldom
//! stored, and neighbouring instructions are fused. No step changes a bit of the result.

use pulp::Simd;

use super::machine::{Code, Instruction, execute};
use super::program::{Comparison, Function, Node, Operation, Program, VARIABLES, Variable};
use crate::simd::{Lanes, apart};

/// No variable is larger than this, since inputs are limited to 1e100.
const LARGEST_VARIABLE: f64 = 1e110;
/// A quotient below this is far from overflowing.
const LARGEST_QUOTIENT: f64 = 1e290;
/// A divisor between this and its reciprocal keeps the remainder of a quotient from underflowing.
const LARGEST_DIVISOR: f64 = 1e120;

/// What is known of a slot's value.
#[derive(Clone, Copy)]
struct Facts {
    varies_with_time: bool,
    varies_by_lane: bool,
    /// A bound on its magnitude. It is not finite if the value may be infinite or NaN.
    size: f64,
}

/// A formula that is ready to run. It starts with the stock in the accumulator.
pub struct Compiled<S: Simd, const V: usize> {
    pub instructions: Vec<Instruction>,
    pub slots: Vec<Lanes<S, V>>,
}

/// `has_common_draws` says that every lane reads the same supply and demand.
pub fn compile<S: Simd, const V: usize>(
    program: &Program,
    capacity: Lanes<S, V>,
    resource_capacity: Lanes<S, V>,
    constants: &[Lanes<S, V>],
    has_common_draws: bool,
) -> Compiled<S, V> {
    let mut slots = vec![capacity; program.slots()];
    slots[Variable::ResourceCapacity as usize] = resource_capacity;
    slots[VARIABLES.len()..program.first_node()].copy_from_slice(constants);
    let mut facts: Vec<Facts> = slots.iter().map(facts_of).collect();
    for variable in &mut facts[..Variable::Capacity as usize] {
        *variable = Facts { varies_with_time: true, varies_by_lane: true, size: LARGEST_VARIABLE };
    }
    facts[Variable::Period as usize].varies_by_lane = false;
    facts[Variable::Supply as usize].varies_by_lane = !has_common_draws;
    facts[Variable::Demand as usize].varies_by_lane = !has_common_draws;
    facts[Variable::Last as usize].size = f64::MAX;

    let mut is_ready = vec![false; program.slots()];
    is_ready[..program.first_node()].fill(true);
    let mut compiler = Compiler { program, slots, facts, is_ready, held: None, instructions: Vec::new() };
    for (node, slot) in program.nodes.iter().zip(program.first_node()..) {
        compiler.analyse(node, slot);
    }
    compiler.held = Some(Variable::Stock as usize);
    compiler.push(Code::Store, [Variable::Stock as usize]);
    compiler.bring(program.result);
    let instructions = fused(without_dead_stores(compiler.instructions));
    Compiled { instructions, slots: compiler.slots }
}

fn facts_of<S: Simd, const V: usize>(value: &Lanes<S, V>) -> Facts {
    let lanes = value.lanes();
    let size = |lane: &f64| if lane.is_nan() { f64::INFINITY } else { lane.abs() };
    Facts {
        varies_with_time: false,
        varies_by_lane: lanes.iter().any(|lane| lane.to_bits() != lanes[0].to_bits()),
        size: lanes.iter().map(size).fold(0.0, f64::max),
    }
}

struct Compiler<'a, S: Simd, const V: usize> {
    program: &'a Program,
    slots: Vec<Lanes<S, V>>,
    facts: Vec<Facts>,
    /// For each slot, whether the instructions so far have filled it.
    is_ready: Vec<bool>,
    /// The slot whose value is in the accumulator.
    held: Option<usize>,
    instructions: Vec<Instruction>,
}

impl<S: Simd, const V: usize> Compiler<'_, S, V> {
    /// Finds a node's facts and, if it does not vary with time, its value.
    fn analyse(&mut self, node: &Node, slot: usize) {
        let operands: Vec<Facts> = node.operands.iter().map(|&slot| self.facts[slot]).collect();
        let sizes = operands.iter().map(|facts| facts.size);
        let size = match node.operation {
            Operation::Multiply => sizes.product(),
            Operation::Divide => self.quotient_size(node.operands[0], node.operands[1]),
            Operation::Compare(_) => 1.0,
            Operation::SquareRoot | Operation::Call(_) => f64::INFINITY,
            Operation::Floor | Operation::Round => operands[0].size + 1.0,
            Operation::Add
            | Operation::Subtract
            | Operation::Minimum
            | Operation::Maximum
            | Operation::Clip
            | Operation::Where
            | Operation::Absolute => sizes.sum(),
        };
        self.facts[slot] = Facts {
            varies_with_time: operands.iter().any(|facts| facts.varies_with_time),
            varies_by_lane: operands.iter().any(|facts| facts.varies_by_lane),
            size,
        };
        if !self.facts[slot].varies_with_time {
            self.held = None;
            self.bring(slot);
            let instructions = std::mem::take(&mut self.instructions);
            let any = self.slots[0];
            apart(
                any.simd(),
                #[inline(always)]
                || execute(&instructions, &mut self.slots, any),
            );
            self.facts[slot] = facts_of(&self.slots[slot]);
        }
    }

    /// A bound on a quotient by a known divisor of moderate size. It is infinite for any other.
    fn quotient_size(&self, dividend: usize, divisor: usize) -> f64 {
        let sizes = self.slots[divisor].lanes().iter().map(|lane| lane.abs());
        let is_moderate =
            sizes.clone().all(|size| (LARGEST_DIVISOR.recip()..LARGEST_DIVISOR).contains(&size));
        if self.facts[divisor].varies_with_time || !is_moderate {
            return f64::INFINITY;
        }
        self.facts[dividend].size / sizes.fold(f64::INFINITY, f64::min)
    }

    /// Adds a slot that holds this value throughout.
    fn constant(&mut self, value: Lanes<S, V>) -> usize {
        self.slots.push(value);
        self.facts.push(facts_of(&value));
        self.is_ready.push(true);
        self.slots.len() - 1
    }

    fn number(&mut self, value: f64) -> usize {
        self.constant(self.slots[0].filled(value))
    }

    fn push<const N: usize>(&mut self, code: Code, operands: [usize; N]) {
        // Unused places name the capacity, which is never stored to.
        let slots = std::array::from_fn(|place| {
            *operands.get(place).unwrap_or(&(Variable::Capacity as usize)) as u32
        });
        self.instructions.push(Instruction { code, slots, call: (Function::Exp, false) });
    }

    /// Fills a slot, if that has not been done.
    fn prepare(&mut self, slot: usize) {
        if !self.is_ready[slot] {
            self.bring(slot);
        }
    }

    /// Puts a slot's value in the accumulator.
    fn bring(&mut self, slot: usize) {
        if self.held == Some(slot) {
            return;
        }
        match self.program.node(slot) {
            Some(node) if !self.is_ready[slot] => {
                self.work_out(node, slot);
                self.push(Code::Store, [slot]);
                self.is_ready[slot] = true;
            }
            _ => self.push(Code::Load, [slot]),
        }
        self.held = Some(slot);
    }

    /// Brings `first`, with all the `others` in their slots.
    fn bring_with(&mut self, first: usize, others: &[usize]) {
        others.iter().for_each(|&slot| self.prepare(slot));
        self.bring(first);
    }

    /// Brings whichever of two operands is cheaper, with the other in its slot. Returns the other, and whether it
    /// is the first.
    fn bring_either(&mut self, first: usize, second: usize) -> (usize, bool) {
        let takes_second = if self.is_ready[first] == self.is_ready[second] {
            self.held != Some(first) && (self.held == Some(second) || self.depends_on_stock(second))
        } else {
            self.is_ready[first]
        };
        let [brought, other] = if takes_second { [second, first] } else { [first, second] };
        self.bring_with(brought, &[other]);
        (other, takes_second)
    }

    /// Such a value is on the chain that each period waits for, so it should not pass through memory.
    fn depends_on_stock(&self, slot: usize) -> bool {
        let mut reached = vec![false; self.slots.len()];
        reached[Variable::Stock as usize] = true;
        for (node, own) in self.program.nodes.iter().zip(self.program.first_node()..=slot) {
            reached[own] = node.operands.iter().any(|&operand| reached[operand]);
        }
        reached[slot]
    }

    fn cannot_be_nan(&self, slot: usize) -> bool {
        self.facts[slot].size.is_finite()
    }

    /// Leaves a node's value in the accumulator.
    fn work_out(&mut self, node: &Node, slot: usize) {
        let first = node.operands[0];
        let second = node.operands[node.operands.len().min(2) - 1];
        let last = node.operands[node.operands.len() - 1];
        match node.operation {
            Operation::Add => self.sum(first, second),
            Operation::Subtract => self.binary(first, second, [Code::Subtract, Code::SubtractFrom]),
            Operation::Multiply => self.binary(first, second, [Code::Multiply; 2]),
            Operation::Divide if self.quotient_size(first, second) < LARGEST_QUOTIENT => {
                let inverse = self.constant(self.slots[second].filled(1.0) / self.slots[second]);
                self.bring(first);
                self.push(Code::DivideByKnown, [second, inverse]);
            }
            Operation::Divide => self.binary(first, second, [Code::Divide, Code::DivideInto]),
            Operation::Minimum => {
                let (bound, _) = self.bring_either(first, second);
                self.limit(bound, [Code::AtMost, Code::Minimum]);
            }
            Operation::Maximum => {
                let (bound, _) = self.bring_either(first, second);
                self.limit(bound, [Code::AtLeast, Code::Maximum]);
            }
            Operation::Clip => {
                self.bring_with(first, &[second, last]);
                self.limit(second, [Code::AtLeast, Code::Maximum]);
                self.limit(last, [Code::AtMost, Code::Minimum]);
            }
            Operation::Compare(comparison) => {
                let choices = [self.number(1.0), self.number(0.0)];
                self.choose(comparison, [first, second], choices);
            }
            Operation::Where => match self.program.node(first) {
                Some(Node { operation: Operation::Compare(comparison), operands })
                    if !self.is_ready[first] =>
                {
                    self.choose(*comparison, [operands[0], operands[1]], [second, last]);
                }
                _ => {
                    let zero = self.number(0.0);
                    self.choose(Comparison::Unequal, [first, zero], [second, last]);
                }
            },
            Operation::Absolute => self.unary(first, Code::Absolute),
            Operation::SquareRoot => self.unary(first, Code::SquareRoot),
            Operation::Floor => self.unary(first, Code::Floor),
            Operation::Round => self.unary(first, Code::Round),
            Operation::Call(function) => {
                if node.operands.len() > 1 {
                    self.prepare(second);
                }
                self.bring(first);
                let operand = if node.operands.len() > 1 { second } else { Variable::Capacity as usize };
                let scratch = self.number(0.0);
                let slots = [operand, scratch, scratch].map(|slot| slot as u32);
                let call = (function, !self.facts[slot].varies_by_lane);
                self.instructions.push(Instruction { code: Code::Call, slots, call });
            }
        }
    }

    fn unary(&mut self, operand: usize, code: Code) {
        self.bring(operand);
        self.push(code, []);
    }

    /// The second code is for when the accumulator holds the second operand.
    fn binary(&mut self, first: usize, second: usize, codes: [Code; 2]) {
        let (other, is_mirrored) = self.bring_either(first, second);
        self.push(codes[usize::from(is_mirrored)], [other]);
    }

    /// A term that is a product of two values in slots needs no turn in the accumulator.
    fn sum(&mut self, first: usize, second: usize) {
        for [term, rest] in [[first, second], [second, first]] {
            if let Some(Node { operation: Operation::Multiply, operands }) = self.program.node(term)
                && !self.is_ready[term]
                && !self.is_ready[rest]
                && operands.iter().all(|&factor| self.is_ready[factor])
            {
                self.bring(rest);
                return self.push(Code::AddProduct, [operands[0], operands[1]]);
            }
        }
        self.binary(first, second, [Code::Add; 2]);
    }

    /// The first code is for a bound that cannot be NaN.
    fn limit(&mut self, bound: usize, codes: [Code; 2]) {
        self.push(codes[usize::from(!self.cannot_be_nan(bound))], [bound]);
    }

    fn choose(&mut self, comparison: Comparison, [first, second]: [usize; 2], [yes, no]: [usize; 2]) {
        self.prepare(yes);
        self.prepare(no);
        let (other, is_mirrored) = self.bring_either(first, second);
        self.push(
            Code::choosing_by(if is_mirrored { comparison.mirrored() } else { comparison }),
            [other, yes, no],
        );
    }
}

fn without_dead_stores(mut instructions: Vec<Instruction>) -> Vec<Instruction> {
    let readers = instructions.iter().filter(|instruction| instruction.code != Code::Store);
    let read: Vec<u32> = readers.flat_map(|instruction| instruction.slots).collect();
    instructions
        .retain(|instruction| instruction.code != Code::Store || read.contains(&instruction.slots[0]));
    instructions
}

/// Joins neighbours that the machine can do in one turn.
fn fused(instructions: Vec<Instruction>) -> Vec<Instruction> {
    let mut joined: Vec<Instruction> = Vec::new();
    for next in instructions {
        let fusion = joined.last().and_then(|last| match (last.code, next.code) {
            (Code::Store, Code::Load) => Some((Code::StoreLoad, 1)),
            (Code::Multiply, Code::Add) => Some((Code::MultiplyAdd, 1)),
            (Code::Subtract, Code::Multiply) => Some((Code::SubtractMultiply, 1)),
            (Code::SubtractMultiply, Code::Add) => Some((Code::SubtractMultiplyAdd, 2)),
            (Code::AtLeast, Code::AtMost) => Some((Code::Between, 1)),
            _ => None,
        });
        match (fusion, joined.last_mut()) {
            (Some((code, place)), Some(last)) => {
                last.code = code;
                last.slots[place] = next.slots[0];
            }
            _ => joined.push(next),
        }
    }
    joined
}
