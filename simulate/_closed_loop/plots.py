"""Figures of the closed loop."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from cpue._common.plot_style import PALETTE, new_figure, year_axis

MARKERS = "os^Dv<>"


def _colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def plot_trade_offs(rules: pd.DataFrame) -> Figure:
    """A point a rule, with lines across its scenarios: catch against risk, and against variation."""
    figure, panels = new_figure(1, 2, width=7.5, height=4.0, sharey=True)
    labels = {"risk": "Years below half of BMSY", "variation": "Yearly change of catch"}
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        for number, row in enumerate(rules.to_dict("records")):
            x, y, colour = row[name], row["yield_over_msy"], _colour(number)
            axes.hlines(y, row[f"lowest_{name}"], row[f"highest_{name}"], colour, lw=1, alpha=0.6)
            axes.vlines(
                x, row["lowest_yield_over_msy"], row["highest_yield_over_msy"], colour, lw=1, alpha=0.6
            )
            marker = MARKERS[number % len(MARKERS)]
            axes.plot(x, y, marker, color=colour, ms=7, label=row["rule"], clip_on=False, zorder=3)
        axes.set(xlabel=label, xlim=(0, max(0.05, axes.get_xlim()[1])))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    panels[0].set(ylabel="Mean catch / MSY", ylim=(0, max(1.0, 1.05 * rules["highest_yield_over_msy"].max())))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def plot_scenarios(scores: pd.DataFrame) -> Figure:
    """Yield against risk: a panel a regime, a colour a rule and a marker a steepness."""
    regimes, rules, levels = (scores[key].unique().tolist() for key in ("regime", "rule", "steepness"))
    figure, grid = new_figure(1, len(regimes), width=7.5, height=3.6, sharex=True, sharey=True, squeeze=False)
    for row in scores.itertuples():
        colour, marker = _colour(rules.index(row.rule)), MARKERS[levels.index(row.steepness) % len(MARKERS)]
        grid[0, regimes.index(row.regime)].plot(
            row.risk, row.yield_over_msy, marker, color=colour, clip_on=False
        )
    for axes, regime in zip(grid[0], regimes, strict=True):
        axes.set(title=regime, xlim=(0, 1), ylim=(0, max(1.0, 1.05 * scores["yield_over_msy"].max())))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    grid[0, 0].set_ylabel("Mean catch / MSY")
    grid[0, len(regimes) // 2].set_xlabel("Years below half of BMSY")
    keys = [Line2D([], [], color=_colour(n), lw=5, label=rule) for n, rule in enumerate(rules)] + [
        Line2D([], [], color="0.3", ls="", marker=MARKERS[n % len(MARKERS)], label=f"steepness {level:.2f}")
        for n, level in enumerate(levels)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
    return figure


def plot_paths(paths: pd.DataFrame) -> Figure:
    """For one steepness: a row a quantity, a column a rule, and a band a regime."""
    quantities, rules, regimes = (paths[key].unique().tolist() for key in ("quantity", "rule", "regime"))
    figure, grid = new_figure(
        len(quantities),
        len(rules),
        width=max(7.5, 1.3 * len(rules)),
        height=4.4,
        sharex=True,
        sharey="row",
        squeeze=False,
    )
    for (quantity, rule, regime), rows in paths.groupby(["quantity", "rule", "regime"], sort=False):
        axes, colour = grid[quantities.index(quantity), rules.index(rule)], PALETTE[4 + regimes.index(regime)]
        axes.fill_between(rows["year"], rows["lower"], rows["upper"], color=colour, alpha=0.15, lw=0)
        axes.plot(rows["year"], rows["median"], color=colour, label=regime)
    for row, quantity in zip(grid, quantities, strict=True):
        row[0].set(ylabel=quantity, ylim=(0, None))
        for axes in row:
            axes.axhline(1, color="0.3", ls="--", lw=0.8)
    for top, bottom, rule in zip(grid[0], grid[-1], rules, strict=True):
        top.set_title(rule.replace(" ", "\n"), fontsize="medium")
        bottom.set_xlabel("Year")
        year_axis(bottom.xaxis)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
