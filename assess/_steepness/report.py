"""The report of a steepness analysis."""

import pandas as pd

from assess._steepness.analysis import Distribution, SteepnessAnalysis
from assess._steepness.figures import SteepnessPlots
from assess._steepness.life_history import DEFAULT_CV, GROUP_OF, LifeHistory
from cpue._common.page import Block, Notice, Plot, Section, Table, Text


def steepness_title(analysis: SteepnessAnalysis) -> str:
    return f"Steepness of {analysis.life.species}"


def steepness_finding(analysis: SteepnessAnalysis) -> list[str]:
    described = analysis.described
    first = described[0]
    lower, upper = first.interval
    finding = [
        f"Under {_label(first)} the median steepness is {first.prior.median:.2f} "
        f"(80% interval {lower:.2f} to {upper:.2f}): a fifth of the unfished spawning biomass gives "
        f"{first.prior.median:.0%} of the unfished recruitment."
    ]
    if len(described) > 1:
        ranked = sorted(described, key=lambda found: found.prior.median)
        finding.append(
            f"The median ranges from {ranked[0].prior.median:.2f} under {_label(ranked[0])} "
            f"to {ranked[-1].prior.median:.2f} under {_label(ranked[-1])}."
        )
    largest = ", ".join(
        f"{name.replace('_', ' ')} ({value:+.2g}%)" for name, value in analysis.elasticities.head(3).items()
    )
    finding.append(f"Steepness changes most with a 1% increase in: {largest}.")
    return finding


def steepness_sections(analysis: SteepnessAnalysis) -> list[Section]:
    plot = SteepnessPlots(analysis)
    life, first = analysis.life, analysis.described[0]
    scenarios: list[Block] = [
        *map(Notice, analysis.warnings),
        Plot(
            "steepness-scenarios",
            plot.scenarios(),
            "Medians and 80% intervals."
            + " Grey marks published values, by their mean where no median is given." * bool(life.published),
        ),
        Table(scenario_table(analysis), "Persists: the share of simulations with steepness above 0.2."),
    ]
    if life.published:
        published = pd.DataFrame([value.model_dump() for value in life.published])
        scenarios.append(
            Table(published.rename(columns=str.capitalize), "Published values, with 80% intervals.")
        )
    distribution = [
        Plot(
            "steepness-distribution",
            plot.distribution(),
            f"Steepness under {_label(first)}, and the beta distribution with the same mean and CV.",
        ),
        Plot(
            "steepness-recruitment",
            plot.recruitment(),
            "Beverton-Holt curves at the mean steepness. The band is the 80% interval.",
        ),
    ]
    sensitivity: list[Block] = [
        Text(
            f"Elasticities are taken at the mean life history of {_label(analysis.distributions[0])}, where "
            f"steepness is {analysis.distributions[0].at_means:.2f}. "
            "For a negative parameter, an increase means a more negative value."
        ),
        Plot(
            "steepness-elasticities",
            plot.elasticities(),
            "The largest elasticities of steepness.",
        ),
    ]
    inputs: list[Block] = [
        Plot(
            "steepness-life-history",
            plot.life_history(),
            "The mean life history, before any scenario.",
        ),
        Table(_parameter_table(life), "Parameters before any scenario, in cm, g and days."),
        Table(
            analysis.natural_mortality.rename(columns=str.capitalize),
            "Annual natural mortality: the rates used, and each estimator's.",
        ),
    ]
    if life.biomass_per_recruit == "expected":
        inputs.append(
            Text(
                "Spawning biomass per recruit is held at its expected value, so the intervals include the "
                "uncertainty of early life, and not that of growth, maturity or natural mortality."
            )
        )
    return [
        Section("Scenarios", scenarios),
        Section("Distribution", distribution),
        Section("Sensitivity", sensitivity),
        Section("Life history", inputs),
    ]


def scenario_table(analysis: SteepnessAnalysis) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Scenario": f"{found.scenario.name} {found.scenario.description}".strip(),
            "Mean": _rounded(found.prior.mean),
            "Median": _rounded(found.prior.median),
            "CV": _rounded(found.prior.cv),
            "10%": _rounded(found.interval[0]),
            "90%": _rounded(found.interval[1]),
            "Persists": f"{found.viable:.0%}",
        }
        for found in analysis.distributions
    )


def _parameter_table(life: LifeHistory) -> pd.DataFrame:
    cv = DEFAULT_CV | life.cv
    return pd.DataFrame(
        {"Parameter": name, "Mean": f"{getattr(life.parameters, name):.4g}", "Group": group, "CV": cv[group]}
        for name, group in GROUP_OF.items()
        if name != "natural_mortality"
    )


def _label(found: Distribution) -> str:
    return f"scenario {found.scenario.name} ({found.scenario.description})".removesuffix(" ()")


def _rounded(value: float) -> str:
    return "–" if pd.isna(value) else f"{value:.2f}"
