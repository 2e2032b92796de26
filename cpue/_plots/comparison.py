"""Spatial treatments side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.special import ndtri

from cpue._common.plot_style import GREY, PALETTE, new_figure, year_axis
from cpue._plots.strata import panels
from cpue._review.comparison.candidates import CANDIDATES

COLOURS = dict(zip(CANDIDATES, (*PALETTE[:4], "#000000"), strict=True))
_MARKERS = dict(zip(CANDIDATES, "s^vDo", strict=True))


def plot_indices(indices: pd.DataFrame, nominal: pd.DataFrame) -> Figure:
    """Each method's area-weighted index over nominal CPUE, and below it the index's CV."""
    figure, (top, bottom) = new_figure(2, height=6.0, sharex=True, height_ratios=[3, 2])
    _line(top, nominal, "nominal", color=GREY, linestyle=":", label="nominal")
    for name, own in indices[indices["weighting"] == "area"].groupby("method", sort=False):
        style = {"color": COLOURS[name], "marker": _MARKERS[name], "markersize": 3}
        _line(top, own, "index", label=name, **style)
        _line(bottom, own.assign(cv=np.sqrt(np.expm1(own["se_log"].clip(upper=5) ** 2))), "cv", **style)
    top.set(ylabel="Index (mean 1)", ylim=(0, None))
    bottom.set(xlabel="Year", ylabel="CV of the index", ylim=(0, None))
    bottom.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=6, frameon=False, fontsize=9, columnspacing=1.2)
    return figure


def plot_weightings(indices: pd.DataFrame) -> Figure:
    """For each method, the area-weighted index with its 95% interval, and the equal-weight one."""
    figure, all_axes = panels(indices["method"].nunique(), 1.9, sharex=True, sharey=True)
    for axes, (name, own) in zip(all_axes, indices.groupby("method", sort=False), strict=True):
        area = _every_year(own[own["weighting"] == "area"])
        axes.fill_between(area.index, area["lower"], area["upper"], color=PALETTE[0], alpha=0.2, linewidth=0)
        _line(axes, own[own["weighting"] == "area"], "index", color=PALETTE[0], marker=".", label="By area")
        _line(
            axes, own[own["weighting"] == "equal"], "index", color=PALETTE[1], ls="--", label="Equal weights"
        )
        axes.set_title(name, fontsize=10)
    all_axes[0].set_ylim(0, min(all_axes[0].get_ylim()[1], 2 * indices["index"].max()))
    figure.supylabel("Index (mean 1)", fontsize=10)
    figure.legend(
        *all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


def plot_scores(scores: pd.DataFrame) -> Figure:
    """Each fold's R² and correlation, by method."""
    figure, all_axes = new_figure(1, 2, height=2.8, sharey=True)
    names = list(scores["method"].unique())
    for axes, (column, label) in zip(
        all_axes, {"r2": "R²", "correlation": "Correlation"}.items(), strict=True
    ):
        for place, name in enumerate(names):
            values = scores.loc[scores["method"] == name, column].dropna()
            rows = place + np.linspace(-0.22, 0.22, len(values))
            axes.plot(values, rows, "o", color=COLOURS[name], markersize=3.5, alpha=0.6, markeredgewidth=0)
        axes.set_xlabel(f"{label} of held-out records")
        axes.grid(axis="x")
    all_axes[0].set_yticks(range(len(names)), names)
    all_axes[0].set_ylim(len(names) - 0.5, -0.5)
    return figure


def plot_normality(effects: Mapping[str, np.ndarray]) -> Figure:
    """Normal quantile plots of titled sets of random effects."""
    figure, all_axes = panels(len(effects), 1.9)
    for axes, (title, values) in zip(all_axes, effects.items(), strict=True):
        expected = ndtri((np.arange(len(values)) + 0.5) / len(values))
        axes.plot(expected, values.mean() + values.std() * expected, color=GREY, linewidth=0.8)
        axes.plot(expected, np.sort(values), "o", color=PALETTE[0], markersize=2.5)
        axes.set_title(title, fontsize=10)
    figure.supxlabel("Normal quantile", fontsize=10)
    figure.supylabel("Year × stratum effect", fontsize=10)
    return figure


def _every_year(table: pd.DataFrame) -> pd.DataFrame:
    """So that no line bridges a year with no index."""
    return table.set_index("year").reindex(range(table["year"].min(), table["year"].max() + 1))


def _line(axes: Any, table: pd.DataFrame, column: str, **style: Any) -> None:
    values = _every_year(table)[column]
    axes.plot(values.index, values, linewidth=1.2, **style)
    year_axis(axes.xaxis)
