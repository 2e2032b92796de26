"""The report's figures and table of the index."""

import numpy as np
import pandas as pd

from cpue._common.page import Block, Fold, Plot, Section, Table, Text
from cpue._common.wording import counted
from cpue._plots import series
from cpue._report.choices import against_previous
from cpue._report.elements import percent
from cpue._report.time_steps import step_blocks
from cpue._review.analysis import Analysis

_MOST_REGIONS = 12
_INDEX_HEADERS = {
    "year": "Year",
    "index": "Index",
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "se_log": "SE of log",
    "nominal": "Nominal",
    "records": "Records",
}


def index_plot(analysis: Analysis) -> list[Plot]:
    index = analysis.index
    if index["index"].count() < 2:
        return []
    if analysis.abundance is None:
        return [
            Plot(
                "index",
                series.plot_index(index, {}, label="Nominal CPUE"),
                "Catch divided by effort in each year.",
            )
        ]
    others = {"Nominal CPUE": index.set_index("year")["nominal"]}
    equal = analysis.abundance.equal_weight.table().set_index("year")["index"]
    caption = "The bias-corrected, area-weighted index and nominal CPUE. Each has mean 1."
    if np.allclose(equal, index["index"], rtol=0.01, equal_nan=True):
        caption += " The equal-weight index is within 1% of it, and is not drawn."
    else:
        others["Equal weight"] = equal
        caption += " The equal-weight index gives every cell or stratum the same weight, whatever its area."
    return [Plot("index", series.plot_index(analysis.written_index, others), caption)]


def index_table(analysis: Analysis) -> Table:
    index = analysis.written_index
    table = index[list(_INDEX_HEADERS)].rename(columns=_INDEX_HEADERS)
    for name in table.columns[1:-1]:  # the same decimals, so that a value and its limits are easy to compare
        table[name] = table[name].map("{:,.3f}".format, na_action="ignore")
    if "predicted" in index and index["predicted"].any():
        table["Predicted"] = np.where(index["predicted"], "yes", "")
    return Table(table, "The index by year, as in index.csv.")


def index_section(analysis: Analysis, earlier: pd.Series | None) -> Section:
    """The figures are in view, and the table is folded if they show it."""
    previous = [] if earlier is None else previous_blocks(against_previous(analysis.index, earlier))
    figures = [*index_plot(analysis), *previous, *region_index_blocks(analysis), *step_blocks(analysis)]
    fold = [Fold("The index as a table")] * bool(figures)
    return Section("The index", [*figures, *fold, index_table(analysis)])


def region_index_blocks(analysis: Analysis) -> list[Block]:
    abundance = analysis.abundance
    if abundance is None or not abundance.regions or not analysis.totals.scaled.any():
        return []
    whole = np.nansum(abundance.area_weighted.total)
    shares = {name: np.nansum(own.total) / whole for name, own in abundance.regions.items()}
    largest = sorted(shares, key=lambda name: -shares[name])[:_MOST_REGIONS]
    tables = {f"{name} ({shares[name]:.0%})": abundance.regions[name].table() for name in largest}
    caption = "The index of each region, with its share of the total over all years."
    caption += " The smaller ones are in index_by_region.csv." * (len(shares) > len(largest))
    return [Plot("index-by-region", series.plot_index_panels(tables, analysis.index), caption)]


def previous_blocks(table: pd.DataFrame) -> list[Block]:
    common = table.dropna(subset="change").set_index("year")
    if common.empty:
        return [Text("The previous index shares no year with this one, so they cannot be compared.")]
    previous = {"Previous index": table.set_index("year")["previous"]}
    figure = series.plot_index(table, previous, label="This index", scale="Index (mean 1 in common years)")
    year = common["change"].abs().idxmax()
    outside = (~common["previous"].between(common["lower"], common["upper"])).sum()
    caption = (
        f"Against the previous index, both scaled to mean 1 over {counted(len(common), 'common year')}. The "
        f"largest revision is {percent(common['change'][year])}, in {year}. The previous index lies outside "
        f"the new interval in {counted(outside, 'year')}."
    )
    return [Plot("index-against-previous", figure, caption)]
