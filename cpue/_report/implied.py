"""The report's check that areas, fleets and seasons give the same trend."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpue._common.page import Block, Plot, Section, Text
from cpue._derived.estimates import Z_95
from cpue._logbook.confidentiality import Confidentiality
from cpue._plots.series import plot_index_panels
from cpue._review.description import Description
from cpue._review.diagnostics.implied import FEWEST_RECORDS, MOST_GROUPS, ImpliedIndices, shown_rows


def implied_section(model: Description, rule: Confidentiality) -> Section:
    blocks = implied_blocks(model, model.implied, rule)
    text = (
        "Each panel shows the series that one part of the records implies. If the parts disagree, the index "
        "depends on how they are weighted."
    )
    return Section("Implied year effects", [Text(text), *blocks] if blocks else [])


def implied_blocks(
    model: Description, found: Mapping[str, ImpliedIndices], rule: Confidentiality
) -> list[Block]:
    blocks: list[Block] = []
    for name, own in found.items():
        table = shown_rows(model.fit.setup, own, rule)
        if table.empty:
            continue
        width = np.exp(Z_95 * table["se_log"])
        table = table.assign(
            index=table["implied"], lower=table["implied"] / width, upper=table["implied"] * width
        )
        sizes = table.groupby("level", sort=False)["records"].sum()
        largest, column = sizes.nlargest(MOST_GROUPS).index, own.grouping.name
        tables = {
            f"{column} {level}" if level.isdigit() else level: rows
            for level, rows in table[table["level"].isin(largest)].groupby("level", sort=False)
        }
        whole = pd.DataFrame({"year": own.whole.index, "index": own.whole.to_numpy()})
        figure = plot_index_panels(
            tables, whole, ("Implied, with 95% interval", "All records"), "Implied year effect"
        )
        caption = f"Implied year effects by {name}. A year needs {FEWEST_RECORDS} records"
        caption += " and three vessels." if rule.on else "."
        caption += f" The {MOST_GROUPS} levels with most records are drawn." * (len(sizes) > len(largest))
        blocks.append(Plot(f"implied-by-{name}", figure, caption))
    return blocks
