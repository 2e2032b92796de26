"""The data of an assessment."""

import pandas as pd
from matplotlib.figure import Figure

from assess._plots.trajectory import finish_time_axes, panel_grid
from cpue._common.plot_style import PALETTE


def plot_inputs(catch: pd.Series, indices: pd.DataFrame, catch_label: str = "Catch") -> Figure:
    """Catch by year beside the indices (a column each, by year), which are divided by their means."""
    figure, (left, right) = panel_grid(2, row_height=2.8)
    left.bar(catch.index, catch, color=PALETTE[0])
    left.set_ylabel(catch_label)
    lines = [
        right.plot(indices.index, values / values.mean(), ".-", lw=1, ms=3)[0]
        for _, values in indices.items()
    ]
    right.set_ylabel("Index / its mean")
    for axes in (left, right):
        finish_time_axes(axes)
    figure.legend(lines, list(indices), loc="outside lower center", ncols=min(len(lines), 5), frameon=False)
    return figure
