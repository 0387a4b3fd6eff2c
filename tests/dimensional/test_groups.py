import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from corrfit import limits
from corrfit.dimensional import all_group_sets, build_groups, dependent_groups, null_basis
from corrfit.dimensional.known import KNOWN, ROLES
from corrfit.errors import CorrfitError
from corrfit.units import DIMENSIONLESS, Dimension

DIMENSIONS = {
    name: Dimension.of(*powers)
    for names, powers in {
        "D Dh L eps e r0 H b R delta pitch": (0, 1),
        "V Vs c kc": (0, 1, -1),
        "dP Δp E stress": (1, -1, -2),
        "nu ν alpha Dab x": (0, 2, -1),
        "rho ρ": (1, -3),
        "mu mu_w µ": (1, -1, -1),
        "k k_s": (1, 1, -3, -1),
        "f N": (0, 0, -1),
        "F drag": (1, 1, -2),
        "P etaP": (1, 2, -3),
        "sigma spring": (1, 0, -2),
        "S Re": (),
        "h": (1, 0, -3, -1),
        "cp": (0, 2, -2, -1),
        "g": (0, 1, -2),
        "beta": (0, 0, 0, -1),
        "dT": (0, 0, 0, 1),
        "Q": (0, 3, -1),
        "gH": (0, 2, -2),
        "T": (0, 0, 1),
        "m": (1,),
        "C": (0, Fraction(1, 2), -1),
    }.items()
    for name in names.split()
}
PIPE = "dP rho V D mu eps L"


def variables(names):
    return {name: DIMENSIONS[name] for name in names.split()}


def build(names, **options):
    return build_groups(variables(names), response=names.split()[0], **options)


def formulas(result):
    return {group.name: group.formula for group in result.groups}


def rank(rows):
    return np.linalg.matrix_rank(np.array(rows, dtype=float)) if len(rows) else 0


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (PIPE, "Eu=dP/(rho*V^2) Re=rho*V*D/mu eps/D L/D"),
        ("dP rho V Dh mu pitch D", "Eu=dP/(rho*V^2) Re=rho*V*Dh/mu pitch/Dh D/Dh"),
        ("Δp ρ V D µ", "Eu=Δp/(ρ*V^2) Re=ρ*V*D/µ"),
        ("h rho V D mu k cp mu_w", "Nu=h*D/k Re=rho*V*D/mu Pr=mu*cp/k mu_w/mu"),
        (
            "h L rho mu k cp g beta dT",
            "Nu=h*L/k Gr=g*beta*dT*L^3*rho^2/mu^2 Pr=mu*cp/k beta*dT Ge=g*beta*L/cp",
        ),
        ("h L ν alpha k g beta dT", "Nu=h*L/k Gr=g*beta*dT*L^3/ν^2 Pr=ν/alpha beta*dT"),
        ("h L k_s", "Bi=h*L/k_s"),
        ("kc V D nu Dab", "Sh=kc*D/Dab Re=V*D/nu Sc=nu/Dab"),
        (
            "drag rho V L g sigma c",
            "drag/(rho*V^2*L^2) Fr=V/(g^(1/2)*L^(1/2)) We=rho*V^2*L/sigma Ma=V/c",
        ),
        ("f V D nu", "St=f*D/V Re=V*D/nu"),
        ("gH Q N D rho mu P", "CH=gH/(N^2*D^2) CQ=Q/(N*D^3) Re=rho*N*D^2/mu CP=P/(rho*N^3*D^5)"),
        ("Q H b g nu", "Fr_Q=Q/(g^(1/2)*H^(5/2)) Ga=g*H^3/nu^2 b/H"),
        ("delta F E L D", "delta/D F/(D^2*E) L/D"),  # less than full rank
        ("V C R S", "V/(R^(1/2)*C) S"),  # Chézy
        ("mu rho V D", "mu/(D*V*rho)"),  # the response is never inverted
        # Where neither dimension nor name says what a variable is, its group has no name.
        ("stress rho V D x spring", "stress/(rho*V^2) V*D/x rho*V^2*D/spring"),
        ("S V D alpha E rho", "S Pe=V*D/alpha Cau=rho*V^2/E"),
    ],
)
def test_textbook_groups_come_out_in_any_order(names, expected):
    wanted = {item.split("=")[0]: item.split("=")[-1] for item in expected.split()}
    for seed in range(6):
        shuffled = random.Random(seed).sample(names.split(), len(names.split()))
        result = build_groups(variables(" ".join(shuffled)), response=names.split()[0])
        assert formulas(result) == wanted
        assert result.groups[0].name == next(iter(wanted))


def test_a_depth_is_scaled_by_the_other_length():
    assert build("e etaP Vs r0 alpha rho cp dT").groups[0].name == "e/r0"


def test_the_dictionary_and_the_title():
    result = build("dP rho V D mu", repeating=["rho", "V", "D"])
    assert result.to_dict() == {
        "repeating": ["rho", "V", "D"],
        "groups": {
            "Eu": {"dP": "1", "rho": "-1", "V": "-2"},
            "Re": {"rho": "1", "V": "1", "D": "1", "mu": "-1"},
        },
    }
    assert result.groups[1].title == "Reynolds number"


def test_given_repeating_variables_are_not_recombined():
    result = build("h rho V D mu k cp", repeating=["rho", "V", "D", "k"])
    assert formulas(result) == {"Nu": "h*D/k", "Re": "rho*V*D/mu", "Pe": "rho*cp*V*D/k"}


