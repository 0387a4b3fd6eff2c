"""Break a long formula between its terms and factors, in any dialect."""

from __future__ import annotations

from typing import NamedTuple

from corrfit.expressions.parsing.nodes import Apply, Name, Node, Number
from corrfit.expressions.printing.symbols import default_symbol
from corrfit.expressions.printing.text import ATOM, BINDING, PRODUCT, SIGN, number_text
from corrfit.expressions.printing.typesetting import Typesetter, needed_bindings


class Run(NamedTuple):
    """A stretch that is not broken, and what joins it to the one before."""

    joint: str
    text: str
    width: float
    depth: int = 0  # how many open brackets the joint is inside


def width(setter: Typesetter, node: Node) -> float:
    """Roughly how wide it is in print, counted in digits."""
    match node:
        case Number(value, unit):
            text = number_text(value)
            return len(text) + 3 * ("e" in text) + len(unit.text)
        case Name(name):
            symbol = setter.symbols.get(name) or default_symbol(name) or name
            return 1.15 * len(symbol.replace("_{", "").replace("}", "")) + 0.3
        case Apply(op, args):
            sizes = [width(setter, arg) for arg in args]
            if op == "^":
                return sizes[0] + 3 * isinstance(args[0], Apply) + 0.8 * sizes[1]
            if op in ("/", "if") and not setter.inline:
                return max(sizes) + (1 if op == "/" else sizes[0] + 6)
            extra = 1 if op in ("*", "/", "neg") else 2.5 if op in BINDING else len(op) + 3
            return sum(sizes) + extra
    return len(node.value)


def runs(setter: Typesetter, node: Node, most: float) -> list[Run]:
    """The formula in stretches, each no wider than `most` where that can be done."""
    size = width(setter, node)
    if size <= most or not isinstance(node, Apply) or node.keywords:
        return [Run("", setter.write(node).text, size)]

    def side(part: Node, binding: int) -> list[Run]:
        written, size = setter.write(part), width(setter, part)
        if size <= most:
            return [Run("", setter.operand(part, written, binding), size)]
        inner = runs(setter, part, most)
        return inner if written.binding >= binding else _add_brackets(setter, inner)

    if node.op == "^":
        *rest, last = side(node.args[0], ATOM)
        raised = setter.superscript.format(last.text, setter.exponent(node.args[1]))
        return [*rest, last._replace(text=raised)]
    if node.op in BINDING:
        (left, right), (before, after) = node.args, needed_bindings(node)
        is_slash = isinstance(left, Apply) and left.op == "/"
        start = side(left, SIGN if is_slash and before == PRODUCT else before)
        first, *rest = side(right, after)
        joined = first._replace(joint=setter.joint(node), width=first.width + 2)
        return [*start, joined, *rest]
    if node.op in ("not", "within") or (node.op == "if" and not setter.inline) or not node.args:
        return [Run("", setter.write(node).text, size)]
    inner: list[Run] = []
    for arg in node.args:
        first, *rest = runs(setter, arg, most)
        if inner:
            inner[-1] = inner[-1]._replace(text=inner[-1].text + setter.upright(", "))
        inner += [first._replace(width=first.width + 1), *rest]
    first, *rest = _add_brackets(setter, inner)
    name = setter.minus if node.op == "neg" else setter.function(node.op)
    return [first._replace(text=name + first.text, width=first.width + len(node.op) + 1), *rest]


def _add_brackets(setter: Typesetter, inner: list[Run]) -> list[Run]:
    opening, closing = map(setter.upright, "()") if setter.inline else map(setter.tall, "[]")
    found = [run._replace(depth=run.depth + (i > 0)) for i, run in enumerate(inner)]
    found[0] = found[0]._replace(text=opening + found[0].text)
    found[-1] = found[-1]._replace(text=found[-1].text + closing)
    return found


def lines(setter: Typesetter, node: Node, most: float) -> list[str]:
    """Lines of about `most` digits. Each but the first starts with its operator."""
    if width(setter, node) <= most:
        return [setter.write(node).text]
    found: list[str] = []
    used = 0.0
    parts = runs(setter, node, most - 8)
    for run, following in zip(parts, [*parts[1:], None], strict=True):
        opens = following is not None and following.depth > run.depth and used > most / 3
        if found and used + run.width <= most and not opens:
            found[-1] += run.joint + run.text
            used += run.width
        else:
            joint = setter.operator("×") if run.joint == setter.thin else run.joint
            found.append(joint + run.text)
            used = run.width
    return found
