"""Why the fleet chooses a cell, by year."""

import pandas as pd
from matplotlib.figure import Figure

from cpue._common.plot_style import GREY, PALETTE, new_figure, year_axis
from cpue._plots.elements import draw_interval

_MARKERS = "osD^v<>PX"


def plot_preference(by_year: pd.DataFrame) -> Figure:
    """φ with its 95% interval."""
    figure, axes = new_figure(height=2.8)
    axes.axhline(0, color=GREY, linewidth=0.8)
    draw_interval(axes, by_year.set_index("year"))
    axes.plot(by_year["year"], by_year["preference"], "-o", color=PALETTE[0], markersize=3.5)
    axes.set(xlabel="Year", ylabel="φ, the power of density")
    year_axis(axes.xaxis)
    return figure


def plot_motives(motives: pd.DataFrame) -> Figure:
    """A line for each motive of a table of `year, motive, strength`. The first motive is density."""
    figure, axes = new_figure(height=4.2)
    for number, (motive, own) in enumerate(motives.groupby("motive", sort=False)):
        style = {"color": PALETTE[number], "marker": _MARKERS[number], "linewidth": 1.1 if number else 2.4}
        axes.plot(own["year"], own["strength"], markersize=4, label=str(motive).capitalize(), **style)
    axes.set(xlabel="Year", ylabel="SD of the log chance", ylim=(0, None))
    year_axis(axes.xaxis)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8.5, columnspacing=1.2)
    return figure
