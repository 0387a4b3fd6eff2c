"""One document, written as HTML, Markdown, LaTeX or Typst."""
