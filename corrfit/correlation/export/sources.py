"""The source text for each language: the steps, under comments on units, range and error."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from string import ascii_uppercase

from corrfit.correlation.export.dialects import C, Dialect, Excel, Matlab, Python
from corrfit.correlation.export.naming import ascii_line, identifiers
from corrfit.correlation.export.notes import notes
from corrfit.correlation.export.program import ExportProgram, program_of
from corrfit.correlation.export.spreadsheet import adapt_steps
from corrfit.correlation.law import FittedCorrelation
from corrfit.errors import CorrfitError
from corrfit.expressions.parsing.nodes import ROOT
from corrfit.expressions.printing.text import Written
from corrfit.formatting import spreadsheet_text

_EXCEL_LENGTH = 8192  # characters in a formula
_WIDTH = 88


class _ExportedFunction:
    """The names, comments and steps of a function in Python, C or MATLAB."""

    def __init__(self, correlation: FittedCorrelation, dialect: type[Dialect]) -> None:
        self.law, self.program = correlation, program_of(correlation)
        variables = [*self.program.inputs, *(variable for variable, _ in self.program.steps)]
        own = f"{correlation.outcome} {correlation.name}\0"  # unlike any variable's name
        self.names = identifiers([*(v.name for v in variables), own], dialect.is_reserved)
        self.name, self.result = self.names[own], self.names[self.program.result.name]
        self.inputs = {self.names[v.name]: v for v in self.program.inputs}
        self.writer = dialect({name: Written(word) for name, word in self.names.items()}, self.name)
        self.formulas = [self.writer.write(node).text for _, node in self.program.steps]

    def comments(self) -> Iterator[str]:
        return _wrap_comments(self.law, self.program, self.names)

    def steps(self, statement: str, remark: str) -> Iterator[str]:
        for (variable, _), formula in zip(self.program.steps, self.formulas, strict=True):
            line = statement.format(self.names[variable.name], formula)
            yield line + (
                remark.format(_write_unit(variable.unit.text)) if variable.unit.text else ""
            )


def _write_unit(text: str) -> str:
    return _escape_c_comment(ascii_line(text))


def _escape_c_comment(text: str) -> str:
    """Break up the marks that open and close a comment, and trigraphs."""
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text)


def _wrap_comments(
    correlation: FittedCorrelation, program: ExportProgram, names: Mapping[str, str]
) -> Iterator[str]:
    for note in map(ascii_line, notes(correlation, program, names)):
        hang = "      " if note.startswith(" ") else ""
        yield from textwrap.wrap(note, _WIDTH, subsequent_indent=hang, break_on_hyphens=False) or [
            ""
        ]


def python(correlation: FittedCorrelation) -> Iterator[str]:
    function = _ExportedFunction(correlation, Python)
    yield "import numpy as np\n\n"
    if function.program.uses("if"):
        yield '@np.errstate(all="ignore")  # the branch that is not taken is computed too'
    yield f"def {function.name}({', '.join(function.inputs)}):"
    for number, line in enumerate(function.comments()):
        yield ("    " if number else '    """') + re.sub(r'(["\\])', r"\\\1", line)
    yield '    """'
    if helpers := function.writer.list_helpers():
        yield textwrap.indent("\n" + "\n\n".join(helpers) + "\n", "    ")
    for name, variable in function.inputs.items():
        yield f"    {name} = np.asarray({name}, dtype={'str' if variable.is_label else 'float'})"
    yield from function.steps("    {} = {}", "  # {}")
    yield f"    return np.where(np.isfinite({function.result}), {function.result}, np.nan)[()]"


def c(correlation: FittedCorrelation) -> Iterator[str]:
    function = _ExportedFunction(correlation, C)
    yield "#include <math.h>"
    if function.program.uses("same"):
        yield "#include <string.h>"
    yield from (f"\n{helper}" for helper in function.writer.list_helpers())
    yield "\n/*"
    yield from (f" * {_escape_c_comment(line)}" for line in function.comments())
    yield " */"
    inputs = (("const char *" if v.is_label else "double ") + n for n, v in function.inputs.items())
    yield f"double {function.name}({', '.join(inputs) or 'void'})\n{{"
    yield from function.steps("    const double {} = {};", "  /* {} */")
    yield f"    return isfinite({function.result}) ? {function.result} : NAN;\n}}"


def matlab(correlation: FittedCorrelation) -> Iterator[str]:
    function = _ExportedFunction(correlation, Matlab)
    result = function.result
    yield f"function {result} = {function.name}({', '.join(function.inputs)})"
    yield from (f"    % {line}" for line in function.comments())
    yield f"    % Save this as {function.name}.m.\n"
    yield from (f"    {n} = double({n});" for n, v in function.inputs.items() if not v.is_label)
    yield from function.steps("    {} = {};", "  % {}")
    yield f"    {result}(~isfinite({result})) = NaN;"
    yield "end"
    yield from (f"\n{helper}" for helper in function.writer.list_helpers())


def excel(correlation: FittedCorrelation) -> Iterator[str]:
    """The formula comes first, so that it lands in the cell where the whole text is pasted."""
    program = program_of(correlation)
    if program.uses(ROOT):
        raise CorrfitError(
            "this law is implicit, and one Excel formula cannot solve it",
            remedy="Export it to Python, C or MATLAB, or predict from a file with --data. "
            "In Excel, you can solve the printed equation with Goal Seek.",
        )
    cells = {v.name: f"{_name_column(i)}2" for i, v in enumerate(program.inputs)}
    written = {name: Written(cell) for name, cell in cells.items()}
    for variable, node in adapt_steps(program):
        written[variable.name] = formula = Excel(written).write(node)
        if len(formula.text) >= _EXCEL_LENGTH:
            raise CorrfitError(
                f"the formula is longer than the {_EXCEL_LENGTH:,} characters that Excel takes",
                remedy="Export to another language, or predict from a file with --data.",
            )
    yield f"={formula.text}\n"
    for line in _wrap_comments(correlation, program, cells):
        # A leading quotation mark would join the pasted lines that follow into one cell.
        yield spreadsheet_text(line.strip().replace('"', "'"))
    yield "An empty cell counts as 0, so fill the formula only into complete rows."
    yield "Where Excel has a decimal comma, replace each , by ; and then each . by ,"
    yield "The names of the functions are English. Excel in another language needs its own names."


def _name_column(index: int) -> str:
    """The letters of a spreadsheet's column.

    >>> _name_column(0), _name_column(26)
    ('A', 'AA')
    """
    higher, letter = divmod(index, 26)
    return (_name_column(higher - 1) if higher else "") + ascii_uppercase[letter]
