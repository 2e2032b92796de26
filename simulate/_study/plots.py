"""The figures of a simulation study (Hsu's Figures 2.8 and 2.9)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpue._common.plot_style import GREY, PALETTE, new_figure, year_axis

NOTABLE_ERROR = 0.2
SCORE_AXES = {"rmse": "RMSE", "bias_slope": "Bias slope", "coverage": "Coverage of 95% intervals"}
STATUS_AXES = {"status_rmse": "RMSE of B/BMSY", "status_error": "Relative error in the last year"}
_IDEALS = {"bias_slope": 1.0, "coverage": 0.95, "status_error": 0.0}


def plot_relative_errors(yearly: pd.DataFrame, titles: Mapping[float, str]) -> Figure:
    """Methods in rows and preferences in columns: the median, 80% and 95% of the replicates in each year."""
    methods = list(yearly["method"].unique())
    figure, grid = new_figure(
        len(methods),
        len(titles),
        width=max(7.0, 2.4 * len(titles)),
        height=1.0 + 1.25 * len(methods),
        sharex=True,
        sharey=True,
        squeeze=False,
    )
    for (preference, method), own in yearly.groupby(["preference", "method"]):
        axes = grid[methods.index(method), list(titles).index(preference)]
        bands = (
            own.groupby("year")["relative_error"].quantile(np.array([0.025, 0.1, 0.5, 0.9, 0.975])).unstack()
        )
        bands = bands.reindex(range(bands.index[0], bands.index[-1] + 1))
        for lower, upper, alpha in ((0.025, 0.975, 0.2), (0.1, 0.9, 0.35)):
            axes.fill_between(bands.index, bands[lower], bands[upper], color=PALETTE[0], alpha=alpha, lw=0)
        axes.plot(bands.index, bands[0.5], color="black", linewidth=1)
        for level in (-NOTABLE_ERROR, 0, NOTABLE_ERROR):
            axes.axhline(level, color=GREY, linewidth=0.6, linestyle="--" if level else "-")
    for axes, method in zip(grid[:, 0], methods, strict=True):
        axes.set_ylabel(method)
    for axes, title in zip(grid[0], titles.values(), strict=True):
        axes.set_title(title, fontsize=10)
    grid[0, 0].yaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    year_axis(grid[0, 0].xaxis)
    figure.supylabel("Relative error of the index", fontsize=10)
    figure.supxlabel("Year", fontsize=10)
    return figure


def plot_scores(scores: pd.DataFrame, titles: Mapping[float, str], labels: Mapping[str, str]) -> Figure:
    """Scores in rows and preferences in columns, with the mean and (SD) above each method's box."""
    methods = list(scores["method"].unique())
    figure, grid = new_figure(
        len(labels),
        len(titles),
        width=max(7.0, 0.8 + 0.55 * len(methods) * len(titles)),
        height=1.1 + 2.1 * len(labels),
        sharex=True,
        sharey="row",
        squeeze=False,
    )
    for row, (name, label) in zip(grid, labels.items(), strict=True):
        for axes, preference in zip(row, titles, strict=True):
            own = scores[scores["preference"] == preference]
            _boxes(axes, [own.loc[own["method"] == method, name].dropna() for method in methods])
            if name in _IDEALS:
                axes.axhline(_IDEALS[name], color=GREY, linewidth=0.7, linestyle="--")
        row[0].set_ylabel(label)
        if name.endswith("rmse"):
            row[0].set_ylim(bottom=0)
    for top, bottom, (preference, title) in zip(grid[0], grid[-1], titles.items(), strict=True):
        top.set_title(title, fontsize=10, pad=26)
        bottom.set_xticks(range(len(methods)), methods, rotation=35, ha="right", rotation_mode="anchor")
        failed = (
            (~scores.loc[scores["preference"] == preference, "converged"]).groupby(scores["method"]).sum()
        )
        for place, method in enumerate(methods):
            if failed[method]:
                where = {"transform": top.get_xaxis_transform(), "ha": "center", "va": "top"}
                top.text(place, 0.98, f"{failed[method]}\nfailed", color=PALETTE[1], fontsize=7.5, **where)
    return figure


def _boxes(axes: Axes, samples: list[pd.Series]) -> None:
    axes.boxplot(
        samples,
        positions=range(len(samples)),
        widths=0.6,
        manage_ticks=False,
        patch_artist=True,
        boxprops={"facecolor": PALETTE[5], "linewidth": 0.7},
        medianprops={"color": "black"},
        flierprops={"markersize": 2.5},
    )
    axes.set_xlim(-0.6, len(samples) - 0.4)
    for place, sample in enumerate(samples):
        text = "none" if sample.empty else f"{sample.mean():z.3f}"
        text += f"\n({sample.std():.3f})" if len(sample) > 1 else ""
        axes.text(place, 1.01, text, transform=axes.get_xaxis_transform(), ha="center", va="bottom", size=7.5)
