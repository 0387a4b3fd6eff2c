"""Write a tree as text. Other notations are dialects of this one writer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from corrfit.expressions.parsing.nodes import (
    COMPARISONS,
    Apply,
    Name,
    Node,
    Number,
    Text,
    is_identifier,
)

OR, AND, NOT, COMPARE, SUM, PRODUCT, SIGN, POWER, ATOM = range(9)
BINDING = {"or": OR, "and": AND, "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "^": POWER}
BINDING |= dict.fromkeys(COMPARISONS, COMPARE)


class Written(NamedTuple):
    """The text of an expression."""

    text: str
    binding: int = ATOM  # the precedence of its outermost operator


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    text = repr(float(value)).removesuffix(".0")
    if text.endswith("0000") and abs(value) >= 1e7:
        return np.format_float_scientific(value, trim="-").replace("e+0", "e").replace("e+", "e")
    return text


class Writer:
    """Writes corrfit's own notation, with no more brackets than are needed."""

    operators: ClassVar[Mapping[str, str]] = {"/": "/", "^": "^"}
    brackets = "({})"

    def write(self, node: Node) -> Written:
        match node:
            case Number():
                return self.number(node)
            case Text(value):
                return Written(self.text(value))
            case Name(name):
                return self.name(name)
        return self.apply(node, [self.write(arg) for arg in node.args])

    def wrap(self, part: Written, binding: int) -> str:
        return part.text if part.binding >= binding else self.brackets.format(part.text)

    def number(self, node: Number) -> Written:
        text = number_text(node.value)
        if node.unit.text:
            unit = node.unit.text.replace("[", "(").replace("]", ")")
            text = f"[{unit}]" if node.value == 1 else f"{text} [{unit}]"
        return Written(text, SIGN if text.startswith("-") else ATOM)

    def text(self, value: str) -> str:
        return f'"{value}"' if "'" in value else f"'{value}'"

    def name(self, name: str) -> Written:
        return Written(name if is_identifier(name) else f"`{name.replace('`', '``')}`")

    def apply(self, node: Apply, args: Sequence[Written]) -> Written:
        if node.op == "neg":
            return Written("-" + self.wrap(args[0], POWER), SIGN)
        if node.op == "not":
            return Written("not " + self.wrap(args[0], NOT), NOT)
        if node.op in BINDING:
            return self.infix(node.op, *args)
        plain = len(args) - len(node.keywords)
        labels = [""] * plain + [f"{self.name(key).text}=" for key in node.keywords]
        inner = ", ".join(label + arg.text for label, arg in zip(labels, args, strict=True))
        return Written(f"{node.op}({inner})")

    def infix(self, op: str, left: Written, right: Written) -> Written:
        binding = BINDING[op]
        before = self.wrap(left, binding + (binding in (POWER, COMPARE)))
        after = self.wrap(right, SIGN if op == "^" else binding + 1)
        return Written(before + self.operators.get(op, f" {op} ") + after, binding)


def to_text(node: Node) -> str:
    """Text that parses back into the same tree.

    >>> from corrfit.expressions.parsing.parser import parse
    >>> to_text(parse("(a*b) ** -2 / (c*(d))"))
    '(a * b)^-2/(c * d)'
    """
    return Writer().write(node).text
