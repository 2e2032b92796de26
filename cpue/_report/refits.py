"""The report's account of --select and --peels."""

import numpy as np
import pandas as pd

from cpue._common.page import Block, Plot, Table, Text
from cpue._plots.retrospective import plot_retrospective
from cpue._report.elements import formatted
from cpue._review.analysis import Analysis


def selection_table(table: pd.DataFrame) -> Table:
    """Saved fits of earlier releases have no `by` and no `part`."""
    criterion = table["by"].iloc[0] if "by" in table else "aic"
    parts = table["part"] if "part" in table else [""] * len(table)
    models = [
        f"without {term}{f' in the {part} part' if part else ''}" if term else "all terms"
        for term, part in zip(table["removed"], parts, strict=True)
    ]
    outcomes = {"start": table["round"] == 0, "removed": table["chosen"], "not fitted": table["aic"].isna()}
    shown = pd.DataFrame(
        {
            "Round": table["round"],
            "Model": models,
            "Parameters": formatted(table["parameters"], "{:.0f}"),
            criterion.upper(): formatted(table[criterion], "{:,.2f}"),
            "Change": formatted(table[f"delta_{criterion}"], "{:+z,.2f}"),
            "Outcome": np.select(list(outcomes.values()), list(outcomes), ""),
        }
    )
    caption = (
        f"Backward selection. Each round removes the term whose removal lowers the {criterion.upper()} most, until "
        "none does. The intervals in this report leave out the uncertainty of this selection."
    )
    return Table(shown, caption)


def retrospective_blocks(analysis: Analysis) -> list[Block]:
    found = analysis.retrospective
    if found is None:
        return []
    if np.isnan(found.mohn_rho):
        return [Text("No peel converged, so there is no Mohn's ρ.")]
    ends = found.last_years
    text = (
        f"Mohn's ρ is {found.mohn_rho:z.3f}".replace("-", "−")
        + ". It is the mean difference between a peel's last year and the same year of the full index, as a "
        "proportion. A positive value means that later records lowered the index."
    )
    table = pd.DataFrame(
        {
            "Last year": ends["year"],
            "Index of the peel": formatted(ends["index"], "{:.3f}"),
            "Full index": formatted(ends["full"], "{:.3f}"),
            "Difference": formatted(ends["change"], "{:+z.1%}"),
            "Converged": ends["converged"],
        }
    )
    caption = "The model refitted without its last years. Each peel has the full index's mean over its years."
    return [
        Text(text),
        Plot("retrospective", plot_retrospective(analysis.index, found.table), caption),
        Table(table, "The last year of each peel."),
    ]
