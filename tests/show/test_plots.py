import numpy as np
import pandas as pd
import pytest
from helpers import WINS
from matplotlib.figure import Figure

import ereplica as er
from ereplica.show.style import Picture, render, save_figure


def test_names_and_labels_stay_text():
    hostile = r"=<b>$\undefined$"
    series = pd.Series(
        [1] * 30, pd.Index([f"{hostile}{i}" for i in range(30)], name=hostile), name=hostile
    )
    result = er.Detector(WINS).run(series)
    assert "<b>" not in result._repr_html_()
    assert "&lt;b&gt;" in result._repr_html_()
    assert hostile.replace("<b>", "&lt;b&gt;") in render(result.figure(), "svg").decode()


def test_a_long_plot_is_thinned_and_keeps_its_extremes():
    xs = np.random.default_rng(0).random(1_000_000) < 0.49
    result, ax = er.Detector(WINS, restart=True).run(xs), Figure().subplots()
    assert result.plot(ax) is ax
    drawn = ax.lines[0].get_ydata()
    assert len(drawn) < 4000
    assert (drawn.min(), drawn.max()) == (result.log_statistic.min(), result.log_statistic.max())


def test_no_line_crosses_an_off_season_and_the_change_is_marked(games):
    result = er.Detector(WINS).run(games["win"])
    lines = {line.get_label(): line for line in result.plot().lines}
    assert np.isnan(lines["evidence"].get_ydata()).sum() == 7
    assert lines["estimated start"].get_xdata()[0] == games.index[result.change_time]


@pytest.mark.parametrize(
    ("change", "seen"),
    [
        ({"top": 1.0015}, False),
        ({"top": 1.03}, True),
        ({"colour": "red"}, True),
        ({"title": "8"}, True),
    ],
)
def test_a_figure_is_rewritten_only_if_it_visibly_changed(change, seen, tmp_path):
    def files(top=1.0, colour="blue", title="3"):
        ax = Picture(figsize=(3, 2)).subplots()
        ax.plot([0, top], color=colour)
        ax.set(title=title, ylim=(0, 2))
        save_figure(ax.figure, tmp_path, "line")
        return render(ax.figure, "png"), [file.read_bytes() for file in sorted(tmp_path.iterdir())]

    (first, old), (second, new) = files(), files(**change)
    assert first != second
    assert [a != b for a, b in zip(old, new, strict=True)] == [seen, seen]


@pytest.mark.parametrize("as_dates", [False, True])
def test_januarys_data_are_labelled_so(as_dates):
    days = pd.date_range("2025-01-01", "2025-01-31")
    series = pd.Series(np.arange(31.0) % 5, days.date if as_dates else days)
    figure = er.Exchangeable().run(series).figure()
    figure.draw_without_rendering()
    axis = figure.axes[-1].xaxis
    assert (axis.get_label_text(), axis.get_offset_text().get_text()) == ("Date", "2025-Jan")
