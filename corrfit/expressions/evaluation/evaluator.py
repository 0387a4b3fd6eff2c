"""Evaluate a checked tree on arrays, in SI, carrying exact first derivatives along."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from corrfit.errors import CorrfitError, listing
from corrfit.expressions.evaluation.operations import OPERATIONS, check_within
from corrfit.expressions.evaluation.roots import find_root
from corrfit.expressions.parsing.nodes import (
    PICK,
    ROOT,
    Apply,
    Name,
    Node,
    Number,
    Text,
    apply,
    names,
    walk,
)
from corrfit.units import Dimension, Unit


@dataclass(frozen=True)
class Value:
    """Numbers (or labels), with their derivatives by each source of variation.

    The same arithmetic propagates uncertainties, where a step is one standard uncertainty,
    and gives Jacobians, where it is one unit of a parameter.
    """

    data: Any
    slopes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Argument:
    """One argument of a `Function`."""

    name: str
    unit: Unit | None  # None for text
    required: bool = True


@dataclass(frozen=True)
class Function:
    """A function from outside this package, on SI numbers.

    `call` returns the value, and a message for each range violation.
    """

    call: Callable[..., tuple[Any, list[str]]]
    arguments: tuple[Argument, ...]
    unit: Unit

    def bind(self, call: Apply) -> list[Argument]:
        """The argument that each operand of a call stands for."""
        expected = {argument.name: argument for argument in self.arguments}
        given = [*list(expected)[: len(call.args) - len(call.keywords)], *call.keywords]
        required = {argument.name for argument in self.arguments if argument.required}
        if len(set(given)) != len(call.args) or not required <= set(given) <= set(expected):
            raise CorrfitError(f"the arguments do not suit {call.op}", remedy=self.usage(call.op))
        return [expected[name] for name in given]

    def choose_argument(self, argument: Argument, dimension: Dimension) -> Argument:
        """The argument that an unnamed operand of this dimension stands for."""
        return argument

    def name_arguments(self, call: Apply, given: Sequence[str]) -> Apply:
        """The checked call, whose operands stand for the `given` arguments."""
        return call

    def usage(self, name: str) -> str:
        """A sentence that shows how to call the function."""
        usage = f"Write {name}({', '.join(argument.name for argument in self.arguments)})"
        optional = [argument.name for argument in self.arguments if not argument.required]
        return f"{usage}; {listing(optional)} may be left out." if optional else f"{usage}."


def evaluate(node: Node, values: Mapping[str, Value], functions: Mapping[str, Function]) -> Value:
    """Evaluate; what has no finite value comes out as NaN or infinity, without a warning."""
    return evaluate_with_violations(node, values, functions)[0]


def evaluate_with_violations(
    node: Node, values: Mapping[str, Value], functions: Mapping[str, Function]
) -> tuple[Value, list[str]]:
    """Evaluate, and also return a message for each range violation, in the order met."""
    violations: list[str] = []

    def visit(node: Node, live: Any) -> Value:
        match node:
            case Number(value, unit):
                return Value(np.float64(unit.to_si(value)))
            case Text(text):
                return Value(text)
            case Name(name):
                return values[name]
        if node.op == ROOT:
            root, messages = _evaluate_root(node, values, functions, live)
            violations.extend(messages)
            return root
        if node.op == PICK:
            return _pick_operands(*(visit(arg, live) for arg in node.args))
        if node.op == "if":
            test = visit(node.args[0], live)
            args = [
                test,
                visit(node.args[1], (test.data == 1) & live),
                visit(node.args[2], (test.data == 0) & live),
            ]
        else:
            args = [visit(arg, live) for arg in node.args]
        data = [arg.data for arg in args]
        if not np.all(live) and (node.op == "within" or node.op in functions):
            # Rows that take the other branch must not count in this one's range checks.
            data = [np.where(live, x, np.nan) if _is_numbers(x) else x for x in data]
        if node.op == "within":
            violations.extend(check_within(*data))
        if operation := OPERATIONS.get(node.op):
            result = operation.value(*data)
            partials = [
                partial(*data, result) if partial and arg.slopes else None
                for partial, arg in zip(operation.partials, args, strict=True)
            ]
        else:
            call = _bind_keywords(functions[node.op], node)
            returned, messages = call(data)
            result = np.asarray(returned, dtype=float)
            violations.extend(messages)
            partials = [
                _estimate_derivative(call, data, i, result) if arg.slopes else None
                for i, arg in enumerate(args)
            ]
        return Value(result, _apply_chain_rule(args, partials))

    with np.errstate(all="ignore"):
        return visit(node, True), violations


def _evaluate_root(
    node: Apply, values: Mapping[str, Value], functions: Mapping[str, Function], live: Any
) -> tuple[Value, list[str]]:
    """Solve an equation where `live` is true. The slopes follow by implicit differentiation."""
    (unknown,), (left, right, start, floor) = names(node.args[0]), node.args[1:]
    difference = apply("-", left, right)
    known = {name: Value(values[name].data) for name in names(node)}
    compute = _make_function_of(difference, unknown, known, functions)

    def compute_difference(trial: Any) -> Any:
        try:
            return compute(trial)
        except CorrfitError:  # a published law refuses the whole array if one element is wrong
            return np.full(np.shape(trial), np.nan)

    first = np.where(live, evaluate(start, known, functions).data, np.nan)
    root = find_root(compute_difference, first, evaluate(floor, known, functions).data)[()]
    if not has_valid_range(difference) and not any(values[n].slopes for n in names(node)):
        return Value(root), []
    at_root = {**values, unknown: Value(root, {unknown: 1.0})}
    found, violations = evaluate_with_violations(difference, at_root, functions)
    moves = Value(root, {name: slope for name, slope in found.slopes.items() if name != unknown})
    steepness = np.asarray(found.slopes.get(unknown, 0.0))
    return Value(root, _apply_chain_rule([moves], [-1 / steepness])), violations


def _make_function_of(
    node: Node, unknown: str, known: Mapping[str, Value], functions: Mapping[str, Function]
) -> Callable[[Any], Any]:
    """The node's value as a quick function of the unknown. All else is computed only once."""
    if node == Name(unknown):
        return lambda trial: trial
    if not isinstance(node, Apply) or unknown not in names(node):
        constant = evaluate(node, known, functions).data
        return lambda _: constant
    if node.op == ROOT or node.op not in OPERATIONS:
        return lambda trial: evaluate(node, {**known, unknown: Value(trial)}, functions).data
    operate = OPERATIONS[node.op].value
    args = [_make_function_of(arg, unknown, known, functions) for arg in node.args]
    return lambda trial: operate(*[arg(trial) for arg in args])


