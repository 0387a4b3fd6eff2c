"""A product of powers: the form of `predictors` and of `depends_on`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement

from corrfit.correlation.law import name_coefficient
from corrfit.errors import CorrfitError, Place, located
from corrfit.expressions.dimensions.checking import Checker
from corrfit.expressions.dimensions.parameter_units import counting_unit
from corrfit.expressions.dimensions.references import align_references
from corrfit.expressions.namespace import Monomial, Namespace
from corrfit.expressions.parsing.nodes import (
    Name,
    Node,
    Number,
    apply,
    chain,
    rewrite,
)
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.text import to_text
from corrfit.study.model.form import (
    PREFACTOR,
    Coefficient,
    Form,
    FormKind,
    define_numeric_names,
    remove_spaces,
)
from corrfit.study.model.forms.formulas import list_varying, multiply_term
from corrfit.study.model.groups import define_groups
from corrfit.study.spec.fit_keys import FitSpec
from corrfit.units import Unit

KIND = FormKind(
    name="power",
    title="power law",
    is_linear=True,
    has_log_predictors=True,
    coefficient_noun="exponent",
    intercept_noun="prefactor",
    advice_on_wrong_form='Try regimes, log_terms = "quadratic", or a model with an offset.',
)


def build_power_law(
    spec: FitSpec, space: Namespace, target: str, place: Place, without: Sequence[str]
) -> Form:
    built = None
    if spec.depends_on is None:
        texts = list(spec.predictors or [])
        listed = {remove_spaces(text) for text in (*texts, *spec.log_terms, PREFACTOR)}
        response, predictors = target, define_numeric_names(space, texts)
        with located(place.at_key("fixed")):
            predictors += define_numeric_names(
                space, [t for t in spec.fixed if remove_spaces(t) not in listed]
            )
    else:
        variables = define_numeric_names(space, spec.depends_on)
        with located(place.at_key("groups")):
            own = None if spec.groups is None else define_numeric_names(space, spec.groups)
        built = define_groups(space, target, variables, spec.repeating, own)
        response, *predictors = built.exponents
    units = {name: counting_unit(space.variables[name].unit) for name in (response, *predictors)}

    coefficients = [
        Coefficient(
            PREFACTOR, "prefactor", Number(1), Number(1), fixed=None if spec.prefactor else 0.0
        )
    ]
    factors: list[Node] = [apply("exp", Name(name_coefficient(0)))]
    shown: list[Node] = [Name(name_coefficient(0))]
    for i, name in enumerate(predictors, 1):
        base, written = _divide_by_unit(name, units[name]), _open_formula(space, name)
        coefficients.append(Coefficient(name, "exponent", apply("ln", base), written))
        factors.append(apply("^", base, Name(name_coefficient(i))))
        shown.append(apply("^", written, Name(name_coefficient(i))))

    drivers, products, written_products = list(predictors), [], []
    with located(place.at_key("log_terms")):
        for label, column, written in _build_log_terms(spec, space, coefficients[1:]):
            if label not in without:
                products.append(apply("*", Name(name_coefficient(len(coefficients))), column))
                written_products.append(
                    multiply_term(Name(name_coefficient(len(coefficients))), written)
                )
                coefficients.append(Coefficient(label, "parameter", column, written))
                drivers += [n for n in list_varying(space, column) if n not in drivers]
    if products:
        factors.append(apply("exp", chain("+", products)))
        shown.append(apply("exp", chain("+", written_products)))
    if units[response].text:
        factors.append(Number(1.0, units[response]))
    groups = built.exponents if built else _find_groups(space, [response, *predictors])
    return Form(
        kind=KIND,
        space=space,
        response=response,
        target=target,
        predictors=tuple(drivers),
        coefficients=tuple(coefficients),
        formula=chain("*", factors),
        template=chain("*", shown if spec.prefactor or len(shown) == 1 else shown[1:]),
        observed=apply("ln", _divide_by_unit(response, units[response])),
        logarithmic=True,
        counted_in={n: counting_unit(space.variables[n].unit) for n in (response, *drivers)},
        groups=groups,
        built=built,
    )


def _build_log_terms(
    spec: FitSpec, space: Namespace, exponents: Sequence[Coefficient]
) -> list[tuple[str, Node, Node]]:
    """Each added term: its label, its value, and how it is written."""
    terms: list[tuple[str, Node, Node]] = []
    # The eps/Dh in a term is that predictor, which may be given without eps and Dh.
    predictors = {space.variables[c.label].node: Name(c.label) for c in exponents}
    for text in spec.log_terms:
        if text != "quadratic":
            checker = Checker(space, empirical=True)
            typed = checker.visit(space.parse(text))
            unit = checker.number(typed).natural()
            node = apply("/", typed.node, Number(1.0, unit)) if unit.text else typed.node
            node = align_references(node, space)
            node = rewrite(node, lambda part: predictors.get(part, part))
            terms.append((text, node, space.parse(text)))
            continue
        logs = [(c.column, apply("ln", c.written)) for c in exponents if c.column and c.written]
        for (a, a_written), (b, b_written) in combinations_with_replacement(logs, 2):
            written = (
                apply("^", a_written, Number(2)) if a is b else apply("*", a_written, b_written)
            )
            terms.append((to_text(written).replace(" ", ""), apply("*", a, b), written))
    return terms


def _find_groups(space: Namespace, variables: Iterable[str]) -> dict[str, Monomial]:
    """The exponents of those variables that are dimensionless products of others."""
    return {
        name: exponents
        for name in variables
        if space.variables[name].unit.dimension.is_dimensionless
        and (exponents := space.monomial(Name(name)))
        and name not in exponents
    }


def _divide_by_unit(name: str, unit: Unit) -> Node:
    return Name(name) if not unit.text else apply("/", Name(name), Number(1.0, unit))


def _open_formula(space: Namespace, name: str) -> Node:
    """A predictor that is named by its formula reads as that formula."""
    try:
        node = parse(name)
    except CorrfitError:
        return Name(name)
    is_formula = space.variables[name].kind == "derived" and not isinstance(node, Name)
    return node if is_formula else Name(name)
