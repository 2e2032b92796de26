"""The finding and the report of a closed loop."""

from collections.abc import Sequence

import pandas as pd

from cpue._common.number_format import format_rounded
from cpue._common.page import Block, Notice, Plot, Section, Table, Text
from simulate._closed_loop.plots import plot_paths, plot_trade_offs

PERCENTAGES = ("variation", "closures", "risk", "collapse", "estimate error")
HEADINGS = {"yield_over_msy": "catch/MSY", "b_over_bmsy": "B/BMSY", "estimate_error": "estimate error"}
SHOWN = ["yield", "yield_over_msy", "variation", "closures", "b_over_bmsy", "risk", "collapse"]


def _readable(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.rename(columns=HEADINGS)
    return frame.assign(**{name: frame[name].map("{:.0%}".format) for name in PERCENTAGES if name in frame})


def rule_means(scores: pd.DataFrame) -> pd.DataFrame:
    return _readable(scores.groupby("rule", sort=False)[SHOWN].mean().reset_index())


def closed_loop_finding(scores: pd.DataFrame, example: bool) -> list[str]:
    rules = scores.groupby("rule", sort=False)
    means, worst = rules[SHOWN].mean(), rules["risk"].max()
    finding = ["The stock is a simulated example, so none of this describes a real one."] if example else []
    finding.append(
        f"Over all steepnesses and regimes, {means['yield'].idxmax()} gives the most catch and "
        f"{means['risk'].idxmin()} the least risk."
    )
    return finding + [
        f"{rule}: a mean catch of {format_rounded(row['yield'])}, closed in {row['closures']:.0%} of "
        f"years, and below half of BMSY in {row['risk']:.0%} ({worst[rule]:.0%} against the worst truth)."
        for rule, row in means.iterrows()
    ]


def closed_loop_sections(
    scores: pd.DataFrame, paths: pd.DataFrame, assumptions: Sequence[str], warnings: Sequence[str] = ()
) -> list[Section]:
    meanings = (
        "Variation is the yearly change of catch as a share of it. Closures are years with a "
        "limit of zero, risk "
        "years below half of BMSY, and collapse the replicates that ever fall below a tenth of it."
    )
    columns = ["regime", "rule", *SHOWN[1:], "estimate_error"]
    overall: list[Block] = [
        Table(rule_means(scores), f"Means over all truths, which weigh the same. {meanings}"),
        Plot("trade-offs", plot_trade_offs(scores), "Each truth is scored against its own MSY and BMSY."),
    ]
    sections = [
        Section("Assumptions", [*map(Notice, warnings), *map(Text, assumptions)]),
        Section("The rules", overall),
    ]
    for steepness, rows in scores.groupby("steepness", sort=False):
        figure = plot_paths(paths[paths["steepness"] == steepness])
        caption = "The scores. The error is the median of estimated/true biomass − 1."
        blocks: list[Block] = [
            Plot(f"paths-{steepness:.2f}", figure, "Medians and 80% intervals."),
            Table(_readable(rows[columns]), caption),
        ]
        sections.append(Section(f"Steepness {steepness:.2f}", blocks))
    return sections
