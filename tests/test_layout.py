"""The package has the shape that docs/architecture.md describes."""

import ast
import doctest
import inspect
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import ereplica as er

ROOT = Path(__file__).parent.parent
PACKAGE, PAGE = ROOT / "ereplica", (ROOT / "docs" / "architecture.md").read_text()


def imported_by(file):
    """The top-level parts of the package that a file imports."""
    depth = len(file.relative_to(PACKAGE).parts)
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            yield from [node.module.split(".")[0]] if node.module else (n.name for n in node.names)


RINGS = re.findall(r"^\| \d\. .*? \| (.*?) \| ([\d,]+) \|", PAGE, re.M)


def test_imports_run_inwards():
    in_order = ";".join(parts for parts, _ in RINGS).split(";")
    layers = {name: i for i, names in enumerate(in_order) for name in re.findall(r"\w+", names)}
    graph = {name: set() for name in layers}
    for file in PACKAGE.rglob("*.py"):
        if (part := file.relative_to(PACKAGE).parts[0].removesuffix(".py")) != "__init__":
            graph[part] |= set(imported_by(file)) - {"__version__"}
    assert [(a, b) for a in graph for b in graph[a] if layers[b] > layers[a]] == []
    TopologicalSorter(graph).prepare()  # raises on a cycle


@pytest.mark.parametrize(("parts", "size"), RINGS)
def test_each_ring_has_about_its_stated_size(parts, size):
    names = re.findall(r"\w+", parts)
    files = [file for name in names for file in PACKAGE.glob(f"{name}/**/*.py")]
    files += [file for name in names for file in PACKAGE.glob(f"{name}.py")]
    lines = sum(len(file.read_text().splitlines()) for file in files)
    assert lines == pytest.approx(int(size.replace(",", "")), rel=0.1)


LOADED = """
import sys, ereplica as er
print(er.Detector(er.Bernoulli(0.49, 0.02)).run([1] * 50), file=sys.stderr)
print(*{name.split(".")[1] for name in sys.modules if name.startswith("ereplica.")})
"""


def test_a_detector_loads_the_first_ring_alone():
    loaded = subprocess.check_output([sys.executable, "-c", LOADED], cwd=ROOT, text=True).split()
    assert "detectors" in loaded and set(loaded) <= set(re.findall(r"\w+", RINGS[0][0]))


def test_each_folder_states_its_job():
    assert all(ast.get_docstring(ast.parse(f.read_text())) for f in PACKAGE.rglob("__init__.py"))


def modules_imported_by(file):
    """Wherever in the file, and even if only for type checking."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                places = source / f"{name.name}.py", source / name.name / "__init__.py"
                places += source.with_suffix(".py"), source / "__init__.py"
                yield next(place for place in places if place.is_file())


def test_no_modules_import_each_other_in_a_circle():
    graph = {file: set(modules_imported_by(file)) for file in PACKAGE.rglob("*.py")}
    TopologicalSorter(graph).prepare()  # raises on a cycle


FILES_ENTERED = """
import sys, ereplica as er
wins, Detector, Bernoulli, files = er.load_cavaliers()["win"], er.Detector, er.Bernoulli, set()
sys.setprofile(lambda frame, *_: files.add(frame.f_code.co_filename))
Detector(Bernoulli(0.49, 0.02, 0.41)).run(wins)
sys.setprofile(None)
print(*files, sep="\\n")
"""


def test_the_files_to_read_first_really_run():
    files = [PACKAGE / name for name in re.findall(r"^\d\. `(\S+\.py)`", PAGE, re.M)]
    entered = subprocess.check_output([sys.executable, "-c", FILES_ENTERED], cwd=ROOT, text=True)
    assert len(files) >= 5 and set(files) <= set(map(Path, entered.splitlines()))


def test_no_export_hides_its_keywords():
    exports = [getattr(module, name) for module in (er, er.rivals) for name in module.__all__]
    for each in filter(callable, exports):
        assert "**" not in str(inspect.signature(each)), each


EXPORTS = {
    name: getattr(module, name)
    for module in (er, er.simulation, er.bounds, er.exact, er.rivals)
    for name in module.__all__
    if callable(getattr(module, name))
}
RETURNED_ONLY = "Result", "RunLengths", "Estimate", "ArlCurve", "Calibration"


@pytest.mark.parametrize("name", EXPORTS)
def test_a_docstring_names_every_parameter_and_shows_a_result(name):
    text = EXPORTS[name].__doc__
    entries = re.findall(r"^ *(\w+(?:, \w+)*)(?: : .*)?$", text, re.M)
    if name not in RETURNED_ONLY:
        assert set(inspect.signature(EXPORTS[name]).parameters) <= set(
            ", ".join(entries).split(", ")
        )
    assert inspect.isclass(EXPORTS[name]) or "Returns" in entries
    shown = {example.want.strip() for example in doctest.DocTestParser().get_examples(text)}
    assert shown - {"", "True", "False"}


def test_a_new_model_is_one_file_and_one_line(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "ereplica")
    model = (copy / "models" / "subgaussian.py").read_text().replace("SubGaussian", "Novel")
    (copy / "models" / "novel.py").write_text(
        re.sub(r"(?<!\")\bsigma\b|(?<=\")sigma", "width", model)
    )
    with (copy / "__init__.pyi").open("a") as file:
        file.write("from .models.novel import Novel as Novel\n")
    script = """if True:
        import ereplica as er, ereplica.cli
        er.Detector(er.Novel(0, 2, 1)).save("d.json")
        assert er.Detector.load("d.json").model == er.Novel(0, 2, 1)
        ereplica.cli.main("detect --model novel --mean 0 --width 2 --min-change 1".split())
    """
    command = [sys.executable, "-c", script]
    assert "Novel model" in subprocess.check_output(command, cwd=tmp_path, input="9\n", text=True)
