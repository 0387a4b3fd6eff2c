"""Find what has changed since an earlier run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from corrfit.errors import CorrfitError, listing
from corrfit.files import read_json
from corrfit.study.results.study import StudyResults
from corrfit.study.results.to_json import FORMAT, study_to_dict

_TOLERANCE = 1e-6  # relative: far above what library versions change, far below any interval
_NOISE = 1e-9  # in pure numbers such as exponents and errors, which may be zero but for rounding
# Advice may improve from one release to the next, and line numbers move with a file's layout.
_NOT_RESULTS = ("findings", "rounded", "rows")


class Move(NamedTuple):
    path: str
    before: Any
    now: Any


@dataclass(frozen=True)
class Drift:
    study_changed: bool
    data_changed: tuple[str, ...]  # the files
    versions: Mapping[str, tuple[Any, Any]]  # those that differ: before and now
    moves: tuple[Move, ...]
    files_added: tuple[str, ...] = ()  # these two are among `data_changed`
    files_removed: tuple[str, ...] = ()

    @property
    def files_modified(self) -> tuple[str, ...]:
        """The files that both runs read, and whose contents differ."""
        others = {*self.files_added, *self.files_removed}
        return tuple(file for file in self.data_changed if file not in others)

    def describe_files(self) -> str:
        """For example "added: c.csv; changed: a.csv and b.csv"."""
        kinds = {
            "added": self.files_added,
            "removed": self.files_removed,
            "changed": self.files_modified,
        }
        parts = [f"{word}: {listing(files)}" for word, files in kinds.items() if files]
        return "; ".join(parts) or "the same"

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": not self.moves,
            "study_changed": self.study_changed,
            "data_changed": bool(self.data_changed),
            "numbers_changed": bool(self.moves),
            "files": self.data_changed,
            "files_added": self.files_added,
            "files_removed": self.files_removed,
            "files_modified": self.files_modified,
            "versions": self.versions,
            "moved": [move._asdict() for move in self.moves],
        }


def read_results(path: Path) -> dict[str, Any]:
    content = read_json(path)
    provenance = content.get("provenance") if isinstance(content, dict) else None
    if not isinstance(provenance, dict) or not all(
        isinstance(part, dict)
        for part in (content.get("fits"), provenance.get("data_sha256"), provenance.get("versions"))
    ):
        raise CorrfitError(
            "this is not the result of a study",
            where=str(path),
            remedy='Give the results.json that "corrfit report" wrote.',
        )
    if content.get("format") != FORMAT:
        raise CorrfitError(
            f"format {content.get('format')} is not one that this corrfit knows",
            where=str(path),
            remedy="Upgrade corrfit.",
        )
    return dict(content)


def was_validated(earlier: Mapping[str, Any]) -> bool:
    """Whether the earlier run cross-validated its fits, as the new one then must."""
    return any(isinstance(fit, dict) and fit.get("validation") for fit in earlier["fits"].values())


def compare_with_earlier(results: StudyResults, earlier: Mapping[str, Any]) -> Drift:
    """`earlier` is the content of a stored `results.json`."""
    current = study_to_dict(results)
    before, now = earlier["provenance"], current["provenance"]
    numbers = [_collect_numbers(earlier), _collect_numbers(current)]
    moves = [
        move
        for key, old in numbers[0].items()
        for move in _find_moves(key, old, numbers[1].get(key))
    ]
    files = before["data_sha256"], now["data_sha256"]
    return Drift(
        study_changed=before.get("study_sha256") != now["study_sha256"],
        data_changed=tuple(f for f in files[0] | files[1] if files[0].get(f) != files[1].get(f)),
        versions={
            name: (version, now["versions"].get(name))
            for name, version in before["versions"].items()
            if version != now["versions"].get(name)
        },
        moves=tuple(moves),
        files_added=tuple(file for file in files[1] if file not in files[0]),
        files_removed=tuple(file for file in files[0] if file not in files[1]),
    )


def _collect_numbers(results: Mapping[str, Any]) -> dict[str, Any]:
    """The results, under the names that a check would give them."""
    checks: dict[str, list[Any]] = {}
    for check in results.get("checks", []):
        checks.setdefault(f"check {check['value']}", []).append(check["computed"])
    values = {f"value {name}": entry for name, entry in results.get("values", {}).items()}
    return {**results["fits"], **values, **checks}


def _find_moves(path: str, before: Any, now: Any, floor: float = 0) -> Iterator[Move]:
    """Keys that only `now` has are a later release's, or a new part of the study: no move."""
    if isinstance(before, list) and isinstance(now, list):
        if len(before) != len(now) and not any(isinstance(item, str) for item in before + now):
            yield Move(f"{path} (how many)", len(before), len(now))
            return
        before, now = dict(enumerate(before)), dict(enumerate(now))
    if isinstance(before, dict) and isinstance(now, dict):
        if "stderr" in before:  # an estimate is judged on the scale of the whole of it
            floor = max(
                floor, _TOLERANCE * max(abs(before.get(k) or 0) for k in ("value", "stderr"))
            )
        if path.endswith((".exponents", ".parameters", ".by")):
            yield from (
                Move(f"{path}.{key}", "absent", "there") for key in now if key not in before
            )
        for key, old in before.items():
            if key not in _NOT_RESULTS or "rank" not in before:
                noise = _NOISE if key in ("exponents", "metrics", "validation", "split") else floor
                yield from _find_moves(f"{path}.{key}", old, now.get(key), noise)
    elif isinstance(before, dict | list):
        yield Move(path, "there", "absent")
    elif isinstance(before, int | float) and isinstance(now, int | float):
        if abs(before - now) > max(floor, _TOLERANCE * max(abs(before), abs(now))):
            yield Move(path, before, now)
    elif isinstance(before, int | float) or (before is None and isinstance(now, int | float)):
        yield Move(path, before, now)
