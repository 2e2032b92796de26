"""Figures by group: the records in each year, the residuals, and the fitted catch."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from cpue._common.number_format import format_number
from cpue._common.plot_style import GREY, PALETTE, new_figure, year_axis
from cpue._plots.elements import MOST_NAMED, panel_grid, shortened, with_gaps
from cpue._review.diagnostics.breakdowns import SHARES, CatchFit
from cpue._review.diagnostics.groupings import Grouping


def plot_record_counts(years: np.ndarray, counts: Sequence[tuple[Grouping, np.ndarray]]) -> Figure:
    """A panel for each grouping's (years, groups) counts. Many levels are ordered by when they fished."""
    figure, panels = panel_grid(len(counts), 2.3, margin=0.3)
    for axes, (grouping, table) in zip(panels, counts, strict=True):
        order = np.arange(grouping.count)
        many = grouping.values is None and grouping.count > MOST_NAMED
        if many:
            fished = table > 0
            order = np.lexsort((-fished[::-1].argmax(axis=0), fished.argmax(axis=0)))
        calendar, rows = with_gaps(years, np.where(table > 0, table, np.nan).T[order])
        extent = (calendar[0] - 0.5, calendar[-1] + 0.5, -0.5, len(order) - 0.5)
        top = max(float(np.nanquantile(rows, 0.99)), 2.0)
        image = axes.imshow(
            rows,
            "viridis_r",
            vmin=0,
            vmax=top,
            origin="lower",
            extent=extent,
            aspect="auto",
            interpolation="nearest",
        )
        strip = axes.inset_axes((1.02, 0, 0.035, 1))
        figure.colorbar(image, cax=strip, ticks=MaxNLocator(4, integer=True)).ax.tick_params(labelsize=7)
        _name_groups(axes.yaxis, grouping, order, ", by first year" * many)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    return figure


def plot_residuals_by_group(quantiles: Sequence[tuple[Grouping, pd.DataFrame]]) -> Figure:
    """A panel for each grouping's table of quantiles. Many levels are ranked by their median."""
    figure, panels = panel_grid(len(quantiles), 2.2, margin=0.3, sharey=True)
    for axes, (grouping, table) in zip(panels, quantiles, strict=True):
        many = grouping.values is None and len(table) > MOST_NAMED
        table = table.sort_values(0.5) if many else table
        draw_quantiles(axes, table.reset_index(drop=True))
        _name_groups(axes.xaxis, grouping, table.index.to_numpy(), ", ranked" * many)
    figure.supylabel("Quantile residual", fontsize=10)
    return figure


def draw_quantiles(axes: Axes, table: pd.DataFrame) -> None:
    """A box at each place in the table's index, over dashes where a standard normal has the same quantiles."""
    lowest, lower, median, upper, highest = (table[share] for share in SHARES)
    for level in ndtri(SHARES):
        axes.axhline(level, color=GREY, linewidth=0.6, linestyle="--" if level else "-")
    width = float(np.clip(100 / (np.ptp(table.index) + 2), 0.3, 9))  # points
    axes.vlines(table.index, lowest, highest, color=PALETTE[0], linewidth=min(0.8, width / 3))
    axes.vlines(table.index, lower, upper, color=PALETTE[5], linewidth=width, zorder=3)
    axes.plot(table.index, median, "_", color="black", markersize=max(width, 1.5), zorder=4)


def plot_catch_fit(found: CatchFit) -> Figure:
    figure, (yearly, classes) = new_figure(1, 2, height=3.2, width_ratios=(3, 2))
    years, (observed, fitted) = with_gaps(found.by_year.index.to_numpy(), found.by_year.to_numpy().T)
    yearly.plot(years, fitted, "-s", color=PALETTE[0], markersize=3, label="Fitted")
    yearly.plot(years, observed, "o", color=PALETTE[1], fillstyle="none", markersize=6, label="Observed")
    yearly.set(xlabel="Year", ylabel="Catch / effort", ylim=(0, None))
    yearly.legend(frameon=False, fontsize=9, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    year_axis(yearly.xaxis)
    top = 1.08 * found.by_class.to_numpy().max()
    classes.plot([0, top], [0, top], color=GREY, linewidth=0.8)
    classes.plot(found.by_class["fitted"], found.by_class["observed"], "o", color=PALETTE[0], markersize=4)
    classes.set(xlabel="Fitted", ylabel="Observed", xlim=(0, top), ylim=(0, top))
    return figure


def _name_groups(axis: Axis, grouping: Grouping, order: np.ndarray, unnamed: str) -> None:
    """Tick the groups in this order. `unnamed` says how they are ordered, if they are too many to name."""
    if unnamed:
        axis.set_ticks([])
        axis.set_label_text(f"{grouping.name}: {len(order):,} levels{unnamed}", fontsize=9)
        return
    if grouping.values is None:
        names, step = shortened(grouping.labels), 1
    else:
        names, step = [format_number(value, 3) for value in grouping.values], -(-len(order) // 6)
    names = [names[number] for number in order[::step]]
    upright = isinstance(axis, XAxis) and len(names) * (max(map(len, names)) + 1) > 42
    axis.set_ticks(
        range(0, len(order), step), names, fontsize=8 if len(names) <= 14 else 6, rotation=90 * upright
    )
    axis.set_label_text(grouping.name, fontsize=9)
