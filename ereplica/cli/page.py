"""A report as one HTML file that can be mailed: it needs no network and no JavaScript."""

import re
from html import escape
from pathlib import Path

import nbformat
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from ..files import write_atomically

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><style>{css}</style></head>
<body><main>{body}</main></body></html>
"""
_CSS = """
body { max-width: 54rem; margin: 1.5rem auto 4rem; padding: 0 1rem; color: #222;
  font: 17px/1.55 system-ui, sans-serif; }
h1, h2 { line-height: 1.2; } h2 { margin-top: 2em; } a { color: #0072B2; }
pre { font-size: 14px; line-height: 1.35; margin: 0; padding: .6em .8em; overflow-x: auto; }
code { font-size: .88em; } .highlight { margin: .8em 0; border-radius: 4px; }
img { max-width: 100%; height: auto; } .output_subarea { overflow-x: auto; }
table { border-collapse: collapse; border: 0; font-size: 15px; margin: .8em 0; }
td, th { padding: .25em .7em; border: 0; border-bottom: 1px solid #ddd; text-align: left; }
.dataframe :is(td, th) { text-align: right; padding: .25em .45em; font-size: 14px; }
.dataframe td { white-space: nowrap; }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; font-size: 1.1em; }
math[display=block] { margin: 1em 0; } .prompt, .anchor-link { display: none; }
"""


def _mathml(latex: str, display: str) -> str:
    return convert(re.sub(r"\\log (?=\w)", r"\\log\\,", latex), display=display)  # else "logn"


class _Renderer(IPythonRenderer):
    """Formulas become MathML, which browsers draw themselves."""

    def inline_math(self, body: str) -> str:
        return _mathml(body, "inline")

    def block_math(self, body: str) -> str:
        return _mathml(body, "block")


def _markdown(source: str) -> str:
    return MarkdownWithMath(renderer=_Renderer(escape=False, exclude_anchor_links=True)).render(
        source
    )


def write_page(executed: Path) -> Path:
    """Write an executed notebook as HTML, beside it."""
    notebook = nbformat.read(executed, 4)
    exporter = HTMLExporter(template_name="basic", exclude_input=True)
    exporter.markdown2html = _markdown
    text = _PAGE.format(
        title=escape(notebook.cells[0].source.splitlines()[0].lstrip("# ")),
        css=_CSS + HtmlFormatter().get_style_defs(".highlight"),
        body=exporter.from_notebook_node(notebook)[0],
    )
    page = executed.with_suffix(".html")
    write_atomically(page, text.encode())
    return page
