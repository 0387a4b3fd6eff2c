"""The keys of a fit that describe its errors, and which of them go together."""

from __future__ import annotations

from collections.abc import Sequence

from corrfit.study.spec.keys import Spec, Words, declare_key


class RandomSpec(Spec):
    by: Words = declare_key("The column that names each row's rig.", ..., min_length=1)
    exponents: Words = declare_key("The exponents, terms or parameters that differ by rig.", [])


def check_error_keys(
    *,
    weights: str | None,
    scatter: str | None,
    random: RandomSpec | None,
    order: str | None,
    cluster: Sequence[str],
    intervals: str | None,
) -> None:
    """Raise a ValueError for keys that describe the errors in ways that contradict each other."""
    if scatter == "declared" and weights not in (None, "uncertainty"):
        raise ValueError(
            'with scatter = "declared", the weights come from the declared uncertainties. Remove '
            "weights, and declare the uncertainty of the response's column."
        )
    stated = {"random": random, "order": order, 'scatter = "declared"': scatter == "declared"}
    if (key := next((key for key, value in stated.items() if value), None)) is None:
        return
    if cluster:
        remedy = "Keep one" if random else "Name the column with random, in place of cluster"
        raise ValueError(f"{key} and cluster are two ways to compute the intervals. {remedy}.")
    if intervals not in (None, "t", "profile"):
        raise ValueError(
            f'{key} and intervals = "{intervals}" are two ways to compute the intervals. Remove '
            "intervals." + ' For uneven scatter, add scatter = "estimated".' * (scatter is None)
        )
