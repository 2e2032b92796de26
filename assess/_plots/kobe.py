"""The Kobe phase plot."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from numpy.typing import ArrayLike

from assess._advice.kobe import QUADRANTS, kobe_probabilities
from cpue._common.plot_style import KOBE_COLOURS, new_figure

MOST_POINTS = 1500


def plot_kobe(
    years: ArrayLike,
    b_ratio: ArrayLike,
    f_ratio: ArrayLike,
    final_draws: tuple[np.ndarray, np.ndarray] | None = None,
    *,
    labels: tuple[str, str] = ("B/BMSY", "F/FMSY"),
) -> Figure:
    """The track of the yearly ratios, and with `final_draws` (B and F) the last year's cloud and shares."""
    years, b_ratio, f_ratio = np.asarray(years), np.asarray(b_ratio), np.asarray(f_ratio)
    figure, axes = new_figure(width=6.0, height=4.8)
    right, top = max(2.0, 1.1 * b_ratio.max()), max(2.0, 1.1 * f_ratio.max())
    if final_draws is not None:
        right = max(right, float(np.quantile(final_draws[0], 0.98)))
        top = max(top, float(np.quantile(final_draws[1], 0.95)))
    corners = {
        "green": (1, 0, right, 1),
        "yellow": (0, 0, 1, 1),
        "orange": (1, 1, right, top),
        "red": (0, 1, 1, top),
    }
    for name, (x, y, width, height) in corners.items():
        axes.add_patch(Rectangle((x, y), width, height, color=KOBE_COLOURS[name], alpha=0.55, lw=0))
    if final_draws is not None:
        step = max(1, len(final_draws[0]) // MOST_POINTS)
        axes.plot(final_draws[0][::step], final_draws[1][::step], ".", color="0.25", ms=2, alpha=0.3, mew=0)
        shares = kobe_probabilities(*final_draws)
        keys = [
            Patch(color=KOBE_COLOURS[name], alpha=0.55, label=f"{name} {shares[name]:.0%}")
            for name in QUADRANTS
        ]
        axes.legend(handles=keys, title=f"In {years[-1]}", loc="upper right", frameon=True, framealpha=0.9)
    axes.plot(b_ratio, f_ratio, "o-", color="black", lw=0.8, ms=2.5)
    for end, marker in ((0, "s"), (-1, "o")):
        axes.plot(b_ratio[end], f_ratio[end], marker, mfc="white", mec="black", ms=8)
        axes.annotate(
            str(years[end]),
            (b_ratio[end], f_ratio[end]),
            xytext=(7, 7),
            textcoords="offset points",
            weight="bold",
        )
    axes.set(xlim=(0, right), ylim=(0, top), xlabel=labels[0], ylabel=labels[1])
    axes.grid(False)
    return figure
