"""Parse the text of a formula into a tree. Nothing that a user writes is ever run as code."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from corrfit import limits
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import (
    COMPARISONS,
    IDENTIFIER,
    KEYWORDS,
    SUPERSCRIPTS,
    Apply,
    Name,
    Node,
    Number,
    Text,
    apply,
    chain,
    is_too_large,
)
from corrfit.units import parse_unit

_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
      | (?P<name>{IDENTIFIER.pattern}(?:\.\w+)*)
      | `(?P<quoted>(?:[^`]|``)+)`
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<unit>°[CF]?|%)
      | (?P<power>⁻?[{SUPERSCRIPTS}]+)
      | (?P<op>\*\*|[<>=!]=|<>|[-+*/^(),<>=\[\]−–×·⋅÷≤≥≠])""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "<>": "!="}
_SPELLINGS |= dict(zip("−–×·⋅÷", "--***/", strict=True))
_DIGITS = str.maketrans(SUPERSCRIPTS + "⁻−", "0123456789--")
_ALIASES = {"log": "ln", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "where": "if"}
_BATCH = 40  # a long list after "in" is tested in batches, to keep the tree shallow
_HINTS = {
    "&": 'Join conditions with "and".',
    "|": 'Join conditions with "or".',
    ",": "Write decimals with a point, as in 0.5.",
    "√": "Write sqrt(x).",
    **dict.fromkeys("“”‘’", "Use straight quotation marks."),
    ")": "This bracket closes nothing.",
    '"': "This quotation mark is never closed.",
    "'": "This quotation mark is never closed.",
}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


@lru_cache(maxsize=1024)
def parse(
    source: str,
    *,
    longest: int = limits.EXPRESSION_LENGTH,
    longest_chain: int = limits.EXPRESSION_CHAIN,
) -> Node:
    """Parse an expression.

    >>> parse("2 ** x") == parse("2^x")
    True
    """
    if len(source) > longest:
        raise _make_size_error(f"is longer than {longest:,} characters")
    if not source.strip():
        raise CorrfitError("the expression is empty", remedy="Write a name or a formula.")
    node = _FormulaParser(source).parse_all()
    if is_too_large(node, longest_chain):
        raise _make_size_error(f"chains more than {longest_chain} operations")
    return node


def _make_size_error(how: str) -> CorrfitError:
    return CorrfitError(f"the expression {how}", remedy="Split it into derived quantities.")


class _FormulaParser:
    """Recursive descent, from the loosest operator to the tightest."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.tokens = self._split_tokens()[::-1]
        self.nesting = 0

    def _split_tokens(self) -> list[_Token]:
        tokens: list[_Token] = []
        at = 0
        while at < len(self.source):
            if self.source[at].isspace():
                at += 1
                continue
            match = _TOKEN.match(self.source, at)
            if not match or not match.lastgroup:
                raise self._make_token_error(_Token("other", self.source[at], at))
            kind, text, end = match.lastgroup, match[match.lastgroup], match.end()
            if kind == "op" and text == "[" and not (tokens and tokens[-1].text == "in"):
                if not (end := self.source.find("]", at) + 1):
                    raise self._make_syntax_error('"[" is never closed', 'Add "]" after the unit.')
                kind, text = "unit", self.source[at + 1 : end - 1]
            elif kind == "op" or (kind == "name" and text in KEYWORDS):
                kind, text = "op", _SPELLINGS.get(text, text)
            tokens.append(_Token(kind, text, at))
            at = end
        return [*tokens, _Token("end", "", at)]

    def _make_syntax_error(self, problem: str, remedy: str) -> CorrfitError:
        shown = self.source if len(self.source) <= 80 else self.source[:77] + "..."
        return CorrfitError(f'cannot read "{shown}": {problem}', remedy=remedy)

    def _make_token_error(self, token: _Token) -> CorrfitError:
        if token.kind == "end":
            return self._make_syntax_error(
                "it ends too early", "Look for an open bracket or a missing term."
            )
        if token.kind in ("name", "number", "quoted") or token.text == "(":
            remedy = "Write * to multiply (2 * g), and put a unit in square brackets (2 [m/s])."
        else:
            remedy = _HINTS.get(token.text, "Use names, numbers, + - * / ^ and round brackets.")
        return self._make_syntax_error(
            f'"{token.text[:30]}" at character {token.start + 1} is out of place', remedy
        )

    def _take_operator(self, *ops: str) -> str | None:
        token = self.tokens[-1]
        return self.tokens.pop().text if token.kind == "op" and token.text in ops else None

    def _expect_operator(self, op: str) -> None:
        if not self._take_operator(op):
            raise self._make_token_error(self.tokens[-1])

    def _parse_nested(self, rule: Callable[[], Node]) -> Node:
        self.nesting += 1
        if self.nesting > limits.EXPRESSION_DEPTH:
            raise _make_size_error(f"is nested more than {limits.EXPRESSION_DEPTH} deep")
        node = rule()
        self.nesting -= 1
        return node

    def _parse_chain(self, ops: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        node = operand()
        while op := self._take_operator(*ops):
            node = apply(op, node, operand())
        return node

    def parse_all(self) -> Node:
        node = self._parse_logic()
        if self.tokens[-1].kind != "end":
            raise self._make_token_error(self.tokens[-1])
        return node

    def _parse_logic(self) -> Node:
        return self._parse_chain(
            ("or",), lambda: self._parse_chain(("and",), self._parse_comparison)
        )

    def _parse_comparison(self) -> Node:
        if self._take_operator("not"):
            return apply("not", self._parse_nested(self._parse_comparison))
        left = self._parse_sum()
        if self._take_operator("not"):
            self._expect_operator("in")
            return apply("not", self._parse_membership(left))
        if self._take_operator("in"):
            return self._parse_membership(left)
        links = []
        while op := self._take_operator(*COMPARISONS, "="):
            right = self._parse_sum()
            links.append(apply("==" if op == "=" else op, left, right))
            left = right
        return chain("and", links) if links else left

    def _parse_membership(self, item: Node) -> Node:
        if not (opening := self._take_operator("(", "[")):
            raise self._make_syntax_error('"in" needs a list', "Write it as run in (1, 2, 3).")
        choices = [self._parse_nested(self._parse_sum)]
        while self._take_operator(","):
            choices.append(self._parse_nested(self._parse_sum))
        self._expect_operator(")" if opening == "(" else "]")
        tests = [apply("==", item, choice) for choice in choices]
        batches = (tests[at : at + _BATCH] for at in range(0, len(tests), _BATCH))
        return chain("or", (chain("or", batch) for batch in batches))

    def _parse_sum(self) -> Node:
        return self._parse_chain(
            ("+", "-"), lambda: self._parse_chain(("*", "/"), self._parse_signed_power)
        )

    def _parse_signed_power(self) -> Node:
        if sign := self._take_operator("+", "-"):
            operand = self._parse_nested(self._parse_signed_power)
            if sign == "+":
                return operand
            if isinstance(operand, Number):  # -5 °C is a temperature, not minus 278.15 K
                return Number(-operand.value, operand.unit)
            return apply("neg", operand)
        base = self._parse_atom()
        if self.tokens[-1].kind == "power":
            base = apply("^", base, self._parse_number(self.tokens.pop()))
        return (
            apply("^", base, self._parse_nested(self._parse_signed_power))
            if self._take_operator("^")
            else base
        )

    def _parse_number(self, token: _Token) -> Number:
        value = float(token.text.translate(_DIGITS))
        if math.isinf(value):
            raise self._make_syntax_error(
                f"{token.text[:30]} is too large", "Numbers end at 1e308."
            )
        return Number(value, spelling=token.text)

    def _parse_atom(self) -> Node:
        if self._take_operator("("):
            inner = self._parse_nested(self._parse_logic)
            self._expect_operator(")")
            return inner
        token = self.tokens.pop()
        match token.kind:
            case "number" if self.tokens[-1].kind == "unit":
                return Number(self._parse_number(token).value, parse_unit(self.tokens.pop().text))
            case "number":
                return self._parse_number(token)
            case "unit":
                return Number(1.0, parse_unit(token.text))
            case "text":
                return Text(token.text[1:-1])
            case "quoted":
                return Name(token.text.replace("``", "`"))
            case "name":
                return (
                    self._parse_call(token.text) if self._take_operator("(") else Name(token.text)
                )
        raise self._make_token_error(token)

    def _parse_call(self, function: str) -> Node:
        if function == "neg":  # the tree's own name for a minus sign
            raise self._make_syntax_error('"neg" is not a function', "Write a minus sign.")
        args: list[Node] = []
        keywords: list[str] = []
        while not self._take_operator(")"):
            if args:
                self._expect_operator(",")
            if self.tokens[-1].kind in ("name", "quoted") and self.tokens[-2][:2] == ("op", "="):
                keywords.append(self.tokens.pop().text.replace("``", "`"))
                self.tokens.pop()
            elif keywords:
                raise self._make_syntax_error(
                    "a plain argument follows a named one",
                    "Put named arguments last; to compare two values, write ==.",
                )
            args.append(self._parse_nested(self._parse_logic))
        return Apply(_ALIASES.get(function, function), tuple(args), tuple(keywords))
