"""Runs the bundled notebooks headless, with papermill."""

import json
import logging
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import papermill

from ..files import bundled, make_folder, write_atomically


class NotebookError(RuntimeError):
    """A cell failed."""


@contextmanager
def own_kernel() -> Iterator[None]:
    """Make "python3" mean this interpreter, whatever kernels the user has installed."""
    before = os.environ.get("JUPYTER_PATH")
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels", "python3", "kernel.json")
        spec.parent.mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        command.append("--IPKernelApp.log_level=CRITICAL")
        spec.write_text(
            json.dumps({"argv": command, "display_name": "Python 3", "language": "python"})
        )
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, before]))
        try:
            yield
        finally:
            del os.environ["JUPYTER_PATH"]
            if before is not None:
                os.environ["JUPYTER_PATH"] = before


def _literal(path: Path) -> str:
    """papermill fills in {names}, and reads s3://... as an address."""
    return str(path.absolute()).replace("{", "{{").replace("}", "}}")


def parameters_of(notebook: Path) -> set[str]:
    """The names in the notebook's cell of parameters."""
    return set(papermill.inspect_notebook(_literal(notebook)))


def execute(notebook: Path, executed: Path, parameters: Mapping[str, object]) -> None:
    """Run one notebook in the current folder, with those of `parameters` that it declares."""
    make_folder(executed.parent)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    declared = parameters_of(notebook)
    chosen = {name: value for name, value in parameters.items() if name in declared}
    with own_kernel(), tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, notebook.name)
        failure = None
        try:
            papermill.execute_notebook(
                _literal(notebook),
                _literal(draft),
                chosen,
                progress_bar=sys.stderr.isatty(),
                request_save_on_cell_execute=False,
            )
        except KeyboardInterrupt:
            # papermill has stopped the kernel; its cancelled tasks need no report.
            logging.getLogger("asyncio").setLevel(logging.CRITICAL)
            raise
        except papermill.PapermillExecutionError as error:
            trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
            failure = NotebookError(f"{notebook.name} failed in cell {error.exec_count}:\n{trace}")
        write_atomically(executed, draft.read_bytes())
    if failure:
        raise failure


def execute_all(notebooks: Sequence[Path], build: Path, parameters: Mapping[str, object]) -> None:
    """Run notebooks in turn, and leave the executed copies in `build`."""
    for notebook in notebooks:
        started = time.perf_counter()
        print(f"Running {notebook.name}", flush=True)
        execute(notebook, build / notebook.relative_to(bundled("notebooks")), parameters)
        print(f"  done in {time.perf_counter() - started:.0f} s", flush=True)
