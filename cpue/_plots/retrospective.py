"""The index with its last years removed, one at a time."""

import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from cpue._common.plot_style import GREY, new_figure, year_axis
from cpue._plots.elements import draw_interval, every_year, from_zero, is_alone


def plot_retrospective(index: pd.DataFrame, peels: pd.DataFrame) -> Figure:
    """The full index with its 95% interval, and each peel with a dot on its last year."""
    figure, axes = new_figure(height=3.8)
    full = every_year(index.set_index("year"))
    draw_interval(axes, full, GREY)
    axes.plot(full.index, full["index"], ".-", color="black", linewidth=1.8, label="All years")
    for number, own in peels.groupby("peel"):
        values = every_year(own.set_index("year")["index"])
        colour = colormaps["plasma"](0.85 * number / peels["peel"].max())
        label = f"To {values.index[-1]}" + ("" if own["converged"].all() else " (not converged)")
        axes.plot(values.index, values, "-o", markevery=[-1], color=colour, linewidth=1.1, label=label)
        axes.plot(values[is_alone(values)], ".", color=colour)
    from_zero(axes, pd.concat([index["index"], peels["index"]]), index["upper"])
    axes.set(xlabel="Year", ylabel="Index")
    year_axis(axes.xaxis)
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize=9, columnspacing=1.2)
    return figure
