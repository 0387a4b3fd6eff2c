"""What a report says and draws is true of the fit, and is said once."""

import re

import numpy as np
import pytest
from PIL import Image

STUDY = """
format = 1
data.file = "data.csv"
[columns]
rig = { type = "label" }
x = { unit = "mmol/l", symbol = "c_0", systematic = "1 %" }
z = ""
y = "mm/h"
[fits.law]
response = "y"
"""
POWER = STUDY + 'predictors = ["x", "z"]\n'
SHARED = POWER + 'by = "rig"\nshared = ["x", "z"]\n'
DATA = "rig,x,z,y\n" + "\n".join(
    f"{'abcdef'[i % 6]},{1 + i},{1 + i % 5},{(1 + i) ** 0.7 * (1 + i % 5) * (1 + np.sin(i) / 50)}"
    for i in range(36)
)


@pytest.fixture
def page(study, report, tmp_path):
    def write(text, draw=()):
        loaded = study(f"{text}figures.draw = {list(draw)}", DATA)
        return report(loaded, tmp_path / "out", ["md"]).files[0].read_text("utf-8")

    return write


def test_a_shared_exponent_is_tabulated_and_drawn_once(page, tmp_path):
    text = page(SHARED, ["exponents"])
    assert text.count("| exponent of <i>z</i> |") == 1
    assert "| every rig | exponent of" in text
    assert text.count("| prefactor |") == text.count("at the centre") == 6
    (figure,) = (tmp_path / "out/figures").glob("*.png")
    assert Image.open(figure).height < 2 * 200


def test_each_series_keeps_its_centre_if_the_prefactor_is_shared(page):
    text = page(POWER + 'by = "rig"\nshared = ["prefactor"]\n')
    assert text.count("| prefactor |") == 1
    assert len(re.findall(r"rig = \w \| <i>y</i> at the centre", text)) == 6


@pytest.mark.parametrize(("text", "has_bands"), [(POWER, True), (SHARED, False)])
def test_a_caption_speaks_of_bands_only_if_they_are_drawn(page, text, has_bands):
    assert ("Bands hold" in page(text, ["collapse"])) == has_bands


def test_the_size_of_a_unit_is_a_power_of_ten(page):
    text = page(STUDY + 'model = "a * x"\nparameters = ["a"]\n')
    assert "(mm/h)/(mmol/l) = 2.778×10⁻⁷ m⁴/(s·mol)" in text


def test_a_systematic_error_is_named_by_the_symbol_of_its_variable(page):
    assert "| <i>c</i><sub>0</sub> (systematic) |" in page(POWER)


@pytest.mark.parametrize(
    ("keys", "words"),
    [('by = "rig"\nshared = ["x"]\n', "once, in 10 folds."), ('cluster = "rig"\n', "once.")],
)
def test_the_methods_say_if_several_rows_were_left_out_together(page, keys, words):
    assert f"left out {words}" in page(POWER + keys).split("Methods")[-1]


def test_a_weighted_r_squared_is_called_so(page):
    assert "(weighted, of logarithms)" in page(POWER + 'weights = "z"\n')


def test_files_with_one_name_are_told_apart_by_their_folders(page, tmp_path):
    for day in ("monday", "friday"):
        (tmp_path / "in/logs" / day).mkdir(parents=True)
        (tmp_path / "in/logs" / day / "run.csv").write_text(DATA, encoding="utf-8")
    text = page(POWER.replace("data.csv", "logs/*/run.csv"))
    names = re.findall(r"\| (\S+) \| <code>", text)
    assert names == ["study.toml", "friday/run.csv", "monday/run.csv"]
