"""The steps of a program, in the notation of each language."""

from __future__ import annotations

import keyword
import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from corrfit.correlation.export import helper_functions, root_functions
from corrfit.expressions.equations import is_root
from corrfit.expressions.parsing.nodes import ROOT, Apply, Name, Node, Number, apply, names, rewrite
from corrfit.expressions.printing.text import ATOM, BINDING, SIGN, Writer, Written, number_text

_ELEMENTARY = "sqrt cbrt exp log10 sin cos tan asin acos atan sinh cosh tanh"


def _make_call_templates(prefix: str = "", **others: str) -> dict[str, str]:
    """Templates for the functions of one argument, under their usual names or others."""
    spelt = {name: name for name in _ELEMENTARY.split()} | {"ln": "log", "abs": "abs"} | others
    return {op: f"{prefix}{name}({{0}})" for op, name in spelt.items()}


def _make_condition_templates(prefix: str) -> dict[str, str]:
    """Templates for what the helpers of every language compute, in place of its own operators."""
    calls = {
        "<": "@is_less({0}, {1})",
        ">": "@is_less({1}, {0})",
        "<=": "@is_at_most({0}, {1})",
        ">=": "@is_at_most({1}, {0})",
        "==": "@is_equal({0}, {1})",
        "!=": "(1 - @is_equal({0}, {1}))",
        "and": "@are_both({0}, {1})",
        "or": "@is_either({0}, {1})",
        "not": "(1 - {term[0]})",
        "if": "@choose({0}, {1}, {2})",
        "any power": "@raise_to({0}, {1})",
    }
    return {op: call.replace("@", prefix) for op, call in calls.items()}


class Dialect(Writer):
    """`templates` write all but the arithmetic, each as one closed term."""

    templates: ClassVar[Mapping[str, str]]
    helpers: ClassVar[Mapping[str, str]] = {}
    words: ClassVar[str] = ""  # reserved, besides those in the templates

    def __init__(self, names: Mapping[str, Written], prefix: str = "") -> None:
        self.names = names
        self.prefix = prefix  # of the names of `functions`
        self.functions: list[str] = []  # the source of those that were made for this text
        self.called: set[str] = set()  # the words of the templates that were used

    @classmethod
    def is_reserved(cls, word: str) -> bool:
        return word in re.findall(r"(?<![\w.])\w+", " ".join([cls.words, *cls.templates.values()]))

    def name(self, name: str) -> Written:
        """No variable's identifier has two underscores in a row, so an unknown's may."""
        return self.names.get(name) or Written(f"trial__{name[1:]}")

    def number(self, node: Number) -> Written:
        text = self.digits(float(node.value))
        return Written(text, SIGN if text.startswith("-") else ATOM)

    def digits(self, value: float) -> str:
        """With a point, so that 1/3 is not 0 in C, and 2**-1 is no error in NumPy."""
        return repr(value)

    def list_helpers(self) -> list[str]:
        """The source of the helpers that the text written so far needs."""
        return [*helper_functions.select_helpers(self.helpers, self.called), *self.functions]

    def is_plain_power(self, exponent: Node) -> bool:
        """Whether the language's own power will do. It makes 1 of NaN^0 and of 1^NaN."""
        return isinstance(exponent, Number) and exponent.value != 0

    def apply(self, node: Apply, args: Sequence[Written]) -> Written:
        op = "any power" if node.op == "^" and not self.is_plain_power(node.args[1]) else node.op
        if template := self.templates.get(op):
            self.called.update(re.findall(r"\w+", template))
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
    helpers: ClassVar = helper_functions.PYTHON | root_functions.PYTHON
    templates: ClassVar = {
        **_make_call_templates("np.", asin="arcsin", acos="arccos", atan="arctan"),
        **_make_condition_templates("_"),
        "min": "np.minimum({0}, {1})",
        "max": "np.maximum({0}, {1})",
        ROOT: "_find_root(lambda {0}: {1} - {term[2]}, {3}, {4})",
        "same": "np.where({0} == {1}, 1.0, 0.0)",
        "known series": "_require_series({0})",
    }

    def text(self, value: str) -> str:
        return ascii(value)


