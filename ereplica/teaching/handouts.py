"""A lesson as a student gets it, and as nbgrader takes it."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from ..files import bundled, make_folder, write_atomically

ALGORITHM_POINTS, CODE_POINTS, PROOF_POINTS = 3, 1, 3
NBGRADER_SCHEMA = 3
TO_RUN = (
    "*To run this notebook, install ereplica: `pip install .` in a clone of the project. Then "
    "`ereplica notebooks FOLDER` gives you all the notebooks, with their links.*"
)
_EXERCISE = re.compile(r"\*\*(\d+)\.( Write the algorithm)?")
_RELATIVE_LINK = re.compile(r"\[([^\]]*)\]\((?!https?:|#)[^)]*\)")


def has_tag(cell: NotebookNode, tag: str) -> bool:
    """Whether the tag is among the cell's."""
    return tag in cell.metadata.get("tags", ())


def _parts(notebook: NotebookNode) -> Iterator[tuple[bool, list[NotebookNode]]]:
    """Runs of cells, and whether each is a solution. A check is as if it had not been run."""
    for cell in notebook.cells:
        if has_tag(cell, "check"):
            cell.outputs, cell.execution_count = [], None
    for is_solution, cells in groupby(notebook.cells, lambda cell: has_tag(cell, "solution")):
        yield is_solution, list(cells)


def _written(notebook: NotebookNode, cells: list[NotebookNode]) -> bytes:
    notebook.cells = cells
    return f"{nbformat.writes(notebook)}\n".encode()


def with_manual_inside(content: bytes) -> bytes:
    """A notebook's links, for a folder that has the manual in it and not beside it."""
    return content.replace(b"](../docs/", b"](docs/").replace(b"](../../docs/", b"](../docs/")


def copy_manual(folder: Path) -> None:
    """Put the pages that the notebooks link to among them, unless they are there."""
    pages = [*bundled("docs").glob("*.md"), *bundled("docs").glob("*.svg")]
    for page in *pages, bundled("data") / "README.md":
        target = make_folder(folder / page.parent.name) / page.name
        if not target.exists():
            write_atomically(target, page.read_bytes().replace(b"](../notebooks/", b"](../"))


def on_its_own(path: Path) -> bytes:
    """The notebook as a download: it says what it needs, and links to other files become text."""
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _RELATIVE_LINK.sub(r"\1", cell.source)
    heading, _, rest = notebook.cells[0].source.partition("\n")
    notebook.cells[0].source = f"{heading}\n\n{TO_RUN}\n{rest}"
    return _written(notebook, notebook.cells)


def for_students(path: Path) -> bytes:
    """The notebook with an empty cell for the answer in place of each solution."""
    notebook = nbformat.read(path, 4)
    cells: list[NotebookNode] = []
    for is_solution, part in _parts(notebook):
        new_cell = new_code_cell if part[0].cell_type == "code" else new_markdown_cell
        cells += [new_cell(id=part[0].id)] if is_solution else part
    return _written(notebook, cells)


def _marked(cell: NotebookNode, name: str, is_answer: bool, points: int = 0) -> NotebookNode:
    marks = {"grade_id": name, "solution": is_answer, "grade": points > 0, "locked": not is_answer}
    marks |= {"task": False, "schema_version": NBGRADER_SCHEMA}
    cell.metadata = {"nbgrader": marks | ({"points": points} if points else {})}
    return cell


def _answer_cell(solution: NotebookNode, number: str) -> NotebookNode:
    """nbgrader takes out what lies between these markers."""
    if solution.cell_type == "code":
        source = f"### BEGIN SOLUTION\n{solution.source}\n### END SOLUTION"
        return _marked(new_code_cell(source, id=solution.id), f"answer-{number}", is_answer=True)
    words = solution.source.partition("</summary>")[2].removesuffix("</details>").strip()
    cell = new_markdown_cell(words, id=solution.id)
    return _marked(cell, f"proof-{number}", is_answer=True, points=PROOF_POINTS)


def for_nbgrader(path: Path) -> bytes:
    """A lesson as an assignment's source. Checks mark the code, and proofs are marked by hand.

    An assignment travels alone, so links to other files become plain text.
    """
    notebook = nbformat.read(path, 4)
    cells: list[NotebookNode] = []
    number, points = "", 0
    for is_solution, part in _parts(notebook):
        if is_solution:
            worth = points if part[0].cell_type == "code" else PROOF_POINTS
            cells[-1].source += f" *({worth} point{'' if worth == 1 else 's'})*"
            cells.append(_answer_cell(part[0], number))
            continue
        for cell in part:
            if cell.cell_type == "markdown":
                cell.source = _RELATIVE_LINK.sub(r"\1", cell.source)
                if exercise := _EXERCISE.match(cell.source):
                    number, points = exercise[1], ALGORITHM_POINTS if exercise[2] else CODE_POINTS
            else:
                cell.outputs, cell.execution_count = [], None
            if has_tag(cell, "check"):
                cell.source = cell.source.replace("globals())", "globals(), required=True)")
                _marked(cell, f"check-{number}", is_answer=False, points=points)
            cells.append(cell)
    return _written(notebook, cells)
