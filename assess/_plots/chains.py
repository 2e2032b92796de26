"""Markov chains and posteriors. Draws are (chains, draws), by name."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from assess._diagnostics.convergence import autocovariance
from assess._plots.trajectory import panel_grid
from cpue._common.plot_style import DIVERGING_MAP, GREY, PALETTE, new_figure

MOST_TRACE_POINTS = 400
LAGS = 30


def plot_traces(draws: Mapping[str, np.ndarray]) -> Figure:
    figure, all_axes = panel_grid(len(draws), columns=3, row_height=1.4)
    for axes, (name, chains) in zip(all_axes, draws.items(), strict=True):
        shown = np.arange(0, chains.shape[1], max(1, chains.shape[1] // MOST_TRACE_POINTS))
        axes.plot(shown, chains[:, shown].T, lw=0.4, alpha=0.7)
        axes.set_title(name, fontsize="medium")
        axes.locator_params(nbins=3)
    figure.supxlabel("Draw", fontsize="medium")
    return figure


def plot_autocorrelation(draws: Mapping[str, np.ndarray]) -> Figure:
    figure, axes = new_figure(height=3.2)
    for rank, (name, chains) in enumerate(draws.items()):
        covariance = np.mean([autocovariance(chain, min(LAGS, len(chain) - 1)) for chain in chains], axis=0)
        axes.plot(covariance / (covariance[0] or 1), "-" if rank < len(PALETTE) else "--", lw=1, label=name)
    axes.axhline(0, color=GREY, lw=0.8)
    axes.set(xlabel="Lag", ylabel="Autocorrelation")
    axes.legend(ncols=3, frameon=False, fontsize="small")
    return figure


def plot_correlations(draws: Mapping[str, np.ndarray]) -> Figure:
    """Correlations of the logs."""
    correlations = np.atleast_2d(np.corrcoef([np.log(chains).ravel() for chains in draws.values()]))
    figure, axes = new_figure(width=7.0, height=5.6)
    image = axes.imshow(correlations, cmap=DIVERGING_MAP, vmin=-1, vmax=1)
    axes.set_xticks(range(len(draws)), list(draws), rotation=60, ha="right")
    axes.set_yticks(range(len(draws)), list(draws))
    if len(draws) <= 20:
        for (row, column), value in np.ndenumerate(correlations):
            if row > column:
                colour = "white" if abs(value) > 0.6 else "black"
                axes.text(column, row, f"{value:z.1f}", ha="center", va="center", fontsize=7, color=colour)
    figure.colorbar(image, label="Correlation of the logs", shrink=0.7)
    return figure


def plot_prior_posterior(
    draws: Mapping[str, np.ndarray], prior_shares: Callable[[str, np.ndarray], np.ndarray | None]
) -> Figure:
    """Histograms, with `prior_shares(name, edges)`, the prior's probability in each bin, where it has one."""
    figure, all_axes = panel_grid(len(draws), columns=3, row_height=1.4)
    for axes, (name, chains) in zip(all_axes, draws.items(), strict=True):
        low, high = np.quantile(chains, [0.001, 0.99])
        margin = 0.25 * (high - low) or 0.01 * high
        edges = np.linspace(max(low - margin, 0), high + margin, 51)
        axes.stairs(
            np.histogram(chains, edges)[0] / chains.size, edges, fill=True, color=PALETTE[0], alpha=0.6
        )
        top = axes.get_ylim()[1]
        if (shares := prior_shares(name, edges)) is not None:
            axes.plot((edges[1:] + edges[:-1]) / 2, shares, "--", color="black", lw=1)
        axes.set(yticks=[], ylim=(0, min(axes.get_ylim()[1], 1.5 * top)))
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.ticklabel_format(axis="x", scilimits=(-3, 5))
        axes.spines["left"].set_visible(False)
        axes.set_title(name, fontsize="medium")
    return figure
