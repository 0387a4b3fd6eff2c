"""The tree that an expression is parsed into."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

from corrfit import limits
from corrfit.units import ONE, Unit

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
IDENTIFIER = re.compile(rf"(?:[^\W\d{SUPERSCRIPTS}]|∆)[^\W{SUPERSCRIPTS}]*")
# PICK(k, a, b, ...) takes in each row its operand number k, counted from 0. No user can write it.
PICK = "#pick"
KEYWORDS = ("and", "or", "not", "in")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
ROOT = "solve_for"  # the solution of an equation, whose first operand names its unknown
# A law has one link for each of its terms, on top of what the user wrote in one of them.
LONGEST_OWN_CHAIN = 330


@dataclass(frozen=True)
class Number:
    """A number in a unit."""

    value: float
    unit: Unit = ONE
    spelling: str = field(default="", compare=False, repr=False)  # the label 4.10 is not 4.1


@dataclass(frozen=True)
class Text:
    """Text in quotes, such as a label."""

    value: str


@dataclass(frozen=True)
class Name:
    """The name of a variable or a parameter."""

    id: str


@dataclass(frozen=True)
class Apply:
    """An operator or a function. `keywords` name the last of the arguments."""

    op: str
    args: tuple[Node, ...]
    keywords: tuple[str, ...] = ()


Node = Number | Text | Name | Apply


def apply(op: str, *args: Node) -> Apply:
    return Apply(op, args)


def chain(op: str, nodes: Iterable[Node]) -> Node:
    """Join one or more nodes by an operator, from the left."""
    return reduce(lambda left, right: apply(op, left, right), nodes)


def is_identifier(text: str) -> bool:
    return bool(IDENTIFIER.fullmatch(text)) and text not in KEYWORDS


def walk(node: Node) -> Iterator[Node]:
    """Every node of the tree, in reading order."""
    stack = [node]
    while stack:
        yield (current := stack.pop())
        if isinstance(current, Apply):
            stack.extend(reversed(current.args))


def names(*nodes: Node) -> list[str]:
    """The names that the nodes use, each once, in reading order. A root's unknown is not one."""
    found: dict[str, None] = {}
    for part in (part for node in nodes for part in walk(node)):
        if isinstance(part, Name):
            found[part.id] = None
        elif isinstance(part, Apply) and part.op == ROOT:
            break
    else:
        return list(found)
    return list(dict.fromkeys(name for node in nodes for name in _list_free_names(node)))


def _list_free_names(node: Node) -> list[str]:
    if not isinstance(node, Apply):
        return [node.id] if isinstance(node, Name) else []
    found = [name for arg in node.args for name in _list_free_names(arg)]
    return [name for name in found if node.op != ROOT or Name(name) != node.args[0]]


def rewrite(node: Node, rule: Callable[[Node], Node]) -> Node:
    """Apply a rule to every node, from the leaves up."""
    if isinstance(node, Apply):
        node = replace(node, args=tuple([rewrite(arg, rule) for arg in node.args]))
    return rule(node)


def substitute(node: Node, values: Mapping[str, Node]) -> Node:
    return rewrite(node, lambda n: values.get(n.id, n) if isinstance(n, Name) else n)


def is_too_large(node: Node, longest_chain: int = limits.EXPRESSION_CHAIN) -> bool:
    """Whether working through it would take too long, or recurse too deeply.

    Branches may be shared, so a short text can stand for an immense tree.
    """
    stack = [(node, 1)]
    for _ in range(limits.EXPRESSION_NODES):
        current, depth = stack.pop()
        if depth > longest_chain:
            break
        if isinstance(current, Apply):
            steps = len(current.args) - 1 if current.op in ("min", "max") else 1  # taken in pairs
            stack.extend((arg, depth + max(steps, 1)) for arg in current.args)
        if not stack:
            return False
    return True
