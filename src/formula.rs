//! A formula for the ration, as a small program that runs on a pack of lanes.
//!
//! The caller parses the text and sends its nodes. Nodes that depend only on parameters are worked out once.
//! The rest become instructions for a machine with one accumulator, which stays in the CPU's registers.

mod ramp;

use pulp::Simd;

use crate::error::{Error, Result, require};
use crate::simd::Lanes;
pub use ramp::Ramp;

/// What a formula may read. Each has the slot of its own number, and the constants follow them.
#[derive(Clone, Copy)]
pub enum Variable {
    Period,
    Stock,
    Supply,
    Demand,
    Last,
    Surplus,
    Capacity,
}

pub const VARIABLES: [&str; 7] = ["t", "stock", "supply", "demand", "last", "surplus", "capacity"];

/// Each takes the accumulator as its first operand, unless its name says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Operation {
    Load,
    Store,
    Add,
    Subtract,
    SubtractFrom,
    Multiply,
    Divide,
    DivideInto,
    Least,
    Most,
    Clip,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    Where,
    Absolute,
    SquareRoot,
    Floor,
    Round,
    /// One that has no vector instruction. With `uniform`, all lanes hold the same operands.
    ByLane {
        function: LaneFunction,
        uniform: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum LaneFunction {
    Power,
    Remainder,
    Exp,
    Log,
}

impl LaneFunction {
    fn apply(self, first: f64, second: f64) -> f64 {
        match self {
            LaneFunction::Power => first.powf(second),
            LaneFunction::Exp => first.exp(),
            LaneFunction::Log => first.ln(),
            // As in Python, a remainder has the sign of the divisor.
            LaneFunction::Remainder => match first % second {
                rest if rest != 0.0 && (rest < 0.0) != (second < 0.0) => rest + second,
                rest => rest,
            },
        }
    }
}

impl Operation {
    /// By the name of the NumPy function that does the same, with the number of its operands.
    fn named(name: &str) -> Result<(Operation, usize)> {
        let by_lane = |function| Operation::ByLane { function, uniform: false };
        Ok(match name {
            "add" => (Operation::Add, 2),
            "subtract" => (Operation::Subtract, 2),
            "multiply" => (Operation::Multiply, 2),
            "divide" => (Operation::Divide, 2),
            "minimum" => (Operation::Least, 2),
            "maximum" => (Operation::Most, 2),
            "clip" => (Operation::Clip, 3),
            "less" => (Operation::Less, 2),
            "less_equal" => (Operation::AtMost, 2),
            "greater" => (Operation::Greater, 2),
            "greater_equal" => (Operation::AtLeast, 2),
            "equal" => (Operation::Equal, 2),
            "not_equal" => (Operation::Unequal, 2),
            "where" => (Operation::Where, 3),
            "absolute" => (Operation::Absolute, 1),
            "sqrt" => (Operation::SquareRoot, 1),
            "floor" => (Operation::Floor, 1),
            "rint" => (Operation::Round, 1),
            "power" => (by_lane(LaneFunction::Power), 2),
            "remainder" => (by_lane(LaneFunction::Remainder), 2),
            "exp" => (by_lane(LaneFunction::Exp), 1),
            "log" => (by_lane(LaneFunction::Log), 1),
            _ => return Err(Error::Invalid(format!("the operation {name} is unknown"))),
        })
    }

    /// The operation that gives the same with its two operands exchanged, if there is one.
    fn mirrored(self) -> Option<Operation> {
        use Operation::*;
        match self {
            Add | Multiply | Equal | Unequal => Some(self),
            Subtract => Some(SubtractFrom),
            Divide => Some(DivideInto),
            Less => Some(Greater),
            Greater => Some(Less),
            AtMost => Some(AtLeast),
            AtLeast => Some(AtMost),
            _ => None,
        }
    }
}

/// The value of one slot, from earlier ones.
struct Node {
    operation: Operation,
    operands: Vec<usize>,
}

/// What a value changes with. A node changes with all that its operands do.
#[derive(Clone, Copy, Default)]
struct Changes {
    with_time: bool,
    with_lane: bool,
}

pub struct Program {
    /// How many numbers each policy brings for each resource.
    pub constants: usize,
    nodes: Vec<Node>,
    /// The slot of the ration.
    result: usize,
}

impl Program {
    pub fn new(constants: usize, nodes: &[(String, Vec<usize>)], result: usize) -> Result<Program> {
        let mut program = Program { constants, nodes: Vec::new(), result };
        for (name, operands) in nodes {
            let (operation, count) = Operation::named(name)?;
            let fits = operands.len() == count && operands.iter().all(|&slot| slot < program.slots());
            require(fits, "a formula's operands do not fit")?;
            program.nodes.push(Node { operation, operands: operands.clone() });
        }
        require(result < program.slots(), "a formula has no result")?;
        Ok(program)
    }

    fn first_node(&self) -> usize {
        VARIABLES.len() + self.constants
    }

    fn slots(&self) -> usize {
        self.first_node() + self.nodes.len()
    }

    pub fn reads(&self, variable: Variable) -> bool {
        let slot = variable as usize;
        self.result == slot || self.nodes.iter().any(|node| node.operands.contains(&slot))
    }

    /// The instructions for the nodes that change with time, or for those that do not.
    fn code(&self, changes: &[Changes], with_time: bool) -> Vec<Instruction> {
        let step = |operation, slot| Instruction { operation, second: slot, third: slot };
        let mut code = Vec::new();
        let mut held = if with_time { Some(Variable::Stock as usize) } else { None };
        for (node, slot) in self.nodes.iter().zip(self.first_node()..) {
            if changes[slot].with_time != with_time {
                continue;
            }
            let (mut operation, mut operands) = (node.operation, node.operands.clone());
            if let Operation::ByLane { uniform, .. } = &mut operation {
                *uniform = !changes[slot].with_lane;
            }
            if let Some(mirrored) = operation.mirrored().filter(|_| held == Some(operands[1])) {
                operation = mirrored;
                operands.reverse();
            }
            if held != Some(operands[0]) {
                code.push(step(Operation::Load, operands[0]));
            }
            let operand = |place: usize| operands[place.min(operands.len() - 1)];
            code.push(Instruction { operation, second: operand(1), third: operand(2) });
            code.push(step(Operation::Store, slot));
            held = Some(slot);
        }
        if with_time {
            if held != Some(self.result) {
                code.push(step(Operation::Load, self.result));
            }
            let read: Vec<usize> = code.iter().flat_map(Instruction::slots_read).collect();
            code.retain(|step| step.operation != Operation::Store || read.contains(&step.second));
        }
        code
    }
}

/// An operation, and the slots of its operands beside the accumulator.
#[derive(Clone, Copy)]
struct Instruction {
    operation: Operation,
    second: usize,
    third: usize,
}

impl Instruction {
    fn slots_read(&self) -> Vec<usize> {
        if self.operation == Operation::Store { Vec::new() } else { vec![self.second, self.third] }
    }
}

/// A program, with the parameters of one pack of lanes.
pub struct Machine<S: Simd, const V: usize> {
    code: Vec<Instruction>,
    slots: Vec<Lanes<S, V>>,
    pub ramp: Option<Ramp<S, V>>,
}

impl<S: Simd, const V: usize> Machine<S, V> {
    /// `shared_draws` says that every lane reads the same supply and demand.
    pub fn new(
        program: &Program,
        capacity: Lanes<S, V>,
        constants: &[Lanes<S, V>],
        shared_draws: bool,
    ) -> Self {
        let mut slots = vec![capacity; program.slots()];
        slots[VARIABLES.len()..program.first_node()].copy_from_slice(constants);
        let differs =
            |pack: &Lanes<S, V>| pack.lanes().iter().any(|lane| lane.to_bits() != pack.lanes()[0].to_bits());
        let fixed = |pack| Changes { with_time: false, with_lane: differs(pack) };
        let mut changes: Vec<Changes> = slots[..program.first_node()].iter().map(fixed).collect();
        changes[..Variable::Capacity as usize].fill(Changes { with_time: true, with_lane: true });
        changes[Variable::Period as usize].with_lane = false;
        changes[Variable::Supply as usize].with_lane = !shared_draws;
        changes[Variable::Demand as usize].with_lane = !shared_draws;
        for Node { operands, .. } in &program.nodes {
            changes.push(Changes {
                with_time: operands.iter().any(|&slot| changes[slot].with_time),
                with_lane: operands.iter().any(|&slot| changes[slot].with_lane),
            });
        }
        execute(&program.code(&changes, false), &mut slots, capacity);
        let ramp = Ramp::of(program, &changes, &slots);
        Machine { code: program.code(&changes, true), slots, ramp }
    }

    #[inline(always)]
    pub fn set(&mut self, variable: Variable, value: Lanes<S, V>) {
        self.slots[variable as usize] = value;
    }

    #[inline(always)]
    pub fn get(&self, variable: Variable) -> Lanes<S, V> {
        self.slots[variable as usize]
    }

    #[inline(always)]
    pub fn run(&mut self, stock: Lanes<S, V>) -> Lanes<S, V> {
        self.set(Variable::Stock, stock);
        execute(&self.code, &mut self.slots, stock)
    }
}

/// The lesser of each pair, or NaN if either is. The CPU's own minimum treats NaN differently at each level.
#[inline(always)]
fn least<S: Simd, const V: usize>(first: Lanes<S, V>, second: Lanes<S, V>) -> Lanes<S, V> {
    second.equals(second).select(first.exceeds(second).select(second, first), second)
}

#[inline(always)]
fn most<S: Simd, const V: usize>(first: Lanes<S, V>, second: Lanes<S, V>) -> Lanes<S, V> {
    second.equals(second).select(second.exceeds(first).select(second, first), second)
}

#[inline(always)]
fn execute<S: Simd, const V: usize>(
    code: &[Instruction],
    slots: &mut [Lanes<S, V>],
    mut held: Lanes<S, V>,
) -> Lanes<S, V> {
    let (zero, one) = (held.filled(0.0), held.filled(1.0));
    for &Instruction { operation, second, third } in code {
        held = match operation {
            Operation::Load => slots[second],
            Operation::Store => {
                slots[second] = held;
                held
            }
            Operation::Add => held + slots[second],
            Operation::Subtract => held - slots[second],
            Operation::SubtractFrom => slots[second] - held,
            Operation::Multiply => held * slots[second],
            Operation::Divide => held / slots[second],
            Operation::DivideInto => slots[second] / held,
            Operation::Least => least(held, slots[second]),
            Operation::Most => most(held, slots[second]),
            Operation::Clip => least(most(held, slots[second]), slots[third]),
            Operation::Less => slots[second].exceeds(held).select(one, zero),
            Operation::AtMost => held.at_most(slots[second]).select(one, zero),
            Operation::Greater => held.exceeds(slots[second]).select(one, zero),
            Operation::AtLeast => held.at_least(slots[second]).select(one, zero),
            Operation::Equal => held.equals(slots[second]).select(one, zero),
            Operation::Unequal => held.equals(slots[second]).select(zero, one),
            Operation::Where => held.equals(zero).select(slots[third], slots[second]),
            Operation::Absolute => held.absolute(),
            Operation::SquareRoot => held.square_root(),
            Operation::Floor => held.floor(),
            Operation::Round => held.rounded(),
            Operation::ByLane { function, uniform } => {
                // A copy goes to memory, so that the accumulator need not.
                let mut copy = held;
                by_lane(function, uniform, copy.lanes_mut(), slots[second].lanes());
                copy
            }
        };
    }
    held
}

#[inline(never)]
fn by_lane(function: LaneFunction, uniform: bool, values: &mut [f64], operands: &[f64]) {
    if uniform {
        values.fill(function.apply(values[0], operands[0]));
    } else {
        for (value, &operand) in values.iter_mut().zip(operands) {
            *value = function.apply(*value, operand);
        }
    }
}
