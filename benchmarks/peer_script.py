"""The script that corrfit replaces: `python peer_script.py pipe|long FILE` prints a power law."""

import sys

import numpy as np
import pandas as pd
import statsmodels.api as sm

kind, file = sys.argv[1:]
runs = pd.read_csv(file)
if kind == "pipe":
    bore, speed = runs["D (mm)"] / 1000, runs["V (m/s)"]
    runs = pd.DataFrame(
        {
            "Re": 998 * speed * bore / 1e-3,
            "eps/D": runs["eps (mm)"] / runs["D (mm)"],
            "p/D": runs["p (cm)"] / 100 / bore,
            "L/D": runs["L (m)"] / bore,
            "y": 2000 * runs["dP (kPa)"] * bore / (runs["L (m)"] * 998 * speed**2),
        }
    )
logs = np.log(runs)
fit = sm.OLS(logs.pop("y"), sm.add_constant(logs)).fit()
print(
    pd.concat([fit.params, fit.conf_int()], axis=1)[1:].to_json(
        orient="values", double_precision=15
    )
)
