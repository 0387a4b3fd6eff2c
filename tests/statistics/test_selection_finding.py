"""The finding `selected` is kept for terms that were left out although the data show them."""

import numpy as np
import statsmodels.api as sm

import corrfit

TERMS = ["1", "x", "z", "x^2", "x*z", "z^2"]


def test_the_finding_follows_the_f_test_of_the_terms_left_out():
    generator, raised = np.random.default_rng(0), []
    for _ in range(15):
        x, z = generator.uniform(-1.5, 1.5, (2, 25))
        y = 3 + x + z + 0.06 * generator.standard_normal(25)
        fit = corrfit.fit({"x": x, "z": z, "y": y}, response="y", terms=TERMS, select=True)
        whole = sm.OLS(y, np.column_stack([np.ones(25), x, z, x**2, x * z, z**2])).fit()
        left_out = [TERMS.index(term) for term in fit.to_dict()["rejected_terms"]]
        raised.append("selected" in [finding.code for finding in fit.findings])
        assert raised[-1] == (bool(left_out) and whole.f_test(np.eye(6)[left_out]).pvalue < 0.01)
    assert sum(raised) <= 1  # chance alone raises it in 1 fit of 100


def test_a_real_term_that_the_rigs_hide_from_selection_is_reported():
    """The error on a new rig is almost all its level, but each rig shows the curvature clearly."""
    generator, rig = np.random.default_rng(0), np.repeat(np.arange(6), 10)
    x = generator.uniform(-1.5, 1.5, 60)
    y = 9 + x + 0.03 * x**2 + generator.standard_normal(6)[rig]
    runs = {"rig": rig, "x": x, "y": y + 0.01 * generator.standard_normal(60)}
    fit = corrfit.fit(runs, response="y", terms=["1", "x", "x^2"], random="rig", select=True)
    assert [f.variables for f in fit.findings if f.code == "selected"] == [("x^2",)]
