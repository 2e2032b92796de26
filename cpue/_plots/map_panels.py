"""The frame of a map: one panel or many, with coastline, degree labels and room for one key."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from cpue._common.plot_style import GREY, blank_figure
from cpue._geo.land import shorelines

# Inches. Panels are placed by arithmetic, because a layout engine takes seconds for dozens of panels.
_WIDTH, _LEFT, _RIGHT, _GAP, _TOP, _TITLE, _TICKS = 7.5, 0.65, 0.3, 0.07, 0.1, 0.2, 0.32
_MAX_HEIGHT_ONE, _MAX_HEIGHT_MANY = 4.8, 8.2
_DEGREE_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 40, 60, 90, 180)
_LAND, _COAST = "#E4DFD3", "#77736A"


@dataclass(frozen=True)
class MapPanels:
    figure: Figure
    axes: list[Axes]

    def add_colour_bar(self, colours: ScalarMappable, label: str, extend: str = "neither") -> Colorbar:
        height = self.figure.get_figheight()
        strip = self.figure.add_axes((0.25, 0.47 / height, 0.55, 0.12 / height))
        bar = self.figure.colorbar(colours, cax=strip, orientation="horizontal", extend=extend)
        bar.set_label(label, fontsize=9)
        strip.tick_params(labelsize=8)
        return bar


def map_panels(
    east: np.ndarray,
    north: np.ndarray,
    *,
    degrees: bool,
    pad: Sequence[float] = (0, 0),
    titles: Sequence[object] | None = None,
    key_height: float = 0.68,
    columns: int | None = None,
) -> MapPanels:
    """A panel for each title, all showing the positions and `pad` around them. East may run past 180."""
    stretch = 1 / max(np.cos(np.radians((north.min() + north.max()) / 2)), 0.2) if degrees else 1.0
    west_east, south_north = _window(east, north, pad, stretch, degrees)
    count = 1 if titles is None else len(titles)
    title = 0 if titles is None else _TITLE
    columns, width, height = _arrange(
        count, stretch * np.ptp(south_north) / np.ptp(west_east), title, columns
    )
    rows = -(-count // columns)
    bottom = key_height + _TICKS + (0 if degrees else 0.18)
    total = _TOP + rows * (height + title + _GAP) + bottom
    left = _LEFT + (_WIDTH - _LEFT - _RIGHT - columns * (width + _GAP) + _GAP) / 2
    figure = blank_figure(_WIDTH, total, layout="none")

    land = _land_path(west_east, south_north, np.ptp(west_east) / (200 * width)) if degrees else None
    x_ticks = _ticks(west_east, width / (0.9 if count == 1 else 0.45), "EW" if degrees else None, columns > 1)
    y_ticks = _ticks(south_north, height / (0.6 if count == 1 else 0.17), "NS" if degrees else None, False)
    panels = []
    for panel in range(count):
        row, column = divmod(panel, columns)
        x, y = left + column * (width + _GAP), total - _TOP - (row + 1) * (height + title + _GAP) + _GAP
        axes = figure.add_axes((x / _WIDTH, y / total, width / _WIDTH, height / total))
        axes.set(xlim=west_east, ylim=south_north, autoscale_on=False)
        for axis, (places, labels), shown in (
            (axes.xaxis, x_ticks, panel + columns >= count),
            (axes.yaxis, y_ticks, column == 0),
        ):
            axis.set_ticks(places if shown else [], labels if shown else [])
            axis.set_visible(shown)
        axes.tick_params(labelsize=9 if count == 1 else 7, length=2.5, pad=2, color=GREY)
        axes.spines[:].set(color=GREY, linewidth=0.6)
        if land is not None:
            axes.add_artist(PathPatch(land, facecolor=_LAND, edgecolor=_COAST, linewidth=0.35, zorder=2))
        if titles is not None:
            axes.set_title(str(titles[panel]), fontsize=9 if columns < 5 else 8, pad=2.5, y=1)
        panels.append(axes)
    if not degrees:
        middle = (left + columns * (width + _GAP) / 2) / _WIDTH
        figure.text(middle, (key_height + 0.14) / total, "x (km)", ha="center", size=9)
        figure.text(
            (left - 0.6) / _WIDTH, (bottom + total) / 2 / total, "y (km)", rotation=90, va="center", size=9
        )
    return MapPanels(figure, panels)


def degree_label(value: float, hemispheres: str) -> str:
    """190 with "EW" is 170°W; the equator, 0° and 180° take no letter."""
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°{'' if abs(value) in (0, 180) else hemispheres[int(value < 0)]}"


def _window(
    east: np.ndarray, north: np.ndarray, pad: Sequence[float], stretch: float, degrees: bool
) -> tuple[np.ndarray, np.ndarray]:
    spans = np.array([np.ptp(east) + 2 * pad[0], (np.ptp(north) + 2 * pad[1]) * stretch])
    longest = spans.max() or 1.0
    half = np.maximum(spans + 0.08 * longest, 0.3 * longest) / [2, 2 * stretch]
    west_east = (east.min() + east.max()) / 2 + np.array([-1, 1]) * half[0]
    south_north = (north.min() + north.max()) / 2 + np.array([-1, 1]) * half[1]
    return west_east, np.clip(south_north, -90, 90) if degrees else south_north


def _arrange(count: int, shape: float, title: float, given: int | None) -> tuple[int, float, float]:
    """The number of columns that makes the panels largest on one page, and a panel's width and height."""
    tallest = _MAX_HEIGHT_ONE if count == 1 else min(_MAX_HEIGHT_MANY, 3.5 + 0.6 * count)

    def width(columns: int) -> float:
        across = (_WIDTH - _LEFT - _RIGHT + _GAP) / columns - _GAP
        return min(across, (tallest / -(-count // columns) - title - _GAP) / shape)

    best = max(map(width, range(1, count + 1)))
    # Wide rather than tall.
    columns = given or max(c for c in range(1, count + 1) if width(c) >= 0.9 * best)
    return columns, width(columns), width(columns) * shape


def _ticks(
    limits: np.ndarray, room: float, hemispheres: str | None, has_neighbour: bool
) -> tuple[np.ndarray, list[str]]:
    if hemispheres is None:
        values = np.asarray(MaxNLocator(max(2, int(room)), steps=[1, 2, 5, 10]).tick_values(*limits))
    else:
        step = next((step for step in _DEGREE_STEPS if np.ptp(limits) / step <= max(room, 2)), 180)
        values = step * np.arange(np.ceil(limits[0] / step), np.floor(limits[1] / step) + 1)
    # A label at the very edge would run into that of the next panel.
    inset = 0.35 * np.ptp(limits) / max(room, 2) if has_neighbour else 0
    margins = np.minimum(values - limits[0], limits[1] - values)
    values = values[margins >= max(0, min(inset, margins.max(initial=0)))]
    return values, [
        degree_label(v, hemispheres) if hemispheres else f"{v:z.10g}".replace("-", "−") for v in values
    ]


def _land_path(west_east: np.ndarray, south_north: np.ndarray, detail: float) -> Path | None:
    outlines = []
    for ring, is_land in shorelines(west_east[0], west_east[1], south_north[0], south_north[1], detail):
        # A lake is a hole in the land only if it winds the other way.
        anticlockwise = np.sum(ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]) > 0
        ring = ring if anticlockwise == is_land else ring[::-1]
        outlines.append(Path(np.vstack([ring, ring[:1]]), closed=True))
    return Path.make_compound_path(*outlines) if outlines else None
