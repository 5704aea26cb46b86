import pytest

from ereplica.teaching.explorer import Explorer
from ereplica.teaching.streams import STREAMS


def test_it_opens_on_the_papers_analysis_and_follows_the_rule():
    explorer = Explorer()
    picture = bytes(explorer.picture.value)
    assert "observation 378" in explorer.answer.value
    explorer.rule.value = "cusum"
    assert "observation 444" in explorer.answer.value
    assert bytes(explorer.picture.value) != picture


@pytest.mark.parametrize("stream", STREAMS)
@pytest.mark.slow
def test_every_slider_works_at_both_ends(stream):
    explorer = Explorer()
    explorer.stream.value = stream
    sliders = [explorer.level, explorer.min_change, explorer.true_change]
    for end in "max", "min":
        for slider in sliders:
            before = explorer.result
            slider.value = getattr(slider, end)
            assert explorer.result is not before


def test_the_tuned_mixture_and_the_true_change(monkeypatch):
    figures = []
    monkeypatch.setattr(
        "ereplica.teaching.explorer.render", lambda f, *_, **__: figures.append(f) or b""
    )
    explorer = Explorer()
    explorer.mixture.value = "tuned"
    assert "tuned e-SR" in repr(explorer.result)
    explorer.stream.value = "Simulated: a fair coin turns"
    marks = [[line.get_label() for line in f.axes[0].lines].count("true change") for f in figures]
    assert marks == [0, 0, 1]
