"""The finding and the report of a closed loop."""

from collections.abc import Sequence

import pandas as pd

from cpue._common.number_format import format_rounded
from cpue._common.page import Block, Notice, Plot, Section, Table, Text
from simulate._closed_loop.figures import ClosedLoopPlots
from simulate._closed_loop.scores import Performance

PERCENTAGES = ("variation", "closures", "risk", "collapse", "estimate error")
HEADINGS = {"yield_over_msy": "catch/MSY", "b_over_bmsy": "B/BMSY", "estimate_error": "estimate error"}
SHOWN = ["yield", "yield_over_msy", "variation", "closures", "b_over_bmsy", "risk", "collapse"]


def _readable(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.rename(columns=HEADINGS)
    return frame.assign(**{name: frame[name].map("{:.0%}".format) for name in PERCENTAGES if name in frame})


def rule_table(performance: Performance) -> pd.DataFrame:
    return _readable(performance.rules[["rule", *SHOWN]])


def closed_loop_finding(performance: Performance, example: bool) -> list[str]:
    rules = performance.rules.set_index("rule")
    finding = ["The stock is a simulated example, so none of this describes a real one."] if example else []
    if len(rules) > 1:
        finding.append(
            f"Over all steepnesses and regimes, {rules['yield'].idxmax()} gives the most catch and "
            f"{rules['risk'].idxmin()} the least risk."
        )
    if rules["capped"].any():
        finding.append(
            "The fleet was stopped before it took its whole limit in some years, which lowers the risks."
        )
    return finding + [
        f"{rule}: a mean catch of {format_rounded(row['yield'])}, closed in {row['closures']:.0%} of years, and "
        f"below half of BMSY in {row['risk']:.0%} ({row['highest_risk']:.0%} in the worst scenario). "
        f"The stock collapsed in {row['collapse']:.0%} of replicates."
        for rule, row in rules.iterrows()
    ]


def closed_loop_sections(
    performance: Performance, assumptions: Sequence[str], warnings: Sequence[str]
) -> list[Section]:
    plot = ClosedLoopPlots(performance)
    meanings = (
        "Variation is the yearly change of catch as a share of it. Closures are years with a limit of zero, "
        "risk is years below half of BMSY, and collapse is the replicates that ever fall below a tenth of it."
    )
    overall: list[Block] = [
        Table(rule_table(performance), f"Means over all scenarios, which weigh the same. {meanings}"),
        Plot("trade-offs", plot.trade_offs(), "Means over the scenarios. The lines show their range."),
        Plot("scenarios", plot.scenarios(), "Each true stock is scored against its own MSY and BMSY."),
    ]
    sections = [
        Section("Assumptions and warnings", [*map(Notice, warnings), *map(Text, assumptions)]),
        Section("The rules", overall),
    ]
    for steepness in performance.scores["steepness"].unique():
        rows = performance.scores[performance.scores["steepness"] == steepness]
        caption = "The scores. The error is the median of estimated/true biomass − 1."
        blocks: list[Block] = [
            Plot(f"paths-{steepness:.2f}", plot.paths(steepness), "Medians and 80% intervals."),
            Table(
                _readable(rows[["regime", "rule", *SHOWN[1:], "estimate_error"]].reset_index(drop=True)),
                caption,
            ),
        ]
        sections.append(Section(f"Steepness {steepness:.2f}", blocks))
    return sections
