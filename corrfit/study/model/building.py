"""Reduce each of the four ways to write a fit to a `Form`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement

from corrfit.correlation.law import slot
from corrfit.errors import CorrfitError, located
from corrfit.expressions.dimensions.checking import Checker
from corrfit.expressions.dimensions.parameter_units import balance, counting_unit
from corrfit.expressions.namespace import Monomial, Namespace
from corrfit.expressions.parsing.nodes import (
    Apply,
    Name,
    Node,
    Number,
    apply,
    chain,
    names,
    rewrite,
    substitute,
)
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.text import to_text
from corrfit.study.model.form import PREFACTOR, Coefficient, Form, numeric, squeezed
from corrfit.study.model.groups import groups_for
from corrfit.study.spec.schema import FitSpec
from corrfit.units import Unit


def build_form(spec: FitSpec, table: Namespace, where: str, without: Sequence[str] = ()) -> Form:
    """`where` precedes a key's name in messages. Terms in `without` are left out."""
    space = table.copy()
    with located(f"{where}response"):
        (response,) = numeric(space, [spec.response])
    key = next(
        k for k in ("predictors", "depends_on", "terms", "model") if getattr(spec, k) is not None
    )
    with located(f"{where}{key}"):
        if spec.model is not None:
            form = _model(spec, space, response)
        elif spec.terms is not None:
            form = _terms([term for term in spec.terms if term not in without], space, response)
        else:
            form = _power(spec, space, response, where, without)
        if form.response in form.predictors or response in form.predictors:
            raise CorrfitError(f"{response} is the response", remedy="Remove it from this side.")
    with located(f"{where}fixed"):
        fixed = {
            form.index(label): form.number(label, value) for label, value in spec.fixed.items()
        }
        if any(form.coefficients[i].role == "prefactor" for i in fixed):
            raise CorrfitError(
                "the prefactor cannot be fixed here",
                remedy="Divide the response by it, and set prefactor = false.",
            )
    return form.fixing(fixed)


def _per_unit(name: str, unit: Unit) -> Node:
    return Name(name) if not unit.text else apply("/", Name(name), Number(1.0, unit))


def _written(space: Namespace, name: str) -> Node:
    """A predictor that is named by its formula reads as that formula."""
    try:
        node = parse(name)
    except CorrfitError:
        return Name(name)
    is_formula = space.variables[name].kind == "derived" and not isinstance(node, Name)
    return node if is_formula else Name(name)


def _power(
    spec: FitSpec, space: Namespace, target: str, where: str, without: Sequence[str]
) -> Form:
    built = None
    if spec.depends_on is None:
        texts = list(spec.predictors or [])
        listed = {squeezed(text) for text in (*texts, *spec.log_terms, PREFACTOR)}
        response, predictors = target, numeric(space, texts)
        with located(f"{where}fixed"):
            predictors += numeric(space, [t for t in spec.fixed if squeezed(t) not in listed])
    else:
        variables = numeric(space, spec.depends_on)
        with located(f"{where}groups"):
            own = None if spec.groups is None else numeric(space, spec.groups)
        built = groups_for(space, target, variables, spec.repeating, own)
        response, *predictors = built.exponents
    units = {name: counting_unit(space.variables[name].unit) for name in (response, *predictors)}

    coefficients = [
        Coefficient(
            PREFACTOR, "prefactor", Number(1), Number(1), fixed=None if spec.prefactor else 0.0
        )
    ]
    factors: list[Node] = [apply("exp", Name(slot(0)))]
    shown: list[Node] = [Name(slot(0))]
    for i, name in enumerate(predictors, 1):
        base, written = _per_unit(name, units[name]), _written(space, name)
        coefficients.append(Coefficient(name, "exponent", apply("ln", base), written))
        factors.append(apply("^", base, Name(slot(i))))
        shown.append(apply("^", written, Name(slot(i))))

    drivers, products, written_products = list(predictors), [], []
    with located(f"{where}log_terms"):
        for label, column, written in _log_terms(spec, space, coefficients[1:]):
            if label not in without:
                products.append(apply("*", Name(slot(len(coefficients))), column))
                written_products.append(_times(Name(slot(len(coefficients))), written))
                coefficients.append(Coefficient(label, "parameter", column, written))
                drivers += [n for n in _varying(space, column) if n not in drivers]
    if products:
        factors.append(apply("exp", chain("+", products)))
        shown.append(apply("exp", chain("+", written_products)))
    if units[response].text:
        factors.append(Number(1.0, units[response]))
    groups = built.exponents if built else _monomials(space, [response, *predictors])
    return Form(
        kind="power",
        space=space,
        response=response,
        target=target,
        predictors=tuple(drivers),
        coefficients=tuple(coefficients),
        formula=chain("*", factors),
        template=chain("*", shown if spec.prefactor or len(shown) == 1 else shown[1:]),
        observed=apply("ln", _per_unit(response, units[response])),
        logarithmic=True,
        counted_in={n: counting_unit(space.variables[n].unit) for n in (response, *drivers)},
        groups=groups,
        built=built,
    )


