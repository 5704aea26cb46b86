"""The notebooks as they are committed: executed, with nothing that differs from run to run.

`make notebooks` runs this module.
"""

import copy
import hashlib
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import chdir
from itertools import pairwise
from pathlib import Path

import nbformat
from nbconvert.preprocessors import CoalesceStreamsPreprocessor
from nbformat import NotebookNode

from ..files import all_notebooks, bundled, make_folder, write_atomically
from ..teaching.handouts import has_tag
from . import runner

_WIDGET = "application/vnd.jupyter.widget-view+json"


def fingerprint(notebook: NotebookNode) -> str:
    """Of the code that the outputs came from."""
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    return hashlib.sha256("\0".join(code).encode()).hexdigest()[:16]


def _lasting(output: NotebookNode) -> bool:
    """Progress bars are widgets or go to stderr, and a widget is dead without its kernel."""
    return _WIDGET not in output.get("data", {}) and output.get("name") != "stderr"


def _fold_with_code(fold: str, solution: NotebookNode) -> str:
    """A solution's words, followed by a fresh copy of its code and of what that prints.

    The cell that runs the code is hidden, so one click shows the whole solution.
    """
    words = fold.removesuffix("</details>").partition("```python")[0]
    printed = "".join(output.get("text", "") for output in solution.outputs)
    blocks = f"```python\n{solution.source}\n```\n\n"
    if printed:
        blocks += f"```text\n{printed}```\n\n"
    return f"{words}{blocks}</details>"


def tidied(executed: NotebookNode, source: NotebookNode) -> NotebookNode:
    """A copy of the executed notebook, without what differs from one run to the next."""
    notebook = copy.deepcopy(executed)
    for number, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags")
        cell.id = f"cell-{number}"
        cell.metadata = {"tags": tags} if tags else {}
        if "hide-input" in (tags or ()):  # the tag folds it in the book, and this in JupyterLab
            cell.metadata["jupyter"] = {"source_hidden": True}
        if cell.cell_type == "code" and has_tag(cell, "solution"):
            cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
        if cell.cell_type == "code":
            cell.outputs = list(filter(_lasting, cell.outputs))
    # Where printed text breaks into pieces depends on timing.
    CoalesceStreamsPreprocessor().preprocess(notebook, {})
    for cell, following in pairwise(notebook.cells):
        if cell.cell_type == "code" and has_tag(cell, "solution"):
            following.source = _fold_with_code(following.source, cell)
    notebook.metadata = {
        "kernelspec": source.metadata.kernelspec,
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
        "ereplica": {"outputs_of": fingerprint(executed)},
    }
    return notebook


def execute(notebooks: Sequence[Path], parameters: Mapping[str, object], into: Path) -> None:
    """Run bundled notebooks, and write them under `into` with their outputs."""
    into = into.resolve()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):  # for the files they write
        for path in notebooks:
            name = path.relative_to(bundled("notebooks"))
            runner.execute_all([path], Path(), parameters)
            text = nbformat.writes(tidied(nbformat.read(name, 4), nbformat.read(path, 4)))
            make_folder((into / name).parent)
            write_atomically(into / name, f"{text}\n".encode())


if __name__ == "__main__":
    word = "".join(sys.argv[1:])
    execute([path for path in all_notebooks() if word in path.name], {}, bundled("notebooks"))
