"""Names are the user's text, in every form of an answer."""

import io
import json
import sys
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.text import Text

import ereplica as er
from ereplica.cli import main
from ereplica.show.style import render
from ereplica.show.user_text import as_typed

FILE = Path(__file__).parent / "names.csv"
NAMES = pd.read_csv(FILE)["g"].unique().tolist()


def test_json_has_each_name_as_it_is(capsys):
    assert main(["detect", str(FILE), "--by", "g", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert list(answer["watched"]) == NAMES
    assert answer["column"] == "cost $a_{$ <i>x</i> & model=B"


@pytest.mark.parametrize("name", ["level=high", "time=False", "two  spaces", "na_values=[1]"])
def test_errors_notes_and_answers_leave_a_name_alone(name, tmp_path, capsys):
    days = pd.date_range("2024-01-01", periods=30)[::-1]
    pd.DataFrame({f"date {name}": days, name: 0.0, "other": 1.0}).to_csv(
        file := tmp_path / "a.csv", index=False
    )
    assert main(["detect", str(file)]) == 2
    assert f"{name!r}, 'other'; choose with --column." in capsys.readouterr().err
    assert main(["detect", str(file), "--column", name]) == 0
    out, err = capsys.readouterr()
    assert f"{name} is steady" in out and f"sorted by 'date {name}'" in err


def test_an_output_encoding_that_lacks_a_character(monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", output)
    assert main(["detect", str(FILE), "--by", "g", "--where", "g=東京"]) == 0
    output.seek(0)
    assert "\\u6771\\u4eac: " in output.read()


@pytest.mark.filterwarnings("error")
def test_a_plot_shows_every_name_with_no_warning():
    figure = er.detect(FILE, by="g").plot()
    render(figure, "png")
    titles = {ax.get_title("left").removesuffix(", see the warning") for ax in figure.axes}
    assert titles - {"\\u6771\\u4eac", "東京"} == set(NAMES) - {"東京"}
    assert len(titles) == len(NAMES)


def test_a_family_with_no_regular_face_is_passed_over_in_silence(monkeypatch, caplog):
    file = font_manager.findfont("DejaVu Sans")
    faces = [
        font_manager.FontEntry(file, name="Narrow", style="italic", weight=400, size="scalable"),
        font_manager.FontEntry(file, name="Narrow", style="normal", weight=380, size="scalable"),
    ]
    manager = font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", manager.ttflist + faces)
    text = Text(text="\N{CUNEIFORM SIGN A}")
    as_typed(text)
    assert "Narrow" not in text.get_fontfamily()
    assert caplog.messages == []