def _log_terms(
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


def _monomials(space: Namespace, variables: Iterable[str]) -> dict[str, Monomial]:
    """The exponents of those variables that are dimensionless products of others."""
    return {
        name: exponents
        for name in variables
        if space.variables[name].unit.dimension.is_dimensionless
        and (exponents := space.monomial(Name(name)))
        and name not in exponents
    }


def _times(coefficient: Node, term: Node) -> Node:
    """The product, with the coefficient first and no needless brackets."""
    if term == Number(1):
        return coefficient
    if isinstance(term, Apply) and term.op in ("*", "/"):
        return apply(term.op, _times(coefficient, term.args[0]), term.args[1])
    return apply("*", coefficient, term)


def _varying(space: Namespace, node: Node) -> list[str]:
    return [n for n in names(node) if n in space.variables and space.variables[n].value is None]


def _terms(texts: Sequence[str], space: Namespace, response: str) -> Form:
    if len({squeezed(text) for text in texts}) < len(texts):
        raise CorrfitError("a term is listed twice", remedy="Remove one.")
    terms, slots = [space.parse(text) for text in texts], [slot(i) for i in range(len(texts))]
    products = [apply("*", Name(name), term) for name, term in zip(slots, terms, strict=True)]
    balanced = balance(chain("+", products), slots, response, space)
    unit, rest, parts = balanced.counted_in[response], balanced.node, []
    for _ in range(len(terms) - 1 + bool(unit.offset)):  # take the checked sum apart again
        assert isinstance(rest, Apply)
        rest, last = rest.args
        parts.append(last)
    columns = [rest, *reversed(parts)][: len(terms)]
    return Form(
        kind="terms",
        space=space,
        response=response,
        target=response,
        predictors=tuple(_varying(space, balanced.node)),
        coefficients=tuple(
            Coefficient(
                text, "parameter", substitute(c, {name: Number(1)}), term, balanced.units[name]
            )
            for text, name, term, c in zip(texts, slots, terms, columns, strict=True)
        ),
        formula=balanced.node,
        template=chain("+", (_times(Name(s), term) for s, term in zip(slots, terms, strict=True))),
        observed=apply("-", Name(response), Number(0.0, unit)) if unit.offset else Name(response),
        logarithmic=False,
        counted_in=balanced.counted_in,
    )


def _model(spec: FitSpec, space: Namespace, response: str) -> Form:
    model = space.parse(spec.model or "")
    labels = list(dict.fromkeys([*(spec.parameters or {}), *spec.fixed]))
    for label in labels:
        if label in space.variables:
            raise CorrfitError(
                f'"{label}" is both a parameter and a variable', remedy="Rename one."
            )
    try:
        balanced = balance(model, labels, response, space)
    except CorrfitError as error:
        if error.problem.startswith("unknown name"):
            error.remedy += " If it is a parameter, give it a starting value in `parameters`."
        raise
    for label in (*labels, *spec.bounds):
        if label not in names(model) or label not in labels:
            raise CorrfitError(
                f'"{label}" is not a parameter of the model', remedy="Use it there, or remove it."
            )
    slots = {label: Name(slot(i)) for i, label in enumerate(labels)}
    relative = spec.residuals == "relative"
    return Form(
        kind="model",
        space=space,
        response=response,
        target=response,
        predictors=tuple(_varying(space, balanced.node)),
        coefficients=tuple(Coefficient(n, "parameter", unit=balanced.units[n]) for n in labels),
        formula=substitute(balanced.node, slots),
        template=substitute(model, slots),
        observed=apply("ln", Name(response)) if relative else Name(response),
        logarithmic=relative,
        counted_in=balanced.counted_in,
    )
