"""One look for every figure, and saving it reproducibly."""

import io
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

import matplotlib as mpl
import scipy
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.image import imread

from ..files import make_folder, write_atomically

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9",
)  # fmt: skip
INK, GREY, PALE = "#222222", "#8C8C8C", "#F0F0F0"
# One colour means one method, in every figure. Anything else takes a colour from OTHERS.
COLOURS = {"e-SR": BLUE, "e-CUSUM": ORANGE, "Oracle CUSUM": GREEN, "GLR": PURPLE}
COLOURS |= {"Algorithm 1": BLUE, "Algorithm 2": SKY, "Tuned": "#882255"}
OTHERS = ["#332288", "#999933", "#8C564B", GREY, INK]
UNSEEN = 0.1  # a difference in a pixel's colour, from 0 to 1, that is not worth a new file

Setting: TypeAlias = Any  # matplotlib has no type for the keywords of an artist
Look = dict[str, Setting]

STYLE: dict[Setting, Setting] = {
    "figure.figsize": (8, 3.8),
    "figure.constrained_layout.use": True,
    "font.size": 11,
    "axes.titlesize": 12,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=OTHERS),
    "date.converter": "concise",
    "legend.frameon": False,
    "legend.fontsize": 10,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Draw in the project's style, and leave the user's settings as they were."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Drawn:
        with mpl.rc_context(STYLE):
            return draw(*args, **kwargs)

    return in_style


class Picture(Figure):
    """A figure that Jupyter shows and pyplot does not keep alive."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=100)


@styled
def render(figure: Figure, kind: str, dpi: int = 160) -> bytes:
    """The figure as a file's bytes, free of the date, so that a rerun changes nothing."""
    content = io.BytesIO()
    undated: Look = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    options = {"metadata": undated[kind]} if kind in undated else {}
    figure.savefig(content, format=kind, dpi=dpi, **options)
    return content.getvalue()


def _looks_the_same(old_png: bytes, new_png: bytes) -> bool:
    """No colour of one is new within a pixel of the same place in the other.

    Processors round differently, which can move a mark by a pixel.
    """
    try:
        old, new = (imread(io.BytesIO(png)) for png in (old_png, new_png))
    except (OSError, SyntaxError, ValueError):  # not a PNG
        return False
    return old.shape == new.shape and all(
        (one >= scipy.ndimage.minimum_filter(other, (3, 3, 1)) - UNSEEN).all()
        and (one <= scipy.ndimage.maximum_filter(other, (3, 3, 1)) + UNSEEN).all()
        for one, other in ((old, new), (new, old))
    )


def save_figure(figure: Figure, folder: str | Path, name: str) -> Figure:
    """Write name.png and name.pdf, unless they show this picture already."""
    png, pdf = (make_folder(folder) / f"{name}.{kind}" for kind in ("png", "pdf"))
    picture = render(figure, "png")
    old = png.read_bytes() if png.is_file() and pdf.is_file() else b""
    if old != picture and not _looks_the_same(old, picture):
        write_atomically(pdf, render(figure, "pdf"))
        write_atomically(png, picture)
    return figure