def _pick_operands(position: Value, *operands: Value) -> Value:
    """Give each row the operand at its `position`. Each operand is a single number."""
    codes = position.data.astype(np.intp)
    slopes = {
        source: slope * (codes == code)
        for code, operand in enumerate(operands)
        for source, slope in operand.slopes.items()
    }
    return Value(np.array([operand.data for operand in operands])[codes], slopes)


def has_valid_range(node: Node) -> bool:
    """Whether the expression itself calls anything that can report a range violation."""
    calls = (inner.op for inner in walk(node) if isinstance(inner, Apply))
    return any(op == "within" or op not in OPERATIONS for op in calls)


def _is_numbers(data: Any) -> bool:
    return isinstance(data, np.ndarray) and data.dtype != object


def _apply_chain_rule(args: Sequence[Value], partials: Sequence[Any]) -> dict[str, Any]:
    slopes: dict[str, Any] = {}
    for arg, partial in zip(args, partials, strict=True):
        if partial is not None:
            for source, slope in arg.slopes.items():
                step = partial * slope
                if np.isnan(step).any():  # the branch of an if that was not taken may have no slope
                    step = np.where((partial == 0) | (slope == 0), 0.0, step)
                slopes[source] = slopes[source] + step if source in slopes else step
    return slopes


def _bind_keywords(function: Function, node: Apply) -> Callable[[Sequence[Any]], Any]:
    plain = len(node.args) - len(node.keywords)
    return lambda data: function.call(
        *data[:plain], **dict(zip(node.keywords, data[plain:], strict=True))
    )


def _estimate_derivative(
    call: Callable[[Sequence[Any]], Any], data: list[Any], i: int, result: Any
) -> Any:
    """A central difference, or a one-sided one beside a jump or the edge of the domain."""

    def call_at(x: Any) -> Any:
        try:
            return call([*data[:i], x, *data[i + 1 :]])[0]
        except CorrfitError:
            return np.nan

    above = np.where(data[i] == 0, 1e-12, data[i] * (1 + 1e-6))
    below = data[i] * (1 - 1e-6)
    high, low = call_at(above), call_at(below)
    forward, backward = (high - result) / (above - data[i]), (result - low) / (data[i] - below)
    slope = (high - low) / (above - below)
    slope = np.where(np.isnan(high) | (abs(forward) > 100 * abs(backward)), backward, slope)
    return np.where(np.isnan(low) | (abs(backward) > 100 * abs(forward)), forward, slope)
