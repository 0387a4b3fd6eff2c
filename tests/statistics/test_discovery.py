"""`corrfit discover` finds known groups from a study file."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from corrfit.cli import main


def discover(folder, table, units, response):
    table.to_csv(folder / "runs.csv", index=False)
    columns = "\n".join(f'{name} = "{unit}"' for name, unit in units.items())
    variables = json.dumps([name for name in units if name != response])
    (folder / "study.toml").write_text(
        f'format = 1\ndata.file = "runs.csv"\n[columns]\n{columns}\n'
        f'[fits.search]\nresponse = "{response}"\ndepends_on = {variables}\n',
        encoding="utf-8",
    )
    result = CliRunner().invoke(main, ["discover", str(folder / "study.toml"), "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["candidates"][0]


def test_the_reynolds_number_from_two_fluids_in_two_pipes(tmp_path):
    runs = product([(998, 1.0), (1.2, 0.018)], [(10, 1), (30, 2)], [6e3, 1.5e4, 4e4, 1e5])
    table = pd.DataFrame([(*a, *b, c) for a, b, c in runs], columns=["rho", "mu", "D", "L", "Re"])
    table["V"] = table.Re * table.mu / (table.rho * table.D)
    table["f"] = 0.316 * table.Re**-0.25 * np.exp(np.random.default_rng(0).normal(0, 0.02, 16))
    units = {"f": "", "rho": "kg/m^3", "V": "m/s", "D": "mm", "mu": "mPa*s", "L": "m"}
    found = discover(tmp_path, table, units, "f")["fractions"]
    assert found == {"rho": "1", "V": "1", "D": "1", "mu": "-1", "L": "0"}


def test_the_keyhole_number(reference, tmp_path):
    table = pd.read_csv(reference / "keyhole" / "keyhole.csv")
    table = table.rename(columns={"Tl-T0": "dT", "e*": "depth"})
    units = {"depth": "", "etaP": "W", "Vs": "m/s", "r0": "m", "alpha": "m^2/s", "rho": "kg/m^3"}
    units |= {"cp": "J/(kg*K)", "dT": "K"}
    best = discover(tmp_path, table, units, "depth")
    found = [best["exponents"][name] for name in list(units)[1:]]
    assert found == pytest.approx([1, -0.5, -1.5, -0.5, -1, -1, -1], abs=0.1)  # Gan et al. (2021)
    assert best["r2"] >= 0.98
