"""The errors that corrfit raises for bad input, and the words they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from corrfit.spelling import find_closest


@dataclass(frozen=True)
class Place:
    """Where a problem is, in a data file or in a study. What does not apply is empty.

    `section` and `key` name a part of a study, as in `[fits.main] where`. They identify it well
    enough, so the text then leaves out the `line`, which is there for editors.

    >>> print(Place("runs.csv", line=14, column="dP"))
    runs.csv, line 14, column "dP"
    >>> print(Place("study.toml", section="derived", key="f"))
    study.toml, [derived] f
    """

    file: str = ""
    sheet: str = ""
    line: int | None = None
    line_word: str = "line"  # a workbook and a DataFrame have rows instead
    column: str = ""
    section: str = ""
    key: str = ""
    path: tuple[str | int, ...] = ()  # the same part of a study, as the steps down to it

    def at_key(self, key: str) -> "Place":
        """The place of a key in this section."""
        return replace(self, key=key, path=(*self.path, key))

    def __str__(self) -> str:
        in_study = f"[{self.section}] {self.key}".strip() if self.section else self.key
        parts = [
            self.file,
            self.sheet and f'sheet "{self.sheet}"',
            "" if self.line is None or in_study else f"{self.line_word} {self.line}",
            self.column and f'column "{self.column}"',
            in_study,
        ]
        return ", ".join(filter(None, parts))


class CorrfitError(Exception):
    """Input that corrfit cannot use.

    `problem` says what is wrong and `remedy` what to do about it. `where` is the place as text,
    and `place` is the same as a `Place`. Text that is given as `where` is taken as a file's name.
    """

    def __init__(self, problem: str, *, where: Place | str = "", remedy: str = "") -> None:
        super().__init__(problem)
        self.problem = problem
        self.place = _as_place(where)
        self.remedy = remedy

    @property
    def where(self) -> str:
        """The place as text; empty if it is not known."""
        return str(self.place)

    @where.setter
    def where(self, where: Place | str) -> None:
        self.place = _as_place(where)

    def __str__(self) -> str:
        text = f"{self.where}: {self.problem}" if self.where else self.problem
        if not text.endswith((".", "?")):
            text += "."
        return f"{text} {self.remedy}".rstrip()


class UnknownNameError(CorrfitError):
    """A formula uses a name that is not declared."""

    def __init__(self, name: str, *, remedy: str = "") -> None:
        super().__init__(f'unknown name "{name}"', remedy=remedy)
        self.name = name


class MissingUnitError(CorrfitError):
    """A column has no unit that corrfit can use, so the user must declare one."""


class NotAStudyError(CorrfitError):
    """A file that was opened as a study is of another kind, such as a data file."""


class RangeWarning(UserWarning):
    """A law was used outside the range in which it is known to hold."""


def _as_place(where: Place | str) -> Place:
    return Place(where) if isinstance(where, str) else where


@contextmanager
def located(where: Place | str) -> Iterator[None]:
    """Give this place to any error raised inside that does not name one yet."""
    try:
        yield
    except CorrfitError as error:
        if not error.where:
            error.place = _as_place(where)
        raise


def listing(items: Iterable[object], conjunction: str = "and", most: int = 12) -> str:
    """Join items as a sentence would.

    >>> listing(["a", "b", "c"])
    'a, b and c'
    >>> listing(range(5), most=2)
    '0, 1 and 3 more'
    """
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Name the likeliest spelling among the choices, or else list them.

    >>> did_you_mean("predictor", ["response", "predictors"])
    'Did you mean "predictors"?'
    """
    known = list(choices)
    if (closest := find_closest(word, known)) is not None:
        return f'Did you mean "{closest}"?'
    return f"Choose from {listing(known, 'or', most=25)}." if known else ""
