"""Run the examples of each page, from top to bottom, in a folder that holds `examples/`.

A `pycon` block is a doctest. In a `console` block, each `$ corrfit` line is run, and the lines
below it, if there are any, must be its output. Words must be equal, numbers must agree to 0.1 %,
and spacing is ignored. A line that holds only `...` stands for omitted lines.
`<!-- file: NAME -->` saves the next block as a file.
"""

import ast
import doctest
import math
import os
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import corrfit
from corrfit.cli import main
from corrfit.correlation.storage import _SavedCorrelation, _SavedLaw, _SavedVariable
from corrfit.study.spec.schema import StudySpec

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n+)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LOOSE = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
TOKEN = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)|(\w+|\S)")
OMITTED_LINES = re.compile(r"^ *\.\.\. *$", re.MULTILINE)
TOLERANCE = 1e-3
MAKE_FINDINGS = ("Finding", "Symptom", "TableNotice")
REPORTED_UNDER_ANOTHER_CODE = {"relative-scatter", "clustered-slopes"}


def split_tokens(text):
    """The numbers of a text as floats, and its words and signs as strings."""
    return [float(number) if number else word for number, word in TOKEN.findall(text)]


def tokens_agree(shown, printed):
    if isinstance(shown, float) and isinstance(printed, float):
        return math.isclose(shown, printed, rel_tol=TOLERANCE)
    return shown == printed


def passages_match(passages, printed):
    """Whether `printed` is these lists of tokens in order, with anything between two lists."""
    first, *others = passages
    if len(printed) < len(first) or not all(map(tokens_agree, first, printed)):
        return False
    rest = printed[len(first) :]
    if not others:
        return not rest
    return any(passages_match(others, rest[start:]) for start in range(len(rest) + 1))


def output_matches(shown, printed):
    """Whether the output that a page shows is what the command printed."""
    passages = [split_tokens(passage) for passage in OMITTED_LINES.split(shown)]
    return passages_match(passages, split_tokens(printed.replace(os.sep, "/")))


@pytest.mark.parametrize(
    ("shown", "matches"),
    [
        ("40 rows\nh = 5752 W/m2K\nRe -0.2558", True),
        ("40 rows\nh   =   5753 W/m2K\nRe -0.25581", True),
        ("...\nh = 5752 W/m2K\n...", True),
        ("40 rows\n...\nRe -0.2558", True),
        ("...\nh = 5762 W/m2K\n...", False),
        ("41 rows\n...", False),
        ("...\nRe 0.2558", False),
        ("...\nh = 5752 W/m3K\n...", False),
        ("...\nh = 5... W/m2K\n...", False),
        ("40 rows\nh = 5752 W/m2K", False),
        ("h = 5752 W/m2K\nRe -0.2558", False),
        ("...\nRe -0.2558\n...\n40 rows\n...", False),
    ],
)
def test_the_comparison_accepts_rounding_and_refuses_wrong_output(shown, matches):
    assert output_matches(shown, "40 rows\nh = 5752 W/m2K\nRe -0.2558\n") == matches


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_do_what_the_page_says(page, cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    names = {}
    for file, language, text in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).write_text(text, "utf-8")
        if language == "toml":
            assert tomllib.loads(text)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=LOOSE).run(test, clear_globs=False).failed
            names = test.globs
        elif language == "console":
            for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, _, shown = example.partition("\n")
                program, *arguments = shlex.split(command)
                assert program == "corrfit"
                result = cli(*arguments, status=None)
                assert result.exit_code == 0 or re.search("Error|FAILED|moved", shown), (
                    result.output
                )
                matches = output_matches(shown.strip() or "...", result.output)
                assert matches, f"$ {command}\n{result.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def find_unlisted(words, page):
    """The words that are in no `code span` of the page, outside its examples."""
    text = BLOCK.sub("", (ROOT / "docs" / page).read_text("utf-8"))
    spans = [span for _, span in re.findall(r"(`+)(.+?)\1", text)]
    listed = re.findall(r"[\w-]+", " ".join(spans))
    return sorted(set(words) - set(listed))


def list_keys(model):
    schema = model.model_json_schema()
    return [key for part in (schema, *schema["$defs"].values()) for key in part["properties"]]


def test_every_key_of_a_study_is_listed():
    assert find_unlisted(list_keys(StudySpec), "study-file.md") == []


def test_every_key_of_a_saved_correlation_is_listed():
    keys = [*_SavedCorrelation.model_fields, *_SavedLaw.model_fields, *_SavedVariable.model_fields]
    assert find_unlisted(keys, "correlations.md") == []


def test_every_command_and_option_is_listed():
    flags = [o for c in main.commands.values() for p in c.params for o in p.opts if o[0] == "-"]
    assert find_unlisted([*main.commands, *flags], "commands.md") == []


def test_every_public_name_and_json_key_is_listed():
    study = corrfit.load_study("pipe-bench")
    results = study.run()
    fit = results.fits["gradient"]

    def list_public(*things):
        return [name for thing in things for name in dir(thing) if not name.startswith("_")]

    names = [*corrfit.__all__, *list_public(study, results, fit)]
    keys = [*results.to_dict(), *fit.to_dict(), *fit.metrics, *fit.findings[0].to_dict()]
    assert find_unlisted([*names, *keys], "python.md") == []
    of_correlation = list_public(fit.correlation, fit.predict(Q=1))
    assert find_unlisted(of_correlation, "correlations.md") == []


def list_codes(path):
    """The code of each finding that a module makes, or of what later becomes a finding."""
    tree = ast.parse(path.read_text("utf-8"))
    constants = {ast.unparse(n.targets[0]): n.value for n in tree.body if isinstance(n, ast.Assign)}
    for call in ast.walk(tree):
        if isinstance(call, ast.Call) and ast.unparse(call.func) in MAKE_FINDINGS:
            code = next((k.value for k in call.keywords if k.arg == "code"), None) or call.args[0]
            code = constants.get(ast.unparse(code), code)
            if isinstance(code, ast.Constant):
                yield code.value
            else:  # it must be handed on from a symptom or a notice, which is found by itself
                assert ast.unparse(code).endswith(".code"), f"{path}, line {call.lineno}"


def test_the_page_of_findings_lists_each_code_once():
    codes = {code for path in (ROOT / "corrfit").rglob("*.py") for code in list_codes(path)}
    page = (ROOT / "docs" / "findings.md").read_text("utf-8")
    rows = re.findall(r"^\| `([a-z-]+)` \|", page, re.MULTILINE)
    assert sorted(rows) == sorted(codes - REPORTED_UNDER_ANOTHER_CODE)
