"""The maps of a standardization's report. All that could show a confidential cell are here."""

import textwrap

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cpue._common.number_format import format_number
from cpue._common.page import Block, Plot, Text
from cpue._derived.abundance import Abundance
from cpue._derived.coverage import far_distance
from cpue._derived.effect_curves import VaryingSlope
from cpue._logbook.confidentiality import Confidentiality
from cpue._model.fit import Fit
from cpue._model.setup import Setup
from cpue._plots.maps import map_categories, map_cells, map_effort, map_mesh
from cpue._plots.pooling import PooledCells, block_sums, pool
from cpue._plots.series import plot_far_share
from cpue._report.elements import year_span
from cpue._review.analysis import Analysis
from cpue._review.cautions import FAR_SHARE
from cpue._review.description import Description

MOST_YEARS = 30
_MOST_DRIVERS = 7


def effort_blocks(analysis: Analysis, rule: Confidentiality) -> list[Block]:
    """The effort in up to four periods."""
    setup, records = analysis.setup, analysis.setup.records
    if not setup.has_positions:
        return []
    periods = np.array_split(setup.years, min(len(setup.years), 4))
    titles = [year_span(own) for own in periods]
    period = np.searchsorted([own[0] for own in periods], records["year"], side="right") - 1
    caption = "Where the fleet fished" + ", by period" * (len(periods) > 1)
    if not rule.on:
        labelled = records.assign(_period=pd.Categorical.from_codes(period, titles))
        return [Plot("effort", map_effort(labelled, cell=setup.cell, by="_period"), f"{caption}.")]
    blocks = pool(_cells(setup.grid), rule, period)
    if blocks.cells.empty:
        return _withheld("effort")
    effort = records["effort"].to_numpy(float)
    sums = [
        block_sums(blocks.of_record, effort * (period == k), len(blocks.cells)) for k in range(len(periods))
    ]
    layers = np.where(blocks.shown, sums, np.nan)
    figure = map_cells(blocks.cells, layers, label=f"Effort per {blocks.size} cell", titles=titles, log=True)
    hidden = 1 - np.nansum(layers) / effort.sum()
    note = (
        f"Cells that fewer than three vessels fished in a period are blank; they hold {hidden:z.1%} of the "
        "effort."
    )
    return [Plot("effort", figure, f"{caption}. {note}")]


def region_blocks(fit: Fit, abundance: Abundance, rule: Confidentiality) -> list[Block]:
    setup = fit.setup
    if not setup.has_positions:
        return []
    grid, far = _cells(setup.grid), pd.Series(abundance.coverage.far_share, setup.years)
    far = far[np.isfinite(abundance.area_weighted.total)]
    distance = far_distance(setup)
    text = (
        f"The index sums density over {len(grid):,} cells, {format_number(grid['area'].sum())} km² in all. "
        "Another region would give another index; --grid sets it. "
    )
    if not far.max() >= 0.005:
        text += (
            f"In every year nearly all of the total lies within {distance:,.0f} km of that year's records."
        )
    else:
        text += (
            f"On average {far.mean():.0%} of a year's total lies over {distance:,.0f} km from that year's "
            f"records, where it is extrapolated. The most is {far.max():.0%}, in {far.idxmax()}."
        )
    blocks: list[Block] = [Text(text)]
    if rule.on:
        blocks.append(
            Text("The region and any mesh are not drawn, since their outlines follow single records.")
        )
    elif setup.mesh is not None:
        caption = "The region, the fished positions and the mesh, which extends beyond both to avoid boundary effects."
        blocks.append(Plot("mesh", map_mesh(setup.mesh, setup.records, grid, setup.projection), caption))
    elif "stratum" not in grid:
        figure = map_categories(grid, ["Region of the index"] * len(grid), label="")
        blocks.append(Plot("region", figure, "The cells that the index sums over."))
    if far.max() >= 0.005 and len(far) > 1:
        caption = "The share of each year's total that is far from its records. A share above the line gets a warning."
        blocks.append(Plot("far-share", plot_far_share(far, distance, FAR_SHARE), caption))
    return blocks


def density_blocks(fit: Fit, abundance: Abundance, rule: Confidentiality) -> list[Block]:
    if not fit.setup.has_positions:
        return []
    setup, grid = fit.setup, _cells(fit.setup.grid)
    known = setup.years[np.isfinite(abundance.area_weighted.total)]
    years = _spread_over(known)
    by_cell = abundance.density.groupby(["x", "y", "year"])["density"].mean().unstack()
    layers = by_cell.reindex(pd.MultiIndex.from_frame(grid[["x", "y"]]))[years].to_numpy().T
    if not len(years) or (np.nanmax(layers, axis=1) <= np.nanmin(layers, axis=1) * 1.0001).all():
        return []  # a model with no space in it has nothing to map
    caption = f"Predicted {fit.family.density_name} at standard catchability"
    caption += f", averaged over the {setup.season}s." if setup.season else "."
    if len(years) < len(known):
        caption += f" {len(years)} of the {len(known)} years are shown; --export writes all."
    if rule.on:
        grid, layers, note = _shown_by_year(setup, grid, layers, years, rule)
        if np.isnan(layers).all():
            return _withheld("density")
        caption += note
    centres = abundance.centres.set_index("year").loc[years]
    caption += " The dot is that year's centre of gravity, and the dashes cross at the mean of the dots."
    figure = map_cells(
        grid,
        layers,
        label=f"Density ({fit.family.density_name})",
        titles=list(years),
        log=True,
        centres=centres,
    )
    text = "The maps show the density that the index sums over the region in each year."
    return [Text(text), Plot("density", figure, caption)]


