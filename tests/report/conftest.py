import shutil
import textwrap

import pytest

from corrfit.report.output.writing import write_report
from corrfit.study.run import add_checks, run_study
from corrfit.study.spec.loading import open_study

# Synthetic: y = 2 x^0.5, a few per cent off.
PLAIN = """
format = 1
title = "A root"
[columns]
x = { unit = "m", values = [1, 2, 4, 8, 16, 32] }
y = { unit = "s", values = [2.04, 2.79, 4.05, 5.6, 8.1, 11.2] }
[fits.root]
response = "y"
predictors = ["x"]
"""

MARKUP = r"<script>alert(1)</script> $a$ 5% \input{no} #b | *c* _d_ [e](f) `g` & ~^ 压力"
HOSTILE_DATA = "\n".join(
    [
        "=cmd|x $_%a,压降,kind",
        *(
            f'{x},{(2 + (i % 2)) * x**0.5 * (1 + 0.02 * (i % 3))},"{("=1+1 $a_$", MARKUP)[i % 2]}"'
            for i, x in enumerate([1, 2, 3, 5, 8, 13, 21, 34, 55, 89])
        ),
    ]
)
HOSTILE = f"""
format = 1
title = '{MARKUP}'
source = '{MARKUP}'
notes = '''- {MARKUP}

1. "quoted" \\end{{document}} ]] ^^5c'''
[data]
file = "data.csv"
exclude = [{{ where = "`=x $_%` > 80 [m]", reason = '{MARKUP}' }}]
[columns]
"=x $_%" = {{ column = "=cmd|x $_%a", unit = "m", description = '{MARKUP}', uncertainty = "1 %" }}
"压降" = {{ unit = "Pa", symbol = '\\input{{no}}$<b>"' }}
kind = {{ type = "label" }}
[derived]
twice = {{ expression = "2 * 压降", symbol = "&_#" }}
[fits.'../{MARKUP}']
title = '{MARKUP}'
response = "压降"
predictors = ["=x $_%"]
by = "kind"
compare = {{ '{MARKUP}' = "twice" }}
[[checks]]
label = '{MARKUP}'
value = "largest(twice) / largest(压降)"
published = "3"
source = '[{MARKUP}]'
discrepancy = '{MARKUP}'
recomputed = "2"
"""


def _study(folder, text, data=None):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(textwrap.dedent(text), encoding="utf-8")
    if data:
        (folder / "data.csv").write_text(data, encoding="utf-8")
    return open_study(folder / "study.toml")


def _report(study, folder, formats, **options):
    results = add_checks(study, run_study(study, validate=True))
    return write_report(results, folder, formats, **options)


def _formats():
    try:
        import typst  # noqa: F401
    except ImportError:
        return ["html", "md", "tex", "docx"]
    return ["html", "md", "tex", "docx", "pdf"]


@pytest.fixture
def study(tmp_path):
    """Load a study from its text; by default the plain one, with any replacements."""

    def load(text=PLAIN, data=None, **replacements):
        for old, new in replacements.items():
            text = text.replace(old, new)
        return _study(tmp_path / "in", text, data)

    return load


@pytest.fixture(scope="session")
def report():
    """Run a study and write its report."""
    return _report


@pytest.fixture(scope="session")
def formats():
    return _formats()


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """The folder of a report in which every text tries to be markup."""
    folder = tmp_path_factory.mktemp("hostile")
    _report(_study(folder / "in", HOSTILE, HOSTILE_DATA), folder / "out", _formats())
    return folder / "out"


@pytest.fixture(scope="session")
def bench(tmp_path_factory):
    """The folder of a bundled study's report."""
    folder = tmp_path_factory.mktemp("bench")
    _report(open_study("pipe-bench"), folder, _formats(), light=True)
    return folder


@pytest.fixture(scope="session")
def program():
    def find(*names):
        if not (path := next(filter(None, map(shutil.which, names)), None)):
            pytest.skip(f"{names[0]} is not installed")
        return path

    return find
