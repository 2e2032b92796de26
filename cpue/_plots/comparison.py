"""Models side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import ndtri

from cpue._common.plot_style import GREY, PALETTE, new_figure, year_axis
from cpue._plots.elements import draw_interval, every_year, from_zero, panel_grid

_COLOURS = (*PALETTE[:4], "#000000", *PALETTE[4:10])
_MARKERS = "s^vDoPX<>"


def plot_indices(indices: pd.DataFrame, nominal: pd.DataFrame) -> Figure:
    """Each model's area-weighted index over nominal CPUE, and below it the index's CV."""
    figure, (top, bottom) = new_figure(2, height=6.0, sharex=True, height_ratios=[3, 2])
    _line(top, nominal, "nominal", color=GREY, linestyle=":", marker="+", markersize=4, label="nominal")
    for place, (name, own) in enumerate(indices[indices["weighting"] == "area"].groupby("model", sort=False)):
        style = _style(place)
        _line(top, own, "index", label=name, **style)
        _line(bottom, own.assign(cv=np.sqrt(np.expm1(own["se_log"].clip(upper=5) ** 2))), "cv", **style)
    top.set(ylabel="Index (mean 1)", ylim=(0, None))
    bottom.set(xlabel="Year", ylabel="CV of the index", ylim=(0, None))
    bottom.yaxis.set_major_formatter(PercentFormatter(1))
    bottom.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    _legend(figure, top.lines, ["nominal", *indices["model"].unique()])
    return figure


def plot_weightings(indices: pd.DataFrame) -> Figure:
    """For each model, the area-weighted index with its 95% interval, and the equal-weight one."""
    figure, panels = panel_grid(indices["model"].nunique(), 1.9, sharex=True, sharey=True)
    for axes, (name, own) in zip(panels, indices.groupby("model", sort=False), strict=True):
        area, equal = (own[own["weighting"] == kind] for kind in ("area", "equal"))
        draw_interval(axes, every_year(area.set_index("year")))
        _line(axes, area, "index", color=PALETTE[0], marker=".", label="Area weights")
        _line(axes, equal, "index", color=PALETTE[1], ls="--", marker="+", label="Equal weights")
        axes.set_title(name, fontsize=10)
        from_zero(axes, indices["index"], indices["upper"])
    figure.supylabel("Index (mean 1)", fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


def plot_scores(scores: pd.DataFrame, shortfalls: pd.Series | None) -> Figure:
    """Each fold's R² and correlation by model, and its shortfall in log density if that was scored."""
    series = {"Held-out R²": scores["r2"], "Held-out correlation": scores["correlation"]}
    if shortfalls is not None:
        series = {"Log density minus the best": shortfalls, **series}
    names = list(scores["model"].unique())
    figure, panels = new_figure(1, len(series), height=max(2.2, 1 + 0.36 * len(names)), sharey=True)
    for axes, (label, own) in zip(panels, series.items(), strict=True):
        for place, name in enumerate(names):
            values = own[scores["model"] == name].dropna()
            rows = place + np.linspace(-0.22, 0.22, len(values))
            axes.plot(
                values, rows, "o", color=_style(place)["color"], markersize=3.5, alpha=0.6, markeredgewidth=0
            )
        axes.set_xlabel(label)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.grid(axis="x")
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    return figure


def plot_influence_by_model(table: pd.DataFrame, names: Sequence[str]) -> Figure:
    """A panel for each term, with a line for each model that has it (Hsu's Figure 2.3)."""
    groups, lines = table.groupby(["part", "term"], sort=False), {}
    figure, panels = panel_grid(groups.ngroups, 2.0, sharex=True, sharey=True)
    for axes, ((part, term), own) in zip(panels, groups, strict=True):
        axes.axhline(1, color=GREY, linewidth=0.6)
        for name, series in own.groupby("model", sort=False):
            _line(axes, series, "influence", **_style(names.index(name)))
            lines[name] = axes.lines[-1]
        axes.set_title(term if part == "catch" else f"{term} ({part})", fontsize=10, wrap=True)
    figure.supylabel("Influence", fontsize=10)
    shown = [name for name in names if name in lines]
    _legend(figure, [lines[name] for name in shown], shown)
    return figure


def plot_normality(effects: Mapping[str, np.ndarray]) -> Figure:
    """Normal quantile plots of titled sets of random effects."""
    figure, panels = panel_grid(len(effects), 1.9)
    for axes, (title, values) in zip(panels, effects.items(), strict=True):
        expected = ndtri((np.arange(len(values)) + 0.5) / len(values))
        axes.plot(expected, values.mean() + values.std() * expected, color=GREY, linewidth=0.8)
        axes.plot(expected, np.sort(values), "o", color=PALETTE[0], markersize=2.5)
        axes.set_title(title, fontsize=10)
    figure.supxlabel("Normal quantile", fontsize=10)
    figure.supylabel("Year × stratum effect", fontsize=10)
    return figure


def _style(place: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[place % len(_COLOURS)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "markersize": 3,
    }


def _legend(figure: Figure, lines: Sequence[Any], names: Sequence[str]) -> None:
    columns = max(1, min(6, 100 // (max(map(len, names)) + 6)))
    figure.legend(
        lines, names, loc="outside upper center", ncols=columns, frameon=False, fontsize=9, columnspacing=1.2
    )


def _line(axes: Any, table: pd.DataFrame, column: str, **style: Any) -> None:
    values = every_year(table.set_index("year")[column])
    axes.plot(values.index, values, linewidth=1.2, **style)
    year_axis(axes.xaxis)
