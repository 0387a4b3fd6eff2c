"""The errors that corrfit raises for bad input, and the words they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class CorrfitError(Exception):
    """Input that corrfit cannot use: what is wrong, where, and what to do about it."""

    def __init__(self, problem: str, *, where: str = "", remedy: str = "") -> None:
        super().__init__(problem)
        self.problem = problem
        self.where = where
        self.remedy = remedy

    def __str__(self) -> str:
        text = f"{self.where}: {self.problem}" if self.where else self.problem
        if not text.endswith((".", "?")):
            text += "."
        return f"{text} {self.remedy}".rstrip()


class RangeWarning(UserWarning):
    """A law was used outside the range in which it is known to hold."""


@contextmanager
def located(where: str) -> Iterator[None]:
    """Give this place to any error raised inside that does not name one yet."""
    try:
        yield
    except CorrfitError as error:
        error.where = error.where or where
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
    from difflib import get_close_matches

    known = list(choices)
    folded = {choice.casefold(): choice for choice in reversed(known)}
    close = get_close_matches(word[:100].casefold(), folded, n=1)
    if close:
        return f'Did you mean "{folded[close[0]]}"?'
    return f"Choose from {listing(known, 'or', most=25)}." if known else ""
