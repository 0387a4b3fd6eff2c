"""One document, written as HTML, Markdown, LaTeX, Typst or Word."""
