"""Explain why variables make no group, or cannot be the repeating ones."""

from collections.abc import Mapping, Sequence

from corrfit.dimensional.algebra import Tableau
from corrfit.errors import CorrfitError, did_you_mean, listing
from corrfit.units import Dimension, product_text
from corrfit.units.dimension import BASE_NAMES

_OFTEN_FORGOTTEN = {
    "a length": Dimension.of(0, 1),
    "a density": Dimension.of(1, -3),
    "a speed": Dimension.of(0, 1, -1),
    "gravity": Dimension.of(0, 1, -2),
    "a viscosity": Dimension.of(1, -1, -1),
    "a thermal conductivity": Dimension.of(1, 1, -3, -1),
    "a temperature difference": Dimension.of(0, 0, 0, 1),
}


def tableau_of(variables: Mapping[str, Dimension]) -> Tableau:
    return Tableau.of({name: dimension.powers for name, dimension in variables.items()})


def unbalanced(dimension: Dimension, others: Sequence[Dimension]) -> str:
    """The base dimensions that are left over, whatever powers of the others are taken."""
    carriers = [sum(bool(other.powers[i]) for other in others) for i in range(len(BASE_NAMES))]
    if unmatched := [
        base for i, base in enumerate(BASE_NAMES) if dimension.powers[i] and not carriers[i]
    ]:
        return listing(unmatched)
    # Each is carried by some other variable, but in the wrong proportions. Of the
    # variable's own base dimensions, name those that the fewest others have.
    bases = {
        BASE_NAMES[i]: Dimension.of(*[0] * i, 1)
        for i in sorted(
            range(len(BASE_NAMES)), key=lambda i: (not dimension.powers[i], carriers[i])
        )
    }
    known = {str(place): other for place, other in enumerate(others)}
    relation = tableau_of({**known, **bases, "": dimension}).choosing([*known, *bases]).relation("")
    return listing(base for base in BASE_NAMES if base in relation)


def no_group_error(name: str, variables: Mapping[str, Dimension]) -> CorrfitError:
    """The error for a variable that the others cannot make dimensionless."""
    others = {other: dimension for other, dimension in variables.items() if other != name}
    left = unbalanced(variables[name], list(others.values()))
    suggestions = [
        suggestion
        for suggestion, dimension in _OFTEN_FORGOTTEN.items()
        if tableau_of({**variables, "": dimension}).choosing([*others, ""]).spans(name)
    ]
    subject = f"no product of powers of {listing(others)}" if others else "nothing"
    example = f", such as {listing(suggestions[:3], 'or')}" if suggestions else ""
    return CorrfitError(
        f"{name} ({variables[name].si_text}) can enter no dimensionless group: "
        f"{subject} balances the dimension of {left}",
        remedy=f"A variable is missing{example}, or a unit is wrong.",
    )


def check_repeating(
    repeating: Sequence[str],
    variables: Mapping[str, Dimension],
    response: str | None,
    needed: Sequence[str],
) -> None:
    """Refuse repeating variables that are not a basis for the needed ones (the best first)."""
    for name in repeating:
        if name not in variables:
            raise CorrfitError(
                f'the repeating variable "{name}" is not among the variables',
                remedy=did_you_mean(name, variables),
            )
    tableau = tableau_of(variables)
    allowed = [name for name in (*repeating, *needed) if name != response]
    if problem := _find_repeating_problem(repeating, variables, response, needed):
        valid = tableau.choosing(allowed).basis
        remedy = f"{listing(valid)} would do." if valid else "No variable needs to repeat here."
        raise CorrfitError(problem, remedy=f"As repeating variables, {remedy}" if valid else remedy)


def _find_repeating_problem(
    repeating: Sequence[str],
    variables: Mapping[str, Dimension],
    response: str | None,
    needed: Sequence[str],
) -> str:
    tableau = tableau_of(variables)
    for name in repeating:
        if name == response:
            return f"the response {name} cannot repeat: it must stand in one group only"
        if name in tableau.basis:
            return f"{name} is named twice as a repeating variable"
        if variables[name].is_dimensionless:
            return f"{name} cannot repeat: it is dimensionless already"
        if tableau.spans(name):
            relation = tableau.relation(name)
            return (
                f"{listing(other for other in repeating if other in relation)} cannot all repeat: "
                f"they form the dimensionless group {product_text(relation.items())} by themselves"
            )
        tableau = tableau.choosing([name])
    for name in needed:
        if not tableau.spans(name):
            left = unbalanced(variables[name], [variables[other] for other in repeating])
            return (
                f"too few variables repeat ({listing(repeating) or 'none'}): "
                f"in the group of {name}, nothing balances the dimension of {left}"
            )
    return ""
