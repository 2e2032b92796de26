"""The report's account of the records: how many there are, and how they divide in each year."""

import numpy as np
import pandas as pd

from cpue._common.page import Block, Plot, Section, Table, Text
from cpue._common.wording import counted
from cpue._logbook.confidentiality import Confidentiality
from cpue._model.setup import Setup
from cpue._model.user_terms import terms_of
from cpue._plots.breakdowns import plot_record_counts
from cpue._report.elements import in_figures
from cpue._report.maps import effort_blocks
from cpue._review.analysis import Analysis
from cpue._review.diagnostics.breakdowns import record_counts, year_and_group
from cpue._review.diagnostics.groupings import Grouping

_MOST_LEVELS = 3000  # more are trips or sets, which a panel cannot show


def data_section(analysis: Analysis, rule: Confidentiality) -> Section:
    blocks = [
        *_counts(analysis, rule),
        *record_blocks(analysis.setup, drawable(analysis, rule), rule),
        *effort_blocks(analysis, rule),
    ]
    return Section("The data", blocks)


def drawable(analysis: Analysis, rule: Confidentiality) -> list[Grouping]:
    """A confidential report leaves out the vessel, and any random intercept, which may be a skipper."""
    terms = [term for term in terms_of(analysis.setup.options) if term.kind == "random" and rule.on]
    private = {name for term in terms for piece in term.pieces for name in piece.variables}
    private -= {"month", "quarter", "stratum"}
    return [
        own
        for name, own in analysis.groupings.items()
        if own.count <= _MOST_LEVELS and name not in private and not rule.hides([name])
    ]


def record_blocks(
    setup: Setup, groupings: list[Grouping], rule: Confidentiality, size: int = 0
) -> list[Block]:
    panels = []
    for grouping in groupings:
        counts = record_counts(setup, grouping)
        counts = counts * rule.shown_groups(year_and_group(setup, grouping), counts.size).reshape(
            counts.shape
        )
        panels += [(grouping, counts)] * bool(counts.any())
    caption = (
        "The number of records in each year, by each variable. White means none"
        f"{', or fewer than three vessels' * rule.on}. A numeric variable is divided into classes with about equal "
        "numbers of records, which are labelled by their means."
    )
    return [
        Plot("records", plot_record_counts(setup.years, own), caption) for own in in_figures(panels, size)
    ]


def _counts(analysis: Analysis, rule: Confidentiality) -> list[Block]:
    records, dropped = analysis.setup.records, analysis.logbook.dropped
    years = records.groupby("year")
    table = pd.DataFrame({"Records": years.size()})
    text = f"The index uses {counted(len(records), 'record')} in {counted(len(table), 'year')}"
    if rule.vessel is not None:
        table["Vessels"] = years[rule.vessel].nunique()
        text += f", from {counted(records[rule.vessel].nunique(), 'vessel')}"
    zeros = records["catch"] == 0
    text += (
        f". {zeros.sum():,} of them ({zeros.mean():.1%}) caught nothing."
        if zeros.any()
        else ". No catch is zero."
    )
    shown = rule.shown_groups(years.ngroup(), len(table))
    if shown.any():
        sums = years[["catch", "effort"]].sum().where(np.column_stack([shown, shown]))
        table[["Catch", "Effort"]] = sums
        table["Catch / effort"] = sums["catch"] / sums["effort"]
    if zeros.any():
        table["Zeros"] = zeros.groupby(records["year"]).mean().map("{:.1%}".format)
    caption = "The records used, in the logbook's own units."
    caption += " Years with fewer than three vessels are blank." * bool(shown.any() and not shown.all())
    blocks: list[Block] = [
        Text(text + " No record was dropped." * dropped.empty),
        Table(table.rename_axis("Year").reset_index(), caption),
    ]
    if len(dropped):
        counts = dropped["reason"].value_counts()
        shares = (counts / (len(records) + len(dropped))).map("{:.1%}".format).replace("0.0%", "<0.1%")
        reasons = pd.DataFrame({"Records": counts, "Share of the input": shares}).rename_axis("Reason")
        blocks.append(
            Table(reasons[counts > 0].reset_index(), "Records not used. dropped.csv gives their lines.")
        )
    return blocks
