"""The files that describe the project agree with each other."""

import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def applies_here(requirement):
    return requirement.marker is None or requirement.marker.evaluate()


def test_every_dependency_is_pinned_inside_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pinned = [Requirement(line) for line in lines if not line.startswith("#")]
    pins = {canonicalize_name(p.name): str(p.specifier)[2:] for p in filter(applies_here, pinned)}
    extras = [text for extra in PROJECT["optional-dependencies"].values() for text in extra]
    for requirement in filter(applies_here, map(Requirement, PROJECT["dependencies"] + extras)):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_conda_installs_this_project_with_these_pins():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python == "python=" + PROJECT["requires-python"].removeprefix(">=")
    assert pip["pip"] == ["--constraint constraints.txt", "--editable .[test]"]
    assert "test" in PROJECT["optional-dependencies"]
