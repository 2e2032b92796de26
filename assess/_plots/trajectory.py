"""Quantities through time."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from cpue._common.plot_style import PALETTE, new_figure


def panel_grid(count: int, *, columns: int = 2, row_height: float = 2.3) -> tuple[Figure, list[Axes]]:
    """A figure with exactly `count` panels."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure, axes = new_figure(rows, columns, width=7.5, height=0.6 + row_height * rows, squeeze=False)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def finish_time_axes(axes: Axes, *, from_zero: bool = True) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    if from_zero:
        axes.set_ylim(bottom=0)
    if 1e4 <= axes.get_ylim()[1] < 1e9:
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def plot_trajectories(
    panels: Mapping[str, pd.DataFrame], references: Mapping[str, float] | None = None
) -> Figure:
    """One panel for each label, from a frame of `year, median` and, for a band, `lower, upper`.

    `references` gives the height of a dashed line in the panels it names.
    """
    figure, all_axes = panel_grid(len(panels))
    for axes, (label, frame) in zip(all_axes, panels.items(), strict=True):
        if "lower" in frame:
            axes.fill_between(
                frame["year"], frame["lower"], frame["upper"], color=PALETTE[0], alpha=0.25, lw=0
            )
        axes.plot(frame["year"], frame["median"], color=PALETTE[0])
        if references and label in references:
            axes.axhline(references[label], color="0.3", ls="--", lw=0.8)
        axes.set_ylabel(label)
        finish_time_axes(axes, from_zero=frame.get("lower", frame["median"]).min() >= 0)
    return figure


def plot_comparison(
    panels: Mapping[str, pd.DataFrame], references: Mapping[str, float] | None = None
) -> Figure:
    """Runs overlaid, such as cases, scenarios or retrospective peels.

    Each frame is indexed by year and has a column for each run, NaN where it has no value.
    The first run is drawn in black as the base, and a run that stops early ends in a dot.
    """
    figure, all_axes = panel_grid(len(panels), row_height=2.6)
    runs = list(dict.fromkeys(run for frame in panels.values() for run in frame.columns))
    handles = {}
    for axes, (label, frame) in zip(all_axes, panels.items(), strict=True):
        for run in frame.columns:
            line, rank = frame[run].dropna(), runs.index(run)
            colour = PALETTE[(rank - 1) % len(PALETTE)] if rank else "black"
            dashes = "--" if rank > len(PALETTE) else "-"
            (handles[run],) = axes.plot(line.index, line, dashes, color=colour, lw=1.1 if rank else 1.8)
            if len(line) and line.index[-1] < frame.index[-1] and rank:
                axes.plot(line.index[-1], line.iloc[-1], "o", color=colour, ms=4)
        if references and label in references:
            axes.axhline(references[label], color="0.3", ls="--", lw=0.8)
        axes.set_ylabel(label)
        finish_time_axes(axes)
    labels = [str(run) for run in handles]
    columns = max(1, min(len(labels), 90 // (max(map(len, labels)) + 8)))
    figure.legend(handles.values(), labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure
