"""The comments in an exported correlation: its equation, units, ranges and error."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from corrfit.correlation.export.program import ExportProgram
from corrfit.correlation.law import FittedCorrelation, join_equations
from corrfit.correlation.wording import describe_constants, range_text
from corrfit.errors import listing
from corrfit.expressions.namespace import Variable
from corrfit.expressions.parsing.nodes import ROOT, names
from corrfit.expressions.printing.text import to_text
from corrfit.formatting import percent


def notes(
    correlation: FittedCorrelation, program: ExportProgram, spelt: Mapping[str, str]
) -> Iterator[str]:
    """Paragraphs; those of a list are indented. `spelt` has the names that the code uses."""
    yield (
        correlation.title.strip()
        or f"The correlation '{correlation.name}', for {correlation.outcome}."
    )
    yield ""
    for law, label in zip(correlation.laws, correlation.law_labels, strict=True):
        yield "  " + join_equations(correlation.response, [law.equation], [label])
    if correlation.units_note:
        yield f"  {correlation.units_note}"
    yield ""
    if correlation.notes:
        yield from (*correlation.notes, "")
    yield f"The code gives {_describe_variable(program.result, correlation.outcome)}" + (
        ", from:" if program.inputs else "."
    )
    for variable in program.inputs:
        word = spelt[variable.name]
        text = _describe_variable(variable, variable.name)
        if variable.node and to_text(variable.node) != variable.name:
            text += f", which is {to_text(variable.node)}"
        prefix = f"{word}: " if word != variable.name else ""
        yield f"  {prefix}{text}{_describe_range(correlation, variable.name)}"
    if series := correlation.series:
        yield (
            f"There is a law only for the values of {series.by.name} above. Any other gives an "
            "error in Python and MATLAB, NaN in C, and #N/A in Excel."
        )
    if program.uses(ROOT):
        yield (
            "The law is implicit. The code takes the solution that is nearest to the data, and "
            "gives NaN if there is none."
        )
    if external := [variable.name for variable in program.inputs if variable.node]:
        yield (
            "The code cannot compute fluid properties or published laws. Compute "
            f"{listing(external, most=100)} yourself for each point, or use corrfit predict."
        )
    given = {variable.name for variable in program.inputs}
    if groups := [
        n for n in names(*correlation.drivers) if n in correlation.ranges and n not in given
    ]:
        yield "It holds for:"
        for name in groups:
            unit = correlation.space.variables[name].unit
            yield f"  {name}: {range_text(*correlation.ranges[name], unit)}"
    if constants := describe_constants(variable for variable, _ in program.steps):
        yield constants
    yield ""
    yield " ".join([*accuracy(correlation), "Nothing here checks the ranges."])


def _describe_variable(variable: Variable, name: str) -> str:
    text = name + (f" ({variable.description})" if variable.description else "")
    if variable.is_label:
        return f"{text} as text"
    return f"{text} in {variable.unit}" if variable.unit.text else f"{text} as a pure number"


def _describe_range(correlation: FittedCorrelation, name: str) -> str:
    if correlation.series and name == correlation.series.by.name:
        return f"; one of {listing(correlation.series.list_texts(), 'or', most=1000)}"
    if name in correlation.ranges:
        unit = correlation.space.variables[name].unit
        return f"; fitted on {range_text(*correlation.ranges[name], unit)}"
    return f"; fitted on {listing(correlation.labels[name])}" if name in correlation.labels else ""


def accuracy(correlation: FittedCorrelation) -> Iterator[str]:
    """Sentences on the typical error."""
    errors = listing(f"{percent(law.mape)} over {law.n:,} points" for law in correlation.laws)
    errors += ", series by series" if correlation.series else ""
    yield f"The mean error in the fit is {errors}{', regime by regime' * bool(correlation.breaks)}."
    if correlation.logarithmic:
        yield "The law gives the median of new measurements."
    if any(len(law.null_space) for law in correlation.laws):
        yield "The data did not determine every coefficient: others would fit them as well."
