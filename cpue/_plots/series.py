"""Yearly series of a standardization: the index, its coverage, and the position of the stock."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cpue._common.plot_style import GREY, PALETTE, new_figure, year_axis
from cpue._derived.estimates import Z_95
from cpue._plots.elements import draw_interval, every_year, from_zero, is_alone, panel_grid

_DASHES = ("--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))


def plot_index(
    index: pd.DataFrame,
    others: Mapping[str, pd.Series],
    *,
    label: str = "Standardized",
    scale: str = "Index (mean 1)",
    truth: pd.Series | None = None,
) -> Figure:
    """A table of `year, index, lower, upper` with its band, and other series by year as broken lines."""
    figure, axes = new_figure(height=3.8)
    table = index.set_index("year")
    axes.axhline(1, color=GREY, linewidth=0.6)
    _band(axes, table["index"], table["lower"], table["upper"], label=f"{label}, with 95% interval")
    if "predicted" in table and len(predicted := table["index"][table["predicted"]]):
        axes.plot(predicted, "o", color=PALETTE[0], markerfacecolor="white", zorder=6, label="Predicted")
    for number, (name, series) in enumerate(others.items()):
        _line(axes, series, number + 1, label=name)
    if truth is not None:
        axes.plot(truth.index, truth, "o", color="black", fillstyle="none", markersize=8, label="Truth")
    from_zero(axes, pd.concat([table["index"], truth, *others.values()]), table["upper"])
    axes.set_ylabel(scale)
    _years(axes, np.concatenate([table.index, *(series.index for series in others.values())]))
    _legend(figure, axes)
    return figure


def plot_index_panels(
    tables: Mapping[str, pd.DataFrame],
    whole: pd.DataFrame,
    labels: tuple[str, str] = ("Region, with 95% interval", "Whole grid"),
    scale: str = "Index (mean 1)",
) -> Figure:
    """A panel for the series of each region or group, with the series of the whole."""
    columns = 2 if len(tables) <= 6 else 3
    stacked = pd.concat([*tables.values(), whole])
    figure, panels = panel_grid(len(tables), 1.8, columns, margin=0.9, sharey=True)
    for axes, (name, table) in zip(panels, tables.items(), strict=True):
        own = table.set_index("year")
        _band(axes, own["index"], own["lower"], own["upper"], label=labels[0])
        _line(axes, whole.set_index("year")["index"], 1, label=labels[1])
        axes.set_title(str(name), fontsize=10)
        _years(axes, whole["year"])
        if columns > 2:
            axes.locator_params(axis="x", nbins=4)
        from_zero(axes, stacked["index"], stacked["upper"])
    figure.supylabel(scale, fontsize=10)
    _legend(figure, panels[0])
    return figure


def plot_far_share(share: pd.Series, distance_km: float, limit: float) -> Figure:
    figure, axes = new_figure(height=2.4)
    axes.bar(share.index, share, color=np.where(share > limit, PALETTE[1], PALETTE[0]))
    axes.axhline(limit, color=GREY, linewidth=0.8, linestyle="--")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(ylabel=f"Share over {distance_km:,.0f} km\nfrom any record", ylim=(0, None))
    _years(axes, share.index)
    return figure


def plot_centres(centres: pd.DataFrame) -> Figure:
    """The centre of gravity about its mean position, and the effective area."""
    figure, panels = new_figure(3, 1, height=6.0, sharex=True)
    table = centres.set_index("year")
    for axes, name, direction in zip(panels, "xy", ("East", "North"), strict=False):
        offset, width = table[name] - table[name].mean(), Z_95 * table[f"{name}_se"]
        axes.axhline(0, color=GREY, linewidth=0.6)
        _band(axes, offset, offset - width, offset + width)
        axes.set_ylabel(f"{direction} of the\nmean centre (km)")
    unit, name = (1000, "1,000 km²") if table["effective_area"].max() > 2e4 else (1, "km²")
    _line(panels[2], table["effective_area"] / unit, 0)
    panels[2].set(ylabel=f"Effective area\n({name})", ylim=(0, 1.1 * table["effective_area"].max() / unit))
    _years(panels[2], table.index)
    figure.align_ylabels()
    return figure


def plot_counterfactuals(centres: pd.DataFrame) -> Figure:
    """A table of `driver, year, x, y`, the full model first, with each series about its own mean."""
    figure, panels = new_figure(2, 1, height=5.0, sharex=True)
    for number, (driver, own) in enumerate(centres.set_index("year").groupby("driver", sort=False)):
        for axes, name in zip(panels, "xy", strict=True):
            _line(axes, own[name] - own[name].mean(), number, label=driver)
    for axes, direction in zip(panels, ("East", "North"), strict=True):
        axes.set_ylabel(f"{direction} of the\nmean centre (km)")
    _years(panels[1], centres["year"])
    figure.align_ylabels()
    _legend(figure, panels[0])
    return figure


def _line(axes: Axes, series: pd.Series, number: int, **options: Any) -> None:
    series = every_year(series)
    style: dict[str, Any] = {"linewidth": 1.8, "marker": "o", "markersize": 3.5, "zorder": 4}
    if number:
        style = {"linewidth": 1.3, "linestyle": _DASHES[(number - 1) % len(_DASHES)], "zorder": 5}
        style |= {"marker": "sD^v"[(number - 1) % 4], "markersize": 4, "markevery": is_alone(series).tolist()}
    axes.plot(series.index, series, color=PALETTE[number % len(PALETTE)], **style, **options)


def _band(axes: Axes, middle: pd.Series, lower: pd.Series, upper: pd.Series, **options: Any) -> None:
    draw_interval(axes, every_year(pd.DataFrame({"lower": lower, "upper": upper})))
    _line(axes, middle, 0, **options)


def _years(axes: Axes, years: Any) -> None:
    axes.set_xlim(np.min(years) - 0.6, np.max(years) + 0.6)
    year_axis(axes.xaxis)


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    columns = len(labels) if sum(len(label) + 8 for label in labels) < 105 else 2
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
