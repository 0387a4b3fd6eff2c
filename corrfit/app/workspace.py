"""The folder in which the workbench was started. It reads and writes nothing outside it."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, islice
from pathlib import Path

from corrfit.errors import CorrfitError, located
from corrfit.files import REPORT_MANIFEST
from corrfit.study.data.files import find_table_files
from corrfit.study.data.patterns import DATA_ENDINGS, find_files, is_pattern, make_natural_key
from corrfit.study.spec.key_lines import errors_at_lines
from corrfit.study.spec.loading import LoadedStudy, parse_study
from corrfit.study.spec.places import TablePlaces

_MOST_LISTED = 2000
_DEEPEST_LISTED = 3  # folders within folders


class Workspace:
    """A folder. Links are followed to decide whether a path lies inside it."""

    def __init__(self, root: Path) -> None:
        self.root = Path(os.path.realpath(root))

    def holds(self, path: str | Path) -> bool:
        try:
            return Path(os.path.realpath(self.root / path)).is_relative_to(self.root)
        except ValueError:  # a name that no file can have
            return False

    def confine(self, path: str | Path, name: str = "") -> Path:
        """Return the whole path, or refuse it. `name` is what the error calls it."""
        # After a wildcard, which may stand for no folder or for a link, ".." could lead anywhere.
        if not self.holds(path) or re.search(r"\*.*[/\\]\.\.([/\\]|$)", name or str(path)):
            raise CorrfitError(
                f'"{name or path}" is outside the folder in which the workbench was started',
                remedy='Copy it into that folder, or run "corrfit open" in a folder that holds it.',
            )
        return self.root / path

    def confine_data(self, path: Path) -> Path:
        """As `confine`, and of a folder or a pattern, each file too must lie inside."""
        whole = self.confine(path, self.name(path))
        if is_pattern(whole):
            for file in find_files(self.root, [self.name(whole)]).files:
                self.confine(file.path, file.name)
        return whole

    def name(self, path: Path) -> str:
        """The path as the user sees it, from the folder."""
        whole = self.root / path
        return (
            whole.relative_to(self.root) if whole.is_relative_to(self.root) else path
        ).as_posix()

    def load_study(self, path: Path, text: str) -> LoadedStudy:
        """Load a study from its text, and refuse it if it would read anything outside."""
        folder = path.parent
        if Path.cwd() == self.root:  # then messages name files as the terminal would
            folder = Path(self.name(folder))
        study = parse_study(text, folder=folder, file=self.name(path))
        with errors_at_lines(study.file, text):
            for table, spec in [(None, study.spec.data), *study.spec.tables.items()]:
                with located(TablePlaces(study.file, table).data().at_key("file")):
                    for file in spec.files:
                        self.confine(study.path(file).absolute(), file)
                    for found in find_table_files(study, spec).files:
                        self.confine(found.path.absolute(), found.name)
            for file in study.spec.correlations.values():
                self.confine(study.path(file).absolute(), file)
        return study

    def list_contents(self) -> list[str]:
        """The studies, then the data files, and the folders that hold several data files."""
        names = list(islice(self._walk(), _MOST_LISTED))
        return sorted(names, key=lambda n: (not is_study(Path(n)), make_natural_key(n)))

    def _walk(self) -> Iterator[str]:
        for place, folders, files in islice(os.walk(self.root), _MOST_LISTED):
            folder = Path(place)
            is_deepest = len(folder.relative_to(self.root).parts) == _DEEPEST_LISTED
            is_foreign = folder != self.root and {REPORT_MANIFEST, "pyvenv.cfg"} & set(files)
            folders[:] = [] if is_deepest or is_foreign else [f for f in folders if f[0] != "."]
            paths = [folder / file for file in files if file[0] not in ".~" and not is_foreign]
            paths = [path for path in paths if self.holds(path)]
            data = [path for path in paths if path.suffix.lower() in DATA_ENDINGS]
            studies = filter(is_study, paths)
            yield from map(self.name, [*studies, *data])
            if len(data) > 1 and folder != self.root:
                yield f"{self.name(folder)}/"

    @contextmanager
    def make_scratch_folder(self) -> Iterator[Path]:
        """A hidden folder inside this one, which is removed afterwards."""
        with tempfile.TemporaryDirectory(prefix=".corrfit-", dir=self.root) as folder:
            yield Path(folder)


def is_study(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and path.name != "pyproject.toml"


def propose_paths(path: Path) -> Iterator[Path]:
    """The path itself, and then the same with "-2", "-3" and so on."""
    yield path
    yield from (path.with_name(f"{path.stem}-{number}{path.suffix}") for number in count(2))


def choose_free_path(path: Path) -> Path:
    return next(each for each in propose_paths(path) if not os.path.lexists(each))
