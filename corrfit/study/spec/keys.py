"""What all sections of a study's schema are built from."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def declare_key(description: str, default: Any = None, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


def _wrap_in_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def short_for(key: str) -> BeforeValidator:
    """`x = "..."` is short for `x = { key = "..." }`."""
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {key: value})


Words = Annotated[list[str], BeforeValidator(_wrap_in_list)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Described(Spec):
    symbol: str = declare_key("How reports typeset it, such as 'ΔP' or 'D_h'.", "")
    description: str = declare_key("What it is, in a few words.", "")
