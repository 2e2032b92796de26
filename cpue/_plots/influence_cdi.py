"""The coefficient-distribution-influence plot: effects above, records below, influence at the side."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpue._common.plot_style import DENSITY_MAP, GREY, PALETTE, new_figure, year_axis
from cpue._derived.estimates import Z_95
from cpue._derived.influence.cdi import Cdi
from cpue._plots.elements import draw_interval, with_gaps
from cpue._plots.influence import ratio_axis

NAME_POINTS = 7.0  # the smallest font size that is easy to read in print
LONGEST_NAME = 16
EFFECT_INCHES, INFLUENCE_INCHES, MARGIN_INCHES = 1.7, 1.5, 0.9


def plot_cdi(cdi: Cdi, effect_label: str = "Effect") -> Figure:
    """The figure grows with the years and classes, so that bubbles and names do not overlap."""
    years, count = cdi.influence.years, len(cdi.effect)
    span = years[-1] - years[0] + 1
    across, down = np.clip(0.07 * count, 4.6, 8.0), np.clip(0.13 * span, 2.0, 6.3)
    names = [name if len(name) <= LONGEST_NAME else f"{name[:7]}…{name[-8:]}" for name in cdi.classes.names]
    longest = max(map(len, names), default=0)
    upright = (longest + 0.7) * 5.5 * count > 72 * across
    figure, ((top, corner), (middle, side)) = new_figure(
        2,
        2,
        width=across + INFLUENCE_INCHES + MARGIN_INCHES,
        height=down + EFFECT_INCHES + MARGIN_INCHES + upright * (0.06 if count < 50 else 0.12) * longest,
        width_ratios=[across, INFLUENCE_INCHES],
        height_ratios=[EFFECT_INCHES, down],
    )
    side.sharey(middle)
    x = np.arange(count, dtype=float) if cdi.classes.positions is None else cdi.classes.positions
    _effects(top, corner, cdi, x)
    top.set_ylabel(effect_label)
    top.set_title(textwrap.shorten(cdi.influence.term.label, 60, placeholder=" …"), loc="left", fontsize=11)

    row, column = np.nonzero(cdi.share > 0)
    shares = cdi.share[row, column]
    # The few largest bubbles may touch their neighbours, so that one active vessel does not make the rest tiny.
    filling = max(np.quantile(shares, 0.98), shares.max() / 6) if len(shares) else 1.0
    sizes = min(72 * across / count, 72 * down / span, 20.0) ** 2 * shares / filling
    middle.scatter(x[column], years[row], sizes.clip(min=0.4), color=PALETTE[0], alpha=0.7, linewidths=0)
    middle.set(ylim=(years[0] - 0.8, years[-1] + 0.8), ylabel="Year", xlabel=cdi.classes.axis)
    year_axis(middle.yaxis)
    middle.update_datalim([(x[0], years[0]), (x[-1], years[0])])
    if names:
        _name_classes(middle, top, names, across, upright)
    top.set_xlim(middle.get_xlim())

    calendar, (value, lower, upper) = with_gaps(years, cdi.influence.annual)
    side.axvline(1, color=GREY, linewidth=0.7, linestyle="--")
    draw_interval(side, pd.DataFrame({"lower": lower, "upper": upper}, calendar), sideways=True)
    side.plot(value, calendar, "o-", color=PALETTE[0], linewidth=1.1, markersize=2.5)
    side.set(xscale="log", xlabel="Influence")
    side.set_xlim(ratio_axis(side.xaxis, *cdi.influence.annual, ticks=3))
    side.tick_params(labelleft=False)
    for axes in (middle, side):
        axes.grid(axis="y")
    return figure


def _effects(axes: Axes, corner: Axes, cdi: Cdi, x: np.ndarray) -> None:
    corner.set(xticks=[], yticks=[], frame_on=False)
    axes.axhline(1, color=GREY, linewidth=0.7, linestyle="--")
    axes.tick_params(labelbottom=False)
    axes.set_yscale("log")
    if cdi.yearly_effect is not None:
        _yearly_effects(axes, corner, np.exp(cdi.yearly_effect), cdi.influence.years, x)
        return
    with np.errstate(over="ignore"):
        value, lower, upper = (np.exp(cdi.effect + z * cdi.se) for z in (0, -Z_95, Z_95))
    axes.set_ylim(ratio_axis(axes.yaxis, value, lower, upper))
    axes.vlines(x, lower.clip(min=1e-30), upper.clip(max=1e30), color=PALETTE[0], linewidth=0.9)
    line = "none" if cdi.classes.positions is None else "-"
    axes.plot(x, value, "o", color=PALETTE[0], markersize=4 if len(x) <= 40 else 2.2, linestyle=line)


def _yearly_effects(axes: Axes, corner: Axes, values: np.ndarray, years: np.ndarray, x: np.ndarray) -> None:
    """A box for each class, with a point for each year from left to right."""
    step = np.ptp(x) / (len(x) - 1) if len(x) > 1 else 1.0
    row, column = np.nonzero(np.isfinite(values))
    shift = (years[row] - (years[0] + years[-1]) / 2) / max(years[-1] - years[0], 1)
    dots = axes.scatter(
        x[column] + 0.6 * step * shift,
        values[row, column],
        9 if len(row) < 500 else 4,
        years[row],
        cmap=DENSITY_MAP,
        norm=colors.Normalize(years[0] - 0.5, years[-1] + 0.5),
        linewidths=0,
    )
    line = {"color": "black", "linewidth": 0.6}
    axes.boxplot(
        [own[np.isfinite(own)] for own in values.T],
        positions=x,
        widths=0.75 * step,
        manage_ticks=False,
        showfliers=False,
        showcaps=False,
        **{f"{name}props": line for name in ("box", "whisker", "median")},  # type: ignore[arg-type]
    )
    axes.set_ylim(ratio_axis(axes.yaxis, values[row, column]))
    key = axes.figure.colorbar(dots, cax=corner.inset_axes((0.05, 0.0, 0.08, 1.0)), label="Year")
    year_axis(key.ax.yaxis)


def _name_classes(axes: Axes, above: Axes, names: list[str], inches: float, upright: bool) -> None:
    """If the names do not fit in one row, every second name goes under the panel above."""
    crowded = upright and 1.15 * NAME_POINTS * len(names) > 72 * inches
    style: dict[str, Any] = {"rotation": 90 * upright, "fontsize": NAME_POINTS if upright else 8.5}
    places = np.arange(len(names))
    axes.set_xticks(places[:: 1 + crowded], names[:: 1 + crowded], **style)
    above.set_xticks(places[1::2] if crowded else places, names[1::2] if crowded else [], **style)
    above.tick_params(labelbottom=crowded)
    axes.set_xlim(-0.8, len(names) - 0.2)
