"""Runs the bundled notebooks headless, with papermill."""

import json
import logging
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import chdir, closing, contextmanager
from functools import partial
from pathlib import Path

import papermill
from joblib import cpu_count

from ..files import bundled, make_folder, write_atomically
from ..parallel import in_parallel

AT_ONCE = 2  # notebooks: while one starts or draws on one core, the other can use the rest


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


def execute(
    notebook: Path, executed: Path, parameters: Mapping[str, object], progress: bool = True
) -> None:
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
                progress_bar=progress and sys.stderr.isatty(),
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


def _timed(work: Callable[[], None]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _in_worker(work: Callable[[], None], folder: Path, scratch: str) -> float:
    """A worker may have started in another folder, and may be killed before it can tidy up."""
    before = tempfile.tempdir
    tempfile.tempdir = scratch
    try:
        with chdir(folder):
            return _timed(work)
    finally:
        tempfile.tempdir = before


def _seconds_each(
    notebooks: Sequence[Path], build: Path, parameters: Mapping[str, object]
) -> Generator[float, None, None]:
    all_cores = parameters.get("workers", -1) == -1 and cpu_count() > 1
    alone = len(notebooks) == 1 or not all_cores
    works = [
        partial(execute, path, build / path.relative_to(bundled("notebooks")), parameters, alone)
        for path in notebooks
    ]
    if alone:
        yield from map(_timed, works)
        return
    with tempfile.TemporaryDirectory() as scratch:
        jobs = (partial(_in_worker, work, Path.cwd(), scratch) for work in works)
        yield from in_parallel(jobs, AT_ONCE)


def execute_all(notebooks: Sequence[Path], build: Path, parameters: Mapping[str, object]) -> None:
    """Run notebooks, and leave the executed copies in `build`.

    They run one at a time if the parameters set a number of workers, and otherwise side by side.
    """
    with closing(_seconds_each(notebooks, build, parameters)) as times:
        for notebook in notebooks:
            print(f"Running {notebook.name}", flush=True)
            print(f"  done in {next(times):.0f} s", flush=True)
        next(times, None)  # lets the workers finish in good order
