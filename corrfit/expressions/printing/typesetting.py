"""Mathematics as it is printed. A dialect says only how to spell letters, scripts and fractions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from corrfit.expressions.parsing.nodes import Apply, Name, Node, Number
from corrfit.expressions.printing.symbols import default_symbol, symbol_parts, unit_symbol
from corrfit.expressions.printing.text import (
    ATOM,
    BINDING,
    COMPARE,
    NOT,
    OR,
    POWER,
    PRODUCT,
    SIGN,
    SUM,
    Writer,
    Written,
    number_text,
)

NO_SYMBOLS: Mapping[str, str] = MappingProxyType({})
SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_FUNCTIONS = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_RAISED_BY_NAME = ("ln", "sin", "cos", "tan", "sinh", "cosh", "tanh")


class Typesetter(Writer, ABC):
    """`symbols` has the plain-text symbol of each variable that declares one.

    `inline` keeps to the height of a line of text, with a slash for a fraction.
    """

    thin: str  # the space between factors
    minus: str  # as a sign, not an operator
    superscript: str
    subscript: str
    fraction: str
    square_root: str
    cube_root: str
    bars: str
    cases: tuple[str, str, str]  # the whole, a value with its condition, and their separator

    def __init__(self, symbols: Mapping[str, str] = NO_SYMBOLS, *, inline: bool = False) -> None:
        self.symbols, self.inline = symbols, inline

    @abstractmethod
    def upright(self, text: str) -> str:
        """Any text at all, which must stay text."""

    @abstractmethod
    def italic(self, letters: str) -> str:
        """Latin letters, or one Greek letter."""

    @abstractmethod
    def operator(self, sign: str) -> str:
        """One of + − × = ≠ < ≤ > ≥, with the space around it."""

    def digits(self, text: str) -> str:
        return self.upright(text)

    def tall(self, bracket: str) -> str:
        """A square bracket that needs no partner on its line."""
        return self.upright(bracket)

    def write(self, node: Node) -> Written:
        match node:
            case Apply("^", (base, exponent)):
                return self._write_power(base, exponent)
            case Apply("within", (inner, *_)):
                return self.write(inner)
            case Apply("if", (_, _, _)) if not self.inline:
                return self._write_cases(node)
        return super().write(node)

    def number(self, node: Number) -> Written:
        size = abs(node.value)
        plain = number_text(size)
        if (size >= 1e7 or (size >= 1e5 and plain.endswith("0"))) and "e" not in plain:
            plain = next(t for d in range(17) if float(t := f"{size:.{d}e}") == size)
        mantissa, _, power = plain.partition("e")
        text = self.digits(mantissa)
        if power:
            ten = self.superscript.format(self.digits("10"), self.number(Number(int(power))).text)
            text = ten if mantissa == "1" else text + self.operator("×") + ten
        if node.unit.text:
            text += self.thin + self.upright(unit_symbol(node.unit.text))
        binding = PRODUCT if power or node.unit.text else SIGN if node.value < 0 else ATOM
        return Written(self.minus * (node.value < 0) + text, binding)

    def text(self, value: str) -> str:
        return self.upright(f"“{value}”")

    def name(self, name: str) -> Written:
        symbol = self.symbols.get(name, "").strip() or default_symbol(name)
        if symbol is None:
            return Written(self.upright(name), ATOM if name.isidentifier() else SUM)
        parts: list[str] = []
        binding = ATOM
        for kind, text in symbol_parts(symbol):
            if kind in "_^":
                script = self.subscript if kind == "_" else self.superscript
                parts[-1] = script.format(parts[-1], self.upright(text))
            else:
                parts.append(self.upright(text) if kind == "other" else self.italic(text))
            if kind == "^" or (kind == "other" and not text.isalnum()):
                binding = min(binding, SUM if kind == "other" and set(text) & {*"+-−/"} else POWER)
        return Written("".join(parts), binding)

    def apply(self, node: Apply, args: Sequence[Written]) -> Written:
        op = node.op
        if op == "neg":
            return Written(self.minus + self.operand(node.args[0], args[0], PRODUCT), SUM)
        if op == "not":
            return Written(self.upright("not ") + self.wrap(args[0], NOT), NOT)
        if op == "/" and not self.inline:
            return Written(self.fraction.format(args[0].text, args[1].text), PRODUCT)
        if op in BINDING:
            left, right = node.args
            first, second = needed_bindings(node)
            if op == "*" and self.inline and isinstance(left, Apply) and left.op == "/":
                first = SIGN  # a/b c could be read either way
            text = self.wrap(args[0], first) + self.joint(node)
            return Written(text + self.operand(right, args[1], second), BINDING[op])
        enclosing = {"sqrt": self.square_root, "cbrt": self.cube_root, "abs": self.bars}
        if op in enclosing and len(args) == 1:
            return Written(enclosing[op].format(args[0].text), ATOM if op == "abs" else POWER)
        labels = [""] * (len(args) - len(node.keywords)) + [f"{key}=" for key in node.keywords]
        inner = self.upright(", ").join(
            (label and self.upright(label)) + arg.text
            for label, arg in zip(labels, args, strict=True)
        )
        return Written(self.function(op) + self.brackets.format(inner), POWER)

    def function(self, op: str) -> str:
        if op == "log10":
            return self.subscript.format(self.upright("log"), self.digits("10"))
        return self.upright(_FUNCTIONS.get(op, op))

    def joint(self, node: Apply) -> str:
        """What stands between the two sides of an operator."""
        if node.op == "*":
            return (
                self.operator("×")
                if isinstance(_find_first_factor(node.args[1]), Number)
                else self.thin
            )
        if node.op in ("and", "or", "/"):
            return self.upright("/" if node.op == "/" else f" {node.op} ")
        return self.operator(SIGNS.get(node.op, node.op))

    def operand(self, node: Node, written: Written, binding: int) -> str:
        """What follows an operator. A minus sign there would read as a subtraction."""
        first = _find_first_factor(node)
        negative = first.value < 0 if isinstance(first, Number) else isinstance(first, Apply)
        if negative and binding > SUM:
            return self.brackets.format(written.text)
        return self.wrap(written, binding)

    def exponent(self, node: Node) -> str:
        return type(self)(self.symbols, inline=True).write(node).text

    def _write_power(self, base: Node, exponent: Node) -> Written:
        raised = self.exponent(exponent)
        if isinstance(base, Apply) and base.op in _RAISED_BY_NAME and exponent == Number(2):
            name = self.superscript.format(self.function(base.op), raised)
            return Written(name + self.brackets.format(self.write(base.args[0]).text), POWER)
        return Written(self.superscript.format(self.wrap(self.write(base), ATOM), raised), POWER)

    def _write_cases(self, node: Node) -> Written:
        whole, row, between = self.cases
        rows = []
        while isinstance(node, Apply) and node.op == "if" and len(node.args) == 3:
            condition, value, node = node.args
            when = self.upright("if ") + self.write(condition).text
            rows.append(row.format(self.write(value).text, when))
        rows.append(row.format(self.write(node).text, self.upright("otherwise")))
        return Written(whole.format(between.join(rows)), OR)


def needed_bindings(node: Apply) -> tuple[int, int]:
    """How tightly each side of an operator must hold together to go without brackets."""
    binding = BINDING[node.op]
    return binding + (binding == COMPARE), binding + (node.op != "*")


def _find_first_factor(node: Node) -> Node | None:
    """The number, name or negation that a product starts with."""
    while isinstance(node, Apply) and node.op in ("*", "/"):
        node = node.args[0]
    match node:
        case Apply("^", (Number(value) as base, _)) if value >= 0:
            return base
        case Number() | Name() | Apply("neg", _):
            return node
    return None
