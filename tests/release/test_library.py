"""A program written against a release keeps working: names, signatures and attributes."""

import ast
import importlib
import inspect
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from examples import EXAMPLES
from helpers import QUIET, WINS

import ereplica as er
from ereplica.paper.study import Study
from ereplica.simulation import bernoulli

LINES = (Path(__file__).parent / "signatures.txt").read_text().splitlines()[1:]
# Defaults that gave wrong results, and what replaced them.
CORRECTED = {("ereplica:Conformal", "seed"): None}


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.partition("(")[0])
def test_names_and_signatures(line):
    name, bracket, rest = line.partition("(")
    found = pkgutil.resolve_name(name)
    if not bracket:
        assert inspect.isclass(found) or inspect.ismodule(found)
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
    assert not old.kwarg or any(p.kind == p.VAR_KEYWORD for p in now.values())


@pytest.mark.parametrize("package", ["", ".simulation", ".bounds", ".exact", ".rivals", ".reading"])
def test_every_export_and_each_of_its_arguments_is_listed(package):
    module = importlib.import_module(f"ereplica{package}")
    for name in module.__all__:
        lines = [line for line in LINES if line.partition("(")[0] == f"{module.__name__}:{name}"]
        assert lines, f"Add {name} to signatures.txt"
        calls = [ast.parse(f"def {line.partition(':')[2]}: ...") for line in lines if "(" in line]
        listed = {node.arg for call in calls for node in ast.walk(call) if type(node) is ast.arg}
        if calls:
            assert set(inspect.signature(getattr(module, name)).parameters) <= listed, name


def assert_has(thing, names):
    assert [name for name in names.split() if not hasattr(thing, name)] == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_what_every_detector_has(name):
    detector, _ = EXAMPLES[name]
    assert_has(detector, "run extend update reset save load clone")
    assert_has(detector, "n log_statistic alarm_time alarm_times drift_detected warning_detected")
    assert_has(detector, "assumption watches guarantee head_start log_threshold result")
    assert_has(detector, " ".join(inspect.signature(type(detector)).parameters))


def test_attributes_of_detectors_and_results():
    detector = er.Detector(WINS, 20)
    assert_has(detector, "design designs")
    assert_has(detector.design, "lambdas weights g_alpha K_alpha eta W")
    assert_has(detector.design.changes, "psi delta_low delta_high v_min")
    assert_has(er.Detector(WINS, mixture=er.Adaptive()).design, "K_L s K core")
    assert_has(er.ManyStreams(WINS), "changed")
    assert_has(er.ManyStreams(WINS).run([[1, 0]]), "changed changed_at_alarm")
    result = detector.run([1])
    assert_has(result, "alarm alarm_time alarm_times change_time change_times log_statistic")
    assert_has(result, "log_threshold skipped warnings doubts heading direction before after")


def test_attributes_of_simulations():
    detector = er.Detector(WINS, 20)
    found = er.calibrate(detector, bernoulli(0.49), runs=20, **QUIET)
    assert_has(found, "log_threshold log_threshold_se arl curve")
    assert found.arl._fields == ("value", "se")
    assert_has(found.curve, "table cap")
    assert_has(found.curve.table, "arl arl_se capped_arl capped_arl_se censored")
    runs = er.simulate(detector, bernoulli(0.49), runs=20, **QUIET)
    assert_has(runs, "times censored horizon change_at")
    assert_has(type(runs), "arl capped_arl delay capped_delay false_alarm_rate")
    study = er.compare({"a": detector}, bernoulli(0.49), bernoulli(0.9), arl=20, runs=20, **QUIET)
    assert_has(study, "thresholds table notes")
    assert_has(study.thresholds, "method log_threshold proven arl arl_se")
    assert_has(study.table, "method nu delay delay_se false_alarm_rate false_alarm_rate_se")
    assert_has(Study(), "arl cap change_points")


def test_attributes_and_columns_of_data(games):
    assert_has(games, "season opponent venue points_for points_against win plus_minus")
    assert er.read_series(games[["win"]]).attrs["notes"] == []
    assert_has(er.confidence_sequence(games["win"][:9], lower=0, upper=1), "lower upper")
    found = er.detect(games[250:], "win", by="venue")
    assert_has(found, "changes fitted outliers warnings notes watched guarantee heading plot")
    assert_has(found, "n column false_alarm level")
    columns = "group start earliest latest alarm before after change_time alarm_time kind "
    assert set((columns + "slope_before slope_after").split()) <= set(found.changes.columns)
