"""Find the word that a user most likely meant."""

from collections.abc import Iterable


def find_closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that is spelt most like the word, in any case; None if no choice is close.

    >>> find_closest("Predictor", ["response", "predictors"]), find_closest("x", ["response"])
    ('predictors', None)
    """
    from difflib import get_close_matches

    folded = {choice.casefold(): choice for choice in reversed(list(choices))}
    close = get_close_matches(word[:100].casefold(), folded, n=1)
    return folded[close[0]] if close else None
