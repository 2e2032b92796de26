"""The report's account of the strata: where they are, how they were chosen, and what each holds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpue._common.page import Block, Plot, Section, Table, Text
from cpue._derived.strata import is_stratified, shown_strata, strata_tables, stratum_cells
from cpue._logbook.confidentiality import Confidentiality
from cpue._model.setup import Setup
from cpue._plots.maps import map_categories
from cpue._plots.strata import plot_cpue_by_stratum, plot_selection, plot_year_by_stratum, stratum_colours
from cpue._review.analysis import Analysis

_HEADINGS = {
    "stratum": "Stratum",
    "area": "Area (km²)",
    "area_share": "Share of the area",
    "records": "Records",
    "years": "Years fished",
    "nominal": "Nominal CPUE",
}


def strata_sections(analysis: Analysis, confidential: bool = False) -> list[Section]:
    """Nothing unless the method is stratified."""
    setup, rule = analysis.setup, Confidentiality(analysis.logbook, confidential)
    if analysis.fit is None or not is_stratified(setup):
        return []
    tables = strata_tables(analysis.fit, rule)
    blocks: list[Block] = [Text(describe_strata(setup)), *strata_plots({"": setup}, rule)]
    if len(table := tables["strata"]):
        table = table.assign(area_share=table["area_share"].map("{:.1%}".format), area=table["area"].round())
        table = table if setup.has_positions else table.drop(columns="area")
        blocks.append(Table(table.rename(columns=_HEADINGS), "The strata, which the index weights by area."))
    if len(yearly := tables["index_by_stratum"]):
        caption = "Standardized CPUE in each stratum."
        if yearly["imputed"].any():
            caption += " A hollow point had no records, and is imputed from the year and stratum effects."
        colours = stratum_colours(_mapped(setup, _shown_cells(setup, rule)))
        blocks.append(Plot("index-by-stratum", plot_year_by_stratum(yearly, colours), caption))
    return [Section("Strata", blocks)]


def describe_strata(setup: Setup) -> str:
    options, count = setup.options, setup.records["stratum"].nunique()
    strata = "1 stratum" if count == 1 else f"{count} strata"
    if options.method == "adhoc":
        return f"The region is divided into {strata}, without regard to the catches."
    if options.method == "binary":
        return f"Binary partitioning made {strata}, each time by the cut that lowered the AIC most."
    rule = " That is the fewest that give 90% of the largest fall in AIC." * (
        setup.strata.selection is not None
    )
    return (
        f"Clustering the cells by CPUE and position, with a weight of {options.cluster_weight:g} on "
        f"position, made {strata}.{rule}"
    )


def strata_plots(setups: Mapping[str, Setup], rule: Confidentiality) -> list[Block]:
    """Maps, CPUE by stratum and the AIC by number of strata, for titled setups that share a grid."""
    first = next(iter(setups.values()))
    shown, blocks = _shown_cells(first, rule), list[Block]()
    labels = {title: _mapped(setup, shown) for title, setup in setups.items()}
    colours = {title: stratum_colours(own) for title, own in labels.items()}
    hidden = " What depends on fewer than three vessels is left out." if rule.on else ""
    # Numbered strata share one key. Named ones get their own map, or the key would run out of colours.
    numbered = [title for title, own in colours.items() if all(name.isdigit() for name in own)]
    for group in filter(None, ([title for title in labels if title not in numbered], numbered)):
        if shown.any() and first.has_positions:
            layers = np.array([labels[title] for title in group])
            colours |= dict.fromkeys(group, stratum_colours(pd.Series(layers.ravel())))
            figure = map_categories(stratum_cells(first), layers, titles=group if any(group) else None)
            blocks.append(
                Plot("strata", figure, f"The strata, on the cells that the index sums over.{hidden}")
            )
    records = {
        title: own
        for title, setup in setups.items()
        if len(own := setup.records[setup.records["stratum"].isin(shown_strata(setup, rule))])
    }
    if records:
        caption = "The records' CPUE by stratum: the median, the quartiles, and the 5th and 95th percentiles."
        blocks.append(Plot("cpue-by-stratum", plot_cpue_by_stratum(records, colours), caption + hidden))
    if steps := {
        title: own.strata.selection for title, own in setups.items() if own.strata.selection is not None
    }:
        caption = "The AIC as strata are added, with a circle around the choice. --strata-count changes it."
        blocks.append(Plot("strata-selection", plot_selection(steps), caption))
    return blocks


def _shown_cells(setup: Setup, rule: Confidentiality) -> np.ndarray:
    cells = stratum_cells(setup)
    if not setup.has_positions:
        return cells["stratum"].isin(shown_strata(setup, rule)).to_numpy()
    return rule.shown_cells(cells)


def _mapped(setup: Setup, shown: np.ndarray) -> pd.Series:
    return stratum_cells(setup)["stratum"].astype(object).where(shown, None)
