"""Sort the uncertainties of a prediction into those of its inputs and that of its measurement."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from corrfit.arrays import Floats
from corrfit.correlation.inputs import broadcast
from corrfit.correlation.law import FittedCorrelation
from corrfit.correlation.widening import Bands, UncertainInputs
from corrfit.errors import CorrfitError, listing
from corrfit.units.accuracy import ErrorSize


def flatten_inputs(
    given: Mapping[str, Any], sizes: Mapping[str, ErrorSize], least: tuple[int, ...]
) -> tuple[dict[str, Any], dict[str, ErrorSize], tuple[int, ...]]:
    """The values and their uncertainties as flat arrays of one length, and their common shape."""
    shape = (
        broadcast(
            {**given, **{f"the uncertainty of {n}": s.share + s.fixed for n, s in sizes.items()}},
            least,
        )[1]
        if sizes
        else least
    )
    flat, shape = broadcast(given, shape)
    flat_sizes = {
        name: ErrorSize(*(np.broadcast_to(part, shape).ravel() for part in size))
        for name, size in sizes.items()
    }
    return flat, flat_sizes, shape


def sort_uncertainties(
    correlation: FittedCorrelation,
    solved: Collection[str],
    given: Mapping[str, Any],
    sizes: Mapping[str, ErrorSize],
) -> tuple[UncertainInputs, dict[str, ErrorSize]]:
    """Tell the uncertainties of inputs from those of the results, which a new run measures."""
    results = {correlation.response, *solved}
    of_inputs = {}
    for name in (name for name in sizes if name not in results):
        if name not in given:
            raise CorrfitError(
                f"{name} has an uncertainty, but no value",
                remedy=f"Give its value too. For the new run's own measurement, give the "
                f"uncertainty of {listing(sorted(results), 'or')}.",
            )
        of_inputs[name] = sizes[name].compute_size(
            given[name], correlation.space.variables[name].unit
        )
    own = {name: size for name, size in sizes.items() if name in results}
    return UncertainInputs(given, of_inputs, correlation.level), own


@np.errstate(all="ignore")
def compute_own_variance(
    correlation: FittedCorrelation,
    powers: Mapping[str, float],
    sizes: Mapping[str, ErrorSize],
    results: Mapping[str, Bands],
) -> Floats | None:
    """The variance of the new run's measurement of the response, on the scale that was fitted."""
    if not sizes:
        return None
    if len(sizes) > 1 or not set(sizes) <= set(results):
        raise CorrfitError(
            f"the uncertainty of {listing(sizes)} cannot be used for the new run",
            remedy=f"Give it for just one of the results: {listing(results, 'or')}.",
        )
    [(name, size)] = sizes.items()
    response, value = (results[key]["value"] for key in (correlation.response, name))
    spread = size.compute_size(value, correlation.space.variables[name].unit)
    if name != correlation.response:
        spread = powers[name] * spread / value * response
    return np.broadcast_to(
        (spread / response if correlation.logarithmic else spread) ** 2, len(value)
    )


def write_notes(
    correlation: FittedCorrelation, inputs: UncertainInputs, own: Collection[str]
) -> Iterator[str]:
    """Say what the intervals include and leave out, where that is not as usual."""
    if inputs.sizes:
        yield f"The intervals include the standard uncertainty given for {listing(inputs.sizes)}."
    if own:
        errors = correlation.laws[0].errors
        if errors and errors.declared.typical:
            yield f"The uncertainty of {listing(own)} replaces those declared for the fitted runs."
        else:
            yield (
                f"The uncertainty of {listing(own)} is added to the whole scatter of the fit, so "
                'the interval may be too wide. A fit with weights = "uncertainty" tells them apart.'
            )
    if correlation.rejected_terms:
        yield (
            "The intervals do not allow for the selection of terms, and may be too narrow. For "
            "intervals that hold, fit without `select`."
        )
