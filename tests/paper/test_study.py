"""Section 5.3 at full size, against an independent implementation.

Its cells come from 40,000 runs and its thresholds from at least 10,000, so its standard errors
are ours times sqrt(1/8) and sqrt(1/2).
"""

import math
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import QUIET, Z, assert_agrees
from matplotlib.text import Text

import ereplica as er
from ereplica.paper.study import Study
from ereplica.paper.study_figures import against_change_point
from ereplica.parallel import SHARED_FOLDER

# log threshold, capped ARL, true ARL, delays at 0, 100, 300, 500, false alarm rates at 100, 500
GLR = (5.465, 541, 701, [125.1, 117.3, 117.8, 117.2], [0.119, 0.504])
E_SR = (math.log(500), 510, 548, [115.3, 86.3, 72.5, 67.7], [0.054, 0.541])
REFERENCE = {
    ("paper", "oracle_cusum"): (2.60, 501, 601, [91.2, 78.1, 77.8, 78.2], [0.103, 0.557]),
    ("paper", "glr"): GLR,
    ("paper", "e_cusum"): (3.50, 500, 605, [108.4, 99.8, 99.7, 100.1], [0.133, 0.554]),
    ("paper", "e_sr"): E_SR,
    ("true", "oracle_cusum"): (2.47, 448, 508, [85.0, 72.3, 72.3, 72.3], [0.128, 0.624]),
    ("true", "glr"): GLR,
    ("true", "e_cusum"): (3.25, 446, 506, [97.1, 88.7, 88.6, 89.3], [0.154, 0.624]),
    ("true", "e_sr"): E_SR,
}
STUDY = Study(workers=1, progress=False)


@pytest.mark.slow
def test_thresholds_and_the_papers_two_delays():
    thresholds = STUDY.thresholds(STUDY.curves())
    for row in thresholds.itertuples():
        level, capped, true, *_ = REFERENCE[row.calibration, row.method]
        rounding = 0.005 if row.log_threshold_se else 1e-9
        assert (
            abs(row.log_threshold - level) <= rounding + Z * math.sqrt(1.5) * row.log_threshold_se
        )
        # Both thresholds' errors pass into the ARL: that of 5,000 runs, and of 10,000.
        assert_agrees(row.capped_arl, row.capped_arl_se, capped, math.sqrt(1.5) * row.capped_arl_se)
        assert_agrees(row.true_arl, row.true_arl_se, true, math.sqrt(1.5) * row.true_arl_se)
    first = STUDY.delays(thresholds).query("calibration == 'paper' and nu == 0").set_index("method")
    assert_agrees(*first.loc["oracle_cusum", ["delay", "delay_se"]], 91.3, 1.7 / 1.96)
    assert_agrees(*first.loc["glr", ["delay", "delay_se"]], 123.7, 2.7 / 1.96)


@pytest.mark.slow
def test_delays_and_false_alarms_at_the_reference_thresholds():
    rows = [(*key, values[0]) for key, values in REFERENCE.items()]
    results = STUDY.delays(pd.DataFrame(rows, columns=["calibration", "method", "log_threshold"]))
    results = results.set_index(["calibration", "method", "nu"])
    for key, (*_, delays, rates) in REFERENCE.items():
        for column, nus, values in [
            ("delay", [0, 100, 300, 500], delays),
            ("false_alarm_rate", [100, 500], rates),
        ]:
            for nu, expected in zip(nus, values, strict=True):
                value, se = results.loc[(*key, nu), [column, f"{column}_se"]]
                assert_agrees(value, se, expected, se / math.sqrt(8))


def test_impossible_settings():
    with pytest.raises(ValueError, match="p1"):
        Study(p1=0.4)


@pytest.mark.slow
def test_the_fair_glr_has_the_target_arl():
    study = Study(runs=3000, **QUIET)
    glr = study.methods()["glr"]
    curve = er.calibrate(
        glr, er.simulation.bernoulli(0.5), arl=500, runs=3000, seed=7, **QUIET
    ).curve
    chosen = study.fair_glr(curve)[0].iloc[0]
    assert 0 < chosen["share_below"] < 1
    assert_agrees(chosen["true_arl"], chosen["true_arl_se"], 500, chosen["true_arl_se"])


def test_it_is_the_study_that_compare_makes():
    study = Study(runs=300, alpha=0.02, p1=0.8, **QUIET)
    thresholds = study.thresholds(study.curves())
    delays = study.delays(thresholds).query("calibration == 'paper'").reset_index(drop=True)
    laws = er.simulation.bernoulli(0.5), er.simulation.bernoulli(0.8)
    options = {"arl": 50, "cap": 100, "calibrate": ["oracle_cusum", "e_cusum"], "runs": 300}
    compared = er.compare(study.methods(), *laws, **options, **QUIET)
    table = compared.table.drop(columns="cut_off")
    pd.testing.assert_frame_equal(table, delays[table.columns])
    assert compared.thresholds["arl"].tolist() == thresholds["true_arl"][:4].tolist()


@pytest.mark.parametrize(("settings", "marked"), [({}, True), ({"p1": 0.7}, False)])
def test_figure_4_states_its_settings_and_marks_the_papers_delays(settings, marked):
    results = pd.read_csv(Path(__file__).parents[2] / "figures" / "simulation.csv")
    study = Study(runs=1234, **settings)
    figure = against_change_point(results, "delay", "Mean delay", study=study)
    words = " ".join(text.get_text() for text in figure.findobj(Text))
    assert f"$p_1$ = {study.p1}" in words and "1,234 runs" in words
    assert ("91.3 and 123.7" in words) == marked


SHARING = """
from ereplica.comparison.stages import Stages
from ereplica.paper.study import Study
calls, calibrated = [], Stages.calibrated
Stages.calibrated = lambda *given: calls.append(1) or calibrated(*given)
for seed in {seeds}:
    study = Study(runs=100, seed=seed, workers=1, progress=False)
    print(study.delays(study.thresholds(study.curves()))["delay"].sum(), len(calls))
"""


@pytest.mark.slow
def test_a_study_is_shared_between_processes_only_at_the_same_settings(tmp_path):
    def run(seeds, **variables):
        command = [sys.executable, "-c", SHARING.format(seeds=seeds)]
        printed = subprocess.check_output(command, env=os.environ | variables, text=True)
        return [line.split() for line in printed.splitlines()]

    folder = {SHARED_FOLDER: str(tmp_path)}
    (first, simulated), (_, twice) = run([0, 0])
    assert (simulated, twice) == ("4", "8")
    assert run([0], **folder) == [[first, "4"]]
    same, (other, calls) = run([0, 1], **folder)
    assert same == [first, "0"] and other != first and calls == "4"
