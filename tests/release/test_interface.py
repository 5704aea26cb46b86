"""A program written against a release keeps working."""

import ast
import importlib
import inspect
import json
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import QUIET, WINS

import ereplica as er
from ereplica.cli import main
from ereplica.simulation import bernoulli

LINES = (Path(__file__).parent / "signatures.txt").read_text().splitlines()[1:]
CAVALIERS = str(Path(__file__).parents[2] / "data" / "cavaliers_games.csv")
# Defaults that gave wrong results, and what replaced them.
CORRECTED = {("ereplica:Conformal", "seed"): None}


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.partition("(")[0])
def test_names_and_signatures(line):
    name, bracket, rest = line.partition("(")
    found = pkgutil.resolve_name(name)
    if not bracket:
        assert inspect.isclass(found)
        return
    old = ast.parse(f"def f({rest}: ...").body[0].args
    now = {k: p for k, p in inspect.signature(found).parameters.items() if k != "self"}
    positional = [k for k, p in now.items() if p.kind == p.POSITIONAL_OR_KEYWORD]
    assert positional[: len(old.args)] == [each.arg for each in old.args]
    defaults = [None] * (len(old.args) - len(old.defaults)) + old.defaults + old.kw_defaults
    for argument, default in zip(old.args + old.kwonlyargs, defaults, strict=True):
        if argument.arg not in now:
            assert "options" in now
        elif default is not None:
            value = eval(ast.unparse(default), {"inf": np.inf})
            assert now[argument.arg].default == CORRECTED.get((name, argument.arg), value)
        now.pop(argument.arg, None)
    assert all(p.default is not p.empty or p.kind == p.VAR_KEYWORD for p in now.values())


@pytest.mark.parametrize("name", ["style", "sketches", "explorer", "preview", "choosing"])
def test_every_way_to_import_a_notebook_helper(name):
    names = {}
    exec(f"from ereplica import {name} as module", names)
    assert names["module"] is importlib.import_module(f"ereplica.{name}") is getattr(er, name)


def test_attributes():
    detector = er.Detector(WINS, 20)
    streams = er.ManyStreams(WINS)
    found = er.calibrate(detector, bernoulli(0.49), runs=20, **QUIET)
    for thing, names in [
        (detector, "n log_statistic alarm_time alarm_times drift_detected warning_detected"),
        (detector, "assumption watches guarantee design designs model arl log_threshold"),
        (detector.design, "lambdas weights g_alpha K_alpha eta W"),
        (detector.design.changes, "psi delta_low delta_high v_min"),
        (er.Detector(WINS, mixture=er.Adaptive()).design, "K_L s K core"),
        (detector.run([1]), "alarm alarm_time alarm_times change_time log_statistic"),
        (detector.run([1]), "log_threshold skipped"),
        (streams, "changed"),
        (streams.run([[1, 0]]), "changed changed_at_alarm"),
        (found, "log_threshold log_threshold_se arl curve"),
        (er.simulation.RunLengths, "arl capped_arl delay capped_delay false_alarm_rate"),
    ]:
        assert [name for name in names.split() if not hasattr(thing, name)] == []


FLAGS = {
    "detect": "--json --plot --model --mean --min-change --max-change --lower --upper --sigma "
    "--contamination --direction --increment --arl --rule --mixture --log-threshold --restart "
    "--column --time --missing --dayfirst --no-dayfirst --decimal --sep --header --encoding "
    "--sheet",
    "figures": "--out --only --build -p",
    "report": "--out -p",
    "site": "--out -p",
    "notebooks": "-h",
}


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(FLAGS[command].split()) <= set(re.findall(r"-[\w-]+", capsys.readouterr().out))


def test_json_keys(capsys):
    given = "--column points_for --mean 97 --lower 40 --upper 180 --min-change 3 --json"
    assert main(["detect", CAVALIERS, *given.split()]) == 0
    keys = "alarm alarm_time alarm_times change_time change_start n column log_statistic "
    keys += "log_threshold arl detector watches assumption guarantee notes"
    assert set(keys.split()) <= set(json.loads(capsys.readouterr().out))


OWN_DATA = "file column time missing dayfirst decimal sheet model mean lower upper sigma "
OWN_DATA += "contamination direction min_change arl runs seed output_dir"
SIMULATING = "runs seed workers scheduler output_dir"
PARAMETERS = {
    "own_data": OWN_DATA,
    "paper/01_wins": "alpha p0 min_change max_change output_dir",
    "paper/02_plus_minus": "alpha mean min_change bound output_dir",
    "paper/03_simulation": f"alpha p1 {SIMULATING}",
    **dict.fromkeys(["paper/04_bounds", "paper/05_claims", "paper/06_gallery"], SIMULATING),
}


@pytest.mark.parametrize("name", PARAMETERS)
def test_notebook_parameters(name):
    import papermill

    path = Path(__file__).parents[2] / "notebooks" / f"{name}.ipynb"
    assert set(PARAMETERS[name].split()) <= set(papermill.inspect_notebook(str(path)))
