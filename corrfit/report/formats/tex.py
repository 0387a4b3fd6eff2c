"""A LaTeX article that compiles with the packages of a small TeX Live."""

from __future__ import annotations

from corrfit.expressions.printing.latex import Latex, code_point, escape
from corrfit.report.document import Document, FigureBlock, Heading, Link, Paragraph, TableBlock
from corrfit.report.formats.renderer import Renderer, split_long_words
from corrfit.report.formats.table_layout import ColumnLayout, TableLayout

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
\raggedbottom
% A heading needs so many lines below it, or a long table would leave it behind.
\makeatletter
\newcommand{\room}[1]{\par\if@nobreak\else\penalty0
  \ifdim\dimexpr\pagegoal-\pagetotal\relax<#1\baselineskip\newpage\fi\fi}
\makeatother
\newcommand{\formula}[2]{{\setlength{\fboxsep}{7pt}\colorbox{accent!7}{%
  \parbox{\dimexpr\linewidth-14pt\relax}{\centering$\begin{aligned}#1\end{aligned}$\par#2}}}}
\newcommand{\finding}[1]{{\color{warn}\vrule width 1.5pt}\hspace{6.5pt}%
  \parbox[t]{\dimexpr\linewidth-8pt\relax}{\strut#1\strut}}
"""
_FOREIGN = r"""% pdflatex has no font for these characters, and prints their codes.
% To have them printed, use xelatex or lualatex, with \setmainfont and a font that has them.
\ifPDFTeX
{}\fi
"""


class _UnicodeLatex(Latex):
    def other(self, character: str) -> str:
        return rf"\text{{{escape(character, str)}}}"


class TexRenderer(Renderer):
    inline_math = display_math = _UnicodeLatex
    page_width = 100
    math_span, math_lead = "${}$", "{}"
    math_break = r"\hfil\penalty300\hfilneg"  # a line of formulas has no spaces to stretch
    styles = {  # noqa: RUF012
        "strong": r"\textbf{{{}}}",
        "code": r"\texttt{{{}}}",
        "good": r"\textcolor{{good}}{{{}}}",
        "warn": r"\textcolor{{warn}}{{{}}}",
        "bad": r"\textcolor{{bad}}{{\bfseries {}}}",
    }

    def write_page(self, document: Document) -> str:
        title = rf"{{\raggedright\huge\bfseries {self.write_text(document.title)}\par}}"
        subtitle = self.write_paragraph(Paragraph(document.subtitle, "aside"))
        rule = r"{\color{accent}\rule{\linewidth}{1.5pt}}"
        body = f"{title}\n\n{subtitle}\n\n{rule}\n\n{self.write_blocks(document.blocks)}"
        foreign = "".join(
            f"  \\DeclareUnicodeCharacter{{{ord(c):04X}}}{{{code_point(c)}\\allowbreak}}\n"
            for c in sorted(set(body))
            if not c.isascii()
        )
        preamble = _PREAMBLE + (foreign and _FOREIGN.format(foreign))
        return f"{preamble}\n\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"

    def write_text(self, text: str) -> str:
        return r"\allowbreak{}".join(escape(chunk, str) for chunk in split_long_words(text))

    def spell_text(self, text: str) -> str:
        if text.isascii():
            return text
        return "".join(c if escape(c, str).isascii() else f"[U+{ord(c):04X}] " for c in text)

    def write_link(self, link: Link) -> str:
        return rf"\hyperref[{link.anchor}]{{\textcolor{{accent}}{{{self.write_text(link.text)}}}}}"

    def write_heading(self, heading: Heading) -> str:
        command, text = "sub" * (heading.level - 1) + "section*", self.write_line(heading.line)
        text = text if heading.level == 2 else rf"\textcolor{{accent}}{{{text}}}"
        label = heading.anchor and rf"\phantomsection\label{{{heading.anchor}}}"
        return rf"\room{{9}}\{command}{{{label}{text}}}"

    def write_paragraph(self, paragraph: Paragraph) -> str:
        shapes = {"plain": "{}", "aside": r"{{\small {}\par}}", "finding": r"\finding{{{}}}"}
        return shapes[paragraph.role].format(self.write_line(paragraph.line))

    def write_equation(self, left: str, right: list[str], note: str) -> str:
        rows = " \\\\\n&\\quad ".join(right)
        note = note and rf"\smallskip\small {note}"
        return f"\\formula{{\n{left} &{rows}\n}}{{{note}}}"

    def write_table(self, table: TableBlock, layout: TableLayout) -> str:
        columns = layout.columns

        def specify_column(column: ColumnLayout) -> str:
            if not column.share:
                return "r" if column.is_numeric else "l"
            gaps = column.share * 2 * (len(columns) - 1)
            size = rf"\dimexpr{column.share - 1e-3:.4f}\linewidth-{gaps:.4f}\tabcolsep\relax"
            flush = "raggedleft" if column.is_numeric else "raggedright"
            return rf">{{\{flush}\arraybackslash}}p{{{size}}}"

        head, *body = (" & ".join(map(self.write_line, row)) + r" \\" for row in table.rows)
        shapes, caption = (
            f"{{@{{}}{''.join(map(specify_column, columns))}@{{}}}}",
            self.write_line(table.caption),
        )
        rows = "\n".join(body)
        if not layout.is_long:
            caption = caption and f"{caption}\\par\\smallskip\n"
            return (
                f"\\begin{{minipage}}{{\\linewidth}}\\small\n{caption}\\begin{{tabular}}{shapes}\n"
                f"\\toprule {head} \\midrule\n{rows}\n\\bottomrule\n"
                "\\end{tabular}\\end{minipage}\\medskip"
            )
        title = caption and (
            rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\rlap{{\parbox[b]{{\textwidth}}"
            rf"{{{caption}}}}}}} \\"
        )
        return (
            f"{{\\small\\begin{{longtable}}{shapes}\n"
            f"{title}\\toprule {head} \\midrule \\endfirsthead\n"
            f"\\toprule {head} \\midrule \\endhead \\bottomrule \\endfoot\n{rows}\n"
            "\\end{longtable}}"
        )

    def write_figure(self, figure: FigureBlock) -> str:
        size = rf"width={figure.width / len(figure.pictures):.3f}\linewidth"
        images = "".join(rf"\includegraphics[{size}]{{figures/{s}.pdf}}" for s in figure.pictures)
        caption = rf"{{\small {self.write_figure_caption(figure)}\par}}"
        return (
            f"\\begin{{minipage}}{{\\linewidth}}\n\\centerline{{{images}}}\n\n\\smallskip{caption}\n"
            "\\end{minipage}\\bigskip"
        )
