"""A LaTeX article that compiles with the packages of a small TeX Live."""

from __future__ import annotations

from corrfit.expressions.latex import Latex, code_point, escape
from corrfit.report.document import Document, Figure, Heading, Link, Paragraph, Table
from corrfit.report.formats.renderer import Column, Renderer, breakable

_PREAMBLE = r"""\documentclass[10pt,a4paper]{article}
\usepackage{iftex}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage{lmodern}
  \pdfinfoomitdate=1 \pdftrailerid{} \pdfsuppressptexinfo=-1
\else
  \usepackage{fontspec}
\fi
\usepackage[margin=24mm]{geometry}
\usepackage{amsmath,array,booktabs,graphicx,longtable,microtype,parskip,xcolor}
\usepackage[hidelinks,bookmarks=false]{hyperref}
\definecolor{accent}{HTML}{14507A}
\definecolor{good}{HTML}{1B7048}
\definecolor{warn}{HTML}{9A5B00}
\definecolor{bad}{HTML}{B3261E}
\setcounter{secnumdepth}{0}
\setlength{\emergencystretch}{4em}
\setlength{\LTleft}{0pt}
\setlength{\LTpre}{2pt}
\setlength{\LTpost}{4pt}
\renewcommand{\arraystretch}{1.2}
\allowdisplaybreaks
\raggedbottom
% Start a new page unless this much room is left.
\newcommand{\room}[1]{\par\penalty0\ifdim\dimexpr\pagegoal-\pagetotal\relax<#1\newpage\fi}
\newcommand{\finding}[1]{{\color{warn}\vrule width 1.5pt}\hspace{6.5pt}%
  \parbox[t]{\dimexpr\linewidth-8pt\relax}{\strut#1\strut}}
"""
_FOREIGN = r"""% pdflatex has no font for these characters, and prints their codes.
% To have them printed, use xelatex or lualatex, with \setmainfont and a font that has them.
\ifPDFTeX
{}\fi
"""


class _Latex(Latex):
    def other(self, character: str) -> str:
        return rf"\text{{{escape(character, str)}}}"


class Tex(Renderer):
    inline_math = display_math = _Latex
    math_span, math_break = "${{}}{}$", r"\allowbreak"
    styles = {  # noqa: RUF012
        "strong": r"\textbf{{{}}}",
        "code": r"\texttt{{{}}}",
        "good": r"\textcolor{{good}}{{{}}}",
        "warn": r"\textcolor{{warn}}{{{}}}",
        "bad": r"\textcolor{{bad}}{{\bfseries {}}}",
    }

    def page(self, document: Document) -> str:
        title = rf"{{\raggedright\huge\bfseries {self.text(document.title)}\par}}"
        subtitle = self.paragraph(Paragraph(document.subtitle, "aside"))
        rule = r"{\color{accent}\rule{\linewidth}{1.5pt}}"
        body = f"{title}\n\n{subtitle}\n\n{rule}\n\n{self.blocks(document.blocks)}"
        foreign = "".join(
            f"  \\DeclareUnicodeCharacter{{{ord(c):04X}}}{{{code_point(c)}\\allowbreak}}\n"
            for c in sorted(set(body))
            if not c.isascii()
        )
        preamble = _PREAMBLE + (foreign and _FOREIGN.format(foreign))
        return f"{preamble}\n\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"

    def text(self, text: str) -> str:
        return r"\allowbreak{}".join(escape(part, str) for part in breakable(text))

    def link(self, link: Link) -> str:
        return rf"\hyperref[{link.anchor}]{{\textcolor{{accent}}{{{self.text(link.text)}}}}}"

    def heading(self, heading: Heading) -> str:
        command, text = "sub" * (heading.level - 1) + "section*", self.line(heading.line)
        text = text if heading.level == 2 else rf"\textcolor{{accent}}{{{text}}}"
        label = heading.anchor and rf"\phantomsection\label{{{heading.anchor}}}"
        return rf"\room{{{12 - 2 * heading.level}\baselineskip}}\{command}{{{label}{text}}}"

    def paragraph(self, paragraph: Paragraph) -> str:
        shapes = {"plain": "{}", "aside": r"{{\small {}\par}}", "finding": r"\finding{{{}}}"}
        return shapes[paragraph.role].format(self.line(paragraph.line))

    def equation(self, left: str, right: list[str], note: str) -> str:
        rows = " \\\\\n&\\quad ".join(right)
        note = note and f"\n{{\\centering\\small {note}\\par}}"
        return f"\\begin{{align*}}\n{left} &{rows}\n\\end{{align*}}{note}"

    def table(self, table: Table) -> str:
        columns = self.columns(table, 98)

        def shape(column: Column) -> str:
            if not column.share:
                return "r" if column.is_numeric else "l"
            gaps = column.share * 2 * (len(columns) - 1)
            size = rf"\dimexpr{column.share - 1e-3:.4f}\linewidth-{gaps:.4f}\tabcolsep\relax"
            flush = "raggedleft" if column.is_numeric else "raggedright"
            return rf">{{\{flush}\arraybackslash}}p{{{size}}}"

        head, *body = (" & ".join(map(self.line, row)) + r" \\" for row in table.rows)
        lines = [
            rf"\room{{{min(len(body), 8) + 4}\baselineskip}}" * bool(table.caption),
            rf"{{\small {self.line(table.caption)}",
            rf"\begin{{longtable}}{{@{{}}{''.join(map(shape, columns))}@{{}}}}",
            rf"\toprule {head} \midrule \endhead \bottomrule \endfoot",
            *(row + "*" * (len(body) < 9 or not i) for i, row in enumerate(body)),
            r"\end{longtable}}",
        ]
        return "\n".join(filter(None, lines))

    def figure(self, figure: Figure) -> str:
        size = rf"width={1 / len(figure.pictures):g}\linewidth"
        images = "".join(rf"\includegraphics[{size}]{{figures/{s}.pdf}}" for s in figure.pictures)
        caption = self.paragraph(Paragraph(figure.caption, "aside"))
        return (
            f"\\begin{{minipage}}{{\\linewidth}}\n{images}\n\n\\smallskip{caption}\n"
            "\\end{minipage}\\bigskip"
        )
