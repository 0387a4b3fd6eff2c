"""Exact linear algebra on vectors of exponents."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import lcm

from corrfit.units import Dimension

Powers = Mapping[str, Fraction]


@dataclass(frozen=True)
class Tableau:
    """Named vectors, each expressed in those chosen so far as the basis.

    The vectors are columns. Row i belongs to `basis[i]`, and the rows below hold what the basis
    cannot express. Entries are whole numbers over one denominator (Bareiss's elimination), which
    is as exact as fractions and many times quicker.
    """

    columns: Mapping[str, int]
    rows: tuple[list[int], ...]
    basis: tuple[str, ...] = ()
    denominator: int = 1

    @classmethod
    def of(cls, vectors: Mapping[str, Sequence[Fraction]]) -> Tableau:
        rows = []
        for row in zip(*vectors.values(), strict=True):
            if any(row):
                scale = lcm(*(entry.denominator for entry in row))
                rows.append([int(entry * scale) for entry in row])
        return cls({name: column for column, name in enumerate(vectors)}, tuple(rows))

    @classmethod
    def of_products(cls, products: Mapping[str, Powers]) -> Tableau:
        factors = dict.fromkeys(factor for powers in products.values() for factor in powers)
        return cls.of(
            {
                name: [powers.get(factor, Fraction(0)) for factor in factors]
                for name, powers in products.items()
            }
        )

    def spans(self, name: str) -> bool:
        column = self.columns[name]
        return not any(row[column] for row in self.rows[len(self.basis) :])

    def choosing(self, names: Iterable[str]) -> Tableau:
        """Add to the basis, in turn, each of these that it does not span yet."""
        tableau = self
        for name in names:
            if not tableau.spans(name):
                tableau = tableau._pivot_on(name)
        return tableau

    def bases(self, names: Sequence[str], size: int) -> Iterator[Tableau]:
        """Every way to fill the basis up to this size from these names."""
        missing = size - len(self.basis)
        if not missing:
            yield self
            return
        for place in range(len(names) - missing + 1):
            if not self.spans(names[place]):
                yield from self._pivot_on(names[place]).bases(names[place + 1 :], size)

    def relation(self, name: str) -> dict[str, Fraction]:
        """A spanned vector with weight one, and the weights of the basis that cancel it."""
        column = self.columns[name]
        return {name: Fraction(1)} | {
            member: Fraction(-row[column], self.denominator)
            for member, row in zip(self.basis, self.rows, strict=False)
            if row[column]
        }

    def relations(self) -> list[dict[str, Fraction]]:
        """A complete and independent set of the combinations that give zero."""
        full = self.choosing(self.columns)
        return [full.relation(name) for name in self.columns if name not in full.basis]

    def _pivot_on(self, name: str) -> Tableau:
        column, rank, rows = self.columns[name], len(self.basis), list(self.rows)
        lead = rows.pop(next(i for i in range(rank, len(rows)) if rows[i][column]))
        pivot = lead[column]
        rows = [
            [
                (pivot * entry - row[column] * other) // self.denominator
                for entry, other in zip(row, lead, strict=True)
            ]
            for row in rows
        ]
        rows.insert(rank, lead)
        return Tableau(self.columns, tuple(rows), (*self.basis, name), pivot)


def null_basis(dimensions: Sequence[Dimension]) -> list[list[Fraction]]:
    """Exponent vectors that span the dimensionless products of quantities of these dimensions.

    >>> length, time, speed = Dimension.of(0, 1), Dimension.of(0, 0, 1), Dimension.of(0, 1, -1)
    >>> [[str(power) for power in row] for row in null_basis([length, time, speed])]
    [['-1', '1', '1']]
    """
    vectors = {str(place): dimension.powers for place, dimension in enumerate(dimensions)}
    return [
        [relation.get(name, Fraction(0)) for name in vectors]
        for relation in Tableau.of(vectors).relations()
    ]


def dependent_groups(groups: Mapping[str, Powers]) -> list[str]:
    """Groups of which any one follows from the rest; none if all are independent.

    >>> dependent_groups({"a": {"x": 1}, "b": {"y": 1}, "c": {"z": 1}, "d": {"x": 2, "z": -1}})
    ['a', 'c', 'd']
    """
    relations = Tableau.of_products(groups).relations()
    return [name for name in groups if relations and name in relations[0]]
