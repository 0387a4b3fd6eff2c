"""The source text for each language: the steps, under comments on units, range and error."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from string import ascii_uppercase

from corrfit.correlation.export.dialects import C, Dialect, Excel, Matlab, Python
from corrfit.correlation.export.naming import ascii_line, identifiers
from corrfit.correlation.export.notes import notes
from corrfit.correlation.export.program import Program, program_of
from corrfit.correlation.law import FittedCorrelation
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import Apply
from corrfit.expressions.printing.text import Written
from corrfit.formatting import spreadsheet_text

_EXCEL_LENGTH = 8192  # characters in a formula
_WIDTH = 88
_CHOOSE = """
function y = choose(condition, yes, no)
    % An if for each element.
    zero = zeros(size(condition + yes + no));
    y = no + zero;
    yes = yes + zero;
    taken = (condition + zero) ~= 0;
    y(taken) = yes(taken);
end"""


class _Function:
    """What the languages with functions share."""

    def __init__(self, law: FittedCorrelation, dialect: type[Dialect]) -> None:
        self.law, self.program = law, program_of(law)
        variables = [*self.program.inputs, *(variable for variable, _ in self.program.steps)]
        own = f"{law.outcome} {law.name}\0"  # unlike any variable's name
        self.names = identifiers([*(v.name for v in variables), own], dialect.is_reserved)
        self.name, self.result = self.names[own], self.names[self.program.result.name]
        self.inputs = {self.names[v.name]: v for v in self.program.inputs}
        self.writer = dialect({name: Written(word) for name, word in self.names.items()})

    def comments(self) -> Iterator[str]:
        return _comments(self.law, self.program, self.names)

    def steps(self, statement: str, remark: str) -> Iterator[str]:
        for variable, node in self.program.steps:
            line = statement.format(self.names[variable.name], self.writer.write(node).text)
            yield line + (remark.format(_unit(variable.unit.text)) if variable.unit.text else "")


def _unit(text: str) -> str:
    return _within_c_comment(ascii_line(text))


def _within_c_comment(text: str) -> str:
    """Without the marks that open and close one, and without trigraphs."""
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text)


def _comments(law: FittedCorrelation, program: Program, names: Mapping[str, str]) -> Iterator[str]:
    for note in map(ascii_line, notes(law, program, names)):
        hang = "      " if note.startswith(" ") else ""
        yield from textwrap.wrap(note, _WIDTH, subsequent_indent=hang, break_on_hyphens=False) or [
            ""
        ]


def python(law: FittedCorrelation) -> Iterator[str]:
    function = _Function(law, Python)
    yield "import numpy as np\n\n"
    if function.program.uses("if"):
        yield '@np.errstate(all="ignore")  # np.where also computes the branch that it leaves'
    yield f"def {function.name}({', '.join(function.inputs)}):"
    for number, line in enumerate(function.comments()):
        yield ("    " if number else '    """') + re.sub(r'(["\\])', r"\\\1", line)
    yield '    """'
    for name, variable in function.inputs.items():
        yield f"    {name} = np.asarray({name}, dtype={'str' if variable.is_label else 'float'})"
    yield from function.steps("    {} = {}", "  # {}")
    last = function.program.steps[-1][1]
    is_array = isinstance(last, Apply) and last.op == "if"  # even where the inputs were numbers
    yield f"    return {function.result}{'[()]' * is_array}"


def c(law: FittedCorrelation) -> Iterator[str]:
    function = _Function(law, C)
    yield "#include <math.h>"
    if function.program.uses("same"):
        yield "#include <string.h>"
    yield "\n/*"
    yield from (f" * {_within_c_comment(line)}" for line in function.comments())
    yield " */"
    inputs = (("const char *" if v.is_label else "double ") + n for n, v in function.inputs.items())
    yield f"double {function.name}({', '.join(inputs) or 'void'})\n{{"
    yield from function.steps("    const double {} = {};", "  /* {} */")
    yield f"    return {function.result};\n}}"


def matlab(law: FittedCorrelation) -> Iterator[str]:
    function = _Function(law, Matlab)
    result = function.result
    yield f"function {result} = {function.name}({', '.join(function.inputs)})"
    yield from (f"    % {line}" for line in function.comments())
    yield f"    % Save this as {function.name}.m.\n"
    yield from (f"    {n} = double({n});" for n, v in function.inputs.items() if not v.is_label)
    yield from function.steps("    {} = {};", "  % {}")
    yield f"    {result}(imag({result}) ~= 0) = NaN;  % a root or logarithm of a negative number"
    yield "end"
    if function.program.uses("if"):
        yield _CHOOSE


def excel(law: FittedCorrelation) -> Iterator[str]:
    """The formula comes first, so that it lands in the cell where the whole text is pasted."""
    program = program_of(law)
    cells = {v.name: f"{_column(i)}2" for i, v in enumerate(program.inputs)}
    written = {name: Written(cell) for name, cell in cells.items()}
    for variable, node in program.steps:
        written[variable.name] = formula = Excel(written).write(node)
        if len(formula.text) >= _EXCEL_LENGTH:
            raise CorrfitError(
                f"the formula is longer than the {_EXCEL_LENGTH:,} characters that Excel takes",
                remedy="Export to another language, or predict from a file with --data.",
            )
    yield f"={formula.text}\n"
    for line in _comments(law, program, cells):
        # A leading quotation mark would join the pasted lines that follow into one cell.
        yield spreadsheet_text(line.strip().replace('"', "'"))
    yield "Where Excel has a decimal comma, replace each , by ; and then each . by ,"


def _column(index: int) -> str:
    """
    >>> _column(0), _column(26)
    ('A', 'AA')
    """
    higher, letter = divmod(index, 26)
    return (_column(higher - 1) if higher else "") + ascii_uppercase[letter]
