"""The notebooks, the manual and the API as one book, built by Sphinx, that needs no network."""

import inspect
import json
import re
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

import ereplica

from ..files import all_notebooks, bundled, copy_installed, make_folder
from ..teaching.handouts import has_tag, on_its_own
from ..teaching.streams import for_the_book
from . import runner, stored

MANUAL = """
    detect detect-measured own-data choosing monitoring dates saved-files promises tuned simulation
"""
ABOUT = "reproducing paper-map slips references performance architecture"
# The types that functions return and that are not exported, with the members to show.
RETURNED = {
    "ereplica.analysis.findings.Findings": "heading, plot",
    "ereplica.comparison.result.Comparison": "plot, to_latex, under",
    "ereplica.exact.solving.ExactRunLengths": (
        "arl, delay, steady_state_delay, false_alarm_rate, survival"
    ),
}
DOWNLOADS = "downloads"  # the folder of the notebooks on their own, for their buttons
WITH_MEMBERS = "Result", "RunLengths", "ArlCurve"  # classes whose methods the reference lists
MODULES = ereplica, ereplica.simulation, ereplica.bounds, ereplica.exact, ereplica.rivals
METHODS = "run", "extend", "update", "reset", "save", "load", "clone"
SETTINGS = {
    "project": "ereplica",
    "author": "the ereplica developers",
    "extensions": ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"],
    "nb_execution_mode": "off",
    "myst_enable_extensions": ["dollarmath"],
    "myst_heading_anchors": 3,
    "default_role": "py:obj",
    "autodoc_typehints": "none",
    "napoleon_use_ivar": True,
    "napoleon_use_param": False,  # so that a pair of arguments shares one description
    "napoleon_use_rtype": False,
    "autodoc_inherit_docstrings": False,
    "mathjax_path": "tex-svg.js",
    "html_title": "ereplica",
    "html_theme": "sphinx_book_theme",
    "html_theme_options": {
        "use_download_button": False,
        "home_page_in_toc": True,
        "navbar_persistent": [],
    },
    "html_context": {"default_mode": "auto"},
    "html_static_path": ["_static"],
    "html_css_files": ["book.css"],
    "html_js_files": ["statements.js", "book.js"],
    "html_show_search_summary": False,  # it would quote formulas as LaTeX
    "html_show_copyright": False,
    "html_copy_source": False,
    "exclude_patterns": [DOWNLOADS],
}
EXPLORER = """

<div id="explorer"></div>
<script src="_static/streams.js"></script>
<script src="_static/explorer.js"></script>
"""
# A notebook can hold the explorer's settings only as a fragment, which Sphinx takes for a heading.
EXPLORER_LINK = re.compile(r"\[([^\]]*)\]\(\.\./explorer\.ipynb#(stream=[^)]*)\)")
LINKED_TO_THE_REFERENCE = "api.md", "choosing.md"
ASSETS = Path(__file__).with_name("assets")
_NUMBERED = (
    r"(?:Definition|Theorem|Proposition|Lemma|Corollary|Remark|Algorithms?|Figure|Example) [\dAB]"
)
_NAMED = r"\w+'s (?:inequality|identity)"
# What a reader may search for: a heading that names it, or else its name in bold.
HEADED = re.compile(rf"^#+ ((?:{_NUMBERED}|.*{_NAMED}).*)", re.M)
BOLD = re.compile(rf"^(?=[^|\n]*?\*\*((?:{_NUMBERED}|{_NAMED})[^*\n]*?)\.?\*\*)(?=[A-Z*]\S)", re.M)


def _entries(module: ModuleType) -> list[str]:
    """The names of its classes and functions."""
    return [name for name in module.__all__ if callable(getattr(module, name))]


def _reference() -> str:
    parts = ["API reference\n=============\n\n:doc:`docs/api` lists these names by job.\n"]
    methods = ", ".join(f":meth:`~ereplica.Detector.{name}`" for name in METHODS)
    for module in MODULES:
        parts.append(f"{module.__name__}\n{'-' * len(module.__name__)}\n")
        for name in _entries(module):
            kind = "autoclass" if inspect.isclass(getattr(module, name)) else "autofunction"
            members = "   :members:\n" if name in WITH_MEMBERS else ""
            parts.append(f".. {kind}:: {module.__name__}.{name}\n{members}")
            if hasattr(getattr(module, name), "run"):
                parts.append(f"   Like every detector, it has {methods}.\n")
    parts.append("What functions return\n---------------------\n")
    parts += [
        f".. autoclass:: {kind}()\n   :members: {shown}\n" for kind, shown in RETURNED.items()
    ]
    parts.append("What every detector has\n-----------------------\n")
    parts += [f".. automethod:: ereplica.Detector.{name}\n" for name in METHODS]
    return "\n".join(parts)


def _linked_to_the_reference(text: str) -> str:
    """Each name in backticks that has an entry, unless it is a link already."""
    entries = {name: f"{it.__name__}.{name}" for it in reversed(MODULES) for name in _entries(it)}
    entries |= {name: f"ereplica.Detector.{name}" for name in METHODS}

    def link(name: re.Match[str]) -> str:
        return f"{{py:obj}}`~{entries[name[1]]}`" if name[1] in entries else name[0]

    return re.sub(r"(?<!\[)`(\w+)`", link, text)


