"""A formula's text as a list of operations. Python's parser reads the text, and nothing ever runs it."""

from __future__ import annotations

import ast
import difflib
import functools
import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._core import FORMULA_VARIABLES
from .._support.checks import Floats, brief

#: The most characters in a formula. It keeps parsing quick for any text.
LONGEST_TEXT = 2000
#: The deepest nesting in a formula. It keeps the compiler within Python's recursion limit.
DEEPEST = 100

# Each operation goes by the name of the NumPy function that does it.
_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Mod: "remainder",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
}


class _Function(NamedTuple):
    operation: str
    arguments: int
    #: Whether it takes any number of further arguments.
    or_more: bool = False


FUNCTIONS = {
    "min": _Function("minimum", 2, or_more=True),
    "max": _Function("maximum", 2, or_more=True),
    "clip": _Function("clip", 3),
    "where": _Function("where", 3),
    "abs": _Function("absolute", 1),
    "sqrt": _Function("sqrt", 1),
    "floor": _Function("floor", 1),
    "round": _Function("rint", 1),
    "exp": _Function("exp", 1),
    "log": _Function("log", 1),
}
_OPERATORS_IN_WORDS = "+ - * / ** %, comparisons, and, or, not, and 'a if c else b'"
#: How much of the text an error shows on each side of the place.
_CONTEXT = 40


class Node(NamedTuple):
    operation: str
    operands: tuple[int, ...]


class Program(NamedTuple):
    """Values are numbered: the variables, then the constants, then the nodes."""

    #: Each is a parameter's name or a number. The first is "center".
    constants: tuple[str | float, ...]
    nodes: tuple[Node, ...]
    result: int

    def reads(self, name: str) -> bool:
        slot = [*FORMULA_VARIABLES, "center"].index(name)
        return slot == self.result or any(slot in node.operands for node in self.nodes)

    def evaluate(self, variables: Sequence[ArrayLike], constants: Sequence[ArrayLike]) -> Floats:
        """In NumPy, with the variables in the order of ``FORMULA_VARIABLES``."""
        values = [np.asarray(value, dtype=float) for value in (*variables, *constants)]
        with np.errstate(all="ignore"):
            for operation, operands in self.nodes:
                found = getattr(np, operation)(*(values[slot] for slot in operands))
                values.append(np.asarray(found, dtype=float))
        return values[self.result]


@functools.lru_cache(maxsize=256)
def compile_text(text: str, parameters: frozenset[str]) -> Program:
    """The program for a formula that may use these parameters. An error points at its place in the text."""
    if len(text) > LONGEST_TEXT:
        raise ValueError(
            f"text={brief(text)} has {len(text):,} characters; a formula may have at most {LONGEST_TEXT:,}"
        )
    if not text.strip():
        raise ValueError("text is empty; write the ration, as in 'center + 0.2 * (stock / capacity - 0.5)'")
    return _Compiler(" ".join(text.split()), parameters).program()


