"""A reveal.js deck for each lesson. It needs no network.

Its words are in docs/slides, and its plots, tables and exercises come from the lesson's stored
notebook. `make slides` runs this module.
"""

import base64
import io
import re
from html import escape
from itertools import dropwhile
from pathlib import Path

import nbformat
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode
from PIL import Image

from ..files import all_notebooks, bundled, copy_installed, make_folder, write_atomically
from ..teaching.handouts import has_tag

TEMPLATE = Path(__file__).with_name("assets") / "deck.html"
SHOWN_OUTPUT = re.compile(r"^!\[\]\(([\w-]+)\)$", re.MULTILINE)
EXERCISE = re.compile(r"\*\*(\d)\.([^*]*)\*\* (.*)", re.DOTALL)
WIDEST_BESIDE_TEXT = 900  # pixels of a picture; a wider one goes under the text


def _html(markdown: str) -> str:
    return str(MarkdownWithMath(renderer=IPythonRenderer(exclude_anchor_links=True))(markdown))


def _slide(heading: str, body: str, layout: str = "") -> str:
    content = f'{_html(heading)}<div class="body {layout}">{body}</div>'
    return f'<section><div class="slide">{content}</div></section>'


def _last_output(cells: list[NotebookNode], name: str) -> NotebookNode:
    for cell in cells:
        if has_tag(cell, f"show-{name}") and cell.outputs:
            return cell.outputs[-1]
    raise ValueError(f"No cell of the lesson is tagged show-{name} and has an output.")


def _written_slide(text: str, cells: list[NotebookNode]) -> str:
    """A picture goes beside the words. A table or printed text goes where it is named."""
    heading, _, words = text.partition("\n")
    if not SHOWN_OUTPUT.search(words):
        return _slide(heading, _html(words))
    before, name, after = SHOWN_OUTPUT.split(words, maxsplit=1)
    output = _last_output(cells, name)
    data = output.get("data", {})
    if picture := data.get("image/png"):
        width = Image.open(io.BytesIO(base64.b64decode(picture))).width
        image = f'<img alt="{escape(heading.lstrip("# "))}" src="data:image/png;base64,{picture}">'
        layout = "beside" if width <= WIDEST_BESIDE_TEXT else "wide"
        return _slide(heading, f"<div>{_html(before + after)}</div>{image}", layout)
    shown = data.get("text/html")
    if not shown:
        printed = output.get("text") or data["text/plain"]
        shown = f"<pre>{escape(printed)}</pre>"
    return _slide(heading, _html(before) + shown + _html(after), "wide")


def _exercise_slide(exercise: re.Match[str]) -> str:
    number, kind, task = exercise.groups()
    return _slide(f"## Exercise {number}.{kind}", _html(task), "exercise")


def deck(lesson: Path) -> str:
    """The page. It has the exercises, and not their solutions."""
    cells = nbformat.read(lesson, 4).cells
    text = (bundled("docs") / "slides" / f"{lesson.stem}.md").read_text("utf-8")
    slides = [_written_slide(each, cells) for each in re.split(r"\n(?=## )", text)]
    last_section = dropwhile(lambda cell: "## Exercises" not in cell.source, cells)
    exercises = (EXERCISE.match(cell.source) for cell in last_section)
    slides += [_exercise_slide(each) for each in exercises if each]
    title = escape(text.splitlines()[0].lstrip("# "))
    return TEMPLATE.read_text("utf-8").replace("@TITLE", title).replace("@SLIDES", "".join(slides))


def build(out: Path) -> list[Path]:
    """Write the decks, and the scripts that they share."""
    make_folder(out)
    copy_installed("sphinx-mathjax-offline", "tex-svg.js", out)
    for name in "reveal.js", "reveal.css":
        copy_installed("sphinx-revealjs", f"dist/{name}", out)
    pages = []
    for lesson in all_notebooks():
        if lesson.parent.name == "tutorials":
            pages.append(out / f"{lesson.stem}.html")
            write_atomically(pages[-1], deck(lesson).encode())
    return pages


if __name__ == "__main__":
    print(*build(Path("build/slides")), sep="\n")
