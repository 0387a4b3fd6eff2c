"""Check a study's keys against the schema, and explain any error to the user."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from corrfit.errors import CorrfitError, Place, did_you_mean, listing
from corrfit.spelling import find_closest
from corrfit.study.spec import schema
from corrfit.study.spec.data_keys import DataSpec
from corrfit.study.spec.fit_keys import FitSpec
from corrfit.study.spec.keys import Spec

S = TypeVar("S", bound=Spec)
_KINDS = {
    "string": "text in quotes",
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "list": "a list in [square brackets]",
    "dict": "a table of keys",
    "model": "a table of keys",
}


def validate_keys(kind: type[S], content: Mapping[str, Any], file: str) -> S:
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        # A misspelt key also leaves a required one missing; the misspelling is the one to report.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise _describe_schema_error(kind, content, faults, file) from None


def _describe_schema_error(
    kind: type[Spec], content: Any, faults: Sequence[Any], file: str
) -> CorrfitError:
    fault = faults[0]
    path = _follow_location(content, fault["loc"])
    where = _find_place(file, path)
    if fault["type"] == "extra_forbidden":
        key, owner = str(path[-1]), _find_model(kind, path[:-1])
        remedy = did_you_mean(key, owner.model_fields)
        homes = [home for home, spec in _HOMES.items() if key in spec.model_fields]
        if homes and find_closest(key, owner.model_fields) is None:
            remedy = f"It belongs {homes[0]}."
        where = replace(_find_place(file, path[:-1], True), path=tuple(path))
        return CorrfitError(f'unknown key "{key}"', where=where, remedy=remedy)
    if fault["type"] == "missing":
        key = fault["loc"][-1]
        meaning = _find_model(kind, path).model_fields[key].description
        return CorrfitError(
            f'"{key}" is missing', where=_find_place(file, path, True), remedy=f"Add it. {meaning}"
        )
    if fault["type"] == "value_error":
        return CorrfitError(str(fault["ctx"]["error"]), where=_find_place(file, path, True))
    allowed = dict.fromkeys(
        _describe_allowed(f) for f in faults if _follow_location(content, f["loc"]) == path
    )
    remedy = f"Give {listing(allowed, 'or')}."
    if "published" in path or "recomputed" in path:
        remedy = 'Put it in quotes, as printed ("0.950"), so that its digits are kept.'
    elif path[-1:] == ["level"]:
        remedy = "Give a fraction: 0.95 for 95 %."
    return CorrfitError(f"{str(fault['input'])[:60]!r} will not do", where=where, remedy=remedy)


_HOMES: dict[str, type[Spec]] = {
    "at the top of the file, before any [section]": schema.StudySpec,
    "under [data]": DataSpec,
    "under [fits.NAME]": FitSpec,
    "under [[checks]]": schema.CheckSpec,
}


def _describe_allowed(fault: Any) -> str:
    word = fault["type"].split("_")[0]
    return _KINDS.get(word) or str(fault["msg"]).replace("Input should be", "a value that is")


def _follow_location(content: Any, location: Sequence[str | int]) -> list[str | int]:
    """The part of pydantic's location that is in the file: no names of union members."""
    path = []
    for step in location:
        in_table = isinstance(content, Mapping) and step in content
        if in_table or (isinstance(content, list) and isinstance(step, int)):
            path.append(step)
            content = content[step]
    return path


def _find_place(file: str, path: Sequence[str | int], is_table: bool = False) -> Place:
    """The place of a key, or with `is_table` that of the table at this path."""
    section = ""
    words = [step for step in path if isinstance(step, str)]
    size = 2 if words[:1] in (["fits"], ["tables"]) else 1
    if len(path) > 1 and path[0] == "checks" and isinstance(path[1], int):
        section, key = "[checks]", " ".join([f"no. {path[1] + 1}", *map(str, path[2:3])])
    elif not file or (len(words) <= size and not is_table):
        key = ".".join(words)
    else:
        section, key = ".".join(words[:size]), ".".join(words[size:])
    return Place(file, section=section, key=key, path=tuple(path))


def _find_model(kind: type[Spec], path: Sequence[str | int]) -> type[Spec]:
    """The model that describes the table at this path."""
    is_entry = False  # the next step is a user's name or an index, not a key
    for step in path:
        if is_entry or step not in kind.model_fields:
            is_entry = False
            continue
        annotation = kind.model_fields[str(step)].annotation
        is_entry = getattr(annotation, "__origin__", None) in (dict, list)
        kind = next(_list_models(annotation), kind)
    return kind


def _list_models(annotation: Any) -> Iterator[type[Spec]]:
    if isinstance(annotation, type) and issubclass(annotation, Spec):
        yield annotation
    for argument in get_args(annotation):
        yield from _list_models(argument)
