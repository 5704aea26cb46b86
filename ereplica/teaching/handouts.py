"""A lesson as a student gets it."""

import re
from pathlib import Path

import nbformat

SOLUTION = re.compile(r"\s*<details>.*?</details>", re.DOTALL)


def for_students(path: Path) -> bytes:
    """The notebook with an empty cell for the answer in place of each solution."""
    notebook, cells = nbformat.read(path, 4), []
    for cell in notebook.cells:
        cells.append(cell)
        if cell.cell_type == "markdown" and SOLUTION.search(cell.source):
            cell.source = SOLUTION.sub("", cell.source)
            cells.append(nbformat.v4.new_code_cell(id=f"{cell.id}-answer"))
    notebook.cells = cells
    return f"{nbformat.writes(notebook)}\n".encode()
