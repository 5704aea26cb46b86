"""A lesson as a student gets it."""

from pathlib import Path

import nbformat
from nbformat import NotebookNode


def has_tag(cell: NotebookNode, tag: str) -> bool:
    """Whether the tag is among the cell's."""
    return tag in cell.metadata.get("tags", ())


def for_students(path: Path) -> bytes:
    """The notebook with an empty cell for the answer in place of each solution.

    A solution is a run of cells tagged "solution". A cell tagged "check" stays, not yet run.
    """
    notebook = nbformat.read(path, 4)
    cells = []
    in_solution = False
    for cell in notebook.cells:
        if not has_tag(cell, "solution"):
            cells.append(cell)
        elif not in_solution and cell.cell_type == "code":
            cells.append(nbformat.v4.new_code_cell(id=cell.id))
        elif not in_solution:
            cells.append(nbformat.v4.new_markdown_cell(id=cell.id))
        in_solution = has_tag(cell, "solution")
        if has_tag(cell, "check"):
            cell.outputs = []
            cell.execution_count = None
    notebook.cells = cells
    return f"{nbformat.writes(notebook)}\n".encode()
