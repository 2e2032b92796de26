"""The influence plot and the step plot."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure

from cpue._common.plot_style import GREY, PALETTE, year_axis
from cpue._derived.influence.annual import Influence
from cpue._plots.elements import draw_interval, panel_grid, with_gaps

WIDEST_SPAN = 2.0  # an interval may stretch a ratio axis to this many times the estimates' own spread


def plot_influences(influences: Sequence[Influence], label: str = "Influence") -> Figure:
    """A panel for each term, with its 95% interval. All panels have the same scale."""
    figure, panels = _panels(len(influences), label)
    for axes, influence in zip(panels, influences, strict=True):
        years, (value, lower, upper) = with_gaps(influence.years, influence.annual)
        axes.axhline(1, color=GREY, linewidth=0.7, linestyle="--")
        draw_interval(axes, pd.DataFrame({"lower": lower, "upper": upper}, years))
        axes.plot(years, value, "o-", color=PALETTE[0], linewidth=1.2, markersize=_dot(years))
        _title(axes, influence.term.label)
    panels[0].set_yscale("log")
    panels[0].set_ylim(ratio_axis(panels[0].yaxis, *np.hstack([own.annual for own in influences])))
    return figure


def plot_steps(steps: pd.DataFrame, nominal: np.ndarray) -> Figure:
    """A panel for each `step` of the table, against the step before; the first is against nominal CPUE."""
    by_step = list(steps.groupby("step", sort=False))
    figure, panels = _panels(len(by_step), "Index (mean 1)")
    before = nominal
    for axes, (label, table) in zip(panels, by_step, strict=True):
        years, (earlier, now) = with_gaps(table["year"].to_numpy(), np.array([before, table["index"]]))
        style: dict[str, Any] = {"markersize": _dot(years), "marker": "o"}
        axes.plot(years, earlier, "--", color=PALETTE[1], linewidth=1, label="Before the step", **style)
        axes.plot(years, now, color=PALETTE[0], linewidth=1.4, label="After the step", **style)
        _title(axes, f"{label}{'' if table['converged'].all() else ' (not converged)'}")
        before = table["index"].to_numpy()
    panels[0].set_ylim(bottom=0)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    return figure


def ratio_axis(axis: Axis, values: np.ndarray, *limits: np.ndarray, ticks: int = 5) -> tuple[float, float]:
    """Tick a log axis at round ratios, and give its limits. They may cut off a very wide interval."""
    with np.errstate(divide="ignore"):
        logs, outer = np.log(np.r_[values, 1.0]), np.log(np.concatenate([values, *limits, [1.0]]))
    reach = WIDEST_SPAN * max(np.nanmax(np.abs(logs)), 0.1)
    low, high = max(np.nanmin(outer), -reach), min(np.nanmax(outer), reach)
    margin = 0.06 * max(high - low, 0.02)
    low, high = low - margin, high + margin
    if high - low < 1.2:
        marks = np.array(ticker.MaxNLocator(ticks, steps=[1, 2, 5, 10]).tick_values(*np.exp([low, high])))
        if (
            isinstance(axis, XAxis) and marks[1] - marks[0] < 0.009
        ):  # labels such as 0.998 need twice the room
            marks = marks[np.rint((marks - 1) / (marks[1] - marks[0])) % 2 == 0]
    elif high - low < 0.45 * ticks:
        marks = np.array([0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7])
    else:
        base = next(ratio for ratio in (2, 4, 10, 100, np.inf) if np.log(ratio) * ticks > high - low)
        marks = min(base, 1e6) ** np.arange(-ticks, ticks + 1.0)
    axis.set_major_locator(ticker.FixedLocator(list(marks[marks > 0])))
    axis.set_major_formatter(ticker.FuncFormatter(lambda x, _: f"{x:.{4 if high - low < 1.2 else 3}g}"))
    axis.set_minor_locator(ticker.NullLocator())
    return float(np.exp(low)), float(np.exp(high))


def _panels(count: int, label: str) -> tuple[Figure, list[Axes]]:
    columns = 1 if count < 3 else 2
    height = 1.55 if count > 1 else 2.2
    figure, panels = panel_grid(count, height, columns, margin=0.9, sharex=True, sharey=True)
    year_axis(panels[0].xaxis)
    figure.supylabel(label, fontsize=10)
    figure.supxlabel("Year", fontsize=10)
    return figure, panels


def _title(axes: Axes, text: str) -> None:
    axes.set_title(textwrap.fill(text, 44, max_lines=2, placeholder=" …"), loc="left", fontsize=9.5)


def _dot(years: np.ndarray) -> float:
    return 3.0 if len(years) <= 35 else 1.8
