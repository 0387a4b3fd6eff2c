"""Put groups in their conventional form, and name them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, permutations

from corrfit.dimensional.algebra import Powers
from corrfit.dimensional.groups import Group
from corrfit.dimensional.known import KNOWN, ROLES, KnownGroup
from corrfit.units import Dimension, product_text


class Namer:
    """Recognises the known groups among one problem's variables."""

    def __init__(
        self, variables: Mapping[str, Dimension], response: str | None, taken: Collection[str]
    ) -> None:
        self._response = response
        self._reserved = {*variables, *taken}
        # Dimensions are slow to compare, so each is known by its first variable.
        first = {dimension: name for name, dimension in reversed(list(variables.items()))}
        self._kind = {name: first[dimension] for name, dimension in variables.items()}
        self._role_kind = {key: first.get(role.dimension, "") for key, role in ROLES.items()}
        self._candidates = {
            key: {
                name for name in variables if variables[name] == role.dimension and role.fits(name)
            }
            for key, role in ROLES.items()
        }
        self._forms: dict[tuple[str, ...], list[KnownGroup]] = defaultdict(list)
        for known in KNOWN:
            self._forms[tuple(sorted(self._role_kind[key] for key in known.powers))].append(known)

    def known_groups(self, preferred: Sequence[str]) -> Iterator[Powers]:
        """The known groups that can be made, each role going to the first variable that fits."""
        by_role = {
            key: min(candidates, key=preferred.index)
            for key, fitting in self._candidates.items()
            if (candidates := fitting.intersection(preferred))
        }
        for known in KNOWN:
            if all(key in by_role for key in known.powers):
                yield {by_role[key]: power for key, power in known.powers.items()}

    def named(self, products: Sequence[Powers]) -> tuple[Group, ...]:
        """These products as groups, each with a name that means nothing else."""
        groups = [self._recognise_group(powers) for powers in products]
        used = set(self._reserved)
        named = []
        for group in groups:
            if len(group.exponents) > 1:
                name = next(
                    name for name in _propose_names(group, groups) if name and name not in used
                )
                used.add(name)
                group = replace(group, name=name)
            named.append(group)
        return tuple(named)

    def _recognise_group(self, powers: Powers) -> Group:
        """Use a known group's form if the dimensions match, and its name if the names match too."""
        if len(powers) == 1:
            return Group(next(iter(powers)), powers)
        unnamed = None
        for known, by_role in self._match_known_groups(powers):
            exponents = {by_role[key]: power for key, power in known.powers.items()}
            if exponents.get(self._response or "", 1) != 1:
                continue
            if all(name in self._candidates[key] for key, name in by_role.items()):
                return Group(known.name, exponents, known.title)
            if len(powers) > 2:  # a ratio of like variables is not inverted
                unnamed = unnamed or exponents
        return Group("", unnamed or powers)

    def _match_known_groups(self, powers: Powers) -> Iterator[tuple[KnownGroup, dict[str, str]]]:
        """Each known group of which this is a power, with the variable that has each role."""
        for known in self._forms.get(tuple(sorted(self._kind[name] for name in powers)), ()):
            for names in permutations(powers):
                by_role = dict(zip(known.powers, names, strict=True))
                if all(
                    self._kind[name] == self._role_kind[key] for key, name in by_role.items()
                ) and (
                    len({known.powers[key] / powers[name] for key, name in by_role.items()}) == 1
                ):
                    yield known, by_role


def _propose_names(group: Group, groups: Sequence[Group]) -> Iterator[str]:
    """What a group might be called, best first. Two Reynolds numbers become Re_D and Re_L."""
    twins = [g for g in groups if g.name == group.name and g is not group and len(g.exponents) > 1]
    if group.name and twins:
        own = [name for name in group.exponents if all(name not in t.exponents for t in twins)]
        yield from (f"{group.name}_{name}" for name in own if name.isidentifier())
    else:
        yield group.name
    yield product_text(group.exponents.items())
    yield from (f"Pi{number}" for number in count(1))