def test_a_name_is_never_used_for_two_things():
    assert list(formulas(build(PIPE, repeating=["rho", "V", "mu"])))[1:] == [
        "Re_D",
        "Re_eps",
        "Re_L",
    ]
    assert list(formulas(build("Re V D nu"))) == ["Re", "V*D/nu"]
    assert list(formulas(build("S V D nu", taken={"S", "Re", "V*D/nu", "Pi1"}))) == ["S", "Pi2"]


def test_the_mass_of_a_pendulum_is_set_aside():
    for repeating in (None, ["L", "g"], ["L", "g", "m"]):
        result = build("T L g m", repeating=repeating)
        assert [group.formula for group in result.groups] == ["T*g^(1/2)/L^(1/2)"]
        assert result.unused == result.to_dict()["unused"] == {"m": "mass"}


@pytest.mark.parametrize(
    ("names", "repeating", "words"),
    [
        ("dP V D L", None, "dimension of mass.*a density"),
        ("dP rho D", None, "dimension of time.*a speed"),
        ("h rho V D mu", None, "dimension of temperature.*a thermal conductivity"),
        ("F E V", None, "F .* can enter no dimensionless group.*a length"),
        (PIPE, "D L V", "D and L cannot all repeat.*L/D.*D, V and rho would do"),
        (PIPE, "rho V", "too few.*dimension of length.*rho, V and D would do"),
        (PIPE, "dP V D", "response dP cannot repeat.*V, D and rho would do"),
        (PIPE, "rho rho V", "named twice"),
        (PIPE, "rho V d", 'Did you mean "D"'),
        ("dP S rho V", "S rho V", "dimensionless already"),
    ],
)
def test_errors_say_what_is_wrong_and_what_would_do(names, repeating, words):
    with pytest.raises(CorrfitError, match=words):
        build(names, repeating=repeating and repeating.split())


def test_variables_that_make_no_group_are_refused():
    with pytest.raises(CorrfitError, match="dimension of mass"):
        build_groups(variables("rho V D"))
    with pytest.raises(CorrfitError, match="no variables"):
        build_groups({})
    with pytest.raises(CorrfitError, match='Did you mean "dP"'):
        build_groups(variables(PIPE), response="dp")


def test_every_valid_repeating_set_is_listed():
    others = PIPE.split()[1:]
    valid = [s for s in combinations(others, 3) if rank([DIMENSIONS[n].powers for n in s]) == 3]
    sets = all_group_sets(variables(PIPE), response="dP")
    assert sorted(sorted(each.repeating) for each in sets) == sorted(map(sorted, valid))
    assert set(sets[0].repeating) == {"rho", "V", "D"}
    for each in sets:
        assert each == build(PIPE, repeating=each.repeating)
    with pytest.raises(CorrfitError, match="too many"):
        all_group_sets({f"L{i}": DIMENSIONS["L"] for i in range(limits.PI_ALL_VARIABLES + 1)})


def dimension_of(powers, dimensions):
    total = DIMENSIONLESS
    for name, power in powers.items():
        total *= dimensions[name] ** power
    return total


def test_every_known_group_is_dimensionless():
    roles = {key: role.dimension for key, role in ROLES.items()}
    assert [known for known in KNOWN if dimension_of(known.powers, roles) != DIMENSIONLESS] == []


physical = st.lists(st.sampled_from(list(DIMENSIONS)), min_size=5, max_size=12, unique=True)
powers = st.fractions(-3, 3, max_denominator=3)
arbitrary = st.lists(st.builds(Dimension.of, powers, powers, powers), min_size=2, max_size=7)


@given(
    physical.map(lambda names: variables(" ".join(names)))
    | arbitrary.map(lambda dimensions: {f"x{i}": each for i, each in enumerate(dimensions)})
)
def test_groups_are_dimensionless_independent_and_complete(given_variables):
    response, *others = given_variables
    full = rank([each.powers for each in given_variables.values()])
    if rank([given_variables[name].powers for name in others]) < full:
        with pytest.raises(CorrfitError, match="can enter no dimensionless group"):
            build_groups(given_variables, response=response)
        return
    chosen = build_groups(given_variables, response=response)
    backwards = build_groups(dict(reversed(given_variables.items())), response=response)
    assert formulas(backwards) == formulas(chosen)
    plain = build_groups(given_variables, response=response, repeating=chosen.repeating)
    for result in (chosen, plain):
        matrix = [[g.exponents.get(name, 0) for name in given_variables] for g in result.groups]
        assert rank(matrix) == len(matrix) == len(formulas(result)) == len(given_variables) - full
        assert [row[0] for row in matrix] == [1] + [0] * (len(matrix) - 1)
        for group in result.groups:
            assert dimension_of(group.exponents, given_variables) == DIMENSIONLESS


@given(arbitrary)
def test_the_null_basis_spans_the_dimensionless_products(dimensions):
    basis = null_basis(dimensions)
    assert rank(basis) == len(basis) == len(dimensions) - rank([d.powers for d in dimensions])
    for vector in basis:
        assert dimension_of(dict(enumerate(vector)), dimensions) == DIMENSIONLESS


def test_dependent_groups_are_named():
    groups = {
        "Re": {"V": 1, "D": 1, "nu": -1},
        "L/D": {"L": 1, "D": -1},
        "Pr": {"nu": 1, "alpha": -1},
    }
    root = {"V": Fraction(1, 2), "D": Fraction(1, 2), "alpha": Fraction(-1, 2)}
    assert dependent_groups(groups) == dependent_groups({}) == []
    assert dependent_groups(groups | {"sqrt(Pe)": root}) == ["Re", "Pr", "sqrt(Pe)"]
    assert dependent_groups({"D/D": {}}) == ["D/D"]
