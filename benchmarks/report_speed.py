"""The duct's report, beside the same command in release 1.0.0.

Run `python benchmarks/report_speed.py [REPEATS]` in a git checkout. The old release is taken from
git, and uses the same libraries. Each time is that of the whole command: the best of three,
taken in turn. Every file that the old release writes must still be written.
"""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
OLD_COMMIT = "6ca89c1"
STUDY = "baffled-duct"
TARGET = 0.5


def extract_old_release(folder):
    archive = subprocess.run(
        ["git", "archive", OLD_COMMIT], cwd=ROOT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def time_report(source, output):
    """Return the elapsed time and the processor time. Python takes `corrfit` from `source`."""
    before = os.times()
    command = [sys.executable, "-m", "corrfit", "report", STUDY, "-o", output]
    subprocess.run(command, cwd=source, capture_output=True, check=True)
    after = os.times()
    return after.elapsed - before.elapsed, sum(after[2:4]) - sum(before[2:4])


def list_files(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def main(repeats=3):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        extract_old_release(folder / "release")
        sources = {"new": ROOT, "old": folder / "release"}
        for source in sources.values():
            compileall.compile_dir(source / "corrfit", quiet=1)  # as an installation does
        runs = [
            {key: time_report(source, folder / f"{key}-{i}") for key, source in sources.items()}
            for i in range(repeats)
        ]
        new_files, old_files = list_files(folder / "new-0"), list_files(folder / "old-0")
    assert old_files <= new_files, old_files - new_files
    print(f"corrfit writes {len(new_files)} files, and release 1.0.0 writes {len(old_files)}.\n")
    print("| Time | corrfit | Release 1.0.0 | Ratio | Target |\n|---|--:|--:|--:|---|")
    for index, kind in enumerate(("Elapsed", "Processor")):
        new, old = (min(run[key][index] for run in runs) for key in sources)
        verdict = "met" if new / old <= TARGET else "MISSED"
        print(f"| {kind} | {new:.3g} s | {old:.3g} s | {new / old:.2f} | {TARGET}, {verdict} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
