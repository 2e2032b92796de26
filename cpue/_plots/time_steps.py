"""The index by quarter or month."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpue._common.plot_style import PALETTE, new_figure, year_axis
from cpue._plots.elements import from_zero


def plot_index_by_step(tables: Mapping[str, pd.DataFrame], annual: pd.Series | None, season: str) -> Figure:
    """A panel for each titled table of `time` in years, `index, lower, upper, predicted`.

    `annual` has each year's mean on the scale of the first table.
    """
    figure, grid = new_figure(
        len(tables), 1, height=1.2 + 2.1 * len(tables) ** 0.8, squeeze=False, sharex=True
    )
    for axes, (title, table) in zip(grid.flat, tables.items(), strict=True):
        _draw(axes, table, season)
        axes.set_title(title, fontsize=10)
    if annual is not None and annual.notna().any():
        grid[0, 0].hlines(annual, annual.index, annual.index + 1, color=PALETTE[1], label="Mean of the year")
    year_axis(grid[-1, 0].xaxis)
    figure.supylabel("Index (mean 1)", fontsize=10)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def _draw(axes: Axes, table: pd.DataFrame, season: str) -> None:
    time, index, predicted = (table[name].to_numpy() for name in ("time", "index", "predicted"))
    colour, size = PALETTE[0], 3.5 if len(table) < 120 else 2
    width = float(np.clip(250 / len(table), 0.8, 3))
    axes.vlines(time, table["lower"], table["upper"], color=colour, alpha=0.3, linewidth=width)
    breaks = np.flatnonzero(np.diff(time) > 1.5 / (4 if season == "quarter" else 12)) + 1
    axes.plot(np.insert(time, breaks, np.nan), np.insert(index, breaks, np.nan), color=colour, linewidth=1)
    label = f"{season.capitalize()}, with 95% interval"
    axes.plot(time[~predicted], index[~predicted], "o", color=colour, markersize=size, label=label)
    if predicted.any():
        hollow: dict[str, Any] = {"color": colour, "markerfacecolor": "white", "markersize": size + 1.5}
        axes.plot(time[predicted], index[predicted], "o", label="Predicted", **hollow)
    from_zero(axes, table["index"], table["upper"])
