"""Maps of cell values, categories, effort, points and the mesh.

A frame with `lon` and `lat` is drawn in degrees with the coastline, and any other in its `x` and `y`.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from cpue._common.plot_style import DENSITY_MAP, DIVERGING_MAP, GREY, PALETTE
from cpue._geo.cells import cell_size, has_degrees, plane_coordinates, regular_size
from cpue._geo.mesh import Mesh
from cpue._geo.projection import Projection, unwrap_longitude
from cpue._geo.region import fished_region
from cpue._plots.map_panels import MapPanels, map_panels

_MAX_RASTER = 4_000_000
_MAX_POINTS = 30_000  # more points would only cover each other
_WIDEST_RATIO = 1000  # of a log colour scale; cells that are almost empty would otherwise take most colours
_REGION = "#BFE0F5"
_BARRIER = "#5B463280"


def map_cells(
    grid: pd.DataFrame,
    values: ArrayLike,
    *,
    label: str,
    titles: Sequence[object] | None = None,
    log: bool = False,
    diverging: bool = False,
    centres: pd.DataFrame | None = None,
    columns: int | None = None,
) -> Figure:
    """Values (cells,) as one map, or (panels, cells) as small multiples on one colour scale.

    `label` names the quantity and its unit. Missing values are blank. A diverging scale is centred
    on 0, or on 1 if it is also `log`. `centres` has a position for each panel to mark.
    """
    layers = np.atleast_2d(np.asarray(values, float))
    norm, extend = _colour_scale(layers, log, diverging)
    colours = ScalarMappable(norm, DIVERGING_MAP if diverging else DENSITY_MAP)
    panels = _cell_panels(grid, _titles(titles, layers), columns=columns)
    # On a log scale a zero takes the lowest colour: it is a value, not a gap.
    shown = np.maximum(layers, (norm.vmin or 0) / 2) if isinstance(norm, colors.LogNorm) else layers
    _paint(panels, grid, (colours.to_rgba(np.ma.masked_invalid(layer)) for layer in shown))
    if centres is not None:
        _mark_centres(panels, grid, centres)
    bar = panels.add_colour_bar(colours, label, extend)
    if isinstance(norm, colors.LogNorm):
        bar.set_ticks(_log_ticks(norm.vmin, norm.vmax))
        bar.ax.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        bar.minorticks_off()
    return panels.figure


def map_categories(
    grid: pd.DataFrame, labels: ArrayLike, *, label: str = "Stratum", titles: Sequence[object] | None = None
) -> Figure:
    """Labels (cells,) as one map, or (panels, cells) as several with one legend. None is blank."""
    layers = np.atleast_2d(np.asarray(labels, object))
    codes, names = pd.factorize(pd.Series(layers.ravel()), sort=True)
    palette = colors.to_rgba_array([*(PALETTE[i % len(PALETTE)] for i in range(len(names))), "none"])
    codes = codes.reshape(layers.shape)
    # With more than 12 names the colours repeat, so the names are written on the map instead.
    in_legend = len(names) <= len(PALETTE)
    columns = int(np.clip(80 // (6 + max((len(str(name)) for name in names), default=0)), 1, 6))
    key_height = 0.35 + 0.21 * np.ceil(len(names) / columns) if in_legend else 0.0
    panels = _cell_panels(grid, _titles(titles, layers), key_height)
    _paint(panels, grid, (palette[layer] for layer in codes))
    if in_legend:
        handles = [Patch(color=colour) for colour in palette[:-1]]
        _legend(panels, handles, [str(name) for name in names], title=label, ncols=columns)
    else:
        _write_names(panels, grid, codes, names)
    return panels.figure


def map_effort(
    records: pd.DataFrame, *, cell: float | None = None, by: str | None = None, label: str = "Effort"
) -> Figure:
    """The records' `effort` summed in cells, in one panel or in one for each value of the column `by`."""
    east, north = plane_coordinates(records)
    x, y, (width, height) = fished_region(east, north, cell, degrees=has_degrees(records))
    column, row = np.floor((east - x[0]) / width + 0.500001), np.floor((north - y[0]) / height + 0.500001)
    place, steps = pd.factorize(column + 1j * row)
    names = ("lon", "lat") if has_degrees(records) else ("x", "y")
    cells = pd.DataFrame({names[0]: x[0] + width * steps.real, names[1]: y[0] + height * steps.imag})
    cells.attrs = {"cell": (width, height), "degrees": has_degrees(records)}

    panel, titles = (
        (np.zeros(len(records), int), None) if by is None else pd.factorize(records[by], sort=True)
    )
    effort = np.zeros((panel.max() + 1, len(cells)))
    np.add.at(effort, (panel[panel >= 0], place[panel >= 0]), records["effort"].to_numpy(float)[panel >= 0])
    size = f"{width:.3g}° × {height:.3g}°" if has_degrees(records) else f"{width:.3g} × {height:.3g} km"
    values = np.where(effort > 0, effort, np.nan)
    return map_cells(cells, values, label=f"{label} per {size} cell", titles=titles, log=True)


