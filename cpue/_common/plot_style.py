"""The look of every figure: colours, fonts and axes, without touching matplotlib's global settings."""

import dataclasses
import functools
from importlib import resources
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, rcsetup, ticker
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from cpue._common.png import encode_png

# Okabe and Ito's colours, then four of Paul Tol's: all made for colour-blind readers.
PALETTE = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9",
    "#332288", "#999933", "#882255", "#44AA99", "#F0E442", "#000000",
)  # fmt: skip
# The four differ in lightness too, so they survive red-green blindness and a grey printer.
KOBE_COLOURS = {"green": "#009E73", "yellow": "#F0E442", "orange": "#E69F00", "red": "#A50F15"}
DENSITY_MAP = "viridis"
DIVERGING_MAP = "RdBu_r"
GREY = "#6B7280"

_INK = "#1F2933"
_EAST_ASIAN_FONT = "Noto Sans CJK JP"  # holds the Chinese and Korean characters too
_FONTS = ["DejaVu Sans", _EAST_ASIAN_FONT]
_SETTINGS: dict[Any, Any] = {
    "font.family": _FONTS,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.prop_cycle": rcsetup.cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": _INK,
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # no tick is at the top, and a search for a free place takes time
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": _INK,
    "ytick.labelcolor": _INK,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "grid.color": "#E5E7EB",
}


class _StyledFigure(Figure):
    """Applies the style when drawn, since callers add text long after the figure is made."""

    def draw(self, renderer: Any) -> None:
        with mpl.rc_context(_SETTINGS):
            for axes in self.axes:
                _plain_log_labels(axes.xaxis)
                _plain_log_labels(axes.yaxis)
            for text in self.findobj(Text):
                text.set_fontfamily(_FONTS)
                text.set_parse_math(False)  # a `$` in a vessel's name is not an equation
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return png_bytes(self, dpi=110)


def new_figure(
    nrows: int = 1, ncols: int = 1, *, width: float = 7.0, height: float = 4.0, **subplot_options: Any
) -> tuple[Figure, Any]:
    """A figure (in inches) and its axes, as `pyplot.subplots` gives them. All its text is literal."""
    figure = blank_figure(width, height, layout=subplot_options.pop("layout", "constrained"))
    with mpl.rc_context(_SETTINGS):
        return figure, figure.subplots(nrows, ncols, **subplot_options)


def blank_figure(width: float, height: float, layout: Any = None) -> Figure:
    """A styled figure with no axes, for plots that place their own."""
    _register_east_asian_font()
    figure = _StyledFigure(figsize=(width, height), layout=layout, facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def year_axis(axis: Axis) -> None:
    """Tick `axes.xaxis` at whole years only."""
    axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def finish(figure: Figure) -> None:
    """Spare the layout of a figure that will not change again from measuring what takes no room of its own."""
    for axes in figure.axes:
        for axis, side in ((axes.xaxis, "bottom"), (axes.yaxis, "left")):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
            if axis.majorTicks[0].label1.get_visible():  # the labels lie beyond the spine's ticks
                axes.spines[side].set_in_layout(False)


def png_bytes(figure: Figure, dpi: int = 200) -> bytes:
    """The figure as a PNG that holds no date or version, so that a rerun gives the same bytes."""
    # `savefig` would draw it twice, and choose a filter for each row, which makes flat colours no smaller.
    canvas = figure.canvas if isinstance(figure.canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)
    own_dpi, figure.dpi = figure.dpi, dpi
    try:
        canvas.draw()
    finally:
        figure.dpi = own_dpi
    return encode_png(np.asarray(canvas.buffer_rgba()), dpi)


class _PlainLogFormatter(ticker.LogFormatter):
    """Labels the ticks that matplotlib would, but as 0.01 and 1,000 rather than as equations."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        return f"{x:,.10g}" if 1e-5 <= abs(x) < 1e8 else f"{x:g}"


def _plain_log_labels(axis: Axis) -> None:
    if isinstance(axis.get_major_formatter(), ticker.LogFormatterMathtext):
        axis.set_major_formatter(_PlainLogFormatter())
    if isinstance(axis.get_minor_formatter(), ticker.LogFormatterMathtext):
        axis.set_minor_formatter(_PlainLogFormatter(labelOnlyBase=False))


@functools.cache
def _register_east_asian_font() -> None:
    path = resources.files("noto_cjk_sans_jp_regular") / "NotoSansCJKjp-Regular.otf"
    fonts = font_manager.fontManager
    fonts.addfont(str(path))
    # It comes in one weight; without this entry bold text logs a failed search.
    fonts.ttflist.append(dataclasses.replace(fonts.ttflist[-1], weight=700))
