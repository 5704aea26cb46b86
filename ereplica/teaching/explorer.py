"""Controls that rerun a detector as they move."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape

import ipywidgets as widgets
import numpy as np
import pandas as pd

from ..checks import Floats
from ..detectors.detector import Detector
from ..detectors.result import Result
from ..mixtures.tuned import Tuned
from ..models.base import Model
from ..models.bernoulli import Bernoulli
from ..models.bounded import Bounded
from ..models.subgaussian import SubGaussian
from ..reading.datasets import load_cavaliers
from ..show.style import INK, Look, render

LENGTH, CHANGE_AT = 600, 300
Slider = tuple[float, float, float, float]  # value, least, greatest, step


@dataclass(frozen=True)
class _Stream:
    data: Callable[[np.random.Generator, Floats], pd.Series]  # given each step's shift
    model: Callable[[float, float], Model]  # from the level and the smallest change
    level: Slider
    min_change: Slider
    true_change: Slider | None = None


STREAMS = {
    "Cavaliers: Plus-Minus": _Stream(
        lambda *_: load_cavaliers()["plus_minus"],
        lambda level, change: Bounded(level, -80, 80, change),
        (-1, -10, 6, 0.5),
        (2, 0.5, 10, 0.5),
    ),
    "Cavaliers: wins": _Stream(
        lambda *_: load_cavaliers()["win"],
        Bernoulli,
        (0.49, 0.2, 0.7, 0.01),
        (0.02, 0.01, 0.25, 0.01),
    ),
    "Simulated: a fair coin turns": _Stream(
        lambda rng, shift: pd.Series(rng.random(LENGTH) < 0.5 + shift, name="heads"),
        Bernoulli,
        (0.5, 0.2, 0.7, 0.01),
        (0.05, 0.01, 0.25, 0.01),
        (0.15, 0, 0.5, 0.01),
    ),
    "Simulated: a normal mean shifts": _Stream(
        lambda rng, shift: pd.Series(rng.normal(shift), name="value"),
        lambda level, change: SubGaussian(level, 1, change),
        (0, -1, 1, 0.05),
        (0.2, 0.05, 2, 0.05),
        (0.5, 0, 2, 0.05),
    ),
}


def _in_words(arl: int) -> str:
    """Short enough for a slider's label."""
    for size, word in (10**9, "billion"), (10**6, "million"):
        if arl >= size:
            return f"{arl // size} {word}"
    return f"{arl:,}"


class Explorer:
    """Show it in Jupyter. `result` is the Result for the present settings."""

    result: Result

    def __init__(self) -> None:
        look: Look = {"style": {"description_width": "13em"}, "layout": {"width": "30em"}}
        arls = [(_in_words(10**power), 10**power) for power in range(1, 10)]
        self.stream = widgets.Dropdown(options=list(STREAMS), description="Stream", **look)
        rules = [("e-SR (sum)", "sr"), ("e-CUSUM (max)", "cusum")]
        self.rule = widgets.Dropdown(options=rules, description="Rule", **look)
        mixtures = [("the paper's (Algorithm 3)", "paper"), ("tuned for delay", "tuned")]
        self.mixture = widgets.Dropdown(options=mixtures, description="Mixture of bets", **look)
        look |= {"continuous_update": False}
        self.arl = widgets.SelectionSlider(
            options=arls, value=1000, description="Average run length (ARL)", **look
        )
        self.level = widgets.FloatSlider(description="Usual level", **look)
        self.min_change = widgets.FloatSlider(description="Smallest change", **look)
        self.true_change = widgets.FloatSlider(description="True change", **look)
        self.seed = widgets.IntSlider(0, 0, 50, description="Random stream", **look)
        self.answer = widgets.HTML()
        self.picture = widgets.Image(layout={"max_width": "780px"})
        detector = [self.rule, self.mixture, self.arl, self.level, self.min_change]
        data = [self.stream, self.true_change, self.seed]
        columns = widgets.HBox([widgets.VBox(data), widgets.VBox(detector)])
        columns.layout.flex_flow = "wrap"
        self.widget = widgets.VBox([columns, self.answer, self.picture])
        self._switch()
        self.stream.observe(self._switch, "value")
        for control in detector + data[1:]:
            control.observe(self._redraw, "value")

    def _switch(self, _change: object = None) -> None:
        stream = STREAMS[self.stream.value]
        self._switching = True
        self.true_change.disabled = self.seed.disabled = stream.true_change is None
        for name in "level", "min_change", "true_change":
            slider = getattr(self, name)
            settings = getattr(stream, name) or (0, 0, 1, 1)
            slider.min, slider.max = -1e9, 1e9  # so that no step on the way is out of range
            slider.value, slider.min, slider.max, slider.step = settings
        self._switching = False
        self._redraw()

    def _redraw(self, _change: object = None) -> None:
        if self._switching:
            return
        stream = STREAMS[self.stream.value]
        shift = self.true_change.value * (np.arange(LENGTH) >= CHANGE_AT)
        model = stream.model(self.level.value, self.min_change.value)
        mixture = Tuned() if self.mixture.value == "tuned" else None
        detector = Detector(model, self.arl.value, self.rule.value, mixture)
        self.result = detector.run(stream.data(np.random.default_rng(self.seed.value), shift))
        changed = stream.true_change is not None and shift[-1] > 0
        self._describe(detector, simulated=stream.true_change is not None, changed=changed)
        self._draw(changed)

    def _describe(self, detector: Detector, simulated: bool, changed: bool) -> None:
        verdict = ""
        time = self.result.alarm_time
        if simulated and time:
            in_time = changed and time > CHANGE_AT
            verdict = f"A delay of {time - CHANGE_AT}." if in_time else "Nothing had changed yet."
        self.answer.value = (
            f"<b>{escape(self.result.heading)}</b> {verdict}<br>"
            f"Assumed before a change: {escape(detector.assumption)}.<br>"
            f"Then a false alarm takes at least {self.arl.value:,} observations, on average."
        )

    def _draw(self, changed: bool) -> None:
        figure = self.result.figure()
        if changed:
            for ax in figure.axes:
                true = ax.axvline(CHANGE_AT + 0.5, color=INK, linewidth=1, label="true change")
            figure.axes[0].legend(handles=[true], loc="lower right", bbox_to_anchor=(1, 0.95))
        figure.set_layout_engine("none")  # fixed margins are quicker to draw
        for ax, (bottom, height) in zip(figure.axes, [(0.65, 0.29), (0.1, 0.45)], strict=True):
            ax.set_position((0.1, bottom, 0.88, height))
        self.picture.value = render(figure, "png", dpi=90)

    def _repr_mimebundle_(self, **options: object) -> object:
        return self.widget._repr_mimebundle_(**options)
