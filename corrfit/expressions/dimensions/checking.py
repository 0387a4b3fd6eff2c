"""Check the names and dimensions of an expression, and work out its unit."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from corrfit.errors import CorrfitError, did_you_mean
from corrfit.expressions.dimensions.literals import interpret_literals
from corrfit.expressions.dimensions.measure import Measure
from corrfit.expressions.environment import Environment
from corrfit.expressions.evaluation.operations import OPERATIONS
from corrfit.expressions.parsing.nodes import (
    ROOT,
    Apply,
    Name,
    Node,
    Number,
    Text,
    apply,
    chain,
    is_identifier,
)
from corrfit.expressions.printing.text import to_text
from corrfit.units import ONE, Unit

PURE = Measure()
_OVER_ROWS = (
    "mean",
    "median",
    "first",
    "last",
    "smallest",
    "largest",
    "std",
    "sum",
    "count",
    "diff",
)
_TRUTHS = {"true": 1.0, "false": 0.0}
_ROOTS = {"sqrt": Fraction(1, 2), "cbrt": Fraction(1, 3)}


class Typed(NamedTuple):
    """A checked expression with its units."""

    node: Node
    measure: Measure | None  # None for text


def exact(value: float) -> Fraction:
    """The fraction that a written exponent stands for.

    >>> exact(1 / 3), exact(1.852)
    (Fraction(1, 3), Fraction(463, 250))
    """
    simple = Fraction(value).limit_denominator(10_000)
    return simple if math.isclose(simple, value, rel_tol=1e-13) else Fraction(repr(float(value)))


def lookalike(name: str) -> str:
    """Normalise a name, so that the micro sign and the increment sign equal μ and Δ."""
    return unicodedata.normalize("NFKC", name).replace("∆", "Δ")


class Checker:
    """Checks a tree in one pass, and returns a tree that is ready to evaluate.

    With `empirical`, the tree is a law to be fitted. Its `parameters` take whatever units make
    it balance, and a quantity under a logarithm or a fitted power counts in its declared unit.
    """

    def __init__(
        self, namespace: Environment, *, empirical: bool = False, parameters: Collection[str] = ()
    ) -> None:
        self.namespace = namespace
        self.empirical = empirical
        self.parameters = parameters
        self.solved: dict[str, Measure] = {}
        self.counted_in: list[Unit] = []
        self.on_scale = False  # whether temperatures count in their own degrees, not in kelvin
        self._in_macro = False
        self._unknowns: tuple[str, ...] = ()  # of the equations that are being checked

    def visit(self, node: Node) -> Typed:
        """Check an expression, and work out its units."""
        match node:
            case Number(_, unit):
                adopted = self.namespace.conventions.adopt_unit(unit)
                number = node if adopted is unit else replace(node, unit=adopted)
                return Typed(number, Measure.of(adopted))
            case Text():
                return Typed(node, None)
            case Name(name):
                return self._check_name(name)
        if macro := self.namespace.macros.get(node.op):
            return self._expand_macro(macro, node)
        if node.op in ("min", "max") and len(node.args) > 2:
            return self.visit(chain(node.op, node.args))
        if node.op == ROOT:
            return self._check_root(node)
        if node.op in self.namespace.functions:
            return self._check_call(node)
        return self._check_operation(node)

    def check_condition(self, typed: Typed) -> Typed:
        """Require a condition. A column of 0 and 1 is one: it holds where it is not 0."""
        if self._is_boolean(typed.node):
            return Typed(apply("!=", typed.node, Number(0.0)), PURE)
        self.namespace.require_condition(typed.node)
        return typed

    def _is_boolean(self, node: Node) -> bool:
        variable = self.namespace.variables.get(node.id) if isinstance(node, Name) else None
        return variable is not None and variable.is_boolean

    def measure(self, unit: Unit) -> Measure:
        """The measure of a variable that has this unit."""
        return Measure.of(unit.difference if self.on_scale and unit.scale != 1 else unit)

    def resolve(self, measure: Measure) -> Measure:
        """Substitute the units of the parameters that are solved so far."""
        while known := [name for name in measure.unknowns if name in self.solved]:
            ratio = self.solved[known[0]] / Measure({known[0]: Fraction(1)})
            measure = measure * ratio ** measure.powers[known[0]]
        return measure

    def unify(self, a: Measure, b: Measure) -> bool:
        """Whether two measures can have one dimension. This may solve for a parameter's unit."""
        ratio = self.resolve(a / b)
        if not ratio.unknowns:
            return ratio.dimension.is_dimensionless
        name = ratio.unknowns[0]
        self.solved[name] = Measure({name: Fraction(1)}) / ratio ** (1 / ratio.powers[name])
        return True

    def describe(self, typed: Typed) -> str:
        """The expression and its unit, for a message."""
        return f"{to_text(typed.node)} ({self._find_display_unit(typed).text or 'no unit'})"

    def _find_display_unit(self, typed: Typed) -> Unit:
        unit = self.resolve(self.number(typed)).natural()
        if isinstance(typed.node, Name) and typed.node.id in self.namespace.variables:
            return self.namespace.variables[typed.node.id].unit
        return unit

    def number(self, typed: Typed) -> Measure:
        """The measure of an expression that must be a number, not text."""
        if typed.measure is None:
            raise CorrfitError(
                f"{to_text(typed.node)} is text, where a number is needed",
                remedy="A label can only be compared, as in layout == 'A'. "
                "Put a number's unit in square brackets, as in 2 [m/s].",
            )
        return typed.measure

    def _expand_macro(self, macro: Callable[[Apply, Environment], Node], call: Apply) -> Typed:
        """Expand and check a call. Only numbers in its arguments, which the user wrote, are
        interpreted as `literals` describes.
        """
        args = tuple(self.visit(a).node if isinstance(a, Apply) else a for a in call.args)
        expansion = macro(replace(call, args=args), self.namespace)
        before, self._in_macro = self._in_macro, True
        try:
            return self.visit(expansion)
        except CorrfitError as error:
            problem = f"in the call of {call.op}, {error.problem}"
            raise CorrfitError(problem, remedy=error.remedy) from None
        finally:
            self._in_macro = before

    def _check_root(self, node: Apply) -> Typed:
        match node:
            case Apply(_, (Name(unknown), left, right, start, floor), ()) if unknown[0] == "?":
                limits = [self.visit(start), self.visit(floor)]
                limits = [self._require_pure_number(arg, "the start of a root") for arg in limits]
                before, self._unknowns = self._unknowns, (*self._unknowns, unknown)
                sides = [self.visit(left), self.visit(right)]
                self._unknowns = before
                self._require_same_dimension("equate", sides)
                return Typed(apply(ROOT, Name(unknown), *(a.node for a in sides + limits)), PURE)
        raise CorrfitError(
            f'"{ROOT}" is not a function', remedy="Write an implicit law as a model with an = sign."
        )

    def _check_name(self, name: str) -> Typed:
        if name in self._unknowns:
            return Typed(Name(name), PURE)
        if name in self.parameters:
            return Typed(Name(name), Measure({name: Fraction(1)}))
        variables = self.namespace.variables
        if name not in variables:
            if name in ("pi", "π"):
                return Typed(Name("pi") if "pi" not in variables else Number(math.pi), PURE)
            if name.lower() in _TRUTHS and name not in self.namespace.undeclared:
                return Typed(Number(_TRUTHS[name.lower()], spelling=name), PURE)
            alike = [known for known in variables if lookalike(known) == lookalike(name)]
            if not alike:
                raise self.namespace.unknown(name, self.parameters)
            name = alike[0]
        variable = variables[name]
        return Typed(Name(name), None if variable.is_label else self.measure(variable.unit))

    def _check_operation(self, node: Apply) -> Typed:
        op = node.op
        if op in _OVER_ROWS and not self.namespace.summaries:
            raise CorrfitError(
                f"{op} looks at other rows, which a fit's formula cannot do",
                remedy=f'Define it under [derived], as in x0 = "{op}(x)", and use that name.',
            )
        if op not in OPERATIONS:
            known = [n for n in OPERATIONS if is_identifier(n) and n not in ("neg", "within", ROOT)]
            hint = did_you_mean(op, [*known, *self.namespace.functions, *self.namespace.macros])
            if op in self.namespace.variables:
                hint = f"To multiply, write {op} * (...)."
            raise CorrfitError(f'"{op}" is not a function', remedy=hint)
        rule, count = OPERATIONS[op].rule, len(OPERATIONS[op].partials)
        if len(node.args) != count or node.keywords:
            raise CorrfitError(
                f"{op} takes {count} unnamed argument{'s' * (count > 1)}",
                remedy="Part arguments by commas, write decimals with a point and compare with ==.",
            )
        args = [self.visit(arg) for arg in node.args]
        if not self._in_macro:
            meant = interpret_literals(apply(op, *(arg.node for arg in args)), self.namespace).args
            args = [a if n is a.node else self.visit(n) for a, n in zip(args, meant, strict=True)]
        measure = PURE
        if rule == "compare":
            args = self._check_comparison(op, *args)
        elif rule in ("same", "summary"):
            measure = self._require_same_dimension(
                {"+": "add", "-": "subtract"}.get(op, f"take the {op} of"), args
            )
        elif rule == "pure":
            args = [self._require_pure_number(args[0], f"the argument of {op}")]
        elif rule == "logic":
            args = [self.check_condition(arg) for arg in args]
        elif op == "^":
            args, measure = self._check_power(*args)
        elif op in _ROOTS:
            measure = self.number(args[0]) ** _ROOTS[op]
        elif op == "if":
            args[0] = self.check_condition(args[0])
            measure = self._require_same_dimension("choose between", args[1:])
        elif op == "within":
            measure = self._require_same_dimension("compare", args[:3])
        else:
            left, right = map(self.number, args)
            measure = left * right if op == "*" else left / right
            if not measure.unknowns and measure.dimension.is_dimensionless:
                measure = PURE  # cm/m is reduced
        return Typed(apply(op, *(arg.node for arg in args)), measure)

    def _require_same_dimension(self, verb: str, args: Sequence[Typed]) -> Measure:
        first, *others = [arg for arg in args if arg.node != Number(0)] or args
        for other in others:
            if not self.unify(self.number(other), self.number(first)):
                a, b = (self.resolve(self.number(arg)) for arg in (first, other))
                remedy = "Check the units declared, and the formula."
                if isinstance(other.node, Number) and other.node.unit == ONE:
                    unit = self._find_display_unit(first)
                    remedy = f"Give the number its unit: {to_text(other.node)} [{unit}]."
                raise CorrfitError(
                    f"cannot {verb} {self.describe(first)} and {self.describe(other)}: "
                    f"{a.dimension} and {b.dimension} differ",
                    remedy=remedy,
                )
        return self.number(first)

    def _check_comparison(self, op: str, left: Typed, right: Typed) -> list[Typed]:
        left, right = self._convert_to_label(left, right), self._convert_to_label(right, left)
        if left.measure is not None or right.measure is not None or op not in ("==", "!="):
            self._require_same_dimension("compare", [left, right])
        return [left, right]

    def _convert_to_label(self, literal: Typed, other: Typed) -> Typed:
        """Turn a number that is compared with a label into a label, and 'true' into 1."""
        if isinstance(literal.node, Text) and self._is_boolean(other.node):
            truth = _TRUTHS.get(literal.node.value.lower())
            return literal if truth is None else Typed(Number(truth), PURE)
        if isinstance(literal.node, Number) and other.measure is None:
            return Typed(Text(literal.node.spelling or f"{literal.node.value:.15g}"), None)
        return literal

    def _require_pure_number(self, arg: Typed, role: str) -> Typed:
        if self.unify(self.number(arg), PURE):
            return arg
        unit = self.resolve(self.number(arg)).natural()
        if not self.empirical:
            raise CorrfitError(
                f"{role} must be a pure number, and {self.describe(arg)} is not",
                remedy=f"Divide it by a like quantity, or by its unit: x / [{unit}].",
            )
        self.counted_in.append(unit)
        return Typed(apply("/", arg.node, Number(1.0, unit)), PURE)

    def _check_power(self, base: Typed, exponent: Typed) -> tuple[list[Typed], Measure]:
        exponent = self._require_pure_number(exponent, "an exponent")
        value = self.namespace.constant_value(exponent.node)
        if value is None:
            return [
                self._require_pure_number(base, "what is raised to a varying power"),
                exponent,
            ], PURE
        if not abs(value) < 1e6:
            raise CorrfitError(
                f"the exponent {to_text(exponent.node)} is too large, or has no value",
                remedy="Check its brackets: a^b^c means a^(b^c).",
            )
        measure = self.number(base) ** exact(value)
        if any(power.denominator > 1e50 for power in measure.powers.values()):
            raise CorrfitError(
                "a unit is raised to too fine a power", remedy="Round the exponents."
            )
        return [base, exponent], measure

    def _check_call(self, node: Apply) -> Typed:
        function = self.namespace.functions[node.op]
        given = function.bind(node)
        usage = function.usage(node.op)
        args: list[Node] = []
        chosen = []
        for argument, arg in zip(given, node.args, strict=True):
            name, unit = argument.name, argument.unit
            if unit is None and isinstance(arg, Name) and arg.id not in self.namespace.variables:
                arg = Text(arg.id)
            typed = self.visit(arg)
            if typed.measure is not None and len(args) < len(node.args) - len(node.keywords):
                argument = function.choose_argument(argument, self.resolve(typed.measure).dimension)
                name, unit = argument.name, argument.unit
            chosen.append(name)
            if unit is None and typed.measure is not None:
                raise CorrfitError(f"{name} of {node.op} is text in quotes", remedy=usage)
            if unit and arg != Number(0) and not self.unify(self.number(typed), Measure.of(unit)):
                raise CorrfitError(
                    f"{node.op} needs its {name} in {unit.text or 'no unit'} or the like, "
                    f"not {self.describe(typed)}",
                    remedy=usage,
                )
            args.append(typed.node)
        checked = function.name_arguments(replace(node, args=tuple(args)), chosen)
        return Typed(checked, Measure.of(function.unit))
