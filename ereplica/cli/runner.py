"""Runs the bundled notebooks headless, with papermill."""

import logging
import math
import re
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import chdir, closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import papermill
from joblib import cpu_count

from ..files import bundled, make_folder, write_atomically
from ..parallel import SHARED_FOLDER, Returned, in_parallel
from .jupyter_kernels import kernel_folder, own_kernel

AT_ONCE = 2  # notebooks, since starting one and drawing its figures keep only one core busy
# The paper's figures are done first. The long notebooks start early, so that none runs on alone.
FIRST_TO_START = {"03": 1, "01": 2, "02": 3, "06": 4, "04": 5, "07": 6, "09": 7}
CORE_LIMIT = "LOKY_MAX_CPU_COUNT"  # the variable that tells joblib how many cores "all" are


class NotebookError(RuntimeError):
    """A cell failed."""


def _literal(path: Path) -> str:
    """papermill fills in {names}, and reads s3://... as an address."""
    return str(path.absolute()).replace("{", "{{").replace("}", "}}")


def parameters_of(notebook: Path) -> set[str]:
    """The names in the notebook's cell of parameters."""
    return set(papermill.inspect_notebook(_literal(notebook)))


class Sharing(NamedTuple):
    """What notebooks that run side by side have: one folder, and so many cores each."""

    folder: Path  # it outlasts a worker that is killed
    cores: int

    @property
    def variables(self) -> dict[str, str]:
        """What a kernel's environment gains."""
        return {CORE_LIMIT: str(self.cores), SHARED_FOLDER: str(self.folder)}


def execute(
    notebook: Path,
    executed: Path,
    parameters: Mapping[str, object],
    progress: bool = True,
    sharing: Sharing | None = None,
) -> None:
    """Run one notebook in the current folder, with those of `parameters` that it declares."""
    make_folder(executed.parent)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    declared = parameters_of(notebook)
    chosen = {name: value for name, value in parameters.items() if name in declared}
    with kernel_folder(sharing.folder if sharing else None) as scratch:
        draft = scratch / notebook.name
        failure = None
        try:
            papermill.execute_notebook(
                _literal(notebook),
                _literal(draft),
                chosen,
                progress_bar=progress and sys.stderr.isatty(),
                request_save_on_cell_execute=False,
                kernel_manager_class=own_kernel(scratch, sharing.variables if sharing else {}),
            )
        except KeyboardInterrupt:
            # papermill's cancelled tasks need no report.
            logging.getLogger("asyncio").setLevel(logging.CRITICAL)
            raise
        except papermill.PapermillExecutionError as error:
            if error.ename == "InputError":  # the user's to mend, and no fault of the notebook
                raise ValueError(error.evalue) from None
            trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
            failure = NotebookError(f"{notebook.name} failed in cell {error.exec_count}:\n{trace}")
        write_atomically(executed, draft.read_bytes())
    if failure:
        raise failure


def _timed(
    notebook: Path, build: Path, parameters: Mapping[str, object], sharing: Sharing | None = None
) -> tuple[Path, float]:
    """Execute a bundled notebook, and return it with the seconds that it took."""
    started = time.perf_counter()
    executed = build / notebook.relative_to(bundled("notebooks"))
    execute(notebook, executed, parameters, progress=sharing is None, sharing=sharing)
    return notebook, time.perf_counter() - started


def _in_folder(folder: Path, work: Callable[[], Returned]) -> Returned:
    """A worker may have started in another folder."""
    with chdir(folder):
        return work()


def _side_by_side(notebooks: Sequence[Path], build: Path, parameters: Mapping[str, object]) -> None:
    print(f"Running {len(notebooks)} notebooks, {AT_ONCE} at a time", flush=True)
    cores = math.ceil(cpu_count() / AT_ONCE)  # more workers would only take longer to start
    in_order = sorted(notebooks, key=lambda path: FIRST_TO_START.get(path.name[:2], math.inf))
    with kernel_folder() as shared:
        works = [
            partial(_timed, path, build, parameters, Sharing(shared, cores)) for path in in_order
        ]
        jobs = (partial(_in_folder, Path.cwd(), work) for work in works)
        with closing(in_parallel(jobs, AT_ONCE, in_order=False)) as finished:
            for notebook, seconds in finished:
                print(f"  {notebook.name} done in {seconds:.0f} s", flush=True)


def execute_all(notebooks: Sequence[Path], build: Path, parameters: Mapping[str, object]) -> None:
    """Run notebooks, and leave the executed copies in `build`.

    They run one at a time if the parameters set a number of workers, and otherwise side by side.
    """
    all_cores = parameters.get("workers", -1) == -1 and cpu_count() > 1
    if all_cores and len(notebooks) > 1:
        _side_by_side(notebooks, build, parameters)
        return
    for notebook in notebooks:
        print(f"Running {notebook.name}", flush=True)
        _, seconds = _timed(notebook, build, parameters)
        print(f"  done in {seconds:.0f} s", flush=True)
