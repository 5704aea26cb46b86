import base64
import io
import os
import re
import tempfile
from itertools import pairwise
from pathlib import Path

import joblib
import nbformat
import pandas as pd
import pytest
from nbconvert import HTMLExporter
from PIL import Image

from ereplica.cli import main, runner, stored
from ereplica.files import all_notebooks
from ereplica.parallel import SHARED_FOLDER
from ereplica.provenance import manifest
from ereplica.provenance.defaults import DEFAULTS, WORKSHEETS
from ereplica.teaching.handouts import has_tag

ROOT = Path(__file__).parents[2]
LESSONS = [path for path in all_notebooks() if path.parent.name == "tutorials"]
OTHER_SETTINGS = {
    "01_wins": {"alpha": 0.01, "p0": 0.7, "min_change": 0.25},
    "02_plus_minus": {"mean": 3, "bound": 60, "direction": "decrease"},
    "03_simulation": {"alpha": 0.02, "p1": 0.8, "seed": 1},
    "own_method": {"arl": 100, "shift": 1.5},
    "own_data": {"file": "data/us_gdp.csv", "watch": "steps"},
}
every_notebook = pytest.mark.parametrize("path", all_notebooks(), ids=lambda path: path.stem)


@every_notebook
def test_committed_form(path):
    notebook = nbformat.read(path, 4)
    assert notebook.metadata.kernelspec.name == "python3"
    assert notebook.metadata.ereplica.outputs_of == stored.fingerprint(notebook), "make notebooks"
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    printed = "".join(o.get("text", "") + o.get("data", {}).get("text/plain", "") for o in outputs)
    assert not re.search(
        r"Warning:|run/s|/tmp|/home|\.venv| at 0x", printed.replace("  Warning:", "")
    )
    assert not re.search(r"Not the \S+ settings", printed)
    assert (path.stem in DEFAULTS) == (bool(runner.parameters_of(path)) and path.stem != "own_data")
    if path.stem in DEFAULTS:
        moving = runner.parameters_of(path) - {"workers", "scheduler", "output_dir"}
        assert moving == set(DEFAULTS[path.stem]) - {"study"}  # which stands for a cell
    if path.parent.name == "paper":
        assert "output_dir" in runner.parameters_of(path)
    for cell in notebook.cells:
        for target in re.findall(r"\]\(([\w./]+)[#)]", cell.source):
            assert (path.parent / target).exists(), target


