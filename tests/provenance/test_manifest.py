"""Outputs say what made them."""

import hashlib
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from ereplica.provenance import Outputs, manifest
from ereplica.provenance.defaults import DEFAULTS
from ereplica.show.style import Picture

FIGURES = Path(__file__).parents[2] / "figures"


@pytest.fixture(autouse=True)
def no_remark_afterwards(monkeypatch):
    monkeypatch.setattr(Picture, "remark", "")


def test_the_committed_figures_are_all_at_their_defaults():
    entries = manifest.read(FIGURES)
    assert set(entries) == {file.name for file in FIGURES.iterdir()} - {manifest.NAME}
    for entry in entries.values():
        defaults = dict(DEFAULTS[entry["notebook"].removesuffix(".ipynb")])
        assert entry["seed"] == defaults.pop("seed", None)
        assert entry["parameters"] == pytest.approx(defaults)


def test_other_settings_are_said_on_the_figure_and_recorded(tmp_path, capsys):
    data = tmp_path / "my games.csv"
    data.write_text("some games")
    variables = DEFAULTS["01_wins"] | {"output_dir": tmp_path / "out"}
    outputs = Outputs("01_wins", variables | {"team": "$5 & up", "data": str(data)}, data)
    remark = "Not the paper's settings: data = my games.csv, team = $5 & up"
    assert remark in capsys.readouterr().out
    (text,) = outputs.save_figure(Picture(), "a").texts
    assert text.get_text() == remark and not text.get_parse_math()
    entry = manifest.read(tmp_path / "out")["a.pdf"]
    assert entry["data"]["sha256"] == hashlib.sha256(b"some games").hexdigest()
    assert {"ereplica", "numpy", "scipy", "numba"} <= set(entry["versions"])
    assert str(tmp_path) not in (tmp_path / "out" / manifest.NAME).read_text()

    outputs = Outputs("01_wins", variables)
    assert not Picture().texts and not capsys.readouterr().out
    (tmp_path / "out" / "a.png").unlink()
    outputs.save_table(pd.DataFrame({"x": [1]}), "b")
    teams = {
        name: each["parameters"]["team"] for name, each in manifest.read(tmp_path / "out").items()
    }
    assert teams == {"a.pdf": "$5 & up", "b.csv": None}


def test_notebooks_side_by_side_lose_no_entry(tmp_path):
    entry = manifest.entry("any", {}, None)

    def write(number):
        (tmp_path / f"{number}.csv").touch()
        manifest.record(tmp_path, [f"{number}.csv"], entry)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write, range(40)))
    assert len(manifest.read(tmp_path)) == 40 == len(list(tmp_path.iterdir())) - 1


def test_a_lock_that_nobody_will_release_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(manifest, "LONGEST_WAIT", 0.1)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    lock = Path(manifest._lock_for(tmp_path).lock_file)
    lock.touch()  # it names no owner, as after a power cut
    with pytest.raises(TimeoutError, match=lock.name):
        manifest.record(tmp_path, [], {})


@pytest.mark.parametrize("content", ['{"name": "my web app"}', "[1]", "not JSON"])
def test_another_programs_manifest_is_left_alone(content, tmp_path):
    (tmp_path / manifest.NAME).write_text(content)
    with pytest.raises(ValueError, match="not a manifest of ereplica's"):
        Outputs("04_bounds", DEFAULTS["04_bounds"] | {"output_dir": tmp_path})
    assert (tmp_path / manifest.NAME).read_text() == content
