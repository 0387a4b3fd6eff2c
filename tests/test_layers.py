"""The shape of the package: who may import whom, and what is loaded when."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import corrfit

PACKAGE = Path(corrfit.__file__).parent
LAYERS = [
    *("_version", "spelling", "errors", "limits", "arrays", "progress"),
    *("units", "formatting", "expressions", "dimensional", "tables", "files", "regression"),
    *("hydraulics", "correlation", "study", "report", "api", "sklearn", "app", "cli"),
    *("__init__", "__main__"),
]


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_names(path):
    """Each module that a file imports from, and each name that it imports, in full."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            if node.module != "corrfit":
                yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_layers(path):
    for parts in (name.split(".") for name in imported_names(path)):
        if parts[0] == "corrfit":
            yield parts[1] if parts[1:] and parts[1] in LAYERS else "__init__"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    paths = [path for path in PACKAGE.rglob("*.py") if layer_of(path) == layer]
    assert paths
    later = set(LAYERS[LAYERS.index(layer) + 1 :])
    assert {(p.name, other) for p in paths for other in later & set(imported_layers(p))} == set()


def test_no_modules_import_each_other_in_a_circle():
    modules = {
        ".".join(("corrfit", *path.relative_to(PACKAGE).with_suffix("").parts)): path
        for path in PACKAGE.rglob("*.py")
        if path.stem != "__init__"
    }
    imports = {name: set(imported_names(path)) & set(modules) for name, path in modules.items()}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(modules)


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py"))
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_module_is_in_a_layer():
    assert {layer_of(path) for path in PACKAGE.rglob("*.py")} == set(LAYERS)


def loaded_by(*arguments):
    program = (
        "import sys; from corrfit.cli import main;"
        f"main({list(arguments)}, standalone_mode=False); print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    return set(run.stdout.decode(errors="replace").splitlines()[-1].split())


def test_help_loads_no_numerical_library():
    assert not loaded_by("--help") & {"numpy", "pandas", "pint", "pydantic", "rich"}


def test_a_plain_fit_loads_no_slow_library():
    loaded = loaded_by("fit", "pipe-bench", "--fit", "gradient")
    assert "numpy" in loaded
    assert not loaded & {"statsmodels", "sklearn", "matplotlib", "CoolProp"}


def test_every_public_name_exists():
    assert all(getattr(corrfit, name) is not None for name in corrfit.__all__)
    assert not hasattr(corrfit, "no_such_name")


def test_the_citation_names_this_version():
    assert f"version: {corrfit.__version__}\n" in (PACKAGE.parent / "CITATION.cff").read_text()
