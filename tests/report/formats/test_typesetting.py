import re
import subprocess
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from corrfit.expressions.parsing.nodes import Name, Number, apply
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.dialects import InlineHtml, MathML
from corrfit.expressions.printing.latex import Latex, escape, to_latex
from corrfit.expressions.printing.line_breaking import lines, runs
from corrfit.report.document import Math
from corrfit.report.figures.canvas import use_report_style
from corrfit.report.figures.labels import set_label

EVERY_KIND = (
    "if(x < 2 and not s == 'a|b', 1.2e-5 * rho_w^(1/3) * abs(-x), sqrt(x)^3 / cbrt(2 [kg/m^3]))"
    " - log10(x) * ln(x)^2 * colebrook(Re, k=20 °C)"
)
LONG = "2 * exp(" + " + ".join(f"0.{i}23 * ln(x{i}/D) * ln(Re)" for i in range(12)) + ")^2"


def plain(source, **symbols):
    text = InlineHtml(symbols, inline=True).write(parse(source)).text
    text = text.replace("<sup>", "^{").replace("<sub>", "_{").replace("\u202f", " ")
    return re.sub("</?i>", "", re.sub("</su[bp]>", "}", text))


@pytest.mark.parametrize(
    ("source", "printed"),
    [
        ("rho * V * D / mu", "ρ V D/μ"),
        ("dP / (rho * V^2)", "ΔP/(ρ V^{2})"),
        ("(eps/D)^-0.25", "(ε/D)^{−0.25}"),
        ("(a/b) * c", "(a/b) c"),
        ("a - (b - c)", "a − (b − c)"),
        ("a * -b", "a (−b)"),
        ("a * -2", "a × (−2)"),
        ("(-a)^2", "(−a)^{2}"),
        ("(-2)^x", "(−2)^{x}"),
        ("-(a + b)", "−(a + b)"),
        ("(a^b)^c", "(a^{b})^{c}"),
        ("x * 2", "x × 2"),
        ("2 * 3^x", "2 × 3^{x}"),
        ("1.5e-7 * x", "1.5 × 10^{−7} x"),
        ("x / 2e9", "x/(2 × 10^{9})"),
        ("Q / 2 [m^3/h]", "Q/(2 m³/h)"),
        ("ln(x)^2", "ln^{2}(x)"),
        ("h0 + row_pitch + 压力", "h_{0} + row_pitch + 压力"),
    ],
)
def test_a_formula_reads_as_it_would_in_print(source, printed):
    assert plain(source) == printed


@pytest.mark.parametrize(
    ("symbol", "printed"),
    [
        ("D_h", "D_{h}^{2}"),
        (r"\Delta P_{in}", "ΔP_{in}^{2}"),
        ("h₁", "h_{1}^{2}"),
        ("P/D", "(P/D)^{2}"),
        ("u^*", "(u^{*})^{2}"),
        ("<b>", "(&lt;b&gt;)^{2}"),
    ],
)
def test_a_symbol_is_plain_text_with_scripts(symbol, printed):
    assert plain("x^2", x=symbol) == printed


def test_latex_has_fractions_and_cases():
    assert to_latex(parse("if(x < 1, 64/x, 0)")) == (
        r"\begin{cases} \frac{64}{x} & \mathrm{if\ }x < 1 \\ 0 & \mathrm{otherwise} \end{cases}"
    )


def test_a_long_formula_is_broken_before_operators_and_loses_nothing():
    broken = lines(Latex(), parse(LONG), 60)
    assert len(broken) > 4
    assert all(line.startswith((" + ", r" \times ")) for line in broken[1:])
    assert all(line.count(r"\left") == line.count(r"\right") for line in broken)
    assert re.findall(r"0\.\d+", "".join(broken)) == re.findall(r"0\.\d+", LONG)


TREES = st.recursive(
    st.sampled_from([Name("a"), Name("b"), Number(2), Number(-3)]),
    lambda inner: (
        st.builds(apply, st.sampled_from("+-*/"), inner, inner)
        | st.builds(apply, st.just("neg"), inner)
    ),
    max_leaves=12,
)


def value(node):
    match node:
        case Number() | Name():
            return node.value if isinstance(node, Number) else {"a": 1.37, "b": 5.91}[node.id]
    x, y = value(node.args[0]), value(node.args[-1])
    return {"+": x + y, "-": x - y, "*": x * y, "neg": -x, "/": x / (y or float("nan"))}[node.op]


@given(TREES, st.sampled_from([2, 8, 1000]))
def test_brackets_keep_the_meaning_however_it_is_broken(tree, most):
    text = "".join(run.joint + run.text for run in runs(InlineHtml(inline=True), tree, most))
    read = parse(re.sub("</?i>", "", text).replace("\u202f", "*"))
    assert value(read) == pytest.approx(value(tree), nan_ok=True)


@given(st.text(max_size=12))
def test_any_symbol_is_well_formed_in_mathml_and_in_a_figure(symbol):
    node = parse("x^2 / y")
    tree = ElementTree.fromstring(f"<math>{MathML({'x': symbol}).write(node).text}</math>")
    assert tree[0].tag == "mfrac"
    with use_report_style():
        text = Figure((1, 1)).text(0, 0, "")
        set_label(text, [symbol, Math(node, {"x": symbol})])
        assert text.get_window_extent().width > 0


def test_latex_compiles_with_amsmath_alone(tmp_path, program):
    signs = "".join(map(chr, range(1, 0x180))) + " 压 ΔΩµ≤⁻¹ “a” ₀ 😀"
    formulas = [to_latex(parse(EVERY_KIND)), *lines(Latex(), parse(LONG), 60)]
    formulas += [to_latex(parse("x^2"), {"x": s}) for s in (signs, r"\input{no}", "x_a_b^c^d")]
    body = "\n".join(rf"\[{formula}\]" for formula in formulas) + escape(signs + r"\input{no}")
    source = rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}"
    (tmp_path / "a.tex").write_text(source + r"\end{document}", encoding="ascii")
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
