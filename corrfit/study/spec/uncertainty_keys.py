"""The keys of `uncertainty` and `systematic`, which state an accuracy as a data sheet does."""

from __future__ import annotations

from pydantic import ConfigDict

from corrfit.study.spec.keys import Finite, Spec, declare_key


class AccuracySpec(Spec):
    model_config = ConfigDict(title="UncertaintyColumn")  # its name in the published JSON Schema

    value: Finite | str | None = declare_key(
        "The standard uncertainty, such as '0.5 % of reading + 2 Pa' or '0.1 % of full scale'."
    )
    limits: Finite | str | None = declare_key(
        "In place of `value`: the error is anywhere within ± this size (rectangular)."
    )
    column: str | None = declare_key("In place of `value`: the header of a column that holds it.")
    unit: str | None = declare_key("The unit of that column; '%' makes it relative.")
    full_scale: Finite | str | None = declare_key("The instrument's span, such as '10 bar'.")
    k: Finite | None = declare_key("The coverage factor that the size is stated with.", gt=0)


class SystematicSpec(AccuracySpec):
    model_config = ConfigDict(title="SystematicSpec")

    per: str | None = declare_key("The variable that names the instrument of each row.")
    instrument: str | None = declare_key("A name. Columns that give the same name share the error.")


Accuracy = Finite | str | AccuracySpec
SystematicAccuracy = Finite | str | SystematicSpec


def list_systematic(
    given: SystematicAccuracy | list[SystematicAccuracy] | None,
) -> list[SystematicSpec]:
    """The entries of the key `systematic`, each in its long form."""
    entries = given if isinstance(given, list) else [] if given is None else [given]
    return [e if isinstance(e, SystematicSpec) else SystematicSpec(value=e) for e in entries]
