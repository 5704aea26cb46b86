import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ereplica as er
from ereplica.cli import main, reports, runner
from ereplica.cli.options import parameter
from ereplica.provenance import manifest

AT_1000 = "--arl", "1000"
MARGINS = ["--mean", "-1", "--lower", "-80", "--upper", "8e1", "--min-change", "2"]


@pytest.fixture
def file(games, tmp_path):
    games[["plus_minus", "win"]][::-1].to_csv(tmp_path / "my games.csv")
    return str(tmp_path / "my games.csv")


def answer(capsys, *arguments):
    assert main(["detect", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_plain_words_and_a_plot(file, tmp_path, capsys):
    plot = tmp_path / "plot.png"
    assert (
        main(["detect", file, "--column", "Plus Minus", *MARGINS, *AT_1000, "--plot", str(plot)])
        == 0
    )
    out, err = capsys.readouterr()
    for words in (
        "378 (2015-03-10)",
        "at most -1",
        "a chance of at most 0.378",
    ):
        assert words in out
    assert "newest first" in err
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_json(file, games, capsys):
    found = answer(capsys, file, "--column", "plus_minus", *MARGINS, *AT_1000, "--rule", "cusum")
    assert (found["alarm_time"], found["alarm"], found["n"]) == (444, "2016-02-06", 640)
    assert found["change_start"] == str(games.index[found["change_time"]].date())


@pytest.mark.parametrize(
    ("options", "detector"),
    [
        ("--column win --model bernoulli --min-change 0.1", er.UnknownMean(0, 1, 0.1)),
        (
            "--column win --mean 0.49 --min-change 0.1 --restart",
            er.Detector(er.Bernoulli(0.49, 0.1), restart=True),
        ),
        (
            "--column win --model poisson --mean 0.4 --min-change 0.1",
            er.Detector(er.Poisson(0.4, 0.1)),
        ),
        (
            "--column plus_minus --mean -9,1 --sigma 14 --min-change 2 --direction both "
            "--mixture adaptive",
            er.Detector(er.SubGaussian((-9, 1), 14, 2, direction="both"), mixture=er.Adaptive()),
        ),
    ],
    ids=range(4),
)
def test_options_mean_what_the_keywords_mean(file, games, capsys, options, detector):
    expected = detector.run(games[options.split()[1]]).alarm_times
    assert answer(capsys, file, *AT_1000, *options.split())["alarm_times"] == expected != []


@pytest.mark.parametrize(("rows", "arl"), [(10, 1000), (5000, 100_000)])
def test_the_arl_suits_the_length_of_the_file(rows, arl, tmp_path, capsys):
    np.savetxt(tmp_path / "noise.csv", np.random.default_rng(0).normal(size=rows))
    options = ["--mean", "0", "--sigma", "1", "--min-change", "0.5"]
    found = answer(capsys, str(tmp_path / "noise.csv"), *options)
    assert (found["arl"], found["alarm"]) == (arl, None)


@pytest.mark.parametrize(
    ("options", "folder"),
    [
        ("", "figures"),
        ("-p workers 1", "figures"),
        ("-p seed 1", "build/figures"),
        ("-p p0 0.4 --out figures", "figures"),
    ],
)
def test_other_parameters_leave_the_papers_figures(options, folder, tmp_path, monkeypatch, capsys):
    given = {}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runner, "execute_all", lambda _, __, parameters: given.update(parameters))
    assert main(["figures", *options.split()]) == 0
    assert given["output_dir"] == folder
    assert capsys.readouterr().out.endswith(f"are in {folder}\n")


def test_a_second_report_keeps_edits_and_leaves_no_stale_plot(tmp_path):
    def report():
        moves = reports.make_way(tmp_path)
        for name in reports.NOTEBOOK, reports.PAGE, reports.PLOTS[0]:
            (tmp_path / name).write_text("new")
        manifest.record(tmp_path, [reports.PLOTS[0]], manifest.entry("own_data", {}, None))
        reports.record(tmp_path)
        return moves

    assert report() == report() == []
    for edit in "first", "second":
        (tmp_path / "own_data.ipynb").write_text(edit)
        (tmp_path / "own_data_changes.png").write_text(edit)
        assert len(report()) == 1
    kept = [path.read_text() for path in (tmp_path / "previous").glob("*.ipynb")]
    assert sorted(kept) == ["first", "second"]
    assert not (tmp_path / "own_data_changes.png").exists()


@pytest.mark.slow
def test_standard_input_through_the_installed_command():
    command = [Path(sys.executable).with_name("ereplica"), "detect", "-", "--min-change", "0.1"]
    command += ["--model", "bernoulli"]
    done = subprocess.run(
        command, input="W\nL\nW\n".encode("utf-16"), capture_output=True, check=True
    )
    assert done.stdout.startswith(b"No alarm in 3 observations")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "choose with --column"),
        ("--column x", "not among the columns"),
        ("--column plus_minus --min-change 1 --arl 99", "--lower and --upper"),
        ("--column win --arl 99", "needs --min-change"),
        ("--column win --min-change 0.1 --direction increase --arl 99", "need --mean"),
        (
            "--column win --model poisson --mean 1 --min-change 1 --sigma 2",
            "--sigma does not apply",
        ),
        ("--column plus_minus --lower -30 --upper 30 --min-change 2", "-34 at label 2010-12-04"),
        ("--column win --min-change 0.1 --arl many", "--arl"),
        ("--column win --min-change 0.1 --plot no/such/folder.png", "folder does not exist"),
        ("--column win --min-change 0.1 --plot plot.doc", ".png"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(file, capsys, options, message):
    assert main(["detect", file, *options.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_a_file_that_is_not_there(capsys):
    assert main(["detect", "absent.csv"]) == 2
    assert capsys.readouterr().err == "ereplica: absent.csv: No such file or directory\n"


@pytest.mark.slow
def test_the_report_on_a_users_file(games, tmp_path):
    games["win"].rename("<b>$won$").to_csv(tmp_path / "wins.csv")
    given = ["-p", "mean", "0.49", "--min-change", "0.02", "-p", "arl", "1000", "-p", "runs", "20"]
    assert main(["report", str(tmp_path / "wins.csv"), "--out", str(tmp_path), *given]) == 0
    page = (tmp_path / "own_data.html").read_text()
    assert "Alarm at observation 371" in page
    assert "0.49 to 0.53" in page
    assert er.Detector.load(tmp_path / "detector.json").n == 640


def test_copying_the_notebooks_out_keeps_edits(tmp_path, capsys):
    assert main(["notebooks", str(tmp_path)]) == 0
    edited, deleted = tmp_path / "index.ipynb", tmp_path / "paper" / "01_wins.ipynb"
    edited.write_text("mine")
    deleted.unlink()
    assert main(["notebooks", str(tmp_path)]) == 0
    assert (edited.read_text(), deleted.exists()) == ("mine", True)
    assert f"Kept your {edited}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("sheet", "2024", "2024"),
        ("column", "2020/21", "2020/21"),
        ("column", "true", "true"),
        ("mean", "0.4,0.6", [0.4, 0.6]),
        ("mean", "None", None),
        ("time", "none", False),
        ("dayfirst", "False", False),
        ("alpha", "1/500", 0.002),
    ],
)
def test_a_parameter_is_read_as_it_requires(name, text, value):
    assert parameter(name, text) == value


@pytest.mark.parametrize(("given", "message"), [("runs 1e12", "limit"), ("p1 high", "a number")])
def test_a_bad_parameter_is_refused_before_anything_runs(given, message, tmp_path, capsys):
    assert main(["figures", "--out", str(tmp_path), "-p", *given.split()]) == 2
    out, err = capsys.readouterr()
    assert out == "" and message in err


@pytest.mark.slow
def test_report_takes_detects_flags_and_a_failure_leaves_no_stale_page(file, tmp_path, capsys):
    flags = ["--column", "plus_minus", *MARGINS, "--arl", "1000", "--rule", "cusum"]
    out = tmp_path / "r{x}"
    command = ["report", file, "--out", str(out), "-p", "runs", "5"]
    assert main([*command, *flags]) == 0
    assert "Alarm at observation 444" in (out / "own_data.html").read_text()
    assert main([*command, "--column", "absent"]) == 1
    assert [path.parent.name for path in out.rglob("*.html")] == ["previous"]
    assert [path.parent.name for path in out.rglob("detector.json")] == ["previous"]


def test_an_error_names_the_users_file_and_not_a_draft(file, tmp_path, capsys):
    (plot := tmp_path / "plot.png").mkdir()
    assert main(["detect", file, "--column", "plus_minus", *MARGINS, "--plot", str(plot)]) == 2
    assert capsys.readouterr().err == f"ereplica: {plot}: Is a directory\n"


def test_the_book_names_its_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "myst_nb", None)
    assert main(["site"]) == 2
    assert capsys.readouterr().err.endswith('pip install "ereplica[book]".\n')
