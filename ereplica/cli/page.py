"""A report as one HTML file that can be mailed: it needs no network and no JavaScript."""

import re
from html import escape
from pathlib import Path
from string import Template

import nbformat
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from ..files import write_atomically

TEMPLATE = Path(__file__).with_name("assets") / "report.html"


def _mathml(latex: str, display: str) -> str:
    return convert(re.sub(r"\\log (?=\w)", r"\\log\\,", latex), display=display)  # else "logn"


class _Renderer(IPythonRenderer):
    """Formulas become MathML, which browsers draw themselves."""

    def inline_math(self, body: str) -> str:
        return _mathml(body, "inline")

    def block_math(self, body: str) -> str:
        return _mathml(body, "block")


def _markdown(source: str) -> str:
    renderer = _Renderer(escape=False, exclude_anchor_links=True)
    return MarkdownWithMath(renderer=renderer).render(source)


def write_page(executed: Path) -> Path:
    """Write an executed notebook as HTML, beside it."""
    notebook = nbformat.read(executed, 4)
    exporter = HTMLExporter(template_name="basic", exclude_input=True)
    exporter.markdown2html = _markdown
    text = Template(TEMPLATE.read_text("utf-8")).substitute(
        title=escape(notebook.cells[0].source.splitlines()[0].lstrip("# ")),
        css=HtmlFormatter().get_style_defs(".highlight"),
        body=exporter.from_notebook_node(notebook)[0],
    )
    page = executed.with_suffix(".html")
    write_atomically(page, text.encode())
    return page
