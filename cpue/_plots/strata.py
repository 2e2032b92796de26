"""CPUE by stratum, and how the number of strata was chosen."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from cpue._common.plot_style import GREY, PALETTE, new_figure, year_axis
from cpue._plots.elements import every_year, panel_grid

_QUANTILES = {"whislo": 0.05, "q1": 0.25, "med": 0.5, "q3": 0.75, "whishi": 0.95}


def stratum_colours(shown: pd.Series) -> dict[str, str]:
    """The colours that `map_categories` gives these labels."""
    return {name: PALETTE[place % len(PALETTE)] for place, name in enumerate(sorted(shown.dropna().unique()))}


def plot_cpue_by_stratum(
    records: Mapping[str, pd.DataFrame], colours: Mapping[str, Mapping[str, str]]
) -> Figure:
    """Boxes of the records' CPUE from the 5th to the 95th percentile, in a panel for each titled frame."""
    figure, panels = panel_grid(len(records), 2.4, sharey=True)
    for axes, (title, own) in zip(panels, records.items(), strict=True):
        groups = (own["catch"] / own["effort"]).groupby(own["stratum"], observed=True)
        boxes = [
            dict(zip(_QUANTILES, values.quantile(list(_QUANTILES.values())), strict=True), label=name)
            for name, values in groups
        ]
        drawn = axes.bxp(boxes, showfliers=False, patch_artist=True, widths=0.6, medianprops={"color": "k"})
        for patch, box in zip(drawn["boxes"], boxes, strict=True):
            patch.set(facecolor=colours[title].get(box["label"], GREY), linewidth=0.6)
        if sum(len(box["label"]) + 2 for box in boxes) > (70 if len(records) == 1 else 35):
            axes.tick_params("x", labelrotation=90, labelsize=7)
        axes.set_title(title, fontsize=10)
    if all((own["catch"] > 0).all() for own in records.values()):
        panels[0].set_yscale("log")
    figure.supxlabel("Stratum", fontsize=10)
    figure.supylabel("Catch per unit effort", fontsize=10)
    return figure


def plot_selection(steps: Mapping[str, pd.DataFrame]) -> Figure:
    """The AIC by number of strata for each named search, with a circle around its choice."""
    figure, axes = new_figure(height=3.2)
    for colour, (name, own) in zip(PALETTE[1:], steps.items(), strict=False):
        change = own["aic"] - own["aic"].iloc[0]
        axes.plot(own["strata"], change, "o-", color=colour, markersize=4, label=name)
        axes.plot(own["strata"][own["chosen"]], change[own["chosen"]], "o", ms=12, mfc="none", color=colour)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Number of strata", ylabel="AIC minus that of one stratum")
    if len(steps) > 1:
        axes.legend(frameon=False)
    return figure


def plot_year_by_stratum(table: pd.DataFrame, colours: Mapping[str, str]) -> Figure:
    """Standardized CPUE in each stratum, with imputed years hollow. Lines break where a year is absent."""
    figure, axes = new_figure()
    handles = []
    for name, own in table.groupby("stratum"):
        colour, imputed = colours.get(name, GREY), own[own["imputed"]]
        series = every_year(own.set_index("year")["cpue"])
        handles += axes.plot(series, "o-", color=colour, markersize=3.5, linewidth=1.2, label=name)
        axes.plot(imputed["year"], imputed["cpue"], "o", color=colour, mfc="white", markersize=6)
    handles = handles if len(handles) <= len(PALETTE) else []
    if table["imputed"].any():
        handles.append(Line2D([], [], marker="o", ls="", color=GREY, mfc="white", label="imputed"))
    if handles:
        names = [str(handle.get_label()) for handle in handles]
        figure.legend(handles, names, loc="outside right upper", frameon=False, title="Stratum")
    year_axis(axes.xaxis)
    axes.set(xlabel="Year", ylabel="Standardized CPUE", ylim=(0, None))
    return figure
