"""List the public interface of the corrfit that is installed, as sets of words.

`python tests/api/interface.py > tests/api/release_X.json` records a release. A recorded file is
never changed afterwards.
"""

import inspect
import json
import warnings
from pathlib import Path

from click.testing import CliRunner

import corrfit
import corrfit.sklearn
from corrfit.cli import main

SAMPLES = Path(__file__).parents[1] / "samples" / "format-1"
STUDY, SAVED = str(SAMPLES / "study.toml"), str(SAMPLES / "correlation-power.json")
JSON_COMMANDS = {
    "fit": ["fit", STUDY, "--validate"],
    "check": ["check", STUDY],
    "check --against": ["check", STUDY, "--against", str(SAMPLES / "results.json")],
    "predict": ["predict", SAVED, "Re=1e4", "D=10"],
    "discover": ["discover", STUDY, "--fit", "built"],
    "suggest": ["suggest", STUDY, "--fit", "power"],
    "pi": ["pi", "T=s", "L=m", "g=m/s^2", "m=kg"],
    "pi --all": ["pi", "T=s", "L=m", "g=m/s^2", "--all"],
    "laws": ["laws", "colebrook"],
}
# The keys directly under these are names that the user chose.
NAMED_ENTRIES = {
    *("fits", "by", "exponents", "parameters", "ranges", "values", "related", "comparisons"),
    *("groups", "estimates", "fractions", "half_widths", "units", "runs", "data_sha256"),
}


def list_public_names(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def list_parameters(function):
    """A parameter that can be given by position has its position, and a default has its value."""
    words = set()
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            continue
        if parameter.kind != parameter.POSITIONAL_ONLY:
            has_default = parameter.default is not parameter.empty
            words.add(parameter.name)
            words.update([f"{parameter.name}={parameter.default!r}"] if has_default else [])
        if parameter.kind != parameter.KEYWORD_ONLY:
            words.add(f"{position}:{parameter.name}")
    return words


def list_json_keys(content, path=""):
    """The path of every key. A regime or a series has the keys of a fit, and is listed as one."""
    if isinstance(content, list):
        return {key for item in content for key in list_json_keys(item, path)}
    keys = set()
    for key, value in content.items() if isinstance(content, dict) else ():
        is_name = path.rpartition(".")[2] in NAMED_ENTRIES
        inner = f"{path}.{'*' if is_name else key}".lstrip(".")
        keys.add(inner)
        keys |= list_json_keys(value, inner.removesuffix(".regimes").removesuffix(".by.*"))
    return keys


def run_for_json(*arguments):
    return json.loads(CliRunner().invoke(main, arguments, catch_exceptions=False).stdout)


def make_returned_objects():
    """One object of each type that a user can get, by the name of the type."""
    study = corrfit.load_study(STUDY)
    results = study.run()
    fit = results.fits["power"]
    groups = corrfit.pi_groups({"T": "s", "L": "m", "g": "m/s^2"})
    objects = [
        *(study, results, results.checks[0], fit, fit.prefactor, fit.correlation),
        *(
            results.fits["minimum_norm"].findings[0],
            fit.predict(Re=1e4, D=10),
            groups,
            groups.groups[0],
        ),
        corrfit.CorrfitError("a problem"),
        corrfit.sklearn.PowerLawRegressor().fit([[1], [2], [4]], [3, 12, 47]),
    ]
    return {type(each).__name__: each for each in objects}


def describe_python():
    found = {}
    for module in (corrfit, corrfit.hydraulics, corrfit.sklearn):
        found[module.__name__] = set(module.__all__)
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                found[f"{module.__name__}.{name}()"] = list_parameters(function)
    objects = make_returned_objects()
    for kind, instance in objects.items():
        bases = [base for base in type(instance).__mro__ if not base.__module__.startswith("corr")]
        own = list_public_names(instance) - set().union(*map(list_public_names, bases))
        own |= {name for name in vars(type(instance)) if not name.startswith("_")}
        found[kind] = {name for name in own if not name.endswith("_request")}  # scikit-learn's
        for name in found[kind]:
            if inspect.ismethod(method := getattr(instance, name)):
                found[f"{kind}.{name}()"] = list_parameters(method)
    found["PowerLawRegressor()"] = list_parameters(corrfit.sklearn.PowerLawRegressor)
    found["results.json"] = list_json_keys(objects["StudyResult"].to_dict() | {"fits": {}})
    found["saved correlation"] = set(objects["Correlation"].to_dict())
    return found


def describe_commands():
    found = {"commands": set(main.commands)}
    for name, command in main.commands.items():
        found[f"corrfit {name}"] = {o for p in command.params for o in p.opts if o.startswith("-")}
    for name, arguments in JSON_COMMANDS.items():
        found[f"corrfit {name} --json"] = list_json_keys(run_for_json(*arguments, "--json"))
    # Which versions differ from those of the stored results depends on the installation.
    against = found["corrfit check --against --json"]
    against -= {key for key in against if key.startswith("versions.")}
    schema = run_for_json("schema")
    for section in (schema, *schema["$defs"].values()):
        found[f"keys of {section['title']}"] = set(section["properties"])
    return found


def describe_interface():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", corrfit.RangeWarning)
        return describe_python() | describe_commands()


if __name__ == "__main__":
    parts = sorted((part, sorted(words)) for part, words in describe_interface().items() if words)
    print("{\n" + ",\n".join(f"{json.dumps(p)}: {json.dumps(w)}" for p, w in parts) + "\n}")
