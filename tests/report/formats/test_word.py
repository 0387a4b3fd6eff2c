import re
import subprocess
import zipfile

import docx
import pytest
from docx.oxml.ns import qn

from corrfit.expressions.parsing.parser import parse
from corrfit.report.document import Document, Equation, Math, Paragraph
from corrfit.report.formats.word import write_word_file

FORMULAS = [
    "-2 * log10(r/3.7 + 2.51/(Re * sqrt(f)))^-2",
    "if(Re < 2300, 64/Re, cbrt(abs(dP)) * 1.2e-7)",
    " + ".join(f"{i}.2345 * ln(x_{i}/3000)^2" for i in range(1, 9)),
    " * ".join(f"(x_{i}/D)^-0.{i}234" for i in range(1, 14)),
    "exp(" + " - ".join(f"{i}.2345 * ln(Re) * ln(x_{i})" for i in range(1, 7)) + ")",
    "if(law_number_1 == 'Zigrang-Sylvester', 2.5 * x, 3) * 1.23456 * 2.34567 * 3.45678",
    '`in "{x} % <b>` * `over`',
]


@pytest.fixture(scope="module")
def convert(program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")

    def run(path, kind):
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        command = [program("soffice"), profile, "--headless", "--convert-to", kind, str(path)]
        subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=240)
        return folder / f"{path.stem}.{kind}"

    return run


def read_pdf(program, path):
    done = subprocess.run([program("pdftotext"), path, "-"], capture_output=True, check=True)
    return " ".join(done.stdout.decode().split())


def test_headings_captions_tables_and_equations_are_words_own(bench):
    word = docx.Document(bench / "report.docx")
    styles = [paragraph.style for paragraph in word.paragraphs]
    assert styles[0].name == "Title"
    assert all(s.builtin for s in styles if s.name.startswith(("Heading", "Caption")))
    assert "Methods" in [p.text for p in word.paragraphs if p.style.name == "Heading 1"]
    captions = [p for p in word.paragraphs if p.style.name == "Caption"]
    for kind in ("Figure", "Table"):
        own = [p for p in captions if p.text.startswith(kind)]
        assert [int(re.search(r"\d+", p.text)[0]) for p in own] == [*range(1, len(own) + 1)]
        assert all(f"SEQ {kind} " in p._p.xml for p in own)
    assert len(own) == len(word.tables) > 4
    assert len(word.inline_shapes) == len(list(bench.glob("figures/*.png"))) > 8
    assert [cell.text for cell in word.tables[0].rows[0].cells][1] == "estimate"
    power = next(word.element.iter(qn("m:oMathPara"))).find(f".//{qn('m:sSup')}")
    # The thesis gives the exponent 0.952.
    assert ["".join(t.text for t in part.iter(qn("m:t"))) for part in power] == ["Q", "0.9515"]


def test_markup_stays_text_in_libreoffice(hostile, markup, convert, program):
    assert docx.Document(hostile / "report.docx").paragraphs[0].text == markup
    text = read_pdf(program, convert(hostile / "report.docx", "pdf"))
    assert markup.removesuffix(" 压力") in text
    assert "Figure 1." in text
    assert "¿" not in text  # LibreOffice's mark for a formula that it cannot read


def test_libreoffice_reads_every_kind_of_formula(convert, program, tmp_path):
    formulas = [Math(parse(text)) for text in FORMULAS]
    blocks = [Equation(Math(parse("y")), formula) for formula in formulas]
    blocks += [Paragraph(["Within a line: ", formula]) for formula in formulas]
    path = tmp_path / "formulas.docx"
    path.write_bytes(write_word_file(Document("A\x00B", "", blocks), {}))
    assert "¿" not in read_pdf(program, convert(path, "pdf"))
    with zipfile.ZipFile(convert(path, "odt")) as odt:
        objects = [odt.read(n).decode() for n in odt.namelist() if n.endswith("/content.xml")]
    for element in ("mfrac", "msqrt", "mroot", "msup", "msub", "mtable"):
        assert any(f"<{element}" in content for content in objects), element
