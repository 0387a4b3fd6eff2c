"""Buckingham's method: from variables and their dimensions to a complete set of groups."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

from corrfit import limits
from corrfit.dimensional.algebra import Powers, Tableau
from corrfit.dimensional.balance import check_repeating, no_group_error, tableau_of, unbalanced
from corrfit.dimensional.groups import GroupSet
from corrfit.dimensional.known import preference
from corrfit.dimensional.naming import Namer
from corrfit.errors import CorrfitError, did_you_mean
from corrfit.units import Dimension


def build_groups(
    variables: Mapping[str, Dimension],
    *,
    response: str | None = None,
    repeating: Sequence[str] | None = None,
    taken: Collection[str] = (),
) -> GroupSet:
    """A complete set of independent groups, the response in the first only and to the power 1.

    With `repeating`, every other variable stands in one group. Without, known groups are preferred
    even where they share a variable, as Re and Pr share the viscosity. No group is given a name
    that is in `taken`.

    >>> of = Dimension.of
    >>> pipe = {"dP": of(1, -1, -2), "mu": of(1, -1, -1), "eps": of(0, 1), "D": of(0, 1),
    ...         "V": of(0, 1, -1), "rho": of(1, -3)}
    >>> {group.name: group.formula for group in build_groups(pipe, response="dP").groups}
    {'Eu': 'dP/(rho*V^2)', 'Re': 'rho*V*D/mu', 'eps/D': 'eps/D'}
    """
    builder = _GroupBuilder(variables, response, taken)
    if repeating is None:
        return builder.conventional_set()
    check_repeating(repeating, variables, response, builder.preferred)
    return builder.set_for(builder.tableau.choosing(repeating))


def all_group_sets(
    variables: Mapping[str, Dimension], *, response: str | None = None
) -> list[GroupSet]:
    """The groups of every valid choice of repeating variables, the conventional choice first."""
    if len(variables) > limits.PI_ALL_VARIABLES:
        raise CorrfitError(
            f"{len(variables)} variables have too many sets of groups to list: "
            f"the limit is {limits.PI_ALL_VARIABLES} variables",
            remedy="Name the repeating variables, or keep only one variable of each dimension.",
        )
    builder = _GroupBuilder(variables, response, ())
    rank = len(builder.tableau.choosing(builder.preferred).basis)
    return [builder.set_for(tableau) for tableau in builder.tableau.bases(builder.preferred, rank)]


class _GroupBuilder:
    """Builds sets of groups, after checking that there is a group, and one for the response."""

    def __init__(
        self, variables: Mapping[str, Dimension], response: str | None, taken: Collection[str]
    ) -> None:
        if not variables:
            raise CorrfitError("there are no variables", remedy="Give each with its unit.")
        if response is not None and response not in variables:
            raise CorrfitError(
                f'the response "{response}" is not among the variables',
                remedy=did_you_mean(response, variables),
            )
        self.variables = variables
        self.response = response
        self.tableau = tableau_of(variables)
        self.namer = Namer(variables, response, taken)

        ranked = sorted(variables, key=lambda name: preference(name, variables[name]))
        usable = {name for relation in self.tableau.relations() for name in relation}
        if response is not None and response not in usable:
            raise no_group_error(response, variables)
        if not usable:
            raise no_group_error(ranked[-1], variables)
        self.preferred = [name for name in ranked if name in usable and name != response]
        self.used = sorted(
            (name for name in variables if name in usable), key=lambda name: name != response
        )
        self.unused = {
            name: unbalanced(dimension, [variables[other] for other in variables if other != name])
            for name, dimension in variables.items()
            if name not in usable
        }

    def set_for(self, tableau: Tableau) -> GroupSet:
        return GroupSet(tableau.basis, self.namer.named(self._list_products(tableau)), self.unused)

    def conventional_set(self) -> GroupSet:
        """Known groups, then ratios of like variables, then whatever completes the set."""
        tableau = self.tableau.choosing(self.preferred)
        scales = {self.variables[name]: name for name in reversed(self.preferred)}
        ratios = {
            name: {name: Fraction(1), scale: Fraction(-1)}
            for name in self.used
            if (scale := scales.get(self.variables[name], name)) != name
            and not self.variables[name].is_dimensionless
        }
        # Which of these are kept must not depend on the order in which the variables came.
        rest = [name for name in self.preferred if name not in tableau.basis]
        known = list(self.namer.known_groups(self.preferred))
        offers: list[tuple[int, Powers]] = [
            *((-1, powers) for powers in known),
            *((self.used.index(name), ratios[name]) for name in rest if name in ratios),
            *((self.used.index(name), tableau.relation(name)) for name in rest),
        ]
        pool = Tableau.of_products({str(i): powers for i, (_, powers) in enumerate(offers)})
        kept = [offers[int(i)] for i in pool.choosing(pool.columns).basis]
        products = [powers for _, powers in sorted(kept, key=lambda offer: offer[0])]

        if (response := self.response) is not None:
            # A response like a repeating variable is a ratio, unless it has a role of its own.
            order = [*tableau.basis, response, *rest]
            own = (p for p in self.namer.known_groups(order) if p.get(response) == 1)
            products.insert(0, next(own, ratios.get(response) or tableau.relation(response)))
        return GroupSet(tableau.basis, self.namer.named(products), self.unused)

    def _list_products(self, tableau: Tableau) -> list[Powers]:
        return [tableau.relation(name) for name in self.used if name not in tableau.basis]
