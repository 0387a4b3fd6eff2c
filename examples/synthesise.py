"""Write the synthetic data of the manual's examples. Nothing in them was measured."""

import csv
from itertools import product
from pathlib import Path

import numpy as np

# Round values near room temperature: density, viscosity, conductivity, heat capacity, in SI.
FLUIDS = {
    "air": (1.18, 1.85e-5, 0.0262, 1007),
    "water": (998, 1.0e-3, 0.598, 4182),
    "hot water": (978, 4.04e-4, 0.663, 4190),
    "glycol mix": (1065, 3.8e-3, 0.385, 3300),
}


def write(name, headers, rows):
    path = Path(__file__).parent / name
    path.parent.mkdir(exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        cells = ([x if isinstance(x, str) else f"{float(f'{x:.4g}'):g}" for x in r] for r in rows)
        csv.writer(file, lineterminator="\n").writerows([headers, *cells])


def tube(generator):
    """Heat transfer in a tube: Nu = 0.023 Re^0.8 Pr^0.4, with 4 % scatter."""
    for (fluid, (rho, mu, k, cp)), bore in product(FLUIDS.items(), (0.016, 0.025)):
        for aim in np.geomspace(1e4, 5e4, 5) * generator.uniform(0.85, 1.15, 5):
            speed = float(f"{aim * mu / (rho * bore):.3g}")
            nusselt = 0.023 * (rho * speed * bore / mu) ** 0.8 * (mu * cp / k) ** 0.4
            h = nusselt * k / bore * generator.lognormal(0, 0.04)
            yield fluid, 1e3 * bore, speed, rho, 1e3 * mu, k, cp, h


def pipes(generator):
    """Friction in smooth pipes 2 m long: 64/Re up to Re 2300, then Blasius; 3 % scatter."""
    for (fluid, (rho, mu, *_)), bore in product(FLUIDS.items(), (0.006, 0.01, 0.016)):
        for aim in np.geomspace(400, 4e4, 7) * generator.uniform(0.7, 1.3, 7):
            speed = float(f"{aim * mu / (rho * bore):.3g}")
            reynolds = rho * speed * bore / mu
            darcy = 64 / reynolds if reynolds < 2300 else 0.316 * reynolds**-0.25
            drop = darcy * 2 / bore * rho * speed**2 / 2 * generator.lognormal(0, 0.03)
            yield fluid, 1e3 * bore, speed, rho, 1e3 * mu, drop


def log(generator, bore, flow):
    """A minute of water in a smooth pipe 2 m long, by Blasius's law, from the start of the pump.

    Each run has 1 % of scatter of its own, and each reading 1 % of noise that lasts a few seconds.
    """
    rho, mu, *_ = FLUIDS["water"]
    level, noise = generator.lognormal(0, 0.01), np.zeros(2)
    for time in range(61):
        noise = 0.6 * noise + generator.normal(0, 0.008, 2)
        now = flow * (1 - np.exp(-(time + 1) / 3))
        speed = now / 60_000 / (np.pi / 4 * bore**2)
        drop = 0.316 * (rho * speed * bore / mu) ** -0.25 * 2 / bore * rho * speed**2 / 2
        yield time, now * (1 + noise[0]), level * drop / 1000 * (1 + noise[1])


if __name__ == "__main__":
    flow = ["fluid", "D (mm)", "V (m/s)", "rho (kg/m3)", "mu (mPa.s)"]
    heat = ["k (W/m.K)", "cp (J/kg.K)", "h (W/m2K)"]
    write("tube.csv", [*flow, *heat], tube(np.random.default_rng(0)))
    write("pipes.csv", [*flow, "dP (Pa)"], pipes(np.random.default_rng(0)))
    bores, generator = {1: 0.010, 2: 0.013, 3: 0.016}, np.random.default_rng(0)
    write("bores.csv", ["pipe", "D (mm)"], ((pipe, 1e3 * bore) for pipe, bore in bores.items()))
    for (pipe, bore), (run, flow) in product(bores.items(), enumerate((6, 10, 16), 1)):
        readings = log(generator, bore, flow)
        write(f"logs/pipe{pipe}_run{run}.csv", ["t (s)", "Q (l/min)", "dP (kPa)"], readings)
