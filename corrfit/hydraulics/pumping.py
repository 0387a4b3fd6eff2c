"""Pump power, and the diameter that makes a pumped main cheapest.

Money is a pure number in any one currency. `duty` is the fraction of the time that the pump runs.
"""

import numpy as np

from corrfit.arrays import Floats
from corrfit.hydraulics.arguments import STANDARD_GRAVITY
from corrfit.hydraulics.registry import formula_of, law
from corrfit.hydraulics.sources import BOUDRIA

TOPIC = "Pumping and cost"
_YEAR = 365 * 86400.0
_KILOWATT_HOUR = 3.6e6
_ESTIMATE = "a first estimate for water mains"


@law(TOPIC, "P = rho g Q H/eta", BOUDRIA, unit="W")
def pump_power(
    flow: Floats,
    head: Floats,
    density: Floats,
    efficiency: Floats | float = 1.0,
    gravity: Floats | float = STANDARD_GRAVITY,
) -> Floats:
    """Power that a pump or fan draws; without an efficiency, the power given to the fluid.

    >>> round(pump_power(0.006, 59.8, 998.3))
    3513
    """
    return density * gravity * flow * head / efficiency


@law(TOPIC, "A = i + i/((1 + i)^n - 1)", BOUDRIA, ranges={"interest_rate": (None, 0.5)})
def annuity_factor(interest_rate: Floats, years: Floats) -> Floats:
    """Share of a capital to pay each year, to repay it with interest.

    The rate is a fraction. One above 0.5 draws a warning, as it is probably a percentage.

    >>> round(annuity_factor(0.08, 30), 6)
    0.088827
    """
    repaid = -np.expm1(-years * np.log1p(interest_rate))
    return np.where(interest_rate == 0, 1 / years, interest_rate / repaid)


@law(TOPIC, "E = P duty (365 days) price", BOUDRIA)
def annual_energy_cost(power: Floats, duty: Floats, energy_price: Floats) -> Floats:
    """Cost of a year's pumping.

    >>> round(annual_energy_cost(1000, 12 / 24, 0.2 / 3.6e6))  # 0.2 per kWh
    876
    """
    return power * duty * _YEAR * energy_price


@law(TOPIC, "A capital + P duty (365 days) price", BOUDRIA)
def annual_cost(
    capital: Floats, annuity: Floats, power: Floats, duty: Floats, energy_price: Floats
) -> Floats:
    """Yearly cost of a pumped main: annuity plus energy.

    >>> round(annual_cost(10_000, 0.1, 1000, 12 / 24, 0.2 / 3.6e6))
    1876
    """
    return annuity * capital + formula_of(annual_energy_cost)(power, duty, energy_price)


@law(
    TOPIC,
    "D = (40 f rho Q^3 duty (365 days) price/(pi^2 eta k A p))^(1/(k + 5))",
    "The minimum of annual_cost, with the loss by darcy_weisbach",
    unit="m",
    conditions="a constant Darcy factor",
    positive=("flow", "duty", "energy_price"),
)
def economic_diameter(
    flow: Floats,
    darcy_factor: Floats,
    density: Floats,
    efficiency: Floats,
    duty: Floats,
    energy_price: Floats,
    annuity: Floats,
    pipe_price: Floats,
    price_exponent: Floats,
) -> Floats:
    """Diameter of least yearly cost, where a metre of pipe costs p (D / 1 m)^k.

    The length and the static head do not move the minimum.

    >>> round(economic_diameter(0.119, 0.014, 1000, 0.7, 1, 0.15 / 3.6e6, 0.08, 900, 1.5), 3)
    0.374
    """
    friction_power = 8 * darcy_factor * density * flow**3 / (np.pi**2 * efficiency)  # L, D = 1 m
    energy = formula_of(annual_energy_cost)(friction_power, duty, energy_price)
    return (5 * energy / (price_exponent * annuity * pipe_price)) ** (1 / (price_exponent + 5))


@law(TOPIC, "D = 1.5 sqrt(Q)", f"Bresse, in {BOUDRIA}", unit="m", conditions=_ESTIMATE)
def bresse(flow: Floats) -> Floats:
    """Economic diameter by Bresse.

    >>> bresse(0.25)
    0.75
    """
    return 1.5 * flow**0.5


@law(TOPIC, "D = sqrt(Q)", f"Bonnin, in {BOUDRIA}", unit="m", conditions=_ESTIMATE)
def bonnin(flow: Floats) -> Floats:
    """Economic diameter by Bonnin.

    >>> bonnin(0.25)
    0.5
    """
    return flow**0.5


@law(
    TOPIC,
    "D = 1.547 (duty e/c)^0.154 Q^0.46, e the price of a kWh, c of a kg of pipe",
    f"Vibert, in {BOUDRIA}",
    unit="m",
    conditions=f"{_ESTIMATE} of cast iron",
)
def vibert(
    flow: Floats, energy_price: Floats, iron_price: Floats, duty: Floats | float = 1.0
) -> Floats:
    """Economic diameter by Vibert.

    The energy price is per joule, as everywhere. Ten hours a day gives his other constant, 1.35.

    >>> round(vibert(1, 1 / 3.6e6, 1, duty=10 / 24), 2)
    1.35
    """
    return 1.547 * (duty * energy_price * _KILOWATT_HOUR / iron_price) ** 0.154 * flow**0.46


@law(
    TOPIC,
    "D = (1 + 0.02 n) sqrt(Q), n = 24 duty hours a day",
    f"Munier, in {BOUDRIA}",
    unit="m",
    conditions=_ESTIMATE,
)
def munier(flow: Floats, duty: Floats | float = 1.0) -> Floats:
    """Economic diameter by Munier.

    >>> munier(0.25, duty=20 / 24)
    0.7
    """
    return (1 + 0.02 * 24 * duty) * flow**0.5
