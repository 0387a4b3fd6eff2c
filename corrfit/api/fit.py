"""`corrfit.fit`.

A new key of a fit needs one line in the signature and one entry in the docstring. A test holds
both to `FitSpec`.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from corrfit.api.arguments import convert_to_study_value, refuse_unknown_keywords
from corrfit.api.fit_result import FitResult
from corrfit.study.data.files import open_table
from corrfit.study.data.patterns import is_pattern
from corrfit.study.run import run_study
from corrfit.study.spec.data_keys import DataSpec
from corrfit.study.spec.from_arguments import FIT_NAME, make_study_from_arguments
from corrfit.tables import Table


@refuse_unknown_keywords
def fit(
    data: Any,
    *,
    response: str,
    # The form of the law
    predictors: str | Sequence[str] | None = None,
    depends_on: str | Sequence[str] | None = None,
    terms: str | Sequence[str] | None = None,
    model: str | None = None,
    # Variables and units
    columns: Mapping[str, Any] | None = None,
    constants: Mapping[str, Any] | None = None,
    derived: Mapping[str, Any] | None = None,
    rotation: Literal["turns", "radians"] | None = None,
    atmosphere: Any = None,
    # Options of the form
    repeating: str | Sequence[str] | None = None,
    groups: str | Sequence[str] | None = None,
    prefactor: bool = True,
    log_terms: str | Sequence[str] | None = None,
    select: bool = False,
    parameters: Mapping[str, Any] | Sequence[str] | None = None,
    bounds: Mapping[str, Sequence[Any]] | None = None,
    residuals: Literal["absolute", "relative"] = "absolute",
    fixed: Mapping[str, Any] | None = None,
    regimes: int | Literal["auto"] | Mapping[str, Any] | None = None,
    # Rows and their errors
    where: str | None = None,
    by: str | Sequence[str] | None = None,
    shared: str | Sequence[str] | None = None,
    weights: str | None = None,
    scatter: Literal["declared", "estimated"] | None = None,
    random: str | Sequence[str] | Mapping[str, Any] | None = None,
    order: str | None = None,
    cluster: str | Sequence[str] | None = None,
    solver: Literal["qr", "pinv"] = "qr",
    robust: bool = False,
    intervals: Literal["t", "hc3", "cluster", "bootstrap", "profile"] | None = None,
    level: float = 0.95,
    seed: int = 0,
    resamples: int = 2000,
    # Comparisons and presentation
    quantities: Mapping[str, Any] | None = None,
    expected: Mapping[str, Any] | None = None,
    compare: str | Sequence[str] | Mapping[str, str] | None = None,
    ranges: Mapping[str, Any] | None = None,
    moody: str | None = None,
    figures: Mapping[str, Any] | None = None,
    title: str = "",
    notes: str = "",
    searched: bool = False,
) -> FitResult:
    """Fit one correlation to a table of measurements.

    Give the data, the `response`, and exactly one of `predictors`, `depends_on`, `terms` and
    `model`. All other arguments are optional. This example fits J = C * Q^a:

    >>> import corrfit
    >>> runs = {"Q": [1, 2, 4, 8, 16], "J": [0.21, 0.69, 2.4, 8.3, 27.5]}
    >>> result = corrfit.fit(runs, response="J", predictors=["Q"])
    >>> round(result.exponents["Q"].value, 2)
    1.77
    >>> round(result.predict(Q=5).value, 2)
    3.56

    `print(result)` shows the equation, the intervals and the findings.

    The keywords are the keys of a study file. None means that a keyword is not given. A single
    string can stand for a list of one string. A value with a unit is text, such as "5 cm", or a
    Pint quantity.

    Args:
        data: A DataFrame, a dictionary of arrays, the path of a data file, or a pattern such as
            "logs/*.csv", whose files are stacked.
        response: The quantity that the law explains.
            Example: response="Nu"

        predictors: Fit a power law in these quantities, by least squares on the logarithms.
            Example: predictors=["Re", "L/D"]
        depends_on: Fit a power law in dimensionless groups, which corrfit builds from these
            variables and the response.
            Example: depends_on=["rho", "V", "D", "mu"]
        terms: Fit a sum of these terms, each multiplied by a parameter.
            Example: terms=["1", "x", "x^2"]
        model: Fit any formula. It needs `parameters`.
            Example: model="a * (h - h0)^n"

        columns: The columns to read, each with its unit or with the keys of a study's column.
            Without it, a DataFrame holds plain numbers, Pint quantities keep their units, and
            the headers of a file give the units.
            Example: columns={"D": "mm", "V": {"unit": "m/s", "uncertainty": "1 %"}}
        constants: Values that are the same in all rows.
            Example: constants={"L": "2 m"}
        derived: Quantities that are computed from the columns and the constants.
            Example: derived={"Re": "rho * V * D / mu"}
        rotation: What rpm, rev and the like count in formulas and groups: "turns", as is usual for
            stirrers and propellers, or "radians". If it is not given, they count radians, and a
            finding tells you when a result depends on this.
            Example: rotation="turns"
        atmosphere: The pressure from which gauge pressures are counted. Default: 101.325 kPa.
            Example: atmosphere="95 kPa"

        repeating: With `depends_on`, the repeating variables. Otherwise corrfit chooses them.
            Example: repeating=["rho", "V", "D"]
        groups: With `depends_on`, your own groups, including the one for the response.
            Example: groups=["dP/(rho*V^2)", "rho*V*D/mu"]
        prefactor: Whether a power law has a constant factor. Default: True.
            Example: prefactor=False
        log_terms: Terms that add curvature to a power law, each as a factor exp(b * term).
            "quadratic" adds the squares and products of the predictors' logarithms.
            Example: log_terms=["ln(Re)^2"]
        select: Keep only the `terms` or `log_terms` that reduce the cross-validated error.
            Default: False.
            Example: select=True
        parameters: With `model`, the names of its parameters, or a starting value for each.
            corrfit finds the starting values that you do not give.
            Example: parameters={"a": 1, "h0": "2 cm", "n": 1.5}
        bounds: With `model`, the lowest and the highest value of a parameter.
            Example: bounds={"n": (1, 3)}
        residuals: With `model`, minimise "absolute" errors, or "relative" errors by fitting
            logarithms. Default: "absolute".
            Example: residuals="relative"
        fixed: Exponents or parameters that are given instead of fitted.
            Example: fixed={"Pr": "1/3"}
        regimes: Fit one law in each regime. Give the number of regimes, "auto", or a dictionary
            with `over` (the variable that separates them), `count` or `at` (the breaks), and
            `continuous` (whether the laws meet at the breaks).
            Example: regimes={"over": "Re", "at": [2300]}

        where: A condition that selects the rows.
            Example: where="Re > 4000"
        by: A column. The rows with one value of it form a series, which gets its own law.
            Example: by="pipe"
        shared: With `by`, the coefficients that are common to all series, which are then fitted at
            once. Name parameters, terms, predictors (for their exponents), or "prefactor".
            Example: shared=["Re"]
        weights: A weight for each row, proportional to 1 / variance on the fitted scale. Give a
            column or a formula, or "uncertainty" for the declared variance of each row plus the
            extra scatter that the data show.
            Example: weights="uncertainty"
        scatter: "declared" if the declared uncertainties are all the scatter there is, as with
            SciPy's absolute_sigma. "estimated" if the scatter is a power of the law's value.
            Example: scatter="estimated"
        random: A column that names each row's rig. Each rig then has its own random level. A
            dictionary with `by` and `exponents` gives each rig its own exponents too.
            Example: random={"by": "rig", "exponents": ["Re"]}
        order: A column with the time or the number of each run. Neighbours have similar errors.
            Example: order="run"
        cluster: One or more columns. Rows with the same values are not treated as independent.
            Example: cluster="rig"
        solver: "qr" gives no value for an exponent that the data cannot determine. "pinv" shows
            the minimum-norm value, as some publications do. Default: "qr".
            Example: solver="pinv"
        robust: Reduce the influence of outliers by Huber's method, set aside those that would
            still move the law, and name them. Default: False.
            Example: robust=True
        intervals: How the intervals are computed: "t", "hc3" for uneven scatter, "cluster",
            "bootstrap", or "profile" for a `model`. If it is not given, corrfit uses "t". With
            clusters, "t" and "hc3" both become "cluster".
            Example: intervals="bootstrap"
        level: The confidence level of the intervals. Default: 0.95.
            Example: level=0.99
        seed: The random seed of the bootstrap and of cross-validation. Default: 0.
            Example: seed=1
        resamples: The number of bootstrap resamples. Default: 2000.
            Example: resamples=10_000

        quantities: Functions of the estimates, which get units and intervals. Give a formula, or
            a dictionary with `expression` and the `unit` to show it in.
            Example: quantities={"half_life": "ln(2) / k"}
        expected: The value or the range that theory predicts for an exponent or a parameter.
            A finding tells you if the estimate disagrees.
            Example: expected={"Re": 0.8, "Pr": (0.3, 0.4)}
        compare: Published laws or formulas to compare with the data. Give a list, or a
            dictionary from labels to formulas.
            Example: compare=["blasius"]
        ranges: The settings that the rig can reach. Only the search for the next runs of a study
            uses them.
            Example: ranges={"V": "1 to 5 m/s"}
        moody: The name of the Reynolds number, if the response is the Darcy friction factor.
            It allows `result.plot(kind="moody")`.
            Example: moody="Re"
        figures: The axes and the legend of `result.plot`, with the keys of [figures] in a study.
            Example: figures={"x_scale": "linear", "y_title": "Friction factor"}
        title: A heading for the result.
            Example: title="Friction in smooth pipes"
        notes: Your own remarks, for reports.
            Example: notes="The pump was replaced after run 12."
        searched: Whether `corrfit search` found the form, which reports then say. Default: False.
            Example: searched=True

    Returns:
        A `FitResult`, with the estimates, their intervals and the findings.

    Raises:
        CorrfitError: The data or an argument cannot be used. The message says what to change.
    """
    keys = dict(locals())  # this must stay the first statement, so that it holds only arguments
    del keys["data"], keys["columns"], keys["constants"], keys["derived"]
    stack = None
    if isinstance(data, str | os.PathLike):
        table = open_table(Path(data), DataSpec())  # the first file, if it is a pattern
        stack = {"file": os.fspath(data)} if is_pattern(Path(data)) else None
    else:
        table = Table.from_frame(data, header_units=columns is not None)
    sections = {
        "data": stack,
        "columns": columns,
        "constants": convert_to_study_value(constants),
        "derived": derived,
    }
    study = make_study_from_arguments(table, convert_to_study_value(keys), sections)
    return FitResult(run_study(study).fits[FIT_NAME])
