"""Figures of ages, lengths, profiles and projections."""

import pandas as pd
from matplotlib.figure import Figure

from assess._age.indices import Z_80
from assess._plots.trajectory import finish_time_axes, panel_grid
from cpue._common.plot_style import PALETTE, new_figure

LARGEST_CIRCLE = 6


def plot_ages(ages: pd.DataFrame) -> Figure:
    """A row a quantity and a column an age."""
    labels = {"biomass": "Biomass in July", "F": "F", "spawning_share": "Share of spawning"}
    figure, grid = new_figure(len(labels), 2, width=7.5, height=6.0, sharex=True)
    for column, (age, rows) in zip(grid.T, ages.groupby("age"), strict=True):
        column[0].set_title(f"Age {age}")
        for axes, (name, label) in zip(column, labels.items(), strict=True):
            band = rows[f"{name}_lower"], rows[f"{name}_upper"]
            axes.fill_between(rows["year"], *band, color=PALETTE[0], alpha=0.25, lw=0)
            axes.plot(rows["year"], rows[f"{name}_median"], color=PALETTE[0])
            axes.set_ylabel(label)
            finish_time_axes(axes)
    return figure


def plot_process_errors(errors: pd.DataFrame) -> Figure:
    groups = errors.groupby("process", sort=False)
    figure, panels = panel_grid(len(groups), columns=1, row_height=1.7)
    for axes, (name, rows) in zip(panels, groups, strict=True):
        reach = Z_80 * rows["sd"].iloc[0]
        axes.axhspan(-reach, reach, color="0.9", lw=0)
        axes.axhline(0, color="0.3", lw=0.8)
        axes.vlines(rows["year"], rows["lower"], rows["upper"], color=PALETTE[0])
        axes.plot(rows["year"], rows["median"], "o", color=PALETTE[0], ms=3)
        axes.set(ylabel=str(name), xlim=(errors["year"].min() - 1, errors["year"].max() + 1))
        finish_time_axes(axes, from_zero=False)
    return figure


def plot_length_residuals(residuals: pd.DataFrame) -> Figure:
    """A panel for each fleet and season. A circle's area is proportional to its residual."""
    groups = residuals.groupby(["fleet", "season"])
    figure, panels = panel_grid(len(groups), row_height=2.6)
    area = 12  # square points for a residual of 1
    for axes, ((fleet, season), rows) in zip(panels, groups, strict=True):
        faces = ["black" if value > 0 else "none" for value in rows["residual"]]
        sizes = area * rows["residual"].abs().clip(upper=LARGEST_CIRCLE)
        axes.scatter(rows["year"], rows["length"], sizes, facecolors=faces, edgecolors="black", lw=0.4)
        axes.set(title=f"{fleet}, season {season}", ylabel="Length")
        finish_time_axes(axes, from_zero=False)
    keys = [
        panels[0].scatter(
            [], [], area * abs(value), "black" if value > 0 else "white", edgecolors="black", lw=0.4
        )
        for value in (-2, 1, 2, LARGEST_CIRCLE)
    ]
    labels = ["−2", "1", "2", f"{LARGEST_CIRCLE} or more"]
    figure.legend(keys, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure


def plot_selectivity(curves: pd.DataFrame) -> Figure:
    figure, axes = new_figure(width=6.0, height=3.0)
    for name, rows in curves.groupby("fleet", sort=False):
        axes.plot(rows["length"], rows["selectivity"], ".-", label=str(name))
    axes.set(xlabel="Length", ylabel="Selectivity", ylim=(0, 1.05))
    axes.legend(frameon=False)
    return figure


def plot_length_fit(compositions: pd.DataFrame, means: pd.DataFrame) -> Figure:
    """A row a fleet: its pooled composition, and the mean length of each sample."""
    groups, seasons = compositions.groupby("fleet", sort=False), means["season"].max()
    figure, panels = panel_grid(2 * len(groups))
    for (name, rows), left, right in zip(groups, panels[::2], panels[1::2], strict=True):
        left.bar(rows["length"], rows["observed"], width=0.9 * rows["length"].diff().iloc[1], color="0.75")
        left.plot(rows["length"], rows["fitted"], color=PALETTE[0])
        left.set(title=str(name), xlabel="Length", ylabel="Proportion")
        samples = means[means["series"] == name]
        time = samples["year"] + (samples["season"] - 1) / seasons
        right.plot(time, samples["fitted"], color=PALETTE[0], lw=1)
        right.plot(time, samples["observed"], "o", color="black", ms=2.5)
        right.set(title=str(name), ylabel="Mean length")
        finish_time_axes(right, from_zero=False)
    return figure


def plot_profile(profile: pd.DataFrame) -> Figure:
    """The kinds of data beside the single series and fleets."""
    single = profile["component"].str.match("(index|lengths) ")
    figure, panels = panel_grid(2, row_height=3.6)
    for axes, part in zip(panels, (profile[~single], profile[single]), strict=True):
        for name, rows in part.groupby("component", sort=False):
            style = {"color": "black", "lw": 2} if name == "total" else {}
            axes.plot(rows["log_R0"], rows["change"], label=str(name), **style)  # type: ignore[arg-type]
        axes.set(xlabel="log R0", ylabel="Change in negative log-likelihood")
        axes.legend(
            frameon=False, fontsize="x-small", ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.2)
        )
    return figure


def plot_projections(paths: pd.DataFrame, biomass_label: str) -> Figure:
    """A column a scenario: biomass over that at MSY, and catch, with 80% bands."""
    groups = paths.groupby("scenario", sort=False)
    figure, grid = new_figure(2, len(groups), width=7.5, height=4.2, sharex=True, sharey="row", squeeze=False)
    for (name, scenario), column in zip(groups, grid.T, strict=True):
        for axes, quantity in zip(column, ("B/BMSY", "catch"), strict=True):
            rows = scenario[scenario["quantity"] == quantity]
            axes.fill_between(rows["year"], rows["lower"], rows["upper"], color=PALETTE[0], alpha=0.25, lw=0)
            axes.plot(rows["year"], rows["median"], color=PALETTE[0])
        column[0].axhline(1, color="0.3", ls="--", lw=0.8)
        column[0].set_title(str(name), fontsize="medium")
    for axes, label in zip(grid[:, 0], (biomass_label, "Catch"), strict=True):
        axes.set_ylabel(label)
        finish_time_axes(axes)
    grid[0, 0].locator_params(axis="x", nbins=3)
    return figure
