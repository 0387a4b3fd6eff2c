"""Tell the parameters of a model from the columns of a table, for a command that lists none."""

from __future__ import annotations

from collections.abc import Collection

from corrfit.correlation.functions import list_functions
from corrfit.errors import CorrfitError, listing
from corrfit.expressions.parsing.nodes import Apply, Name, names, walk
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.text import to_text
from corrfit.spelling import find_closest
from corrfit.study.spec.from_arguments import find_column
from corrfit.tables import Table

_SHORTEST_WORD = 3  # a shorter name is near to almost any other


def find_parameters(model: str, response: str, table: Table, known: Collection[str]) -> list[str]:
    """The names in a model that are neither columns nor `known`.

    A misspelt column would be fitted as a parameter without a word, so a near miss is refused.
    """
    used = [n for n in names(parse(model)) if n not in ("pi", "π", *list_text_arguments(model))]
    columns = {
        name: column
        for name in used
        if (column := find_column(table, name)) and name in (column.name, column.header)
    }
    parameters = [name for name in used if name not in (*columns, *known, response)]
    taken = [*columns.values(), find_column(table, response)]
    spare = [column.name for column in table.columns if column not in taken]
    remedy = f'--parameters "{",".join(parameters)}"'
    for name in parameters:
        alike = find_column(table, name)
        closest = find_closest(name, spare) if len(name) >= _SHORTEST_WORD else None
        if meant := alike.name if alike and alike not in taken else closest:
            raise CorrfitError(
                f'the model has "{name}", which is no column, but is like the column "{meant}"',
                remedy=f"If you mean that column, write {to_text(Name(meant))}. "
                f"If {name} is a parameter, add {remedy}.",
            )
    if not parameters:
        raise CorrfitError(
            "every name in the model is a column or a constant, so there is nothing to fit",
            remedy="Give the parameters other names.",
        )
    if spare and len(parameters) > 1 and set(used) <= {*parameters, response}:
        raise CorrfitError(
            f"the model uses no column: {listing(parameters)} would all be parameters",
            remedy=f"Write it with the columns, which are {listing(spare)}.",
        )
    return parameters


def list_text_arguments(model: str) -> list[str]:
    """The words that stand for text, as `water` does in density(water, T)."""
    functions = list_functions()
    calls = (n for n in walk(parse(model)) if isinstance(n, Apply) and n.op in functions)
    return [
        operand.id
        for call in calls
        for argument, operand in zip(functions[call.op].bind(call), call.args, strict=True)
        if argument.unit is None and isinstance(operand, Name)
    ]