class C(Dialect):
    operators: ClassVar = {}
    words = """auto break case char const continue default do double else enum extern float for goto
        if inline int long register restrict return short signed sizeof static struct switch typedef
        union unsigned void volatile while asm typeof bool true false nullptr alignas alignof
        constexpr static_assert thread_local linux unix errno math_errhandling main
        size_t float_t double_t locale_t NULL NAN INFINITY MAXFLOAT isfinite isnan fmin fmax"""
    helpers: ClassVar = helper_functions.C | root_functions.C
    templates: ClassVar = {
        **_make_call_templates(abs="fabs"),
        **_make_condition_templates("corrfit_"),
        "^": "pow({0}, {1})",
        "min": "corrfit_min({0}, {1})",
        "max": "corrfit_max({0}, {1})",
        "same": "(strcmp({0}, {1}) == 0 ? 1.0 : 0.0)",
        "known series": "{term[0]}",
        ROOT: "corrfit_find_root({0}, (const double[]){{{1}}}, {2}, {3})",
    }

    def write(self, node: Node) -> Written:
        return self._write_root(node) if is_root(node) else super().write(node)

    def _write_root(self, node: Node) -> Written:
        """An equation becomes a function of its own, which takes all else in an array."""
        assert isinstance(node, Apply)
        unknown, left, right, *limits = node.args
        known: dict[str, Node] = {}

        def lift(part: Node) -> Node:
            """Labels are compared outside, since the array holds only numbers."""
            if not (isinstance(part, Apply) and part.op == "same"):
                return part
            known[name := f"#{len(known)}"] = part
            return Name(name)

        difference = rewrite(apply("-", left, right), lift)
        used = [name for name in names(difference) if Name(name) != unknown]
        places = {name: Written(f"known[{i}]") for i, name in enumerate(used)}
        inner = C(places | dict.fromkeys(names(unknown), Written("trial")), self.prefix)
        inner.called, inner.functions = self.called, self.functions
        body = inner.write(difference).text
        function = f"{self.prefix}__equation{len(self.functions) + 1}"
        self.functions.append(
            f"static double {function}(double trial, const double *known)\n"
            f"{{\n    {'' if used else '(void)known; '}return {body};\n}}"
        )
        self.called.add("corrfit_find_root")
        array = ", ".join(self.write(known.get(name, Name(name))).text for name in used) or "0.0"
        return Written(
            self.templates[ROOT].format(function, array, *(self.write(n).text for n in limits))
        )

    @classmethod
    def is_reserved(cls, word: str) -> bool:
        """The headers' macros are too."""
        is_macro = re.fullmatch(r"(M|FP|HUGE|MATH|CORRFIT)_[A-Z\d_]+(?:l|f\d*x?)?", word)
        return super().is_reserved(word) or bool(is_macro)

    def text(self, value: str) -> str:
        plain = (
            chr(b) if re.match(rb"[\w .+/-]", bytes([b])) else f"\\{b:03o}" for b in value.encode()
        )
        return f'"{"".join(plain)}"'


class Matlab(Dialect):
    operators: ClassVar = {"*": " .* ", "/": " ./ ", "^": ".^"}
    words = """break case catch classdef continue else elseif end for function global if otherwise
        parfor persistent return spmd switch try while arguments varargin varargout do until endif
        endfor endwhile endswitch endfunction unwind_protect double isfinite NaN
        native2unicode uint8"""
    helpers: ClassVar = helper_functions.MATLAB | root_functions.MATLAB
    # One complex element would make a whole array complex, and change how the others compare.
    templates: ClassVar = {
        **_make_call_templates(),
        **_make_condition_templates(""),
        "sqrt": "sqrt(not_negative({0}))",
        "ln": "log(not_negative({0}))",
        "log10": "log10(not_negative({0}))",
        "asin": "asin(within_one({0}))",
        "acos": "acos(within_one({0}))",
        "cbrt": "nthroot({0}, 3)",
        "min": "min_or_nan({0}, {1})",
        "max": "max_or_nan({0}, {1})",
        ROOT: "find_root(@({0}) {1} - {term[2]}, {3}, {4})",
        "same": "double(strcmp({0}, {1}))",
        "known series": "require_series({0})",
    }

    def is_plain_power(self, exponent: Node) -> bool:
        is_whole = isinstance(exponent, Number) and float(exponent.value).is_integer()
        return is_whole and super().is_plain_power(exponent)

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
        "guarded and": "IF(IFERROR({1},TRUE),IF({0},{1},FALSE),FALSE)",
        "guarded or": "IF(IFERROR({1},FALSE),TRUE,IF({0},TRUE,{1}))",
        "same": "EXACT({0},{1})",
        "known series": "IF({0}=0,NA(),1)",
    }

    def digits(self, value: float) -> str:
        return number_text(value).upper()

    def text(self, value: str) -> str:
        """Points, commas and semicolons go by code, so that a user may replace the formula's."""
        parts = re.findall(r"((?:(?![.,;])[ -~]){1,120})|(.)", value, re.DOTALL)
        return "&".join(
            f"{'CHAR' if other.isascii() else 'UNICHAR'}({ord(other)})"
            if other
            else '"{}"'.format(run.replace('"', '""'))
            for run, other in parts or [("", "")]
        )