class _Compiler:
    def __init__(self, text: str, parameters: frozenset[str]) -> None:
        self.text = text
        self.parameters = parameters
        # Negation is compiled as a product with -1, and "not" as a comparison with 0.
        self.constants: list[str | float] = ["center", -1.0, 0.0]
        self.nodes: dict[Node, int] = {}

    def program(self) -> Program:
        tree = self._parsed()
        for part in ast.walk(tree):
            constant = self._constant_of(part)
            if constant is not None and constant not in self.constants:
                self.constants.append(constant)
        result = self._value(tree, 1)
        return Program(tuple(self.constants), tuple(self.nodes), result)

    def _parsed(self) -> ast.expr:
        if "#" in self.text:
            self._fail_at(self.text.index("#"), "has a comment", "leave it out")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return ast.parse(self.text, mode="eval").body
        except SyntaxError as error:
            if "nested" in error.msg:
                self._fail_at(0, f"is nested more than {DEEPEST} deep", "write it more simply")
            column = (error.offset or len(self.text) + 1) - 1
            self._fail_at(column, f"cannot be read ({error.msg})", "write one expression in Python's syntax")
        except (RecursionError, MemoryError):
            self._fail_at(0, f"is nested more than {DEEPEST} deep", "write it more simply")
        except ValueError:
            self._fail_at(0, "has a character that cannot be read", "write one expression in Python's syntax")

    def _constant_of(self, part: ast.AST) -> str | float | None:
        if isinstance(part, ast.Name) and part.id in self.parameters:
            return part.id
        if not isinstance(part, ast.Constant) or not isinstance(part.value, int | float):
            return None
        try:
            number = float(part.value)
        except OverflowError:
            number = math.inf
        if math.isinf(number):
            self._fail(part, "has a number that is too large", "use one below 1e308")
        return number

    def _fail(self, part: ast.expr, problem: str, fix: str) -> NoReturn:
        # The parser counts bytes.
        self._fail_at(len(self.text.encode()[: part.col_offset].decode()), problem, fix)

    def _fail_at(self, column: int, problem: str, fix: str) -> NoReturn:
        start = max(column - _CONTEXT, 0)
        shown = ascii(self.text[start : column + _CONTEXT])[1:-1]
        indent = len(ascii(self.text[start:column])) - 2
        raise ValueError(
            f"text={brief(self.text)} {problem} at character {column + 1}; {fix}\n    {shown}\n    "
            f"{' ' * indent}^"
        ) from None

    def _constant(self, constant: str | float) -> int:
        return len(FORMULA_VARIABLES) + self.constants.index(constant)

    def _apply(self, operation: str, *operands: int) -> int:
        """Adds a node and returns its slot. A repeated subexpression reuses the first one's slot."""
        slot = len(FORMULA_VARIABLES) + len(self.constants) + len(self.nodes)
        return self.nodes.setdefault(Node(operation, operands), slot)

    def _value(self, part: ast.expr, depth: int) -> int:
        """Compiles a subexpression, and returns the slot that will hold its value."""
        if depth > DEEPEST:
            self._fail(part, f"is nested more than {DEEPEST} deep", "write it more simply")
        if (constant := self._constant_of(part)) is not None:
            return self._constant(constant)
        match part:
            case ast.Name():
                return self._variable(part)
            case ast.Call():
                return self._call(part, depth)
            case ast.BinOp(left, ast.Pow(), ast.Constant(2 | 3 | 4 as power)):
                return self._product(self._value(left, depth + 1), int(power.real))
            case ast.BinOp(left, operator, right):
                return self._apply(self._operation(part, operator), *self._values([left, right], depth))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._value(operand, depth + 1)
            case ast.UnaryOp(ast.USub(), operand):
                return self._apply("multiply", self._value(operand, depth + 1), self._constant(-1.0))
            case ast.UnaryOp(ast.Not(), operand):
                return self._apply("equal", self._value(operand, depth + 1), self._constant(0.0))
            case ast.IfExp(test, yes, no):
                yes_slot, no_slot, test_slot = self._values([yes, no, test], depth)
                return self._apply("where", test_slot, yes_slot, no_slot)
            case ast.BoolOp():
                return self._logic(part, depth)
            case ast.Compare():
                return self._comparison(part, depth)
            case ast.Attribute():
                self._fail(
                    part, "has an attribute", f"use plain names, and the functions {', '.join(FUNCTIONS)}"
                )
        self._fail(part, "has something that a formula cannot", f"use numbers, names, {_OPERATORS_IN_WORDS}")

    def _product(self, base: int, power: int) -> int:
        """A small whole power. Up to the fourth, products are within two units in the last place."""
        square = self._apply("multiply", base, base)
        if power == 2:
            return square
        return self._apply("multiply", square, base if power == 3 else square)

    def _values(self, parts: Sequence[ast.expr], depth: int) -> list[int]:
        return [self._value(part, depth + 1) for part in parts]

    def _operation(self, part: ast.expr, operator: ast.AST) -> str:
        if type(operator) not in _OPERATORS:
            fixes: dict[type, str] = {ast.BitXor: "write a power as **", ast.FloorDiv: "write floor(a / b)"}
            self._fail(
                part, "has an unknown operator", fixes.get(type(operator), f"use {_OPERATORS_IN_WORDS}")
            )
        return _OPERATORS[type(operator)]

    def _variable(self, part: ast.Name) -> int:
        names = [*FORMULA_VARIABLES, "center"]
        if part.id in names:
            return names.index(part.id)
        if part.id in FUNCTIONS:
            self._fail(
                part, f"has the function {part.id} with no arguments", f"call it, as in {part.id}(...)"
            )
        near = difflib.get_close_matches(part.id.lower(), [*names, *sorted(self.parameters)], n=1)
        fix = f"pass it as a parameter, as in {part.id}=0.5"
        if near:
            fix = f"did you mean {near[0]!r}? Otherwise {fix}"
        else:
            fix += f", or use {', '.join(names)}"
        self._fail(part, f"has the unknown name {part.id!r}", fix)

    def _call(self, part: ast.Call, depth: int) -> int:
        name = getattr(part.func, "id", None) or getattr(part.func, "attr", "")
        if not isinstance(part.func, ast.Name) or name not in FUNCTIONS:
            near = difflib.get_close_matches(name.lower(), FUNCTIONS, n=1)
            fix = f"did you mean {near[0]!r}?" if near else f"use {', '.join(FUNCTIONS)}"
            if isinstance(part.func, ast.Attribute):
                problem = "calls an attribute"
            else:
                problem = "calls the unknown function"
            self._fail(part, f"{problem} {name!r}", fix)
        operation, wanted, or_more = FUNCTIONS[name]
        if part.keywords or len(part.args) < wanted or (len(part.args) > wanted and not or_more):
            fix = f"give it {wanted}{' or more' if or_more else ''}, with no keywords"
            self._fail(part, f"calls {name} with the wrong arguments", fix)
        operands = self._values(part.args, depth)
        if or_more:
            return functools.reduce(functools.partial(self._apply, operation), operands)
        return self._apply(operation, *operands)

    def _logic(self, part: ast.BoolOp, depth: int) -> int:
        """As in Python, "and" and "or" give one of their operands."""
        result, *others = self._values(part.values, depth)
        for other in others:
            if isinstance(part.op, ast.And):
                result = self._apply("where", result, other, result)
            else:
                result = self._apply("where", result, result, other)
        return result

    def _comparison(self, part: ast.Compare, depth: int) -> int:
        """A chain such as ``a < b < c`` is the product of its links."""
        sides = self._values([part.left, *part.comparators], depth)
        links = [
            self._apply(self._operation(part, operator), *sides[place : place + 2])
            for place, operator in enumerate(part.ops)
        ]
        return functools.reduce(functools.partial(self._apply, "multiply"), links)