class Statement(NamedTuple):
    """A search result of its own. One with a heading comes before one that is only in bold."""

    title: str
    page: str
    address: str
    has_heading: bool


def _with_anchors(text: str, page: str, name: Path, statements: list[Statement]) -> str:
    """Return the text with an anchor at each statement, and add those to `statements`."""

    def anchored(found: re.Match[str]) -> str:
        label = f"statement-{len(statements)}"
        address = f"{name.with_suffix('.html').as_posix()}#{label}"
        statements.append(Statement(found[1], page, address, found.re is HEADED))
        return f"({label})=\n{found[0]}"

    return BOLD.sub(anchored, HEADED.sub(anchored, text))


def _for_the_book(source: Path, name: Path, statements: list[Statement]) -> NotebookNode:
    """Return the notebook with a button to download it, and its statements and pictures named."""
    notebook = nbformat.read(source / name, 4)
    # A reader of the book has answered nothing, so there is nothing to check.
    notebook.cells = [cell for cell in notebook.cells if not has_tag(cell, "check")]
    first = notebook.cells[0]
    heading, _, rest = first.source.partition("\n")
    page = section = heading.lstrip("# ")
    button = f"{{download}}`Download this notebook </{DOWNLOADS}/{name.as_posix()}>`"
    first.source = f"{heading}\n\n{button}\n{rest}"
    if name.stem == "explorer":
        first.source += EXPLORER
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            section = [section, *re.findall(r"^#+ (.*)", cell.source, re.M)][-1]
            text = cell.source.replace("../docs/", "docs/")  # the manual sits one folder nearer
            text = EXPLORER_LINK.sub(r'<a href="../explorer.html?\2">\1</a>', text)
            cell.source = _with_anchors(text, page, name, statements)
        else:
            about = (
                f"A plot for the section \u201c{section}\u201d, which the text beside it explains."
            )
            cell.metadata["mystnb"] = {"image": {"alt": about}}
    return notebook


def _contents(names: list[str]) -> str:
    def under(folder: str) -> list[str]:
        return [name for name in names if name.startswith(f"{folder}/")]

    about = [f"docs/{name}" for name in ABOUT.split()]
    groups = {
        "Try it": ["own_data", "own_method", "real_cases", "explorer"],
        "Learn it": [*under("tutorials"), "glossary", "docs/teaching"],
        "The paper": under("paper"),
        "Its theory": under("theory"),
        "Manual": [f"docs/{name}" for name in MANUAL.split()],
        "Reference": ["docs/api", "reference", *about, "data/README"],
    }
    return "\n".join(
        "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"])
        for caption, pages in groups.items()
    )


def _lay_out(source: Path, parameters: Mapping[str, object]) -> None:
    notebooks = bundled("notebooks")
    names = [path.relative_to(notebooks) for path in all_notebooks()]
    for name in names:
        shutil.copyfile(notebooks / name, make_folder((source / name).parent) / name.name)
    changed = [p for p in all_notebooks() if runner.parameters_of(p) & set(parameters)]
    stored.execute(changed, parameters, source)
    statements: list[Statement] = []
    for name in names:
        download = make_folder((source / DOWNLOADS / name).parent) / name.name
        download.write_bytes(on_its_own(source / name))
        nbformat.write(_for_the_book(source, name, statements), source / name)
    index = nbformat.read(source / "index.ipynb", 4)
    contents = _contents([name.with_suffix("").as_posix() for name in names])
    index.cells.append(nbformat.v4.new_markdown_cell(contents))
    nbformat.write(index, source / "index.ipynb")
    for page in *bundled("docs").glob("*.md"), bundled("data") / "README.md":
        text = page.read_text("utf-8").replace("](../notebooks/", "](../")
        if page.name in LINKED_TO_THE_REFERENCE:
            text = _linked_to_the_reference(text)
        (make_folder(source / page.parent.name) / page.name).write_text(text, "utf-8")
    for picture in bundled("docs").glob("*.svg"):
        shutil.copyfile(picture, source / "docs" / picture.name)
    (source / "reference.rst").write_text(_reference(), "utf-8")
    static = make_folder(source / "_static")
    for asset in *ASSETS.glob("book.*"), ASSETS / "explorer.js":
        shutil.copyfile(asset, static / asset.name)
    listing = json.dumps([each._asdict() for each in statements])
    (static / "statements.js").write_text(f"const STATEMENTS = {listing};\n", "utf-8")
    (static / "streams.js").write_text(f"const EXPLORER = {json.dumps(for_the_book())};\n", "utf-8")
    copy_installed("sphinx-mathjax-offline", "tex-svg.js", static)


def build(out: Path, parameters: Mapping[str, object]) -> Path:
    """Write the book and return its first page. Only notebooks that take a parameter are rerun."""
    out = make_folder(out).resolve()
    with tempfile.TemporaryDirectory() as scratch, docutils_namespace():
        source, built, trees = (Path(scratch, name) for name in ("source", "html", "trees"))
        _lay_out(source, parameters)
        Sphinx(source, None, built, trees, "html", SETTINGS, None, sys.stderr).build()
        shutil.copytree(built, out, dirs_exist_ok=True, copy_function=shutil.copyfile)
    return out / "index.html"
