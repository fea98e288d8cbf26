//! A formula as a graph of operations, as the caller parsed it. Repeated subexpressions are already shared.

use crate::error::{Error, Result, require};

/// What a formula may read. Each has the slot of its own number, and the constants follow them.
#[derive(Clone, Copy)]
pub enum Variable {
    Period,
    Stock,
    Supply,
    Demand,
    Last,
    Surplus,
    Regime,
    TotalStock,
    /// This one and those after it do not change with time.
    Capacity,
    ResourceCapacity,
}

pub const VARIABLES: [&str; 10] = [
    "t",
    "stock",
    "supply",
    "demand",
    "last",
    "surplus",
    "regime",
    "total_stock",
    "capacity",
    "resource_capacity",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

impl Comparison {
    /// The one that gives the same with its operands exchanged.
    pub fn mirrored(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::AtMost => Comparison::AtLeast,
            Comparison::Greater => Comparison::Less,
            Comparison::AtLeast => Comparison::AtMost,
            Comparison::Equal | Comparison::Unequal => self,
        }
    }
}

/// An operation that takes many instructions, and so is a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Power,
    Remainder,
    Exp,
    Log,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Minimum,
    Maximum,
    Clip,
    Compare(Comparison),
    Where,
    Absolute,
    SquareRoot,
    Floor,
    Round,
    Call(Function),
}

impl Operation {
    /// By the name of the NumPy function that does the same, with the number of its operands.
    fn named(name: &str) -> Result<(Operation, usize)> {
        Ok(match name {
            "add" => (Operation::Add, 2),
            "subtract" => (Operation::Subtract, 2),
            "multiply" => (Operation::Multiply, 2),
            "divide" => (Operation::Divide, 2),
            "minimum" => (Operation::Minimum, 2),
            "maximum" => (Operation::Maximum, 2),
            "clip" => (Operation::Clip, 3),
            "less" => (Operation::Compare(Comparison::Less), 2),
            "less_equal" => (Operation::Compare(Comparison::AtMost), 2),
            "greater" => (Operation::Compare(Comparison::Greater), 2),
            "greater_equal" => (Operation::Compare(Comparison::AtLeast), 2),
            "equal" => (Operation::Compare(Comparison::Equal), 2),
            "not_equal" => (Operation::Compare(Comparison::Unequal), 2),
            "where" => (Operation::Where, 3),
            "absolute" => (Operation::Absolute, 1),
            "sqrt" => (Operation::SquareRoot, 1),
            "floor" => (Operation::Floor, 1),
            "rint" => (Operation::Round, 1),
            "power" => (Operation::Call(Function::Power), 2),
            "remainder" => (Operation::Call(Function::Remainder), 2),
            "exp" => (Operation::Call(Function::Exp), 1),
            "log" => (Operation::Call(Function::Log), 1),
            _ => return Err(Error::Invalid(format!("the operation {name} is unknown"))),
        })
    }
}

/// The value of one slot, from earlier ones.
pub struct Node {
    pub operation: Operation,
    pub operands: Vec<usize>,
}

pub struct Program {
    /// How many numbers each policy brings for each resource.
    pub constants: usize,
    pub(super) nodes: Vec<Node>,
    /// The slot of the ration.
    pub(super) result: usize,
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
        require(constants > 0 && result < program.slots(), "a formula has no centre or no result")?;
        Ok(program)
    }

    pub(super) fn first_node(&self) -> usize {
        VARIABLES.len() + self.constants
    }

    pub(super) fn slots(&self) -> usize {
        self.first_node() + self.nodes.len()
    }

    /// The node that fills a slot, unless it holds a variable or a constant.
    pub(super) fn node(&self, slot: usize) -> Option<&Node> {
        self.nodes.get(slot.checked_sub(self.first_node())?)
    }

    pub(super) fn reads(&self, slot: usize) -> bool {
        self.result == slot || self.nodes.iter().any(|node| node.operands.contains(&slot))
    }
}
