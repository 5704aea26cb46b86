"""The files that describe the project agree with each other."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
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
    extras = [text for text in extras if not text.startswith("ereplica[")]
    for requirement in filter(applies_here, map(Requirement, PROJECT["dependencies"] + extras)):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_every_imported_package_is_declared():
    imported = set()
    for file in (ROOT / "ereplica").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module.split(".")[0])
    extras = PROJECT["optional-dependencies"]
    texts = PROJECT["dependencies"] + extras["dask"] + extras["parquet"] + extras["book"]
    declared = {canonicalize_name(Requirement(text).name) for text in texts}
    declared |= {
        "ereplica",
        "distributed",
        "river",
    }  # dask brings the second; the third is optional
    providers = packages_distributions()
    for name in imported - sys.stdlib_module_names:
        assert declared & set(map(canonicalize_name, providers.get(name, [name]))), name


def test_conda_installs_this_project_with_these_pins():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python == "python=" + PROJECT["requires-python"].removeprefix(">=")
    assert pip["pip"] == ["--constraint constraints.txt", "--editable .[book,lab,test]"]
    assert "test" in PROJECT["optional-dependencies"]
