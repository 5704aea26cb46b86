"""A script written against a release keeps working: flags, JSON, make, notebooks and tables."""

import ast
import json
import re
from pathlib import Path

import pandas as pd
import papermill
import pytest

from ereplica.cli import commands, main
from ereplica.files import all_notebooks

ROOT = Path(__file__).parents[2]
# Each flag, with a value that it takes, or with each of its choices.
DATA_FLAGS = """
    --trials a, --exposure a, --by a, --period 7, --watch auto|level|steps, --false-alarm 0.1,
    --level 0.9, --direction increase|decrease|both, --min-change 1, --column a, --time a|none,
    --where a=b|none, --missing raise|skip, --na-values -999, --dayfirst, --no-dayfirst,
    --decimal .|,, --sep tab, --header 1, --encoding cp1250, --sheet a, --mean 1|-1,1, --lower 0,
    --upper 1, --sigma 1, --contamination 0.1, --increment betting|exponential, --arl 1e4,
    --model batchmean|bernoulli|binomial|bounded|heavytailed|oddsratio|poisson|rateratio,
    --model subgaussian, --rule sr|cusum, --mixture adaptive|tuned, --log-threshold 5, --restart,
    --max-change 2, --min-ratio 2, --max-ratio 3"""
FLAGS = {
    "detect a.csv": f"--json, --plot a.png, --fail-on-change, {DATA_FLAGS}",
    "report a.csv": f"--out a, -p runs 9, {DATA_FLAGS}",
    "figures": "--out a, --only a, --build a, -p runs 9",
    "site": "--out a, -p runs 9",
    "notebooks a": "--student, --nbgrader",
}


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_taken_and_every_flag_is_listed(command):
    words = command.split()
    parser = commands._parser(words)
    listed = {"-h", "--help"}
    for entry in re.split(r",\s+", FLAGS[command]):
        flag, _, choices = entry.partition(" ")
        listed.add(flag)
        for choice in choices.split("|"):
            parser.parse_args([*words, flag, *choice.split()])
    subcommands = parser._subparsers._group_actions[0].choices
    assert set(subcommands) == {each.split()[0] for each in FLAGS}
    assert set(subcommands[words[0]]._option_string_actions) == listed


def answer(capsys, flags, status=0):
    games = str(ROOT / "data" / "cavaliers_games.csv")
    assert main(["detect", games, "--column", "points_for", "--json", *flags.split()]) == status
    return json.loads(capsys.readouterr().out)


def test_json_keys_of_a_monitor(capsys):
    keys = "alarm alarm_time alarm_times change_time change_times change_start n column notes "
    keys += "log_statistic log_threshold arl detector watches assumption guarantee warnings"
    keys += " change_interval change_earliest change_latest direction before after doubts answer"
    assert set(answer(capsys, "--mean 97 --lower 40 --upper 180 --min-change 3")) == {*keys.split()}


def test_json_keys_of_findings_and_the_exit_status(capsys):
    found = answer(capsys, "--by venue --watch level --fail-on-change", status=3)
    keys = "changes outliers watched warnings n column false_alarm level guarantee notes"
    assert set(found) == set(keys.split())
    keys = "group start earliest latest alarm before after change_time alarm_time kind "
    assert set(found["changes"][0]) == {*keys.split(), "slope_before", "slope_after"}


def test_make_targets():
    """tests/cli/test_make.py holds their variables."""
    targets = "help figures notebooks report html slides lab test test-slow test-browser "
    targets += "test-install test-minimums bench promises lint clean"
    rules = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(rules) == set(targets.split())


NOT_SET = "file column trials exposure by period direction min_change time where na_values "
NOT_SET += "dayfirst decimal sheet sep header encoding model mean lower upper sigma contamination"
FIGURES = {"output_dir": "build/figures"}
TEAM = {"data": None, "team": None, "direction": "increase", "alpha": 0.001, **FIGURES}
SIMULATING = {"seed": 0, "workers": -1, "scheduler": None, **FIGURES}
# Each notebook, with its parameters and their defaults.
NOTEBOOKS = {
    **{name: {} for name in ("index", "glossary", "explorer", "real_cases")},
    "own_data": dict.fromkeys(NOT_SET.split())
    | {"watch": "auto", "false_alarm": 0.05, "level": 0.95, "missing": "raise", "arl": None}
    | {"more": {}, "runs": 200, "seed": 0, "output_dir": "build/report"},
    "own_method": {"runs": 2000, "arl": 500, "shift": 0.5}
    | SIMULATING
    | {"output_dir": "build/own_method"},
    # The Nones follow the other parameters. tests/paper/test_teams.py holds them to the paper's.
    "paper/01_wins": {"p0": None, "min_change": 0.02, "max_change": None} | TEAM,
    "paper/02_plus_minus": {"mean": None, "min_change": 2, "bound": 80} | TEAM,
    "paper/03_simulation": {"runs": 5000, "alpha": 0.002, "p0": 0.5, "p1": 0.6} | SIMULATING,
    "paper/04_bounds": {"runs": 2000} | SIMULATING,
    "paper/05_claims": {"runs": 5000} | SIMULATING,
    "paper/06_gallery": {"runs": 500} | SIMULATING,
    "paper/07_tuned": {"runs": 3000} | SIMULATING,
    "paper/08_start": {"p0": None, "min_change": 0.02, "level": 0.95, "runs": 200, "seed": 0}
    | TEAM,
    "paper/09_charts": {"runs": 500, "arl": 500} | SIMULATING,
    "tutorials/1_peeking": {"runs": 2000},
    "tutorials/2_betting": {"runs": 2000},
    "tutorials/3_sum_or_max": {"runs": 2000},
    "tutorials/4_mixtures": {"runs": 1000},
    "tutorials/5_guarantee": {"runs": 500},
    "tutorials/6_build_your_own": {"runs": 2000},
    "tutorials/7_how_fast": {"runs": 1000},
    "tutorials/8_unknown_usual": {"runs": 400},
    "tutorials/9_why_these_bets": {"runs": 5000},
    **{f"theory/{name}": {} for name in ("1_e_detectors", "2_mixtures", "3_exponential")},
}


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebook_parameters(name):
    declared = papermill.inspect_notebook(str(ROOT / "notebooks" / f"{name}.ipynb"))
    defaults = {key: ast.literal_eval(each["default"]) for key, each in declared.items()}
    assert defaults == NOTEBOOKS[name]


def test_every_notebook_is_listed():
    assert {path.stem for path in all_notebooks()} == {Path(name).name for name in NOTEBOOKS}


DELAYS = "calibration method nu delay delay_se false_alarm_rate false_alarm_rate_se censored"
TABLES = {
    "claims": "section claim paper reproduced verdict note",
    "fair_glr": f"{DELAYS} share_below true_arl true_arl_se",
    "gallery": "detector change nu runs capped_arl capped_arl_se share_capped delay delay_se",
    "simulation": DELAYS,
    "thresholds": "calibration method log_threshold capped_arl true_arl log_threshold_se "
    "capped_arl_se true_arl_se",
    "tuned": "chance method arl arl_se nu delay delay_se false_alarm_rate",
}


@pytest.mark.parametrize("name", TABLES)
def test_columns_of_the_tables(name):
    assert set(TABLES[name].split()) <= set(pd.read_csv(ROOT / "figures" / f"{name}.csv"))
