"""The gamblers of lesson 2, as a moving picture."""

import io

import numpy as np
from IPython.display import Image
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image as Frame

from ..checks import Floats
from ..show.style import INK, styled
from .sketches import SLIDE_DPI, TYPE_SIZE

FIRST_PAUSE, PAUSE = 2500, 300  # milliseconds that a frame is shown


@styled
def gamblers(factors: Floats, change: int) -> Image:
    """Each day's gambler as a bar, and the bars stacked to M_n. `factors` are L_1, L_2, ..."""
    size = len(factors)
    days = np.arange(1, size + 1)
    wealth = np.zeros((size, size))  # by day, then by gambler
    for j in range(size):
        wealth[j:, j] = np.cumprod(factors[j:])
    colours = colormaps["viridis"](np.linspace(0, 0.95, size))
    figure = Figure(figsize=(8.2, 3), dpi=SLIDE_DPI)
    figure.set_layout_engine("none")
    canvas = FigureCanvasAgg(figure)
    each, total = (figure.add_axes((left, 0.19, 0.41, 0.7)) for left in (0.08, 0.57))
    bars = each.bar(days, np.zeros(size), color=colours)
    each.set(ylim=(0, 1.05 * wealth.max()), xlabel="Day the gambler began", ylabel="Dollars")
    total.stackplot(days, wealth.T, colors=colours, linewidth=0)
    total.plot(days, days, "--", color=INK, linewidth=1, label="dollars put in", zorder=4)
    total.axvline(change + 0.5, color=INK, linestyle=":", linewidth=1, label="the change", zorder=4)
    total.set(xlim=(1, size), xlabel="Day")
    total.legend(loc="upper left")
    for text in figure.findobj(Text):
        text.set_fontsize(TYPE_SIZE)
    curtain = total.axvspan(1, size + 1, color="white", zorder=3)
    frames = []
    for day in [size, *days[:-1]]:  # the end comes first, for wherever a picture cannot move
        for bar, height in zip(bars, wealth[day - 1], strict=True):
            bar.set_height(height)
        curtain.set_x(day)
        each.set_title(f"Each gambler's wealth on day {day}", size=TYPE_SIZE)
        total.set_title(f"Stacked, they make $M_n$ = {wealth[day - 1].sum():.0f}", size=TYPE_SIZE)
        canvas.draw()
        frames.append(Frame.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    content = io.BytesIO()
    pauses = [FIRST_PAUSE] + [PAUSE] * (size - 1)
    # An animated PNG, since some viewers of notebooks show no GIF.
    first = frames[0].quantize()
    rest = [frame.quantize(palette=first, dither=Frame.Dither.NONE) for frame in frames[1:]]
    first.save(content, "PNG", save_all=True, append_images=rest, duration=pauses, loop=0)
    about = {"alt": "Gamblers whose wealth adds up to M_n"}  # IPython 7 has no keyword for it
    return Image(content.getvalue(), width=820, metadata=about)
