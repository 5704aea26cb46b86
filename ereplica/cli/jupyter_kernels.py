"""Jupyter kernels that run on this interpreter, and leave no process or file behind."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import zmq
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

LAUNCHER = "ipykernel_launcher"  # the module that a kernel runs
# Imports make millions of objects that stay. Looking them over slows a kernel's start and its end.
FEWER_COLLECTIONS = "import atexit, gc; gc.set_threshold(100_000); atexit.register(gc.freeze)"
SOCKET_SUFFIX = 2  # characters, as in socket-5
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
def kernel_folder(parent: Path | None = None) -> Iterator[Path]:
    """A temporary folder for connection files, whose kernels are ended before it is removed.

    Nothing else stops a kernel that was starting when papermill was interrupted, or whose parent
    was killed. It would go on, and write its connection file and that file's folder again.
    """
    with tempfile.TemporaryDirectory(dir=parent) as name:
        folder = Path(name).resolve()  # as Jupyter spells it in a kernel's command line
        try:
            yield folder
        finally:
            _end_kernels(folder)


def write_spec(folder: Path, variables: Mapping[str, str]) -> Path:
    """Define "python3" as this interpreter with these variables. Return the folder of kernels."""
    spec = folder / "kernels" / "python3" / "kernel.json"
    spec.parent.mkdir(parents=True)
    command = [sys.executable, "-m", LAUNCHER, "-f", "{connection_file}"]
    command.append("--IPKernelApp.log_level=CRITICAL")
    command.append(f"--IPKernelApp.exec_lines={FEWER_COLLECTIONS}")
    escaped = {name: value.replace("$", "$$") for name, value in variables.items()}
    kernel = {"argv": command, "display_name": "Python 3", "language": "python", "env": escaped}
    spec.write_text(json.dumps(kernel))
    return folder / "kernels"


def own_kernel(folder: Path, variables: Mapping[str, str]) -> type[AsyncKernelManager]:
    """The manager of a kernel on this interpreter, whatever kernels the user has installed."""
    specs = KernelSpecManager(kernel_dirs=[str(write_spec(folder, variables))])
    sockets = folder / "socket"

    class OwnKernel(AsyncKernelManager):
        def __init__(self, **options: object) -> None:
            connection_file = str(folder / "connection.json")
            super().__init__(kernel_spec_manager=specs, connection_file=connection_file, **options)
            # A port that was free can be taken before the kernel binds it. A socket file cannot.
            if len(os.fsencode(sockets)) + SOCKET_SUFFIX < zmq.IPC_PATH_MAX_LEN:
                self.transport, self.ip = "ipc", str(sockets)

    return OwnKernel
