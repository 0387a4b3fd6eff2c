"""What whoever uses an exported law must know, in plain text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from corrfit.correlation.export.program import Program
from corrfit.correlation.law import FittedCorrelation, regime_labels
from corrfit.correlation.wording import constants_note, range_text
from corrfit.errors import listing
from corrfit.expressions.namespace import Variable
from corrfit.expressions.parsing.nodes import names
from corrfit.expressions.printing.text import to_text
from corrfit.formatting import percent


def notes(law: FittedCorrelation, program: Program, spelt: Mapping[str, str]) -> Iterator[str]:
    """Paragraphs; those of a list are indented. `spelt` has the names that the code uses."""
    yield law.title.strip() or f"The correlation '{law.name}', for {law.outcome}."
    yield ""
    labels = regime_labels(law.space, law.over, law.breaks)
    for piece, label in zip(law.laws, labels, strict=True):
        yield f"  {law.response} = {piece.equation_text}" + (f" for {label}" if label else "")
    if law.units_note:
        yield f"  {law.units_note}"
    yield ""
    yield f"The code gives {_described(program.result, law.outcome)}" + (
        ", from:" if program.inputs else "."
    )
    for variable in program.inputs:
        word = spelt[variable.name]
        text = _described(variable, variable.name)
        if variable.node and to_text(variable.node) != variable.name:
            text += f", which is {to_text(variable.node)}"
        yield f"  {word + ': ' if word != variable.name else ''}{text}{_extent(law, variable.name)}"
    given = {variable.name for variable in program.inputs}
    if groups := [n for n in names(*law.drivers) if n in law.ranges and n not in given]:
        yield "It holds for:"
        for name in groups:
            yield f"  {name}: {range_text(*law.ranges[name], law.space.variables[name].unit)}"
    if constants := constants_note(variable for variable, _ in program.steps):
        yield constants
    yield ""
    yield " ".join([*accuracy(law), "Nothing here checks the ranges."])


def _described(variable: Variable, name: str) -> str:
    text = name + (f" ({variable.description})" if variable.description else "")
    if variable.is_label:
        return f"{text} as text"
    return f"{text} in {variable.unit}" if variable.unit.text else f"{text} as a pure number"


def _extent(law: FittedCorrelation, name: str) -> str:
    if name in law.ranges:
        return f"; fitted on {range_text(*law.ranges[name], law.space.variables[name].unit)}"
    return f"; fitted on {listing(law.labels[name])}" if name in law.labels else ""


def accuracy(law: FittedCorrelation) -> Iterator[str]:
    """Sentences on the typical error."""
    errors = listing(f"{percent(piece.mape)} over {piece.n:,} points" for piece in law.laws)
    yield f"The mean error in the fit is {errors}{', regime by regime' * bool(law.breaks)}."
    if law.logarithmic:
        yield "The law gives the median of new measurements."
    if any(len(piece.null_space) for piece in law.laws):
        yield "The data did not determine every coefficient: others would fit them as well."
