"""How well `corrfit search` predicts and recovers laws, beside Operon on the same rows and folds.

`python benchmarks/formula_search.py [PART]...` prints the tables of docs/search.md. The parts are
measured, laws, power and speed; all take about ten minutes of one processor. Nikuradse's and the
Oregon data are read from the folder that CORRFIT_REFERENCE_DATA names. Operon needs `pyoperon`.
"""

import argparse
import importlib.util
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from published_shapes import LAWS

from corrfit.regression.formula_search import nested
from corrfit.regression.formula_search.complexity import is_power_law
from corrfit.regression.formula_search.features import Features, Observations
from corrfit.regression.formula_search.fitting import predict_formula
from corrfit.regression.formula_search.shortlist import count_constants
from corrfit.study.explore.search_setup import prepare_search
from corrfit.study.spec.loading import open_study

SCATTER = 0.03
OPERON_EVALUATIONS = 2_000_000  # for all folds together
SEARCHES = 11  # on all rows and in ten folds, which share the effort


def observe(x, y, clusters=None):
    return Observations(x, y, True, Features.choose(x), None, clusters)


def format_error(predicted, observed):
    return f"{100 * np.mean(np.abs(predicted / observed - 1)):.1f} %"


def run_operon(train, x, searches):
    """Predict at x by Operon's closest formula for ln y in the logarithms of the predictors."""
    if importlib.util.find_spec("pyoperon") is None:
        return np.full(len(x), np.nan)
    from pyoperon.sklearn import SymbolicRegressor

    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable,exp,log,square,tanh",
        objectives=["r2", "length"],
        model_selection_criterion="mean_squared_error",
        population_size=300,
        max_length=25,
        max_evaluations=OPERON_EVALUATIONS // searches,
        optimizer_iterations=5,
        n_threads=1,
        random_state=0,
    ).fit(np.asfortranarray(train.coordinates), train.target)
    return np.exp(model.predict(np.asfortranarray(np.log(x))).astype(float))


def predict_by_power_law(train, x):
    slopes = np.linalg.lstsq(np.c_[np.ones(len(train)), train.coordinates], train.target)[0]
    return np.exp(slopes[0] + np.log(x) @ slopes[1:])


def read_measured_data():
    yield "Baffled duct", prepare_search(open_study("baffled-duct"), "curved", None).data
    if not (folder := os.environ.get("CORRFIT_REFERENCE_DATA")):
        return
    sand = pd.read_csv(Path(folder, "friction/nikuradse.csv"))
    x, pipes = np.c_[10**sand.log_Re, sand.r_k], np.unique(sand.r_k, return_inverse=True)[1]
    yield "Nikuradse", observe(x, 10 ** sand.target.to_numpy() / 100, pipes)
    oregon = pd.read_csv(Path(folder, "friction/oregon.csv"))
    yield "Oregon", observe(oregon[["Re"]].to_numpy(), oregon.f_darcy.to_numpy())


def compare_on_measured_data(seed):
    print("| Data | Folds | Power law | Search | Constants | Time | Operon | Time | Process |")
    for name, data in read_measured_data():
        began = time.process_time()
        found = nested.search_formulas(data, seed=seed)
        searched = time.process_time()
        by_operon, by_power_law = np.empty((2, len(data)))
        for train, test in found.folds:
            by_operon[test] = run_operon(data.take(train), data.x[test], len(found.folds))
            by_power_law[test] = predict_by_power_law(data.take(train), data.x[test])
        print_row(
            name,
            len(found.folds),
            format_error(by_power_law, data.y),
            format_error(found.by_search, data.y),
            count_constants(found.formulas[0].root),
            f"{searched - began:.0f} s",
            format_error(by_operon, data.y),
            f"{time.process_time() - searched:.0f} s",
            format_error(found.by_reference, data.y),
        )


def recommend(data, seed):
    """What the search recommends on all rows. The repeats in the folds do not change that."""
    folds = nested.merge_folds(nested.make_folds(len(data), data.clusters, seed), len(data))
    effort = nested.Effort(seed, 0.95, nested.EVALUATIONS // (len(folds) + 1))
    return nested.search_once(data, effort).shortlist[0].fit.root


def recover_published_laws(seed):
    print("| Law | Constants | Mean | Largest | Operon, mean | Largest |")
    for number, (name, law) in enumerate(LAWS.items()):
        random = np.random.default_rng([seed, number])
        x, y = law.draw(100, random)
        data = observe(x, y * np.exp(random.normal(0, SCATTER, len(y))))
        root, (new, true) = recommend(data, seed), law.draw(2000, random)
        cells = []
        for predicted in predict_formula(root, data.features, new), run_operon(data, new, SEARCHES):
            errors = np.nan_to_num(np.abs(predicted / true - 1), nan=1, posinf=1)
            cells += [f"{100 * errors.mean():.1f} %", f"{100 * errors.max():.0f} %"]
        print_row(name, count_constants(root), *cells)


def count_power_laws(seed, trials=40):
    """One to four predictors, 30 to 200 rows; in a quarter of the trials, 10 rigs off by 5 %."""
    kept = []
    for trial in range(trials):
        random = np.random.default_rng([seed, trial, 1])
        n, width = random.choice([30, 60, 100, 200]), 1 + trial // 4 % 4
        x = np.exp(random.uniform(0, random.uniform(1, 6, width), (n, width)))
        exponents = random.uniform(0.2, 1.5, width) * random.choice([-1, 1], width)
        noise, rigs = random.normal(0, SCATTER, n), None
        if trial % 4 == 0:
            rigs = np.arange(n) % 10
            noise += random.normal(0, 0.05, 10)[rigs]
        data = observe(x, 3 * np.exp(np.log(x) @ exponents + noise), rigs)
        root = recommend(data, seed)
        kept.append(is_power_law(root, data.features))
        print("." if kept[-1] else "x", end="", flush=True)
    print(f"\nThe power law was recommended in {sum(kept)} of {trials} trials.")


def measure_speed(seed):
    random = np.random.default_rng(seed)
    x, y = LAWS["Whitaker (sphere)"].draw(400, random)
    data = observe(x, y * np.exp(random.normal(0, SCATTER, len(y))))
    began = time.process_time()
    found = nested.search_formulas(data, seed=seed)
    print(
        f"400 rows of three predictors: {time.process_time() - began:.0f} s of one processor. "
        f"Search {format_error(found.by_search, data.y)}, Gaussian process "
        f"{format_error(found.by_reference, data.y)}, true law {format_error(y, data.y)}."
    )


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


PARTS = {
    "measured": compare_on_measured_data,
    "laws": recover_published_laws,
    "power": count_power_laws,
    "speed": measure_speed,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.seed)
