"""Jupyter kernels that run on this interpreter, and leave no process or file behind."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import psutil

LAUNCHER = "ipykernel_launcher"  # the module that a kernel runs
# Imports make millions of objects that stay. Looking them over slows a kernel's start and its end.
FEWER_COLLECTIONS = "import atexit, gc; gc.set_threshold(100_000); atexit.register(gc.freeze)"
POLL_SECONDS = 0.01  # a kernel that was killed is checked this often


def _kernels_of(folder: Path) -> list[psutil.Process]:
    """The running kernels whose connection file is under `folder`, whoever their parent is now."""
    kernels = []
    for pid in psutil.pids():
        try:
            process = psutil.Process(pid)
            words = process.cmdline()
        except (psutil.Error, OSError, SystemError, RuntimeError):  # it is gone, or another user's
            continue
        if LAUNCHER in words and any(Path(word).is_relative_to(folder) for word in words):
            kernels.append(process)
    return kernels


def _end_kernels(folder: Path) -> None:
    while kernels := _kernels_of(folder):
        for kernel in kernels:
            with suppress(psutil.NoSuchProcess):
                kernel.kill()
        time.sleep(POLL_SECONDS)


@contextmanager
def kernel_folder() -> Iterator[Path]:
    """A temporary folder for connection files, whose kernels are ended before it is removed.

    Nothing else stops a kernel that was starting when papermill was interrupted, or whose parent
    was killed. It would go on, and write its connection file and that file's folder again.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()  # as Jupyter spells it in a kernel's command line
        try:
            yield folder
        finally:
            _end_kernels(folder)


@contextmanager
def own_kernel() -> Iterator[None]:
    """Make "python3" mean this interpreter, whatever kernels the user has installed.

    Temporary files go to the kernel's folder meanwhile, since its connection file is one.
    """
    with kernel_folder() as folder, patch.object(tempfile, "tempdir", str(folder)):
        spec = folder / "kernels" / "python3" / "kernel.json"
        spec.parent.mkdir(parents=True)
        command = [sys.executable, "-m", LAUNCHER, "-f", "{connection_file}"]
        command.append("--IPKernelApp.log_level=CRITICAL")
        command.append(f"--IPKernelApp.exec_lines={FEWER_COLLECTIONS}")
        kernel = {"argv": command, "display_name": "Python 3", "language": "python"}
        spec.write_text(json.dumps(kernel))
        folders = filter(None, [str(folder), os.environ.get("JUPYTER_PATH")])
        with patch.dict(os.environ, JUPYTER_PATH=os.pathsep.join(folders)):
            yield
