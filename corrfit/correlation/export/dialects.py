"""The steps of a program, in the notation of each language."""

from __future__ import annotations

import keyword
import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from corrfit.expressions.parsing.nodes import Apply, Number
from corrfit.expressions.printing.text import ATOM, BINDING, SIGN, Writer, Written, number_text

_ELEMENTARY = "sqrt cbrt exp log10 sin cos tan asin acos atan sinh cosh tanh"


def _make_call_templates(prefix: str = "", **others: str) -> dict[str, str]:
    """Templates for the functions of one argument, under their usual names or others."""
    spelt = {name: name for name in _ELEMENTARY.split()} | {"ln": "log", "abs": "abs"} | others
    return {op: f"{prefix}{name}({{0}})" for op, name in spelt.items()}


class Dialect(Writer):
    """`templates` write all but the arithmetic and comparisons, each as one closed term."""

    templates: ClassVar[Mapping[str, str]]
    words: ClassVar[str] = ""  # reserved, besides those in the templates

    def __init__(self, names: Mapping[str, Written]) -> None:
        self.names = names

    @classmethod
    def is_reserved(cls, word: str) -> bool:
        return word in re.findall(r"(?<![\w.])\w+", " ".join([cls.words, *cls.templates.values()]))

    def name(self, name: str) -> Written:
        return self.names[name]

    def number(self, node: Number) -> Written:
        text = self.digits(float(node.value))
        return Written(text, SIGN if text.startswith("-") else ATOM)

    def digits(self, value: float) -> str:
        """With a point, so that 1/3 is not 0 in C, and 2**-1 is no error in NumPy."""
        return repr(value)

    def apply(self, node: Apply, args: Sequence[Written]) -> Written:
        if template := self.templates.get(node.op):
            terms = (self.wrap(arg, ATOM) for arg in args)
            return Written(template.format(*(arg.text for arg in args), term=[*terms]))
        if node.op == "neg":  # Excel reads -x^2 as (-x)^2, and C reads --x as a decrement
            return Written("-" + self.wrap(args[0], ATOM), SIGN)
        if node.op == "^":  # MATLAB and Excel read a^b^c and a^-b^c from the left
            exponent = (
                args[1].text if isinstance(node.args[1], Number) else self.wrap(args[1], ATOM)
            )
            return self.infix("^", args[0], Written(exponent))
        return self.infix(node.op, *args)


class Python(Dialect):
    operators: ClassVar = {"^": "**"}
    words = " ".join([*keyword.kwlist, "float", "str"])
    templates: ClassVar = _make_call_templates(
        "np.", asin="arcsin", acos="arccos", atan="arctan"
    ) | {
        "min": "np.minimum({0}, {1})",
        "max": "np.maximum({0}, {1})",
        "if": "np.where({0}, {1}, {2})",
        "and": "np.logical_and({0}, {1})",
        "or": "np.logical_or({0}, {1})",
        "not": "np.logical_not({0})",
        "same": "({0} == {1})",
    }

    def text(self, value: str) -> str:
        return ascii(value)


class C(Dialect):
    operators: ClassVar = {}
    words = """auto break case char const continue default do double else enum extern float for goto
        if inline int long register restrict return short signed sizeof static struct switch typedef
        union unsigned void volatile while asm typeof bool true false nullptr alignas alignof
        constexpr static_assert thread_local linux unix errno math_errhandling main
        size_t float_t double_t locale_t NULL NAN INFINITY MAXFLOAT"""
    templates: ClassVar = _make_call_templates(abs="fabs") | {
        "^": "pow({0}, {1})",
        "min": "fmin({0}, {1})",
        "max": "fmax({0}, {1})",
        "if": "({0} ? {1} : {2})",
        "and": "({0} && {1})",
        "or": "({0} || {1})",
        "not": "(!{term[0]})",
        "same": "(strcmp({0}, {1}) == 0)",
    }

    @classmethod
    def is_reserved(cls, word: str) -> bool:
        """The headers' macros are too."""
        is_macro = re.fullmatch(r"(M|FP|HUGE|MATH)_[A-Z\d_]+(?:l|f\d*x?)?", word)
        return super().is_reserved(word) or bool(is_macro)

    def text(self, value: str) -> str:
        plain = (
            chr(b) if re.match(rb"[\w .+/-]", bytes([b])) else f"\\{b:03o}" for b in value.encode()
        )
        return f'"{"".join(plain)}"'


class Matlab(Dialect):
    operators: ClassVar = {"*": " .* ", "/": " ./ ", "^": ".^", "!=": " ~= "}
    words = """break case catch classdef continue else elseif end for function global if otherwise
        parfor persistent return spmd switch try while arguments varargin varargout do until endif
        endfor endwhile endswitch endfunction unwind_protect double imag NaN native2unicode uint8"""
    templates: ClassVar = _make_call_templates() | {
        "cbrt": "nthroot({0}, 3)",
        "min": "min({0}, {1})",
        "max": "max({0}, {1})",
        "if": "choose({0}, {1}, {2})",
        "and": "({0} & {1})",
        "or": "({0} | {1})",
        "not": "(~{term[0]})",
        "same": "strcmp({0}, {1})",
    }

    def digits(self, value: float) -> str:
        return number_text(value)

    def text(self, value: str) -> str:
        if value.isascii() and value.isprintable():
            return "'{}'".format(value.replace("'", "''"))
        return f"native2unicode(uint8({list(value.encode())}), 'UTF-8')"


class Excel(Dialect):
    operators: ClassVar = {op: op for op in BINDING} | {"!=": "<>"}
    templates: ClassVar = {
        op: call.upper() for op, call in _make_call_templates(ln="ln").items()
    } | {
        "cbrt": "(SIGN({0})*ABS({0})^(1/3))",
        "min": "MIN({0},{1})",
        "max": "MAX({0},{1})",
        "if": "IF({0},{1},{2})",
        "and": "AND({0},{1})",
        "or": "OR({0},{1})",
        "not": "NOT({0})",
        "same": "EXACT({0},{1})",
    }

    def digits(self, value: float) -> str:
        return number_text(value).upper()

    def text(self, value: str) -> str:
        parts = re.findall(r"([ -~]+)|(.)", value, re.DOTALL)
        return "&".join(
            f"UNICHAR({ord(other)})" if other else '"{}"'.format(run.replace('"', '""'))
            for run, other in parts or [("", "")]
        )
