import subprocess

import pytest

from corrfit.expressions.parsing.nodes import Name
from corrfit.report.document import Document, Heading, Math, TableBlock
from corrfit.report.formats.table_layout import fit_to_page
from corrfit.report.formats.tex import TexRenderer
from corrfit.report.formats.word_body import WordRenderer
from corrfit.study.spec.loading import open_study


@pytest.fixture
def list_overfull(program):
    def run(folder):
        command = [program("pdflatex"), "-interaction=nonstopmode", "-draftmode", "report.tex"]
        done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1500:]
        return [line for line in done.stdout.splitlines() if "Overfull" in line]

    return run


def test_a_table_has_room_for_the_codes_of_letters_that_pdflatex_lacks(list_overfull, tmp_path):
    table = TableBlock([["rig", "rows", "why"], ["Стенд", "4", "Воронка у вала мешалки"]])
    page = TexRenderer().write_page(Document("Rigs", "", [table]))
    (tmp_path / "report.tex").write_text(page, encoding="utf-8")
    assert not list_overfull(tmp_path)


@pytest.mark.parametrize("name", ["pipe-friction", "baffled-duct"])
def test_wide_tables_and_long_formulas_stay_on_the_page(name, report, list_overfull, tmp_path):
    report(open_study(name), tmp_path, ["tex"], light=True)
    assert not list_overfull(tmp_path)


def test_a_split_table_keeps_the_unit_with_the_estimate():
    head = ["", "estimate", "95 % interval", "std. error", "unit", "uncorrected", "expected"]
    interval = "1.70×10⁻⁶ to 2.78×10⁻⁶"
    row = ["exponent of speed", "2.17×10⁻⁶", interval, "2.7×10⁻⁷", "W", interval, "2.5 to 3"]
    setter, width = WordRenderer.inline_math, WordRenderer.page_width
    (first, _), (second, _) = fit_to_page(TableBlock([head, row]), setter, width)
    assert "unit" in first.rows[0]
    assert [*first.rows[0], *second.rows[0][1:]] == head


def test_a_symbol_and_its_value_are_measured_as_one_word():
    cell = [Math(Name("x")), "\u00a0=\u00a0123456789\u00a0Pa", ", and so on" * 3]
    table = TableBlock([["why", "where"], ["a long reason " * 60, cell]])
    ((_, layout),) = fit_to_page(table, TexRenderer.inline_math, 40)
    assert layout.columns[1].width >= len("x = 123456789 Pa, ")


def test_in_word_a_table_without_a_caption_takes_its_heading():
    blocks = [Heading(1, "Rows left out"), TableBlock([["in", "why"], ["the data", "A bubble."]])]
    assert WordRenderer().write_blocks(blocks).count("Rows left out") == 2
