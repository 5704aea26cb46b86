"""The pins resolve, to wheels alone, wherever the docs promise it. This needs the package index."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PYTHONS = ["3.11.0", "3.12.0", "3.13.0", "3.14.0"]
MACHINES = ["x86_64-manylinux_2_28", "aarch64-manylinux_2_28", "aarch64-apple-darwin"]
MACHINES += ["x86_64-pc-windows-msvc"]
PROMISED = [(python, machine) for python in PYTHONS for machine in MACHINES]
PROMISED += [(python, "x86_64-apple-darwin") for python in PYTHONS[:3]]


@pytest.mark.parametrize(("python", "machine"), PROMISED)
def test_the_pins_resolve(python, machine):
    command = [Path(sys.executable).with_name("uv"), "pip", "compile", "pyproject.toml"]
    command += ["--all-extras", "--constraint", "constraints.txt", "--only-binary", ":all:"]
    command += ["--python-version", python, "--python-platform", machine]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
