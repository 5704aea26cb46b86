"""Executed notebooks as linked HTML pages that need no network and no JavaScript."""

import re
import tempfile
from collections.abc import Mapping
from contextlib import chdir
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from ..files import all_notebooks, bundled, make_folder, write_atomically
from . import runner

_WIDGET = "application/vnd.jupyter.widget-view+json"
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><style>{css}</style></head>
<body>{home}<main>{body}</main></body></html>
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
details { margin: .6em 0 1.4em; padding-left: .8em; border-left: 3px solid #56B4E9; }
summary { cursor: pointer; color: #0072B2; }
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

    def link(self, text: str, url: str, title: str | None = None) -> str:
        return super().link(text, re.sub(r"^([\w./]+)\.ipynb$", r"\1.html", url), title)


def _markdown(source: str) -> str:
    return MarkdownWithMath(renderer=_Renderer(escape=False, exclude_anchor_links=True)).render(
        source
    )


def write_page(executed: Path, page: Path | None = None, home: str | None = None) -> Path:
    """Write an executed notebook as HTML: beside it, unless `page` says where."""
    notebook = nbformat.read(executed, 4)
    for cell in notebook.cells:
        if "outputs" in cell:  # a widget is dead without its kernel
            cell.outputs = [each for each in cell.outputs if _WIDGET not in each.get("data", {})]
    exporter = HTMLExporter(template_name="basic")
    exporter.markdown2html = _markdown
    text = _PAGE.format(
        title=escape(notebook.cells[0].source.splitlines()[0].lstrip("# ")),
        css=_CSS + HtmlFormatter().get_style_defs(".highlight"),
        home=f'<nav><a href="{home}">ereplica: start page</a></nav>' if home else "",
        body=exporter.from_notebook_node(notebook)[0],
    )
    page = page or executed.with_suffix(".html")
    page.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(page, text.encode())
    return page


def build(out: Path, parameters: Mapping[str, Any]) -> Path:
    """Run every notebook, write the site to `out`, and return its start page."""
    out = make_folder(out).resolve()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):  # for the files they write
        runner.execute_all(all_notebooks(), Path(), parameters)
        for source in all_notebooks():
            name = source.relative_to(bundled("notebooks"))
            home = None if name.stem == "index" else "../" * (len(name.parts) - 1) + "index.html"
            write_page(name, out / name.with_suffix(".html"), home)
    return out / "index.html"
