"""`make test-install`: clean environments outside the checkout. It needs the package index."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ereplica.cli.commands import BAD_INPUT
from ereplica.files import all_notebooks

ROOT = Path(__file__).parents[2]


def read_only(folder):
    """The start of a command for which `folder` cannot be written to, even by root."""
    subprocess.run(["chmod", "-R", "a-w", folder], check=True)
    without_override = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    return without_override if os.geteuid() == 0 else []


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_makes_every_figure(source, tmp_path):
    home, work, venv = tmp_path / "home", tmp_path / "my work", tmp_path / "an environment"
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":  # by way of the sdist, so that it is checked too
        subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
        (wheel,) = tmp_path.glob("*.whl")
        requirement = f"{wheel}[book]"
    subprocess.run([os.environ.get("PYTHON", sys.executable), "-m", "venv", venv], check=True)
    pip = [venv / "bin" / "python", "-m", "pip", "install", "-q", "-c", ROOT / "constraints.txt"]
    subprocess.run([*pip, requirement], check=True)
    assert list(venv.glob("lib/*/site-packages/ereplica/py.typed"))

    decoy = home / "jupyter" / "kernels" / "python3" / "kernel.json"
    decoy.parent.mkdir(parents=True)
    decoy.write_text(json.dumps({"argv": ["false"], "display_name": "Other", "language": "python"}))
    environment = {"HOME": str(home), "PATH": os.defpath, "JUPYTER_PATH": str(home / "jupyter")}
    work.mkdir()
    guard = read_only(venv)

    def run(*command):
        return subprocess.run([*guard, *command], cwd=work, env=environment).returncode

    try:
        assert run("touch", venv / "probe") != 0
        command = venv / "bin" / "ereplica"
        assert run(command, "figures", "--out", "the figures", "-p", "runs", "300") == 0
        assert sorted(os.listdir(work / "the figures")) == sorted(os.listdir(ROOT / "figures"))
        assert run(command, "report", ROOT / "data" / "nile.csv") == 0
        assert run(command, "site", "--out", "the book") == (0 if source == "wheel" else BAD_INPUT)
        assert run(command, "notebooks", "the notebooks") == 0
        assert len(list((work / "the notebooks").rglob("*.ipynb"))) == len(all_notebooks())
    finally:
        subprocess.run(["chmod", "-R", "u+w", venv], check=True)
        shutil.rmtree(venv)
