"""Draw plausible values for a model's parameters, from its formula and the sizes of the data.

The formula is read from the top down. Each part is given a target, which is a value that it might
well have: the whole formula should be near the response, the argument of exp near 1, and h0 in
h - h0 near the values of h. A parameter takes the target that reaches it. Since every size comes
from the data, the draws suit any units.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from corrfit.arrays import Floats, Mask
from corrfit.expressions.parsing.nodes import COMPARISONS, Apply, Name, Node, Number, names

# Evaluates a part of the formula, with m values (m,) for each of its parameters, giving (m, n).
Evaluate = Callable[[Node, Mapping[str, Floats]], Floats]


def find_linear_parameters(formula: Node, parameters: Sequence[str]) -> Mask:
    """Mark a set of parameters in which the formula is jointly linear."""
    chosen: list[str] = []
    for name in parameters:
        if _find_degree(formula, [*chosen, name]) <= 1:
            chosen.append(name)
    return np.array([name in chosen for name in parameters])


def _find_degree(node: Node, parameters: Collection[str]) -> int:
    """Return 0 if the node has none of the parameters, 1 if it is linear in them, or else more."""
    if not isinstance(node, Apply):
        return int(isinstance(node, Name) and node.id in parameters)
    degrees = [_find_degree(argument, parameters) for argument in node.args]
    if node.op in ("+", "-", "neg") or (node.op == "if" and not degrees[0]):
        return max(degrees)
    if node.op == "*" or (node.op == "/" and not degrees[1]):
        return sum(degrees)
    return 2 * any(degrees)


class ParameterDraws:
    """One batch of `count` random values for each parameter. `bounds` has an entry for each."""

    def __init__(
        self,
        evaluate: Evaluate,
        bounds: Mapping[str, tuple[float, float]],
        varying: Collection[str],
        count: int,
        generator: np.random.Generator,
    ) -> None:
        self._evaluate, self._bounds, self._varying = evaluate, bounds, varying
        self._count, self._random = count, generator
        self._drawn: dict[str, Floats] = {}
        self._rows = np.zeros(count, dtype=np.intp)  # the row that each draw's targets refer to
        self._n = 1

    def draw(self, formula: Node, y: Floats) -> Floats:
        """Return the points (count, p) for a formula that should give the values y (n,)."""
        self._n, self._rows = len(y), self._random.integers(len(y), size=self._count)
        self._visit(formula, self._mix(y[self._rows], np.abs(y).max()))
        return np.column_stack([self._drawn[name] for name in self._bounds])

    def _visit(self, node: Node, target: Floats, by_span: bool = False) -> None:
        """Draw the node's parameters. With `by_span`, the target is its range over the rows."""
        if not self._is_open(node):
            return
        if isinstance(node, Name):
            self._drawn[node.id] = self._bring_within_bounds(target, *self._bounds[node.id])
            return
        assert isinstance(node, Apply)
        first = node.args[0]
        if node.op in ("*", "/"):
            self._visit_product(node, target, by_span)
        elif node.op in ("+", "-", "min", "max", *COMPARISONS):
            self._visit_sum(node, target)
        elif node.op == "^":
            self._visit_power(first, node.args[1], target)
        elif node.op in ("sin", "cos", "tan"):
            self._visit_angle(first)
        elif node.op == "neg":
            self._visit(first, -target, by_span)
        elif node.op in ("exp", "sinh", "cosh", "tanh", "atan"):
            usual = self._draw_sign() * self._draw_size(-1, 1.5)
            self._visit(first, self._mix(usual, usual, np.log(np.abs(target))))
        elif node.op in ("ln", "log10"):
            self._visit(first, self._mix(self._draw_size(-2, 3), np.exp(target)))
        elif node.op in ("sqrt", "cbrt"):
            self._visit(first, target ** (2 if node.op == "sqrt" else 3))
        elif node.op in ("if", "abs", "within"):
            for argument in node.args:
                self._visit(argument, target)
        else:
            for argument in node.args:
                self._visit(argument, self._mix(self._draw_size(-1, 0), self._draw_size(-6, 6)))

    def _visit_product(self, node: Apply, target: Floats, by_span: bool) -> None:
        """Draw the factor that depends on the data first. The other makes up the difference."""
        left, right = node.args
        is_left_first = not self._is_open(left) or (self._is_open(right) and self._varies(left))
        first, second = (left, right) if is_left_first else (right, left)
        self._visit(first, self._draw_size(-1, 1))
        values = self._evaluate(first, self._drawn)
        at_row, span = self._take_row(values), np.ptp(values, axis=1)
        span = np.where(span > 0, span, at_row)
        size = span if by_span else self._mix(at_row, at_row, span)
        if node.op == "*":
            self._visit(second, target / size, by_span)
        else:
            self._visit(second, size / target if is_left_first else size * target, by_span)

    def _visit_sum(self, node: Apply, target: Floats) -> None:
        """Make one side comparable to the other: within its values, beside them, or of its size."""
        left, right = node.args
        is_left_first = not self._is_open(left) or (self._is_open(right) and self._varies(left))
        first, second = (left, right) if is_left_first else (right, left)
        self._visit(first, target * self._mix(1, self._draw_sign() * self._draw_size(-1.5, 1.5)))
        values = self._evaluate(first, self._drawn)
        at_row, low, high = self._take_row(values), values.min(axis=1), values.max(axis=1)
        other = values[np.arange(self._count), self._random.integers(self._n, size=self._count)]
        within = at_row + self._random.random(self._count) * (other - at_row)
        if node.op not in ("+", "-"):
            self._visit(second, within)
            return
        rest = target - at_row if node.op == "+" else at_row + (-1 if is_left_first else 1) * target
        if isinstance(first, Number) and first.unit.offset:  # the zero of a temperature scale
            self._visit(second, rest)
            return
        cancel = -1 if node.op == "+" else 1  # the sign with which the two sides cancel
        alike = at_row * self._draw_sign() * self._draw_size(-2, 2)
        beside = (high - low) * self._draw_size(-3, 1)
        placed = cancel * self._mix(
            within, within, within, low - beside, low - beside, high + beside
        )
        sized = self._mix(alike, np.abs(alike), rest)
        is_offset = self._varies(first) and not self._varies(second)
        self._visit(second, self._mix(placed, placed, sized) if is_offset else sized)

    def _visit_power(self, base: Node, exponent: Node, target: Floats) -> None:
        usual = self._mix(1, 1, -1) * self._mix(
            self._draw_size(-0.6, 0.5), self._draw_size(-1, 1.2)
        )
        if isinstance(base, Number):
            usual = self._mix(usual, np.log(np.abs(target)) / np.log(base.value))
        self._visit(exponent, usual)
        if self._is_open(base):
            root = np.abs(target) ** (1 / self._take_row(self._evaluate(exponent, self._drawn)))
            is_sized = self._varies(base) and not isinstance(exponent, Number)
            self._visit(base, self._mix(root, self._draw_size(-2, 2)) if is_sized else root)

    def _visit_angle(self, node: Node) -> None:
        """Draw phases from a whole turn, and frequencies up to half a turn from row to row."""
        if isinstance(node, Apply) and node.op in ("+", "-") and all(map(self._is_open, node.args)):
            for term in node.args:
                self._visit_angle(term)
        elif self._varies(node):
            highest = np.log10(np.pi * max(self._n - 1, 1))
            self._visit(node, self._draw_size(-0.3, highest), by_span=True)
        else:
            self._visit(node, self._random.uniform(-np.pi, np.pi, self._count))

    def _bring_within_bounds(self, values: Floats, low: float, high: float) -> Floats:
        is_usable = np.isfinite(values) & (values != 0)
        values = np.where(is_usable, values, self._draw_size(-2, 2))
        values = np.where((values < low) | (values > high), -values, values)
        if np.isfinite(high - low):
            share = self._mix(self._random.random(self._count), self._draw_size(-6, 0))
            inside = low + (high - low) * share
        else:
            inside = low + np.abs(values) if np.isfinite(low) else high - np.abs(values)
        return np.where((values < low) | (values > high), inside, values)

    def _is_open(self, node: Node) -> bool:
        return any(name in self._bounds and name not in self._drawn for name in names(node))

    def _varies(self, node: Node) -> bool:
        return any(name in self._varying for name in names(node))

    def _take_row(self, values: Floats) -> Floats:
        return values[np.arange(self._count), self._rows]

    def _draw_size(self, lowest: float, highest: float) -> Floats:
        """Draw evenly on a logarithmic scale, between two powers of ten."""
        return 10 ** self._random.uniform(lowest, highest, self._count)

    def _draw_sign(self) -> Floats:
        return self._mix(-1, 1)

    def _mix(self, *choices: Floats | float) -> Floats:
        """Take one of the choices at random for each draw."""
        table = np.array([np.broadcast_to(each, self._count) for each in choices], dtype=float)
        return table[self._random.integers(len(choices), size=self._count), np.arange(self._count)]
