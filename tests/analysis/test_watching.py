"""The own-data notebook, and the detector that it leaves for the user."""

from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import ereplica as er
from ereplica.analysis.watching import keep, retire, successor
from ereplica.cli import runner
from ereplica.files import bundled, find_file


def having_seen(values):
    detector = er.Detector(er.Poisson(mean=4, min_change=1))
    detector.extend(values)
    return detector


def counts_in(folder):
    files = folder.rglob("*.json")
    return {path.relative_to(folder).as_posix(): er.Detector.load(path).n for path in files}


def test_a_detector_that_the_user_has_saved_stays_where_it_is(tmp_path):
    keep(having_seen([4]), tmp_path)
    keep(having_seen([4] * 2), tmp_path)
    assert counts_in(tmp_path) == {"detector.json": 2, "previous/detector.json": 1}
    mine = er.Detector.load(tmp_path / "detector.json")
    mine.update(4)
    mine.save(tmp_path / "detector.json")
    for count in 4, 5:
        told = keep(having_seen([4] * count), tmp_path)
        assert "detector-2.json" in told and "left alone" in told
    assert counts_in(tmp_path) == {
        "detector.json": 3,
        "detector-2.json": 5,
        "previous/detector.json": 4,
    }
    keep("it wanders", tmp_path)
    retire(tmp_path)
    assert counts_in(tmp_path) == {"detector.json": 3, "previous/detector.json": 5}


def test_one_that_is_used_up_makes_way_and_is_kept(tmp_path):
    for count in 7, 8:
        having_seen([20] * count).save(tmp_path / "detector.json")
        assert "used up" not in keep(having_seen([4]), tmp_path)
    kept = {"previous/detector.json": 7, "previous/detector-2.json": 8}
    assert counts_in(tmp_path) == {"detector.json": 1} | kept
    assert "used up" in keep(having_seen([20] * 9), tmp_path)


def test_the_detector_follows_the_dates():
    days = pd.date_range("2021", periods=400)
    sales = pd.Series(np.random.default_rng(0).normal(-5 * (days.day_of_week > 4)), days)
    detector = successor(er.detect(sales[:200]), arl=1e4)
    assert detector.period == 7
    assert detector.extend(sales[201:]).alarm is None


def test_0s_and_1s_get_the_detector_that_timed_their_changes():
    wins = (np.random.default_rng(0).random(300) < 0.3).astype(int)
    detector = successor(er.detect(wins), arl=1e4)
    assert (type(detector), detector.n) == (er.UnknownRate, 300)
    assert detector.extend([1] * 40).direction == "increase"


def test_a_file_is_found_from_the_project_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert find_file("data/nile.csv") == bundled("data") / "nile.csv"
    Path("data").mkdir()
    Path("data/nile.csv").touch()
    assert find_file("data/nile.csv") == tmp_path / "data" / "nile.csv"


@pytest.mark.slow
def test_settings_that_are_typed_under_the_file_count(tmp_path, monkeypatch):
    def run(typed):
        notebook = nbformat.read(bundled("notebooks") / "own_data.ipynb", 4)
        (cell,) = (cell for cell in notebook.cells if '# file = "sales.csv"' in cell.source)
        cell.source = typed
        nbformat.write(notebook, "mine.ipynb")
        runner.execute(Path("mine.ipynb"), Path("run.ipynb"), {})
        return Path("run.ipynb").read_text()

    monkeypatch.chdir(tmp_path)
    assert "points_against" in run('file = "data/cavaliers_games.csv"\ncolumn = "Points Against"')
    with pytest.raises(runner.NotebookError) as failure:
        run('file = "absent.csv"')
    _, line = str(failure.value).strip().splitlines()
    assert f"There is no file {tmp_path / 'absent.csv'} or " in line
