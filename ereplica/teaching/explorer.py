"""Controls that rerun a detector as they move."""

from html import escape

import ipywidgets as widgets

from ..detectors.detector import Detector
from ..detectors.result import Result
from ..mixtures.tuned import Tuned
from ..show.style import INK, Look, render
from .streams import ARLS, CHANGE_AT, FIRST_ARL, LABELS, RULES, SLIDERS, STREAMS


class Explorer:
    """Show it in Jupyter. `result` is the Result for the present settings."""

    result: Result

    def __init__(self) -> None:
        look: Look = {"style": {"description_width": "13em"}, "layout": {"width": "30em"}}
        self.stream = widgets.Dropdown(options=list(STREAMS), description=LABELS["stream"], **look)
        self.rule = widgets.Dropdown(options=RULES, description=LABELS["rule"], **look)
        mixtures = [("the paper's (Algorithm 3)", "paper"), ("tuned for delay", "tuned")]
        self.mixture = widgets.Dropdown(options=mixtures, description="Mixture of bets", **look)
        look |= {"continuous_update": False}
        self.arl = widgets.SelectionSlider(
            options=ARLS, value=FIRST_ARL, description=LABELS["arl"], **look
        )
        self.level = widgets.FloatSlider(description=LABELS["level"], **look)
        self.min_change = widgets.FloatSlider(description=LABELS["min_change"], **look)
        self.true_change = widgets.FloatSlider(description=LABELS["true_change"], **look)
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
        for name in SLIDERS:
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
        model = stream.model(self.level.value, self.min_change.value)
        mixture = Tuned() if self.mixture.value == "tuned" else None
        detector = Detector(model, self.arl.value, self.rule.value, mixture)
        self.result = detector.run(stream.values(self.seed.value, self.true_change.value))
        changed = stream.true_change is not None and self.true_change.value > 0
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