def counterfactual_blocks(model: Description, rule: Confidentiality) -> list[Block]:
    """Hsu's Figure 3.6."""
    drivers, setup = model.drivers, model.fit.setup
    if drivers is None or drivers.shares.empty:
        return []
    grid, years = _cells(setup.grid), drivers.density.index.unique("year")
    panels = [(name, year) for name in drivers.density.columns[:_MOST_DRIVERS] for year in years]
    places = pd.MultiIndex.from_frame(grid[["x", "y"]])
    layers = np.array([drivers.density[name][year].reindex(places) for name, year in panels])
    caption = (
        "Density in the full model, and if only one driver had varied. The dot is each map's centre of gravity, "
        "and the dashes cross at the mean of the dots."
    )
    if rule.on:
        grid, layers, note = _shown_by_year(setup, grid, layers, [year for _, year in panels], rule)
        if np.isnan(layers).all():
            return _withheld("counterfactual density")
        caption += note
    figure = map_cells(
        grid,
        layers,
        label="Density relative to that year's mean",
        titles=[f"{textwrap.shorten(name, 20, placeholder='…')}, {year}" for name, year in panels],
        log=True,
        centres=drivers.centres.set_index(["driver", "year"]).loc[panels],
        columns=len(years),
    )
    return [Plot("counterfactual-density", figure, caption)]


def slope_blocks(fit: Fit, slope: VaryingSlope, rule: Confidentiality) -> list[Block]:
    cells, layers = slope.cells, slope.cells[["lower", "effect", "upper"]].to_numpy().T
    if rule.on:
        blocks = pool(cells, rule)
        cells, layers = blocks.cells, _block_means(blocks, cells, layers)
    if np.isnan(layers).all():
        return _withheld(slope.term)
    titles = ["Lower 95% limit", "Estimate", "Upper 95% limit"]
    figure = map_cells(cells, layers, label="Slope minus its mean", titles=titles, diverging=True)
    part = f" in the {slope.part} part" * (len(fit.parts) > 1)
    caption = f"How the slope of {slope.term}{part} varies in space, on the predictor's scale."
    return [Plot(f"slope-{slope.part}-{slope.term}", figure, caption)]


def residual_map_blocks(model: Description, rule: Confidentiality, by_year: bool) -> list[Block]:
    """By year, this is Hsu's Figure S3.3."""
    setup, evidence = model.fit.setup, model.evidence
    if not setup.has_positions or (by_year and len(setup.years) < 2):
        return []
    period = evidence.year_codes if by_year else np.zeros_like(evidence.year_codes)
    blocks = pool(_cells(setup.grid), rule, period)
    if blocks.cells.empty:
        return _withheld("residuals by year" if by_year else "residuals")
    places = np.where(blocks.of_record >= 0, period * len(blocks.cells) + blocks.of_record, -1)
    sums, counts = (
        block_sums(places, own, blocks.shown.size) for own in (evidence.residuals, np.ones(len(places)))
    )
    layers = (sums / np.sqrt(np.where(counts > 0, counts, np.nan))).reshape(blocks.shown.shape)
    layers[~blocks.shown] = np.nan
    if by_year:
        chosen = _spread_over(np.arange(len(setup.years)))
        titles = list(setup.years[chosen])
        figure = map_cells(
            blocks.cells, layers[chosen], label="Pooled residual", titles=titles, diverging=True
        )
        caption = f"The pooled residuals of each year, in {blocks.size} cells."
        caption += f" {len(chosen)} of the {len(setup.years)} years are shown." * (len(chosen) < len(layers))
        return [Plot("residual-maps-by-year", figure, caption)]
    caption = (
        f"The residuals of all years in {blocks.size} cells, as their sum divided by the square root of their "
        "number. If the model is right, 19 cells in 20 lie within ±2 and they form no patches. Red means more "
        "catch than predicted."
    )
    return [
        Plot(
            "residual-map", map_cells(blocks.cells, layers, label="Pooled residual", diverging=True), caption
        )
    ]


def _spread_over(years: np.ndarray) -> np.ndarray:
    return years[np.linspace(0, len(years) - 1, min(len(years), MOST_YEARS)).round().astype(int)]


def _shown_by_year(
    setup: Setup, grid: pd.DataFrame, layers: np.ndarray, years: ArrayLike, rule: Confidentiality
) -> tuple[pd.DataFrame, np.ndarray, str]:
    """Larger cells, each layer's means in those that may be shown in its year, and a note for the caption."""
    blocks = pool(grid, rule, setup.year_codes)
    shown = blocks.shown[np.searchsorted(setup.years, years)]
    note = f" Means in {blocks.size} cells, blank where fewer than three vessels fished that year."
    return blocks.cells, np.where(shown, _block_means(blocks, grid, layers), np.nan), note


def _cells(grid: pd.DataFrame) -> pd.DataFrame:
    """One row a cell, though the grid may have one for each time step."""
    return grid.drop_duplicates(["x", "y"]).reset_index(drop=True)


def _block_means(blocks: PooledCells, grid: pd.DataFrame, layers: np.ndarray) -> np.ndarray:
    area, count = grid["area"].to_numpy(float), len(blocks.cells)
    sums = np.array([block_sums(blocks.of_grid, area * layer, count) for layer in layers])
    with np.errstate(invalid="ignore"):
        return sums / block_sums(blocks.of_grid, area, count)


def _withheld(subject: str) -> list[Block]:
    return [Text(f"The map of {subject} is left out: no cell is known to have been fished by three vessels.")]
