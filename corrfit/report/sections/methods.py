"""A paragraph on the methods, which says of each fit what was done to it and no more."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from corrfit._version import __version__
from corrfit.errors import listing
from corrfit.formatting import level_text
from corrfit.report.document import Paragraph, typeset_numbers
from corrfit.report.text.error_model import describe_error_model, uses_generalised_least_squares
from corrfit.report.text.phrases import is_weighted, name_error_scale
from corrfit.study.results.fit import Fit, RegimeFit


def describe_methods(fits: Sequence[Fit]) -> Paragraph:
    """Write the paragraph. A sentence that holds for only some fits names those fits."""
    sentences = [f"The analysis was made with corrfit {__version__}."]
    for topic in (
        _describe_groups,
        _describe_estimator,
        _describe_choices,
        _describe_uncertainty,
        _describe_intervals,
        _describe_errors,
    ):
        holders: dict[str, list[str]] = {}
        for fit in fits:
            for sentence in topic(fit):
                holders.setdefault(sentence, []).append(fit.name)
        for sentence, names in holders.items():
            if len(names) < len(fits):
                quoted = listing((f"“{name}”" for name in names), most=50)
                sentence = f"For {quoted}, {sentence}"
            sentences.append(f"{sentence[0].upper()}{sentence[1:]}.")
    return Paragraph(typeset_numbers(" ".join(sentences)))


def _describe_groups(fit: Fit) -> Iterator[str]:
    if built := fit.form.built:
        if fit.plan.spec.groups:
            yield "the groups were checked to be dimensionless and independent"
        else:
            repeating = f", with {listing(built.repeating)} repeating" if built.repeating else ""
            yield f"dimensionless groups were formed by Buckingham's theorem{repeating}"


def _describe_estimator(fit: Fit) -> Iterator[str]:
    form, plan = fit.form, fit.plan
    weighted = "weighted " if is_weighted(fit) else ""
    linearity = "linear" if form.kind.is_linear else "nonlinear"
    method = f"{weighted}{linearity} least squares"
    if uses_generalised_least_squares(fit):
        method = f"generalised {linearity} least squares"
    elif plan.options.robust:
        method = f"{weighted}robust regression (Huber's M-estimate)"
    scale = " on logarithms, so that the law gives the median" if form.logarithmic else ""
    yield f"the {form.kind.title} was fitted by {method}{scale}"
    if plan.weights is not None:
        yield f"the weights were {plan.spec.weights}"
    yield from describe_error_model(fit)
    if plan.shared:
        common = listing(plan.form.coefficients[i].label for i in plan.shared)
        yield f"all values of {plan.by} were fitted at once, with the same coefficient for {common}"
    elif plan.by:
        yield f"each value of {plan.by} was fitted separately"
    if held := [
        c.label for c in form.coefficients if c.fixed is not None and c.role != "prefactor"
    ]:
        noun = "exponent" if form.kind.has_log_predictors else "value"
        if len(held) > 1:
            yield f"the {noun}s for {listing(held)} were held fixed"
        else:
            yield f"the {noun} for {held[0]} was held fixed"
    if not plan.spec.prefactor:
        yield "the prefactor was held at 1"
    if plan.spec.bounds:
        yield f"bounds were set on {listing(plan.spec.bounds)}"
    if any(len(each.law.null_space) for each in fit.laws):
        shown = (
            "given at their minimum-norm values" if plan.options.solver == "pinv" else "not given"
        )
        yield f"coefficients that the data cannot determine are {shown}"


def _describe_choices(fit: Fit) -> Iterator[str]:
    spec, over = fit.plan.spec, fit.plan.over
    if spec.searched:
        yield (
            "the form was chosen by a search among many formulas on these same data, so its "
            "intervals and errors, which take the form as given, are somewhat too small"
        )
    if fit.form.equation:
        yield (
            f"the implicit equation was solved for {fit.form.response} in each row, with "
            "derivatives by implicit differentiation"
        )
    if spec.select:
        yield "optional terms entered one at a time, where they clearly lowered the held-out error"
    if (regimes := spec.regimes) is None or regimes.count == 1:
        return
    if regimes.at:
        joint = "each regime fitted separately"
        if regimes.continuous:
            joint = "the regimes fitted together so that they meet there"
        yield f"the rows were parted at given values of {over}, and {joint}"
        return
    if regimes.count == "auto":
        yield "the number of regimes was chosen by a wild bootstrap test"
    if any(isinstance(each, RegimeFit) for each in (fit, *fit.subfits)):
        joint = "meeting there" if regimes.continuous else "free to jump there"
        yield (
            f"breaks in {over} were placed by least squares, with the regimes {joint}; their "
            "intervals come from the profile likelihood, and widen those of the coefficients"
        )


def _describe_uncertainty(fit: Fit) -> Iterator[str]:
    laws = fit.laws
    if any(law.budget for law in laws):
        yield "the declared standard uncertainties were propagated to first order (JCGM 100:2008)"
    if any(
        line.shared and line.source in law.rows.uncertainties for law in laws for line in law.budget
    ):
        yield "the uncertainty of the constants, shared by all rows, was added to the intervals"
    corrected = [law for law in laws if law.uncorrected]
    if corrected:
        where = "" if len(corrected) == len(laws) else ", where the rows allowed it"
        how = "(Fuller, 1987)" if fit.form.kind.is_linear else "by orthogonal distance regression"
        yield f"estimates were corrected for random error in the predictors {how}{where}"


def _describe_intervals(fit: Fit) -> Iterator[str]:
    options, cluster, is_linear = fit.plan.options, fit.plan.cluster, fit.form.kind.is_linear
    together = f"rows that share {listing(cluster)}"
    if options.intervals == "bootstrap":
        kind = "wild bootstrap-t" if is_linear else "percentile bootstrap"
        units = f"clusters of {together}" if cluster else "rows"
        draws = f"{options.resamples:,} resamples, seed {options.seed}"
        how = f"come from a {kind} over {units} ({draws})"
    elif options.intervals == "profile":
        how = "are profile-t intervals (Bates and Watts, 1988)"
        if fit.plan.spec.cluster:
            how += f", widened for correlation among {together}"
    else:
        scatter = "scattered as their weights say" if is_weighted(fit) else "with even scatter"
        how = {
            "t": f"use Student's t, and take the rows as independent, {scatter}",
            "hc3": "use HC3 standard errors, which allow uneven scatter",
            "cluster": f"allow for correlation among {together}, by CR2 standard errors with "
            "Satterthwaite's degrees of freedom (Bell and McCaffrey, 2002)",
        }[options.intervals]
        if uses_generalised_least_squares(fit):
            how = "follow from these errors, with Satterthwaite's degrees of freedom"
        if not is_linear:
            how += ", with the model linearised at the solution"
    yield f"the {level_text(options.level)} confidence intervals {how}"


def _describe_errors(fit: Fit) -> Iterator[str]:
    yield "the mean error is the mean of |fitted − measured|/|measured|"
    if scale := name_error_scale(fit):
        yield f"the response is a logarithm, and the relative errors are those{scale}"
    if validation := fit.validation:
        by = validation.left_out_by
        unit = f"each set of rows that share {listing(by)}" if by else "each row"
        sample = f" of a random {validation.n:,}" if validation.n < len(fit.rows) else ""
        count = fit.rows.codes(by).max() + 1 if by else validation.n
        folds = f", in {validation.folds} folds" if validation.folds < count else ""
        yield f"cross-validation repeated the whole fit with {unit}{sample} left out once{folds}"
