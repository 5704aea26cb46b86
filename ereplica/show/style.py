"""One look for every figure, and saving it reproducibly."""

import io
import math
import textwrap
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ClassVar, ParamSpec, TypeAlias, TypeVar

import matplotlib as mpl
import scipy
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.image import imread

from ..files import make_folder, write_atomically
from .user_text import as_typed

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9",
)  # fmt: skip
TEAL = "#44AA99"
INK, GREY, PALE = "#222222", "#8C8C8C", "#F0F0F0"
# One colour means one method, in every figure. Anything else takes a colour from OTHERS.
COLOURS = {"e-SR": BLUE, "e-CUSUM": ORANGE, "Oracle CUSUM": GREEN, "GLR": PURPLE}
COLOURS |= {"Algorithm 1": BLUE, "Algorithm 2": "#117733", "Tuned": "#882255"}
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

# A figure for print is drawn at its printed size, in inches, with type to match.
COLUMN_WIDTH, TEXT_WIDTH = 3.4, 6.8
SMALL = 8  # points
PRINT_STYLE: dict[Setting, Setting] = STYLE | {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": SMALL,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
}
LEAST_PIXELS = 1200  # across a saved picture
REMARK_LINE = 0.16  # inches
REMARK_CHARACTERS = 15  # so many fit in an inch

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Draw in the project's style, and leave the user's settings as they were."""
    return mpl.rc_context(STYLE)(draw)


def for_print(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """`styled`, for a figure of a journal's `COLUMN_WIDTH` or `TEXT_WIDTH`."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with mpl.rc_context(PRINT_STYLE):
            figure = draw(*args, **kwargs)
        for ax in figure.axes:  # ticks are made later, under whatever style holds then
            ax.tick_params(which="both", labelsize=SMALL)
        return figure

    return in_style


class Picture(Figure):
    """A figure that Jupyter shows and pyplot does not keep alive."""

    remark: ClassVar[str] = ""  # stands above every new one, as when a notebook's settings differ

    def __init__(self, *arguments: Setting, **keywords: Setting) -> None:
        super().__init__(*arguments, **keywords)
        if self.remark:
            self._write_remark()

    def _write_remark(self) -> None:
        width, height = self.get_size_inches()
        lines = textwrap.wrap(self.remark, int(REMARK_CHARACTERS * width))
        whole = height + REMARK_LINE * len(lines)
        self.set_size_inches(width, whole)
        self.set_layout_engine("constrained", rect=(0, 0, 1, height / whole))
        place = {"ha": "right", "va": "top"}
        as_typed(self.text(0.995, 0.995, "\n".join(lines), place, color=RED, size=SMALL))

    def _repr_png_(self) -> bytes:
        is_for_print = self.get_figwidth() in (COLUMN_WIDTH, TEXT_WIDTH)
        return render(self, "png", dpi=130 if is_for_print else 100)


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
    picture = render(figure, "png", max(160, math.ceil(LEAST_PIXELS / figure.get_figwidth())))
    figure.set_layout_engine("none")  # the layout is settled, and would double each later drawing
    old = png.read_bytes() if png.is_file() and pdf.is_file() else b""
    if old != picture and not _looks_the_same(old, picture):
        write_atomically(pdf, render(figure, "pdf"))
        write_atomically(png, picture)
    return figure
