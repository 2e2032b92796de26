"""Indices by category, and their composition."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cpue._common.plot_style import PALETTE, new_figure, year_axis
from cpue._plots.elements import draw_interval, every_year, from_zero, panel_grid


def plot_composition(table: pd.DataFrame, column: str) -> Figure:
    """Each year's proportions as one bar, with the first category at the bottom."""
    names = list(table["category"].unique())
    shares = table.pivot(index="year", columns="category", values="proportion")[names].fillna(0)
    colours = PALETTE if len(names) <= len(PALETTE) else colormaps["viridis"](np.linspace(0, 1, len(names)))
    figure, axes = new_figure(height=3.8)
    bottoms = shares.cumsum(axis=1) - shares
    for name, colour in zip(names, colours, strict=False):
        axes.bar(shares.index, shares[name], 0.85, bottoms[name], color=colour, label=f"{name} ")
    axes.set(xlabel="Year", ylabel="Share of the total", ylim=(0, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    year_axis(axes.xaxis)
    columns = -(-len(names) // 16)
    figure.legend(
        loc="outside right upper", title=column, ncols=columns, reverse=True, frameon=False, fontsize=8
    )
    return figure


def plot_by_category(table: pd.DataFrame, value: str, column: str, label: str) -> Figure:
    """A panel for each category, with `value` between `lower` and `upper`."""
    count = table["category"].nunique()
    columns = 2 if count <= 6 else 3 if count <= 15 else 5
    figure, panels = panel_grid(count, 3.8 / columns, columns)
    for axes, (name, rows) in zip(panels, table.groupby("category", sort=False), strict=True):
        own = every_year(rows.set_index("year"))
        draw_interval(axes, own)
        axes.plot(own.index, own[value], ".-", color=PALETTE[0], linewidth=1.2, clip_on=False)
        from_zero(axes, own[value], own["upper"])
        axes.xaxis.set_major_locator(MaxNLocator(10 // columns, steps=[1, 2, 5, 10], integer=True))
        axes.set_title(f"{column} {name}", fontsize=10)
    figure.supylabel(label, fontsize=10)
    return figure
