"""`corrfit check`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import click

from corrfit.cli import options
from corrfit.cli.console import echo_json, progress
from corrfit.cli.jobs import map_studies
from corrfit.errors import CorrfitError


@click.command(short_help="Compare with published values, or with an earlier run.")
@options.many_studies
@click.option("--against", metavar="results.json", help="Compare with this earlier run instead.")
@options.json_option
def check(
    studies: tuple[str, ...], every: bool, jobs: int, against: str | None, as_json: bool
) -> None:
    """Give each published value its verdict: reproduced, known discrepancy or failed.

    With --against, tell whether the data, the study or the numbers have moved. The exit status is
    1 if a check or a fit failed, or a number moved.
    """
    if against:
        content, text = _compare_with_file(studies, every, Path(against))
    else:
        chosen = options.choose_studies(studies, every)
        found = map_studies(partial(_check_study, len(chosen) == 1), chosen, jobs)
        entries = [entry for entry, _ in found]
        content = {"passed": all(entry["passed"] for entry in entries), "studies": entries}
        text = "\n".join(text for _, text in found)
    if as_json:
        echo_json({"format": 1, **content})
    else:
        click.echo(text)
    if not content["passed"]:
        raise click.exceptions.Exit(1)


def _check_study(in_full: bool, study: str) -> tuple[dict[str, Any], str]:
    from corrfit.report.terminal.results import format_checks
    from corrfit.study.results.to_json import error_to_dict
    from corrfit.study.run import add_checks, run_study
    from corrfit.study.spec.loading import open_study

    loaded = open_study(study)
    results = add_checks(loaded, run_study(loaded))
    verdicts = [check.verdict for check in results.checks]
    entry = {
        "study": results.name,
        "passed": "failed" not in verdicts and not results.failures,
        "counts": {key: verdicts.count(key) for key in ("reproduced", "discrepancy", "failed")},
        "checks": [check.to_dict() for check in results.checks],
        "failures": {name: error_to_dict(error) for name, error in results.failures.items()},
    }
    return entry, format_checks(results, in_full)


def _compare_with_file(
    studies: tuple[str, ...], every: bool, path: Path
) -> tuple[dict[str, Any], str]:
    from corrfit.report.terminal.layout import stack_blocks
    from corrfit.report.terminal.results import format_drift, format_failures
    from corrfit.study.checks.earlier_run import compare_with_earlier, read_results, was_validated
    from corrfit.study.results.to_json import error_to_dict
    from corrfit.study.run import add_checks, run_study
    from corrfit.study.spec.loading import open_study

    if every or len(studies) > 1:
        raise CorrfitError("--against compares one study", remedy="Name that study alone.")
    earlier = read_results(path)
    name = str(earlier.get("study"))
    beside = f"{name}.toml"
    study = studies[0] if studies else beside if Path(beside).is_file() else name
    with progress():
        loaded = open_study(study)
        results = add_checks(loaded, run_study(loaded, validate=was_validated(earlier)))
        found = compare_with_earlier(results, earlier)
    content = found.to_dict()
    content["failures"] = {name: error_to_dict(error) for name, error in results.failures.items()}
    content["passed"] = content["passed"] and not results.failures
    return content, stack_blocks(format_drift(found), format_failures(results))
