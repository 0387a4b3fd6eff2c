"""The places of a study's keys, for errors."""

from __future__ import annotations

from dataclasses import dataclass

from corrfit.errors import Place


def place_in_study(file: str, section: str, key: str) -> Place:
    """A key of a top-level section.

    >>> print(place_in_study("study.toml", "derived", "f"))
    study.toml, [derived] f
    """
    return Place(file, section=section, key=key, path=(section, key))


def place_of_fit(file: str, name: str) -> Place:
    """Without a study file there is one fit only, and so its name is left out."""
    return Place(file, section=f"fits.{name}" if file else "", path=("fits", name))


def place_of_check(file: str, index: int) -> Place:
    """`index` counts from 0, and the message from 1."""
    return Place(file, section="[checks]", key=f"no. {index + 1}", path=("checks", index))


@dataclass(frozen=True)
class TablePlaces:
    """The places of the keys of [data], or of the table of this name."""

    file: str
    table: str | None = None

    def data(self) -> Place:
        """The section that says where the table's rows come from."""
        path = ("data",) if self.table is None else ("tables", self.table)
        return Place(self.file, section=".".join(path), path=path)

    def entry(self, key: str, index: int) -> Place:
        """One entry of a list there, such as `exclude`. `index` counts from 0."""
        data = self.data()
        return Place(
            self.file,
            section=data.section,
            key=f"{key} no. {index + 1}",
            path=(*data.path, key, index),
        )

    def variable(self, section: str, name: str) -> Place:
        """A name under `columns`, `constants` or `derived`."""
        path = (section,) if self.table is None else ("tables", self.table, section)
        return Place(self.file, section=".".join(path), key=name, path=(*path, name))