def map_points(
    points: pd.DataFrame,
    values: ArrayLike | None = None,
    *,
    label: str = "",
    by: str | None = None,
    diverging: bool = False,
    joined: bool = False,
) -> Figure:
    """Positions, coloured by `values` if given, in a panel for each value of `by`; `joined` draws a track."""
    east, north = plane_coordinates(points)
    panel, titles = (np.zeros(len(points), int), None) if by is None else pd.factorize(points[by], sort=True)
    key_height = 0.0 if values is None else 0.68
    panels = map_panels(east, north, degrees=has_degrees(points), titles=titles, key_height=key_height)
    paint = np.broadcast_to(colors.to_rgba(PALETTE[0]), (len(points), 4))
    if values is not None:
        numbers = np.asarray(values, float)
        norm, extend = _colour_scale(numbers, False, diverging)
        colours = ScalarMappable(norm, DIVERGING_MAP if diverging else DENSITY_MAP)
        paint = colours.to_rgba(np.ma.masked_invalid(numbers))
        bar = panels.add_colour_bar(colours, label, extend)
        bar.locator = ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=True)
    for number, axes in enumerate(panels.axes):
        rows = _thinned(np.flatnonzero(panel == number), _MAX_POINTS // len(panels.axes))
        if joined:
            axes.plot(east[rows], north[rows], color=GREY, linewidth=0.8, zorder=3)
        size = np.clip(12_000 / len(points), 2, 40)
        axes.scatter(east[rows], north[rows], s=size, c=paint[rows], linewidths=0, zorder=4)
    return panels.figure


def map_mesh(mesh: Mesh, records: pd.DataFrame, grid: pd.DataFrame, projection: Projection | None) -> Figure:
    """The region that the index sums over, with the records' positions and the mesh on top."""
    edges = np.unique(np.sort(mesh.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1), axis=0)
    lines = _drawn_lines(mesh.vertices[edges[:, 0]], mesh.vertices[edges[:, 1]], projection)
    centre = None if projection is None else projection.lon0
    if projection is None:
        records, grid = records[["x", "y"]], grid[["x", "y", "area"]]
    panels = map_panels(lines[..., 0], lines[..., 1], degrees=projection is not None, key_height=0.3)
    _paint(panels, grid, [np.broadcast_to(colors.to_rgba(_REGION), (len(grid), 4))], centre)
    east, north = plane_coordinates(records, centre)
    positions = _thinned(pd.unique(east + 1j * north), _MAX_POINTS)
    dots: dict[str, Any] = {"color": PALETTE[1], "marker": "o", "linestyle": "", "markeredgewidth": 0}
    size = np.clip(70 / np.sqrt(len(positions)), 0.8, 3)
    panels.axes[0].plot(positions.real, positions.imag, markersize=size, zorder=3, **dots)
    unbroken = np.ptp(lines[..., 0], axis=1) < (np.inf if projection is None else 180)
    panels.axes[0].add_collection(
        LineCollection(list(lines[unbroken]), color="#1F2933", linewidth=0.4, zorder=4)
    )
    handles = [
        Patch(color=_REGION),
        Line2D([], [], markersize=4, **dots),
        Line2D([], [], color="#1F2933", lw=0.6),
    ]
    names = ["Region of the index", "Fished positions", f"Mesh ({len(mesh.vertices):,} vertices)"]
    if mesh.land is not None:
        corners = mesh.vertices[mesh.triangles[mesh.land]]
        outlines = _drawn_lines(corners, np.roll(corners, -1, axis=1), projection).reshape(
            len(corners), -1, 2
        )
        outlines = outlines[np.ptp(outlines[..., 0], axis=1) < (np.inf if projection is None else 180)]
        panels.axes[0].add_collection(PolyCollection(list(outlines), facecolors=_BARRIER, lw=0, zorder=2.5))
        handles, names = [*handles, Patch(color=_BARRIER, lw=0)], [*names, "Barrier"]
    _legend(panels, handles, names, ncols=len(names))
    return panels.figure


def _drawn_lines(start: np.ndarray, end: np.ndarray, projection: Projection | None) -> np.ndarray:
    """Points along each line in the map's coordinates: a line that is straight in km is curved in degrees."""
    lines = start[..., None, :] + np.linspace(0, 1, 9)[:, None] * (end - start)[..., None, :]
    if projection is None:
        return lines
    lon, lat = projection.inverse(lines[..., 0], lines[..., 1])
    return np.stack([unwrap_longitude(lon, projection.lon0), lat], axis=-1)


def _titles(titles: Sequence[object] | None, layers: np.ndarray) -> Sequence[object] | None:
    if len(layers) != (1 if titles is None else len(titles)):
        raise ValueError(f"{len(layers)} panels need as many titles")
    return titles


def _cell_panels(
    grid: pd.DataFrame, titles: Sequence[object] | None, key_height: float = 0.68, columns: int | None = None
) -> MapPanels:
    pad = [side / 2 for side in cell_size(grid)]
    east, north = plane_coordinates(grid)
    return map_panels(
        east, north, degrees=has_degrees(grid), pad=pad, titles=titles, key_height=key_height, columns=columns
    )


def _mark_centres(panels: MapPanels, grid: pd.DataFrame, centres: pd.DataFrame) -> None:
    """A dot at each panel's own position, and dashes through the mean of them all."""
    across = plane_coordinates(grid)[0]
    east, north = plane_coordinates(centres, (across.min() + across.max()) / 2)
    dashes: dict[str, Any] = {"color": "#1F2933", "linewidth": 0.5, "linestyle": (0, (4, 3)), "zorder": 3}
    for axes, x, y in zip(panels.axes, east, north, strict=True):
        axes.axvline(np.nanmean(east), **dashes)
        axes.axhline(np.nanmean(north), **dashes)
        axes.plot(x, y, "o", color="black", markeredgecolor="white", markersize=5.5, zorder=4)


def _paint(
    panels: MapPanels, grid: pd.DataFrame, layers: Iterable[np.ndarray], centre: float | None = None
) -> None:
    """Fill each panel's cells with its layer of RGBA colours: as an image if they are regular."""
    centres, size = np.column_stack(plane_coordinates(grid, centre)), np.array(cell_size(grid))
    column, row = np.rint((centres - centres.min(axis=0)) / size).astype(int).T
    mostly_empty = (row.max() + 1) * (column.max() + 1) > max(_MAX_RASTER / len(panels.axes), 10 * len(grid))
    if regular_size(grid) is None or mostly_empty:
        boxes = centres[:, None] + size * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
        for axes, layer in zip(panels.axes, layers, strict=True):
            axes.add_collection(PolyCollection(boxes, facecolors=layer, edgecolors="face", linewidths=0.3))
        return
    (west, south), (east, north) = centres.min(axis=0) - size / 2, centres.max(axis=0) + size / 2
    for axes, layer in zip(panels.axes, layers, strict=True):
        image = np.zeros((row.max() + 1, column.max() + 1, 4), np.uint8)
        image[row, column] = np.rint(255 * layer)
        axes.imshow(
            image, origin="lower", extent=(west, east, south, north), aspect="auto", interpolation="nearest"
        )


def _colour_scale(values: np.ndarray, log: bool, diverging: bool) -> tuple[Any, str]:
    """A scale that leaves out the most extreme values, and the ends at which it does so."""
    finite = values[np.isfinite(values)]
    log = log and bool(np.any(finite > 0))
    scaled = np.log(finite[finite > 0]) if log else finite if finite.size else np.zeros(1)
    low, high = np.quantile(scaled, [0.005, 0.995] if scaled.size > 200 else [0, 1])
    if diverging:
        low, high = -max(-low, high), max(-low, high)
    elif log:
        low = max(low, high - np.log(_WIDEST_RATIO))
    if high - low <= 1e-9 * abs(high):
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    below, above = scaled.min() < low or scaled.size < finite.size, scaled.max() > high
    extend = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
    return colors.LogNorm(np.exp(low), np.exp(high)) if log else colors.Normalize(low, high), extend


def _log_ticks(low: Any, high: Any) -> list[float]:
    if high / low < 8:
        ticks = ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    else:
        subs = (1, 2, 5) if high / low < 60 else (1, 3) if high / low < 600 else (1,)
        ticks = ticker.LogLocator(subs=subs, numticks=7).tick_values(low, high)
    return [tick for tick in ticks if low * 0.999 <= tick <= high * 1.001]


def _legend(panels: MapPanels, handles: Sequence[Any], names: list[str], **options: Any) -> None:
    panels.figure.legend(handles, names, loc="lower center", frameon=False, fontsize=9, **options)


def _write_names(panels: MapPanels, grid: pd.DataFrame, codes: np.ndarray, names: Any) -> None:
    east, north = plane_coordinates(grid)
    box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    for axes, layer in zip(panels.axes, codes, strict=True):
        for code in np.unique(layer[layer >= 0]):
            x, y = east[layer == code], north[layer == code]
            middle = np.argmin((x - x.mean()) ** 2 + (y - y.mean()) ** 2)
            axes.text(x[middle], y[middle], str(names[code]), size=7, ha="center", va="center", bbox=box)


def _thinned(items: np.ndarray, most: int) -> np.ndarray:
    return items if len(items) <= most else items[np.linspace(0, len(items) - 1, most).astype(int)]
