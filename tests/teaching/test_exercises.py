"""The checks accept right answers, explain wrong ones, and let nbgrader mark a lesson."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from answers import ANSWERS, PRELUDE

from ereplica.cli import main, runner
from ereplica.cli.jupyter_kernels import write_spec
from ereplica.files import all_notebooks
from ereplica.teaching.exercises import CHECKS, AnswerError, check_answer
from ereplica.teaching.handouts import for_students, has_tag

LESSONS = [path for path in all_notebooks() if path.parent.name == "tutorials"]


@pytest.mark.parametrize("exercise", CHECKS)
def test_two_right_answers_pass_and_two_wrong_ones_are_explained(exercise, capsys):
    assert len(ANSWERS[exercise]) == 4
    for number, answer in enumerate(ANSWERS[exercise]):
        names = {}
        exec(PRELUDE + answer, names)
        if number < 2:
            check_answer(exercise, names)
            assert capsys.readouterr().out == "Correct.\n"
        else:
            with pytest.raises(AnswerError, match=r"Tried: .+\nExpected: .+\nGot: .+"):
                check_answer(exercise, names)


IN_THE_LESSONS_TYPES = {
    "1.4": """def streak_alarm(tosses, k):
        full = np.convolve(~tosses, np.ones(k), "valid") == 0
        return full.argmax() + k if full.any() else None""",
    "2.4": """def learning_wealth(tosses):
        q = (tosses.cumsum() - tosses + 1) / (np.arange(len(tosses)) + 2)
        return np.cumprod(2 * (q * tosses + (1 - q) * ~tosses))""",
    "3.2": """def richest_share(log_sum, log_maximum, log_threshold):
        day = (log_sum >= log_threshold).idxmax()
        return np.exp(log_maximum.iloc[day] - log_sum.iloc[day])""",
    "3.3": """def largest_excess(log_sum, log_maximum):
        return max(log_sum.values - log_maximum.values - np.log(1 + np.arange(len(log_sum))))""",
    "4.4": """def mixture_e_sr(tosses, guesses, weights):
        factors = 2 * (np.outer(tosses, guesses) + np.outer(~tosses, 1 - guesses))
        return np.array(scan(lambda m, factor: (m + 1) * factor, 0, factors)) @ weights""",
}


@pytest.mark.parametrize("exercise", IN_THE_LESSONS_TYPES)
def test_an_answer_for_the_lessons_series_and_booleans_passes(exercise, capsys):
    exec(PRELUDE + IN_THE_LESSONS_TYPES[exercise], names := {})
    check_answer(exercise, names, required=True)
    assert capsys.readouterr().out == "Correct.\n"


@pytest.mark.parametrize(("exercise", "name"), [("4.1", "break_even"), ("4.3", "bet_counts")])
def test_a_wrong_number_is_not_told_the_right_one(exercise, name):
    with pytest.raises(AnswerError) as refusal:
        check_answer(exercise, {name: 9}, required=True)
    assert re.findall(r"\d+", str(refusal.value)) == ["9"]


@pytest.mark.parametrize("exercise", CHECKS)
def test_no_answer_is_an_error_only_in_marking(exercise, capsys):
    check_answer(exercise, {})
    assert capsys.readouterr().out.startswith("Not answered yet: define ")
    with pytest.raises(AnswerError, match="Not answered yet"):
        check_answer(exercise, {}, required=True)


def test_every_answer_in_code_has_its_check():
    checked = []
    for lesson in LESSONS:
        cells = nbformat.read(lesson, 4).cells
        for at, cell in enumerate(cells):
            if cell.cell_type == "code" and has_tag(cell, "solution"):
                checked.append(f"{lesson.name[0]}.{cells[at - 1].source[2]}")
                assert f'check_answer("{checked[-1]}", globals())' in cells[at + 2].source
                assert cells[at + 2].outputs[0].text == "Correct.\n"
    assert checked == list(CHECKS)


def test_the_students_copy_has_no_dead_links(tmp_path):
    assert main(["notebooks", "--student", str(tmp_path)]) == 0
    for file in tmp_path.rglob("*.ipynb"):
        text = " ".join(c.source for c in nbformat.read(file, 4).cells if c.cell_type == "markdown")
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
            assert (file.parent / target).exists(), (file.name, target)


@pytest.mark.slow
@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_an_untouched_copy_runs_to_its_end(lesson, tmp_path):
    (tmp_path / "copy.ipynb").write_bytes(for_students(lesson))
    runner.execute(tmp_path / "copy.ipynb", tmp_path / "run.ipynb", {"runs": 100}, progress=False)
    checks = [c for c in nbformat.read(tmp_path / "run.ipynb", 4).cells if has_tag(c, "check")]
    assert checks and all(c.outputs[0].text.startswith("Not answered yet") for c in checks)


@pytest.mark.slow
def test_nbgrader_marks_a_right_a_wrong_and_an_empty_answer(tmp_path, monkeypatch):
    def nbgrader(*words):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"JUPYTER_CONFIG_DIR": str(tmp_path), "PATH": path}
        subprocess.run(["nbgrader", *words], cwd=tmp_path, env=environment, check=True)

    assert main(["notebooks", "--nbgrader", str(tmp_path)]) == 0
    nbgrader("generate_assignment", "3_sum_or_max")
    released = tmp_path / "release" / "3_sum_or_max"
    text = (released / "3_sum_or_max.ipynb").read_text()
    assert "def log_e_cusum" not in text and "which is at most 1 because" not in text
    for student, answer in ("right", 0), ("wrong", 2), ("empty", None):
        folder = shutil.copytree(released, tmp_path / "submitted" / student / released.name)
        notebook = nbformat.read(folder / "3_sum_or_max.ipynb", 4)
        for cell in notebook.cells:
            kind, _, number = cell.metadata.get("nbgrader", {}).get("grade_id", "").partition("-")
            if kind == "answer" and answer is not None:
                choice = answer if number == "4" else 0  # the wrong student errs in one of four
                cell.source = PRELUDE + ANSWERS[f"3.{number}"][choice]
        nbformat.write(notebook, folder / "3_sum_or_max.ipynb")
    monkeypatch.setenv("JUPYTER_PATH", str(write_spec(tmp_path / "jupyter", {}).parent))
    nbgrader("autograde", "3_sum_or_max")
    nbgrader("export")
    rows = csv.DictReader((tmp_path / "grades.csv").read_text().splitlines())
    marks = {row["student_id"]: (float(row["score"]), float(row["max_score"])) for row in rows}
    assert marks == {"right": (6, 9), "wrong": (3, 9), "empty": (0, 9)}
