"""Figures of a fitted model: its terms' effects, its anisotropy and its residuals."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.ticker import NullLocator
from scipy.special import betaincinv, ndtri

from cpue._common.plot_style import GREY, PALETTE, new_figure, year_axis
from cpue._derived.effect_curves import EffectCurve
from cpue._plots.breakdowns import draw_quantiles
from cpue._plots.elements import MOST_NAMED, panel_grid, shortened

_QQ_POINTS = 1500
_LARGEST_LOG = 6.0  # the axis stops here, even if an interval is wider


def plot_effects(curves: Sequence[EffectCurve], unnamed: Sequence[bool]) -> Figure:
    """A panel for each curve, as a multiplier. The levels of an `unnamed` one are ranked, not labelled."""
    figure, panels = panel_grid(len(curves), 2.5, margin=0.3)
    for axes, curve, hidden in zip(panels, curves, unnamed, strict=True):
        axes.axhline(1, color=GREY, linewidth=0.6)
        lines = curve.table["line"].nunique()
        places = _level_places(axes, curve, hidden) if curve.levels else None
        for number, (name, own) in enumerate(curve.table.groupby("line", sort=False)):
            middle, lower, upper = np.exp(own[["effect", "lower", "upper"]].clip(-50, 50).to_numpy().T)
            colour = PALETTE[number]
            if places is None:
                axes.fill_between(own["value"], lower, upper, color=colour, alpha=0.2, linewidth=0)
                axes.plot(own["value"], middle, color=colour, label=name)
            else:
                x = own["value"].map(places) + 0.6 * ((number + 0.5) / lines - 0.5)
                size = 4 if curve.levels <= MOST_NAMED else 1.8
                axes.vlines(x, lower, upper, color=colour, alpha=0.5, linewidth=size / 2.5)
                axes.plot(x, middle, "o", color=colour, markersize=size, label=name)
        if places is None:
            axes.set_xlabel(curve.axis, fontsize=9)
        if lines > 1 and not hidden:
            axes.legend(fontsize=7, frameon=False, ncols=1 + (lines > 4))
        title = f"{' + '.join(curve.terms)} ({curve.role})"
        axes.set_title(textwrap.fill(title, 84 // min(len(curves), 2), max_lines=3), fontsize=9)
        _multiplier_axis(axes, curve.table)
    figure.supylabel("Multiplier", fontsize=10)
    return figure


def _level_places(axes: Axes, curve: EffectCurve, hidden: bool) -> dict[str, int]:
    levels = curve.table["value"].drop_duplicates()
    in_order = pd.to_numeric(levels, errors="coerce").notna().all() and not curve.is_random
    if hidden or (len(levels) > MOST_NAMED and not in_order):
        levels = curve.table.groupby("value")["effect"].mean().sort_values().index
        axes.set_xticks([])
        axes.set_xlabel(f"{curve.axis}: {curve.levels:,} levels, ranked", fontsize=9)
    else:
        step = 1 if len(levels) <= MOST_NAMED else -(-len(levels) // 12)
        names = shortened(list(levels))[::step]
        upright = len(names) * (max(map(len, names)) + 1) > 40
        axes.set_xticks(range(0, len(levels), step), names, rotation=90 * upright, fontsize=8)
        axes.set_xlabel(curve.axis, fontsize=9)
    axes.set_xlim(-0.6 - len(levels) / 100, len(levels) * 1.01 - 0.4)
    return {level: place for place, level in enumerate(levels)}


def _multiplier_axis(axes: Axes, table: pd.DataFrame) -> None:
    low = min(max(table["lower"].min(), table["effect"].min() - 1.5, -_LARGEST_LOG), -0.05)
    high = max(min(table["upper"].max(), table["effect"].max() + 1.5, _LARGEST_LOG), 0.05)
    limits = np.exp([low - 0.05 * (high - low), high + 0.05 * (high - low)])
    ladders = (
        np.arange(0.7, 1.5, 0.05),
        np.arange(0.4, 2.1, 0.1),
        np.array([0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1, 1.25, 1.5, 2, 3, 5, 7, 10]),
        np.outer(10.0 ** np.arange(-3, 3), [1, 2, 5]).ravel(),
        10.0 ** np.arange(-3, 4),
    )
    ticks = ladders[int(np.searchsorted([0.35, 0.8, 1.9, 5.5], high - low))]
    axes.set_yscale("log")
    axes.set_yticks(ticks, [f"{tick:.3g}" for tick in ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(*limits)


def plot_ellipses(parts: Mapping[str, Mapping[str, float]]) -> Figure:
    """For each part, the distance in each direction at which correlation falls to about 0.14."""
    figure, axes = new_figure(width=4.6, height=4.0)
    for number, (name, part) in enumerate(parts.items()):
        sides = 2 * part["range_max"], 2 * part["range_min"]
        outline = Ellipse((0, 0), *sides, angle=part["range_angle"], fill=False, linewidth=1.8, label=name)
        outline.set(edgecolor=PALETTE[number], linestyle=("-", "--", ":")[number % 3])
        axes.add_patch(outline)
    reach = 1.1 * max(part["range_max"] for part in parts.values())
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel="East (km)", ylabel="North (km)")
    axes.grid(color="#E5E7EB")
    if len(parts) > 1:
        axes.legend(frameon=False, fontsize=9)
    return figure


def plot_residuals(residuals: np.ndarray, by_year: pd.DataFrame) -> Figure:
    """Quantile residuals against the normal's quantiles, and a table of their quantiles by year."""
    figure, (qq, yearly) = new_figure(1, 2, height=3.4, width_ratios=(2, 3))
    count, ordered = len(residuals), np.sort(residuals)
    # Even steps along the normal axis keep every point in the tails, where misfit shows.
    expected = ndtri((np.arange(count) + 0.5) / count)
    ranks = np.searchsorted(expected, np.linspace(expected[0], expected[-1], _QQ_POINTS))
    ranks = np.unique(ranks.clip(max=count - 1))
    band = ndtri(betaincinv(ranks + 1, count - ranks, np.array([[0.025], [0.975]])))
    qq.fill_between(expected[ranks], *band, color=GREY, alpha=0.25, linewidth=0)
    qq.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    qq.plot(expected[ranks], ordered[ranks], "o", color=PALETTE[0], markersize=2)
    qq.set(xlabel="Normal quantile", ylabel="Quantile residual")

    draw_quantiles(yearly, by_year)
    yearly.set(xlabel="Year", xlim=(by_year.index.min() - 1, by_year.index.max() + 1))
    year_axis(yearly.xaxis)
    return figure