@pytest.mark.parametrize(
    "path",
    [path for path in all_notebooks() if path.stem not in ("index", "glossary", "real_cases")],
    ids=lambda path: path.stem,
)
@pytest.mark.slow
def test_runs_away_from_its_defaults_with_its_solutions(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    other = {"runs": 60, "workers": 1, "output_dir": "out"} | OTHER_SETTINGS.get(path.stem, {})
    runner.execute(path, tmp_path / "executed.ipynb", other)
    cells = nbformat.read(tmp_path / "executed.ipynb", 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert not any("Warning" in output.get("text", "") for output in outputs)
    if path.stem in DEFAULTS.keys() - WORKSHEETS:
        assert re.match(r"Not the (paper's|default) settings: ", outputs[0].data["text/plain"])
        assert "as in the paper" not in str(cells).lower()
    if (tmp_path / "out").exists():
        files = {file.name for file in (tmp_path / "out").iterdir()} - {manifest.NAME}
        assert files == set(manifest.read("out"))
    if path.parent.name == "paper":
        written = {file.name for file in (tmp_path / "out").iterdir()}
        assert written
        assert written <= {file.name for file in (ROOT / "figures").iterdir()}


STAKES = "np.outer(np.where(x > 0, 1, -1), [0.2, 0.4, 0.7])"
# What a user might replace in their cell.
EDITS = {
    "heavy tails": {"normal(0), normal(shift)": "stats.t(5), stats.t(5, loc=shift)"},
    "another name": {"log_increment": "bet"},
    "two rivals": {
        "before, after =": 'del methods["e-CUSUM"], methods["Oracle CUSUM"]\nbefore, after ='
    },
    "one stake": {STAKES: "0.4 * np.sign(x)", ", weights=[1 / 3] * 3": ""},
    "a low mean": {"normal(0), ": "normal(-0.8), "},
    "tanh": {
        "np.where(x > 0, 1, -1)": "np.tanh(x)",
        "normal(0), normal(shift)": "stats.laplace(), stats.laplace(shift)",
    },
    "no bet": {
        "mine = er.Detector(er.Increment(log_increment, weights=[1 / 3] * 3))": (
            "class Sum:\n    level = 0.0\n    def update(self, x):\n"
            "        self.level = 0.9 * self.level + x\n        return self.level\n"
            "mine = er.rivals.Custom(Sum)"
        )
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("edit", EDITS)
def test_your_own_method_survives_its_user(edit, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "own_method.ipynb", 4)
    (cell,) = (cell for cell in notebook.cells if has_tag(cell, "yours"))
    for old, new in EDITS[edit].items():
        assert old in cell.source
        cell.source = cell.source.replace(old, new)
    nbformat.write(notebook, tmp_path / "edited.ipynb")
    settings = {"runs": 40, "arl": 60, "workers": 1, "output_dir": str(tmp_path / "out")}
    runner.execute(tmp_path / "edited.ipynb", tmp_path / "run.ipynb", settings, progress=False)
    shown = (tmp_path / "run.ipynb").read_text()
    assert "Not the default settings" not in shown and "(source " not in shown
    record = (tmp_path / "out" / manifest.NAME).read_text()
    assert "NormalGLR" in record and ("t(5)" in record) == (edit == "heavy tails")
    assert {"comparison.pdf", "by_arl.pdf", "by_size.pdf", "robustness.tex"} <= set(
        manifest.read(tmp_path / "out")
    )


def test_the_notebooks_are_light():
    assert sum(path.stat().st_size for path in all_notebooks()) < 12e6


@pytest.mark.slow
def test_a_refresh_repeats_itself(tmp_path):
    path = ROOT / "notebooks" / "real_cases.ipynb"
    stored.execute([path], {}, tmp_path)

    def words(file):  # another processor may draw a pixel otherwise; old kernels add a newline
        return re.sub(r"[A-Za-z0-9+/=]{200,}(\\n)?", "", file.read_text())

    assert words(tmp_path / path.name) == words(path)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_the_students_copy_has_an_empty_cell_for_each_solution(path, tmp_path):
    assert main(["notebooks", "--student", str(tmp_path)]) == 0
    copy = tmp_path / "tutorials" / path.name
    cells, text = nbformat.read(copy, 4).cells, copy.read_text()
    assert sum(not cell.source for cell in cells) == path.read_text().count("<details>") >= 3
    assert "Solution" not in text and "Write the algorithm" in text and "Prove it" in text
    solutions = [cell for cell in nbformat.read(path, 4).cells if has_tag(cell, "solution")]
    assert not {cell.source for cell in solutions} & {cell.source for cell in cells}
    checks = [cell for cell in cells if has_tag(cell, "check")]
    assert checks and all("check_answer(" in check.source and not check.outputs for check in checks)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_solutions_code_is_hidden_and_its_fold_shows_it(path):
    for cell, fold in pairwise(nbformat.read(path, 4).cells):
        if cell.cell_type == "code" and has_tag(cell, "solution"):
            assert cell.metadata.jupyter.source_hidden and has_tag(cell, "remove-cell")
            assert fold.source.startswith("<details>") and fold.source.count(cell.source) == 1


def test_every_picture_shows_outside_jupyter_too():
    """Such viewers have no GIF. The animation is a PNG that moves."""
    page, _ = HTMLExporter().from_filename(ROOT / "notebooks" / "tutorials" / "2_betting.ipynb")
    assert "IPython.core.display" not in page
    pictures = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    assert sum(Image.open(io.BytesIO(base64.b64decode(it))).n_frames > 1 for it in pictures) == 1


def test_every_numbered_statement_has_a_heading_and_a_row_in_the_map():
    counts = {"2": 15, "3": 4, "4": 6, "6": 1, "A": 1, "B": 2}
    numbers = {f"{section}.{i + 1}" for section, count in counts.items() for i in range(count)}
    rows = re.findall(
        r"^\| \[([A-Z]\w+ [\dAB]\.\d+)\]\(\.\./(\S+)#",
        (ROOT / "docs" / "paper-map.md").read_text(),
        re.MULTILINE,
    )
    assert {statement.split()[1] for statement, _ in rows} == numbers
    for statement, notebook in rows:
        assert re.search(rf"### {statement}\b", (ROOT / notebook).read_text()), statement


@pytest.mark.slow
def test_parameters_change_the_run_and_a_rerun_changes_nothing(tmp_path):
    def files(name, *options):
        given = ["-p", "runs", "300", "-p", "alpha", "1/100", "-p", "p1", "0.9", *options]
        assert main(["figures", "--only", "simulation", "--out", str(tmp_path / name), *given]) == 0
        return {file.name: file.read_bytes() for file in (tmp_path / name).iterdir()}

    assert files("a", "-p", "workers", "1") == files("b c", "-p", "workers", "2")
    table = pd.read_csv(tmp_path / "a" / "simulation.csv")
    assert table["nu"].max() == 100
    assert table["delay"].max() < 20


@pytest.mark.slow
def test_a_failing_cell_fails_the_command_with_its_error(tmp_path, capsys):
    assert main(["figures", "--only", "simulation", "--out", str(tmp_path), "-p", "p1", "7"]) == 1
    assert "p1 must be above 0.5 and below 1, not 7" in capsys.readouterr().err


def test_notebooks_side_by_side_share_the_cores_and_the_papers_own_come_first(
    tmp_path, monkeypatch, capsys
):
    cores, environment = {}, dict(os.environ)

    def execute(notebook, *_, progress, sharing):
        cores[notebook.name] = sharing.cores

    monkeypatch.setattr(runner, "execute", execute)
    monkeypatch.setattr(runner, "cpu_count", lambda: 2)
    with joblib.parallel_config(backend="sequential"):
        assert main(["figures", "--out", str(tmp_path)]) == 0
    assert cores == {path.name: 1 for path in (ROOT / "notebooks" / "paper").glob("*.ipynb")}
    assert [name[:2] for name in cores][:5] == ["03", "01", "02", "06", "04"]  # 06 takes longest
    assert capsys.readouterr().out.count(".ipynb done in") == len(cores)
    assert os.environ == environment


@pytest.mark.slow
def test_a_kernel_gets_its_share_of_the_cores_and_the_shared_folder(tmp_path):
    shared = tmp_path / "$HOME and ${HOME}"
    shared.mkdir()
    code = f"import joblib, os; print(joblib.cpu_count(), os.environ[{SHARED_FOLDER!r}])"
    metadata = nbformat.read(all_notebooks()[0], 4).metadata
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=metadata)
    nbformat.write(notebook, tmp_path / "in.ipynb")
    sharing = runner.Sharing(shared, cores=1)
    runner.execute(tmp_path / "in.ipynb", tmp_path / "out.ipynb", {}, sharing=sharing)
    (cell,) = nbformat.read(tmp_path / "out.ipynb", 4).cells
    assert cell.outputs[0].text == f"1 {shared}\n"


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="there are no socket files")
@pytest.mark.parametrize(("folder", "transport"), [("k", "ipc"), ("long" * 30, "tcp")])
def test_a_kernel_takes_no_port_if_it_can_have_a_socket_file(tmp_path, folder, transport):
    cell = nbformat.v4.new_code_cell("print(get_ipython().kernel.parent.transport)")
    metadata = nbformat.read(all_notebooks()[0], 4).metadata
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=metadata), tmp_path / "in.ipynb")
    with tempfile.TemporaryDirectory(suffix=folder, dir="/tmp") as shared:
        sharing = runner.Sharing(Path(shared), cores=1)
        runner.execute(tmp_path / "in.ipynb", tmp_path / "out.ipynb", {}, sharing=sharing)
    assert nbformat.read(tmp_path / "out.ipynb", 4).cells[0].outputs[0].text == f"{transport}\n"


def test_an_unknown_parameter_is_refused(tmp_path, capsys):
    assert main(["figures", "--out", str(tmp_path), "-p", "rnus", "7"]) == 2
    assert "No parameter 'rnus'" in capsys.readouterr().err


@pytest.mark.slow
def test_plot_shows_in_jupyter_every_time(tmp_path):
    setup = "import ereplica as er; result = er.Detector(er.Bernoulli(0.5, 0.1)).run([1] * 30)"
    cells = [nbformat.v4.new_code_cell(code) for code in (setup, "result.plot()", "result.plot()")]
    metadata = nbformat.read(all_notebooks()[0], 4).metadata
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), tmp_path / "in.ipynb")
    runner.execute(tmp_path / "in.ipynb", tmp_path / "out.ipynb", {})
    for cell in nbformat.read(tmp_path / "out.ipynb", 4).cells[1:]:
        assert sum("image/png" in output.get("data", {}) for output in cell.outputs) == 1
