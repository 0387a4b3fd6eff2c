"""The laws under `compare`, with which a fit is compared."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from corrfit.errors import CorrfitError
from corrfit.expressions.dimensions.references import express_as
from corrfit.expressions.parsing.nodes import Apply, Name, Node, apply, substitute
from corrfit.expressions.printing.text import to_text
from corrfit.hydraulics.registry import LAWS
from corrfit.study.model.form import Form, define_name


def compile_reference_laws(
    given: Sequence[str] | Mapping[str, str], form: Form
) -> tuple[dict[str, Node], str | None]:
    """The formulas by label; and the Reynolds number, if one of them is a friction law."""
    space, laws, reynolds = form.space, {}, None
    response, target = (space.variables[name] for name in (form.response, form.target))
    for label, text in given.items() if isinstance(given, Mapping) else ((t, t) for t in given):
        node, unit = space.compile(_parse_reference(text, form))
        like = response if unit.dimension == response.unit.dimension else target
        node = express_as(node, like.unit, like.name, space)
        if unit.dimension != response.unit.dimension:
            if unit.dimension != target.unit.dimension:
                raise CorrfitError(
                    f'"{text}" is {unit.dimension}, but {target.name} is {target.unit.dimension}',
                    remedy="Write a formula for the response. A law that holds in certain units "
                    "takes them like this: 0.002 * (Q / [l/s])^1.8 * [m].",
                )
            group = space.written_out(
                Name(response.name), {n: Name(n) for n in form.groups[response.name]}
            )
            node = substitute(group, {target.name: node})
        elif isinstance(node, Apply) and form.built is None and _is_friction_law(node):
            reynolds = reynolds or define_name(space, to_text(node.args[0]))
        laws[label] = node
    return laws, reynolds


def _is_friction_law(call: Apply) -> bool:
    law = LAWS.get(call.op)
    by_position = len(call.args) > len(call.keywords)
    return bool(law and not law.unit and by_position and law.arguments[0].name == "reynolds")


def _parse_reference(text: str, form: Form) -> Node:
    """A law's bare name is a call on the variables that are named like its arguments."""
    variables = form.space.variables
    if text not in LAWS or text in variables:
        return form.space.parse(text)
    wanted = [argument.name for argument in LAWS[text].arguments if argument.required]
    found = ["Re" if name == "reynolds" and name not in variables else name for name in wanted]
    if not set(found) <= set(variables):
        raise CorrfitError(
            f"{text} needs its arguments", remedy=f"Write {text}({', '.join(wanted)})."
        )
    return apply(text, *map(Name, found))
