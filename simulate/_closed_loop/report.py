"""The finding and the report of a closed loop."""

from collections.abc import Sequence

import pandas as pd

from assess._diagnostics.doubts import Doubt, care_sentences
from cpue._common.number_format import format_rounded
from cpue._common.page import Block, Notice, Plot, Section, Table, Text
from cpue._common.wording import listed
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


def closed_loop_finding(performance: Performance, doubts: Sequence[Doubt], example: bool) -> list[str]:
    rules, scores = performance.rules.set_index("rule"), performance.scores
    finding = ["The stock is simulated, so none of this describes a real one."] if example else []
    finding += care_sentences(doubts)
    scenarios = len(scores) // len(rules)
    if scenarios > 1:
        finding.append(
            f"The figures are means over {scenarios} scenarios of steepness "
            f"({', '.join(f'{level:.2f}' for level in scores['steepness'].unique())}) and regime "
            f"({', '.join(scores['regime'].unique())})."
        )
    if len(rules) > 1:
        safest = rules.index[rules["risk"] == rules["risk"].min()]
        finding.append(
            f"The catch is highest under {rules['yield'].idxmax()}, and the risk is lowest under {listed(safest)}."
        )
    for rule, row in rules.iterrows():
        worst = f" ({row['highest_risk']:.0%} in the worst scenario)" if scenarios > 1 else ""
        finding.append(
            f"Under {rule}, the mean catch is {format_rounded(row['yield'])}, and the fishery is closed in "
            f"{row['closures']:.0%} of years. The stock is below half of BMSY in {row['risk']:.0%} of years{worst}, "
            f"and collapses in {row['collapse']:.0%} of replicates."
        )
    return finding


def closed_loop_sections(
    performance: Performance, assumptions: Sequence[str], warnings: Sequence[str]
) -> list[Section]:
    plot = ClosedLoopPlots(performance)
    meanings = (
        "Variation is the yearly change of catch as a share of the catch. Closures is the share of years with a "
        "limit of zero. Risk is the share of years below half of BMSY. Collapse is the share of replicates that "
        "ever fall below a tenth of BMSY."
    )
    overall: list[Block] = [
        Table(rule_table(performance), f"Means over all scenarios, with equal weights. {meanings}"),
        Plot("trade-offs", plot.trade_offs(), "Means over the scenarios. The lines show their range."),
        Plot(
            "scenarios",
            plot.scenarios(),
            "Catch and risk in each scenario. Each true stock is compared with its own MSY and BMSY.",
        ),
    ]
    sections = [
        Section("Assumptions and warnings", [*map(Notice, warnings), *map(Text, assumptions)]),
        Section("The rules", overall),
    ]
    for steepness in performance.scores["steepness"].unique():
        rows = performance.scores[performance.scores["steepness"] == steepness]
        caption = "The scores in each regime. The estimate error is the median of estimated/true biomass − 1."
        blocks: list[Block] = [
            Plot(
                f"paths-{steepness:.2f}",
                plot.paths(steepness),
                "Medians and 80% intervals of the replicates.",
            ),
            Table(
                _readable(rows[["regime", "rule", *SHOWN[1:], "estimate_error"]].reset_index(drop=True)),
                caption,
            ),
        ]
        sections.append(Section(f"Steepness {steepness:.2f}", blocks))
    return sections
