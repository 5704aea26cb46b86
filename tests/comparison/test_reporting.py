"""What a comparison reports is a measurement, and its tables and figures fit a paper."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from helpers import QUIET, assert_agrees
from scipy import stats

import ereplica as er
from ereplica.comparison.result import worst_delays
from ereplica.paper import own_study
from ereplica.rivals import CUSUM, EWMA, NormalGLR, Shewhart
from ereplica.show.style import render
from ereplica.simulation import normal

pytestmark = pytest.mark.filterwarnings("ignore:^'")
MODEL = er.SubGaussian(0, 1, 0.5)
SMALL = {"arl": 50, "runs": 100, **QUIET}
LAWS = {"t(3)": (stats.t(3), stats.t(3, 1)), "narrow & $": (normal(0, 0.9), normal(1, 0.9))}


@pytest.fixture(scope="module")
def eight():
    methods = {
        "e-SR": er.Detector(MODEL),
        "Tuned e-SR": er.Detector(MODEL, mixture=er.Tuned()),
        "e-CUSUM": er.Detector(MODEL, rule="cusum"),
        "CUSUM, $k = 0.5$": CUSUM(0, 1),
        "Two-sided CUSUM": CUSUM(0, 1, direction="both"),
        "EWMA": EWMA(0, 1),
        "Shewhart": Shewhart(0, 1),
        "GLR": NormalGLR(0, 1, log_threshold=5),
    }
    return er.compare(methods, normal(), normal(1), arl=300, runs=100, **QUIET)


def test_a_method_that_learns_needs_a_past():
    with pytest.raises(ValueError, match=r"'C' learns .* change_at"):
        er.compare({"C": er.Conformal()}, normal(), {1: normal(1), 3: normal(3)}, **SMALL)


def test_the_worst_delay_is_not_a_maximum_of_noisy_means():
    """Shewhart's chart has one delay at every change point, which its threshold gives."""
    ratios = []
    for seed in range(30):
        study = er.compare(
            {"S": Shewhart(0, 1, "increase")}, normal(), normal(1), seed=seed, **SMALL
        )
        true = 1 / stats.norm.sf(study.thresholds["log_threshold"][0] - 1)
        ratios.append(worst_delays(study)["delay"]["S"] / true)
        assert f"worst delay {ratios[-1] * true:.1f} " in repr(study)
    assert_agrees(np.mean(ratios), stats.sem(ratios), 1)


def test_runs_that_were_cut_off_are_no_measurement():
    downwards = er.Detector(er.SubGaussian(0, 1, 0.5, direction="decrease"))
    methods = {"up": er.Detector(MODEL), "down": downwards}
    study = er.compare(methods, normal(), {3: normal(3), 4: normal(4)}, **SMALL)
    assert study.table["cut_off"].tolist() == [False, False, True, True]
    assert "delay at least 1,500.0 for 3, at nu = 0" in " ".join(repr(study).split())
    assert r"$\geq$ 1500.0" in study.to_latex() and "(0.0)" not in study.to_latex().split("geq")[-1]
    assert study.plot().axes[0].get_ylim()[1] < 10
    never = er.compare({"down": downwards}, normal(), {3: normal(3)}, **SMALL)
    assert "no method" in str(own_study.about_sizes(never))


def test_a_bet_with_memory_is_checked_and_a_process_is_not():
    unfair = er.Increment(lambda x, past: x - 0.5 + np.log(1.1), window=1)

    class Process:
        def __init__(self, start):
            self.log = 0.0

        def update(self, x):
            self.log += x - 0.5
            return self.log

    methods = {"a": er.Detector(unfair, rule="cusum"), "b": er.GeneralDetector(Process, max_live=5)}
    study = er.compare(methods, normal(), normal(1), change_at=0, **SMALL | {"runs": 20})
    assert not study.thresholds["proven"].any()
    assert re.search(r"a: +threshold not valid.*b: +threshold not checked", repr(study), re.S)


def test_named_laws_give_what_single_calls_do():
    study = er.compare({"e-SR": er.Detector(MODEL), "C": CUSUM(0, 1)}, normal(), normal(1), **SMALL)
    robust = study.under(LAWS)
    for name, laws in LAWS.items():
        for table in "thresholds", "table":
            rows = getattr(robust, table).groupby("law").get_group(name).drop(columns="law")
            assert rows.reset_index(drop=True).equals(getattr(study.under(*laws), table))
    assert r"narrow \& \$" in robust.to_latex() and "C under t(3)" in repr(robust)
    assert [ax.get_title("left") for ax in robust.plot().axes] == list(LAWS)
    with pytest.raises(ValueError, match="dict of names and pairs"):
        study.under({"t(3)": stats.t(3)})


def test_a_name_holds_mathematics_only_if_asked(eight):
    assert r"CUSUM, \$k = 0.5\$" in eight.to_latex()
    assert "CUSUM, $k = 0.5$" in eight.to_latex(escape=False)
    texts = [eight.plot(escape=escape).legends[0].get_texts()[3] for escape in (True, False)]
    assert [text.get_parse_math() for text in texts] == [False, True]


@pytest.mark.parametrize("axes", [1, 2])
def test_the_legend_of_eight_takes_at_most_a_third(eight, axes):
    study = eight if axes == 2 else eight.under(normal(), {1: normal(1), 2: normal(2)})
    figure = study.plot(against="nu")
    render(figure, "png", figure.dpi)
    box = figure.legends[0].get_window_extent()
    assert box.height <= figure.bbox.height / 3 and box.x1 <= figure.bbox.width


@pytest.mark.parametrize("digits", [0, 2])
def test_decimals_line_up(digits):
    methods = {"e-SR": er.Detector(MODEL), "C": CUSUM(0, 1)}
    block = er.compare(methods, normal(), normal(1), **SMALL).to_latex(digits)
    rows = [line.removesuffix(r" \\").split(" & ") for line in block.splitlines() if " & " in line]
    numbers = [row for row in rows if row[0].startswith(("Threshold", "ARL", "Delay", "False"))]
    assert len(re.match(r"\d+\.?(\d*)", numbers[1][1])[1]) == digits
    for column in list(zip(*numbers, strict=True))[1:]:
        printed = [re.sub(r"\\phantom|[${}]", "", cell).replace("~", " ") for cell in column]
        tails = {"".join(sorted(re.sub(r"\d", "0", cell.lstrip("0123456789")))) for cell in printed}
        assert len(tails) == 1


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("digits", [1, 3])
def test_tables_of_eight_fit_the_page(eight, digits, tmp_path):
    tables = [study.to_latex(digits) for study in (eight, eight.under(LAWS))]
    body = "\n\\clearpage\n".join(rf"\noindent {table}" for table in tables)
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, text=True)
    assert r"Overfull \hbox" not in log and (digits > 1 or "Overfull" not in log)


def test_a_law_that_a_method_cannot_take_is_named_before_any_work():
    methods, counts = {"e-SR": er.Detector(er.Poisson(4, 1))}, stats.poisson(4)
    with pytest.raises(ValueError, match="Edit `sizes`: 'e-SR' cannot take it"):
        own_study.record(methods, before=counts, sizes=own_study.shifted(counts, [1, 0.25]))
    with pytest.raises(ValueError, match="Edit `other`"):
        own_study.record(methods, before=counts, other=(stats.laplace(), stats.laplace(1)))
