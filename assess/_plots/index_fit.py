"""Observed against fitted indices."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from assess._plots.trajectory import finish_time_axes, panel_grid
from cpue._common.plot_style import PALETTE


def plot_index_fit(fits: pd.DataFrame) -> Figure:
    """A panel a series, from `series, year, observed, fitted` and, for a band, `lower, upper`."""
    groups = fits.groupby("series", sort=False)
    figure, all_axes = panel_grid(len(groups), columns=3 if len(groups) > 4 else 2, row_height=2.0)
    for axes, (name, rows) in zip(all_axes, groups, strict=True):
        if "lower" in rows:
            axes.fill_between(rows["year"], rows["lower"], rows["upper"], color=PALETTE[0], alpha=0.2, lw=0)
        axes.plot(rows["year"], rows["fitted"], color=PALETTE[0])
        axes.plot(rows["year"], rows["observed"], "o", color="black", ms=3)
        axes.set_title(str(name), parse_math=False)
        finish_time_axes(axes)
    figure.supylabel("Index", fontsize="medium")
    return figure


def plot_residuals(fits: pd.DataFrame) -> Figure:
    """Log residuals, a panel a series, from `series, year, observed, fitted`."""
    groups = fits.groupby("series", sort=False)
    figure, all_axes = panel_grid(len(groups), columns=3 if len(groups) > 4 else 2, row_height=1.7)
    reach = 1.1 * np.abs(np.log(fits["observed"] / fits["fitted"])).max()
    for axes, (name, rows) in zip(all_axes, groups, strict=True):
        residuals = np.log(rows["observed"] / rows["fitted"])
        width = 0.8 * np.diff(np.unique(rows["year"])).min(initial=1)  # narrower for quarters or months
        colours = [PALETTE[0] if value > 0 else PALETTE[1] for value in residuals]
        axes.bar(rows["year"], residuals, width, color=colours)
        axes.axhline(0, color="0.3", lw=0.8)
        if reach > 0:
            axes.set_ylim(-reach, reach)
        axes.set_title(str(name), parse_math=False)
        finish_time_axes(axes, from_zero=False)
    figure.supylabel("log(observed / fitted)", fontsize="medium")
    return figure
