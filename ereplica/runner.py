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
from typing import Any

import papermill

from .files import bundled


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


def parameters_of(notebook: Path) -> set[str]:
    return set(papermill.inspect_notebook(str(notebook)))


def execute(notebook: Path, executed: Path, parameters: Mapping[str, Any]) -> None:
    """Run one notebook in the current folder, with those of `parameters` that it declares."""
    executed.parent.mkdir(parents=True, exist_ok=True)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    declared = parameters_of(notebook)
    chosen = {name: value for name, value in parameters.items() if name in declared}
    try:
        with own_kernel():
            papermill.execute_notebook(
                str(notebook),
                str(executed),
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
        raise NotebookError(
            f"{notebook.name} failed in cell {error.exec_count}:\n{trace}"
        ) from None


def execute_all(notebooks: Sequence[Path], build: Path, parameters: Mapping[str, Any]) -> None:
    """Run notebooks in turn, and leave the executed copies in `build`."""
    known = set().union(*map(parameters_of, notebooks))
    if unknown := sorted(set(parameters) - known):
        raise ValueError(f"No parameter {unknown[0]!r}; there are {', '.join(sorted(known))}.")
    for notebook in notebooks:
        started = time.perf_counter()
        print(f"Running {notebook.name}", flush=True)
        execute(notebook, build / notebook.relative_to(bundled("notebooks")), parameters)
        print(f"  done in {time.perf_counter() - started:.0f} s", flush=True)
